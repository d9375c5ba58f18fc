use std::time::{Duration, Instant};

use crate::Real;
use crate::react::Reactor;

/// What a simulation has done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "statistics", alias = "counters")]
pub struct Work {
    /// Steps taken.
    pub steps: u64,
    /// Transforms along one axis in those steps: FFTs forward and inverse, and direct sums on a vector
    /// of lines at once.
    pub transforms: u64,
    /// Evaluations of the model in one cell.
    pub evaluations: u64,
    /// Reaction steps of a block that were too long for the model, and were taken again in parts.
    pub split_steps: u64,
    /// Those of them that even the shortest parts did not resolve.
    pub unresolved_steps: u64,
    /// Times that an operator was prepared for a new step size.
    pub preparations: u64,
    /// Rounds of linear solves in those steps: for a bidomain's potential, or for compartments, drift and phases.
    pub iterations: u64,
    /// Wall time in diffusion.
    pub diffusion_time: Duration,
    /// Wall time in reactions, stimuli and measurements.
    pub reaction_time: Duration,
}

impl Work {
    pub(crate) fn diffusing<R>(&mut self, operation: impl FnOnce() -> R) -> R {
        let clock = Instant::now();
        let outcome = operation();
        self.diffusion_time += clock.elapsed();
        outcome
    }

    /// Diffusion by an `operation` that counts its transforms.
    pub(super) fn transforming(&mut self, operation: impl FnOnce() -> u64) {
        self.transforms += self.diffusing(operation);
    }

    pub(crate) fn reacting<T: Real, R>(
        &mut self,
        reactor: &mut Reactor<T>,
        operation: impl FnOnce(&mut Reactor<T>) -> R,
    ) -> R {
        let clock = Instant::now();
        let outcome = operation(reactor);
        self.reaction_time += clock.elapsed();
        let effort = reactor.take_effort();
        self.evaluations += effort.evaluations;
        self.split_steps += effort.splits;
        self.unresolved_steps += effort.unresolved;
        outcome
    }
}
