use std::collections::BTreeMap;
use std::sync::Arc;

use ssb_core::{Reaction, Real};

use crate::builtin::{self, fenton_karma::FentonKarma};
use crate::equations::Compiled;
use crate::expression::graph::{Graph, NodeId};
use crate::expression::program::{Inputs, Program};
use crate::plugin::{Bound, Foreign};
use crate::{Description, Equations, Error, Expression, Field, Scope, Site, State};

/// A reaction model, before its parameters are chosen.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) description: Description,
    pub(crate) formulas: Formulas,
}

#[derive(Debug, Clone)]
pub(crate) enum Formulas {
    /// The user's own, which may use the names of the scope.
    Inline(Equations),
    /// Formulas in the model's states and parameters alone.
    Builtin {
        equations: Equations,
        /// The longest accurate step, from the parameters.
        step: Expression,
        /// Makes a faster kernel for parameters that are plain numbers.
        tuned: Option<fn(&[f64]) -> Kernel>,
    },
    Plugin(Arc<Foreign>),
}

#[derive(Clone)]
pub(crate) enum Kernel {
    Program(Arc<Program>),
    FentonKarma(FentonKarma),
    Plugin(Arc<Bound>),
}

/// The choices that turn a [`Model`] into an [`Instance`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The preset to start from. Letter case, spaces and hyphens do not matter.
    pub preset: Option<String>,
    /// Values that replace the preset's. They may vary in space and time.
    pub parameters: BTreeMap<String, Expression>,
}

/// A model with its parameters, ready for the solver.
#[derive(Clone)]
pub struct Instance {
    description: Description,
    kernel: Kernel,
    inputs: Vec<Field>,
    step: Option<Field>,
    is_linear: bool,
}

impl Model {
    /// The most states that a model may have.
    pub const MAX_STATES: usize = 1000;

    /// The models that come with ssb.
    pub fn builtins() -> Vec<Self> {
        builtin::all()
    }

    /// One of [`Model::builtins`], by name.
    pub fn builtin(name: &str) -> Result<Self, Error> {
        let mut models = Self::builtins();
        let found = models.iter().position(|model| is_same_name(&model.description.name, name));
        let unknown = || {
            Error::unknown(
                "model",
                name,
                models.iter().map(|model| model.description.name.as_str()),
            )
        };
        let index = found.ok_or_else(unknown)?;
        Ok(models.swap_remove(index))
    }

    /// A model from the user's own formulas. Its states start at zero.
    pub fn from_equations(equations: Equations) -> Result<Self, Error> {
        let names = || equations.rates.iter().map(|rate| rate.name.as_str());
        if !(1..=Self::MAX_STATES).contains(&equations.rates.len()) {
            let message = format!("the model has {} states", equations.rates.len());
            return Err(Error::new(
                message,
                format!("give from 1 to {} rates, as in rates: {{\"u\": 0}}", Self::MAX_STATES),
            ));
        }
        let voltage = match &equations.voltage {
            Some(voltage) => names()
                .position(|name| name == voltage)
                .ok_or_else(|| Error::unknown("state", voltage, names()).at(Site::Voltage))?,
            None => names().position(|name| name == "V").unwrap_or(0),
        };
        let states = names().map(|name| State::dimensionless(name, 0.0)).collect();
        let description =
            Description { name: "equations".to_owned(), states, voltage, ..Description::default() };
        Ok(Self { description, formulas: Formulas::Inline(equations) })
    }

