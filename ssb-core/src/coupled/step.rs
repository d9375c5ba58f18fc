//! A step of [ROS2](crate::ros2), which is taken again in parts if it breaks what the equations keep.

use std::ops::Range;

use ndarray::Array2;

use super::member::Address;
use super::solve::{Solver, Stage};
use super::system::System;
use crate::compute::rows::{row, row_mut, update_row};
use crate::elliptic::k_cycle::each;
use crate::ros2::{GAMMA, MARGIN, meter};
use crate::{Error, Flow, Real};

/// A state counts as never negative while it dips by less than this share of its largest value. A deficit under this
/// share of its content is filled without asking for its cause.
const DIP: f64 = 1e-7;
/// A step that leaves a larger share below zero is too long.
const MOST_DEFICIT: f64 = 0.01;

/// The reactions in the cells of all compartments. Each slice has an array for each.
pub(crate) trait Reactions {
    /// With the stimuli's mean `during` a step.
    fn add_rates(
        &mut self,
        states: &[Array2<f64>],
        time: f64,
        during: &Range<f64>,
        rates: &mut [Array2<f64>],
    ) -> Result<(), Error>;

    /// Replaces `changes` by (1 − weight·J)⁻¹ times them.
    fn damp(
        &mut self,
        states: &[Array2<f64>],
        time: f64,
        weight: f64,
        changes: &mut [Array2<f64>],
    ) -> Result<(), Error>;
}

pub(crate) struct Stepper {
    system: System,
    solver: Solver,
    /// For each compartment, its active cells.
    cells: Vec<usize>,
    /// The states of each, which a step advances.
    pub states: Vec<Array2<f64>>,
    start: Vec<Array2<f64>>,
    stages: [Vec<Array2<f64>>; 2],
    /// As [`meter`] takes them.
    samples: [Vec<Flow>; 4],
    is_metered: Vec<bool>,
    /// For each member, whether its energy has to fall in this step.
    are_closed: Vec<bool>,
}

fn clear(arrays: &mut [Array2<f64>]) {
    arrays.iter_mut().for_each(|array| array.fill(0.0));
}

fn assign(arrays: &mut [Array2<f64>], from: &[Array2<f64>]) {
    arrays.iter_mut().zip(from).for_each(|(array, from)| array.assign(from));
}

impl Stepper {
    /// `is_metered` has an entry for each wall. Solves leave this share, `accuracy`, as their error.
    pub fn new(
        system: System,
        states: Vec<Array2<f64>>,
        cells: Vec<usize>,
        is_metered: Vec<bool>,
        accuracy: f64,
    ) -> Self {
        Self {
            solver: Solver::new(&system, accuracy),
            are_closed: vec![false; system.members.len()],
            start: states.clone(),
            stages: [states.clone(), states.clone()],
            samples: [(); 4].map(|()| vec![Flow::default(); is_metered.len()]),
            system,
            cells,
            states,
            is_metered,
        }
    }

    /// Writes what passes the walls at t = 0.
    pub fn read_flows(&mut self, flows: &mut [Flow]) -> Result<(), Error> {
        self.system.evaluate(0.0, &self.states)?;
        self.system.read_flows(&self.states, flows);
        Ok(())
    }

    /// The rounds of GMRES since the last call.
    pub fn take_rounds(&mut self) -> u64 {
        std::mem::take(&mut self.solver.rounds)
    }

    /// Returns how many parts have failed on the way. One more than `most_failures` is an error.
    pub fn advance(
        &mut self,
        reactions: &mut dyn Reactions,
        times: Range<f64>,
        flows: &mut [Flow],
        most_failures: u64,
    ) -> Result<u64, Error> {
        let at = |share: f64| times.start + share * (times.end - times.start);
        let (mut done, mut share, mut failures) = (0.0, 1.0, 0);
        flows.iter_mut().for_each(|flow| flow.rate = 0.0);
        while done < 1.0 {
            assign(&mut self.start, &self.states);
            match self.attempt(reactions, at(done)..at(done + share)) {
                Ok(()) => {
                    for (wall, flow) in flows.iter_mut().enumerate() {
                        let rate = if self.is_metered[wall] {
                            meter(&self.samples, wall)
                        } else {
                            f64::NAN
                        };
                        flow.rate += share * rate;
                        flow.total += (at(done + share) - at(done)) * rate;
                    }
                    done += share;
                    share *= if done % (2.0 * share) == 0.0 { 2.0 } else { 1.0 };
                }
                Err(error) if failures == most_failures || share < 1e-12 => return Err(error),
                Err(_) => {
                    assign(&mut self.states, &self.start);
                    (share, failures) = (share / 2.0, failures + 1);
                }
            }
        }
        Ok(failures)
    }

