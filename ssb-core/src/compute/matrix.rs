//! Vectors and matrices of three entries.

use crate::Point;

pub(crate) type Matrix = [[f64; 3]; 3];

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn apply(matrix: &Matrix, vector: Point) -> Point {
    matrix.map(|row| dot(row, vector))
}

pub(crate) fn cross([a, b, c]: Point, [d, e, f]: Point) -> Point {
    [b * f - c * e, c * d - a * f, a * e - b * d]
}

/// Of a symmetric matrix.
pub(crate) fn inverse(matrix: &Matrix) -> Matrix {
    let rows = [[1, 2], [2, 0], [0, 1]].map(|[i, j]| cross(matrix[i], matrix[j]));
    let determinant = dot(matrix[0], rows[0]);
    rows.map(|row| row.map(|entry| entry / determinant))
}

pub(crate) fn tabulate(entry: impl Fn(usize, usize) -> f64) -> Matrix {
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column)))
}
