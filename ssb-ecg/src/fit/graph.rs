//! The ventricles as a graph of about ten thousand nodes, on which a wave is followed in a few ms.
//!
//! A node is the cells of one block that touch and lie in one zone. Most of a lead's weight lies on the surfaces,
//! so these keep nodes of their own however thin the wall is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;
use ssb_core::{DisjointSets, Point, distance};

use crate::leads::Leads;

/// The blocks that the wall's volume makes.
const BLOCKS: f64 = 3500.0;
/// An edge is up to so many blocks long, and passes up to so many nodes.
const LONGEST_EDGE: f64 = 2.8;
const HOPS: usize = 4;
pub(super) const NONE: u32 = u32::MAX;

pub const FEATURES: usize = 15;
/// What the APD is linear in. The first is one. Each other spans about one over the ventricles, with a mean near zero.
pub type Features = [f64; FEATURES];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    /// Beyond the surface. Its time follows that of its neighbours.
    Fringe,
    /// Of the left ventricle, or of the right.
    Lining(usize),
    Epicardium,
    Wall,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub point: Point,
    pub zone: Zone,
    /// A unit vector, or zero.
    pub fiber: Point,
    /// Along the fiber and across it. They are zero in a scar.
    pub speeds: [f64; 2],
    /// The mV in each lead for a unit of its voltage.
    pub weights: Leads,
    pub features: Features,
}

pub struct Heart {
    pub cells: Vec<Cell>,
    /// The cells that touch.
    pub links: Vec<[usize; 2]>,
    pub spacing: f64,
    /// For each ventricle, the cells of its usual roots, with their delays.
    pub roots: Vec<Vec<(usize, f64)>>,
    /// Whether the speed across the fibers may change by another factor than that along them.
    pub has_two_speeds: bool,
    /// That of a paced site.
    pub radius: f64,
    pub references: Vec<Reference>,
}

/// A wave on the case's own grid, at its own speeds.
pub struct Reference {
    /// The cell that it starts in. Without one, it starts in the usual roots.
    pub site: Option<usize>,
    /// For each cell, or NaN.
    pub times: Vec<f64>,
}

/// The means and sums of its cells.
pub(super) struct Node {
    pub point: Point,
    pub zone: Zone,
    /// The point of its cell that is nearest, among those on its surface.
    pub site: Point,
    /// That cell, and all of its cells that are inside.
    pub cell: usize,
    cells: Vec<usize>,
    /// Its share of all cells inside.
    pub volume: f64,
    pub weights: Leads,
    pub features: Features,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: u32,
    /// The squares of the times that its parts along the fibers and across them take, at the case's speeds.
    pub squares: [f32; 2],
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Vec<Edge>>,
    /// For each cell its node, or [`NONE`].
    pub owners: Vec<u32>,
}

/// For each cell, its node. The wall just under a lining belongs to that, as a stimulus there reaches it.
fn cluster(heart: &Heart, block: f64) -> (Vec<u32>, usize) {
    let cells = &heart.cells;
    let mut zones: Vec<Zone> = cells.iter().map(|cell| cell.zone).collect();
    let both_ways = || heart.links.iter().flat_map(|&[a, b]| [[a, b], [b, a]]);
    for [from, to] in both_ways().filter(|&[_, to]| cells[to].zone == Zone::Wall) {
        if let Zone::Lining(_) = cells[from].zone {
            zones[to] = cells[from].zone;
        }
    }
    let conducts = |cell: usize| zones[cell] != Zone::Fringe && cells[cell].speeds[1] > 0.0;
    let origin = cells[0].point.map(|x| x - heart.spacing / 2.0);
    let key = |cell: usize| {
        (
            zones[cell],
            [0, 1, 2].map(|axis| ((cells[cell].point[axis] - origin[axis]) / block).floor()),
        )
    };
    let mut sets = DisjointSets::new(cells.len());
    // A surface that is oblique to the grid holds together only by cells that touch at their edges.
    let mut around = vec![Vec::new(); cells.len()];
    both_ways().filter(|&[_, to]| conducts(to)).for_each(|[from, to]| around[from].push(to));
    for cell in (0..cells.len()).filter(|&cell| conducts(cell)) {
        let near = around[cell].iter().flat_map(|&next| around[next].iter().copied().chain([next]));
        near.filter(|&other| other < cell && key(other) == key(cell))
            .for_each(|other| sets.join(cell, other));
    }
    let (mut owners, count) = sets.numbered(conducts);
    loop {
        let is_next = |&[from, to]: &[usize; 2]| {
            owners[from] != NONE && owners[to] == NONE && zones[to] == Zone::Fringe
        };
        let front: Vec<[usize; 2]> = both_ways().filter(is_next).collect();
        if front.is_empty() {
            return (owners, count);
        }
        front.into_iter().for_each(|[from, to]| owners[to] = owners[from]);
    }
}

impl Node {
    fn of(members: &[usize], all: &[Cell], all_inside: usize) -> Self {
        let cells: Vec<usize> =
            members.iter().copied().filter(|&cell| all[cell].zone != Zone::Fringe).collect();
        let mean = |value: &dyn Fn(&Cell) -> f64| {
            cells.iter().map(|&cell| value(&all[cell])).sum::<f64>() / cells.len() as f64
        };
        let point = [0, 1, 2].map(|axis| mean(&|cell| cell.point[axis]));
        let gap = |cell: usize| {
            distance(all[cell].point, point) + if all[cell].zone == Zone::Wall { 1e9 } else { 0.0 }
        };
        let cell = cells
            .iter()
            .fold(cells[0], |best, &cell| if gap(cell) < gap(best) { cell } else { best });
        Self {
            point,
            zone: all[cell].zone,
            site: all[cell].point,
            volume: cells.len() as f64 / all_inside as f64,
            weights: std::array::from_fn(|lead| {
                members.iter().map(|&cell| all[cell].weights[lead]).sum()
            }),
            features: std::array::from_fn(|feature| mean(&|cell| cell.features[feature])),
            cell,
            cells,
        }
    }
}

