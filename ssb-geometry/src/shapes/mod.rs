//! What a shape is made of, and its surface.

mod contour;
mod level_set;
pub(crate) mod mask;
pub(crate) mod mesh;
mod primitive;
pub(crate) mod shape;
pub(crate) mod surface;
pub(crate) mod voxels;
