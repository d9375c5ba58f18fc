use std::sync::Arc;

use crate::error::{Error, require, require_one_per_cell};
use crate::space::halo::{ExchangeBuffer, HaloExchange};
use crate::{Domain, Grid, Ranks};

/// A symmetric, positive semidefinite diffusion tensor. Axes that the grid lacks play no part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tensor {
    /// xx, yy, zz, and then yz, xz, xy.
    entries: [f64; 6],
}

/// Why a matrix is no diffusion tensor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TensorFault {
    /// An entry is NaN or infinite.
    #[error("is not finite")]
    NotFinite,
    /// It differs from its transpose.
    #[error("is not symmetric")]
    NotSymmetric,
    /// It would make something flow uphill.
    #[error("is not positive semidefinite")]
    Indefinite,
}

impl Tensor {
    /// No diffusion.
    pub const ZERO: Self = Self { entries: [0.0; 6] };

    /// Accepts `matrix` if it is symmetric and positive semidefinite, to within rounding.
    ///
    /// # Errors
    /// If it is not, or has an entry that is not finite.
    pub fn new(matrix: [[f64; 3]; 3]) -> Result<Self, TensorFault> {
        const ROUNDING: f64 = 1e-9;
        const PAIRS: [(usize, usize); 3] = [(1, 2), (0, 2), (0, 1)];
        if !matrix.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err(TensorFault::NotFinite);
        }
        let scale = matrix
            .as_flattened()
            .iter()
            .fold(f64::MIN_POSITIVE, |scale, entry| entry.abs().max(scale));
        if PAIRS.iter().any(|&(i, j)| (matrix[i][j] - matrix[j][i]).abs() > ROUNDING * scale) {
            return Err(TensorFault::NotSymmetric);
        }
        let [yz, xz, xy] = PAIRS.map(|(i, j)| matrix[i][j].midpoint(matrix[j][i]));
        // Nudged by the rounding, it must have a Cholesky factor: every pivot must be positive.
        let [xx, yy, zz] = [0, 1, 2].map(|axis| matrix[axis][axis] / scale + ROUNDING);
        let [a, b, c] = [yz, xz, xy].map(|entry| entry / scale);
        let second = yy - c * c / xx;
        let third = zz - b * b / xx - (a - b * c / xx).powi(2) / second;
        if !(xx > 0.0 && second > 0.0 && third > 0.0) {
            return Err(TensorFault::Indefinite);
        }
        let [xx, yy, zz] = [0, 1, 2].map(|axis| matrix[axis][axis].max(0.0));
        // Rounding in a rotation by a right angle must not cost a diagonal tensor its fast method.
        let [yz, xz, xy] =
            [yz, xz, xy].map(|entry| if entry.abs() < 1e-14 * scale { 0.0 } else { entry });
        Ok(Self { entries: [xx, yy, zz, yz, xz, xy] })
    }

    /// The same in every direction.
    ///
    /// # Errors
    /// If `value` is negative or not finite.
    pub fn isotropic(value: f64) -> Result<Self, TensorFault> {
        match value {
            _ if !value.is_finite() => Err(TensorFault::NotFinite),
            _ if value < 0.0 => Err(TensorFault::Indefinite),
            _ => Ok(Self { entries: [value.abs(), value.abs(), value.abs(), 0.0, 0.0, 0.0] }),
        }
    }

    /// The entry for two axes.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        self.entries[if row == column { row } else { 6 - row - column }]
    }

    /// The sum of the diagonal over the first `dimensions` axes. It is zero only for an insulator.
    pub fn trace(&self, dimensions: usize) -> f64 {
        self.entries[..dimensions].iter().sum()
    }

    /// The diagonal, if there is nothing off it in the first `dimensions` axes.
    pub fn as_diagonal(&self, dimensions: usize) -> Option<[f64; 3]> {
        let is_diagonal =
            (0..dimensions).all(|row| (0..row).all(|column| self.entry(row, column) == 0.0));
        is_diagonal
            .then(|| [0, 1, 2].map(|axis| if axis < dimensions { self.entries[axis] } else { 0.0 }))
    }

    /// Those of the cells in an exchange's window.
    pub(crate) fn fetch(own: &[Self], halo: &HaloExchange) -> Vec<Self> {
        let mut buffer = ExchangeBuffer::default();
        halo.fetch_with(&mut buffer, |cells, packed| {
            packed.iter_mut().zip(&own[cells]).for_each(|(slot, tensor)| *slot = tensor.entries)
        });
        buffer.received.into_iter().map(|entries| Self { entries }).collect()
    }

    /// The same into `window`, without allocating.
    pub(crate) fn fetch_into(
        own: &[Self],
        halo: &HaloExchange,
        buffer: &mut ExchangeBuffer<[f64; 6]>,
        window: &mut [Self],
    ) {
        halo.fetch_with(buffer, |cells, packed| {
            packed.iter_mut().zip(&own[cells]).for_each(|(slot, tensor)| *slot = tensor.entries)
        });
        window.iter_mut().zip(&buffer.received).for_each(|(slot, entries)| slot.entries = *entries);
    }

    /// Its least eigenvalue among so many axes, to a thousandth of its trace and from below.
    #[doc(hidden)]
    pub fn least(&self, dimensions: usize) -> f64 {
        let is_above = |level: f64| {
            let entry = |i: usize, j: usize| self.entry(i, j) - f64::from(i == j) * level;
            let within = |i: usize, j: usize| if i.max(j) < dimensions { entry(i, j) } else { 0.0 };
            Self::new([0, 1, 2].map(|i| [0, 1, 2].map(|j| within(i, j)))).is_ok()
        };
        let steps = (1..=10).map(|halvings| self.trace(dimensions) / f64::from(1 << halvings));
        steps.fold(0.0, |level, step| if is_above(level + step) { level + step } else { level })
    }

    pub(crate) fn times(&self, factor: f64) -> Self {
        Self { entries: self.entries.map(|entry| entry * factor) }
    }

    pub(crate) fn midpoint(&self, other: &Self) -> Self {
        Self {
            entries: std::array::from_fn(|index| {
                self.entries[index].midpoint(other.entries[index])
            }),
        }
    }

    fn crossing_time(&self, grid: &Grid) -> f64 {
        grid.spacing()
            .iter()
            .zip(self.entries)
            .map(|(h, value)| h * h / value.abs())
            .fold(f64::INFINITY, f64::min)
    }
}

