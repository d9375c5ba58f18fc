//! How a flat piece of surface lies among the centres of the cells.

use ssb_core::Grid;

use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// The part of a surface in the box between the centres of 2, 4 or 8 cells.
pub(super) struct Element {
    /// The index of the lowest of those cells.
    pub first: [isize; 3],
    /// For each, the integral over the part of its weight in linear interpolation. Bit 0 steps up x, and so on.
    pub weights: [f64; 8],
}

impl Element {
    /// From the centre of the cell at a corner to the centroid of the part.
    pub fn step_from(&self, corner: usize, grid: &Grid) -> Vector {
        let area: f64 = self.weights.iter().sum();
        Vector::from_fn(|axis| {
            let upper: f64 =
                (0..8).filter(|at| at >> axis & 1 == 1).map(|at| self.weights[at]).sum();
            grid.spacing()
                .get(axis)
                .map_or(0.0, |spacing| spacing * (upper / area - (corner >> axis & 1) as f64))
        })
    }
}

/// A point, a segment or a convex polygon, as facets.
fn facets(corners: &[Vector]) -> impl Iterator<Item = Facet> + '_ {
    let last = corners.len().saturating_sub(1);
    let count = if corners.is_empty() { 0 } else { last.max(2) - 1 };
    (1..=count).map(move |next| Facet([0, next, next + 1].map(|at| corners[at.min(last)])))
}

/// Points that integrate a quadratic over a facet exactly, each with its share of the size.
fn samples(facet @ Facet([a, b, c]): Facet, dimensions: usize) -> [(Vector, f64); 3] {
    const GAUSS: f64 = 0.211_324_865_405_187_1;
    match dimensions {
        3 => [[a, b], [b, c], [c, a]].map(|[from, to]| (from.toward(to, 0.5), facet.area() / 3.0)),
        _ => [(GAUSS, 0.5), (1.0 - GAUSS, 0.5), (0.0, 0.0)]
            .map(|(share, weight)| (a.toward(b, share), weight * (b - a).length())),
    }
}

/// Adds a polygon with these `corners` to the `elements`, as having this `area`.
pub(super) fn spread(corners: &[Vector], area: f64, grid: &Grid, elements: &mut Vec<Element>) {
    let dimensions = grid.dimensions();
    let places: Vec<Vector> =
        corners.iter().map(|corner| Vector(grid.place_of(corner.0))).collect();
    let first_of = |place: Vector| place.0.map(|index| index.floor() as isize);
    let mut points = Vec::new();
    for facet in facets(&places) {
        let Bounds { min, max } = facet.bounds();
        let [low, high] = [min, max].map(first_of);
        let [x, y, z] = [0, 1, 2].map(|axis| low[axis]..=high[axis]);
        for [i, j] in x.flat_map(|i| y.clone().map(move |j| [i, j])) {
            for first in z.clone().map(|k| [i, j, k]) {
                let min = Vector(first.map(|index| index as f64));
                let part = facet.clipped(&Bounds { min, max: min + Vector([1.0; 3]) }, dimensions);
                let each = facets(&part).flat_map(|part| samples(part, dimensions));
                points.extend(
                    each.filter(|(_, size)| *size > 0.0).map(|(point, size)| (first, point, size)),
                );
            }
        }
    }
    // In one dimension it is a point, and the shadow of a voxel's face may be one.
    if points.is_empty() {
        points.extend(places.first().map(|&place| (first_of(place), place, 1.0)));
    }
    let whole: f64 = points.iter().map(|(_, _, size)| size).sum();
    for (first, point, size) in points {
        let place =
            elements.iter().position(|element| element.first == first).unwrap_or_else(|| {
                elements.push(Element { first, weights: [0.0; 8] });
                elements.len() - 1
            });
        for (corner, weight) in elements[place].weights.iter_mut().enumerate().take(1 << dimensions)
        {
            let along = |axis: usize| {
                let share = (point[axis] - first[axis] as f64).clamp(0.0, 1.0);
                if corner >> axis & 1 == 1 { share } else { 1.0 - share }
            };
            *weight += area * size / whole * (0..dimensions).map(along).product::<f64>();
        }
    }
}
