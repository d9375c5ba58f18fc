//! The output folder. docs/outputs.md describes its layout.

pub(crate) mod background;
mod beats;
pub(crate) mod checkpoints;
mod easel;
mod fibers;
pub(crate) mod fields;
pub(crate) mod findings;
pub(crate) mod folder;
pub(crate) mod layout;
pub(crate) mod recorder;
pub(crate) mod report;
pub(crate) mod results;
pub(crate) mod summary;
