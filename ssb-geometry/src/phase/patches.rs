//! The pieces of a sharp wall in each cut cell.
//!
//! A cell's value holds at its centre, which may lie on the wall or beyond it. Such a cell is taken to lie a
//! little inside, and hands part of its wall to the neighbours further in. A straight profile then stays exact.
//!
//! The faces of voxels have more area than the surface that they stand for. Each counts by its shadow on that.

use rayon::prelude::*;
use ssb_core::{Patch, Point};

use super::cut::{Apertures, INSET};
use super::elements::{Element, spread};
use super::wall::Wall;
use crate::Geometry;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// In cells. A centre that is nearer to a held wall would be stiff.
const LEAST_DEPTH: f64 = 0.25;
/// Facets whose normals have at least this product make one patch, and patches one wall.
const SAME_PATCH: f64 = 0.95;
const SAME_WALL: f64 = 0.7;
/// The least and the most of its own area that a face counts for. With none, it could not hold a value.
const SHADOWS: [f64; 2] = [0.02, 1.5];
/// In cells. A facet that is this near to the smooth surface is part of it, and of no voxel.
const ON_IT: f64 = 0.02;
/// The reach of a mean plane, in sizes of a voxel's facet.
const RIPPLE: f64 = 1.2;
/// Two normals with a smaller product are about square to each other.
const SQUARE: f64 = 0.1;

/// The part of a sharp wall that faces one way in one cell.
pub struct WallPiece {
    /// A point just outside it.
    pub beyond: Point,
    /// What lies there.
    pub neighbour: usize,
    /// As the cell's faces bound it: in that cell alone, and with the area of any voxels' faces.
    pub bare: Patch,
    /// As diffusion sees it.
    pub patches: Vec<Patch>,
    /// On the surface that it stands for, if they are wanted.
    pub(super) elements: Vec<Element>,
}

/// What is asked of the pieces of a wall.
struct Request<'a> {
    apertures: &'a Apertures,
    /// That which voxels stand for.
    surface: Option<Wall>,
    neighbour: &'a (dyn Fn(Point) -> usize + Sync),
    wants_elements: bool,
}

/// The part of a facet in one cell.
struct Clipped {
    sums: Sums,
    beyond: Point,
    /// Its corners on the surface that it stands for.
    outline: Vec<Vector>,
}

/// Sums over some facets, each weighted by its area.
#[derive(Clone, Copy)]
struct Sums {
    area: f64,
    /// Their area on the surface that they stand for.
    shadow: f64,
    point: Vector,
    outward: Vector,
}

impl Sums {
    fn normal(&self) -> Vector {
        self.outward.unit().unwrap_or_default()
    }
}

/// The normal of a polygon times its area, or in two dimensions of a segment times its length.
fn vector_area(corners: &[Vector]) -> Vector {
    match corners {
        [from, to] => (*to - *from).cross(Vector::along(2)),
        [first, rest @ ..] if rest.len() > 1 => {
            rest.windows(2).fold(Vector::default(), |sum, edge| {
                sum + Facet([*first, edge[0], edge[1]]).vector_area()
            })
        }
        _ => Vector::along(0),
    }
}

/// The area that a face of a voxel with these `corners` stands for on `surface`. The corners are in the shape's
/// units, and `reach` is about a voxel, in cells. Also the feet of those corners.
///
/// Neighbours share their corners, so their shadows tile the surface. Each counts as far as it lies along the
/// mean plane there, since the ripples that the voxels leave are no part of the shape.
fn shadow(surface: &Wall, corners: &[Vector], reach: f64) -> Option<(f64, Vec<Vector>)> {
    let (dimensions, spacing) = (surface.dimensions(), surface.spacing());
    let foot = |corner: &Vector| {
        Some(surface.nearest(corner.over(spacing), f64::INFINITY)?.times(spacing))
    };
    let feet: Vec<Vector> = corners.iter().map(foot).collect::<Option<_>>()?;
    let has_moved =
        |(corner, foot): (&Vector, &Vector)| (*corner - *foot).over(spacing).length() > ON_IT;
    corners.iter().zip(&feet).any(has_moved).then_some(())?;
    // Clipping may leave a corner twice, which would shift their mean.
    let middle = Bounds::around(feet.iter().copied()).center();
    let middle = surface.lattice().fold(middle.over(spacing));
    let near = surface.facets_meeting(&Bounds { min: middle, max: middle }.grown(reach));
    let cast = vector_area(&feet);
    let Some(own) = cast.unit() else { return Some((0.0, feet)) };
    let weighted = |facet: &Facet| {
        let nearness = (1.0 - (facet.center(dimensions) - middle).length() / reach).max(1e-6);
        let normal = vector_area(&facet.0.map(|corner| corner.times(spacing))[..dimensions]);
        // Facets face either way. Rounding must not turn one that is square to the shadow.
        let side = normal.unit().map_or(0.0, |unit| (unit.dot(own) / SQUARE).clamp(-1.0, 1.0));
        normal * (nearness * side)
    };
    let mean = near.iter().map(weighted).reduce(|sum, normal| sum + normal)?.unit()?;
    Some((cast.dot(mean).abs(), feet))
}

