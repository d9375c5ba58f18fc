mod apertures;
mod elements;
mod medium;
mod share;

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Array3};

use crate::error::{Error, require, require_one_per_cell};
use crate::{Grid, Point, Ranks, Real};

/// An unbroken stretch of active cells in one row of the grid.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    /// The place of its first cell in an array on the grid.
    pub offset: usize,
    /// The number of its first cell among the active cells.
    pub first: usize,
    pub len: usize,
}

impl Run {
    pub fn cells(&self) -> Range<usize> {
        self.first..self.first + self.len
    }

    pub fn offsets(&self) -> Range<usize> {
        self.offset..self.offset + self.len
    }
}

#[derive(Clone)]
struct Separation(Arc<dyn Fn(Point, Point) -> f64 + Send + Sync>);

impl std::fmt::Debug for Separation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Separation")
    }
}

/// The active cells of a grid, and φ on them. Clones share their storage.
///
/// States exist on active cells only, as slices in the order of [`Domain::points`].
#[derive(Debug, Clone)]
#[doc(alias = "subdomain", alias = "phase field")]
pub struct Domain {
    grid: Grid,
    runs: Arc<[Run]>,
    phi: Arc<[f64]>,
    seals: Option<Arc<[[bool; 3]]>>,
    /// For each cell, the domain's share of the element that it is the first corner of.
    elements: Option<Arc<[f64]>>,
    apertures: Option<Arc<[[f32; 3]]>>,
    separation: Option<Separation>,
    /// What φ has been multiplied by, if it stands for a surface.
    thickness: f64,
    ranks: Ranks,
    /// The active cells of the ranks before this one, and of all.
    first_cell: usize,
    total_cells: usize,
}

impl Domain {
    /// By default, cells with φ above this are active. It puts a floor of about its own size under the error.
    pub const CUT: f64 = 1e-4;

    /// Takes the cells of `phi` above [`Domain::CUT`].
    ///
    /// # Errors
    /// If φ does not have the grid's shape, is not finite, or is nowhere above the cut.
    pub fn new(grid: Grid, phi: &Array3<f64>) -> Result<Self, Error> {
        Self::with_cut(grid, phi, Self::CUT)
    }

    /// Takes the cells of `phi` above `cut`, which is positive.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if `cut` is not positive.
    pub fn with_cut(grid: Grid, phi: &Array3<f64>, cut: f64) -> Result<Self, Error> {
        require!(cut > 0.0, "the cut is {cut}, and must be positive")?;
        Self::above(grid, phi, cut)
    }

    /// Takes every cell, as the paper's scheme needs. The other methods cannot divide by a φ of zero.
    ///
    /// # Errors
    /// If φ does not have the grid's shape, or is negative or not finite.
    pub fn whole(grid: Grid, phi: &Array3<f64>) -> Result<Self, Error> {
        require!(phi.iter().all(|&value| value >= 0.0), "φ is negative or NaN in a cell")?;
        Self::above(grid, phi, -1.0)
    }

    fn above(grid: Grid, phi: &Array3<f64>, cut: f64) -> Result<Self, Error> {
        grid.require_shape("φ", phi.shape())?;
        require!(phi.iter().all(|value| value.is_finite()), "φ is not finite in a cell")?;
        let mut runs: Vec<Run> = Vec::new();
        let mut active = Vec::new();
        for (offset, &value) in phi.iter().enumerate().filter(|(_, value)| **value > cut) {
            match runs.last_mut() {
                Some(run) if run.offsets().end == offset && offset % grid.row_length() != 0 => {
                    run.len += 1;
                }
                _ => runs.push(Run { offset, first: active.len(), len: 1 }),
            }
            active.push(value);
        }
        if active.is_empty() {
            return Err(Error::EmptyDomain);
        }
        Ok(Self::of_parts(grid, runs, active, None))
    }

    fn of_parts(grid: Grid, runs: Vec<Run>, phi: Vec<f64>, seals: Option<Vec<[bool; 3]>>) -> Self {
        let (total_cells, seals) = (phi.len(), seals.map(Arc::from));
        Self {
            grid,
            runs: runs.into(),
            phi: phi.into(),
            seals,
            elements: None,
            apertures: None,
            separation: None,
            thickness: 1.0,
            ranks: Ranks::default(),
            first_cell: 0,
            total_cells,
        }
    }

    pub(crate) fn seals(&self) -> Option<&[[bool; 3]]> {
        self.seals.as_deref()
    }

