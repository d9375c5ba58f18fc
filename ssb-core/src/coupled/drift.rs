//! Advection, by the flux of Scharfetter and Gummel (1969).
//!
//! That flux is exact where drift and diffusion balance, and never takes from an empty cell. At a high Péclet number it
//! is the upwind flux, of first order. So it gains a share of its own slope along the link, which Koren's (1993)
//! limiter keeps from making new extremes.

use ndarray::Array2;

use super::law::{Changes, Evaluated, Law};
use super::links::{Ends, conduction, each_link, gather, inflow, on_links};
use crate::diffusion::cut::network::Network;
use crate::elliptic::k_cycle::each;
use crate::elliptic::w_cycle::Link;
use crate::space::sides::Sides;
use crate::wall::{Exchange, Mouth};
use crate::{Diffusivity, Domain, Elliptic, Error, Point, Threads, Unsteady};

/// A velocity that carries a state. Several add up.
pub enum Drift {
    /// A formula for each axis.
    Velocity(Law),
    /// The gradient of the first formula, times the second.
    Gradient(Law),
    /// A velocity in each cell, less the gradient that would make it pile up anywhere.
    Flow(Vec<Point>),
}

const POTENTIAL: usize = 0;
const FACTOR: usize = 1;

enum Part {
    Velocity(Evaluated),
    Gradient {
        law: Evaluated,
        /// For each link, the flux that a rise of one in the potential adds.
        yields: Vec<[f64; 3]>,
    },
    Flow {
        rates: Vec<[f64; 3]>,
        /// For each cell, the area of its open walls over a cell's volume.
        passages: Vec<f64>,
    },
}

pub(super) struct Drifting {
    state: usize,
    parts: Vec<Part>,
    /// With diffusion, a link's flux is the first times its lower cell's value, less the second times the other's.
    weights: Vec<[[f64; 2]; 3]>,
    fluxes: Vec<[f64; 3]>,
    /// The change in a potential.
    room: Vec<f64>,
}

/// The weights of a link that has this `conductance`, and through which this `rate` flows.
#[inline(always)]
fn weights(rate: f64, conductance: f64) -> [f64; 2] {
    let speed = rate.abs();
    // Bernoulli's function of the Péclet number.
    let against = match speed / conductance {
        _ if speed == 0.0 => conductance,
        peclet if peclet < 0.5 => {
            let square = peclet * peclet;
            let even = 1.0 + square * (1.0 / 12.0 + square * (square / 30240.0 - 1.0 / 720.0));
            conductance * even - speed / 2.0
        }
        peclet if peclet > 40.0 => 0.0,
        peclet => speed / peclet.exp_m1(),
    };
    if rate > 0.0 { [against + speed, against] } else { [against, against + speed] }
}

/// 0 for central differences, and 1 for the upwind flux.
#[inline(always)]
fn upwinding([up, down]: [f64; 2], conductance: f64) -> f64 {
    let speed = (up - down).abs();
    if speed > 1e-6 * conductance {
        ((up + down - 2.0 * conductance) / speed).max(0.0)
    } else {
        0.0
    }
}

#[inline(always)]
fn koren(behind: f64, ahead: f64) -> f64 {
    let size = (2.0 * behind.abs().min(ahead.abs())).min((behind + 2.0 * ahead).abs() / 3.0);
    if behind * ahead > 0.0 { size.copysign(behind) } else { 0.0 }
}

/// What the limited slope adds to the flux of a link.
#[inline(always)]
fn sharpening(sides: &Sides, link: Ends, [up, down]: [f64; 2], values: &[f64]) -> f64 {
    let (low, high) = (values[link.low], values[link.high]);
    let flux = up * low - down * high;
    let below = sides.of(link.low, 2 * link.axis).map(|cell| up * values[cell] - down * low - flux);
    let above =
        sides.of(link.high, 2 * link.axis + 1).map(|cell| up * high - down * values[cell] - flux);
    let [behind, ahead] = if up > down { [below, above] } else { [above, below] };
    let ahead = ahead.unwrap_or((up - down).abs() * (high - low));
    behind.map_or(0.0, |behind| koren(-behind, ahead) / 2.0)
}

