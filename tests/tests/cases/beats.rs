//! Maps for each beat, against a single cell and against exact answers.

use ssb_cli::{CellOptions, Silent};
use ssb_tests::*;

#[test]
fn every_beat_of_a_travelling_sine_has_its_exact_times_and_speed() {
    // u = −cos(t − k·x), so it rises through 0 at π/2 and is down by 75% at 5π/3.
    let run = Run::of(
        r#"(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: 0.1), diffusion: {}, time: (end: 25, step: 0.01),
            model: Equations(rates: {"u": "sin(t - 1 - 0.3 * x - 0.4 * y) * (t > 1 + 0.3 * x + 0.4 * y)"}), initial: {"u": -1},
            outputs: [Beats(threshold: 0, percent: 75), Velocity])"#,
    );
    let pi = std::f64::consts::PI;
    assert_eq!(run.summary.measurements["beats"], 4.0);
    for beat in [1, 3] {
        let phase = |[x, y, _]: [f64; 3]| 1.0 + 0.3 * x + 0.4 * y + 2.0 * pi * f64::from(beat - 1);
        let error = |map: &str, exact: &dyn Fn([f64; 3]) -> f64| {
            run.relative_error(&format!("beats/000{beat}-{map}"), exact)
        };
        assert!(error("activation", &|point| phase(point) + pi / 2.0) < 1e-4);
        assert!(error("repolarization", &|point| phase(point) + 5.0 * pi / 3.0) < 1e-4);
        assert!(error("apd", &|_| 7.0 * pi / 6.0) < 1e-4 && error("velocity", &|_| 2.0) < 1e-3);
    }
}

#[test]
fn an_oblique_plane_wave_has_the_speed_of_the_bistable_front() {
    let run = Run::of(
        r#"(geometry: Rotate(shape: Box(min: [0, 0], max: [40, 6]), degrees: 30), grid: (spacing: 0.3), time: (end: 80, step: 0.05),
            model: Equations(rates: {"u": "u * (1 - u) * (u - 0.2)"}), diffusion: {"u": Isotropic(1)},
            initial: {"u": "1 / (1 + exp((x * cos(pi / 6) + y / 2 - 8) / sqrt(2)))"}, outputs: [Activation(threshold: 0.5), Velocity])"#,
    );
    let error = run.summary.measurements["median velocity"] / (0.6 / 2f64.sqrt()) - 1.0;
    println!("error in the speed: {error:.1e}");
    assert!(error.abs() < 1e-3);
}

#[test]
fn tissue_that_is_paced_all_over_has_the_single_cells_apd() {
    let mut options = CellOptions::default();
    (options.beats, options.period, options.rate) = (Some(2), Some(600.0), Some(60.0));
    let cell: serde_json::Value = serde_json::from_str(
        &ssb_cli::cell("ten-tusscher-2006", &options, &Silent).unwrap().to_json(),
    )
    .unwrap();
    let run = Run::of(
        r#"(geometry: Box(min: [0], max: [2]), grid: (spacing: 0.2), model: Builtin(name: "ten-tusscher-2006"), diffusion: {"V": Isotropic(0.1)},
            stimuli: [(region: Box(min: [0], max: [2]), start: 0, period: 600, duration: 1, rate: 60)],
            time: (end: 1200), outputs: [Beats(threshold: -20)])"#,
    );
    for (beat, key) in [(1, "apd90"), (2, "last_apd90")] {
        let (found, single) = (
            run.summary.measurements[&format!("beat {beat}: mean APD")],
            cell[key].as_f64().unwrap(),
        );
        println!("APD90 {found:.2} in tissue, {single:.2} in one cell");
        assert!((found / single - 1.0).abs() < 2e-3);
    }
}
