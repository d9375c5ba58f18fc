//! The cells that carry a wave, and the faces that it passes.

use super::metric::Metric;
use crate::{Diffusivity, Domain, Point, Tensor};

pub(super) const NONE: u32 = u32::MAX;
/// In a smoothed wall, cells with more φ carry the wave. Leaving out all that are under a half would
/// starve the stencils in a thin wall.
const CARRYING: f64 = 0.15;
/// A film that leaves less than this share of a link closes it.
const CLOSED: f32 = 0.01;
/// A walk gives up after this many dead ends.
const MOST_DEAD_ENDS: u32 = 12;

pub(super) struct Medium<'a> {
    pub domain: &'a Domain,
    speeds: &'a Diffusivity,
    /// Down and up x, and so on. Only cells that have a speed are linked.
    pub neighbours: Vec<[u32; 6]>,
    pub carries: Vec<bool>,
}

impl<'a> Medium<'a> {
    pub fn new(domain: &'a Domain, speeds: &'a Diffusivity, films: Option<&[[f32; 3]]>) -> Self {
        let (cells, dimensions) = (domain.active_cells(), domain.grid().dimensions());
        let mut medium = Self { domain, speeds, neighbours: Vec::new(), carries: Vec::new() };
        let size = |cell: usize| medium.tensor(cell).trace(dimensions);
        let moves: Vec<bool> = (0..cells).map(|cell| size(cell) > f64::MIN_POSITIVE).collect();
        let mut neighbours = vec![[NONE; 6]; cells];
        for axis in 0..dimensions {
            domain.for_each_link(axis, |low, high| {
                let is_open = domain.aperture(low, high, axis) > 0.0
                    && films.is_none_or(|films| films[low][axis] > CLOSED);
                if is_open && moves[low] && moves[high] {
                    (neighbours[low][2 * axis + 1], neighbours[high][2 * axis]) =
                        (high as u32, low as u32);
                }
            });
        }
        let level = domain.inside_level().min(CARRYING);
        medium.carries =
            (0..cells).map(|cell| moves[cell] && domain.phi()[cell] >= level).collect();
        Self { neighbours, ..medium }
    }

    fn tensor(&self, cell: usize) -> Tensor {
        match self.speeds {
            Diffusivity::Constant(value) => Tensor::isotropic(*value).unwrap_or(Tensor::ZERO),
            Diffusivity::Uniform(tensor) => *tensor,
            Diffusivity::Varying(tensors) => tensors[cell],
        }
    }

    pub fn metric(&self, cell: usize) -> Metric {
        Metric::new(&self.tensor(cell), self.domain.grid().dimensions())
    }

    /// With 1 for the axes that the grid lacks.
    pub fn spacing(&self) -> Point {
        [0, 1, 2].map(|axis| self.domain.grid().spacing().get(axis).copied().unwrap_or(1.0))
    }

    /// The cell on a side, if it carries the wave.
    pub fn beside(&self, cell: usize, side: usize) -> Option<usize> {
        Some(self.neighbours[cell][side] as usize)
            .filter(|&next| self.carries.get(next).copied().unwrap_or(false))
    }

    /// The cell at `offset`, if a path of open faces leads there with no step back.
    pub fn walk(&self, cell: usize, offset: [i32; 3]) -> Option<usize> {
        self.walk_on(cell, offset, &mut 0)
    }

    fn walk_on(&self, cell: usize, left: [i32; 3], dead_ends: &mut u32) -> Option<usize> {
        let Some(longest) = (0..3).filter(|&axis| left[axis] != 0).max_by_key(|&a| left[a].abs())
        else {
            return Some(cell);
        };
        for axis in (longest..longest + 3).map(|axis| axis % 3).filter(|&axis| left[axis] != 0) {
            let mut rest = left;
            rest[axis] -= left[axis].signum();
            let next = self.beside(cell, 2 * axis + usize::from(left[axis] > 0));
            if let Some(end) = next.and_then(|next| self.walk_on(next, rest, dead_ends)) {
                return Some(end);
            }
            *dead_ends += 1;
            if *dead_ends > MOST_DEAD_ENDS {
                break;
            }
        }
        None
    }

    /// Gives the cells that carry no wave the mean of their neighbours further in.
    pub fn extend(&self, times: &mut [f64]) {
        let around = |cell: usize| {
            self.neighbours[cell].into_iter().filter(|&next| next != NONE).map(|next| next as usize)
        };
        let mut front: Vec<usize> = (0..times.len()).filter(|&cell| !self.carries[cell]).collect();
        while !front.is_empty() {
            let mean = |&cell: &usize| {
                let known = around(cell).map(|next| times[next]).filter(|time| !time.is_nan());
                let [sum, count] = known.fold([0.0; 2], |[sum, n], time| [sum + time, n + 1.0]);
                (count > 0.0).then(|| (cell, sum / count))
            };
            let filled: Vec<(usize, f64)> = front.iter().filter_map(mean).collect();
            filled.iter().for_each(|&(cell, time)| times[cell] = time);
            front = filled.iter().flat_map(|&(cell, _)| around(cell)).collect();
            front.retain(|&cell| !self.carries[cell] && times[cell].is_nan());
            front.sort_unstable();
            front.dedup();
        }
    }
}
