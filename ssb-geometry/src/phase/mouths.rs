//! Where the pores of a sample open onto its faces.

use rayon::prelude::*;
use ssb_core::{Domain, Mouth, Point};

use super::cut::{INSET, face_lattice};
use crate::Geometry;
use crate::euclid::vector::Vector;

impl Geometry {
    /// On the faces of the box between `corners`, for the cells of its [`domain`](Self::domain). A periodic
    /// axis has none.
    pub fn mouths(&self, domain: &Domain, corners: [Point; 2]) -> Vec<Mouth> {
        let (grid, mut mouths) = (self.grid(), Vec::new());
        for side in (0..2 * grid.dimensions()).filter(|side| !grid.periodic_axes()[side / 2]) {
            let (axis, is_upper) = (side / 2, side % 2 == 1);
            let level = corners[side % 2][axis] / grid.spacing()[axis]
                + if is_upper { -INSET } else { INSET };
            let layer = (level - self.cell_center(0)[axis]).round();
            if !(0.0..grid.shape()[axis] as f64).contains(&layer) {
                continue;
            }
            let mut face = grid.array_shape();
            let (strides, steps): (_, Vec<Vector>) =
                ([face[1] * face[2], face[2], 1], face_lattice(grid.dimensions(), axis).collect());
            face[axis] = 1;
            let mouth = |place: usize| {
                let index =
                    [place / (face[1] * face[2]), place / face[2] % face[1], place % face[2]];
                let offset = (0..3).map(|own| index[own] * strides[own]).sum::<usize>()
                    + layer as usize * strides[axis];
                let (cell, mut middle) = (domain.cell_at(offset)?, self.cell_center(offset));
                middle[axis] = level;
                let open =
                    || steps.iter().filter(|&&step| self.wall.contains(middle + step)).count();
                let is_whole = domain.phi()[cell] == 1.0
                    && self.wall.contains(middle + self.wall.askew() * 0.01);
                let share = if is_whole { 1.0 } else { open() as f64 / steps.len() as f64 };
                (share > 0.0).then_some(Mouth { cell, axis, is_upper, share })
            };
            self.threads.run(|| {
                mouths.par_extend((0..face.iter().product()).into_par_iter().filter_map(mouth))
            });
        }
        mouths
    }
}
