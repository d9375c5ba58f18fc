//! The keys of named fields.

use serde::{Deserialize, Serialize};

use super::{Anatomical, Diffusion, Direction, Number, PerAxis, Plane, Stimulus};

/// Values in space, which expressions can name.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum FieldFile {
    #[non_exhaustive]
    Image {
        path: String,
        pixel: PerAxis,
    },
    #[non_exhaustive]
    Array {
        path: String,
        spacing: PerAxis,
        origin: Vec<Number>,
    },
    #[non_exhaustive]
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
    #[non_exhaustive]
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
    #[non_exhaustive]
    Depth {
        #[serde(default, skip_serializing_if = "Plane::is_unset")]
        base: Plane,
    },
    Transmural,
    Transventricular,
    Apicobasal,
    Rotational,
    #[non_exhaustive]
    Eikonal {
        stimuli: Vec<Stimulus>,
        diffusion: Option<Box<Diffusion>>,
    },
    #[non_exhaustive]
    Noise {
        seed: u64,
        size: Option<PerAxis>,
    },
    #[non_exhaustive]
    Fibrosis {
        seed: u64,
        density: Number,
        size: Number,
        length: Option<Number>,
        direction: Option<Box<Direction>>,
    },
}
