//! The keys of a case file. docs/case-files.md describes them.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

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
    pub precision: Option<Precision>,
    pub method: Option<Method>,
    pub model: Option<Model>,
    pub diffusion: Option<Named<Diffusion>>,
    pub prepaced: Option<String>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub initial: Named<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stimuli: Vec<Stimulus>,
    pub time: Option<Time>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Output>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum FieldFile {
    Image { path: String, pixel: PerAxis },
    Array { path: String, spacing: PerAxis, origin: Vec<Number> },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Shape {
    Ball {
        center: Vec<Number>,
        radius: Number,
    },
    Box {
        min: Vec<Number>,
        max: Vec<Number>,
    },
    Annulus {
        center: Vec<Number>,
        inner: Number,
        outer: Number,
    },
    Sector {
        center: Vec<Number>,
        inner: Number,
        outer: Number,
        degrees: Vec<Number>,
    },
    Ellipsoid {
        center: Vec<Number>,
        radii: Vec<Number>,
    },
    Cylinder {
        from: Vec<Number>,
        to: Vec<Number>,
        radius: Number,
    },
    Implicit {
        inside: Number,
        min: Vec<Number>,
        max: Vec<Number>,
    },
    Mesh {
        path: String,
        scale: Option<Number>,
    },
    Image {
        path: String,
        pixel: PerAxis,
        threshold: Option<Number>,
        #[serde(default)]
        invert: bool,
    },
    Union(Vec<Shape>),
    Intersection(Vec<Shape>),
    Difference {
        from: Box<Shape>,
        remove: Vec<Shape>,
    },
    Translate {
        shape: Box<Shape>,
        offset: Vec<Number>,
    },
    Rotate {
        shape: Box<Shape>,
        degrees: Number,
        axis: Option<Vec<Number>>,
        center: Option<Vec<Number>>,
    },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Grid {
    pub spacing: PerAxis,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub periodic: Vec<Axis>,
}

#[derive(Debug, Clone, Copy, Deserialize, Serialize)]
pub(crate) enum Axis {
    X,
    Y,
    Z,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Smoothing {
    Distance { cells: Option<Number> },
    Gaussian { cells: Option<Number> },
    Relaxed { cells: Option<Number> },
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
    Fibers { along: Number, across: Number, direction: Direction, sheets: Option<Sheets> },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sheets {
    pub normal: Direction,
    pub across: Number,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
pub(crate) enum Direction {
    Vector(Vec<Number>),
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stimulus {
    pub region: Shape,
    pub start: Number,
    pub duration: Number,
    pub rate: Number,
    pub state: Option<String>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Time {
    pub end: Number,
    pub step: Option<Number>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Output {
    Activation { threshold: Number, state: Option<String> },
    Snapshots { every: Number, states: Option<Vec<String>> },
    Movie { every: Number, state: Option<String> },
}
