//! What a bidomain does not go with.

use crate::Error;
use crate::assemble::Context;
use crate::schema::{Case, Fronts, Gaps, Scheme};

/// Has a case with a `Bidomain` take the compact operator, unless it asks for what that cannot give it.
pub(crate) fn settle(context: &Context, case: &mut Case, is_moving: bool) -> Result<(), Error> {
    if case.bidomain().is_none() {
        return Ok(());
    }
    let either = "leave one of the two out";
    let conflicts = [
        (
            case.fronts == Some(Fronts::Thickened),
            "fronts",
            "`fronts: Thickened`, which changes how tissue answers a field",
            "resolve the front, or keep a monodomain, whose `bath` gives its ECG and electrograms",
        ),
        (
            case.method.is_some_and(|own| own != Scheme::Compact),
            "method",
            "another `method` than `Compact`",
            either,
        ),
        (
            case.smoothing.is_some(),
            "smoothing",
            "a `smoothing`, since it has a narrow boundary of its own",
            either,
        ),
        (case.gaps == Some(Gaps::Sealed), "gaps", "`gaps: Sealed`", "use a finer spacing"),
        (!case.walls.is_empty(), "walls", "open `walls`", "use a `bath` and electrodes"),
        (case.solve.is_some(), "solve", "a steady state", "step it in time"),
        (is_moving, "geometry", "a geometry that moves", either),
    ];
    if let Some((_, key, what, help)) = conflicts.into_iter().find(|own| own.0) {
        return Err(context
            .file
            .root()
            .key(key)
            .error(format!("`Bidomain` does not go with {what}"), help));
    }
    case.method = Some(Scheme::Compact);
    Ok(())
}
