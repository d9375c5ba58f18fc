//! The Cahn-Hilliard equation: ∂c/∂t = ∇·(M ∇μ), with μ = f(c) − κ ∇²c.

use ndarray::Array2;

use super::law::{Changes, Evaluated, Law};
use super::links::{Ends, conduction, each_link, on_links};
use super::wetting::Wells;
use crate::compute::rows::{row, update_row};
use crate::compute::vectors::dot;
use crate::elliptic::k_cycle::each;
use crate::elliptic::w_cycle::{Link, Ties};
use crate::space::sides::Sides;
use crate::{Domain, WallLayer};

const POTENTIAL: usize = 0;
const MOBILITY: usize = 1;
/// Gauss's rule on three points: shares of the way, and weights.
const GAUSS: [[f64; 2]; 3] = [
    [0.112_701_665_379_258_3, 5.0 / 18.0],
    [0.5, 8.0 / 18.0],
    [0.887_298_334_620_741_7, 5.0 / 18.0],
];

/// How a state separates into phases.
pub struct CahnHilliard {
    /// The potential f, and then the mobility M.
    pub law: Law,
    /// κ.
    pub gradient: f64,
    /// Without it, phases meet every wall at a right angle.
    pub wetting: Option<Wetting>,
}

/// The angles at which the phase with the higher value meets the walls.
pub struct Wetting {
    wells: Wells,
    /// A cell, and the area of a piece of its wall times the cosine there, over its volume.
    sites: Vec<(usize, f64)>,
}

impl Wetting {
    /// `cosines` has one for each cell of the `layer`.
    pub fn new(wells: Wells, layer: &WallLayer, cosines: &[f64]) -> Self {
        let sites = layer
            .densities()
            .zip(cosines)
            .map(|((cell, density), cosine)| (cell, density * cosine));
        Self { wells, sites: sites.filter(|(_, weight)| *weight != 0.0).collect() }
    }
}

pub(super) struct Separating {
    state: usize,
    domain: Domain,
    sides: Sides,
    law: Evaluated,
    gradient: f64,
    wetting: Option<Wetting>,
    /// For each link, its face over its length and a cell's volume. Then the same times the mobility.
    openings: Vec<[f64; 3]>,
    mobilities: Vec<[f64; 3]>,
    /// μ.
    potentials: Vec<f64>,
    /// Its derivative by c in the same cell, but for the gradient's part.
    slopes: Vec<f64>,
}

impl Separating {
    pub fn new(state: usize, phases: CahnHilliard, domain: &Domain, threads: usize) -> Self {
        let (cells, sides) = (domain.active_cells(), Sides::new(domain));
        let mut openings = on_links(cells, 0.0);
        each_link(&sides, &mut openings, |link, slot| {
            *slot = link.opening(domain) / domain.grid().spacing()[link.axis];
        });
        Self {
            state,
            domain: domain.clone(),
            sides,
            law: Evaluated::new(phases.law, cells, threads),
            gradient: phases.gradient,
            wetting: phases.wetting,
            openings,
            mobilities: on_links(cells, 0.0),
            potentials: vec![0.0; cells],
            slopes: vec![0.0; cells],
        }
    }

    pub fn depends_on_time(&self) -> bool {
        self.law.depends_on_time
    }

    /// Whether nothing but its own state changes its energy.
    pub fn is_autonomous(&self) -> bool {
        !self.law.depends_on_time && self.law.reads().iter().all(|&state| state == self.state)
    }

    fn find_potentials(&mut self, time: f64, states: &Array2<f64>) {
        let Self { sides, law, gradient, openings, potentials, slopes, .. } = self;
        let (values, phi) = (row(states, self.state), self.domain.phi());
        law.update(time, states);
        each(potentials, |cell, slot| {
            *slot = law.value(POTENTIAL, cell)
                - *gradient * conduction(sides, openings, values, cell) / phi[cell];
        });
        law.write_response(POTENTIAL, slopes, |state| (state == self.state).then_some(&[1.0]));
        let Some(Wetting { wells, sites }) = &self.wetting else { return };
        for &(cell, weight) in sites {
            let [root, slope] = wells.root(values[cell]).map(|it| weight * gradient.sqrt() * it);
            potentials[cell] -= root;
            slopes[cell] -= slope;
        }
    }

