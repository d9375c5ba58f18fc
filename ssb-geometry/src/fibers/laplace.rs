//! Laplace's equation on some cells of a grid, by conjugate gradients with a multigrid preconditioner.

use std::collections::HashMap;

use rayon::prelude::*;

const TOLERANCE: f64 = 1e-7;
const MOST_ROUNDS: usize = 300;
const DAMPING: f64 = 0.8;
/// Merged cells are stiffer than the field that they stand for, so their correction is scaled up.
const BOOST: f64 = 1.6;
const CHUNK: usize = 1 << 13;

/// A cell, and how strongly it is tied to its neighbours.
#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    pub index: [u32; 3],
    /// Any cell will do on a side whose weight is zero.
    pub neighbours: [u32; 6],
    pub weights: [f32; 6],
    /// The weight of its ties to fixed values.
    pub fixed: f32,
}

impl Node {
    fn diagonal(&self) -> f64 {
        self.weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() + f64::from(self.fixed)
    }

    fn outflow(&self, own: f64, values: &[f64]) -> f64 {
        let flow =
            |(&other, &weight): (&u32, &f32)| f64::from(weight) * (own - values[other as usize]);
        self.neighbours.iter().zip(&self.weights).map(flow).sum::<f64>()
            + f64::from(self.fixed) * own
    }

    fn relaxed(&self, residual: f64) -> f64 {
        let diagonal = self.diagonal();
        if diagonal > 0.0 { DAMPING * residual / diagonal } else { 0.0 }
    }
}

pub(super) struct Laplacian {
    nodes: Vec<Node>,
    /// The coarse cell that each is merged into, and the problem on those.
    coarse: Option<(Vec<u32>, Box<Laplacian>)>,
}

/// Sums in chunks, so the threads do not change the rounding.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let chunk = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| a * b).sum();
    a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(chunk).collect::<Vec<f64>>().into_iter().sum()
}

impl Laplacian {
    pub fn new(nodes: Vec<Node>) -> Self {
        if nodes.len() <= 1 {
            return Self { nodes, coarse: None };
        }
        let (mut merged, mut numbers) = (Vec::new(), HashMap::new());
        let mut parent = |node: &Node| {
            let index = node.index.map(|index| index / 2);
            *numbers.entry(index).or_insert_with(|| {
                merged.push(Node { index, ..Node::default() });
                merged.len() as u32 - 1
            })
        };
        let parents: Vec<u32> = nodes.iter().map(&mut parent).collect();
        for (node, &parent) in nodes.iter().zip(&parents) {
            let coarse = &mut merged[parent as usize];
            coarse.fixed += node.fixed;
            for side in (0..6).filter(|&side| node.weights[side] > 0.0) {
                let other = parents[node.neighbours[side] as usize];
                if other != parent {
                    coarse.neighbours[side] = other;
                    coarse.weights[side] += node.weights[side];
                }
            }
        }
        Self { nodes, coarse: Some((parents, Box::new(Self::new(merged)))) }
    }

    fn each(&self, value: impl Fn(usize, &Node) -> f64 + Sync) -> Vec<f64> {
        self.nodes
            .par_iter()
            .enumerate()
            .with_min_len(CHUNK)
            .map(|(cell, node)| value(cell, node))
            .collect()
    }

    /// One V-cycle.
    fn precondition(&self, residual: &[f64]) -> Vec<f64> {
        let mut guess = self.each(|cell, node| node.relaxed(residual[cell]));
        if let Some((parents, coarse)) = &self.coarse {
            let left = self.each(|cell, node| residual[cell] - node.outflow(guess[cell], &guess));
            let mut gathered = vec![0.0; coarse.nodes.len()];
            parents.iter().zip(left).for_each(|(&parent, left)| gathered[parent as usize] += left);
            let correction = coarse.precondition(&gathered);
            guess
                .iter_mut()
                .zip(parents)
                .for_each(|(guess, &parent)| *guess += BOOST * correction[parent as usize]);
        }
        self.each(|cell, node| {
            guess[cell] + node.relaxed(residual[cell] - node.outflow(guess[cell], &guess))
        })
    }

    /// `inflow` is, for each cell, the sum of its fixed values times their weights.
    pub fn solve(&self, inflow: Vec<f64>) -> Option<Vec<f64>> {
        let (mut values, mut residual) = (vec![0.0; inflow.len()], inflow);
        let mut direction = self.precondition(&residual);
        let first = dot(&residual, &direction);
        let mut energy = first;
        for round in 0..MOST_ROUNDS {
            if energy <= TOLERANCE * TOLERANCE * first {
                tracing::debug!(round, cells = values.len(), "solved a Laplace field");
                return Some(values);
            }
            let outflow = self.each(|cell, node| node.outflow(direction[cell], &direction));
            let length = energy / dot(&direction, &outflow);
            values.iter_mut().zip(&direction).for_each(|(value, step)| *value += length * step);
            residual
                .iter_mut()
                .zip(outflow)
                .for_each(|(residual, outflow)| *residual -= length * outflow);
            let guess = self.precondition(&residual);
            let before = std::mem::replace(&mut energy, dot(&residual, &guess));
            direction
                .iter_mut()
                .zip(guess)
                .for_each(|(step, guess)| *step = guess + energy / before * *step);
        }
        None
    }
}
