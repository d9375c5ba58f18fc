use std::path::Path;
use std::time::{Duration, Instant};

use ssb_core::{Ranks, Real};
use ssb_io::text::short;

use crate::assemble::{Context, Job, Purpose};
use crate::case::schema::{Case, Precision, Solve};
use crate::case::{CaseFile, Part};
use crate::excitation::percent;
use crate::maps::Waves;
use crate::output::checkpoints::Saved;
use crate::output::findings::Findings;
use crate::output::folder::Folder;
use crate::output::report;
use crate::stepping::{Ending, Stepping};
use crate::tortuosity::Sample;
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
    let saved = if destination.resume {
        Some(Saved::find(destination, &options.ranks, observer)?)
    } else if options.ranks.is_first() {
        Folder::check(destination).map(|()| None)?
    } else {
        None
    };
    saved.iter().for_each(|saved| saved.identity.repeat_choices(&mut case));
    let mut context = Context::new(&file, &mut case, options, observer)?;
    context.threads.clone().run(|| match case.settle_precision() {
        _ if case.solve == Some(Solve::Tortuosity) => {
            Sample::new(&mut context, &mut case)?.run(&mut context, &case, destination, started)
        }
        Precision::Single => run_in::<f32>(&mut context, &mut case, destination, saved, started),
        Precision::Double => run_in::<f64>(&mut context, &mut case, destination, saved, started),
    })
}

fn run_in<T: Real>(
    context: &mut Context,
    case: &mut Case,
    destination: &Destination,
    saved: Option<Saved>,
    started: Instant,
) -> Result<Summary, Error> {
    let mut job = Job::<T>::new(context, case, Purpose::Run)?;
    let settling = job.settling.as_ref().map_or(Duration::ZERO, |settling| settling.time);
    let mut summary = Summary::new(context, case, &job.space, started.elapsed() - settling);
    summary.states = job.model.states.iter().map(|state| state.name.clone()).collect();
    (summary.step, summary.voltage) =
        (job.settling.is_none().then_some(job.step), job.model.voltage);
    tracing::info!(seconds = summary.seconds.setup, "set up");
    let mut stepping = Stepping::new(context, case, &mut job, destination, saved)?;
    summary.resumed_from = destination.resume.then(|| job.simulation.time());
    summary.write(&mut stepping.recorder.background.shelf().writer.folder)?;

    let ranks = context.ranks.clone();
    let sent_before = ranks.bytes_sent();
    let solved = survive(stepping.solve(context, &mut job), &ranks)?;
    tracing::info!(bytes_sent = ranks.bytes_sent() - sent_before, "stepped");
    let recorder = &mut stepping.recorder;
    let flushed = recorder.collect(&job.simulation).and_then(|()| recorder.flush());
    let flushed = survive(flushed.and(recorder.background.wait()), &ranks)?;
    let (mut shelf, mut findings) = (recorder.background.shelf(), Findings::default());
    let states_written = if solved.is_ok() { job.write_states(&mut shelf.writer) } else { Ok(()) };
    let states_written = survive(states_written, &ranks)?;
    let (protocol, firing) = (&stepping.protocol, stepping.firing.as_mut());
    if let Some(firing) = firing.filter(|_| solved.is_ok()) {
        let wave = firing.conclude(&job.simulation, protocol, &job.insulators[job.model.voltage]);
        context.observer.note("fired", &format!("{} of the tissue", percent(wave.share)));
        findings.measure("share fired", wave.share);
        findings.warnings.extend(wave.warning);
    }
    let waves = Waves::new(&job.space.domain, protocol, stepping.firing.as_ref());
    let history_written =
        job.write_history(&mut shelf, &recorder.instruments, &waves, &mut findings);
    let history_written = survive(history_written, &ranks)?;
    let outcome =
        solved.and_then(|ending| flushed.and(states_written).and(history_written).map(|()| ending));
    for (plan, time) in stepping.protocol.firings() {
        findings.measure(&format!("stimulus {}: trigger time", plan + 1), time.unwrap_or(f64::NAN));
        findings.warnings.extend(time.is_none().then(|| {
            format!(
                "the trigger of stimulus {} never fired; check its point and its level",
                plan + 1
            )
        }));
    }
    match outcome {
        Ok(Ending::Quiet) => context
            .observer
            .note("quiet", &format!("stopped at t = {}", short(job.simulation.time()))),
        Ok(Ending::Finished) => {}
        _ => findings.warnings.clear(),
    }
    findings.warnings.into_iter().for_each(|warning| context.warn(warning));

    let work = job.simulation.work();
    tracing::info!(?work, "solved");
    summary.status = match &outcome {
        Ok(Ending::Finished | Ending::Quiet) => Status::Done,
        Ok(Ending::Interrupted) => Status::Interrupted,
        Err(_) => Status::Failed,
    };
    summary.error = outcome.as_ref().err().map(|error| error.message().to_owned());
    (summary.time, summary.steps) = (job.simulation.time(), work.steps);
    summary.volume = job.volume();
    (summary.warnings, summary.measurements) = (context.warnings.clone(), findings.measurements);
    summary.seconds.solve = (settling + stepping.solving + recorder.measuring).as_secs_f64();
    summary.seconds.transforms = work.diffusion_time.as_secs_f64();
    summary.seconds.reactions = work.reaction_time.as_secs_f64();
    summary.seconds.output =
        started.elapsed().as_secs_f64() - summary.seconds.setup - summary.seconds.solve;
    let reported =
        report::write(&mut shelf.writer, &summary, &findings.films, &recorder.instruments);
    let summary_written = summary.write(&mut shelf.writer.folder);
    if outcome? == Ending::Interrupted {
        let help = format!(
            "the results up to there are in {}; add --resume to go on",
            destination.folder.display()
        );
        return Err(Error::new(
            ErrorKind::Interrupted,
            format!("interrupted at t = {}", short(summary.time)),
            help,
        ));
    }
    reported.and(summary_written).map(|()| summary)
}

/// Passes `outcome` on, so that the run can save what it has. After an error of its own a rank is out of
/// step with the others, and cannot.
fn survive<V>(outcome: Result<V, Error>, ranks: &Ranks) -> Result<Result<V, Error>, Error> {
    match outcome {
        Err(error) if !ranks.is_alone() && !error.is_common => Err(error),
        outcome => Ok(outcome),
    }
}
