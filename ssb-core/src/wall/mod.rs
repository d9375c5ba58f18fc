//! Walls that let something through.
//!
//! An inward flux g adds g |∇φ|/φ to du/dt. Every condition is brought to the form g = a − b u for
//! one step, and goes into the flux form's stages, so its stiffness costs a stage and not a step.

mod layer;

use std::sync::Arc;

use ndarray::Array2;

use self::layer::Site;
pub use self::layer::WallLayer;
use crate::diffusion::Tensors;
use crate::error::{Error, require};
use crate::{Cells, Domain, LANES, Lanes, Point, Rates, Reaction, Real, ScalarField};

/// A transfer coefficient of this times n·Dn/ξ holds the value exactly on the wall.
const HOLDING: f64 = 2.04875;

/// Where Dn lies closer along the wall than this slope, it leads too far to be followed.
const STEEPEST_SLANT: f64 = 3.0;

/// What happens at a wall. Fields are evaluated on the wall itself, in the middle of each step.
#[non_exhaustive]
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
pub struct Wall {
    pub(crate) state: usize,
    condition: Condition,
    sites: Vec<Site>,
    points: Vec<Point>,
    is_steady: bool,
    /// For each site, the transfer coefficient that would hold a value.
    holding: Vec<f64>,
    rows: Vec<Lanes<f64>>,
    inputs: Vec<Lanes<f64>>,
    rates: Rates<f64>,
}

impl Wall {
    /// `coverage` has a share for each cell of `layer`. Where walls overlap, their fluxes add.
    pub fn new(
        state: usize,
        condition: Condition,
        layer: &WallLayer,
        coverage: &[f64],
    ) -> Result<Self, Error> {
        require(coverage.len() == layer.sites.len(), "there is one share per cell of the layer")?;
        let covered = layer.sites.iter().zip(coverage).filter(|(_, share)| **share > 0.0);
        let sites: Vec<Site> =
            covered.map(|(site, share)| Site { density: site.density * share, ..*site }).collect();
        let (rows, inputs) = match &condition {
            Condition::Reaction { law, states, inputs } => {
                require(
                    law.states() == states.len() + 1 && law.inputs() == inputs.len(),
                    "a law has a row for each state and input",
                )?;
                (law.states(), inputs.len())
            }
            _ => (0, 0),
        };
        Ok(Self {
            state,
            condition,
            points: sites.iter().map(|site| site.point).collect(),
            sites,
            is_steady: false,
            holding: Vec::new(),
            rows: Lanes::rows(rows),
            inputs: Lanes::rows(inputs),
            rates: Rates::new(rows),
        })
    }

    /// Promises that its fields do not change in time, so that they are evaluated once.
    pub fn steady(self) -> Self {
        Self { is_steady: !matches!(self.condition, Condition::Reaction { .. }), ..self }
    }

    pub(crate) fn reads_within(&self, count: usize) -> bool {
        self.state < count
            && !matches!(&self.condition, Condition::Reaction { states, .. } if states.iter().any(|&state| state >= count))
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
                let (now, own) = (flux(&self.rows), gather(self.state));
                let Some(place) = read.iter().position(|&state| state == self.state) else {
                    return [now, [0.0; LANES]];
                };
                let nudge = 1e-7 * own.iter().fold(1e-30, |most, value| value.abs().max(most));
                self.rows[1 + place].iter_mut().for_each(|value| *value += nudge);
                let nudged = flux(&self.rows);
                let slopes: [f64; LANES] =
                    std::array::from_fn(|lane| ((now[lane] - nudged[lane]) / nudge).max(0.0));
                [std::array::from_fn(|lane| now[lane] + slopes[lane] * own[lane]), slopes]
            }
        }
    }
}

/// What the walls of one state add to its rate in each active cell: source − sink · u.
pub(crate) struct Exchange<T> {
    walls: Vec<Wall>,
    pub sources: Vec<T>,
    pub sinks: Vec<T>,
    /// No sink is ever larger.
    pub stiffness: f64,
    is_current: bool,
}

impl<T: Real> Exchange<T> {
    pub fn new(mut walls: Vec<Wall>, tensors: &Tensors, domain: &Domain) -> Self {
        let (cells, dimensions) = (domain.active_cells(), domain.grid().dimensions());
        let mut largest = vec![0.0; cells];
        for wall in &mut walls {
            for (site, point) in wall.sites.iter().zip(&mut wall.points) {
                let Site { cell, outward, distance, width, density, .. } = *site;
                let conormal = [0, 1, 2].map(|row| {
                    (0..3)
                        .map(|column| tensors.at(cell).entry(row, column) * outward[column])
                        .sum::<f64>()
                });
                let across: f64 = (0..3).map(|axis| conormal[axis] * outward[axis]).sum();
                // A cell answers to the wall along Dn. Along n, a value that varies would be off to first order.
                let slant = [0, 1, 2].map(|axis| conormal[axis] / across - outward[axis]);
                if slant.iter().all(|slant| slant.abs() <= STEEPEST_SLANT) {
                    (0..dimensions).for_each(|axis| point[axis] -= distance * slant[axis]);
                }
                let holding = HOLDING * across / width;
                wall.holding.push(holding);
                largest[cell] += density * holding;
            }
        }
        Self {
            walls,
            sources: vec![T::ZERO; cells],
            sinks: vec![T::ZERO; cells],
            stiffness: largest.into_iter().fold(0.0, f64::max),
            is_current: false,
        }
    }

    pub fn update(&mut self, time: f64, states: &Array2<T>) {
        if std::mem::replace(&mut self.is_current, self.walls.iter().all(|wall| wall.is_steady)) {
            return;
        }
        self.sources.fill(T::ZERO);
        self.sinks.fill(T::ZERO);
        for wall in &mut self.walls {
            for first in (0..wall.sites.len()).step_by(LANES) {
                let [gains, losses] = wall.law(first, time, states);
                let sites = wall.sites[first..]
                    .iter()
                    .zip(&wall.holding[first..])
                    .zip(gains.into_iter().zip(losses));
                // Nothing enters an insulator.
                for ((site, &holding), (gain, loss)) in
                    sites.filter(|((_, holding), _)| **holding > 0.0)
                {
                    // The layer makes a coefficient κ act as 1/(1/κ − κ/holding²), which this undoes.
                    let easing = 2.0 / (1.0 + (2.0 * loss / holding).hypot(1.0));
                    let [gain, loss] = if loss == f64::INFINITY {
                        [holding * gain, holding]
                    } else {
                        [easing * gain, easing * loss]
                    };
                    self.sources[site.cell] += T::of(site.density * gain);
                    self.sinks[site.cell] += T::of(site.density * loss);
                }
            }
        }
    }
}
