//! Compartments, surfaces, advection and phase separation.

mod advection;
mod compartments;
mod faults;
mod phases;
mod surfaces;

use ndarray::{ArrayD, Dimension};
use ssb_tests::{Run, largest};
use tempfile::TempDir;

/// A ball of radius 1 with the label 1, and one of half that in it with the label 2, off the centre of their voxels.
struct Scan {
    geometry: String,
    _folder: TempDir,
}

impl Scan {
    fn new(dimensions: usize, voxel: f64) -> Self {
        let count = (2.0 / voxel) as usize + 6;
        let first = [0.26, 0.14, -0.08].map(|shift| voxel * (shift - (count - 1) as f64 / 2.0));
        let labels = ArrayD::from_shape_fn(vec![count; dimensions], |index| {
            let along =
                index.slice().iter().zip(first).map(|(&index, first)| first + voxel * index as f64);
            let radius = along.map(|x| x * x).sum::<f64>().sqrt();
            f64::from(radius < 1.0) + f64::from(radius < 0.5)
        });
        let folder = TempDir::new().unwrap();
        let path = folder.path().join("cell.npy");
        std::fs::write(&path, ssb_io::npy::encode(labels.view()).unwrap()).unwrap();
        let geometry = format!(
            "Volume(path: {path:?}, voxel: {voxel}, origin: {:?}, labels: [1, 2])",
            &first[..dimensions]
        );
        Self { geometry, _folder: folder }
    }
}

fn ball(dimensions: usize, radius: f64) -> String {
    format!("Ball(center: {:?}, radius: {radius})", vec![0; dimensions])
}

/// A probe's key, for a point with up to so many of these coordinates.
fn probes(dimensions: usize, point: [f64; 3], state: &str, every: f64) -> String {
    format!(
        r#"Probes(points: {{"it": {:?}}}, states: ["{state}"], every: {every})"#,
        &point[..dimensions]
    )
}

/// The relative error in the rate at which the first probe's last two changes grow.
fn rate_error(run: &Run, exact: f64) -> f64 {
    let columns = run.columns("probes");
    let [[.., before, now], [.., first, second, third]] = [&columns[0][..], &columns[1][..]] else {
        panic!()
    };
    (((third - second) / (second - first)).ln() / (now - before) / exact - 1.0).abs()
}

/// How far the sum of the integrals in `totals.csv` with these `weights` strays, as a share of itself.
fn drift_of_total(run: &Run, weights: &[f64]) -> f64 {
    let columns = run.columns("totals");
    let total = |row: usize| -> f64 {
        (0..).zip(weights).map(|(state, weight)| weight * columns[1 + 4 * state][row]).sum()
    };
    largest((0..columns[0].len()).map(|row| total(row) / total(0) - 1.0))
}

/// Between the first and the last of `errors`, each of which is for half the spacing of the one before.
fn order(errors: &[f64]) -> f64 {
    println!("errors {errors:?}");
    (errors[0] / errors[errors.len() - 1]).log2() / (errors.len() - 1) as f64
}
