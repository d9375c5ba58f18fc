//! Part of a shape on a finer grid.

use std::collections::BTreeSet;

use ndarray::{Array3, s};
use rayon::prelude::*;
use ssb_core::{Nesting, Ranks};

use super::fill::sample_into;
use super::sampling::Plan;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;
use crate::{Error, Geometry, Sampling, Shape, Smoothing};

/// The side of the tiles that are sampled, in cells.
const TILE: usize = 16;
/// The cells beyond a patch that cutting looks at.
const MARGIN: f64 = 3.0;

impl Geometry {
    /// The cells that `nesting` holds, of the grid that `shape` would have by this finer `sampling`. Every rank
    /// builds all of it.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    #[doc(hidden)]
    pub fn patch(
        &self,
        shape: &Shape,
        sampling: &Sampling,
        nesting: &Nesting,
    ) -> Result<Self, Error> {
        let mut plan = Plan::new(shape, sampling)?;
        let (spacing, dimensions) = (plan.lattice.spacing, shape.dimensions());
        let (ratio, wall) = (self.wall.spacing().over(spacing), self.wall.bounds());
        let whole =
            plan.tightened(Bounds { min: wall.min.times(ratio), max: wall.max.times(ratio) });
        let half =
            Vector::from_fn(
                |axis| if axis < dimensions { ratio[axis] / 2.0 + MARGIN } else { 0.0 },
            );
        let round = |point| {
            let center = Vector(point).over(spacing);
            Bounds { min: center - half, max: center + half }
        };
        let (reach, mut bounds) =
            (nesting.reach().map(round).reduce(Bounds::union).ok_or(Error::Empty)?, whole);
        for axis in (0..dimensions).filter(|&axis| !sampling.periodic[axis]) {
            // The whole grid is centred on the shape, and whole cells lie between these bounds.
            let cells = (whole.size()[axis] - 1e-3).ceil();
            let start = whole.center()[axis] - cells / 2.0;
            bounds.min[axis] = start + (reach.min[axis] - start).floor().clamp(0.0, cells);
            bounds.max[axis] = start + (reach.max[axis] - start).ceil().clamp(0.0, cells);
        }
        plan.bounds = plan.bounds.intersection(bounds.grown(2.0 * MARGIN));
        let mut fine = Self::traced(shape, &plan, |_| bounds, &self.threads)?;
        let grid = *fine.grid();
        let (first, shape) = (Vector(grid.center([0; 3])).over(spacing), grid.array_shape());
        let mut tiles = BTreeSet::new();
        for Bounds { min, max } in nesting.reach().map(round) {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                let tile =
                    |place: f64| ((place - first[axis]) as usize).min(shape[axis] - 1) / TILE;
                tile(min[axis])..=tile(max[axis])
            });
            for (i, j) in x.flat_map(|i| y.clone().map(move |j| (i, j))) {
                tiles.extend(z.clone().map(|k| [i, j, k]));
            }
        }
        let ranges = |tile: [usize; 3]| {
            [0, 1, 2].map(|a| TILE * tile[a]..shape[a].min(TILE * (tile[a] + 1)))
        };
        // Elements lie half a cell up from their first corners.
        let trim = |values: &mut Array3<f64>, shift: f64| {
            let lift =
                Vector::from_fn(|axis| if axis < dimensions { shift * spacing[axis] } else { 0.0 });
            ndarray::Zip::indexed(values).par_for_each(|(i, j, k), value| {
                if *value != 0.0 && !nesting.holds((Vector(grid.center([i, j, k])) + lift).0) {
                    *value = 0.0;
                }
            })
        };
        let sample = |tile: [usize; 3]| {
            let [x, y, z] = ranges(tile);
            let window = grid.window(0, x).window(1, y).window(2, z);
            let mut samples = Array3::zeros(window.array_shape());
            sample_into(samples.view_mut(), &fine.wall, &window, &plan);
            (tile, samples)
        };
        let mut samples = Array3::zeros(shape);
        for (tile, values) in
            self.threads.run(|| tiles.into_par_iter().map(sample).collect::<Vec<_>>())
        {
            let [x, y, z] = ranges(tile);
            samples.slice_mut(s![x, y, z]).assign(&values);
        }
        if plan.smoothing == Smoothing::Elements {
            self.threads.run(|| trim(&mut samples, 0.5));
        }
        fine.fill(samples, grid, 0..shape[0], &Ranks::default());
        if plan.smoothing == Smoothing::Sharp {
            self.threads.run(|| trim(&mut fine.phi, 0.0));
        }
        Ok(fine)
    }
}
