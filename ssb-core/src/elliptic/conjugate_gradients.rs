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

/// The vectors of an iteration, which are kept from one solve to the next.
pub(crate) struct ConjugateGradients {
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
}

impl ConjugateGradients {
    pub fn new(unknowns: usize) -> Self {
        let [residual, direction, product] = [(); 3].map(|()| vec![0.0; unknowns]);
        Self { residual, direction, product }
    }

    /// Sets the right-hand side, which a solve uses up.
    pub fn set_target(&mut self, wanted: impl IntoIterator<Item = f64>) {
        self.residual.iter_mut().zip(wanted).for_each(|(slot, wanted)| *slot = wanted);
    }

    /// Improves `values` until their product is the target. Returns the rounds that it took.
    pub fn solve(
        &mut self,
        system: &mut impl System,
        values: &mut [f64],
        goal: &Goal,
    ) -> Result<usize, Failure> {
        let Self { residual, direction, product } = self;
        system.precondition(residual, direction);
        let mut first = dot(residual, direction);
        let mut energy = first;
        if values.iter().any(|&value| value != 0.0) {
            system.multiply(values, product);
            update(residual, product, |residual, product| residual - product);
            system.precondition(residual, direction);
            energy = dot(residual, direction);
            first = first.max(energy);
        }
        for round in 0..goal.most_rounds {
            if energy <= goal.tolerance.powi(2) * first {
                return Ok(round);
            }
            system.multiply(direction, product);
            let curvature = dot(direction, product);
            if curvature <= 0.0 {
                return Err(Failure::Indefinite);
            }
            let length = energy / curvature;
            update(values, direction, |value, step| value + length * step);
            update(residual, product, |residual, product| residual - length * product);
            system.precondition(residual, product);
            let before = std::mem::replace(&mut energy, dot(residual, product));
            update(direction, product, |step, guess| guess + energy / before * step);
        }
        Err(Failure::Unconverged((energy / first).sqrt()))
    }
}
