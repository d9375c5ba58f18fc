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
    pub point: Option<Vec<Number>>,
    pub on: Option<Surface>,
    pub apicobasal: Option<Number>,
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
