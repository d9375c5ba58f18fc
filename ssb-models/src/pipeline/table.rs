//! Tables of what depends on the voltage alone.
//!
//! Each interval's interpolation is checked at its middle, where it errs most. A column is evaluated
//! exactly in an interval that fails, such as one with a jump, and all are outside the table.

use std::sync::Arc;

use ssb_core::{LANES, Lanes, Lookup, Real};

use super::singular;
use super::voltage::Voltage;
use crate::expression::Registers;
use crate::expression::graph::{Graph, Node, NodeId, Variable};
use crate::expression::operator::{Binary, Unary};
use crate::expression::program::{Inputs, Program};

/// In mV.
const LOWEST: f64 = -120.0;
const SPACING: f64 = 0.05;
/// A power of two, so that masking an index stands in for checking it.
const INTERVALS: usize = 4096;
/// The error allowed, as a share of the value.
const TOLERANCE: f64 = 1e-4;
/// Values below this share of their column's typical size may err by as much.
const NEGLIGIBLE: f64 = 1e-12;
/// A formula that fails in more intervals than this is not tabulated whole.
const MOST_FAILURES: usize = 16;

/// 1.5 × 2⁵². A whole number added to it stands in the sum's low bits.
const INTEGER_IN_LOW_BITS: f64 = (3u64 << 51) as f64;

/// A column that fails in some intervals.
struct Repair {
    column: usize,
    intervals: Vec<usize>,
    exact: Program,
}

pub(super) struct Table {
    voltage: Voltage,
    /// Each column at every interval's start.
    columns: Vec<Vec<f64>>,
    is_trusted: Vec<bool>,
    repairs: Vec<Repair>,
    exact: Program,
}

fn is_dear(node: Node) -> bool {
    match node {
        Node::Unary(operator, _) => !matches!(
            operator,
            Unary::Negate | Unary::Not | Unary::Abs | Unary::Sign | Unary::Heaviside
        ),
        Node::Binary(operator, ..) => {
            matches!(operator, Binary::Divide | Binary::Power | Binary::Atan2 | Binary::Hypot)
        }
        _ => false,
    }
}

impl Table {
    /// Makes `roots` read columns in place of their dear functions of the voltage, if they have any.
    pub fn new(graph: &mut Graph, roots: &mut Vec<NodeId>, voltage: Voltage) -> Option<Self> {
        let mut is_candidate = voltage.sole_dependents(graph);
        let mut holds_dear: Vec<bool> = Vec::new();
        for id in (0..graph.len()).map(NodeId) {
            holds_dear.push(
                is_dear(graph.node(id))
                    || graph.node(id).operands().any(|operand| holds_dear[operand.0]),
            );
            is_candidate[id.0] &= holds_dear[id.0] && !graph.is_step(id);
        }
        // Near its zero, a denominator is all cancellation, and would be all interpolation error.
        let vanishing: Vec<NodeId> =
            singular::fixed_zeros(graph, roots, voltage).iter().map(|zero| zero.factor).collect();
        graph.beneath(&vanishing, |_| false).iter().for_each(|id| is_candidate[id.0] = false);

        let voltages: Vec<f64> =
            (0..=2 * INTERVALS).map(|half| LOWEST + SPACING * half as f64 / 2.0).collect();
        loop {
            let mut chosen = graph.beneath(roots, |id| is_candidate[id.0]);
            chosen.retain(|id| is_candidate[id.0]);
            let exact = Program::new(graph, &chosen, Inputs::Variables);
            let rows = voltage.sweep(&exact, &[], &voltages);
            let failures: Vec<Vec<usize>> =
                rows.iter().map(|values| failing_intervals(values)).collect();
            chosen
                .iter()
                .zip(&failures)
                .for_each(|(id, failures)| is_candidate[id.0] = failures.len() <= MOST_FAILURES);
            if chosen.iter().any(|id| !is_candidate[id.0]) {
                continue;
            }
            let mut is_trusted = vec![true; INTERVALS];
            failures.iter().flatten().for_each(|&interval| is_trusted[interval] = false);
            let repair = |(column, intervals): (usize, Vec<usize>)| {
                let exact = Program::new(graph, &[chosen[column]], Inputs::Variables);
                Repair { column, intervals, exact }
            };
            let repairs = failures
                .into_iter()
                .enumerate()
                .filter(|(_, own)| !own.is_empty())
                .map(repair)
                .collect();
            let column = |values: &Vec<f64>| values.iter().copied().step_by(2).collect();
            *roots = graph.rewrite(roots, |graph, id, _| {
                Some(graph.variable(Variable::Column(
                    chosen.binary_search_by_key(&id.0, |id| id.0).ok()?,
                )))
            });
            return (!chosen.is_empty()).then(|| Self {
                voltage,
                columns: rows.iter().map(column).collect(),
                is_trusted,
                repairs,
                exact,
            });
        }
    }
}

