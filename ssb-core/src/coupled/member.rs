//! One state that passes between cells, or through a wall.

use std::ops::Range;

use ndarray::Array2;

use super::content::Pieces;
use super::drift::{Drift, Drifting};
use super::law::Changes;
use super::links::Ends;
use super::phases::{CahnHilliard, Separating};
use crate::compute::rows::row;
use crate::diffusion::cut::cells::{CutCells, Medium};
use crate::diffusion::cut::network::{Network, Potential};
use crate::diffusion::groups::Transport;
use crate::diffusion::schemes::compact::changing::Changing;
use crate::elliptic::cut::places;
use crate::elliptic::k_cycle::each;
use crate::elliptic::w_cycle::{Link, WCycle};
use crate::material::diffusivity::Tensors;
use crate::wall::Exchange;
use crate::{Domain, Error, Flow, Tensor, Threads, Wall};

/// A link that conducts nothing counts as this share of the best, since a drift or a later diffusivity may pass it.
const WEAKEST: f64 = 1e-9;
/// A phase field has its cell's value at an open wall, as if it diffused there without limit.
const UNLIMITED: f64 = 1e100;

/// How a state moves.
#[derive(Default)]
pub(crate) struct Mobility {
    pub diffusion: Transport,
    pub drifts: Vec<Drift>,
    pub phases: Option<CahnHilliard>,
    pub walls: Vec<Wall>,
}

/// Which state it is.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub compartment: usize,
    /// Among that compartment's.
    pub state: usize,
    /// Among all.
    pub number: usize,
}

enum Cycle {
    Single(WCycle<1>),
    /// For c and μ.
    Paired(WCycle<2>),
}

pub(super) struct Member {
    pub address: Address,
    /// Its unknowns in the solver's vectors: the state's cells, and then any of μ.
    pub span: Range<usize>,
    network: Network<f64>,
    diffuses: bool,
    tensors: Tensors,
    /// With the tensors that it has last given.
    changing: Option<(Changing<f64>, Vec<Tensor>)>,
    cross_fluxes: Vec<[f64; 3]>,
    drift: Option<Drifting>,
    pub phases: Option<Separating>,
    walls: Option<Exchange<f64>>,
    cycle: Cycle,
    pub pieces: Pieces,
    pub depends_on_time: bool,
    /// Whether anything but a reaction in its own cells can change its total or its energy.
    pub is_driven: bool,
}

impl Mobility {
    pub(super) fn is_still(&self) -> bool {
        self.diffusion.tensors.is_none() && self.drifts.is_empty() && self.phases.is_none()
    }
}

