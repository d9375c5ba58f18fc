//! A case, by way of its text.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};
use ssb_case::assemble::Vocabulary;

use crate::errors::briefly;

/// Files in memory, by their names.
pub(crate) type Attachments = BTreeMap<String, PyBackedBytes>;

#[pyclass(frozen, module = "ssb._native")]
pub(crate) struct Case(pub ssb::Case);

/// A case must not follow the process to another folder.
fn anchored(case: ssb::Case) -> Case {
    let folder = std::path::absolute(PathBuf::from(".").join(case.folder()));
    Case(folder.into_iter().fold(case, ssb::Case::in_folder))
}

#[pymethods]
impl Case {
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        briefly(py, || ssb::Case::load(path).map(anchored))
    }

    #[staticmethod]
    fn parse(py: Python, text: &str, folder: PathBuf, attachments: Attachments) -> PyResult<Self> {
        briefly(py, || {
            let mut case = text.parse::<ssb::Case>()?.in_folder(folder);
            attachments.iter().try_for_each(|(name, bytes)| case.attach_file(name, &bytes[..]))?;
            Ok(anchored(case))
        })
    }

    fn folder(&self) -> PathBuf {
        self.0.folder().to_owned()
    }

    fn attachments<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let all = PyDict::new(py);
        self.0
            .attachments()
            .try_for_each(|(name, bytes)| all.set_item(name, PyBytes::new(py, bytes)))?;
        Ok(all)
    }

    fn to_ron(&self, py: Python) -> PyResult<String> {
        briefly(py, || self.0.to_ron())
    }

    fn to_json(&self) -> String {
        serde_json::to_string(&self.0).unwrap_or_default()
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        briefly(py, || self.0.save(path))
    }
}

/// The keys and the choices of a case, in JSON.
#[pyfunction]
pub(crate) fn vocabulary(py: Python) -> PyResult<String> {
    briefly(py, || Ok(serde_json::to_string(&Vocabulary::of_case()).unwrap_or_default()))
}

/// Advice for a mistyped name.
#[pyfunction]
pub(crate) fn suggestion(name: &str, known: Vec<String>) -> String {
    ssb_models::suggestion(name, known.iter().map(String::as_str))
}
