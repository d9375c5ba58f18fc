//! Taking a run from stop to stop.

pub(crate) mod journal;
mod lattice;
pub(crate) mod protocol;
pub(crate) mod sampler;
pub(crate) mod stepper;
