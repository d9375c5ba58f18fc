//! A mask whose voxels lie along the axes.

use ndarray::{ArrayView3, Axis};

use crate::euclid::affine::Affine;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

/// Scans state their axes to about six digits.
const ROUNDING: f64 = 1e-6;

pub(crate) struct Voxels<'a> {
    /// Each index rises along its own axis.
    pub inside: ArrayView3<'a, bool>,
    /// The lowest corner of the first voxel.
    pub start: Vector,
    pub size: Vector,
    /// Nothing beyond this is inside.
    pub crop: Bounds,
}

impl Voxels<'_> {
    /// `None` unless `map` keeps each of the first `dimensions` axes along one of them.
    pub fn moved(self, map: &Affine, dimensions: usize) -> Option<Self> {
        let mut order = [0, 1, 2];
        let (mut inside, mut start, mut size) = (self.inside, map.apply(self.start), self.size);
        for from in 0..dimensions {
            let step = map.linear(Vector::along(from) * self.size[from]);
            let is_along = |to: &usize| {
                (step - Vector::along(*to) * step[*to]).length() < ROUNDING * step.length()
            };
            let to = (0..dimensions).find(is_along)?;
            (order[to], size[to]) = (from, step[to].abs());
            if step[to] < 0.0 {
                start[to] += step[to] * inside.shape()[from] as f64;
                inside.invert_axis(Axis(from));
            }
        }
        Some(Self { inside: inside.permuted_axes(order), start, size, crop: map.bounds(self.crop) })
    }
}