impl Tensor {
    /// n·Dn, for a unit `normal` n.
    pub(crate) fn across(&self, normal: crate::Point) -> f64 {
        let pairs = (0..9).map(|pair| (pair / 3, pair % 3));
        pairs.map(|(a, b)| normal[a] * self.entry(a, b) * normal[b]).sum()
    }
}

/// How a state diffuses.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Diffusivity {
    /// The same everywhere and in every direction.
    Constant(f64),
    /// The same tensor everywhere.
    Uniform(Tensor),
    /// One tensor for each active cell. Nothing enters or leaves a cell whose tensor is zero.
    Varying(Arc<[Tensor]>),
}

impl Diffusivity {
    /// No wave enters tissue that has this share of the largest diffusivity.
    pub const SCAR: f64 = 1e-3;
}

/// One tensor for all cells, or one for each.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tensors {
    cells: Arc<[Tensor]>,
    /// For each cell, a factor on what passes its face with the next one up each axis.
    pub films: Option<Arc<[[f32; 3]]>>,
}

impl Tensors {
    /// `None` if nothing diffuses.
    pub fn new(diffusivity: Diffusivity, domain: &Domain) -> Result<Option<Self>, Error> {
        let tensors: Arc<[Tensor]> = match diffusivity {
            Diffusivity::Constant(value) => [Tensor::isotropic(value)
                .map_err(|fault| Error::Invalid(format!("the diffusivity {fault}")))?]
            .into(),
            Diffusivity::Uniform(tensor) => [tensor].into(),
            Diffusivity::Varying(tensors) => {
                require_one_per_cell("tensors", tensors.len(), domain.active_cells())?;
                let first = Tensor { entries: domain.ranks().largest(tensors[0].entries) };
                if domain.ranks().all(tensors.iter().all(|tensor| *tensor == first)) {
                    [tensors[0]].into()
                } else {
                    tensors
                }
            }
        };
        let diffuses = tensors.iter().any(|tensor| tensor.trace(domain.grid().dimensions()) > 0.0);
        Ok(domain.ranks().any(diffuses).then_some(Self::of(tensors)))
    }