impl Graph {
    pub fn new(heart: &Heart) -> Self {
        let inside = heart.cells.iter().filter(|cell| cell.zone != Zone::Fringe).count();
        let block = heart.spacing * (inside as f64 / BLOCKS).cbrt().round().max(1.0);
        let (owners, count) = cluster(heart, block);
        let (mut members, mut touching) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (cell, &owner) in owners.iter().enumerate().filter(|(_, owner)| **owner != NONE) {
            members[owner as usize].push(cell);
        }
        for ends in heart
            .links
            .iter()
            .filter(|ends| ends.iter().all(|&end| heart.cells[end].zone != Zone::Fringe))
        {
            let [a, b] = ends.map(|end| owners[end]);
            if a != b && a.max(b) != NONE && !touching[a as usize].contains(&b) {
                touching[a as usize].push(b);
                touching[b as usize].push(a);
            }
        }
        let nodes: Vec<Node> =
            members.par_iter().map(|cells| Node::of(cells, &heart.cells, inside)).collect();
        let typical = |node: &Node| {
            let gap = |cell: usize| distance(heart.cells[cell].point, node.point);
            &heart.cells[node
                .cells
                .iter()
                .fold(node.cell, |best, &cell| if gap(cell) < gap(best) { cell } else { best })]
        };
        let typical: Vec<&Cell> = nodes.iter().map(typical).collect();
        let edge = |from: usize, to: u32| {
            let step =
                [0, 1, 2].map(|axis| nodes[to as usize].point[axis] - nodes[from].point[axis]);
            let squares =
                [typical[from], typical[to as usize]].map(|Cell { fiber, speeds, .. }| {
                    let along = (0..3).map(|axis| step[axis] * fiber[axis]).sum::<f64>().powi(2);
                    [
                        along / speeds[0].powi(2),
                        (distance(step, [0.0; 3]).powi(2) - along).max(1e-9) / speeds[1].powi(2),
                    ]
                });
            Edge {
                to,
                squares: [0, 1].map(|part| squares[0][part].midpoint(squares[1][part]) as f32),
            }
        };
        let edges_of = |from: usize| {
            let (mut near, mut done) = (touching[from].clone(), 0);
            for _ in 1..HOPS {
                for index in std::mem::replace(&mut done, near.len())..near.len() {
                    for &next in &touching[near[index] as usize] {
                        let is_near = distance(nodes[next as usize].point, nodes[from].point)
                            < LONGEST_EDGE * block;
                        if is_near && next as usize != from && !near.contains(&next) {
                            near.push(next);
                        }
                    }
                }
            }
            near.into_iter().map(|to| edge(from, to)).collect()
        };
        Self { edges: (0..count).into_par_iter().map(edges_of).collect(), nodes, owners }
    }

    /// For each node, the mean of its cells' `values`.
    pub fn on_nodes(&self, values: &[f64]) -> Vec<f64> {
        let mean = |Node { cells, .. }: &Node| {
            cells.iter().map(|&cell| values[cell]).sum::<f64>() / cells.len() as f64
        };
        self.nodes.iter().map(mean).collect()
    }

    /// Dijkstra's method. Lowers the `times`, which are not negative, by those that `cross` gives an edge or
    /// refuses it. `reach` hears of each edge that has lowered one, and of the node that it leads from.
    pub fn march(
        &self,
        times: &mut [f32],
        cross: impl Fn(usize, &Edge) -> f32,
        mut reach: impl FnMut(usize, &Edge, f32),
    ) {
        let rank = |time: f32, node: usize| Reverse(u64::from(time.to_bits()) << 32 | node as u64);
        let known = times.iter().enumerate().filter(|(_, time)| time.is_finite());
        let mut queue: BinaryHeap<_> = known.map(|(node, &time)| rank(time, node)).collect();
        while let Some(first) = queue.pop() {
            let (node, now) = (first.0 as u32 as usize, times[first.0 as u32 as usize]);
            if first != rank(now, node) {
                continue;
            }
            for edge in &self.edges[node] {
                let there = &mut times[edge.to as usize];
                if *there > now
                    && let crossing = cross(node, edge)
                    && now + crossing < *there
                {
                    *there = now + crossing;
                    queue.push(rank(*there, edge.to as usize));
                    reach(node, edge, crossing);
                }
            }
        }
    }

    /// So many of the `nodes` as lie about a `pitch` apart, after those that are `chosen` already.
    pub fn spread(&self, nodes: &[usize], mut chosen: Vec<usize>, pitch: f64) -> Vec<usize> {
        let (mut gaps, mut known) = (vec![f64::MAX; nodes.len()], 0);
        loop {
            for &new in &chosen[std::mem::replace(&mut known, chosen.len())..] {
                let to_new = nodes
                    .iter()
                    .map(|&node| distance(self.nodes[node].point, self.nodes[new].point));
                gaps.iter_mut().zip(to_new).for_each(|(gap, new)| *gap = gap.min(new));
            }
            match gaps.iter().zip(nodes).max_by(|a, b| a.0.total_cmp(b.0)) {
                Some((&gap, &node)) if gap > pitch => chosen.push(node),
                _ => return chosen,
            }
        }
    }
}
