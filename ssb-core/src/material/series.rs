//! Two spaces that one current passes in turn.

use rayon::prelude::*;

use super::diffusivity::{Diffusivity, Tensor};
use crate::compute::matrix::{apply, dot, inverse, tabulate};

/// A (A + `sign` B)⁻¹ B, where the sum is semidefinite.
fn combine(both: [&Tensor; 2], sign: f64, dimensions: usize) -> Tensor {
    let size = both[0].trace(dimensions) + both[1].trace(dimensions);
    let [first, second] = both.map(|tensor| {
        tabulate(|i, j| if i.max(j) < dimensions { tensor.entry(i, j) / size } else { 0.0 })
    });
    // These keep a direction in which neither conducts from rounding below zero.
    let nudge =
        |i: usize, j: usize, by: f64| f64::from(i == j) * if i < dimensions { by } else { 1.0 };
    let inverse = inverse(&tabulate(|i, j| first[i][j] + sign * second[i][j] + nudge(i, j, 1e-12)));
    let entry = |i: usize, j: usize| size * dot(first[i], apply(&inverse, second[j]));
    let nudged = |by: f64| {
        Tensor::new(tabulate(|i, j| {
            entry(i, j).midpoint(entry(j, i)) + f64::from(i == j) * by * size
        }))
    };
    nudged(0.0).or_else(|_| nudged(1e-3)).unwrap_or(Tensor::ZERO)
}

pub(crate) fn in_series(both: [&Tensor; 2], dimensions: usize) -> Tensor {
    combine(both, 1.0, dimensions)
}

impl Diffusivity {
    /// The tensor of an active cell.
    #[doc(hidden)]
    pub fn at(&self, cell: usize) -> Tensor {
        match self {
            Self::Constant(value) => Tensor::isotropic(*value).unwrap_or(Tensor::ZERO),
            Self::Uniform(tensor) => *tensor,
            Self::Varying(tensors) => tensors[cell],
        }
    }

    /// Fails with the first cell for which `join` does.
    fn zip(
        &self,
        other: &Self,
        join: impl Fn([&Tensor; 2]) -> Option<Tensor> + Sync,
    ) -> Result<Self, usize> {
        let tensor = |cell: usize| join([&self.at(cell), &other.at(cell)]);
        let ((Self::Varying(cells), _) | (_, Self::Varying(cells))) = (self, other) else {
            return tensor(0).map(Self::Uniform).ok_or(0);
        };
        let all: Option<Vec<Tensor>> = (0..cells.len()).into_par_iter().map(tensor).collect();
        all.map(|all| Self::Varying(all.into()))
            .ok_or_else(|| (0..cells.len()).find(|&cell| tensor(cell).is_none()).unwrap_or(0))
    }

    /// The two in series.
    #[doc(hidden)]
    pub fn in_series(&self, other: &Self, dimensions: usize) -> Self {
        let joined = self.zip(other, |both| Some(in_series(both, dimensions)));
        joined.unwrap_or(Self::Constant(0.0))
    }

    /// What gives `both` in series with it.
    ///
    /// # Errors
    /// The first cell in which it does not conduct clearly better than `both` in every direction.
    #[doc(hidden)]
    pub fn partner_for(&self, both: &Self, dimensions: usize) -> Result<Self, usize> {
        self.zip(both, |[one, both]| {
            let excess = tabulate(|i, j| {
                f64::from(i.max(j) < dimensions) * (one.entry(i, j) - 1.01 * both.entry(i, j))
            });
            Tensor::new(excess).ok().map(|_| combine([one, both], -1.0, dimensions))
        })
    }

    /// The two side by side.
    #[doc(hidden)]
    pub fn in_parallel(&self, other: &Self) -> Self {
        let joined = self.zip(other, |[one, other]| Some(one.midpoint(other).times(2.0)));
        joined.unwrap_or(Self::Constant(0.0))
    }

    /// With each of so many `cells` multiplied by its `factor`, which is not negative.
    #[doc(hidden)]
    pub fn scaled(&self, cells: usize, factor: impl Fn(usize) -> f64 + Sync) -> Self {
        Self::Varying((0..cells).into_par_iter().map(|at| self.at(at).times(factor(at))).collect())
    }
}