    pub fn of(cells: Arc<[Tensor]>) -> Self {
        Self { cells, films: None }
    }

    /// Sets the [`films`](Self::films).
    pub fn set_films(&mut self, films: Arc<[[f32; 3]]>, domain: &Domain) -> Result<(), Error> {
        require!(domain.is_sharp(), "the domain has no cut cells for films to lie in")?;
        require_one_per_cell("films", films.len(), domain.active_cells())?;
        let is_factor = |factor: &f32| (0.0..f32::INFINITY).contains(factor);
        require!(
            films.as_flattened().iter().all(is_factor),
            "a film's factor is negative or not finite"
        )?;
        self.films = Some(films);
        Ok(())
    }

    pub fn zero() -> Self {
        Self::of([Tensor::ZERO].into())
    }

    pub fn largest_trace(&self, domain: &Domain) -> f64 {
        domain.ranks().max(
            self.cells
                .iter()
                .map(|tensor| tensor.trace(domain.grid().dimensions()))
                .fold(0.0, f64::max),
        )
    }

    /// The trace up to which a tensor is a [scar](Diffusivity::SCAR). Only cut cells tell one from tissue.
    pub fn scar(&self, domain: &Domain) -> f64 {
        if domain.is_sharp() { Diffusivity::SCAR * self.largest_trace(domain) } else { 0.0 }
    }

    /// Those of the cells in an exchange's window.
    pub fn fetch(&self, halo: &HaloExchange, ranks: &Ranks) -> Self {
        let is_uniform = ranks.all(self.cells.len() == 1);
        Self {
            cells: if is_uniform {
                self.cells.clone()
            } else {
                Tensor::fetch(&self.cells, halo).into()
            },
            films: self.films.as_ref().map(|films| halo.fetched(films).into()),
        }
    }

    pub fn all(&self) -> &[Tensor] {
        &self.cells
    }

    pub fn at(&self, cell: usize) -> &Tensor {
        &self.cells[cell.min(self.cells.len() - 1)]
    }

    /// D along each axis, if it is the same everywhere and has nothing off the diagonal.
    pub fn as_diagonal(&self, domain: &Domain) -> Option<[f64; 3]> {
        let is_uniform = domain.ranks().all(self.cells.len() == 1);
        self.cells[0].as_diagonal(domain.grid().dimensions()).filter(|_| is_uniform)
    }

    /// The least h²/D over cells and axes.
    pub fn crossing_time(&self, grid: &Grid) -> f64 {
        self.cells.iter().map(|tensor| tensor.crossing_time(grid)).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_symmetric_semidefinite_matrices_are_tensors() {
        let rank_one = [0.3, -0.7, 0.1].map(|a| [0.3, -0.7, 0.1].map(|b| a * b));
        assert_eq!(Tensor::new(rank_one).unwrap().entry(2, 1), rank_one[1][2]);
        assert_eq!(Tensor::isotropic(0.0), Ok(Tensor::ZERO));
        assert_eq!(Tensor::isotropic(-1e-20), Err(TensorFault::Indefinite));
        assert_eq!(Tensor::isotropic(f64::NAN), Err(TensorFault::NotFinite));
        assert_eq!(
            Tensor::new([[1.0, 0.5, 0.0], [0.4, 1.0, 0.0], [0.0; 3]]),
            Err(TensorFault::NotSymmetric)
        );
        // Every 2 × 2 minor of the second is positive.
        for matrix in [
            [[0.0, 0.1, 0.0], [0.1, 1.0, 0.0], [0.0; 3]],
            [[1.0, -0.6, -0.6], [-0.6, 1.0, -0.6], [-0.6, -0.6, 1.0]],
        ] {
            assert_eq!(Tensor::new(matrix), Err(TensorFault::Indefinite));
        }
    }
}
