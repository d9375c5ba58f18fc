use std::f64::consts::PI;

use ssb_tests::{Run, largest};

use super::{Scan, ball, drift_of_total, order, probes, rate_error};

fn binding(geometry: &str, dimensions: usize, spacing: f64, rate: &str) -> Run {
    Run::of(&format!(
        r#"(geometry: {geometry}, grid: (spacing: {spacing}), model: Equations(rates: {{"u": 0}}),
            diffusion: {{"u": Isotropic(1)}}, initial: {{"u": "1 + 0.5 * x"}},
            surfaces: {{"membrane": (initial: {{"m": "2 + x"}}, diffusion: {{"m": 0.1}}, reactions: [(from: "u", to: "m", rate: "{rate}")])}},
            time: (end: 5), outputs: [{}, Totals(states: ["u", "m"], every: 0.5)])"#,
        probes(dimensions, [0.5, 0.0, 0.0], "u", 0.5)
    ))
}

/// Of the first mode, in a disc and in a ball.
const RATES: [f64; 2] = [-0.409_360_85, -0.509_529_62];

#[test]
fn binding_to_the_boundary_is_of_second_order_and_keeps_the_total() {
    for (dimensions, spacing) in [(2, 0.16), (3, 0.25)] {
        let error = |spacing: f64| {
            let run = binding(&ball(dimensions, 1.0), dimensions, spacing, "2 * u - m");
            assert!(drift_of_total(&run, &[1.0, 1.0]) < 1e-13);
            rate_error(&run, RATES[dimensions - 2])
        };
        let errors = [spacing, spacing / 2.0].map(error);
        assert!(order(&errors) > 1.6 && errors[1] < 5e-3, "{errors:?}");
    }
}

#[test]
fn a_segmented_cell_works_as_a_ball_does() {
    for (dimensions, voxel) in [(2, 0.04), (3, 0.1)] {
        let scan = Scan::new(dimensions, voxel);
        let run = binding(&scan.geometry, dimensions, voxel, "2 * u - m");
        let area = run.summary.compartments[0].size / (2.0 * PI * (dimensions - 1) as f64);
        let error = rate_error(&run, RATES[dimensions - 2]);
        println!("in {dimensions}D: {error:.1e}, with {area:.4} of the area");
        // The surface that is rounded from voxels keeps ripples, which add to its area.
        assert!(error < 0.01 && (area - 1.0).abs() < 0.02, "{error}, {area}");
    }
}

#[test]
fn fast_saturating_binding_is_limited_by_diffusion_alone() {
    let [fast, faster] = ["1e4", "1e9"]
        .map(|speed| binding(&ball(2, 1.0), 2, 0.125, &format!("{speed} * (2 * u / (1 + u) - m)")));
    assert!(drift_of_total(&faster, &[1.0, 1.0]) < 1e-12);
    let (totals, last) = (faster.columns("totals"), 10);
    assert!((2.0 * totals[2][last] / (1.0 + totals[2][last]) / totals[6][last] - 1.0).abs() < 1e-3);
    assert!(
        largest(
            fast.columns("probes")[1].iter().zip(&faster.columns("probes")[1]).map(|(a, b)| a - b)
        ) < 1e-3
    );
}

#[test]
fn a_surface_alone_has_the_eigenvalues_of_a_sphere_and_holds_no_bulk() {
    let error = |spacing: f64| {
        let run = Run::of(&format!(
            r#"(geometry: Ball(center: [0, 0, 0], radius: 1), grid: (spacing: {spacing}), time: (end: 0.2, tolerance: 1e-4),
                surfaces: {{"skin": (initial: {{"m": "x * y + z * (x + y)"}}, diffusion: {{"m": 1}})}}, outputs: [{}])"#,
            probes(3, [0.577; 3], "m", 0.05)
        ));
        assert!(
            run.cells("final/m")
                .iter()
                .all(|cell| (ssb_core::distance(cell.point, [0.0; 3]) - 1.0).abs() < 1.8 * spacing)
        );
        assert!((run.summary.volume / (4.0 * PI) - 1.0).abs() < spacing * spacing);
        rate_error(&run, -6.0)
    };
    let errors = [0.25, 0.125].map(error);
    assert!(order(&errors) > 1.6 && errors[1] < 4e-3, "{errors:?}");
}

#[test]
fn a_surface_takes_a_model_and_stimuli_of_its_own() {
    // Nagumo's front runs round a ring at (1 − 2a) / √2.
    let run = Run::on_one_thread(
        r#"(geometry: Ball(center: [0, 0], radius: 20), grid: (spacing: 0.4),
            surfaces: {"ring": (model: Equations(rates: {"u": "u * (1 - u) * (u - 0.1)"}), diffusion: {"u": 1})},
            stimuli: [(region: Ball(center: [20, 0], radius: 5), start: 0, duration: 1, rate: 1)],
            time: (end: 90), outputs: [Activation(threshold: 0.5)])"#,
    );
    let mut cells = run.cells("activation");
    cells.iter_mut().for_each(|cell| cell.point[0] = 20.0 * cell.point[1].atan2(cell.point[0]));
    let near = |arc: f64| {
        cells
            .iter()
            .min_by(|a, b| (a.point[0] - arc).abs().total_cmp(&(b.point[0] - arc).abs()))
            .unwrap()
    };
    let speed = (near(45.0).point[0] - near(25.0).point[0]) / (near(45.0).value - near(25.0).value);
    assert!((speed * 2f64.sqrt() / 0.8 - 1.0).abs() < 0.01, "{speed}");
}

#[test]
fn reactions_among_several_states_keep_each_of_their_sums() {
    let run = Run::on_one_thread(
        r#"(geometry: Annulus(center: [0, 0], inner: 0.4, outer: 1), grid: (spacing: 0.1), precision: Double,
            model: Equations(rates: {"ligand": 0}), diffusion: {"ligand": Fibers(along: 1, across: 0.2, direction: Vector([2, 1]))},
            initial: {"ligand": "1 + x"},
            surfaces: {"s": (initial: {"free": "1 + y / 2", "dimer": 0}, diffusion: {"free": 0.1}, reactions: [
                (from: ["ligand", "free", "free"], to: "dimer", rate: "3 * ligand * free^2 - 0.1 * (1 + sin(t)) * dimer"),
            ])},
            time: (end: 2), outputs: [Totals(states: ["ligand", "free", "dimer"], every: 0.5)])"#,
    );
    assert!(run.columns("totals")[9][4] > 1.0);
    assert!(
        drift_of_total(&run, &[1.0, 0.0, 1.0]) < 1e-13
            && drift_of_total(&run, &[0.0, 1.0, 2.0]) < 1e-13
    );
}

#[test]
fn sheets_that_the_grid_cannot_tell_apart_are_warned_of() {
    let warnings = |inner: f64| {
        Run::on_one_thread(&format!(
            r#"(geometry: Annulus(center: [0, 0], inner: {inner}, outer: 1), grid: (spacing: 0.1), time: (end: 0.01),
                surfaces: {{"skin": (initial: {{"m": "x"}}, diffusion: {{"m": 1}})}})"#
        ))
        .summary
        .warnings
    };
    assert_eq!(warnings(0.7), [""; 0]);
    assert!(warnings(0.92).iter().any(|warning| warning.contains("another part of it")));
}
