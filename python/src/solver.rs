//! A run that Python steps.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Instant;

use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use ssb::{Destination, Ending, Error, ErrorKind};

use crate::case::{Attachments, Case};
use crate::errors::briefly;
use crate::results::{OnGrid, Results, columns};
use crate::settings::Settings;
use crate::waiting::{TICK, Unstoppable, Watch};

/// It is gone once it has given its results.
type Slot<'a> = Option<ssb::Solver<'a>>;

self_cell::self_cell! {
    struct Watched {
        owner: Arc<Watch>,
        #[not_covariant]
        dependent: Slot,
    }
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Watched>>);

fn finished() -> Error {
    Error::input("the solver has given its results, and cannot go on", "start a new one")
}

impl Shared {
    fn with_slot<T>(&self, job: impl FnOnce(&mut Slot) -> Result<T, Error>) -> Result<T, Error> {
        match self.0.try_lock() {
            Ok(mut watched) => watched.with_dependent_mut(|_, slot| job(slot)),
            Err(TryLockError::WouldBlock) => Err(Error::input(
                "the solver is busy with another call",
                "use it from one thread at a time",
            )),
            Err(TryLockError::Poisoned(_)) => Err(Error::new(
                ErrorKind::Failure,
                "the solver has stopped on a bug",
                "start a new one",
            )),
        }
    }

    fn with<T>(&self, job: impl FnOnce(&mut ssb::Solver) -> Result<T, Error>) -> Result<T, Error> {
        self.with_slot(|slot| job(slot.as_mut().ok_or_else(finished)?))
    }
}

#[pyclass(frozen, module = "ssb._native")]
pub(crate) struct Solver {
    shared: Shared,
    /// The process that has its threads. A copy from `fork` has none.
    process: u32,
    watch: Arc<Watch>,
    destination: Option<Destination>,
    /// The bits of the seconds that a unit of time took in the last advance.
    pace: AtomicU64,
}

/// Dropping a copy would wait for threads that it lacks.
impl Drop for Solver {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.shared.clone());
        }
    }
}

impl Solver {
    fn shared(&self) -> Result<Shared, Error> {
        if self.process == std::process::id() {
            return Ok(self.shared.clone());
        }
        let help = "make the `Solver` in the process that uses it, and pass that the `Case`";
        Err(Error::input("this solver came through `fork`, and has lost its threads", help))
    }

    fn with<T: Send>(
        &self,
        py: Python,
        job: impl FnOnce(&mut ssb::Solver) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        briefly(py, || self.shared()?.with(job))
    }

    /// Runs `job`, which adds something that may name the `attachments`.
    fn add(
        &self,
        attachments: &Attachments,
        listener: &Bound<PyAny>,
        job: impl FnOnce(&mut ssb::Solver) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        self.with(listener.py(), |solver| {
            attachments
                .iter()
                .try_for_each(|(name, bytes)| solver.attach_file(name, &bytes[..]))?;
            job(solver)
        })?;
        self.watch.tell(listener)
    }
}

#[pymethods]
impl Solver {
    #[new]
    fn new(case: &Case, settings: Settings, listener: &Bound<PyAny>) -> PyResult<Self> {
        let (case, watch, destination) =
            (case.0.clone(), Arc::<Watch>::default(), settings.destination());
        let unstoppable =
            if destination.is_some() { Unstoppable::Await } else { Unstoppable::Abandon };
        let watched = watch.wait(listener, unstoppable, move |watch| {
            Watched::try_new(watch, |watch| settings.run(&case, &**watch).start().map(Some))
        })?;
        let pace = f64::INFINITY.to_bits().into();
        Ok(Self {
            shared: Shared(Arc::new(watched.into())),
            process: std::process::id(),
            watch,
            destination,
            pace,
        })
    }

    fn time(&self, py: Python) -> PyResult<f64> {
        self.with(py, |solver| Ok(solver.time()))
    }

