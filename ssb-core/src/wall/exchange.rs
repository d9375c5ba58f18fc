//! What the walls of one state add to its rate, and how much passes each.

use ndarray::Array2;

use super::layer::{HOLDING, moving_sites};
use super::{Condition, Reach, Site, Wall};
use crate::chebyshev::Stage;
use crate::material::diffusivity::Tensors;
use crate::motion::Passage;
use crate::{Domain, LANES, Point, Real, Tensor};

/// Where Dn lies closer along the wall than this slope, it leads too far to be followed.
const STEEPEST_SLANT: f64 = 3.0;

/// What passes a wall into the domain.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
#[doc(alias = "boundary flux")]
pub struct Flow {
    /// Per unit of time. After a step, it is the mean over that step.
    pub rate: f64,
    /// Since t = 0. With the reactions, it accounts for the change in ∫φu to rounding.
    pub total: f64,
}

/// A piece of an open wall that a drift passes.
pub(crate) struct Mouth {
    pub cell: usize,
    pub outward: Point,
    /// How far inside it the cell's value holds.
    pub depth: f64,
    /// Over a cell's volume.
    pub area: f64,
}

impl Mouth {
    fn of(&Site { cell, outward, distance, passage, .. }: &Site) -> Option<Self> {
        (passage > 0.0).then_some(Self { cell, outward, depth: -distance, area: passage })
    }
}

/// A wall at work.
struct Opening {
    wall: Wall,
    /// For each site, the transfer coefficient that would hold a value.
    holding: Vec<f64>,
    /// For each site, what [`Wall::law`] gives.
    laws: Vec<[f64; 2]>,
    /// For each site, a and b of the inflow a − b u.
    inflows: Vec<[f64; 2]>,
    meter: Meter,
}

/// Integrates the inflow by the same stages as the state.
#[derive(Default)]
struct Meter {
    start_rate: f64,
    older: f64,
    change: f64,
    /// In the earlier parts of this step.
    passed: f64,
}

/// In each active cell, the rate is source − sink · u.
pub(crate) struct Exchange<T> {
    openings: Vec<Opening>,
    tensors: Tensors,
    domain: Domain,
    pub sources: Vec<T>,
    pub sinks: Vec<T>,
    /// No sink is ever larger.
    pub stiffness: f64,
    is_current: bool,
}

impl Opening {
    fn inflow(&self, value: impl Fn(usize) -> f64) -> f64 {
        let sites = self.wall.sites.iter().zip(&self.inflows);
        sites.map(|(site, [gain, loss])| gain - loss * value(site.cell)).sum()
    }
}

impl<T: Real> Exchange<T> {
    pub fn new(walls: Vec<Wall>, tensors: &Tensors, domain: &Domain) -> Self {
        let open = |wall| Opening {
            wall,
            holding: Vec::new(),
            laws: Vec::new(),
            inflows: Vec::new(),
            meter: Meter::default(),
        };
        let mut exchange = Self {
            openings: walls.into_iter().map(open).collect(),
            tensors: tensors.clone(),
            domain: domain.clone(),
            sources: vec![T::ZERO; domain.active_cells()],
            sinks: vec![T::ZERO; domain.active_cells()],
            stiffness: 0.0,
            is_current: false,
        };
        exchange.fit();
        exchange
    }

    /// The state that it acts on. It has at least one wall.
    pub fn state(&self) -> usize {
        self.openings[0].wall.state
    }

    /// Whether its sources and sinks never change.
    pub fn is_steady(&self) -> bool {
        self.openings.iter().all(|opening| opening.wall.is_steady)
    }

