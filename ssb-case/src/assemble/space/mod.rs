//! The geometry on its grid, and the fields on it.

pub(crate) mod anatomy;
pub(crate) mod diagnosis;
pub(crate) mod discrete;
pub(crate) mod electrodes;
pub(crate) mod fibrosis;
mod fields;
mod landmarks;
pub(crate) mod late;
pub(crate) mod motion;
mod sampled;
pub(crate) mod shape;
pub(crate) mod sharpness;
