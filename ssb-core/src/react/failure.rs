//! Which of several failures in one pass is reported.

use crate::{Error, Ranks};

pub(super) struct Failure {
    pub block: usize,
    /// The largest state of the cell before the step.
    pub size: f64,
    pub error: Error,
}

impl Failure {
    /// A huge value reaches every cell in the kernel's reach, so many overflow in one step.
    /// The largest is the source. Ties go by block, so the threads do not change the report.
    pub fn outranks(&self, other: &Self) -> bool {
        self.size.total_cmp(&other.size).then(other.block.cmp(&self.block)).is_gt()
    }
}

/// A state that is not finite is reported by every rank, so that all stop at the same point.
pub(super) fn worst_of_all(own: Option<Failure>, ranks: &Ranks) -> Option<Error> {
    let size = own.as_ref().map_or(f64::NAN, |failure| failure.size.min(f64::INFINITY));
    let largest = ranks.max(size);
    if ranks.is_alone() || largest.is_nan() {
        return own.map(|failure| failure.error);
    }
    let source = ranks.min(if size == largest { ranks.rank() as f64 } else { f64::NAN });
    let own = own.filter(|_| source == ranks.rank() as f64).map(|failure| failure.error);
    let [is_common, state, value, x, y, z, time] = ranks.sums(match own {
        Some(Error::NonFinite { state, value, position: [x, y, z], time }) => {
            [1.0, state as f64, value, x, y, z, time]
        }
        _ => [0.0; 7],
    });
    (is_common > 0.0)
        .then_some(Error::NonFinite { state: state as usize, value, position: [x, y, z], time })
        .or(own)
}
