//! A compiled model as a `Reaction`.

use std::sync::Arc;

use ssb_core::{Cells, Coupling, Lanes, Rates, Reaction, ReactionError, Real};

use super::table::{Reader, Table};
use crate::expression::Registers;
use crate::expression::graph::NodeId;
use crate::expression::program::Program;

pub(crate) struct Kernel {
    /// Its outputs are the rates, the gates' decays, and the couplings.
    program: Program,
    states: usize,
    gates: Vec<usize>,
    couplings: Vec<Coupling>,
    table: Option<Arc<Table>>,
    /// Computes the terms that are recorded. Its inputs follow those of `program`.
    pub observer: Option<Program>,
    /// How far each state ranges in a beat, or nothing.
    pub ranges: Vec<f64>,
    pub least_sizes: Vec<f64>,
    pub creeping: Vec<usize>,
    pub may_stiffen: bool,
}

impl Kernel {
    pub(super) fn new(
        program: Program,
        states: usize,
        gates: Vec<usize>,
        couplings: Vec<Coupling>,
        table: Option<Table>,
    ) -> Self {
        Self {
            program,
            states,
            gates,
            couplings,
            table: table.map(Arc::new),
            observer: None,
            ranges: Vec::new(),
            least_sizes: Vec::new(),
            creeping: Vec::new(),
            may_stiffen: true,
        }
    }

    pub fn inputs(&self) -> impl Iterator<Item = NodeId> {
        self.program
            .inputs
            .iter()
            .chain(self.observer.iter().flat_map(|observer| &observer.inputs))
            .copied()
    }

    pub fn reaction<T: Real>(self: &Arc<Self>) -> Box<dyn Reaction<T>> {
        let reader = self.table.as_ref().map(Reader::new);
        Box::new(Compiled {
            kernel: self.clone(),
            registers: Registers::fitting(&self.program),
            reader,
        })
    }
}

#[derive(Clone)]
struct Compiled<T> {
    kernel: Arc<Kernel>,
    registers: Registers<T>,
    reader: Option<Reader<T>>,
}

impl<T: Real> Reaction<T> for Compiled<T> {
    fn states(&self) -> usize {
        self.kernel.states
    }

    fn inputs(&self) -> usize {
        self.kernel.inputs().count()
    }

    fn is_gate(&self, state: usize) -> bool {
        self.kernel.gates.contains(&state)
    }

    fn couplings(&self) -> Vec<Coupling> {
        self.kernel.couplings.clone()
    }

    fn ranges(&self) -> Vec<f64> {
        self.kernel.ranges.clone()
    }

    fn least_sizes(&self) -> Vec<f64> {
        self.kernel.least_sizes.clone()
    }

    fn creeping_states(&self) -> Vec<usize> {
        self.kernel.creeping.clone()
    }

    fn may_stiffen(&self) -> bool {
        self.kernel.may_stiffen
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(self.clone())
    }

    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        if let Some(reader) = &mut self.reader {
            self.registers.simd.run(
                #[inline(always)]
                || reader.read(cells.states),
            );
        }
        let columns = self.reader.as_ref().map_or(&[][..], |reader| &reader.rows);
        let mut gates = self.kernel.gates.iter().peekable();
        let decays = out
            .decays
            .iter_mut()
            .enumerate()
            .filter(|(state, _)| gates.next_if_eq(&state).is_some());
        let mut rows =
            out.rates.iter_mut().chain(decays.map(|(_, row)| row)).chain(&mut out.couplings);
        self.kernel.program.execute(cells, columns, &mut self.registers, &mut rows);
        Ok(())
    }

    fn outputs(&self) -> usize {
        self.kernel.observer.as_ref().map_or(0, Program::output_count)
    }

    fn observe(&mut self, cells: &Cells<T>, values: &mut [Lanes<T>]) -> Result<(), ReactionError> {
        if let Some(observer) = &self.kernel.observer {
            let inputs = &cells.inputs[self.kernel.program.inputs.len()..];
            observer.run(
                &Cells::new(cells.time, cells.states, inputs),
                &mut self.registers,
                values,
            );
        }
        Ok(())
    }
}
