use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use super::request::{Request, TermField};
use crate::compute::dispatch::is_single;
use crate::compute::rows::{aligned_zeros, row};
use crate::coupled::drift::Drift;
use crate::coupled::interface::Interface;
use crate::coupled::phases::CahnHilliard;
use crate::diffusion::groups::Transport;
use crate::diffusion::schemes::compact::changing::Changing;
use crate::error::{Error, require, require_state};
use crate::material::diffusivity::Tensors;
use crate::measure::activation::Threshold;
use crate::space::domain::set_row;
use crate::{
    Capability, Diffusivity, DiffusivityLaw, Domain, LANES, Method, Reaction, Real, Recovery,
    Scheme, Stimulus, Tensor, Tolerance, Wall,
};

/// Everything that defines a run, before its first step.
///
/// States and inputs start at zero, and nothing diffuses.
pub struct Problem<T: Real> {
    pub(crate) domain: Domain,
    may_wait: bool,
    /// The longest step of any patch, which takes the same ones.
    patch_step: f64,
    pub(crate) reaction: Box<dyn Reaction<T>>,
    /// One row per state, padded to whole blocks with its last cell.
    pub(crate) states: Array2<T>,
    pub(crate) inputs: Array2<T>,
    pub(crate) transports: Vec<Transport>,
    pub(crate) method: Method,
    pub(crate) stimuli: Vec<Stimulus>,
    pub(crate) walls: Vec<Wall>,
    pub(crate) activation: Option<Threshold<T>>,
    pub(crate) activation_window: Range<f64>,
    pub(crate) beats: Option<(Threshold<T>, Recovery)>,
    pub(crate) tolerance: Option<Tolerance>,
    /// The terms besides reactions and diffusion. The file of each has the method that adds it.
    pub(crate) requests: Vec<Box<dyn Request>>,
    /// If all of its equation takes implicit steps together.
    pub(crate) coupled: Option<Coupled<T>>,
}

/// What only such steps can solve.
pub(crate) struct Coupled<T: Real> {
    /// Each with its state.
    pub drifts: Vec<(usize, Drift)>,
    pub phases: Vec<(usize, CahnHilliard)>,
    pub compartments: Vec<Problem<T>>,
    pub interfaces: Vec<Interface>,
    /// That of the linear solves, if steps adapt.
    pub accuracy: Option<f64>,
}

impl<T: Real> Coupled<T> {
    pub fn new() -> Self {
        let (drifts, phases, compartments, interfaces) = Default::default();
        Self { drifts, phases, compartments, interfaces, accuracy: None }
    }
}

impl<T: Real> Problem<T> {
    /// A problem for `reaction` on `domain`.
    pub fn new(domain: Domain, reaction: Box<dyn Reaction<T>>) -> Self {
        let padded = domain.active_cells().next_multiple_of(LANES);
        Self {
            states: aligned_zeros(reaction.states(), padded),
            inputs: Array2::zeros((reaction.inputs(), padded)),
            transports: (0..reaction.states()).map(|_| Transport::default()).collect(),
            method: Method::Automatic,
            stimuli: Vec::new(),
            walls: Vec::new(),
            activation: None,
            beats: None,
            tolerance: None,
            requests: Vec::new(),
            coupled: None,
            may_wait: true,
            patch_step: f64::INFINITY,
            activation_window: f64::NEG_INFINITY..f64::INFINITY,
            domain,
            reaction,
        }
    }

    /// Sets a state at t = 0, from one value per active cell.
    ///
    /// # Errors
    /// If the reaction has no such state, or the number of values is not that of the active cells.
    pub fn set_initial(&mut self, state: usize, values: &[f64]) -> Result<(), Error> {
        set_row(&mut self.states, state, values, &self.domain)
    }

    /// Sets one of the reaction's inputs, from one value per active cell.
    ///
    /// # Errors
    /// If the reaction has no such input, or the number of values is not that of the active cells.
    pub fn set_input(&mut self, input: usize, values: &[f64]) -> Result<(), Error> {
        set_row(&mut self.inputs, input, values, &self.domain)
    }

    /// Lets a state diffuse.
    ///
    /// # Errors
    /// If the reaction has no such state, a constant is negative or not finite, or the number of tensors is
    /// not that of the active cells, or the state is already thickened.
    pub fn set_diffusivity(&mut self, state: usize, diffusivity: Diffusivity) -> Result<(), Error> {
        self.require_state(state)?;
        let is_on_state = |request: &dyn Request| request.state() == Some(state);
        let is_final =
            self.requests().any(|request| is_on_state(request) && request.takes_reactions());
        require!(!is_final, "state {state} is thickened already: set its diffusivity first")?;
        self.transports[state].tensors = Tensors::new(diffusivity, &self.domain)?;
        self.transports[state].law = None;
        self.requests.retain(|request| !is_on_state(&**request));
        Ok(())
    }

