//! Thin structure on cut cells, against cables and exact solutions.

use ssb_cli::Silent;
use ssb_tests::*;

const PLAIN: &str = "Isotropic(0.1)";

fn direction(degrees: f64) -> [f64; 3] {
    [degrees.to_radians().cos(), degrees.to_radians().sin(), 0.0]
}

/// A wave from the origin, on cells of 0.1.
fn wave(geometry: &str, diffusion: &str, dimensions: usize, rest: &str) -> Run {
    Run::of(&format!(
        r#"(geometry: {geometry}, grid: (spacing: 0.1), model: Builtin(name: "mitchell-schaeffer"), diffusion: {{"v": {diffusion}}},
            stimuli: [(region: Ball(center: {:?}, radius: 2), start: 0, duration: 1, rate: 0.5)],
            time: (end: 30), outputs: [Activation(threshold: 0.5)], {rest})"#,
        vec![0; dimensions]
    ))
}

/// Over that of a resolved cable with D = 0.1, less one.
fn speed_error(run: &Run, along: [f64; 3]) -> f64 {
    let distance = |point: [f64; 3]| (0..3).map(|axis| point[axis] * along[axis]).sum::<f64>();
    let mut cells = run.inside("activation");
    cells.retain(|cell| cell.value.is_finite() && (3.5..7.0).contains(&distance(cell.point)));
    let has_fired = |point: [f64; 3]| cells.iter().any(|cell| cell.point == point);
    let cable = wave("Box(min: [0], max: [8])", PLAIN, 1, "");
    run.wave_speed(along, has_fired)
        / cable.wave_speed([1.0, 0.0, 0.0], |[x, ..]| (3.5..7.0).contains(&x))
        - 1.0
}

#[test]
fn a_strand_one_cell_thick_keeps_its_area_and_its_speed_at_any_angle() {
    for degrees in [0.0, 8.0, 27.0, 45.0] {
        let (strand, along) = (
            format!("Rotate(shape: Box(min: [0, -0.05], max: [8, 0.05]), degrees: {degrees})"),
            direction(degrees),
        );
        let fibers =
            format!("Fibers(along: 0.1, across: 0.013, direction: Vector({:?}))", &along[..2]);
        for diffusion in [PLAIN, &fibers] {
            let run = wave(&strand, diffusion, 2, "smoothing: Sharp");
            let errors = [speed_error(&run, along), run.summary.volume / 0.8 - 1.0];
            assert!(
                largest(errors) < 0.01 && run.summary.warnings.is_empty(),
                "{degrees}°, {diffusion}: {errors:?}"
            );
        }
    }
}

#[test]
fn so_do_a_rod_and_a_plate_in_three_dimensions() {
    let along = [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0];
    let rod =
        format!("Cylinder(from: [0, 0, 0], to: {:?}, radius: 0.05)", along.map(|own| 8.0 * own));
    let plate = "Rotate(shape: Rotate(shape: Box(min: [0, -0.4, -0.05], max: [8, 0.4, 0.05]), degrees: 35, axis: [1, 0, 0]), degrees: 20)";
    for (shape, along, volume) in
        [(&rod[..], along, 0.02 * std::f64::consts::PI), (plate, direction(20.0), 0.64)]
    {
        let fibers = format!("Fibers(along: 0.1, across: 0.013, direction: Vector({along:?}))");
        for diffusion in [PLAIN, &fibers] {
            let run = wave(shape, diffusion, 3, "smoothing: Sharp");
            let errors = [speed_error(&run, along), run.summary.volume / volume - 1.0];
            assert!(largest(errors) < 0.02, "{shape}, {diffusion}: {errors:?}");
        }
    }
}

