//! A model that is given by formulas, with its parameters filled in.

use std::collections::BTreeMap;

use crate::cell::{Cell, Clockwork, Formulas};
use crate::expression::graph::{Graph, Node, NodeId};
use crate::expression::operator::Binary;
use crate::expression::program::{Inputs, Program};
use crate::model::{Kernel, Tuned};
use crate::pipeline::trial::{self, Findings};
use crate::pipeline::{self, Voltage};
use crate::{Description, Equations, Error, Expression, Field, Instance, Scope, Settings, Site};

/// Trials work on dense matrices, so larger models go without.
const MOST_STATES_IN_A_TRIAL: usize = 200;

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub equations: Equations,
    /// What the formulas call each parameter. Their terms are the description's outputs, in order.
    pub parameter_keys: Vec<String>,
    /// The term or parameter that is the model's own stimulus.
    pub stimulus: Option<String>,
    /// Whether the user wrote the formulas, so that they may use the scope's names, and not clash with them.
    pub is_users: bool,
    /// Makes a faster kernel for parameters that are plain numbers.
    pub tuned: Option<Tuned>,
}

/// The formulas in a graph.
struct Lowered {
    graph: Graph,
    rates: Vec<NodeId>,
    names: BTreeMap<String, NodeId>,
    step: Option<NodeId>,
    /// Whether every term is as the model has it.
    is_intact: bool,
}

/// How a case changes one parameter or term.
#[derive(Default, Clone, Copy)]
pub(crate) struct Change {
    pub value: Option<NodeId>,
    pub factor: Option<NodeId>,
}

impl Change {
    pub fn apply(self, graph: &mut Graph, original: NodeId) -> NodeId {
        let value = self.value.unwrap_or(original);
        self.factor.map_or(value, |factor| graph.add(Node::Binary(Binary::Multiply, value, factor)))
    }
}

/// The changes in `settings`, by the index that `find` gives each name.
pub(crate) fn changes(
    graph: &mut Graph,
    settings: &Settings,
    scope: &Scope,
    find: impl Fn(&str) -> Result<usize, Error>,
) -> Result<BTreeMap<usize, Change>, Error> {
    let mut changes: BTreeMap<usize, Change> = BTreeMap::new();
    for (entries, is_factor) in [(&settings.parameters, false), (&settings.scale, true)] {
        for (name, expression) in entries {
            let at = |error: Error| {
                error.at(if is_factor {
                    Site::Scale(name.clone())
                } else {
                    Site::Parameter(name.clone())
                })
            };
            let change = changes.entry(find(name).map_err(at)?).or_default();
            let slot = if is_factor { &mut change.factor } else { &mut change.value };
            if slot.replace(scope.lower(graph, expression).map_err(at)?).is_some() {
                return Err(at(Error::new(
                    format!("`{name}` is given twice, under two names"),
                    "keep one of them",
                )));
            }
        }
    }
    Ok(changes)
}

impl System {
    fn keys(&self) -> impl Iterator<Item = &str> {
        self.parameter_keys
            .iter()
            .map(String::as_str)
            .chain(self.equations.terms.iter().map(|term| term.name.as_str()))
    }

    /// The index of a parameter, or of a term after them, by its own name or its key.
    fn find(&self, description: &Description, name: &str) -> Result<usize, Error> {
        let names = || {
            description
                .parameters
                .iter()
                .map(|parameter| parameter.name.as_str())
                .chain(description.quantities().skip(description.states.len()))
        };
        let found = names()
            .position(|known| known == name)
            .or_else(|| self.keys().position(|key| key == name));
        found.ok_or_else(|| Error::unknown("parameter", name, names()))
    }

