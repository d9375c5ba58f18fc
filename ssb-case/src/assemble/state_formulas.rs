//! Formulas that use a model's states, compiled as the rates of another model.

use std::sync::Arc;

use ssb_core::coupling::Law;
use ssb_core::{Grid, Point, ScalarField};
use ssb_models::{
    Definition, Description, Equations, Expression, Field, Instance, Model, Scope, Settings,
    Timeline,
};

use super::space::discrete::Space;
use super::wording::{UNDEFINED, position};
use crate::Error;
use crate::text::Place;

/// How far above its default a state is taken to be, where formulas are looked at without one.
pub(crate) const TRIAL_OFFSET: f64 = 0.382;

/// The states that some expressions name. A constant or a field of the same name comes first.
pub(crate) struct Reading {
    pub states: Vec<usize>,
    pub names: Vec<String>,
}

fn is_known(scope: &Scope, name: &str) -> bool {
    Expression::parse(name).is_ok_and(|own| scope.field(&own).is_ok())
}

impl Reading {
    pub fn new(expressions: &[Expression], scope: &Scope, model: Option<&Description>) -> Self {
        let is_named =
            |name: &str| expressions.iter().flat_map(Expression::names).any(|own| own == name);
        let all = model.iter().flat_map(|model| &model.states).map(|state| state.name.clone());
        let (states, names) =
            all.enumerate().filter(|(_, name)| is_named(name) && !is_known(scope, name)).unzip();
        Self { states, names }
    }

    /// `scope`, with each state this far above its default. That keeps it off a value at which D is zero.
    pub fn scope(scope: &Scope, model: Option<&Description>, offset: f64) -> Scope {
        let mut wider = scope.clone();
        for state in model
            .iter()
            .flat_map(|model| &model.states)
            .filter(|state| !is_known(scope, &state.name))
        {
            let value = state.initial + offset;
            // A name that no field may have cannot be used here.
            let _ = wider.define_field(&state.name, Arc::new(move |_: Point| value));
        }
        wider
    }

    /// The first rates are the `expressions`, and the states that follow are those that they read.
    pub fn compile(
        &self,
        expressions: &[Expression],
        scope: &Scope,
    ) -> Result<Instance, ssb_models::Error> {
        self.compile_with(expressions, scope, &Settings::default())
    }

    fn compile_with(
        &self,
        expressions: &[Expression],
        scope: &Scope,
        settings: &Settings,
    ) -> Result<Instance, ssb_models::Error> {
        let part = |(index, value): (usize, &Expression)| Definition {
            name: format!("part_{index}_of_the_formula"),
            value: value.clone(),
        };
        let still =
            |name: &String| Definition { name: name.clone(), value: Expression::number(0.0) };
        let mut equations = Equations::default();
        equations
            .rates
            .extend(expressions.iter().enumerate().map(part).chain(self.names.iter().map(still)));
        Model::from_equations(equations)?.instantiate(settings, scope)
    }
}

/// Some formulas of the states with their derivatives, checked as far as they can be without a grid.
pub(crate) struct Formulas<'a> {
    /// Each with the states at some value, and whether it reads any.
    parts: Vec<(Field, bool, Place<'a>)>,
    states: Vec<usize>,
    instance: Instance,
}

impl<'a> Formulas<'a> {
    /// The names that they may use.
    pub fn scope(scope: &Scope, model: &Description) -> Scope {
        Reading::scope(scope, Some(model), TRIAL_OFFSET)
    }

    /// There is at least one.
    pub fn new(
        written: Vec<(Expression, Place<'a>)>,
        scope: &Scope,
        model: &Description,
    ) -> Result<Self, Error> {
        let names = Self::scope(scope, model);
        let part = |(expression, at): &(Expression, Place<'a>)| {
            let field = names.field(expression).map_err(|error| at.expression_error(error))?;
            let reads = !Reading::new(std::slice::from_ref(expression), scope, Some(model))
                .states
                .is_empty();
            Ok((field, reads, *at))
        };
        let parts: Vec<_> = written.iter().map(part).collect::<Result<_, Error>>()?;
        let expressions: Vec<Expression> =
            written.into_iter().map(|(expression, _)| expression).collect();
        let (reading, mut settings) =
            (Reading::new(&expressions, scope, Some(model)), Settings::default());
        settings.needs_jacobian = true;
        let instance = reading
            .compile_with(&expressions, scope, &settings)
            .map_err(|error| parts[0].2.error(error.message, error.help))?;
        Ok(Self { parts, states: reading.states, instance })
    }

    /// Those that they read.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    pub fn is_fixed(&self) -> bool {
        self.states.is_empty() && !self.instance.depends_on_time()
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.parts.iter().map(|(field, ..)| field)
    }

    pub fn timeline(&self) -> &Timeline {
        self.instance.timeline()
    }

    pub fn on_cells(&self, space: &Space) -> Result<Law, Error> {
        self.law(|field| space.sample(field, 0.0), || space.domain.points(), space.domain.grid())
    }

    pub fn at_points(&self, points: &[Point], grid: &Grid) -> Result<Law, Error> {
        let sample = |field: &Field| {
            let mut values = vec![0.0; points.len()];
            field.evaluate(0.0, points, &mut values);
            values
        };
        self.law(sample, || points.iter().copied(), grid)
    }

    /// `sample` gives a field's values at the `points`.
    fn law<P: Iterator<Item = Point>>(
        &self,
        sample: impl Fn(&Field) -> Vec<f64>,
        points: impl Fn() -> P,
        grid: &Grid,
    ) -> Result<Law, Error> {
        for (field, _, at) in self.parts.iter().filter(|(_, reads, _)| !reads) {
            if let Some((value, point)) =
                sample(field).into_iter().zip(points()).find(|(value, _)| !value.is_finite())
            {
                let message = format!(
                    "this comes out as {value} at {}",
                    position(&point[..grid.dimensions()])
                );
                return Err(at.error(message, UNDEFINED));
            }
        }
        Ok(Law {
            reaction: self.instance.reaction(),
            states: self.states.clone(),
            inputs: self.instance.inputs().iter().map(sample).collect(),
            depends_on_time: self.instance.depends_on_time(),
        })
    }
}
