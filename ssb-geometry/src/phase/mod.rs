//! From a shape to φ on a grid.

pub(crate) mod bath;
pub(crate) mod bridges;
mod coverage;
pub(crate) mod cut;
mod elements;
mod fill;
pub(crate) mod geometry;
mod insulators;
mod mouths;
pub(crate) mod moving;
pub(crate) mod neighbours;
mod partitions;
pub(crate) mod patches;
pub(crate) mod pieces;
pub(crate) mod portion;
mod refined;
pub(crate) mod sampling;
mod seals;
pub(crate) mod sequence;
pub(crate) mod shell;
mod sight;
mod smooth;
pub(crate) mod survey;
mod wall;