    /// Finds what depends on the sites alone.
    fn fit(&mut self) {
        let dimensions = self.domain.grid().dimensions();
        self.sinks.fill(T::ZERO);
        for Opening { wall, holding, .. } in &mut self.openings {
            wall.points.clear();
            holding.clear();
            for &Site { cell, mut point, outward, distance, width, density, .. } in &wall.sites {
                let tensor = self.tensors.at(cell);
                let conormal = [0, 1, 2].map(|row| {
                    (0..3).map(|column| tensor.entry(row, column) * outward[column]).sum::<f64>()
                });
                let across: f64 = (0..3).map(|axis| conormal[axis] * outward[axis]).sum();
                // A cell answers to the wall along Dn. Along n, a value that varies would be off to first order.
                let slant = [0, 1, 2].map(|axis| conormal[axis] / across - outward[axis]);
                if slant.iter().all(|slant| slant.abs() <= STEEPEST_SLANT) {
                    (0..dimensions).for_each(|axis| point[axis] -= distance * slant[axis]);
                }
                wall.points.push(point);
                holding.push(HOLDING * across / width);
                self.sinks[cell] += T::of(density * HOLDING * across / width);
            }
        }
        self.stiffness =
            self.domain.ranks().max(self.sinks.iter().map(|sink| sink.widen()).fold(0.0, f64::max));
    }

    /// Puts the walls where they are in the middle of a step in which the domain moves.
    pub fn follow(&mut self, passage: &Passage) {
        self.openings.iter_mut().for_each(|opening| opening.wall.sites.clear());
        for site in moving_sites(&self.domain, passage) {
            let mut left = 1.0f64;
            for Opening { wall, .. } in &mut self.openings {
                let share = match &wall.reach {
                    Reach::Within(contains) => {
                        site.coverage(self.domain.grid(), 1.0, contains).min(left)
                    }
                    _ => left,
                };
                wall.sites.extend(
                    (share > 0.0).then_some(Site { density: site.density * share, ..site }),
                );
                left -= share;
            }
        }
        self.fit();
    }

    pub fn update<S: Real>(&mut self, time: f64, states: &Array2<S>) {
        let is_steady = self.is_steady();
        if std::mem::replace(&mut self.is_current, is_steady) {
            return;
        }
        for Opening { wall, laws, .. } in &mut self.openings {
            laws.clear();
            for first in (0..wall.sites.len()).step_by(LANES) {
                let [gains, losses] = wall.law(first, time, states);
                let block = gains.into_iter().zip(losses).take(wall.sites.len() - first);
                laws.extend(block.map(<[f64; 2]>::from));
            }
        }
        self.apply_laws();
    }

    /// Replaces the value of each cell at a wall by the one that the wall draws it to.
    pub fn put_outside_values(&self, values: &mut [T]) {
        for Opening { wall, laws, .. } in &self.openings {
            let draws = matches!(wall.condition, Condition::Value(_) | Condition::Robin { .. });
            for (site, &[gain, loss]) in
                wall.sites.iter().zip(laws).filter(|(_, [_, loss])| draws && *loss > 0.0)
            {
                values[site.cell] = T::of(if loss == f64::INFINITY { gain } else { gain / loss });
            }
        }
    }

    /// Takes another diffusivity for the cells at the walls. Where that is zero for now, a flux enters all the same.
    pub fn conduct_by(&mut self, tensor: impl Fn(usize) -> Tensor) {
        for Opening { wall, holding, .. } in &mut self.openings {
            for (holding, Site { cell, outward, width, .. }) in holding.iter_mut().zip(&wall.sites)
            {
                let across = tensor(*cell).across(*outward);
                *holding = (HOLDING * across / width).max(f64::MIN_POSITIVE);
            }
        }
        self.apply_laws();
    }

