use std::f64::consts::FRAC_PI_2;

use ndarray::Array3;
use ssb_tests::{Run, largest};

use super::{Scan, ball, drift_of_total, order, probes, rate_error};

fn carried(geometry: &str, spacing: f64, diffusivity: f64, velocity: &str, keys: &str) -> Run {
    Run::on_one_thread(&format!(
        r#"(geometry: {geometry}, grid: (spacing: {spacing}), model: Equations(rates: {{"u": 0}}),
            diffusion: {{"u": Isotropic({diffusivity})}}, advection: {{"u": {velocity}}}, {keys})"#
    ))
}

#[test]
fn drift_in_a_sealed_ball_settles_at_second_order_and_keeps_its_total() {
    let keys = r#"initial: {"u": 1}, time: (end: 2), outputs: [Totals(every: 0.5)]"#;
    // The mean of exp(4x) is I₁(4) / 2 in a disc, and 3 (4 cosh 4 − sinh 4) / 64 in a ball.
    let each = [
        (vec![3.2, 2.4], 4.879_732_576_852_225, 0.1),
        (vec![3.2, 1.92, 1.44], 3.841_078_793_796_843, 0.25),
    ];
    for (velocity, mean, spacing) in each {
        let error = |spacing: f64| {
            let run = carried(
                &ball(velocity.len(), 1.0),
                spacing,
                1.0,
                &format!("Vector({velocity:?})"),
                keys,
            );
            assert!(drift_of_total(&run, &[1.0]) < 1e-13);
            run.relative_error("final/u", |point| {
                velocity.iter().zip(point).map(|(v, x)| v * x).sum::<f64>().exp() / mean
            })
        };
        let errors = [spacing, spacing / 2.0].map(error);
        assert!(order(&errors) > 1.6 && errors[1] < spacing * spacing / 2.0, "{errors:?}");
    }
}

#[test]
fn a_blob_goes_round_at_second_order_and_stays_positive_at_any_peclet_number() {
    let keys = r#"initial: {"u": "exp(-((x - 0.45)^2 + y^2) / 0.03)"}, time: (end: "pi / 2"), outputs: [Totals(every: "pi / 8")]"#;
    for diffusivity in [0.0, 0.002] {
        let error = |spacing: f64| {
            let run = carried(&ball(2, 1.0), spacing, diffusivity, r#"Vector(["-y", "x"])"#, keys);
            assert!(drift_of_total(&run, &[1.0]) < 1e-13);
            assert!(run.cells("final/u").iter().all(|cell| cell.value >= 0.0));
            let width = 0.03 + 4.0 * diffusivity * FRAC_PI_2;
            run.mean_error("final/u", |[x, y, _]| {
                0.03 / width * (-(x * x + (y - 0.45).powi(2)) / width).exp()
            })
        };
        let errors = [0.06, 0.03].map(error);
        assert!(order(&errors) > 1.7 && errors[1] < 1e-3, "{diffusivity}: {errors:?}");
    }
}

#[test]
fn a_sharp_edge_stays_positive_in_steps_that_cross_many_cells() {
    let keys =
        r#"initial: {"u": "x < -0.5"}, time: (end: 1, step: 0.25), outputs: [Totals(every: 0.25)]"#;
    let run = carried(&ball(2, 1.0), 0.05, 1e-6, "Vector([1, 0.3])", keys);
    assert!(drift_of_total(&run, &[1.0]) < 1e-13);
    assert!(run.cells("final/u").iter().all(|cell| cell.value >= 0.0));
}

#[test]
fn a_state_whose_equation_drains_it_turns_negative() {
    let run = Run::on_one_thread(
        r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.05, periodic: [X]), model: Equations(rates: {"u": "sin(2 * pi * x)"}),
            advection: {"u": Vector([1])}, initial: {"u": 0.1}, time: (end: 0.5))"#,
    );
    let error = run.mean_error("final/u", |[x, ..]| {
        0.1 - (std::f64::consts::TAU * x).cos() / std::f64::consts::PI
    });
    assert!(error < 6e-3, "{error}");
}