impl Geometry {
    /// With [`Smoothing::Sharp`](crate::Smoothing::Sharp), the wall as a [`WallLayer`](ssb_core::WallLayer) takes it.
    pub fn patches(&self) -> Vec<Patch> {
        self.wall_pieces(&|_| 0, false).into_iter().flat_map(|piece| piece.patches).collect()
    }

    /// The same in pieces, each of which has one `neighbour`. That tells what lies at a point outside. Only if it
    /// `wants_elements` can they make a [`shell`](Self::shell).
    #[doc(hidden)]
    pub fn wall_pieces(
        &self,
        neighbour: &(dyn Fn(Point) -> usize + Sync),
        wants_elements: bool,
    ) -> Vec<WallPiece> {
        let Some(apertures) = &self.apertures else { return Vec::new() };
        let cells = self.flat_phi().par_iter().enumerate().filter(|(_, phi)| **phi > 0.0);
        let trace =
            |shape| Wall::new(shape, self.wall.lattice(), self.wall.bounds().grown(2.0)).ok();
        self.threads.run(|| {
            let surface = self.rounded.as_ref().and_then(trace);
            let request = Request { apertures, surface, neighbour, wants_elements };
            cells.flat_map_iter(|(offset, _)| self.pieces_in(offset, &request)).collect()
        })
    }

    /// The part of `facet` in a cell, in the shape's units.
    fn clip(&self, facet: &Facet, center: Vector, surface: Option<&Wall>) -> Option<Clipped> {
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
        let (lift, [is_behind, _]) = [0.01, 0.05, 0.2]
            .into_iter()
            .filter(|_| !near.is_empty())
            .map(|lift| (lift, sides(lift)))
            .find(|(_, [a, b])| a != b)?;
        let outward = if is_behind { normal } else { normal * -1.0 };
        let beyond = self.wall.lattice().fold(middle + outward * lift).times(spacing).0;
        // A wall on a face belongs to the cell inside it.
        let corners: Vec<Vector> = facet
            .clipped(&cell(outward * INSET), dimensions)
            .into_iter()
            .map(|own| own.times(spacing))
            .collect();
        let area = vector_area(&corners).length();
        let point = match corners[..] {
            [point] if dimensions == 1 => point,
            [from, to] if dimensions == 2 => from.toward(to, 0.5),
            [first, _, _, ..] => Facet::centroid(
                corners[1..].windows(2).map(|edge| Facet([first, edge[0], edge[1]])),
            ),
            _ => return None,
        };
        let outward = outward.over(spacing).unit().filter(|_| area > 0.0)?;
        let shadow = surface.and_then(|surface| shadow(surface, &corners, RIPPLE * facet.size()));
        let (shadow, outline) = shadow.map_or((area, corners), |(shadow, feet)| {
            (shadow.clamp(SHADOWS[0] * area, SHADOWS[1] * area), feet)
        });
        let sums = Sums { area, shadow, point: point * area, outward: outward * area };
        Some(Clipped { sums, beyond, outline })
    }

    fn pieces_in(&self, offset: usize, request: &Request) -> Vec<WallPiece> {
        let center = self.cell_center(offset);
        let (mut found, mut pieces) = (Vec::<Sums>::new(), Vec::<WallPiece>::new());
        let near =
            self.wall.facets_meeting(&Bounds { min: center, max: center }.grown(0.5 + 2.0 * INSET));
        for Clipped { sums: own, beyond, outline } in
            near.iter().filter_map(|facet| self.clip(facet, center, request.surface.as_ref()))
        {
            let neighbour = (request.neighbour)(beyond);
            let is_alike = |&place: &usize| {
                pieces[place].neighbour == neighbour
                    && found[place].normal().dot(own.normal()) > SAME_PATCH
            };
            let place = match (0..found.len()).find(is_alike) {
                Some(place) => {
                    let sums = found[place];
                    found[place] = Sums {
                        area: sums.area + own.area,
                        shadow: sums.shadow + own.shadow,
                        point: sums.point + own.point,
                        outward: sums.outward + own.outward,
                    };
                    place
                }
                None => {
                    let bare =
                        Patch { offset, point: beyond, outward: beyond, area: 0.0, depth: 0.0 };
                    found.push(own);
                    pieces.push(WallPiece {
                        beyond,
                        neighbour,
                        bare,
                        patches: Vec::new(),
                        elements: Vec::new(),
                    });
                    found.len() - 1
                }
            };
            if request.wants_elements {
                spread(&outline, own.shadow, self.grid(), &mut pieces[place].elements);
            }
        }
        self.hand_on(offset, request.apertures, &found, &mut pieces);
        pieces
    }

    /// Gives each of a cell's `pieces` its patches, from the sums that were `found` for it.
    fn hand_on(
        &self,
        offset: usize,
        apertures: &Apertures,
        found: &[Sums],
        pieces: &mut [WallPiece],
    ) {
        let (grid, spacing, center) = (self.grid(), self.wall.spacing(), self.cell_center(offset));
        for (own, WallPiece { bare, patches, .. }) in found.iter().zip(pieces) {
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
            *bare = patch(offset, own.area, depth);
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
            // Along the true normal the cell lies less deep by as much, so it conducts as well to the wall.
            for patch in patches {
                patch.area *= own.shadow / own.area;
                patch.depth *= own.shadow / own.area;
            }
        }
    }
}
