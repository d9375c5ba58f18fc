//! Leads from arrival times. A lead is Σ w U(t − T) over the cells: a weighted histogram of the times T,
//! convolved with the action potential U.

use crate::leads::smoothed;

/// Each sample is the mean of so many within its step, since an upstroke may be shorter than that.
const WITHIN: usize = 8;
/// The steps before the upstroke that are kept.
const BEFORE: usize = 24;

/// One cell, with its weight in each lead.
#[derive(Clone, Copy)]
pub struct Firing<const N: usize> {
    /// NaN or infinite if it never fires.
    pub time: f64,
    /// Its action potential lies this `share` of the way from one of these to the other.
    pub kinds: [usize; 2],
    pub share: f64,
    pub weights: [f64; N],
}

/// Action potentials at even steps.
#[derive(Clone)]
pub struct Potentials {
    step: f64,
    traces: Vec<Vec<f64>>,
}

/// Of a trace of times and values. It is zero before that, and holds after it.
fn value_at(trace: &[[f64; 2]], time: f64) -> f64 {
    match trace.partition_point(|sample| sample[0] <= time) {
        0 => 0.0,
        after if after == trace.len() => trace[after - 1][1],
        after => {
            let [[start, from], [end, to]] = [trace[after - 1], trace[after]];
            from + (to - from) * (time - start) / (end - start)
        }
    }
}

impl Potentials {
    /// Each of the `traces` has times from its upstroke, and voltages from rest.
    pub fn new(traces: &[Vec<[f64; 2]>], step: f64) -> Self {
        let resampled = |trace: &Vec<[f64; 2]>| {
            let count = trace.last().map_or(0, |last| BEFORE + (last[0] / step) as usize);
            let part = |at: usize| {
                value_at(trace, step * ((at as f64 + 0.5) / WITHIN as f64 - 0.5 - BEFORE as f64))
            };
            let mean = |index: usize| {
                (index * WITHIN..).take(WITHIN).map(part).sum::<f64>() / WITHIN as f64
            };
            (0..count).map(mean).collect()
        };
        Self { step, traces: traces.iter().map(resampled).collect() }
    }

    fn map(&self, change: impl Fn(&[f64]) -> Vec<f64>) -> Self {
        Self { step: self.step, traces: self.traces.iter().map(|trace| change(trace)).collect() }
    }

    pub(crate) fn smoothed(&self) -> Self {
        self.map(|trace| smoothed(trace.as_chunks::<1>().0).into_flattened())
    }

    /// Their derivatives by the time of firing.
    pub(crate) fn delayed(&self) -> Self {
        let slope = |three: &[f64]| (three[0] - three[2]) / (2.0 * self.step);
        self.map(|trace| [0.0].into_iter().chain(trace.windows(3).map(slope)).collect())
    }

    /// The leads at the first `count` steps, from t = 0.
    pub fn signal<const N: usize>(
        &self,
        firings: impl Iterator<Item = Firing<N>>,
        count: usize,
    ) -> Vec<[f64; N]> {
        let (mut histograms, bins) = (vec![Vec::new(); self.traces.len()], count + BEFORE);
        for Firing { time, kinds, share, weights } in
            firings.filter(|it| it.time < self.step * bins as f64)
        {
            let place = time.max(0.0) / self.step;
            let (bin, late) = (place as usize, place.fract());
            for (kind, share) in
                kinds.into_iter().zip([1.0 - share, share]).filter(|it| it.1 != 0.0)
            {
                let histogram: &mut Vec<[f64; N]> = &mut histograms[kind];
                histogram.resize(histogram.len().max(bin + 2), [0.0; N]);
                for (sums, part) in histogram[bin..].iter_mut().zip([1.0 - late, late]) {
                    sums.iter_mut()
                        .zip(weights)
                        .for_each(|(sum, weight)| *sum += share * part * weight);
                }
            }
        }
        let mut signal = vec![[0.0; N]; count];
        for (histogram, trace) in histograms.iter().zip(&self.traces) {
            for (bin, weights) in histogram.iter().enumerate().filter(|bin| *bin.1 != [0.0; N]) {
                let rows = signal.iter_mut().skip(bin.saturating_sub(BEFORE));
                for (row, value) in rows.zip(trace.iter().skip(BEFORE.saturating_sub(bin))) {
                    row.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * value);
                }
            }
        }
        signal
    }
}

#[test]
fn a_signal_is_the_sum_of_its_cells_potentials() {
    let traces =
        [200.0, 300.0].map(|end| vec![[-5.0, 0.0], [5.0, 100.0], [end, 0.0], [400.0, 0.0]]);
    let firings = [(3.3, 0.0, 1.0), (41.7, 0.25, -2.0), (f64::NAN, 0.0, 5.0)]
        .map(|(time, share, weight)| Firing { time, kinds: [0, 1], share, weights: [weight] });
    let signal = Potentials::new(&traces, 0.5).signal(firings.into_iter(), 700);
    for step in [2, 10, 80, 300, 520, 699] {
        let at = |kind: usize, time: f64| value_at(&traces[kind], 0.5 * step as f64 - time);
        let exact = at(0, 3.3) - 2.0 * (0.75 * at(0, 41.7) + 0.25 * at(1, 41.7));
        assert!((signal[step][0] - exact).abs() < 1e-9, "{:?} for {exact}", signal[step]);
    }
}
