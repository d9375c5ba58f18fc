//! Shapes on grids, against exact answers.

mod fibers;
mod masks;
mod meshes;
mod phi;
mod survey;

use ssb_core::{Point, Threads};
use ssb_geometry::*;

const GAUSSIAN: Option<Smoothing> = Some(Smoothing::Gaussian { cells: 1.0 });

fn sample(shape: &Shape, spacing: &[f64], smoothing: Option<Smoothing>) -> Geometry {
    let mut sampling = Sampling::new(spacing);
    sampling.smoothing = smoothing;
    Geometry::new(shape, &sampling, &Threads::new(2).unwrap()).unwrap()
}

fn build(shape: &Shape, spacing: f64) -> Geometry {
    sample(shape, &vec![spacing; shape.dimensions()], None)
}

/// The largest difference from the profile of an exact signed distance, given in cells.
fn profile_error(geometry: &Geometry, distance: impl Fn(Point) -> f64) -> f64 {
    let exact = geometry.grid().sample(|point| libm::erfc(distance(point)) / 2.0);
    (geometry.phi() - exact).iter().fold(0.0, |largest, error| error.abs().max(largest))
}

fn box_distance(point: Point, half: &[f64]) -> f64 {
    let gaps: Vec<f64> = half.iter().zip(point).map(|(half, x)| x.abs() - half).collect();
    let outside = gaps.iter().map(|gap| gap.max(0.0).powi(2)).sum::<f64>().sqrt();
    outside + gaps.into_iter().fold(f64::MIN, f64::max).min(0.0)
}

fn radius([x, y, z]: Point) -> f64 {
    x.hypot(y).hypot(z)
}

fn cuboid_mesh(min: Point, max: Point) -> Vec<Triangle> {
    let corner = |index: usize| {
        [0, 1, 2].map(|axis| if index >> axis & 1 == 0 { min[axis] } else { max[axis] })
    };
    let faces =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    faces
        .into_iter()
        .flat_map(|[a, b, c, d]| [[a, b, c].map(corner), [a, c, d].map(corner)])
        .collect()
}

fn mesh(triangles: &[Triangle]) -> Shape {
    Shape::mesh(Mesh::new(triangles).unwrap())
}

/// A ball of radius one, from the pole at +z down to `descent` of the way to the other.
fn globe(cuts: u32, descent: f64) -> Vec<Triangle> {
    let corner = |i: u32, j: u32| {
        let around = std::f64::consts::TAU * f64::from(i % (2 * cuts)) / f64::from(2 * cuts);
        let share = descent * f64::from(j) / f64::from(cuts);
        let (sin, cos) =
            if share < 1.0 { (std::f64::consts::PI * share).sin_cos() } else { (0.0, -1.0) };
        [sin * around.cos(), sin * around.sin(), cos]
    };
    let quads = (0..2 * cuts)
        .flat_map(|i| (0..cuts).map(move |j| [(i, j), (i, j + 1), (i + 1, j + 1), (i + 1, j)]));
    quads
        .flat_map(|[a, b, c, d]| {
            [[a, b, c], [a, c, d]].map(|corners| corners.map(|(i, j)| corner(i, j)))
        })
        .collect()
}

fn centroid(geometry: &Geometry) -> Point {
    let phi = geometry.phi();
    [0, 1, 2].map(|axis| (phi * geometry.grid().sample(|point| point[axis])).sum() / phi.sum())
}