    fn attempt(&mut self, reactions: &mut dyn Reactions, during: Range<f64>) -> Result<(), Error> {
        let length = during.end - during.start;
        let at = |share: f64| during.start + share * length;
        let Self { system, states, stages: [first, second], samples, are_closed, .. } = self;
        clear(first);
        clear(second);
        // Later rates stand for the change of F with time.
        reactions.add_rates(states, at(GAMMA), &during, first)?;
        reactions.add_rates(states, at(MARGIN), &during, second)?;
        for (member, is_closed) in system.members.iter().zip(are_closed) {
            let Address { compartment, state, .. } = member.address;
            let is_inert = |rates: &[Array2<f64>]| {
                row(&rates[compartment], state).iter().all(|&rate| rate == 0.0)
            };
            *is_closed =
                member.phases.is_some() && !member.is_driven && is_inert(first) && is_inert(second);
        }
        system.evaluate(at(MARGIN), states)?;
        system.add_rates(second);
        system.read_flows(states, &mut samples[0]);
        if system.depends_on_time() {
            system.evaluate(at(GAMMA), states)?;
        }
        system.add_rates(first);
        first.iter_mut().for_each(|rates| *rates *= length);
        self.take_stage(reactions, at(MARGIN), GAMMA * length, Stage::First)?;

        let (Self { system, states, stages: [first, second], samples, .. }, end) =
            (&mut *self, at(1.0 - MARGIN));
        reactions.add_rates(states, end, &during, second)?;
        system.evaluate(end, states)?;
        system.add_rates(second);
        system.read_flows(states, &mut samples[1]);
        for (rates, changes) in second.iter_mut().zip(&*first) {
            rates.zip_mut_with(changes, |rate, change| *rate = *rate * length / 2.0 - change);
        }
        self.take_stage(reactions, end, GAMMA * length, Stage::Last)?;
        (0..self.system.members.len()).try_for_each(|member| match self.are_closed[member] {
            true => self.require_falling_energy(member, end),
            false => self.keep_positive(member, reactions, &during),
        })
    }

    /// Applies M to the stage's change, and adds that to the states.
    fn take_stage(
        &mut self,
        reactions: &mut dyn Reactions,
        time: f64,
        weight: f64,
        stage: Stage,
    ) -> Result<(), Error> {
        let Self { system, solver, states, stages: [first, second], samples, .. } = self;
        let (changes, spare) =
            if stage == Stage::First { (first, second) } else { (second, first) };
        reactions.damp(states, time, weight, changes)?;
        if !solver.solve(system, states, weight, changes, stage) {
            return Err(Error::Stalled { cause: "its linear system is not solved", time });
        }
        if stage == Stage::Last {
            if !self.is_metered.is_empty() {
                clear(spare);
                system.read_flows(changes, &mut samples[2]);
                system.read_flows(spare, &mut samples[3]);
            }
            Solver::keep_totals(system, changes);
        }
        for ((states, changes), &cells) in states.iter_mut().zip(&*changes).zip(&self.cells) {
            for state in 0..states.nrows() {
                let changes = row(changes, state);
                update_row(states, state, cells, |values| {
                    each(values, |cell, value| {
                        let sum = *value + changes[cell];
                        *value = if sum.abs() < f64::NEGLIGIBLE { 0.0 } else { sum };
                    });
                });
            }
        }
        Ok(())
    }

    fn require_falling_energy(&mut self, member: usize, time: f64) -> Result<(), Error> {
        let member = &mut self.system.members[member];
        let (Address { compartment, state, .. }, Some(phases)) =
            (member.address, &mut member.phases)
        else {
            return Ok(());
        };
        let room = self.stages.each_mut().map(|stage| row_mut(&mut stage[compartment], state));
        let start = row(&self.start[compartment], state);
        match phases.energy_gain(time, start, &mut self.states[compartment], room) <= 0.0 {
            true => Ok(()),
            false => Err(Error::Stalled { cause: "the free energy rises or is not finite", time }),
        }
    }

    /// A state that was nowhere negative stays so, unless its equation takes from a cell that has none of it.
    fn keep_positive(
        &mut self,
        index: usize,
        reactions: &mut dyn Reactions,
        during: &Range<f64>,
    ) -> Result<(), Error> {
        let member = &mut self.system.members[index];
        let (Address { compartment, state, .. }, cells) = (member.address, member.cells().len());
        let (values, start) =
            (row(&self.states[compartment], state), row(&self.start[compartment], state));
        if member.phases.is_some() || !values.iter().any(|&value| value < 0.0) {
            return Ok(());
        }
        let floor = -DIP * start.iter().copied().fold(0.0, f64::max);
        if start.iter().any(|&value| value < floor) {
            return Ok(());
        }
        let [deficit, content] = member.pieces.weigh_deficit(values);
        if deficit > DIP * content && self.is_drained(index, reactions, during) {
            return Ok(());
        } else if deficit > MOST_DEFICIT * content {
            return Err(Error::Stalled { cause: "a state turns negative", time: during.start });
        }
        let pieces = &self.system.members[index].pieces;
        update_row(&mut self.states[compartment], state, cells, |values| {
            pieces.fill_deficit(values)
        });
        Ok(())
    }

    /// Whether a member's rate would be negative even if it were zero, in a cell where it has fallen below that.
    fn is_drained(
        &mut self,
        member: usize,
        reactions: &mut dyn Reactions,
        during: &Range<f64>,
    ) -> bool {
        let Self { system, states, stages: [emptied, rates], .. } = self;
        let Address { compartment, state, .. } = system.members[member].address;
        assign(emptied, states);
        emptied[compartment].row_mut(state).fill(0.0);
        let length = during.end - during.start;
        [MARGIN, 1.0 - MARGIN].into_iter().any(|share| {
            let time = during.start + share * length;
            clear(rates);
            let outcome = reactions
                .add_rates(emptied, time, during, rates)
                .and_then(|()| system.evaluate(time, emptied));
            system.add_rates(rates);
            let mut cells =
                row(&states[compartment], state).iter().zip(row(&rates[compartment], state));
            outcome.is_ok()
                && cells.any(|(&value, &rate)| value < 0.0 && length * rate < 0.01 * value)
        })
    }
}
