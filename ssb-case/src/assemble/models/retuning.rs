//! The keys `parameters` and `scale` of a region or an event.

use ssb_models::{Description, Expression, Settings, Unit, suggestion};

use crate::Error;
use crate::assemble::Context;
use crate::assemble::numbers::expression;
use crate::schema::{Named, Number};
use crate::text::Place;

/// Other values for some parameters, in part of the tissue.
#[derive(Default)]
pub(crate) struct Retuning {
    /// Each with its place among the model's.
    parameters: Vec<(usize, Expression)>,
    scale: Vec<(usize, Expression)>,
}

/// Adds a `factor` to any that `scale` has for a `parameter`.
pub(super) fn multiply(settings: &mut Settings, parameter: &str, factor: &Expression) {
    let before = settings.scale.remove(parameter).unwrap_or(Expression::number(1.0));
    settings.scale.insert(
        parameter.to_owned(),
        Expression::composed("a * b", [("a", &before), ("b", factor)]),
    );
}

impl Retuning {
    /// From those two keys under `at`.
    pub fn new(
        context: &Context,
        [parameters, scale]: [&Named<Number>; 2],
        model: &Description,
        at: Place,
    ) -> Result<Self, Error> {
        let read = |entries: &Named<Number>, key: &str| {
            let entry = |(name, value): (&String, &Number)| {
                let (at, names) =
                    (at.key(key).key(name), model.parameters.iter().map(|it| it.name.as_str()));
                let index = names.clone().position(|known| known == name).ok_or_else(|| {
                    at.name_error(
                        format!("{} has no parameter `{name}`", model.name),
                        suggestion(name, names),
                    )
                })?;
                let at = at
                    .of(Unit::named(&model.parameters[index].unit).filter(|_| key == "parameters"));
                context.field(value, at)?;
                Ok((index, expression(&context.scope, value, at)?))
            };
            entries.iter().map(entry).collect::<Result<_, Error>>()
        };
        Ok(Self { parameters: read(parameters, "parameters")?, scale: read(scale, "scale")? })
    }

    pub fn is_empty(&self) -> bool {
        self.parameters.is_empty() && self.scale.is_empty()
    }

    /// Moves `settings` this `share` of the way. What they do not set has the values in `usual`.
    pub fn apply(
        &self,
        share: &Expression,
        model: &Description,
        usual: &[f64],
        settings: &mut Settings,
    ) {
        let between = |old: &Expression, new: &Expression| {
            let formula = "if(share >= 1, new, if(share > 0, old + share * (new - old), old))";
            Expression::composed(formula, [("share", share), ("old", old), ("new", new)])
        };
        for (index, new) in &self.parameters {
            let name = &model.parameters[*index].name;
            let old = settings.parameters.remove(name).unwrap_or(Expression::number(usual[*index]));
            settings.parameters.insert(name.clone(), between(&old, new));
        }
        for (index, factor) in &self.scale {
            multiply(
                settings,
                &model.parameters[*index].name,
                &between(&Expression::number(1.0), factor),
            );
        }
    }
}
