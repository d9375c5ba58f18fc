//! The term −u ∂φ/∂t of a domain that moves.
//!
//! It goes into the stages as a source, with u from the start of the step. Split off, it would leave
//! an error of first order in the wall. Only what diffuses is then added to each cell's content, so
//! ∫φu is kept to rounding.

use crate::Real;
use crate::motion::Passage;

pub(super) struct Drift<T> {
    /// −(∂φ/∂t)/φ, times √φ.
    rates: Vec<T>,
    /// φ at the end of the step over φ in its middle, less one.
    growth: Vec<T>,
    start: Vec<T>,
}

impl<T: Real> Drift<T> {
    pub fn new(cells: usize) -> Self {
        let [rates, growth, start] = [(); 3].map(|()| vec![T::ZERO; cells]);
        Self { rates, growth, start }
    }

    pub fn follow(&mut self, Passage { start, middle, ends: [_, end], duration, .. }: &Passage) {
        for (cell, &middle) in middle.iter().enumerate() {
            let terms =
                [(start[cell] - end[cell]) / (duration * middle.sqrt()), end[cell] / middle - 1.0];
            [self.rates[cell], self.growth[cell]] =
                if middle > 0.0 { terms.map(T::of) } else { [T::ZERO; 2] };
        }
    }

    pub fn begin(&mut self, values: &[T]) {
        self.start.copy_from_slice(values);
    }

    /// Adds to dw/dt for the cells from `first` on.
    pub fn add(&self, first: usize, rates: &mut [T]) {
        for ((rate, &own), &start) in
            rates.iter_mut().zip(&self.rates[first..]).zip(&self.start[first..])
        {
            *rate += own * start;
        }
    }

    /// Turns `values` into the content at the end of the step, over φ in its middle.
    pub fn finish(&self, values: &mut [T]) {
        for ((value, &growth), &start) in values.iter_mut().zip(&self.growth).zip(&self.start) {
            *value += growth * start;
        }
    }
}
