//! From one stop of a run to the next, with all that looks on in between.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ssb_core::{Archive, Real, Simulation};
use ssb_io::checkpoint::Checkpoint;
use ssb_io::text::short;

use crate::assemble::outputs::is_due;
use crate::assemble::space::position;
use crate::assemble::{Context, Job};
use crate::case::schema::Case;
use crate::excitation::Firing;
use crate::output::checkpoints::{Identity, Saved, Schedule};
use crate::output::folder::Folder;
use crate::output::recorder::{Recorder, Resumption};
use crate::plausibility::Plausibility;
use crate::protocol::Protocol;
use crate::resolution::FrontWatch;
use crate::run_time::{self, Pace};
use crate::sampling::{Lattice, Stop};
use crate::{Destination, Error, ErrorKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    Quiet,
    Interrupted,
}

pub(crate) struct Stepping<T> {
    pub recorder: Recorder,
    pub protocol: Protocol,
    /// Wall time in steps.
    pub solving: Duration,
    /// If the tissue is excitable.
    pub firing: Option<Firing>,
    front: Option<FrontWatch<T>>,
    plausibility: Plausibility,
    /// Until the time that the run will take is known.
    pace: Option<Pace>,
    identity: Identity,
    schedule: Schedule,
    /// The last stop, at which all that was due has been done.
    settled: f64,
    /// Warnings before this one come from set-up, which a resumed run repeats.
    first_own_warning: usize,
    is_interrupted: bool,
}

impl<T: Real> Stepping<T> {
    /// Opens the output folder, and takes up what was `saved` if it belongs to this case.
    pub fn new(
        context: &mut Context,
        case: &Case,
        job: &mut Job<T>,
        destination: &Destination,
        saved: Option<Saved>,
    ) -> Result<Self, Error> {
        let (identity, first_own_warning) =
            (Identity::new(context, case, job), context.warnings.len());
        let (mut protocol, mut front) = (std::mem::take(&mut job.protocol), FrontWatch::new(job));
        let mut firing =
            job.tissue.clone().map(|tissue| Firing::new(tissue, &job.simulation, job.step));
        let mut plausibility = Plausibility::new(&job.model, &job.plausible, &job.simulation);
        let mut settled = 0.0;
        let recorder = match saved {
            None => {
                let folder =
                    Folder::create_shared(destination, &job.planned_files(), &context.ranks)?;
                Recorder::new(job, folder, None)?
            }
            Some(saved) => {
                // Only the first rank has the checksum of all cells.
                if context.ranks.is_first() {
                    identity.require_same(&saved.identity, context)?;
                }
                let (archive, Saved { folder, identity: earlier, name }) =
                    (saved.archive(&job.space.domain)?, saved);
                [settled] = archive.numbers("settled")?;
                protocol.restore(&archive, settled, &mut job.simulation)?;
                job.simulation.restore(&archive)?;
                front.iter_mut().try_for_each(|front| front.restore(&archive))?;
                firing = firing.map(|firing| firing.restore(&archive)).transpose()?.flatten();
                plausibility.restore(&archive);
                context.warnings.extend(earlier.warnings);
                context
                    .observer
                    .note("resume", &format!("from t = {}", short(job.simulation.time())));
                Recorder::new(
                    job,
                    folder,
                    Some(Resumption { archive: &archive, checkpoint: name }),
                )?
            }
        };
        plausibility.arm(&job.simulation)?;
        let schedule = Schedule::new(job.checkpoint_every, job.simulation.time());
        Ok(Self {
            recorder,
            protocol,
            solving: Duration::ZERO,
            firing,
            front,
            plausibility,
            pace: (!job.takes_days).then(|| Pace::new(job.simulation.time())),
            identity,
            schedule,
            settled,
            first_own_warning,
            is_interrupted: false,
        })
    }

    pub fn solve(&mut self, context: &mut Context, job: &mut Job<T>) -> Result<Ending, Error> {
        let end = job.end;
        let is_stopped_early =
            context.ranks.any(context.observer.progress(job.simulation.time(), end).is_break());
        loop {
            if !job.simulation.is_mid_step() {
                self.protocol.act(&mut job.simulation)?;
                self.recorder.record(job)?;
                self.settled = job.simulation.time();
                // An interrupt has been saved within its step, from where the same steps follow.
                if self.is_interrupted {
                    return Ok(Ending::Interrupted);
                }
                let ending = match () {
                    _ if is_due(end, self.settled) => Some(Ending::Finished),
                    _ if self.protocol.has_gone_quiet => Some(Ending::Quiet),
                    _ => is_stopped_early.then_some(Ending::Interrupted),
                };
                if job.settling.is_some() {
                    return Ok(Ending::Finished);
                } else if let Some(ending) = ending {
                    self.check_states(context, &job.simulation)?;
                    return self.save(context, &job.simulation).map(|()| ending);
                }
            }
            let stop = self.next_stop(job)?;
            let may_lag = stop.is_beside_sample
                && self.recorder.reads_diffusing_only(job, stop.time + job.step);
            let (clock, mut failure) = (Instant::now(), None);
            let watch = |simulation: &Simulation<T>| {
                self.watch(context, simulation, end).unwrap_or_else(|error| {
                    failure = Some(error);
                    context.ranks.withdraw();
                    ControlFlow::Break(())
                })
            };
            let advanced = if may_lag {
                job.simulation.advance_lagging(stop.time, watch)
            } else {
                job.simulation.advance_watched(stop.time, watch)
            };
            self.solving += clock.elapsed();
            advanced
                .map(|_| ())
                .map_err(|error| explain(job, error))
                .and(failure.map_or(Ok(()), Err))?;
        }
    }

