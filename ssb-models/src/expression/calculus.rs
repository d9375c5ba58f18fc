//! Rewriting and differentiating a graph.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

use super::graph::{Graph, Node, NodeId, Variable};
use super::operator::{Binary, Unary};

impl Graph {
    /// Every node that `roots` need, operands first. It does not look beneath those that `is_leaf`.
    pub fn beneath(&self, roots: &[NodeId], is_leaf: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut is_needed = vec![false; roots.iter().map(|root| root.0 + 1).max().unwrap_or(0)];
        roots.iter().for_each(|root| is_needed[root.0] = true);
        for id in (0..is_needed.len()).rev().map(NodeId) {
            if is_needed[id.0] && !is_leaf(id) {
                self.node(id).operands().for_each(|operand| is_needed[operand.0] = true);
            }
        }
        (0..is_needed.len()).filter(|&id| is_needed[id]).map(NodeId).collect()
    }

    /// Rebuilds `roots`. `replace` sees each old node, and the same with new operands.
    pub fn rewrite(
        &mut self,
        roots: &[NodeId],
        mut replace: impl FnMut(&mut Self, NodeId, Node) -> Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut new: Vec<NodeId> = (0..self.len()).map(NodeId).collect();
        for id in self.beneath(roots, |_| false) {
            let node = match self.node(id) {
                Node::Unary(operator, a) => Node::Unary(operator, new[a.0]),
                Node::Binary(operator, a, b) => Node::Binary(operator, new[a.0], new[b.0]),
                Node::Select(a, b, c) => Node::Select(new[a.0], new[b.0], new[c.0]),
                leaf => leaf,
            };
            new[id.0] = replace(self, id, node).unwrap_or_else(|| self.add(node));
        }
        roots.iter().map(|root| new[root.0]).collect()
    }

    pub fn unary(&mut self, operator: Unary, a: NodeId) -> NodeId {
        self.add(Node::Unary(operator, a))
    }

    /// Like `add`, but zero times anything is zero, as it is where a term is known to be absent.
    pub fn binary(&mut self, operator: Binary, a: NodeId, b: NodeId) -> NodeId {
        match (operator, self.as_constant(a), self.as_constant(b)) {
            (Binary::Multiply | Binary::Divide, Some(0.0), _)
            | (Binary::Multiply, _, Some(0.0)) => self.constant(0.0),
            _ => self.add(Node::Binary(operator, a, b)),
        }
    }

    /// Whether `root` uses `state`.
    pub fn uses(&self, root: NodeId, state: usize) -> bool {
        self.beneath(&[root], |id| !self.dependence(id).state)
            .iter()
            .any(|&id| self.node(id) == Node::Variable(Variable::State(state)))
    }

    /// The derivative of each of `roots` by `state`. Conditions and steps count as flat.
    pub fn differentiate(&mut self, roots: &[NodeId], state: usize) -> Vec<NodeId> {
        let zero = self.constant(0.0);
        let mut slopes = vec![zero; self.len()];
        for id in self.beneath(roots, |_| false) {
            let is_flat =
                |graph: &Self, operand: NodeId| graph.as_constant(slopes[operand.0]) == Some(0.0);
            slopes[id.0] = match self.node(id) {
                Node::Variable(variable) if variable == Variable::State(state) => {
                    self.constant(1.0)
                }
                node if node.operands().all(|operand| is_flat(self, operand)) => zero,
                Node::Unary(operator, a) => {
                    let outer = self.slope_of(operator, a, id);
                    self.binary(Binary::Multiply, outer, slopes[a.0])
                }
                Node::Binary(operator, a, b) => {
                    self.combined_slope(operator, [a, b], [slopes[a.0], slopes[b.0]], id)
                }
                Node::Select(_, a, b) if slopes[a.0] == slopes[b.0] => slopes[a.0],
                Node::Select(condition, a, b) => {
                    self.add(Node::Select(condition, slopes[a.0], slopes[b.0]))
                }
                _ => zero,
            };
        }
        roots.iter().map(|root| slopes[root.0]).collect()
    }

