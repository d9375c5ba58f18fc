//! What a geometry that moves allows, and what to beware of.

use ssb_core::{Diffusivity, Sweep};
use ssb_geometry::{MovingShape, Shape};
use ssb_models::Description;

use super::Context;
use super::space::Space;
use crate::Error;
use crate::case::schema::{Case, Gaps, Method, Output, Pieces};

/// Content piles up within D/v of a wall that moves at v. This is the most cells' length for one of that.
const LARGEST_PECLET: f64 = 1.0;

/// A case's geometry, and for how long it is followed.
#[derive(Clone)]
pub(crate) struct Body {
    /// At t = 0.
    pub start: Shape,
    pub(super) motion: Option<MovingShape>,
    pub(super) end: f64,
}

impl From<Shape> for Body {
    fn from(start: Shape) -> Self {
        Self { start, motion: None, end: 0.0 }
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
    pub(super) fn until(self, end: f64, context: &Context, case: &Case) -> Result<Self, Error> {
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
            case.method.filter(|method| *method != Method::Flux).map(|_| root.key("method")),
            case.outputs.iter().position(needs_rest).map(|index| root.key("outputs").index(index)),
        ];
        match faults.into_iter().flatten().next().filter(|_| self.motion.is_some()) {
            Some(at) => Err(at.error("this needs a geometry at rest", "leave it out")),
            None => Ok(Self { end, ..self }),
        }
    }
}

pub(super) fn warn_of_speed(
    context: &mut Context,
    space: &Space,
    model: &Description,
    diffusivities: &[Option<Diffusivity>],
) {
    let Some(crossing) = space.sweep.as_ref().map(Sweep::crossing_time) else { return };
    let grid = space.domain.grid();
    let spacing = grid.spacing().iter().copied().fold(0.0, f64::max);
    let speed = space.geometry.smoothing().cells() * spacing / crossing;
    for (state, diffusivity) in model.states.iter().zip(diffusivities) {
        let tensors = match diffusivity {
            Some(Diffusivity::Uniform(tensor)) => std::slice::from_ref(tensor),
            Some(Diffusivity::Varying(tensors)) => tensors,
            _ => continue,
        };
        let traces: f64 = tensors.iter().map(|tensor| tensor.trace(grid.dimensions())).sum();
        let cells = traces / (tensors.len() * grid.dimensions()) as f64 / (speed * spacing);
        if cells > 0.0 && cells * LARGEST_PECLET < 1.0 {
            context.warn(format!(
                "the wall outruns diffusion: `{}` piles up or thins out within {cells:.2} cells of it; use a finer spacing",
                state.name
            ));
        }
    }
}
