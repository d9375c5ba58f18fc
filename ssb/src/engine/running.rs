//! A run in one precision, from its start to its results.

use std::time::{Duration, Instant};

use ssb_case::assemble::{Additions, Context, Markers, Setup, glance_at_ventricles};
use ssb_core::{Ranks, Simulation, Threads};
use ssb_io::text::{roughly, short};

use super::job::{Job, Purpose};
use crate::field::Precise;
use crate::guards::Guards;
use crate::guards::excitation::percent;
use crate::guards::run_time::Pace;
use crate::maps::waves::Waves;
use crate::monitors::scheduled::{Added, Scheduled};
use crate::output::checkpoints::{Identity, Saved, Schedule};
use crate::output::folder::Folder;
use crate::output::recorder::{Contents, Recorder, Resumption};
use crate::output::summary::{write_attachments, write_summary};
use crate::output::{layout, looks, purkinje};
use crate::stepping::journal::Journal;
use crate::stepping::protocol::Protocol;
use crate::stepping::sampler::Sampler;
use crate::stepping::stepper::{Checkpointing, Stepper};
use crate::summary::{CompartmentSummary, PatchSummary, Thickened};
use crate::writers::Writers;
use crate::{
    Case, Destination, Ending, Error, ErrorKind, Findings, Observer, Options, Results, Solution,
    Status, Summary, guards, maps, units,
};

/// What is asked of a run besides its case.
pub(crate) struct Request<'a> {
    pub observer: &'a dyn Observer,
    pub monitors: Vec<Added<'a>>,
    pub destination: Option<Destination>,
    /// Whether results are kept in memory.
    pub is_kept: bool,
    /// Whether its caller steps it, and so may add stimuli.
    pub is_stepped: bool,
    pub saved: Option<Saved>,
    pub started: Instant,
    pub origin: Origin,
}

/// What a run is assembled from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub case: Case,
    pub options: Options,
}

pub(crate) struct Running<'a, T: Precise> {
    pub setup: Setup,
    pub simulation: Simulation<T>,
    pub stepper: Stepper<'a, T>,
    pub summary: Summary,
    pub additions: Option<Additions>,
    /// With all that has been added to it.
    pub origin: Origin,
    pub threads: Threads,
    /// Wall time so far, and the part of it that found a steady state.
    pub busy: Duration,
    settling: Duration,
    bytes_sent_before: u64,
    steps_before: f64,
}

