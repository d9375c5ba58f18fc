//! Linear interpolation in a table of many columns, for a block of cells.
//!
//! A cell reads a vector's worth of columns at once. A square of those is then transposed into rows, which is
//! several times faster than a gather for each column.

use std::sync::Arc;

use fearless_simd::Simd;

use super::sealed::Segment;
use super::segment::width;
use super::simd::Kernel;
use crate::{LANES, Lanes, Real};

/// Columns of values at even intervals. Clones share their storage.
#[derive(Clone)]
pub struct Lookup<T> {
    /// For each group of columns, a vector of their values at each end of an interval.
    entries: Arc<[Lanes<T>]>,
    intervals: usize,
    simd: crate::Simd,
}

impl<T: Real> Lookup<T> {
    /// Each of the `columns` has a value at both ends of each interval, whose count is a power of two.
    pub fn new(columns: &[Vec<f64>]) -> Self {
        let intervals = columns.first().map_or(1, |values| values.len() - 1);
        let count = columns.len().div_ceil(width::<T>()) * (intervals + 1) * width::<T>();
        let mut entries = Lanes::rows(count.div_ceil(LANES));
        for (column, values) in columns.iter().enumerate() {
            for (end, &value) in values.iter().enumerate() {
                let place = (column / width::<T>() * (intervals + 1) + end) * width::<T>()
                    + column % width::<T>();
                entries[place / LANES][place % LANES] = T::of(value);
            }
        }
        Self { entries: entries.into(), intervals, simd: crate::Simd::detect() }
    }

    /// Fills a row for each column. A lane lies at its share of its interval, which wraps round.
    pub fn read(&self, intervals: &[u32; LANES], shares: &Lanes<T>, rows: &mut [Lanes<T>]) {
        self.simd.run_explicit(Read { table: self, intervals, shares, rows });
    }
}

struct Read<'a, T> {
    table: &'a Lookup<T>,
    intervals: &'a [u32; LANES],
    shares: &'a Lanes<T>,
    rows: &'a mut [Lanes<T>],
}

/// One of the rounds that transpose the first `width` vectors.
#[inline(always)]
fn shuffle<T, S, V: Segment<T, S>>(from: &[V; 16], to: &mut [V; 16]) {
    let half = width::<T>() / 2;
    for index in 0..half {
        to[2 * index] = from[index].zipped_low(from[index + half]);
        to[2 * index + 1] = from[index].zipped_high(from[index + half]);
    }
}

impl<T: Real> Kernel for Read<'_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { table, intervals, shares, rows } = self;
        let (width, zero) = (width::<T>(), T::Segment::<S>::all(simd, T::ZERO));
        let (mut square, mut other) = ([zero; 16], [zero; 16]);
        for (group, rows) in rows.chunks_mut(width).enumerate() {
            for first in (0..LANES).step_by(width) {
                for cell in 0..width {
                    let interval = intervals[first + cell] as usize & (table.intervals - 1);
                    let low = (group * (table.intervals + 1) + interval) * width;
                    let start = T::Segment::load(simd, &table.entries[low / LANES][low % LANES..]);
                    let high = low + width;
                    let end = T::Segment::load(simd, &table.entries[high / LANES][high % LANES..]);
                    square[cell] =
                        start + T::Segment::all(simd, shares[first + cell]) * (end - start);
                }
                shuffle::<T, S, _>(&square, &mut other);
                shuffle::<T, S, _>(&other, &mut square);
                shuffle::<T, S, _>(&square, &mut other);
                if width == 16 {
                    shuffle::<T, S, _>(&other, &mut square);
                }
                let columns = if width == 16 { &square } else { &other };
                // An iterator over vectors would take them apart.
                for column in 0..rows.len() {
                    columns[column].store(&mut rows[column][first..]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Real>() {
        let column = |index: usize| {
            (0..=64).map(|place| f64::from(place * place) + 5000.0 * index as f64).collect()
        };
        let mut table = Lookup::<T>::new(&(0..19).map(column).collect::<Vec<_>>());
        let (intervals, mut rows) =
            (std::array::from_fn(|lane| lane as u32 * 7 % 64), Lanes::rows(19));
        for simd in crate::Simd::all() {
            table.simd = simd;
            table.read(&intervals, &Lanes::splat(T::of(0.25)), &mut rows);
            for (index, row) in rows.iter().enumerate() {
                for (value, place) in row.iter().zip(intervals.map(f64::from)) {
                    assert_eq!(
                        value.widen(),
                        place * place + 0.25 * (2.0 * place + 1.0) + 5000.0 * index as f64
                    );
                }
            }
        }
    }

    #[test]
    fn each_lane_reads_its_own_interval_of_each_column() {
        check::<f32>();
        check::<f64>();
    }
}
