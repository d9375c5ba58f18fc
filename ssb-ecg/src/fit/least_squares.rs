//! Levenberg and Marquardt's method, within bounds.

use ssb_core::solve_definite;

/// It stops once three steps in a row lower the cost by less than this share.
const SETTLED: f64 = 3e-3;
/// As shares of the first cost.
const FIRST_DAMPING: f64 = 0.01;
const MOST_DAMPING: f64 = 10.0;

/// Residuals, and their derivatives by each unknown.
pub(super) struct Linearized {
    pub residuals: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    /// More residuals, each linear in a few unknowns.
    pub penalties: Vec<Penalty>,
}

pub(super) struct Penalty {
    pub residual: f64,
    /// Unknowns, each with the derivative by it.
    pub slopes: Vec<(usize, f64)>,
}

impl Penalty {
    /// For `values[unknown]` lying off the `expected` value.
    pub fn of(values: &[f64], unknown: usize, expected: f64, weight: f64) -> Self {
        Self { residual: weight * (values[unknown] - expected), slopes: vec![(unknown, weight)] }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Unknown {
    pub bounds: [f64; 2],
    /// A change that is usual in one step.
    pub scale: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a_fours
        .iter()
        .zip(b_fours)
        .fold([0.0; 4], |sums, (a, b)| [0, 1, 2, 3].map(|at| sums[at] + a[at] * b[at]));
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

impl Linearized {
    pub fn cost(&self) -> f64 {
        dot(&self.residuals, &self.residuals)
            + self.penalties.iter().map(|it| it.residual.powi(2)).sum::<f64>()
    }

    /// The lower triangle of JᵀJ, and −Jᵀr.
    fn normal_equations(&self) -> (Vec<Vec<f64>>, Vec<f64>) {
        let row = |(index, column): (usize, &Vec<f64>)| {
            self.columns[..=index].iter().map(|other| dot(column, other)).collect()
        };
        let mut rows: Vec<Vec<f64>> = self.columns.iter().enumerate().map(row).collect();
        let mut downhill: Vec<f64> =
            self.columns.iter().map(|column| -dot(column, &self.residuals)).collect();
        for Penalty { residual, slopes } in &self.penalties {
            for &(row, slope) in slopes {
                downhill[row] -= slope * residual;
                slopes
                    .iter()
                    .filter(|other| other.0 <= row)
                    .for_each(|&(column, other)| rows[row][column] += slope * other);
            }
        }
        (rows, downhill)
    }
}

/// Takes up to so many `rounds` from `values`, and returns the cost. `linearize` may mend the values that it is given.
/// A column that is empty counts as zero.
pub(super) fn minimize(
    values: &mut Vec<f64>,
    unknowns: &[Unknown],
    rounds: usize,
    linearize: impl Fn(&mut [f64]) -> Linearized,
) -> f64 {
    let clamp =
        |(value, unknown): (f64, &Unknown)| value.clamp(unknown.bounds[0], unknown.bounds[1]);
    *values = values.iter().copied().zip(unknowns).map(clamp).collect();
    let first = linearize(values);
    let (mut cost, mut equations) = (first.cost(), first.normal_equations());
    let (mut damping, most_damping, mut idle) = (FIRST_DAMPING * cost, MOST_DAMPING * cost, 0);
    for _ in 0..rounds {
        let (mut rows, downhill) = equations.clone();
        for (index, Unknown { bounds, scale }) in unknowns.iter().enumerate() {
            let is_held = values[index] == bounds[usize::from(downhill[index] > 0.0)];
            rows[index][index] += if is_held { 1e30 } else { damping / (scale * scale) };
        }
        let Some(step) = solve_definite(rows, downhill) else { break };
        let mut tried: Vec<f64> = values
            .iter()
            .zip(step)
            .map(|(value, step)| value + step)
            .zip(unknowns)
            .map(clamp)
            .collect();
        let there = linearize(&mut tried);
        if there.cost() < cost {
            idle = if there.cost() > (1.0 - SETTLED) * cost { idle + 1 } else { 0 };
            (*values, cost, equations, damping) =
                (tried, there.cost(), there.normal_equations(), damping / 3.0);
        } else {
            damping *= 5.0;
        }
        if idle == 3 || damping > most_damping {
            break;
        }
    }
    cost
}

#[test]
fn it_follows_a_curved_valley_up_to_a_bound() {
    let valley = |at: &mut [f64]| Linearized {
        residuals: vec![10.0 * (at[1] - at[0] * at[0])],
        columns: vec![vec![-20.0 * at[0]], vec![10.0]],
        penalties: vec![Penalty::of(at, 0, 1.0, 1.0)],
    };
    for (most, end) in [(2.0, 1.0), (0.5, 0.5)] {
        let (mut values, unknowns) =
            (vec![-1.2, 1.0], [most, 2.0].map(|most| Unknown { bounds: [-2.0, most], scale: 1.0 }));
        minimize(&mut values, &unknowns, 100, valley);
        assert!(
            (values[0] - end).abs() < 1e-4 && (values[1] - end * end).abs() < 1e-4,
            "{values:?}"
        );
    }
}