/// A channel of length 1 and width 0.4 at an angle, through which the flow has a speed of 1.
fn channel(degrees: f64, spacing: f64, diffusivity: f64, [rate, inlet]: [&str; 2]) -> Run {
    let turned = |min: [f64; 2], max: [f64; 2]| {
        format!(
            "Rotate(shape: Box(min: {min:?}, max: {max:?}), degrees: {degrees}, center: [0, 0])"
        )
    };
    let (sine, cosine) = degrees.to_radians().sin_cos();
    Run::on_one_thread(&format!(
        r#"(geometry: {}, grid: (spacing: {spacing}), model: Equations(rates: {{"u": {rate}}}), time: (end: 8),
            diffusion: {{"u": Isotropic({diffusivity})}}, advection: {{"u": Vector([{cosine}, {sine}])}},
            walls: [(condition: {inlet}, region: {}), (condition: Flux(0), region: {})],
            outputs: [WallFlux(every: 1), Totals(every: 1)])"#,
        turned([0.0, 0.0], [1.0, 0.4]),
        turned([-1.0, -1.0], [0.0, 1.0]),
        turned([1.0, -1.0], [2.0, 1.0]),
    ))
}

#[test]
fn what_flows_through_a_channel_decays_on_its_way() {
    for diffusivity in [1.0f64, 0.05, 0.0] {
        let error = |degrees: f64, spacing: f64| {
            let run = channel(degrees, spacing, diffusivity, [r#""-u""#, "Value(1)"]);
            let (sine, cosine) = degrees.to_radians().sin_cos();
            let [up, down] = [1.0, -1.0]
                .map(|sign| (1.0 + sign * (1.0 + 4.0 * diffusivity).sqrt()) / (2.0 * diffusivity));
            run.mean_error("final/u", |[x, y, _]| match cosine * x + sine * y {
                x if diffusivity == 0.0 => (-x).exp(),
                x => {
                    (up * (down * x).exp() - down * (down + up * (x - 1.0)).exp())
                        / (up - down * (down - up).exp())
                }
            })
        };
        let errors = [0.05, 0.025].map(|spacing| error(0.0, spacing));
        assert!(order(&errors) > 1.7 && errors[1] < 1e-3, "{diffusivity}: {errors:?}");
        assert!(error(30.0, 0.04) < 2e-3, "{diffusivity}");
    }
}

#[test]
fn the_walls_account_for_the_total_and_a_robin_inlet_lets_in_what_the_flow_brings() {
    for diffusivity in [0.3, 1e-3] {
        let run = channel(20.0, 0.05, diffusivity, ["0", "Robin(transfer: 1, ambient: 2)"]);
        let (flows, totals) = (run.columns("wall-flux"), run.columns("totals"));
        assert!(largest((0..9).map(|row| totals[1][row] - flows[2][row] - flows[4][row])) < 1e-12);
        assert!(
            (flows[2][1] / 0.8 - 1.0).abs() < 0.02 && (totals[2][8] / 2.0 - 1.0).abs() < 5e-3,
            "{flows:?} {totals:?}"
        );
    }
}

#[test]
fn cells_gather_at_the_rate_of_theory_in_a_segmented_ball() {
    let scan = Scan::new(3, 0.1);
    let run = Run::of(&format!(
        r#"(geometry: {}, grid: (spacing: 0.1), model: Equations(rates: {{"u": 0, "c": "u - c"}}),
            diffusion: {{"u": Isotropic(1), "c": Isotropic(1)}}, advection: {{"u": Gradient(of: "c", times: 8)}},
            initial: {{"u": "1 + 1e-3 * (x - 0.026)", "c": 1}}, time: (end: 2), outputs: [{}])"#,
        scan.geometry,
        probes(3, [0.5, 0.0, 0.0], "u", 0.5),
    ));
    let error = rate_error(&run, 1.075_820_4);
    println!("{error:.1e}");
    assert!(error < 0.02);
}

#[test]
fn a_drift_down_its_own_gradient_is_the_porous_medium_equation() {
    // Barenblatt's solution, from t = 1 to 3.
    let keys = r#"initial: {"u": "max(0, 0.1 - (x^2 + y^2) / 16)"}, time: (end: 2)"#;
    let error = |spacing: f64| {
        let run = carried(&ball(2, 2.0), spacing, 0.0, r#"Gradient(of: "u", times: -2)"#, keys);
        run.mean_error("final/u", |[x, y, _]| {
            (0.1 - (x * x + y * y) / (16.0 * 3f64.sqrt())).max(0.0) / 3f64.sqrt()
        })
    };
    let errors = [0.16, 0.08].map(error);
    assert!(order(&errors) > 1.3 && errors[1] < 1e-4, "{errors:?}");
}

#[test]
fn an_incompressible_flow_piles_nothing_up_at_an_obstacle() {
    let geometry = "Difference(from: Box(min: [0, 0], max: [2, 1]), remove: [Ball(center: [1, 0.45], radius: 0.25)])";
    let keys = r#"walls: [(condition: Value(1), region: Box(min: [-1, -1], max: [0, 2])), (condition: Flux(0), region: Box(min: [2, -1], max: [3, 2]))],
        initial: {"u": 1}, time: (end: 1), outputs: [WallFlux(every: 1)]"#;
    let run = carried(geometry, 0.05, 0.0, "Incompressible(Vector([1, 0]))", keys);
    assert!(largest(run.cells("final/u").iter().map(|cell| cell.value - 1.0)) < 1e-5);
    assert!((run.summary.measurements["wall 2 flux"] + 1.0).abs() < 1e-5);
}

#[test]
fn velocities_from_a_file_a_field_and_a_formula_agree_and_add_up() {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("flow.npy");
    let vectors =
        Array3::from_shape_fn((61, 61, 2), |(i, j, axis)| 0.05 * [i, j][axis] as f64 - 1.5);
    std::fs::write(&path, ssb_io::npy::encode(vectors.into_dyn().view()).unwrap()).unwrap();
    let last = |velocity: &str| {
        let keys =
            r#"initial: {"u": "exp(-8 * ((x - 0.2)^2 + y^2))"}, time: (end: 0.3, step: 0.02)"#;
        carried(&ball(2, 1.0), 0.1, 0.02, velocity, keys).array("final/u")
    };
    let plain = last(r#"Vector(["-(1 + t) * x", "-(1 + t) * y"])"#);
    let file =
        format!(r#"File(path: {path:?}, voxel: 0.05, origin: [-1.5, -1.5], times: "-1 - t")"#);
    let sum = r#"Sum([Gradient(of: "(x^2 + y^2) / 2", times: "-t"), Vector(["-x", "-y"])])"#;
    for (velocity, limit) in [(file.as_str(), 1e-3), (sum, 1e-9)] {
        let gap = largest((last(velocity) - &plain).into_iter().filter(|gap| !gap.is_nan()));
        assert!(gap < limit, "{velocity}: {gap}");
    }
}

#[test]
fn stiff_reactions_are_implicit_in_steps_of_a_given_length_too() {
    // With the model's own w of zero, a trial of one cell finds nothing stiff.
    for keys in ["time: (end: 1, step: 0.05)", "time: (end: 1), gaps: Sealed"] {
        let run = Run::on_one_thread(&format!(
            r#"(geometry: {}, grid: (spacing: 0.25), model: Equations(rates: {{"u": "1e6 * w * (t - u)", "w": 0}}),
                advection: {{"u": Vector([0.1, 0])}}, initial: {{"w": 1}}, {keys})"#,
            ball(2, 1.0)
        ));
        assert!(run.summary.steps < 200 && run.mean_error("final/u", |_| 1.0) < 0.02, "{keys}");
    }
}
