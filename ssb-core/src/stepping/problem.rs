use std::sync::Arc;

use ndarray::Array2;

use crate::compute::dispatch::is_single;
use crate::compute::rows::{aligned_zeros, row};
use crate::diffusion::Transport;
use crate::diffusion::diffusivity::Tensors;
use crate::diffusion::schemes::compact::changing::Changing;
use crate::error::{Error, require};
use crate::measure::activation::Threshold;
use crate::react::multirate::Multirate;
use crate::space::domain::set_row;
use crate::thickening::front::Extremes;
use crate::{
    Bidomain, Diffusivity, DiffusivityLaw, Domain, LANES, Method, Reaction, Real, Recovery, Scheme,
    Stimulus, Sweep, Tensor, Thickening, Wall,
};

/// The widths that a wall may travel in a step.
const LONGEST_MOVE: f64 = 0.1;
/// Thickened runs are a few percent off in any case, so their reactions may miss by this many times more.
const THICKENED_SLACK: f64 = 10.0;

/// Everything that defines a run, before its first step.
///
/// States and inputs start at zero, and nothing diffuses.
pub struct Problem<T: Real> {
    pub(crate) domain: Domain,
    pub(crate) sweep: Option<Sweep>,
    /// The φ above which a cell of a sweep is active.
    pub(crate) cut: f64,
    may_wait: bool,
    pub(crate) reaction: Box<dyn Reaction<T>>,
    /// One row per state, padded to whole blocks with its last cell.
    pub(crate) states: Array2<T>,
    pub(crate) inputs: Array2<T>,
    pub(crate) transports: Vec<Transport>,
    pub(crate) method: Method,
    pub(crate) stimuli: Vec<Stimulus>,
    pub(crate) walls: Vec<Wall>,
    pub(crate) activation: Option<Threshold<T>>,
    pub(crate) beats: Option<(Threshold<T>, Recovery)>,
    pub(crate) thickening: Option<(Thickening, Extremes)>,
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
            thickening: None,
            sweep: None,
            cut: Domain::CUT,
            may_wait: true,
            domain,
            reaction,
        }
    }

    /// A problem on a domain that moves. Its cells are those of [`Sweep::domain`], of which those with
    /// φ above `cut` take part at any one time.
    ///
    /// # Errors
    /// Unless `cut` is from 1e-4 to under a half.
    pub fn moving(sweep: Sweep, cut: f64, reaction: Box<dyn Reaction<T>>) -> Result<Self, Error> {
        require((Domain::CUT..0.5).contains(&cut), "the cut is from 1e-4 to under a half")?;
        let domain = sweep.domain().clone();
        Ok(Self { sweep: Some(sweep), cut, ..Self::new(domain, reaction) })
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
        let is_thickened = self.thickening.as_ref().is_some_and(|(own, _)| own.state == state);
        require(!is_thickened, "a diffusivity is set before its state is thickened")?;
        let own = &mut self.transports[state];
        (own.tensors, own.law) = (Tensors::new(diffusivity, &self.domain)?, None);
        own.bidomain = None;
        Ok(())
    }

    /// Makes a state the voltage of a bidomain on this domain, and chooses [`Method::Compact`]. Returns its
    /// [monodomain](Bidomain::monodomain).
    ///
    /// # Errors
    /// As for [`set_diffusivity`](Self::set_diffusivity), or if the domain moves.
    pub fn set_bidomain(&mut self, state: usize, bidomain: Bidomain) -> Result<Diffusivity, Error> {
        require(self.sweep.is_none(), "a bidomain is at rest")?;
        bidomain.require_tissue(&self.domain)?;
        let monodomain = bidomain.monodomain();
        self.set_diffusivity(state, monodomain.clone())?;
        (self.transports[state].bidomain, self.method) = (Some(bidomain), Method::Compact);
        Ok(monodomain)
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
        let (mut changing, cells) =
            (Changing::new(&*law, state, &self.domain, 1), self.domain.active_cells());
        let mut tensors = vec![Tensor::ZERO; cells];
        changing.hold(&self.states);
        changing.evaluate(0.0, &row(&self.states, state)[..cells], &mut tensors)?;
        let (tensors, own): (Arc<[Tensor]>, _) = (tensors.into(), &mut self.transports[state]);
        (own.tensors, own.law) = (Some(Tensors::of(tensors.clone())), Some(law));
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
            .try_for_each(|own| own.set_films(films.clone(), &self.domain))
    }

    /// On cut cells, has the speed of a state's fronts come before its staying within its range. Its
    /// dispersion is then corrected, as on any other domain.
    ///
    /// # Errors
    /// If the reaction has no such state.
    pub fn expect_fronts(&mut self, state: usize) -> Result<(), Error> {
        self.require_state(state).map(|()| self.transports[state].has_fronts = true)
    }

    fn tensors(&self, state: usize) -> Option<&Tensors> {
        self.transports.get(state)?.tensors.as_ref()
    }

    /// Whether a state has been given a diffusivity that is not zero everywhere.
    pub fn diffuses(&self, state: usize) -> bool {
        self.tensors(state).is_some()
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
        require(wall.reads_within(self.states.nrows()), "the reaction has no such state")?;
        require(
            wall.is_following() == self.sweep.is_some(),
            "a wall follows the domain if that moves, and only then",
        )?;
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

    /// What lets blocks wait, unless something looks at a state that would lag.
    pub(crate) fn multirate(&self) -> Option<Multirate<T>> {
        let (ranges, states) = (self.reaction.ranges(), self.states.nrows());
        let state = (0..states).find(|&state| self.diffuses(state))?;
        let mut watched = self.activation.iter().chain(self.beats.iter().map(|(level, _)| level));
        let may_wait = self.may_wait
            && ranges.len() == states
            && !self.reaction.steps_itself()
            && !(state + 1..states).any(|other| self.diffuses(other))
            && watched.all(|level| level.state == state)
            && self.walls.iter().all(|wall| wall.other_states().next().is_none())
            && self.transports[state]
                .law
                .iter()
                .flat_map(|law| law.states())
                .all(|&own| own == state)
            && self.sweep.is_none();
        let slack = if self.thickening.is_some() { THICKENED_SLACK } else { 1.0 };
        may_wait.then(|| Multirate::new(state, &ranges, slack))
    }

    /// The [creeping states](Reaction::creeping_states) that are carried in more bits. None is in double
    /// precision, on a domain that moves, in the paper's schemes, or in a model's own step.
    pub fn carried_states(&self) -> Vec<usize> {
        let may_carry = is_single::<T>()
            && self.sweep.is_none()
            && !self.method.scheme().is_some_and(Scheme::is_explicit)
            && (self.thickening.is_some() || !self.reaction.steps_itself());
        let mut states = self.reaction.creeping_states();
        states.retain(|&state| may_carry && state < self.states.nrows());
        states
    }

    /// The least and the greatest h/√D that a front of `state` can meet, unless that does not diffuse.
    pub fn coarseness(&self, state: usize) -> Option<[f64; 2]> {
        Some(Extremes::new(self.tensors(state)?, &self.domain).coarseness)
    }

    /// Thickens the fronts of a state, and chooses [`Method::Compact`]. Set its diffusivity first.
    ///
    /// A simulation's step is then the short one, which is taken near fronts. [Several](Self::whole_step) make
    /// a whole step.
    ///
    /// # Errors
    /// If the state does not diffuse, the domain is neither [made of elements](Domain::from_elements) nor sharp, or the
    /// thickening does not fit it.
    pub fn thicken(&mut self, thickening: Thickening) -> Result<(), Error> {
        thickening.require_fit(&self.domain)?;
        let own = self.transports.get(thickening.state).filter(|own| own.law.is_none());
        let tensors = own.and_then(|own| own.tensors.as_ref());
        let tensors = tensors
            .ok_or(Error::Invalid("a state that is thickened diffuses, by no law".to_owned()))?;
        let known = self.thickening.take().filter(|(own, _)| own.state == thickening.state);
        let extremes =
            known.map_or_else(|| Extremes::new(tensors, &self.domain), |(_, known)| known);
        (self.thickening, self.method) = (Some((thickening, extremes)), Method::Compact);
        Ok(())
    }

    /// The steps that a simulation counts, and is watched at, if it is given this `step`.
    pub fn whole_step(&self, step: f64) -> f64 {
        self.thickening
            .as_ref()
            .map_or(step, |(own, extremes)| own.whole_step(step, extremes.stable_step))
    }

    /// The least time in which diffusion crosses a cell: h²/D.
    pub fn crossing_time(&self) -> f64 {
        let times = self
            .transports
            .iter()
            .flat_map(|own| &own.tensors)
            .map(|tensors| tensors.crossing_time(self.domain.grid()));
        self.domain.ranks().min(times.fold(f64::INFINITY, f64::min))
    }

    /// The longest step at which the method is stable, with its error in time under that in space.
    pub fn diffusion_step(&self) -> f64 {
        let moving = self.sweep.as_ref().map_or(f64::INFINITY, Sweep::crossing_time);
        self.method
            .longest_step(self.crossing_time(), self.domain.grid())
            .min(LONGEST_MOVE * moving)
            .min(self.thickening.as_ref().map_or(f64::INFINITY, |(_, own)| own.stable_step))
    }

    pub(crate) fn require_walls_to_diffuse(&self) -> Result<(), Error> {
        let all_do = self.walls.iter().all(|wall| self.diffuses(wall.state));
        require(all_do, "a state with an open wall diffuses")
    }

    fn require_state(&self, state: usize) -> Result<(), Error> {
        require(state < self.states.nrows(), "the reaction has no such state")
    }
}
