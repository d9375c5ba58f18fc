//! Parts of the tissue, in which a stimulus acts or a model holds.

mod conduction;
pub(crate) mod cover;
pub(super) mod points;
mod purkinje;
pub(crate) mod region;
pub(super) mod roots;
