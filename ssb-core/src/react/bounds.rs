//! Notices the first state to leave the range that it was given.

use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::compute::threads::lock;
use crate::{Domain, Point, Real};

/// A state outside the [bounds](crate::Simulation::set_bounds) that it was given.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "out of bounds")]
pub struct Excursion {
    /// The state's index.
    pub state: usize,
    /// Its value.
    pub value: f64,
    /// The active cell.
    pub cell: usize,
    /// That cell's centre.
    pub position: Point,
    /// The end of the reaction step in which it was seen.
    pub time: f64,
}

pub(crate) struct Bounds {
    /// For each state, the bits of its least and its greatest value. They change only between passes.
    limits: Vec<[AtomicU64; 2]>,
    /// For each state, the first excursion that has not been taken.
    found: Mutex<Vec<Option<Excursion>>>,
}

impl Bounds {
    pub fn none(states: usize) -> Self {
        let any = || [f64::NEG_INFINITY, f64::INFINITY].map(|end| AtomicU64::new(end.to_bits()));
        Self { limits: (0..states).map(|_| any()).collect(), found: Mutex::new(vec![None; states]) }
    }

    pub fn set(&self, state: usize, bounds: RangeInclusive<f64>) {
        self.limits[state][0].store(bounds.start().to_bits(), Relaxed);
        self.limits[state][1].store(bounds.end().to_bits(), Relaxed);
    }

    /// Neither is close to overflow.
    #[inline(always)]
    fn limits<T: Real>(&self, state: usize) -> [T; 2] {
        let [least, most] =
            self.limits[state].each_ref().map(|end| f64::from_bits(end.load(Relaxed)));
        [T::of(least.max(-T::OVERFLOWING.widen())), T::of(most.min(T::OVERFLOWING.widen()))]
    }

    /// Strictly, so that what is within is usable too. NaN is not.
    #[inline(always)]
    pub fn contain<T: Real, const N: usize>(&self, state: usize, values: &[T; N]) -> bool {
        let [least, most] = self.limits::<T>(state);
        values.iter().fold(true, |all, &value| all & (value > least) & (value < most))
    }

    /// Keeps the first cell that is out of bounds, among those from `first` on. Those outside the wall do not count.
    #[cold]
    pub fn note<T: Real>(
        &self,
        state: usize,
        values: &[T],
        first: usize,
        domain: &Domain,
        time: f64,
    ) {
        let [least, most] = self.limits::<T>(state);
        let mut cells = (first..).zip(values.iter().zip(&domain.phi()[first..]));
        let Some((cell, (value, _))) = cells.find(|(_, (value, phi))| {
            **phi >= domain.inside_level() && (**value < least || **value > most)
        }) else {
            return;
        };
        let slot = &mut lock(&self.found)[state];
        // Ties go by cell, so the threads do not change the report.
        if slot.is_none_or(|earlier| (time, cell) < (earlier.time, earlier.cell)) {
            let position = domain.point(cell);
            *slot = Some(Excursion { state, value: value.widen(), cell, position, time });
        }
    }

    pub fn has_excursions(&self) -> bool {
        lock(&self.found).iter().any(Option::is_some)
    }

    pub fn take(&self, state: usize) -> Option<Excursion> {
        lock(&self.found).get_mut(state)?.take()
    }
}
