//! How long a wave takes over a step, where its squared speeds are a tensor.

use crate::compute::matrix::{Matrix, apply, cross, dot, inverse};
use crate::{Point, Tensor};

/// No speed counts as less than the fastest at its place over this. Stencils grow with the ratio.
pub(super) const LARGEST_RATIO: f64 = 30.0;

#[derive(Clone, Copy)]
pub(super) struct Metric {
    /// Axes that the grid lacks are given the trace.
    pub speeds: Matrix,
    slowness: Matrix,
    /// Whether the slowest speed was raised, for [`LARGEST_RATIO`].
    pub is_limited: bool,
}

impl Metric {
    /// `tensor` is not zero.
    pub fn new(tensor: &Tensor, dimensions: usize) -> Self {
        let trace = tensor.trace(dimensions);
        let raised = |by: f64| -> Matrix {
            std::array::from_fn(|i| {
                std::array::from_fn(|j| match (i.max(j) < dimensions, i == j) {
                    (true, _) => tensor.entry(i, j) / trace + if i == j { by } else { 0.0 },
                    (false, is_diagonal) => f64::from(is_diagonal),
                })
            })
        };
        // By Sylvester's criterion, whether every eigenvalue is above the least.
        let least = LARGEST_RATIO.powi(-2);
        let [a, b, c] = raised(-least);
        let is_limited = !(a[0] > 0.0 && cross(a, b)[2] > 0.0 && dot(cross(a, b), c) > 0.0);
        let scaled = raised(if is_limited { least } else { 0.0 });
        Self {
            speeds: scaled.map(|row| row.map(|entry| entry * trace)),
            slowness: inverse(&scaled).map(|row| row.map(|entry| entry / trace)),
            is_limited,
        }
    }

    /// Along a straight `step`.
    pub fn time(&self, step: Point) -> f64 {
        dot(step, apply(&self.slowness, step)).sqrt()
    }

    /// From a disc with a unit `normal`, whose centre lies a `step` behind.
    pub fn time_from_disc(&self, step: Point, normal: Point, radius: f64) -> f64 {
        let ray = apply(&self.speeds, normal);
        let share = dot(step, normal) / dot(ray, normal);
        let foot = [0, 1, 2].map(|axis| step[axis] - share * ray[axis]);
        let within = (radius / dot(foot, foot).sqrt()).min(1.0);
        self.time([0, 1, 2].map(|axis| step[axis] - within * foot[axis]))
    }
}
