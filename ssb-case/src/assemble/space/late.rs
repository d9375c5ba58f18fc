//! The depth in a wall, as a field that is named before it is known.

use std::sync::{Arc, OnceLock};

use ssb_core::{Point, ScalarField};
use ssb_geometry::{Plane, SampledField};

/// A field that needs φ. Expressions are checked before φ is built, and evaluated after.
#[derive(Default)]
pub(crate) struct Later(pub OnceLock<SampledField>);

impl ScalarField for Later {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        match self.0.get() {
            Some(field) => field.evaluate(time, points, values),
            None => values.fill(f64::NAN),
        }
    }
}

pub(crate) struct Depth {
    pub name: String,
    pub base: Plane,
    pub field: Arc<Later>,
}
