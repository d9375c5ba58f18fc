//! The keys of a case file. docs/case-files.md describes them.

mod space;
mod study;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub(crate) use self::space::*;
pub(crate) use self::study::*;
use super::{Number, PerAxis};

pub(crate) type Named<T> = IndexMap<String, T>;

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Case {
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub constants: Named<Number>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub fields: Named<FieldFile>,
    pub geometry: Shape,
    pub grid: Grid,
    pub smoothing: Option<Smoothing>,
    pub pieces: Option<Pieces>,
    pub gaps: Option<Gaps>,
    pub precision: Option<Precision>,
    pub method: Option<Method>,
    pub model: Option<Model>,
    pub diffusion: Option<Named<Diffusion>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub walls: Vec<Wall>,
    pub prepaced: Option<String>,
    pub earlier: Option<String>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub initial: Named<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stimuli: Vec<Stimulus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solve: Option<Solve>,
    pub time: Option<Time>,
    pub checkpoint: Option<Checkpoints>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Output>,
}

impl Case {
    /// The precision of the run, which is written back. Steady states are found in double.
    pub fn settle_precision(&mut self) -> Precision {
        *self.precision.insert(self.precision.filter(|_| self.solve.is_none()).unwrap_or_default())
    }
}

#[derive(Debug, Clone, Copy, Default, Deserialize, Serialize)]
pub(crate) enum Precision {
    Single,
    #[default]
    Double,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Method {
    Balanced,
    Flux,
    Paper,
    PaperEuler,
}

impl Method {
    pub fn is_the_papers(self) -> bool {
        matches!(self, Self::Paper | Self::PaperEuler)
    }
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[expect(clippy::large_enum_variant, reason = "a case has one model")]
pub(crate) enum Model {
    Builtin {
        name: String,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    #[serde(rename = "CellML")]
    CellMl {
        path: String,
        voltage: Option<String>,
        stimulus: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    File {
        path: String,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    Plugin {
        path: String,
        model: Option<String>,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    Equations {
        source: Option<String>,
        #[serde(default)]
        states: Named<Number>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        presets: Named<Named<Number>>,
        #[serde(default)]
        units: Named<String>,
        #[serde(default)]
        terms: Named<Number>,
        rates: Named<Number>,
        voltage: Option<String>,
        step: Option<Number>,
    },
}

/// The file that `ssb cell` writes, and that `prepaced` names.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SavedState {
    pub format: u32,
    pub model: String,
    pub states: Named<Number>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Diffusion {
    Isotropic(Number),
    Tensor(Vec<Vec<Number>>),
    Fibers { along: Number, across: Number, direction: Box<Direction>, sheets: Option<Box<Sheets>> },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sheets {
    pub normal: Direction,
    pub across: Number,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Direction {
    Vector(Vec<Number>),
    File {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        array: Option<String>,
        components: Option<Components>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    Rule {
        base: Plane,
        endocardium: Number,
        epicardium: Number,
    },
}

/// The axes that a scan's vectors are measured along.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Components {
    World,
    Voxel,
    #[serde(rename = "RAS")]
    Ras,
    #[serde(rename = "LPS")]
    Lps,
    #[serde(rename = "FSL")]
    Fsl,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wall {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub state: Option<String>,
    pub condition: Condition,
    pub region: Option<Shape>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Condition {
    Value(Number),
    Flux(Number),
    Robin { transfer: Number, ambient: Number },
}
