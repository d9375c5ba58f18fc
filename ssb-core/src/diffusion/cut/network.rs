//! Cut cells as a network of conductances, from which each cell gathers what flows into it.

use rayon::prelude::*;

use super::cells::{Cross, CutCells, Medium};
use crate::Real;
use crate::compute::pack::Amount;

const CELLS_PER_TASK: usize = 1 << 12;

pub(crate) struct Network<T> {
    pub cells: CutCells,
    pub conductances: Vec<[T; 6]>,
    /// One for each cell, unless D is diagonal.
    pub crosses: Vec<Cross<T>>,
    is_solid: bool,
}

/// A field whose fluxes are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Potential<'a, V> {
    pub values: &'a [V],
    /// A rise from each cell to the next up each axis, on top of that in `values`.
    pub rises: [V; 3],
}

impl<'a, V> Potential<'a, V> {
    pub fn new<T>(values: &'a [V]) -> Self
    where
        V: Amount<T>,
    {
        Self { values, rises: [V::NONE; 3] }
    }
}

impl<T: Real> Network<T> {
    pub fn new(cells: CutCells, medium: &Medium, is_diagonal: bool) -> Self {
        let count = cells.domain.active_cells();
        let mut network = Self {
            conductances: vec![[T::ZERO; 6]; count],
            crosses: vec![Cross::NONE; if is_diagonal { 0 } else { count }],
            is_solid: cells.dimensions() == 3,
            cells,
        };
        network.fill(medium);
        network
    }

    /// Takes another medium, without allocating.
    pub fn fill(&mut self, medium: &Medium) {
        let Self { cells, conductances, crosses, .. } = self;
        let sides = 2 * cells.dimensions();
        conductances.par_iter_mut().enumerate().with_min_len(CELLS_PER_TASK).for_each(
            |(cell, own)| {
                (0..sides)
                    .for_each(|side| own[side] = T::of(cells.conductance(medium, cell, side)));
            },
        );
        crosses.par_iter_mut().enumerate().with_min_len(CELLS_PER_TASK).for_each(|(cell, own)| {
            let halves = cells.half_links(medium, cell);
            *own = cells.cross(medium, cell, &halves, &halves);
        });
    }

    /// The sum of a cell's conductances.
    #[inline(always)]
    pub fn total(&self, cell: usize) -> T {
        self.conductances[cell].iter().fold(T::ZERO, |sum, &own| sum + own)
    }

    /// What flows into a cell along the axes.
    #[inline(always)]
    pub fn inflow<V: Amount<T>>(&self, cell: usize, values: &[V]) -> V {
        let (others, conductances) = (self.cells.sides.unchecked(cell), &self.conductances[cell]);
        let (own, last) = (values[cell], values.len() - 1);
        // A side with no neighbour conducts nothing, so any cell will do there.
        let flow =
            |side: usize| (values[last.min(others[side] as usize)] - own) * conductances[side];
        let flat = (flow(0) + flow(1)) + (flow(2) + flow(3));
        if self.is_solid { flat + (flow(4) + flow(5)) } else { flat }
    }

    /// The slope on a side, up its axis.
    #[inline(always)]
    pub fn slope<V: Amount<T>>(&self, cell: usize, side: usize, field: &Potential<V>) -> V {
        let (own, other) =
            (field.values[cell], field.values[self.cells.sides.of(cell, side).unwrap_or(cell)]);
        field.rises[side / 2] + if side.is_multiple_of(2) { own - other } else { other - own }
    }

    /// The mean slopes round a cell that has a [`Cross`].
    #[inline(always)]
    pub fn gradient<V: Amount<T>>(&self, cell: usize, field: &Potential<V>) -> [V; 3] {
        let share = |side: usize| self.slope(cell, side, field) * self.crosses[cell].shares[side];
        [0, 2, 4].map(|side| share(side) + share(side + 1))
    }

    /// Room for [`find_cross_fluxes`](Self::find_cross_fluxes).
    pub fn cross_fluxes<V: Amount<T>>(&self) -> Vec<[V; 3]> {
        vec![[V::NONE; 3]; self.crosses.len()]
    }

    pub fn find_cross_fluxes<V: Amount<T>>(&self, field: &Potential<V>, fluxes: &mut [[V; 3]]) {
        fluxes.par_iter_mut().enumerate().with_min_len(CELLS_PER_TASK).for_each(|(cell, flux)| {
            let (cross, [x, y, z]) = (&self.crosses[cell], self.gradient(cell, field));
            *flux = [0, 1, 2].map(|row| {
                x * cross.entry(row, 0) + y * cross.entry(row, 1) + z * cross.entry(row, 2)
            });
        });
    }

    /// What those `fluxes` bring into a cell.
    #[inline(always)]
    pub fn cross_inflow<V: Amount<T>>(&self, cell: usize, fluxes: &[[V; 3]]) -> V {
        let mut sum = V::NONE;
        for side in 0..if fluxes.is_empty() { 0 } else { 6 } {
            let Some(other) = self.cells.sides.of(cell, side) else { continue };
            let flux = fluxes[cell][side / 2] * self.crosses[cell].shares[side]
                + fluxes[other][side / 2] * self.crosses[other].shares[side ^ 1];
            sum = if side % 2 == 0 { sum - flux } else { sum + flux };
        }
        sum
    }
}
