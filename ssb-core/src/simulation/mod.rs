mod saving;

use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use crate::activation::Activation;
use crate::beats::Beats;
use crate::defer::Wait;
use crate::error::{Error, require};
use crate::motion::Mover;
use crate::problem::{row, set_row};
use crate::react::{InStep, Reactor};
use crate::scheme::{Fields, Scheme, Splitting};
use crate::threads::lock;
use crate::{Crossing, Domain, Excursion, Flow, Method, Problem, Real, Stimulus, Threads};

/// Times that differ by less than this share of themselves are one time, rounded two ways.
const SAME_TIME: f64 = 1e-13;

/// What a simulation has done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Steps taken.
    pub steps: u64,
    /// Transforms along one axis in those steps: FFTs forward and inverse, and direct sums on a vector
    /// of lines at once.
    pub transforms: u64,
    /// Evaluations of the model in one cell.
    pub evaluations: u64,
    /// Reaction steps of a block that were too long for the model, and were taken again in parts.
    pub split_steps: u64,
    /// Those of them that even the shortest parts did not resolve.
    pub unresolved_steps: u64,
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
    scheme: Box<dyn Splitting<T>>,
    threads: Threads,
    longest_step: f64,
    time: f64,
    /// Set while the states are half a split step behind.
    stretch: Option<Stretch>,
    /// Set while blocks may be waiting between two advances.
    is_lagging: bool,
}

/// Equal steps, with the half steps between them merged.
#[derive(Clone, Copy)]
struct Stretch {
    start: f64,
    until: f64,
    count: u64,
    taken: u64,
    /// Whether blocks may go on waiting at its end.
    may_lag: bool,
}

impl Stretch {
    fn step(&self) -> f64 {
        (self.until - self.start) / self.count as f64
    }
}

impl<T: Real> Simulation<T> {
    /// Prepares to advance `problem` by steps of at most `step`.
    pub fn new(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        T::simulation(problem, step, threads)
    }

