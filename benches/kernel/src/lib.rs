//! One vectorized Fenton-Karma kernel, as a plugin and as a `Reaction` that is linked in.
//!
//! It is about the cheapest model that anyone runs, so the boundary weighs on it the most.

use std::sync::LazyLock;

use ssb_core::{Cells, Lanes, Rates, Reaction, ReactionError, Real, Simd};
use ssb_plugin::{Block, Model, Outcome, Rows, State, export};

static SIMD: LazyLock<Simd> = LazyLock::new(Simd::detect);

/// The preset `mbr`.
struct FentonKarma;

#[inline(never)]
fn kernel<T: Real>(states: [&[T]; 3], [du, dv, dw]: [&mut [T]; 3]) {
    SIMD.run(
        #[inline(always)]
        || fill(states, du, dv, dw),
    );
}

#[inline(always)]
fn fill<T: Real>([u, v, w]: [&[T]; 3], du: &mut [T], dv: &mut [T], dw: &mut [T]) {
    let (per, count) = (|tau: f64| T::of(1.0 / tau), u.len());
    let (v, w, du, dv, dw) =
        (&v[..count], &w[..count], &mut du[..count], &mut dv[..count], &mut dw[..count]);
    for cell in 0..count {
        let (u, v, w, above) = (u[cell], v[cell], w[cell], u[cell] - T::of(0.13));
        let slow = per(90.0) * w * (T::ONE + (T::of(10.0) * (u - T::of(0.85))).vector_tanh());
        let recovery = if u >= T::of(0.055) { per(1000.0) } else { per(19.2) };
        let excited =
            [per(0.25) * v * (T::ONE - u) * above - per(50.0), -per(3.33) * v, -per(667.0) * w];
        let resting = [-per(8.3) * u, recovery * (T::ONE - v), per(11.0) * (T::ONE - w)];
        let pick = |state: usize| if above >= T::ZERO { excited[state] } else { resting[state] };
        (du[cell], dv[cell], dw[cell]) = (slow + pick(0), pick(1), pick(2));
    }
}

impl Model for FentonKarma {
    const NAME: &'static str = "fenton-karma";
    const STATES: &'static [State] =
        &[State::new("u", "", 0.0), State::new("v", "", 1.0), State::new("w", "", 1.0)];
    const HAS_SINGLE: bool = true;

    fn rates(block: &Block, rates: &mut Rows) -> Outcome {
        kernel(block.states(), rates.rows());
        Ok(())
    }

    fn single_rates(block: &Block<f32>, rates: &mut Rows<f32>, _: &mut Rows<f32>) -> Outcome {
        kernel(block.states(), rates.rows());
        Ok(())
    }
}

export!(FentonKarma);

impl<T: Real> Reaction<T> for FentonKarma {
    fn states(&self) -> usize {
        3
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(Self)
    }

    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        let rates: &mut [Lanes<T>; 3] =
            out.rates.first_chunk_mut().expect("there are three states");
        kernel(
            [0, 1, 2].map(|state| &cells.states[state][..]),
            rates.each_mut().map(|row| &mut row[..]),
        );
        Ok(())
    }
}

/// The linked-in kernel. It is made here so that it is the same machine code as the plugin's.
#[inline(never)]
pub fn linked_double() -> Box<dyn Reaction<f64>> {
    Box::new(FentonKarma)
}

/// The same in single precision.
#[inline(never)]
pub fn linked_single() -> Box<dyn Reaction<f32>> {
    Box::new(FentonKarma)
}
