use ssb_models::{Description, Equations, Instance, Model, Plugin, Settings, Site, suggestion};

use super::Context;
use super::context::definitions;
use crate::Error;
use crate::case::Place;
use crate::case::schema::Model as Written;

pub(super) fn instantiate(
    context: &mut Context,
    written: &mut Written,
    at: Place,
) -> Result<Instance, Error> {
    let explain = |error: ssb_models::Error| match error.site.clone() {
        Some(Site::Preset) => at.key("preset").error(error.message, error.help),
        Some(Site::Voltage) => at.key("voltage").error(error.message, error.help),
        Some(Site::Parameter(name)) => at.key("parameters").key(&name).expression_error(error),
        Some(Site::Term(name)) => at.key("terms").key(&name).expression_error(error),
        Some(Site::Rate(name)) => at.key("rates").key(&name).expression_error(error),
        _ => at.key("name").error(error.message, error.help),
    };
    let mut settings = Settings::default();
    if let Written::Builtin { preset, parameters, .. }
    | Written::Plugin { preset, parameters, .. } = written
    {
        settings.preset = preset.clone();
        let parameters = definitions(parameters, at.key("parameters"))?;
        settings.parameters =
            parameters.into_iter().map(|definition| (definition.name, definition.value)).collect();
    }
    let model = match written {
        Written::Builtin { name, .. } => Model::builtin(name),
        Written::Plugin { path, model, .. } => {
            let plugin = load_plugin(context, path, at.key("path"))?;
            Ok(plugin
                .model(model.as_deref())
                .map_err(|error| at.key("model").error(error.message, error.help))?)
        }
        Written::Equations { terms, rates, voltage } => {
            let mut equations = Equations::default();
            equations.terms = definitions(terms, at.key("terms"))?;
            equations.rates = definitions(rates, at.key("rates"))?;
            equations.voltage = voltage.clone();
            Model::from_equations(equations)
        }
    };
    model.and_then(|model| model.instantiate(&settings, &context.scope)).map_err(explain)
}

fn load_plugin(context: &mut Context, path: &mut String, at: Place) -> Result<Plugin, Error> {
    let explain = |error: ssb_models::Error| at.error(error.message, error.help);
    let library = Plugin::find(path.as_ref(), &context.file.locate("")).map_err(explain)?;
    *path = library.display().to_string();
    // Reading it records its checksum.
    context.read(path, at, |_| Ok(()))?;
    context.observer.note("plugin", &format!("loading {path}"));
    Plugin::load(&library).map_err(explain)
}

/// The state whose name is the value at `at`, or the voltage if none is given.
pub(super) fn named_state(
    model: &Description,
    name: Option<&str>,
    at: Place,
) -> Result<usize, Error> {
    let find =
        |name| find(model, model.states.len(), name, |message, help| at.error(message, help));
    name.map_or(Ok(model.voltage), find)
}

/// The same, where the model's outputs count too. They are numbered after the states.
pub(super) fn named_quantity(
    model: &Description,
    name: Option<&str>,
    at: Place,
) -> Result<usize, Error> {
    name.map_or(Ok(model.voltage), |name| {
        find(model, usize::MAX, name, |message, help| at.error(message, help))
    })
}

/// The state whose name is the key at `at`.
pub(super) fn keyed_state(model: &Description, name: &str, at: Place) -> Result<usize, Error> {
    find(model, model.states.len(), name, |message, help| at.name_error(message, help))
}

/// Looks among the model's first `count` quantities.
fn find(
    model: &Description,
    count: usize,
    name: &str,
    fail: impl Fn(String, String) -> Error,
) -> Result<usize, Error> {
    let names = || model.quantities().take(count);
    names()
        .position(|known| known == name)
        .ok_or_else(|| fail(format!("the model has no state `{name}`"), suggestion(name, names())))
}