    /// f′(x), where `value` is f(x).
    fn slope_of(&mut self, function: Unary, x: NodeId, value: NodeId) -> NodeId {
        use Binary::{Add, Divide, Multiply, Subtract};
        let [one, half] = [1.0, 0.5].map(|number| self.constant(number));
        let [x_squared, value_squared] = [x, value].map(|base| self.binary(Multiply, base, base));
        let (factor, node) = match function {
            Unary::Negate => (-1.0, one),
            Unary::Abs => (1.0, self.unary(Unary::Sign, x)),
            Unary::Sqrt => (1.0, self.binary(Divide, half, value)),
            Unary::Exp => (1.0, value),
            Unary::ExpM1 => (1.0, self.binary(Add, value, one)),
            Unary::Tanh => (1.0, self.binary(Subtract, one, value_squared)),
            Unary::Tan => (1.0, self.binary(Add, one, value_squared)),
            Unary::Ln => (1.0, self.binary(Divide, one, x)),
            Unary::Log10 => (1.0 / LN_10, self.binary(Divide, one, x)),
            Unary::Sin => (1.0, self.unary(Unary::Cos, x)),
            Unary::Cos => (-1.0, self.unary(Unary::Sin, x)),
            Unary::Sinh => (1.0, self.unary(Unary::Cosh, x)),
            Unary::Cosh => (1.0, self.unary(Unary::Sinh, x)),
            Unary::Asin | Unary::Acos => {
                let rest = self.binary(Subtract, one, x_squared);
                let root = self.unary(Unary::Sqrt, rest);
                (if function == Unary::Asin { 1.0 } else { -1.0 }, self.binary(Divide, one, root))
            }
            Unary::Atan => {
                let sum = self.binary(Add, one, x_squared);
                (1.0, self.binary(Divide, one, sum))
            }
            Unary::Erf | Unary::Erfc => {
                let exponent = self.unary(Unary::Negate, x_squared);
                (
                    if function == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI },
                    self.unary(Unary::Exp, exponent),
                )
            }
            Unary::Not
            | Unary::Sign
            | Unary::Heaviside
            | Unary::Floor
            | Unary::Ceil
            | Unary::Round => (0.0, one),
        };
        let factor = self.constant(factor);
        self.binary(Multiply, factor, node)
    }

    fn combined_slope(
        &mut self,
        operator: Binary,
        [a, b]: [NodeId; 2],
        [da, db]: [NodeId; 2],
        value: NodeId,
    ) -> NodeId {
        use Binary::{Add, Divide, Multiply, Subtract};
        let one = self.constant(1.0);
        // p·da ± q·db, over r.
        let (p, sign, q, r) = match operator {
            Add | Subtract => (one, operator, one, one),
            Multiply => (b, Add, a, one),
            Divide => (one, Subtract, value, b),
            Binary::Hypot => (a, Add, b, value),
            Binary::Atan2 => {
                let [a_squared, b_squared] = [a, b].map(|base| self.binary(Multiply, base, base));
                (b, Subtract, a, self.binary(Add, a_squared, b_squared))
            }
            Binary::Power => {
                let less = self.binary(Subtract, b, one);
                let (lower, log) = (self.binary(Binary::Power, a, less), self.unary(Unary::Ln, a));
                (self.binary(Multiply, b, lower), Add, self.binary(Multiply, value, log), one)
            }
            Binary::Modulo => {
                let quotient = self.binary(Divide, a, b);
                (one, Subtract, self.unary(Unary::Floor, quotient), one)
            }
            Binary::Min | Binary::Max => {
                let is_first = self.binary(Binary::Equal, a, value);
                return self.add(Node::Select(is_first, da, db));
            }
            _ => return self.constant(0.0),
        };
        let [first, second] =
            [(p, da), (q, db)].map(|(factor, slope)| self.binary(Multiply, factor, slope));
        let sum = self.binary(sign, first, second);
        self.binary(Divide, sum, r)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Expression;

    #[test]
    fn derivatives_match_differences() {
        let functions =
            "abs sqrt exp expm1 ln log10 sin cos tan asin acos atan sinh cosh tanh erf erfc floor"
                .split(' ');
        let others = [
            "-u / (1 + u)",
            "u^(2 * u)",
            "hypot(u, u^2)",
            "atan2(u, 1 - u)",
            "mod(5 * u, u + 0.4)",
            "max(u, 2 * u)",
            "if(u > 0, u^2.5, 1)",
        ];
        for text in functions
            .map(|function| format!("u * {function}(2 * u)"))
            .chain(others.map(str::to_owned))
        {
            let mut graph = Graph::default();
            let root = Expression::parse(&text)
                .unwrap()
                .lower(&mut graph, |graph, _| Ok(graph.variable(Variable::State(0))))
                .unwrap();
            let slope = graph.differentiate(&[root], 0)[0];
            let mut at = |root: NodeId, u: f64| {
                let value = graph.rewrite(&[root], |graph, _, node| {
                    matches!(node, Node::Variable(_)).then(|| graph.constant(u))
                });
                graph.as_constant(value[0]).unwrap()
            };
            assert!(
                ((at(root, 0.300_001) - at(root, 0.299_999)) / 2e-6 - at(slope, 0.3)).abs() < 1e-8,
                "{text}"
            );
        }
    }
}
