mod adaptive;
mod advancing;
pub(crate) mod patch;
mod saving;
mod suspension;

use std::cell::OnceCell;
use std::ops::RangeInclusive;

use ndarray::Array2;

use crate::compute::dispatch::precompiled;
use crate::compute::rows::row;
use crate::compute::threads::lock;
use crate::diffusion::scheme::StepSize;
use crate::error::{Error, require, require_state};
use crate::measure::activation::Activation;
use crate::measure::beats::Beats;
use crate::react::task::InStep;
use crate::space::domain::set_row;
use crate::stepping::control::Control;
use crate::terms::draft::Draft;
use crate::terms::list::Terms;
use crate::terms::term::{Change, Fields, Join, Snapshot};
use crate::{
    Bidomain, Crossing, Domain, Excursion, Flow, Method, Problem, Real, Scheme, Stimulus, Threads,
    Work,
};

/// A problem being advanced by Strang splitting, from t = 0.
///
/// Steps allocate nothing, except the first of a size that is not among the last few used, and [implicit](Problem::set_tolerance) ones.
#[doc(alias = "Strang splitting", alias = "integrator")]
pub struct Simulation<T: Real> {
    domain: Domain,
    fields: Fields<T>,
    terms: Terms<T>,
    /// For each state, if it diffuses.
    schemes: Vec<Option<Scheme>>,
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
    /// Times that steps land on besides the edges of stimuli, in rising order.
    landings: Vec<f64>,
    /// Set if steps adapt.
    control: Option<Box<Control<T>>>,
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

