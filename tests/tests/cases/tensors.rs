//! Diffusion by tensors and on periodic axes, against exact solutions and between the methods.

use std::f64::consts::PI;

use ssb_cli::Silent;
use ssb_tests::*;

/// In the unit ball, D = I + 3 f fᵀ with f = (cos θ, sin θ, 1)/√2 and θ = 2z. The solution
/// u = (1 − r²)³ x has no gradient at the wall, so it has no flux there whatever D is.
#[test]
fn a_manufactured_solution_with_a_rotating_tensor_is_second_order() {
    let exact = |[x, y, z]: [f64; 3]| (1.0 - x * x - y * y - z * z).powi(3) * x;
    let errors = [0.2, 0.1, 0.05].map(|h| {
        Run::of(&format!(
            r#"(geometry: Ball(center: [0, 0, 0], radius: 1), grid: (spacing: {h}), time: (end: 0.02),
                diffusion: {{"u": Fibers(along: 4, across: 1, direction: Vector(["cos(2 * z)", "sin(2 * z)", 1]))}},
                initial: {{"u": "(1 - x^2 - y^2 - z^2)^3 * x"}},
                model: Equations(
                    terms: {{
                        "q": "1 - x^2 - y^2 - z^2", "c": "cos(2 * z)", "s": "sin(2 * z)", "p": "c * x + s * y + z",
                        "laplacian": "24 * q * x * (1 - q) - 30 * q^2 * x",
                        "second": "24 * q * x * p^2 - 12 * q^2 * x - 12 * q^2 * p * c",
                        "turning": "2 * (-s * q^3 - 6 * q^2 * x * (c * y - s * x))",
                    }},
                    rates: {{"u": "-laplacian - 1.5 * (second + turning)"}},
                ))"#
        ))
        .mean_error("final/u", exact)
    });
    println!("mean errors with a rotating tensor: {errors:?}");
    assert_second_order(&errors);
}

#[test]
fn circular_fibers_are_second_order_at_a_wall_with_a_gradient_along_it() {
    let errors = [0.1, 0.05, 0.025].map(|h| {
        Run::of(&format!(
            r#"(geometry: Annulus(center: [0, 0], inner: 1, outer: 2), grid: (spacing: {h}), time: (end: 0.25),
                diffusion: {{"u": Fibers(along: 4, across: 1, direction: Vector(["-y", "x"]))}},
                initial: {{"u": "(hypot(x, y) / 5 - 0.62 - 0.32 / hypot(x, y)^4) * (x^2 - y^2)"}},
                model: Equations(
                    terms: {{"r": "hypot(x, y)"}},
                    rates: {{"u": "(12 * (r / 5 - 0.62 - 0.32 / r^4) - r) * (x^2 - y^2) / r^2"}},
                ))"#
        ))
        .mean_error("final/u", steady_annulus)
    });
    assert_second_order(&errors);
}

