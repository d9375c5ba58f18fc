//! Cells of a mask that lies along the grid, cut exactly.

use ssb_core::Grid;

use super::cutter::{Cutter, Inside};
use crate::shapes::voxels::Voxels;

/// A cell and a voxel that overlap by less of the smaller one's length are taken to touch.
const SLACK: f64 = 1e-3;

/// A voxel's index along an axis, and the share of a cell's length that it takes.
type Overlap = (usize, f64);

pub(super) struct VoxelCutter<'a> {
    voxels: Voxels<'a>,
    /// For each axis, and each cell along it, the voxels there.
    overlaps: [Vec<Vec<Overlap>>; 3],
}

/// Whether each of the voxels in a cell belongs to a part, with the last axis running fastest.
pub(super) type Members = Vec<bool>;

impl<'a> VoxelCutter<'a> {
    pub fn new(voxels: Voxels<'a>, grid: &Grid) -> Self {
        let along = |axis: usize| {
            let Some(&spacing) = grid.spacing().get(axis) else { return vec![vec![(0, 1.0)]] };
            let (start, size) = (voxels.start[axis], voxels.size[axis]);
            let cell = |index: usize| {
                let center = grid.origin()[axis] + spacing * index as f64;
                let low = (center - spacing / 2.0).max(voxels.crop.min[axis]);
                let high = (center + spacing / 2.0).min(voxels.crop.max[axis]);
                let [first, last] = [low, high].map(|end| ((end - start) / size) as usize);
                let overlap = |voxel: usize| {
                    let from = start + size * voxel as f64;
                    let length = high.min(from + size) - low.max(from);
                    (length > SLACK * size.min(spacing)).then_some((voxel, length / spacing))
                };
                let mut own: Vec<Overlap> = (first..voxels.inside.shape()[axis].min(last + 1))
                    .filter_map(overlap)
                    .collect();
                let sum: f64 = own.iter().map(|(_, length)| length).sum();
                own.iter_mut()
                    .filter(|_| sum > 1.0 - 3.0 * SLACK)
                    .for_each(|(_, length)| *length /= sum);
                own
            };
            (0..grid.shape()[axis]).map(cell).collect()
        };
        Self { overlaps: [0, 1, 2].map(along), voxels }
    }

    #[inline]
    fn of(&self, index: [usize; 3]) -> [&[Overlap]; 3] {
        let cell = |axis: usize| &self.overlaps[axis][index[axis] % self.overlaps[axis].len()][..];
        [cell(0), cell(1), cell(2)]
    }
}

fn place_of([_, ny, nz]: [usize; 3], [i, j, k]: [usize; 3]) -> usize {
    (i * ny + j) * nz + k
}

fn all_indices([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx).flat_map(move |i| (0..ny).flat_map(move |j| (0..nz).map(move |k| [i, j, k])))
}

impl Cutter for VoxelCutter<'_> {
    type Part = Members;

    #[inline]
    fn inside(&self, [i, j, k]: [usize; 3]) -> Inside<Members> {
        let axes = [&self.overlaps[0][i][..], &self.overlaps[1][j], &self.overlaps[2][k]];
        if let [&[(x, 1.0)], &[(y, 1.0)], &[(z, 1.0)]] = axes {
            return if self.voxels.inside[[x, y, z]] { Inside::Whole } else { Inside::Nothing };
        }
        let shape = axes.map(<[_]>::len);
        let is_inside =
            |own: [usize; 3]| self.voxels.inside[[0, 1, 2].map(|axis| axes[axis][own[axis]].0)];
        let share = |own: [usize; 3]| (0..3).map(|axis| axes[axis][own[axis]].1).product::<f64>();
        match all_indices(shape).filter(|&own| is_inside(own)).map(share).sum::<f64>() {
            0.0 => return Inside::Nothing,
            sum if sum > 1.0 - 1e-9 => return Inside::Whole,
            _ => {}
        }
        let (mut is_left, mut parts): (Vec<bool>, _) =
            (all_indices(shape).map(is_inside).collect(), Vec::new());
        for seed in all_indices(shape) {
            if !is_left[place_of(shape, seed)] {
                continue;
            }
            let (mut members, mut sum, mut open) = (vec![false; is_left.len()], 0.0, vec![seed]);
            while let Some(own) = open.pop() {
                if (0..3).any(|axis| own[axis] >= shape[axis])
                    || !std::mem::take(&mut is_left[place_of(shape, own)])
                {
                    continue;
                }
                (members[place_of(shape, own)], sum) = (true, sum + share(own));
                for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                    let mut next = own;
                    next[axis] = own[axis].wrapping_add_signed(step);
                    open.push(next);
                }
            }
            parts.push((sum, members));
        }
        parts.sort_by(|a, b| b.0.total_cmp(&a.0));
        Inside::Parts(parts)
    }

    fn overlap(&self, lower: [usize; 3], axis: usize, parts: [Option<&Members>; 2]) -> f64 {
        let mut upper = lower;
        upper[axis] += 1;
        let (axes, shapes) =
            (self.of(lower), [lower, upper].map(|own| self.of(own).map(<[_]>::len)));
        let mut face = shapes[0];
        face[axis] = 1;
        let is_open = |&above: &[usize; 3]| {
            let mut below = above;
            below[axis] = shapes[0][axis] - 1;
            [below, above]
                .into_iter()
                .zip(shapes)
                .zip(parts)
                .all(|((own, shape), part)| part.is_none_or(|part| part[place_of(shape, own)]))
        };
        let area = |own: [usize; 3]| {
            (0..3)
                .filter(|&other| other != axis)
                .map(|other| axes[other][own[other]].1)
                .product::<f64>()
        };
        all_indices(face).filter(is_open).map(area).sum()
    }
}
