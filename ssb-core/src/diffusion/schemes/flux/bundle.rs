//! The derivative on a segment of short runs at once, as a product with their common matrix.
//!
//! It is the FFT derivative with endless padding, whose entries are ±1/n, plus a term of rank one that
//! damps the shortest wave. On short runs this is several times quicker than their transforms.

use std::f64::consts::PI;

use fearless_simd::Simd;

use super::runs::PADDING;
use crate::Real;
use crate::compute::sealed::Segment;
use crate::compute::segment::{GROUP, width};
use crate::compute::simd::Kernel;

/// Room for the longest run of either precision, and for a group that starts in its last cell.
const ROOM: usize = 132;
/// It stands for the cell past the end of a run.
pub(super) const NO_CELL: u32 = u32::MAX;

/// From this length on, an FFT is quicker.
pub(super) fn longest<T>() -> usize {
    512 / size_of::<T>()
}

pub(super) struct Bundle<T> {
    /// That of its longest run. It holds that many segments of cells.
    pub len: usize,
    /// For each run, the factor of the term of rank one.
    damping: [T; width::<f32>()],
}

/// The matrix of one axis, by the distance below its diagonal plus [`ROOM`].
pub(super) struct Diagonals<T>([T; 2 * ROOM]);

impl<T: Real> Diagonals<T> {
    pub fn new(spacing: f64) -> Self {
        Self(std::array::from_fn(|index| match index as f64 - ROOM as f64 {
            0.0 => T::ZERO,
            distance => {
                T::of(if distance % 2.0 == 0.0 { 1.0 } else { -1.0 } / (distance * spacing))
            }
        }))
    }
}

impl<T: Real> Bundle<T> {
    /// Appends the cells of up to a segment of `runs` to `cells`, place by place.
    pub fn new(runs: &[Vec<u32>], spacing: f64, cells: &mut Vec<u32>) -> Self {
        let len = runs.iter().map(Vec::len).max().unwrap_or(0);
        let cell = |lane: usize, place: usize| runs.get(lane).and_then(|run| run.get(place));
        for place in 0..len {
            cells.extend(
                (0..width::<T>()).map(|lane| cell(lane, place).copied().unwrap_or(NO_CELL)),
            );
        }
        let damping = |lane: usize| {
            runs.get(lane).map_or(0.0, |run| PI / (spacing * (run.len() + PADDING) as f64))
        };
        Self { len, damping: std::array::from_fn(|lane| T::of(damping(lane))) }
    }
}

pub(super) struct BundlePass<'a, T> {
    pub bundles: &'a [Bundle<T>],
    pub diagonals: &'a Diagonals<T>,
    pub direction: Direction,
    pub cells: &'a [u32],
    pub values: &'a [T],
    /// In the order of `cells`.
    pub results: &'a mut [T],
}

/// Takes the value of each of `cells`. An index past the last gives zero.
#[inline(always)]
pub(super) fn gather<T: Real>(found: &mut [T], values: &[T], cells: &[u32]) {
    // Indices that cannot be out of range let this be one vector gather.
    let Some(last) = values.len().checked_sub(1) else { return found.fill(T::ZERO) };
    for (slot, &cell) in found.iter_mut().zip(cells) {
        let value = values[last.min(cell as usize)];
        *slot = if cell as usize > last { T::ZERO } else { value };
    }
}

impl<T: Real> Kernel for BundlePass<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { bundles, diagonals, direction, mut cells, values, mut results } = self;
        let zero = T::Segment::all(simd, T::ZERO);
        let mut room = [zero; ROOM];
        for Bundle { len, damping } in bundles {
            let own = results.split_off_mut(..len * width::<T>()).expect("there is room");
            gather(own, values, cells.split_off(..own.len()).expect("there are cells"));
            // The inputs are held last first. Their sum alternates in sign, and the first counts as +.
            let (inputs, mut sawtooth) = (&mut room[..*len], zero);
            for (input, place) in inputs.iter_mut().zip(own.rchunks_exact(width::<T>())) {
                *input = Segment::load(simd, place);
                sawtooth = *input - sawtooth;
            }
            let damped = sawtooth * Segment::load(simd, damping);
            let even = if direction == Direction::Forward { damped } else { zero - damped };
            for first in (0..*len).step_by(GROUP) {
                let mut sums = [even, zero - even, even, zero - even];
                let entries = diagonals.0[ROOM + first + 1 - len..ROOM + first + GROUP]
                    .array_windows::<GROUP>();
                for (&input, entries) in inputs.iter().zip(entries) {
                    for index in 0..GROUP {
                        sums[index] = sums[index] + input * Segment::all(simd, entries[index]);
                    }
                }
                for index in (0..GROUP).filter(|index| first + index < *len) {
                    sums[index].store(&mut own[(first + index) * width::<T>()..]);
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// ∂.
    Forward,
    /// −∂ᵀ, which is ∂ again but for the ends of runs.
    Back,
}
