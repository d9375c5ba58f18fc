//! What `solve: Steady` allows.

use super::Context;
use crate::Error;
use crate::schema::{Case, Output};

/// Fails on a key that has a meaning only in time.
pub(crate) fn require_timeless(context: &Context, case: &Case) -> Result<(), Error> {
    let root = context.file.root();
    let keys = [
        ("time", case.time.is_some()),
        ("stimuli", !case.stimuli.is_empty()),
        ("checkpoint", case.checkpoint.is_some()),
    ];
    if let Some((key, _)) = keys.into_iter().find(|&(_, is_given)| is_given) {
        let message = format!("a steady problem has no `{key}`");
        return Err(root.key(key).name_error(message, "leave it out, or leave `solve` out"));
    }
    let needs_time = |output: &Output| {
        !matches!(
            output,
            Output::Probes { .. }
                | Output::Totals { .. }
                | Output::WallFlux { .. }
                | Output::Ecg { .. }
        )
    };
    case.outputs.iter().position(needs_time).map_or(Ok(()), |index| {
        let help = "use `Probes`, `Totals`, `WallFlux` or `Ecg`";
        Err(root.key("outputs").index(index).error("a steady problem has no such output", help))
    })
}
