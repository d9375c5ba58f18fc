//! Fields that are named before they are known, because they need the grid.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use ssb_core::{Point, ScalarField};
use ssb_geometry::Plane;

use super::anatomy::Coordinate;
use crate::schema::{Direction, Number};

/// With its number, the name of the field that marks an event's region.
pub(crate) const EVENT_FIELD: &str = "region_of_the_event_";

/// Expressions are checked before φ is built, and evaluated after.
#[derive(Default)]
pub(crate) struct Later {
    field: RwLock<Option<Arc<dyn ScalarField>>>,
    is_missed: AtomicBool,
}

impl Later {
    /// Call it again if the grid is built again.
    pub fn bind(&self, field: Arc<dyn ScalarField>) {
        *self.field.write().unwrap_or_else(PoisonError::into_inner) = Some(field);
    }

    /// Returns what it was bound to. With nothing, it is as it was at first.
    pub fn replace(&self, field: Option<Arc<dyn ScalarField>>) -> Option<Arc<dyn ScalarField>> {
        std::mem::replace(&mut self.field.write().unwrap_or_else(PoisonError::into_inner), field)
    }

    pub fn bound(&self) -> Option<Arc<dyn ScalarField>> {
        self.field.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Whether it was read before it was bound, since this was last asked.
    pub fn take_miss(&self) -> bool {
        self.is_missed.swap(false, Ordering::Relaxed)
    }
}

impl ScalarField for Later {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        match &*self.field.read().unwrap_or_else(PoisonError::into_inner) {
            Some(field) => field.evaluate(time, points, values),
            None => {
                self.is_missed.store(true, Ordering::Relaxed);
                values.fill(f64::NAN);
            }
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
    /// From this base, if one is given.
    Ventricles(Coordinate, Option<Plane>),
    /// It waits for the diffusivities too.
    Eikonal,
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
