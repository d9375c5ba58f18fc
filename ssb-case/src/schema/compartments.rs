//! The keys of compartments, of surfaces and of advection.

use serde::{Deserialize, Serialize};

use super::{Anatomical, Components, Diffusion, Model, Named, Names, Number, PerAxis, Shape, Wall};

/// A part of the geometry with states of its own. The case's own states live in the rest.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Compartment {
    pub region: Shape,
    pub model: Model,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub diffusion: Named<Diffusion>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub advection: Named<Advection>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub walls: Vec<Wall>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub initial: Named<Number>,
}

/// States and reactions on the outer boundary, on that `of` a compartment, or on that `between` two.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Interface {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub of: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub between: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<Model>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub initial: Named<Number>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub diffusion: Named<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reactions: Vec<SurfaceReaction>,
}

/// It takes one of each state in `from` and gives one of each in `to`, at a `rate` for each unit of area.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SurfaceReaction {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Names>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<Names>,
    pub rate: Number,
}

/// The velocity that carries a state.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Advection {
    Vector(Vec<Number>),
    #[non_exhaustive]
    File {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        array: Option<String>,
        components: Option<Components>,
        space: Option<Anatomical>,
        times: Option<Number>,
    },
    #[non_exhaustive]
    Gradient {
        of: Number,
        times: Option<Number>,
    },
    Incompressible(Box<Advection>),
    Sum(Vec<Advection>),
}
