//! The geometry on its grid, and the fields on it.

pub(crate) mod diagnosis;
pub(crate) mod directions;
pub(crate) mod discrete;
pub(crate) mod electrodes;
pub(crate) mod fibrosis;
pub(crate) mod fields;
pub(crate) mod landmarks;
pub(crate) mod motion;
pub(super) mod obstacles;
mod part;
mod patch;
mod sampled;
pub(super) mod separation;
pub(crate) mod shape;
mod values;