    /// Lets nothing pass between some neighbours. For each active cell, `seals` says whether it is
    /// parted from the next cell up each axis. Only the flux form can solve such a domain.
    ///
    /// # Errors
    /// Unless there is one entry for each active cell.
    pub fn with_seals(self, seals: Vec<[bool; 3]>) -> Result<Self, Error> {
        require_one_per_cell("seals", seals.len(), self.active_cells())?;
        Ok(Self { seals: Some(seals.into()), ..self })
    }

    pub(crate) fn has_seals(&self) -> bool {
        self.seals.is_some()
    }

    /// Whether `cell` is parted from the next one up `axis`.
    pub(crate) fn is_sealed(&self, cell: usize, axis: usize) -> bool {
        self.seals.as_ref().is_some_and(|seals| seals[cell][axis])
            || self.apertures.as_ref().is_some_and(|apertures| apertures[cell][axis] == 0.0)
    }

    /// The grid that the cells belong to.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The number of active cells, which is never zero.
    pub fn active_cells(&self) -> usize {
        self.phi.len()
    }

    /// φ on the active cells.
    pub fn phi(&self) -> &[f64] {
        &self.phi
    }

    /// The place of each active cell in an array on the grid, in rising order.
    pub fn offsets(&self) -> impl Iterator<Item = usize> + '_ {
        self.runs.iter().flat_map(Run::offsets)
    }

    /// The centre of each active cell.
    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.offsets().map(|offset| self.grid.center(self.grid.index(offset)))
    }

    /// Evaluates `function` at the centre of each active cell.
    pub fn sample(&self, function: impl Fn(Point) -> f64) -> Vec<f64> {
        self.points().map(function).collect()
    }

    /// The number of the active cell at `offset`, if that cell is active.
    pub fn cell_at(&self, offset: usize) -> Option<usize> {
        self.run_at(offset).map(|run| run.first + offset - run.offset)
    }

    pub(crate) fn run_at(&self, offset: usize) -> Option<Run> {
        let run = self.runs.get(self.runs.partition_point(|run| run.offsets().end <= offset))?;
        (run.offset <= offset).then_some(*run)
    }

    /// The number of active cells before `offset`, which starts a row.
    pub(crate) fn cells_before(&self, offset: usize) -> usize {
        let next = self.runs.get(self.runs.partition_point(|run| run.offset < offset));
        next.map_or(self.active_cells(), |run| run.first)
    }

    /// ∫φu, for `values` of u on the active cells.
    pub fn integral<T: Real>(&self, values: &[T]) -> f64 {
        let sum: f64 = self.phi.iter().zip(values).map(|(phi, u)| phi * u.widen()).sum();
        self.ranks.sum(sum) * self.cell_measure()
    }

    /// Has it stand for a surface, as a shell of this `thickness`. Its integrals are then over the area.
    #[doc(hidden)]
    pub fn as_shell(self, thickness: f64) -> Self {
        Self { thickness, ..self }
    }

    /// The volume of a cell whose φ is one, or for a surface its area.
    #[doc(hidden)]
    pub fn cell_measure(&self) -> f64 {
        self.grid.cell_volume() / self.thickness
    }

    /// Spreads `values` over the whole grid, with NaN outside the active cells.
    pub fn expand<T: Real>(&self, values: &[T]) -> Array3<T> {
        self.expand_over(values, T::of(f64::NAN))
    }

    /// The same, with another value there.
    #[expect(clippy::missing_panics_doc, reason = "what it expects always holds")]
    pub fn expand_over<T: Real>(&self, values: &[T], outside: T) -> Array3<T> {
        let mut array = Array3::from_elem(self.grid.array_shape(), outside);
        let flat = array.as_slice_mut().expect("a new array is contiguous");
        for (offset, &value) in self.offsets().zip(values) {
            flat[offset] = value;
        }
        array
    }

    /// The largest difference in `values` between two neighbouring cells inside the wall.
    ///
    /// Cells whose value is NaN are left out. Against the range of the values, it tells how well the grid resolves a front.
    pub fn largest_jump<T: Real>(&self, values: &[T]) -> f64 {
        let mut largest = 0.0f64;
        for axis in 0..self.grid.dimensions() {
            self.for_each_link(axis, |a, b| {
                if self.phi[a] >= 0.5 && self.phi[b] >= 0.5 {
                    largest = largest.max((values[a] - values[b]).magnitude().widen());
                }
            });
        }
        self.ranks.max(largest)
    }

    /// Visits each active cell with the next one up `axis`, unless a seal parts them.
    pub(crate) fn for_each_link(&self, axis: usize, mut visit: impl FnMut(usize, usize)) {
        let mut visit = |low: usize, high: usize| {
            if !self.is_sealed(low, axis) {
                visit(low, high);
            }
        };
        if self.grid.periodic_axes()[axis] {
            let last = self.grid.shape()[axis] - 1;
            let mut bounds = self.grid.whole().array_shape().map(|cells| 0..cells);
            bounds[axis].start = self.grid.whole_index(0)[axis] + last;
            for cell in self.runs_in_box(&bounds).flat_map(|(_, cells)| cells) {
                if let Some(first) = self.cell_at(self.offset(cell) - last * self.grid.stride(axis))
                {
                    visit(cell, first);
                }
            }
        }
        if axis + 1 == self.grid.dimensions() {
            let pairs = self.runs.iter().flat_map(|run| run.first + 1..run.cells().end);
            return pairs.for_each(|cell| visit(cell - 1, cell));
        }
        let stride = self.grid.stride(axis);
        let mut behind = 0;
        for run in self.runs.iter() {
            if self.grid.index(run.offset)[axis] + 1 == self.grid.shape()[axis] {
                continue;
            }
            let shifted = run.offset + stride..run.offsets().end + stride;
            while self.runs.get(behind).is_some_and(|other| other.offsets().end <= shifted.start) {
                behind += 1;
            }
            for other in self.runs[behind..].iter().take_while(|other| other.offset < shifted.end) {
                for offset in shifted.start.max(other.offset)..shifted.end.min(other.offsets().end)
                {
                    visit(run.first + offset - shifted.start, other.first + offset - other.offset);
                }
            }
        }
    }

    pub(crate) fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The parts of the runs that hold `cells`.
    pub(crate) fn runs_within(&self, cells: Range<usize>) -> impl Iterator<Item = Run> + '_ {
        let runs =
            self.runs[self.runs.partition_point(|run| run.cells().end <= cells.start)..].iter();
        runs.take_while(move |run| run.first < cells.end).map(move |run| {
            let first = run.first.max(cells.start);
            Run {
                offset: run.offset + first - run.first,
                first,
                len: run.cells().end.min(cells.end) - first,
            }
        })
    }

    pub(crate) fn offset(&self, cell: usize) -> usize {
        let run = self.runs[self.runs.partition_point(|run| run.cells().end <= cell)];
        run.offset + cell - run.first
    }

    pub(crate) fn point(&self, cell: usize) -> Point {
        self.grid.center(self.grid.index(self.offset(cell)))
    }
}

