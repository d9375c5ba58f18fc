//! The one symbolic form: a graph in which equal subexpressions are the same node.

use std::collections::HashMap;

use super::operator::{Binary, Unary};

/// Operands have lower numbers than the nodes that use them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct NodeId(pub usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Variable {
    Coordinate(usize),
    /// One of the scope's fields.
    Field(usize),
    Time,
    State(usize),
    /// A function of the voltage that is read from a table.
    Column(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Variable(Variable),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// A condition, the value if it holds, and the value otherwise.
    Select(NodeId, NodeId, NodeId),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let operands = match self {
            Self::Constant(_) | Self::Variable(_) => [None; 3],
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

/// What a node varies with.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Dependence {
    pub space: bool,
    pub time: bool,
    pub state: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    dependences: Vec<Dependence>,
    ids: HashMap<Node, NodeId>,
}

impl Graph {
    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.0]
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether a node is flat between jumps.
    pub fn is_step(&self, id: NodeId) -> bool {
        match self.node(id) {
            Node::Unary(operator, _) => matches!(
                operator,
                Unary::Not
                    | Unary::Sign
                    | Unary::Heaviside
                    | Unary::Floor
                    | Unary::Ceil
                    | Unary::Round
            ),
            Node::Binary(operator, ..) => operator.is_logical(),
            _ => false,
        }
    }

    pub fn dependence(&self, id: NodeId) -> Dependence {
        self.dependences[id.0]
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.intern(Node::Constant(value.to_bits()))
    }

    pub fn variable(&mut self, variable: Variable) -> NodeId {
        self.intern(Node::Variable(variable))
    }

    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether every one of `roots` is linear in the states.
    pub fn are_linear(&self, roots: &[NodeId]) -> bool {
        // The degree in the states, where 2 stands for anything that is not linear.
        let mut degrees: Vec<u8> = Vec::with_capacity(self.nodes.len());
        for (&node, dependence) in self.nodes.iter().zip(&self.dependences) {
            let degree = |id: NodeId| degrees[id.0];
            degrees.push(match node {
                _ if !dependence.state => 0,
                Node::Variable(_) => 1,
                Node::Unary(Unary::Negate, a) => degree(a),
                Node::Binary(Binary::Add | Binary::Subtract, a, b) => degree(a).max(degree(b)),
                Node::Binary(Binary::Multiply, a, b) => (degree(a) + degree(b)).min(2),
                Node::Binary(Binary::Divide, a, b) if degree(b) == 0 => degree(a),
                Node::Select(condition, a, b) if degree(condition) == 0 => degree(a).max(degree(b)),
                _ => 2,
            });
        }
        roots.iter().all(|root| degrees[root.0] < 2)
    }

    /// Adds `node`, or a cheaper one with the same value.
    pub fn add(&mut self, node: Node) -> NodeId {
        match node {
            Node::Unary(operator, a) => match self.as_constant(a) {
                Some(a) => self.constant(operator.apply(a)),
                None => self.intern(node),
            },
            Node::Binary(operator, a, b) => {
                match (operator, self.as_constant(a), self.as_constant(b)) {
                    (_, Some(a), Some(b)) => self.constant(operator.apply([a, b])),
                    (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => b,
                    (Binary::Add | Binary::Subtract, _, Some(0.0)) => a,
                    (Binary::Multiply | Binary::Divide, _, Some(1.0)) => a,
                    (Binary::Power, _, Some(0.5)) => self.add(Node::Unary(Unary::Sqrt, a)),
                    (Binary::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= 16.0 => {
                        self.whole_power(a, n as i32)
                    }
                    (Binary::Add | Binary::Multiply, ..) if a.0 > b.0 => {
                        self.intern(Node::Binary(operator, b, a))
                    }
                    _ => self.intern(node),
                }
            }
            Node::Select(condition, then, otherwise) => match self.as_constant(condition) {
                Some(0.0) => otherwise,
                Some(_) => then,
                None => self.intern(node),
            },
            Node::Constant(_) | Node::Variable(_) => self.intern(node),
        }
    }

    /// Multiplying is many times faster than `pow`, and vectorizes.
    fn whole_power(&mut self, base: NodeId, exponent: i32) -> NodeId {
        let (operator, left, right) = match exponent {
            0 => return self.constant(1.0),
            1 => return base,
            ..0 => (Binary::Divide, 0, -exponent),
            _ => (Binary::Multiply, exponent / 2, exponent - exponent / 2),
        };
        let [left, right] = [left, right].map(|exponent| self.whole_power(base, exponent));
        self.add(Node::Binary(operator, left, right))
    }

    fn intern(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            let own = Dependence {
                space: matches!(node, Node::Variable(Variable::Coordinate(_) | Variable::Field(_))),
                time: node == Node::Variable(Variable::Time),
                state: matches!(node, Node::Variable(Variable::State(_) | Variable::Column(_))),
            };
            let inherited = node.operands().map(|operand| self.dependences[operand.0]);
            self.dependences.push(inherited.fold(own, |a, b| Dependence {
                space: a.space || b.space,
                time: a.time || b.time,
                state: a.state || b.state,
            }));
            self.nodes.push(node);
            NodeId(self.nodes.len() - 1)
        })
    }
}
