//! From variables to a model, with the voltage in mV and the time in ms.

use std::collections::HashMap;

use super::flatten::{Element, Flat};
use super::mathml::{self, Derivative, Names};
use super::roles::{Role, Roles, Source};
use super::{CellMl, CellMlKeys, Fault};
use crate::equations::dependency_order;
use crate::expression::graph::Graph;
use crate::expression::is_name;
use crate::expression::operator::Binary;
use crate::system::System;
use crate::{
    Definition, Description, Equations, Expression, Model, Output, Parameter, Site, State,
    suggestion,
};

struct Converter<'a, 'b, F> {
    flat: &'b Flat<'a, F>,
    roles: Roles<'a>,
    voltage: usize,
}

/// The names of one component.
struct Local<'a, 'b, F>(&'b Converter<'a, 'b, F>, usize);

fn scaled(expression: Expression, factor: f64) -> Expression {
    expression.with(Binary::Multiply, Expression::number(factor))
}

impl<'a, F> Converter<'a, '_, F> {
    /// How many of `to`'s unit make one of `from`'s. Units that do not match are taken as equal.
    fn factor(&self, from: usize, to: usize) -> f64 {
        self.flat.variables[from].unit.in_terms_of(&self.flat.variables[to].unit).unwrap_or(1.0)
    }

    fn milliseconds(&self, time: usize) -> f64 {
        let connected = (0..self.flat.variables.len())
            .filter(|&variable| self.flat.class(variable) == self.roles.time);
        std::iter::once(time)
            .chain(connected)
            .find_map(|variable| self.flat.variables[variable].unit.in_thousandths_of("second"))
            .unwrap_or(1.0)
    }

    /// What the solver's value of a set is, per unit of its source.
    fn size(&self, class: usize) -> f64 {
        let unit = &self.flat.variables[self.roles.sources[&class].variable].unit;
        unit.in_thousandths_of("volt").filter(|_| class == self.voltage).unwrap_or(1.0)
    }

    fn source(&self, variable: usize, user: Element<'a>) -> Result<&Source<'a>, Fault<'a>> {
        self.roles.sources.get(&self.flat.class(variable)).ok_or_else(|| {
            Fault::new(
                user,
                format!("`{}` has neither a value nor an equation", self.flat.key(variable)),
            )
        })
    }

    fn value(&self, variable: usize, user: Element<'a>) -> Result<Expression, Fault<'a>> {
        if self.flat.class(variable) == self.roles.time {
            return Ok(scaled(Expression::name("t"), 1.0 / self.milliseconds(variable)));
        }
        let source = self.source(variable, user)?.variable;
        Ok(scaled(
            Expression::name(&self.flat.key(source)),
            self.factor(source, variable) / self.size(self.flat.class(variable)),
        ))
    }

    /// The initial value of a set, in the solver's unit. It may name another variable.
    fn initial(&self, source: &Source<'a>) -> Result<Expression, Fault<'a>> {
        let missing = || {
            Fault::new(
                self.flat.variables[source.variable].element,
                format!("the state `{}` has no initial value", self.flat.key(source.variable)),
            )
        };
        let holder = source.initial.ok_or_else(missing)?;
        let (element, component) =
            (self.flat.variables[holder].element, self.flat.variables[holder].component);
        let text = element.attribute("initial_value").unwrap_or_default().trim();
        let value = match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Expression::number(number),
            _ => {
                let named = self.flat.variable(component, text, element)?;
                scaled(self.value(named, element)?, self.factor(named, holder))
            }
        };
        Ok(scaled(value, self.factor(holder, source.variable) * self.size(self.flat.class(holder))))
    }

    fn chosen(
        &self,
        name: &str,
        kind: &str,
        is_state: bool,
        model: Element<'a>,
    ) -> Result<usize, Fault<'a>> {
        let fits = |variable: &usize| {
            self.roles
                .sources
                .get(&self.flat.class(*variable))
                .is_some_and(|source| matches!(source.role, Role::State { .. }) == is_state)
        };
        let keys: Vec<(usize, String)> = (0..self.flat.variables.len())
            .filter(fits)
            .map(|variable| (self.flat.class(variable), self.flat.key(variable)))
            .collect();
        let mut found: Vec<usize> = keys
            .iter()
            .filter(|(_, key)| key == name || key.ends_with(&format!(".{name}")))
            .map(|(class, _)| *class)
            .collect();
        found.sort_unstable();
        found.dedup();
        let help = || suggestion(name, keys.iter().map(|(_, key)| key.as_str()));
        if let [class] = found[..] {
            Ok(class)
        } else {
            Err(Fault::new(
                model,
                format!(
                    "{} variables called `{name}` could be the {kind}; {}",
                    found.len(),
                    help()
                ),
            ))
        }
    }
}

