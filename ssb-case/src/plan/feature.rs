//! The things that a case may ask for, and the keys that ask for them.

use ssb_core::Capability;

use crate::schema::{
    Axis, Case, Diffusion, FieldFile, Fronts, Gaps, Output, Pieces, Smoothing, Solve,
};
use crate::text::Place;

macro_rules! features {
    ($($name:ident => $label:literal,)*) => {
        /// Something that does not go with all else.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Feature { $(#[doc = $label] $name,)* }

        impl Feature {
            #[cfg(test)]
            pub(super) const ALL: &[Self] = &[$(Self::$name),*];

            /// What a sentence calls it.
            pub fn label(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }
        }
    };
}

features! {
    Ranks => "a run on several ranks",
    Steady => "`solve: Steady`",
    Tortuosity => "`solve: Tortuosity`",
    Eikonal => "`solve: Eikonal`",
    Bidomain => "`Bidomain`",
    Thickened => "`fronts: Thickened`",
    Refined => "`refine`",
    Events => "`events`",
    Lesions => "an event that ablates",
    Induction => "`induction`",
    Compartments => "`compartments`",
    Surfaces => "`surfaces`",
    Advection => "`advection`",
    Phases => "`CahnHilliard`",
    Moving => "a geometry that moves",
    OneDimension => "one dimension",
    TwoDimensions => "two dimensions",
    ThreeDimensions => "three dimensions",
    Periodic => "a periodic axis",
    PeriodicX => "a periodic x axis",
    Sharp => "`smoothing: Sharp`",
    Smooth => "a `smoothing` other than `Sharp`",
    SealedGaps => "`gaps: Sealed`",
    DroppedPieces => "dropping `pieces`",
    OpenWalls => "open `walls`",
    Tensors => "a diffusivity that varies in space, or is oblique",
    Changing => "a diffusivity that depends on `t` or on the states",
    ChangingVoltage => "a voltage whose diffusivity depends on `t` or on the states",
    MonodomainBath => "a monodomain's `bath`",
    EikonalField => "an `Eikonal` field",
    Model => "`model`",
    Regions => "`regions`",
    Apd => "`apd`",
    Conductivities => "`conductivities`",
    Prepaced => "`prepaced`",
    Prepace => "`prepace`",
    Initial => "`initial`",
    Earlier => "`earlier`",
    Stimuli => "`stimuli`",
    Time => "`time`",
    Tolerance => "a `tolerance`",
    Checkpoint => "`checkpoint`",
    Outputs => "`outputs`",
    TimedOutput => "an output that follows a course in time",
    Window => "`from` or `until` in `Activation`",
    Leads => "an ECG or electrograms",
    Tips => "`Tips`",
    Filaments => "`Filaments`",
    Frequency => "`Frequency`",
}

impl Feature {
    /// Those that take implicit steps of the whole equation, on cut cells.
    pub(super) const COUPLED: [Self; 4] =
        [Self::Compartments, Self::Surfaces, Self::Advection, Self::Phases];

    /// What it needs of the method. Cut cells have their own steady solver and keep gaps open by themselves.
    pub(super) fn capability(self, is_sharp: bool) -> Option<Capability> {
        Some(match self {
            Self::Ranks => Capability::Ranks,
            Self::Steady | Self::Tortuosity if !is_sharp => Capability::SteadyStates,
            Self::Bidomain => Capability::Bidomain,
            Self::Thickened => Capability::ThickenedFronts,
            Self::Moving => Capability::MovingWalls,
            Self::Sharp | Self::Refined | Self::Lesions => Capability::CutCells,
            _ if Self::COUPLED.contains(&self) => Capability::CutCells,
            Self::SealedGaps if !is_sharp => Capability::Seals,
            Self::OpenWalls => Capability::OpenWalls,
            Self::Tensors => Capability::Tensors,
            Self::Changing | Self::ChangingVoltage => Capability::ChangingDiffusivity,
            _ => return None,
        })
    }
}