    /// Steps land on snapshots, on the edges of stimuli and where a state is set. What samples between
    /// here and the stop takes its first reading now.
    fn next_stop(&mut self, job: &Job<T>) -> Result<Stop, Error> {
        let now = job.simulation.time();
        // A resumed run first ends the steps that it had begun.
        if job.simulation.is_mid_step() {
            return Ok(Stop { time: now, is_beside_sample: false });
        }
        let landings = [
            self.recorder.next_snapshot(job),
            self.protocol.next_time(),
            job.simulation.next_edge(),
        ];
        let landing = landings.into_iter().flatten().filter(|&time| !is_due(job.end, time));
        let between_snapshots = job.outputs.snapshots.as_ref().and_then(|own| own.cadence.time(1));
        let (lattice, sample) =
            (Lattice::new(job.step, between_snapshots), self.recorder.next_sample(job));
        let stop = lattice.next_stop(now, sample, landing.fold(job.end, f64::min));
        self.recorder.hold(job, stop.time).map(|()| stop)
    }

    fn check_states(
        &mut self,
        context: &mut Context,
        simulation: &Simulation<T>,
    ) -> Result<(), Error> {
        let dimensions = simulation.domain().grid().dimensions();
        let warnings =
            self.plausibility.look(simulation, |point| position(&point[..dimensions]))?;
        warnings.into_iter().for_each(|warning| context.warn(warning));
        Ok(())
    }

    /// A resumed run repeats the call that saved it, so what changes anything comes after the saving.
    fn watch(
        &mut self,
        context: &mut Context,
        simulation: &Simulation<T>,
        end: f64,
    ) -> Result<ControlFlow<()>, Error> {
        self.recorder.collect(simulation)?;
        let is_interrupted = context.observer.progress(simulation.time(), end).is_break();
        // Signals and clocks differ between ranks.
        let wishes = [
            is_interrupted,
            self.schedule.is_due(simulation.time()),
            self.plausibility.has_news(simulation),
        ];
        let wishes = context.ranks.sums(wishes.map(f64::from));
        // The solver does not save what it has seen, so that is dealt with first.
        if wishes[2] > 0.0 {
            self.check_states(context, simulation)?;
        }
        self.is_interrupted = wishes[0] > 0.0;
        if self.is_interrupted || (wishes[1] > 0.0 && !is_due(end, simulation.time())) {
            self.save(context, simulation)?;
        }
        if let Some(warning) = self.front.as_mut().and_then(|front| front.look(simulation)) {
            context.warn(warning);
        }
        self.firing.iter_mut().for_each(|firing| firing.watch(simulation));
        if let Some(seconds) =
            self.pace.as_mut().and_then(|pace| pace.seconds_left(simulation.time(), end))
        {
            self.pace = None;
            // It tells of this machine and not of the results, so it is not kept.
            run_time::warning("about", seconds)
                .iter()
                .for_each(|warning| context.observer.warning(warning));
        }
        let flow = self.protocol.watch(simulation);
        Ok(if self.is_interrupted { ControlFlow::Break(()) } else { flow })
    }

    fn save(&mut self, context: &Context, simulation: &Simulation<T>) -> Result<(), Error> {
        // No second copy of the states is made while one waits to be written.
        self.recorder.background.wait()?;
        let mut archive = Archive::default();
        archive.put("settled", [self.settled]);
        simulation.save(&mut archive);
        self.protocol.save(&mut archive);
        self.front.iter().for_each(|front| front.save(&mut archive));
        self.firing.iter().for_each(|firing| firing.save(simulation, &mut archive));
        self.plausibility.save(&mut archive);
        self.identity.warnings = context.warnings[self.first_own_warning..].to_vec();
        let header = serde_json::to_string(&self.identity).unwrap_or_default();
        self.schedule.restart(simulation.time());
        self.recorder.save(Checkpoint { header, archive })
    }
}

/// Says what stopped a simulation, in the case's own terms.
pub(crate) fn explain<T: Real>(job: &Job<T>, error: ssb_core::Error) -> Error {
    match error {
        ssb_core::Error::NonFinite { state, value, position, time } => {
            let what = if value.is_finite() {
                format!("is overflowing ({})", short(value))
            } else {
                format!("became {value}")
            };
            let name = &job.model.states[state].name;
            let message = format!(
                "the run turned non-finite: state `{name}` {what} at {}, at t = {}",
                job.space.position(position),
                short(time)
            );
            let help = format!(
                "try a shorter step than {} with --step, and look in the model for a division by zero or unbounded growth",
                short(job.step)
            );
            let mut error = Error::new(ErrorKind::Failure, message, help);
            error.is_common = true;
            error
        }
        other => other.into(),
    }
}
