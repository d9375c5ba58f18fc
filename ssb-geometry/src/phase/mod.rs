//! From a shape to φ on a grid.

mod coverage;
mod fill;
pub(crate) mod geometry;
pub(crate) mod moving;
pub(crate) mod neighbours;
pub(crate) mod pieces;
pub(crate) mod portion;
pub(crate) mod sampling;
mod seals;
pub(crate) mod sequence;
mod smooth;
pub(crate) mod survey;
mod wall;
