//! Tells the space round ventricles from their cavities, which a base plane closes.

use rayon::prelude::*;
use ssb_core::{Grid, Point};

use super::sketch::AROUND;
use super::stretches::{Stretch, Stretches};
use crate::error::{Error, require};
use crate::euclid::vector::Vector;
use crate::phase::neighbours::flood;

/// How far below the given plane, in cells, closed cavities are looked for. A plane on a flat base
/// leaves them open by rounding alone.
const DROPS: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 16.0];
/// A cavity has at least this share of the wall's volume. Smaller ones are pockets.
const LEAST_CAVITY: f64 = 0.01;

/// A plane, through a point and at right angles to a direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plane {
    /// Any point on it.
    pub point: Point,
    /// Either of its normals, at any length.
    pub normal: Point,
}

impl Plane {
    /// Its unit normal, and how far along that it lies.
    pub(super) fn normal_and_level(&self) -> Result<(Vector, f64), Error> {
        let normal = Vector::padded(&self.normal)?.unit();
        let normal = normal.ok_or(Error::Invalid("the base plane's normal is zero".to_owned()))?;
        Ok((normal, Vector::padded(&self.point)?.dot(normal)))
    }
}

pub(super) struct Cavities {
    /// For each cell outside the wall, the space that it is in. Zero inside, and in closed pockets.
    pub marks: Vec<u32>,
    pub count: usize,
    /// From the apex to the base.
    pub up: Vector,
    /// The height along `up` at which the cavities were closed.
    pub base: f64,
}

impl Cavities {
    pub fn find(
        grid: &Grid,
        is_wall: &(impl Fn(usize) -> bool + Copy + Sync),
        plane: &Plane,
    ) -> Result<Self, Error> {
        let (normal, level) = plane.normal_and_level()?;
        let height_at = |index: [usize; 3]| Vector(grid.center(index)).dot(normal) - level;
        let (height, [_, ny, nz]) =
            (|offset: usize| height_at(grid.index(offset)), grid.array_shape());
        let wall: Vec<f64> = (0..grid.cells())
            .into_par_iter()
            .filter(|&offset| is_wall(offset))
            .map(height)
            .collect();
        // The apex is on the side that has more of the wall.
        let sign = if 2 * wall.iter().filter(|&&height| height > 0.0).count() > wall.len() {
            -1.0
        } else {
            1.0
        };
        let heights = || wall.iter().map(|height| sign * height);
        let (apex, top) = (
            heights().fold(f64::INFINITY, f64::min),
            heights().fold(f64::NEG_INFINITY, f64::max).min(0.0),
        );
        let cell =
            (0..3).map(|axis| (normal[axis] * grid.spacing()[axis]).abs()).fold(0.0, f64::max);

        let mut best: Option<Self> = None;
        for base in DROPS.map(|drop| top - drop * cell) {
            if best.as_ref().is_some_and(|best| best.count == 2 || top - base > 0.2 * (top - apex))
            {
                break;
            }
            let is_open = |index @ [i, j, k]: [usize; 3]| {
                !is_wall((i * ny + j) * nz + k) && sign * height_at(index) < base
            };
            let (marks, count) =
                mark_spaces(grid, is_open, (LEAST_CAVITY * wall.len() as f64) as usize);
            if best.as_ref().is_none_or(|best| count > best.count) {
                best = Some(Self { marks, count, up: normal * sign, base: base + sign * level });
            }
        }
        let mut found = best.expect("a first plane is always tried");
        require(found.count > 0, "the base plane closes no cavity")?;
        let front: Vec<usize> = (0..grid.cells())
            .into_par_iter()
            .filter(|&offset| {
                found.marks[offset] > 0 && sign * (height(offset) + level) > found.base - 2.0 * cell
            })
            .collect();
        flood(grid, &mut found.marks, front, |offset| !is_wall(offset), |_| {});
        Ok(found)
    }
}

/// Marks the open cells that reach the edge of the grid, and the two largest groups that do not.
fn mark_spaces(
    grid: &Grid,
    is_open: impl Fn([usize; 3]) -> bool + Sync,
    least: usize,
) -> (Vec<u32>, usize) {
    let (stretches, [nx, ny, nz]) = (Stretches::new(grid, is_open), grid.array_shape());
    // The size of each group, or nothing if it reaches the edge.
    let mut sizes = vec![Some(0); stretches.groups];
    for Stretch { row: [i, j], cells, group } in &stretches.all {
        let is_inner =
            *i > 0 && i + 1 < nx && *j > 0 && j + 1 < ny && cells.start > 0 && cells.end < nz;
        sizes[*group] = sizes[*group].filter(|_| is_inner).map(|size| size + cells.len());
    }
    let mut cavities: Vec<usize> =
        (0..sizes.len()).filter(|&group| sizes[group] > Some(least)).collect();
    cavities.sort_by_key(|&group| std::cmp::Reverse(sizes[group]));
    cavities.truncate(2);
    let mut renamed: Vec<u32> =
        sizes.iter().map(|size| if size.is_none() { AROUND } else { 0 }).collect();
    cavities.iter().zip(AROUND + 1..).for_each(|(&group, mark)| renamed[group] = mark);
    let mut marks = vec![0; grid.cells()];
    for Stretch { row: [i, j], cells, group } in stretches.all {
        marks[(i * ny + j) * nz..][cells].fill(renamed[group]);
    }
    (marks, cavities.len())
}
