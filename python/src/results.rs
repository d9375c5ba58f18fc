//! Results in memory, in an output folder or in both, as NumPy arrays.

use std::collections::BTreeSet;
use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use ssb::ndarray::ArrayD;
use ssb::{Error, Field, Look, Stored, StoredField, Table};

use crate::case::Case;
use crate::errors::briefly;

/// Values on the whole grid, and which of them are inside the domain.
pub(crate) struct OnGrid {
    values: ArrayD<f64>,
    inside: ArrayD<bool>,
}

impl From<&Field<'_>> for OnGrid {
    fn from(field: &Field) -> Self {
        Self { values: field.to_array(), inside: field.inside() }
    }
}

impl From<StoredField> for OnGrid {
    fn from(StoredField { values, phi, inside_level, .. }: StoredField) -> Self {
        Self { values, inside: phi.mapv(|phi| phi >= inside_level) }
    }
}

impl OnGrid {
    pub fn into_arrays(self, py: Python) -> (Bound<PyAny>, Bound<PyAny>) {
        (self.values.into_pyarray(py).into_any(), self.inside.into_pyarray(py).into_any())
    }
}

pub(crate) fn columns<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    for title in table.titles() {
        all.set_item(title, table.column(title).unwrap_or_default().to_vec().into_pyarray(py))?;
    }
    Ok(all)
}

/// The ends and the colours of the bar for values from `low` to `high`. `look` is JSON, as a summary has it.
#[pyfunction]
pub(crate) fn colour_bar(look: &str, low: f64, high: f64) -> Option<([f64; 2], Vec<u8>)> {
    let Look { range, palette, .. } =
        serde_json::from_str::<Look>(look).unwrap_or_default().settled(low, high);
    range.zip(palette.map(|own| own.colours().as_flattened().to_vec()))
}

#[pyclass(frozen, module = "ssb._native")]
pub(crate) struct Results {
    memory: Option<ssb::Results>,
    /// It has what memory lacks.
    folder: Option<Stored>,
}

impl Results {
    pub fn of(memory: ssb::Results, destination: Option<ssb::Destination>) -> Result<Self, Error> {
        let folder = destination.map(|own| Stored::open(own.folder)).transpose()?;
        let memory = match folder.as_ref().filter(|_| memory.summary.resumed_from.is_some()) {
            Some(folder) => folder.complete(memory)?,
            None => memory,
        };
        Ok(Self { memory: Some(memory), folder })
    }

    fn find<T>(
        &self,
        in_memory: impl FnOnce(&ssb::Results) -> Result<T, Error>,
        in_folder: impl FnOnce(&Stored) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let found =
            self.memory.as_ref().map_or(Err(Error::input("there are no results", "")), in_memory);
        found.or_else(|error| self.folder.as_ref().map_or(Err(error), in_folder))
    }
}

#[pymethods]
impl Results {
    #[staticmethod]
    fn open(py: Python, folder: PathBuf) -> PyResult<Self> {
        briefly(py, || Ok(Self { memory: None, folder: Some(Stored::open(folder)?) }))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        let in_memory =
            |own: &ssb::Results| Ok(serde_json::to_string(&own.summary).unwrap_or_default());
        briefly(py, || self.find(in_memory, |own| Ok(own.summary_json().to_owned())))
    }

    fn case(&self, py: Python) -> PyResult<Case> {
        briefly(py, || self.find(|own| Ok(own.summary.case().clone()), Stored::case).map(Case))
    }

    fn field_names(&self) -> Vec<&str> {
        let kept = self.memory.iter().flat_map(|own| own.fields().map(|(name, _)| name));
        Vec::from_iter(
            kept.chain(self.folder.iter().flat_map(Stored::field_names)).collect::<BTreeSet<_>>(),
        )
    }

    fn table_names(&self) -> Vec<&str> {
        let kept = self.memory.iter().flat_map(|own| own.tables().map(|(name, _)| name));
        Vec::from_iter(
            kept.chain(self.folder.iter().flat_map(Stored::table_names)).collect::<BTreeSet<_>>(),
        )
    }

    fn unit(&self, field: &str) -> Option<&str> {
        match &self.memory {
            Some(own) => own.unit(field),
            None => self.folder.as_ref()?.unit(field),
        }
    }

    fn field<'py>(
        &self,
        py: Python<'py>,
        name: &str,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let find = || {
            self.find(
                |own| own.field(name).map(OnGrid::from),
                |own| own.field(name).map(OnGrid::from),
            )
        };
        Ok(briefly(py, find)?.into_arrays(py))
    }

    fn table<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyDict>> {
        columns(
            py,
            &briefly(py, || self.find(|own| own.table(name).cloned(), |own| own.table(name)))?,
        )
    }
}
