//! A fiber direction for each active cell.
//!
//! f and −f are one fiber, so what is averaged is f fᵀ, and the direction is its principal axis.

use rayon::prelude::*;
use ssb_core::{Domain, Point};

use crate::euclid::vector::Vector;
use crate::fields::readings::Readings;
use crate::phase::geometry::Geometry;
use crate::phase::neighbours::Neighbours;

/// Cells with less φ take their direction from those further in.
const MEASURED: f64 = 0.3;
/// Four corners of a cube, in cells, whose mean is exact for a linear field.
const SAMPLES: [Point; 4] =
    [[0.25, 0.25, 0.25], [0.25, -0.25, -0.25], [-0.25, 0.25, -0.25], [-0.25, -0.25, 0.25]];

/// A weighted sum of f fᵀ: xx, yy, zz, yz, xz, xy.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scatter([f64; 6]);

impl Scatter {
    pub fn add(&mut self, direction: Vector, weight: f64) {
        if let Some(Vector([x, y, z])) = direction.unit().filter(|unit| unit.length().is_finite()) {
            let products = [x * x, y * y, z * z, y * z, x * z, x * y];
            self.0.iter_mut().zip(products).for_each(|(sum, product)| *sum += weight * product);
        }
    }

    pub fn mean(self) -> Option<[f32; 6]> {
        let trace: f64 = self.0[..3].iter().sum();
        (trace > 0.0).then(|| self.0.map(|sum| (sum / trace) as f32))
    }
}

/// By repeated squaring, which leaves every column along the axis.
fn principal_axis(mean: [f32; 6]) -> Point {
    let [xx, yy, zz, yz, xz, xy] = mean.map(f64::from);
    let mut columns = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].map(Vector);
    for _ in 0..8 {
        let squared = columns.map(|column| Vector(columns.map(|row| row.dot(column))));
        let trace: f64 = (0..3).map(|axis| squared[axis][axis]).sum();
        columns = squared.map(|column| column * (1.0 / trace));
    }
    let longest = columns.into_iter().max_by(|a, b| a.dot(*a).total_cmp(&b.dot(*b)));
    longest.and_then(Vector::unit).unwrap_or_default().0
}

/// Carries `means` out by `layers` of cells. The direction is zero where that does not reach.
pub(crate) fn directions(
    cells: &Neighbours,
    mut means: Vec<Option<[f32; 6]>>,
    layers: usize,
) -> Vec<Point> {
    cells.extend(&mut means, layers);
    means.into_par_iter().map(|mean| mean.map_or([0.0; 3], principal_axis)).collect()
}

impl Geometry {
    /// The mean direction of `vectors` in each active cell, carried out into the fringe.
    /// It is a unit vector, or zero where there are none nearby.
    pub fn fibers(&self, vectors: &Readings, domain: &Domain) -> Vec<Point> {
        let (cells, spacing) = (Neighbours::new(domain), self.wall.spacing());
        let dimensions = self.grid().dimensions();
        let flat = |point: Point| {
            Vector::from_fn(|axis| if axis < dimensions { point[axis] } else { 0.0 })
        };
        let slack = 2.0 * self.grid().largest_spacing();
        let mean = |(&offset, &phi): (&u32, &f64)| {
            let mut scatter = Scatter::default();
            for sample in SAMPLES.into_iter().filter(|_| phi >= MEASURED) {
                let point = (self.cell_center(offset as usize) + flat(sample)).times(spacing);
                for (row, weight) in vectors.rows_at(point, Some(slack)) {
                    scatter.add(
                        flat([0, 1, 2].map(|axis| row.get(axis).map_or(0.0, |&x| x.into()))),
                        weight,
                    );
                }
            }
            scatter.mean()
        };
        // Steps along the axes reach a corner of the fringe late.
        let layers = (2.0 * self.smoothing().fringe()) as usize + 2;
        self.threads.run(|| {
            directions(
                &cells,
                cells.offsets.par_iter().zip(domain.phi()).map(mean).collect(),
                layers,
            )
        })
    }
}
