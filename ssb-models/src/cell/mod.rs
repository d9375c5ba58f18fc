//! One cell on its own, solved to a tight tolerance.

mod beat;
mod ode;
pub(crate) mod response;
pub(crate) mod solver;

use std::ops::ControlFlow;

use ssb_core::ReactionError;

pub use self::beat::{Beat, Sample};
use self::ode::Driven;
pub(crate) use self::ode::{Blockwise, Dynamics, Formulas};
pub use self::response::Excitability;
use self::solver::{Ode, Solver};
use crate::Description;

const TOLERANCE: f64 = 1e-6;
/// Switches in time are looked for this far apart.
const SCAN: f64 = 0.02;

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
    /// Of the states.
    names: Vec<String>,
    solver: Solver,
    /// The voltage at the end of each step since the last restart.
    trace: Vec<Sample>,
}

impl Cell {
    pub(crate) fn new(
        ode: Box<dyn Ode>,
        clockwork: Option<Clockwork>,
        model: &Description,
    ) -> Self {
        let initial = model.initial();
        let mut cell = Self {
            ode,
            clockwork,
            voltage: model.voltage,
            names: model.states.iter().map(|state| state.name.clone()).collect(),
            solver: Solver::new(&initial, TOLERANCE),
            trace: Vec::new(),
        };
        cell.restart(&initial);
        cell
    }

    /// Goes back to t = 0 with these states, and forgets the trace.
    ///
    /// # Panics
    /// If there is not one value per state.
    pub fn restart(&mut self, states: &[f64]) {
        assert_eq!(states.len(), self.solver.states.len());
        self.solver.restart(states);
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
            self.clockwork.as_mut().filter(|clock| clock.switches.count() > 0)
        {
            let mut read = |time: f64| {
                let mut values = vec![0.0; switches.count()];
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
    ///
    /// # Errors
    /// If the model fails, or needs so many steps that it would take more than a few seconds a beat.
    pub fn advance(&mut self, duration: f64, rate: f64) -> Result<(), ReactionError> {
        for stop in self.stops(self.solver.time + duration) {
            let mut driven = Driven { ode: &mut *self.ode, state: self.voltage, rate };
            let solved = self.solver.advance(&mut driven, stop, |step| {
                self.trace.push(Sample { time: step.time, voltage: step.states[self.voltage] });
                ControlFlow::Continue(())
            });
            solved.map_err(|failure| failure.explain(self.solver.time, &self.names))?;
        }
        Ok(())
    }
}
