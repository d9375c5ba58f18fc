//! A run behind one pointer, whatever its precision.

mod events;
pub(crate) mod job;
pub(crate) mod running;
mod steady;

use std::time::Instant;

use ssb_case::assemble::Addition;
use ssb_case::schema::{Event, Stimulus};
use ssb_core::Work;
use ssb_io::text::short;

use self::running::Running;
use crate::field::Precise;
use crate::guards::Guards;
use crate::results::Kept;
use crate::stepping::stepper::explain;
use crate::{Case, Ending, Error, Input, Results, Solution, Summary};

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

    fn attach_file(&mut self, name: &str, contents: Vec<u8>) -> Result<(), Error>;

    fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error>;

    fn add_event(&mut self, event: Event) -> Result<(), Error>;

    fn conclude(self: Box<Self>, solved: Result<Ending, Error>) -> Result<Results, Error>;
}

fn not_stepped() -> Error {
    Error::input("this run is not stepped by its caller", "begin it with `Run::start`")
}

impl<T: Precise> Running<'_, T> {
    /// A checkpoint is taken within a step, which must be completed before anything is changed.
    fn require_whole_step(&self) -> Result<(), Error> {
        if self.simulation.is_mid_step() {
            let message = "a run that has just been resumed is within a step";
            return Err(Error::input(
                message,
                "advance it before a state is set, or a stimulus or an event added",
            ));
        }
        Ok(())
    }

    /// A patch takes the values where they are new, and keeps its own elsewhere.
    fn set_on_patches(&mut self, state: usize, values: &[f64]) -> Result<(), ssb_core::Error> {
        let before = self.simulation.state(state).iter().map(|value| value.widen());
        let are_new: Vec<f64> =
            before.zip(values).map(|(old, &new)| f64::from(old != T::of(new).widen())).collect();
        for (level, space) in self.setup.spaces().enumerate() {
            let Some(nest) = &space.nest else { continue };
            let [values, are_new] =
                [values, &are_new].map(|values| space.interpolate(nest, values));
            let inner = self.simulation.level_mut(level);
            let each = inner.state(state).iter().zip(values).zip(are_new);
            let values: Vec<f64> = each
                .map(|((old, new), share)| if share > 0.499 { new } else { old.widen() })
                .collect();
            if inner.time() > 0.0 {
                inner.set_state(state, &values)
            } else {
                inner.set_initial(state, &values)
            }?;
        }
        Ok(())
    }

    /// Has the resolved case, which repeats the run and resumes it, follow what has been added.
    fn record_addition(&mut self, resolved: &Case, inputs: Vec<Input>) -> Result<(), Error> {
        let (case, stepper) = (&mut self.summary.case, &mut self.stepper);
        for (name, bytes) in resolved.attachments() {
            if case.attachments().all(|(known, _)| known != name) {
                case.attach_file(name, bytes)?;
                stepper
                    .writers
                    .folder
                    .iter()
                    .try_for_each(|folder| folder.write_input(name, bytes))?;
            }
        }
        stepper.checkpoints.iter_mut().for_each(|saving| saving.identity.follow(case, &inputs));
        self.summary.inputs.splice(1.., inputs.into_iter().skip(1));
        stepper.writers.folder.iter().try_for_each(|folder| folder.write_summary(&self.summary))
    }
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
        let mut advance = || loop {
            match self.stepper.advance(&self.setup, &mut self.simulation, until, is_last)? {
                Some(ending) => return Ok(ending),
                None => self.follow_events()?,
            }
        };
        let ending = advance();
        self.busy += clock.elapsed();
        ending
    }

    fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        let is_too_large = |value: &&f64| T::of(**value).magnitude() >= T::OVERFLOWING;
        if let Some(value) = values.iter().find(is_too_large) {
            let message = format!("`{}` cannot hold {}", self.setup.name(state), short(*value));
            return Err(Error::input(message, "check its unit"));
        }
        self.require_whole_step()?;
        self.stepper.protocol.has_gone_quiet = false;
        if !self.setup.patches.is_empty() {
            self.set_on_patches(state, values)?;
        }
        if self.simulation.time() > 0.0 {
            self.stepper.guards.range.forget(state);
            return self
                .simulation
                .set_state(state, values)
                .map_err(|error| explain(&self.setup, error));
        }
        self.simulation.set_initial(state, values)?;
        // They judge by the initial values.
        self.stepper.guards =
            Guards::new(&self.setup, &self.stepper.protocol.trains, &self.simulation)?;
        Ok(())
    }

    fn attach_file(&mut self, name: &str, contents: Vec<u8>) -> Result<(), Error> {
        self.additions.as_mut().ok_or_else(not_stepped)?.attach_file(name, contents.clone())?;
        self.origin.case.attach_file(name, contents)
    }

    fn add_stimulus(&mut self, mut stimulus: Stimulus) -> Result<(), Error> {
        self.require_whole_step()?;
        if stimulus.times.is_empty() {
            stimulus.start.get_or_insert(self.simulation.time().into());
        }
        let additions = self.additions.as_mut().ok_or_else(not_stepped)?;
        let Addition { train, resolved, warnings, inputs } =
            additions.train(stimulus.clone(), &self.setup, self.simulation.time())?;
        let (stepper, state) = (&mut self.stepper, train.dose.state);
        stepper
            .protocol
            .add(train, &mut self.simulation)
            .map_err(|error| explain(&self.setup, error))?;
        self.setup.conserved.retain(|&conserved| conserved != state);
        stepper.guards.range.forget(state);
        stepper.guards.schedule = None;
        stepper.journal.warn(warnings);
        self.origin.case.stimuli.push(stimulus);
        self.summary.case.stimuli.extend(resolved.stimuli.iter().cloned());
        self.record_addition(&resolved, inputs)
    }

    fn add_event(&mut self, event: Event) -> Result<(), Error> {
        self.require_whole_step()?;
        let (resolved, inputs) = self.add(event)?;
        self.summary.case.events.clone_from(&resolved.events);
        self.record_addition(&resolved, inputs)
    }

    fn conclude(self: Box<Self>, solved: Result<Ending, Error>) -> Result<Results, Error> {
        (*self).conclude(solved)
    }
}
