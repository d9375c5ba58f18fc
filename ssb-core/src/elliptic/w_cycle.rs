//! A W-cycle of Gauss-Seidel sweeps, for networks whose links are not symmetric and change in every step.
//!
//! Each node has `N` unknowns. A link acts on each by itself, and a node's ties may couple them. The levels are
//! found once, and take new coefficients without allocating. The cycle is a linear operator.

use rayon::prelude::*;

use super::aggregation::{Aggregates, Graph, Lists};
use super::k_cycle::each;
use crate::space::sides::Sides;

/// A sweep sees the new values within its own task alone, so the threads do not change it.
const NODES_PER_TASK: usize = 1 << 13;
/// The sum of the links between two aggregates conducts twice too well, as their centres lie twice as far apart.
/// Halving it would overcorrect.
const DIFFUSIVE_SHARE: f64 = 0.65;
/// A level from the third on is visited twice if it is this many times smaller than the one before, and has so many nodes.
const SHRINKAGE: usize = 3;
const FEWEST_REVISITED: usize = 32;
const NONE: u32 = u32::MAX;

/// A row for each equation of a node, and a column for each unknown.
pub(crate) type Ties<const N: usize> = [[f64; N]; N];

/// What passes between a node and another.
#[derive(Clone, Copy)]
pub(crate) struct Link<const N: usize> {
    /// For each unit in the other.
    pub gain: [f64; N],
    /// For each unit in the node.
    pub loss: [f64; N],
}

pub(crate) struct WCycle<const N: usize> {
    levels: Vec<Level<N>>,
    /// The side of each link of the first level.
    sides: Vec<u8>,
    /// How many levels these coefficients need.
    depth: usize,
}

struct Level<const N: usize> {
    /// For each node, where its links start: to earlier nodes of its task, to other tasks, and to later nodes.
    /// The last number ends them.
    bounds: Vec<[u32; 4]>,
    others: Vec<u32>,
    gains: Vec<[f64; N]>,
    losses: Vec<[f64; N]>,
    ties: Vec<Ties<N>>,
    inverses: Vec<Ties<N>>,
    sources: Vec<[f64; N]>,
    values: Vec<[f64; N]>,
    smoothed: Vec<[f64; N]>,
    merger: Option<Merger>,
}

/// How a level makes the next.
struct Merger {
    parents: Vec<u32>,
    members: Lists<u32>,
    /// The coarse link that each fine one is part of.
    links: Vec<u32>,
}

/// Which of the three groups of a node's links leads to `other`.
fn group(node: usize, other: usize) -> usize {
    match node / NODES_PER_TASK == other / NODES_PER_TASK {
        true => 2 * usize::from(other > node),
        false => 1,
    }
}

fn determinant<const N: usize>(matrix: &Ties<N>) -> f64 {
    let last = N - 1;
    match N {
        1 => matrix[0][0],
        _ => matrix[0][0] * matrix[last][last] - matrix[0][last] * matrix[last][0],
    }
}

fn inverse<const N: usize>(matrix: &Ties<N>) -> Ties<N> {
    const { assert!(N <= 2) };
    let scale = determinant(matrix).recip();
    std::array::from_fn(|row| {
        std::array::from_fn(|column| match N {
            1 => scale,
            _ if row == column => scale * matrix[N - 1 - row][N - 1 - row],
            _ => -scale * matrix[row][column],
        })
    })
}

#[inline(always)]
fn add<const N: usize>(sum: &mut [f64; N], factors: [f64; N], values: [f64; N]) {
    (0..N).for_each(|unknown| sum[unknown] += factors[unknown] * values[unknown]);
}