#[test]
fn a_mode_decays_at_its_true_rate_on_a_shell_one_cell_thick() {
    let run = Run::of(
        r#"(geometry: Annulus(center: [0, 0, 0], inner: 0.95, outer: 1.05), grid: (spacing: 0.1), smoothing: Sharp,
            model: Equations(rates: {"u": 0}), diffusion: {"u": Isotropic(1)}, initial: {"u": "z / sqrt(x^2 + y^2 + z^2)"}, time: (end: 0.5))"#,
    );
    let mode =
        |cell: &Cell| cell.point[2] / cell.point.iter().map(|own| own * own).sum::<f64>().sqrt();
    let cells = run.inside("final/u");
    let amplitude = cells.iter().map(|cell| cell.value * mode(cell)).sum::<f64>()
        / cells.iter().map(|cell| mode(cell).powi(2)).sum::<f64>();
    // Its rate is 2 / r².
    let error = (amplitude.ln() + 1.0).abs();
    let volume = 4.0 / 3.0 * std::f64::consts::PI * (1.05f64.powi(3) - 0.95f64.powi(3));
    assert!(
        error < 0.02 && (run.summary.volume / volume - 1.0).abs() < 0.005,
        "{error}, {}",
        run.summary.volume
    );
}

#[test]
fn a_tilted_strand_in_a_scar_conducts_as_a_cable_does() {
    for (degrees, width, scar) in [(12.0, 0.1, 1e-6), (31.0, 0.3, 0.0), (45.0, 0.1, 0.0)] {
        let along @ [cosine, sine, _] = direction(degrees);
        let diffusion = format!(
            r#"Isotropic("if(abs({cosine} * y - {sine} * x - 0.013) < {width} / 2, 0.1, {scar})")"#
        );
        let run = wave("Box(min: [-1, -1], max: [8, 6])", &diffusion, 2, "");
        let errors = [speed_error(&run, along), run.summary.volume / 63.0 - 1.0];
        assert!(
            largest(errors) < 0.01 && run.summary.warnings.is_empty(),
            "{degrees}°: {errors:?} {:?}",
            run.summary.warnings
        );
    }
}

#[test]
fn a_thickened_front_keeps_its_speed_in_a_strand_and_stops_at_a_cleft() {
    for degrees in [0.0, 20.0, 45.0] {
        let along = direction(degrees);
        let run = Run::of(&format!(
            r#"(geometry: Rotate(shape: Difference(from: Box(min: [0, -0.75], max: [26, 0.75]), remove: [Box(min: [22, -1], max: [22.1, 1])]), degrees: {degrees}),
                grid: (spacing: 0.5), gaps: Sealed, pieces: All, fronts: Thickened, precision: Single, model: Builtin(name: "ten-tusscher-2006"),
                diffusion: {{"V": Fibers(along: 0.1, across: 0.013, direction: Vector({:?}))}},
                stimuli: [(region: Ball(center: [0, 0], radius: 2), start: 0, duration: 2, rate: 50)],
                time: (end: 50), outputs: [Activation(threshold: -20)])"#,
            &along[..2]
        ));
        let distance = |[x, y, _]: [f64; 3]| x * along[0] + y * along[1];
        // A resolved cable's speed is 1.9874 √D.
        let error = run.wave_speed(along, |point| (8.0..19.0).contains(&distance(point)))
            / (1.9874 * 0.1f64.sqrt())
            - 1.0;
        assert!(error.abs() < 0.03, "{degrees}°: {error}");
        assert!(
            run.inside("activation")
                .iter()
                .all(|cell| distance(cell.point) < 22.6 || cell.value.is_nan())
        );
    }
}

/// A square or a cube with u = 1 on one side of a plane through its middle, and 0 on the other.
fn parted(normal: &[f64], keys: impl Fn(&str, &str) -> String) -> (Run, f64) {
    let length = normal.iter().map(|own| own * own).sum::<f64>().sqrt();
    let terms: Vec<String> = normal
        .iter()
        .zip(["x", "y", "z"])
        .map(|(own, axis)| format!("{} * {axis}", own / length))
        .collect();
    let (height, corners) = (terms.join(" + "), [-1, 1].map(|end| vec![end; normal.len()]));
    let run = Run::of(&format!(
        r#"({}, grid: (spacing: 0.1), model: Equations(rates: {{"u": 0}}), initial: {{"u": "{height} < -0.3"}}, time: (end: 0.5))"#,
        keys(&format!("Box(min: {:?}, max: {:?})", corners[0], corners[1]), &height)
    ));
    let is_beyond =
        |point: [f64; 3]| normal.iter().zip(point).map(|(a, b)| a * b).sum::<f64>() > 0.3 * length;
    let leak = largest(
        run.inside("final/u").iter().filter(|cell| is_beyond(cell.point)).map(|cell| cell.value),
    );
    (run, leak)
}

