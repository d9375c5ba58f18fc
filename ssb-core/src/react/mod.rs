//! The reaction half of a split step, over all blocks.

mod bounds;
mod failure;
mod pass;

use std::ops::Range;
use std::sync::Mutex;

use ndarray::Array2;

use self::bounds::Bounds;
pub use self::bounds::Excursion;
use self::failure::worst_of_all;
use self::pass::{Blocks, Pass, load};
use crate::activation::Activation;
use crate::beats::Beats;
use crate::block_step::BlockStepper;
use crate::defer::{Patience, Wait};
use crate::error::require;
use crate::threads::{PerThread, lock};
use crate::{Domain, Error, LANES, Lanes, Reaction, Real, Simd, Stimulus};

/// Where in a reaction step the states are in time with diffusion, and so can be measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InStep {
    Start,
    /// Two half steps were merged.
    Middle,
    End,
    /// An end at which blocks may go on waiting.
    Pause,
}

/// What the model has been through.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Effort {
    pub evaluations: u64,
    pub splits: u64,
    pub unresolved: u64,
}

/// What a pass over the blocks does. Each also looks for states that are not finite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Task {
    Step {
        duration: f64,
        in_step: InStep,
    },
    /// Replaces the states by their rates, with the stimuli's mean over a step.
    Rates {
        step_start: f64,
        step: f64,
    },
    /// Only takes the measurements.
    Measure,
}

impl Task {
    fn duration(self) -> f64 {
        if let Self::Step { duration, .. } = self { duration } else { 0.0 }
    }

    /// The length of the step that it is one or two halves of.
    fn whole_step(self) -> f64 {
        self.duration()
            * if matches!(self, Self::Step { in_step: InStep::Middle, .. }) { 1.0 } else { 2.0 }
    }

    /// The time that the stimuli are taken over, if it begins at `time`.
    fn stimulated(self, time: f64) -> Range<f64> {
        match self {
            Self::Rates { step_start, step } => step_start..step_start + step,
            _ => time..time + self.duration(),
        }
    }

    /// How far into the task the states are measured, if they are.
    fn measured_after(self) -> Option<f64> {
        match self {
            Self::Step { in_step: InStep::Start, .. } | Self::Rates { .. } => None,
            Self::Step { duration, in_step: InStep::Middle } => Some(duration / 2.0),
            Self::Step { .. } | Self::Measure => Some(self.duration()),
        }
    }
}

pub(crate) struct Reactor<T: Real> {
    domain: Domain,
    inputs: Array2<T>,
    pub stimuli: Vec<Stimulus>,
    /// The stimuli that are on, by index.
    switched_on: Vec<usize>,
    pub activation: Option<Activation<T>>,
    pub beats: Option<Beats<T>>,
    /// The time at which those two last looked.
    pub sampled_at: f64,
    patience: Option<Patience<T>>,
    /// One for each block, if blocks may wait.
    pub waits: Vec<Wait<T>>,
    pub bounds: Bounds,
    effort: Mutex<Effort>,
    steppers: PerThread<BlockStepper<T>>,
    simd: Simd,
}

impl<T: Real> Reactor<T> {
    pub fn new(
        domain: Domain,
        reaction: &dyn Reaction<T>,
        inputs: Array2<T>,
        stimuli: Vec<Stimulus>,
        threads: usize,
    ) -> Self {
        Self {
            domain,
            inputs,
            switched_on: Vec::with_capacity(stimuli.len()),
            stimuli,
            activation: None,
            beats: None,
            sampled_at: 0.0,
            patience: None,
            waits: Vec::new(),
            bounds: Bounds::none(reaction.states()),
            effort: Mutex::default(),
            steppers: PerThread::new(threads, || BlockStepper::new(reaction.fork())),
            simd: Simd::detect(),
        }
    }

    /// Switches on the stimuli that act at `time`, and the others off.
    pub fn switch_stimuli(&mut self, time: f64) {
        self.switched_on.clear();
        self.switched_on.extend((0..self.stimuli.len()).filter(|&i| self.stimuli[i].is_on(time)));
    }

    pub fn allow_waiting(&mut self, patience: Patience<T>) {
        self.waits = vec![Wait::new(); self.domain.active_cells().div_ceil(LANES)];
        self.patience = Some(patience);
    }

    /// What has been spent since the last call.
    pub fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut lock(&self.effort))
    }

    /// One of the model's outputs on the active cells.
    pub fn observe(&self, states: &Array2<T>, time: f64, output: usize) -> Result<Vec<T>, Error> {
        let mut stepper = self.steppers.mine();
        require(output < stepper.outputs(), "the reaction has no such output")?;
        let mut rows = Lanes::rows(stepper.outputs());
        let mut values = Vec::with_capacity(states.ncols());
        for block in 0..states.ncols() / LANES {
            load(&mut stepper.states, states, block);
            load(&mut stepper.inputs, &self.inputs, block);
            stepper.observe(time, &mut rows).map_err(|source| Error::Reaction { time, source })?;
            values.extend(rows[output].iter());
        }
        values.truncate(self.domain.active_cells());
        Ok(values)
    }

    pub fn react(&mut self, states: &mut Array2<T>, time: f64, task: Task) -> Result<(), Error> {
        let is_measured = task.measured_after().is_some();
        let interval =
            self.sampled_at..task.measured_after().map_or(self.sampled_at, |delay| time + delay);
        self.sampled_at = interval.end;
        let activation = self.activation.as_mut().filter(|_| is_measured);
        let pass = Pass {
            domain: &self.domain,
            inputs: &self.inputs,
            stimuli: &self.stimuli,
            switched_on: &self.switched_on,
            steppers: &self.steppers,
            simd: self.simd,
            time,
            duration: task.duration(),
            task,
            activation: activation.as_ref().map(|map| map.level),
            beats: self.beats.as_ref().filter(|_| is_measured),
            interval,
            patience: self.patience.as_ref(),
            bounds: &self.bounds,
            effort: &self.effort,
            failure: Mutex::new(None),
        };
        let watched = activation.map_or(&mut [][..], |map| &mut map.blocks);
        pass.share_out(Blocks {
            first: 0,
            states: states.view_mut(),
            watched,
            waits: &mut self.waits,
        });
        let failure = lock(&pass.failure).take();
        worst_of_all(failure, self.domain.ranks()).map_or(Ok(()), Err)
    }
}
