//! `ssb._native`, on which the Python package stands. Its types are in `package/ssb/_native.pyi`.
#![cfg(feature = "extension")]

mod case;
mod errors;
mod results;
mod settings;
mod solver;
mod studies;
mod waiting;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;
    use ssb_cli::program::{self, Invocation};

    #[pymodule_export]
    use crate::case::{Case, suggestion, vocabulary};
    #[pymodule_export]
    use crate::errors::provoke_panic;
    #[pymodule_export]
    use crate::results::{Results, colour_bar};
    #[pymodule_export]
    use crate::settings::clear_cache;
    #[pymodule_export]
    use crate::solver::Solver;
    #[pymodule_export]
    use crate::studies::{cell, check, describe_models, fit, geometry, population, run, sweep};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        program::quieten_contained_panics();
        Ok(())
    }

    /// The command, which takes over the process's signals and may end it.
    #[pyfunction]
    fn main(py: Python, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| Invocation::parse(launcher, arguments).run())
    }
}
