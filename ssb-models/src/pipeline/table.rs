//! Tables of what depends on the voltage alone.
//!
//! Each interval's interpolation is checked at its middle, where it errs most. Voltages in an interval
//! that fails, such as one with a jump, and those outside the table, are evaluated exactly.

use std::sync::Arc;

use ssb_core::{LANES, Lanes, Real};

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

/// Columns that are stored together, so that a cell reads one cache line for them all.
const GROUP: usize = 4;

/// For one interval and each column of a group, the value at its start and the rise across it.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Entry<T> {
    values: [T; GROUP],
    rises: [T; GROUP],
}

pub(super) struct Table {
    voltage: Voltage,
    /// Each column at every interval's start.
    columns: Vec<Vec<f64>>,
    is_trusted: Vec<bool>,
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
    groups: Arc<[Entry<T>]>,
    pub rows: Vec<Lanes<T>>,
    by_cell: Box<[[T; GROUP]; LANES]>,
    registers: Registers<f64>,
    exact: Vec<f64>,
}

impl<T: Real> Reader<T> {
    pub fn new(table: &Arc<Table>) -> Self {
        let entry = |columns: &[Vec<f64>], interval: usize| {
            let part = |read: fn(&[f64]) -> f64| {
                std::array::from_fn(|column| {
                    T::of(columns.get(column).map_or(0.0, |values| read(&values[interval..])))
                })
            };
            Entry { values: part(|ends| ends[0]), rises: part(|ends| ends[1] - ends[0]) }
        };
        Self {
            table: table.clone(),
            groups: table
                .columns
                .chunks(GROUP)
                .flat_map(|columns| (0..INTERVALS).map(move |interval| entry(columns, interval)))
                .collect(),
            rows: Lanes::rows(table.columns.len().next_multiple_of(GROUP)),
            by_cell: Box::new([[T::ZERO; GROUP]; LANES]),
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
        for (rows, entries) in self
            .rows
            .as_chunks_mut::<GROUP>()
            .0
            .iter_mut()
            .zip(self.groups.as_chunks::<INTERVALS>().0)
        {
            if is_uniform {
                let Entry { values, rises } = entries[intervals[0] as usize % INTERVALS];
                for ((row, value), rise) in rows.iter_mut().zip(values).zip(rises) {
                    row.iter_mut()
                        .zip(shares.iter())
                        .for_each(|(slot, &share)| *slot = value + share * rise);
                }
            } else {
                gather(rows, entries, &intervals, &shares, &mut self.by_cell);
            }
        }
        for lane in (0..LANES)
            .filter(|&lane| self.table.is_trusted.get(intervals[lane] as usize) != Some(&true))
        {
            self.table.exact.run_one(
                0.0,
                |_| voltages[lane].widen(),
                |_| f64::NAN,
                &mut self.registers,
                &mut self.exact,
            );
            self.rows
                .iter_mut()
                .zip(&self.exact)
                .for_each(|(row, &value)| row[lane] = T::of(value));
        }
    }
}

/// Interpolates a cell's columns as one vector, and then sorts them into rows.
#[inline(always)]
fn gather<T: Real>(
    rows: &mut [Lanes<T>; GROUP],
    entries: &[Entry<T>; INTERVALS],
    intervals: &[u32; LANES],
    shares: &Lanes<T>,
    by_cell: &mut [[T; GROUP]; LANES],
) {
    for lane in 0..LANES {
        let Entry { values, rises } = entries[intervals[lane] as usize % INTERVALS];
        let share = shares[lane];
        by_cell[lane] = std::array::from_fn(|column| values[column] + share * rises[column]);
        // Keeps the compiler from vectorizing across cells, with gathers that are slower.
        std::hint::black_box(());
    }
    for (lane, cell) in by_cell.iter().enumerate() {
        for (row, &value) in rows.iter_mut().zip(cell) {
            row[lane] = value;
        }
    }
}
