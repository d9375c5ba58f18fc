//! The geometry on its grid, and the fields on it.

pub(crate) mod anatomy;
pub(crate) mod depth;
pub(crate) mod diagnosis;
pub(crate) mod discrete;
mod fields;
pub(crate) mod motion;
mod shape;
