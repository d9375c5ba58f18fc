//! What a run would cost.

use std::ops::ControlFlow;

use ssb_case::assemble::{Arrivals, Context, PorousSample, memory};
use ssb_case::schema::{Precision, Solve};
use ssb_core::{Real, Simulation};

use super::eikonal;
use crate::engine::job::{Job, Purpose};
use crate::guards::run_time;
use crate::stepping::stepper::explain;
use crate::{Case, Error};

/// The time of a run is estimated from this many steps.
const TRIAL_STEPS: u64 = 4;

/// Returns the bytes that it would take.
pub(crate) fn check(context: &mut Context, case: &Case) -> Result<f64, Error> {
    if case.solve == Some(Solve::Tortuosity) {
        return PorousSample::new(context, case).map(|sample| note_memory(context, sample.memory));
    }
    if case.solve == Some(Solve::Eikonal) {
        let arrivals = Arrivals::new(context, case)?;
        if arrivals.voltage.is_some() {
            eikonal::measure(context, &arrivals, None)?;
        }
        return Ok(note_memory(context, arrivals.memory + context.memory.reserved));
    }
    match context.plan.resolved.settle_precision() {
        Precision::Single => check_in::<f32>(context, case),
        _ => check_in::<f64>(context, case),
    }
}

fn note_memory(context: &Context, bytes: f64) -> f64 {
    context.observer.note("memory", &format!("about {}", memory::readable(bytes)));
    bytes
}

fn check_in<T: Real>(context: &mut Context, case: &Case) -> Result<f64, Error> {
    let Job { setup, mut simulation, takes_days, .. } =
        Job::<T>::new(context, case, Purpose::Check)?;
    note_memory(context, context.memory.reserved);
    if setup.is_steady {
        return Ok(context.memory.reserved);
    }
    let stop = |trial: &Simulation<T>| {
        if trial.work().steps < TRIAL_STEPS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    if let Err(error) = simulation.advance_watched(setup.end, stop) {
        context
            .warn(format!("in a trial of the first steps, {}", explain(&setup, error).message()));
    }
    let work = simulation.work();
    let per_step =
        (work.diffusion_time + work.reaction_time).as_secs_f64() / work.steps.max(1) as f64;
    if setup.tolerance.is_some() {
        let text = format!("about {} for each thousand steps", run_time::readable(1e3 * per_step));
        context.observer.note("run time", &text);
        return Ok(context.memory.reserved);
    }
    let seconds = per_step * setup.steps();
    context
        .observer
        .note("run time", &format!("about {} of stepping", run_time::readable(seconds)));
    let warning = run_time::warning("about", seconds).filter(|_| !takes_days);
    warning.into_iter().for_each(|warning| context.warn(warning));
    Ok(context.memory.reserved)
}
