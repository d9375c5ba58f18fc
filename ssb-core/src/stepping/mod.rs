//! A problem, and how it is advanced in time.

pub(crate) mod problem;
pub(crate) mod simulation;
pub(crate) mod splitting;
pub(crate) mod step_size;
pub(crate) mod work;
