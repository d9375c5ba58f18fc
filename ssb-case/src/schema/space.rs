//! The keys that describe space.

use serde::{Deserialize, Serialize};

use super::{Chamber, Number, Paths, PerAxis, Root, Surface};

/// A geometry or a region.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Shape {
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
    #[non_exhaustive]
    Mesh {
        path: Paths,
        scale: Option<Number>,
        thickness: Option<Number>,
        labels: Option<Vec<Number>>,
        array: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    #[non_exhaustive]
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
    #[non_exhaustive]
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
    #[non_exhaustive]
    Rotate {
        shape: Box<Shape>,
        degrees: Number,
        axis: Option<Vec<Number>>,
        center: Option<Vec<Number>>,
    },
    #[non_exhaustive]
    Moving {
        shape: Box<Shape>,
        offset: Option<Vec<Number>>,
        degrees: Option<Number>,
        axis: Option<Vec<Number>>,
        center: Option<Vec<Number>>,
    },
    #[non_exhaustive]
    Sequence {
        frames: Vec<Frame>,
        period: Option<Number>,
    },
    Labels(Vec<Number>),
    Everywhere,
    Where(Number),
    #[non_exhaustive]
    Points {
        at: Vec<Vec<Number>>,
        radius: Number,
    },
    #[non_exhaustive]
    Vertices {
        path: String,
        mesh: Option<String>,
        scale: Option<Number>,
        radius: Option<Number>,
    },
    #[non_exhaustive]
    Site {
        on: Surface,
        apicobasal: Number,
        rotational: Option<Number>,
        radius: Option<Number>,
    },
    #[non_exhaustive]
    Endocardium {
        roots: Option<Vec<Root>>,
        block: Option<Chamber>,
        speed: Option<Number>,
        thickness: Option<Number>,
    },
    #[non_exhaustive]
    Purkinje {
        path: Option<String>,
        scale: Option<Number>,
        seed: Option<u64>,
        roots: Option<Vec<Root>>,
        block: Option<Chamber>,
        speed: Option<Number>,
        delay: Option<Number>,
        radius: Option<Number>,
    },
    Segments(Vec<Number>),
    #[non_exhaustive]
    Torso {},
    #[non_exhaustive]
    Path {
        through: Vec<Vec<Number>>,
        radius: Number,
    },
}

/// One shape of a sequence.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Frame {
    pub time: Number,
    pub shape: Shape,
}

/// The size of the cells, and which axes close on themselves.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Grid {
    pub spacing: PerAxis,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub periodic: Vec<Axis>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refine: Vec<Refinement>,
}

/// A patch of finer cells over a region.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Refinement {
    pub region: Shape,
    pub spacing: PerAxis,
}

/// An axis of the grid.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Axis {
    X,
    Y,
    Z,
}

/// How the wall is turned into φ.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Smoothing {
    #[non_exhaustive]
    Distance {
        cells: Option<Number>,
    },
    #[non_exhaustive]
    Gaussian {
        cells: Option<Number>,
    },
    #[non_exhaustive]
    Relaxed {
        cells: Option<Number>,
    },
    Sharp,
}

/// A plane through a point. The default has no numbers, and stands for a base that is left to ssb.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Plane {
    pub point: Vec<Number>,
    pub normal: Vec<Number>,
}

impl Plane {
    pub(crate) fn is_unset(&self) -> bool {
        *self == Self::default()
    }
}

/// Which separate pieces of the geometry are kept.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Pieces {
    All,
    Largest,
    Above(Number),
}

/// What happens where facing walls lie close together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Gaps {
    Bridged,
    Sealed,
}

/// How the fronts of an excitable model meet the grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Fronts {
    Resolved,
    Thickened,
}

/// The coordinates that a file's numbers are in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Anatomical {
    Ras,
    Lps,
}
