//! Passes over long vectors, on all threads and without allocating.

use std::ops::Range;

use crate::{Real, Simd};

const CHUNK: usize = 1 << 13;

/// Has `work` take each chunk of `cells`, with its part of each `written` vector, which begins at the first
/// of them. Returns the sums of what it returns, which the threads do not change.
///
/// Mark `work` `#[inline(always)]`, so that it gets the processor's own vectors.
pub(crate) fn pass<T: Send, const M: usize, const N: usize>(
    cells: Range<usize>,
    written: [&mut [T]; M],
    work: impl Fn(Range<usize>, [&mut [T]; M]) -> [f64; N] + Sync,
) -> [f64; N] {
    divide(cells, written, &work)
}

fn divide<T: Send, const M: usize, const N: usize>(
    cells: Range<usize>,
    mut written: [&mut [T]; M],
    work: &(impl Fn(Range<usize>, [&mut [T]; M]) -> [f64; N] + Sync),
) -> [f64; N] {
    if cells.len() <= CHUNK {
        return Simd::detect().run(
            #[inline(always)]
            || work(cells, written),
        );
    }
    let half = cells.len().div_ceil(CHUNK) / 2 * CHUNK;
    let lower = std::array::from_fn(|own| written[own].split_off_mut(..half).unwrap_or_default());
    let (low, high) = rayon::join(
        || divide(cells.start..cells.start + half, lower, work),
        || divide(cells.start + half..cells.end, written, work),
    );
    std::array::from_fn(|sum| low[sum] + high[sum])
}

/// Σ `term` over two vectors, in as many sums as vectorize.
#[inline(always)]
pub(crate) fn sum_of<T: Real>(a: &[T], b: &[T], term: impl Fn(T, T) -> T) -> f64 {
    let (mut sums, (a, rest), (b, other)) = ([T::ZERO; 32], a.as_chunks(), b.as_chunks());
    for (a, b) in a.iter().zip(b) {
        let (a, b): (&[T; 32], &[T; 32]) = (a, b);
        for lane in 0..32 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    sums.iter_mut().zip(rest.iter().zip(other)).for_each(|(sum, (&a, &b))| *sum += term(a, b));
    sums.iter().map(|sum| sum.widen()).sum()
}

#[inline(always)]
pub(crate) fn add_scaled<T: Real>(sums: &mut [T], factor: T, values: &[T]) {
    sums.iter_mut().zip(values).for_each(|(sum, &value)| *sum += factor * value);
}

pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    pass::<T, 0, 1>(
        0..a.len(),
        [],
        #[inline(always)]
        |cells, []| [sum_of(&a[cells.clone()], &b[cells], |a, b| a * b)],
    )[0]
}

pub(crate) fn total<T: Real>(values: &[T]) -> f64 {
    pass::<T, 0, 1>(
        0..values.len(),
        [],
        #[inline(always)]
        |cells, []| [sum_of(&values[cells.clone()], &values[cells], |own, _| own)],
    )[0]
}

pub(crate) fn copy<T: Real>(to: &mut [T], from: &[T]) {
    pass(
        0..from.len(),
        [to],
        #[inline(always)]
        |cells, [to]| {
            to.copy_from_slice(&from[cells]);
            []
        },
    );
}
