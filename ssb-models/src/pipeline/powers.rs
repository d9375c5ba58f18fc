//! Fractional powers of what rounding or a ripple has taken just below zero.

use crate::expression::graph::{Graph, Node, NodeId, Variable};
use crate::expression::operator::{Binary, Unary};

/// A base that is no multiple of one state counts as zero down to this.
const ROUNDING: f64 = -1e-6;

/// The base of a root or of a power that need not be whole, if it varies with a state.
fn base_of(graph: &Graph, node: Node) -> Option<NodeId> {
    let base = match node {
        Node::Unary(Unary::Sqrt, base) => base,
        Node::Binary(Binary::Power, base, exponent)
            if graph.as_constant(exponent).is_none_or(|exponent| exponent.fract() != 0.0) =>
        {
            base
        }
        _ => return None,
    };
    graph.dependence(base).state.then_some(base)
}

/// The state that gives `base` its sign, as c does to c / K and to K / c, if it starts at zero or above.
fn signing_state(graph: &Graph, mut base: NodeId, initial: &[f64]) -> Option<usize> {
    loop {
        let (a, b) = match graph.node(base) {
            Node::Variable(Variable::State(state)) => {
                return (initial[state] >= 0.0).then_some(state);
            }
            Node::Binary(Binary::Multiply | Binary::Divide, a, b) => (a, b),
            _ => return None,
        };
        let (inner, factor) = if graph.dependence(a).state { (a, b) } else { (b, a) };
        if graph.dependence(factor).state || graph.as_constant(factor).is_some_and(|x| x < 0.0) {
            return None;
        }
        base = inner;
    }
}

/// The states that the formulas take a fractional power of, with no condition to guard it.
pub(crate) fn radicands(graph: &Graph, roots: &[NodeId], initial: &[f64]) -> Vec<usize> {
    let unguarded = graph.beneath(roots, |id| matches!(graph.node(id), Node::Select(..)));
    let is_fractional = |id: &NodeId| match graph.node(*id) {
        Node::Binary(Binary::Power, _, exponent) => graph.as_constant(exponent).is_some(),
        _ => true,
    };
    let bases = unguarded.into_iter().filter(is_fractional);
    bases.filter_map(|id| signing_state(graph, base_of(graph, graph.node(id))?, initial)).collect()
}

/// `roots`, with zero in place of such a base.
pub(super) fn clamp_bases(graph: &mut Graph, roots: &[NodeId], initial: &[f64]) -> Vec<NodeId> {
    graph.rewrite(roots, |graph, _, node| {
        let (base, zero) = (base_of(graph, node)?, graph.constant(0.0));
        let clamped = if let Some(state) = signing_state(graph, base, initial) {
            let state = graph.variable(Variable::State(state));
            let clamped = graph.binary(Binary::Max, state, zero);
            graph.rewrite(&[base], |_, id, _| (id == state).then_some(clamped))[0]
        } else {
            let least = graph.constant(ROUNDING);
            let is_rounding = graph.binary(Binary::Greater, base, least);
            let clamped = graph.binary(Binary::Max, base, zero);
            graph.add(Node::Select(is_rounding, clamped, base))
        };
        let Node::Binary(_, _, exponent) = node else {
            return Some(graph.unary(Unary::Sqrt, clamped));
        };
        // An exponent that varies may be whole in places, where a negative base is valid.
        let floor = graph.unary(Unary::Floor, exponent);
        let is_whole = graph.binary(Binary::Equal, floor, exponent);
        let base = graph.add(Node::Select(is_whole, base, clamped));
        Some(graph.binary(Binary::Power, base, exponent))
    })
}
