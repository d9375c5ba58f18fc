//! −∇·(φ D∇u) + φ sink u = φ source, within a sealed wall.

pub(crate) mod aggregation;
pub(crate) mod conjugate_gradients;
pub(crate) mod cut;
mod finite_volumes;
pub(crate) mod geometric;
pub(crate) mod gmres;
pub(crate) mod k_cycle;
pub mod multigrid;
mod pieces;
pub(crate) mod resolvent;
mod smooth;
pub(crate) mod w_cycle;

use self::conjugate_gradients::{Failure, Goal};
use self::cut::CutSolver;
use self::pieces::SealedPieces;
use self::smooth::SmoothSolver;
use crate::error::{require, require_one_per_cell};
use crate::material::diffusivity::Tensors;
use crate::{Diffusivity, Domain, Error, Threads, Unsteady};

const GOAL: Goal = Goal { tolerance: 1e-8, most_rounds: 5000 };
/// Smoothing moves an integral by less than this share, so a larger imbalance is the problem's own.
const LARGEST_IMBALANCE: f64 = 0.01;

/// Solves −∇·(φ D∇u) + φ sink u = φ source. It is built once, and each solve starts from the last.
///
/// A piece of the domain that has no sink fixes u only up to a constant. It keeps the ∫φu of the
/// [guess](Self::set_guess), which is zero at first.
///
/// ```
/// use ssb_core::{Diffusivity, Domain, Elliptic, Grid, Threads};
///
/// let grid = Grid::new(&[32], &[std::f64::consts::TAU / 32.0], &[0.0])?.with_periodic_axes(&[true])?;
/// let ring = Domain::new(grid, &grid.sample(|_| 1.0))?;
/// let mut poisson = Elliptic::new(&ring, Diffusivity::Constant(1.0), &[0.0; 32], &Threads::new(1)?)?;
/// for wave in [1.0, 2.0, 3.0] {
///     poisson.solve(&ring.sample(|[x, ..]| (wave * x).cos()))?;
///     assert!((poisson.values()[0] * wave * wave - 1.0).abs() < 1e-3);
/// }
/// # Ok::<(), ssb_core::Error>(())
/// ```
#[doc(alias = "Poisson", alias = "Helmholtz", alias = "multigrid", alias = "conjugate gradients")]
pub struct Elliptic {
    domain: Domain,
    solver: Solver,
    sinks: Vec<f64>,
    sealed: SealedPieces,
    /// u times the solver's [scale](Solver::scale).
    scaled: Vec<f64>,
    /// φ u, whose sum over each sealed piece is kept.
    content: Vec<f64>,
    threads: Threads,
}

/// What a solve took.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// The rounds of conjugate gradients.
    pub iterations: usize,
    /// The largest share of a sealed piece's sources that did not cancel, and was taken off evenly.
    pub imbalance: f64,
}

enum Solver {
    Smooth(Box<SmoothSolver>),
    Cut(Box<CutSolver>),
}

impl Solver {
    fn new(domain: &Domain, tensors: Tensors, threads: usize) -> Self {
        match domain.is_sharp() {
            true => Self::Cut(CutSolver::new(domain, &tensors).into()),
            false => Self::Smooth(SmoothSolver::new(domain, tensors, threads).into()),
        }
    }

    /// Improves the `scaled` unknowns. Returns the rounds that it took.
    fn solve(
        &mut self,
        sources: &[f64],
        sinks: &[f64],
        sealed: &SealedPieces,
        scaled: &mut [f64],
        goal: Goal,
    ) -> Result<usize, Failure> {
        match self {
            Self::Smooth(solver) => solver.solve(sources, sinks, sealed, scaled, goal),
            Self::Cut(solver) => solver.solve(sources, sealed, scaled, goal),
        }
    }

    /// The factor on u in a cell's unknown.
    fn scale(&self, cell: usize) -> f64 {
        match self {
            Self::Smooth(solver) => solver.root_phi()[cell],
            Self::Cut(_) => 1.0,
        }
    }

    /// ∫φu over a cell, for an unknown of one.
    fn capacity(&self, cell: usize, domain: &Domain) -> f64 {
        match self {
            Self::Smooth(_) => self.scale(cell),
            Self::Cut(_) => domain.phi()[cell],
        }
    }

    fn set_sinks(&mut self, sinks: &[f64]) -> SealedPieces {
        match self {
            Self::Smooth(solver) => solver.set_sinks(sinks),
            Self::Cut(solver) => solver.set_sinks(sinks),
        }
    }
}

fn require_field(values: &[f64], domain: &Domain) -> Result<(), Error> {
    require_one_per_cell("values", values.len(), domain.active_cells())?;
    require!(values.iter().all(|value| value.is_finite()), "a value is not finite")
}

