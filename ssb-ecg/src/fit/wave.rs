//! The unknowns of activation, and the wave that they give on the graph.
//!
//! As in a case, roots start a wave in the layer under their endocardium, and that starts one in the wall.

use ssb_core::distance;

use rayon::prelude::*;

use super::graph::{Edge, Graph, Heart, NONE, Zone};

/// The places of the unknowns. All but the times are logarithms, and the speeds in the wall are factors.
pub(super) const SCALE: usize = 0;
pub(super) const ALONG: usize = 1;
pub(super) const ACROSS: usize = 2;
/// The left one's, and then the right one's.
pub(super) const LAYER: usize = 3;
pub(super) const PACED: usize = 5;
pub(super) const FIRST_ROOT: usize = 6;
/// The time of a source that does not fire.
pub(super) const NEVER: f64 = 1e4;
/// In mm/ms: the usual speed in a layer.
pub(super) const LAYER_SPEED: f64 = 1.5;
/// Roots lie at least this share of the largest distance in the linings apart.
const PITCH: f64 = 0.115;

pub(super) struct Root {
    pub node: usize,
    pub side: usize,
    /// The length of the way through the layer to each node of its lining.
    ways: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct Guess {
    pub values: Vec<f64>,
    pub paced: Option<usize>,
}

/// Where the wave at a node has come from, and the parts of its time that each speed accounts for.
#[derive(Clone, Copy, Default)]
pub(super) struct Path {
    /// The place of its source's time among the unknowns, or zero.
    pub source: u32,
    pub along: f32,
    pub across: f32,
    pub in_layer: f32,
}

pub(super) struct Wave {
    pub times: Vec<f32>,
    pub paths: Vec<Path>,
}

pub(super) struct Conduction {
    pub graph: Graph,
    pub roots: Vec<Root>,
    /// For each ventricle, the places of its usual roots among those, with their delays.
    pub usual: Vec<Vec<(usize, f64)>>,
    pub pitch: f64,
    pub has_two_speeds: bool,
    /// For each node, how much later it fires on the case's grid, as far as that is known.
    pub lags: Vec<f32>,
    linings: Vec<Vec<usize>>,
    radius: f64,
}

impl Conduction {
    pub fn new(heart: &Heart) -> Self {
        let graph = Graph::new(heart);
        let nodes_of = |side| {
            Vec::from_iter(
                (0..graph.nodes.len()).filter(|&node| graph.nodes[node].zone == Zone::Lining(side)),
            )
        };
        let linings: Vec<Vec<usize>> = (0..heart.roots.len()).map(nodes_of).collect();
        let furthest = |from: usize| {
            let gap = |node: usize| distance(graph.nodes[node].point, graph.nodes[from].point);
            linings.iter().flatten().fold((0.0, from), |best, &node| {
                if gap(node) > best.0 { (gap(node), node) } else { best }
            })
        };
        let pitch = PITCH * furthest(furthest(0).1).0;
        let (mut roots, mut usual) = (Vec::new(), Vec::new());
        for (side, (lining, given)) in linings.iter().zip(&heart.roots).enumerate() {
            let given = given.iter().filter(|(cell, _)| graph.owners[*cell] != NONE);
            let first = given.clone().map(|&(cell, _)| graph.owners[cell] as usize).collect();
            usual.push(Vec::from_iter((roots.len()..).zip(given.map(|&(_, delay)| delay))));
            let root = |node: usize| {
                let mut ways = vec![f32::INFINITY; graph.nodes.len()];
                ways[node] = 0.0;
                let length = |from: usize, edge: &Edge| match &graph.nodes[edge.to as usize] {
                    next if next.zone == Zone::Lining(side) => {
                        distance(graph.nodes[from].point, next.point) as f32
                    }
                    _ => f32::INFINITY,
                };
                graph.march(&mut ways, length, |_, _, _| {});
                Root { node, side, ways: lining.iter().map(|&node| ways[node]).collect() }
            };
            roots.par_extend(graph.spread(lining, first, pitch).into_par_iter().map(root));
        }
        Self {
            lags: vec![0.0; graph.nodes.len()],
            graph,
            roots,
            usual,
            pitch,
            has_two_speeds: heart.has_two_speeds,
            linings,
            radius: heart.radius,
        }
    }

    /// When a `wave` reaches a node, without its lag. That is what the sources' times compete with.
    pub fn passing(&self, wave: &Wave, node: usize) -> f64 {
        (wave.times[node] - self.lags[node]).into()
    }

    /// Multiplies its speeds along the fibers, across them and in the layers.
    pub fn quicken(&mut self, [along, across, in_layer]: [f64; 3]) {
        for Edge { squares, .. } in self.graph.edges.iter_mut().flatten() {
            *squares = [squares[0] / (along * along) as f32, squares[1] / (across * across) as f32];
        }
        self.roots
            .iter_mut()
            .flat_map(|root| &mut root.ways)
            .for_each(|way| *way /= in_layer as f32);
    }

    pub fn follow(&self, values: &[f64], paced: Option<usize>) -> Wave {
        let nodes = &self.graph.nodes;
        let (mut times, mut paths) =
            (vec![f32::INFINITY; nodes.len()], vec![Path::default(); nodes.len()]);
        let mut start = |node: usize, source: usize, in_layer: f32| {
            let time = values[source].max(0.0) as f32 + in_layer;
            if time < times[node] {
                (times[node], paths[node]) =
                    (time, Path { source: source as u32, in_layer, ..Path::default() });
            }
        };
        for (source, root) in
            (FIRST_ROOT..).zip(&self.roots).filter(|(source, _)| values[*source] < NEVER)
        {
            let slowness = (-values[LAYER + root.side]).exp() as f32;
            self.linings[root.side]
                .iter()
                .zip(&root.ways)
                .for_each(|(&node, way)| start(node, source, way * slowness));
        }
        for site in paced.iter().map(|&node| nodes[node].site) {
            let within =
                (0..nodes.len()).filter(|&node| distance(nodes[node].point, site) <= self.radius);
            within.chain(paced).for_each(|node| start(node, PACED, 0.0));
        }
        let factors = [ALONG, if self.has_two_speeds { ACROSS } else { ALONG }]
            .map(|at| (-2.0 * values[at]).exp() as f32);
        let cross =
            |_, edge: &Edge| (factors[0] * edge.squares[0] + factors[1] * edge.squares[1]).sqrt();
        self.graph.march(&mut times, cross, |from, edge, crossing| {
            let (path, along) = (paths[from], factors[0] * edge.squares[0] / crossing);
            paths[edge.to as usize] =
                Path { along: path.along + along, across: path.across + crossing - along, ..path };
        });
        times.iter_mut().zip(&self.lags).for_each(|(time, lag)| *time += lag);
        Wave { times, paths }
    }
}
