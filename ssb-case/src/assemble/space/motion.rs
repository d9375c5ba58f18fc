//! A geometry that may move, and what that allows.

use ssb_core::Point;
use ssb_geometry::{MovingShape, Shape};

use crate::Error;
use crate::assemble::Context;
use crate::schema::{Case, Gaps, Output, Pieces};

/// A case's geometry, and for how long it is followed.
#[derive(Clone)]
pub(crate) struct Body {
    /// At t = 0.
    pub start: Shape,
    pub(crate) motion: Option<MovingShape>,
    pub(crate) end: f64,
    /// The boxes round a bath that shares its grid.
    pub(crate) surroundings: Vec<[Point; 2]>,
}

impl From<Shape> for Body {
    fn from(start: Shape) -> Self {
        Self { start, motion: None, end: 0.0, surroundings: Vec::new() }
    }
}

impl Body {
    /// Its shape, for a `purpose` that needs it at rest.
    pub fn still(self, context: &Context, purpose: &str) -> Result<Shape, Error> {
        match self.motion {
            None => Ok(self.start),
            Some(_) => Err(context
                .file
                .root()
                .key("geometry")
                .error(format!("{purpose} needs a geometry at rest"), "take `t` out of it")),
        }
    }

    /// The same, followed up to `end`. It fails on a key that needs the wall at rest.
    pub(crate) fn until(self, end: f64, context: &Context, case: &Case) -> Result<Self, Error> {
        let root = context.file.root();
        let needs_rest = |output: &Output| {
            matches!(
                output,
                Output::Ecg { .. }
                    | Output::Tips { .. }
                    | Output::Filaments { .. }
                    | Output::Frequency { .. }
            )
        };
        let faults = [
            (case.gaps == Some(Gaps::Sealed)).then(|| root.key("gaps")),
            (!matches!(case.pieces, None | Some(Pieces::All))).then(|| root.key("pieces")),
            case.outputs.iter().position(needs_rest).map(|index| root.key("outputs").index(index)),
        ];
        match faults.into_iter().flatten().next().filter(|_| self.motion.is_some()) {
            Some(at) => Err(at.error("this needs a geometry at rest", "leave it out")),
            None => Ok(Self { end, ..self }),
        }
    }
}
