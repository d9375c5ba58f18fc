//! Flexible conjugate gradients on a network, with Notay and Vassilevski's (2008) K-cycle as the preconditioner.
//!
//! Each coarse level takes one or two such rounds of its own. `N` problems that differ only in their sources,
//! and in their ties to fixed values, go through together and share the cost of reading the links.

use rayon::prelude::*;

use super::aggregation::{Aggregates, Graph, Lists};
use crate::Real;
use crate::compute::pack::{Amount, Pack};

const DAMPING: f64 = 0.85;
/// A level takes two rounds if it is this many times smaller than the last that did.
const SHRINKAGE: f64 = 2.8;
const NODES_PER_TASK: usize = 1 << 12;

/// Has `visit` work on each of `items`, and sums what it returns. The threads do not change the rounding.
pub(crate) fn sum_over<I: Send, T: Real, const N: usize>(
    items: &mut [I],
    visit: impl Fn(usize, &mut I) -> Pack<T, N> + Sync,
) -> Pack<f64, N> {
    let task = |(task, items): (usize, &mut [I])| {
        let mut sum = Pack::NONE;
        for (node, item) in (task * NODES_PER_TASK..).zip(items) {
            sum = sum + visit(node, item);
        }
        sum.widen()
    };
    if items.len() <= NODES_PER_TASK {
        return task((0, items));
    }
    let sums: Vec<Pack<f64, N>> =
        items.par_chunks_mut(NODES_PER_TASK).enumerate().map(task).collect();
    sums.into_iter().fold(Pack::NONE, |sum, own| sum + own)
}

pub(crate) fn each<I: Send>(items: &mut [I], visit: impl Fn(usize, &mut I) + Sync) {
    sum_over(items, |node, item| {
        visit(node, item);
        Pack::<f32, 0>::NONE
    });
}

/// The matrix that is solved for. The levels need only be close to it.
pub(crate) trait Operator<T, const N: usize> {
    /// Returns the product of `values` and `product`. `fixed` are the ties that the levels have.
    fn multiply(
        &mut self,
        fixed: &[Pack<T, N>],
        values: &[Pack<T, N>],
        product: &mut [Pack<T, N>],
    ) -> Pack<f64, N>;
}

impl<T: Real, const N: usize> Operator<T, N> for &Lists<(u32, T)> {
    fn multiply(
        &mut self,
        fixed: &[Pack<T, N>],
        values: &[Pack<T, N>],
        product: &mut [Pack<T, N>],
    ) -> Pack<f64, N> {
        sum_over(product, |node, product| {
            *product = fixed[node].times(values[node]) - self.inflow(node, values);
            product.times(values[node])
        })
    }
}

/// What one round found, for each problem.
#[derive(Clone, Copy)]
pub(crate) struct Round<const N: usize> {
    /// The residual before it, times what the preconditioner made of that.
    pub energy: [f64; N],
    /// By how much it lowered uᵀA u − 2 bᵀu.
    pub gain: [f64; N],
    pub is_indefinite: bool,
}

pub(crate) struct Level<T, const N: usize> {
    /// The conductance of each node's ties to fixed values.
    pub fixed: Vec<Pack<T, N>>,
    /// Set it to the right-hand side before the first round.
    pub residual: Vec<Pack<T, N>>,
    /// The sum of each node's links.
    totals: Vec<T>,
    smoothed: Vec<Pack<T, N>>,
    direction: Vec<Pack<T, N>>,
    /// The preconditioner's result, and then the matrix times the direction.
    product: Vec<Pack<T, N>>,
    curvature: Pack<f64, N>,
    coarse: Option<Box<Coarse<T, N>>>,
}

struct Coarse<T, const N: usize> {
    parents: Vec<u32>,
    members: Lists<u32>,
    graph: Lists<(u32, T)>,
    level: Level<T, N>,
    rounds: usize,
    correction: Vec<Pack<T, N>>,
}

/// A damped Jacobi step for a `residual`.
#[inline(always)]
fn relax<T: Real, const N: usize>(residual: Pack<T, N>, fixed: Pack<T, N>, total: T) -> Pack<T, N> {
    // Where a node has no tie at all, it has no residual either.
    let links = total * T::of(1.0 / DAMPING) + T::NEGLIGIBLE;
    residual.zip(fixed, |residual, fixed| residual / (fixed + links))
}

fn ratio<T: Real, const N: usize>(above: Pack<f64, N>, below: Pack<f64, N>) -> Pack<T, N> {
    Pack(
        above.zip(below, |above, below| if below > 0.0 { above / below } else { 0.0 }).0.map(T::of),
    )
}

