//! Several processes that work on one problem, each on a share of its cells.
//!
//! A function that takes a [shared](crate::Domain::share) domain, or anything built on one, must be called
//! by all ranks in the same order.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use bytemuck::Pod;

use crate::Error;

/// Bytes that are streamed to the first rank at once.
const CHUNK: usize = 1 << 22;

/// How the numbers of all ranks become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    /// Their sum.
    Sum,
    /// The largest. None of them is NaN.
    Max,
}

/// All that the solver needs from a library such as MPI. Calls come one at a time, from any thread.
///
/// A call that cannot be completed, as when another rank has failed, does not return.
#[doc(alias = "halo exchange", alias = "allreduce")]
pub trait Communicator: Send + Sync {
    /// This process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn count(&self) -> usize;

    /// Replaces each of `values` by its reduction over all ranks.
    fn reduce(&self, values: &mut [f64], how: Reduction);

    /// Sends each rank its part of `sent`, and takes each rank's part of `received`. The parts follow
    /// each other in the order of the ranks, and have these sizes.
    fn exchange(
        &self,
        sent: &[u8],
        sent_sizes: &[usize],
        received: &mut [u8],
        received_sizes: &[usize],
    );
}

struct Alone;

impl Communicator for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn reduce(&self, _: &mut [f64], _: Reduction) {}

    fn exchange(&self, sent: &[u8], _: &[usize], received: &mut [u8], _: &[usize]) {
        received.copy_from_slice(sent);
    }
}

/// The processes that a computation runs on. By default there is only this one.
#[derive(Clone)]
#[doc(alias = "MPI", alias = "communicator")]
pub struct Ranks {
    communicator: Arc<dyn Communicator>,
    traffic: Arc<AtomicU64>,
    has_withdrawn: Arc<AtomicBool>,
}

impl Default for Ranks {
    fn default() -> Self {
        Self::new(Arc::new(Alone))
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}

impl Ranks {
    /// Those that `communicator` joins.
    pub fn new(communicator: Arc<dyn Communicator>) -> Self {
        Self { communicator, traffic: Arc::default(), has_withdrawn: Arc::default() }
    }

    /// This process, from 0.
    pub fn rank(&self) -> usize {
        self.communicator.rank()
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.communicator.count()
    }

    /// Whether there is no other.
    pub fn is_alone(&self) -> bool {
        self.count() == 1
    }

    /// Whether this is the rank that results are gathered on.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// The bytes of fields that this rank has sent to others for diffusion and measurements.
    pub fn bytes_sent(&self) -> u64 {
        self.traffic.load(Ordering::Relaxed)
    }

    /// After an error of its own, a rank is out of step with the others. This lets it complete a
    /// step that `watch` has broken without calling on them.
    pub fn withdraw(&self) {
        self.has_withdrawn.store(true, Ordering::Relaxed);
    }

    fn reduce(&self, values: &mut [f64], how: Reduction) {
        if !self.has_withdrawn.load(Ordering::Relaxed) {
            self.communicator.reduce(values, how);
        }
    }

    /// Replaces each of `values` by its sum over all ranks.
    pub fn add_up(&self, values: &mut [f64]) {
        self.reduce(values, Reduction::Sum);
    }

    /// Each sum over all ranks.
    pub fn sums<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.add_up(&mut values);
        values
    }

