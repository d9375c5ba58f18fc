//! The output folder. docs/outputs.md describes its layout.

mod fibers;
pub(crate) mod fields;
pub(crate) mod folder;
pub(crate) mod recorder;
pub(crate) mod summary;
