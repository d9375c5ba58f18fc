//! Coarser networks, in which neighbours that are strongly tied merge into one node.
//!
//! Nodes merge within boxes that double from level to level, and never across a closed face or a film. So
//! every level has the connectivity of the first.

use rayon::prelude::*;

use crate::compute::pack::Amount;
use crate::diffusion::cut::network::Network;
use crate::{DisjointSets, Real};

/// A link is strong if it has this share of the strongest at either of its ends. Where too few nodes merge,
/// the next share is tried.
const STRENGTHS: [f64; 4] = [0.1, 1e-2, 1e-4, 0.0];
const LEAST_COARSENING: f64 = 1.3;
const NODES_PER_TASK: usize = 1 << 12;

/// Nodes with symmetric links.
pub(crate) trait Graph<T>: Sync {
    fn nodes(&self) -> usize;

    /// The other end of each link of `node`, and its conductance. None leads to the node itself.
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, T)>;

    fn inflow<V: Amount<T>>(&self, node: usize, values: &[V]) -> V;
}

impl<T: Real> Graph<T> for Network<T> {
    fn nodes(&self) -> usize {
        self.conductances.len()
    }

    #[inline(always)]
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, T)> {
        let ends = self.cells.sides.unchecked(node).iter().map(|&other| other as usize);
        ends.zip(self.conductances[node])
            .filter(move |&(other, own)| own > T::ZERO && other != node)
    }

    #[inline(always)]
    fn inflow<V: Amount<T>>(&self, node: usize, values: &[V]) -> V {
        Network::inflow(self, node, values)
    }
}

/// A list for each node.
pub(super) struct Lists<I> {
    starts: Vec<usize>,
    items: Vec<I>,
}

impl<I> Lists<I> {
    pub fn new<L: Iterator<Item = I>>(nodes: usize, list: impl Fn(usize) -> L) -> Self {
        let mut all = Self { starts: vec![0], items: Vec::new() };
        for node in 0..nodes {
            all.items.extend(list(node));
            all.starts.push(all.items.len());
        }
        all
    }

    #[inline(always)]
    pub fn of(&self, node: usize) -> &[I] {
        &self.items[self.starts[node]..self.starts[node + 1]]
    }
}

impl<T: Real> Graph<T> for Lists<(u32, T)> {
    fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, T)> {
        self.of(node).iter().map(|&(other, own)| (other as usize, own))
    }

    #[inline(always)]
    fn inflow<V: Amount<T>>(&self, node: usize, values: &[V]) -> V {
        let own = values[node];
        self.links(node)
            .fold(V::NONE, |sum, (other, conductance)| sum + (values[other] - own) * conductance)
    }
}

/// The next coarser level.
pub(super) struct Aggregates<T> {
    /// The coarse node of each fine one. A node with no links has none.
    pub parents: Vec<u32>,
    pub members: Lists<u32>,
    pub graph: Lists<(u32, T)>,
    /// The box that each lies in.
    pub places: Vec<[u32; 3]>,
}

impl<T: Real> Aggregates<T> {
    /// `None` if no node has a link.
    pub fn new(graph: &impl Graph<T>, mut places: Vec<[u32; 3]>) -> Option<Self> {
        let strongest = |node: usize| {
            graph.links(node).fold(0.0, |most, (_, own)| own.widen().max(most)) as f32
        };
        let strongest: Vec<f32> = (0..graph.nodes()).into_par_iter().map(strongest).collect();
        let is_linked = |node: usize| graph.links(node).next().is_some();
        let linked = (0..graph.nodes()).into_par_iter().filter(|&node| is_linked(node)).count();
        if linked == 0 {
            return None;
        }
        let (parents, count) = loop {
            places.par_iter_mut().for_each(|place| *place = place.map(|index| index / 2));
            let merge = |strength: f64| {
                let mut sets = DisjointSets::new(graph.nodes());
                for node in 0..graph.nodes() {
                    let mut is_follower = true;
                    for (other, own) in graph.links(node) {
                        let is_strong = own.widen()
                            >= strength * f64::from(strongest[node].max(strongest[other]));
                        is_follower &= !is_strong;
                        if is_strong && other < node && places[node] == places[other] {
                            sets.join(node, other);
                        }
                    }
                    // A sliver goes with one neighbour, through which it cannot join two.
                    let links = graph.links(node).filter(|_| is_follower);
                    if let Some((other, _)) =
                        links.max_by(|a, b| a.1.widen().total_cmp(&b.1.widen()))
                    {
                        sets.join(node, other);
                    }
                }
                sets.numbered(is_linked)
            };
            // Larger boxes come before weaker links.
            let is_one_box = places.iter().all(|place| *place == [0; 3]);
            let mut trials = STRENGTHS[..if is_one_box { STRENGTHS.len() } else { 1 }]
                .iter()
                .copied()
                .map(merge);
            if let Some(found) =
                trials.find(|&(_, count)| LEAST_COARSENING * count as f64 <= linked as f64)
            {
                break found;
            }
        };
        let members = members(&parents, count);
        Some(Self {
            places: (0..count).map(|parent| places[members.of(parent)[0] as usize]).collect(),
            graph: merged_links(graph, &parents, &members, count),
            parents,
            members,
        })
    }
}

fn members(parents: &[u32], count: usize) -> Lists<u32> {
    let merged = || (0u32..).zip(parents).filter(|(_, parent)| **parent != DisjointSets::NONE);
    let mut starts = vec![0; count + 2];
    merged().for_each(|(_, &parent)| starts[parent as usize + 2] += 1);
    (2..count + 2).for_each(|parent| starts[parent] += starts[parent - 1]);
    let mut items = vec![0; starts[count + 1]];
    for (node, &parent) in merged() {
        items[starts[parent as usize + 1]] = node;
        starts[parent as usize + 1] += 1;
    }
    starts.pop();
    Lists { starts, items }
}

fn merged_links<T: Real>(
    graph: &impl Graph<T>,
    parents: &[u32],
    members: &Lists<u32>,
    count: usize,
) -> Lists<(u32, T)> {
    let task = |first: usize| {
        let (mut lengths, mut items) = (Vec::new(), Vec::<(u32, T)>::new());
        let mut own: Vec<(u32, T)> = Vec::new();
        for parent in first..count.min(first + NODES_PER_TASK) {
            let links = members.of(parent).iter().flat_map(|&node| graph.links(node as usize));
            own.extend(
                links
                    .map(|(other, own)| (parents[other], own))
                    .filter(|link| link.0 as usize != parent),
            );
            own.sort_unstable_by_key(|link| link.0);
            own.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
            lengths.push(own.len());
            items.append(&mut own);
        }
        (lengths, items)
    };
    let tasks: Vec<_> = (0..count).into_par_iter().step_by(NODES_PER_TASK).map(task).collect();
    let total = tasks.iter().map(|(_, items)| items.len()).sum();
    let mut all = Lists { starts: vec![0], items: Vec::with_capacity(total) };
    for (lengths, items) in tasks {
        lengths
            .into_iter()
            .for_each(|length| all.starts.push(all.starts[all.starts.len() - 1] + length));
        all.items.extend(items);
    }
    all
}