impl<const N: usize> WCycle<N> {
    /// `strength` tells how well a cell is tied on a side, so that what is weakly tied stays apart. `places` are the
    /// cells' indices on the grid.
    pub fn new(
        sides: &Sides,
        mut places: Vec<[u32; 3]>,
        strength: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let around = |cell: usize| {
            let mut found = [0, 1, 2, 3, 4, 5].map(|side| (sides.of(cell, side), side));
            found.sort_by_key(|(other, _)| other.map(|other| group(cell, other)));
            found.into_iter().filter_map(move |(other, side)| {
                Some((other.filter(|&other| other != cell)? as u32, side))
            })
        };
        let cells = places.len();
        let sides = (0..cells).flat_map(around).map(|(_, side)| side as u8).collect();
        let mut graph = Lists::new(cells, |cell| {
            let strength = &strength;
            around(cell).map(move |(other, side)| (other, strength(cell, side)))
        });
        let mut levels = vec![Level::new(&graph)];
        while let Some(Aggregates { parents, members, graph: coarse, places: boxes }) =
            Aggregates::new(&graph, places)
        {
            let (last, next) = (levels.len() - 1, Level::new(&coarse));
            let links = levels[last].merged_links(&parents, &next);
            levels[last].merger = Some(Merger { parents, members, links });
            levels.push(next);
            (graph, places) = (coarse, boxes);
        }
        Self { levels, sides, depth: 0 }
    }

    /// Takes each cell's `ties`, and its `link` on each side.
    pub fn fill(
        &mut self,
        ties: impl Fn(usize) -> Ties<N>,
        link: impl Fn(usize, usize) -> Link<N>,
    ) {
        let finest = &mut self.levels[0];
        for cell in 0..finest.bounds.len() {
            finest.ties[cell] = ties(cell);
            for slot in finest.slots(cell) {
                Link { gain: finest.gains[slot], loss: finest.losses[slot] } =
                    link(cell, self.sides[slot].into());
            }
        }
        self.depth = 1;
        while self.levels[self.depth - 1].invert() && self.depth < self.levels.len() {
            let (finer, coarser) = self.levels.split_at_mut(self.depth);
            finer[self.depth - 1].merge_into(&mut coarser[0]);
            self.depth += 1;
        }
    }

    /// Roughly the values that balance each cell's `source`.
    pub fn solve(&mut self, source: impl Fn(usize) -> [f64; N] + Sync) -> &[[f64; N]] {
        each(&mut self.levels[0].sources, |cell, slot| *slot = source(cell));
        cycle(&mut self.levels[..self.depth], 0, true);
        &self.levels[0].values
    }
}

/// Improves the values of the first level, which count as zero on the first visit.
fn cycle<const N: usize>(levels: &mut [Level<N>], depth: usize, is_first: bool) {
    let Some((level, coarser)) = levels.split_first_mut() else { return };
    let [mut values, mut smoothed] = [&mut level.values, &mut level.smoothed].map(std::mem::take);
    level.sweep::<true>((!is_first).then_some(&values), &mut smoothed);
    if let Some((Merger { parents, members, .. }, next)) =
        level.merger.as_ref().zip(coarser.first_mut())
    {
        // A sweep leaves a node the change in those neighbours that it saw too early.
        each(&mut next.sources, |parent, residual| {
            *residual = [0.0; N];
            for &node in members.of(parent) {
                let [_, unseen, _, end] = level.bounds[node as usize];
                for slot in unseen as usize..end as usize {
                    let other = level.others[slot] as usize;
                    add(residual, level.gains[slot], smoothed[other]);
                    if !is_first {
                        add(residual, level.gains[slot], values[other].map(|value| -value));
                    }
                }
            }
        });
        let count = next.bounds.len();
        cycle(coarser, depth + 1, true);
        if depth > 0 && count >= FEWEST_REVISITED && SHRINKAGE * count <= parents.len() {
            cycle(coarser, depth + 1, false);
        }
        let corrections = &coarser[0].values;
        each(&mut smoothed, |node, value| {
            corrections
                .get(parents[node] as usize)
                .into_iter()
                .for_each(|&it| add(value, [1.0; N], it));
        });
    }
    level.sweep::<false>(Some(&smoothed), &mut values);
    (level.values, level.smoothed) = (values, smoothed);
}

