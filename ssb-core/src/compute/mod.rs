//! What kernels are made of: the two precisions, vectors, FFT plans and threads.

pub(crate) mod arithmetic;
pub(crate) mod cholesky;
pub(crate) mod disjoint_sets;
pub(crate) mod dispatch;
pub mod elementary;
pub(crate) mod lookup;
pub(crate) mod matrix;
pub(crate) mod pack;
pub(crate) mod plans;
pub(crate) mod prefetch;
pub(crate) mod real;
pub(crate) mod rows;
pub(crate) mod sealed;
pub(crate) mod segment;
pub(crate) mod semidefinite;
pub(crate) mod simd;
pub(crate) mod strip;
pub(crate) mod threads;
pub(crate) mod vectors;
