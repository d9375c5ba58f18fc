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
    /// The same for two terms that have the same offset.
    pub key: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Stencil {
    pub terms: [Term; 6],
    /// The time that a ray takes to cross the cell along each axis.
    pub crossings: [f32; 3],
    /// Whether a wall has taken an end from a term.
    pub is_cut: bool,
    pub is_limited: bool,
}

impl Stencil {
    const EMPTY: Self = Self {
        terms: [Term { weight: 0.0, length: 0.0, ends: [NONE; 2], key: 0 }; 6],
        crossings: [0.0; 3],
        is_cut: false,
        is_limited: false,
    };

    fn new(medium: &Medium, cell: usize) -> Self {
        let (metric, spacing) = (medium.metric(cell), medium.spacing());
        let in_cells =
            [0, 1, 2].map(|i| [0, 1, 2].map(|j| metric.speeds[i][j] / (spacing[i] * spacing[j])));
        let time = |offset: [f64; 3]| metric.time([0, 1, 2].map(|i| offset[i] * spacing[i])) as f32;
        let mut stencil = Self {
            crossings: [0, 1, 2].map(|axis| time([0, 1, 2].map(|other| f64::from(other == axis)))),
            is_limited: metric.is_limited,
            ..Self::EMPTY
        };
        let dimensions = medium.domain.grid().dimensions();
        for (term, Part { weight, offset }) in stencil.terms.iter_mut().zip(decompose(&in_cells)) {
            if weight == 0.0 || offset[dimensions..].iter().any(|&entry| entry != 0.0) {
                continue;
            }
            let whole = offset.map(|entry| entry as i32);
            let end = |sign: i32| medium.walk(cell, whole.map(|entry| sign * entry));
            *term = Term {
                weight: weight as f32,
                length: time(offset),
                ends: [-1, 1].map(|sign| end(sign).map_or(NONE, |end| end as u32)),
                key: whole.into_iter().fold(0, |key, entry| key << 10 | (entry as u32 & 0x3ff)),
            };
            stencil.is_cut |= term.ends.contains(&NONE);
        }
        stencil
    }

    fn ends(&self) -> impl Iterator<Item = usize> {
        let all = self.terms.iter().flat_map(|term| term.ends);
        all.filter(|&end| end != NONE).map(|end| end as usize)
    }
}

pub(super) struct Stencils {
    pub of_cell: Vec<Stencil>,
    /// Where the cells that read each one start in `readers`.
    starts: Vec<usize>,
    readers: Vec<u32>,
}

impl Stencils {
    pub fn new(medium: &Medium) -> Self {
        let stencil = |(cell, &carries): (usize, &bool)| {
            if carries { Stencil::new(medium, cell) } else { Stencil::EMPTY }
        };
        let of_cell: Vec<Stencil> = medium.carries.par_iter().enumerate().map(stencil).collect();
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
        Self { of_cell, starts, readers }
    }

    pub fn readers(&self, cell: usize) -> &[u32] {
        &self.readers[self.starts[cell]..self.starts[cell + 1]]
    }
}
