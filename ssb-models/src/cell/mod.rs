//! One cell on its own, solved to a tight tolerance.

mod beat;
pub(crate) mod solver;

use ssb_core::{Cells, Lanes, Rates, Reaction, ReactionError, ScalarField};

pub use self::beat::{Beat, Sample};
use self::solver::{Ode, Solver};
use crate::expression::Registers;
use crate::expression::graph::{Graph, NodeId};
use crate::expression::program::{Inputs, Program};
use crate::{Field, Scope};

const TOLERANCE: f64 = 1e-6;
/// Switches in time are looked for this far apart.
const SCAN: f64 = 0.02;

/// Formulas of one cell, which sits at the origin.
#[derive(Clone)]
pub(crate) struct Formulas {
    program: Program,
    inputs: Vec<f64>,
    registers: Registers<f64>,
}

fn at_origin(field: &Field) -> f64 {
    let mut value = [0.0];
    field.evaluate(0.0, &[[0.0; 3]], &mut value);
    value[0]
}

impl Formulas {
    pub fn new(graph: &Graph, roots: &[NodeId], scope: &Scope) -> Self {
        let program = Program::new(graph, roots, Inputs::Precomputed);
        let inputs = program
            .inputs
            .iter()
            .map(|&input| at_origin(&Field::new(graph, input, scope)))
            .collect();
        Self { registers: Registers::fitting(&program), program, inputs }
    }

    fn values(&mut self, time: f64, states: &[f64], values: &mut [f64]) {
        self.program.run_one(
            time,
            |state| states[state],
            |input| self.inputs[input],
            &mut self.registers,
            values,
        );
    }
}

impl Ode for Formulas {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        self.values(time, states, rates);
        Ok(())
    }
}

/// A model that only computes blocks.
struct Blockwise {
    reaction: Box<dyn Reaction<f64>>,
    inputs: Vec<Lanes<f64>>,
    rates: Rates<f64>,
}

impl Ode for Blockwise {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        let rows: Vec<Lanes<f64>> = states.iter().map(|&state| Lanes::splat(state)).collect();
        self.reaction.rates(&Cells::new(time, &rows, &self.inputs), &mut self.rates)?;
        rates.iter_mut().zip(&self.rates.rates).for_each(|(rate, row)| *rate = row[0]);
        Ok(())
    }
}

/// A model with a constant added to one rate.
struct Driven<'a> {
    ode: &'a mut dyn Ode,
    state: usize,
    rate: f64,
}

impl Ode for Driven<'_> {
    fn rates(&mut self, time: f64, states: &[f64], rates: &mut [f64]) -> Result<(), ReactionError> {
        self.ode.rates(time, states, rates).map(|()| rates[self.state] += self.rate)
    }
}

/// What depends on time in a model: its own stimulus, and the conditions that switch.
pub(crate) struct Clockwork {
    pub stimulus: Option<Formulas>,
    pub switches: Formulas,
}

/// One cell of a model, from [`Model::cell`](crate::Model::cell).
pub struct Cell {
    ode: Box<dyn Ode>,
    clockwork: Option<Clockwork>,
    voltage: usize,
    solver: Solver,
    /// The voltage at the end of each step since the last restart.
    trace: Vec<Sample>,
}

impl Cell {
    pub(crate) fn new(
        ode: Box<dyn Ode>,
        clockwork: Option<Clockwork>,
        initial: &[f64],
        voltage: usize,
    ) -> Self {
        let mut cell = Self {
            ode,
            clockwork,
            voltage,
            solver: Solver::new(initial, TOLERANCE),
            trace: Vec::new(),
        };
        cell.restart(initial);
        cell
    }

    pub(crate) fn of_blocks(
        reaction: Box<dyn Reaction<f64>>,
        inputs: &[Field],
        initial: &[f64],
        voltage: usize,
    ) -> Self {
        let inputs = inputs.iter().map(|input| Lanes::splat(at_origin(input))).collect();
        Self::new(
            Box::new(Blockwise { reaction, inputs, rates: Rates::new(initial.len()) }),
            None,
            initial,
            voltage,
        )
    }

    /// Goes back to t = 0 with these states, and forgets the trace.
    ///
    /// # Panics
    /// If there is not one value per state.
    pub fn restart(&mut self, states: &[f64]) {
        assert_eq!(states.len(), self.solver.states.len());
        self.solver = Solver::new(states, TOLERANCE);
        self.trace = vec![Sample { time: 0.0, voltage: states[self.voltage] }];
    }

    /// The states now.
    pub fn states(&self) -> &[f64] {
        &self.solver.states
    }

    /// The voltage at the end of each step.
    pub fn trace(&self) -> &[Sample] {
        &self.trace
    }

    /// The times from now to `end` at which a condition on time switches, and then `end`.
    fn stops(&mut self, end: f64) -> Vec<f64> {
        let mut stops = Vec::new();
        if let Some(Clockwork { switches, .. }) =
            self.clockwork.as_mut().filter(|clock| clock.switches.program.output_count() > 0)
        {
            let mut read = |time: f64| {
                let mut values = vec![0.0; switches.program.output_count()];
                switches.values(time, &[], &mut values);
                values.into_iter().map(f64::to_bits).collect::<Vec<u64>>()
            };
            let (mut low, mut setting) = (self.solver.time, read(self.solver.time + 1e-8));
            while low < end {
                let mut high = (low + SCAN).min(end);
                if read(high) != setting {
                    while high - low > 1e-9 * high.max(1.0) / 64.0 {
                        let middle = low.midpoint(high);
                        *(if read(middle) == setting { &mut low } else { &mut high }) = middle;
                    }
                    stops.push(high);
                    high += 1e-8;
                    setting = read(high);
                }
                low = high;
            }
        }
        stops.push(end);
        stops
    }

    /// When the model's own stimulus first acts, if it does so between now and `end`.
    pub fn own_stimulus_start(&mut self, end: f64) -> Option<f64> {
        self.clockwork.as_ref()?.stimulus.as_ref()?;
        let stops = self.stops(end);
        let stimulus = self.clockwork.as_mut()?.stimulus.as_mut()?;
        let starts = std::iter::once(self.solver.time).chain(stops.iter().copied());
        let is_on = |&(start, stop): &(f64, &f64)| {
            let mut value = [0.0];
            stimulus.values(start.midpoint(*stop), &self.solver.states, &mut value);
            value[0] != 0.0
        };
        starts.zip(&stops).find(is_on).map(|(start, _)| start)
    }

    /// Advances by `duration`, with `rate` added to the voltage's.
    pub fn advance(&mut self, duration: f64, rate: f64) -> Result<(), ReactionError> {
        for stop in self.stops(self.solver.time + duration) {
            let mut driven = Driven { ode: &mut *self.ode, state: self.voltage, rate };
            self.solver.advance(&mut driven, stop, |step| {
                self.trace.push(Sample { time: step.time, voltage: step.states[self.voltage] })
            })?;
        }
        Ok(())
    }
}
