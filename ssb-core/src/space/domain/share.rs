//! A domain as one rank's share of a larger one.

use std::ops::Range;

use super::{Domain, Run};
use crate::error::{Error, require};
use crate::{Grid, LANES, Ranks, Real};

impl Domain {
    /// From stretches of rows in rising order, each with its first cell's index in the whole grid.
    pub(crate) fn of_runs(
        grid: Grid,
        stretches: impl Iterator<Item = ([usize; 3], usize)>,
        phi: Vec<f64>,
        seals: Option<Vec<[bool; 3]>>,
    ) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (index, len) in stretches {
            let (offset, first) =
                (grid.offset_of(index), runs.last().map_or(0, |run| run.cells().end));
            match runs.last_mut() {
                Some(run) if run.offsets().end == offset && offset % grid.row_length() != 0 => {
                    run.len += len
                }
                _ => runs.push(Run { offset, first, len }),
            }
        }
        Self::of_parts(grid, runs, phi, seals)
    }

    /// Some of its `cells`, as this rank's share of a domain whose other cells the other ranks hold.
    ///
    /// The shares follow each other in the order of the ranks, and no two start in one plane across x.
    /// Each grid is a [window](Grid::window) along x of one whole, which has two or three axes.
    ///
    /// # Errors
    /// If `cells` is empty, or reaches past the active cells.
    #[doc(alias = "subdomain", alias = "partition")]
    pub fn share(&self, cells: Range<usize>, ranks: &Ranks) -> Result<Self, Error> {
        require!(
            cells.start < cells.end && cells.end <= self.active_cells(),
            "the cells {cells:?} are no share of {}",
            self.active_cells(),
        )?;
        let runs = self
            .runs_within(cells.clone())
            .map(|run| Run { first: run.first - cells.start, ..run })
            .collect();
        let seals = self.seals().map(|seals| seals[cells.clone()].to_vec());
        let elements = self.elements().map(|shares| shares[cells.clone()].to_vec());
        let apertures = self.apertures().map(|shares| shares[cells.clone()].to_vec());
        let own = Self::of_parts(self.grid, runs, self.phi[cells].to_vec(), seals);
        Ok(own.with_own_elements(elements).with_own_apertures(apertures).shared_among(ranks))
    }

    /// This rank's cells, if all get about as many, in whole blocks. `None` if two would start in one plane.
    #[doc(hidden)]
    pub fn even_share(&self, ranks: &Ranks) -> Option<Range<usize>> {
        let cells = self.active_cells();
        let first = |rank: usize| cells.min(rank * cells.div_ceil(LANES) / ranks.count() * LANES);
        let plane = |rank: usize| self.whole_index(first(rank))[0];
        let are_apart = (1..ranks.count()).all(|rank| plane(rank - 1) < plane(rank));
        are_apart.then(|| first(ranks.rank())..first(ranks.rank() + 1))
    }

    pub(crate) fn shared_among(self, ranks: &Ranks) -> Self {
        let counts = ranks.counts(self.active_cells());
        Self {
            first_cell: counts[..ranks.rank()].iter().sum(),
            total_cells: counts.iter().sum(),
            ranks: ranks.clone(),
            ..self
        }
    }

    /// Those that share it.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The active cells of all ranks.
    pub fn total_cells(&self) -> usize {
        self.total_cells
    }

    /// The numbers of this rank's active cells among those.
    pub fn own_cells(&self) -> Range<usize> {
        self.first_cell..self.first_cell + self.active_cells()
    }

    /// The place of each active cell in an array on the whole grid.
    pub fn whole_offsets(&self) -> impl Iterator<Item = usize> + '_ {
        let shift = self.grid.whole().offset_of(self.grid.whole_index(0));
        self.offsets().map(move |offset| offset + shift)
    }

    /// The value in each of `cells`, which are numbered over all ranks.
    pub(crate) fn pick<T: Real, const N: usize>(&self, values: &[T], cells: [usize; N]) -> [T; N] {
        let own = |cell: usize| {
            if self.own_cells().contains(&cell) {
                values[cell - self.first_cell].widen()
            } else {
                -0.0
            }
        };
        self.ranks.sums(cells.map(own)).map(T::of)
    }

    pub(crate) fn whole_index(&self, cell: usize) -> [usize; 3] {
        self.grid.whole_index(self.offset(cell))
    }

    /// The parts of runs that lie in a box of the whole grid, each with its first cell's index there.
    pub(crate) fn runs_in_box<'a>(
        &'a self,
        bounds: &'a [Range<usize>; 3],
    ) -> impl Iterator<Item = ([usize; 3], Range<usize>)> + 'a {
        let along = self.grid.dimensions() - 1;
        let before = |plane: usize| {
            self.runs.partition_point(|run| self.grid.whole_index(run.offset)[0] < plane)
        };
        let first = if along == 0 { 0 } else { before(bounds[0].start) };
        self.runs[first..before(bounds[0].end)].iter().filter_map(move |run| {
            let mut index = self.grid.whole_index(run.offset);
            let (start, end) = (index[along], bounds[along].end.min(index[along] + run.len));
            index[along] = start.max(bounds[along].start);
            let is_inside =
                index[along] < end && (0..3).all(|axis| bounds[axis].contains(&index[axis]));
            is_inside.then(|| (index, run.first + index[along] - start..run.first + end - start))
        })
    }
}
