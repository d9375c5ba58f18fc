//! What is done with a case besides stepping it, and with one cell.

pub(crate) mod cell;
pub(crate) mod check;
pub(crate) mod columns;
pub(crate) mod converge;
pub(crate) mod eikonal;
pub(crate) mod fit;
pub(crate) mod geometry;
pub(crate) mod induction;
mod log;
pub(crate) mod sweep;
pub(crate) mod tortuosity;
