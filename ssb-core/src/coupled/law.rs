//! Formulas of the states, with their derivatives.

use ndarray::Array2;
use rayon::prelude::*;

use crate::compute::rows::row;
use crate::compute::threads::PerThread;
use crate::elliptic::k_cycle::each;
use crate::{Cells, Coupling, LANES, Lanes, Rates, Reaction};

const BLOCKS_PER_TASK: usize = 16;

/// Some formulas, as the first rates of a reaction. Its further states are those that they read.
pub struct Law {
    /// Its couplings are the derivatives.
    pub reaction: Box<dyn Reaction<f64>>,
    /// Those that it reads.
    pub states: Vec<usize>,
    /// Each of the reaction's inputs, in every place.
    pub inputs: Vec<Vec<f64>>,
    /// Whether it changes while the states do not.
    pub depends_on_time: bool,
}

impl Law {
    pub(super) fn formulas(&self) -> usize {
        self.reaction.states() - self.states.len()
    }

    /// The derivatives that are not zero: of which formula, and by which of the states that it reads.
    pub(super) fn slopes(&self) -> Vec<Coupling> {
        let read = |Coupling { rate, state }| Coupling { rate, state: state - self.formulas() };
        self.reaction.couplings().into_iter().map(read).collect()
    }
}

/// Room to evaluate a law in one block of places.
pub(super) struct Block {
    reaction: Box<dyn Reaction<f64>>,
    formulas: usize,
    rows: Vec<Lanes<f64>>,
    inputs: Vec<Lanes<f64>>,
    results: Rates<f64>,
}

impl Block {
    pub fn new(law: &Law) -> Self {
        let mut results = Rates::new(law.reaction.states());
        results.couplings = Lanes::rows(law.reaction.couplings().len());
        Self {
            reaction: law.reaction.fork(),
            formulas: law.formulas(),
            rows: Lanes::rows(law.reaction.states()),
            inputs: Lanes::rows(law.inputs.len()),
            results,
        }
    }

    /// One row for each state that it reads.
    pub fn states(&mut self) -> &mut [Lanes<f64>] {
        &mut self.rows[self.formulas..]
    }

    /// Takes the `inputs` of the places from `first` on.
    pub fn move_to(&mut self, inputs: &[Vec<f64>], first: usize) {
        for (lanes, values) in self.inputs.iter_mut().zip(inputs) {
            let count = LANES.min(values.len() - first);
            lanes[..count].copy_from_slice(&values[first..][..count]);
        }
    }

    /// Returns the formulas' values, and the slopes. A law that fails is NaN, which a step reports with its place.
    pub fn evaluate(&mut self, time: f64) -> [&[Lanes<f64>]; 2] {
        let cells = Cells::new(time, &self.rows, &self.inputs);
        if self.reaction.rates(&cells, &mut self.results).is_err() {
            self.results.rates.fill(Lanes::splat(f64::NAN));
        }
        [&self.results.rates[..self.formulas], &self.results.couplings]
    }
}

/// A law's values in all cells of a compartment.
pub(super) struct Evaluated {
    reads: Vec<usize>,
    inputs: Vec<Vec<f64>>,
    pub depends_on_time: bool,
    formulas: usize,
    /// By the compartment's states.
    slopes: Vec<Coupling>,
    blocks: PerThread<Block>,
    /// For each block of cells, its formulas and then its slopes.
    rows: Vec<Lanes<f64>>,
    stride: usize,
    is_current: bool,
}

impl Evaluated {
    pub fn new(law: Law, cells: usize, threads: usize) -> Self {
        let by_state = |Coupling { rate, state }| Coupling { rate, state: law.states[state] };
        let slopes: Vec<Coupling> = law.slopes().into_iter().map(by_state).collect();
        let stride = law.formulas() + slopes.len();
        Self {
            formulas: law.formulas(),
            blocks: PerThread::new(threads, || Block::new(&law)),
            rows: Lanes::rows(stride * cells.div_ceil(LANES)),
            reads: law.states,
            inputs: law.inputs,
            depends_on_time: law.depends_on_time,
            slopes,
            stride,
            is_current: false,
        }
    }

    pub fn reads(&self) -> &[usize] {
        &self.reads
    }

    /// Returns whether its values may have changed.
    pub fn update(&mut self, time: f64, states: &Array2<f64>) -> bool {
        let is_fixed = self.reads.is_empty() && !self.depends_on_time;
        if std::mem::replace(&mut self.is_current, is_fixed) {
            return false;
        }
        let blocks = self.rows.par_chunks_mut(self.stride).enumerate();
        blocks.with_min_len(BLOCKS_PER_TASK).for_each(|(index, rows)| {
            let block = &mut *self.blocks.mine();
            block.move_to(&self.inputs, index * LANES);
            for (lanes, &state) in block.states().iter_mut().zip(&self.reads) {
                lanes.copy_from_slice(&row(states, state)[index * LANES..][..LANES]);
            }
            let [values, slopes] = block.evaluate(time);
            rows[..self.formulas].copy_from_slice(values);
            rows[self.formulas..].copy_from_slice(slopes);
        });
        true
    }

    #[inline(always)]
    pub fn value(&self, formula: usize, cell: usize) -> f64 {
        self.rows[cell / LANES * self.stride + formula][cell % LANES]
    }

    /// Writes by how much a formula changes in each cell, for the `changes` of each state that has any. Those have one
    /// value for each cell, or one for all.
    pub fn write_response<'a>(
        &self,
        formula: usize,
        response: &mut [f64],
        changes: impl Fn(usize) -> Option<&'a [f64]>,
    ) {
        response.fill(0.0);
        for (row, slope) in (self.formulas..).zip(&self.slopes).filter(|(_, it)| it.rate == formula)
        {
            let Some(changes) = changes(slope.state) else { continue };
            each(response, |cell, sum| {
                *sum += self.value(row, cell) * changes[cell.min(changes.len() - 1)]
            });
        }
    }

    /// Its derivative by one state.
    pub fn slope(&self, formula: usize, cell: usize, state: usize) -> f64 {
        let found =
            self.slopes.iter().position(|&slope| slope == Coupling { rate: formula, state });
        found.map_or(0.0, |place| self.value(self.formulas + place, cell))
    }
}

/// A change in the states of one compartment, as part of a solver's vector.
#[derive(Clone, Copy)]
pub(super) struct Changes<'a> {
    pub vector: &'a [f64],
    /// Where each state starts in it. The others do not change.
    pub starts: &'a [Option<usize>],
}

impl<'a> Changes<'a> {
    /// They begin with those of its cells.
    pub fn of(self, state: usize) -> Option<&'a [f64]> {
        Some(&self.vector[self.starts[state]?..])
    }
}
