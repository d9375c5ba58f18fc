//! Which pores lead through a sample.

use crate::diffusion::cut::network::Network;
use crate::elliptic::aggregation::Graph;
use crate::{DisjointSets, Real};

/// What a connected piece does along one axis.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Reach {
    /// Whether it opens onto the lower face, and onto the upper one.
    pub faces: [bool; 2],
    /// Whether a loop in it goes round a periodic axis.
    pub winds: bool,
}

impl Reach {
    pub fn leads_through(&self) -> bool {
        self.winds || self.faces == [true; 2]
    }
}

pub(super) struct Pieces {
    pub of_cell: Vec<u32>,
    /// For each piece, along each axis. Its `faces` are for the caller to fill in.
    pub reaches: Vec<[Reach; 3]>,
}

impl Pieces {
    pub fn new<T: Real>(network: &Network<T>) -> Self {
        // Cells are numbered up every axis, so a link that leads up to no later cell closes a period.
        let (mut sets, mut closing) = (DisjointSets::new(network.nodes()), Vec::new());
        for (cell, conductances) in network.conductances.iter().enumerate() {
            for axis in (0..3).filter(|axis| conductances[2 * axis + 1] > T::ZERO) {
                match network.cells.sides.unchecked(cell)[2 * axis + 1] as usize {
                    other if other > cell => sets.join(cell, other),
                    other => closing.push(([cell, other], axis)),
                }
            }
        }
        let (mut of_cell, count) = sets.numbered(|_| true);
        let mut links = vec![Vec::new(); count];
        for (ends, axis) in closing {
            let [low, high] = ends.map(|cell| of_cell[cell] as usize);
            links[low].push((high, axis, 1));
            links[high].push((low, axis, -1));
        }
        // Each part gets the count of periods by which it was first reached. Another count shows a loop.
        let (mut found, mut reaches) = (vec![None::<(u32, [i64; 3])>; count], Vec::new());
        for seed in 0..count {
            if found[seed].is_some() {
                continue;
            }
            let (piece, mut reach) = (reaches.len() as u32, [Reach::default(); 3]);
            let mut open = vec![(seed, [0; 3])];
            while let Some((part, periods)) = open.pop() {
                if let Some((_, known)) = found[part] {
                    (0..3).for_each(|axis| reach[axis].winds |= known[axis] != periods[axis]);
                    continue;
                }
                found[part] = Some((piece, periods));
                for &(other, axis, step) in &links[part] {
                    let mut further = periods;
                    further[axis] += step;
                    open.push((other, further));
                }
            }
            reaches.push(reach);
        }
        of_cell
            .iter_mut()
            .for_each(|own| *own = found[*own as usize].map_or(0, |(piece, _)| piece));
        Self { of_cell, reaches }
    }

    #[inline]
    pub fn reach(&self, cell: usize, axis: usize) -> Reach {
        self.reaches[self.of_cell[cell] as usize][axis]
    }
}
