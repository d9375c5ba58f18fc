//! Raw samples: their pacing spikes, and their rate.

use crate::leads::{Leads, mean, minus, row_at, size};

/// In ms: a spike is narrower than this, and nothing moves as far as it does over the second time before it.
const WIDTH: f64 = 5.0;
const CALM: f64 = 20.0;
/// It stands out by this many mV, and by so many times what samples usually do.
const LEAST: f64 = 0.08;
const OVER_NOISE: f64 = 8.0;

pub(super) fn median(values: &mut [f64]) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}

/// Bridges each with a line, and returns how many there were.
pub(super) fn remove_spikes(rows: &mut [Leads], interval: f64) -> usize {
    let [reach, calm] = [WIDTH, CALM].map(|time| (time / interval).round().max(1.0) as isize);
    let mut window = Vec::new();
    let mut middle = |index: isize, lead: usize| {
        window.clear();
        window.extend((index - reach..=index + reach).map(|at| row_at(rows, at)[lead]));
        median(&mut window)
    };
    let medians: Vec<Leads> =
        (0..rows.len() as isize).map(|at| std::array::from_fn(|lead| middle(at, lead))).collect();
    let heights: Vec<f64> =
        rows.iter().zip(&medians).map(|(row, median)| size(&minus(row, median))).collect();
    let least = LEAST.max(OVER_NOISE * median(&mut heights.clone()));
    let (mut count, mut index) = (0, 0);
    while let Some(&height) = heights.get(index as usize) {
        // The tip of a complex stands out too, but after a steep rise.
        let rise =
            size(&minus(row_at(&medians, index - reach), row_at(&medians, index - reach - calm)));
        if height > least && height > rise {
            let [first, last] = [index - reach, index + reach + reach / 2];
            let [from, to] = [first, last].map(|at| *row_at(&medians, at));
            for at in first.max(0)..last.min(rows.len() as isize) {
                let share = (at - first) as f64 / (last - first) as f64;
                rows[at as usize] =
                    std::array::from_fn(|lead| from[lead] + share * (to[lead] - from[lead]));
            }
            (count, index) = (count + 1, last);
        }
        index += 1;
    }
    count
}

/// By means where they are closer than that, and by Catmull-Rom splines where they are further apart.
pub(super) fn at_every_millisecond(rows: &[Leads], interval: f64) -> Vec<Leads> {
    let row = |time: usize| {
        let place = time as f64 / interval;
        if interval < 0.9 {
            let [first, last] = [-0.5, 0.5]
                .map(|side| ((place + side / interval).round() as usize).min(rows.len() - 1));
            return mean(&rows[first..=last]);
        }
        let ([a, b, c, d], t) =
            ([-1, 0, 1, 2].map(|step| row_at(rows, place as isize + step)), place.fract());
        std::array::from_fn(|lead| {
            let [a, b, c, d] = [a, b, c, d].map(|row| row[lead]);
            b + 0.5
                * t
                * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
        })
    };
    (0..=((rows.len() - 1) as f64 * interval) as usize).map(row).collect()
}
