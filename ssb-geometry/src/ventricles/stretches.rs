//! The connected components of a space that fills most of a grid, found a row at a time.

use std::ops::Range;

use rayon::prelude::*;
use ssb_core::Grid;

/// Open cells that follow each other along z.
pub(super) struct Stretch {
    pub row: [usize; 2],
    pub cells: Range<usize>,
    /// Groups are numbered in the order of their first cells.
    pub group: usize,
}

pub(super) struct Stretches {
    pub all: Vec<Stretch>,
    pub groups: usize,
}

/// The first stretch of a group, by union-find with path halving.
fn root(all: &mut [Stretch], mut index: usize) -> usize {
    while all[index].group != index {
        all[index].group = all[all[index].group].group;
        index = all[index].group;
    }
    index
}

impl Stretches {
    pub fn new(grid: &Grid, is_open: impl Fn([usize; 3]) -> bool + Sync) -> Self {
        let [nx, ny, nz] = grid.array_shape();
        let in_row = |number: usize| {
            let (row @ [i, j], mut own) = ([number / ny, number % ny], Vec::<Stretch>::new());
            for k in (0..nz).filter(|&k| is_open([i, j, k])) {
                match own.last_mut() {
                    Some(last) if last.cells.end == k => last.cells.end += 1,
                    _ => own.push(Stretch { row, cells: k..k + 1, group: 0 }),
                }
            }
            own
        };
        let mut all: Vec<Stretch> = (0..nx * ny).into_par_iter().flat_map_iter(in_row).collect();
        for index in 0..all.len() {
            let ([i, j], cells) = (all[index].row, all[index].cells.clone());
            all[index].group = index;
            for row in [i.checked_sub(1).map(|i| [i, j]), j.checked_sub(1).map(|j| [i, j])]
                .into_iter()
                .flatten()
            {
                let first =
                    all.partition_point(|other| (other.row, other.cells.end) <= (row, cells.start));
                let end =
                    all.partition_point(|other| (other.row, other.cells.start) < (row, cells.end));
                for other in first..end {
                    let [a, b] = [index, other].map(|own| root(&mut all, own));
                    all[a.max(b)].group = a.min(b);
                }
            }
        }
        // Each points to an earlier one, which has its group's number by now.
        let mut groups = 0;
        for index in 0..all.len() {
            let earlier = all[index].group;
            all[index].group = if earlier == index { groups } else { all[earlier].group };
            groups += usize::from(earlier == index);
        }
        Self { all, groups }
    }
}