#[test]
fn nothing_crosses_a_sealed_cleft_however_thin_and_at_any_angle() {
    for (degrees, width, dimensions) in [
        (0.0, 0.01, 2),
        (17.0, 0.03, 2),
        (45.0, 0.1, 2),
        (45.0, 0.004, 2),
        (30.0, 0.25, 2),
        (25.0, 0.03, 3),
        (41.0, 0.006, 3),
    ] {
        let [min, max] = [-1.0, 1.0]
            .map(|sign| [0.02 + sign * width / 2.0, sign * 3.0, sign * 3.0][..dimensions].to_vec());
        let case = |gaps: &str| {
            parted(&direction(degrees)[..dimensions], |whole, _| {
                format!(
                    r#"geometry: Difference(from: {whole}, remove: [Rotate(shape: Box(min: {min:?}, max: {max:?}), degrees: {degrees})]),
                        diffusion: {{"u": Isotropic(1)}}, pieces: All {gaps}"#
                )
            })
        };
        let ((_, sealed), (bridged, leak)) = (case(", gaps: Sealed"), case(""));
        assert!(sealed == 0.0 && leak > 1e-3, "{width} at {degrees}°: {sealed} and {leak}");
        assert!(
            bridged.summary.warnings.concat().contains("`smoothing: Sharp`"),
            "{width} at {degrees}°"
        );
    }
}

#[test]
fn a_thin_wall_leaves_no_path_at_the_edges_of_a_sample_or_is_warned_of() {
    let summary = |geometry: &str| {
        Run::of(&format!("(geometry: {geometry}, grid: (spacing: 0.1), solve: Tortuosity)")).summary
    };
    for axis in [[0, 1, 1], [1, 3, -2]] {
        let wall = format!(
            "Rotate(shape: Box(min: [0.5, -5, -5], max: [0.52, 5, 5]), degrees: 20, axis: {axis:?}, center: [0.5, 0.5, 0.5])"
        );
        let found = summary(&format!(
            "Difference(from: Box(min: [0, 0, 0], max: [1, 1, 1]), remove: [{wall}])"
        ))
        .measurements;
        assert!(!found.contains_key("tortuosity along x"), "{axis:?}: {found:?}");
    }
    let shell = "Difference(from: Box(min: [0, 0, 0], max: [2, 1, 1]), remove: [Annulus(KEYS)])";
    for keys in [
        "center: [0, 0.5, 0.5], inner: 1.5, outer: 1.52",
        "center: [0, 0.537377, 0.644847], inner: 1.46492, outer: 1.47492",
    ] {
        assert!(
            !summary(&shell.replace("KEYS", keys)).measurements.contains_key("tortuosity along x"),
            "{keys}"
        );
    }
    let implicit = |inside: &str| {
        summary(&format!(r#"Implicit(inside: "{inside}", min: [0, 0], max: [2, 2])"#))
            .warnings
            .concat()
    };
    assert!(implicit("abs(x - 1 - 0.3 * sin(3 * y)) > 0.005").contains("too thin to follow"));
    assert!(!implicit("abs(x - 1 - 0.3 * sin(3 * y)) > 0.03").contains("too thin to follow"));
}

#[test]
fn nothing_crosses_an_insulating_film_that_is_thinner_than_a_cell() {
    for (normal, width) in [
        (&[1.0, 0.0][..], 0.02),
        (&[3.0, 1.0], 0.015),
        (&[1.0, 1.0], 0.06),
        (&[3.0, 1.0, 2.0], 0.03),
    ] {
        let (_, leak) = parted(normal, |whole, height| {
            format!(
                r#"geometry: {whole}, diffusion: {{"u": Isotropic("abs({height} - 0.02) > {width} / 2")}}"#
            )
        });
        assert_eq!(leak, 0.0, "{normal:?}");
    }
}

#[test]
fn a_film_resists_by_its_own_thickness() {
    for thickness in [0.004, 0.02, 0.047] {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.02), solve: Steady, model: Equations(rates: {{"u": 0}}),
                diffusion: {{"u": Isotropic("if(x > 0.493 && x < 0.493 + {thickness}, 0.001, 1)")}}, outputs: [WallFlux()],
                walls: [(condition: Value(0)), (name: "in", condition: Value(1), region: Box(min: [-1], max: [0.1]))])"#
        ));
        let resistance = 1.0 + 999.0 * thickness;
        assert!(
            (run.summary.measurements["in flux"] * resistance - 1.0).abs() < 2e-3,
            "{:?}",
            run.summary.measurements
        );
    }
}

