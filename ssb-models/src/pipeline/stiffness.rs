//! Which states step implicitly, together.

use super::trial::Fast;
use super::voltage::Voltage;
use crate::expression::graph::{Graph, NodeId};

/// The states of Markov chains, and those that were `fast` in a trial and are no gates. In rising order.
pub(crate) fn implicit_states(
    graph: &mut Graph,
    rates: &[NodeId],
    voltage: Voltage,
    fast: &[Fast],
) -> Vec<usize> {
    let mut implicit = chain_states(graph, rates, voltage);
    for &Fast { state, is_coupled } in fast {
        // A fast state that is linear in itself, and exchanges with no other, is best stepped as a gate.
        let is_gate = !is_coupled && state != voltage.state && is_self_linear(graph, rates, state);
        implicit.extend((!is_gate).then_some(state));
    }
    implicit.sort_unstable();
    implicit.dedup();
    implicit
}

/// Whether a state's rate is linear in that state, as a gate's or a Markov state's is.
pub(crate) fn is_self_linear(graph: &mut Graph, rates: &[NodeId], state: usize) -> bool {
    let slope = graph.differentiate(&[rates[state]], state)[0];
    !graph.uses(slope, state)
}

/// States that feed each other linearly. Stepped one by one as gates, they would lose their sum
/// without a sign of it as soon as their exchange became fast.
fn chain_states(graph: &mut Graph, rates: &[NodeId], voltage: Voltage) -> Vec<usize> {
    // Row j holds the derivatives by state j.
    let slopes: Vec<Vec<NodeId>> = (0..rates.len())
        .map(|by| if by == voltage.state { Vec::new() } else { graph.differentiate(rates, by) })
        .collect();
    let is_zero = |slope: NodeId| graph.as_constant(slope) == Some(0.0);
    let exchange = |pair: [usize; 2]| {
        let entries = [[0, 1], [1, 0], [0, 0], [1, 1]].map(|[by, of]| slopes[pair[by]][pair[of]]);
        !entries.into_iter().any(is_zero)
            && !entries.iter().any(|&entry| pair.iter().any(|&state| graph.uses(entry, state)))
    };
    let states = || (0..rates.len()).filter(|&state| state != voltage.state);
    states().filter(|&a| states().any(|b| a != b && exchange([a, b]))).collect()
}
