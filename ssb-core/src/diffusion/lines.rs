//! Circular convolution of batches of lines, by FFT.

use std::ops::Range;

use ndarray::ArrayViewMut2;
use rustfft::num_complex::Complex;

use crate::compute::plans::{Planner, Plans};
use crate::{Real, Simd};

/// Complex lines per batch: their share of a row of the box fills whole cache lines.
pub(super) const BATCH: usize = 16;
/// Real columns per batch.
pub(super) const TILE: usize = 2 * BATCH;

/// An immutable plan. The kernel is real, so the two parts of a complex line are two real lines.
pub(super) struct LineFilter<T: Real> {
    /// For an even kernel, each real factor twice, to line up with the real and the imaginary part.
    symbol: Vec<Complex<T>>,
    is_even: bool,
    plans: Plans<T>,
    simd: Simd,
}

/// One thread's buffers.
pub(super) struct LineScratch<T> {
    /// Complex lines, one after another.
    pub lines: Vec<Complex<T>>,

    spectrum: Vec<Complex<T>>,
    fft: Vec<Complex<T>>,
}

impl<T: Real> LineScratch<T> {
    pub fn new() -> Self {
        Self { lines: Vec::new(), spectrum: Vec::new(), fft: Vec::new() }
    }

    /// Grows to hold `lines` lines of `filter`. New room is NaN, so that reading it unset shows.
    pub fn reserve(&mut self, filter: &LineFilter<T>, lines: usize) {
        fn grow<V: Clone>(buffer: &mut Vec<V>, length: usize, junk: V) {
            buffer.resize(length.max(buffer.len()), junk);
        }
        let junk = T::of(f64::NAN);
        let needs = [
            filter.plans.forward.get_outofplace_scratch_len(),
            filter.plans.inverse.get_outofplace_scratch_len(),
        ];
        grow(&mut self.lines, lines * filter.len(), Complex::new(junk, junk));

        grow(&mut self.spectrum, filter.len(), Complex::new(junk, junk));
        grow(&mut self.fft, needs.into_iter().max().unwrap_or(0), Complex::new(junk, junk));
    }
}

impl<T: Real> LineFilter<T> {
    /// A convolution with the real, even kernel whose spectrum is `symbol`.
    pub fn new(planner: &mut dyn Planner<T>, symbol: &[f64]) -> Self {
        let doubled: Vec<_> = symbol.iter().map(|&factor| Complex::new(factor, factor)).collect();
        Self { is_even: true, ..Self::complex(planner, &doubled) }
    }

    /// The same for any real kernel.
    pub fn complex(planner: &mut dyn Planner<T>, symbol: &[Complex<f64>]) -> Self {
        let scaled = |part: f64| T::of(part / symbol.len() as f64);
        Self {
            symbol: symbol
                .iter()
                .map(|factor| Complex::new(scaled(factor.re), scaled(factor.im)))
                .collect(),
            is_even: false,
            plans: planner.plan(symbol.len()),
            simd: Simd::detect(),
        }
    }

    pub fn len(&self) -> usize {
        self.symbol.len()
    }

    /// Convolves the first `count` of `scratch.lines`.
    pub fn filter_pairs(&self, scratch: &mut LineScratch<T>, count: usize) {
        let spectrum = &mut scratch.spectrum[..self.len()];
        for line in scratch.lines.chunks_exact_mut(self.len()).take(count) {
            self.plans.forward.process_outofplace_with_scratch(line, spectrum, &mut scratch.fft);
            self.multiply(spectrum);
            self.plans.inverse.process_outofplace_with_scratch(spectrum, line, &mut scratch.fft);
        }
    }

    /// Filters the `columns` of `values`, two neighbours to a complex line. Returns the line count.
    pub fn filter_columns(
        &self,
        mut values: ArrayViewMut2<T>,
        columns: Range<usize>,
        scratch: &mut LineScratch<T>,
    ) -> usize {
        let length = self.len();
        for start in columns.clone().step_by(TILE) {
            let batch = start..columns.end.min(start + TILE);
            let count = batch.len() / 2;
            let lines = &mut scratch.lines[..count * length];
            for (index, row) in values.outer_iter().enumerate() {
                let pairs =
                    row.to_slice().expect("rows are contiguous")[batch.clone()].as_chunks::<2>().0;
                for (line, &[re, im]) in pairs.iter().enumerate() {
                    lines[line * length + index] = Complex::new(re, im);
                }
            }
            for line in lines.chunks_exact_mut(length) {
                line[values.nrows()..].fill(Complex::new(T::ZERO, T::ZERO));
            }
            self.filter_pairs(scratch, count);
            for (index, row) in values.outer_iter_mut().enumerate() {
                let pairs = row.into_slice().expect("rows are contiguous")[batch.clone()]
                    .as_chunks_mut::<2>()
                    .0;
                for (line, pair) in pairs.iter_mut().enumerate() {
                    let value = scratch.lines[line * length + index];
                    *pair = [value.re, value.im];
                }
            }
        }
        columns.len() / 2
    }

    fn multiply(&self, spectrum: &mut [Complex<T>]) {
        self.simd.run(
            #[inline(always)]
            || {
                let pairs = spectrum.iter_mut().zip(&self.symbol);
                if self.is_even {
                    pairs.for_each(|(value, factor)| {
                        *value = Complex::new(value.re * factor.re, value.im * factor.im)
                    });
                } else {
                    pairs.for_each(|(value, &factor)| *value = *value * factor);
                }
            },
        );
    }
}
