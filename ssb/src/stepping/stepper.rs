//! From one stop of a run to the next, with all that looks on in between.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ssb_case::assemble::{Setup, is_due};
use ssb_core::{Archive, Simulation};
use ssb_io::checkpoint::Checkpoint;
use ssb_io::text::short;

use super::journal::Journal;
use super::lattice::{Lattice, Stop};
use super::protocol::Protocol;
use super::sampler::Sampler;
use crate::field::Precise;
use crate::guards::run_time::Pace;
use crate::guards::{Guards, run_time};
use crate::output::checkpoints::{Identity, Schedule};
use crate::writers::Writers;
use crate::{Error, ErrorKind, Solution};

/// Why an advance has returned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It has reached the time that was asked for.
    Reached,
    /// The case's `Quiet` holds.
    Quiet,
    /// The observer has asked it to stop.
    Interrupted,
}

pub(crate) struct Stepper<'a, T> {
    pub journal: Journal<'a>,
    pub sampler: Sampler<'a>,
    pub writers: Writers,
    pub protocol: Protocol,
    pub guards: Guards<T>,
    /// If there is a folder to keep them in.
    pub checkpoints: Option<Checkpointing>,
    /// Until the time that the run will take is known.
    pub pace: Option<Pace>,
    /// The last stop, at which all that was due has been done.
    pub settled: f64,
    /// How far each event has come in the simulation.
    pub progress: Vec<f64>,
    /// Wall time in steps.
    pub solving: Duration,
}

pub(crate) struct Checkpointing {
    pub identity: Identity,
    pub schedule: Schedule,
    /// Warnings before this one come from set-up, which a resumed run repeats.
    pub first_own_warning: usize,
}

impl<T: Precise> Stepper<'_, T> {
    /// If the run ends there, it `is_last`, and is saved. It gives `None` where an event has moved on, which the
    /// simulation must follow before the next call.
    pub fn advance(
        &mut self,
        setup: &Setup,
        simulation: &mut Simulation<T>,
        until: f64,
        is_last: bool,
    ) -> Result<Option<Ending>, Error> {
        let (ranks, mut is_interrupted) = (setup.space.domain.ranks(), false);
        let is_stopped_early =
            ranks.any(self.journal.observer.progress(simulation.time(), setup.end).is_break());
        loop {
            if !simulation.is_mid_step() {
                self.protocol.act(simulation)?;
                self.sampler.take::<T>(&Solution::new(setup, simulation), &mut self.writers)?;
                self.writers.collect(simulation)?;
                self.journal.warn(self.guards.range.look(simulation));
                self.settled = simulation.time();
                let ending = match () {
                    // An interrupt has been saved within its step, from where the same steps follow.
                    _ if is_interrupted => return Ok(Some(Ending::Interrupted)),
                    _ if setup.is_steady => return Ok(Some(Ending::Reached)),
                    _ if !self
                        .protocol
                        .progress(self.settled)
                        .eq(self.progress.iter().copied()) =>
                    {
                        return Ok(None);
                    }
                    _ if is_due(until, self.settled) => Some(Ending::Reached),
                    _ if self.protocol.has_gone_quiet => Some(Ending::Quiet),
                    _ => is_stopped_early.then_some(Ending::Interrupted),
                };
                if let Some(ending) = ending {
                    if is_last {
                        simulation.complete_step().map_err(|error| explain(setup, error))?;
                    }
                    self.journal.warn(self.guards.check_states(simulation)?);
                    return if is_last { self.save(simulation) } else { Ok(()) }
                        .map(|()| Some(ending));
                }
            }
            let stop = self.next_stop(setup, simulation, until)?;
            // Thickened runs wait for longer than samples are apart, so catching up would cost them most.
            let is_sample = stop.is_beside_sample || (setup.front.is_some() && stop.is_on_sample);
            let may_lag =
                is_sample && self.sampler.reads_diffusing_only(setup, stop.time + setup.whole_step);
            let is_callers_only =
                !is_last && is_due(until, stop.time) && !self.is_due_by(setup, until);
            let (clock, mut failure) = (Instant::now(), None);
            let watch = |simulation: &Simulation<T>| {
                self.watch(simulation, setup.end, &mut is_interrupted).unwrap_or_else(|error| {
                    failure = Some(error);
                    ranks.withdraw();
                    ControlFlow::Break(())
                })
            };
            let advanced = if may_lag {
                simulation.advance_lagging(stop.time, watch)
            } else if is_callers_only {
                simulation.advance_suspending(stop.time, watch)
            } else {
                simulation.advance_watched(stop.time, watch)
            };
            self.solving += clock.elapsed();
            advanced
                .map(|_| ())
                .map_err(|error| explain(setup, error))
                .and(failure.map_or(Ok(()), Err))?;
        }
    }

    /// Whether a run that its caller did not step would stop by then.
    fn is_due_by(&self, setup: &Setup, time: f64) -> bool {
        let Self { sampler, protocol, .. } = self;
        let stops = [
            sampler.next_snapshot(setup),
            sampler.next_sample(setup),
            protocol.next_time(self.settled),
        ];
        stops.into_iter().flatten().chain([setup.end]).any(|stop| is_due(stop, time))
    }

    /// Steps land on snapshots, on the edges of stimuli and where a state is set. What samples between
    /// here and the stop takes its first reading now.
    fn next_stop(
        &mut self,
        setup: &Setup,
        simulation: &Simulation<T>,
        until: f64,
    ) -> Result<Stop, Error> {
        let now = simulation.time();
        // A resumed run first ends the steps that it had begun.
        if simulation.is_mid_step() {
            return Ok(Stop { time: now, is_beside_sample: false, is_on_sample: false });
        }
        // Steps that adapt may be too long to interpolate over.
        let landed_sample = setup.tolerance.and(self.sampler.next_sample(setup));
        let landings = [
            self.sampler.next_snapshot(setup),
            self.protocol.next_time(now),
            simulation.next_edge(),
            landed_sample,
        ];
        let landing = landings.into_iter().flatten().filter(|&time| !is_due(until, time));
        let between_snapshots =
            setup.outputs.snapshots.as_ref().and_then(|own| own.cadence.time(1));
        let (lattice, sample) =
            (Lattice::new(setup.whole_step, between_snapshots), self.sampler.next_sample(setup));
        let stop = lattice.next_stop(now, sample, landing.fold(until, f64::min));
        self.sampler.hold(&Solution::new(setup, simulation), stop.time).map(|()| stop)
    }

    /// A resumed run repeats the call that saved it, so what changes anything comes after the saving.
    fn watch(
        &mut self,
        simulation: &Simulation<T>,
        end: f64,
        is_interrupted: &mut bool,
    ) -> Result<ControlFlow<()>, Error> {
        self.writers.collect(simulation)?;
        let time = simulation.time();
        // Signals and clocks differ between ranks.
        let wishes = [
            self.journal.observer.progress(time, end).is_break(),
            self.checkpoints.as_ref().is_some_and(|own| own.schedule.is_due(time)),
            self.guards.has_news(simulation),
        ];
        let [to_stop, to_save, to_check] =
            simulation.domain().ranks().sums(wishes.map(f64::from)).map(|ranks| ranks > 0.0);
        // The solver does not save what it has seen, so that is dealt with first.
        if to_check {
            self.journal.warn(self.guards.check_states(simulation)?);
        }
        *is_interrupted = to_stop;
        if to_stop || (to_save && !is_due(end, time)) {
            self.save(simulation)?;
        }
        self.journal.warn(self.guards.watch(simulation));
        if let Some(seconds) = self.pace.as_mut().and_then(|pace| pace.seconds_left(time, end)) {
            self.pace = None;
            // It tells of this machine and not of the results, so it is not kept.
            run_time::warning("about", seconds)
                .iter()
                .for_each(|warning| self.journal.observer.warning(warning));
        }
        let flow = self.protocol.watch(simulation);
        Ok(if to_stop { ControlFlow::Break(()) } else { flow })
    }

    fn save(&mut self, simulation: &Simulation<T>) -> Result<(), Error> {
        let Some((folder, checkpoints)) =
            self.writers.folder.as_mut().zip(self.checkpoints.as_mut())
        else {
            return Ok(());
        };
        let _span = tracing::info_span!("checkpoint").entered();
        // No second copy of the states is made while one waits to be written.
        folder.background.wait()?;
        let mut archive = Archive::default();
        archive.put("settled", [self.settled]);
        simulation.save(&mut archive);
        self.protocol.save(&mut archive);
        self.guards.save(simulation, &mut archive);
        self.sampler.save(&mut archive);
        checkpoints.identity.progress.clone_from(&self.progress);
        checkpoints.identity.warnings =
            self.journal.warnings[checkpoints.first_own_warning..].to_vec();
        let header = serde_json::to_string(&checkpoints.identity).unwrap_or_default();
        checkpoints.schedule.restart(simulation.time());
        folder.save(Checkpoint { header, archive })
    }
}

