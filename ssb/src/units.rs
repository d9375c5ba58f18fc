//! The units of results. A model of the heart has lengths and times in mm and ms.

use indexmap::IndexMap;
use ssb_case::assemble::Setup;

use crate::monitors::monitor::Measure;
use crate::{Layout, Summary};

pub(crate) type Units = IndexMap<String, String>;

/// By the ends of names, for the figures and the maps that ssb itself finds.
const ENDINGS: &[(&str, &str)] = &[
    ("lifetime", "ms"),
    ("P wave duration", "ms"),
    ("spread", "ms"),
    ("share activated", ""),
    ("activation", "ms"),
    ("repolarization", "ms"),
    ("apd", "ms"),
    ("APD", "ms"),
    (" time", "ms"),
    ("QRS duration", "ms"),
    ("QT interval", "ms"),
    (" axis", "degrees"),
    ("velocity", "mm/ms"),
    ("frequency", "1/ms"),
    ("frequency-hz", "Hz"),
    (" seen", "ms"),
    ("cycle length", "ms"),
    ("window from", "ms"),
    ("window to", "ms"),
];

fn by_ending(name: &str) -> Option<(String, String)> {
    let (_, unit) = ENDINGS.iter().find(|(ending, _)| name.ends_with(ending))?;
    Some((name.to_owned(), (*unit).to_owned())).filter(|_| !unit.is_empty())
}

/// Those of space, time and the maps of a wave.
fn cardiac() -> Units {
    let axes = [("length", "mm"), ("time", "ms")].map(|(name, unit)| (name.into(), unit.into()));
    axes.into_iter().chain(["activation", "velocity"].into_iter().filter_map(by_ending)).collect()
}

/// With those of these `maps`, and of the potentials in these `tables`.
pub(crate) fn of_arrivals<'a>(maps: impl Iterator<Item = &'a str>, tables: &[&Layout]) -> Units {
    let mut units = cardiac();
    units.extend(maps.filter_map(by_ending));
    for Layout { name, columns, measures, .. } in tables {
        let potentials =
            columns.iter().zip(measures).filter(|it| matches!(it.1, Measure::Potential));
        units.extend(potentials.map(|(title, _)| (format!("{name}/{title}"), "mV".to_owned())));
    }
    units
}

pub(crate) fn of_quantity(setup: &Setup, quantity: usize) -> &str {
    &setup.quantities[quantity].unit
}

fn of_column(setup: &Setup, measure: Measure) -> String {
    let (is_cardiac, dimensions) =
        (setup.model.is_in_milliseconds(), setup.space.domain.grid().dimensions());
    match measure {
        Measure::Quantity(quantity) => of_quantity(setup, quantity).to_owned(),
        Measure::Integral(quantity) if is_cardiac => {
            let volume = ["", "mm", "mm^2", "mm^3"]
                [dimensions - usize::from(setup.space_of(quantity).is_surface)];
            format!("{} {volume}", of_quantity(setup, quantity)).trim().to_owned()
        }
        Measure::Length if is_cardiac => "mm".to_owned(),
        Measure::Potential if is_cardiac => "mV".to_owned(),
        _ => String::new(),
    }
}

/// Those of space, time and the maps of a wave, if its model tells them.
pub(crate) fn of_waves(setup: &Setup) -> Units {
    if setup.model.is_in_milliseconds() { cardiac() } else { Units::new() }
}

pub(crate) fn of_run<'a>(setup: &Setup, monitors: impl Iterator<Item = &'a Layout>) -> Units {
    let is_cardiac = setup.model.is_in_milliseconds();
    let mut units = of_waves(setup);
    for (quantity, name) in setup.quantities.names().enumerate() {
        if setup.quantities[quantity].is_primary() || setup.outputs.is_recorded(quantity) {
            units.insert(format!("final/{name}"), of_quantity(setup, quantity).to_owned());
        }
    }
    if is_cardiac && setup.outputs.beats.is_some() {
        let maps = ["activation", "repolarization", "apd", "velocity"];
        let columns = ["first activation", "last activation", "mean APD", "median velocity"];
        let names = maps.into_iter().chain(columns);
        units.extend(names.filter_map(|name| by_ending(&format!("beats/{name}"))));
    }
    for Layout { name, columns, measures, .. } in monitors {
        let extras: &[&str] = match name.as_str() {
            "frequency" if is_cardiac => &["frequency", "frequency-hz"],
            "tips" if is_cardiac => {
                &["tip-lifetimes/first seen", "tip-lifetimes/last seen", "tip-lifetimes/lifetime"]
            }
            _ => &[],
        };
        units.extend(extras.iter().copied().filter_map(by_ending));
        let each = columns.iter().zip(measures);
        units.extend(
            each.map(|(title, &measure)| (format!("{name}/{title}"), of_column(setup, measure))),
        );
    }
    units.retain(|_, unit| !unit.is_empty());
    units
}

/// Call when all have been taken.
pub(crate) fn add_measurements(Summary { units, measurements, .. }: &mut Summary) {
    if units.contains_key("time") {
        let unit = |name: &String| match format!("measurements/{name}") {
            key if name.starts_with("activation time at ") => Some((key, "ms".to_owned())),
            key if name.starts_with("diffusivity") => Some((key, "mm^2/ms".to_owned())),
            key => by_ending(&key),
        };
        units.extend(measurements.keys().filter_map(unit));
    }
}

/// That of a field, by the name of its array.
pub(crate) fn of_field<'a>(units: &'a Units, name: &str) -> &'a str {
    let key = match name.split_once('/') {
        Some((folder, rest)) if folder.starts_with("patch-") => return of_field(units, rest),
        _ if name.starts_with("circuit-") || name == "conduction-block" => "activation".to_owned(),
        Some(("beats", rest)) => {
            format!("beats/{}", rest.split_once('-').map_or(rest, |parts| parts.1))
        }
        Some(("snapshots", rest)) => {
            format!("final/{}", rest.split_once('/').map_or(rest, |parts| parts.1))
        }
        _ => name.to_owned(),
    };
    units.get(&key).map_or("", String::as_str)
}