impl<const N: usize> Level<N> {
    fn new(graph: &Lists<(u32, f64)>) -> Self {
        let (nodes, mut others) = (graph.nodes(), Vec::new());
        let of_node = |node: usize| {
            let mut bounds = [others.len() as u32; 4];
            for wanted in 0..3 {
                let ends = graph.of(node).iter().map(|&(other, _)| other);
                others.extend(ends.filter(|&other| group(node, other as usize) == wanted));
                bounds[wanted + 1] = others.len() as u32;
            }
            bounds
        };
        let bounds = (0..nodes).map(of_node).collect();
        let [gains, losses] = [(); 2].map(|()| vec![[0.0; N]; others.len()]);
        let [ties, inverses] = [(); 2].map(|()| vec![[[0.0; N]; N]; nodes]);
        let [sources, values, smoothed] = [(); 3].map(|()| vec![[0.0; N]; nodes]);
        Self {
            bounds,
            others,
            gains,
            losses,
            ties,
            inverses,
            sources,
            values,
            smoothed,
            merger: None,
        }
    }

    fn slots(&self, node: usize) -> std::ops::Range<usize> {
        self.bounds[node][0] as usize..self.bounds[node][3] as usize
    }

    fn merged_links(&self, parents: &[u32], coarse: &Self) -> Vec<u32> {
        let of_node = |node: usize| {
            self.slots(node).map(move |slot| {
                let target = parents[self.others[slot] as usize];
                let found =
                    coarse.slots(parents[node] as usize).find(|&it| coarse.others[it] == target);
                found.map_or(NONE, |slot| slot as u32)
            })
        };
        (0..self.bounds.len()).flat_map(of_node).collect()
    }

    /// Returns whether links outweigh the ties of any node, so that a coarser level helps.
    fn invert(&mut self) -> bool {
        let mut is_loose = false;
        for node in 0..self.bounds.len() {
            let mut matrix = self.ties[node];
            for slot in self.slots(node) {
                (0..N).for_each(|row| matrix[row][row] += self.losses[slot][row]);
            }
            is_loose |= 3.0 * determinant(&self.ties[node]) < determinant(&matrix);
            self.inverses[node] = inverse(&matrix);
        }
        is_loose
    }

    fn merge_into(&self, coarse: &mut Self) {
        let Some(Merger { parents, links, .. }) = &self.merger else { return };
        coarse.ties.fill([[0.0; N]; N]);
        for (ties, &parent) in self.ties.iter().zip(parents).filter(|(_, parent)| **parent != NONE)
        {
            (0..N).for_each(|row| add(&mut coarse.ties[parent as usize][row], [1.0; N], ties[row]));
        }
        coarse.gains.fill([0.0; N]);
        coarse.losses.fill([0.0; N]);
        for (slot, &merged) in links.iter().enumerate().filter(|(_, merged)| **merged != NONE) {
            let (gain, loss) = (self.gains[slot], self.losses[slot]);
            let excess: [f64; N] =
                std::array::from_fn(|row| (1.0 - DIFFUSIVE_SHARE) * gain[row].min(loss[row]));
            for row in 0..N {
                coarse.gains[merged as usize][row] += gain[row] - excess[row];
                coarse.losses[merged as usize][row] += loss[row] - excess[row];
            }
        }
    }

    /// From `old` values, or from zeros.
    fn sweep<const IS_RISING: bool>(&self, old: Option<&[[f64; N]]>, new: &mut [[f64; N]]) {
        let task = |(task, new): (usize, &mut [[f64; N]])| {
            let first = task * NODES_PER_TASK;
            for count in 0..new.len() {
                let place = if IS_RISING { count } else { new.len() - 1 - count };
                let [start, far, later, end] = self.bounds[first + place].map(|slot| slot as usize);
                let [seen, unseen] =
                    if IS_RISING { [start..far, far..end] } else { [later..end, start..later] };
                let mut sum = self.sources[first + place];
                if let Some(old) = old {
                    for (&gain, &other) in
                        self.gains[unseen.clone()].iter().zip(&self.others[unseen])
                    {
                        add(&mut sum, gain, old[other as usize]);
                    }
                }
                for (&gain, &other) in self.gains[seen.clone()].iter().zip(&self.others[seen]) {
                    add(&mut sum, gain, new[other as usize - first]);
                }
                new[place] = self.inverses[first + place]
                    .map(|row| (1..N).fold(row[0] * sum[0], |value, at| value + row[at] * sum[at]));
            }
        };
        if new.len() <= NODES_PER_TASK {
            return task((0, new));
        }
        new.par_chunks_mut(NODES_PER_TASK).enumerate().for_each(task);
    }
}
