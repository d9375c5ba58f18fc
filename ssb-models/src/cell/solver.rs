//! An adaptive solver for one stiff cell: the Rosenbrock pair of Shampine and Reichelt 1997.

use std::ops::ControlFlow;

use ssb_core::ReactionError;

const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
const LONGEST_STEP: f64 = 2.0;
/// A step this short is taken whatever its error, which is then that of a jump in the rates.
const SHORTEST_STEP: f64 = 1e-10;
/// The method keeps its order with an old Jacobian.
const STEPS_PER_JACOBIAN: usize = 4;
/// The steps, times the states, that can be saved up. They take a few seconds.
const MOST_CREDIT: f64 = 4e6;
/// The same that are earned in a unit of time, which is several times what published models need in a ms.
const CREDIT_PER_TIME: f64 = 2e3;

/// Where a Jacobian is taken.
pub(crate) struct Point<'a> {
    pub time: f64,
    pub states: &'a [f64],
    /// What a change in each state is measured against.
    pub scales: &'a [f64],
}

/// dy/dt = f(t, y).
pub(crate) trait Ode {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError>;

    /// Writes ∂fᵢ/∂yⱼ to `rows[i][j]`. It may pass over those that are always zero.
    fn jacobian(&mut self, at: &Point, rows: &mut [Vec<f64>]) -> Result<(), ReactionError>;
}

/// Why a cell could not be solved further.
pub(crate) enum Failure {
    Model(ReactionError),
    /// The rate of this state.
    NotFinite(usize),
    /// This state holds the steps so short that they ran out.
    TooSlow {
        state: usize,
        step: f64,
    },
}

impl From<ReactionError> for Failure {
    fn from(error: ReactionError) -> Self {
        Self::Model(error)
    }
}

impl Failure {
    pub fn explain(self, time: f64, names: &[String]) -> ReactionError {
        let cause = match self {
            Self::Model(error) => return error,
            Self::NotFinite(state) => format!("the rate of `{}` is not finite", names[state]),
            Self::TooSlow { state, step } => format!(
                "`{}` holds the steps to {step:.0e}, as a rate does that chatters, oscillates fast or is lost in rounding",
                names[state]
            ),
        };
        ReactionError(format!("the cell cannot be solved past t = {time:.6}: {cause}"))
    }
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
    pub longest_step: f64,
    tolerance: f64,
    /// The largest size that each state has had.
    sizes: Vec<f64>,
    /// The work that it may still do. A bound on work, unlike one on time, gives the same outcome everywhere.
    credit: f64,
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
            longest_step: LONGEST_STEP,
            tolerance,
            sizes: states.iter().map(|state| state.abs()).collect(),
            credit: MOST_CREDIT,
        }
    }

    /// Goes back to t = 0. Work that was wasted stays spent, so that many failures take little longer than one.
    pub fn restart(&mut self, states: &[f64]) {
        let credit = self.credit.max(MOST_CREDIT / 8.0);
        *self = Self { credit, ..Self::new(states, self.tolerance) };
    }

    /// What a change in a state is measured against.
    fn scale(&self, state: usize) -> f64 {
        self.states[state].abs() + 1e-2 * self.sizes[state] + 1e-8
    }

    /// Advances to `end`, or until `watch` breaks. The rates may jump there and at the start, but are
    /// not looked at on either.
    pub fn advance(
        &mut self,
        ode: &mut dyn Ode,
        end: f64,
        mut watch: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let count = self.states.len();
        let margin = (1e-7f64).min((end - self.time) / 4.0).max(0.0);
        let (first, last) = (self.time + margin, end - margin);
        let within = |time: f64| time.max(first).min(last);
        let rates = |ode: &mut dyn Ode, time: f64, states: &[f64]| {
            let mut rates = vec![0.0; count];
            ode.rates(within(time), states, &mut rates).map(|()| rates)
        };
        let mut start = rates(ode, self.time, &self.states)?;
        let mut jacobian = vec![vec![0.0; count]; count];
        let (mut step, mut age) = (1e-4f64, STEPS_PER_JACOBIAN);
        while self.time < end {
            let scales: Vec<f64> = (0..count).map(|state| self.scale(state)).collect();
            if age >= STEPS_PER_JACOBIAN {
                let at = Point { time: within(self.time), states: &self.states, scales: &scales };
                ode.jacobian(&at, &mut jacobian)?;
                // As that of a root at zero, or of a sigmoid that has overflowed.
                let entries = jacobian.iter_mut().flatten();
                entries.filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
            }
            age %= STEPS_PER_JACOBIAN;
            let h = step.min(end - self.time);
            let along = |slope: &[f64], h: f64| {
                self.states.iter().zip(slope).map(|(y, slope)| y + h * slope).collect::<Vec<f64>>()
            };
            let w = Factors::new(&jacobian, GAMMA * h);
            let k1 = w.solve(|i| start[i]);
            let middle = rates(ode, self.time + h / 2.0, &along(&k1, h / 2.0))?;
            let k2: Vec<f64> =
                w.solve(|i| middle[i] - k1[i]).iter().zip(&k1).map(|(a, b)| a + b).collect();
            let next = along(&k2, h);
            let finish = rates(ode, self.time + h, &next)?;
            let k3 = w.solve(|i| {
                finish[i] - (6.0 + 2f64.sqrt()) * (k2[i] - middle[i]) - 2.0 * (k1[i] - start[i])
            });
            let error_of = |i: usize| {
                let error = h / 6.0 * (k1[i] - 2.0 * k2[i] + k3[i]) / (self.tolerance * scales[i]);
                if error.is_nan() { f64::INFINITY } else { error.abs() }
            };
            let worst =
                (0..count).max_by(|&a, &b| error_of(a).total_cmp(&error_of(b))).unwrap_or(0);
            let error = error_of(worst);

            step =
                (h * (0.8 / error.cbrt()).clamp(0.1, 4.0)).clamp(SHORTEST_STEP, self.longest_step);
            self.credit -= count.max(8) as f64;
            if h <= SHORTEST_STEP && !error.is_finite() {
                let mut stages = [&start, &middle, &finish].into_iter();
                let first =
                    stages.find_map(|rates| rates.iter().position(|rate| !rate.is_finite()));
                return Err(Failure::NotFinite(first.unwrap_or(worst)));
            } else if self.credit < 0.0 {
                return Err(Failure::TooSlow { state: worst, step });
            }
            if error > 1.0 && h > SHORTEST_STEP {
                age = if age == 0 { 0 } else { STEPS_PER_JACOBIAN };
                continue;
            }
            self.time = if h == end - self.time { end } else { self.time + h };
            self.credit = (self.credit + CREDIT_PER_TIME * h).min(MOST_CREDIT);
            (self.states, start, age) = (next, finish, age + 1);
            self.sizes
                .iter_mut()
                .zip(&self.states)
                .for_each(|(size, state)| *size = size.max(state.abs()));
            let flow = watch(&Step {
                time: self.time,
                duration: h,
                states: &self.states,
                rates: &start,
                jacobian: &jacobian,
            });
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }
}
