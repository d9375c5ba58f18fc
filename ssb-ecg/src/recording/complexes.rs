//! Where the QRS complexes of a recording lie, and which are alike. Rows are one ms apart.

use rayon::prelude::*;

use super::samples::median;
use crate::leads::{Leads, minus, row_at, size};

/// A complex has the most energy of slope within this time, summed over the second.
const REFRACTORY: usize = 280;
const WINDOW: isize = 80;
/// It has at least this share of the usual largest in a stretch of this length.
const LEAST: f64 = 0.12;
const STRETCH: usize = 2000;
/// A swing of another shape that follows within this time, and nearer than the next, is its T wave.
const T_WAVE: usize = 480;
/// Complexes are compared this far to either side, and shifted by up to the second time.
const REACH: isize = 80;
const SHIFT: isize = 36;
/// The correlation of the slopes of two that are alike.
const ALIKE: f64 = 0.88;
/// Only so many are tried as the typical one.
const MOST_TRIED: usize = 16;

/// Over 12 ms, which leaves out most noise and any baseline.
fn slopes(rows: &[Leads]) -> Vec<Leads> {
    (0..rows.len() as isize).map(|at| minus(row_at(rows, at + 6), row_at(rows, at - 6))).collect()
}

/// A time within each.
pub(super) fn find(rows: &[Leads]) -> Vec<usize> {
    let slopes = slopes(rows);
    let squares: Vec<f64> = slopes.iter().map(|slope| size(slope).powi(2)).collect();
    let energy = |at: isize| -> f64 {
        (1 - WINDOW..WINDOW)
            .map(|offset| (WINDOW - offset.abs()) as f64 * row_at(&squares, at + offset))
            .sum()
    };
    let energies: Vec<f64> = (0..rows.len() as isize).map(energy).collect();
    let largest = |stretch: &[f64]| stretch.iter().copied().fold(0.0, f64::max);
    // A short stretch at the end may hold no beat.
    let stretches = energies.chunks(STRETCH).take((rows.len() / STRETCH).max(1));
    let least = LEAST * median(&mut Vec::from_iter(stretches.map(largest)));
    let is_peak = |&at: &usize| {
        let (before, after) =
            (&energies[at.saturating_sub(REFRACTORY)..at], energies[at..].iter().take(REFRACTORY));
        energies[at] > least
            && before.iter().rev().all(|&other| other < energies[at])
            && after.into_iter().all(|&other| other <= energies[at])
    };
    let (peaks, mut marks): (Vec<usize>, Vec<usize>) =
        ((0..rows.len()).filter(is_peak).collect(), Vec::new());
    for (index, &peak) in peaks.iter().enumerate() {
        let soon = peaks.get(index + 1).map_or(T_WAVE, |next| T_WAVE.min(next - peak));
        if marks
            .last()
            .is_none_or(|&last| peak - last >= soon || matched(&slopes, last, peak).is_some())
        {
            marks.push(peak);
        }
    }
    marks
}

/// How like the complex at `model` that near `mark` is, and where it lies alike, unless they differ.
fn matched(slopes: &[Leads], model: usize, mark: usize) -> Option<(f64, usize)> {
    let product = |a: isize, b: isize| -> f64 {
        let pairs =
            (-REACH..=REACH).step_by(2).map(|offset| [a, b].map(|at| row_at(slopes, at + offset)));
        pairs.map(|[a, b]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>()).sum()
    };
    let (model, mark) = (model as isize, mark as isize);
    let places = (mark - SHIFT).max(0)..(mark + SHIFT).min(slopes.len() as isize);
    let (best, place) =
        places.map(|at| (product(model, at), at)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let likeness = best / (product(model, model) * product(place, place)).sqrt();
    (likeness > ALIKE).then_some((likeness, place as usize))
}

/// Those of the `marks` that have the commonest shape, each shifted to lie alike in its complex.
pub(super) fn commonest(rows: &[Leads], marks: &[usize]) -> Vec<usize> {
    let slopes = slopes(rows);
    let like = |&model: &usize| {
        let (likenesses, places): (Vec<f64>, Vec<usize>) =
            marks.iter().filter_map(|&mark| matched(&slopes, model, mark)).unzip();
        (likenesses.iter().sum::<f64>(), places)
    };
    let groups: Vec<_> =
        marks.par_iter().step_by(marks.len().div_ceil(MOST_TRIED).max(1)).map(like).collect();
    groups.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}