pub(crate) fn set_row<T: Real>(
    rows: &mut Array2<T>,
    row: usize,
    values: &[f64],
    domain: &Domain,
) -> Result<(), Error> {
    require!(
        row < rows.nrows(),
        "the reaction has no such state or input: {row}, among {}",
        rows.nrows()
    )?;
    require_one_per_cell("values", values.len(), domain.active_cells())?;
    for (cell, slot) in rows.row_mut(row).iter_mut().enumerate() {
        *slot = T::of(values[cell.min(values.len() - 1)]);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn two_bars() -> Domain {
        let grid = Grid::new(&[3, 4, 5], &[1.0; 3], &[0.0; 3]).unwrap();
        Domain::new(grid, &grid.sample(|[_, _, z]| f64::from(z != 2.0))).unwrap()
    }

    #[test]
    fn cells_are_found_from_offsets_and_back() {
        let domain = two_bars();
        assert_eq!(domain.active_cells(), 48);
        for (cell, (offset, point)) in domain.offsets().zip(domain.points()).enumerate() {
            assert_eq!(domain.cell_at(offset), Some(cell));
            assert_eq!(domain.point(cell), point);
        }
        assert_eq!(domain.cell_at(2), None);
        assert_eq!(domain.cell_at(60), None);
    }

    #[test]
    fn jumps_are_seen_along_every_axis_and_not_across_gaps() {
        let domain = two_bars();
        for axis in 0..3 {
            assert_eq!(domain.largest_jump(&domain.sample(|point| 3.0 * point[axis])), 3.0);
        }
        assert_eq!(domain.largest_jump(&domain.sample(|[_, _, z]| f64::from(z > 2.0))), 0.0);
    }
}
