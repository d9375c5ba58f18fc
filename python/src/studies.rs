//! What is done in one call.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use ssb::{CellOptions, Error, Recording, Run, Variation};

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

/// `ecg` is a path, or else the `text` of a table.
#[pyfunction]
pub(crate) fn fit(
    case: &Case,
    ecg: Option<PathBuf>,
    text: String,
    rate: Option<f64>,
    settings: Settings,
    listener: &Bound<PyAny>,
) -> PyResult<Results> {
    let case = case.0.clone();
    wait(settings, listener, move |settings, watch| {
        let recording = ecg
            .map_or_else(|| Recording::from_csv(&text, rate), |path| Recording::load(path, rate))?;
        let fitted = ssb::fit(
            &case,
            &recording,
            &settings.options(),
            settings.destination().as_ref(),
            watch,
        )?;
        Results::of(fitted.results, settings.destination())
    })
}

/// Names, each with its values.
type Lists = Vec<(String, Vec<f64>)>;

fn variations(lists: Lists) -> Vec<Variation> {
    lists.into_iter().map(|(name, values)| Variation { name, values }).collect()
}

/// Returns its table, and its runs in JSON.
#[pyfunction]
pub(crate) fn sweep<'py>(
    case: &Case,
    table: Lists,
    values: Lists,
    settings: Settings,
    listener: &Bound<'py, PyAny>,
) -> PyResult<(Bound<'py, PyDict>, String)> {
    let (case, [table, values]) = (case.0.clone(), [table, values].map(variations));
    let found = wait(settings, listener, move |settings, watch| {
        let (options, destination) = (settings.options(), settings.destination());
        ssb::sweep_table(&case, &table, &values, &options, destination.as_ref(), watch)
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
    calcium: Option<String>,
    start: Option<PathBuf>,
}

impl Pacing {
    fn options(self, settings: &Settings) -> CellOptions {
        let mut options = CellOptions::default();
        (options.parameters, options.scale) = (defines(&self.parameters), defines(&self.scale));
        (options.beats, options.period, options.rate) = (self.beats, self.period, self.rate);
        (options.preset, options.voltage, options.stimulus) =
            (self.preset, self.voltage, self.stimulus);
        (options.calcium, options.from, options.threads) =
            (self.calcium, self.start, settings.options().threads);
        (options.restitution, options.destination) = (self.restitution, settings.destination());
        options
    }
}

#[pyfunction]
pub(crate) fn population<'py>(
    model: String,
    table: Lists,
    pacing: Pacing,
    settings: Settings,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (table, options) = (variations(table), pacing.options(&settings));
    let found =
        wait(settings, listener, move |_, watch| ssb::population(&model, &table, &options, watch))?;
    columns(listener.py(), &found)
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
    let options = pacing.options(&settings);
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
