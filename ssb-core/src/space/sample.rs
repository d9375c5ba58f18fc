//! Values that stand for a field, and that do not depend on how ranks share it.

use crate::{Domain, Real};

/// The cells that a typical value is taken from.
const SAMPLES: usize = 15;

/// A number between −1 and 1 that has nothing in common with its neighbours'.
pub(crate) fn scramble(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
    (mixed.wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as f64 / f64::from(1 << 23) - 1.0
}

/// The median of a few cells.
///
/// Rounding is magnified by 1/√φ in the fringe. Diffusing the difference from this value leaves
/// tissue at rest exactly at rest.
pub(crate) fn typical<T: Real>(values: &[T], domain: &Domain) -> T {
    median_of(domain.total_cells(), |cells| domain.pick(values, cells))
}

/// The median of a few among `count` values, which `pick` gives.
pub(crate) fn median_of<T: Real>(
    count: usize,
    pick: impl FnOnce([usize; SAMPLES]) -> [T; SAMPLES],
) -> T {
    let mut sample = pick(std::array::from_fn(|i| (2 * i + 1) * count / (2 * SAMPLES)));
    sample.sort_unstable_by(|a, b| a.widen().total_cmp(&b.widen()));
    sample[SAMPLES / 2]
}
