//! Each measurement, on fields whose answer is known.

use std::f64::consts::{PI, TAU};

use ssb_core::*;

/// A ball of radius 2 in a box of 4.8.
fn ball(dimensions: usize, spacing: f64) -> Domain {
    let cells = (4.8 / spacing) as usize;
    let grid =
        Grid::new(&vec![cells; dimensions], &vec![spacing; dimensions], &vec![-2.383; dimensions])
            .unwrap();
    Domain::new(
        grid,
        &grid.sample(|[x, y, z]| libm::erfc((x.hypot(y).hypot(z) - 2.0) / spacing) / 2.0),
    )
    .unwrap()
}

#[test]
fn a_probe_is_exact_for_a_linear_field_and_refuses_the_outside() {
    let domain = ball(3, 0.2);
    let values = domain.sample(|[x, y, z]| x + 2.0 * y - 3.0 * z);
    assert!((Probe::new(&domain, [0.31, -1.2, 0.77]).unwrap().read(&values) + 4.4).abs() < 1e-12);
    assert!(
        Probe::new(&domain, [0.0, 2.0, 0.0]).is_some()
            && Probe::new(&domain, [0.0, 2.4, 0.0]).is_none()
    );
}

#[test]
fn a_dipole_layer_has_the_potential_of_its_solid_angle() {
    let domain = ball(3, 0.05);
    let links = Links::new(&domain);
    // u falls by one across the disc at z = 0.
    let front = domain.sample(|[_, _, z]| libm::erfc(z / 0.05) / 2.0);
    let solid_angle =
        |height: f64| TAU * (1.0 - height.abs() / height.hypot(2.0)) * height.signum();
    for height in [3.0, 10.0, -4.0] {
        let found = links.lead([0.0, 0.0, height], &Diffusivity::Constant(0.7)).read(&front);
        assert!((found / (0.7 * solid_angle(height) / (4.0 * PI)) - 1.0).abs() < 2e-3, "{found}");
    }
    // From far away it is a dipole along D n, which the tensor tilts.
    let tensor = Tensor::new([[1.0, 0.0, 0.3], [0.0, 1.0, 0.0], [0.3, 0.0, 1.0]]).unwrap();
    let found = links.lead([200.0, 0.0, 0.0], &Diffusivity::Uniform(tensor)).read(&front);
    assert!((found / (0.3 / 200f64.powi(2)) - 1.0).abs() < 2e-3, "{found}");
}

/// An Archimedean spiral round the origin of its plane, which turns anticlockwise as `time` grows.
fn spiral(x: f64, y: f64, time: f64) -> f64 {
    let radius = x.hypot(y);
    0.5 + (2.0 * radius).tanh() * (y.atan2(x) + 2.0 * radius - time).cos()
}

#[test]
fn a_spirals_tip_is_found_with_its_sense() {
    let domain = ball(2, 0.05);
    for mirror in [1.0, -1.0] {
        let [now, before] = [1.0, 0.7]
            .map(|time| domain.sample(|[x, y, _]| spiral(x - 0.413, mirror * (y + 0.27), time)));
        let tips = Links::new(&domain).tips(&now, &before, 0.5);
        assert!(tips.len() == 1 && tips[0].is_anticlockwise == (mirror > 0.0), "{tips:?}");
        assert!((tips[0].point[0] - 0.413).hypot(tips[0].point[1] + 0.27) < 0.1 * 0.05);
    }
}

#[test]
fn a_scroll_ring_is_one_filament_of_the_right_length() {
    let domain = ball(3, 0.05);
    // The ring is tilted, so that it runs through faces of all three kinds.
    let in_section = |[x, y, z]: Point| [x.hypot(0.8 * y + 0.6 * z) - 1.1, 0.8 * z - 0.6 * y];
    let [now, before] = [1.0, 0.6].map(|time| {
        domain.sample(|point| spiral(in_section(point)[0], in_section(point)[1], time))
    });
    let filaments = Links::new(&domain).filaments(&now, &before, 0.5);
    assert_eq!(filaments.len(), 1);
    println!("length {:.4} of the true one", filaments[0].length / (TAU * 1.1));
    assert!((filaments[0].length / (TAU * 1.1) - 1.0).abs() < 0.01);
    assert!(
        filaments[0]
            .points
            .iter()
            .map(|&point| in_section(point))
            .all(|[a, b]| a.hypot(b) < 0.2 * 0.05)
    );
}

#[test]
fn the_dominant_frequency_of_a_pulse_train_is_its_rate_however_long_it_runs() {
    let rates = [0.0031, 0.00577, 0.0123, 0.0];
    for samples in [300, 5000] {
        let mut spectra = Spectra::new(rates.len(), 0.002..0.015, 5.0, samples).unwrap();
        for sample in 0..samples {
            spectra.sample(&rates.map(|rate| {
                50.0 * (8.0 * (TAU * rate * 5.0 * sample as f64).sin() + 3.0).tanh() - 30.0
            }));
        }
        let found = spectra.dominant();
        assert!(
            found[3].is_nan() && (0..3).all(|cell| (found[cell] / rates[cell] - 1.0).abs() < 5e-3),
            "{found:?}"
        );
    }
}