#[test]
fn a_wave_on_a_torus_decays_at_the_rate_of_its_tensor() {
    // The sheets' tensor has 3 along (1, 1, 0), 1 along (0, 1, 1) less its part along that, and 2 across both.
    for (diffusivity, method, rate) in [
        ("Tensor([[2, 0, 0], [0, 1, 0], [0, 0, 3]])", "", 2.0 + 4.0 + 3.0),
        ("Tensor([[2, 0, 0], [0, 1, 0], [0, 0, 3]])", "method: Paper,", 9.0),
        ("Tensor([[2, 0.5, 0], [0.5, 1, -1], [0, -1, 3]])", "", 9.0 + 2.0 + 4.0),
        (
            "Fibers(along: 3, across: 2, direction: Vector([1, 1, 0]), sheets: (normal: Vector([0, 1, 1]), across: 1))",
            "",
            12.0 + 4.5 - 1.0 / 6.0,
        ),
    ] {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0, 0, 0], max: ["2 * pi", "pi", "2 * pi"]), {method}
                grid: (spacing: ["2 * pi / 15", "pi / 9", "2 * pi / 14"], periodic: [X, Y, Z]),
                model: Equations(rates: {{"u": 0}}), diffusion: {{"u": {diffusivity}}},
                initial: {{"u": "sin(x + 2 * y - z)"}}, time: (end: 0.1, step: 0.0005))"#
        ));
        let error = run.relative_error("final/u", |[x, y, z]| {
            (x + 2.0 * y - z).sin() * (-0.1f64 * rate).exp()
        });
        assert!(error < 3e-5, "{error} for {diffusivity}");
        assert!((run.summary.volume / (4.0 * PI.powi(3)) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_plane_wave_has_one_speed_at_every_angle_to_the_grid() {
    for (name, diffusivity) in [
        ("isotropic", "Isotropic(0.1)"),
        ("fibers", r#"Fibers(along: 0.1, across: 0.025, direction: Vector(["cos(a)", "sin(a)"]))"#),
    ] {
        let speeds = [0.0f64, 30.0, 45.0].map(|degrees| {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let run = Run::of(&format!(
                r#"(constants: {{"a": "{degrees} * pi / 180"}}, grid: (spacing: 0.25), method: Flux,
                    geometry: Rotate(shape: Box(min: [0, 0], max: [30, 6]), degrees: {degrees}),
                    model: Builtin(name: "fenton-karma"), diffusion: {{"u": {diffusivity}}},
                    initial: {{"u": "erfc((x * cos(a) + y * sin(a) - 3) / 0.5) / 2"}},
                    time: (end: 60), outputs: [Activation(threshold: 0.5)])"#
            ));
            run.wave_speed([cos, sin, 0.0], |[x, y, _]| (10.0..25.0).contains(&(x * cos + y * sin)))
        });
        println!("{name}: speeds at 0, 30 and 45 degrees: {speeds:?}");
        assert!(speeds.iter().all(|a| speeds.iter().all(|b| (a / b - 1.0).abs() < 0.005)
            && (a / 0.4618 - 1.0).abs() < 0.01));
    }
}

#[test]
fn the_flux_form_and_the_balanced_kernel_agree() {
    let times = |method: &str, step: f64| {
        let run = Run::of(&format!(
            r#"(geometry: Annulus(center: [0, 0], inner: 5, outer: 10), grid: (spacing: [0.25, 0.2]), method: {method},
                model: Builtin(name: "fenton-karma"), diffusion: {{"u": Tensor([[0.1, 0], [0, 0.06]])}},
                stimuli: [(region: Ball(center: [7.5, 0], radius: 2), start: 0, duration: 1, rate: 0.5)],
                time: (end: 70, step: {step}), outputs: [Activation(threshold: 0.5)])"#
        ));
        run.inside("activation").iter().map(|cell| cell.value).collect::<Vec<f64>>()
    };
    let difference = |a: &[f64], b: &[f64]| {
        largest(a.iter().zip(b).map(|(a, b)| a - b)) / largest(a.iter().copied())
    };
    let [automatic, short] =
        [0.1, 0.025].map(|step| difference(&times("Balanced", step), &times("Flux", step)));
    println!(
        "activation times differ between the methods by {automatic:.4} at 0.1 ms, and {short:.4} at 0.025 ms"
    );
    assert!(short < 0.005 && short < automatic / 2.0);
    assert!(difference(&times("Flux", 0.1), &times("Flux, precision: Single", 0.1)) < 0.001);
}

#[test]
fn layers_conduct_by_their_harmonic_mean() {
    // A source and a sink drive a flux of 1/2 each way round a ring with a layer of D = 0.1 on one side.
    let run = Run::of(
        r#"(geometry: Box(min: [0], max: [8]), grid: (spacing: 0.1, periodic: [X]), time: (end: 150),
            model: Equations(rates: {"u": "(exp(-(x - 2)^2 / 0.09) - exp(-(x - 6)^2 / 0.09)) / (0.3 * sqrt(pi))"}),
            diffusion: {"u": Isotropic("if(abs(x - 4) < 0.5 || abs(x - 4) > 3.5, 0.1, 1)")})"#,
    );
    let u = run.array("final/u");
    // From x = 3 to 5 the resistance is 1/1 + 1/0.1. Pairs of cells are averaged to land on those.
    let drop = (u[29] + u[30] - u[49] - u[50]) / 2.0;
    assert!((drop / 5.5 - 1.0).abs() < 0.01, "{drop}");
}

