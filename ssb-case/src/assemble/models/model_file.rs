//! Models from files, and from the `Equations` of a case.

use std::path::Path;

use ssb_models::{
    Assignment, CellMl, CellMlKeys, Dimension, Equations, Model, Plugin, Scope, Site, Timing, Unit,
    Variant,
};

use crate::assemble::context::store::Files;
use crate::assemble::numbers::{self, evaluate};
use crate::schema::{Model as Written, Named, Number};
use crate::text::{CaseFile, Place};
use crate::{Error, Observer};

const MAX_CELLML_BYTES: u64 = 64 << 20;

/// Points at the entry of the model at `at` that an error is about.
pub fn blame(error: ssb_models::Error, at: Place) -> Error {
    let (key, name) = match error.site.clone() {
        Some(Site::Preset) => return at.key("preset").error(error.message, error.help),
        Some(Site::Voltage) => return at.key("voltage").error(error.message, error.help),
        Some(Site::Step) => return at.key("step").expression_error(error),
        Some(Site::Parameter(name)) => ("parameters", name),
        Some(Site::Scale(name)) => ("scale", name),
        Some(Site::Term(name)) => ("terms", name),
        Some(Site::Rate(name)) => ("rates", name),
        Some(Site::Initial(name)) => ("states", name),
        Some(Site::Unit(name)) => ("units", name),
        Some(Site::Variant(name)) => ("presets", name),
        _ => return at.key("name").error(error.message, error.help),
    };
    at.key(key).key(&name).expression_error(error)
}

/// Where equations of one's own are read.
pub(crate) struct Surroundings<'a> {
    pub scope: &'a Scope,
    /// Whether the case's times have units, and so are in ms.
    pub has_times: bool,
}

/// Also says what was done about their unit of time.
pub(crate) fn from_equations(
    written: &Written,
    Surroundings { scope, has_times }: Surroundings,
    at: Place,
) -> Result<(Model, Timing), Error> {
    let Written::Equations {
        source,
        states,
        parameters,
        presets,
        units,
        terms,
        rates,
        voltage,
        step,
    } = written
    else {
        return Err(
            at.error("a model file holds `Equations(...)`", "move this to the `model` of a case")
        );
    };
    // What has no label takes ssb's own unit of its value, if that is made of lengths and times.
    let mut units = units.clone();
    for (name, number) in states.iter().chain(parameters) {
        let dimension = numbers::quantity(scope, number, at).ok().and_then(|quantity| quantity.1);
        if let Some(label) = dimension.and_then(Dimension::kinematic_unit) {
            units.entry(name.clone()).or_insert(label);
        }
    }
    let numbers = |entries: &Named<Number>, at: Place| -> Result<Vec<Assignment>, Error> {
        entries
            .iter()
            .map(|(name, number)| {
                let at = at.key(name).of(units.get(name).and_then(|unit| Unit::named(unit)));
                Ok(Assignment { name: name.clone(), value: evaluate(scope, number, at)? })
            })
            .collect()
    };
    let mut equations = Equations::default();
    equations.terms = numbers::equations(terms, at.key("terms"))?;
    equations.rates = numbers::equations(rates, at.key("rates"))?;
    equations.initial = numbers(states, at.key("states"))?
        .into_iter()
        .map(|state| (state.name, state.value))
        .collect();
    equations.parameters = numbers(parameters, at.key("parameters"))?;
    for (name, values) in presets {
        equations.presets.push(Variant {
            name: name.clone(),
            values: numbers(values, at.key("presets").key(name))?,
        });
    }
    equations.units = units.into_iter().collect();
    equations.step =
        step.as_ref().map(|step| numbers::equation(step, at.key("step"))).transpose()?;
    (equations.voltage, equations.source) = (voltage.clone(), source.clone().unwrap_or_default());
    let timing = equations.count_in_milliseconds(has_times).map_err(|error| blame(error, at))?;
    Ok((Model::from_equations(equations).map_err(|error| blame(error, at))?, timing))
}

pub(crate) fn from_file(file: &CaseFile, around: Surroundings) -> Result<(Model, Timing), Error> {
    from_equations(&file.read()?, around, file.root())
}

/// Whether a file's name is that of CellML or of Myokit's format.
pub(crate) fn is_published_format(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["cellml", "xml", "sbml", "mmt"].iter().any(|known| extension == *known)
}

/// Reads CellML or Myokit's format.
pub(crate) fn import(path: &Path, keys: &CellMlKeys, files: &mut Files) -> Result<CellMl, Error> {
    let mut read = |path: &Path| {
        let help =
            "give the path of a CellML or .mmt file; those that it imports must be where it says";
        let (bytes, _) = files.read_bytes(path, MAX_CELLML_BYTES).map_err(|error| {
            Error::input(format!("cannot read {}: {error}", path.display()), help)
        })?;
        Ok::<_, Error>(ssb_io::text::decode(&bytes).into_owned())
    };
    let text = read(path)?;
    let is_mmt = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mmt"));
    if !text.trim_start().starts_with('<') && (is_mmt || text.contains("[[model]]")) {
        return Ok(CellMl::from_mmt(path, &text, keys)?);
    }
    let mut first = Some(text);
    let load = || CellMl::load(path, keys, |path| first.take().map_or_else(|| read(path), Ok));
    ssb_io::contain_panic(load).map_err(|error| {
        Error::input(format!("cannot use {}: {error}", path.display()), error.help)
    })?
}

/// What was taken for what.
pub(crate) fn findings(loaded: &CellMl) -> String {
    format!(
        "the voltage is {}, and its own stimulus is {}",
        loaded.voltage,
        loaded.stimulus.as_deref().unwrap_or("not found")
    )
}

pub(crate) fn doubt(loaded: &CellMl) -> Option<String> {
    let first = loaded.mismatches.first()?;
    Some(format!(
        "the units of {} connections do not convert, and are taken as equal; the first is between {first}",
        loaded.mismatches.len()
    ))
}

/// What a name on the command line leads to.
pub struct Found {
    /// Only a plugin has more than one.
    pub models: Vec<Model>,
    /// The mV in one unit of the file's voltage.
    pub millivolts: f64,
    /// The file, for errors in its formulas to point into.
    pub file: Option<CaseFile>,
}

/// A built-in model, or a file by its extension.
pub fn by_name(name: &str, keys: &CellMlKeys, observer: &dyn Observer) -> Result<Found, Error> {
    let (path, mut found) =
        (Path::new(name), Found { models: Vec::new(), millivolts: 1.0, file: None });
    found.models =
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            _ if is_published_format(path) => {
                let loaded = import(path, keys, &mut Files::default())?;
                observer.note("imported", &findings(&loaded));
                doubt(&loaded).iter().for_each(|doubt| observer.warning(doubt));
                found.millivolts = loaded.millivolts;
                vec![loaded.model]
            }
            "ron" => {
                let around = Surroundings { scope: &Scope::default(), has_times: false };
                vec![from_file(found.file.insert(CaseFile::open(path)?), around)?.0]
            }
            "" if !name.contains(['/', '\\']) => vec![Model::builtin(name)?],
            _ => {
                let library = Plugin::find(path, Path::new(""))?;
                observer.note("plugin", &format!("loading {}", library.display()));
                Plugin::load(&library)?.models()
            }
        };
    Ok(found)
}
