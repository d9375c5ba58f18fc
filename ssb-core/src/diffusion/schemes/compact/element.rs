//! The coefficients of one element.

use crate::compute::matrix::{Matrix, tabulate};
use crate::{Grid, Tensor};

/// The share of the least eigenvalue that acts along edges. The error of an isotropic D is then isotropic.
const ON_EDGES: f64 = 2.0 / 3.0;

/// The part on the edges, and then the entries of the rest.
pub(crate) const fn coefficients(dimensions: usize) -> usize {
    1 + dimensions * (dimensions + 1) / 2
}

/// Where an entry stands among the coefficients.
pub(crate) const fn entry(dimensions: usize, row: usize, column: usize) -> usize {
    if row == column { 1 + row } else { dimensions + row + column }
}

/// A diffusion tensor with lengths in cells.
#[derive(Clone, Copy)]
pub(crate) struct Conductance {
    pub matrix: Matrix,
    pub dimensions: usize,
}

impl Conductance {
    /// The mean of `tensors`.
    pub fn new(tensors: &[&Tensor], grid: &Grid) -> Self {
        let (mut matrix, spacing) = ([[0.0; 3]; 3], grid.spacing());
        for row in 0..spacing.len() {
            for column in 0..=row {
                let sum: f64 = tensors.iter().map(|tensor| tensor.entry(row, column)).sum();
                matrix[row][column] = sum / (tensors.len() as f64 * spacing[row] * spacing[column]);
                matrix[column][row] = matrix[row][column];
            }
        }
        Self { matrix, dimensions: spacing.len() }
    }

    /// The reverse of [`split`](Self::split).
    pub fn of_split(split: [f64; 7], dimensions: usize) -> Self {
        let whole = |row: usize, column: usize| match row.max(column) < dimensions {
            true => split[entry(dimensions, row, column)] + f64::from(row == column) * split[0],
            false => 0.0,
        };
        Self { matrix: tabulate(whole), dimensions }
    }

    /// The least and the greatest eigenvalue.
    pub fn extremes(&self) -> [f64; 2] {
        let [[xx, xy, xz], [_, yy, yz], [_, _, zz]] = self.matrix;
        let mean = (xx + yy + zz) / self.dimensions as f64;
        let [below, above] = match self.dimensions {
            1 => [0.0; 2],
            2 => [-1.0, 1.0].map(|sign| sign * (xx - mean).hypot(xy)),
            _ => {
                // The roots of the characteristic cubic, by Viète's formula.
                let [a, b, c] = [xx, yy, zz].map(|entry| entry - mean);
                let spread =
                    ((a * a + b * b + c * c + 2.0 * (xy * xy + xz * xz + yz * yz)) / 6.0).sqrt();
                let determinant =
                    a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
                let cosine = determinant / (2.0 * spread.powi(3));
                let angle =
                    if cosine.is_nan() { 0.0 } else { cosine.clamp(-1.0, 1.0).acos() / 3.0 };
                [angle + std::f64::consts::TAU / 3.0, angle].map(|angle| 2.0 * spread * angle.cos())
            }
        };
        [(mean + below).max(0.0), mean + above]
    }

    /// Only the first [`coefficients`] count.
    pub fn split(&self) -> [f64; 7] {
        let mut split = [ON_EDGES * self.extremes()[0]; 7];
        for row in 0..self.dimensions {
            for column in 0..=row {
                let on_edges = if row == column { split[0] } else { 0.0 };
                split[entry(self.dimensions, row, column)] = self.matrix[row][column] - on_edges;
            }
        }
        split
    }

    /// From its extremes, a bound on the eigenvalues of the operator before its dispersion is corrected.
    pub fn stiffness(&self, [least, most]: [f64; 2]) -> f64 {
        4.0 * (most + ON_EDGES * least * (self.dimensions - 1) as f64)
    }
}

/// The harmonic mean of the sizes of `tensors`, over their arithmetic mean. It closes an element that has
/// an insulator in a corner.
pub(super) fn evenness(tensors: &[&Tensor], dimensions: usize) -> f64 {
    let traces = || tensors.iter().map(|tensor| tensor.trace(dimensions));
    if traces().any(|trace| trace <= 0.0) {
        return 0.0;
    }
    (tensors.len() as f64).powi(2) / (traces().sum::<f64>() * traces().map(f64::recip).sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extreme_eigenvalues_are_those_that_a_tensor_was_built_from() {
        let axes = [[2.0, 1.0, -2.0], [1.0, 2.0, 2.0], [2.0, -2.0, 1.0]];
        let grid = Grid::new(&[1; 3], &[0.5; 3], &[0.0; 3]).unwrap();
        for values in [[3.0, 1.0, 0.5], [7.0, 1.0, 1.0], [2.0, 2.0, 0.0], [1.0; 3]] {
            let matrix = [0, 1, 2].map(|row| {
                [0, 1, 2].map(|column| {
                    (0..3).map(|k| values[k] * axes[k][row] * axes[k][column] / 9.0).sum()
                })
            });
            let [least, most] =
                Conductance::new(&[&Tensor::new(matrix).unwrap()], &grid).extremes();
            assert!((least - 4.0 * values[2]).abs() + (most - 4.0 * values[0]).abs() < 1e-6);
        }
    }
}
