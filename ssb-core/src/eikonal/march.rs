//! Fast marching: cells are settled in the order of their times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;

use super::medium::Medium;
use super::shortcuts::Shortcuts;
use super::stencil::{Stencils, Term};

/// Two cells upwind whose times differ by more than this many rays' lie in a slower medium.
const STEEPEST: f64 = 1.2;
/// Two cells that lie alike about a source have one time, but for this share of a ray's. Either may be settled first.
const ROUNDING: f64 = 1e-6;

pub(super) struct March<'a> {
    stencils: &'a Stencils,
    is_in_source: &'a [bool],
    /// Infinite until a cell is settled.
    settled: Vec<f64>,
}

/// Whole numbers in the order of the times, which compare faster, with the cell in their lowest bits.
fn rank(time: f64, cell: usize) -> Reverse<u128> {
    let bits = if time < 0.0 { !time.to_bits() } else { time.to_bits() | 1 << 63 };
    Reverse(u128::from(bits) << 64 | cell as u128)
}

impl<'a> March<'a> {
    /// `trial` has a bound on each time, or infinity. So has the result, where no wave arrives.
    pub fn run(
        medium: &Medium,
        stencils: &'a Stencils,
        shortcuts: &Shortcuts,
        is_in_source: &'a [bool],
        mut trial: Vec<f64>,
    ) -> Vec<f64> {
        let mut march = Self { stencils, is_in_source, settled: vec![f64::INFINITY; trial.len()] };
        let known = (0..trial.len()).filter(|&cell| trial[cell].is_finite());
        let mut queue: BinaryHeap<_> = known.map(|cell| rank(trial[cell], cell)).collect();
        while let Some(Reverse(first)) = queue.pop() {
            let (cell, now) = (first as usize, trial[first as usize]);
            if std::mem::replace(&mut march.settled[cell], now).is_finite() {
                continue;
            }
            let is_open = |next: &usize| march.settled[*next].is_infinite();
            let readers = stencils.readers(cell).iter().map(|&next| next as usize);
            // Fetched together, their stencils wait for memory once, and not one after the other.
            let fetch =
                |next: usize| [0, 3, 5].map(|term| stencils.of_cell[next].terms[term].ends[0]);
            black_box(readers.clone().flat_map(fetch).fold(0, |all, own| all ^ own));
            let by_scheme = readers.filter(is_open).map(|next| (next, march.solve(next).max(now)));
            // A wave passes every open face, whatever is left of the stencils.
            let by_face = (0..6).filter_map(|side| {
                let next = medium.beside(cell, side).filter(is_open)?;
                let crossing = stencils.crossings[next][side / 2] * medium.stretch(next, side ^ 1);
                Some((next, now + f64::from(crossing)))
            });
            let by_ray = shortcuts.from(cell).iter().map(|ray| (ray.to, now + ray.time));
            for (next, time) in by_scheme.chain(by_face).chain(by_ray) {
                if time < trial[next] {
                    trial[next] = time;
                    queue.push(rank(time, next));
                }
            }
        }
        march.settled
    }

    fn time(&self, cell: u32) -> f64 {
        self.settled.get(cell as usize).copied().unwrap_or(f64::INFINITY)
    }

    /// The time of the cell beyond a term's end, if a difference of second order may use it.
    fn beyond(&self, term: &Term, side: usize) -> Option<f64> {
        let (near, far) = (term.ends[side], term.beyond[side]);
        let rise = self.time(near) - self.time(far);
        let is_smooth = (ROUNDING..=STEEPEST).contains(&(rise / f64::from(term.length)));
        (is_smooth && !self.is_in_source[near as usize] && !self.is_in_source[far as usize])
            .then(|| self.time(far))
    }

    /// The T with Σ weight × max(0, T − time)² = 1, over the terms' settled ends.
    fn solve(&self, cell: usize) -> f64 {
        let stencil = &self.stencils.of_cell[cell];
        let (mut upwind, mut count, mut by_ray) = ([[0.0; 2]; 6], 0, f64::INFINITY);
        let stretches = self.stencils.stretches.get(cell).unwrap_or(&[[1.0; 2]; 6]);
        for (term, stretches) in stencil.terms.iter().zip(stretches) {
            let times = term.ends.map(|end| self.time(end));
            let [back, ahead] = [0, 1].map(|at| times[at] + f64::from(term.length * stretches[at]));
            let (side, weight) = (usize::from(ahead < back), f64::from(term.weight));
            let near = times[side];
            if near.is_infinite() {
                continue;
            }
            by_ray = by_ray.min(back.min(ahead));
            upwind[count] = match self.beyond(term, side) {
                Some(far) => [near + (near - far) / 3.0, 2.25 * weight],
                None => [near, weight / f64::from(stretches[side]).powi(2)],
            };
            count += 1;
        }
        upwind[..count].sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        let (first, mut time, mut sums) = (upwind[0][0], f64::INFINITY, [0.0, 0.0, -1.0]);
        for &[own, weight] in &upwind[..count] {
            if own >= time {
                break;
            }
            let lag = own - first;
            sums = [sums[0] + weight, sums[1] + weight * lag, sums[2] + weight * lag * lag];
            let [a, b, c] = sums;
            time = first + (b + (b * b - a * c).max(0.0).sqrt()) / a;
        }
        if stencil.is_cut { time.min(by_ray) } else { time }
    }
}
