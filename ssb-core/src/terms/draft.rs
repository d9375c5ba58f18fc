//! A simulation while its terms are built.

use std::mem::{replace, take};

use ndarray::{Array2, s};

use super::term::{Fields, Term};
use super::work::Work;
use crate::compute::rows::aligned_zeros;
use crate::diffusion::groups::{Schemes, build_schemes, choose_scheme};
use crate::diffusion::scheme::Setting;
use crate::error::require;
use crate::react::Reactor;
use crate::react::multirate::{Multirate, Patience};
use crate::{Capability, Error, Flow, Problem, Real, Scheme, Threads};

/// A term, unless the problem has no use for it.
pub(super) type Built<T> = Result<Option<Box<dyn Term<T>>>, Error>;

/// Each term takes from `problem` what it solves, and leaves the rest to those after it.
pub(crate) struct Draft<T: Real> {
    pub problem: Problem<T>,
    pub fields: Fields<T>,
    pub threads: Threads,
    pub step: f64,
    /// The states whose carries are the last rows of the array of states.
    pub carried: Vec<usize>,
    /// For each state, if it diffuses.
    pub schemes: Vec<Option<Scheme>>,
    /// What suits the problem as a whole, whatever its states need.
    pub(super) general_scheme: Scheme,
    /// Whether a term steps the reactions already.
    pub(super) has_reactions: bool,
    /// The one state that diffuses, if the others may wait.
    leading_state: Option<usize>,
    is_moving: bool,
}

impl<T: Real> Draft<T> {
    pub fn new(mut problem: Problem<T>, step: f64, threads: &Threads) -> Result<Self, Error> {
        let needs: Vec<_> = problem.requests.iter().map(|request| request.capability()).collect();
        let general_scheme = choose_scheme(problem.method, &problem.domain, needs)?;
        require!(
            general_scheme.needs_whole_box() || problem.domain.phi().iter().all(|&phi| phi > 0.0),
            "φ is zero in an active cell, which only the paper's schemes allow",
        )?;
        let leading_state = problem.leading_state();
        let carried = problem.carried_states();
        let mut states = replace(&mut problem.states, Array2::zeros((0, 0)));
        let count = states.nrows();
        if !carried.is_empty() {
            let mut wider = aligned_zeros(count + carried.len(), states.ncols());
            wider.slice_mut(s![..count, ..]).assign(&states);
            states = wider;
        }
        let (domain, stimuli) = (&problem.domain, take(&mut problem.stimuli));
        // A field may set up scratch space on its first call in each thread.
        rayon::broadcast(|_| stimuli.iter().for_each(|stimulus| stimulus.rehearse(domain)));
        let inputs = replace(&mut problem.inputs, Array2::zeros((0, 0)));
        let reactor = Reactor::new(
            domain.clone(),
            &*problem.reaction,
            &carried,
            inputs,
            stimuli,
            threads.count(),
        );
        let flows = vec![Flow::default(); problem.walls.len()];
        Ok(Self {
            fields: Fields { states, apart: Vec::new(), reactor, flows, work: Work::default() },
            threads: threads.clone(),
            step,
            carried,
            schemes: vec![None; count],
            general_scheme,
            has_reactions: false,
            leading_state,
            is_moving: problem.needs(Capability::MovingWalls),
            problem,
        })
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        Setting {
            domain: &self.problem.domain,
            is_moving: self.is_moving,
            threads: self.threads.count(),
        }
    }

    /// What lets cells wait, if they may.
    pub(super) fn multirate(&self, patience: Patience) -> Option<Multirate<T>> {
        Some(Multirate::new(self.leading_state?, &self.problem.reaction.ranges(), patience))
    }

    /// Takes all diffusion and all walls that are left.
    pub(super) fn take_diffusion(&mut self) -> Result<Schemes<T>, Error> {
        let (transports, walls) =
            (take(&mut self.problem.transports), take(&mut self.problem.walls));
        let mut chosen = take(&mut self.schemes);
        let built =
            build_schemes(&self.setting(), transports, walls, self.problem.method, &mut chosen);
        self.schemes = chosen;
        built
    }
}
