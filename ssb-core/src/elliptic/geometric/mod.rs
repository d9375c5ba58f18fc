//! The compact operator's elliptic problem, by conjugate gradients with a geometric multigrid cycle.
//!
//! Each rank has its own elements, and the nodes at their corners, on every level. Where ranks overlap, each
//! holds the whole of a *value*, and a part of a *source* or a residual.

pub(crate) mod elements;
mod halving;
mod level;
pub(crate) mod pieces;
pub(crate) mod recycling;
pub(crate) mod scatter;
pub(crate) mod solver;
