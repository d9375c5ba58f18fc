//! Selling's decomposition of a positive definite matrix into Σ ρ e eᵀ, with ρ ≥ 0 and whole offsets e.

use crate::Point;
use crate::compute::matrix::{Matrix, apply, cross, dot};

/// Two vectors of the superbase, and then the other two.
const PAIRS: [[usize; 4]; 6] =
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]];
/// Far more than any ratio of speeds and spacings takes.
const MOST_FLIPS: usize = 10_000;

#[derive(Clone, Copy)]
pub(super) struct Part {
    pub weight: f64,
    /// Its first entry that is not zero is positive.
    pub offset: Point,
}

pub(super) fn decompose(matrix: &Matrix) -> [Part; 6] {
    let mut base = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [-1.0; 3]];
    let product = |base: &[Point; 4], i: usize, j: usize| dot(base[i], apply(matrix, base[j]));
    let rounding = 1e-13 * (matrix[0][0] + matrix[1][1] + matrix[2][2]);
    for _ in 0..MOST_FLIPS {
        let is_acute = |pair: &[usize; 4]| product(&base, pair[0], pair[1]) > rounding;
        let Some([i, _, k, l]) = PAIRS.into_iter().find(is_acute) else { break };
        let flipped = base[i];
        for other in [k, l] {
            base[other] = [0, 1, 2].map(|axis| base[other][axis] + flipped[axis]);
        }
        base[i] = flipped.map(|entry| -entry);
    }
    PAIRS.map(|[i, j, k, l]| {
        let (weight, offset) = (-product(&base, i, j), cross(base[k], base[l]));
        let sign = offset.into_iter().find(|&entry| entry != 0.0).map_or(1.0, f64::signum);
        Part {
            weight: if weight > rounding { weight } else { 0.0 },
            offset: offset.map(|entry| sign * entry),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_add_up_to_the_matrix() {
        let fiber = [0.36, -0.48, 0.8];
        for ratio in [1.0, 9.0, 900.0] {
            let matrix: Matrix = [0, 1, 2].map(|i| {
                [0, 1, 2].map(|j| f64::from(i == j) + (ratio - 1.0) * fiber[i] * fiber[j])
            });
            let parts = decompose(&matrix);
            for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
                let sum: f64 =
                    parts.iter().map(|own| own.weight * own.offset[i] * own.offset[j]).sum();
                assert!((sum - matrix[i][j]).abs() < 1e-9, "{ratio}: {sum} at {i}, {j}");
            }
        }
    }
}
