//! Saad and Schultz's (1986) generalized minimal residuals, in room that is taken once.

use crate::compute::vectors::{add_scaled, dot, pass};

/// The most rounds before it has to start anew.
const ROUNDS: usize = 24;

pub(crate) struct Gmres {
    /// Memory that is never written stays free.
    basis: Vec<Vec<f64>>,
}

fn add(sums: &mut [f64], factor: f64, values: &[f64]) {
    pass(
        0..sums.len(),
        [sums],
        #[inline(always)]
        |cells, [sums]| {
            add_scaled(sums, factor, &values[cells]);
            []
        },
    );
}

/// Returns the length that it had.
fn normalize(vector: &mut [f64]) -> f64 {
    let length = dot(vector, vector).sqrt();
    let factor = if length > 0.0 { length.recip() } else { 0.0 };
    vector.iter_mut().for_each(|value| *value *= factor);
    length
}

impl Gmres {
    pub fn new(unknowns: usize) -> Self {
        Self { basis: (0..=ROUNDS).map(|_| vec![0.0; unknowns]).collect() }
    }

    /// Where the residual goes before each call of [`reduce`](Self::reduce).
    pub fn residual(&mut self) -> &mut [f64] {
        &mut self.basis[0]
    }

    /// Adds to `solution` what brings the residual's length down to `goal`, or as far as its rounds go. `apply` writes the
    /// matrix times a vector. Returns the length that is left.
    pub fn reduce(
        &mut self,
        mut apply: impl FnMut(&[f64], &mut [f64]),
        goal: f64,
        solution: &mut [f64],
    ) -> f64 {
        // The columns of Hessenberg's matrix, which Givens' rotations make a triangle.
        let (mut columns, mut rotations) = ([[0.0; ROUNDS + 1]; ROUNDS], [[0.0; 2]; ROUNDS]);
        let (mut target, mut count) = ([0.0; ROUNDS + 1], 0);
        let rotate = |[cosine, sine]: [f64; 2], pair: &mut [f64]| {
            (pair[0], pair[1]) =
                (cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]);
        };
        target[0] = normalize(&mut self.basis[0]);
        while count < ROUNDS && target[count].abs() > goal {
            let ((known, rest), column) = (self.basis.split_at_mut(count + 1), &mut columns[count]);
            let next = &mut rest[0];
            apply(&known[count], next);
            for (entry, vector) in column.iter_mut().zip(&*known) {
                *entry = dot(next, vector);
                add(next, -*entry, vector);
            }
            column[count + 1] = normalize(next);
            (0..count).for_each(|row| rotate(rotations[row], &mut column[row..]));
            let length = column[count].hypot(column[count + 1]);
            rotations[count] = [column[count] / length, column[count + 1] / length];
            rotate(rotations[count], &mut column[count..]);
            rotate(rotations[count], &mut target[count..]);
            count += 1;
        }
        for index in (0..count).rev() {
            let weight = target[index] / columns[index][index];
            (0..index).for_each(|row| target[row] -= weight * columns[index][row]);
            add(solution, weight, &self.basis[index]);
        }
        target[count].abs()
    }
}
