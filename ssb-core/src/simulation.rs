use std::ops::ControlFlow;
use std::time::Duration;

use crate::activation::Activation;
use crate::error::{Error, require};
use crate::problem::row;
use crate::react::{InStep, Reactor};
use crate::scheme::{Fields, Scheme};
use crate::{Domain, Method, Problem, Real, Threads};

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
    fields: Fields<T>,
    scheme: Scheme<T>,
    threads: Threads,
    longest_step: f64,
    time: f64,
}

impl<T: Real> Simulation<T> {
    /// Prepares to advance `problem` by steps of at most `step`.
    pub fn new(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        require(step.is_finite() && step > 0.0, "the time step is finite and positive")?;
        let Problem {
            domain,
            reaction,
            states,
            inputs,
            diffusivities,
            method,
            stimuli,
            activation,
        } = problem;
        require(states.nrows() > 0, "a reaction has at least one state")?;
        // A field may set up scratch space on its first call in each thread.
        threads.run(|| {
            rayon::broadcast(|_| stimuli.iter().for_each(|stimulus| stimulus.rehearse(&domain)))
        });
        let mut reactor =
            Reactor::new(domain.clone(), &*reaction, inputs, stimuli, threads.count());
        reactor.activation =
            activation.map(|level| Activation::new(level, row(&states, level.state), 0.0));
        let mut scheme = threads
            .run(|| Scheme::new(&domain, &diffusivities, method, &states, threads.count()))?;
        let work = Work { preparations: threads.run(|| scheme.prepare(step))?, ..Work::default() };
        Ok(Self {
            domain,
            fields: Fields { states, reactor, work },
            scheme,
            threads: threads.clone(),
            longest_step: step,
            time: 0.0,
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
    /// `watch` sees states that are half a split step behind. When it breaks, the step is
    /// completed and `Break` is returned.
    pub fn advance_watched(
        &mut self,
        until: f64,
        mut watch: impl FnMut(&Self) -> ControlFlow<()> + Send,
    ) -> Result<ControlFlow<()>, Error> {
        require(until.is_finite(), "the time to advance to is finite")?;
        self.threads.clone().run(|| {
            while is_later(until, self.time) {
                let edges =
                    self.fields.reactor.stimuli.iter().flat_map(|stimulus| stimulus.edges());
                let ahead =
                    edges.filter(|&edge| is_later(edge, self.time) && is_later(until, edge));
                if self.advance_evenly(ahead.fold(until, f64::min), &mut watch)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// Takes equal steps, with the half steps between them merged.
    fn advance_evenly(
        &mut self,
        until: f64,
        watch: &mut impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let start = self.time;
        let count = ((until - start) / self.longest_step - 1e-6).ceil().max(1.0) as u64;
        let step = (until - start) / count as f64;
        self.fields.work.preparations += self.scheme.prepare(step)?;
        self.fields.reactor.switch_stimuli((start + until) / 2.0);
        self.scheme.outer(&mut self.fields, start, step, InStep::Start)?;
        let mut taken = 0;
        loop {
            self.scheme.inner(&mut self.fields, self.time, step)?;
            self.fields.work.steps += 1;
            taken += 1;
            self.time = if taken == count { until } else { start + step * taken as f64 };
            let flow = watch(self);
            let in_step =
                if taken == count || flow.is_break() { InStep::End } else { InStep::Middle };
            self.scheme.outer(&mut self.fields, self.time, step, in_step)?;
            if in_step == InStep::End {
                return Ok(flow);
            }
        }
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
        &row(&self.fields.states, state)[..self.domain.active_cells()]
    }

    /// Computes one of the reaction's [outputs](crate::Reaction::outputs) on the active cells.
    pub fn output(&self, output: usize) -> Result<Vec<T>, Error> {
        self.fields.reactor.observe(&self.fields.states, self.time, output)
    }

    /// When each active cell first crossed the threshold, if that is recorded. NaN if it has not.
    pub fn activation(&self) -> Option<Vec<f64>> {
        Some(
            self.fields
                .reactor
                .activation
                .as_ref()?
                .times()
                .take(self.domain.active_cells())
                .collect(),
        )
    }

    /// The length of the longest FFT along each axis at the current step, or nothing without diffusion.
    pub fn transform_lengths(&self) -> Vec<usize> {
        self.scheme.transform_lengths(&self.domain)
    }

    /// The method by which a state diffuses, if it does. It is never [`Method::Automatic`].
    pub fn method(&self, state: usize) -> Option<Method> {
        self.scheme.method(state)
    }

    /// Counts and times of the work done.
    pub fn work(&self) -> Work {
        self.fields.work
    }
}

fn is_later(time: f64, than: f64) -> bool {
    time - than > SAME_TIME * than.abs()
}
