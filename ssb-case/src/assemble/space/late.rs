//! Fields that are named before they are known, because they need the grid.

use std::sync::{Arc, PoisonError, RwLock};

use ssb_core::{Point, ScalarField};
use ssb_geometry::Plane;

use crate::schema::{Direction, Number};

/// Expressions are checked before φ is built, and evaluated after.
#[derive(Default)]
pub(crate) struct Later(RwLock<Option<Arc<dyn ScalarField>>>);

impl Later {
    /// Call it again if the grid is built again.
    pub fn bind(&self, field: Arc<dyn ScalarField>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = Some(field);
    }
}

impl ScalarField for Later {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        match &*self.0.read().unwrap_or_else(PoisonError::into_inner) {
            Some(field) => field.evaluate(time, points, values),
            None => values.fill(f64::NAN),
        }
    }
}

/// A field that waits for the grid.
pub(crate) struct Deferred {
    pub name: String,
    pub source: Source,
    pub field: Arc<Later>,
}

pub(crate) enum Source {
    /// From this base.
    Depth(Plane),
    Fibrosis(Box<Keys>),
}

/// Those of `Fibrosis`.
#[derive(Clone)]
pub(crate) struct Keys {
    pub seed: u64,
    pub density: Number,
    pub size: Number,
    pub length: Option<Number>,
    pub direction: Option<Direction>,
}
