//! The surface of a finished shape, and distances to it. All lengths here are in cells.

use rayon::prelude::*;

use crate::bounds::Bounds;
use crate::facet::Facet;
use crate::lattice::Lattice;
use crate::surface::{MOST_FACETS, Surface};
use crate::tree::Tree;
use crate::vector::Vector;
use crate::{Error, Shape};

/// A facet is tested this far to either side. Gaps and sheets that are thinner do not exist.
const SIDE_STEP: f64 = 0.01;
/// A facet that is partly hidden is cut down to this size, by dimension.
const FINEST_CUT: [f64; 3] = [1.0, 1.0 / 256.0, 1.0 / 16.0];
/// The triangles of a mesh this much finer than the grid are kept or dropped whole.
const SMALL_FACET: f64 = 0.25;

struct SideTest {
    step: Vector,
    finest: f64,
    window: Bounds,
}

pub(crate) struct Wall {
    shape: Shape,
    lattice: Lattice,
    facets: Tree<Facet>,
}

impl Wall {
    /// Finds the part of the surface that lies in `window`.
    pub fn new(shape: &Shape, lattice: Lattice, window: Bounds) -> Result<Self, Error> {
        let mut surface = Surface::new(shape.dimensions(), lattice.spacing, window);
        shape.trace(&mut surface);
        if surface.has_overflowed {
            return Err(Error::TooManyFacets { limit: MOST_FACETS });
        }
        let mut wall =
            Self { shape: shape.clone(), lattice, facets: Tree::new(Vec::new(), Facet::bounds) };
        let facets = if shape.may_hide_facets() || lattice.is_periodic() {
            let exposed = surface.pieces.into_par_iter().fold(Vec::new, |mut kept, piece| {
                if let Some(normal) = piece.facet.normal(shape.dimensions()) {
                    let is_small = shape.dimensions() == 3 && piece.facet.size() <= SMALL_FACET;
                    let finest =
                        if is_small { SMALL_FACET } else { FINEST_CUT[shape.dimensions() - 1] };
                    let test =
                        SideTest { step: normal * (SIDE_STEP + piece.slack), finest, window };
                    wall.keep_exposed(piece.facet, &test, &mut kept);
                }
                kept
            });
            exposed.flatten_iter().collect()
        } else {
            surface.pieces.into_iter().map(|piece| piece.facet).collect()
        };
        wall.facets = Tree::new(facets, Facet::bounds);
        tracing::debug!(facets = wall.facets.items().len(), "traced a surface");
        Ok(wall)
    }

    /// Keeps the parts of `facet` that have the inside on one side only. Returns whether all has.
    fn keep_exposed(&self, facet: Facet, test: &SideTest, kept: &mut Vec<Facet>) -> bool {
        if !facet.bounds().meets(&test.window) {
            return false;
        }
        let (dimensions, size) = (self.dimensions(), facet.size());
        if size <= 1.0 {
            let is_exposed = |point: Vector| {
                self.contains(point + test.step) != self.contains(point - test.step)
            };
            let center = facet.center(dimensions);
            let at_center = is_exposed(center);
            let mut near_corners =
                facet.0[..dimensions].iter().map(|&corner| corner.toward(center, 0.1));
            if size <= test.finest || near_corners.all(|point| is_exposed(point) == at_center) {
                kept.extend(at_center.then_some(facet));
                return at_center;
            }
        }
        let before = kept.len();
        let is_whole =
            facet.halves(dimensions).map(|half| self.keep_exposed(half, test, kept)) == [true; 2];
        if is_whole {
            kept.truncate(before);
            kept.push(facet);
        }
        is_whole
    }

    pub fn dimensions(&self) -> usize {
        self.shape.dimensions()
    }

    pub fn spacing(&self) -> Vector {
        self.lattice.spacing
    }

    pub fn lattice(&self) -> Lattice {
        self.lattice
    }

    pub fn bounds(&self) -> Bounds {
        self.facets.bounds()
    }

    pub fn contains(&self, point: Vector) -> bool {
        self.shape.contains(self.lattice.fold(point).times(self.spacing()).0)
    }

    /// The closest point of the wall, if there is one within `reach`.
    pub fn nearest(&self, point: Vector, reach: f64) -> Option<Vector> {
        let search = |point: Vector, reach: f64| {
            self.facets.nearest(point, reach, |facet| facet.nearest(point))
        };
        if !self.lattice.is_periodic() {
            return search(point, reach);
        }
        self.lattice.shifts(point, reach).fold(None, |best, shift| {
            let reach = best.map_or(reach, |best: Vector| (best - point).length());
            search(point + shift, reach).map(|found| found - shift).or(best)
        })
    }

    /// The distance to the wall, or `reach` if that is less.
    pub fn distance(&self, point: Vector, reach: f64) -> f64 {
        self.nearest(point, reach).map_or(reach, |nearest| (nearest - point).length())
    }

    /// `point` if it is inside, and otherwise a point just behind the closest part of the wall.
    pub fn nearest_inside(&self, point: Vector) -> Vector {
        if self.contains(point) {
            return point;
        }
        let nearest = self.nearest(point, f64::INFINITY).unwrap_or(point);
        let inward = (nearest - point).unit().unwrap_or_default();
        let mut behind = [0.002, 0.02, 0.2].into_iter().map(|depth| nearest + inward * depth);
        self.lattice.fold(behind.find(|&behind| self.contains(behind)).unwrap_or(nearest))
    }

    /// Fills `row` with distances, negative inside and at most `reach` in size, from `start` on
    /// along the last axis.
    pub fn signed_distances(&self, start: Vector, reach: f64, row: &mut [f64]) {
        let along = Vector::along(self.dimensions() - 1);
        let askew = Vector::from_fn(|axis| {
            if axis < self.dimensions() { [0.017, 0.023, 0.029][axis] } else { 0.0 }
        });
        let mut previous = 0.0f64;
        for (index, signed) in row.iter_mut().enumerate() {
            let point = start + along * index as f64;
            let distance = self.distance(point, reach);
            let mut is_inside = self.contains(point);
            // A centre may fall exactly on a seam between parts. Where no wall explains a change of
            // side, or none rules it out, two points beside the seam settle it.
            let is_expected = is_inside == (previous < 0.0) && distance + previous.abs() > 1.1;
            if !is_expected
                && distance > 2.0 * askew.length()
                && self.contains(point + askew) != is_inside
            {
                is_inside = self.contains(point - askew);
            }
            *signed = if is_inside { -distance } else { distance };
            previous = *signed;
        }
    }
}
