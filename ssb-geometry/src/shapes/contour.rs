//! The surface of an implicit shape, by marching simplices.
//!
//! Crossings are found by bisection, so the function may jump and need not be a distance.

use rayon::prelude::*;
use ssb_core::{Grid, Point, ScalarField};

use super::surface::Surface;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

/// How closely a contour is followed.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    pub bisections: usize,
    /// How far a facet may be from the contour, in steps between samples.
    pub slack: f64,
    /// Where the field changes by more from one sample to the next, nothing is traced.
    pub jump: f64,
    /// The least thickness of the shape, if that is known. It then sets the step between samples in three dimensions.
    pub feature: Option<f64>,
}

impl Detail {
    pub const FINE: Self = Self { bisections: 12, slack: 0.2, jump: f64::INFINITY, feature: None };
}

/// The simplices that fill a square or a cube, as paths from its first corner to its last.
fn simplices(dimensions: usize) -> &'static [&'static [usize]] {
    match dimensions {
        1 => &[&[0, 1]],
        2 => &[&[0, 1, 3], &[0, 2, 3]],
        _ => &[
            &[0, 1, 3, 7],
            &[0, 1, 5, 7],
            &[0, 2, 3, 7],
            &[0, 2, 6, 7],
            &[0, 4, 5, 7],
            &[0, 4, 6, 7],
        ],
    }
}

pub(crate) fn is_negative(field: &dyn ScalarField, point: Vector) -> bool {
    let mut value = [0.0];
    field.evaluate(0.0, &[point.0], &mut value);
    value[0] < 0.0
}

/// Adds the places within `bounds` where `field` turns negative.
pub(crate) fn trace(
    field: &dyn ScalarField,
    bounds: Bounds,
    detail: Detail,
    surface: &mut Surface,
) {
    let dimensions = surface.dimensions;
    let bounds = bounds.intersection(surface.to_cells.inverse().bounds(surface.window));
    if bounds.is_empty() {
        return;
    }
    // Finer sampling costs little below three dimensions.
    let finest = (0..3).map(|axis| surface.to_cells.stretch(axis)).fold(f64::INFINITY, f64::min);
    let points_per_cell = match detail.feature {
        _ if dimensions < 3 => 4.0,
        Some(thickness) => (2.0 / (thickness * finest)).max(1.0),
        None => 1.0 + f64::from(surface.is_fine),
    };
    let steps = Vector::from_fn(|axis| {
        let cells = bounds.size()[axis] * surface.to_cells.stretch(axis);
        if axis < dimensions { (cells * points_per_cell).ceil().max(1.0) } else { 1.0 }
    });
    if steps.0.iter().product::<f64>() > 16.0 * Grid::MAX_CELLS as f64 {
        surface.has_overflowed = true;
        return;
    }
    let sampler = Sampler {
        field,
        detail,
        dimensions,
        min: bounds.min,
        step: bounds.size().over(steps),
        steps: steps.0.map(|n| n as usize),
    };
    let slack = detail.slack / points_per_cell;
    let layers: Vec<usize> = (0..sampler.steps[0]).collect();
    // Batches let a surface past the limit be refused before all of it is held.
    for batch in layers.chunks(64) {
        let layers: Vec<_> = batch.par_iter().map(|&layer| sampler.trace_layer(layer)).collect();
        layers.into_iter().flatten().for_each(|corners| surface.add(corners, slack));
        if surface.has_overflowed {
            return;
        }
    }
}

struct Sampler<'a> {
    field: &'a dyn ScalarField,
    detail: Detail,
    dimensions: usize,
    min: Vector,
    step: Vector,
    steps: [usize; 3],
}

impl Sampler<'_> {
    fn point(&self, index: [usize; 3]) -> Vector {
        self.min + Vector(index.map(|i| i as f64)).times(self.step)
    }

    fn trace_layer(&self, layer: usize) -> Vec<[Vector; 3]> {
        let [_, ny, nz] =
            std::array::from_fn(|axis| self.steps[axis] + usize::from(axis < self.dimensions));
        let points: Vec<Point> = (0..2 * ny * nz)
            .map(|n| self.point([layer + n / (ny * nz), n / nz % ny, n % nz]).0)
            .collect();
        let mut values = vec![0.0; points.len()];
        self.field.evaluate(0.0, &points, &mut values);
        let mut facets = Vec::new();
        for (j, k) in (0..self.steps[1]).flat_map(|j| (0..self.steps[2]).map(move |k| (j, k))) {
            let place = |corner: usize| {
                ((corner & 1) * ny + j + (corner >> 1 & 1)) * nz + k + (corner >> 2)
            };
            let is_inside = |corner: usize| values[place(corner)] < 0.0;
            if (1..1 << self.dimensions).all(|corner| is_inside(corner) == is_inside(0)) {
                continue;
            }
            let mut known = [[None; 8]; 8];
            let mut crossing = |inside: usize, outside: usize| {
                *known[inside][outside].get_or_insert_with(|| {
                    self.bisect(Vector(points[place(inside)]), Vector(points[place(outside)]))
                })
            };
            for simplex in simplices(self.dimensions) {
                let (inside, outside): (Vec<usize>, Vec<usize>) =
                    simplex.iter().partition(|&&corner| is_inside(corner));
                let edges = inside.iter().flat_map(|&a| outside.iter().map(move |&b| (a, b)));
                if edges
                    .clone()
                    .any(|(a, b)| values[place(b)] - values[place(a)] > self.detail.jump)
                {
                    continue;
                }
                match edges.map(|(a, b)| crossing(a, b)).collect::<Vec<_>>()[..] {
                    [a] => facets.push([a; 3]),
                    [a, b] => facets.push([a, b, b]),
                    [a, b, c] => facets.push([a, b, c]),
                    [a, b, c, d] => facets.extend([[a, b, c], [b, d, c]]),
                    _ => {}
                }
            }
        }
        facets
    }

    fn bisect(&self, mut inside: Vector, mut outside: Vector) -> Vector {
        for _ in 0..self.detail.bisections {
            let middle = inside.toward(outside, 0.5);
            *(if is_negative(self.field, middle) { &mut inside } else { &mut outside }) = middle;
        }
        inside.toward(outside, 0.5)
    }
}
