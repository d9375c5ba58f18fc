use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use rayon::prelude::*;

use crate::compute::matrix::dot;
use crate::measure::Links;
use crate::{Diffusivity, LeadField, Point, Ranks, Real, Tensor};

/// An electrode is a Gaussian of this many cells. A point would read where it lies between them.
const SPREAD: f64 = 0.8;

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
    /// Below three dimensions, the signal is for a unit of thickness or of cross-section. Along a periodic
    /// axis, it is that of the period whose middle is at the electrode.
    pub fn lead(&self, electrode: Point, diffusivity: &Diffusivity) -> Lead {
        let grid = self.domain.grid().whole();
        let width = SPREAD * grid.largest_spacing();
        self.lead_by(diffusivity, |point| {
            let (mut toward, mut shares) = ([0, 1, 2].map(|a| electrode[a] - point[a]), [1.0; 3]);
            for axis in (0..grid.dimensions()).filter(|&axis| grid.periodic_axes()[axis]) {
                let spacing = grid.spacing()[axis];
                let period = spacing * grid.shape()[axis] as f64;
                toward[axis] -= period * (toward[axis] / period).round();
                // A link across the far seam lies partly on each side, and those parts pull against each other.
                shares[axis] = ((period - 2.0 * toward[axis].abs()) / spacing).min(1.0);
            }
            let distance = dot(toward, toward).sqrt().max(1e-3 * width);
            let within = match distance / width {
                s @ ..6.0 => libm::erf(s) - FRAC_2_SQRT_PI * s * (-s * s).exp(),
                _ => 1.0,
            };
            [0, 1, 2].map(|a| shares[a] * toward[a] * within / (4.0 * PI * distance.powi(3)))
        })
    }

    /// The potential in a bounded conductor: −∫ φ D∇u · ∇Z, with Z the electrode's `field`.
    pub fn lead_in(&self, field: &LeadField, diffusivity: &Diffusivity) -> Lead {
        self.lead_by(diffusivity, |point| field.gradient(point))
    }

    fn lead_by(&self, diffusivity: &Diffusivity, gradient: impl Fn(Point) -> Point + Sync) -> Lead {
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
        let link = |cell: usize, mut middle: Point, axis: usize| {
            let (next, spacing) = (self.next(cell, axis)?, grid.spacing()[axis]);
            let tensors =
                Some([cell, next].map(tensor)).filter(|pair| !pair.contains(&Tensor::ZERO))?;
            middle[axis] += spacing / 2.0;
            let (slopes, mean) = (gradient(middle), tensors[0].midpoint(&tensors[1]));
            let pull: f64 =
                (0..grid.dimensions()).map(|other| mean.entry(axis, other) * slopes[other]).sum();
            let open = if self.domain.is_sharp() {
                // Two cells conduct in series.
                let [low, high] = tensors.map(|tensor| tensor.trace(grid.dimensions()));
                self.domain.aperture(cell, next, axis) * 4.0 * low * high / (low + high).powi(2)
            } else {
                phi[cell].midpoint(phi[next])
            };
            Some(open * pull * grid.cell_volume() / spacing)
        };
        let mut links: Vec<Point> = self.domain.points().collect();
        links.par_iter_mut().enumerate().for_each(|(cell, entry)| {
            *entry = [0, 1, 2].map(|axis| link(cell, *entry, axis).unwrap_or(0.0));
        });
        let mut weights = vec![0.0; phi.len()];
        for (cell, links) in links.into_iter().enumerate() {
            for (next, weight) in
                (0..3).filter_map(|axis| Some((self.next(cell, axis)?, links[axis])))
            {
                weights[cell] += weight;
                weights[next] -= weight;
            }
        }
        Lead { weights: self.own_part(weights), ranks: self.ranks.clone() }
    }
}

impl Lead {
    /// Whether no state could give it a signal.
    pub fn is_silent(&self) -> bool {
        self.ranks.all(self.weights.iter().all(|&weight| weight == 0.0))
    }

    /// One for each of this rank's active cells.
    #[doc(hidden)]
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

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