    fn lower(
        &self,
        description: &Description,
        settings: &Settings,
        scope: &Scope,
        is_stimulated: bool,
    ) -> Result<Lowered, Error> {
        let mut graph = Graph::default();
        let mut changes =
            changes(&mut graph, settings, scope, |name| self.find(description, name))?;
        if let Some(index) =
            self.keys().position(|key| !is_stimulated && Some(key) == self.stimulus.as_deref())
        {
            changes.insert(index, Change { value: Some(graph.constant(0.0)), factor: None });
        }
        let values = description.parameter_nodes(&mut graph, settings, &changes)?;
        let is_intact = changes.keys().all(|&index| index < values.len());
        let changes: BTreeMap<&str, Change> = self
            .keys()
            .enumerate()
            .filter_map(|(index, key)| Some((key, *changes.get(&index)?)))
            .collect();
        let mut names: BTreeMap<String, NodeId> =
            self.parameter_keys.iter().cloned().zip(values).collect();
        let adjust = |graph: &mut Graph, name: &str, node| {
            changes.get(name).map_or(node, |change| change.apply(graph, node))
        };
        let rates =
            self.equations.lower(&mut graph, &mut names, self.is_users.then_some(scope), adjust)?;
        let resolve = |graph: &mut Graph, name: &str| {
            let found = names
                .get(name)
                .copied()
                .or_else(|| scope.lookup(graph, name))
                .filter(|&node| !graph.dependence(node).state);
            found.ok_or_else(|| {
                Error::unknown("parameter", name, self.parameter_keys.iter().map(String::as_str))
            })
        };
        let step = self
            .equations
            .step
            .as_ref()
            .map(|step| step.lower(&mut graph, resolve))
            .transpose()
            .map_err(|error| error.at(Site::Step))?;
        // With parameters that change in time, the solver has to find the step by trial.
        let step = step.filter(|&step| !graph.dependence(step).time);
        Ok(Lowered { graph, rates, names, step, is_intact })
    }

    /// Tries a beat, with the changes that are the same everywhere.
    fn trial(
        &self,
        description: &Description,
        settings: &Settings,
        scope: &Scope,
    ) -> Result<Findings, Error> {
        if !description.voltage_kind().is_in_millivolts
            || description.states.len() > MOST_STATES_IN_A_TRIAL
        {
            return Ok(Findings::default());
        }
        let mut settings = settings.clone();
        for entries in [&mut settings.parameters, &mut settings.scale] {
            entries.retain(|_, expression| scope.number(expression).is_ok());
        }
        let Lowered { mut graph, rates, step, .. } =
            self.lower(description, &settings, scope, false)?;
        let rates = pipeline::condition(&mut graph, &rates, description.voltage_kind());
        let step = step.and_then(|step| graph.as_constant(step));
        Ok(trial::run(
            &mut Formulas::new(&graph, &rates, scope),
            &description.initial(),
            description.voltage_kind(),
            step,
        )
        .unwrap_or_default())
    }

    pub fn instantiate(
        &self,
        description: &Description,
        settings: &Settings,
        scope: &Scope,
    ) -> Result<Instance, Error> {
        let Lowered { mut graph, rates, names, step, is_intact } =
            self.lower(description, settings, scope, false)?;
        let (voltage, findings) =
            (description.voltage_kind(), self.trial(description, settings, scope)?);
        let step = step
            .or(findings.step.map(|step| graph.constant(step)))
            .map(|step| Field::new(&graph, step, scope));
        let (is_linear, depends_on_time) =
            (graph.are_linear(&rates), rates.iter().any(|&rate| graph.dependence(rate).time));
        let recorded: Vec<usize> = (0..description.outputs.len())
            .filter(|&term| settings.recorded.contains(&description.outputs[term].name))
            .collect();
        let outputs = recorded.iter().map(|&term| description.outputs[term].clone()).collect();
        let (description, creeping) =
            (Description { outputs, ..description.clone() }, findings.creeping);
        let numbers: Option<Vec<f64>> =
            self.parameter_keys.iter().map(|key| graph.as_constant(names[key])).collect();
        if let (Some(tuned), Some(numbers), true) =
            (self.tuned, numbers, is_intact && recorded.is_empty())
        {
            return Ok(Instance {
                description,
                kernel: tuned(&numbers),
                inputs: Vec::new(),
                step,
                is_linear,
                depends_on_time,
                creeping,
            });
        }

        let terms = recorded.iter().map(|&term| names[&self.equations.terms[term].name]);
        let roots = pipeline::condition(
            &mut graph,
            &rates.iter().copied().chain(terms).collect::<Vec<_>>(),
            voltage,
        );
        let (rates, terms) = roots.split_at(rates.len());
        // A fast state that is linear in itself, and exchanges with no other, is best stepped as a gate.
        let is_stiff = |fast: &&trial::Fast| {
            let slope = graph.differentiate(&[rates[fast.state]], fast.state)[0];
            fast.is_coupled || fast.state == voltage.state || graph.uses(slope, fast.state)
        };
        let stiff: Vec<usize> =
            findings.fast.iter().filter(is_stiff).map(|fast| fast.state).collect();
        tracing::debug!(?stiff, step = findings.step, "tried a beat");
        // A model with a tuned kernel must step the same way without it.
        let gates =
            if self.tuned.is_some() { pipeline::Gates::Ignore } else { pipeline::Gates::Recognize };
        let mut kernel = pipeline::compile(&mut graph, rates, voltage, &stiff, gates);
        kernel.ranges = if depends_on_time { Vec::new() } else { findings.ranges };
        kernel.observer =
            (!terms.is_empty()).then(|| Program::new(&graph, terms, Inputs::Precomputed));
        let inputs = kernel.inputs().map(|input| Field::new(&graph, input, scope)).collect();
        Ok(Instance {
            description,
            kernel: Kernel::Compiled(kernel.into()),
            inputs,
            step,
            is_linear,
            depends_on_time,
            creeping,
        })
    }

