//! Values that come from a file, as functions of position.

pub(crate) mod patchy;
pub(crate) mod readings;
pub(crate) mod sampled;
