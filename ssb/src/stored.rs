//! An output folder, read back.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use indexmap::IndexMap;
use ndarray::{Array4, ArrayD};
use serde::Deserialize;
use serde_json::Value;
use ssb_case::assemble::read_file;
use ssb_core::Grid;
use ssb_io::picture::Look;
use ssb_io::{FormatError, npy, vtk};
use ssb_models::suggestion;

use crate::output::layout::{self, RESOLVED, SUMMARY};
use crate::{Case, CompartmentSummary, Error, GridSummary, LandmarkSummary, Results, Table, units};

const FORMAT: u32 = 1;
const MOST_BYTES: u64 = 64 << 30;
const MOST_HEAD_BYTES: u64 = 8 << 20;

/// What every release's summary has, or has a default for.
#[derive(Debug, Clone, Deserialize)]
pub(crate) struct Facts {
    format: u32,
    pub grid: GridSummary,
    #[serde(default)]
    pub units: IndexMap<String, String>,
    #[serde(default)]
    pub moves: bool,
    pub landmarks: Option<LandmarkSummary>,
    #[serde(default)]
    pub pictures: IndexMap<String, Look>,
    #[serde(default)]
    pub states: Vec<String>,
    #[serde(default)]
    pub compartments: Vec<CompartmentSummary>,
    #[serde(default)]
    pub inputs: Vec<Value>,
    pub case: Value,
}

/// The output folder of a run, of this release or an earlier one. Its arrays are read when they are asked for.
///
/// ```no_run
/// let run = ssb::Stored::open("heartbeat-out")?;
/// println!("{:?}", run.field("activation")?.values.shape());
/// # Ok::<(), ssb::Error>(())
/// ```
#[derive(Debug, Clone)]
#[doc(alias = "load results", alias = "read output")]
pub struct Stored {
    pub(crate) folder: PathBuf,
    summary: String,
    pub(crate) facts: Facts,
    /// When the summary was written.
    stamp: Option<SystemTime>,
    fields: BTreeSet<String>,
    tables: BTreeSet<String>,
}

/// A field of an output folder, on the whole grid.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoredField {
    /// Indexed `[x, y, z]` as far as there are axes, and then by component. It is NaN where there is none.
    pub values: ArrayD<f64>,
    /// The φ of the domain that it is on.
    pub phi: ArrayD<f64>,
    /// The φ from which a cell is inside that domain, and not in its fringe.
    pub inside_level: f64,
}

fn stamp(folder: &Path) -> Option<SystemTime> {
    folder.join(SUMMARY).metadata().and_then(|own| own.modified()).ok()
}

/// The names of the files in a part of `folder` that have this `extension`, without it.
fn stems(folder: &Path, part: &str, extension: &str) -> Vec<String> {
    let entries = std::fs::read_dir(folder.join(part)).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    // macOS leaves a twin that starts with `._` beside each file that it copies.
    let stem = |name: String| Some(format!("{part}{}", name.strip_suffix(extension)?));
    names.filter(|name| !name.starts_with("._")).filter_map(stem).collect()
}

/// The names of the fields in a snapshot, which stand before its data.
fn states_in(snapshot: &Path) -> Option<Vec<String>> {
    let mut head = Vec::new();
    File::open(snapshot).ok()?.take(MOST_HEAD_BYTES).read_to_end(&mut head).ok()?;
    let mut names = vtk::array_names(&head).ok()?;
    // φ comes last.
    names.pop().map(|_| names)
}

/// `array` with three axes, and then one of components.
pub(crate) fn padded(array: ArrayD<f64>, grid: &Grid) -> Array4<f64> {
    let ([x, y, z], components) = (grid.array_shape(), array.len() / grid.cells());
    let ordered =
        if array.is_standard_layout() { array } else { array.as_standard_layout().into_owned() };
    ordered.into_shape_with_order((x, y, z, components)).expect("it is on the grid")
}

