//! What does not go with what. Refusals, the remedies of warnings and the manual's matrix all come from here.
//!
//! What each method supports is stated by its scheme, in the core.

use super::feature::Feature::{self, *};

/// A feature, others that it does not go with, and the remedy. An error points at the other one.
#[derive(Clone, Copy)]
pub(super) struct Conflict(pub Feature, pub &'static [Feature], pub &'static str);

const EITHER: &str = "leave one of the two out";
const TIMELESS: &str = "leave it out, or leave `solve` out";
const AT_REST: &str = "take `t` out of the geometry";
const FIXED: &str = "let it depend on `x`, `y`, `z`, constants and fields alone";
const STEP: &str = "leave it out, or give a `step`";
const ROTORS: &str = "use `Tips` in two dimensions or on a thin wall, and `Filaments` in a solid";

#[rustfmt::skip]
pub(super) const CONFLICTS: &[Conflict] = &[
    Conflict(Ranks, &[Steady, Tortuosity, Eikonal, Induction, DroppedPieces, Tips, Filaments], "leave it out, or run without mpirun"),
    Conflict(Ranks, &[Moving, OneDimension], "run without mpirun"),
    Conflict(Ranks, &[PeriodicX], "turn the geometry so that y or z is periodic"),
    Conflict(Ranks, &[Earlier], "use `prepaced`, or --resume with a later --end"),
    Conflict(Ranks, &[EikonalField], "find it with `solve: Eikonal` in one process, and read its activation.npy as an `Array`"),
    Conflict(Bidomain, &[Thickened], "thickening changes how tissue answers a field: resolve the front, or keep a monodomain, whose `bath` gives its ECG and electrograms"),
    Conflict(Bidomain, &[Smooth], "leave `smoothing` out: a bidomain has a narrow boundary of its own"),
    Conflict(Bidomain, &[OpenWalls], "use a `bath` and electrodes"),
    Conflict(Bidomain, &[Conductivities], "leave it out: a bidomain has its own"),
    Conflict(Bidomain, &[Steady], "step it in time"),
    Conflict(Bidomain, &[Tortuosity, Moving], EITHER),
    Conflict(Bidomain, &[ChangingVoltage], FIXED),
    Conflict(Thickened, &[Smooth], "leave `smoothing` out: thickening has a narrower boundary of its own"),
    Conflict(Thickened, &[OpenWalls, Steady, Moving], EITHER),
    Conflict(Thickened, &[ChangingVoltage], "leave `fronts` out"),
    Conflict(Refined, &[Smooth], "leave `smoothing` out, or give `Sharp`"),
    Conflict(Refined, &[Bidomain, OpenWalls, Steady, Tortuosity, Moving], "leave `refine` out, and use a finer spacing everywhere"),
    Conflict(Refined, &[Tolerance], STEP),
    Conflict(Events, &[Steady, Tortuosity, Eikonal], "put what it changes into `regions` or `diffusion`"),
    Conflict(Events, &[Moving], "let the model's `scale` depend on `t`"),
    Conflict(Induction, &[Steady, Tortuosity, Eikonal, Moving], EITHER),
    Conflict(Induction, &[Stimuli, Outputs, Checkpoint], "leave it out: an induction has its own; to look at one trial, give its pulses as `stimuli` in place of `induction`"),
    Conflict(Eikonal, &[Window], "leave it out: there is one wave"),
    Conflict(Lesions, &[Smooth], "leave `smoothing` out, or give `Sharp`"),
    Conflict(Bidomain, &[Tolerance], STEP),
    Conflict(Thickened, &[Tolerance], STEP),
    Conflict(Moving, &[Tolerance], STEP),
    Conflict(Steady, &[Time, Tolerance, Stimuli, Checkpoint, Prepace, Apd], TIMELESS),
    Conflict(Steady, &[TimedOutput], "use `Probes`, `Totals`, `WallFlux` or `Ecg`"),
    Conflict(Steady, &[Moving], AT_REST),
    Conflict(Steady, &[Changing], "step it in time until it settles"),
    Conflict(Tortuosity, &[Model, Regions, Apd, Conductivities, MonodomainBath, OpenWalls, Initial, Prepaced, Earlier, Outputs], "leave it out; for a problem of your own, use `solve: Steady` with `walls`"),
    Conflict(Tortuosity, &[Time, Tolerance, Stimuli, Checkpoint, Prepace], TIMELESS),
    Conflict(Tortuosity, &[Moving], AT_REST),
    Conflict(Tortuosity, &[Changing], FIXED),
    Conflict(Eikonal, &[Initial, Earlier, OpenWalls], "leave it out, and start the wave with `stimuli`"),
    Conflict(Eikonal, &[Moving], AT_REST),
    Conflict(Eikonal, &[Changing], FIXED),
    Conflict(Moving, &[Sharp, SealedGaps, DroppedPieces, MonodomainBath, EikonalField, Leads, Tips, Filaments, Frequency], "leave it out, or take `t` out of the geometry"),
    Conflict(Moving, &[Changing], FIXED),
    Conflict(Moving, &[Prepace], "use `prepaced`"),
    Conflict(Moving, &[Apd], "use the model's `scale`"),
    Conflict(Earlier, &[Prepace], EITHER),
    Conflict(Leads, &[Changing], "leave that output out"),
    Conflict(MonodomainBath, &[Periodic], EITHER),
    Conflict(Compartments, &[DroppedPieces, Earlier], EITHER),
    Conflict(Surfaces, &[Earlier, Tips, Filaments], EITHER),
    Conflict(Tips, &[OneDimension], ROTORS),
    Conflict(Filaments, &[OneDimension, TwoDimensions], ROTORS),
];

/// The same for each of [`Feature::COUPLED`].
pub(super) const WITH_COUPLED: &[(&[Feature], &str)] = &[
    (&[Ranks], "run without mpirun"),
    (&[Steady], "step it in time until it settles"),
    (&[Smooth], "leave `smoothing` out, or give `Sharp`"),
    (&[Moving], AT_REST),
    (
        &[
            Tortuosity,
            Eikonal,
            Bidomain,
            Thickened,
            Refined,
            Lesions,
            Induction,
            MonodomainBath,
            EikonalField,
            Leads,
        ],
        EITHER,
    ),
];

/// A feature, and others that it passes over. One more line then turns a run in time into that solve.
pub(super) const PASSED_OVER: &[(Feature, &[Feature])] = &[
    (Eikonal, &[Thickened, Refined, Tolerance, Checkpoint, Tips, Filaments, Frequency]),
    (Tortuosity, &[Thickened]),
];

/// Each two of `features` that do not go together, and the remedy.
pub(super) fn conflicts(
    features: &[Feature],
) -> impl Iterator<Item = ([Feature; 2], &'static str)> {
    let coupled = Feature::COUPLED.into_iter().flat_map(|feature| {
        WITH_COUPLED.iter().map(move |&(others, remedy)| Conflict(feature, others, remedy))
    });
    let each =
        CONFLICTS.iter().copied().chain(coupled).flat_map(|Conflict(feature, others, remedy)| {
            others.iter().map(move |&other| ([feature, other], remedy))
        });
    each.filter(|(pair, _)| pair.iter().all(|feature| features.contains(feature)))
}
