//! Compartments, surfaces, drift and phase separation. This term takes all of the equation.

use std::mem::{replace, take};
use std::ops::Range;
use std::time::Instant;

use ndarray::Array2;

use super::draft::{Built, Draft};
use super::term::{Apart, Fields, Join, Step, Term};
use super::work::Work;
use crate::coupled::drift::Drift;
use crate::coupled::interface::Interface;
use crate::coupled::member::Mobility;
use crate::coupled::phases::CahnHilliard;
use crate::coupled::step::{Reactions, Stepper};
use crate::coupled::system::{Compartment, System};
use crate::error::require;
use crate::problem::definition::Coupled;
use crate::react::Reactor;
use crate::react::task::{InStep, Task};
use crate::{Error, Problem, Real, Scheme};

/// That of the linear solves, where steps do not adapt.
const ACCURACY: f64 = 3e-3;
/// The parts of a step that may fail, where steps adapt and where they do not.
const MOST_FAILURES: [u64; 2] = [3, 10_000];

#[doc(hidden)]
impl<T: Real> Problem<T> {
    /// Has all of its equation take implicit steps together. The methods below do so too.
    pub fn couple(&mut self) {
        self.coupled.get_or_insert_with(Coupled::new);
    }

    fn coupled_mut(&mut self) -> &mut Coupled<T> {
        self.coupled.get_or_insert_with(Coupled::new)
    }

    /// Lets a state drift.
    pub fn add_drift(&mut self, state: usize, drift: Drift) {
        self.coupled_mut().drifts.push((state, drift));
    }

    /// Lets a state separate into phases.
    pub fn set_phases(&mut self, state: usize, phases: CahnHilliard) {
        self.coupled_mut().phases.push((state, phases));
    }

    /// Adds the states of other cells of the same grid, which may be those of a surface. They and their walls are
    /// numbered on from those so far.
    pub fn add_compartment(&mut self, compartment: Self) {
        self.coupled_mut().compartments.push(compartment);
    }

    /// Lets states react on a surface.
    pub fn add_interface(&mut self, interface: Interface) {
        self.coupled_mut().interfaces.push(interface);
    }

    /// Takes how its own states move. Its walls get the next places in `is_metered`.
    fn take_compartment(&mut self, is_metered: &mut Vec<bool>) -> Compartment {
        let mobility = |diffusion| Mobility { diffusion, ..Mobility::default() };
        let mut states: Vec<Mobility> =
            take(&mut self.transports).into_iter().map(mobility).collect();
        for wall in take(&mut self.walls) {
            is_metered.push(wall.is_metered);
            states[wall.state].walls.push(wall.numbered(is_metered.len() - 1));
        }
        if let Some(Coupled { drifts, phases, .. }) = &mut self.coupled {
            drifts.drain(..).for_each(|(state, drift)| states[state].drifts.push(drift));
            phases.drain(..).for_each(|(state, phases)| states[state].phases = Some(phases));
        }
        Compartment { domain: self.domain.clone(), states }
    }
}

struct CoupledSteps<T: Real> {
    stepper: Stepper,
    /// Those of the compartments.
    reactors: Vec<Reactor<T>>,
    /// For the problem's own states and for each compartment's, in the reactors' precision.
    room: Vec<Array2<T>>,
    most_failures: u64,
}

pub(super) fn build<T: Real>(draft: &mut Draft<T>) -> Built<T> {
    let Draft { problem, fields, threads, .. } = draft;
    let Some(coupled) = &mut problem.coupled else { return Ok(None) };
    let (others, interfaces, accuracy) =
        (take(&mut coupled.compartments), take(&mut coupled.interfaces), coupled.accuracy);
    require!(
        problem.domain.is_sharp()
            && problem.domain.ranks().is_alone()
            && problem.requests.is_empty(),
        "coupled steps are asked for without cut cells, on several ranks or with another term"
    )?;
    (0..problem.transports.len())
        .filter(|&state| problem.diffuses(state))
        .for_each(|state| draft.schemes[state] = Some(Scheme::Compact));
    draft.has_reactions = true;
    let (mut is_metered, mut reactors) = (Vec::new(), Vec::new());
    let mut compartments = vec![problem.take_compartment(&mut is_metered)];
    for mut other in others {
        compartments.push(other.take_compartment(&mut is_metered));
        let inputs = replace(&mut other.inputs, Array2::zeros((0, 0)));
        reactors.push(Reactor::new(
            other.domain.clone(),
            &*other.reaction,
            &[],
            inputs,
            Vec::new(),
            threads.count(),
        ));
        fields.apart.push(Apart { domain: other.domain, states: other.states });
    }
    let cells = compartments.iter().map(|it| it.domain.active_cells()).collect();
    let states = fields.arrays().map(|states| states.mapv(T::widen)).collect();
    fields.flows.resize(is_metered.len(), Default::default());
    let system = System::new(compartments, interfaces, threads)?;
    let mut stepper = Stepper::new(system, states, cells, is_metered, accuracy.unwrap_or(ACCURACY));
    stepper.read_flows(&mut fields.flows)?;
    let (room, most_failures) =
        (fields.arrays().cloned().collect(), MOST_FAILURES[usize::from(accuracy.is_none())]);
    Ok(Some(Box::new(CoupledSteps { stepper, reactors, room, most_failures })))
}