    fn join(&self, time: f64, in_step: InStep) -> Join {
        Join { time, step: self.step(), in_step }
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

    fn build(mut problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        require!(
            step.is_finite() && step > 0.0,
            "the time step is {step}, not finite and positive"
        )?;
        require!(problem.states.nrows() > 0, "the reaction has no states")?;
        problem.require_walls_to_diffuse()?;
        let (longest_step, mut control) =
            (problem.whole_step(step), Control::new(&mut problem, step).map(Box::new));
        let (draft, terms) = threads.run(|| {
            let mut draft = Draft::new(problem, step, threads)?;
            let mut terms = Terms::new(&mut draft)?;
            let Fields { reactor, work, .. } = &mut draft.fields;
            reactor.stimuli.iter().try_for_each(|stimulus| terms.require_electrode_of(stimulus))?;
            work.preparations =
                terms.prepare(StepSize { length: longest_step, whole: longest_step })?;
            Ok::<_, Error>((draft, terms))
        })?;
        let Draft { problem, mut fields, schemes, carried, .. } = draft;
        if let Some(control) = &mut control {
            let may_repeat = terms.iter().all(|term| term.may_repeat());
            require!(
                may_repeat,
                "a term of this problem remembers its steps, so they cannot adapt"
            )?;
            let count = fields.arrays().map(Array2::nrows).sum::<usize>() - carried.len();
            control.begin(&fields, count, &schemes, &problem.domain);
        }
        let Fields { states, reactor, .. } = &mut fields;
        let cells = problem.domain.active_cells();
        reactor.activation = problem.activation.map(|level| {
            Activation::new(level, problem.activation_window, row(states, level.state))
        });
        reactor.beats = problem.beats.map(|(level, recovery)| {
            Beats::new(level.state, level.value.widen(), recovery, row(states, level.state), cells)
        });
        Ok(Self {
            domain: problem.domain,
            fields,
            terms,
            schemes,
            carried,
            method: problem.method,
            keeps_step: false,
            has_failed: false,
            threads: threads.clone(),
            longest_step,
            time: 0.0,
            stretch: None,
            suspension: None,
            is_lagging: false,
            landings: Vec::new(),
            control,
        })
    }

    /// Whether it is in the middle of a step: as `watch` sees it, or restored from there.
    pub fn is_mid_step(&self) -> bool {
        self.stretch.is_some()
            || self.control.as_ref().is_some_and(|control| control.span.is_some())
    }

    /// Replaces a state, from one value per active cell.
    ///
    /// # Errors
    /// If the reaction has no such state, the number of values is not that of the active cells, or states
    /// [lag](Self::advance_lagging).
    pub fn set_state(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        require!(!self.is_lagging, "states lag, so none can be set")?;
        require_state(state, self.states())?;
        // Setting a state to itself must not change how the steps merge.
        let is_unchanged =
            || self.state(state).iter().map(|value| value.widen()).eq(values.iter().copied());
        if self.suspension.is_some() && self.domain.ranks().all(is_unchanged()) {
            return Ok(());
        }
        self.complete_step()?;
        self.terms.tell(&mut self.fields, Change::States)?;
        if let Some(index) = self.carried.iter().position(|&carried| carried == state) {
            let carry = self.states() + index;
            self.fields.states.row_mut(carry).fill(T::ZERO);
        }
        let (place @ [array, row], domain) =
            (self.fields.locate(state), self.domain_of(state).clone());
        let before = self.fields.row(state);
        self.control.iter_mut().for_each(|control| control.follow_setting(place, before, values));
        self.fields
            .arrays_mut()
            .skip(array)
            .take(1)
            .try_for_each(|states| set_row(states, row, values, &domain))
    }

    /// Replaces a state's initial values. Unlike with [`set_state`](Self::set_state), a cell that this puts
    /// past a threshold has not crossed it.
    ///
    /// # Errors
    /// As for `set_state`, or after the first step.
    pub fn set_initial(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        require!(self.time == 0.0, "t is {}, too late for initial values", self.time)?;
        self.set_state(state, values)?;
        let Fields { states, reactor, .. } = &mut self.fields;
        let values = || row(states, state);
        if let Some(map) = reactor.activation.as_mut().filter(|map| map.level.state == state) {
            *map = Activation::new(map.level, map.window.clone(), values());
        }
        reactor
            .beats
            .iter_mut()
            .filter(|beats| beats.state == state)
            .for_each(|beats| beats.start_again(values()));
        Ok(())
    }

    /// Adds a stimulus, which acts from the time reached at the earliest.
    ///
    /// # Errors
    /// If the reaction has no such state, the number of weights is not that of the active cells, or states
    /// [lag](Self::advance_lagging).
    pub fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error> {
        stimulus.require_fit(self.own_states(), &self.domain)?;
        self.terms.require_electrode_of(&stimulus)?;
        require!(!self.is_lagging, "states lag, so no stimulus can be added")?;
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
        require_state(state, self.own_states())?;
        require!(!bounds.is_empty(), "the bounds {bounds:?} hold no value")?;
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

    /// Whether the last step has ended one of the intervals that so many `steps` of this `length` make. Steps
    /// that do not adapt are counted.
    #[doc(hidden)]
    pub fn has_passed(&self, steps: u64, length: f64) -> bool {
        let passed = |time: f64| (time / (steps as f64 * length) + 1e-9).floor();
        match self.step_control() {
            Some(control) => passed(self.time) > passed(self.time - control.last_step),
            None => self.fields.work.steps.is_multiple_of(steps),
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
        self.terms.iter().find_map(|term| term.phi()).unwrap_or(self.domain.phi())
    }

    /// Whether the domain moves.
    pub fn is_moving(&self) -> bool {
        self.terms.iter().any(|term| term.phi().is_some())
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
        self.fields.arrays().map(Array2::nrows).sum::<usize>() - self.carried.len()
    }

    /// Those of them that live on its own domain.
    fn own_states(&self) -> usize {
        self.fields.states.nrows() - self.carried.len()
    }

    /// The cells of a state, which are another domain's if it is a compartment's.
    fn domain_of(&self, state: usize) -> &Domain {
        let [array, _] = self.fields.locate(state);
        array.checked_sub(1).map_or(&self.domain, |apart| &self.fields.apart[apart].domain)
    }

    /// One state on the active cells.
    ///
    /// # Panics
    /// If the reaction has no such state.
    pub fn state(&self, state: usize) -> &[T] {
        assert!(state < self.states(), "the reaction has no such state");
        let values = match state < self.own_states() {
            true => row(self.completed_states(), state),
            false => self.fields.row(state),
        };
        &values[..self.domain_of(state).active_cells()]
    }

    /// Computes one of the reaction's [outputs](crate::Reaction::outputs) on the active cells.
    ///
    /// # Errors
    /// If the reaction has no such output, or fails.
    pub fn output(&self, output: usize) -> Result<Vec<T>, Error> {
        self.fields.reactor.observe(self.completed_states(), self.time, output)
    }

    /// Computes one of the problem's [fields](Problem::fields), on the domain of that. It changes nothing
    /// about the run.
    ///
    /// # Errors
    /// If there is none of that name, or its iteration does not settle.
    pub fn field(&self, name: &str) -> Result<Vec<T>, Error> {
        let stimuli = &self.fields.reactor.stimuli;
        let now = Snapshot { states: self.completed_states(), stimuli, time: self.time };
        let field = self.terms.iter().find_map(|term| term.field(name, &now));
        field.unwrap_or_else(|| Err(Error::Invalid(format!("no term has a field `{name}`"))))
    }

    /// The [field](Self::field) φe of a bidomain, on its [conductor](crate::Conductor). With no ground, its mean
    /// is zero.
    ///
    /// # Errors
    /// If there is no bidomain, or the iteration does not settle.
    pub fn extracellular_potential(&self) -> Result<Vec<T>, Error> {
        self.field(Bidomain::POTENTIAL)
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
        self.terms.iter().map(|term| term.transform_lengths()).max().unwrap_or_default()
    }

    /// The most times that a diffusion operator is applied in a step of the current size.
    pub fn stages(&self) -> usize {
        self.terms.iter().map(|term| term.stages()).max().unwrap_or(0)
    }

    /// The method by which a state diffuses, if it does. It is never [`Method::Automatic`].
    pub fn method(&self, state: usize) -> Option<Method> {
        let scheme = self.scheme(state)?;
        Some(if self.method == Method::Automatic { scheme.method(1.0) } else { self.method })
    }

    /// The scheme by which a state diffuses, if it does.
    pub fn scheme(&self, state: usize) -> Option<Scheme> {
        *self.schemes.get(state)?
    }

    /// The largest factor by which a front has been [thickened](Problem::thicken) so far, on any rank.
    pub fn largest_factor(&self) -> Option<f64> {
        self.terms.iter().find_map(|term| term.figure("largest factor"))
    }

    /// Counts and times of the work done.
    pub fn work(&self) -> Work {
        self.fields.work
    }
}
