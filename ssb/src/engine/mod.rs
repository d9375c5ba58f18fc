//! A run behind one pointer, whatever its precision.

pub(crate) mod job;
pub(crate) mod running;
mod steady;

use std::time::Instant;

use ssb_core::Work;
use ssb_io::text::short;

use self::running::Running;
use crate::field::Precise;
use crate::guards::Guards;
use crate::results::Kept;
use crate::{Ending, Error, Results, Solution, Summary};

pub(crate) trait Engine: Send {
    fn solution(&self) -> Solution<'_>;

    fn summary(&self) -> &Summary;

    fn warnings(&self) -> &[String];

    fn kept(&self) -> Option<&Kept>;

    fn work(&self) -> Work;

    /// Steps keep their length from now on.
    fn keep_step(&mut self);

    /// If the run ends there, it `is_last`.
    fn advance(&mut self, until: f64, is_last: bool) -> Result<Ending, Error>;

    /// The values fit the domain.
    fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error>;

    fn conclude(self: Box<Self>, solved: Result<Ending, Error>) -> Result<Results, Error>;
}

impl<T: Precise> Engine for Running<'_, T> {
    fn solution(&self) -> Solution<'_> {
        Solution::new(&self.setup, &self.simulation)
    }

    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn warnings(&self) -> &[String] {
        &self.stepper.journal.warnings
    }

    fn kept(&self) -> Option<&Kept> {
        self.stepper.writers.memory.as_ref()
    }

    fn work(&self) -> Work {
        self.simulation.work()
    }

    fn keep_step(&mut self) {
        self.simulation.keep_step();
        // The time between a caller's advances says nothing of the run.
        self.stepper.pace = None;
    }

    fn advance(&mut self, until: f64, is_last: bool) -> Result<Ending, Error> {
        let (_span, clock) = (tracing::info_span!("step", until).entered(), Instant::now());
        let ending = self.stepper.advance(&self.setup, &mut self.simulation, until, is_last);
        self.busy += clock.elapsed();
        ending
    }

    fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        let is_too_large = |value: &&f64| T::of(**value).magnitude() >= T::OVERFLOWING;
        if let Some(value) = values.iter().find(is_too_large) {
            let message = format!("`{}` cannot hold {}", self.setup.name(state), short(*value));
            return Err(Error::input(message, "check its unit"));
        }
        // A checkpoint is taken within a step, which must be completed first.
        if self.simulation.is_mid_step() {
            return Err(Error::input(
                "a run that has just been resumed is within a step",
                "advance it before a state is set",
            ));
        }
        self.stepper.protocol.has_gone_quiet = false;
        if self.simulation.time() > 0.0 {
            self.stepper.guards.range.forget(state);
            return Ok(self.simulation.set_state(state, values)?);
        }
        self.simulation.set_initial(state, values)?;
        // They judge by the initial values.
        self.stepper.guards = Guards::new(&self.setup, &self.simulation)?;
        Ok(())
    }

    fn conclude(self: Box<Self>, solved: Result<Ending, Error>) -> Result<Results, Error> {
        (*self).conclude(solved)
    }
}
