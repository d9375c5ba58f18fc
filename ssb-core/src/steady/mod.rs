//! Steady states of linear problems, solved directly.
//!
//! With w = √φ u, each state obeys (Gᵀ D G + sink) w = √φ source, in the operator of the flux form.
//! That is solved by conjugate gradients, with multigrid on finite volumes as the preconditioner.

mod gradients;
mod linear;
pub mod multigrid;
mod pieces;

use rayon::prelude::*;

use self::gradients::{Failure, Goal, System};
use self::linear::Terms;
use self::multigrid::{Laplacian, Node};
use self::pieces::SealedPieces;
use crate::diffusion::{FluxOperator, INSULATING, Tensors};
use crate::error::require;
use crate::problem::{row, set_row};
use crate::react::Reactor;
use crate::sides::Sides;
use crate::wall::Exchange;
use crate::{Domain, Error, Flow, Point, Problem, Real, Simulation, Threads};

const GOAL: Goal = Goal { tolerance: 1e-8, most_rounds: 5000 };
/// Smoothing moves an integral by less than this share, so a larger imbalance is the problem's own.
const LARGEST_IMBALANCE: f64 = 0.01;
/// A flux that is not linear in its state is linearized again and again.
const MOST_PASSES: usize = 40;

/// Why a state's steady value was not found.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsteady {
    /// Its rate is not linear in the states.
    #[error("its rate is not linear in the states")]
    NotLinear,
    /// It depends on states that depend on each other.
    #[error("it and other states depend on each other")]
    Coupled,
    /// A piece that nothing escapes from gains or loses for ever.
    #[error("it is sealed in, and its sources do not sum to zero")]
    Unbalanced {
        /// A point of that piece.
        position: Point,
        /// The integral of the sources over it.
        net: f64,
    },
    /// It grows faster than it is carried off.
    #[error("it grows without bound")]
    Grows,
    /// The iteration did not settle.
    #[error("the iteration stopped at a residual of {residual:.1e}")]
    Unconverged {
        /// As a share of the first.
        residual: f64,
    },
}

/// A problem in its steady state.
#[non_exhaustive]
pub struct Steady<T: Real> {
    /// It holds the states and the flows through the walls, and is not for advancing.
    pub simulation: Simulation<T>,
    /// The rounds of conjugate gradients, over all states.
    pub iterations: usize,
    /// The largest share of a sealed piece's sources that did not cancel, and was taken off evenly.
    pub imbalance: f64,
}

impl<T: Real> Steady<T> {
    /// Solves for the state in which nothing changes, with the rates and walls of t = 0.
    ///
    /// The rates must be linear, and no two states may depend on each other. A sealed piece keeps
    /// the content that it starts with.
    pub fn new(problem: Problem<T>, threads: &Threads) -> Result<Self, Error> {
        T::steady(problem, threads)
    }

