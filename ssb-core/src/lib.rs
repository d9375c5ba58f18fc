//! Reaction-diffusion on a domain of any shape, by the spectral smoothed boundary method.
//!
//! The domain is a phase field φ on a [`Grid`]: 1 inside, 0 outside, and smooth across the wall. A
//! [`Simulation`] advances ∂(φu)/∂t = ∇·(φ D∇u) + φ f, where f is a [`Reaction`].
//!
//! This solves a heat equation with a source in the annulus 1 ≤ r ≤ 2:
//!
//! ```
//! use ssb_core::*;
//!
//! struct Source;
//! impl Reaction<f64> for Source {
//!     fn states(&self) -> usize { 1 }
//!     fn inputs(&self) -> usize { 1 }
//!     fn fork(&self) -> Box<dyn Reaction<f64>> { Box::new(Source) }
//!     fn rates(&mut self, cells: &Cells<f64>, out: &mut Rates<f64>) -> Result<(), ReactionError> {
//!         out.rates[0] = cells.inputs[0];
//!         Ok(())
//!     }
//! }
//!
//! let grid = Grid::new(&[86, 86], &[0.05, 0.05], &[-2.125, -2.125])?;
//! let phi = grid.sample(|[x, y, _]| libm::erfc(((x.hypot(y) - 1.5).abs() - 0.5) / 0.05) / 2.0);
//! let domain = Domain::new(grid, &phi)?;
//! let mut problem = Problem::new(domain.clone(), Box::new(Source));
//! problem.set_input(0, &domain.sample(|[x, y, _]| (y * y - x * x) / x.hypot(y)))?;
//! problem.set_diffusivity(0, Diffusivity::Constant(1.0))?;
//! let mut simulation = Simulation::new(problem, 0.0025, &Threads::new(1)?)?;
//! simulation.advance(6.0)?;
//!
//! let exact = |r: f64, cos2: f64| (r.powi(3) / 5.0 - 0.62 * r * r - 0.32 / (r * r)) * cos2;
//! for ([x, y, _], u) in domain.points().zip(simulation.state(0)) {
//!     let r = x.hypot(y);
//!     assert!(r < 1.0 || r > 2.0 || (u - exact(r, (x * x - y * y) / (r * r))).abs() < 3e-3);
//! }
//! # Ok::<(), Error>(())
//! ```

mod archive;
mod bidomain;
mod chebyshev;
mod compute;
mod coupled;
mod diffusion;
mod effective;
mod eikonal;
mod elliptic;
mod error;
mod leads;
mod material;
mod measure;
mod motion;
mod point;
mod problem;
mod ranks;
mod react;
mod ros2;
mod space;
mod steady;
mod stepping;
mod terms;
#[cfg(test)]
mod testing;
mod thickening;
mod unsplit;
mod wall;

pub use archive::Archive;
pub use bidomain::bath::{Bath, Blend};
pub use bidomain::conductor::Conductor;
pub use bidomain::electrodes::{Contact, Electrode};
pub use bidomain::problem::Bidomain;
pub use compute::real::Real;
pub use compute::simd::{LANES, Lanes, Simd};
pub use compute::threads::Threads;
pub use diffusion::scheme::{Capability, Footprint};
pub use diffusion::schemes::{Method, Scheme};
pub use effective::{Effective, Mouth, Sample};
pub use eikonal::{Eikonal, Onset};
pub use elliptic::{Elliptic, Solved};
pub use error::{Error, ReactionError, Unsteady};
pub use leads::lead::Lead;
pub use leads::lead_field::{LeadField, LeadFields};
pub use material::diffusivity::{Diffusivity, Tensor, TensorFault};
pub use material::law::{DiffusivityLaw, LawFault};
pub use measure::beats::{Crossing, Recovery};
pub use measure::{Filament, Links, Probe, Spectra, Tip};
pub use motion::{Motion, Sweep};
pub use point::Point;
pub use problem::definition::Problem;
pub use problem::request::TermField;
pub use problem::tolerance::{Forcing, Tolerance};
pub use ranks::{Communicator, Ranks, Reduction};
pub use react::Excursion;
pub use react::model::{Cells, Coupling, Rates, Reaction};
pub use react::stimulus::{Stimulus, Strength};
pub use space::domain::Domain;
pub use space::field::ScalarField;
pub use space::gather::Excerpt;
pub use space::grid::Grid;
pub use steady::Steady;
pub use stepping::control::StepControl;
pub use stepping::simulation::Simulation;
pub use stepping::step_size::automatic_step;
pub use terms::work::Work;
pub use thickening::front::{Front, Thickening};
pub use wall::{Condition, Face, Flow, Patch, Wall, WallLayer};

/// Shared with the crates above, and no part of what stays compatible.
#[doc(hidden)]
pub use compute::cholesky::solve_definite;
/// Shared with the crates above, and no part of what stays compatible.
#[doc(hidden)]
pub use compute::disjoint_sets::DisjointSets;
/// Shared with `ssb-case`, and no part of what stays compatible.
#[doc(hidden)]
pub use eikonal::Speck;
/// Shared with `ssb-geometry`, and no part of what stays compatible.
#[doc(hidden)]
pub use elliptic::multigrid;
/// Shared with the crates above, and no part of what stays compatible.
#[doc(hidden)]
pub use space::interpolation;
/// Shared with `ssb-case`, and no part of what stays compatible.
#[doc(hidden)]
pub use stepping::step_size::{follows_reactions, round_step};
/// Shared with the crates above, and no part of what stays compatible.
#[doc(hidden)]
pub use {
    measure::block::Blocks,
    point::distance,
    space::seam::{Nesting, Seam},
    stepping::simulation::patch::Crossover,
};

/// Shared with the crates above, and no part of what stays compatible.
#[doc(hidden)]
pub mod coupling {
    pub use crate::coupled::drift::Drift;
    pub use crate::coupled::interface::{Interface, Reactant, Side, Tap};
    pub use crate::coupled::law::Law;
    pub use crate::coupled::phases::{CahnHilliard, Wetting};
    pub use crate::coupled::wetting::Wells;
}

/// Shared with `ssb-models`, which makes machine code of a step, and no part of what stays compatible.
#[doc(hidden)]
pub mod compiling {
    pub use crate::compute::arithmetic::{Arithmetic, Format};
    pub use crate::compute::elementary;
    pub use crate::compute::lookup::{INTERVALS, Lookup};
    pub use crate::compute::prefetch::prefetch;
    pub use crate::compute::strip::{Row, Strip};
    pub use crate::react::elimination::Elimination;
    pub use crate::react::fused::{Entry, FusedRows, FusedStep, Ledger};
    pub use crate::react::integrator::{Integrator, Slopes, assess};
    pub use crate::react::stability::Stages;
}
