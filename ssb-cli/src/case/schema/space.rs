//! The keys that describe space.

use serde::{Deserialize, Serialize};

use crate::case::{Number, Paths, PerAxis};

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum FieldFile {
    Image {
        path: String,
        pixel: PerAxis,
    },
    Array {
        path: String,
        spacing: PerAxis,
        origin: Vec<Number>,
    },
    Labels {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        layer: Option<usize>,
        array: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    Values {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        layer: Option<usize>,
        array: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    Depth {
        base: Plane,
    },
    Noise {
        seed: u64,
        size: Option<PerAxis>,
    },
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
        path: Paths,
        scale: Option<Number>,
        thickness: Option<Number>,
        labels: Option<Vec<Number>>,
        array: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    Image {
        path: String,
        pixel: PerAxis,
        threshold: Option<Number>,
        #[serde(default)]
        invert: bool,
        labels: Option<Vec<Number>>,
        colors: Option<Vec<Vec<u8>>>,
        #[serde(default)]
        alpha: bool,
    },
    Volume {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        layer: Option<usize>,
        #[serde(skip_serializing_if = "Option::is_none")]
        array: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
        threshold: Option<Number>,
        #[serde(default)]
        invert: bool,
        labels: Option<Vec<Number>>,
        colors: Option<Vec<Vec<u8>>>,
        #[serde(default)]
        alpha: bool,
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
    Moving {
        shape: Box<Shape>,
        offset: Option<Vec<Number>>,
        degrees: Option<Number>,
        axis: Option<Vec<Number>>,
        center: Option<Vec<Number>>,
    },
    Sequence {
        frames: Vec<Frame>,
        period: Option<Number>,
    },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Frame {
    pub time: Number,
    pub shape: Shape,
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

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Plane {
    pub point: Vec<Number>,
    pub normal: Vec<Number>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
pub(crate) enum Pieces {
    All,
    Largest,
    Above(Number),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Gaps {
    Bridged,
    Sealed,
}

/// The coordinates that a file's numbers are in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Anatomical {
    Ras,
    Lps,
}
