//! One thread's part of the three convolutions.

use fearless_simd::Simd;

use super::plan::{Across, Column, Piece, Plan, Within};
use crate::Real;
use crate::compute::sealed::Segment;
use crate::compute::segment::{GROUP, convolve, width};
use crate::compute::simd::Kernel;

/// One thread's buffers.
pub(super) struct Scratch<T: Real> {
    pub column: Aligned<T>,
    pub rows: Aligned<T>,
}

/// Values whose first starts a cache line.
pub(super) struct Aligned<T>(Vec<T>);

impl<T: Real> Aligned<T> {
    const LINE: usize = 64;

    pub fn new() -> Self {
        Self(vec![T::ZERO; Self::LINE])
    }

    /// New room is NaN, so that reading it unset shows.
    pub fn reserve(&mut self, length: usize) {
        self.0.resize(self.0.len().max(length + Self::LINE), T::of(f64::NAN));
    }

    #[inline(always)]
    pub fn values(&mut self) -> &mut [T] {
        let skipped = self.0.as_ptr().align_offset(Self::LINE).min(Self::LINE);
        &mut self.0[skipped..]
    }
}

impl<T: Real> Source<'_, T> {
    #[inline(always)]
    fn load<S: Simd>(
        &self,
        simd: S,
        Piece { cell, lanes: [low, high], .. }: Piece,
    ) -> T::Segment<S> {
        let first = (cell as usize).wrapping_sub(low.into());
        let whole = |row| <[T]>::get(row, first..).and_then(|row| row.get(..width::<T>()));
        if let Some(values) = whole(self.values).filter(|_| self.weights.is_empty()) {
            return T::Segment::load(simd, values).within(simd, low, high);
        }
        let Some((values, weights)) = whole(self.values).zip(whole(self.weights)) else {
            return Segment::load(simd, &self.load_at_edge(cell as usize, low.into()..high.into()));
        };
        let values = T::Segment::load(simd, values) - Segment::all(simd, self.shift);
        (T::Segment::load(simd, weights) * values).within(simd, low, high)
    }

    #[cold]
    fn load_at_edge(&self, first: usize, lanes: std::ops::Range<usize>) -> [T; width::<f32>()] {
        let mut segment = [T::ZERO; _];
        for (value, cell) in segment[lanes].iter_mut().zip(first..) {
            *value = *self.weights.get(cell).unwrap_or(&T::ONE) * (self.values[cell] - self.shift);
        }
        segment
    }
}

/// The items of a group from `first` on, where the last of all stands in for those that are missing.
#[inline(always)]
fn group(first: usize, count: usize) -> [usize; GROUP] {
    let item = |index: usize| (first + index).min(count - 1);
    [item(0), item(1), item(2), item(3)]
}

/// Stores the result round each of `centers` in `results`, at the `place` for its index.
#[inline(always)]
fn convolve_column<T: Real, S: Simd>(
    simd: S,
    column: &[T],
    centers: &[u32],
    taps: &[T],
    results: &mut [T],
    place: impl Fn(usize) -> usize,
) {
    for first in (0..centers.len()).step_by(GROUP) {
        let (items @ [a, b, c, d], start) =
            (group(first, centers.len()), |item: usize| centers[item] as usize * width::<T>());
        let sums =
            convolve(simd, column, [start(a), start(b), start(c), start(d)], width::<T>(), taps);
        for index in 0..GROUP {
            sums[index].flushed(simd).store(&mut results[place(items[index])..]);
        }
    }
}

pub(super) struct AcrossPass<'a, T: Real> {
    pub task: &'a Across,
    pub taps: &'a [T],
    pub source: &'a Source<'a, T>,
    pub results: &'a mut [T],
    pub scratch: &'a mut Scratch<T>,
}

impl<T: Real> Kernel for AcrossPass<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { task, taps, source, results, scratch } = self;
        let column = scratch.column.values();
        for Column { inputs, outputs } in &task.columns {
            let (mut end, mut segment) = (0, T::Segment::all(simd, T::ZERO));
            for &piece in &task.pieces[inputs.clone()] {
                let part = source.load(simd, piece).flushed(simd);
                (segment, end) =
                    if piece.is_added { (segment + part, end) } else { (part, end + width::<T>()) };
                segment.store(&mut column[end - width::<T>()..]);
            }
            let place = |item: usize| (outputs.start + item) * width::<T>();
            convolve_column(simd, column, &task.centers[outputs.clone()], taps, results, place);
        }
    }
}

pub(super) struct WithinPass<'a, T: Real> {
    pub plan: &'a Plan,
    pub task: &'a Within,
    pub taps: &'a [Vec<T>; 3],
    pub work: &'a [T],
    pub target: Target<'a, T>,
    pub scratch: &'a mut Scratch<T>,
}

impl<T: Real> Kernel for WithinPass<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { plan, task, taps, work, target: Target { values, gains, shift }, scratch } =
            self;
        let (column, rows) = (scratch.column.values(), scratch.rows.values());
        for Column { inputs, outputs } in &task.columns {
            for (slot, &at) in
                column.chunks_exact_mut(width::<T>()).zip(&task.segments[inputs.clone()])
            {
                T::Segment::load(simd, &work[at as usize * width::<T>()..]).store(slot);
            }
            let place = |item: usize| task.places[outputs.start + item] as usize;
            convolve_column(simd, column, &task.centers[outputs.clone()], &taps[1], rows, place);
        }
        let (line, margin) = (plan.lines[2], plan.margin());
        for row in rows.chunks_exact_mut(plan.row_length()).take(task.rows) {
            let end = margin + line.cells;
            if line.is_periodic {
                row.copy_within(margin..margin + line.reach, end);
                row.copy_within(end - line.reach..end, margin - line.reach);
            } else {
                row[..margin].fill(T::ZERO);
                row[end..][..margin].fill(T::ZERO);
            }
        }
        // A stretch that ends early spills into the next, which then overwrites it.
        for first in (0..task.stretches.len()).step_by(GROUP) {
            let (items @ [a, b, c, d], start) =
                (group(first, task.stretches.len()), |item: usize| {
                    task.stretches[item].place as usize
                });
            let sums = convolve(simd, rows, [start(a), start(b), start(c), start(d)], 1, &taps[2]);
            for index in 0..GROUP {
                let cell = task.stretches[items[index]].cell as usize;
                if cell + width::<T>() <= values.len() {
                    (T::Segment::all(simd, shift)
                        + T::Segment::load(simd, &gains[cell..]) * sums[index])
                        .store(&mut values[cell..]);
                } else {
                    sums[index].store(column);
                    store_at_edge(&mut values[cell..], &gains[cell..], shift, column);
                }
            }
        }
    }
}

#[cold]
fn store_at_edge<T: Real>(values: &mut [T], gains: &[T], shift: T, sums: &[T]) {
    for ((value, &gain), &sum) in values.iter_mut().zip(gains).zip(sums) {
        *value = shift + gain * sum;
    }
}

/// The field to diffuse: `weights · (values − shift)` on the active cells, and zero elsewhere.
/// With no weights, it is the values themselves.
pub(crate) struct Source<'a, T> {
    pub values: &'a [T],
    pub weights: &'a [T],
    pub shift: T,
}

/// Where `shift + gains · result` is written.
pub(crate) struct Target<'a, T> {
    pub values: &'a mut [T],
    pub gains: &'a [T],
    pub shift: T,
}
