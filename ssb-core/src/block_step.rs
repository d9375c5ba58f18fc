//! One reaction step on one block of cells.
//!
//! States take an explicit midpoint step. Gates take its exponential counterpart, a second-order
//! Rush-Larsen step: the gate's linear equation is solved exactly, with coefficients from the
//! middle of the step. States that are fast and coupled take the same step with a matrix.

use crate::stiff::StiffBlock;
use crate::{Cells, LANES, Lanes, Rates, Reaction, ReactionError, Real, Simd};

/// A gate is slow while its decay times the step is below this, as most are.
const SLOW: f64 = 0.1;

/// A model, and the rows in which one block is stepped.
pub(crate) struct BlockStepper<T: Real> {
    /// The states before the step.
    pub states: Vec<Lanes<T>>,
    pub inputs: Vec<Lanes<T>>,
    /// The states after the step.
    pub next: Vec<Lanes<T>>,
    /// Calls of the model since this was last reset.
    pub calls: u64,
    /// The states in the middle of a step that is assessed.
    middle: Vec<Lanes<T>>,
    reaction: Box<dyn Reaction<T>>,
    gates: Vec<bool>,
    stiff: StiffBlock<T>,
    rates: Rates<T>,
    /// What stimuli add to each rate. Only rows marked in `driven` are current.
    drive: Vec<Lanes<T>>,
    driven: Vec<bool>,
    simd: Simd,
}

impl<T: Real> BlockStepper<T> {
    pub fn new(reaction: Box<dyn Reaction<T>>) -> Self {
        let (states, couplings) = (reaction.states(), reaction.couplings());
        Self {
            states: Lanes::rows(states),
            inputs: Lanes::rows(reaction.inputs()),
            next: Lanes::rows(states),
            calls: 0,
            middle: Lanes::rows(states),
            gates: (0..states).map(|state| reaction.is_gate(state)).collect(),
            stiff: StiffBlock::new(&couplings),
            rates: Rates { couplings: Lanes::rows(couplings.len()), ..Rates::new(states) },
            drive: Lanes::rows(states),
            driven: vec![false; states],
            simd: Simd::detect(),
            reaction,
        }
    }

    pub fn outputs(&self) -> usize {
        self.reaction.outputs()
    }

    /// Computes the model's outputs from `states`.
    pub fn observe(&mut self, time: f64, values: &mut [Lanes<T>]) -> Result<(), ReactionError> {
        self.reaction.observe(&Cells::new(time, &self.states, &self.inputs), values)
    }

    /// Adds `rate` to the rate of `state`, for the next step only.
    pub fn drive(&mut self, state: usize, rate: &Lanes<T>) {
        if std::mem::replace(&mut self.driven[state], true) {
            add_scaled(&mut self.drive[state], rate, T::ONE);
        } else {
            self.drive[state] = *rate;
        }
    }

    /// Advances `states` from `time` by `duration`, into `next`.
    pub fn step(&mut self, time: f64, duration: f64) -> Result<(), ReactionError> {
        let outcome = if self.reaction.steps_itself() {
            self.own_step(time, duration)
        } else {
            self.midpoint_step(time, duration, false)
        };
        self.driven.fill(false);
        outcome
    }

    /// The same by the midpoint rule. Returns the largest difference from a first-order step, with each
    /// state's multiplied by its weight.
    pub fn step_and_assess(
        &mut self,
        time: f64,
        duration: f64,
        weights: &[T],
    ) -> Result<f64, ReactionError> {
        let outcome = self.midpoint_step(time, duration, true);
        self.driven.fill(false);
        outcome.map(|()| {
            self.simd.run(
                #[inline(always)]
                || {
                    let mut largest = Lanes::splat(T::ZERO);
                    for (((start, middle), end), &weight) in
                        self.states.iter().zip(&self.middle).zip(&self.next).zip(weights)
                    {
                        for lane in 0..LANES {
                            let miss = weight
                                * (end[lane] - middle[lane] - (middle[lane] - start[lane]))
                                    .magnitude();
                            // NaN counts as the largest.
                            let miss = if miss < T::OVERFLOWING { miss } else { T::OVERFLOWING };
                            largest[lane] = if miss > largest[lane] { miss } else { largest[lane] };
                        }
                    }
                    largest.iter().fold(0.0, |most, miss| miss.widen().max(most))
                },
            )
        })
    }

    /// Writes the rates at `states`, with the stimuli, to `next`.
    pub fn derive(&mut self, time: f64) -> Result<(), ReactionError> {
        self.calls += 1;
        let outcome =
            self.reaction.rates(&Cells::new(time, &self.states, &self.inputs), &mut self.rates);
        self.next.copy_from_slice(&self.rates.rates);
        for state in (0..self.next.len()).filter(|&state| self.driven[state]) {
            add_scaled(&mut self.next[state], &self.drive[state], T::ONE);
        }
        self.driven.fill(false);
        outcome
    }

