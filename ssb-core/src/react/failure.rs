//! Which of several failures in one pass is reported.

use std::sync::Mutex;

use super::block_step::BlockStepper;
use crate::compute::threads::lock;
use crate::{Domain, Error, LANES, Lanes, Ranks, ReactionError, Real};

pub(super) struct Failure {
    pub block: usize,
    /// The largest state of the cell before the step.
    pub size: f64,
    pub error: Error,
}

impl Failure {
    pub fn of_model(block: usize, time: f64, source: ReactionError) -> Self {
        Self { block, size: f64::INFINITY, error: Error::Reaction { time, source } }
    }

    /// Finds the cell and the state that failed first, before it spread to the others.
    #[cold]
    pub fn blame<T: Real>(
        stepper: &BlockStepper<T>,
        cell_in: impl Fn(usize) -> usize,
        domain: &Domain,
        time: f64,
    ) -> Self {
        let size = |lane: usize| {
            stepper.states.iter().map(|row| row[lane].magnitude().widen()).fold(0.0, f64::max)
        };
        let failed =
            (0..LANES).filter(|&lane| stepper.next.iter().any(|row| !is_usable(row[lane])));
        let lane =
            failed.min_by(|&a, &b| size(b).total_cmp(&size(a))).expect("the caller found one");
        let first_unusable = |rows: &[Lanes<T>]| {
            let state = rows.iter().position(|row| !is_usable(row[lane]))?;
            let position = domain.point(cell_in(lane).min(domain.active_cells() - 1));
            Some(Error::NonFinite { state, value: rows[state][lane].widen(), position, time })
        };
        let at_end = first_unusable(&stepper.next).expect("the lane has failed");
        let error = first_unusable(&stepper.states).or(first_unusable(&stepper.middle));
        Self { block: cell_in(0) / LANES, size: size(lane), error: error.unwrap_or(at_end) }
    }

    /// A huge value reaches every cell in the kernel's reach, so many overflow in one step.
    /// The largest is the source. Ties go by block, so the threads do not change the report.
    pub fn report(self, worst: &Mutex<Option<Self>>) {
        let outranks = |other: &Self| {
            self.size.total_cmp(&other.size).then(other.block.cmp(&self.block)).is_gt()
        };
        let mut worst = lock(worst);
        if worst.as_ref().is_none_or(outranks) {
            *worst = Some(self);
        }
    }
}

#[inline(always)]
pub(super) fn is_usable<T: Real>(value: T) -> bool {
    value.magnitude() < T::OVERFLOWING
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
