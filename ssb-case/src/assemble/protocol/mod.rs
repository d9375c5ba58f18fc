//! A case's stimuli.

pub(crate) mod plan;
mod schedule;
pub(crate) mod stimuli;
pub(crate) mod waveform;