fn failing_intervals(values: &[f64]) -> Vec<usize> {
    let mut sizes: Vec<f64> = values.iter().map(|value| value.abs()).collect();
    let typical = *sizes.select_nth_unstable_by(values.len() * 9 / 10, f64::total_cmp).1;
    let holds = |interval: usize| {
        let [start, middle, end] = [0, 1, 2].map(|half| values[2 * interval + half]);
        (start.midpoint(end) - middle).abs() <= TOLERANCE * middle.abs() + NEGLIGIBLE * typical
            && middle.abs() < 1e30
    };
    (0..INTERVALS).filter(|&interval| !holds(interval)).collect()
}

/// A table in one precision, with one thread's room to read it.
#[derive(Clone)]
pub(super) struct Reader<T> {
    table: Arc<Table>,
    lookup: Lookup<T>,
    pub rows: Vec<Lanes<T>>,
    registers: Registers<f64>,
    exact: Vec<f64>,
}

impl<T: Real> Reader<T> {
    pub fn new(table: &Arc<Table>) -> Self {
        Self {
            table: table.clone(),
            lookup: Lookup::new(&table.columns),
            rows: Lanes::rows(table.columns.len()),
            registers: Registers::fitting(&table.exact),
            exact: vec![0.0; table.columns.len()],
        }
    }

    /// Fills `rows` for the voltages among `states`.
    #[inline(always)]
    pub fn read(&mut self, states: &[Lanes<T>]) {
        let voltages = &states[self.table.voltage.state];
        let (mut intervals, mut shares) = ([0u32; LANES], Lanes::splat(T::ZERO));
        for lane in 0..LANES {
            let place = (voltages[lane].widen() - LOWEST) * (1.0 / SPACING);
            let start = if (0.0..INTERVALS as f64).contains(&place) { place.floor() } else { -1.0 };
            // A cast would saturate, which does not vectorize. Outside, this gives `u32::MAX`.
            intervals[lane] = (start + INTEGER_IN_LOW_BITS).to_bits() as u32;
            shares[lane] = T::of(place - start);
        }
        // Neighbours at rest or on the plateau share an interval, which then needs no gathering.
        let is_uniform =
            intervals.iter().fold(true, |all, &interval| all & (interval == intervals[0]));
        if is_uniform {
            let interval = intervals[0] as usize % INTERVALS;
            for (row, values) in self.rows.iter_mut().zip(&self.table.columns) {
                let [value, next] = [values[interval], values[interval + 1]].map(T::of);
                row.iter_mut()
                    .zip(shares.iter())
                    .for_each(|(slot, &share)| *slot = value + share * (next - value));
            }
        } else {
            self.lookup.read(&intervals, &shares, &mut self.rows);
        }
        for (lane, &interval) in intervals.iter().enumerate() {
            if self.table.is_trusted.get(interval as usize) != Some(&true) {
                self.repair(lane, interval as usize, voltages[lane].widen());
            }
        }
    }

    #[cold]
    fn repair(&mut self, lane: usize, interval: usize, voltage: f64) {
        let Self { table, rows, registers, exact, .. } = self;
        let mut fill = |program: &Program, rows: &mut [Lanes<T>]| {
            program.run_one(0.0, |_| voltage, |_| f64::NAN, registers, exact);
            rows.iter_mut().zip(&*exact).for_each(|(row, &value)| row[lane] = T::of(value));
        };
        if interval >= INTERVALS {
            return fill(&table.exact, rows);
        }
        for repair in table.repairs.iter().filter(|repair| repair.intervals.contains(&interval)) {
            fill(&repair.exact, &mut rows[repair.column..=repair.column]);
        }
    }
}
