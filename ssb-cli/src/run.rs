use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use ssb_core::{Real, Simulation};
use ssb_io::text::short;

use crate::assemble::{Context, Job};
use crate::case::schema::{Case, Precision};
use crate::case::{CaseFile, Part};
use crate::output::folder::Folder;
use crate::output::recorder::Recorder;
use crate::resolution::FrontWatch;
use crate::{Destination, Error, ErrorKind, Observer, Options, Status, Summary};

/// Runs a case and writes its output folder. A run that fails or is interrupted keeps what it has.
pub fn run(
    case: &Path,
    options: &Options,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Summary, Error> {
    let started = Instant::now();
    let file = CaseFile::open(case)?;
    let mut case = file.parse(Part::Whole, options)?;
    Folder::check(destination)?;
    let mut context = Context::new(&file, &mut case, options, observer)?;
    context.threads.clone().run(|| match case.precision.get_or_insert_default() {
        Precision::Single => run_in::<f32>(&mut context, &mut case, destination, started),
        Precision::Double => run_in::<f64>(&mut context, &mut case, destination, started),
    })
}

fn run_in<T: Real>(
    context: &mut Context,
    case: &mut Case,
    destination: &Destination,
    started: Instant,
) -> Result<Summary, Error> {
    let mut job = Job::<T>::new(context, case)?;
    let mut summary = Summary::new(context, case, &job.space, started.elapsed());
    summary.states = job.model.states.iter().map(|state| state.name.clone()).collect();
    summary.step = Some(job.step);
    tracing::info!(seconds = summary.seconds.setup, "set up");
    let mut recorder = Recorder::new(&mut job, destination)?;
    summary.write(&mut recorder.writer.folder)?;

    let outcome = solve(context, &mut job, &mut recorder, &mut summary);
    let states_written = if outcome.is_ok() { recorder.write_states(&job) } else { Ok(()) };
    let history_written = recorder.write_history(&job);
    let outcome = outcome.and_then(|flow| states_written.and(history_written).map(|()| flow));
    if outcome.is_ok()
        && job.simulation.activation().is_some_and(|times| times.iter().all(|time| time.is_nan()))
    {
        context.warn(
            "no cell rose through the activation threshold; check the stimulus and the threshold"
                .to_owned(),
        );
    }

    let work = job.simulation.work();
    tracing::info!(?work, "solved");
    summary.status = match &outcome {
        Ok(ControlFlow::Continue(())) => Status::Done,
        Ok(ControlFlow::Break(())) => Status::Interrupted,
        Err(_) => Status::Failed,
    };
    summary.error = outcome.as_ref().err().map(|error| error.message().to_owned());
    (summary.time, summary.steps) = (job.simulation.time(), work.steps);
    summary.warnings = context.warnings.clone();
    summary.seconds.transforms = work.diffusion_time.as_secs_f64();
    summary.seconds.reactions = work.reaction_time.as_secs_f64();
    summary.seconds.output =
        started.elapsed().as_secs_f64() - summary.seconds.setup - summary.seconds.solve;
    let summary_written = summary.write(&mut recorder.writer.folder);
    if outcome?.is_break() {
        let help = format!("the results up to there are in {}", destination.folder.display());
        return Err(Error::new(
            ErrorKind::Interrupted,
            format!("interrupted at t = {}", short(summary.time)),
            help,
        ));
    }
    summary_written.map(|()| summary)
}

/// Advances from one output time to the next.
fn solve<T: Real>(
    context: &mut Context,
    job: &mut Job<T>,
    recorder: &mut Recorder,
    summary: &mut Summary,
) -> Result<ControlFlow<()>, Error> {
    let mut front = FrontWatch::new(job);
    let end = job.end;
    let mut flow = context.observer.progress(0.0, end);
    let mut watch = |simulation: &Simulation<T>| {
        if let Some(warning) = front.as_mut().and_then(|front| front.look(simulation)) {
            context.warn(warning);
        }
        context.observer.progress(simulation.time(), end)
    };
    loop {
        let due = recorder.next_time(job);
        let until = due.unwrap_or(end);
        if flow.is_continue() {
            let clock = Instant::now();
            let advanced = job.simulation.advance_watched(until, &mut watch);
            summary.seconds.solve += clock.elapsed().as_secs_f64();
            flow = advanced.map_err(|error| explain(job, error))?;
        }
        // The first frame is taken even so, because a movie cannot be empty.
        if due.is_none() || (flow.is_break() && until > 0.0) {
            return Ok(flow);
        }
        recorder.record(job, until)?;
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
            Error::new(ErrorKind::Failure, message, help)
        }
        other => other.into(),
    }
}
