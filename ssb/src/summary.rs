use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use ssb_case::assemble::{Context, Habitat, Setup, Space};
use ssb_io::picture::Look;

use crate::verdict::PacedSite;
use crate::{Case, Diagnosis, Input, LandmarkSummary};

/// What a run was and what came of it: the contents of `summary.json`.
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
    /// Whether the domain moves. φ and the volume are then those at the time reached.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub moves: bool,
    /// How well the grid holds the shape.
    pub geometry: Diagnosis,
    /// Where its ventricles lie, if they were looked for and found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub landmarks: Option<LandmarkSummary>,
    /// The number of cells that hold states.
    pub active_cells: usize,
    /// The finer grids of `refine`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub patches: Vec<PatchSummary>,
    /// The compartments and the surfaces that have states.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub compartments: Vec<CompartmentSummary>,
    /// The names of the states.
    pub states: Vec<String>,
    /// What computed the reactions in a run: `compiled` machine code, `prebuilt` code, or `interpreted` formulas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub engine: Option<String>,
    /// The time reached.
    pub time: f64,
    /// The longest time step, unless nothing was run.
    pub step: Option<f64>,
    /// The number of steps taken.
    pub steps: u64,
    /// If the steps adapted to a tolerance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adaptation: Option<Adaptation>,
    /// How often a step applies the diffusion operator, if that is more than once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stages: Option<usize>,
    /// The mean rounds of linear solves in a step, with a bidomain, compartments, surfaces, advection or phases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub iterations: Option<f64>,
    /// With `fronts: Thickened`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickening: Option<Thickened>,
    /// The time of the checkpoint that it went on from, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resumed_from: Option<f64>,
    /// Single figures from the maps and the triggers, by name.
    pub measurements: IndexMap<String, f64>,
    /// With `induction`, what came of it at each site.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub induction: Vec<PacedSite>,
    /// Those that are known, of `length`, `time`, each field, each `TABLE/COLUMN` and each `measurements/NAME`.
    pub units: IndexMap<String, String>,
    /// The number of threads.
    pub threads: usize,
    /// The number of processes, each with that many threads.
    pub ranks: usize,
    /// If there are several, the most bytes of fields that one of them sent in the steps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes_sent: Option<u64>,
    /// Wall time.
    pub seconds: Seconds,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    /// The files that were read, starting with the case.
    pub inputs: Vec<Input>,
    /// The title and the colours of each picture, by the name of its array.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) pictures: IndexMap<String, Look>,
    pub(crate) case: Case,
    /// Its place among the states.
    #[serde(skip)]
    pub(crate) voltage: usize,
}

/// What steps that adapt have come to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Adaptation {
    /// What they adapted to.
    pub tolerance: f64,
    /// Steps that were too long, and were taken again.
    pub rejected: u64,
    /// Steps that were implicit in all terms, and not split.
    pub implicit: u64,
    /// An estimate of the error in time at the end, as a share of a state's size. From 0.3 on it means only that much.
    pub error: f64,
}

/// What thickening did to a run.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Thickened {
    /// The most that a front was widened by.
    pub largest_factor: f64,
    /// The step away from fronts, which is what [`Summary::steps`] counts.
    pub whole_step: f64,
}

/// How far a run got.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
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
#[derive(Debug, Clone, Deserialize, Serialize)]
#[non_exhaustive]
pub struct GridSummary {
    /// The number of cells.
    pub shape: Vec<usize>,
    /// The size of a cell.
    pub spacing: Vec<f64>,
    /// The centre of the first cell.
    pub origin: Vec<f64>,
}

impl GridSummary {
    fn of(space: &Space) -> Self {
        let grid = space.domain.grid().whole();
        Self {
            shape: grid.shape().to_vec(),
            spacing: grid.spacing().to_vec(),
            origin: grid.origin().to_vec(),
        }
    }
}

/// A finer grid over part of a run's.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PatchSummary {
    /// The grid that its arrays are on.
    pub grid: GridSummary,
    /// The number of its cells that hold states.
    pub active_cells: usize,
}

impl PatchSummary {
    pub(crate) fn of(space: &Space) -> Self {
        Self { grid: GridSummary::of(space), active_cells: space.domain.total_cells() }
    }
}

/// A compartment or a surface that has states. Its φ is in `phi/NAME.npy`.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[non_exhaustive]
pub struct CompartmentSummary {
    /// As the case has it.
    pub name: String,
    /// Whether it is one of the `surfaces`.
    pub is_surface: bool,
    /// Its volume, or for a surface its area.
    pub size: f64,
    /// The number of its cells.
    pub active_cells: usize,
    /// The names of its states.
    pub states: Vec<String>,
}

impl CompartmentSummary {
    pub(crate) fn of(
        Habitat { name, is_surface, domain, states, .. }: &Habitat,
        setup: &Setup,
    ) -> Self {
        Self {
            name: name.clone(),
            is_surface: *is_surface,
            size: domain.phi().iter().sum::<f64>() * domain.cell_measure(),
            active_cells: domain.active_cells(),
            states: states.clone().map(|state| setup.name(state).to_owned()).collect(),
        }
    }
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

impl Status {
    /// As `summary.json` spells it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Done => "done",
            Self::Interrupted => "interrupted",
            Self::Failed => "failed",
        }
    }
}

impl Summary {
    /// The case with every choice that was left to ssb written in, which repeats the run.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// Before any step.
    pub(crate) fn new(
        context: &Context,
        case: &Case,
        space: &Space,
        setup: std::time::Duration,
    ) -> Self {
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            status: Status::Running,
            error: None,
            grid: GridSummary::of(space),
            patches: Vec::new(),
            compartments: Vec::new(),
            induction: Vec::new(),
            volume: space.geometry.volume(),
            moves: space.sweep.is_some(),
            geometry: space.diagnosis.clone(),
            active_cells: space.domain.total_cells(),
            states: Vec::new(),
            engine: None,
            time: 0.0,
            step: None,
            steps: 0,
            adaptation: None,
            stages: None,
            iterations: None,
            thickening: None,
            bytes_sent: None,
            resumed_from: None,
            measurements: context.found.measurements.clone(),
            units: IndexMap::from_iter(
                context.is_in_millimetres().then(|| ("length".to_owned(), "mm".to_owned())),
            ),
            landmarks: context.found.landmarks.clone(),
            voltage: 0,
            threads: context.threads.count(),
            ranks: context.ranks.count(),
            seconds: Seconds { setup: setup.as_secs_f64(), ..Seconds::default() },
            warnings: context.warnings.clone(),
            inputs: context.inputs().cloned().collect(),
            pictures: IndexMap::new(),
            case: case.clone(),
        }
    }
}
