use std::ops::Range;

use crate::Point;

/// A number that depends on position and time.
///
/// Any `Fn(Point) -> f64` is one.
pub trait ScalarField: Send + Sync {
    /// Writes the value at each of `points` to the same place in `values`.
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]);

    /// The same for its mean `during` a step. Unless a field knows better, that is its value in the middle.
    fn mean(&self, during: Range<f64>, points: &[Point], values: &mut [f64]) {
        self.evaluate(during.start.midpoint(during.end), points, values);
    }
}

impl<F: Fn(Point) -> f64 + Send + Sync> ScalarField for F {
    fn evaluate(&self, _time: f64, points: &[Point], values: &mut [f64]) {
        for (value, &point) in values.iter_mut().zip(points) {
            *value = self(point);
        }
    }
}
