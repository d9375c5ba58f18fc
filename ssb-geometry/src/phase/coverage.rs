//! How much of a cell a shape covers. All lengths here are in cells.

use super::wall::Wall;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

/// No point of a cell is this far from its centre.
pub(crate) const CELL_RADIUS: f64 = 0.87;

/// The tolerance of a [`flat_share`].
const FLAT: f64 = 0.2;

/// The share of a cell in which `holds`.
///
/// The points form a rank-one lattice: each has a stratum of its own on every axis, so a wall along
/// the grid is placed as finely as there are points.
pub(crate) fn share(center: Vector, dimensions: usize, holds: impl Fn(Vector) -> bool) -> f64 {
    if dimensions == 3 {
        lattice_share::<128>([1, 19, 47], center, 3, holds)
    } else {
        lattice_share::<610>([1, 377, 0], center, dimensions, holds)
    }
}

/// One side of a plane near the centre of a cell.
pub(crate) struct HalfSpace {
    normal: Vector,
    height: f64,
    is_below: bool,
}

impl HalfSpace {
    /// `step` leads from the centre.
    pub fn contains(&self, step: Vector) -> bool {
        (self.normal.dot(step) < self.height) == self.is_below
    }
}

/// What the wall does within a cell.
pub(crate) enum Flatness {
    /// It stays out. This says whether the cell is inside.
    Clear(bool),
    Plane(HalfSpace),
    Curved,
}

/// The share of a cube that is inside, if the wall is about flat within it. That needs far fewer tests of
/// a side than [`share`] does.
pub(crate) fn flat_share(wall: &Wall, center: Vector) -> Option<f64> {
    if wall.dimensions() < 3 || wall.lattice().is_periodic() {
        return None;
    }
    match flatness(wall, center, FLAT) {
        Flatness::Clear(is_inside) => Some(f64::from(is_inside)),
        Flatness::Plane(plane) => Some(share(center, 3, |point| plane.contains(point - center))),
        Flatness::Curved => None,
    }
}

/// Facets whose planes are within `tolerance` of each other count as one plane, which is their mean.
pub(crate) fn flatness(wall: &Wall, center: Vector, tolerance: f64) -> Flatness {
    let half = Vector([0.499; 3]);
    let cell = Bounds { min: center - half, max: center + half };
    if wall.has_rim(&cell) {
        return Flatness::Curved;
    }
    // The first facet's plane, and the sum of all. A plane is its normal and its height over the centre.
    let (mut first, mut sum, mut count) = (None, (Vector::default(), 0.0), 0.0);
    let is_flat = wall.all_facets(&cell, |facet| {
        let is_near = (facet.nearest(center) - center).length() < CELL_RADIUS;
        let Some(normal) = facet.normal(wall.dimensions()).filter(|_| is_near) else { return true };
        let (reference, level) = *first.get_or_insert((normal, normal.dot(facet.0[0] - center)));
        let normal = normal * normal.dot(reference).signum();
        let height = normal.dot(facet.0[0] - center);
        (sum, count) = ((sum.0 + normal, sum.1 + height), count + 1.0);
        (height - level).abs() + 0.5 * (normal - reference).length() < tolerance
    });
    if count == 0.0 {
        return Flatness::Clear(wall.side(center, 0.499));
    }
    let (normal, height) = (sum.0 * (1.0 / count), sum.1 / count);
    let is_inside = |lift: f64| wall.contains(center + normal * (height + lift) + wall.askew());
    // A sheet or a crack has the same on both sides.
    match is_flat.then(|| [-tolerance, tolerance].map(is_inside)) {
        Some([is_below, above]) if is_below != above => {
            Flatness::Plane(HalfSpace { normal, height, is_below })
        }
        _ => Flatness::Curved,
    }
}

/// The same as [`share`], from a quarter of the points or fewer.
pub(crate) fn rough_share(
    center: Vector,
    dimensions: usize,
    holds: impl Fn(Vector) -> bool,
) -> f64 {
    lattice_share::<32>([1, 7, 19], center, dimensions, holds)
}

/// One of `count` points of a rank-one lattice, from the centre of a cell.
#[inline]
pub(crate) fn lattice_point(
    sample: u32,
    count: u32,
    strides: [u32; 3],
    dimensions: usize,
) -> Vector {
    let stratum =
        |axis: usize| (f64::from(sample * strides[axis] % count) + 0.5) / f64::from(count) - 0.5;
    Vector::from_fn(|axis| if axis < dimensions { stratum(axis) } else { 0.0 })
}

fn lattice_share<const COUNT: u32>(
    strides: [u32; 3],
    center: Vector,
    dimensions: usize,
    holds: impl Fn(Vector) -> bool,
) -> f64 {
    let offset = |sample: u32| lattice_point(sample, COUNT, strides, dimensions);
    (0..COUNT).filter(|&sample| holds(center + offset(sample))).count() as f64 / f64::from(COUNT)
}

/// The share of a cell that is in `region`, where a point outside `domain` counts as the nearest
/// point inside. An active cell lies within `fringe` of the domain.
pub(crate) fn region_share(
    domain: Option<&Wall>,
    region: &Wall,
    center: Vector,
    fringe: f64,
) -> f64 {
    let is_clear_of_region = |reach: f64| region.nearest(center, reach).is_none();
    if is_clear_of_region(fringe + 2.0 * CELL_RADIUS) {
        return f64::from(region.contains(center));
    }
    let dimensions = region.dimensions();
    let depth = domain.map_or(f64::INFINITY, |domain| domain.distance(center, CELL_RADIUS * 1.01));
    let Some(domain) = domain.filter(|domain| depth <= CELL_RADIUS || !domain.contains(center))
    else {
        return if is_clear_of_region(CELL_RADIUS) {
            f64::from(region.contains(center))
        } else {
            share(center, dimensions, |point| region.contains(point))
        };
    };
    let is_member = |point: Vector| region.contains(domain.nearest_inside(point));
    // Finding the nearest point inside is dear, so the corners go first. Only where the cell holds
    // some of the inside can a region that passes between them be lost.
    let half = Vector::from_fn(|axis| if axis < dimensions { 0.5 } else { 0.0 });
    let corners = Bounds { min: center - half, max: center + half }.corners();
    let at_center = is_member(center);
    let may_hide_region = !at_center && depth <= CELL_RADIUS && !is_clear_of_region(CELL_RADIUS);
    if !may_hide_region
        && corners[..1 << dimensions].iter().all(|&corner| is_member(corner) == at_center)
    {
        return f64::from(at_center);
    }
    share(center, dimensions, is_member)
}
