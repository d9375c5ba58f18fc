//! Vectors, boxes, facets and maps between them.

pub(crate) mod affine;
pub(crate) mod bounds;
pub(crate) mod facet;
pub(crate) mod lattice;
pub(crate) mod placement;
pub(crate) mod tree;
pub(crate) mod vector;
