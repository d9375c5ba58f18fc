//! Arrival times without steps, against exact ones and against runs in time.

use ssb_tests::*;

fn arrivals(geometry: &str, spacing: f64, speeds: &str, stimuli: &str) -> Run {
    Run::of(&format!(
        r#"(geometry: {geometry}, grid: (spacing: {spacing}), solve: Eikonal, diffusion: {{"V": {speeds}}}, stimuli: [{stimuli}])"#
    ))
}

/// The mean error, as a share of the mean time.
fn error(run: &Run, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    run.mean_error("activation", exact) / run.mean_error("activation", |_| 0.0)
}

#[test]
fn oblique_fibers_converge_in_two_and_three_dimensions() {
    let source = "Implicit(inside: \"hypot(ALONG / 3, sqrt(abs(x^2 + y^2 + z^2 - ALONG^2))) - 1\", min: LOW, max: HIGH)";
    for (low, high, fiber, spacings) in [
        ("[-10, -10]", "[10, 10]", &[0.8, 0.6][..], &[0.4, 0.2, 0.1][..]),
        ("[-6, -6, -6]", "[6, 6, 6]", &[0.48, 0.64, -0.6], &[0.5, 0.25]),
    ] {
        let along: Vec<_> =
            fiber.iter().zip(["x", "y", "z"]).map(|(f, x)| format!("{f} * {x}")).collect();
        let source = source.replace("ALONG", &format!("({})", along.join(" + ")));
        let exact = |point: [f64; 3]| {
            let along: f64 = fiber.iter().zip(point).map(|(f, x)| f * x).sum();
            let across = (point.iter().map(|x| x * x).sum::<f64>() - along * along).abs().sqrt();
            ((along / 0.6).hypot(across / 0.2) - 5.0).max(0.0)
        };
        let run = |&spacing: &f64| {
            arrivals(
                &format!("Box(min: {low}, max: {high})"),
                spacing,
                &format!(
                    "Fibers(along: Speed(0.6), across: Speed(0.2), direction: Vector({fiber:?}))"
                ),
                &format!(
                    "(region: {}, start: 0)",
                    source.replace("LOW", low).replace("HIGH", high)
                ),
            )
        };
        let errors: Vec<f64> = spacings.iter().map(|own| error(&run(own), exact)).collect();
        println!("{errors:?}");
        assert!(errors[1] < 0.015 && errors.windows(2).all(|pair| pair[0] > 1.7 * pair[1]));
    }
}

#[test]
fn a_wave_goes_round_a_hole_by_the_shortest_way() {
    let exact = |[x, y, _]: [f64; 3]| {
        let radius = x.hypot(y).max(3.0);
        let arc = y.atan2(x).abs() - (3.0f64 / 4.5).acos() - (3.0 / radius).acos();
        let tangents = 11.25f64.sqrt() + (radius * radius - 9.0).sqrt();
        let path = if arc < 0.0 { (x - 4.5).hypot(y) } else { tangents + 3.0 * arc };
        1.0 + (path - 0.7).max(0.0) / 0.5
    };
    for wall in ["", ", smoothing: Sharp"] {
        let run = arrivals(
            &format!("Annulus(center: [0, 0], inner: 3, outer: 6){wall}"),
            0.1,
            "Isotropic(Speed(0.5))",
            "(region: Ball(center: [4.5, 0], radius: 0.7), start: 1)",
        );
        println!("{wall}: {}", error(&run, exact));
        assert!(error(&run, exact) < 0.01);
    }
}

#[test]
fn each_stimulus_has_its_own_start_and_a_scar_stops_the_wave() {
    let run = arrivals(
        "Box(min: [0, 0], max: [30, 2])",
        0.1,
        r#"Isotropic(Speed("if(x < 10, 0.5, 0.25) * (abs(x - 27) > 0.5)"))"#,
        "(region: Box(min: [-1, -1], max: [1, 3]), start: 2), (region: Box(min: [24, -1], max: [25, 3]), start: 30)",
    );
    let (reached, beyond): (Vec<Cell>, Vec<Cell>) =
        run.inside("activation").into_iter().partition(|cell| cell.point[0] < 26.5);
    let errors = reached.iter().map(|&Cell { point: [x, ..], value }| {
        let first = 2.0 + 2.0 * (x - 1.0).max(0.0) + 2.0 * (x - 10.0).max(0.0);
        value - first.min(30.0 + 4.0 * ((x - 24.5).abs() - 0.5).max(0.0))
    });
    assert!(largest(errors) < 0.3);
    assert!(beyond.iter().all(|cell| cell.value.is_nan()));
    assert!(run.summary.warnings.iter().any(|own| own.contains("reached only")));
}

#[test]
fn arrival_times_drive_cells_on_a_grid_that_could_carry_no_wave() {
    let (sheet, source) =
        ("Box(min: [0, 0], max: [30, 20])", "(region: Ball(center: [0, 0], radius: 3), start: 2)");
    let speeds = "Fibers(along: Speed(0.6), across: Speed(0.25), direction: Vector([2, 1]))";
    let driven = Run::of(&format!(
        r#"(geometry: {sheet}, grid: (spacing: 1), model: Builtin(name: "ten-tusscher-2006"), diffusion: {{"V": {speeds}}},
            fields: {{"arrival": Eikonal(stimuli: [{source}])}}, stimuli: [(region: Everywhere, start: "arrival")],
            time: (end: 80), outputs: [Activation(threshold: -20)])"#
    ));
    let times = arrivals(sheet, 1.0, speeds, source).inside("activation");
    let lags = driven.inside("activation").into_iter().zip(times).map(|(a, b)| a.value - b.value);
    assert!(largest(lags) < 2.0 && driven.summary.warnings.is_empty());
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn human_ventricles_activate_as_they_do_with_thickened_fronts() {
    let case = format!(
        r#"geometry: Mesh(path: {:?}), grid: (spacing: 1), fronts: Thickened, precision: Single,
            model: Builtin(name: "ten-tusscher-2006"), stimuli: [(region: Endocardium(), start: 0)],
            diffusion: {{"V": Fibers(along: Speed(0.6), across: Speed(0.22), direction: Rule())}},
            time: (end: 90), outputs: [Activation(threshold: -20)]"#,
        test_data("meshes/derived/human_biv_mean.stl")
    );
    let [marched, stepped] = ["solve: Eikonal", ""].map(|key| Run::of(&format!("({case}, {key})")));
    let pairs = marched.inside("activation").into_iter().zip(stepped.inside("activation"));
    let sums =
        pairs.fold([0.0; 2], |[gap, all], (a, b)| [gap + (a.value - b.value).abs(), all + b.value]);
    println!("{:.4} apart, in {:.2} s", sums[0] / sums[1], marched.summary.seconds.solve);
    assert!(sums[0] < 0.06 * sums[1]);
}
