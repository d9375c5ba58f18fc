//! Compartments, surfaces, drift and phase separation on cut cells, in implicit steps of the whole equation.
//!
//! None of these may be split from diffusion. What drift or a surface brings to a cell at the wall, diffusion carries
//! off at once, so split steps would have to be as short as explicit ones.

mod content;
pub(crate) mod drift;
pub(crate) mod interface;
pub(crate) mod law;
mod links;
pub(crate) mod member;
pub(crate) mod phases;
mod solve;
pub(crate) mod step;
pub(crate) mod system;
pub(crate) mod wetting;
