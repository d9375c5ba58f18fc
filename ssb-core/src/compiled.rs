//! The solver's entry points, for each precision.
//!
//! Generic code is compiled in the crate that names its types. Naming them here compiles the kernels
//! once, and not again in every crate above.

use fearless_simd::{Simd, f32x16, f64x8};

use crate::diffusion::Segment;
use crate::plans::{self, Planner};
use crate::{Error, Problem, Real, Simulation, Steady, Threads, step_size};

/// Other crates cannot name it, which seals [`Real`].
pub trait Compiled: bytemuck::Pod {
    type Segment<S: Simd>: Segment<Self, S>;

    fn planner() -> Box<dyn Planner<Self>>;

    fn simulation(
        problem: Problem<Self>,
        step: f64,
        threads: &Threads,
    ) -> Result<Simulation<Self>, Error>
    where
        Self: Real;

    fn steady(problem: Problem<Self>, threads: &Threads) -> Result<Steady<Self>, Error>
    where
        Self: Real;

    fn automatic_step(problem: &Problem<Self>, end: f64, reaction_step: Option<f64>) -> f64
    where
        Self: Real;
}

macro_rules! compiled {
    ($float:ty, $segment:ident) => {
        impl Compiled for $float {
            type Segment<S: Simd> = $segment<S>;

            #[inline(never)]
            fn planner() -> Box<dyn Planner<Self>> {
                plans::planner()
            }

            #[inline(never)]
            fn simulation(
                problem: Problem<Self>,
                step: f64,
                threads: &Threads,
            ) -> Result<Simulation<Self>, Error> {
                Simulation::build(problem, step, threads)
            }

            #[inline(never)]
            fn steady(problem: Problem<Self>, threads: &Threads) -> Result<Steady<Self>, Error> {
                Steady::solve(problem, threads)
            }

            #[inline(never)]
            fn automatic_step(
                problem: &Problem<Self>,
                end: f64,
                reaction_step: Option<f64>,
            ) -> f64 {
                step_size::choose(problem, end, reaction_step)
            }
        }
    };
}

compiled!(f32, f32x16);
compiled!(f64, f64x8);
