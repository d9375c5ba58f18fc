//! How much of a cell a shape covers. All lengths here are in cells.

use super::wall::Wall;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

/// No point of a cell is this far from its centre.
pub(crate) const CELL_RADIUS: f64 = 0.87;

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

/// The same, from a quarter of the points or fewer.
pub(crate) fn rough_share(
    center: Vector,
    dimensions: usize,
    holds: impl Fn(Vector) -> bool,
) -> f64 {
    lattice_share::<32>([1, 7, 19], center, dimensions, holds)
}

fn lattice_share<const COUNT: u32>(
    strides: [u32; 3],
    center: Vector,
    dimensions: usize,
    holds: impl Fn(Vector) -> bool,
) -> f64 {
    let offset = |sample: u32| {
        let stratum = |axis: usize| {
            (f64::from(sample * strides[axis] % COUNT) + 0.5) / f64::from(COUNT) - 0.5
        };
        Vector::from_fn(|axis| if axis < dimensions { stratum(axis) } else { 0.0 })
    };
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
