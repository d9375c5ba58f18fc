//! From a shape to φ on a grid.

pub(crate) mod bath;
pub(crate) mod bridges;
mod coverage;
pub(crate) mod cut;
mod fill;
pub(crate) mod geometry;
mod insulators;
mod mouths;
pub(crate) mod moving;
pub(crate) mod neighbours;
mod partitions;
mod patches;
pub(crate) mod pieces;
pub(crate) mod portion;
mod refined;
pub(crate) mod sampling;
mod seals;
pub(crate) mod sequence;
mod sight;
mod smooth;
pub(crate) mod survey;
mod wall;
