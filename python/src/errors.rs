//! Errors and panics, as the package's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use ssb::{Error, ErrorKind};

pub(crate) enum Fault {
    Error(Error),
    /// With its message.
    Panic(String),
}

/// Runs `job`, and catches any panic in it or on its threads.
pub(crate) fn contained<T>(job: impl FnOnce() -> Result<T, Error>) -> Result<T, Fault> {
    let outcome = catch_unwind(AssertUnwindSafe(job)).map_err(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Fault::Panic(cause.unwrap_or("no cause was given").to_owned())
    });
    outcome?.map_err(Fault::Error)
}

/// The same without the GIL, for what is soon done.
pub(crate) fn briefly<T: Send>(
    py: Python,
    job: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| contained(job)).map_err(|fault| fault.into_exception(py))
}

impl Fault {
    pub fn into_exception(self, py: Python) -> PyErr {
        let (class, error) = match self {
            Self::Panic(cause) => {
                let message = format!("ssb stopped on a bug: {cause}");
                ("InternalError", Error::new(ErrorKind::Failure, message, "please report it"))
            }
            Self::Error(error) => match error.kind() {
                ErrorKind::Interrupted => return PyKeyboardInterrupt::new_err(error.to_string()),
                ErrorKind::BadInput => ("InputError", error),
                _ => ("RunError", error),
            },
        };
        let text = error.to_string();
        let parts = (error.message(), error.help(), text.strip_prefix("error: ").unwrap_or(&text));
        let raised = py.import("ssb.errors").and_then(|errors| errors.call_method1(class, parts));
        raised.map_or_else(|failure| failure, PyErr::from_value)
    }
}

/// For the test that a panic leaves the interpreter running.
#[pyfunction]
pub(crate) fn provoke_panic(py: Python) -> PyResult<()> {
    briefly(py, || panic!("it was provoked"))
}
