//! Tells from a midpoint step's own stages whether it was too long for the model.
//!
//! A step moves a state by a in its first half, and by b in its second. Where the step resolves the
//! model b is about a, and where a fast state is stepped implicitly b lies between 0 and a. A mode
//! that is too stiff for the step turns back by more than it went, and a runaway more than doubles.

use crate::{LANES, Lanes, Reaction, Real};

/// How far b may lie outside 0..a beyond |a| itself, as a share of the state's size.
const TOLERANCE: f64 = 0.005;
/// Of |a|, at most this share of the state's size is forgiven.
const MOST_FORGIVEN: f64 = 0.05;
/// If the model does not say, a state near zero counts as this share of its block's largest in size.
const LEAST_SIZE: f64 = 0.01;

/// The states before a step, in its middle and after it.
#[derive(Clone, Copy)]
pub(crate) struct Stages<'a, T> {
    pub start: &'a [Lanes<T>],
    pub middle: &'a [Lanes<T>],
    pub end: &'a [Lanes<T>],
}

pub(crate) struct StabilityCheck<T> {
    /// Gates are left out: their exponential step is stable at any length.
    states: Vec<usize>,
    /// The least size of each state of the model, or nothing if that is not known.
    least_sizes: Vec<T>,
}

impl<T: Real> StabilityCheck<T> {
    pub fn new(reaction: &dyn Reaction<T>) -> Self {
        let is_checked = |state: &usize| reaction.may_stiffen() && !reaction.is_gate(*state);
        Self {
            states: (0..reaction.states()).filter(is_checked).collect(),
            least_sizes: reaction.least_sizes().into_iter().map(T::of).collect(),
        }
    }

    /// Whether every lane took the step well. One that is not finite did not.
    #[inline(always)]
    pub fn passes(&self, stages: Stages<T>) -> bool {
        let mut passes = true;
        for &state in &self.states {
            let rows = [&stages.start[state], &stages.middle[state], &stages.end[state]];
            passes &= match self.least_sizes.get(state) {
                Some(&least) if least > T::ZERO => is_smooth::<T, true>(rows, least),
                // With no size to go by, a state that sets out from zero looks like a runaway.
                _ => {
                    is_smooth::<T, false>(rows, T::NEGLIGIBLE)
                        || is_smooth::<T, false>(rows, T::of(LEAST_SIZE) * largest(rows[0]))
                }
            };
        }
        passes
    }

    /// Marks the lanes that did not.
    #[inline(always)]
    pub fn mark_failures(&self, stages: Stages<T>, failed: &mut [bool; LANES]) {
        for &state in &self.states {
            let rows = [&stages.start[state], &stages.middle[state], &stages.end[state]];
            let known = self.least_sizes.get(state).copied().filter(|&least| least > T::ZERO);
            let least =
                known.unwrap_or_else(|| T::of(LEAST_SIZE) * largest(rows[0]) + T::NEGLIGIBLE);
            for (lane, failed) in failed.iter_mut().enumerate() {
                *failed |= !is_lane_smooth(rows, lane, least, known.is_some());
            }
        }
    }
}

#[inline(always)]
fn is_smooth<T: Real, const CHECKS_GROWTH: bool>(rows: [&Lanes<T>; 3], least_size: T) -> bool {
    let mut all = true;
    for lane in 0..LANES {
        all &= is_lane_smooth(rows, lane, least_size, CHECKS_GROWTH);
    }
    all
}

#[inline(always)]
fn is_lane_smooth<T: Real>(
    [start, middle, end]: [&Lanes<T>; 3],
    lane: usize,
    least_size: T,
    checks_growth: bool,
) -> bool {
    let (first, second) = (middle[lane] - start[lane], end[lane] - middle[lane]);
    let (half, size) = (T::of(0.5) * first, start[lane].magnitude() + least_size);
    let outside = (second - half).magnitude() - half.magnitude();
    let most = T::of(MOST_FORGIVEN) * size;
    let forgiven = if first.magnitude() < most { first.magnitude() } else { most };
    let goes_on = (first * second >= T::ZERO) & (second.magnitude() < T::OVERFLOWING);
    (outside <= forgiven + T::of(TOLERANCE) * size) | (!checks_growth & goes_on)
}

#[cold]
fn largest<T: Real>(row: &Lanes<T>) -> T {
    T::of(row.iter().fold(0.0, |most, value| value.magnitude().widen().max(most)))
}