/// The reactors of all compartments, for one step.
struct Reactors<'a, T: Real> {
    own: &'a mut Reactor<T>,
    others: &'a mut [Reactor<T>],
    room: &'a mut [Array2<T>],
    work: &'a mut Work,
}

impl<T: Real> Reactors<'_, T> {
    /// Has `job` work on each reactor, with its number and its `states` in its own precision.
    fn each(
        &mut self,
        states: &[Array2<f64>],
        mut job: impl FnMut(&mut Reactor<T>, usize, &mut Array2<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (reactors, mut first) = ([&mut *self.own].into_iter().chain(&mut *self.others), 0);
        for (number, (reactor, room)) in reactors.zip(&mut *self.room).enumerate() {
            room.zip_mut_with(&states[number], |slot, &value| *slot = T::of(value));
            let outcome = self.work.reacting(reactor, |reactor| job(reactor, number, room));
            outcome.map_err(|error| error.of_states_from(first))?;
            first += room.nrows();
        }
        Ok(())
    }
}

impl<T: Real> Reactions for Reactors<'_, T> {
    fn add_rates(
        &mut self,
        states: &[Array2<f64>],
        time: f64,
        during: &Range<f64>,
        rates: &mut [Array2<f64>],
    ) -> Result<(), Error> {
        let task = Task::Rates { step_start: during.start, step: during.end - during.start };
        self.each(states, |reactor, number, states| {
            reactor.react(states, time, task)?;
            rates[number].zip_mut_with(states, |rate, term| *rate += term.widen());
            Ok(())
        })
    }

    fn damp(
        &mut self,
        states: &[Array2<f64>],
        time: f64,
        weight: f64,
        changes: &mut [Array2<f64>],
    ) -> Result<(), Error> {
        self.each(states, |reactor, number, states| {
            reactor.damp(states, time, weight, &mut changes[number])
        })
    }
}

impl<T: Real> Term<T> for CoupledSteps<T> {
    fn join(&mut self, fields: &mut Fields<T>, join: Join) -> Result<(), Error> {
        let Fields { states, reactor, work, .. } = fields;
        match join.in_step {
            InStep::Start => Ok(()),
            _ => work.reacting(reactor, |reactor| reactor.react(states, join.time, Task::Measure)),
        }
    }

    fn advance(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        let (clock, reacting) = (Instant::now(), fields.work.reaction_time);
        for (copy, states) in self.stepper.states.iter_mut().zip(fields.arrays()) {
            copy.zip_mut_with(states, |slot, value| *slot = value.widen());
        }
        let Fields { reactor, flows, work, .. } = fields;
        let mut reactors =
            Reactors { own: reactor, others: &mut self.reactors, room: &mut self.room, work };
        let outcome =
            self.stepper.advance(&mut reactors, step.times.clone(), flows, self.most_failures);
        work.iterations += self.stepper.take_rounds();
        work.diffusion_time += clock.elapsed().saturating_sub(work.reaction_time - reacting);
        work.split_steps += outcome?;
        for (states, copy) in fields.arrays_mut().zip(&self.stepper.states) {
            states.zip_mut_with(copy, |slot, &value| *slot = T::of(value));
        }
        Ok(())
    }

    fn may_suspend(&self) -> bool {
        false
    }

    fn may_repeat(&self) -> bool {
        true
    }
}
