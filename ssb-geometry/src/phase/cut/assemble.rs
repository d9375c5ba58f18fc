//! From the parts of each cell to φ and the apertures.

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::Grid;

use super::balance::{Apertures, balance, drop_specks};
use super::cutter::{Cutter, Inside, Parts};
use super::sampled::SampledCutter;
use super::voxels::VoxelCutter;
use crate::euclid::vector::Vector;
use crate::phase::neighbours::beside;
use crate::phase::wall::Wall;

const CELLS_PER_TASK: usize = 1 << 12;
/// Marks of a cell. From `FIRST_CUT` on, they number the cut cells of its task.
const NOTHING: u16 = 0;
const WHOLE: u16 = 1;
const FIRST_CUT: u16 = 2;

/// What became of the lesser parts of cells that hold several.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Division {
    /// The volume that has joined a neighbouring cell.
    pub moved: f64,
    /// The volume of passages that had no neighbour to join, and are lost.
    pub lost: f64,
    /// The centre of a cell that has lost one, or else of one that has moved a part.
    pub point: ssb_core::Point,
    /// The centre of a cell with a gap that is too thin to trace, and may be lost in the cells beside it.
    pub untraced: Option<ssb_core::Point>,
}

/// A part of a cell that is not its largest.
pub(crate) struct Lesser {
    pub offset: usize,
    pub share: f64,
    /// Whether it is a passage that had no neighbour to join.
    pub is_lost: bool,
    pub is_untraced: bool,
}

pub(crate) struct Cut {
    /// The sum of all parts' shares, in each plane across x.
    pub planes: Vec<f64>,
    pub phi: Array3<f64>,
    pub apertures: Apertures,
    pub lesser: Vec<Lesser>,
    /// The offset of each cut cell in rising order, and the way from its centre to a point well inside.
    pub middles: Vec<(usize, Vector)>,
}

struct Cells<'a, C: Cutter> {
    cutter: &'a C,
    grid: &'a Grid,
    marks: Vec<u16>,
    /// For each task, the parts of its cut cells.
    cut: Vec<Vec<Parts<C::Part>>>,
}

/// A part of a cell, by its place in the order of size.
#[derive(Clone, Copy)]
struct PartOf {
    offset: usize,
    rank: usize,
}

/// `samples` are those of [`sample_cells`](crate::phase::fill::sample_cells).
pub(crate) fn cut(wall: &Wall, grid: &Grid, samples: Array3<f64>) -> Cut {
    let _span = tracing::info_span!("cut cells").entered();
    let balanced = |mut cut: Cut, is_sampled: bool| {
        let phi = cut.phi.as_slice_mut().expect("φ is contiguous");
        balance(phi, &cut.apertures, grid);
        if is_sampled {
            drop_specks(phi, &cut.apertures, grid);
        }
        cut
    };
    match wall.shape().voxels() {
        Some(voxels) => balanced(Cells::new(&VoxelCutter::new(voxels, grid), grid).join(), false),
        None => balanced(Cells::new(&SampledCutter::new(wall, grid, samples), grid).join(), true),
    }
}

impl<'a, C: Cutter> Cells<'a, C> {
    fn new(cutter: &'a C, grid: &'a Grid) -> Self {
        let mut marks = vec![NOTHING; grid.cells()];
        let task = |(task, marks): (usize, &mut [u16])| {
            let mut cut = Vec::new();
            for (index, mark) in indices(grid, task * CELLS_PER_TASK).zip(marks) {
                match cutter.inside(index) {
                    Inside::Nothing => {}
                    Inside::Whole => *mark = WHOLE,
                    Inside::Parts(parts) => {
                        *mark = FIRST_CUT + cut.len() as u16;
                        cut.push(parts);
                    }
                }
            }
            cut
        };
        let cut = marks.par_chunks_mut(CELLS_PER_TASK).enumerate().map(task).collect();
        Self { cutter, grid, marks, cut }
    }

    /// None for a cell that is whole or empty.
    fn parts(&self, offset: usize) -> &[(f64, C::Part)] {
        let place = self.marks[offset].checked_sub(FIRST_CUT);
        place.map_or(&[], |place| &self.cut[offset / CELLS_PER_TASK][usize::from(place)])
    }

    fn count(&self, offset: usize) -> usize {
        self.parts(offset).len() + usize::from(self.marks[offset] == WHOLE)
    }

    fn overlap(&self, axis: usize, ends: [PartOf; 2]) -> f64 {
        match ends.map(|end| self.marks[end.offset]) {
            [NOTHING, _] | [_, NOTHING] => 0.0,
            [WHOLE, WHOLE] => 1.0,
            _ => {
                let parts =
                    ends.map(|end| self.parts(end.offset).get(end.rank).map(|(_, part)| part));
                self.cutter.overlap(self.grid.index(ends[0].offset), axis, parts)
            }
        }
    }

