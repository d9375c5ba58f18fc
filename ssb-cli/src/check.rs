//! The commands that stop short of a run.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use ssb_core::{Domain, Real, Simulation};

use crate::assemble::space::Space;
use crate::assemble::{Context, Job, Purpose, memory};
use crate::case::schema::{Case, Precision, Solve};
use crate::case::{CaseFile, Part};
use crate::output::fields::{FieldWriter, three_files};
use crate::output::folder::Folder;
use crate::output::summary;
use crate::tortuosity::Sample;
use crate::{Destination, Error, Observer, Options, Status, Summary, run_time};

/// The time of a run is estimated from this many steps.
const TRIAL_STEPS: u64 = 4;

/// Validates a case, and tells `observer` the plan with its cost. It writes nothing.
pub fn check(case: &Path, options: &Options, observer: &dyn Observer) -> Result<(), Error> {
    let file = CaseFile::open(case)?;
    let mut case = file.parse(Part::Whole, options)?;
    let mut context = Context::new(&file, &mut case, options, observer)?;
    if case.solve == Some(Solve::Tortuosity) {
        let sample = Sample::new(&mut context, &mut case)?;
        observer.note("memory", &format!("about {}", memory::readable(sample.memory)));
        return Ok(());
    }
    match case.settle_precision() {
        Precision::Single => check_in::<f32>(&mut context, &mut case),
        Precision::Double => check_in::<f64>(&mut context, &mut case),
    }
}

fn check_in<T: Real>(context: &mut Context, case: &mut Case) -> Result<(), Error> {
    let mut job = Job::<T>::new(context, case, Purpose::Check)?;
    context.observer.note("memory", &format!("about {}", memory::readable(job.memory)));
    if job.settling.is_some() {
        return Ok(());
    }
    let stop = |trial: &Simulation<T>| {
        if trial.work().steps < TRIAL_STEPS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    if let Err(error) = job.simulation.advance_watched(job.end, stop) {
        context.warn(format!(
            "in a trial of the first steps, {}",
            crate::stepping::explain(&job, error).message()
        ));
    }
    let work = job.simulation.work();
    let seconds = (work.diffusion_time + work.reaction_time).as_secs_f64()
        / work.steps.max(1) as f64
        * job.steps();
    context
        .observer
        .note("run time", &format!("about {} of stepping", run_time::readable(seconds)));
    let warning = run_time::warning("about", seconds).filter(|_| !job.takes_days);
    warning.into_iter().for_each(|warning| context.warn(warning));
    Ok(())
}

/// Builds φ alone, as it is at t = 0, and writes it with its pictures and a summary.
pub fn geometry(
    case: &Path,
    options: &Options,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Summary, Error> {
    let started = Instant::now();
    let file = CaseFile::open(case)?;
    let mut case = file.parse(Part::Geometry, options)?;
    Folder::check(destination)?;
    let mut context = Context::new(&file, &mut case, options, observer)?;
    let shape = context.geometry(&mut case)?.start.into();
    let space = Space::new(&mut context, &mut case, &shape, Domain::CUT)?;
    let mut summary = Summary::new(&context, &case, &space, started.elapsed());
    let planned: Vec<String> =
        three_files("phi").into_iter().chain(summary::FILES.map(str::to_owned)).collect();
    let mut writer = context
        .threads
        .run(|| FieldWriter::new(Folder::create(destination, &planned)?, &space, &[]))?;
    summary.status = Status::Done;
    summary.seconds.output = started.elapsed().as_secs_f64() - summary.seconds.setup;
    summary.write(&mut writer.folder).map(|()| summary)
}