impl<'a, F> Names<'a> for Local<'a, '_, F> {
    fn value(&self, ci: Element<'a>) -> Result<Expression, Fault<'a>> {
        self.0.value(self.0.flat.variable(self.1, ci.text().unwrap_or_default(), ci)?, ci)
    }

    fn derivative(&self, Derivative { of, by }: Derivative<'a>) -> Result<Expression, Fault<'a>> {
        let Self(converter, component) = *self;
        let [variable, time] = [of, by]
            .map(|ci| converter.flat.variable(component, ci.text().unwrap_or_default(), ci));
        let (variable, time) = (variable?, time?);
        let Source { variable: source, role: Role::State { by, .. }, .. } =
            *converter.source(variable, of)?
        else {
            return Err(Fault::new(of, "only a state's derivative can be used"));
        };
        let factor = converter.factor(source, variable) * converter.milliseconds(time)
            / converter.milliseconds(by);
        Ok(scaled(Expression::name(&rate_key(&converter.flat.key(source))), factor))
    }
}

fn rate_key(key: &str) -> String {
    format!("{key}.rate")
}

pub(super) fn convert<'a, F>(
    flat: &Flat<'a, F>,
    model: Element<'a>,
    keys: &CellMlKeys,
) -> Result<CellMl, Fault<'a>> {
    let roles = Roles::new(flat, model)?;
    let mut converter =
        Converter { flat, voltage: roles.voltage(flat, model).unwrap_or_default(), roles };
    converter.voltage = keys
        .voltage
        .as_ref()
        .map_or(Ok(converter.voltage), |name| converter.chosen(name, "voltage", true, model))?;
    let (converter, voltage) = (&converter, converter.voltage);
    let sources = &converter.roles.sources;
    let stimulus = keys
        .stimulus
        .as_ref()
        .map(|name| converter.chosen(name, "stimulus", false, model))
        .transpose()?;
    let stimulus = stimulus
        .or_else(|| converter.roles.stimulus(flat, model, voltage))
        .map(|class| flat.key(sources[&class].variable));

