//! The compact operator: diffusion by any tensor field, between a cell and those that touch it.
//!
//! An *element* is the box between 2^d cell centres. Part of D acts along its edges, and the rest through
//! the gradient at its centre (Günter, Yu, Krüger and Lackner 2005). A second pass corrects dispersion, as
//! a consistent mass matrix would. Lengths here are in cells.
//!
//! On cut cells, a state that carries no front takes plain finite volumes, which keep it within its range.

mod bounded;
pub(crate) mod changing;
pub(crate) mod element;
pub(crate) mod material;
pub(crate) mod member;
pub(crate) mod mesh;
pub(crate) mod operator;
pub(crate) mod scheme;
pub(crate) mod star;
pub(crate) mod stencil;
pub(crate) mod sweep;