    /// Follows the `states`, and adds what flows into each cell.
    pub fn add_inflows(&mut self, time: f64, states: &Array2<f64>, inflows: &mut [f64]) {
        self.find_potentials(time, states);
        let Self { sides, law, openings, mobilities, potentials, .. } = self;
        // A mobility that vanishes in the pure phases is negative where the state passes them. NaN stays.
        let mobility = |cell: usize| {
            Some(law.value(MOBILITY, cell)).filter(|it| !it.is_sign_negative() || it.is_nan())
        };
        each_link(sides, mobilities, |link, slot| {
            *slot = openings[link.low][link.axis] * link.mean(|cell| mobility(cell).unwrap_or(0.0));
        });
        each(inflows, |cell, sum| *sum += conduction(sides, mobilities, potentials, cell));
    }

    /// For a change in c and in μ, adds that in the inflows, and writes by how much the two disagree.
    pub fn add_response(
        &self,
        [values, potentials]: [&[f64]; 2],
        changes: Changes,
        inflows: &mut [f64],
        mismatches: &mut [f64],
    ) {
        let Self { sides, law, gradient, openings, mobilities, slopes, .. } = self;
        let phi = self.domain.phi();
        each(inflows, |cell, sum| *sum += conduction(sides, mobilities, potentials, cell));
        law.write_response(POTENTIAL, mismatches, |state| {
            changes.of(state).filter(|_| state != self.state)
        });
        each(mismatches, |cell, slot| {
            let local = *slot + slopes[cell] * values[cell] - potentials[cell];
            *slot = phi[cell] * local - gradient * conduction(sides, openings, values, cell);
        });
    }

    /// About what μ changes by for a change of one in c.
    pub fn stiffness(&self) -> f64 {
        let mean =
            self.slopes.iter().map(|slope| slope.abs()).sum::<f64>() / self.slopes.len() as f64;
        mean.max(0.1 * self.gradient / self.domain.grid().largest_spacing().powi(2))
    }

    /// For the equation of μ and then that of c, in a cell where that has this `capacity`. The spinodal's negative slope is
    /// left out, since no coarse level could follow it.
    pub fn ties(&self, cell: usize, capacity: f64) -> Ties<2> {
        let phi = self.domain.phi()[cell];
        [[phi * self.slopes[cell].max(0.0), -phi], [capacity, 0.0]]
    }

    /// With the mobility times this `weight`.
    pub fn link(&self, Ends { low, axis, .. }: Ends, weight: f64) -> Link<2> {
        let both = [self.gradient * self.openings[low][axis], weight * self.mobilities[low][axis]];
        Link { gain: both, loss: both }
    }

    /// By how much the free energy has risen since the state had the values of `start`, beyond what rounding explains.
    /// It leaves the `states` as they were, and takes two rows of `room`.
    pub fn energy_gain(
        &mut self,
        time: f64,
        start: &[f64],
        states: &mut Array2<f64>,
        room: [&mut [f64]; 2],
    ) -> f64 {
        let (state, cells) = (self.state, self.domain.active_cells());
        let [end, amounts] = room.map(|row| &mut row[..cells]);
        end.copy_from_slice(&row(states, state)[..cells]);
        let phi = self.domain.phi();
        each(amounts, |cell, slot| *slot = phi[cell] * (end[cell] - start[cell]));
        let put = |states: &mut Array2<f64>, value: &(dyn Fn(usize) -> f64 + Sync)| {
            update_row(states, state, cells, |values| {
                each(values, |cell, slot| *slot = value(cell));
            });
        };
        // μ is the energy's derivative, so its mean along the way gives the change without cancellation.
        let mut gain = 0.0;
        for [share, weight] in GAUSS {
            put(states, &|cell| start[cell] + share * (end[cell] - start[cell]));
            self.find_potentials(time, states);
            gain += weight * dot(amounts, &self.potentials);
        }
        put(states, &|cell| end[cell]);
        let sizes = [dot(end, end), dot(&self.potentials, &self.potentials)].map(f64::sqrt);
        gain - 1e-14 * sizes[0] * (sizes[1] + sizes[0] * self.stiffness())
    }
}
