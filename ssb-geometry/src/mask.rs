use ndarray::Array3;

use crate::bounds::Bounds;
use crate::error::{Error, require};
use crate::surface::Surface;
use crate::vector::Vector;

/// Pixels or voxels, each of them inside or outside, with the first one's corner at the origin.
#[derive(Debug, Clone)]
pub struct Mask {
    inside: Array3<bool>,
    /// The size of a voxel, which is one on the axes that the mask lacks.
    voxel: Vector,
    dimensions: usize,
}

impl Mask {
    /// `inside` is indexed `[x, y, z]`, and `voxel` gives a size for each axis that the mask has.
    pub fn new(inside: Array3<bool>, voxel: &[f64]) -> Result<Self, Error> {
        let dimensions = voxel.len();
        let padded = Vector::padded(voxel)?;
        require(voxel.iter().all(|&size| size > 0.0), "the size of a pixel is positive")?;
        require(
            inside.shape()[dimensions..].iter().all(|&n| n == 1),
            "a mask needs a size for each axis",
        )?;
        let voxel = Vector::from_fn(|axis| if axis < dimensions { padded[axis] } else { 1.0 });
        Ok(Self { inside, voxel, dimensions })
    }

    pub(crate) fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub(crate) fn contains(&self, point: Vector) -> bool {
        let index = point.over(self.voxel).0;
        index.iter().all(|&i| i >= 0.0) && self.inside.get(index.map(|i| i as usize)) == Some(&true)
    }

    fn voxels(&self) -> impl Iterator<Item = [usize; 3]> {
        self.inside.indexed_iter().filter(|(_, inside)| **inside).map(|((i, j, k), _)| [i, j, k])
    }

    fn voxel_bounds(&self, index: [usize; 3]) -> Bounds {
        let corner = |upper: bool| {
            Vector::from_fn(|axis| {
                (index[axis] + usize::from(upper && axis < self.dimensions)) as f64
            })
            .times(self.voxel)
        };
        Bounds { min: corner(false), max: corner(true) }
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.voxels().fold(Bounds::EMPTY, |bounds, index| bounds.union(self.voxel_bounds(index)))
    }

    /// All voxels, inside or not.
    pub(crate) fn frame(&self) -> Bounds {
        let last = [0, 1, 2].map(|axis| self.inside.shape()[axis].saturating_sub(1));
        self.voxel_bounds([0; 3]).union(self.voxel_bounds(last))
    }

    pub(crate) fn trace(&self, surface: &mut Surface) {
        for index in self.voxels() {
            for (axis, is_upper) in
                (0..self.dimensions).flat_map(|axis| [(axis, false), (axis, true)])
            {
                let mut beyond = index;
                beyond[axis] = beyond[axis].wrapping_add_signed(if is_upper { 1 } else { -1 });
                if self.inside.get(beyond) != Some(&true) {
                    surface.add_face(self.voxel_bounds(index), axis, is_upper);
                }
            }
        }
    }
}
