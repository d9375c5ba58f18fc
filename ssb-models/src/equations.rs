//! Models that are written as expressions.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use ssb_core::{Cells, Rates, Reaction, ReactionError, Real};

use crate::expression::Registers;
use crate::expression::graph::{Graph, NodeId, Variable};
use crate::expression::program::Program;
use crate::scope::require_finite;
use crate::{Error, Expression, Scope, Site};

/// An expression with a name.
#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    /// The name.
    pub name: String,
    /// What it stands for.
    pub value: Expression,
}

/// A model as a list of formulas.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Equations {
    /// Intermediate values, which may use each other in any order.
    pub terms: Vec<Definition>,
    /// The states, each with its time derivative.
    pub rates: Vec<Definition>,
    /// The state that is the voltage. `None` takes `V` if there is one, and otherwise the first.
    pub voltage: Option<String>,
}

impl Equations {
    /// Adds the formulas to `graph`, and returns the rates.
    ///
    /// `names` holds the parameters. Other names are looked up in `scope`.
    pub(crate) fn lower<'a>(
        &'a self,
        graph: &mut Graph,
        mut names: BTreeMap<&'a str, NodeId>,
        scope: &Scope,
    ) -> Result<Vec<NodeId>, Error> {
        let declare = |names: &mut BTreeMap<&'a str, NodeId>, name: &'a str, node: NodeId| {
            scope.check_free(name)?;
            let repeated = || {
                Error::new(
                    format!("`{name}` is defined twice"),
                    "give each state and term its own name",
                )
            };
            names.insert(name, node).map_or(Ok(()), |_| Err(repeated()))
        };
        let lower = |graph: &mut Graph, names: &BTreeMap<&str, NodeId>, value: &Expression| {
            let root = value.lower(graph, |graph, name| {
                let known =
                    self.rates.iter().chain(&self.terms).map(|definition| definition.name.as_str());
                let found = names.get(name).copied().or_else(|| scope.lookup(graph, name));
                found.ok_or_else(|| Error::unknown("name", name, known.chain(scope.names())))
            })?;
            graph
                .as_constant(root)
                .map_or(Ok(()), |constant| require_finite(constant, value))
                .map(|()| root)
        };
        for (state, Definition { name, .. }) in self.rates.iter().enumerate() {
            let node = graph.variable(Variable::State(state));
            declare(&mut names, name, node)
                .map_err(|error: Error| error.at(Site::Rate(name.clone())))?;
        }
        for Definition { name, value } in dependency_order(&self.terms, Site::Term)? {
            let declared =
                lower(graph, &names, value).and_then(|node| declare(&mut names, name, node));
            declared.map_err(|error| error.at(Site::Term(name.clone())))?;
        }
        let rate = |rate: &Definition| {
            lower(graph, &names, &rate.value)
                .map_err(|error| error.at(Site::Rate(rate.name.clone())))
        };
        self.rates.iter().map(rate).collect()
    }
}

/// Orders `definitions` so that each comes after those that it uses.
pub(crate) fn dependency_order(
    definitions: &[Definition],
    site: fn(String) -> Site,
) -> Result<Vec<&Definition>, Error> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let numbers: HashMap<&str, usize> =
        definitions.iter().map(|definition| definition.name.as_str()).zip(0..).collect();
    let mut marks = vec![Mark::New; definitions.len()];
    let mut ordered = Vec::new();
    for first in 0..definitions.len() {
        if marks[first] == Mark::Done {
            continue;
        }
        let mut path = vec![(first, definitions[first].value.spanned_names())];
        while let Some((number, unseen)) = path.last_mut() {
            let definition = &definitions[*number];
            marks[*number] = Mark::Open;
            let Some((name, span)) = unseen.next() else {
                marks[*number] = Mark::Done;
                ordered.push(definition);
                path.pop();
                continue;
            };
            match numbers.get(name).map(|&used| (used, marks[used])) {
                Some((used, Mark::New)) => {
                    path.push((used, definitions[used].value.spanned_names()))
                }
                Some((_, Mark::Open)) => {
                    let error = Error::new(
                        format!("`{name}` is defined in terms of itself"),
                        "break the circle of definitions",
                    );
                    return Err(error.spanning(span.clone()).at(site(definition.name.clone())));
                }
                _ => {}
            }
        }
    }
    Ok(ordered)
}

/// A program whose outputs are the rates.
#[derive(Clone)]
pub(crate) struct Compiled<T> {
    program: Arc<Program>,
    states: usize,
    registers: Registers<T>,
}

impl<T: Real> Compiled<T> {
    pub fn new(program: Arc<Program>, states: usize) -> Self {
        Self { registers: Registers::fitting(&program), program, states }
    }
}

impl<T: Real> Reaction<T> for Compiled<T> {
    fn states(&self) -> usize {
        self.states
    }

    fn inputs(&self) -> usize {
        self.program.inputs.len()
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(self.clone())
    }

    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        self.program.run(cells, &mut self.registers, &mut out.rates);
        Ok(())
    }
}