impl<'a, T: Precise> Running<'a, T> {
    /// Opens the output folder, and takes up what was saved if it belongs to this case.
    pub fn new(mut context: Context, case: Case, request: Request<'a>) -> Result<Self, Error> {
        let carrier = request.is_stepped.then(|| Additions::carrier(&case));
        let Job {
            setup,
            mut simulation,
            monitors,
            trains,
            events,
            fibers,
            settling,
            takes_days,
            resolved: case,
        } = Job::<T>::new(&mut context, &case, Purpose::Run)?;
        let Request {
            observer, monitors: added, destination, is_kept, saved, started, origin, ..
        } = request;
        let mut monitors: Vec<Scheduled<'a>> = monitors;
        for monitor in added {
            let taken = layout::RESERVED
                .into_iter()
                .chain(monitors.iter().map(|other| other.layout.name.as_str()));
            monitors.push(Scheduled::added(monitor, setup.end, taken)?);
        }
        if is_kept && destination.is_none() {
            require_room_for_snapshots::<T>(&context, &setup)?;
        }
        let set_up = started.elapsed() - settling.time;
        if destination.is_some() && setup.beat.is_some() {
            glance_at_ventricles(&mut context, &setup.space);
        }
        let mut summary = Summary::new(&context, &case, &setup.space, set_up);
        let markers = destination
            .as_ref()
            .map(|_| Markers::of_run(&mut context, &case, &setup.space, &trains));
        summary.patches =
            setup.patches.iter().map(|patch| PatchSummary::of(&patch.space)).collect();
        summary.engine = Some(setup.engine.word().to_owned());
        summary.states = setup.quantities.names().take(setup.states()).map(str::to_owned).collect();
        summary.compartments =
            setup.habitats.iter().map(|it| CompartmentSummary::of(it, &setup)).collect();
        (summary.step, summary.voltage) =
            ((!setup.is_steady).then_some(setup.step), setup.model.voltage);
        summary.units.extend(units::of_run(&setup, monitors.iter().map(|monitor| &monitor.layout)));
        summary.stages = Some(simulation.stages()).filter(|&stages| stages > 1);

        let mut guards = Guards::new(&setup, &trains, &simulation)?;
        let mut protocol = Protocol::new(trains, events, setup.quiet);
        let (mut sampler, mut settled) = (Sampler::new(&setup, monitors), 0.0);
        let (mut recorder, mut checkpoints) = (None, None);
        if let Some((destination, markers)) = destination.zip(markers) {
            let _span = tracing::info_span!("open the folder").entered();
            observer.setting_up("writing the geometry", 0.8);
            let (identity, first_own_warning) =
                (Identity::new(&context, &case, &setup), context.warnings.len());
            let looks = looks::of_quantities(&setup, &simulation);
            let layouts = sampler.monitors.iter().map(|monitor| &monitor.layout);
            let mut planned = layout::planned_files(&case, &setup, layouts, fibers.is_some());
            planned.extend(purkinje::planned(&context));
            let (folder, restored) = match saved {
                None => (Folder::create_shared(&destination, &planned, &context.ranks)?, None),
                Some(saved) => {
                    // Only the first rank has the checksum of all cells.
                    if context.ranks.is_first() {
                        identity.require_same(&saved.identity, &context)?;
                    }
                    let archive = saved.archive(&setup)?;
                    [settled] = archive.numbers("settled")?;
                    protocol.restore(&archive, settled, &mut simulation)?;
                    simulation.restore(&archive)?;
                    guards.restore(&archive, &simulation)?;
                    sampler.restore(&archive)?;
                    let mut earlier = saved.identity.warnings;
                    // Those that an event gave are in the set-up now.
                    earlier.retain(|warning| !context.warnings.contains(warning));
                    context.warnings.extend(earlier);
                    observer.note("resume", &format!("from t = {}", short(simulation.time())));
                    summary.resumed_from = Some(simulation.time());
                    (saved.folder, Some((archive, saved.name)))
                }
            };
            let Sampler { monitors, snapshots_taken, frames_taken, .. } = &sampler;
            let contents = Contents {
                setup: &setup,
                monitors,
                planned: &planned,
                summary: &summary,
                looks,
                markers,
                fibers,
                snapshots_taken: *snapshots_taken,
                frames_taken,
            };
            let resumption = restored.as_ref().map(|(archive, checkpoint)| Resumption {
                archive,
                checkpoint,
                observer,
            });
            let folder = &mut recorder
                .insert(Recorder::new(folder, contents, resumption)?)
                .background
                .files()
                .writer
                .folder;
            purkinje::write(folder, &context)?;
            write_attachments(folder, &case).and_then(|()| write_summary(folder, &summary))?;
            let schedule = Schedule::new(setup.checkpoint_every, simulation.time());
            checkpoints = Some(Checkpointing { identity, schedule, first_own_warning });
        }
        let stepper = Stepper {
            journal: Journal { observer, warnings: std::mem::take(&mut context.warnings) },
            writers: Writers::new(is_kept, recorder, &sampler.monitors),
            sampler,
            protocol,
            guards,
            checkpoints,
            pace: (!takes_days).then(|| Pace::new(simulation.time(), setup.tolerance.is_some())),
            settled,
            progress: context.plan.progress.clone(),
            solving: Duration::ZERO,
        };
        let (busy, bytes_sent_before) = (started.elapsed(), context.ranks.bytes_sent());
        Ok(Self {
            origin,
            threads: context.threads.clone(),
            additions: carrier.map(|carrier| Additions::new(context, carrier)),
            steps_before: simulation.work().steps as f64,
            setup,
            simulation,
            stepper,
            summary,
            busy,
            settling: settling.time,
            bytes_sent_before,
        })
    }

