use std::collections::BTreeMap;
use std::sync::Arc;

use ssb_core::ScalarField;

use crate::definition::dependency_order;
use crate::expression::check_name;
use crate::expression::graph::{Graph, NodeId, Variable};
use crate::{Definition, Error, Expression, Field, Site};

/// The names that expressions may use besides `x`, `y`, `z`, `t` and `pi`.
#[derive(Clone, Default)]
#[doc(alias = "environment", alias = "symbols")]
pub struct Scope {
    names: BTreeMap<String, Meaning>,
    fields: Vec<Arc<dyn ScalarField>>,
}

#[derive(Clone, Copy)]
enum Meaning {
    Constant(f64),
    Field(usize),
}

impl Scope {
    /// Adds named numbers, which may use each other in any order.
    ///
    /// # Errors
    /// If a name is taken or unknown, constants depend on each other in a circle, or one is not finite.
    pub fn define_constants(&mut self, constants: &[Definition]) -> Result<(), Error> {
        for Definition { name, value } in dependency_order(constants, Site::Constant)? {
            let at = |error: Error| error.at(Site::Constant(name.clone()));
            self.check_free(name).map_err(at)?;
            let value = self.number(value).map_err(at)?;
            self.names.insert(name.clone(), Meaning::Constant(value));
        }
        Ok(())
    }

    /// Adds a named function of position. It is taken not to change in time.
    ///
    /// # Errors
    /// If the name is taken or not valid.
    pub fn define_field(&mut self, name: &str, field: Arc<dyn ScalarField>) -> Result<(), Error> {
        self.check_free(name)?;
        self.names.insert(name.to_owned(), Meaning::Field(self.fields.len()));
        self.fields.push(field);
        Ok(())
    }

    /// The value of an expression that must be one finite number.
    ///
    /// # Errors
    /// If it uses a name that is unknown or varies, or is not finite.
    pub fn number(&self, expression: &Expression) -> Result<f64, Error> {
        let mut graph = Graph::default();
        let root = expression.lower(&mut graph, |graph, name| {
            let node = self.resolve(graph, name)?;
            let varies = || {
                Error::new(
                    format!("`{name}` varies, but this value cannot"),
                    "use numbers and `constants` here",
                )
            };
            graph.as_constant(node).map(|_| node).ok_or_else(varies)
        })?;
        let value = graph.as_constant(root).unwrap_or(f64::NAN);
        require_finite(value, expression)?;
        Ok(value)
    }

    /// Compiles an expression of position and time.
    ///
    /// # Errors
    /// If it uses a name that is unknown.
    pub fn field(&self, expression: &Expression) -> Result<Field, Error> {
        let mut graph = Graph::default();
        let root = self.lower(&mut graph, expression)?;
        Ok(self.compile(&graph, root))
    }

    pub(crate) fn lower(
        &self,
        graph: &mut Graph,
        expression: &Expression,
    ) -> Result<NodeId, Error> {
        let root = expression.lower(graph, |graph, name| self.resolve(graph, name))?;
        graph.as_constant(root).map_or(Ok(()), |value| require_finite(value, expression))?;
        Ok(root)
    }

    pub(crate) fn lookup(&self, graph: &mut Graph, name: &str) -> Option<NodeId> {
        let variable = match name {
            "x" => Variable::Coordinate(0),
            "y" => Variable::Coordinate(1),
            "z" => Variable::Coordinate(2),
            "t" => Variable::Time,
            _ => match *self.names.get(name)? {
                Meaning::Constant(value) => return Some(graph.constant(value)),
                Meaning::Field(index) => Variable::Field(index),
            },
        };
        Some(graph.variable(variable))
    }

    fn resolve(&self, graph: &mut Graph, name: &str) -> Result<NodeId, Error> {
        self.lookup(graph, name).ok_or_else(|| Error::unknown("name", name, self.names()))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(String::as_str).chain(["x", "y", "z", "t", "pi"])
    }

    /// The field that a node stands for, in a graph that this scope has lowered.
    pub(crate) fn compile(&self, graph: &Graph, root: NodeId) -> Field {
        Field::new(graph, root, |index| self.fields[index].clone())
    }

    pub(crate) fn check_free(&self, name: &str) -> Result<(), Error> {
        check_name(name)?;
        if self.names.contains_key(name) {
            return Err(Error::new(
                format!("`{name}` is already a constant or a field"),
                "rename one of them",
            ));
        }
        Ok(())
    }
}

pub(crate) fn require_finite(value: f64, expression: &Expression) -> Result<(), Error> {
    if value.is_finite() {
        return Ok(());
    }
    let help =
        "look for a division by zero, an overflow, or a root or logarithm of a negative number";
    Err(Error::new(format!("this comes out as {value}"), help).spanning(expression.span()))
}
