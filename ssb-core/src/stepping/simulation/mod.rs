mod advancing;
mod saving;
mod suspension;

use std::cell::OnceCell;
use std::ops::RangeInclusive;

use ndarray::{Array2, s};

use super::splitting::{Fields, Splitter, Splitting};
use super::work::Work;
use crate::compute::dispatch::precompiled;
use crate::compute::rows::{aligned_zeros, row};
use crate::compute::threads::lock;
use crate::diffusion::Diffusion;
use crate::diffusion::scheme::{Setting, StepSize};
use crate::error::{Error, require};
use crate::measure::activation::Activation;
use crate::measure::beats::Beats;
use crate::motion::Mover;
use crate::react::Reactor;
use crate::react::chunks::Chunks;
use crate::react::multirate::Wait;
use crate::space::domain::set_row;
use crate::thickening::front::Extremes;
use crate::thickening::splitting::ThickenedSplitter;
use crate::{Crossing, Domain, Excursion, Flow, Method, Problem, Real, Scheme, Stimulus, Threads};

/// A problem being advanced by Strang splitting, from t = 0.
///
/// Steps allocate nothing, except the first of a size that is not among the last few used.
#[doc(alias = "Strang splitting", alias = "integrator")]
pub struct Simulation<T: Real> {
    domain: Domain,
    fields: Fields<T>,
    splitting: Box<dyn Splitting<T>>,
    /// The states whose carries are the last rows of the array of states.
    carried: Vec<usize>,
    method: Method,
    threads: Threads,
    longest_step: f64,
    time: f64,
    /// Set while the states are half a split step behind.
    stretch: Option<Stretch>,
    /// Set while they are so between two advances.
    suspension: Option<Suspension<T>>,
    /// Set while blocks may be waiting between two advances.
    is_lagging: bool,
    keeps_step: bool,
    has_failed: bool,
}

/// Equal steps, with the half steps between them merged.
#[derive(Clone, Copy)]
struct Stretch {
    start: f64,
    until: f64,
    count: u64,
    taken: u64,
    closing: Closing,
}

/// What becomes of the last half step of an advance.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Closing {
    Whole,
    /// Blocks may go on waiting.
    Lagging,
    /// It is left for the next advance to merge with its first.
    Suspended,
}

/// A stretch that lacks its last half step.
struct Suspension<T> {
    stretch: Stretch,
    /// A copy of the states with that taken, once they have been read.
    completed: OnceCell<Array2<T>>,
}

impl Stretch {
    fn step(&self) -> f64 {
        (self.until - self.start) / self.count as f64
    }
}

impl<T: Real> Simulation<T> {
    /// Prepares to advance `problem` by steps of at most `step`.
    ///
    /// # Errors
    /// If the step is not positive, a state with an open wall does not diffuse, the method does not
    /// [support](Scheme::supports) the problem, or its kernel cannot be built.
    pub fn new(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        precompiled!(Simulation::build, recast(problem: Problem<T>), step: f64, threads: &Threads => Result<Simulation<T>, Error>)
    }

