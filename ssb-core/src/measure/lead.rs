use std::f64::consts::PI;

use super::Links;
use crate::{Diffusivity, Point, Ranks, Real, Tensor};

/// The pseudo-ECG at an electrode: −(1/4π) ∫ φ D∇u · ∇(1/r), with r the distance to it.
///
/// It is linear in u, so it is kept as one weight for each active cell.
#[derive(Debug, Clone)]
#[doc(alias = "lead field", alias = "ECG")]
pub struct Lead {
    weights: Vec<f64>,
    ranks: Ranks,
}

impl Links {
    /// Below three dimensions, the signal is for a unit of thickness or of cross-section.
    pub fn lead(&self, electrode: Point, diffusivity: &Diffusivity) -> Lead {
        let (grid, phi) = (self.domain.grid(), self.domain.phi());
        let wider = match (diffusivity, &self.halo) {
            (Diffusivity::Varying(tensors), Some(halo)) => Some(Tensor::fetch(tensors, halo)),
            _ => None,
        };
        let tensor = |cell: usize| match diffusivity {
            Diffusivity::Constant(value) => Tensor::isotropic(*value).unwrap_or(Tensor::ZERO),
            Diffusivity::Uniform(tensor) => *tensor,
            Diffusivity::Varying(tensors) => wider.as_deref().unwrap_or(tensors)[cell],
        };
        // Nearer than this, a cell is no point source.
        let nearest = grid.largest_spacing() / 2.0;
        let mut weights = vec![0.0; phi.len()];
        for (cell, center) in self.domain.points().enumerate() {
            for (axis, &spacing) in grid.spacing().iter().enumerate() {
                let Some(next) = self.next(cell, axis) else { continue };
                let tensors = [cell, next].map(tensor);
                if tensors.contains(&Tensor::ZERO) {
                    continue;
                }
                let mut toward = [0, 1, 2].map(|other| electrode[other] - center[other]);
                toward[axis] -= spacing / 2.0;
                let distance = toward.iter().map(|x| x * x).sum::<f64>().sqrt().max(nearest);
                let entry = |other: usize| {
                    tensors[0].entry(axis, other).midpoint(tensors[1].entry(axis, other))
                };
                let pull: f64 =
                    (0..grid.dimensions()).map(|other| entry(other) * toward[other]).sum();
                let open = if self.domain.is_sharp() {
                    // Two cells conduct in series.
                    let [low, high] = tensors.map(|own| own.trace(grid.dimensions()));
                    self.domain.aperture(cell, next, axis) * 4.0 * low * high / (low + high).powi(2)
                } else {
                    phi[cell].midpoint(phi[next])
                };
                let weight =
                    open * pull * grid.cell_volume() / (4.0 * PI * distance.powi(3) * spacing);
                weights[cell] += weight;
                weights[next] -= weight;
            }
        }
        Lead { weights: self.own_part(weights), ranks: self.ranks.clone() }
    }
}

impl Lead {
    /// From one value per active cell.
    pub fn read<T: Real>(&self, values: &[T]) -> f64 {
        // The weights sum to zero, so this leaves resting tissue exactly silent.
        let base =
            T::of(self.ranks.sum(if self.ranks.is_first() { values[0].widen() } else { 0.0 }));
        let mut sums = [0.0; 8];
        for (weights, values) in self.weights.chunks(8).zip(values.chunks(8)) {
            for ((sum, weight), &value) in sums.iter_mut().zip(weights).zip(values) {
                *sum += weight * (value - base).widen();
            }
        }
        self.ranks.sum(sums.iter().sum())
    }
}