#[test]
fn so_does_one_with_smooth_edges() {
    for (middle, width) in [(0.5, 0.001), (0.507, 0.004)] {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.02), solve: Steady, model: Equations(rates: {{"u": 0}}),
                diffusion: {{"u": Isotropic("1 / (1 + 999 * exp(-((x - {middle}) / {width})^2))")}}, outputs: [WallFlux()],
                walls: [(condition: Value(0)), (name: "in", condition: Value(1), region: Box(min: [-1], max: [0.1]))])"#
        ));
        let resistance = 1.0 + 999.0 * width * std::f64::consts::PI.sqrt();
        let error = run.summary.measurements["in flux"] * resistance - 1.0;
        assert!(error.abs() < 0.01, "{width}: {error}");
    }
}

#[test]
fn so_does_one_that_oblique_fibers_meet() {
    for (thickness, solve) in
        [(0.02, "solve: Steady"), (0.02, "time: (end: 120)"), (0.1, "time: (end: 120)")]
    {
        let factor = format!("if(x > 0.5 && x < 0.5 + {thickness}, {thickness} / 30, 1)");
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0, 0], max: [1, 1]), grid: (spacing: 0.1, periodic: [Y]), {solve}, model: Equations(rates: {{"u": 0}}),
                diffusion: {{"u": Fibers(along: "1.7 * {factor}", across: "0.3 * {factor}", direction: Vector([1, 1]))}}, outputs: [WallFlux()],
                walls: [(condition: Value(0)), (name: "in", condition: Value(1), region: Box(min: [-1, -1], max: [0.1, 2]))])"#
        ));
        let error = run.summary.measurements["in flux"] * (31.0 - thickness) - 1.0;
        assert!(error.abs() < 0.01, "{thickness}, {solve}: {error}");
    }
}

#[test]
fn a_short_cleft_in_a_large_sheet_is_warned_of_and_a_small_hole_is_not() {
    let warnings = |cut: &str| {
        let geometry =
            format!("Difference(from: Box(min: [0, 0], max: [4000, 30]), remove: [{cut}])");
        let case = format!(
            r#"(geometry: {geometry}, grid: (spacing: 1), model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}}, time: (end: 1))"#
        );
        Run::of(&case).summary.warnings.concat()
    };
    assert!(
        warnings("Box(min: [700, 10], max: [700.05, 21])")
            .contains("joins what the source keeps apart")
    );
    assert_eq!(warnings("Ball(center: [700, 15], radius: 2.5)"), "");
}

#[test]
fn the_error_is_second_order_with_curved_fibers_and_with_open_walls() {
    let errors = |keys: &str, exact: fn([f64; 3]) -> f64| {
        [0.1, 0.05, 0.025].map(|spacing| {
            Run::of(&format!(
                "(grid: (spacing: {spacing}), smoothing: Sharp, solve: Steady, {keys})"
            ))
            .mean_error("final/u", exact)
        })
    };
    let source = "-(0.2 * (18 * r - 36 + 12 / r) - 4 * (2 * r - 9 + 12 / r)) * (x^2 - y^2) / r^2"
        .replace('r', "hypot(x, y)");
    assert_second_order(&errors(
        &format!(
            r#"geometry: Annulus(center: [0, 0], inner: 1, outer: 2), model: Equations(rates: {{"u": "{source}"}}),
                diffusion: {{"u": Fibers(along: 1, across: 0.2, direction: Vector(["-y", "x"]))}}"#
        ),
        |[x, y, _]| (2.0 * x.hypot(y) - 9.0 + 12.0 / x.hypot(y)) * (x * x - y * y),
    ));
    for condition in [
        r#"Value("x^2 - y^2 + x")"#,
        r#"Robin(transfer: 2, ambient: "2 * (x^2 - y^2) + 1.5 * x")"#,
        r#"Flux("2 * (x^2 - y^2) + x")"#,
    ] {
        let keys = format!(
            r#"geometry: Ball(center: [0, 0], radius: 1), model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}}, walls: [(condition: {condition})]"#
        );
        let [coarse, _, fine] = errors(&keys, |[x, y, _]| x * x - y * y + x);
        assert!(fine < coarse / 12.0 && fine < 3e-4, "{condition}: {coarse} and {fine}");
    }
}

