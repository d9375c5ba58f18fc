//! The terms that a step is made of. A new one has a file here, and a line in `list.rs`.

mod bidomain;
mod coupled;
mod diffusion;
pub(crate) mod draft;
mod explicit;
pub(crate) mod list;
mod motion;
mod reactions;
pub(crate) mod term;
mod thickened;
pub(crate) mod work;
