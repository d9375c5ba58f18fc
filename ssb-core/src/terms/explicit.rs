//! The paper's schemes, which step the reactions together with a part of diffusion.
//!
//! The scheme's exact part, if it has one, takes the half steps at the joins.

use ndarray::Array2;

use super::draft::{Built, Draft};
use super::term::{Fields, Join, Step, Term};
use crate::compute::rows::{add_product, row, update_row};
use crate::diffusion::groups::Schemes;
use crate::diffusion::scheme::{Integrator, StepSize};
use crate::react::task::{InStep, Task};
use crate::{Error, Real};

struct Explicit<T: Real> {
    schemes: Schemes<T>,
    is_midpoint: bool,
    /// The states in the middle of a step.
    middle: Array2<T>,
    rates: Array2<T>,
    cells: usize,
}

pub(super) fn build<T: Real>(draft: &mut Draft<T>) -> Built<T> {
    if !draft.general_scheme.is_explicit() {
        return Ok(None);
    }
    draft.has_reactions = true;
    Ok(Some(Box::new(Explicit {
        schemes: draft.take_diffusion()?,
        is_midpoint: draft.general_scheme.properties().integrator == Integrator::StrangMidpoint,
        middle: draft.fields.states.clone(),
        rates: draft.fields.states.clone(),
        cells: draft.problem.domain.active_cells(),
    })))
}

/// Adds `duration · rates` to the first `cells` of `states`.
fn move_on<T: Real>(states: &mut Array2<T>, rates: &Array2<T>, duration: f64, cells: usize) {
    for state in 0..states.nrows() {
        update_row(states, state, cells, |values| {
            add_product(values, T::of(duration), row(rates, state), None)
        });
    }
}

impl<T: Real> Term<T> for Explicit<T> {
    fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.schemes.iter_mut().map(|scheme| scheme.prepare(step)).sum()
    }

    fn join(&mut self, fields: &mut Fields<T>, join: Join) -> Result<(), Error> {
        let Fields { states, reactor, flows, work, .. } = fields;
        for scheme in self.schemes.iter_mut().filter(|_| self.is_midpoint) {
            work.transforming(|| match join.in_step {
                InStep::Middle => scheme.diffuse(states, flows),
                _ => scheme.diffuse_half(states),
            });
        }
        if join.in_step == InStep::Start {
            return Ok(());
        }
        // Between steps the Laplacian is half a step ahead, which is little at the paper's steps.
        work.reacting(reactor, |reactor| reactor.react(states, join.time, Task::Measure))
    }

    fn advance(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        let Fields { states, reactor, work, .. } = fields;
        let Self { schemes, is_midpoint, middle, rates, cells } = self;
        let task = Task::Rates { step_start: step.times.start, step: step.length };
        let mut evaluate = |states: &Array2<T>, rates: &mut Array2<T>, time: f64| {
            rates.assign(states);
            work.reacting(reactor, |reactor| reactor.react(rates, time, task))?;
            work.transforming(|| {
                schemes.iter_mut().map(|scheme| scheme.add_rates(states, rates)).sum()
            });
            Ok::<(), Error>(())
        };
        evaluate(states, rates, step.times.start)?;
        if *is_midpoint {
            middle.assign(states);
            move_on(middle, rates, step.length / 2.0, *cells);
            evaluate(middle, rates, step.middle())?;
        }
        move_on(states, rates, step.length, *cells);
        Ok(())
    }

    fn may_suspend(&self) -> bool {
        false
    }

    fn stages(&self) -> usize {
        self.schemes.len().min(1)
    }

    fn transform_lengths(&self) -> Vec<usize> {
        self.schemes.iter().map(|scheme| scheme.transform_lengths()).max().unwrap_or_default()
    }
}