    pub(crate) fn solve(mut problem: Problem<T>, threads: &Threads) -> Result<Self, Error> {
        require(problem.sweep.is_none(), "a domain that moves has no steady state")?;
        require(problem.domain.ranks().is_alone(), "a steady state is found in one process")?;
        require(problem.stimuli.is_empty(), "a steady problem has no stimuli")?;
        problem.require_walls_to_diffuse()?;
        let (domain, mut walls) = (problem.domain.clone(), std::mem::take(&mut problem.walls));
        let mut flows = vec![Flow::default(); walls.len()];
        let mut tally = Tally::default();
        let inputs = problem.inputs.clone();
        let mut reactor =
            Reactor::new(domain.clone(), &*problem.reaction, inputs, Vec::new(), threads.count());
        threads.run(|| {
            let mut dependencies = linear::dependencies(&mut reactor, &problem.states)?;
            walls.iter().for_each(|wall| dependencies[wall.state].extend(wall.other_states()));
            for state in linear::order(&dependencies)? {
                let tensors = problem.diffusivities[state].take().unwrap_or(Tensors::zero());
                let own = walls.extract_if(.., |wall| wall.state == state).collect();
                let mut exchange = Exchange::<f64>::new(own, &tensors, &domain);
                let terms =
                    linear::terms(&mut reactor, &problem.states, state, domain.active_cells())?;
                let start: Vec<f64> =
                    row(&problem.states, state).iter().map(|u| u.widen()).collect();
                let mut solver = Solver::new(&domain, &tensors, terms, start, threads.count());
                let unsteady = |cause: Unsteady| Error::Unsteady { state, cause };
                for pass in 1.. {
                    exchange.update(0.0, &problem.states);
                    let rounds = solver.pass(&exchange, &mut tally).map_err(unsteady)?;
                    set_row(&mut problem.states, state, &solver.values(), &domain)?;
                    if exchange.is_steady() || (pass > 1 && rounds == 0) {
                        break;
                    } else if pass == MOST_PASSES {
                        return Err(unsteady(Unsteady::Unconverged { residual: f64::NAN }));
                    }
                }
                exchange.read_flows(row(&problem.states, state), &mut flows);
            }
            Ok(())
        })?;
        let mut simulation = Simulation::new(problem, 1.0, threads)?;
        simulation.set_flows(flows);
        Ok(Self { simulation, iterations: tally.iterations, imbalance: tally.imbalance })
    }
}

#[derive(Default)]
struct Tally {
    iterations: usize,
    imbalance: f64,
}

/// One state's problem.
struct Solver<'a> {
    domain: &'a Domain,
    tensors: &'a Tensors,
    operator: FluxOperator<f64>,
    terms: Terms,
    start: Vec<f64>,
    /// w.
    scaled: Vec<f64>,
}

struct Matrix<'a> {
    operator: &'a mut FluxOperator<f64>,
    sinks: Vec<f64>,
    laplacian: Laplacian,
    sealed: SealedPieces,
    scaled_residual: Vec<f64>,
}

impl<'a> Solver<'a> {
    fn new(
        domain: &'a Domain,
        tensors: &'a Tensors,
        terms: Terms,
        start: Vec<f64>,
        threads: usize,
    ) -> Self {
        let operator = FluxOperator::new(domain, tensors, threads);
        Self { domain, tensors, operator, terms, start, scaled: vec![0.0; domain.active_cells()] }
    }

    fn values(&self) -> Vec<f64> {
        self.scaled.iter().zip(self.operator.root_phi()).map(|(w, s)| w / s).collect()
    }

    /// Finite volumes for −∇·(φ D∇u) + φ sink u, scaled so that single precision holds their weights.
    fn nodes(&self, sinks: &[f64]) -> Vec<Node> {
        let (grid, root_phi) = (self.domain.grid(), self.operator.root_phi());
        let (sides, dimensions) = (Sides::new(self.domain), grid.dimensions());
        let fastest = sinks.iter().copied().fold(1.0 / self.tensors.crossing_time(grid), f64::max);
        let least = INSULATING * self.tensors.largest_trace(self.domain);
        let offsets: Vec<usize> = self.domain.offsets().collect();
        let node = |(cell, offset): (usize, usize)| {
            let mut node = Node {
                index: grid.index(offset).map(|index| index as u32),
                fixed: (self.domain.phi()[cell] * sinks[cell].abs() / fastest.max(1e-300)) as f32,
                ..Node::default()
            };
            for (side, other) in (0..6).filter_map(|side| Some((side, sides.of(cell, side)?))) {
                let (axis, tensors) = (side / 2, [cell, other].map(|end| self.tensors.at(end)));
                if tensors.iter().all(|tensor| tensor.trace(dimensions) > least) {
                    let across =
                        tensors[0].entry(axis, axis).midpoint(tensors[1].entry(axis, axis));
                    let weight =
                        root_phi[cell] * root_phi[other] * across / grid.spacing()[axis].powi(2);
                    (node.neighbours[side], node.weights[side]) =
                        (other as u32, (weight / fastest) as f32);
                }
            }
            node
        };
        offsets.into_par_iter().enumerate().map(node).collect()
    }

