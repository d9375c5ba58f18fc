//! Weighted sums from the cells of one domain to those of another, a stretch at a time.

use std::ops::Range;

use crate::compute::threads::share_out;
use crate::compute::vectors::add_scaled;
use crate::{Real, Simd};

const CELLS_PER_TASK: usize = 1 << 13;

/// Cells that follow each other on both sides.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    /// The first that is read, and the first that is added to.
    pub starts: [u32; 2],
    pub len: u32,
    pub weight: f32,
}

struct Task {
    /// The cells that it alone writes to.
    cells: Range<usize>,
    spans: Range<usize>,
}

pub(crate) struct Scatter {
    spans: Vec<Span>,
    tasks: Vec<Task>,
    /// From one cell of a span to the next, on each side. At most one is 2, and the others are 1.
    strides: [usize; 2],
}

impl Scatter {
    /// It and its transpose, between these numbers of `cells`.
    pub fn both_ways(spans: Vec<Span>, strides: [usize; 2], cells: [usize; 2]) -> [Self; 2] {
        let turn = |own: &Span| Span { starts: [own.starts[1], own.starts[0]], ..*own };
        let back = Self::new(spans.iter().map(turn).collect(), [strides[1], strides[0]], cells[0]);
        [Self::new(spans, strides, cells[1]), back]
    }

    fn new(mut spans: Vec<Span>, strides: [usize; 2], cells: usize) -> Self {
        spans.retain(|own| own.len > 0);
        spans.sort_by_key(|own| own.starts[1]);
        let (mut tasks, mut reached) = (vec![Task { cells: 0..cells, spans: 0..spans.len() }], 0);
        for (index, span) in spans.iter().enumerate() {
            let (start, last) = (span.starts[1] as usize, tasks.len() - 1);
            if start >= reached && start >= tasks[last].cells.start + CELLS_PER_TASK {
                (tasks[last].cells.end, tasks[last].spans.end) = (start, index);
                tasks.push(Task { cells: start..cells, spans: index..spans.len() });
            }
            reached = reached.max(start + strides[1] * (span.len as usize - 1) + 1);
        }
        Self { spans, tasks, strides }
    }

    pub fn set<T: Real>(&self, to: &mut [T], from: &[T]) {
        self.apply(to, T::ONE, from, true);
    }

    pub fn add<T: Real>(&self, to: &mut [T], factor: T, from: &[T]) {
        self.apply(to, factor, from, false);
    }

    fn apply<T: Real>(&self, to: &mut [T], factor: T, from: &[T], clears: bool) {
        let simd = Simd::detect();
        let work = |task: &Task, to: &mut [T]| {
            if clears {
                to.fill(T::ZERO);
            }
            simd.run(
                #[inline(always)]
                || {
                    for &Span { starts, len, weight } in &self.spans[task.spans.clone()] {
                        let [read, written] = self.strides.map(|own| own * (len as usize - 1) + 1);
                        let from = &from[starts[0] as usize..][..read];
                        let to = &mut to[starts[1] as usize - task.cells.start..][..written];
                        add_span(to, factor * T::of(weight.into()), from);
                    }
                },
            );
        };
        share_out(&self.tasks, to, &|task| task.cells.start, &work);
    }
}

/// The longer side takes part with every other cell.
#[inline(always)]
fn add_span<T: Real>(to: &mut [T], factor: T, from: &[T]) {
    if to.len() == from.len() {
        return add_scaled(to, factor, from);
    }
    to[to.len() - 1] += factor * from[from.len() - 1];
    if to.len() < from.len() {
        let pairs = to.iter_mut().zip(from.as_chunks::<2>().0);
        pairs.for_each(|(sum, pair)| *sum += factor * pair[0]);
    } else {
        let pairs = to.as_chunks_mut::<2>().0.iter_mut().zip(from);
        pairs.for_each(|(pair, &value)| pair[0] += factor * value);
    }
}