    fn build(problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        require(step.is_finite() && step > 0.0, "the time step is finite and positive")?;
        problem.require_walls_to_diffuse()?;
        let (mut multirate, carried) = (problem.multirate(), problem.carried_states());
        let longest_step = problem.whole_step(step);
        let Problem {
            domain,
            sweep,
            cut,
            reaction,
            mut states,
            inputs,
            mut transports,
            method,
            stimuli,
            walls,
            activation,
            beats,
            thickening,
            ..
        } = problem;
        require(states.nrows() > 0, "a reaction has at least one state")?;
        require(
            thickening.is_none() || (method == Method::Compact && walls.is_empty()),
            "fronts are thickened with the compact operator, within sealed walls",
        )?;
        require(
            thickening.is_none() || transports.iter().all(|own| own.bidomain.is_none()),
            "a bidomain's fronts are not thickened",
        )?;
        if !carried.is_empty() {
            let mut wider = aligned_zeros(states.nrows() + carried.len(), states.ncols());
            wider.slice_mut(s![..states.nrows(), ..]).assign(&states);
            states = wider;
        }
        let diffuses = transports.iter().map(|own| own.tensors.is_some()).collect();
        let mover =
            sweep.map(|sweep| threads.run(|| Mover::new(sweep, cut, diffuses, &mut states)));
        let (mover, mut flows) = (mover.transpose()?, vec![Flow::default(); walls.len()]);
        // A field may set up scratch space on its first call in each thread.
        threads.run(|| {
            rayon::broadcast(|_| stimuli.iter().for_each(|stimulus| stimulus.rehearse(&domain)))
        });
        let mut reactor =
            Reactor::new(domain.clone(), &*reaction, &carried, inputs, stimuli, threads.count());
        if let Some(multirate) = multirate.take_if(|_| thickening.is_none()) {
            reactor.allow_waiting(multirate);
        }
        reactor.activation =
            activation.map(|level| Activation::new(level, row(&states, level.state)));
        reactor.beats = beats.map(|(level, recovery)| {
            Beats::new(
                level.state,
                level.value.widen(),
                recovery,
                row(&states, level.state),
                domain.active_cells(),
            )
        });
        let setting =
            Setting { domain: &domain, is_moving: mover.is_some(), threads: threads.count() };
        let thickened = thickening.and_then(|(own, extremes)| {
            Some((transports[own.state].tensors.take()?, own, extremes))
        });
        let mut diffusion = threads.run(|| Diffusion::new(&setting, transports, walls, method))?;
        reactor.stimuli.iter().try_for_each(|own| diffusion.require_electrode_of(own))?;
        diffusion.bidomain.iter().try_for_each(|own| own.require_return(&reactor.stimuli))?;
        if setting.is_moving {
            // Walls that follow the domain are first placed within a step.
            flows.iter_mut().for_each(|flow| flow.rate = f64::NAN);
        } else {
            threads.run(|| diffusion.update_walls(&states, 0.0));
            diffusion.read_flows(&states, &mut flows);
        }
        let cells = domain.active_cells();
        let mut splitting: Box<dyn Splitting<T>> = match thickened {
            Some((tensors, own, Extremes { stable_step, .. })) => {
                diffusion.chosen[own.state] = Some(Scheme::Compact);
                let chunks = Chunks::new(own.state, cells, multirate, step);
                threads.run(|| {
                    Box::new(ThickenedSplitter::new(
                        &own,
                        &domain,
                        &tensors,
                        chunks,
                        diffusion,
                        stable_step,
                    ))
                })
            }
            None => Box::new(Splitter::new(diffusion, &states, cells)),
        };
        let size = StepSize { length: longest_step, whole: longest_step };
        let preparations = threads.run(|| splitting.prepare(size))?;
        let work = Work { preparations, ..Work::default() };
        Ok(Self {
            domain,
            fields: Fields { states, reactor, mover, flows, work },
            splitting,
            carried,
            method,
            keeps_step: false,
            has_failed: false,
            threads: threads.clone(),
            longest_step,
            time: 0.0,
            stretch: None,
            suspension: None,
            is_lagging: false,
        })
    }

    /// Whether it is in the middle of a step: as `watch` sees it, or restored from there.
    pub fn is_mid_step(&self) -> bool {
        self.stretch.is_some()
    }

