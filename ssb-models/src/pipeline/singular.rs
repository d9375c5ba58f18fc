//! Voltages at which a denominator vanishes, as in V / (exp(V) − 1).
//!
//! The factor that cancels it may be anywhere in the formula. So the formula is left alone, and is
//! given a voltage that is moved just past such a point whenever it comes too close.

use ssb_core::{Cells, LANES, Lanes};

use super::{Voltage, voltage_only};
use crate::expression::Registers;
use crate::expression::graph::{Graph, Node, NodeId, Variable};
use crate::expression::operator::{Binary, Unary};
use crate::expression::program::{Inputs, Program};

const SAMPLES: usize = 8 * LANES;
/// A denominator with more zeros oscillates, and is not of the kind that cancels.
const MOST_ZEROS: usize = 4;

impl Voltage {
    /// The size of the range in which zeros are looked for, either side of 0.
    fn reach(self) -> f64 {
        if self.is_in_millivolts { 200.0 } else { 10.0 }
    }

    /// Evaluates `program`, which reads the voltage alone, at each of `voltages`. Gives one row per output.
    pub(super) fn sweep(self, program: &Program, voltages: &[f64]) -> Vec<Vec<f64>> {
        let (mut states, mut results) =
            (Lanes::rows(self.state + 1), Lanes::rows(program.output_count()));
        let (mut rows, mut registers) = (vec![Vec::new(); results.len()], Registers::default());
        for chunk in voltages.chunks(LANES) {
            states[self.state][..chunk.len()].copy_from_slice(chunk);
            program.run(&Cells::new(0.0, &states, &[]), &mut registers, &mut results);
            rows.iter_mut()
                .zip(&results)
                .for_each(|(row, result)| row.extend(&result[..chunk.len()]));
        }
        rows
    }
}

/// A factor of a denominator, and a voltage at which it changes sign.
pub(super) struct Zero {
    pub factor: NodeId,
    voltage: f64,
}

pub(super) fn zeros(graph: &Graph, roots: &[NodeId], voltage: Voltage) -> Vec<Zero> {
    let flags = voltage_only(graph, voltage);
    let mut is_factor = vec![false; graph.len()];
    let mut factors = Vec::new();
    for id in graph.beneath(roots, |_| false).into_iter().rev() {
        match graph.node(id) {
            Node::Binary(Binary::Multiply, a, b) if is_factor[id.0] => {
                (is_factor[a.0], is_factor[b.0]) = (true, true)
            }
            _ if is_factor[id.0] && flags[id.0] => factors.push(id),
            _ => {}
        }
        if let Node::Binary(Binary::Divide, _, denominator) = graph.node(id) {
            is_factor[denominator.0] = true;
        }
    }
    // The offset keeps the samples off round numbers, where the zeros are.
    let samples: Vec<f64> = (0..SAMPLES)
        .map(|index| voltage.reach() * (2.0 * (index as f64 + 0.371) / SAMPLES as f64 - 1.0))
        .collect();
    let mut zeros = Vec::new();
    for (&factor, values) in factors
        .iter()
        .zip(voltage.sweep(&Program::new(graph, &factors, Inputs::Variables), &samples))
    {
        let crossings: Vec<usize> =
            (1..SAMPLES).filter(|&index| values[index - 1] * values[index] < 0.0).collect();
        for &index in crossings.iter().filter(|_| crossings.len() <= MOST_ZEROS) {
            let program = Program::new(graph, &[factor], Inputs::Variables);
            let (mut low, mut high, mut registers) =
                (samples[index - 1], samples[index], Registers::default());
            for _ in 0..40 {
                let (middle, mut value) = (low.midpoint(high), [0.0]);
                program.run_one(0.0, |_| middle, |_| f64::NAN, &mut registers, &mut value);
                *(if value[0] * values[index] > 0.0 { &mut high } else { &mut low }) = middle;
            }
            zeros.push(Zero { factor, voltage: low });
        }
    }
    zeros
}

/// The voltage, kept clear of the zeros beneath `roots`.
pub(super) fn stepping_round(graph: &mut Graph, roots: &[NodeId], voltage: Voltage) -> NodeId {
    // Wide enough that single precision keeps three digits of exp(x) − 1.
    let clearance = if voltage.is_in_millivolts { 2e-3 } else { 1e-4 };
    let mut points: Vec<f64> =
        zeros(graph, roots, voltage).iter().map(|zero| zero.voltage).collect();
    points.sort_by(f64::total_cmp);
    points.dedup_by(|a, b| (*a - *b).abs() < 1e-3 * clearance);
    points.into_iter().fold(graph.variable(Variable::State(voltage.state)), |safe, point| {
        let [point, past, clearance] =
            [point, point + clearance, clearance].map(|number| graph.constant(number));
        let offset = graph.binary(Binary::Subtract, safe, point);
        let distance = graph.unary(Unary::Abs, offset);
        let is_close = graph.binary(Binary::Less, distance, clearance);
        graph.add(Node::Select(is_close, past, safe))
    })
}