    /// On each side, the cell there and how far `part` opens onto its part of this `rank`.
    fn openings(&self, part: PartOf, rank: usize) -> impl Iterator<Item = (usize, f64)> {
        (0..2 * self.grid.dimensions()).filter_map(move |side| {
            let other = PartOf { offset: beside(self.grid, part.offset, side)?, rank };
            let ends = if side % 2 == 0 { [other, part] } else { [part, other] };
            let overlap =
                (rank < self.count(other.offset)).then(|| self.overlap(side / 2, ends))?;
            (overlap > 0.0).then_some((other.offset, overlap))
        })
    }

    /// The cell that a part belongs to in the end.
    fn host(&self, part: PartOf) -> Option<usize> {
        if part.rank == 0 {
            return Some(part.offset);
        }
        self.openings(part, 0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(host, _)| host)
    }

    fn join(self) -> Cut {
        let (grid, shape) = (self.grid, self.grid.array_shape());
        let (mut phi, mut apertures) = (vec![0.0; grid.cells()], Apertures::new(grid));
        let strides = [shape[1] * shape[2], shape[2], 1];
        let tasks =
            phi.par_chunks_mut(CELLS_PER_TASK).zip(apertures.steps.par_chunks_mut(CELLS_PER_TASK));
        tasks.enumerate().for_each(|(task, (phi, apertures))| {
            let cells = (task * CELLS_PER_TASK..).zip(indices(grid, task * CELLS_PER_TASK));
            let each = cells.zip(phi.iter_mut().zip(apertures));
            // Memory that is never written stays free.
            for ((offset, index), (phi, apertures)) in
                each.filter(|((offset, _), _)| self.marks[*offset] != NOTHING)
            {
                *phi = self.parts(offset).first().map_or(1.0, |(share, _)| *share);
                for axis in 0..grid.dimensions() {
                    let is_last = index[axis] + 1 == shape[axis];
                    let next = if is_last {
                        beside(grid, offset, 2 * axis + 1)
                    } else {
                        Some(offset + strides[axis])
                    };
                    let overlap = |next| {
                        self.overlap(axis, [offset, next].map(|offset| PartOf { offset, rank: 0 }))
                    };
                    apertures[axis] = Apertures::steps(next.map_or(0.0, overlap));
                }
            }
        });
        let is_divided = |offset: &usize| self.parts(*offset).len() > 1;
        let divided: Vec<usize> = (0..grid.cells()).into_par_iter().filter(is_divided).collect();
        let mut lesser = Vec::new();
        for offset in divided {
            for (rank, (share, own)) in self.parts(offset).iter().enumerate().skip(1) {
                let part = PartOf { offset, rank };
                let found = Lesser {
                    offset,
                    share: *share,
                    is_lost: false,
                    is_untraced: self.cutter.is_untraced(own),
                };
                let Some(host) = self.host(part) else {
                    let openings = (1..4).flat_map(|rank| self.openings(part, rank));
                    lesser.push(Lesser { is_lost: openings.count() > 1, ..found });
                    continue;
                };
                phi[host] += share;
                lesser.push(found);
                self.pass_on_faces(part, host, &mut apertures);
            }
        }
        let middle =
            |offset: usize| Some((offset, self.cutter.middle(&self.parts(offset).first()?.1)?));
        let share = |offset: usize| {
            self.parts(offset)
                .iter()
                .fold(f64::from(self.marks[offset] == WHOLE), |sum, (own, _)| sum + own)
        };
        let plane = |plane: usize| (plane * strides[0]..(plane + 1) * strides[0]).map(share).sum();
        let planes = (0..shape[0]).into_par_iter().map(plane).collect();
        let middles = (0..grid.cells()).into_par_iter().filter_map(middle).collect();
        Cut {
            planes,
            middles,
            phi: Array3::from_shape_vec(shape, phi).expect("it has the grid's cells"),
            apertures,
            lesser,
        }
    }

    /// Where two lesser parts meet, and their hosts lie side by side in the same way, those gain the opening.
    fn pass_on_faces(&self, part: PartOf, host: usize, apertures: &mut Apertures) {
        for axis in 0..self.grid.dimensions() {
            let [Some(offset), Some(next_host)] =
                [part.offset, host].map(|own| beside(self.grid, own, 2 * axis + 1))
            else {
                continue;
            };
            for other in (1..self.count(offset)).map(|rank| PartOf { offset, rank }) {
                if self.host(other) == Some(next_host) {
                    let wider = apertures.up(host, axis) + self.overlap(axis, [part, other]);
                    apertures.steps[host][axis] = Apertures::steps(wider);
                }
            }
        }
    }
}

/// The indices of the cells from `first` on.
fn indices(grid: &Grid, first: usize) -> impl Iterator<Item = [usize; 3]> {
    let [_, ny, nz] = grid.array_shape();
    std::iter::successors(Some(grid.index(first)), move |&[i, j, k]| {
        Some(match () {
            _ if k + 1 < nz => [i, j, k + 1],
            _ if j + 1 < ny => [i, j + 1, 0],
            _ => [i + 1, 0, 0],
        })
    })
}