    /// Each largest value over all ranks. NaN is left out, and comes back if no rank has a number.
    pub fn largest<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        if self.is_alone() {
            return values;
        }
        let mut values = values.map(|value| value.max(f64::NEG_INFINITY));
        self.reduce(&mut values, Reduction::Max);
        values.map(|value| if value == f64::NEG_INFINITY { f64::NAN } else { value })
    }

    /// The sum over all ranks.
    pub fn sum(&self, value: f64) -> f64 {
        self.sums([value])[0]
    }

    /// The largest over all ranks.
    pub fn max(&self, value: f64) -> f64 {
        self.largest([value])[0]
    }

    /// The least over all ranks.
    pub fn min(&self, value: f64) -> f64 {
        let least = -self.max(-value);
        if least.is_nan() && !value.is_nan() { value } else { least }
    }

    /// Whether it holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.sum(f64::from(holds)) > 0.0
    }

    /// Whether it holds on every rank.
    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// A failure on every rank, if there is one on any, so that all leave together.
    pub(crate) fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        match self.any(outcome.is_err()) {
            true => {
                outcome.and(Err(Error::Invalid("a step has failed on another rank".to_owned())))
            }
            false => Ok(()),
        }
    }

    /// The number that each rank gives.
    pub fn counts(&self, here: usize) -> Vec<usize> {
        let mut counts = vec![0.0; self.count()];
        counts[self.rank()] = here as f64;
        self.add_up(&mut counts);
        counts.into_iter().map(|count| count as usize).collect()
    }

    /// The value that `place` of all ranks' values lie below, where each rank's are `sorted` and finite.
    pub fn nth(&self, sorted: &[f64], place: usize) -> Option<f64> {
        if self.is_alone() {
            return sorted.get(place).copied();
        }
        // These integers rise as the numbers do, and the map is its own inverse.
        let flip = |bits: i64| bits ^ (((bits >> 63) as u64) >> 1) as i64;
        let number = |key: i64| f64::from_bits(flip(key) as u64);
        let [mut low, mut high] =
            [f64::NEG_INFINITY, f64::INFINITY].map(|end| flip(end.to_bits() as i64));
        while low + 1 < high {
            let middle = low.midpoint(high);
            let below = sorted.partition_point(|value| value.total_cmp(&number(middle)).is_le());
            *(if self.sum(below as f64) > place as f64 { &mut high } else { &mut low }) = middle;
        }
        Some(number(high)).filter(|value| value.is_finite())
    }

    /// The mean of the middle fifth of all ranks' finite values. Where they fall into two groups, a plain median
    /// leaps from one to the other.
    #[doc(hidden)]
    pub fn smooth_median(&self, mut values: Vec<f64>) -> Option<f64> {
        values.retain(|value| value.is_finite());
        values.sort_unstable_by(f64::total_cmp);
        let count = self.sum(values.len() as f64) as usize;
        let last = count.checked_sub(1)?;
        let first = 2 * count / 5;
        let [low, high] = [self.nth(&values, first)?, self.nth(&values, last - first)?];
        // Each value outside counts as the nearer end, and is taken off again. So ties do not matter.
        let sum = self.sum(values.iter().map(|value| value.clamp(low, high) - low).sum());
        Some(low + (sum - first as f64 * (high - low)) / (count - 2 * first) as f64)
    }

    /// Trades parts of a field, whose sizes in bytes both sides know. They count as [sent](Self::bytes_sent).
    pub(crate) fn exchange<P: Pod>(
        &self,
        sent: &[P],
        sent_sizes: &[usize],
        received: &mut [P],
        received_sizes: &[usize],
    ) {
        let bytes = size_of_val(sent) - sent_sizes[self.rank()];
        self.traffic.fetch_add(bytes as u64, Ordering::Relaxed);
        let received = bytemuck::cast_slice_mut(received);
        self.communicator.exchange(
            bytemuck::cast_slice(sent),
            sent_sizes,
            received,
            received_sizes,
        );
    }

    /// Sends the ranks `sent`, in parts of these `sizes`. Returns what they sent here, and its parts' sizes.
    pub(crate) fn deliver<P: Pod>(&self, sent: &[P], sizes: &[usize]) -> (Vec<P>, Vec<usize>) {
        let (mut counts, each) =
            (vec![0usize; self.count()], vec![size_of::<usize>(); self.count()]);
        self.communicator.exchange(
            bytemuck::cast_slice(sizes),
            &each,
            bytemuck::cast_slice_mut(&mut counts),
            &each,
        );
        let mut received = vec![P::zeroed(); counts.iter().sum()];
        let bytes =
            |sizes: &[usize]| sizes.iter().map(|size| size * size_of::<P>()).collect::<Vec<_>>();
        self.communicator.exchange(
            bytemuck::cast_slice(sent),
            &bytes(sizes),
            bytemuck::cast_slice_mut(&mut received),
            &bytes(&counts),
        );
        (received, counts)
    }

    /// Those of the first rank's `values` that are `wanted`. Each rank says which it wants.
    ///
    /// # Panics
    /// If the first rank has too few.
    pub fn hand_out<P: Pod>(&self, values: &[P], wanted: Range<usize>) -> Vec<P> {
        let ends = self.counts(wanted.start).into_iter().zip(self.counts(wanted.end));
        let parts: Vec<&[P]> = ends
            .map(|(start, end)| if self.is_first() { &values[start..end] } else { &[] })
            .collect();
        self.deliver(&parts.concat(), &parts.iter().map(|part| part.len()).collect::<Vec<_>>()).0
    }

    /// On the first rank, the `values` of all in their order. On the others, nothing.
    pub fn collect<P: Pod>(&self, values: &[P]) -> Vec<P> {
        let mut sizes = vec![0; self.count()];
        sizes[0] = values.len();
        self.deliver(values, &sizes).0
    }

    /// The same on every rank.
    #[doc(hidden)]
    pub fn pool<P: Pod>(&self, values: &[P]) -> Vec<P> {
        self.deliver(&values.repeat(self.count()), &vec![values.len(); self.count()]).0
    }

    /// As [`collect`](Self::collect), a part at a time, so that no rank holds them all.
    ///
    /// # Errors
    /// The first that `take` gives.
    pub fn stream<P: Pod, E>(
        &self,
        values: &[P],
        mut take: impl FnMut(&[P]) -> Result<(), E>,
    ) -> Result<(), E> {
        let chunk = CHUNK / size_of::<P>();
        for (rank, count) in self.counts(values.len()).into_iter().enumerate() {
            for first in (0..count).step_by(chunk) {
                take(&self.collect(if rank == self.rank() {
                    &values[first..count.min(first + chunk)]
                } else {
                    &[]
                }))?;
            }
        }
        Ok(())
    }
}
