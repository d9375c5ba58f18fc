//! How well a grid holds a shape. All lengths here are in cells.

use rayon::prelude::*;
use ssb_core::Point;

use super::coverage::CELL_RADIUS;
use crate::euclid::vector::Vector;
use crate::{Geometry, Smoothing};

/// In widths of the smoothing. A thinner wall swells or fades, and a narrower gap is bridged.
const THIN_WALL: f64 = 2.0;
const NARROW_GAP: f64 = 4.0;
/// Two for each cell of wall, within these limits.
const PROBES: [f64; 2] = [400.0, 8000.0];
/// Steps along a probe, for each width of the smoothing.
const STEPS: f64 = 5.0;
/// Every sharp crease is narrow at its tip. Less wall than this, by dimension, is passed over.
const LEAST_WALL: [f64; 3] = [0.0, 6.0, 30.0];
const LEAST_SHARE: f64 = 1e-3;
/// By dimension.
const VOLUME_SAMPLES: [usize; 3] = [4096, 30_000, 500_000];

/// Where walls lie close together.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "thin wall", alias = "gap")]
pub struct Narrows {
    /// The share of the surface that has another part of it so close.
    pub share: f64,
    /// The median width there, in cells.
    pub cells: f64,
    /// A point at which it has that width.
    pub point: Point,
}

/// The features of a shape that its grid does not resolve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[doc(alias = "resolution")]
pub struct Survey {
    /// Walls under two widths of the smoothing.
    pub thin_walls: Option<Narrows>,
    /// Gaps under four widths of the smoothing.
    pub gaps: Option<Narrows>,
}

/// A short stretch between two walls.
struct Crossing {
    is_inside: bool,
    width: f64,
    middle: Vector,
}

/// Points that fill the unit cube evenly.
fn scatter(index: usize) -> Vector {
    Vector(
        [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9]
            .map(|step| (0.5 + step * index as f64).fract()),
    )
}

impl Geometry {
    /// The length, area or volume of the shape itself, before any smoothing. It is exact for a mask
    /// and for one closed shell that does not cut itself, and otherwise sampled in the cells on the wall.
    pub fn source_volume(&self) -> f64 {
        let known = self
            .wall
            .shape()
            .exact_volume()
            .filter(|_| !self.wall.hides_facets)
            .or(self.unsmoothed_volume());
        known.unwrap_or_else(|| self.threads.run(|| self.sample_volume()))
    }

    fn sample_volume(&self) -> f64 {
        let (grid, phi) = (self.grid(), self.flat_phi());
        let Smoothing::Distance { cells } = self.smoothing() else { return self.volume() };
        let edge = libm::erfc(CELL_RADIUS / cells) / 2.0;
        let cut: Vec<usize> =
            self.own.clone().filter(|&cell| (edge..1.0 - edge).contains(&phi[cell])).collect();
        let all = self.ranks.sum(cut.len() as f64) as usize;
        let samples = (VOLUME_SAMPLES[grid.dimensions() - 1] / all.max(1)).clamp(1, 4096);
        let is_inside = |index: &usize| {
            let (center, jitter) = (self.cell_center(cut[index / samples]), scatter(*index));
            let jitter =
                Vector::from_fn(
                    |axis| if axis < grid.dimensions() { jitter[axis] - 0.5 } else { 0.0 },
                );
            self.wall.contains(center + jitter)
        };
        let hits = (0..cut.len() * samples).into_par_iter().filter(is_inside).count();
        let whole = phi[self.own.clone()].iter().filter(|&&phi| phi >= 1.0 - edge).count();
        self.ranks.sum(whole as f64 + hits as f64 / samples as f64) * grid.cell_volume()
    }

    fn wall_sizes(&self) -> impl Iterator<Item = f64> {
        let dimensions = self.grid().dimensions();
        self.wall
            .facets()
            .iter()
            .map(move |facet| [1.0, facet.size(), facet.area()][dimensions - 1])
    }

    /// Points of the wall with their normals, as many as `count` makes of its size.
    pub(super) fn spread_over_wall(
        &self,
        count: impl FnOnce(f64) -> f64,
    ) -> Vec<(Vector, Option<Vector>)> {
        let (dimensions, total) = (self.grid().dimensions(), self.wall_sizes().sum::<f64>());
        let (count, mut probes, mut passed) = (count(total), Vec::new(), 0.0);
        for (facet, size) in self.wall.facets().iter().zip(self.wall_sizes()) {
            passed += size;
            while (probes.len() as f64 + 0.5) * total < passed * count {
                let ([a, b, c], Vector([u, v, _])) = (facet.0, scatter(probes.len()));
                let along = if dimensions == 3 { u.sqrt() } else { u };
                probes.push((a.toward(b.toward(c, v), along), facet.normal(dimensions)));
            }
        }
        probes
    }

    /// Whether `point` is near no piece that was dropped.
    pub(super) fn keeps(&self, point: Vector) -> bool {
        let index = (self.wall.lattice().fold(point) - self.cell_center(0))
            .0
            .map(|index| (index + 0.5) as usize);
        !self.ranks.is_alone() || self.phi.get(index).is_some_and(|&phi| phi > 0.0)
    }

    /// Looks across the wall at up to a few thousand points, spread evenly over it.
    pub fn survey(&self) -> Survey {
        let (dimensions, total) = (self.grid().dimensions(), self.wall_sizes().sum::<f64>());
        let count = (2.0 * total).ceil().clamp(PROBES[0], PROBES[1]);
        let probes = self.spread_over_wall(|_| count);
        let probe = |&(point, normal): &(Vector, Option<Vector>)| self.probe(point, normal?);
        let found: Vec<[Option<Crossing>; 2]> =
            self.threads.run(|| probes.par_iter().filter_map(probe).collect());
        let narrows = |is_inside: bool| {
            let mut found: Vec<&Crossing> = found
                .iter()
                .flatten()
                .flatten()
                .filter(|crossing| crossing.is_inside == is_inside)
                .collect();
            found.sort_by(|a, b| a.width.total_cmp(&b.width));
            let (median, share) = (found.get(found.len() / 2)?, found.len() as f64 / count);
            (share >= LEAST_SHARE && share * total >= LEAST_WALL[dimensions - 1]).then(|| Narrows {
                share,
                cells: median.width,
                point: median.middle.times(self.wall.spacing()).0,
            })
        };
        Survey { thin_walls: narrows(true), gaps: narrows(false) }
    }

    /// What lies to either side of the wall at `point`, unless its piece was dropped.
    fn probe(&self, point: Vector, normal: Vector) -> Option<[Option<Crossing>; 2]> {
        self.keeps(point).then_some(())?;
        let width = self.smoothing().cells();
        Some([normal, normal * -1.0].map(|direction| {
            let at = |steps: f64| point + direction * (steps * width / STEPS);
            let is_inside = self.wall.contains(at(0.5));
            let limit = if is_inside { THIN_WALL } else { NARROW_GAP };
            let steps = (1..(limit * STEPS) as u32)
                .map(f64::from)
                .find(|steps| self.wall.contains(at(steps + 0.5)) != is_inside)?;
            let (width, middle) = (steps * width / STEPS, at(steps / 2.0));
            // Beside a corner the far wall is aslant, and so nearer to the middle than half the width.
            let is_facing = self.wall.distance(middle, width) > 0.4 * width;
            (is_facing && self.wall.contains(at(-0.5)) != is_inside).then_some(Crossing {
                is_inside,
                width,
                middle,
            })
        }))
    }
}
