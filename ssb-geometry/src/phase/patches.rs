//! The pieces of a sharp wall in each cut cell.
//!
//! A cell's value holds at its centre, which may lie on the wall or beyond it. Such a cell is taken to lie a
//! little inside, and hands part of its wall to the neighbours further in. A straight profile then stays exact.

use rayon::prelude::*;
use ssb_core::Patch;

use super::cut::{Apertures, INSET};
use crate::Geometry;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// In cells. A centre that is nearer to a held wall would be stiff.
const LEAST_DEPTH: f64 = 0.25;
/// Facets whose normals have at least this product make one patch, and patches one wall.
const SAME_PATCH: f64 = 0.95;
const SAME_WALL: f64 = 0.7;

/// Sums over some facets, each weighted by its area.
#[derive(Clone, Copy)]
struct Sums {
    area: f64,
    point: Vector,
    outward: Vector,
}

impl Sums {
    fn normal(&self) -> Vector {
        self.outward.unit().unwrap_or_default()
    }
}

impl Geometry {
    /// With [`Smoothing::Sharp`](crate::Smoothing::Sharp), the wall as a [`WallLayer`](ssb_core::WallLayer) takes it.
    pub fn patches(&self) -> Vec<Patch> {
        let Some(apertures) = &self.apertures else { return Vec::new() };
        let cells = self.flat_phi().par_iter().enumerate().filter(|(_, phi)| **phi > 0.0);
        self.threads
            .run(|| cells.flat_map_iter(|(offset, _)| self.patches_of(offset, apertures)).collect())
    }

    /// The part of `facet` in a cell, in the shape's units.
    fn clip(&self, facet: &Facet, center: Vector) -> Option<Sums> {
        let (dimensions, spacing) = (self.wall.dimensions(), self.wall.spacing());
        let normal = facet.normal(dimensions)?;
        let cell = |shift: Vector| Bounds {
            min: center + shift - Vector([0.5; 3]),
            max: center + shift + Vector([0.5; 3]),
        };
        let near = facet.clipped(&cell(Vector::default()).grown(2.0 * INSET), dimensions);
        let middle = near.iter().fold(Vector::default(), |sum, &corner| sum + corner)
            * (near.len().max(1) as f64).recip();
        let sides =
            |step: f64| [-step, step].map(|lift| self.wall.contains(middle + normal * lift));
        let [is_behind, _] = [0.01, 0.05, 0.2]
            .into_iter()
            .filter(|_| !near.is_empty())
            .map(sides)
            .find(|[a, b]| a != b)?;
        let outward = if is_behind { normal } else { normal * -1.0 };
        // A wall on a face belongs to the cell inside it.
        let corners: Vec<Vector> = facet
            .clipped(&cell(outward * INSET), dimensions)
            .into_iter()
            .map(|own| own.times(spacing))
            .collect();
        let (area, point) = match corners[..] {
            [point] if dimensions == 1 => (1.0, point),
            [from, to] if dimensions == 2 => ((to - from).length(), from.toward(to, 0.5)),
            [first, _, _, ..] => {
                let fan = corners[1..].windows(2).map(|edge| Facet([first, edge[0], edge[1]]));
                (fan.clone().map(|own| own.area()).sum(), Facet::centroid(fan))
            }
            _ => return None,
        };
        Some(Sums { area, point: point * area, outward: outward.over(spacing).unit()? * area })
            .filter(|_| area > 0.0)
    }

    fn patches_of(&self, offset: usize, apertures: &Apertures) -> Vec<Patch> {
        let (grid, spacing, center) = (self.grid(), self.wall.spacing(), self.cell_center(offset));
        let mut found: Vec<Sums> = Vec::new();
        let near =
            self.wall.facets_meeting(&Bounds { min: center, max: center }.grown(0.5 + 2.0 * INSET));
        for own in near.iter().filter_map(|facet| self.clip(facet, center)) {
            match found.iter_mut().find(|sums| sums.normal().dot(own.normal()) > SAME_PATCH) {
                Some(sums) => {
                    *sums = Sums {
                        area: sums.area + own.area,
                        point: sums.point + own.point,
                        outward: sums.outward + own.outward,
                    }
                }
                None => found.push(own),
            }
        }
        let mut patches = Vec::new();
        for own in &found {
            let (outward, point) = (own.normal(), own.point * own.area.recip());
            let (depth, least) = (
                (point - center.times(spacing)).dot(outward),
                LEAST_DEPTH * outward.times(spacing).length(),
            );
            let wall: f64 = found
                .iter()
                .filter(|other| other.normal().dot(outward) > SAME_WALL)
                .map(|other| other.area)
                .sum();
            let patch = |offset: usize, area: f64, depth: f64| Patch {
                offset,
                point: point.0,
                outward: outward.0,
                area,
                depth: depth.max(least),
            };
            let handed = |axis: usize| {
                let (other, aperture) =
                    apertures.beyond(grid, offset, 2 * axis + usize::from(outward[axis] < 0.0))?;
                let rise = outward[axis].abs() * spacing[axis];
                let area = aperture * grid.cell_volume() / spacing[axis].powi(2)
                    * (least - depth).min(rise)
                    * own.area
                    / wall;
                (area > 1e-9 * own.area && self.flat_phi()[other] > 0.0)
                    .then(|| patch(other, area, depth + rise))
            };
            let handed: Vec<Patch> = (0..grid.dimensions()).filter_map(handed).collect();
            let sum: f64 = handed.iter().map(|patch| patch.area).sum();
            patches.extend(
                handed
                    .into_iter()
                    .map(|patch| Patch { area: patch.area * (own.area / sum).min(1.0), ..patch }),
            );
            patches.extend((sum < own.area).then(|| patch(offset, own.area - sum, depth)));
        }
        patches
    }
}
