//! From variables to a model, with the voltage in mV and the time in ms.

use super::document::Fault;
use super::flatten::{Element, Flat};
use super::mathml;
use super::mathml::{Derivative, Names};
use super::roles::{Role, Roles, Source};
use crate::expression::is_name;
use crate::imported::{Imported, Kind, Variable, rate_key, scaled};
use crate::{CellMl, CellMlKeys, Expression, imported};

struct Converter<'a, 'b, F> {
    flat: &'b Flat<'a, F>,
    roles: Roles<'a>,
    voltage: usize,
}

/// The names of one component.
struct Local<'a, 'b, F>(&'b Converter<'a, 'b, F>, usize);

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
        imported::chosen(name, kind, &keys).map_err(|message| Fault::new(model, message))
    }

    fn variable(
        &self,
        class: usize,
        source: &Source<'a>,
    ) -> Result<Variable<Element<'a>>, Fault<'a>> {
        let (key, variable) =
            (self.flat.key(source.variable), &self.flat.variables[source.variable]);
        if !key.split('.').all(is_name) || key.split('.').count() != 2 {
            return Err(Fault::new(variable.element, format!("{key:?} is not a valid name")));
        }
        let unit = variable.element.attribute("units").filter(|&unit| unit != "dimensionless");
        let local = Local(self, variable.component);
        let (kind, place) = match source.role {
            Role::Term(formula) => (Kind::Term(mathml::read(formula, &local)?), formula),
            Role::Parameter => (Kind::Constant(self.initial(source)?), variable.element),
            Role::State { by, formula } => {
                let (rate, initial) = (mathml::read(formula, &local)?, self.initial(source)?);
                let factor = self.size(class) / self.milliseconds(by);
                (Kind::State { rate, factor, initial }, formula)
            }
        };
        let is_concentration = variable.unit.is_concentration();
        Ok(Variable {
            key,
            unit: unit.unwrap_or_default().to_owned(),
            is_concentration,
            kind,
            place,
        })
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

    let source = sources[&voltage].variable;
    let variables = sources.iter().map(|(&class, source)| converter.variable(class, source));
    let imported = Imported {
        name: model.attribute("name").unwrap_or("cellml").to_owned(),
        variables: variables.collect::<Result<_, _>>()?,
        voltage: flat.key(source),
        millivolts: flat.variables[source].unit.in_thousandths_of("volt"),
        stimulus,
        place: model,
    };
    let mismatches = (0..flat.variables.len()).filter_map(|variable| {
        let source = sources.get(&flat.class(variable))?.variable;
        let is_convertible =
            flat.variables[source].unit.in_terms_of(&flat.variables[variable].unit).is_some();
        (!is_convertible).then(|| format!("{} and {}", flat.key(source), flat.key(variable)))
    });
    Ok(CellMl { mismatches: mismatches.collect(), ..imported.into_model()? })
}
