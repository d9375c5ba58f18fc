//! What each precision has that other crates cannot name, which seals `Real`.

use std::ops::{Add, Mul, Sub};

use fearless_simd::Simd;

use super::plans::Planner;

pub trait Sealed: bytemuck::Pod {
    type Segment<S: Simd>: Segment<Self, S>;

    fn planner() -> Box<dyn Planner<Self>>;
}

/// One place on each of a vector's worth of lines.
pub trait Segment<T, S>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn all(simd: S, value: T) -> Self;

    /// From the start of `values`.
    fn load(simd: S, values: &[T]) -> Self;

    fn store(self, values: &mut [T]);

    /// Zero but for the lanes from `low` to before `high`.
    fn within(self, simd: S, low: u8, high: u8) -> Self;

    /// Zero where it would turn subnormal, and so slow, in the next product.
    fn flushed(self, simd: S) -> Self;
}
