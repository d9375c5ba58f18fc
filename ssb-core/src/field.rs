use crate::Point;

/// A number that depends on position and time.
///
/// Any `Fn(Point) -> f64` is one.
pub trait ScalarField: Send + Sync {
    /// Writes the value at each of `points` to the same place in `values`.
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]);
}

impl<F: Fn(Point) -> f64 + Send + Sync> ScalarField for F {
    fn evaluate(&self, _time: f64, points: &[Point], values: &mut [f64]) {
        for (value, &point) in values.iter_mut().zip(points) {
            *value = self(point);
        }
    }
}