    /// What the model says about itself.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Fixes the parameters, whose expressions may use the names of `scope`.
    pub fn instantiate(&self, settings: &Settings, scope: &Scope) -> Result<Instance, Error> {
        let mut graph = Graph::default();
        let values = self.parameter_values(&mut graph, settings, scope)?;
        let numbers: Vec<Option<f64>> =
            values.iter().map(|&node| graph.as_constant(node)).collect();
        let names = self.description.parameters.iter().map(|parameter| parameter.name.as_str());
        let names: BTreeMap<&str, NodeId> = names.zip(values.iter().copied()).collect();

        // The program computes the rates, or for a plugin the parameters that vary.
        let (computed, step) = match &self.formulas {
            Formulas::Inline(equations) => (equations.lower(&mut graph, names, scope)?, None),
            Formulas::Builtin { equations, step, .. } => {
                let step = step.lower(&mut graph, |_, name| Ok(names[name]))?;
                // With parameters that change in time, the solver has to find the step by trial.
                let step = Some(step).filter(|&step| !graph.dependence(step).time);
                (equations.lower(&mut graph, names, &Scope::default())?, step)
            }
            Formulas::Plugin(model) => {
                let varying =
                    values.into_iter().filter(|&node| graph.as_constant(node).is_none()).collect();
                (varying, model.suggested_step.map(|step| graph.constant(step)))
            }
        };
        let program = Program::new(&graph, &computed, Inputs::Precomputed);
        Ok(Instance {
            description: self.description.clone(),
            inputs: program.inputs.iter().map(|&input| Field::new(&graph, input, scope)).collect(),
            step: step.map(|step| Field::new(&graph, step, scope)),
            is_linear: !matches!(self.formulas, Formulas::Plugin(_)) && graph.are_linear(&computed),
            kernel: match (&self.formulas, numbers.iter().copied().collect::<Option<Vec<f64>>>()) {
                (Formulas::Builtin { tuned: Some(tuned), .. }, Some(numbers)) => tuned(&numbers),
                (Formulas::Plugin(model), _) => Kernel::Plugin(Arc::new(Bound {
                    model: model.clone(),
                    values: numbers,
                    program,
                })),
                _ => Kernel::Program(Arc::new(program)),
            },
        })
    }

    fn parameter_values(
        &self,
        graph: &mut Graph,
        settings: &Settings,
        scope: &Scope,
    ) -> Result<Vec<NodeId>, Error> {
        let Description { parameters, presets, .. } = &self.description;
        let mut values: Vec<NodeId> = match &settings.preset {
            Some(name) => {
                let unknown = || {
                    Error::unknown(
                        "preset",
                        name,
                        presets.iter().map(|preset| preset.name.as_str()),
                    )
                };
                let preset = presets.iter().find(|preset| is_same_name(&preset.name, name));
                preset
                    .ok_or_else(|| unknown().at(Site::Preset))?
                    .values
                    .iter()
                    .map(|&value| graph.constant(value))
                    .collect()
            }
            None => parameters.iter().map(|parameter| graph.constant(parameter.default)).collect(),
        };
        for (name, expression) in &settings.parameters {
            let at = |error: Error| error.at(Site::Parameter(name.clone()));
            let unknown = || {
                Error::unknown(
                    "parameter",
                    name,
                    parameters.iter().map(|parameter| parameter.name.as_str()),
                )
            };
            let index = parameters
                .iter()
                .position(|parameter| parameter.name == *name)
                .ok_or_else(|| at(unknown()))?;
            values[index] = scope.lower(graph, expression).map_err(at)?;
            if let Some(value) = graph
                .as_constant(values[index])
                .filter(|&value| parameters[index].is_positive && value <= 0.0)
            {
                return Err(at(Error::new(
                    format!("`{name}` is {value}"),
                    "give it a value above zero",
                )
                .spanning(expression.span())));
            }
        }
        Ok(values)
    }
}

/// The name of a model or a preset, without what does not tell it from another.
pub(crate) fn plain_name(name: &str) -> String {
    name.to_lowercase().replace([' ', '-', '_'], "")
}

pub(crate) fn is_same_name(a: &str, b: &str) -> bool {
    plain_name(a) == plain_name(b)
}

impl Instance {
    /// What the model says about itself.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The model for the solver, in either precision.
    pub fn reaction<T: Real>(&self) -> Box<dyn Reaction<T>> {
        match &self.kernel {
            Kernel::Program(program) => {
                Box::new(Compiled::new(program.clone(), self.description.states.len()))
            }
            Kernel::FentonKarma(kernel) => Box::new(*kernel),
            Kernel::Plugin(bound) => bound.reaction(),
        }
    }

    /// Whether its rates are known to be linear in the states, so that nothing in it can ignite.
    pub fn is_linear(&self) -> bool {
        self.is_linear
    }

    /// What each of the reaction's inputs must be set to.
    pub fn inputs(&self) -> &[Field] {
        &self.inputs
    }

    /// The longest step at which the reaction is accurate at each place, if the model knows it.
    pub fn suggested_step(&self) -> Option<&Field> {
        self.step.as_ref()
    }
}
