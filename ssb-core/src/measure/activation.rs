use std::ops::Range;

use super::sample::{Observation, lanes_from};
use crate::{Archive, Error, LANES, Lanes, Real};

/// The first time at which a state rises through a threshold, in each cell.
pub(crate) struct Activation<T> {
    pub level: Threshold<T>,
    /// Crossings at other times do not count.
    pub window: Range<f64>,
    pub blocks: Vec<ActivationBlock<T>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Threshold<T> {
    pub state: usize,
    pub value: T,
}

pub(crate) struct ActivationBlock<T> {
    /// The last sample, or infinity once the cell has fired, so that it cannot cross again.
    previous: Lanes<T>,
    times: Lanes<f64>,
    window: Range<f64>,
    /// Whether a sample has found that all have fired.
    pub is_done: bool,
}

impl<T: Real> Activation<T> {
    /// Starts from `values`, which fill whole blocks.
    pub fn new(level: Threshold<T>, window: Range<f64>, values: &[T]) -> Self {
        let block = |values: &[T; LANES]| ActivationBlock {
            previous: Lanes(*values),
            times: Lanes::splat(f64::NAN),
            window: window.clone(),
            is_done: false,
        };
        Self { level, blocks: values.as_chunks().0.iter().map(block).collect(), window }
    }

    pub fn save(&self, cells: usize, archive: &mut Archive) {
        archive.put("activation times", self.times().take(cells));
        archive.put(
            "activation previous",
            self.blocks.iter().flat_map(|block| block.previous.0).take(cells).map(T::widen),
        );
    }

    pub fn restore(&mut self, cells: usize, archive: &Archive) -> Result<(), Error> {
        let (times, previous) = (
            archive.exactly("activation times", cells)?,
            archive.exactly("activation previous", cells)?,
        );
        for cell in 0..cells {
            let block = &mut self.blocks[cell / LANES];
            block.is_done = false;
            (block.times[cell % LANES], block.previous[cell % LANES]) =
                (times[cell], T::of(previous[cell]));
        }
        Ok(())
    }

    pub fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.blocks.iter().flat_map(|block| block.times.iter().copied())
    }
}

impl<T: Real> ActivationBlock<T> {
    /// Takes a sample of the lanes from `first` on.
    #[inline(always)]
    pub fn sample<const N: usize>(
        &mut self,
        first: usize,
        sample: &Observation<T, N>,
        threshold: T,
    ) {
        if self.is_done {
            return;
        }
        let (fired, values) = (T::of(f64::INFINITY), sample.values);
        let previous: &mut [T; N] = lanes_from(&mut self.previous.0, first);
        let crosses = |previous: T, value: T| (previous < threshold) & (value >= threshold);
        let lanes = previous.iter().zip(values.iter());
        let has_crossing =
            lanes.fold(false, |any, (&previous, &value)| any | crosses(previous, value));
        if has_crossing {
            for lane in 0..N {
                let time = sample.activation(lane, previous[lane], threshold);
                if crosses(previous[lane], values[lane]) && self.window.contains(&time) {
                    (self.times[first + lane], previous[lane]) = (time, fired);
                }
            }
        }
        for (previous, &value) in previous.iter_mut().zip(values.iter()) {
            *previous = if *previous == fired { fired } else { value };
        }
        self.is_done =
            has_crossing && self.previous.iter().fold(true, |all, &own| all & (own == fired));
    }
}