impl Member {
    /// Its unknowns begin at `start`.
    pub fn new(
        address: Address,
        start: usize,
        mobility: Mobility,
        domain: &Domain,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let Mobility { diffusion: Transport { tensors, law, .. }, drifts, phases, walls } =
            mobility;
        let (cells, diffuses, state) = (domain.active_cells(), tensors.is_some(), address.state);
        let tensors = tensors.unwrap_or_else(Tensors::zero);
        let medium = Medium::new(&tensors);
        let is_diagonal = law.as_ref().map_or_else(
            || medium.is_diagonal(domain.grid().dimensions()),
            |law| law.is_diagonal(),
        );
        let network = Network::new(CutCells::for_steady(domain), &medium, is_diagonal);
        let walls = (!walls.is_empty()).then(|| Exchange::new(walls, &tensors, domain));
        let mut drift = (!drifts.is_empty())
            .then(|| {
                Drifting::new([state, address.number], drifts, &network, walls.as_ref(), threads)
            })
            .transpose()?;
        let phases = phases.map(|phases| Separating::new(state, phases, domain, threads.count()));
        let may_pass_any = law.is_some() || drift.is_some() || phases.is_some();
        let best = network.conductances.as_flattened().iter().copied().fold(0.0, f64::max);
        let strength = |cell: usize, side: usize| {
            let bare = Ends::beside(&network.cells.sides, cell, side)
                .map_or(0.0, |link| link.opening(domain) / domain.grid().spacing()[link.axis]);
            if best > 0.0 && law.is_none() {
                network.conductances[cell][side].max(WEAKEST * best)
            } else {
                bare
            }
        };
        let (sides, places) = (&network.cells.sides, places(domain));
        let cycle = match phases {
            Some(_) => Cycle::Paired(WCycle::new(sides, places, strength)),
            None => Cycle::Single(WCycle::new(sides, places, strength)),
        };
        Ok(Self {
            address,
            span: start..start + cells * (1 + usize::from(phases.is_some())),
            pieces: Pieces::new(domain, |cell, axis| {
                may_pass_any || network.conductances[cell][2 * axis + 1] > 0.0
            }),
            depends_on_time: law.is_some()
                || walls.as_ref().is_some_and(|walls| !walls.is_steady())
                || drift.as_mut().is_some_and(Drifting::depends_on_time)
                || phases.as_ref().is_some_and(Separating::depends_on_time),
            is_driven: walls.is_some()
                || drift.is_some()
                || phases.as_ref().is_some_and(|it| !it.is_autonomous()),
            changing: law.map(|law| {
                (Changing::new(&*law, state, domain, threads.count()), vec![Tensor::ZERO; cells])
            }),
            cross_fluxes: network.cross_fluxes(),
            network,
            diffuses,
            tensors,
            drift,
            phases,
            walls,
            cycle,
        })
    }

    pub fn domain(&self) -> &Domain {
        &self.network.cells.domain
    }

    /// The place of the state's own cells in the solver's vectors.
    pub fn cells(&self) -> Range<usize> {
        self.span.start..self.span.start + self.domain().active_cells()
    }

    pub fn has_changing_diffusivity(&self) -> bool {
        self.changing.is_some()
    }

    pub fn tensor(&self, cell: usize) -> Tensor {
        self.changing.as_ref().map_or(*self.tensors.at(cell), |(_, tensors)| tensors[cell])
    }

    /// Writes what diffusion brings into each cell, or adds what is not along the axes to what a drift has written.
    fn diffuse(&mut self, values: &[f64], inflows: &mut [f64]) {
        let Self { network, cross_fluxes, .. } = self;
        match self.drift {
            Some(_) => {}
            None if self.diffuses => {
                each(inflows, |cell, slot| *slot = network.inflow(cell, values))
            }
            None => inflows.fill(0.0),
        }
        if !cross_fluxes.is_empty() {
            network.find_cross_fluxes(&Potential::new::<f64>(values), cross_fluxes);
            each(inflows, |cell, sum| *sum += network.cross_inflow(cell, cross_fluxes));
        }
    }

    /// Follows its compartment's `states`, and writes φ times the rate in each cell.
    pub fn write_inflows(
        &mut self,
        time: f64,
        states: &Array2<f64>,
        inflows: &mut [f64],
    ) -> Result<(), Error> {
        let values = &row(states, self.address.state)[..inflows.len()];
        if let Some((changing, tensors)) = &mut self.changing {
            changing.hold(states);
            let first = self.address.number - self.address.state;
            changing
                .evaluate(time, values, tensors)
                .map_err(|error| error.of_states_from(first))?;
            self.network.fill(&Medium {
                tensors,
                mean: changing.mean(),
                ..Medium::new(&self.tensors)
            });
        }
        if let Some(drift) = &mut self.drift {
            drift.update(time, states, &self.network, self.changing.is_some());
            drift.write_inflows(&self.network, values, inflows);
        }
        self.diffuse(values, inflows);
        self.phases.iter_mut().for_each(|phases| phases.add_inflows(time, states, inflows));
        let Some(mut walls) = self.walls.take() else { return Ok(()) };
        walls.update(time, states);
        let unlimited = self.phases.as_ref().and_then(|_| Tensor::isotropic(UNLIMITED).ok());
        walls.conduct_by(|cell| unlimited.unwrap_or_else(|| self.tensor(cell)));
        self.drift.iter().for_each(|drift| walls.carry(|mouth| drift.speed(mouth, &self.network)));
        let (Exchange { sources, sinks, .. }, phi) = (&walls, self.domain().phi());
        each(inflows, |cell, sum| *sum += phi[cell] * (sources[cell] - sinks[cell] * values[cell]));
        self.walls = Some(walls);
        Ok(())
    }