    /// Lets a state diffuse by a law, with the compact operator. Set the initial values first. Returns the
    /// diffusivity at t = 0.
    ///
    /// # Errors
    /// If the reaction lacks a state that it names, the state is already thickened, or the law fails.
    pub fn set_diffusivity_law(
        &mut self,
        state: usize,
        law: Box<dyn DiffusivityLaw>,
    ) -> Result<Diffusivity, Error> {
        self.set_diffusivity(state, Diffusivity::Constant(0.0))?;
        law.states().iter().try_for_each(|&other| self.require_state(other))?;
        let mut changing = Changing::new(&*law, state, &self.domain, 1);
        let cells = self.domain.active_cells();
        let mut tensors = vec![Tensor::ZERO; cells];
        changing.hold(&self.states);
        changing.evaluate(0.0, &row(&self.states, state)[..cells], &mut tensors)?;
        let tensors: Arc<[Tensor]> = tensors.into();
        self.transports[state].tensors = Some(Tensors::of(tensors.clone()));
        self.transports[state].law = Some(law);
        Ok(Diffusivity::Varying(tensors))
    }

    /// Accounts for what lies between the centres of [cut cells](Domain::with_apertures), such as a film that is
    /// thinner than they are. For each active cell, `films` has a factor on the flux of `state` to the next
    /// cell up each axis. Set its diffusivity first.
    ///
    /// # Errors
    /// If the reaction has no such state, the domain is not sharp, or the factors do not fit it.
    pub fn set_films(&mut self, state: usize, films: Arc<[[f32; 3]]>) -> Result<(), Error> {
        self.require_state(state)?;
        self.transports[state]
            .tensors
            .iter_mut()
            .try_for_each(|tensors| tensors.set_films(films.clone(), &self.domain))
    }

    /// On cut cells, has the speed of a state's fronts come before its staying within its range. Its
    /// dispersion is then corrected, as on any other domain.
    ///
    /// # Errors
    /// If the reaction has no such state.
    pub fn expect_fronts(&mut self, state: usize) -> Result<(), Error> {
        self.require_state(state).map(|()| self.transports[state].has_fronts = true)
    }

    pub(crate) fn tensors(&self, state: usize) -> Option<&Tensors> {
        self.transports.get(state)?.tensors.as_ref()
    }

    /// Whether a state has been given a diffusivity that is not zero everywhere.
    pub fn diffuses(&self, state: usize) -> bool {
        self.tensors(state).is_some()
    }

    /// Whether a state diffuses, drifts or separates into phases.
    #[doc(hidden)]
    pub fn moves(&self, state: usize) -> bool {
        let is_coupled = |Coupled { drifts, phases, .. }: &Coupled<T>| {
            drifts.iter().map(|it| it.0).chain(phases.iter().map(|it| it.0)).any(|it| it == state)
        };
        self.diffuses(state) || self.coupled.as_ref().is_some_and(is_coupled)
    }

    /// Chooses how diffusion is solved.
    pub fn set_method(&mut self, method: Method) {
        self.method = method;
    }

    /// Adds a stimulus. Steps land on its start and its end.
    ///
    /// # Errors
    /// If the reaction has no such state, or the number of weights is not that of the active cells.
    pub fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error> {
        stimulus.require_fit(self.states.nrows(), &self.domain)?;
        self.stimuli.push(stimulus);
        Ok(())
    }

    /// Opens part of the wall to a state, which must diffuse. It then takes the flux form.
    ///
    /// # Errors
    /// If the reaction lacks a state that it names, or it follows a domain at rest or fails to follow one
    /// that moves.
    pub fn add_wall(&mut self, wall: Wall) -> Result<(), Error> {
        std::iter::once(wall.state)
            .chain(wall.other_states())
            .try_for_each(|state| self.require_state(state))?;
        let is_moving = self.needs(Capability::MovingWalls);
        require!(
            wall.is_following() || !is_moving,
            "the domain moves, and the wall does not follow it"
        )?;
        require!(is_moving || !wall.is_following(), "the wall follows a domain that is at rest")?;
        self.walls.push(wall.numbered(self.walls.len()));
        Ok(())
    }

    /// Records when `state` first rises through `threshold` in each cell.
    ///
    /// # Errors
    /// If the reaction has no such state.
    pub fn record_activation(&mut self, state: usize, threshold: f64) -> Result<(), Error> {
        self.require_state(state)?;
        self.activation = Some(Threshold { state, value: T::of(threshold) });
        Ok(())
    }

    /// Has the [activation](Self::record_activation) be the first rise within these `times`.
    pub fn limit_activation(&mut self, times: Range<f64>) {
        self.activation_window = times;
    }

