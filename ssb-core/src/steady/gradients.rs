//! Preconditioned conjugate gradients.

use rayon::prelude::*;

const CHUNK: usize = 1 << 13;

/// A symmetric matrix, and one that is close to its inverse.
pub(crate) trait System {
    fn multiply(&mut self, values: &[f64], product: &mut [f64]);

    /// It may first remove from `residual` what no solution can reach.
    fn precondition(&mut self, residual: &mut [f64], guess: &mut [f64]);
}

pub(crate) enum Failure {
    /// The matrix has an eigenvalue that is not positive.
    Indefinite,
    /// The share of the first residual that was left after the last round.
    Unconverged(f64),
}

pub(crate) struct Goal {
    /// The residual's size, against that of the right-hand side.
    pub tolerance: f64,
    pub most_rounds: usize,
}

/// Sums in chunks, so the threads do not change the rounding.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let chunk = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| a * b).sum();
    a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(chunk).collect::<Vec<f64>>().into_iter().sum()
}

fn update(values: &mut [f64], others: &[f64], combine: impl Fn(f64, f64) -> f64 + Sync) {
    let cells = values.par_iter_mut().zip(others).with_min_len(4 * CHUNK);
    cells.for_each(|(value, &other)| *value = combine(*value, other));
}

/// Improves `values` until their product is `wanted`. Returns the rounds that it took.
pub(crate) fn solve(
    system: &mut impl System,
    wanted: Vec<f64>,
    values: &mut [f64],
    goal: &Goal,
) -> Result<usize, Failure> {
    let mut residual = wanted;
    let [mut direction, mut product] = [(); 2].map(|()| vec![0.0; values.len()]);
    system.precondition(&mut residual, &mut direction);
    let mut first = dot(&residual, &direction);
    let mut energy = first;
    if values.iter().any(|&value| value != 0.0) {
        system.multiply(values, &mut product);
        update(&mut residual, &product, |residual, product| residual - product);
        system.precondition(&mut residual, &mut direction);
        energy = dot(&residual, &direction);
        first = first.max(energy);
    }
    for round in 0..goal.most_rounds {
        if energy <= goal.tolerance.powi(2) * first {
            return Ok(round);
        }
        system.multiply(&direction, &mut product);
        let curvature = dot(&direction, &product);
        if curvature <= 0.0 {
            return Err(Failure::Indefinite);
        }
        let length = energy / curvature;
        update(values, &direction, |value, step| value + length * step);
        update(&mut residual, &product, |residual, product| residual - length * product);
        system.precondition(&mut residual, &mut product);
        let before = std::mem::replace(&mut energy, dot(&residual, &product));
        update(&mut direction, &product, |step, guess| guess + energy / before * step);
    }
    Err(Failure::Unconverged((energy / first).sqrt()))
}
