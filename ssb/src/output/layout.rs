//! The names of a run's files, and which quantities go into them.

use ssb_case::assemble::Setup;

use crate::{Case, Layout};

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const RESOLVED: &str = "resolved.ron";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const FINAL_IMAGE: &str = "final.vti";
/// For each cell, the sum of 1, 2 and 4 for the axes up which an active cell does not touch it.
pub(crate) const CLOSED_FACES: &str = "faces/closed.npy";
pub(super) const PURKINJE: &str = "purkinje.vtk";
pub(super) const COLLECTION: &str = "snapshots.pvd";
pub(crate) const LATEST: &str = "checkpoint/latest.ssb";
pub(super) const PREVIOUS: &str = "checkpoint/previous.ssb";
pub(super) const CROSSINGS: &str = "checkpoint/crossings.bin";
pub(crate) const BLOCK: &str = "conduction-block";
pub(crate) const TIP_DENSITY: &str = "tip-density";
pub(crate) const TIP_LIFETIMES: &str = "tip-lifetimes";
pub(crate) const FREQUENCY_IN_HERTZ: &str = "frequency-hz";
pub(crate) const INDUCTION: &str = "induction";
/// No monitor may be called this.
pub(crate) const RESERVED: [&str; 6] =
    ["phi", "fibers", "final", "activation", "velocity", "beats"];

/// A patch has a folder of its own.
pub(crate) fn on_level(level: usize, name: &str) -> String {
    if level == 0 { name.to_owned() } else { format!("patch-{level}/{name}") }
}

/// The names of a field's array, image and picture.
pub(crate) fn three_files(stem: &str) -> [String; 3] {
    ["npy", "vti", "png"].map(|extension| format!("{stem}.{extension}"))
}

pub(crate) fn table_file(name: &str) -> String {
    format!("{name}.csv")
}

pub(crate) fn drawing_file(name: &str) -> String {
    format!("{name}.svg")
}

pub(crate) fn snapshot_stem(frame: usize) -> String {
    format!("snapshots/{frame:06}")
}

pub(super) fn snapshot_file(frame: usize) -> String {
    snapshot_stem(frame) + ".vti"
}

/// Where a movie's frames wait.
pub(super) fn spool_file(movie: usize) -> String {
    format!("checkpoint/movie-{movie}.bin")
}

pub(crate) fn array_file(name: &str) -> String {
    format!("final/{name}.npy")
}

/// The φ of a compartment or a surface.
pub(crate) fn phi_file(name: &str) -> String {
    format!("phi/{name}.npy")
}

/// The voltage has the plain name.
pub(super) fn picture_file(setup: &Setup, stem: &str, quantity: usize, extension: &str) -> String {
    if quantity == setup.model.voltage {
        format!("{stem}.{extension}")
    } else {
        format!("{stem}-{}.{extension}", setup.name(quantity))
    }
}

/// The states, a bidomain's potential, and the outputs that are recorded along the way.
pub(crate) fn final_quantities(setup: &Setup) -> impl Iterator<Item = usize> {
    (0..setup.quantities.len()).filter(|&quantity| {
        setup.quantities[quantity].is_primary() || setup.outputs.is_recorded(quantity)
    })
}

pub(super) fn pictured_states(setup: &Setup) -> impl Iterator<Item = usize> {
    (0..setup.model.states.len())
        .filter(|state| *state == setup.model.voltage || setup.diffusing.contains(state))
        .chain(setup.guests().flat_map(|guest| guest.states.clone()))
        .chain(setup.potential())
}

/// What every folder with a geometry holds.
pub(crate) fn common_files(resolved: &Case) -> Vec<String> {
    let names = [SUMMARY, RESOLVED, REPORT, CLOSED_FACES]
        .into_iter()
        .chain(resolved.attachments().map(|(name, _)| name));
    names.map(str::to_owned).chain(three_files("phi")).collect()
}

pub(crate) fn planned_files<'a>(
    resolved: &Case,
    setup: &Setup,
    monitors: impl Iterator<Item = &'a Layout>,
    has_fibers: bool,
) -> Vec<String> {
    let (outputs, mut files) = (&setup.outputs, common_files(resolved));
    files.extend([FINAL_IMAGE, LATEST, PREVIOUS].map(str::to_owned));
    files.extend(
        outputs
            .beats
            .iter()
            .flat_map(|_| [CROSSINGS, "beats.csv", "beats/0001.vti"])
            .map(str::to_owned),
    );
    files.extend(setup.habitats.iter().map(|habitat| phi_file(&habitat.name)));
    files.extend(final_quantities(setup).map(|quantity| array_file(setup.name(quantity))));
    files.extend(pictured_states(setup).map(|state| picture_file(setup, "final", state, "png")));
    let has_activation = outputs.activation.is_some();
    let maps = [
        ("fibers", has_fibers),
        ("activation", has_activation),
        (BLOCK, setup.front.is_some()),
        ("velocity", has_activation && outputs.wants_velocity),
    ];
    files.extend(
        maps.into_iter().filter(|&(_, is_made)| is_made).flat_map(|(name, _)| three_files(name)),
    );
    let on_patches = |name: &String| {
        (1..=setup.patches.len()).map(|level| on_level(level, name)).collect::<Vec<_>>()
    };
    files.extend(files.iter().flat_map(on_patches).collect::<Vec<_>>());
    for layout in monitors {
        files.extend(layout.is_drawn.then(|| drawing_file(&layout.name)));
        match layout.name.as_str() {
            "tips" => files
                .extend(three_files(TIP_DENSITY).into_iter().chain([table_file(TIP_LIFETIMES)])),
            "frequency" => files.extend(three_files(FREQUENCY_IN_HERTZ)),
            _ => {}
        }
        if layout.has_table() {
            files.push(table_file(&layout.name));
        } else {
            files.extend(three_files(&layout.name));
        }
    }
    for (index, film) in outputs.movies.iter().enumerate() {
        files.extend([picture_file(setup, "movie", film.state, "gif"), spool_file(index)]);
    }
    if let Some(snapshots) = &outputs.snapshots {
        files
            .extend((0..snapshots.cadence.count).map(snapshot_file).chain([COLLECTION.to_owned()]));
    }
    files
}
