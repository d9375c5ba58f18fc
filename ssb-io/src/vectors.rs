//! Sums and products of points.

use ssb_core::Point;

/// The scalar product.
#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector product.
pub fn cross(a: Point, b: Point) -> Point {
    [[1, 2], [2, 0], [0, 1]].map(|[i, j]| a[i] * b[j] - a[j] * b[i])
}

/// `from`, moved by `times` the `step`.
#[inline]
pub fn moved(from: Point, step: Point, times: f64) -> Point {
    [from[0] + times * step[0], from[1] + times * step[1], from[2] + times * step[2]]
}

/// Zero stays zero.
#[inline]
pub fn unit(vector: Point) -> Point {
    let length = dot(vector, vector).sqrt().max(f64::MIN_POSITIVE);
    vector.map(|own| own / length)
}

/// The unit vector of one axis.
pub fn along(axis: usize) -> Point {
    [0, 1, 2].map(|own| f64::from(own == axis))
}

/// The first three of `coordinates`, with zeros after them.
pub fn point(coordinates: &[f64]) -> Point {
    [0, 1, 2].map(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}
