//! Which cells touch, and values that spread from one to the next.

use rayon::prelude::*;
use ssb_core::{Domain, Grid};

/// The offset of the cell beside `offset`. Sides 0 and 1 are down and up x, and so on.
pub(crate) fn beside(grid: &Grid, offset: usize, side: usize) -> Option<usize> {
    let (axis, shape) = (side / 2, grid.array_shape());
    let stride = [shape[1] * shape[2], shape[2], 1][axis];
    // Offsets fit 32 bits, which divide faster.
    let index = (offset as u32 / stride as u32 % shape[axis] as u32) as usize;
    let (span, wraps) = ((shape[axis] - 1) * stride, *grid.periodic_axes().get(axis)?);
    match side % 2 {
        0 if index > 0 => Some(offset - stride),
        0 => wraps.then_some(offset + span),
        _ if index + 1 < shape[axis] => Some(offset + stride),
        _ => wraps.then(|| offset - span),
    }
}

/// Gives each unmarked cell that `is_open` the mark of the nearest of `front`. Zero is no mark.
pub(crate) fn flood(
    grid: &Grid,
    marks: &mut [u32],
    front: impl IntoIterator<Item = usize>,
    is_open: impl Fn(usize) -> bool,
    mut visit: impl FnMut(usize),
) {
    let mut queue: std::collections::VecDeque<u32> =
        front.into_iter().map(|offset| offset as u32).collect();
    while let Some(offset) = queue.pop_front().map(|offset| offset as usize) {
        visit(offset);
        for next in (0..2 * grid.dimensions()).filter_map(|side| beside(grid, offset, side)) {
            if marks[next] == 0 && is_open(next) {
                marks[next] = marks[offset];
                queue.push_back(next as u32);
            }
        }
    }
}

/// The active cells of a domain, by their place on the grid.
pub(crate) struct Neighbours {
    grid: Grid,
    pub offsets: Vec<u32>,
    /// One more than the number of the cell at each offset, or zero.
    numbers: Vec<u32>,
}

impl Neighbours {
    pub fn new(domain: &Domain) -> Self {
        let offsets: Vec<u32> = domain.offsets().map(|offset| offset as u32).collect();
        let mut numbers = vec![0; domain.grid().cells()];
        offsets.iter().zip(1..).for_each(|(&offset, number)| numbers[offset as usize] = number);
        Self { grid: *domain.grid(), offsets, numbers }
    }

    pub fn at(&self, offset: usize) -> Option<usize> {
        (self.numbers[offset] as usize).checked_sub(1)
    }

    pub fn of(&self, cell: usize, side: usize) -> Option<usize> {
        self.at(beside(&self.grid, self.offsets[cell] as usize, side)?)
    }

    /// Fills up to `layers` of cells that have no value with the mean of their neighbours that do.
    pub fn extend<const N: usize>(&self, values: &mut [Option<[f32; N]>], layers: usize) {
        let around = |cell: usize| (0..6).filter_map(move |side| self.of(cell, side));
        let mut front: Vec<usize> =
            (0..values.len()).filter(|&cell| values[cell].is_none()).collect();
        for _ in 0..layers {
            let mean = |&cell: &usize| {
                let (mut sum, mut count) = ([0.0; N], 0.0);
                for known in around(cell).filter_map(|other| values[other]) {
                    sum = std::array::from_fn(|part| sum[part] + known[part]);
                    count += 1.0;
                }
                (count > 0.0).then(|| (cell, sum.map(|sum| sum / count)))
            };
            let filled: Vec<(usize, [f32; N])> = front.par_iter().filter_map(mean).collect();
            filled.iter().for_each(|&(cell, mean)| values[cell] = Some(mean));
            front = filled
                .par_iter()
                .flat_map_iter(|&(cell, _)| around(cell))
                .filter(|&cell| values[cell].is_none())
                .collect();
            front.sort_unstable();
            front.dedup();
            if front.is_empty() {
                return;
            }
        }
    }
}

/// Numbers the groups of touching cells that are open, from 1. Each has a `summary`, which starts from
/// its first cell and then `visit`s them all.
pub(crate) fn label_components<S>(
    grid: &Grid,
    is_open: impl Fn(usize) -> bool + Copy,
    summary: impl Fn(usize) -> S,
    visit: impl Fn(&mut S, usize),
) -> (Vec<u32>, Vec<S>) {
    let (mut marks, mut summaries) = (vec![0; grid.cells()], Vec::new());
    for seed in 0..marks.len() {
        if marks[seed] == 0 && is_open(seed) {
            marks[seed] = summaries.len() as u32 + 1;
            let mut own = summary(seed);
            flood(grid, &mut marks, [seed], is_open, |offset| visit(&mut own, offset));
            summaries.push(own);
        }
    }
    (marks, summaries)
}
