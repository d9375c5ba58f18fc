//! Sealed gaps.

use ssb_tests::*;

/// A block that a slit two cells wide cuts in two, paced on the side where `across` is negative.
fn slit(dimensions: usize, degrees: f64, gaps: &str) -> Run {
    let list = |values: [f64; 3]| format!("{:?}", &values[..dimensions]);
    let axis = if dimensions == 3 { "[0.3, 0.2, 1]" } else { "[0, 0, 1]" };
    let turned = |min, max| {
        format!(
            "Rotate(shape: Box(min: {}, max: {}), degrees: {degrees}, axis: {axis})",
            list(min),
            list(max)
        )
    };
    Run::of(&format!(
        r#"(geometry: Union([{left}, {}]), grid: (spacing: 0.25), gaps: {gaps},
            model: Builtin(name: "fenton-karma", preset: "mbr"), diffusion: {{"u": Isotropic(0.1)}},
            stimuli: [(region: {}, start: 0, duration: 1, rate: 0.5)], time: (end: 40), outputs: [Activation(threshold: 0.5)])"#,
        turned([0.25, -4.0, -1.5], [4.0, 4.0, 1.5]),
        turned([-5.0, -5.0, -5.0], [-2.5, -1.0, 5.0]),
        left = turned([-4.0, -4.0, -1.5], [-0.25, 4.0, 1.5]),
    ))
}

#[test]
fn a_wave_does_not_cross_a_sealed_slit_two_cells_wide() {
    for (dimensions, degrees) in [(2, 0.0), (2, 17.0), (2, 30.0), (2, 45.0), (3, 33.0)] {
        let fired = |run: &Run| {
            let cells = run.inside("activation");
            cells.iter().filter(|cell| !cell.value.is_nan()).count() as f64 / cells.len() as f64
        };
        assert_eq!(fired(&slit(dimensions, degrees, "Bridged")), 1.0);
        let sealed = slit(dimensions, degrees, "Sealed");
        assert!(
            (fired(&sealed) - 0.5).abs() < 0.01,
            "{dimensions}D at {degrees}: {}",
            fired(&sealed)
        );
        let (times, last) = (sealed.inside("activation"), sealed.inside("final/u"));
        // The model drifts a little at rest, but alike in every cell.
        let resting: Vec<f64> = times
            .iter()
            .zip(&last)
            .filter(|(time, _)| time.value.is_nan())
            .map(|(_, u)| u.value)
            .collect();
        let leak = largest(resting.iter().map(|u| u - resting[0]));
        assert!(leak < 1e-12, "{dimensions}D at {degrees}: {leak}");
    }
}

#[test]
fn a_sealed_wall_is_still_a_wall_without_flux() {
    // Each half has a mode of its own, and they differ across the slit.
    let run = Run::of(
        r#"(constants: {"c": "cos(0.5)", "s": "sin(0.5)"},
            geometry: Rotate(shape: Union([Box(min: [-1.025, -0.5], max: [-0.025, 0.5]), Box(min: [0.025, -0.5], max: [1.025, 0.5])]), degrees: "0.5 * 180 / pi"),
            grid: (spacing: 0.025), gaps: Sealed, model: Equations(rates: {"u": 0}), diffusion: {"u": Isotropic(1)},
            initial: {"u": "sign(c * x + s * y) * cos(pi * (abs(c * x + s * y) - 0.025))"}, time: (end: 0.05))"#,
    );
    let error = run.relative_error("final/u", |[x, y, _]| {
        let (across, pi) = (0.5f64.cos() * x + 0.5f64.sin() * y, std::f64::consts::PI);
        across.signum() * (pi * (across.abs() - 0.025)).cos() * (-pi * pi * 0.05).exp()
    });
    println!("largest error beside a sealed slit: {error:.1e}");
    assert!(error < 0.01);
}