    /// Gathers and writes the results of a run that has been `solved` so far, however that ended.
    pub fn conclude(self, solved: Result<Ending, Error>) -> Result<Results, Error> {
        let (_span, clock) = (tracing::info_span!("results").entered(), Instant::now());
        let Self {
            setup,
            simulation,
            mut stepper,
            mut summary,
            busy,
            settling,
            bytes_sent_before,
            steps_before,
            ..
        } = self;
        let (ranks, solution) = (setup.space.domain.ranks(), Solution::new(&setup, &simulation));
        let solved = survive(solved, ranks)?;
        summary.bytes_sent = (!ranks.is_alone())
            .then(|| ranks.max((ranks.bytes_sent() - bytes_sent_before) as f64) as u64);
        let Stepper { journal, sampler, writers, protocol, guards, solving, .. } = &mut stepper;
        let collected = writers.collect(&simulation);
        let flushed = match &mut writers.folder {
            Some(folder) => collected.and_then(|()| folder.flush()).and(folder.background.wait()),
            None => collected,
        };
        let flushed = survive(flushed, ranks)?;
        let states =
            survive(if solved.is_ok() { writers.add_states(&solution) } else { Ok(()) }, ranks)?;
        let measurements = std::mem::take(&mut summary.measurements);
        let mut findings = Findings { measurements, ..Findings::default() };
        if let Some(firing) = guards.firing.as_mut().filter(|_| solved.is_ok()) {
            let wave = firing.conclude(
                &simulation,
                protocol,
                &setup.space.medium,
                &setup.obstacles[setup.model.voltage].insulators,
            );
            journal.observer.note("fired", &format!("{} of the tissue", percent(wave.share)));
            findings.measure("share fired", wave.share);
            findings.warnings.extend(wave.warning);
            findings
                .warnings
                .extend(guards.schedule.as_ref().and_then(|it| it.warning(&simulation)));
        }
        if let Some((control, tolerance)) = simulation.step_control().zip(setup.tolerance) {
            crate::guards::time_error::conclude(
                control,
                tolerance,
                simulation.work().steps,
                &mut summary,
                &mut findings,
            );
        }
        let blocks = guards.blocks.as_ref().filter(|_| solved.is_ok());
        let blocks = blocks.map_or(Vec::new(), |blocks| blocks.conclude(&setup, &mut findings));
        let waves = Waves::new(&setup.space, protocol, guards.firing.as_ref());
        let history = maps::conclude(&solution, &waves, writers, &mut findings)
            .and_then(|()| maps::add_blocks(blocks, &solution, writers))
            .and_then(|()| sampler.conclude(&solution, writers, &mut findings))
            .and_then(|()| {
                writers.folder.iter().try_for_each(|folder| folder.write_movies(&setup))
            });
        let history = survive(history, ranks)?;
        let outcome = solved.and_then(|ending| flushed.and(states).and(history).map(|()| ending));
        protocol.conclude(&mut findings);
        match outcome {
            Ok(Ending::Quiet) => journal
                .observer
                .note("quiet", &format!("stopped at t = {}", short(solution.time()))),
            Ok(Ending::Reached) => {}
            _ => findings.warnings.clear(),
        }
        findings.notes.iter().for_each(|(topic, text)| journal.observer.note(topic, text));
        journal.warn(findings.warnings);
        if let Some(largest_factor) = simulation.largest_factor() {
            let text = format!("thickened by a factor F of up to {}", roughly(largest_factor));
            journal.observer.note("fronts", &text);
            journal.warn(guards::thickening_warning(largest_factor));
            summary.thickening = Some(Thickened { largest_factor, whole_step: setup.whole_step });
        }

        let work = simulation.work();
        tracing::info!(?work, "solved");
        summary.status = match &outcome {
            Ok(Ending::Reached | Ending::Quiet) => Status::Done,
            Ok(Ending::Interrupted) => Status::Interrupted,
            Err(_) => Status::Failed,
        };
        let steps = work.steps as f64 - steps_before;
        summary.iterations = (steps > 0.0 && (work.iterations > 0 || setup.potential().is_some()))
            .then(|| work.iterations as f64 / steps);
        summary.error = outcome.as_ref().err().map(|error| error.message().to_owned());
        (summary.time, summary.steps, summary.volume) =
            (solution.time(), work.steps, solution.volume());
        (summary.warnings, summary.measurements) =
            (std::mem::take(&mut journal.warnings), findings.measurements);
        units::add_measurements(&mut summary);
        let seconds = &mut summary.seconds;
        seconds.solve = (settling + *solving + sampler.measuring).as_secs_f64();
        (seconds.transforms, seconds.reactions) =
            (work.diffusion_time.as_secs_f64(), work.reaction_time.as_secs_f64());
        seconds.output = (busy + clock.elapsed()).as_secs_f64() - seconds.setup - seconds.solve;
        let reported = writers
            .folder
            .iter()
            .try_for_each(|folder| folder.write_report(&mut summary, &sampler.monitors));
        if outcome? == Ending::Interrupted {
            let help = writers.folder.as_ref().map(|folder| {
                format!(
                    "the results up to there are in {}; add --resume to go on",
                    folder.background.files().writer.folder.path().display()
                )
            });
            return Err(Error::new(
                ErrorKind::Interrupted,
                format!("interrupted at t = {}", short(summary.time)),
                help.unwrap_or_default(),
            ));
        }
        reported.map(|()| Results { summary, kept: writers.memory.take().unwrap_or_default() })
    }
}

fn require_room_for_snapshots<T>(context: &Context, setup: &Setup) -> Result<(), Error> {
    let Some(snapshots) = &setup.outputs.snapshots else { return Ok(()) };
    let per_cell = size_of::<T>() + if setup.space.sweep.is_some() { size_of::<f64>() } else { 0 };
    let bytes = (snapshots.cadence.count * snapshots.states.len() * per_cell) as f64
        * setup.space.domain.active_cells() as f64;
    context.memory.require(
        context.memory.reserved + bytes,
        context.file.root().key("outputs"),
        "take fewer snapshots, or write them to an output folder",
    )
}

/// Passes `outcome` on, so that the run can save what it has. After an error of its own a rank is out of
/// step with the others, and cannot.
fn survive<V>(outcome: Result<V, Error>, ranks: &Ranks) -> Result<Result<V, Error>, Error> {
    match outcome {
        Err(error) if !ranks.is_alone() && !error.is_common => Err(error),
        outcome => Ok(outcome),
    }
}
