use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::Arc;

use ssb_core::{Reaction, Real};

use crate::builtin::{self, fenton_karma::FentonKarma};
use crate::cell::Blockwise;
use crate::expression::graph::Graph;
use crate::expression::program::{Inputs, Program};
use crate::pipeline::trial;
use crate::plausible::{self, Roles};
use crate::plugin::{Bound, Foreign};
use crate::system::{System, changes};
use crate::{
    Cell, Description, Equations, Error, Excitability, Expression, Field, Plausible, Scope,
    pipeline,
};

/// A reaction model, before its parameters are chosen.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) description: Description,
    pub(crate) formulas: Formulas,
}

#[derive(Debug, Clone)]
pub(crate) enum Formulas {
    Written(Arc<System>),
    Plugin(Arc<Foreign>),
}

pub(crate) type Tuned = fn(&[f64]) -> Kernel;

#[derive(Clone)]
pub(crate) enum Kernel {
    Compiled(Arc<pipeline::Kernel>),
    FentonKarma(FentonKarma),
    Plugin(Arc<Bound>),
}

/// The choices that turn a [`Model`] into an [`Instance`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The preset to start from. Letter case, spaces and hyphens do not matter.
    pub preset: Option<String>,
    /// Values that replace parameters or terms. They may vary in space and time.
    pub parameters: BTreeMap<String, Expression>,
    /// Factors on parameters or terms, which may vary too.
    pub scale: BTreeMap<String, Expression>,
    /// The terms that the instance can compute as outputs. A plugin keeps all of its own.
    pub recorded: Vec<String>,
}

/// A model with its parameters, ready for the solver. Its own stimulus is off.
#[derive(Clone)]
pub struct Instance {
    pub(crate) description: Description,
    pub(crate) kernel: Kernel,
    pub(crate) inputs: Vec<Field>,
    pub(crate) step: Option<Field>,
    pub(crate) is_linear: bool,
    pub(crate) depends_on_time: bool,
    pub(crate) creeping: Vec<usize>,
    pub(crate) excitability: Option<Excitability>,
    pub(crate) plausible: Vec<Plausible>,
}

/// Whether a single cell is driven by the stimulus that its file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OwnStimulus {
    /// As the file has it.
    On,
    /// As in tissue.
    Off,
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

    /// A model from the user's own formulas.
    pub fn from_equations(equations: Equations) -> Result<Self, Error> {
        let description = equations.describe()?;
        let parameter_keys =
            description.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        Ok(Self::written(
            description,
            System {
                equations,
                parameter_keys,
                stimulus: None,
                is_users: true,
                has_stable_step: false,
                tuned: None,
            },
        ))
    }

    pub(crate) fn written(description: Description, system: System) -> Self {
        Self { description, formulas: Formulas::Written(system.into()) }
    }

    /// What the model says about itself.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Fixes the parameters, whose expressions may use the names of `scope`.
    pub fn instantiate(&self, settings: &Settings, scope: &Scope) -> Result<Instance, Error> {
        let model = match &self.formulas {
            Formulas::Written(system) => {
                return system.instantiate(&self.description, settings, scope);
            }
            Formulas::Plugin(model) => model.clone(),
        };
        let mut graph = Graph::default();
        let names = || self.description.parameters.iter().map(|parameter| parameter.name.as_str());
        let find = |name: &str| {
            names()
                .position(|known| known == name)
                .ok_or_else(|| Error::unknown("parameter", name, names()))
        };
        let changes = changes(&mut graph, settings, scope, find)?;
        let mut varying = self.description.parameter_nodes(&mut graph, settings, &changes)?;
        let values = varying.iter().map(|&node| graph.as_constant(node)).collect();
        varying.retain(|&node| graph.as_constant(node).is_none());
        let program = Program::new(&graph, &varying, Inputs::Precomputed);
        let mut instance = Instance {
            description: self.description.clone(),
            inputs: program.inputs.iter().map(|&input| Field::new(&graph, input, scope)).collect(),
            step: model
                .suggested_step
                .map(|step| graph.constant(step))
                .map(|step| Field::new(&graph, step, scope)),
            is_linear: false,
            depends_on_time: varying.iter().any(|&node| graph.dependence(node).time),
            creeping: Vec::new(),
            excitability: None,
            plausible: Vec::new(),
            kernel: Kernel::Plugin(Arc::new(Bound { model, values, program })),
        };
        instance.try_a_beat();
        Ok(instance)
    }

    /// One cell at its initial state, which sits at the origin.
    pub fn cell(&self, settings: &Settings, stimulus: OwnStimulus) -> Result<Cell, Error> {
        if let Formulas::Written(system) = &self.formulas {
            return system.cell(&self.description, settings, stimulus == OwnStimulus::On);
        }
        let instance = self.instantiate(settings, &Scope::default())?;
        let blocks = Blockwise::new(instance.reaction(), &instance.inputs);
        Ok(Cell::new(Box::new(blocks), None, &self.description))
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
    /// Learns what it can of a plugin, whose formulas cannot be seen.
    fn try_a_beat(&mut self) {
        let (mut voltage, initial) =
            (self.description.labelled_voltage(), self.description.initial());
        let mut blocks = Blockwise::new(self.reaction(), &self.inputs);
        voltage.is_in_millivolts =
            voltage.is_in_millivolts && !trial::is_scaled(&mut blocks, &initial, voltage.state);
        let findings = if initial.len() <= trial::MOST_STATES {
            trial::run(&mut blocks, &initial, voltage, None)
        } else {
            Default::default()
        };
        self.excitability = findings.excitability();
        self.plausible =
            plausible::of_states(&self.description, voltage, &findings, &Roles::default());
    }

    /// What the model says about itself, with the outputs that it can compute.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The model for the solver, in either precision.
    pub fn reaction<T: Real>(&self) -> Box<dyn Reaction<T>> {
        *self.erased_reaction(TypeId::of::<T>()).downcast().expect("a real is f32 or f64")
    }

    /// With no type of its own to be compiled for, this keeps the kernels out of the crates above.
    #[inline(never)]
    fn erased_reaction(&self, precision: TypeId) -> Box<dyn Any> {
        if precision == TypeId::of::<f32>() {
            Box::new(self.typed_reaction::<f32>())
        } else {
            Box::new(self.typed_reaction::<f64>())
        }
    }

    fn typed_reaction<T: Real>(&self) -> Box<dyn Reaction<T>> {
        match &self.kernel {
            Kernel::Compiled(kernel) => kernel.reaction(),
            Kernel::FentonKarma(kernel) => Box::new(*kernel),
            Kernel::Plugin(bound) => bound.reaction(),
        }
    }

    /// Whether its rates are known to be linear in the states, so that nothing in it can ignite.
    pub fn is_linear(&self) -> bool {
        self.is_linear
    }

    /// Whether its rates are known to change with time by themselves.
    pub fn depends_on_time(&self) -> bool {
        self.depends_on_time
    }

    /// The states that change too slowly, in a trial beat, for single precision to follow them.
    pub fn creeping_states(&self) -> &[usize] {
        &self.creeping
    }

    /// Its action potential, if a kick to one cell sets one off. Parameters that vary keep their
    /// defaults here, or in a plugin their values at the origin.
    pub fn excitability(&self) -> Option<Excitability> {
        self.excitability
    }

    /// What can be believed of each state.
    pub fn plausible(&self) -> &[Plausible] {
        &self.plausible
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
