//! Sums and products of points.

use ssb_core::Point;

/// The scalar product.
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector product.
pub fn cross(a: Point, b: Point) -> Point {
    [[1, 2], [2, 0], [0, 1]].map(|[i, j]| a[i] * b[j] - a[j] * b[i])
}

/// `from`, moved by `times` the `step`.
pub fn moved(from: Point, step: Point, times: f64) -> Point {
    [0, 1, 2].map(|axis| from[axis] + times * step[axis])
}

/// Zero stays zero.
pub fn unit(vector: Point) -> Point {
    let length = dot(vector, vector).sqrt().max(f64::MIN_POSITIVE);
    vector.map(|own| own / length)
}

/// The unit vector of one axis.
pub fn along(axis: usize) -> Point {
    [0, 1, 2].map(|own| f64::from(own == axis))
}