    fn end(&self, py: Python) -> PyResult<f64> {
        self.with(py, |solver| Ok(solver.end()))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.with(py, |solver| Ok(serde_json::to_string(solver.summary()).unwrap_or_default()))
    }

    fn case(&self, py: Python) -> PyResult<Case> {
        self.with(py, |solver| Ok(Case(solver.case().clone())))
    }

    fn warnings(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |solver| Ok(solver.warnings().to_vec()))
    }

    /// Returns whether it got there, and did not go quiet.
    fn advance(&self, until: f64, listener: &Bound<PyAny>) -> PyResult<bool> {
        let (py, shared, clock) = (listener.py(), self.shared.clone(), Instant::now());
        let duration = until - self.time(py)?;
        let advance = move || shared.with(|solver| solver.advance(until));
        // What will end before Ctrl-C is first looked for needs no thread, which would cost 0.2 ms.
        let ending = if duration * f64::from_bits(self.pace.load(Relaxed)) < TICK.as_secs_f64() {
            let (ending, told) = (briefly(py, advance), self.watch.tell(listener));
            ending.and_then(|ending| told.map(|()| ending))?
        } else {
            self.watch.wait(listener, Unstoppable::Await, move |_| advance())?
        };
        let is_reached = ending == Ending::Reached;
        let pace =
            if is_reached { clock.elapsed().as_secs_f64() / duration } else { f64::INFINITY };
        self.pace.store(pace.abs().to_bits(), Relaxed);
        Ok(is_reached)
    }

    fn field<'py>(
        &self,
        py: Python<'py>,
        name: &str,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        // A state comes as the solver holds it, so that setting it to itself changes nothing.
        let read = |solver: &mut ssb::Solver| {
            solver
                .state(name)
                .or_else(|_| solver.solution().field(name))
                .map(|own| OnGrid::from(&own))
        };
        Ok(self.with(py, read)?.into_arrays(py))
    }

    fn probe(&self, py: Python, name: &str, point: Vec<f64>) -> PyResult<Option<f64>> {
        self.with(py, |solver| solver.solution().at(name, &point))
    }

    fn table<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyDict>> {
        columns(py, &self.with(py, |solver| solver.table(name).cloned())?)
    }

    /// `values` are on the whole grid. Those where a moving domain is not now stay as they are.
    fn set_state(&self, py: Python, name: &str, values: PyReadonlyArrayDyn<f64>) -> PyResult<()> {
        let flat: Vec<f64> = values.as_array().iter().copied().collect();
        self.with(py, |solver| {
            let (state, moves) = (solver.state(name)?, solver.summary().moves);
            let cells = state.domain().offsets().zip(state.iter()).zip(state.phi());
            let value = |((offset, now), &phi): ((usize, f64), &f64)| match flat.get(offset) {
                Some(value) if value.is_nan() && moves && phi == 0.0 => now,
                value => *value.unwrap_or(&f64::NAN),
            };
            let values: Vec<f64> = cells.map(value).collect();
            solver.set_state(name, &values)
        })
    }

    fn add_stimulus(
        &self,
        text: &str,
        attachments: Attachments,
        listener: &Bound<PyAny>,
    ) -> PyResult<()> {
        self.add(&attachments, listener, |solver| solver.add_stimulus(text.parse()?))
    }

    fn add_event(
        &self,
        text: &str,
        attachments: Attachments,
        listener: &Bound<PyAny>,
    ) -> PyResult<()> {
        self.add(&attachments, listener, |solver| solver.add_event(text.parse()?))
    }

    fn conclude(&self, to_the_end: bool, listener: &Bound<PyAny>) -> PyResult<Results> {
        let (shared, destination) =
            (briefly(listener.py(), || self.shared())?, self.destination.clone());
        self.watch.wait(listener, Unstoppable::Await, move |_| {
            let results = shared.with_slot(|slot| {
                let solver = slot.take().ok_or_else(finished)?;
                if to_the_end { solver.finish() } else { solver.stop() }
            });
            Results::of(results?, destination)
        })
    }
}
