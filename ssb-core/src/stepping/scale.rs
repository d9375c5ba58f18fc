//! What the error of a step is measured against.

use rayon::prelude::*;

use crate::{Domain, Real};

/// A state that varies by less than this share of its size, as a temperature may, counts as varying by that.
const LEAST_RANGE: f64 = 0.01;
/// One that has decayed counts as this share of the largest that it has been.
const LEAST_SIZE: f64 = 1e-3;
/// One that sets out from zero counts as what it would grow to in this share of the run.
const YOUTH: f64 = 1e-3;
/// In units of the last place: differences that rounding makes.
const ROUNDING: f64 = 32.0;
/// Cells with less φ say nothing of a state's size.
const LEAST_PHI: f64 = 0.05;
const CELLS_PER_TASK: usize = 1 << 14;

/// The values that a state has had.
#[derive(Clone, Copy)]
pub(super) struct History {
    pub least: f64,
    pub most: f64,
    /// The last time at which it had been zero throughout, if it started so.
    pub birth: f64,
}

/// What a difference in one state is held against.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    size: f64,
    rounding: f64,
    /// With the values that it is the scale of.
    pub history: History,
}

/// Of so many values, in as many parts as vectorize.
#[inline(always)]
fn largest(count: usize, value: impl Fn(usize) -> f64) -> f64 {
    let (mut parts, larger) = ([f64::MIN; 8], |a: f64, b: f64| if b > a { b } else { a });
    for first in (0..count / 8).map(|group| 8 * group) {
        (0..8).for_each(|lane| parts[lane] = larger(parts[lane], value(first + lane)));
    }
    (count / 8 * 8..count).map(value).chain(parts).fold(f64::MIN, larger)
}

impl History {
    pub const NONE: Self =
        Self { least: f64::INFINITY, most: f64::NEG_INFINITY, birth: f64::NEG_INFINITY };

    /// For the `values` of a state at a `time`, in a run of this `duration`.
    pub fn scale<T: Real>(self, values: &[T], domain: &Domain, time: f64, duration: f64) -> Scale {
        let wider = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        let parts = values.par_chunks(CELLS_PER_TASK).zip(domain.phi().par_chunks(CELLS_PER_TASK));
        let of_part = |(values, phi): (&[T], &[f64])| {
            let each = |value: T, phi: f64| {
                if phi >= LEAST_PHI { [-value.widen(), value.widen()] } else { [f64::MIN; 2] }
            };
            [0, 1].map(|end| largest(phi.len(), |cell| each(values[cell], phi[cell])[end]))
        };
        let [below, above] =
            domain.ranks().largest(parts.map(of_part).reduce(|| [f64::MIN; 2], wider));
        let (least, most, now) =
            (self.least.min(-below), self.most.max(above), below.max(above).max(0.0));
        let ever = most.max(-least);
        let birth = if ever == 0.0 { time } else { self.birth };
        // Early in a run, its range has yet to grow.
        let range = (most - least) * (duration / time).clamp(1.0, 1e6).sqrt();
        let size = now.min(range.max(LEAST_RANGE * now)).max(LEAST_SIZE * ever);
        Scale {
            size: if ever > 0.0 {
                size * (YOUTH * duration / (time - birth)).max(1.0)
            } else {
                0.0
            },
            rounding: ROUNDING * T::EPSILON * now,
            history: Self { least, most, birth },
        }
    }
}

impl Scale {
    /// The largest difference between two rows, weighted by φ, as a share of the size. NaN counts as infinite.
    pub fn gap<T: Real>(&self, both: [&[T]; 2], domain: &Domain) -> f64 {
        let [first, second] = both.map(|values| values.par_chunks(CELLS_PER_TASK));
        let of_part = |((first, second), phi): ((&[T], &[T]), &[f64])| {
            largest(phi.len(), |cell| {
                ((first[cell] - second[cell]).magnitude().widen() * phi[cell]).min(f64::MAX)
            })
        };
        let parts = first.zip(second).zip(domain.phi().par_chunks(CELLS_PER_TASK));
        let gap = domain.ranks().max(parts.map(of_part).reduce(|| 0.0, f64::max)) - self.rounding;
        if gap > 0.0 { gap / self.size } else { 0.0 }
    }
}