#[test]
fn a_held_ball_settles_where_the_steady_solve_puts_it() {
    for solve in ["solve: Steady", "time: (end: 1)"] {
        let run = Run::of(&format!(
            r#"(geometry: Ball(center: [0, 0, 0], radius: 1), grid: (spacing: 0.125), smoothing: Sharp, {solve}, outputs: [WallFlux()],
                model: Equations(rates: {{"u": 6}}), diffusion: {{"u": Isotropic(1)}}, walls: [(name: "skin", condition: Value(0))])"#
        ));
        let error = run.mean_error("final/u", |[x, y, z]| 1.0 - x * x - y * y - z * z);
        let balance = run.summary.measurements["skin flux"] / (6.0 * run.summary.volume) + 1.0;
        assert!(
            error < 0.012 && balance.abs() < 1e-3 && run.summary.warnings.is_empty(),
            "{solve}: {error}, {balance}"
        );
    }
}

#[test]
fn an_undershoot_is_warned_of_and_cut_cells_have_none() {
    let run = |smoothing: &str| {
        Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [10]), grid: (spacing: 0.1), model: Equations(rates: {{"u": 0}}), {smoothing}
                diffusion: {{"u": Isotropic("1 + 0.01 * x")}}, initial: {{"u": "abs(x - 5) < 0.5"}}, time: (end: 0.005))"#
        ))
    };
    assert!(run("").summary.warnings.concat().contains("undershoot"));
    let sharp = run("smoothing: Sharp,");
    assert!(
        sharp.summary.warnings.is_empty()
            && sharp.inside("final/u").iter().all(|cell| cell.value >= 0.0)
    );
}

#[test]
fn a_smooth_diffusivity_keeps_its_scheme_and_a_jump_in_a_smoothed_wall_is_warned_of() {
    let summary = |diffusivity: &str, rest: &str| {
        Run::of(&format!(
            r#"(geometry: Ball(center: [0, 0], radius: 2), grid: (spacing: 0.1), model: Equations(rates: {{"u": 0}}),
                diffusion: {{"u": Isotropic("{diffusivity}")}}, time: (end: 0.01), {rest})"#
        ))
    };
    let is_sharp =
        |run: &Run| std::fs::read_to_string(run.file("resolved.ron")).unwrap().contains("Sharp");
    for smooth in ["x^2", "max(0, x)", "exp(-20 * x^2)", "1.1 + tanh(4 * x)", "hypot(x, y) < 2.001"]
    {
        assert!(!is_sharp(&summary(smooth, "")), "{smooth}");
    }
    for rough in ["1 + (x > y)", "min(1, 10 * abs(x - 0.05))", "min(1, max(0, 5 * x - 0.1))"] {
        assert!(is_sharp(&summary(rough, "")), "{rough}");
    }
    assert!(
        summary("1 + (x > y)", "method: Flux")
            .summary
            .warnings
            .concat()
            .contains("a diffusivity jumps")
    );
}

#[test]
fn what_goes_with_no_sharp_wall_is_refused_by_name() {
    for (keys, words) in [
        (
            "geometry: Ball(center: [0], radius: 2), method: Flux",
            "does not support `smoothing: Sharp`",
        ),
        (
            r#"geometry: Ball(center: ["t"], radius: 2)"#,
            "moves does not go with `smoothing: Sharp`",
        ),
    ] {
        let case = format!(
            r#"({keys}, grid: (spacing: 0.1), smoothing: Sharp(), model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}}, time: (end: 1))"#
        );
        let error = Run::attempt(&case, &Silent).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn what_an_oblique_scar_cuts_from_cells_is_not_taken_for_a_missed_area() {
    let run = Run::of(
        r#"(geometry: Box(min: [0, 0], max: [16, 6]), grid: (spacing: 0.5), model: Equations(rates: {"u": "0"}),
            diffusion: {"u": Isotropic("abs(y - 2 * x + 14) > 0.67")}, time: (end: 1))"#,
    );
    assert!(
        run.summary.volume < 94.0 && run.summary.warnings.is_empty(),
        "{:?}",
        run.summary.warnings
    );
}