    /// Writes how those inflows answer to `changes`, over all of its span.
    pub fn write_response(&mut self, changes: Changes, response: &mut [f64]) {
        let (values, potentials) = changes.vector[self.span.clone()].split_at(self.cells().len());
        let (inflows, mismatches) = response.split_at_mut(values.len());
        let sides = &self.network.cells.sides;
        self.drift
            .iter_mut()
            .for_each(|drift| drift.write_response(sides, values, changes, inflows));
        self.diffuse(values, inflows);
        if let Some(phases) = &self.phases {
            phases.add_response([values, potentials], changes, inflows, mismatches);
        }
        if let Some(Exchange { sinks, .. }) = &self.walls {
            let phi = self.domain().phi();
            each(inflows, |cell, sum| *sum -= phi[cell] * sinks[cell] * values[cell]);
        }
    }

    /// Gets ready to solve with φ less `weight` times that response. Surfaces add these `sinks`.
    pub fn prepare(&mut self, weight: f64, sinks: &[f64]) {
        let Self { network: Network { cells, conductances, .. }, drift, phases, walls, .. } = self;
        let capacity = |cell: usize| {
            let of_walls = walls.as_ref().map_or(0.0, |walls| walls.sinks[cell].max(0.0));
            cells.domain.phi()[cell] * (1.0 + weight * of_walls) + weight * sinks[cell]
        };
        let ends = |cell: usize, side: usize| {
            Ends::beside(&cells.sides, cell, side).expect("it is a link")
        };
        match (&mut self.cycle, &*phases) {
            (Cycle::Paired(cycle), Some(phases)) => {
                cycle.fill(
                    |cell| phases.ties(cell, capacity(cell)),
                    |cell, side| phases.link(ends(cell, side), weight),
                );
            }
            (Cycle::Paired(_), None) => {}
            (Cycle::Single(cycle), _) => cycle.fill(
                |cell| [[capacity(cell)]],
                |cell, side| {
                    let plain =
                        Link { gain: [conductances[cell][side]], loss: [conductances[cell][side]] };
                    let Link { gain, loss } =
                        drift.as_ref().map_or(plain, |it| it.link(ends(cell, side), side));
                    Link { gain: [weight * gain[0]], loss: [weight * loss[0]] }
                },
            ),
        }
    }

    /// Writes roughly what solves for these `residuals`, as multiples of the `sizes` of the state and of μ.
    pub fn precondition(&mut self, residuals: &[f64], sizes: [f64; 2], solution: &mut [f64]) {
        let (cells, scales) = (self.cells().len(), sizes.map(f64::recip));
        match &mut self.cycle {
            Cycle::Single(cycle) => {
                let found = cycle.solve(|cell| [residuals[cell]]);
                each(solution, |cell, slot| *slot = found[cell][0] * scales[0]);
            }
            Cycle::Paired(cycle) => {
                let found = cycle.solve(|cell| [residuals[cells + cell], residuals[cell]]);
                for (unknown, part) in solution.chunks_mut(cells).enumerate() {
                    each(part, |cell, slot| *slot = found[cell][unknown] * scales[unknown]);
                }
            }
        }
    }

    /// Writes what passes its walls, as they last were, for these `values`.
    pub fn read_flows(&self, values: &[f64], flows: &mut [Flow]) {
        self.walls.iter().for_each(|walls| walls.read_flows(values, flows));
    }
}
