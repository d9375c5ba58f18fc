//! Steps of the whole equation by [ROS2](crate::ros2), whose M solves for the reactions and then for diffusion, each roughly.

use ndarray::{Array2, s};

use super::{Part, Unsplit};
use crate::compute::rows::{row, update_row};
use crate::react::Reactor;
use crate::react::task::Task;
use crate::ros2::{GAMMA, MARGIN, meter};
use crate::terms::term::{Fields, Step};
use crate::{Domain, Error, Flow, Real};

pub(crate) struct Rosenbrock<T> {
    equation: Unsplit<T>,
    stages: [Array2<f64>; 2],
    /// As [`meter`] takes them.
    flows: [Vec<Flow>; 4],
    is_metered: Vec<bool>,
    /// That of each solve.
    accuracy: f64,
}

impl<T: Real> Rosenbrock<T> {
    pub fn new(
        domain: &Domain,
        parts: Vec<Part>,
        fields: &Fields<T>,
        accuracy: f64,
        threads: usize,
    ) -> Self {
        let mut is_metered = vec![false; fields.flows.len()];
        parts
            .iter()
            .flat_map(|part| &part.walls)
            .for_each(|wall| is_metered[wall.number] = wall.is_metered);
        Self {
            equation: Unsplit::new(domain, parts, &fields.states, threads),
            stages: [(); 2].map(|()| Array2::zeros(fields.states.raw_dim())),
            flows: [(); 4].map(|()| fields.flows.clone()),
            is_metered,
            accuracy,
        }
    }

    pub fn step(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        let Self {
            equation,
            stages: [first, second],
            flows: [before, after, changed, unchanged],
            accuracy,
            ..
        } = self;
        let (Fields { states, reactor, flows, work, .. }, length) = (fields, step.length);
        let (at, weight) = (|share: f64| step.times.start + share * length, GAMMA * length);
        let task = Task::Rates { step_start: step.times.start, step: length };
        second.fill(0.0);
        work.diffusing(|| equation.add_diffusion(states, second));
        first.assign(second);
        work.reacting(reactor, |reactor| {
            // Later rates stand for the change of F with time, which a state that follows it closely needs.
            equation.add_local(reactor, states, at(GAMMA), task, first)?;
            equation.add_local(reactor, states, at(MARGIN), task, second)
        })?;
        equation.read_flows(states, before);
        *first *= length;
        work.diffusing(|| {
            equation.take_stage(reactor, states, at(MARGIN), weight, first, *accuracy)
        })?;

        work.diffusing(|| equation.add_diffusion(states, second));
        let end = at(1.0 - MARGIN);
        work.reacting(reactor, |reactor| equation.add_local(reactor, states, end, task, second))?;
        equation.read_flows(states, after);
        second.zip_mut_with(first, |rates, change| *rates = *rates * length / 2.0 - change);
        work.diffusing(|| equation.take_stage(reactor, states, end, weight, second, *accuracy))?;

        first.fill(0.0);
        equation.read_flows(second, changed);
        equation.read_flows(first, unchanged);
        for (wall, flow) in flows.iter_mut().enumerate() {
            let rate = if self.is_metered[wall] { meter(&self.flows, wall) } else { f64::NAN };
            *flow = Flow { rate, total: flow.total + rate * length };
        }
        Ok(())
    }
}

impl<T: Real> Unsplit<T> {
    /// Applies M to `change`, and adds that to the states.
    fn take_stage(
        &mut self,
        reactor: &Reactor<T>,
        states: &mut Array2<T>,
        time: f64,
        weight: f64,
        change: &mut Array2<f64>,
        accuracy: f64,
    ) -> Result<(), Error> {
        // The other order would leave what a slow state passes to a fast one undiffused.
        reactor.damp(states, time, weight, change)?;
        for state in 0..states.nrows() {
            if self.diffuses(state) {
                change.slice_mut(s![state, ..]).mapv_inplace(|change| change / weight);
                self.relax(state, |_, walls| 1.0 / weight + walls, change, accuracy);
            }
            update_row(states, state, self.cells, |values| {
                for (value, change) in values.iter_mut().zip(row(change, state)) {
                    let sum = T::of(value.widen() + change);
                    *value = if sum.magnitude() < T::NEGLIGIBLE { T::ZERO } else { sum };
                }
            });
        }
        Ok(())
    }
}
