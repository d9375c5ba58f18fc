/// A position. Coordinates past the grid's dimensions are zero.
pub type Point = [f64; 3];

/// Between two points.
pub fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}