    /// Solves with the walls as they are linearized now. Returns the rounds that it took.
    fn pass(&mut self, exchange: &Exchange<f64>, tally: &mut Tally) -> Result<usize, Unsteady> {
        let add = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + b).collect::<Vec<f64>>();
        let mut sources = add(&self.terms.sources, &exchange.sources);
        let (sinks, phi) = (add(&self.terms.sinks, &exchange.sinks), self.domain.phi());
        if !sources.iter().chain(&sinks).all(|term| term.is_finite()) {
            return Err(Unsteady::Unconverged { residual: f64::NAN });
        }
        let nodes = self.nodes(&sinks);
        let sealed = SealedPieces::new(&nodes, phi, |cell| sinks[cell] != 0.0);
        tally.imbalance = tally.imbalance.max(self.imbalance(&sealed, &sources)?);
        sources.iter_mut().zip(self.operator.root_phi()).for_each(|(source, s)| *source *= s);
        let mut matrix = Matrix {
            operator: &mut self.operator,
            sinks,
            laplacian: Laplacian::new(nodes),
            sealed,
            scaled_residual: vec![0.0; phi.len()],
        };
        let rounds =
            gradients::solve(&mut matrix, sources, &mut self.scaled, &GOAL).map_err(|failure| {
                match failure {
                    Failure::Indefinite => Unsteady::Grows,
                    Failure::Unconverged(residual) => Unsteady::Unconverged { residual },
                }
            })?;
        let (s, sealed) = (matrix.operator.root_phi(), &matrix.sealed);
        let lacking =
            sealed.means(|cell| phi[cell] * self.start[cell] - s[cell] * self.scaled[cell]);
        sealed.cells().for_each(|(cell, piece)| self.scaled[cell] += s[cell] * lacking[piece]);
        tracing::debug!(rounds, "solved for a steady state");
        tally.iterations += rounds;
        Ok(rounds)
    }

    fn imbalance(&self, sealed: &SealedPieces, sources: &[f64]) -> Result<f64, Unsteady> {
        let phi = self.domain.phi();
        let net = sealed.means(|cell| phi[cell] * sources[cell]);
        let gross = sealed.means(|cell| phi[cell] * sources[cell].abs());
        let share =
            |piece: usize| if net[piece] == 0.0 { 0.0 } else { net[piece].abs() / gross[piece] };
        let worst = (0..net.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)));
        let Some(worst) = worst.filter(|&worst| share(worst) > LARGEST_IMBALANCE) else {
            return Ok(worst.map_or(0.0, share));
        };
        let cells = || sealed.cells().filter(|&(_, piece)| piece == worst).map(|(cell, _)| cell);
        let deepest = cells().max_by(|&a, &b| phi[a].total_cmp(&phi[b])).unwrap_or(0);
        let volume = cells().map(|cell| phi[cell]).sum::<f64>() * self.domain.grid().cell_volume();
        Err(Unsteady::Unbalanced { position: self.domain.point(deepest), net: net[worst] * volume })
    }
}

impl System for Matrix<'_> {
    fn multiply(&mut self, values: &[f64], product: &mut [f64]) {
        self.operator.evaluate(values, product);
        for ((product, sink), value) in product.iter_mut().zip(&self.sinks).zip(values) {
            *product = sink * value - *product;
        }
    }

    fn precondition(&mut self, residual: &mut [f64], guess: &mut [f64]) {
        let s = self.operator.root_phi();
        let means = self.sealed.means(|cell| s[cell] * residual[cell]);
        self.sealed.cells().for_each(|(cell, piece)| residual[cell] -= s[cell] * means[piece]);
        for ((scaled, residual), s) in self.scaled_residual.iter_mut().zip(&*residual).zip(s) {
            *scaled = s * residual;
        }
        self.laplacian.precondition(&mut self.scaled_residual, guess);
        guess.iter_mut().zip(s).for_each(|(guess, s)| *guess *= s);
    }
}