    fn apply_laws(&mut self) {
        self.sources.fill(T::ZERO);
        self.sinks.fill(T::ZERO);
        let volume = self.domain.grid().cell_volume();
        for Opening { wall, holding, laws, inflows, .. } in &mut self.openings {
            inflows.clear();
            for ((site, &holding), &[gain, loss]) in wall.sites.iter().zip(&*holding).zip(&*laws) {
                let easing = match wall.is_sharp {
                    // The way from the cell to the wall is in series with it.
                    true => 1.0 / (1.0 + loss / holding),
                    // The layer makes a coefficient κ act as 1/(1/κ − κ/holding²), which this undoes.
                    false => 2.0 / (1.0 + (2.0 * loss / holding).hypot(1.0)),
                };
                let terms = match () {
                    // Nothing enters an insulator.
                    _ if holding <= 0.0 => [0.0; 2],
                    // The room that a held wall gains is filled at its value.
                    _ if loss == f64::INFINITY => [(holding + site.speed) * gain, holding],
                    _ => [easing * gain, easing * loss],
                };
                let [source, sink] = terms.map(|term| site.density * term);
                self.sources[site.cell] += T::of(source);
                self.sinks[site.cell] += T::of(sink);
                inflows.push([source, sink].map(|term| term * site.phi * volume));
            }
        }
    }

    pub fn mouths(&self) -> impl Iterator<Item = Mouth> {
        self.openings.iter().flat_map(|opening| opening.wall.sites.iter().filter_map(Mouth::of))
    }

    /// Adds what a drift carries through the walls, if it leaves at this `speed`. Call it once after
    /// [`conduct_by`](Self::conduct_by).
    pub fn carry(&mut self, speed: impl Fn(&Mouth) -> f64) {
        let volume = self.domain.grid().cell_volume();
        for Opening { wall, holding, laws, inflows, .. } in &mut self.openings {
            let each = wall.sites.iter().zip(&*holding).zip(&*laws).zip(inflows);
            for (((site, &holding), &[gain, loss]), inflow) in each {
                let Some(speed) = Mouth::of(site).map(|mouth| speed(&mouth)) else { continue };
                // What is carried has the cell's value u, and a − b u on top. That is the wall's value, but that a fast
                // outflow does not feel the wall.
                let felt = holding / (holding + speed.max(0.0));
                let [a, b] = match loss == f64::INFINITY {
                    true => [felt * gain, felt],
                    false => [gain, loss].map(|term| term * (felt / (holding + loss).max(-speed))),
                };
                let terms = [-a, 1.0 - b]
                    .map(|term| if speed == 0.0 { 0.0 } else { term * speed * site.passage });
                self.sources[site.cell] += T::of(terms[0] / site.phi);
                self.sinks[site.cell] += T::of(terms[1] / site.phi);
                *inflow = terms.map(|term| term * volume);
            }
        }
    }

    /// Writes the rates at which the state flows in, if it has these `values`.
    pub fn read_flows<S: Real>(&self, values: &[S], flows: &mut [Flow]) {
        for opening in &self.openings {
            flows[opening.wall.number].rate =
                self.domain.ranks().sum(opening.inflow(|cell| values[cell].widen()));
        }
    }

    /// Takes a stage, whose rates are those at the `value` of each cell.
    pub fn meter(&mut self, is_first: bool, stage: &Stage, value: impl Fn(usize) -> f64) {
        for opening in self.openings.iter_mut().filter(|opening| opening.wall.is_metered) {
            let (rate, meter) = (opening.inflow(&value), &mut opening.meter);
            if is_first {
                *meter = Meter {
                    start_rate: rate,
                    passed: meter.passed + meter.change,
                    ..Meter::default()
                };
            }
            let next = stage.change * meter.change
                + stage.older_change * meter.older
                + stage.rate * rate
                + stage.start_rate * meter.start_rate;
            (meter.older, meter.change) = (meter.change, next);
        }
    }

    /// The stages since the first are taken again.
    pub fn forget_stages(&mut self) {
        self.openings.iter_mut().for_each(|opening| opening.meter.change = 0.0);
    }

    pub fn end_step(&mut self, step: f64, flows: &mut [Flow]) {
        for Opening { wall, meter, .. } in &mut self.openings {
            let Meter { passed, change, .. } = std::mem::take(meter);
            let (flow, amount) = (
                &mut flows[wall.number],
                if wall.is_metered { self.domain.ranks().sum(passed + change) } else { f64::NAN },
            );
            *flow = Flow { rate: amount / step, total: flow.total + amount };
        }
    }
}