/// Says what stopped a simulation, in the case's own terms.
pub(crate) fn explain(setup: &Setup, error: ssb_core::Error) -> Error {
    match error {
        ssb_core::Error::NonFinite { state, value, position, time } => {
            let what = if value.is_finite() {
                format!("is overflowing ({})", short(value))
            } else {
                format!("became {value}")
            };
            let name = setup.name(state);
            let message = format!(
                "the run turned non-finite: state `{name}` {what} at {}, at t = {}",
                setup.space.position(position),
                short(time)
            );
            let first = match setup.tolerance {
                Some(_) => "no step is short enough, so".to_owned(),
                None => format!("try a shorter step than {} with --step, and", short(setup.step)),
            };
            let help =
                format!("{first} look in the model for a division by zero or unbounded growth");
            let mut error = Error::new(ErrorKind::Failure, message, help);
            error.is_common = true;
            error
        }
        ssb_core::Error::Diffusivity { state, cause, position, time } => {
            let (name, place) = (setup.name(state), setup.space.position(position));
            let message =
                format!("the diffusivity of `{name}` {cause} at {place}, at t = {}", short(time));
            Error::new(
                ErrorKind::Failure,
                message,
                "keep it finite, and at zero or above, for every value that the states take",
            )
        }
        ssb_core::Error::NoOutlet { state, position } => Error::input(
            format!(
                "the `Incompressible` flow of `{}` enters the piece at {}, and has no way out",
                setup.name(state),
                setup.space.position(position)
            ),
            "open the wall where it leaves, with `Flux(0)` in `walls`",
        ),
        stalled @ ssb_core::Error::Stalled { .. } => Error::new(
            ErrorKind::Failure,
            stalled.to_string(),
            "look in the formulas for a division by zero, a jump or unbounded growth",
        ),
        other => other.into(),
    }
}
