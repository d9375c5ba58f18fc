//! Steady states of linear problems, solved directly.
//!
//! Each state is one elliptic problem, whose sources and sinks come from the reaction and the walls.

mod linear;

use crate::compute::dispatch::precompiled;
use crate::compute::rows::row;
use crate::diffusion::diffusivity::Tensors;
use crate::error::{Unsteady, require};
use crate::react::Reactor;
use crate::space::domain::set_row;
use crate::wall::Exchange;
use crate::{Elliptic, Error, Flow, Problem, Real, Simulation, Threads};

/// A flux that is not linear in its state is linearized again and again.
const MOST_PASSES: usize = 40;

/// A problem in its steady state.
#[non_exhaustive]
#[doc(alias = "stationary", alias = "elliptic")]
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
    ///
    /// # Errors
    /// [`Error::Unsteady`] says why a state has none. [`Error::Invalid`] is for a problem that moves, is
    /// shared between ranks, or has stimuli.
    pub fn new(problem: Problem<T>, threads: &Threads) -> Result<Self, Error> {
        precompiled!(Steady::solve, recast(problem: Problem<T>), threads: &Threads => Result<Steady<T>, Error>)
    }

    fn solve(mut problem: Problem<T>, threads: &Threads) -> Result<Self, Error> {
        require(problem.sweep.is_none(), "a domain that moves has no steady state")?;
        require(problem.domain.ranks().is_alone(), "a steady state is found in one process")?;
        let is_plain = problem.transports.iter().all(|own| own.bidomain.is_none());
        require(is_plain, "a bidomain has no steady solve")?;
        require(problem.stimuli.is_empty(), "a steady problem has no stimuli")?;
        let is_fixed = problem.transports.iter().all(|own| own.law.is_none());
        require(is_fixed, "a steady problem's diffusivities follow no law")?;
        problem.require_walls_to_diffuse()?;
        let (domain, mut walls) = (problem.domain.clone(), std::mem::take(&mut problem.walls));
        let mut flows = vec![Flow::default(); walls.len()];
        let (mut iterations, mut imbalance) = (0, 0.0f64);
        let inputs = problem.inputs.clone();
        let mut reactor = Reactor::new(
            domain.clone(),
            &*problem.reaction,
            &[],
            inputs,
            Vec::new(),
            threads.count(),
        );
        threads.run(|| {
            let mut dependencies = linear::dependencies(&mut reactor, &problem.states)?;
            walls.iter().for_each(|wall| dependencies[wall.state].extend(wall.other_states()));
            for state in linear::order(&dependencies)? {
                let tensors = problem.transports[state].tensors.take().unwrap_or(Tensors::zero());
                let own = walls.extract_if(.., |wall| wall.state == state).collect();
                let mut exchange = Exchange::<f64>::new(own, &tensors, &domain);
                let terms =
                    linear::terms(&mut reactor, &problem.states, state, domain.active_cells())?;
                let start: Vec<f64> =
                    row(&problem.states, state).iter().map(|u| u.widen()).collect();
                let unsteady = |cause: Unsteady| Error::Unsteady { state, cause };
                let mut built: Option<Elliptic> = None;
                for pass in 1.. {
                    exchange.update(0.0, &problem.states);
                    let (sources, sinks) = (
                        add(&terms.sources, &exchange.sources),
                        add(&terms.sinks, &exchange.sinks),
                    );
                    if !sources.iter().chain(&sinks).all(|term| term.is_finite()) {
                        return Err(unsteady(Unsteady::Unconverged { residual: f64::NAN }));
                    }
                    let elliptic = built.get_or_insert_with(|| {
                        Elliptic::with_tensors(&domain, tensors.clone(), sinks.clone(), threads)
                    });
                    elliptic.set_sinks(&sinks)?;
                    elliptic.keep_content_of(&start);
                    let solved = elliptic.iterate(&sources).map_err(unsteady)?;
                    (iterations, imbalance) =
                        (iterations + solved.iterations, imbalance.max(solved.imbalance));
                    set_row(&mut problem.states, state, &elliptic.values(), &domain)?;
                    if exchange.is_steady() || (pass > 1 && solved.iterations == 0) {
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
        Ok(Self { simulation, iterations, imbalance })
    }
}

fn add(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}
