//! What is done in one call.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use ssb::{CellOptions, Error, Run, Variation};

use crate::case::Case;
use crate::errors::briefly;
use crate::results::{Results, columns};
use crate::settings::{Settings, defines};
use crate::waiting::{Unstoppable, Watch};

fn wait<T: Send + 'static>(
    settings: Settings,
    listener: &Bound<PyAny>,
    job: impl FnOnce(&Settings, &Watch) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let unstoppable =
        if settings.destination().is_some() { Unstoppable::Await } else { Unstoppable::Abandon };
    Arc::<Watch>::default().wait(listener, unstoppable, move |watch| job(&settings, &watch))
}

fn results(
    case: &Case,
    settings: Settings,
    listener: &Bound<PyAny>,
    solve: fn(Run) -> Result<ssb::Results, Error>,
) -> PyResult<Results> {
    let case = case.0.clone();
    wait(settings, listener, move |settings, watch| {
        Results::of(solve(settings.run(&case, watch))?, settings.destination())
    })
}

#[pyfunction]
pub(crate) fn run(case: &Case, settings: Settings, listener: &Bound<PyAny>) -> PyResult<Results> {
    results(case, settings, listener, |run| run.solve())
}

#[pyfunction]
pub(crate) fn geometry(
    case: &Case,
    settings: Settings,
    listener: &Bound<PyAny>,
) -> PyResult<Results> {
    results(case, settings, listener, |run| run.geometry())
}

#[pyfunction]
pub(crate) fn check(case: &Case, settings: Settings, listener: &Bound<PyAny>) -> PyResult<()> {
    let case = case.0.clone();
    wait(settings, listener, move |settings, watch| settings.run(&case, watch).check())
}

/// Returns its table, and its runs in JSON.
#[pyfunction]
pub(crate) fn sweep<'py>(
    case: &Case,
    values: Vec<(String, Vec<f64>)>,
    settings: Settings,
    listener: &Bound<'py, PyAny>,
) -> PyResult<(Bound<'py, PyDict>, String)> {
    let variations: Vec<_> =
        values.into_iter().map(|(name, values)| Variation { name, values }).collect();
    let case = case.0.clone();
    let found = wait(settings, listener, move |settings, watch| {
        ssb::sweep(&case, &variations, &settings.options(), settings.destination().as_ref(), watch)
    })?;
    Ok((
        columns(listener.py(), &found.table())?,
        serde_json::to_string(&found.runs).unwrap_or_default(),
    ))
}

/// From the attributes of `ssb._settings.Pacing`.
#[derive(FromPyObject)]
pub(crate) struct Pacing {
    preset: Option<String>,
    parameters: Vec<(String, f64)>,
    scale: Vec<(String, f64)>,
    beats: Option<u32>,
    period: Option<f64>,
    rate: Option<f64>,
    restitution: bool,
    voltage: Option<String>,
    stimulus: Option<String>,
}

/// The report in JSON, the trace, the restitution curve and the last states.
type CellParts<'py> = (String, Bound<'py, PyDict>, Bound<'py, PyDict>, Vec<(String, f64)>);

#[pyfunction]
pub(crate) fn cell<'py>(
    model: String,
    pacing: Pacing,
    settings: Settings,
    listener: &Bound<'py, PyAny>,
) -> PyResult<CellParts<'py>> {
    let mut options = CellOptions::default();
    (options.parameters, options.scale) = (defines(&pacing.parameters), defines(&pacing.scale));
    (options.beats, options.period, options.rate) = (pacing.beats, pacing.period, pacing.rate);
    (options.preset, options.voltage, options.stimulus) =
        (pacing.preset, pacing.voltage, pacing.stimulus);
    (options.restitution, options.destination) = (pacing.restitution, settings.destination());
    let (py, report) = (
        listener.py(),
        wait(settings, listener, move |_, watch| ssb::cell(&model, &options, watch))?,
    );
    let states = report.states().map(|(name, value)| (name.to_owned(), value)).collect();
    Ok((
        report.to_json(),
        columns(py, report.trace())?,
        columns(py, &report.restitution())?,
        states,
    ))
}

#[pyfunction]
pub(crate) fn describe_models(py: Python, name: Option<&str>) -> PyResult<String> {
    briefly(py, || name.map_or_else(|| Ok(ssb_cli::list_models()), ssb_cli::describe_model))
}
