//! The sample of `solve: Tortuosity`.

use ssb_core::{Domain, Point};

use super::scheme::Schemes;
use super::{Context, Space, memory, steady};
use crate::{Case, Error};

/// A porous sample on its grid.
pub struct PorousSample {
    pub space: Space,
    pub corners: [Point; 2],
    /// An estimate of the peak, in bytes.
    pub memory: f64,
}

fn refuse_other_keys(context: &Context, case: &Case) -> Result<(), Error> {
    let root = context.file.root();
    let stray = [
        ("model", case.model.is_some()),
        ("diffusion", case.diffusion.is_some()),
        ("walls", !case.walls.is_empty()),
        ("initial", !case.initial.is_empty()),
        ("prepaced", case.prepaced.is_some()),
        ("earlier", case.earlier.is_some()),
        ("outputs", !case.outputs.is_empty()),
    ];
    if let Some((key, _)) = stray.into_iter().find(|&(_, is_given)| is_given) {
        let help = "leave it out; for a problem of your own, use `solve: Steady` with `walls`";
        return Err(root
            .key(key)
            .name_error(format!("`solve: Tortuosity` takes no `{key}`"), help));
    }
    if !case.grid.periodic.is_empty() {
        let help = "leave it out: the sample is held on two faces, and sealed on the others";
        return Err(root
            .key("grid")
            .key("periodic")
            .name_error("`solve: Tortuosity` has no periodic axes", help));
    }
    Ok(())
}

impl PorousSample {
    pub fn new(context: &mut Context, case: &mut Case) -> Result<Self, Error> {
        refuse_other_keys(context, case)?;
        let shape = context.geometry(case)?.still(context, "`solve: Tortuosity`")?;
        steady::require_timeless(context, case)?;
        Schemes::choose(context, case, false, &[])?;
        let space = Space::new(context, case, &shape.clone().into(), Domain::CUT)?;
        let memory = memory::for_steady(&space.domain, 1 + space.domain.grid().dimensions());
        context.require_memory(
            memory,
            context.file.root().key("grid").key("spacing"),
            memory::COARSEN,
        )?;
        if space.diagnosis.gaps.is_some() {
            context.warn("some solids are too thin for the grid, so the tortuosity comes out low; see how much a finer spacing raises it".to_owned());
        }
        if space.geometry.smoothing().cells() < 1.0 {
            context.warn("a wall narrower than a cell lets flux jump across solids, so the tortuosity comes out low; leave `smoothing` out".to_owned());
        }
        case.resolve_paths();
        Ok(Self { space, corners: shape.sample_box(), memory })
    }
}
