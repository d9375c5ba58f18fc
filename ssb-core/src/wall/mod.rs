//! Walls that let something through.
//!
//! An inward flux g adds g |∇φ|/φ to du/dt. Every condition is brought to the form g = a − b u for
//! one step, and goes into the flux form's stages, so its stiffness costs a stage and not a step.

mod exchange;
mod layer;

use std::sync::Arc;

use ndarray::Array2;

pub use self::exchange::Flow;
pub(crate) use self::exchange::{Exchange, Mouth};
use self::layer::Site;
pub use self::layer::{Face, Patch, WallLayer};
use crate::error::{Error, require};
use crate::{Cells, LANES, Lanes, Point, Rates, Reaction, Real, ScalarField};

/// Whether a point lies in some part of space.
type Region = Box<dyn Fn(Point) -> bool + Send + Sync>;

/// Where on the wall a condition holds.
enum Reach {
    /// On sites that are given once.
    Fixed,
    /// Wherever the wall is.
    Everywhere,
    /// Wherever the wall is within a region.
    Within(Region),
}

/// What happens at a wall. Fields are evaluated on the wall itself, in the middle of each step.
#[non_exhaustive]
#[doc(alias = "Dirichlet", alias = "Neumann")]
pub enum Condition {
    /// The state is held at this value.
    Value(Arc<dyn ScalarField>),
    /// This much flows in, per area and time.
    Flux(Arc<dyn ScalarField>),
    /// `transfer · (ambient − u)` flows in.
    Robin {
        /// The transfer coefficient, a length per time.
        transfer: Arc<dyn ScalarField>,
        /// The value outside.
        ambient: Arc<dyn ScalarField>,
    },
    /// What flows in depends on the states.
    Reaction {
        /// Its first rate is the flux. Its first state is not used.
        law: Box<dyn Reaction<f64>>,
        /// The problem's states that are the law's further ones.
        states: Vec<usize>,
        /// The law's inputs.
        inputs: Vec<Arc<dyn ScalarField>>,
    },
}

/// A condition on one state, over part of the wall.
#[doc(alias = "boundary condition")]
pub struct Wall {
    pub(crate) state: usize,
    /// Its place among the problem's walls.
    pub(crate) number: usize,
    condition: Condition,
    reach: Reach,
    pub(crate) is_metered: bool,
    is_sharp: bool,
    sites: Vec<Site>,
    points: Vec<Point>,
    is_steady: bool,

    rows: Vec<Lanes<f64>>,
    inputs: Vec<Lanes<f64>>,
    rates: Rates<f64>,
}

impl Wall {
    /// `coverage` has a share for each cell of `layer`. Where walls overlap, their fluxes add.
    ///
    /// # Errors
    /// If the shares do not fit the layer, or a reaction's law does not fit its states and inputs.
    pub fn new(
        state: usize,
        condition: Condition,
        layer: &WallLayer,
        coverage: &[f64],
    ) -> Result<Self, Error> {
        require!(
            coverage.len() == layer.sites.len(),
            "there are {} shares for the layer's {} cells",
            coverage.len(),
            layer.sites.len()
        )?;
        let covered = layer.sites.iter().zip(coverage).filter(|(_, share)| **share > 0.0);
        let part = |(site, share): (&Site, &f64)| Site {
            density: site.density * share,
            passage: site.passage * share,
            ..*site
        };
        let sites: Vec<Site> = covered.map(part).collect();
        Ok(Self { is_sharp: layer.is_sharp, ..Self::on(state, condition, Reach::Fixed, sites)? })
    }

    /// A condition on the whole wall of a domain that moves, or on what earlier walls have left of it.
    ///
    /// # Errors
    /// If a reaction's law does not fit its states and inputs.
    pub fn following(state: usize, condition: Condition) -> Result<Self, Error> {
        Self::on(state, condition, Reach::Everywhere, Vec::new())
    }

    /// The same, on the part that lies in a region at rest or touches it.
    ///
    /// # Errors
    /// If a reaction's law does not fit its states and inputs.
    pub fn following_within(
        state: usize,
        condition: Condition,
        contains: impl Fn(Point) -> bool + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::on(state, condition, Reach::Within(Box::new(contains)), Vec::new())
    }

    fn on(
        state: usize,
        condition: Condition,
        reach: Reach,
        sites: Vec<Site>,
    ) -> Result<Self, Error> {
        let (rows, inputs) = match &condition {
            Condition::Reaction { law, states, inputs } => {
                require!(
                    law.states() == states.len() + 1 && law.inputs() == inputs.len(),
                    "the law has {} states and {} inputs, and is given {} and {}",
                    law.states(),
                    law.inputs(),
                    states.len() + 1,
                    inputs.len(),
                )?;
                (law.states(), inputs.len())
            }
            _ => (0, 0),
        };
        Ok(Self {
            state,
            condition,
            number: 0,
            reach,
            is_metered: false,
            is_sharp: false,
            points: Vec::new(),
            sites,
            is_steady: false,

            rows: Lanes::rows(rows),
            inputs: Lanes::rows(inputs),
            rates: Rates::new(rows),
        })
    }

