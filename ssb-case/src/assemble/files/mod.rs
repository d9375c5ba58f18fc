//! The files that a case names, as shapes and values.

mod anatomical;
pub(crate) mod earlier;
pub(crate) mod frame;
pub(crate) mod meshes;
pub(crate) mod original;
pub(crate) mod own;
mod reading;
pub(crate) mod scans;
mod slices;
pub(crate) mod store;
mod table;
mod vectors;
