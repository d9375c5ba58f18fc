//! What several ranks cannot do together.

use super::Context;
use super::space::motion::Body;
use crate::Error;
use crate::schema::{Axis, Case, FieldFile, Output, Pieces};

const ALONE: &str = "leave it out, or run without mpirun";

/// Fails at the first key that needs the whole domain in one process.
pub(super) fn require_shareable(context: &Context, case: &Case, body: &Body) -> Result<(), Error> {
    let root = context.file.root();
    let rotors = case
        .outputs
        .iter()
        .position(|output| matches!(output, Output::Tips { .. } | Output::Filaments { .. }));
    let periodic = case.grid.periodic.iter().position(|axis| matches!(axis, Axis::X));
    let faults = [
        case.solve.map(|_| (root.key("solve"), "`solve`", ALONE)),
        body.motion
            .as_ref()
            .map(|_| (root.key("geometry"), "a geometry that moves", "run without mpirun")),
        (body.start.dimensions() == 1)
            .then(|| (root.key("geometry"), "one dimension", "run without mpirun")),
        periodic.map(|index| {
            (
                root.key("grid").key("periodic").index(index),
                "a periodic x axis",
                "turn the geometry so that y or z is periodic",
            )
        }),
        (!matches!(case.pieces, None | Some(Pieces::All)))
            .then(|| (root.key("pieces"), "dropping `pieces`", ALONE)),
        case.earlier.as_ref().map(|_| {
            (root.key("earlier"), "`earlier`", "use `prepaced`, or --resume with a later --end")
        }),
        case.fields.iter().find(|(_, own)| matches!(own, FieldFile::Eikonal { .. })).map(|(name, _)| {
            let help = "find it with `solve: Eikonal` in one process, and read its activation.npy as an `Array`";
            (root.key("fields").key(name), "an `Eikonal` field", help)
        }),
        rotors.map(|index| (root.key("outputs").index(index), "`Tips` or `Filaments`", ALONE)),
    ];
    match faults.into_iter().flatten().next().filter(|_| !context.ranks.is_alone()) {
        Some((at, what, help)) => {
            Err(at.error(format!("{what} cannot be shared between ranks"), help))
        }
        None => Ok(()),
    }
}
