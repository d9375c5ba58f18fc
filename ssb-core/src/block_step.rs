//! One reaction step on one block of cells.
//!
//! States take an explicit midpoint step. Gates take its exponential counterpart, a second-order
//! Rush-Larsen step: the gate's linear equation is solved exactly, with coefficients from the
//! middle of the step. States that are fast and coupled take the same step with a matrix.

use crate::stiff::StiffBlock;
use crate::{Cells, LANES, Lanes, Rates, Reaction, ReactionError, Real, Simd};

/// A model, and the rows in which one block is stepped.
pub(crate) struct BlockStepper<T: Real> {
    /// The states before the step.
    pub states: Vec<Lanes<T>>,
    pub inputs: Vec<Lanes<T>>,
    /// The states after the step.
    pub next: Vec<Lanes<T>>,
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
            gates: (0..states).map(|state| reaction.is_gate(state)).collect(),
            stiff: StiffBlock::new(&couplings),
            rates: Rates { couplings: Lanes::rows(couplings.len()), ..Rates::new(states) },
            drive: Lanes::rows(states),
            driven: vec![false; states],
            simd: Simd::detect(),
            reaction,
        }
    }

    /// How often a step calls the model.
    pub fn evaluations_per_step(&self) -> u64 {
        if self.reaction.steps_itself() { 1 } else { 2 }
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
            self.midpoint_step(time, duration)
        };
        self.driven.fill(false);
        outcome
    }

    /// Writes the rates at `states`, with the stimuli, to `next`.
    pub fn derive(&mut self, time: f64) -> Result<(), ReactionError> {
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

    fn midpoint_step(&mut self, time: f64, duration: f64) -> Result<(), ReactionError> {
        self.first_stage(time, duration)?;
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
    for lane in 0..LANES {
        let mut rate_at_start = rate[lane];
        if FROM_MIDDLE {
            rate_at_start += decay[lane] * (next[lane] - start[lane]);
        }
        let exponent = -decay[lane] * duration;
        let is_flat = exponent.magnitude() < T::NEGLIGIBLE;
        let damping = if is_flat { T::ONE } else { exponent.vector_exp_m1() / exponent };
        next[lane] = start[lane] + duration * damping * rate_at_start;
    }
}