    /// Estimates the states in the middle of a step, into `next`.
    pub fn first_stage(&mut self, time: f64, duration: f64) -> Result<&[Lanes<T>], ReactionError> {
        self.reaction.rates(&Cells::new(time, &self.states, &self.inputs), &mut self.rates)?;
        self.stage::<false>(T::of(duration / 2.0));
        Ok(&self.next)
    }

    fn midpoint_step(
        &mut self,
        time: f64,
        duration: f64,
        keeps_middle: bool,
    ) -> Result<(), ReactionError> {
        self.calls += 2;
        self.first_stage(time, duration)?;
        if keeps_middle {
            self.middle.copy_from_slice(&self.next);
        }
        let middle = Cells::new(time + duration / 2.0, &self.next, &self.inputs);
        self.reaction.rates(&middle, &mut self.rates)?;
        self.stage::<true>(T::of(duration));
        Ok(())
    }

    /// Moves from `states` along the rates, which were taken at `next` if `FROM_MIDDLE`.
    fn stage<const FROM_MIDDLE: bool>(&mut self, duration: T) {
        self.simd.run(
            #[inline(always)]
            || {
                for (state, (start, next)) in self.states.iter().zip(&mut self.next).enumerate() {
                    let rate = &mut self.rates.rates[state];
                    if self.driven[state] {
                        add_scaled(rate, &self.drive[state], T::ONE);
                    }
                    if self.stiff.members.binary_search(&state).is_ok() {
                        continue;
                    }
                    if self.gates[state] {
                        relax::<T, FROM_MIDDLE>(
                            start,
                            rate,
                            &self.rates.decays[state],
                            duration,
                            next,
                        );
                    } else {
                        extrapolate(start, rate, duration, next);
                    }
                }
                self.stiff.stage(&self.states, &self.rates, FROM_MIDDLE, duration, &mut self.next);
            },
        );
    }

    /// A model's own step knows no stimulus, so half of it is added on either side.
    fn own_step(&mut self, time: f64, duration: f64) -> Result<(), ReactionError> {
        let add_half_drive = |rows: &mut [Lanes<T>]| {
            for state in (0..rows.len()).filter(|&state| self.driven[state]) {
                add_scaled(&mut rows[state], &self.drive[state], T::of(duration / 2.0));
            }
        };
        let start = if self.driven.contains(&true) {
            self.rates.rates.copy_from_slice(&self.states);
            add_half_drive(&mut self.rates.rates);
            &self.rates.rates
        } else {
            &self.states
        };
        self.calls += 1;
        self.reaction.step(&Cells::new(time, start, &self.inputs), duration, &mut self.next)?;
        add_half_drive(&mut self.next);
        Ok(())
    }
}

#[inline(always)]
fn add_scaled<T: Real>(sum: &mut Lanes<T>, term: &Lanes<T>, factor: T) {
    for lane in 0..LANES {
        sum[lane] += factor * term[lane];
    }
}

#[inline(always)]
fn extrapolate<T: Real>(start: &Lanes<T>, rate: &Lanes<T>, duration: T, next: &mut Lanes<T>) {
    for lane in 0..LANES {
        next[lane] = start[lane] + duration * rate[lane];
    }
}

#[inline(always)]
fn relax<T: Real, const FROM_MIDDLE: bool>(
    start: &Lanes<T>,
    rate: &Lanes<T>,
    decay: &Lanes<T>,
    duration: T,
    next: &mut Lanes<T>,
) {
    let is_slow =
        decay.iter().fold(true, |all, &decay| all & ((decay * duration).magnitude() < T::of(SLOW)));
    if is_slow {
        relax_by::<T, FROM_MIDDLE>(
            start,
            rate,
            decay,
            duration,
            next,
            #[inline(always)]
            |x| slow_damping(x),
        );
    } else {
        relax_by::<T, FROM_MIDDLE>(
            start,
            rate,
            decay,
            duration,
            next,
            #[inline(always)]
            |x| damping(x),
        );
    }
}

/// (eˣ − 1)/x.
#[inline(always)]
fn damping<T: Real>(x: T) -> T {
    if x.magnitude() < T::NEGLIGIBLE { T::ONE } else { x.vector_exp_m1() / x }
}

/// The same by its series, which is exact to rounding below [`SLOW`] and needs no division.
#[inline(always)]
fn slow_damping<T: Real>(x: T) -> T {
    const SERIES: [f64; 9] = [362880.0, 40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0];
    SERIES[1..]
        .iter()
        .fold(T::of(1.0 / SERIES[0]), |sum, factorial| sum * x + T::of(1.0 / factorial))
}

#[inline(always)]
fn relax_by<T: Real, const FROM_MIDDLE: bool>(
    start: &Lanes<T>,
    rate: &Lanes<T>,
    decay: &Lanes<T>,
    duration: T,
    next: &mut Lanes<T>,
    damping: impl Fn(T) -> T,
) {
    for lane in 0..LANES {
        let mut rate_at_start = rate[lane];
        if FROM_MIDDLE {
            rate_at_start += decay[lane] * (next[lane] - start[lane]);
        }
        next[lane] = start[lane] + duration * damping(-decay[lane] * duration) * rate_at_start;
    }
}
