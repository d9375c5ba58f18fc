//! The cells that the smoothed wall runs through.
//!
//! Across it φ = erfc(ψ)/2, where ψ is the distance in widths. ψ is close to linear, so its central
//! differences give the normal, the width and |∇φ| far better than those of φ would.

use std::f64::consts::PI;

use ndarray::Array3;

use crate::error::{Error, require};
use crate::{Domain, Point};

/// Further in, |∇φ| is under 1e-4 of its peak.
const DEEPEST: f64 = -3.0;
/// Past this φ no longer tells distances apart.
const SATURATED: f64 = 4.0;
/// A region holds a point of the wall if it comes this close to it, in widths.
const NEAR: f64 = 0.1;

/// The layer of a domain in which conditions on its wall act.
#[derive(Debug, Clone)]
pub struct WallLayer {
    pub(super) sites: Vec<Site>,
    spacing: Vec<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Site {
    pub cell: usize,
    /// The nearest point of the wall.
    pub point: Point,
    pub outward: Point,
    /// From there to the cell, along `outward`.
    pub distance: f64,
    /// ξ, along the normal.
    pub width: f64,
    /// |∇φ|/φ.
    pub density: f64,
}

/// Solves erfc(ψ)/2 = φ by Newton's method on the logarithm, which is concave.
fn widths_outside(phi: f64) -> f64 {
    let tail = phi.min(1.0 - phi).max(libm::erfc(SATURATED) / 2.0);
    let improve = |psi: f64, _| {
        let value = libm::erfc(psi) / 2.0;
        psi + (value / tail).ln() * value * PI.sqrt() * (psi * psi).exp()
    };
    (0..5).fold((-(2.0 * tail).ln()).sqrt(), improve).copysign(0.5 - phi)
}

impl WallLayer {
    /// `phi` is φ on the whole grid, with a profile like erfc across the wall.
    pub fn new(domain: &Domain, phi: &Array3<f64>) -> Result<Self, Error> {
        let grid = domain.grid();
        require(phi.shape() == grid.array_shape(), "φ has the shape of its grid")?;
        let site = |(cell, offset): (usize, usize)| {
            let (index, own) = (grid.index(offset), domain.phi()[cell]);
            let psi = (own < libm::erfc(DEEPEST) / 2.0).then(|| widths_outside(own))?;
            let mut slope = [0.0; 3];
            for (axis, &cells) in grid.shape().iter().enumerate() {
                let beside = |step: usize| {
                    let mut other = index;
                    other[axis] = if grid.periodic_axes()[axis] {
                        (index[axis] + cells + step - 1) % cells
                    } else {
                        (index[axis] + step).clamp(1, cells) - 1
                    };
                    widths_outside(phi[other])
                };
                slope[axis] = (beside(2) - beside(0)) / (2.0 * grid.spacing()[axis]);
            }
            let width = Some(1.0 / slope[0].hypot(slope[1]).hypot(slope[2]))
                .filter(|width| width.is_finite())?;
            let (outward, center) = (slope.map(|slope| slope * width), grid.center(index));
            // On a ridge between two walls ψ is flat, and points to neither.
            let distance =
                psi * width.min(8.0 * grid.spacing().iter().copied().fold(0.0, f64::max));
            let point = [0, 1, 2].map(|axis| center[axis] - distance * outward[axis]);
            Some(Site {
                cell,
                point,
                outward,
                distance,
                width,
                density: (-psi * psi).exp() / (PI.sqrt() * width * own),
            })
        };
        Ok(Self {
            sites: domain.offsets().enumerate().filter_map(site).collect(),
            spacing: grid.spacing().to_vec(),
        })
    }

    /// For each of its cells, the nearest point of the wall.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Point> + '_ {
        self.sites.iter().map(|site| site.point)
    }

    /// For each of its cells, the share of the wall beside it that lies in a region or touches it.
    pub fn coverage(&self, contains: impl Fn(Point) -> bool) -> Vec<f64> {
        const SAMPLES: usize = 16;
        let share = |site: &Site| {
            let is_covered = |&sample: &usize| {
                let stratum = |axis: usize| {
                    ((sample * [1, 7, 5][axis] % SAMPLES) as f64 + 0.5) / SAMPLES as f64 - 0.5
                };
                let step = [0, 1, 2].map(|axis| {
                    self.spacing.get(axis).map_or(0.0, |spacing| spacing * stratum(axis))
                });
                let height: f64 = (0..3).map(|axis| step[axis] * site.outward[axis]).sum();
                let beside = |lift: f64| {
                    [0, 1, 2].map(|axis| {
                        site.point[axis]
                            + step[axis]
                            + (lift * site.width - height) * site.outward[axis]
                    })
                };
                contains(beside(-NEAR)) || contains(beside(NEAR))
            };
            (0..SAMPLES).filter(is_covered).count() as f64 / SAMPLES as f64
        };
        self.sites.iter().map(share).collect()
    }
}
