use ssb_core::Point;

use super::affine::Affine;
use super::vector::Vector;
use crate::error::{Error, require};

/// Where the voxels of a scan lie.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(alias = "affine", alias = "voxel to world")]
pub struct Placement {
    /// The centre of the first voxel.
    pub origin: Point,
    /// The step to the next voxel, for each index.
    pub steps: [Point; 3],
}

impl Placement {
    /// Voxels of this size along the axes, with the first one's corner at zero.
    pub fn aligned(voxel: Point) -> Self {
        let step = |axis: usize| (Vector::along(axis) * voxel[axis]).0;
        Self { origin: voxel.map(|size| size / 2.0), steps: [0, 1, 2].map(step) }
    }

    /// The size of a voxel along each index.
    pub fn voxel(&self) -> Point {
        self.steps.map(|step| Vector(step).length())
    }

    /// The same, with every coordinate multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        let scale = |point: Point| point.map(|x| x * factor);
        Self { origin: scale(self.origin), steps: self.steps.map(scale) }
    }

    /// The same, moved by `offset`.
    pub fn translated(&self, offset: Point) -> Self {
        self.moved(Affine::translation(Vector(offset)))
    }

    /// The same, turned right-handed about `axis` through `center`. An axis of zero turns nothing.
    pub fn rotated(&self, degrees: f64, axis: Point, center: Point) -> Self {
        let turn = |axis| Affine::rotation(Vector(center), axis, degrees.to_radians());
        Vector(axis).unit().map_or(*self, |axis| self.moved(turn(axis)))
    }

    fn moved(&self, map: Affine) -> Self {
        let steps = self.steps.map(|step| map.linear(Vector(step)).0);
        Self { origin: map.apply(Vector(self.origin)).0, steps }
    }

    /// The point at these `indices`, which need not be whole.
    pub fn point(&self, indices: Point) -> Point {
        Affine::new(self.steps.map(Vector), Vector(self.origin)).apply(Vector(indices)).0
    }

    /// From indices to points, in the first `dimensions` axes.
    pub(crate) fn map(&self, dimensions: usize) -> Result<Affine, Error> {
        let column = |axis: usize| {
            if axis < dimensions {
                Vector::padded(&self.steps[axis][..dimensions])
            } else {
                Ok(Vector::along(axis))
            }
        };
        let columns = [column(0)?, column(1)?, column(2)?];
        let map = Affine::new(columns, Vector::padded(&self.origin[..dimensions])?);
        let square: f64 = columns.iter().map(|column| column.length()).product();
        require(
            square > 1e-90 && map.swelling(3) > 1e-3 * square,
            "its voxels have no size, or their axes are parallel",
        )?;
        Ok(map)
    }
}
