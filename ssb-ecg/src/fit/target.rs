//! The recorded beat on the fit's own clock, and what a miss counts for.

use std::ops::Range;

use crate::leads::{Leads, minus, row_at, smoothed};
use crate::recording::Beat;

/// When the recorded complex starts. A wave may start before it shows.
pub const ONSET: f64 = 30.0;
pub(super) const STEP: f64 = 2.0;
/// So many ms after the complex count with it, since they tell that all has fired. So many follow the T wave.
const AFTER_QRS: usize = 20;
const AFTER_T: usize = 50;
/// Each lead of the complex counts by its own size, but as no smaller than this share of their mean.
const SMALLEST: f64 = 0.2;

/// Some rows, and the weights that make a sum of squares over them relative.
pub(super) struct Window {
    pub rows: Range<usize>,
    weights: Leads,
}

pub(super) struct Target {
    pub rows: Vec<Leads>,
    pub qrs: Window,
    pub t_wave: Option<Window>,
    pub duration: f64,
}

/// From rows at every ms, of which the `first` is at zero.
pub(super) fn resampled(rows: &[Leads], first: isize, count: usize) -> Vec<Leads> {
    let fine = smoothed(rows);
    smoothed(&Vec::from_iter(
        (0..count).map(|step| *row_at(&fine, first + (STEP * step as f64) as isize)),
    ))
}

impl Window {
    fn new(all: &[Leads], rows: Range<usize>, smallest: f64) -> Self {
        let squares: Leads =
            std::array::from_fn(|lead| all[rows.clone()].iter().map(|row| row[lead].powi(2)).sum());
        let least = smallest.powi(2) * squares.iter().sum::<f64>() / 8.0;
        Self { rows, weights: squares.map(|square| (8.0 * square.max(least)).sqrt().recip()) }
    }

    /// Its part of a `signal`, times a `factor`.
    pub fn weighted(&self, signal: &[Leads], factor: f64) -> Vec<f64> {
        let row = |row: &Leads| {
            std::array::from_fn::<_, 8, _>(|lead| factor * row[lead] * self.weights[lead])
        };
        signal[self.rows.clone()].iter().flat_map(row).collect()
    }
}

impl Target {
    pub fn new(beat: &Beat) -> Self {
        let first = beat.qrs.start as isize - ONSET as isize;
        let step_of =
            |row: usize| ((row.min(beat.rows.len()) as isize - first) as f64 / STEP) as usize;
        let end_of_qrs = step_of(beat.qrs.end + AFTER_QRS);
        let end = beat.end_of_t.map(|end| step_of(end + AFTER_T)).filter(|&end| end > end_of_qrs);
        let rows = resampled(&beat.rows, first, end.unwrap_or(end_of_qrs));
        Self {
            qrs: Window::new(&rows, 0..end_of_qrs, SMALLEST),
            t_wave: end.map(|end| Window::new(&rows, end_of_qrs..end, 1.0)),
            duration: beat.qrs.len() as f64,
            rows,
        }
    }

    /// Of a `signal` times a `scale`, within a `window`.
    pub fn residuals(&self, window: &Window, signal: &[Leads], scale: f64) -> Vec<f64> {
        let gap = |(row, wanted): (&Leads, &Leads)| minus(&row.map(|value| scale * value), wanted);
        window.weighted(&Vec::from_iter(signal.iter().zip(&self.rows).map(gap)), 1.0)
    }
}
