//! What a case needs of a diffusion scheme, and where it asks for one that lacks it.

use ssb_core::{Capability, Domain, Footprint, Real, Scheme};

use super::Context;
use super::space::sharpness;
use crate::Error;
use crate::schema::{Case, Gaps};
use crate::text::Place;

/// What one state that diffuses needs.
pub(super) struct Demand<'a> {
    /// Its diffusivity, unless that is the same everywhere with nothing off its diagonal.
    pub tensors: Option<Place<'a>>,
    pub has_open_walls: bool,
    /// Its diffusivity, if that depends on time or on the states.
    pub changing: Option<Place<'a>>,
}

/// The scheme of each state that diffuses.
pub(super) struct Schemes {
    wanted: Option<Scheme>,
    chosen: Vec<Scheme>,
    is_moving: bool,
}

impl Schemes {
    pub fn choose(
        context: &Context,
        case: &Case,
        is_moving: bool,
        demands: &[Demand],
    ) -> Result<Self, Error> {
        let at_method = context.file.root().key("method");
        let is_sharp = sharpness::is_chosen(case);
        if is_sharp && is_moving {
            let at = context.file.root().key("smoothing");
            return Err(at.error("`Sharp` needs a geometry at rest", "leave it out"));
        }
        let choose = |demand: &Demand| {
            let each = [
                (Capability::Ranks, !context.ranks.is_alone()),
                (Capability::CutCells, is_sharp),
                (Capability::ChangingDiffusivity, demand.changing.is_some()),
                (Capability::SteadyStates, case.solve.is_some() && !is_sharp),
                (Capability::MovingWalls, is_moving),
                (Capability::Tensors, demand.tensors.is_some()),
                (Capability::OpenWalls, demand.has_open_walls),
                (Capability::Seals, case.gaps == Some(Gaps::Sealed) && !is_sharp),
            ];
            let needs: Vec<Capability> =
                each.into_iter().filter_map(|(need, holds)| holds.then_some(need)).collect();
            Scheme::choose(case.method, &needs).map_err(|lack| {
                let at =
                    demand.tensors.filter(|_| lack == Capability::Tensors).unwrap_or(at_method);
                let other = Scheme::choose(None, &needs)
                    .map(|able| format!(", or choose `{}`", able.key()));
                at.error(
                    refusal(case.method, lack),
                    format!("leave `method` out{}", other.unwrap_or_default()),
                )
            })
        };
        // A method that cannot be is an error even where nothing diffuses.
        choose(&Demand { tensors: None, has_open_walls: false, changing: None })?;
        Ok(Self {
            wanted: case.method,
            chosen: demands.iter().map(choose).collect::<Result<_, _>>()?,
            is_moving,
        })
    }

    /// The φ above which a cell is active.
    pub fn cut(&self, is_linear: bool) -> f64 {
        self.chosen
            .iter()
            .filter(|_| !is_linear)
            .map(|scheme| scheme.nonlinear_cut())
            .fold(Domain::CUT, f64::max)
    }

    pub fn bytes_per_cell<T: Real>(&self, dimensions: usize, states: usize) -> usize {
        let share = |&scheme: &Scheme| {
            let diffusing = self.chosen.iter().filter(|&&own| own == scheme).count();
            let mut footprint = Footprint::new::<T>(dimensions, states, diffusing);
            footprint.is_moving = self.is_moving;
            if diffusing > 0 { scheme.bytes_per_cell(&footprint) } else { 0 }
        };
        Scheme::ALL.iter().map(share).sum()
    }

    /// The one that a short cable is tried with, unless the simplest will do.
    pub fn for_cable(&self) -> Option<Scheme> {
        self.chosen.iter().copied().max().filter(|scheme| !scheme.needs_whole_box())
    }

    /// The key that repeats the choice. Where any state needs more than the first scheme, that is none.
    pub fn to_key(&self) -> Option<Scheme> {
        let first = Scheme::ALL[0];
        self.wanted.or(self.chosen.iter().all(|&scheme| scheme == first).then_some(first))
    }
}

fn refusal(wanted: Option<Scheme>, lack: Capability) -> String {
    let Some(scheme) = wanted else {
        return format!("no method supports {lack} with the rest of this case");
    };
    let key = format!("`method: {}`", scheme.key());
    match lack {
        Capability::Tensors => format!(
            "{key} needs a diffusivity that is the same everywhere, with nothing off its diagonal"
        ),
        Capability::OpenWalls => format!("{key} has sealed walls only"),
        Capability::MovingWalls => "this needs a geometry at rest".to_owned(),
        Capability::CutCells => format!("{key} needs a smoothed boundary, and not `Sharp`"),
        Capability::Seals => format!("{key} cannot keep gaps sealed"),
        Capability::Ranks => format!("{} cannot be shared between ranks", scheme.name()),
        Capability::SteadyStates => "steady states are found in the flux form".to_owned(),
        _ => format!("{key} does not support {lack}"),
    }
}