/// Those that show in the keys alone, each at the first place that asks for it.
pub(super) fn stated<'a>(case: &Case, root: Place<'a>) -> Vec<(Feature, Place<'a>)> {
    use Feature::*;
    let key = |name: &str, is_given: bool| is_given.then(|| root.key(name));
    let output = |is_it: fn(&Output) -> bool| {
        case.outputs.iter().position(is_it).map(|index| root.key("outputs").index(index))
    };
    let periodic = root.key("grid").key("periodic");
    let mut waves =
        case.fields.iter().filter(|(_, field)| matches!(field, FieldFile::Eikonal { .. }));
    let mut phases = case
        .diffusion
        .iter()
        .flatten()
        .filter(|(_, it)| matches!(it, Diffusion::CahnHilliard { .. }));
    let is_sharp = case.smoothing == Some(Smoothing::Sharp);
    // Arrival times have no use for one but to carry their leads.
    let has_bath = !case.bath.is_empty()
        && (case.solve != Some(Solve::Eikonal) || output(Output::is_lead).is_some());
    let each = [
        (Steady, key("solve", case.solve == Some(Solve::Steady))),
        (Tortuosity, key("solve", case.solve == Some(Solve::Tortuosity))),
        (Eikonal, key("solve", case.solve == Some(Solve::Eikonal))),
        (Bidomain, key("diffusion", case.bidomain().is_some())),
        (Thickened, key("fronts", case.fronts == Some(Fronts::Thickened))),
        (Refined, case.grid.refine.first().map(|_| root.key("grid").key("refine"))),
        (Events, key("events", !case.events.is_empty())),
        (
            Lesions,
            case.events
                .iter()
                .position(|event| event.ablate)
                .map(|at| root.key("events").index(at)),
        ),
        (Induction, key("induction", case.induction.is_some())),
        (Compartments, key("compartments", !case.compartments.is_empty())),
        (Surfaces, key("surfaces", !case.surfaces.is_empty())),
        (Advection, key("advection", !case.advection.is_empty())),
        (Phases, phases.next().map(|(name, _)| root.key("diffusion").key(name))),
        (Periodic, case.grid.periodic.first().map(|_| periodic)),
        (
            PeriodicX,
            case.grid
                .periodic
                .iter()
                .position(|&axis| axis == Axis::X)
                .map(|at| periodic.index(at)),
        ),
        (Sharp, key("smoothing", is_sharp)),
        (Smooth, key("smoothing", case.smoothing.is_some() && !is_sharp)),
        (SealedGaps, key("gaps", case.gaps == Some(Gaps::Sealed))),
        (DroppedPieces, key("pieces", !matches!(case.pieces, None | Some(Pieces::All)))),
        (OpenWalls, key("walls", !case.walls.is_empty())),
        (MonodomainBath, key("bath", has_bath && case.bidomain().is_none())),
        (EikonalField, waves.next().map(|(name, _)| root.key("fields").key(name))),
        (Model, key("model", case.model.is_some())),
        (Regions, key("regions", !case.regions.is_empty())),
        (Apd, key("apd", case.apd.is_some())),
        (Conductivities, key("conductivities", case.conductivities.is_some())),
        (Prepaced, key("prepaced", case.prepaced.is_some())),
        (Prepace, key("prepace", case.prepace.is_some())),
        (Initial, key("initial", !case.initial.is_empty())),
        (Earlier, key("earlier", case.earlier.is_some())),
        (Stimuli, key("stimuli", !case.stimuli.is_empty())),
        (Time, key("time", case.time.is_some())),
        (
            Tolerance,
            case.time
                .as_ref()
                .and_then(|time| time.tolerance.as_ref())
                .map(|_| root.key("time").key("tolerance")),
        ),
        (Checkpoint, key("checkpoint", case.checkpoint.is_some())),
        (Outputs, key("outputs", !case.outputs.is_empty())),
        (TimedOutput, output(needs_time)),
        (
            Window,
            output(
                |output| matches!(output, Output::Activation { from, until, .. } if from.is_some() || until.is_some()),
            ),
        ),
        (Leads, output(Output::is_lead)),
        (Tips, output(|output| matches!(output, Output::Tips { .. }))),
        (Filaments, output(|output| matches!(output, Output::Filaments { .. }))),
        (Frequency, output(|output| matches!(output, Output::Frequency { .. }))),
    ];
    each.into_iter().filter_map(|(feature, place)| Some((feature, place?))).collect()
}

fn needs_time(output: &Output) -> bool {
    use Output::*;
    !matches!(output, Probes { .. } | Totals { .. } | WallFlux { .. } | Ecg { .. })
}
