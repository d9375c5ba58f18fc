//! How one step is put together from diffusion and reactions.

use std::ops::Range;
use std::time::Instant;

use ndarray::Array2;

use crate::compute::rows::{add_product, row, update_row};
use crate::diffusion::Diffusion;
use crate::diffusion::scheme::{Integrator, StepSize};
use crate::motion::Mover;
use crate::react::Reactor;
use crate::react::task::{InStep, Task};
use crate::{Archive, Error, Flow, Real, Work};

/// What a step works on.
pub(crate) struct Fields<T: Real> {
    pub states: Array2<T>,
    pub reactor: Reactor<T>,
    pub mover: Option<Mover<T>>,
    /// One for each wall.
    pub flows: Vec<Flow>,
    pub work: Work,
}

/// Each step is a Strang splitting: half of an outer part, an inner part, and the other half. The
/// halves of consecutive steps merge.
///
/// With Strang's own integrator the reactions are outside, and diffusion inside. Otherwise the
/// scheme's exact part is outside, and its rates are stepped inside with the reactions.
pub(crate) struct Splitter<T: Real> {
    diffusion: Diffusion<T>,
    /// The states in the middle of an inner part, and their rates. Strang's needs neither.
    middle: Array2<T>,
    rates: Array2<T>,
    cells: usize,
}

/// A [`Splitter`] behind a pointer, so that the crates above do not compile its kernels again.
pub(crate) trait Splitting<T: Real>: Send {
    /// Gets ready for steps of this size. Returns how many operators had to be built.
    fn prepare(&mut self, step: StepSize) -> Result<u64, Error>;

    /// The outer part round `time`, which is where one step ends or the next starts, or both.
    fn outer(
        &mut self,
        fields: &mut Fields<T>,
        time: f64,
        step: f64,
        in_step: InStep,
    ) -> Result<(), Error>;

    /// The inner part of the step over `times`.
    fn inner(&mut self, fields: &mut Fields<T>, times: Range<f64>, step: f64) -> Result<(), Error>;

    fn diffusion(&self) -> &Diffusion<T>;

    /// Whether the outer part is the reactions, and nothing else.
    fn ends_with_reactions(&self) -> bool {
        false
    }

    /// Something else has changed a state.
    fn forget(&mut self) {}

    /// With thickened fronts: the largest factor so far.
    fn largest_factor(&self) -> Option<f64> {
        None
    }

    /// What it remembers from one step to the next.
    fn save(&self, _archive: &mut Archive) {}

    fn restore(&mut self, _archive: &Archive) -> Result<(), Error> {
        Ok(())
    }
}

impl Work {
    pub(crate) fn diffusing<R>(&mut self, operation: impl FnOnce() -> R) -> R {
        let (clock, outcome) = (Instant::now(), operation());
        self.diffusion_time += clock.elapsed();
        outcome
    }

    fn diffuse(&mut self, operation: impl FnOnce() -> u64) {
        self.transforms += self.diffusing(operation);
    }

    fn react<T: Real>(
        &mut self,
        reactor: &mut Reactor<T>,
        states: &mut Array2<T>,
        time: f64,
        task: Task,
    ) -> Result<(), Error> {
        self.reacting(reactor, |reactor| reactor.react(states, time, task))
    }

    pub(crate) fn reacting<T: Real, R>(
        &mut self,
        reactor: &mut Reactor<T>,
        operation: impl FnOnce(&mut Reactor<T>) -> R,
    ) -> R {
        let (clock, outcome) = (Instant::now(), operation(reactor));
        self.reaction_time += clock.elapsed();
        let effort = reactor.take_effort();
        self.evaluations += effort.evaluations;
        self.split_steps += effort.splits;
        self.unresolved_steps += effort.unresolved;
        outcome
    }
}

impl<T: Real> Splitter<T> {
    pub fn new(diffusion: Diffusion<T>, states: &Array2<T>, cells: usize) -> Self {
        let is_split = diffusion.integrator == Integrator::Strang;
        let rates = if is_split { Array2::zeros((0, 0)) } else { states.clone() };
        Self { diffusion, middle: rates.clone(), rates, cells }
    }
}

/// Adds `duration · rates` to the first `cells` of `states`.
fn advance<T: Real>(states: &mut Array2<T>, rates: &Array2<T>, duration: f64, cells: usize) {
    for state in 0..states.nrows() {
        update_row(states, state, cells, |values| {
            add_product(values, T::of(duration), row(rates, state), None)
        });
    }
}

impl<T: Real> Splitting<T> for Splitter<T> {
    fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.diffusion.prepare(step.rounded())
    }

    fn outer(
        &mut self,
        fields: &mut Fields<T>,
        time: f64,
        step: f64,
        in_step: InStep,
    ) -> Result<(), Error> {
        let (Fields { states, reactor, flows, work, .. }, diffusion) =
            (fields, &mut self.diffusion);
        let is_merged = in_step == InStep::Middle;
        match diffusion.integrator {
            Integrator::Strang => {
                let from = if in_step == InStep::Start { time } else { time - step / 2.0 };
                let duration = if is_merged { step } else { step / 2.0 };
                return work.react(reactor, states, from, Task::Step { duration, in_step });
            }
            Integrator::StrangMidpoint if is_merged => {
                work.diffuse(|| diffusion.diffuse(states, flows))
            }
            Integrator::StrangMidpoint => work.diffuse(|| diffusion.diffuse_half(states)),
            Integrator::Euler => {}
        }
        // Between steps the Laplacian is half a step ahead, which is little at the paper's steps.
        if in_step == InStep::Start {
            Ok(())
        } else {
            work.react(reactor, states, time, Task::Measure)
        }
    }

    fn inner(&mut self, fields: &mut Fields<T>, times: Range<f64>, step: f64) -> Result<(), Error> {
        let (Fields { states, reactor, mover, flows, work }, time) = (fields, times.start);
        let Self { diffusion, middle, rates, cells } = self;
        let integrator = diffusion.integrator;
        if integrator == Integrator::Strang {
            let clock = Instant::now();
            if let Some(mover) = mover {
                work.transforms += diffusion.follow(mover.begin(step, times.end, states)?)?;
            }
            diffusion.update_walls(states, time + step / 2.0);
            work.transforms += diffusion.diffuse(states, flows);
            if let Some(bidomain) = &mut diffusion.bidomain {
                work.iterations += bidomain.diffuse(states, &reactor.stimuli, &times)?;
            }
            mover.iter_mut().for_each(|mover| mover.finish(states));
            work.diffusion_time += clock.elapsed();
            return diffusion.check();
        }
        let mut evaluate = |states: &Array2<T>, rates: &mut Array2<T>, time: f64| {
            rates.assign(states);
            work.react(reactor, rates, time, Task::Rates { step_start: times.start, step })?;
            work.diffuse(|| diffusion.add_rates(states, rates));
            Ok::<(), Error>(())
        };
        evaluate(states, rates, time)?;
        if integrator == Integrator::StrangMidpoint {
            middle.assign(states);
            advance(middle, rates, step / 2.0, *cells);
            evaluate(middle, rates, time + step / 2.0)?;
        }
        advance(states, rates, step, *cells);
        Ok(())
    }

    fn diffusion(&self) -> &Diffusion<T> {
        &self.diffusion
    }

    fn ends_with_reactions(&self) -> bool {
        self.diffusion.integrator == Integrator::Strang
    }

    fn save(&self, archive: &mut Archive) {
        self.diffusion.bidomain.iter().for_each(|own| own.save(archive));
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        self.diffusion.bidomain.iter_mut().try_for_each(|own| own.restore(archive))
    }
}
