use crate::{LANES, Lanes, Real};

/// The first time at which a state rises through a threshold, in each cell.
pub(crate) struct Activation<T> {
    pub level: Level<T>,
    pub blocks: Vec<ActivationBlock<T>>,
    /// The time of the last sample.
    pub sampled_at: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Level<T> {
    pub state: usize,
    pub threshold: T,
}

pub(crate) struct ActivationBlock<T> {
    /// The last sample, or infinity once the cell has fired, so that it cannot cross again.
    previous: Lanes<T>,
    times: Lanes<f64>,
}

impl<T: Real> Activation<T> {
    /// Starts from `values` at `time`. They fill whole blocks.
    pub fn new(level: Level<T>, values: &[T], time: f64) -> Self {
        let block = |values: &[T; LANES]| ActivationBlock {
            previous: Lanes(*values),
            times: Lanes::splat(f64::NAN),
        };
        Self { level, blocks: values.as_chunks().0.iter().map(block).collect(), sampled_at: time }
    }

    pub fn times(&self) -> impl Iterator<Item = f64> + '_ {
        self.blocks.iter().flat_map(|block| block.times.iter().copied())
    }
}

impl<T: Real> ActivationBlock<T> {
    /// Takes `values` at the end of `interval`, which began with the last sample.
    #[inline(always)]
    pub fn sample(&mut self, values: &Lanes<T>, threshold: T, interval: &std::ops::Range<f64>) {
        let fired = T::of(f64::INFINITY);
        let crosses = |previous: T, value: T| (previous < threshold) & (value >= threshold);
        let lanes = self.previous.iter().zip(values.iter());
        if lanes.fold(false, |any, (&previous, &value)| any | crosses(previous, value)) {
            for lane in 0..LANES {
                let previous = self.previous[lane];
                if crosses(previous, values[lane]) {
                    let share = ((threshold - previous) / (values[lane] - previous)).widen();
                    self.times[lane] = interval.start + share * (interval.end - interval.start);
                    self.previous[lane] = fired;
                }
            }
        }
        for (previous, &value) in self.previous.iter_mut().zip(values.iter()) {
            *previous = if *previous == fired { fired } else { value };
        }
    }
}