impl Part {
    /// The volume that passes a link in a unit of time, over a cell's.
    #[inline(always)]
    fn rate(&self, link: Ends, domain: &Domain) -> f64 {
        match self {
            Self::Velocity(law) => {
                link.opening(domain) * link.mean(|cell| law.value(link.axis, cell))
            }
            Self::Gradient { law, .. } => {
                rate_per_rise(law, link, domain) * link.rise(|cell| law.value(POTENTIAL, cell))
            }
            Self::Flow { rates, .. } => rates[link.low][link.axis],
        }
    }

    /// The speed out through an open wall.
    fn speed(
        &self,
        &Mouth { cell, outward, depth, .. }: &Mouth,
        sides: &Sides,
        domain: &Domain,
    ) -> f64 {
        let spacing = domain.grid().spacing();
        let inner =
            |axis: usize| Ends::beside(sides, cell, 2 * axis + usize::from(outward[axis] < 0.0));
        let along_normal = |component: &dyn Fn(usize) -> f64| {
            (0..spacing.len()).map(|axis| outward[axis] * component(axis)).sum::<f64>()
        };
        match self {
            Self::Velocity(law) => {
                let speed = |cell: usize| along_normal(&|axis| law.value(axis, cell));
                let slope =
                    |axis: usize| inner(axis).map_or(0.0, |it| it.rise(speed) / spacing[axis]);
                speed(cell) + depth * along_normal(&slope)
            }
            Self::Gradient { .. } => along_normal(&|axis| {
                inner(axis).map_or(0.0, |link| self.rate(link, domain) / link.opening(domain))
            }),
            Self::Flow { rates, passages } => inflow(sides, rates, cell) / passages[cell],
        }
    }

    /// What enters through the open walls is kept, and what leaves makes up for the rest.
    fn flow(
        velocities: &[Point],
        network: &Network<f64>,
        walls: Option<&Exchange<f64>>,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let (sides, domain) = (&network.cells.sides, &network.cells.domain);
        let (cells, phi) = (velocities.len(), domain.phi());
        let mut rates = on_links(cells, 0.0);
        each_link(sides, &mut rates, |link, rate| {
            *rate = link.opening(domain) * link.mean(|cell| velocities[cell][link.axis]);
        });
        let mut sources =
            Vec::from_iter((0..cells).map(|cell| inflow(sides, &rates, cell) / phi[cell]));
        let [mut sinks, mut passages] = [(); 2].map(|()| vec![0.0; cells]);
        for Mouth { cell, outward, depth, area } in walls.iter().flat_map(|walls| walls.mouths()) {
            let speed: f64 = (0..3).map(|axis| velocities[cell][axis] * outward[axis]).sum();
            passages[cell] += area;
            sources[cell] -= area * speed / phi[cell];
            sinks[cell] += if speed > 0.0 { area / (depth * phi[cell]) } else { 0.0 };
        }
        let mut pressure = Elliptic::new(domain, Diffusivity::Constant(1.0), &sinks, threads)?;
        pressure.solve(&sources)?;
        let pressures = pressure.values();
        each_link(sides, &mut rates, |link, rate| {
            let slope = link.rise(|cell| pressures[cell]) / domain.grid().spacing()[link.axis];
            *rate -= link.opening(domain) * slope;
        });
        Ok(Self::Flow { rates, passages })
    }
}

#[inline(always)]
fn rate_per_rise(law: &Evaluated, link: Ends, domain: &Domain) -> f64 {
    link.opening(domain) / domain.grid().spacing()[link.axis]
        * link.mean(|cell| law.value(FACTOR, cell))
}

impl Drifting {
    /// `number` is that of the `state` among those of all compartments.
    pub fn new(
        [state, number]: [usize; 2],
        drifts: Vec<Drift>,
        network: &Network<f64>,
        walls: Option<&Exchange<f64>>,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let cells = network.cells.domain.active_cells();
        let evaluated = |law: Law| Evaluated::new(law, cells, threads.count());
        let part = |drift: Drift| match drift {
            Drift::Velocity(law) => Ok(Part::Velocity(evaluated(law))),
            Drift::Gradient(law) => {
                Ok(Part::Gradient { law: evaluated(law), yields: on_links(cells, 0.0) })
            }
            Drift::Flow(velocities) => {
                Part::flow(&velocities, network, walls, threads).map_err(|error| match error {
                    Error::Unsteady { cause: Unsteady::Unbalanced { position, .. }, .. } => {
                        Error::NoOutlet { state: number, position }
                    }
                    other => other,
                })
            }
        };
        let mut drifting = Self {
            state,
            parts: drifts.into_iter().map(part).collect::<Result<_, _>>()?,
            weights: on_links(cells, [0.0; 2]),
            fluxes: on_links(cells, 0.0),
            room: vec![0.0; cells],
        };
        drifting.weigh(network);
        Ok(drifting)
    }

