//! A case's stimuli.

pub(crate) mod additions;
pub(crate) mod plan;
pub(super) mod schedule;
pub(crate) mod stimuli;
pub(crate) mod waveform;
