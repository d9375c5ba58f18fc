//! The commands that take a case file.

use std::path::Path;

use ssb::{Case, Convergence, Destination, Error, Observer, Options, Run, Summary};

fn prepare<'a>(case: &Case, options: &Options, observer: &'a dyn Observer) -> Run<'a> {
    Run::new(case).options(options.clone()).observer(observer)
}

/// Runs a case and writes its output folder.
///
/// # Errors
/// If the case or the folder is at fault, or the run fails or is interrupted. The folder then keeps what there is.
pub fn run(
    case: &Path,
    options: &Options,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Summary, Error> {
    prepare(&Case::load(case)?, options, observer).output(destination.clone()).summarize()
}

/// Validates a case, and tells `observer` the plan with its cost. It writes nothing.
///
/// # Errors
/// If the case is at fault, or would not fit in memory.
pub fn check(case: &Path, options: &Options, observer: &dyn Observer) -> Result<(), Error> {
    prepare(&Case::load(case)?, options, observer).check()
}

/// Builds φ alone, as it is at t = 0, and writes it with its pictures and a summary.
///
/// # Errors
/// If the geometry, its grid or the folder is at fault.
pub fn geometry(
    case: &Path,
    options: &Options,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Summary, Error> {
    let run = prepare(&Case::load_geometry(case)?, options, observer).output(destination.clone());
    run.geometry().map(|results| results.summary)
}

/// Runs a case three times, each `ratio` times finer than the last, and compares the results.
///
/// # Errors
/// As for [`ssb::converge`].
pub fn converge(
    case: &Path,
    options: &Options,
    ratio: Option<f64>,
    destination: &Destination,
    observer: &dyn Observer,
) -> Result<Convergence, Error> {
    ssb::converge(&Case::load(case)?, options, ratio, destination, observer)
}