    /// Records each rise of `state` through `threshold`, and the recovery that follows it.
    /// [`Simulation::take_crossings`](crate::Simulation::take_crossings) hands them over.
    ///
    /// # Errors
    /// If the reaction has no such state.
    pub fn record_beats(
        &mut self,
        state: usize,
        threshold: f64,
        recovery: Recovery,
    ) -> Result<(), Error> {
        self.require_state(state)?;
        self.beats = Some((Threshold { state, value: T::of(threshold) }, recovery));
        Ok(())
    }

    /// Has every cell react in every step.
    ///
    /// Otherwise, if the reaction knows its [ranges](Reaction::ranges) and one state diffuses, the others
    /// may lag by up to 16 steps within an advance. All have caught up at its end.
    #[doc(alias = "multirate")]
    pub fn keep_in_step(&mut self) {
        self.may_wait = false;
    }

    /// The one state that diffuses, if the others may lag behind it: nothing looks at them.
    pub(crate) fn leading_state(&self) -> Option<usize> {
        let states = self.states.nrows();
        let state = (0..states).find(|&state| self.diffuses(state))?;
        let mut watched = self.activation.iter().chain(self.beats.iter().map(|(level, _)| level));
        let mut read_by_law = self.transports[state].law.iter().flat_map(|law| law.states());
        let may_wait = self.may_wait
            && self.reaction.ranges().len() == states
            && !self.reaction.steps_itself()
            && !(state + 1..states).any(|other| self.diffuses(other))
            && watched.all(|level| level.state == state)
            && self.walls.iter().all(|wall| wall.other_states().next().is_none())
            && read_by_law.all(|&read| read == state)
            && !self.needs(Capability::MovingWalls);
        may_wait.then_some(state)
    }

    /// The [creeping states](Reaction::creeping_states) that are carried in more bits. None is in double
    /// precision, on a domain that moves, in the paper's schemes, in coupled steps or in a model's own.
    pub fn carried_states(&self) -> Vec<usize> {
        let may_carry = is_single::<T>()
            && self.coupled.is_none()
            && !self.needs(Capability::MovingWalls)
            && !self.method.scheme().is_some_and(Scheme::is_explicit)
            && (self.requests().any(Request::takes_reactions) || !self.reaction.steps_itself());
        let mut states = self.reaction.creeping_states();
        states.retain(|&state| may_carry && state < self.states.nrows());
        states
    }

    /// The steps that a simulation counts, and is watched at, if it is given this `step`.
    pub fn whole_step(&self, step: f64) -> f64 {
        let whole = self.requests().fold(step, |step, request| request.whole_step(step));
        whole.min(step * (self.patch_step / step + 1e-6).floor().max(1.0))
    }

    /// Has its steps suit a `patch` too.
    #[doc(hidden)]
    pub fn step_with(&mut self, patch: &Self) {
        self.patch_step = self.patch_step.min(patch.diffusion_step());
    }

    /// The fields that its terms add to those of the reaction.
    pub fn fields(&self) -> Vec<TermField> {
        self.requests().filter_map(Request::field).collect()
    }

    /// The least time in which diffusion crosses a cell: h²/D.
    pub fn crossing_time(&self) -> f64 {
        let times = self
            .transports
            .iter()
            .flat_map(|transport| &transport.tensors)
            .map(|tensors| tensors.crossing_time(self.domain.grid()));
        self.domain.ranks().min(times.fold(f64::INFINITY, f64::min))
    }

    /// The longest step at which the method is stable, with its error in time under that in space.
    pub fn diffusion_step(&self) -> f64 {
        let of_method = self.method.longest_step(self.crossing_time(), self.domain.grid());
        self.requests().map(Request::longest_step).fold(of_method.min(self.patch_step), f64::min)
    }

    pub(crate) fn requests(&self) -> impl Iterator<Item = &dyn Request> {
        self.requests.iter().map(Box::as_ref)
    }

    /// Whether one of its requests does.
    pub(crate) fn needs(&self, capability: Capability) -> bool {
        self.requests().any(|request| request.capability() == capability)
    }

    pub(crate) fn take_request<R: Request>(&mut self) -> Option<R> {
        let index = self.requests().position(|request| (request as &dyn Any).is::<R>())?;
        let request: Box<dyn Any> = self.requests.remove(index);
        request.downcast().ok().map(|request| *request)
    }

    pub(crate) fn require_walls_to_diffuse(&self) -> Result<(), Error> {
        let mut states = self.walls.iter().map(|wall| wall.state);
        states.try_for_each(|state| {
            require!(self.moves(state), "state {state} has an open wall, and does not diffuse")
        })
    }

    fn require_state(&self, state: usize) -> Result<(), Error> {
        require_state(state, self.states.nrows())
    }
}
