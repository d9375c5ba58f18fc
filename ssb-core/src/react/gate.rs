//! The exponential (Rush-Larsen) stage of a gate, whose rate is a − b y.

use crate::{LANES, Lanes, Real};

/// A gate is slow while its decay times the step is below this, as most are.
const SLOW: f64 = 0.1;

/// Turns a `rate` that was taken at `middle` into that at `start` with the same coefficients.
#[inline(always)]
pub(crate) fn carry_back<T: Real>(
    rate: &mut Lanes<T>,
    decay: &Lanes<T>,
    middle: &Lanes<T>,
    start: &Lanes<T>,
) {
    for lane in 0..LANES {
        rate[lane] += decay[lane] * (middle[lane] - start[lane]);
    }
}

/// Solves the gate's equation over `duration`, from its `rate` at `start`.
#[inline(always)]
pub(crate) fn relax<T: Real>(
    start: &Lanes<T>,
    rate: &Lanes<T>,
    decay: &Lanes<T>,
    duration: T,
    end: &mut Lanes<T>,
) {
    let is_slow =
        decay.iter().fold(true, |all, &decay| all & ((decay * duration).magnitude() < T::of(SLOW)));
    if is_slow {
        for lane in 0..LANES {
            end[lane] = start[lane] + duration * slow_damping(-decay[lane] * duration) * rate[lane];
        }
    } else {
        for lane in 0..LANES {
            end[lane] = start[lane] + duration * damping(-decay[lane] * duration) * rate[lane];
        }
    }
}

/// (eˣ − 1)/x.
#[inline(always)]
fn damping<T: Real>(x: T) -> T {
    if x.magnitude() < T::NEGLIGIBLE { T::ONE } else { x.vector_exp_m1() / x }
}

/// The same by its series, which is exact to rounding below [`SLOW`] and needs no division.
#[inline(always)]
fn slow_damping<T: Real>(x: T) -> T {
    const SERIES: [f64; 9] = [362880.0, 40320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0];
    SERIES[1..]
        .iter()
        .fold(T::of(1.0 / SERIES[0]), |sum, factorial| sum * x + T::of(1.0 / factorial))
}
