//! A geometry that may move.

use ssb_core::Point;
use ssb_geometry::{MovingShape, Shape};

/// A case's geometry, and for how long it is followed.
#[derive(Clone)]
pub(crate) struct Body {
    /// At t = 0.
    pub start: Shape,
    pub(crate) motion: Option<MovingShape>,
    pub(crate) end: f64,
    /// The boxes round what else its grid must hold, such as a bath.
    pub(crate) surroundings: Vec<[Point; 2]>,
}

impl From<Shape> for Body {
    fn from(start: Shape) -> Self {
        Self { start, motion: None, end: 0.0, surroundings: Vec::new() }
    }
}
