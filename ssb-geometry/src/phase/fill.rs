//! Puts a wall on the cells of a grid. All lengths here are in cells.

use ndarray::{Array3, ArrayViewMut3, Axis};
use ssb_core::Grid;

use super::coverage::{CELL_RADIUS, flat_share, rough_share, share};
use super::cut::UNDECIDED;
use super::sampling::Plan;
use super::wall::Wall;
use crate::Smoothing;
use crate::euclid::vector::Vector;

/// Blocks of up to this many cells are done one cell at a time.
const LEAF_CELLS: usize = 32;

/// On a wall with more facets, the errors of a rough share average out.
const MANY_FACETS: usize = 1_000_000;

#[derive(Clone, Copy)]
struct Sample {
    center: Vector,
    distance: f64,
    is_inside: bool,
}

struct Filler<'a> {
    wall: &'a Wall,
    smoothing: Smoothing,
    /// A cell that is further from the wall is 0 or 1.
    reach: f64,
}

/// φ itself for `Distance`, and otherwise the covered share of each cell, or of each element. For `Sharp`
/// it is only what the cutting starts from.
pub(crate) fn sample_cells(wall: &Wall, grid: &Grid, plan: &Plan) -> Array3<f64> {
    let mut phi = Array3::zeros(grid.array_shape());
    sample_into(phi.view_mut(), wall, grid, plan);
    phi
}

/// The same for [`Smoothing::Sharp`], on any wall.
pub(crate) fn sample_for_cutting(wall: &Wall, grid: &Grid) -> Array3<f64> {
    let (mut shares, first) =
        (Array3::zeros(grid.array_shape()), Vector(grid.center([0; 3])).over(wall.spacing()));
    Filler { wall, smoothing: Smoothing::Sharp, reach: CELL_RADIUS }.fill(shares.view_mut(), first);
    shares
}

/// The share of each box of a cell's size that `wall` holds, where the first has its centre at `first`.
pub(crate) fn sample_shares(wall: &Wall, grid: &Grid, first: Vector) -> Array3<f64> {
    let mut shares = Array3::zeros(grid.array_shape());
    Filler { wall, smoothing: Smoothing::Elements, reach: CELL_RADIUS }
        .fill(shares.view_mut(), first);
    shares
}

/// The same into `zeros`, which has the shape of `grid`.
pub(crate) fn sample_into(zeros: ArrayViewMut3<f64>, wall: &Wall, grid: &Grid, plan: &Plan) {
    let _span = tracing::info_span!("sample phi").entered();
    if plan.smoothing == Smoothing::Sharp && wall.shape().voxels().is_some() {
        return;
    }
    let reach = match plan.smoothing {
        // From these distances on, φ is within 1e-16, or 1e-8, of 0 or 1.
        Smoothing::Distance { cells } => cells * if plan.is_whole_box { 6.1 } else { 4.0 },
        _ => CELL_RADIUS,
    };
    let is_shifted =
        |axis: usize| plan.smoothing == Smoothing::Elements && axis < grid.dimensions();
    let first = Vector(grid.center([0; 3])).over(wall.spacing())
        + Vector::from_fn(|axis| if is_shifted(axis) { 0.5 } else { 0.0 });
    Filler { wall, smoothing: plan.smoothing, reach }.fill(zeros, first);
}

impl Filler<'_> {
    /// Halves the block until its parts are clear of the wall, so the cost follows the wall's area.
    fn fill(&self, mut block: ArrayViewMut3<f64>, first: Vector) {
        let half = Vector::from_fn(|axis| (block.shape()[axis] - 1) as f64 / 2.0);
        let clearance = self.reach + half.length();
        if self.wall.nearest(first + half, clearance).is_none() {
            // Memory that is never written stays free.
            if self.wall.side(first + half, clearance) {
                block.fill(1.0);
            }
        } else if block.len() <= LEAF_CELLS {
            let mut last: Option<Sample> = None;
            for ((i, j, k), value) in block.indexed_iter_mut() {
                let sample = self.sample(first + Vector([i, j, k].map(|index| index as f64)), last);
                *value = self.value(sample);
                last = Some(sample);
            }
        } else {
            let axis = (0..3).rev().max_by_key(|&axis| block.shape()[axis]).unwrap_or(0);
            let middle = block.shape()[axis] / 2;
            let (low, high) = block.split_at(Axis(axis), middle);
            let second = first + Vector::along(axis) * middle as f64;
            rayon::join(|| self.fill(low, first), || self.fill(high, second));
        }
    }

    fn sample(&self, center: Vector, last: Option<Sample>) -> Sample {
        let step = |last: &Sample| (last.center - center).length();
        let reach =
            last.map_or(self.reach, |last| self.reach.min(last.distance + step(&last) + 1e-6));
        let distance = self.wall.distance(center, reach);
        // Two cells are on one side if the spaces that are clear round them overlap well.
        let known = last.filter(|last| last.distance + distance > step(last) + 0.7);
        let is_inside =
            known.map_or_else(|| self.wall.side(center, distance), |last| last.is_inside);
        Sample { center, distance, is_inside }
    }

    fn value(&self, Sample { center, distance, is_inside }: Sample) -> f64 {
        let may_be_flat = self.smoothing == Smoothing::Elements && distance < self.reach;
        if let Some(share) = may_be_flat.then(|| flat_share(self.wall, center)).flatten() {
            return share;
        }
        match self.smoothing {
            _ if distance >= self.reach => f64::from(is_inside),
            Smoothing::Sharp => UNDECIDED,
            Smoothing::Distance { cells } => {
                libm::erfc(if is_inside { -distance } else { distance } / cells) / 2.0
            }
            _ if self.wall.facets().len() > MANY_FACETS => {
                rough_share(center, self.wall.dimensions(), |point| self.wall.contains(point))
            }
            _ => share(center, self.wall.dimensions(), |point| self.wall.contains(point)),
        }
    }
}