    // A name goes without its component where nothing else could be meant. File names may ignore case.
    let mut uses: HashMap<String, usize> = HashMap::from([("v".to_owned(), 1)]);
    sources.iter().filter(|(class, _)| **class != voltage).for_each(|(_, source)| {
        *uses.entry(flat.name(source.variable).to_lowercase()).or_default() += 1
    });
    let mut description = Description {
        name: model.attribute("name").unwrap_or("cellml").to_owned(),
        ..Description::default()
    };
    let (mut equations, mut parameter_keys, mut initial_values) =
        (Equations::default(), Vec::new(), Vec::new());
    let mut places = HashMap::new();
    for (&class, source) in sources {
        let (key, variable) = (flat.key(source.variable), &flat.variables[source.variable]);
        if !key.split('.').all(is_name) || key.split('.').count() != 2 {
            return Err(Fault::new(variable.element, format!("{key:?} is not a valid name")));
        }
        let is_plain = uses.get(&flat.name(source.variable).to_lowercase()) == Some(&1);
        let name = if class == voltage {
            "V"
        } else if is_plain {
            flat.name(source.variable)
        } else {
            &key
        }
        .to_owned();
        let unit = variable
            .element
            .attribute("units")
            .filter(|&unit| unit != "dimensionless")
            .unwrap_or_default()
            .to_owned();
        let local = Local(converter, variable.component);
        let mut add_term = |key: String, name: String, value: Expression, place: Element<'a>| {
            places.insert(key.clone(), place);
            description.outputs.push(Output { name, unit: unit.clone() });
            equations.terms.push(Definition { name: key, value });
        };
        match source.role {
            Role::Term(formula) => add_term(key, name, mathml::read(formula, &local)?, formula),
            Role::Parameter => match crate::Scope::default().number(&converter.initial(source)?) {
                Ok(default) => {
                    parameter_keys.push(key.clone());
                    description.parameters.push(Parameter {
                        name,
                        unit,
                        default,
                        summary: key,
                        is_positive: false,
                    });
                }
                Err(_) => add_term(key, name, converter.initial(source)?, variable.element),
            },
            Role::State { by, formula } => {
                add_term(rate_key(&key), rate_key(&name), mathml::read(formula, &local)?, formula);
                let value = scaled(
                    Expression::name(&rate_key(&key)),
                    converter.size(class) / converter.milliseconds(by),
                );
                equations.rates.push(Definition { name: key, value });
                description.voltage =
                    if class == voltage { description.states.len() } else { description.voltage };
                description.states.push(State { name, unit, initial: f64::NAN });
                initial_values.push((converter.initial(source)?, variable.element));
            }
        }
    }
    if let Err(error) = dependency_order(&equations.terms, Site::Term) {
        let Some(Site::Term(key)) = error.site else {
            return Err(Fault::new(model, error.message));
        };
        return Err(Fault::new(
            places[&key],
            format!("`{key}` is in an algebraic loop, which cannot be solved"),
        ));
    }
    if equations.rates.len() > Model::MAX_STATES {
        return Err(Fault::new(model, format!("it has more than {} states", Model::MAX_STATES)));
    }

    let mut graph = Graph::default();
    let mut names = parameter_keys
        .iter()
        .cloned()
        .zip(description.parameters.iter().map(|parameter| graph.constant(parameter.default)))
        .collect();
    equations
        .lower(&mut graph, &mut names, None, |_, _, node| node)
        .map_err(|error| Fault::new(model, error.message))?;
    for (state, (value, place)) in description.states.iter_mut().zip(initial_values) {
        let node = value.lower(&mut graph, |graph, name| {
            Ok(names.get(name).copied().unwrap_or_else(|| graph.constant(f64::NAN)))
        });
        let value =
            node.ok().and_then(|node| graph.as_constant(node)).filter(|value| value.is_finite());
        state.initial = value.ok_or_else(|| {
            Fault::new(place, format!("the initial value of `{}` is not a constant", state.name))
        })?;
    }
    // Some files give no units at all, but nothing else rests at −87.
    let source = sources[&voltage].variable;
    let state = &mut description.states[description.voltage];
    if flat.variables[source].unit.in_thousandths_of("volt").is_some()
        || (-110.0..-30.0).contains(&state.initial)
    {
        state.unit = "mV".to_owned();
    }

    let mismatches = (0..flat.variables.len()).filter_map(|variable| {
        let source = sources.get(&flat.class(variable))?.variable;
        let is_convertible =
            flat.variables[source].unit.in_terms_of(&flat.variables[variable].unit).is_some();
        (!is_convertible).then(|| format!("{} and {}", flat.key(source), flat.key(variable)))
    });
    let system = System {
        equations,
        parameter_keys,
        stimulus: stimulus.clone(),
        is_users: false,
        tuned: None,
    };
    Ok(CellMl {
        model: Model::written(description, system),
        voltage: flat.key(source),
        millivolts: converter.size(voltage),
        stimulus,
        mismatches: mismatches.collect(),
    })
}
