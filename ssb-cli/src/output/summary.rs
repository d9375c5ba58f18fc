use std::io::{self, Write};
use std::path::Path;

use indexmap::IndexMap;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::folder::Folder;
use crate::Error;
use crate::assemble::Context;
use crate::assemble::diagnosis::Diagnosis;
use crate::assemble::space::Space;
use crate::case::schema::Case;

const SUMMARY: &str = "summary.json";
const RESOLVED: &str = "resolved.ron";
pub(crate) const FILES: [&str; 2] = [SUMMARY, RESOLVED];

/// The contents of `summary.json`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the output folder's layout.
    pub format: u32,
    /// The version of ssb.
    pub version: String,
    /// How far the run got.
    pub status: Status,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The grid that the arrays are on.
    pub grid: GridSummary,
    /// ∫φ.
    pub volume: f64,
    /// How well the grid holds the shape.
    pub geometry: Diagnosis,
    /// The number of cells that hold states.
    pub active_cells: usize,
    /// The names of the states.
    pub states: Vec<String>,
    /// The time reached.
    pub time: f64,
    /// The longest time step, unless nothing was run.
    pub step: Option<f64>,
    /// The number of steps taken.
    pub steps: u64,
    /// The time of the checkpoint that it went on from, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_from: Option<f64>,
    /// Single figures from the maps and the triggers, by name.
    pub measurements: IndexMap<String, f64>,
    /// The number of threads.
    pub threads: usize,
    /// The number of processes, each with that many threads.
    pub ranks: usize,
    /// Wall time.
    pub seconds: Seconds,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    /// The files that were read, starting with the case.
    pub inputs: Vec<Input>,
    pub(crate) case: Case,
    /// Its place among the states.
    #[serde(skip)]
    pub(crate) voltage: usize,
}

/// How far a run got.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It is under way, or was killed.
    Running,
    /// It reached its end.
    Done,
    /// The user stopped it.
    Interrupted,
    /// It stopped on an error.
    Failed,
}

/// A grid, with one entry per dimension in each list.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct GridSummary {
    /// The number of cells.
    pub shape: Vec<usize>,
    /// The size of a cell.
    pub spacing: Vec<f64>,
    /// The centre of the first cell.
    pub origin: Vec<f64>,
}

/// Wall time, in seconds.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// From reading the case to being ready for the first step.
    pub setup: f64,
    /// All stepping and measuring.
    pub solve: f64,
    /// The part of `solve` in diffusion, which is mostly transforms.
    pub transforms: f64,
    /// The part of `solve` in reactions, stimuli and the activation map.
    pub reactions: f64,
    /// Drawing and writing.
    pub output: f64,
}

/// A file that a run read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// Where it was.
    pub path: String,
    /// Its checksum, in hexadecimal.
    pub sha256: String,
}

pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Writes `value` as a JSON file of the folder.
pub(crate) fn write_json(
    folder: &mut Folder,
    name: &str,
    value: &impl Serialize,
) -> Result<(), Error> {
    folder.write(name, |out| {
        serde_json::to_writer_pretty(&mut *out, value)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    })
}

impl Input {
    pub(crate) fn new(path: &Path, bytes: &[u8]) -> Self {
        let absolute = std::fs::canonicalize(path).unwrap_or(path.to_owned());
        Self { path: absolute.display().to_string(), sha256: hexadecimal(&Sha256::digest(bytes)) }
    }
}

impl Summary {
    /// Before any step.
    pub(crate) fn new(
        context: &Context,
        case: &Case,
        space: &Space,
        setup: std::time::Duration,
    ) -> Self {
        let grid = space.domain.grid().whole();
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            status: Status::Running,
            error: None,
            grid: GridSummary {
                shape: grid.shape().to_vec(),
                spacing: grid.spacing().to_vec(),
                origin: grid.origin().to_vec(),
            },
            volume: space.geometry.volume(),
            geometry: space.diagnosis.clone(),
            active_cells: space.domain.total_cells(),
            states: Vec::new(),
            time: 0.0,
            step: None,
            steps: 0,
            resumed_from: None,
            measurements: IndexMap::new(),
            voltage: 0,
            threads: context.threads.count(),
            ranks: context.ranks.count(),
            seconds: Seconds { setup: setup.as_secs_f64(), ..Seconds::default() },
            warnings: context.warnings.clone(),
            inputs: context.inputs.clone(),
            case: case.clone(),
        }
    }

    pub(crate) fn write(&self, folder: &mut Folder) -> Result<(), Error> {
        folder.write(RESOLVED, |out| out.write_all(crate::case::to_ron(&self.case)?.as_bytes()))?;
        write_json(folder, SUMMARY, self)
    }
}