impl Stored {
    /// # Errors
    /// If it has no summary of a run, or one from a later release.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, help) =
            (folder.as_ref(), "give the folder that `ssb run` or `ssb geometry` wrote");
        let (path, stamp) = (folder.join(SUMMARY), stamp(folder));
        let refuse =
            |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()), help);
        let bytes = read_file(&path, 1 << 30).map_err(|error| refuse(error.to_string()))?;
        let summary = ssb_io::text::decode(&bytes).into_owned();
        let facts: Facts =
            serde_json::from_str(&summary).map_err(|error| refuse(error.to_string()))?;
        if facts.format > FORMAT {
            return Err(Error::input(
                format!("a later ssb wrote {}", folder.display()),
                "use that one",
            ));
        }
        let arrays =
            ["", "final/", "beats/"].into_iter().flat_map(|part| stems(folder, part, ".npy"));
        let mut fields: BTreeSet<String> = arrays.collect();
        let snapshots = stems(folder, "snapshots/", ".vti");
        let first = snapshots.iter().min().map(|own| folder.join(format!("{own}.vti")));
        let states = first.and_then(|own| states_in(&own)).unwrap_or_default();
        fields.extend(
            snapshots.iter().flat_map(|stem| states.iter().map(move |own| format!("{stem}/{own}"))),
        );
        let tables = stems(folder, "", ".csv").into_iter();
        // That one holds words, and the summary has the same.
        let tables = tables
            .filter(|name| name != layout::INDUCTION || facts.case.get(name).is_none())
            .collect();
        let folder = std::path::absolute(folder).unwrap_or(folder.to_owned());
        Ok(Self { folder, summary, facts, stamp, fields, tables })
    }

    /// The text of `summary.json`.
    pub fn summary_json(&self) -> &str {
        &self.summary
    }

    /// The grid that the fields are on.
    pub fn grid(&self) -> &GridSummary {
        &self.facts.grid
    }

    pub(crate) fn cells(&self) -> Result<Grid, Error> {
        let GridSummary { shape, spacing, origin } = self.grid();
        let damaged = |error| {
            Error::input(
                format!("the summary of {} is damaged: {error}", self.folder.display()),
                "run the case again",
            )
        };
        Grid::new(shape, spacing, origin).map_err(damaged)
    }

    /// `name` as the folder has it. A state's own name stands for its last values, and an extension is dropped.
    pub(crate) fn full_name(&self, name: &str) -> Result<String, Error> {
        let stem =
            [".npy", ".csv", ".png"].iter().find_map(|own| name.strip_suffix(own)).unwrap_or(name);
        let known: BTreeSet<String> = self.fields.union(&self.tables).cloned().collect();
        let name =
            [stem.to_owned(), format!("final/{stem}")].into_iter().find(|own| known.contains(own));
        name.map_or_else(
            || Self::require(stem, "map or table", &known).map(|()| stem.to_owned()),
            Ok,
        )
    }

    /// The case that repeats the run.
    ///
    /// # Errors
    /// If `resolved.ron` is missing or damaged.
    pub fn case(&self) -> Result<Case, Error> {
        Case::load(self.folder.join(RESOLVED))
    }

    /// As [`Results`] names them.
    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(String::as_str)
    }

    /// That of a field, if it is known.
    pub fn unit(&self, field: &str) -> Option<&str> {
        Some(units::of_field(&self.facts.units, field)).filter(|unit| !unit.is_empty())
    }

    /// The names of its tables.
    pub fn table_names(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().map(String::as_str)
    }

    pub(crate) fn read<T>(
        &self,
        file: &str,
        parse: impl FnOnce(&[u8]) -> Result<T, FormatError>,
    ) -> Result<T, Error> {
        let path = self.folder.join(file);
        let refuse = |cause: String| {
            Error::input(format!("cannot read {}: {cause}", path.display()), "run the case again")
        };
        let bytes = read_file(&path, MOST_BYTES).map_err(|error| refuse(error.to_string()))?;
        if stamp(&self.folder) != self.stamp {
            let message =
                format!("{} has been written to since it was opened", self.folder.display());
            return Err(Error::input(message, "open it again"));
        }
        parse(&bytes).map_err(|error| refuse(error.to_string()))
    }

    pub(crate) fn is_of_bath(&self, name: &str) -> bool {
        name.ends_with("/phi_e") && self.facts.case.get("bath").is_some()
    }

    /// The compartment or the surface whose state a field is.
    pub(crate) fn compartment_of(&self, name: &str) -> Option<&CompartmentSummary> {
        let (_, state) = name.rsplit_once('/').filter(|(part, _)| *part != "beats")?;
        self.facts.compartments.iter().find(|it| it.states.iter().any(|known| known == state))
    }

    fn require(name: &str, kind: &str, known: &BTreeSet<String>) -> Result<(), Error> {
        known.get(name).map(drop).ok_or_else(|| {
            Error::input(
                format!("there is no {kind} `{name}`"),
                suggestion(name, known.iter().map(String::as_str)),
            )
        })
    }

    /// # Errors
    /// If there is none of that name, its file is damaged, or another run has written to the folder since it was opened.
    pub fn field(&self, name: &str) -> Result<StoredField, Error> {
        Self::require(name, "field", &self.fields)?;
        let shape = &self.facts.grid.shape;
        let snapshot = name.strip_prefix("snapshots/").and_then(|rest| rest.split_once('/'));
        let (values, phi) = match snapshot {
            Some((frame, state)) => self.read(&format!("snapshots/{frame}.vti"), |bytes| {
                let last = vtk::array_names(bytes)?.pop().unwrap_or_default();
                Ok((vtk::read_array(bytes, state, shape)?, vtk::read_array(bytes, &last, shape)?))
            })?,
            None => {
                (self.read(&format!("{name}.npy"), npy::read)?, self.read("phi.npy", npy::read)?)
            }
        };
        let phi = self
            .compartment_of(name)
            .map_or(Ok(phi), |it| self.read(&layout::phi_file(&it.name), npy::read))?;
        if !values.shape().starts_with(shape) || phi.shape() != shape {
            let message = format!("`{name}` is not on the grid of {}", self.folder.display());
            return Err(Error::input(message, "leave other arrays out of that folder"));
        }
        let case = &self.facts.case;
        // Maps of a domain that moves cover every place that it has been.
        let has_moved =
            self.facts.moves && snapshot.is_none() && !name.starts_with("final/") && name != "phi";
        if self.is_of_bath(name) || has_moved {
            let phi = values.mapv(|value| f64::from(value.is_finite()));
            return Ok(StoredField { values, phi, inside_level: 0.5 });
        }
        let inside_level = if case["smoothing"] == "Sharp" { f64::MIN_POSITIVE } else { 0.5 };
        Ok(StoredField { values, phi, inside_level })
    }

    /// # Errors
    /// As for [`field`](Self::field).
    pub fn table(&self, name: &str) -> Result<Table, Error> {
        Self::require(name, "table", &self.tables)?;
        let found = self.read(&layout::table_file(name), ssb_io::table::Table::read_own)?;
        Ok(Table::of_columns(found.titles, found.columns))
    }

    /// Gives the results of a run that was resumed in this folder the rows from before that.
    ///
    /// # Errors
    /// As for [`table`](Self::table).
    pub fn complete(&self, mut results: Results) -> Result<Results, Error> {
        for (name, table) in &mut results.kept.tables {
            *table = self.table(name)?;
        }
        Ok(results)
    }
}