impl<T: Real, const N: usize> Level<T, N> {
    /// `places` has each node's index on the grid.
    pub fn new(graph: &impl Graph<T>, places: Vec<[u32; 3]>, fixed: Vec<Pack<T, N>>) -> Self {
        Self::below(graph, places, fixed, graph.nodes())
    }

    /// `doubled` is the size of the last level that takes two rounds, or of the first.
    fn below(
        graph: &impl Graph<T>,
        places: Vec<[u32; 3]>,
        fixed: Vec<Pack<T, N>>,
        doubled: usize,
    ) -> Self {
        let coarse =
            Aggregates::new(graph, places).map(|Aggregates { parents, members, graph, places }| {
                let (count, mut merged) = (graph.nodes(), vec![Pack::NONE; graph.nodes()]);
                each(&mut merged, |parent, sum| {
                    members.of(parent).iter().for_each(|&node| *sum = *sum + fixed[node as usize]);
                });
                let is_doubled = SHRINKAGE * count as f64 <= doubled as f64;
                let level =
                    Self::below(&graph, places, merged, if is_doubled { count } else { doubled });
                let rounds = 1 + usize::from(is_doubled && level.coarse.is_some());
                Box::new(Coarse {
                    parents,
                    members,
                    graph,
                    level,
                    rounds,
                    correction: vec![Pack::NONE; count],
                })
            });
        let total = |node: usize| graph.links(node).fold(T::ZERO, |sum, (_, own)| sum + own);
        let [residual, smoothed, direction, product] =
            [(); 4].map(|()| rayon::iter::repeat_n(Pack::NONE, graph.nodes()).collect());
        let totals = (0..graph.nodes()).into_par_iter().map(total).collect();
        Self {
            fixed,
            residual,
            totals,
            smoothed,
            direction,
            product,
            curvature: Pack::NONE,
            coarse,
        }
    }

    /// Leaves the preconditioned residual in `product`. Returns its product with what was there.
    fn precondition(&mut self, graph: &impl Graph<T>) -> Pack<f64, N> {
        let Self { fixed, residual, totals, smoothed, product, coarse, .. } = self;
        let (fixed, residual, totals) = (&fixed[..], &residual[..], &totals[..]);
        let left = |node: usize, values: &[Pack<T, N>]| {
            residual[node] - fixed[node].times(values[node]) + graph.inflow(node, values)
        };
        each(smoothed, |node, own| *own = relax(residual[node], fixed[node], totals[node]));
        if let Some(Coarse { parents, members, graph, level, rounds, correction }) =
            coarse.as_deref_mut()
        {
            each(&mut level.residual, |parent, sum| {
                *sum = members
                    .of(parent)
                    .iter()
                    .fold(Pack::NONE, |sum, &node| sum + left(node as usize, smoothed));
            });
            each(correction, |_, own| *own = Pack::NONE);
            for round in 0..*rounds {
                level.improve(&*graph, &mut &*graph, correction, round == 0);
            }
            each(smoothed, |node, own| {
                *own = *own + correction.get(parents[node] as usize).copied().unwrap_or(Pack::NONE);
            });
        }
        sum_over(product, |node, own| {
            let value = smoothed[node] + relax(left(node, smoothed), fixed[node], totals[node]);
            std::mem::replace(own, value).times(value)
        })
    }

    /// The energy that the next round would report.
    pub fn energy(&mut self, graph: &impl Graph<T>) -> [f64; N] {
        self.precondition(graph);
        sum_over(&mut self.product, |node, own| own.times(self.residual[node])).0
    }

    /// One round, which improves `values` and takes as much off the residual.
    pub fn improve(
        &mut self,
        graph: &impl Graph<T>,
        operator: &mut impl Operator<T, N>,
        values: &mut [Pack<T, N>],
        is_first: bool,
    ) -> Round<N> {
        let overlap = self.precondition(graph);
        let Self { fixed, residual, direction, product, curvature, .. } = self;
        let turn: Pack<T, N> = if is_first { Pack::NONE } else { ratio(overlap, *curvature) };
        let energy = sum_over(direction, |node, own| {
            *own = product[node] - own.times(turn);
            own.times(residual[node])
        });
        *curvature = operator.multiply(fixed, direction, product);
        let length: Pack<T, N> = ratio(energy, *curvature);
        each(values, |node, own| *own = *own + direction[node].times(length));
        each(residual, |node, own| *own = *own - product[node].times(length));
        Round {
            energy: energy.0,
            gain: energy.times(length.widen()).0,
            is_indefinite: curvature.0.iter().any(|&own| own < 0.0),
        }
    }
}
