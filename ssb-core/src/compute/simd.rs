use std::ops::{Deref, DerefMut};

use fearless_simd::{Level, dispatch};

use crate::Real;

/// The number of cells in a block. It is tuned, so rely on the name and not on the value.
pub const LANES: usize = 256;

/// One value for each cell of a block. The fixed length lets loops over it vectorize whole.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
#[doc(alias = "block", alias = "SIMD")]
pub struct Lanes<T>(pub [T; LANES]);

impl<T: Real> Lanes<T> {
    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    /// `count` rows of zeros.
    pub fn rows(count: usize) -> Vec<Self> {
        vec![Self::splat(T::ZERO); count]
    }
}

impl<T> Deref for Lanes<T> {
    type Target = [T; LANES];

    #[inline(always)]
    fn deref(&self) -> &[T; LANES] {
        &self.0
    }
}

impl<T> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T; LANES] {
        &mut self.0
    }
}

/// A set of vector instructions that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct Simd(Level);

impl Simd {
    /// The widest set.
    pub fn detect() -> Self {
        Self(Level::new())
    }

    /// Every set, narrowest first, for checking a kernel on each.
    pub fn all() -> Vec<Self> {
        let widest = Level::new();
        let mut levels = vec![Level::baseline()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(widest.as_sse4_2().map(Level::Sse4_2));
            levels.extend(widest.as_avx2().map(Level::Avx2));
        }
        levels.push(widest);
        levels.into_iter().map(Self).collect()
    }

    /// Runs `kernel`, compiled for this set.
    ///
    /// Only inlined code is recompiled: mark the closure, and what it calls, `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        dispatch!(self.0, _simd => kernel())
    }

    #[inline(always)]
    pub(crate) fn run_explicit(self, kernel: impl Kernel) {
        dispatch!(self.0, simd => kernel.run(simd));
    }
}

/// A loop on explicit vectors. Mark `run`, and what it calls, `#[inline(always)]`.
pub(crate) trait Kernel {
    fn run<S: fearless_simd::Simd>(self, simd: S);
}