    pub fn cell(
        &self,
        description: &Description,
        settings: &Settings,
        is_stimulated: bool,
    ) -> Result<Cell, Error> {
        let scope = &Scope::default();
        let Lowered { mut graph, rates, names, .. } =
            self.lower(description, settings, scope, is_stimulated)?;
        let rates = pipeline::condition(&mut graph, &rates, description.voltage_kind());
        let mut switches = graph.beneath(&rates, |_| false);
        switches.retain(|&id| {
            graph.is_step(id) && graph.dependence(id).time && !graph.dependence(id).state
        });
        let stimulus =
            self.stimulus.as_ref().map(|key| Formulas::new(&graph, &[names[key]], scope));
        let clockwork = Clockwork { stimulus, switches: Formulas::new(&graph, &switches, scope) };
        Ok(Cell::new(
            Box::new(Formulas::new(&graph, &rates, scope)),
            Some(clockwork),
            &description.initial(),
            description.voltage,
        ))
    }
}

impl Description {
    pub(crate) fn initial(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.initial).collect()
    }

    pub(crate) fn voltage_kind(&self) -> Voltage {
        Voltage { state: self.voltage, is_in_millivolts: self.states[self.voltage].unit == "mV" }
    }

    /// The preset's values or the defaults, with `changes` by index.
    pub(crate) fn parameter_nodes(
        &self,
        graph: &mut Graph,
        settings: &Settings,
        changes: &BTreeMap<usize, Change>,
    ) -> Result<Vec<NodeId>, Error> {
        let preset = settings.preset.as_ref().map(|name| {
            let unknown = || {
                Error::unknown(
                    "preset",
                    name,
                    self.presets.iter().map(|preset| preset.name.as_str()),
                )
                .at(Site::Preset)
            };
            self.presets
                .iter()
                .find(|preset| crate::model::is_same_name(&preset.name, name))
                .ok_or_else(unknown)
        });
        let preset = preset.transpose()?;
        let node = |(index, parameter): (usize, &crate::Parameter)| {
            let original =
                graph.constant(preset.map_or(parameter.default, |preset| preset.values[index]));
            let node = changes.get(&index).map_or(original, |change| change.apply(graph, original));
            let Some(value) =
                graph.as_constant(node).filter(|&value| parameter.is_positive && value <= 0.0)
            else {
                return Ok(node);
            };
            let (name, span) = (
                &parameter.name,
                settings.parameters.get(&parameter.name).map_or(0..0, Expression::span),
            );
            let site = if settings.scale.contains_key(name) {
                Site::Scale(name.clone())
            } else {
                Site::Parameter(name.clone())
            };
            Err(Error::new(format!("`{name}` is {value}"), "give it a value above zero")
                .spanning(span)
                .at(site))
        };
        self.parameters.iter().enumerate().map(node).collect()
    }
}
