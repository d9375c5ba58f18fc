//! Where the waves of one beat begin and end. Rows are one ms apart.

use std::ops::Range;

use crate::leads::{Leads, minus, row_at, size, smoothed};

/// A complex reaches no further than this from any time within it.
pub(super) const WIDEST: usize = 260;
/// It lasts while the leads change at over this share of their fastest rate, or at so many times the rate of noise.
const SLOPE: f64 = 0.05;
const OVER_NOISE: f64 = 3.0;
/// Noise that needs a share above this hides it.
const NOISIEST: f64 = 0.3;
/// An ST segment may slope at this share, for so long, if it has come back to this share of the complex's height.
const SLOPING: f64 = 0.11;
const LONG_CALM: usize = 40;
const RETURNED: f64 = 0.45;
/// A wave is higher than this share, and a wide complex longer than this.
const LOW: f64 = 0.1;
const WIDE: usize = 120;
/// A paced or ectopic complex can begin slowly, and pause, over this long before it is fastest. The leads are then
/// this share of its height from wherever they were, so long before.
const SLOW_START: usize = 60;
const RISEN: f64 = 0.05;
const EARLIER: Range<isize> = 40..150;
/// A shorter calm is a notch.
const CALM: usize = 12;
/// The peak of a T wave comes at least this long after the complex, and has at least this share of its height.
const ST_SEGMENT: usize = 50;
const LEAST_T: f64 = 0.02;

/// That round the row at `mark`.
pub(super) fn qrs(rows: &[Leads], mark: usize) -> Option<Range<usize>> {
    let rows = smoothed(&smoothed(rows));
    let rate = |at: isize| size(&minus(row_at(&rows, at + 3), row_at(&rows, at - 3)));
    let rates: Vec<f64> = (0..rows.len() as isize).map(rate).collect();
    let near = mark.saturating_sub(60)..(mark + 60).min(rows.len());
    let fastest = near.clone().max_by(|&a, &b| rates[a].total_cmp(&rates[b]))?;
    let mut sorted = rates.clone();
    let noise = *sorted.select_nth_unstable_by(rates.len() / 10, f64::total_cmp).1;
    let level = (SLOPE * rates[fastest]).max(OVER_NOISE * noise);
    (level < NOISIEST * rates[fastest]).then_some(())?;
    let stays_under = |level: f64, span: Range<usize>| rates[span].iter().all(|&rate| rate < level);
    let height = |at: usize| size(&minus(&rows[at], &rows[0]));
    let highest = near.map(height).fold(0.0, f64::max);
    let is_start = |&at: &usize| {
        let is_away =
            |lag| size(&minus(&rows[at], row_at(&rows, at as isize - lag))) > RISEN * highest;
        let is_pause = || at + SLOW_START < fastest && EARLIER.into_iter().all(is_away);
        stays_under(level, at.saturating_sub(CALM)..at + 1)
            && height(at) < RETURNED * highest
            && !is_pause()
    };
    let start = (0..fastest).rev().find(is_start)?;
    let heights: Vec<f64> =
        rows.iter().map(|row| size(&minus(row, &rows[start])) / highest).collect();
    let is_end = |&at: &usize| {
        let next = |time: usize| at..(at + time).min(rows.len());
        let lowest = |time: usize| heights[next(time)].iter().copied().fold(1.0, f64::min);
        // The last wave of a blocked ventricle is slow, but unlike an ST segment it comes back soon.
        let is_late_wave = heights[at] > LOW && lowest(2 * LONG_CALM) < 0.5 * heights[at];
        let is_slowest = rates[at] <= *row_at(&rates, at as isize + 4);
        let is_calm = stays_under(level, next(CALM))
            || (is_slowest && stays_under(SLOPING * rates[fastest], next(LONG_CALM)));
        // After a wide complex, the leads may swing straight through zero into the T wave.
        let is_turn =
            at > start + WIDE && heights[at] < 2.0 * LOW && heights[at] <= lowest(LONG_CALM);
        heights[at] < RETURNED && !is_late_wave && (is_calm || is_turn)
    };
    // The filters spread each edge by about this much.
    Some(start + 2..(fastest..rows.len()).find(is_end)? - 1)
}

/// Where its steepest tangent meets the baseline. The complex has this `height`.
pub(super) fn end_of_t(rows: &[Leads], end_of_qrs: usize, height: f64) -> Option<usize> {
    let heights: Vec<f64> = smoothed(&smoothed(rows)).iter().map(size).collect();
    let last = heights.len().checked_sub(10)?;
    let peak =
        (end_of_qrs + ST_SEGMENT..last).max_by(|&a, &b| heights[a].total_cmp(&heights[b]))?;
    let low = (peak..last)
        .find(|&at| heights[at] < 0.3 * heights[peak])
        .filter(|_| heights[peak] > LEAST_T * height)?;
    let fall = |at: usize| (heights[at - 8] - heights[at + 8]) / 16.0;
    let steepest = (peak..=low).max_by(|&a, &b| fall(a).total_cmp(&fall(b)))?;
    Some((steepest + (heights[steepest] / fall(steepest)).min(WIDEST as f64) as usize).min(last))
}
