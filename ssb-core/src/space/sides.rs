//! Which active cells touch.

use crate::Domain;

/// For each active cell, its neighbour on each side. Sides 0 and 1 are down and up x, and so on.
#[derive(Debug, Clone)]
pub(crate) struct Sides(Vec<[u32; 6]>);

const NONE: u32 = u32::MAX;

impl Sides {
    /// Cells that a seal parts do not touch. Periodic axes close on themselves.
    pub fn new(domain: &Domain) -> Self {
        let mut sides = vec![[NONE; 6]; domain.active_cells()];
        for axis in 0..domain.grid().dimensions() {
            domain.for_each_link(axis, |low, high| {
                (sides[low][2 * axis + 1], sides[high][2 * axis]) = (high as u32, low as u32);
            });
        }
        Self(sides)
    }

    #[inline]
    pub fn of(&self, cell: usize, side: usize) -> Option<usize> {
        Some(self.0[cell][side]).filter(|&other| other != NONE).map(|other| other as usize)
    }

    /// A side with no neighbour has a number past the last cell.
    #[inline(always)]
    pub fn unchecked(&self, cell: usize) -> &[u32; 6] {
        &self.0[cell]
    }

    pub fn around(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        (0..6).filter_map(move |side| self.of(cell, side))
    }
}