    fn laws(&mut self) -> impl Iterator<Item = &mut Evaluated> {
        self.parts.iter_mut().filter_map(|part| match part {
            Part::Velocity(law) | Part::Gradient { law, .. } => Some(law),
            Part::Flow { .. } => None,
        })
    }

    pub fn depends_on_time(&mut self) -> bool {
        self.laws().any(|law| law.depends_on_time)
    }

    fn weigh(&mut self, Network { cells, conductances, .. }: &Network<f64>) {
        each_link(&cells.sides, &mut self.weights, |link, slot| {
            let rate = self.parts.iter().map(|part| part.rate(link, &cells.domain)).sum();
            *slot = weights(rate, conductances[link.low][2 * link.axis + 1]);
        });
    }

    /// Follows the `states`, and the `network` if that `has_changed`.
    pub fn update(
        &mut self,
        time: f64,
        states: &Array2<f64>,
        network: &Network<f64>,
        has_changed: bool,
    ) {
        if self.laws().fold(has_changed, |any, law| law.update(time, states) || any) {
            self.weigh(network);
        }
    }

    pub fn speed(&self, mouth: &Mouth, Network { cells, .. }: &Network<f64>) -> f64 {
        self.parts.iter().map(|part| part.speed(mouth, &cells.sides, &cells.domain)).sum()
    }

    /// Writes what it and diffusion along the axes bring into each cell.
    pub fn write_inflows(&mut self, network: &Network<f64>, values: &[f64], inflows: &mut [f64]) {
        let Network { cells, conductances, .. } = network;
        let Self { parts, weights, fluxes, .. } = self;
        let conductance = |link: Ends| conductances[link.low][2 * link.axis + 1];
        each_link(&cells.sides, fluxes, |link, flux| {
            let weights = weights[link.low][link.axis];
            let share = upwinding(weights, conductance(link));
            *flux = weights[0] * values[link.low] - weights[1] * values[link.high]
                + share * sharpening(&cells.sides, link, weights, values);
        });
        each(inflows, |cell, slot| *slot = inflow(&cells.sides, fluxes, cell));
        for part in parts {
            let Part::Gradient { law, yields } = part else { continue };
            if !law.reads().is_empty() {
                each_link(&cells.sides, yields, |link, slot| {
                    let weights @ [up, down] = weights[link.low][link.axis];
                    let lean = upwinding(weights, conductance(link)).copysign(up - down) / 2.0;
                    let value =
                        link.mean(|cell| values[cell]) - lean * link.rise(|cell| values[cell]);
                    *slot = value * rate_per_rise(law, link, &cells.domain);
                });
            }
        }
    }

    /// Writes how those inflows answer to `changes`, of which `values` are its own state's. The limited slope is left out.
    pub fn write_response(
        &mut self,
        sides: &Sides,
        values: &[f64],
        changes: Changes,
        inflows: &mut [f64],
    ) {
        let Self { parts, weights, room, .. } = self;
        each(inflows, |cell, slot| {
            *slot = gather(
                sides,
                weights,
                cell,
                #[inline(always)]
                |[up, down], low, high| up * values[low] - down * values[high],
            );
        });
        for part in &*parts {
            if let Part::Gradient { law, yields } = part
                && !law.reads().is_empty()
            {
                law.write_response(POTENTIAL, room, |state| changes.of(state));
                each(inflows, |cell, sum| *sum -= conduction(sides, yields, room, cell));
            }
        }
    }

    /// That on a side of a cell, with diffusion. A drift down the state's own gradient spreads it too.
    pub fn link(&self, link: Ends, side: usize) -> Link<1> {
        let spreading = |part: &Part| match part {
            Part::Gradient { law, yields } if law.reads().contains(&self.state) => {
                let slope = link.mean(|cell| law.slope(POTENTIAL, cell, self.state));
                (-slope * yields[link.low][link.axis]).max(0.0)
            }
            _ => 0.0,
        };
        let spreading: f64 = self.parts.iter().map(spreading).sum();
        let [up, down] = self.weights[link.low][link.axis].map(|weight| [weight + spreading]);
        if side % 2 == 1 { Link { gain: down, loss: up } } else { Link { gain: up, loss: down } }
    }
}
