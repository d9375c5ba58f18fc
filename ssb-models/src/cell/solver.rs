//! An adaptive solver for one stiff cell: the Rosenbrock pair of Shampine and Reichelt 1997.

use ssb_core::ReactionError;

const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
const LONGEST_STEP: f64 = 2.0;
/// A step this short is taken whatever its error, which is then that of a jump in the rates.
const SHORTEST_STEP: f64 = 1e-10;
/// Steps in a row that may gain next to nothing.
const MOST_STALLS: usize = 20_000;
/// The method keeps its order with an old Jacobian.
const STEPS_PER_JACOBIAN: usize = 4;

/// dy/dt = f(t, y).
pub(crate) trait Ode {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError>;
}

/// The end of a step.
pub(crate) struct Step<'a> {
    pub time: f64,
    pub duration: f64,
    pub states: &'a [f64],
    pub rates: &'a [f64],
    pub jacobian: &'a [Vec<f64>],
}

#[derive(Clone)]
pub(crate) struct Solver {
    pub time: f64,
    pub states: Vec<f64>,
    tolerance: f64,
    /// The largest size that each state has had.
    sizes: Vec<f64>,
}

/// A square matrix, factored with partial pivoting.
struct Factors {
    rows: Vec<Vec<f64>>,
    swaps: Vec<usize>,
}

impl Factors {
    /// Of 1 − weight·matrix.
    fn new(matrix: &[Vec<f64>], weight: f64) -> Self {
        let row = |(i, row): (usize, &Vec<f64>)| {
            row.iter().enumerate().map(|(j, value)| f64::from(i == j) - weight * value).collect()
        };
        let mut rows: Vec<Vec<f64>> = matrix.iter().enumerate().map(row).collect();
        let mut swaps = Vec::new();
        for k in 0..rows.len() {
            swaps.push(
                (k..rows.len())
                    .max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()))
                    .unwrap_or(k),
            );
            rows.swap(k, swaps[k]);
            let (above, below) = rows.split_at_mut(k + 1);
            for row in below.iter_mut().filter(|row| row[k] != 0.0) {
                row[k] /= above[k][k];
                let factor = row[k];
                row[k + 1..]
                    .iter_mut()
                    .zip(&above[k][k + 1..])
                    .for_each(|(value, pivot)| *value -= factor * pivot);
            }
        }
        Self { rows, swaps }
    }

    fn solve(&self, right: impl Fn(usize) -> f64) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut x: Vec<f64> = (0..self.rows.len()).map(right).collect();
        self.swaps.iter().enumerate().for_each(|(k, &other)| x.swap(k, other));
        for (k, row) in self.rows.iter().enumerate() {
            x[k] -= dot(&row[..k], &x);
        }
        for (k, row) in self.rows.iter().enumerate().rev() {
            x[k] = (x[k] - dot(&row[k + 1..], &x[k + 1..])) / row[k];
        }
        x
    }
}

impl Solver {
    pub fn new(states: &[f64], tolerance: f64) -> Self {
        Self {
            time: 0.0,
            states: states.to_vec(),
            tolerance,
            sizes: states.iter().map(|state| state.abs()).collect(),
        }
    }

    /// What a change in a state is measured against.
    fn scale(&self, state: usize) -> f64 {
        self.states[state].abs() + 1e-2 * self.sizes[state] + 1e-8
    }

    /// Advances to `end`. The rates may jump there and at the start, but are not looked at on either.
    pub fn advance(
        &mut self,
        ode: &mut dyn Ode,
        end: f64,
        mut watch: impl FnMut(&Step),
    ) -> Result<(), ReactionError> {
        let count = self.states.len();
        let margin = (1e-7f64).min((end - self.time) / 4.0).max(0.0);
        let (first, last) = (self.time + margin, end - margin);
        let mut rates = |time: f64, states: &[f64]| {
            let mut rates = vec![0.0; count];
            ode.rates(time.max(first).min(last), states, &mut rates).map(|()| rates)
        };
        let mut start = rates(self.time, &self.states)?;
        let mut jacobian = vec![vec![0.0; count]; count];
        let (mut step, mut age, mut stalls) = (1e-4f64, STEPS_PER_JACOBIAN, 0);
        while self.time < end {
            for column in (0..count).filter(|_| age >= STEPS_PER_JACOBIAN) {
                let (mut moved, nudge) = (self.states.clone(), 1e-7 * self.scale(column));
                moved[column] += nudge;
                let moved = rates(self.time, &moved)?;
                (0..count)
                    .for_each(|row| jacobian[row][column] = (moved[row] - start[row]) / nudge);
            }
            age %= STEPS_PER_JACOBIAN;
            let h = step.min(end - self.time);
            let along = |slope: &[f64], h: f64| {
                self.states.iter().zip(slope).map(|(y, slope)| y + h * slope).collect::<Vec<f64>>()
            };
            let w = Factors::new(&jacobian, GAMMA * h);
            let k1 = w.solve(|i| start[i]);
            let middle = rates(self.time + h / 2.0, &along(&k1, h / 2.0))?;
            let k2: Vec<f64> =
                w.solve(|i| middle[i] - k1[i]).iter().zip(&k1).map(|(a, b)| a + b).collect();
            let next = along(&k2, h);
            let finish = rates(self.time + h, &next)?;
            let k3 = w.solve(|i| {
                finish[i] - (6.0 + 2f64.sqrt()) * (k2[i] - middle[i]) - 2.0 * (k1[i] - start[i])
            });
            let errors = (0..count).map(|i| {
                (h / 6.0 * (k1[i] - 2.0 * k2[i] + k3[i]) / (self.tolerance * self.scale(i))).abs()
            });
            let error =
                errors.fold(
                    0.0,
                    |largest, error| {
                        if error.is_nan() { f64::INFINITY } else { error.max(largest) }
                    },
                );

            step = (h * (0.8 / error.cbrt()).clamp(0.1, 4.0)).clamp(SHORTEST_STEP, LONGEST_STEP);
            stalls = if step < 1e-6 { stalls + 1 } else { 0 };
            if stalls > MOST_STALLS || (h <= SHORTEST_STEP && !error.is_finite()) {
                return Err(ReactionError(format!(
                    "the cell cannot be solved past t = {}: its rates are not finite, or chatter",
                    self.time
                )));
            }
            if error > 1.0 && h > SHORTEST_STEP {
                age = if age == 0 { 0 } else { STEPS_PER_JACOBIAN };
                continue;
            }
            self.time = if h == end - self.time { end } else { self.time + h };
            (self.states, start, age) = (next, finish, age + 1);
            self.sizes
                .iter_mut()
                .zip(&self.states)
                .for_each(|(size, state)| *size = size.max(state.abs()));
            watch(&Step {
                time: self.time,
                duration: h,
                states: &self.states,
                rates: &start,
                jacobian: &jacobian,
            });
        }
        Ok(())
    }
}
