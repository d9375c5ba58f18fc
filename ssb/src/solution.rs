//! A run's states at the time reached, in whichever precision.

use std::borrow::Cow;

use ssb_case::assemble::{Setup, Source, Space, find_among};
use ssb_core::{Domain, Flow, Probe, Real, Simulation};
use ssb_models::NotNegative;

use crate::field::{Precise, Values, probe, with_values};
use crate::{Error, Field};

/// What cannot be negative may dip below zero by this share of its size, as rounding and ripples make it.
pub(crate) const RIPPLE: f64 = 1e-3;

/// A simulation of either precision.
trait Readable {
    fn time(&self) -> f64;
    fn moved_phi(&self) -> Option<&[f64]>;
    fn flows(&self) -> &[Flow];
    fn state(&self, state: usize) -> Values<'_>;
    fn probe(&self, state: usize, probe: &Probe) -> f64;
    fn output(&self, output: usize) -> Result<Values<'_>, ssb_core::Error>;
    fn field(&self, name: &str) -> Result<Values<'_>, ssb_core::Error>;
    fn activation(&self) -> Option<Vec<f64>>;
    fn level(&self, number: usize) -> &dyn Readable;
    fn overlay(&self, number: usize, outer: &mut [f64], inner: &[f64]);
}

impl<T: Precise> Readable for Simulation<T> {
    fn time(&self) -> f64 {
        self.time()
    }

    fn moved_phi(&self) -> Option<&[f64]> {
        self.is_moving().then(|| self.phi())
    }

    fn flows(&self) -> &[Flow] {
        self.flows()
    }

    fn state(&self, state: usize) -> Values<'_> {
        T::lend(self.state(state).into())
    }

    fn probe(&self, state: usize, probe: &Probe) -> f64 {
        self.probe(state, probe)
    }

    fn output(&self, output: usize) -> Result<Values<'_>, ssb_core::Error> {
        self.output(output).map(|values| T::lend(values.into()))
    }

    fn field(&self, name: &str) -> Result<Values<'_>, ssb_core::Error> {
        self.field(name).map(|values| T::lend(values.into()))
    }

    fn activation(&self) -> Option<Vec<f64>> {
        self.activation()
    }

    fn level(&self, number: usize) -> &dyn Readable {
        self.level(number)
    }

    fn overlay(&self, number: usize, outer: &mut [f64], inner: &[f64]) {
        self.overlay(number, outer, inner);
    }
}

/// What a run has reached. A [`Monitor`](crate::Monitor) reads its numbers from this.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub(crate) setup: &'a Setup,
    simulation: &'a dyn Readable,
    /// The number of the patch that it is on, or zero.
    pub(crate) level: usize,
}

impl<'a> Solution<'a> {
    pub(crate) fn new<T: Precise>(setup: &'a Setup, simulation: &'a Simulation<T>) -> Self {
        Self { setup, simulation, level: 0 }
    }

    /// The same on the grid of a `level`. Call it on the outer one.
    pub(crate) fn on(&self, level: usize) -> Self {
        Self { simulation: self.simulation.level(level), level, ..*self }
    }

    /// Itself, and then the same on each patch.
    pub(crate) fn levels(self) -> impl Iterator<Item = Self> {
        (0..=self.setup.patches.len()).map(move |level| self.on(level))
    }

    /// Has the first of `maps`, which are one for each level, show the others where those cover it.
    pub(crate) fn overlay(&self, maps: &mut [Vec<f64>]) {
        if let [outer, patches @ ..] = maps {
            (1..)
                .zip(patches)
                .for_each(|(number, inner)| self.simulation.overlay(number, outer, inner));
        }
    }