impl Elliptic {
    /// Builds the operator and its preconditioner. `sinks` has one value for each active cell.
    ///
    /// # Errors
    /// If the sinks or the diffusivity do not fit the domain or are not finite, or if the domain is
    /// shared between ranks or has cells in which φ is zero.
    pub fn new(
        domain: &Domain,
        diffusivity: Diffusivity,
        sinks: &[f64],
        threads: &Threads,
    ) -> Result<Self, Error> {
        require!(
            domain.ranks().is_alone(),
            "the domain is shared, and an elliptic problem is solved in one process"
        )?;
        require!(domain.phi().iter().all(|&phi| phi > 0.0), "φ is zero in an active cell")?;
        require_field(sinks, domain)?;
        let tensors = Tensors::new(diffusivity, domain)?.unwrap_or(Tensors::zero());
        Ok(Self::with_tensors(domain, tensors, sinks.to_vec(), threads))
    }

    pub(crate) fn with_tensors(
        domain: &Domain,
        tensors: Tensors,
        sinks: Vec<f64>,
        threads: &Threads,
    ) -> Self {
        let zeros = vec![0.0; domain.active_cells()];
        let mut solver = threads.run(|| Solver::new(domain, tensors, threads.count()));
        Self {
            domain: domain.clone(),
            sealed: threads.run(|| solver.set_sinks(&sinks)),
            solver,
            sinks,
            content: zeros.clone(),
            scaled: zeros,
            threads: threads.clone(),
        }
    }

    /// Replaces the sinks. If they differ, that builds the preconditioner again.
    ///
    /// # Errors
    /// Unless there is one finite value for each active cell.
    pub fn set_sinks(&mut self, sinks: &[f64]) -> Result<(), Error> {
        require_field(sinks, &self.domain)?;
        if self.sinks != sinks {
            self.sinks.copy_from_slice(sinks);
            self.sealed = self.threads.run(|| self.solver.set_sinks(sinks));
        }
        Ok(())
    }

    /// Has the next solve start from `values`.
    ///
    /// # Errors
    /// Unless there is one finite value for each active cell.
    pub fn set_guess(&mut self, values: &[f64]) -> Result<(), Error> {
        require_field(values, &self.domain)?;
        let scaled = values.iter().enumerate().map(|(cell, u)| u * self.solver.scale(cell));
        self.scaled = scaled.collect();
        self.keep_content_of(values);
        Ok(())
    }

    pub(crate) fn keep_content_of(&mut self, values: &[f64]) {
        self.content = self.domain.phi().iter().zip(values).map(|(phi, u)| phi * u).collect();
    }

    /// Solves for `sources`, to a residual of 1e-8 of them.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless there is one finite source for each active cell. [`Error::Unsteady`], for
    /// state 0, if the sources of a sealed piece do not cancel, if negative sinks make the problem
    /// indefinite, or with the residual if the iteration does not settle. The next solve then starts from zero.
    pub fn solve(&mut self, sources: &[f64]) -> Result<Solved, Error> {
        require_field(sources, &self.domain)?;
        self.iterate(sources).map_err(|cause| Error::Unsteady { state: 0, cause })
    }

    pub(crate) fn iterate(&mut self, sources: &[f64]) -> Result<Solved, Unsteady> {
        let _span = tracing::debug_span!("elliptic solve").entered();
        let imbalance = self.imbalance(&self.sealed, sources);
        let Self { domain, solver, sinks, sealed, scaled, content, threads } = self;
        let solved = imbalance.and_then(|imbalance| {
            // Through a film, a small residual can stand for a large error in the values.
            let tolerance = if domain.is_sharp() { 0.01 * GOAL.tolerance } else { GOAL.tolerance };
            let goal = Goal { tolerance, ..GOAL };
            let outcome = threads.run(|| solver.solve(sources, sinks, sealed, scaled, goal));
            match outcome {
                Ok(iterations) => Ok(Solved { iterations, imbalance }),
                Err(Failure::Indefinite) => Err(Unsteady::Grows),
                Err(Failure::Unconverged(residual)) => Err(Unsteady::Unconverged { residual }),
            }
        });
        if solved.is_err() {
            scaled.fill(0.0);
        }
        let lacking =
            sealed.means(|cell| content[cell] - solver.capacity(cell, domain) * scaled[cell]);
        sealed
            .cells()
            .for_each(|(cell, piece)| scaled[cell] += solver.scale(cell) * lacking[piece]);
        solved
    }

    /// u on the active cells, from the last solve.
    pub fn values(&self) -> Vec<f64> {
        self.scaled.iter().enumerate().map(|(cell, w)| w / self.solver.scale(cell)).collect()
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
