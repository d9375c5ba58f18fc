//! Which cells each one takes its time from.

use rayon::prelude::*;

use super::medium::{Medium, NONE};
use super::selling::{Part, decompose};

/// One upwind difference, along an offset or against it.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub weight: f32,
    /// The time that a ray takes along the offset.
    pub length: f32,
    pub ends: [u32; 2],
    /// One more offset on from each end, if that end has the same term.
    pub beyond: [u32; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Stencil {
    pub terms: [Term; 6],
    /// Whether a wall has taken an end from a term.
    pub is_cut: bool,
    pub is_limited: bool,
}

/// The time that a ray takes to cross a cell along each axis.
type Crossings = [f32; 3];
/// For each term, a number that tells its offset, and its ends.
type Keys = [(u32, [u32; 2]); 6];

impl Stencil {
    const EMPTY: Self = Self {
        terms: [Term { weight: 0.0, length: 0.0, ends: [NONE; 2], beyond: [NONE; 2] }; 6],
        is_cut: false,
        is_limited: false,
    };

    fn new(medium: &Medium, cell: usize) -> (Self, (Crossings, Keys)) {
        let (metric, spacing) = (medium.metric(cell), medium.spacing());
        let in_cells =
            [0, 1, 2].map(|i| [0, 1, 2].map(|j| metric.speeds[i][j] / (spacing[i] * spacing[j])));
        let time = |offset: [f64; 3]| metric.time([0, 1, 2].map(|i| offset[i] * spacing[i])) as f32;
        let crossings = [0, 1, 2].map(|axis| time([0, 1, 2].map(|other| f64::from(other == axis))));
        let (mut stencil, mut keys) =
            (Self { is_limited: metric.is_limited, ..Self::EMPTY }, [(0, [NONE; 2]); 6]);
        let dimensions = medium.domain.grid().dimensions();
        let slots = stencil.terms.iter_mut().zip(&mut keys);
        for ((term, key), Part { weight, offset }) in slots.zip(decompose(&in_cells)) {
            if weight == 0.0 || offset[dimensions..].iter().any(|&entry| entry != 0.0) {
                continue;
            }
            let whole = offset.map(|entry| entry as i32);
            let end = |sign: i32| medium.walk(cell, whole.map(|entry| sign * entry));
            *term = Term {
                weight: weight as f32,
                length: time(offset),
                ends: [-1, 1].map(|sign| end(sign).map_or(NONE, |end| end as u32)),
                beyond: [NONE; 2],
            };
            *key = (
                whole.into_iter().fold(0, |key, entry| key << 10 | (entry as u32 & 0x3ff)),
                term.ends,
            );
            stencil.is_cut |= term.ends.contains(&NONE);
        }
        (stencil, (crossings, keys))
    }

    fn ends(&self) -> impl Iterator<Item = usize> {
        let all = self.terms.iter().flat_map(|term| term.ends);
        all.filter(|&end| end != NONE).map(|end| end as usize)
    }
}

pub(super) struct Stencils {
    pub of_cell: Vec<Stencil>,
    pub crossings: Vec<Crossings>,
    /// Where the cells that read each one start in `readers`.
    starts: Vec<usize>,
    readers: Vec<u32>,
}

impl Stencils {
    pub fn new(medium: &Medium) -> Self {
        let stencil = |(cell, &carries): (usize, &bool)| {
            if carries { Stencil::new(medium, cell) } else { (Stencil::EMPTY, Default::default()) }
        };
        let (mut of_cell, (crossings, keys)): (Vec<Stencil>, (Vec<Crossings>, Vec<Keys>)) =
            medium.carries.par_iter().enumerate().map(stencil).unzip();
        // Found here, on all threads, they spare the march a look at each end's stencil.
        of_cell.par_iter_mut().zip(&keys).for_each(|(stencil, own)| {
            for (term, (key, ends)) in stencil.terms.iter_mut().zip(own) {
                term.beyond = [0, 1].map(|side| {
                    let mut theirs = keys.get(ends[side] as usize).into_iter().flatten();
                    theirs.find(|other| other.0 == *key).map_or(NONE, |other| other.1[side])
                });
            }
        });
        drop(keys);
        let mut starts = vec![0; of_cell.len() + 1];
        of_cell.iter().flat_map(Stencil::ends).for_each(|end| starts[end] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut readers = vec![0; starts[of_cell.len()]];
        for (cell, stencil) in of_cell.iter().enumerate() {
            for end in stencil.ends() {
                starts[end] -= 1;
                readers[starts[end]] = cell as u32;
            }
        }
        Self { of_cell, crossings, starts, readers }
    }

    pub fn readers(&self, cell: usize) -> &[u32] {
        &self.readers[self.starts[cell]..self.starts[cell + 1]]
    }
}
