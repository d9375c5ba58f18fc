//! A case's stimuli.

pub(crate) mod electrodes;
pub(crate) mod events;
pub(crate) mod induction;
pub(super) mod schedule;
mod setting;
pub(crate) mod stimuli;
pub(crate) mod table;
pub(crate) mod train;
pub(crate) mod waveform;
