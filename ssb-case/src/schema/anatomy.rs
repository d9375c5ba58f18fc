//! The keys that name parts of ventricles.

use serde::{Deserialize, Serialize};

use super::Number;

/// One of the two ventricles.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Chamber {
    Left,
    Right,
}

/// Which cavity is which ventricle.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ventricles {
    pub left: Cavity,
    pub right: Option<Cavity>,
}

/// The inside of a ventricle: a point in it, or its labels in the geometry's file.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Cavity {
    Point(Vec<Number>),
    Labels(Vec<Number>),
}

/// A part of their surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Surface {
    LeftEndocardium,
    RightSeptum,
    RightFreeWall,
    Epicardium,
}

/// Where the wave enters a conduction system: at a `point`, or `on` a surface.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Root {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<Vec<Number>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on: Option<Surface>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub apicobasal: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rotational: Option<Number>,
    pub start: Option<Number>,
}

/// An angle in degrees on either side of a wall.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Angles {
    pub endocardium: Number,
    pub epicardium: Number,
}

impl Angles {
    pub(super) fn usual_endocardium() -> Number {
        60.into()
    }

    pub(super) fn usual_epicardium() -> Number {
        (-60).into()
    }
}
