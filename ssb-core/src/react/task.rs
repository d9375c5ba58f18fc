//! What a pass over the blocks is asked to do, and what that took.

use std::ops::Range;

use super::block_step::BlockStepper;
use crate::Real;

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

impl Effort {
    /// Takes over the counts of `stepper`.
    pub(super) fn add<T: Real>(&mut self, evaluations: u64, stepper: &mut BlockStepper<T>) {
        self.evaluations += evaluations;
        self.splits += std::mem::take(&mut stepper.splits);
        self.unresolved += std::mem::take(&mut stepper.unresolved);
    }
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
    pub(crate) fn duration(self) -> f64 {
        if let Self::Step { duration, .. } = self { duration } else { 0.0 }
    }

    /// The length of the step that it is one or two halves of.
    pub(crate) fn whole_step(self) -> f64 {
        self.duration()
            * if matches!(self, Self::Step { in_step: InStep::Middle, .. }) { 1.0 } else { 2.0 }
    }

    /// The time that the stimuli are taken over, if it begins at `time`.
    pub(super) fn stimulated(self, time: f64) -> Range<f64> {
        match self {
            Self::Rates { step_start, step } => step_start..step_start + step,
            _ => time..time + self.duration(),
        }
    }

    /// How far into the task the states are measured, if they are.
    pub(super) fn measured_after(self) -> Option<f64> {
        match self {
            Self::Step { in_step: InStep::Start, .. } | Self::Rates { .. } => None,
            Self::Step { duration, in_step: InStep::Middle } => Some(duration / 2.0),
            Self::Step { .. } | Self::Measure => Some(self.duration()),
        }
    }
}