    pub(crate) fn space(&self) -> &'a Space {
        self.setup.space_at(self.level)
    }

    /// The cells that a quantity is on.
    pub(crate) fn domain_of(&self, quantity: usize) -> &'a Domain {
        if self.level == 0 { self.setup.domain_of(quantity) } else { &self.space().medium }
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.simulation.time()
    }

    /// The active cells. If the domain moves, they are all that it ever comes near.
    pub fn domain(&self) -> &'a Domain {
        &self.space().domain
    }

    /// The names of the states, and then of the model's terms that the case's outputs record. A bidomain's
    /// `phi_e` is last, and its field covers any bath too.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.setup.quantities.names()
    }

    /// One of those, as the outputs show it.
    ///
    /// # Errors
    /// If there is none of that name, or the model fails to compute it.
    pub fn field(&self, name: &str) -> Result<Field<'a>, Error> {
        self.quantity(self.find(name, usize::MAX)?)
    }

    /// The same at a point, as [`Field::at`] gives it, or from a patch that covers the point. For a state, the
    /// other cells cost nothing.
    ///
    /// # Errors
    /// As for [`field`](Self::field).
    #[doc(alias = "probe")]
    pub fn at(&self, name: &str, point: &[f64]) -> Result<Option<f64>, Error> {
        let (quantity, level) = (self.find(name, usize::MAX)?, self.setup.level_at(point));
        let on_patch = if level > 0 { self.on(level).quantity_at(quantity, point)? } else { None };
        on_patch.map_or_else(|| self.quantity_at(quantity, point), |value| Ok(Some(value)))
    }

    fn quantity_at(&self, quantity: usize, point: &[f64]) -> Result<Option<f64>, Error> {
        let is_shown_as_held = quantity < self.setup.states()
            && self.dip(quantity) == 0.0
            && self.moved_phi().is_none();
        if !is_shown_as_held {
            return Ok(self.quantity(quantity)?.at(point));
        }
        Ok(probe(self.domain_of(quantity), point)
            .map(|probe| self.simulation.probe(quantity, &probe)))
    }

    /// Each open wall's name and what passes it, if the case has the output `WallFlux`.
    pub fn flows(&self) -> impl Iterator<Item = (&'a str, Flow)> + use<'a> {
        // The walls were added from the last entry to the first.
        let names = self.setup.walls.iter().map(String::as_str).filter({
            let is_metered = self.setup.outputs.meters_walls;
            move |_| is_metered
        });
        names.zip(self.simulation.flows().iter().rev().copied())
    }

    /// Looks among the first `count` names.
    pub(crate) fn find(&self, name: &str, count: usize) -> Result<usize, Error> {
        let names: Vec<&str> = self.names().take(count).collect();
        find_among(&names, self.setup.model.voltage, name, Error::input)
    }

    pub(crate) fn moved_phi(&self) -> Option<&'a [f64]> {
        self.simulation.moved_phi()
    }

    pub(crate) fn activation(&self) -> Option<Vec<f64>> {
        self.simulation.activation()
    }

    /// ∫φ.
    pub(crate) fn volume(&self) -> f64 {
        match self.moved_phi() {
            Some(phi) => phi.iter().sum::<f64>() * self.domain().grid().cell_volume(),
            None => self.setup.space.geometry.volume(),
        }
    }

    /// A state as the solver holds it.
    pub(crate) fn state(&self, state: usize) -> Field<'a> {
        Field::new(self.simulation.state(state), self.domain_of(state), self.moved_phi())
    }

    /// By its place among the names. It is NaN in the cells that are not covered now.
    pub(crate) fn quantity(&self, quantity: usize) -> Result<Field<'a>, Error> {
        let mut values = match self.setup.quantities[quantity].source {
            Source::State(state) => self.simulation.state(state),
            Source::Output(output) => self.simulation.output(output)?,
            Source::Term => self.simulation.field(self.setup.name(quantity))?,
        };
        with_values!(&mut values, |values| show(values, self.dip(quantity), self.moved_phi()));
        Ok(Field::new(values, self.domain_of(quantity), self.moved_phi()))
    }

    /// How far below zero the outputs show a state as zero, so that they hold no negative concentration
    /// that was not warned of.
    ///
    /// Some published equations dip by themselves: solved exactly, ToR-ORd's junctional store reaches
    /// −6e-5 of its 2 mM. What diffuses is shown as it is, which keeps its integral.
    fn dip(&self, quantity: usize) -> f64 {
        let plausible = self
            .setup
            .plausible
            .get(quantity)
            .filter(|bounds| bounds.sign == Some(NotNegative::Concentration));
        plausible
            .filter(|_| !self.setup.diffusing.contains(&quantity))
            .map_or(0.0, |bounds| RIPPLE * bounds.size)
    }
}

fn show<T: Real>(values: &mut Cow<[T]>, dip: f64, moved_phi: Option<&[f64]>) {
    let is_dip = |value: &T| (-dip..0.0).contains(&value.widen());
    if dip > 0.0 && values.iter().any(is_dip) {
        values.to_mut().iter_mut().filter(|value| is_dip(value)).for_each(|value| *value = T::ZERO);
    }
    if let Some(phi) = moved_phi {
        let uncovered = values.to_mut().iter_mut().zip(phi).filter(|(_, phi)| **phi == 0.0);
        uncovered.for_each(|(value, _)| *value = T::of(f64::NAN));
    }
}