    /// Replaces a state, from one value per active cell.
    ///
    /// # Errors
    /// If the reaction has no such state, the number of values is not that of the active cells, or states
    /// [lag](Self::advance_lagging).
    pub fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        require(!self.is_lagging, "a state is set only when none lags")?;
        require(state < self.states(), "the reaction has no such state or input")?;
        // Setting a state to itself must not change how the steps merge.
        let is_unchanged =
            || self.state(state).iter().map(|own| own.widen()).eq(values.iter().copied());
        if self.suspension.is_some() && self.domain.ranks().all(is_unchanged()) {
            return Ok(());
        }
        self.complete_step()?;
        self.fields.reactor.waits.iter_mut().for_each(Wait::forget);
        self.splitting.forget();
        if let Some(index) = self.carried.iter().position(|&own| own == state) {
            let carry = self.states() + index;
            self.fields.states.row_mut(carry).fill(T::ZERO);
        }
        set_row(&mut self.fields.states, state, values, &self.domain)
    }

    /// Replaces a state's initial values. Unlike with [`set_state`](Self::set_state), a cell that this puts
    /// past a threshold has not crossed it.
    ///
    /// # Errors
    /// As for `set_state`, or after the first step.
    pub fn set_initial(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        require(self.time == 0.0, "initial values are set before the first step")?;
        self.set_state(state, values)?;
        let (values, reactor) = (row(&self.fields.states, state), &mut self.fields.reactor);
        if let Some(map) = reactor.activation.as_mut().filter(|map| map.level.state == state) {
            *map = Activation::new(map.level, values);
        }
        reactor
            .beats
            .iter_mut()
            .filter(|beats| beats.state == state)
            .for_each(|beats| beats.start_again(values));
        Ok(())
    }

    /// Adds a stimulus, which acts from the time reached at the earliest.
    ///
    /// # Errors
    /// If the reaction has no such state, the number of weights is not that of the active cells, or states
    /// [lag](Self::advance_lagging).
    pub fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error> {
        stimulus.require_fit(self.states(), &self.domain)?;
        self.splitting.diffusion().require_electrode_of(&stimulus)?;
        require(!self.is_lagging, "a stimulus is added only when no state lags")?;
        self.complete_step()?;
        self.fields.reactor.stimuli.push(stimulus);
        Ok(())
    }

    /// Has the first cell inside the wall in which `state` leaves `bounds` reported by
    /// [`take_excursion`](Self::take_excursion). The run goes on. It may be called from `watch`.
    ///
    /// # Errors
    /// If the reaction has no such state, or the bounds are empty.
    pub fn set_bounds(&self, state: usize, bounds: RangeInclusive<f64>) -> Result<(), Error> {
        require(state < self.states(), "the reaction has no such state")?;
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
        self.fields.states.nrows() - self.carried.len()
    }

    /// One state on the active cells.
    ///
    /// # Panics
    /// If the reaction has no such state.
    pub fn state(&self, state: usize) -> &[T] {
        assert!(state < self.states(), "the reaction has no such state");
        &row(self.completed_states(), state)[..self.domain.active_cells()]
    }

    /// Computes one of the reaction's [outputs](crate::Reaction::outputs) on the active cells.
    ///
    /// # Errors
    /// If the reaction has no such output, or fails.
    pub fn output(&self, output: usize) -> Result<Vec<T>, Error> {
        self.fields.reactor.observe(self.completed_states(), self.time, output)
    }

    /// Computes φe on the cells of a bidomain's [conductor](crate::Conductor). With no ground, its mean is zero.
    /// It changes nothing about the run.
    ///
    /// # Errors
    /// If there is no bidomain, or the iteration does not settle.
    pub fn extracellular_potential(&self) -> Result<Vec<T>, Error> {
        let simulation = self;
        precompiled!(Simulation::solve_potential, recast_ref(simulation: &Simulation<T>) => Result<Vec<T>, Error>)
    }

    fn solve_potential(&self) -> Result<Vec<T>, Error> {
        let bidomain = self.splitting.diffusion().bidomain.as_ref();
        let bidomain = bidomain.ok_or(Error::Invalid("there is no bidomain".to_owned()))?;
        let (states, stimuli, time) =
            (self.completed_states(), &self.fields.reactor.stimuli, self.time);
        self.threads.run(|| bidomain.potential(states, stimuli, time))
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
        self.splitting.diffusion().transform_lengths()
    }

    /// The most times that a diffusion operator is applied in a step of the current size.
    pub fn stages(&self) -> usize {
        self.splitting.diffusion().stages()
    }

    /// The method by which a state diffuses, if it does. It is never [`Method::Automatic`].
    pub fn method(&self, state: usize) -> Option<Method> {
        let scheme = self.scheme(state)?;
        Some(if self.method == Method::Automatic { scheme.method(1.0) } else { self.method })
    }

    /// The scheme by which a state diffuses, if it does.
    pub fn scheme(&self, state: usize) -> Option<Scheme> {
        self.splitting.diffusion().scheme(state)
    }

    /// The largest factor by which a front has been [thickened](Problem::thicken) so far, on any rank.
    pub fn largest_factor(&self) -> Option<f64> {
        self.splitting.largest_factor()
    }

    /// Counts and times of the work done.
    pub fn work(&self) -> Work {
        self.fields.work
    }
}
