//! The grid, its active cells, and fields on them.

pub(crate) mod domain;
pub(crate) mod field;
pub(crate) mod gather;
pub(crate) mod grid;
pub(crate) mod halo;
pub mod interpolation;
pub(crate) mod overlap;
pub(crate) mod profile;
pub(crate) mod sample;
pub(crate) mod seam;
pub(crate) mod sides;
