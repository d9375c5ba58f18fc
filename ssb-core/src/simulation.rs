use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ndarray::Array2;

use crate::activation::Activation;
use crate::diffusion::Diffusion;
use crate::error::{Error, require};
use crate::problem::row;
use crate::react::{InStep, Reactor};
use crate::{Domain, Problem, Real, Threads};

/// Times that differ by less than this share of themselves are one time, rounded two ways.
const SAME_TIME: f64 = 1e-13;

/// What a simulation has done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Steps taken.
    pub steps: u64,
    /// One-dimensional FFTs in those steps, forward and inverse.
    pub transforms: u64,
    /// Evaluations of the model in one cell.
    pub evaluations: u64,
    /// Times that an operator was prepared for a new step size.
    pub preparations: u64,
    /// Wall time in diffusion.
    pub diffusion_time: Duration,
    /// Wall time in reactions, stimuli and measurements.
    pub reaction_time: Duration,
}

/// A problem being advanced by Strang splitting, from t = 0.
///
/// Steps allocate nothing, except the first of a size that is not among the last few used.
pub struct Simulation<T: Real> {
    domain: Domain,
    states: Array2<T>,
    reactor: Reactor<T>,
    diffusion: Diffusion<T>,
    threads: Threads,
    longest_step: f64,
    time: f64,
    work: Work,
}

impl<T: Real> Simulation<T> {
    /// Prepares to advance `problem` by steps of at most `step`.
    pub fn new(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        require(step.is_finite() && step > 0.0, "the time step is finite and positive")?;
        let Problem { domain, reaction, states, inputs, diffusivities, stimuli, activation } =
            problem;
        require(states.nrows() > 0, "a reaction has at least one state")?;
        // A field may set up scratch space on its first call in each thread.
        threads.run(|| {
            rayon::broadcast(|_| stimuli.iter().for_each(|stimulus| stimulus.rehearse(&domain)))
        });
        let mut reactor =
            Reactor::new(domain.clone(), &*reaction, inputs, stimuli, threads.count());
        reactor.activation =
            activation.map(|level| Activation::new(level, row(&states, level.state), 0.0));
        let mut diffusion = Diffusion::new(&domain, diffusivities, threads.count());
        let preparations = threads.run(|| diffusion.prepare(step))?;
        Ok(Self {
            domain,
            states,
            reactor,
            diffusion,
            threads: threads.clone(),
            longest_step: step,
            time: 0.0,
            work: Work { preparations, ..Work::default() },
        })
    }

    /// Advances to `until`, shortening steps evenly to land on it and on each stimulus edge.
    ///
    /// After an error the states are part-way through a step, and cannot be advanced further.
    pub fn advance(&mut self, until: f64) -> Result<(), Error> {
        self.advance_watched(until, |_| ControlFlow::Continue(())).map(|_| ())
    }

    /// Advances like [`advance`](Self::advance), and calls `watch` once in each step.
    ///
    /// `watch` sees states whose reactions lag by half a step. When it breaks, the step is
    /// completed and `Break` is returned.
    pub fn advance_watched(
        &mut self,
        until: f64,
        mut watch: impl FnMut(&Self) -> ControlFlow<()> + Send,
    ) -> Result<ControlFlow<()>, Error> {
        require(until.is_finite(), "the time to advance to is finite")?;
        self.threads.clone().run(|| {
            while is_later(until, self.time) {
                let edges = self.reactor.stimuli.iter().flat_map(|stimulus| stimulus.edges());
                let ahead =
                    edges.filter(|&edge| is_later(edge, self.time) && is_later(until, edge));
                if self.advance_evenly(ahead.fold(until, f64::min), &mut watch)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Takes equal steps, with the reaction half steps between them merged.
    fn advance_evenly(
        &mut self,
        until: f64,
        watch: &mut impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let start = self.time;
        let count = ((until - start) / self.longest_step - 1e-6).ceil().max(1.0) as u64;
        let step = (until - start) / count as f64;
        self.work.preparations += self.diffusion.prepare(step)?;
        self.reactor.switch_stimuli((start + until) / 2.0);
        self.react(start, step / 2.0, InStep::Start)?;
        let mut taken = 0;
        loop {
            let clock = Instant::now();
            self.work.transforms += self.diffusion.apply(&mut self.states);
            self.work.diffusion_time += clock.elapsed();
            self.work.steps += 1;
            taken += 1;
            self.time = if taken == count { until } else { start + step * taken as f64 };
            let flow = watch(self);
            if taken == count || flow.is_break() {
                self.react(self.time - step / 2.0, step / 2.0, InStep::End)?;
                return Ok(flow);
            }
            self.react(self.time - step / 2.0, step, InStep::Middle)?;
        }
    }

    fn react(&mut self, time: f64, duration: f64, in_step: InStep) -> Result<(), Error> {
        let clock = Instant::now();
        let outcome = self.reactor.react(&mut self.states, time, duration, in_step);
        self.work.reaction_time += clock.elapsed();
        self.work.evaluations += self.reactor.evaluations_per_pass();
        outcome
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The domain that the states live on.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// One state on the active cells.
    ///
    /// # Panics
    /// If the reaction has no such state.
    pub fn state(&self, state: usize) -> &[T] {
        &row(&self.states, state)[..self.domain.active_cells()]
    }

    /// Computes one of the reaction's [outputs](crate::Reaction::outputs) on the active cells.
    pub fn output(&self, output: usize) -> Result<Vec<T>, Error> {
        self.reactor.observe(&self.states, self.time, output)
    }

    /// When each active cell first crossed the threshold, if that is recorded. NaN if it has not.
    pub fn activation(&self) -> Option<Vec<f64>> {
        Some(self.reactor.activation.as_ref()?.times().take(self.domain.active_cells()).collect())
    }

    /// The length of the longest FFT along each axis at the current step, or nothing without diffusion.
    pub fn transform_lengths(&self) -> Vec<usize> {
        self.diffusion.transform_lengths()
    }

    /// Counts and times of the work done.
    pub fn work(&self) -> Work {
        self.work
    }
}

fn is_later(time: f64, than: f64) -> bool {
    time - than > SAME_TIME * than.abs()
}