    pub(crate) fn build(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        require(step.is_finite() && step > 0.0, "the time step is finite and positive")?;
        problem.require_walls_to_diffuse()?;
        let patience = problem.patience();
        let Problem {
            domain,
            sweep,
            cut,
            reaction,
            mut states,
            inputs,
            diffusivities,
            method,
            stimuli,
            walls,
            activation,
            beats,
            ..
        } = problem;
        require(states.nrows() > 0, "a reaction has at least one state")?;
        let diffuses = diffusivities.iter().map(Option::is_some).collect();
        let mover =
            sweep.map(|sweep| threads.run(|| Mover::new(sweep, cut, diffuses, &mut states)));
        let (mover, mut flows) = (mover.transpose()?, vec![Flow::default(); walls.len()]);
        // A field may set up scratch space on its first call in each thread.
        threads.run(|| {
            rayon::broadcast(|_| stimuli.iter().for_each(|stimulus| stimulus.rehearse(&domain)))
        });
        let mut reactor =
            Reactor::new(domain.clone(), &*reaction, inputs, stimuli, threads.count());
        patience.into_iter().for_each(|patience| reactor.allow_waiting(patience));
        reactor.activation =
            activation.map(|level| Activation::new(level, row(&states, level.state)));
        reactor.beats = beats.map(|(level, recovery)| {
            Beats::new(
                level.state,
                level.threshold.widen(),
                recovery,
                row(&states, level.state),
                domain.active_cells(),
            )
        });
        let mut scheme = threads.run(|| {
            Scheme::new(
                &domain,
                &diffusivities,
                walls,
                method,
                mover.is_some(),
                &states,
                threads.count(),
            )
        })?;
        match scheme.diffusion() {
            Some(diffusion) if mover.is_none() => diffusion.read_flows(&states, &mut flows),
            // Walls that follow the domain are first placed within a step.
            _ => flows.iter_mut().for_each(|flow| flow.rate = f64::NAN),
        }
        let work = Work { preparations: threads.run(|| scheme.prepare(step))?, ..Work::default() };
        Ok(Self {
            domain,
            fields: Fields { states, reactor, mover, flows, work },
            scheme: Box::new(scheme),
            threads: threads.clone(),
            longest_step: step,
            time: 0.0,
            stretch: None,
            is_lagging: false,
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
    /// `watch` sees states that are half a split step behind, or more where they
    /// [may wait](Problem::keep_in_step). When it breaks, the step is
    /// completed and `Break` is returned.
    pub fn advance_watched(
        &mut self,
        until: f64,
        watch: impl FnMut(&Self) -> ControlFlow<()> + Send,
    ) -> Result<ControlFlow<()>, Error> {
        self.advance_to(until, false, watch)
    }

    /// Advances like [`advance_watched`](Self::advance_watched), but only the states that diffuse
    /// need be up to date at `until`. That is cheaper where the others [may wait](Problem::keep_in_step).
    ///
    /// Until the next advance of another kind, no state can be set and no stimulus added.
    pub fn advance_lagging(
        &mut self,
        until: f64,
        watch: impl FnMut(&Self) -> ControlFlow<()> + Send,
    ) -> Result<ControlFlow<()>, Error> {
        self.advance_to(until, true, watch)
    }

    fn advance_to(
        &mut self,
        until: f64,
        may_lag: bool,
        mut watch: impl FnMut(&Self) -> ControlFlow<()> + Send,
    ) -> Result<ControlFlow<()>, Error> {
        require(until.is_finite(), "the time to advance to is finite")?;
        self.threads.clone().run(|| {
            if let Some(stretch) = self.stretch
                && self.go_on(stretch, &mut watch)?.is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
            while is_later(until, self.time) {
                let edge = self.next_edge().unwrap_or(f64::INFINITY);
                let stop = if is_later(until, edge) { edge } else { until };
                // Stimuli switch only where every block has caught up.
                let may_lag = may_lag && is_later(edge, until);
                if self.advance_evenly(stop, may_lag, &mut watch)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })
    }

    /// When a stimulus next starts or ends.
    pub fn next_edge(&self) -> Option<f64> {
        let edges = self.fields.reactor.stimuli.iter().flat_map(|stimulus| stimulus.edges());
        edges.filter(|&edge| is_later(edge, self.time)).reduce(f64::min)
    }

    fn advance_evenly(
        &mut self,
        until: f64,
        may_lag: bool,
        watch: &mut impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let start = self.time;
        let count = ((until - start) / self.longest_step - 1e-6).ceil().max(1.0) as u64;
        let stretch = Stretch { start, until, count, taken: 0, may_lag };
        self.prepare(stretch)?;
        self.scheme.outer(&mut self.fields, start, stretch.step(), InStep::Start)?;
        let stretch = self.begin_step(stretch)?;
        self.go_on(stretch, watch)
    }

    fn prepare(&mut self, stretch: Stretch) -> Result<(), Error> {
        self.fields.work.preparations += self.scheme.prepare(stretch.step())?;
        self.fields.reactor.switch_stimuli((stretch.start + stretch.until) / 2.0);
        Ok(())
    }

    /// Takes the next step as far as `watch` sees it.
    fn begin_step(&mut self, mut stretch: Stretch) -> Result<Stretch, Error> {
        stretch.taken += 1;
        let Stretch { start, until, count, taken, .. } = stretch;
        let next = if taken == count { until } else { start + stretch.step() * taken as f64 };
        self.scheme.inner(&mut self.fields, self.time..next, stretch.step())?;
        self.fields.work.steps += 1;
        self.time = next;
        Ok(*self.stretch.insert(stretch))
    }

    fn go_on(
        &mut self,
        mut stretch: Stretch,
        watch: &mut impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        loop {
            let flow = watch(self);
            let is_last = stretch.taken >= stretch.count || flow.is_break();
            let in_step = match (is_last, stretch.may_lag && flow.is_continue()) {
                (false, _) => InStep::Middle,
                (true, true) => InStep::Pause,
                (true, false) => InStep::End,
            };
            (self.stretch, self.is_lagging) = (None, in_step == InStep::Pause);
            self.scheme.outer(&mut self.fields, self.time, stretch.step(), in_step)?;
            if is_last {
                return Ok(flow);
            }
            stretch = self.begin_step(stretch)?;
        }
    }

    /// Whether it is in the middle of a step: as `watch` sees it, or restored from there.
    pub fn is_mid_step(&self) -> bool {
        self.stretch.is_some()
    }

    /// Replaces a state, from one value per active cell.
    pub fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        require(!self.is_lagging, "a state is set only when none lags")?;
        self.fields.reactor.waits.iter_mut().for_each(Wait::forget);
        set_row(&mut self.fields.states, state, values, &self.domain)
    }

    /// Adds a stimulus, which acts from the time reached at the earliest.
    pub fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error> {
        require(stimulus.state() < self.fields.states.nrows(), "the reaction has no such state")?;
        require(!self.is_lagging, "a stimulus is added only when no state lags")?;
        self.fields.reactor.stimuli.push(stimulus);
        Ok(())
    }

    /// Has the first cell inside the wall in which `state` leaves `bounds` reported by
    /// [`take_excursion`](Self::take_excursion). The run goes on. It may be called from `watch`.
    ///
    /// # Errors
    /// If the reaction has no such state, or the bounds are empty.
    pub fn set_bounds(&self, state: usize, bounds: RangeInclusive<f64>) -> Result<(), Error> {
        require(state < self.fields.states.nrows(), "the reaction has no such state")?;
        require(!bounds.is_empty(), "bounds hold at least one value")?;
        self.fields.reactor.bounds.set(state, bounds);
        Ok(())
    }

    /// Whether any state has left its bounds in this rank's cells, since that was last taken.
    pub fn has_excursions(&self) -> bool {
        self.fields.reactor.bounds.has_excursions()
    }

    /// Where `state` first left its bounds in this rank's cells, since the last call.
    pub fn take_excursion(&self, state: usize) -> Option<Excursion> {
        self.fields.reactor.bounds.take(state)
    }

    /// Hands over the crossings since the last call, if beats are recorded. Each cell's are in order.
    /// Called in every step, it keeps them from needing more memory.
    pub fn take_crossings(&self, take: impl FnMut(Crossing)) {
        if let Some(beats) = &self.fields.reactor.beats {
            lock(&beats.crossings).drain(..).for_each(take);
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

    /// φ on those cells at the time reached. It is zero in a cell that a moving domain does not cover now,
    /// where the states mean nothing.
    pub fn phi(&self) -> &[f64] {
        self.fields.mover.as_ref().map_or(self.domain.phi(), Mover::phi)
    }

    /// Whether the domain moves.
    pub fn is_moving(&self) -> bool {
        self.fields.mover.is_some()
    }

    /// What passes each wall, in the order in which they were added.
    pub fn flows(&self) -> &[Flow] {
        &self.fields.flows
    }

    pub(crate) fn set_flows(&mut self, flows: Vec<Flow>) {
        self.fields.flows = flows;
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.fields.states.nrows()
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

    /// The length of the longest transform or kernel along each axis at the current step, or nothing without diffusion.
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
