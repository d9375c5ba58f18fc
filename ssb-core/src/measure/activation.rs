use crate::{Archive, Error, LANES, Lanes, Real};

/// The first time at which a state rises through a threshold, in each cell.
pub(crate) struct Activation<T> {
    pub level: Threshold<T>,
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
}

impl<T: Real> Activation<T> {
    /// Starts from `values`, which fill whole blocks.
    pub fn new(level: Threshold<T>, values: &[T]) -> Self {
        let block = |values: &[T; LANES]| ActivationBlock {
            previous: Lanes(*values),
            times: Lanes::splat(f64::NAN),
        };
        Self { level, blocks: values.as_chunks().0.iter().map(block).collect() }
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
