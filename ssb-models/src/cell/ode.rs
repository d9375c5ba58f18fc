//! Models as the equations of one cell, which sits at the origin.

use ssb_core::{Cells, Coupling, LANES, Lanes, Rates, Reaction, ReactionError, ScalarField};

use super::solver::{Ode, Point};
use crate::expression::Registers;
use crate::expression::graph::{Graph, NodeId};
use crate::expression::program::{Inputs, Program};
use crate::{Field, Scope};

fn at_origin(field: &Field) -> f64 {
    let mut value = [0.0];
    field.evaluate(0.0, &[[0.0; 3]], &mut value);
    value[0]
}

/// Any formulas of the time and the states.
#[derive(Clone)]
pub(crate) struct Formulas {
    program: Program,
    inputs: Vec<f64>,
    registers: Registers<f64>,
}

impl Formulas {
    pub fn new(graph: &Graph, roots: &[NodeId], scope: &Scope) -> Self {
        let program = Program::new(graph, roots, Inputs::Precomputed);
        let inputs =
            program.inputs.iter().map(|&input| at_origin(&scope.compile(graph, input))).collect();
        Self { registers: Registers::fitting(&program), program, inputs }
    }

    pub fn count(&self) -> usize {
        self.program.output_count()
    }

    pub fn values(&mut self, time: f64, states: &[f64], values: &mut [f64]) {
        self.program.run_one(
            time,
            |state| states[state],
            |input| self.inputs[input],
            &mut self.registers,
            values,
        );
    }
}

/// Rates with their exact Jacobian. Differences would lose a stiff model's small states to rounding.
pub(crate) struct Dynamics {
    rates: Formulas,
    couplings: Vec<Coupling>,
    slopes: Formulas,
    values: Vec<f64>,
}

impl Dynamics {
    pub fn new(graph: &mut Graph, rates: &[NodeId], scope: &Scope) -> Self {
        let (mut couplings, mut slopes) = (Vec::new(), Vec::new());
        for state in 0..rates.len() {
            for (rate, slope) in graph.differentiate(rates, state).into_iter().enumerate() {
                if graph.as_constant(slope) != Some(0.0) {
                    couplings.push(Coupling { rate, state });
                    slopes.push(slope);
                }
            }
        }
        Self {
            rates: Formulas::new(graph, rates, scope),
            values: vec![0.0; couplings.len()],
            couplings,
            slopes: Formulas::new(graph, &slopes, scope),
        }
    }
}

impl Ode for Dynamics {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        self.rates.values(time, states, rates);
        Ok(())
    }

    fn jacobian(&mut self, at: &Point, rows: &mut [Vec<f64>]) -> Result<(), ReactionError> {
        self.slopes.values(at.time, at.states, &mut self.values);
        for (coupling, &value) in self.couplings.iter().zip(&self.values) {
            rows[coupling.rate][coupling.state] = value;
        }
        Ok(())
    }
}

/// A model that only computes blocks.
pub(crate) struct Blockwise {
    reaction: Box<dyn Reaction<f64>>,
    states: Vec<Lanes<f64>>,
    inputs: Vec<Lanes<f64>>,
    rates: Rates<f64>,
}

impl Blockwise {
    pub fn new(reaction: Box<dyn Reaction<f64>>, inputs: &[Field]) -> Self {
        Self {
            states: Lanes::rows(reaction.states()),
            inputs: inputs.iter().map(|input| Lanes::splat(at_origin(input))).collect(),
            rates: Rates::new(reaction.states()),
            reaction,
        }
    }

    fn load(&mut self, states: &[f64]) {
        self.states.iter_mut().zip(states).for_each(|(row, &state)| row.fill(state));
    }

    fn evaluate(&mut self, time: f64) -> Result<(), ReactionError> {
        self.reaction.rates(&Cells::new(time, &self.states, &self.inputs), &mut self.rates)
    }
}

impl Ode for Blockwise {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        self.load(states);
        self.evaluate(time)?;
        rates.iter_mut().zip(&self.rates.rates).for_each(|(rate, row)| *rate = row[0]);
        Ok(())
    }

    /// By differences: the first lane is the cell itself, and each of the others nudges one state.
    fn jacobian(&mut self, at: &Point, rows: &mut [Vec<f64>]) -> Result<(), ReactionError> {
        let nudge = |state: usize| 1e-7 * at.scales[state].max(1e-4);
        for first in (0..rows.len()).step_by(LANES - 1) {
            let nudged = (first..rows.len()).zip(1..LANES);
            self.load(at.states);
            nudged.clone().for_each(|(state, lane)| self.states[state][lane] += nudge(state));
            self.evaluate(at.time)?;
            for (row, rates) in rows.iter_mut().zip(&self.rates.rates) {
                for (state, lane) in nudged.clone() {
                    row[state] = (rates[lane] - rates[0]) / nudge(state);
                }
            }
        }
        Ok(())
    }
}

/// A model with a constant added to one rate.
pub(super) struct Driven<'a> {
    pub ode: &'a mut dyn Ode,
    pub state: usize,
    pub rate: f64,
}

impl Ode for Driven<'_> {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        self.ode.rates(time, states, rates).map(|()| rates[self.state] += self.rate)
    }

    fn jacobian(&mut self, at: &Point, rows: &mut [Vec<f64>]) -> Result<(), ReactionError> {
        self.ode.jacobian(at, rows)
    }
}