#[test]
fn a_scar_is_a_wall_that_nothing_crosses_or_enters() {
    // By default the jump takes finite volumes, in which this mode has a wave number of their own.
    for (method, wave_number) in [("method: Flux", PI / 3.0), ("", 20.0 * (PI / 60.0).sin())] {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0, 0], max: [5, 1]), grid: (spacing: 0.1, periodic: [X, Y]), time: (end: 0.5, step: 0.001),
                model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic("x < 3 || abs(x - 4) < 0.9")}},
                initial: {{"u": "if(x < 3, cos(pi * x / 3), 7)"}}, {method})"#
        ));
        for Cell { point: [x, ..], value } in run.inside("final/u") {
            let (exact, limit) = if x < 3.0 {
                ((PI * x / 3.0).cos() * (-0.5 * wave_number * wave_number).exp(), 1e-4)
            } else {
                (7.0, 1e-12)
            };
            assert!((value - exact).abs() < limit, "{method}: {value} for {exact} at {x}");
        }
        assert_eq!(run.summary.warnings, [""; 0]);
    }
}

#[test]
fn a_pulse_goes_round_a_periodic_cable() {
    for method in ["Balanced", "Flux"] {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [40]), grid: (spacing: 0.2, periodic: [X]), method: {method},
                model: Builtin(name: "fenton-karma"), diffusion: {{"u": Isotropic(0.1)}}, time: (end: 50),
                stimuli: [(region: Box(min: [2], max: [6]), start: 0, duration: 1, rate: 0.5)], outputs: [Activation(threshold: 0.5)])"#
        ));
        let times = run.array("activation");
        assert!(
            (0..200).all(|cell| (times[cell] - times[(239 - cell) % 200]).abs() < 0.01),
            "{method}"
        );
    }
}

#[test]
fn what_is_no_tensor_is_refused_with_its_place() {
    let attempt = |diffusivity: &str, more: &str| {
        let case = format!(
            r#"(geometry: Box(min: [0, 0], max: [2, 1]), grid: (spacing: 0.1), time: (end: 0.01), {more}
                model: Equations(rates: {{"u": 0}}), diffusion: {{"u": {diffusivity}}})"#
        );
        Run::attempt(&case, &Silent).map_err(|error| error.to_string())
    };
    for (diffusivity, more, words) in [
        (r#"Tensor([[1, "x"], ["x", 1]])"#, "", "not positive semidefinite at (1.05, "),
        ("Tensor([[1, 0.2], [0.1, 1]])", "", "not symmetric"),
        ("Tensor([[1, 0, 0], [0, 1, 0], [0, 0, 1]])", "", "3 rows"),
        (r#"Isotropic("1 - x")"#, "", "is -0.05 at (1.05, "),
        ("Fibers(along: 1, across: 1, direction: Vector([0, 0]))", "", "direction is zero"),
        (r#"Isotropic("1 + x")"#, "method: Balanced,", "choose `Flux`"),
    ] {
        let error = attempt(diffusivity, more).err().unwrap();
        assert!(error.contains(words) && error.contains("case.ron:2:"), "{error}");
    }
    // This is negative only outside the wall.
    attempt(r#"Isotropic("x * (2 - x)")"#, "").unwrap();
    let half_aimless =
        attempt(r#"Fibers(along: 2, across: 1, direction: Vector(["x < 1", 0]))"#, "").unwrap();
    assert!(half_aimless.summary.warnings[0].contains("no direction"));
}