    /// Promises that its fields do not change in time, so that they are evaluated once.
    pub fn steady(self) -> Self {
        let is_steady =
            !self.is_following() && !matches!(self.condition, Condition::Reaction { .. });
        Self { is_steady, ..self }
    }

    /// Has what passes it added up in each step, for [`Simulation::flows`](crate::Simulation::flows).
    pub fn metered(self) -> Self {
        Self { is_metered: true, ..self }
    }

    /// A copy of one that is at rest.
    pub(crate) fn fork(&self) -> Self {
        let condition = match &self.condition {
            Condition::Value(value) => Condition::Value(value.clone()),
            Condition::Flux(flux) => Condition::Flux(flux.clone()),
            Condition::Robin { transfer, ambient } => {
                Condition::Robin { transfer: transfer.clone(), ambient: ambient.clone() }
            }
            Condition::Reaction { law, states, inputs } => Condition::Reaction {
                law: law.fork(),
                states: states.clone(),
                inputs: inputs.clone(),
            },
        };
        Self {
            condition,
            reach: Reach::Fixed,
            sites: self.sites.clone(),
            points: Vec::new(),
            rows: self.rows.clone(),
            inputs: self.inputs.clone(),
            rates: self.rates.clone(),
            ..*self
        }
    }

    pub(crate) fn numbered(self, number: usize) -> Self {
        Self { number, ..self }
    }

    pub(crate) fn is_following(&self) -> bool {
        !matches!(self.reach, Reach::Fixed)
    }

    /// The states besides its own that its flux depends on.
    pub(crate) fn other_states(&self) -> impl Iterator<Item = usize> + '_ {
        let read = if let Condition::Reaction { states, .. } = &self.condition {
            &states[..]
        } else {
            &[]
        };
        read.iter().copied().filter(|&state| state != self.state)
    }

    /// The flux a − b u at up to a block of sites, as a and b. For a value, b is infinite and a is the value.
    fn law<T: Real>(&mut self, first: usize, time: f64, states: &Array2<T>) -> [[f64; LANES]; 2] {
        let points = &self.points[first..self.points.len().min(first + LANES)];
        let evaluate = |field: &dyn ScalarField| {
            let mut values = [0.0; LANES];
            field.evaluate(time, points, &mut values[..points.len()]);
            values
        };
        match &mut self.condition {
            Condition::Value(value) => [evaluate(&**value), [f64::INFINITY; LANES]],
            Condition::Flux(flux) => [evaluate(&**flux), [0.0; LANES]],
            Condition::Robin { transfer, ambient } => {
                let (transfer, ambient) = (evaluate(&**transfer), evaluate(&**ambient));
                [std::array::from_fn(|lane| transfer[lane] * ambient[lane]), transfer]
            }
            Condition::Reaction { law, states: read, inputs } => {
                let lane_of = |lane: usize| lane.min(points.len() - 1);
                let gather = |state: usize| {
                    Lanes(std::array::from_fn(|lane| {
                        states[[state, self.sites[first + lane_of(lane)].cell]].widen()
                    }))
                };
                self.rows[1..]
                    .iter_mut()
                    .zip(&*read)
                    .for_each(|(row, &state)| *row = gather(state));
                for (row, input) in self.inputs.iter_mut().zip(&*inputs) {
                    let values = evaluate(&**input);
                    *row = Lanes(std::array::from_fn(|lane| values[lane_of(lane)]));
                }
                // A law that fails turns the state NaN, which the run then reports with its place.
                let mut flux = |rows: &[Lanes<f64>]| {
                    law.rates(&Cells::new(time, rows, &self.inputs), &mut self.rates)
                        .map_or([f64::NAN; LANES], |()| self.rates.rates[0].0)
                };
                let (now, values) = (flux(&self.rows), gather(self.state));
                let Some(place) = read.iter().position(|&state| state == self.state) else {
                    return [now, [0.0; LANES]];
                };
                // A state that is still zero has no scale of its own, and takes that of its flux.
                let largest =
                    |row: &[f64]| row.iter().fold(1e-30, |most, value| value.abs().max(most));
                let nudge = 1e-7 * largest(&*values).max(largest(&now).min(1.0));
                self.rows[1 + place].iter_mut().for_each(|value| *value += nudge);
                let nudged = flux(&self.rows);
                let slopes: [f64; LANES] =
                    std::array::from_fn(|lane| ((now[lane] - nudged[lane]) / nudge).max(0.0));
                [std::array::from_fn(|lane| now[lane] + slopes[lane] * values[lane]), slopes]
            }
        }
    }
}
