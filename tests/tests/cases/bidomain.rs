//! The bidomain equations, against exact solutions and against the monodomain.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

use ssb_tests::*;

/// The L2 errors of V and of φe at t = 1, in the problems of Pathmanathan and Gray (2014).
fn verification(dimensions: usize, has_bath: bool, spacing: f64) -> [f64; 2] {
    const K: f64 = FRAC_1_SQRT_2;
    let inner = [1.1, 1.2, 0.3].map(|own| own / (PI * PI));
    let outer = inner.map(|own| own * (1.0 - K) / K);
    let waves = if has_bath { 1 } else { dimensions };
    let shape = ["cos(pi * x)", "cos(2 * pi * y)", "cos(3 * pi * z)"][..waves].join(" * ");
    let sink = (1.0 - K) * [1.1, 5.9, 8.6][waves - 1] / 6.0;
    let gate = ["1 + x * y^2", "1 + x * y^2 * z^3"][dimensions - 2];
    let slope = if has_bath { 0.01 / outer[0] } else { 0.0 };
    // χ Cm is 6.
    let tensor = |own: [f64; 3]| {
        let row = |row: usize| {
            (0..dimensions).map(|column| f64::from(row == column) * own[row] / 6.0).collect()
        };
        format!("Tensor({:?})", (0..dimensions).map(row).collect::<Vec<Vec<f64>>>())
    };
    let slab = |from: i32, to: i32| {
        format!("Box(min: {:?}, max: {:?})", &[from, 0, 0][..dimensions], &[to, 1, 1][..dimensions])
    };
    let bath = format!(
        r#"bath: [(shape: {}, conductivity: {})], stimuli: [(region: Box(min: [2, -1], max: [3, 2]), current: "0.01 / 6", start: 0, duration: 1),
            (region: Box(min: [-2, -1], max: [-1, 2]), current: "-0.01 / 6", start: 0, duration: 1)],"#,
        slab(-1, 2),
        outer[0] / 12.0,
    );
    let run = Run::of(&format!(
        r#"(geometry: {}, grid: (spacing: {spacing}), {} time: (end: 1, step: {}),
            model: Equations(terms: {{"w": "u1 + u3 - V", "g": "w * u2^2 * (V - u3) / 2"}},
                rates: {{"V": "g + {sink} * (V - u3)", "u1": "w^2 * u2^2 + g", "u2": "-w * u2^3", "u3": 0}}),
            diffusion: {{"V": Bidomain(intracellular: {}, extracellular: {})}},
            initial: {{"V": "{shape} - {slope} * x", "u1": "{gate} + {shape}", "u2": "1 / sqrt({gate})", "u3": "-{slope} * x"}})"#,
        slab(0, 1),
        if has_bath { &bath } else { "" },
        spacing / 5.0,
        tensor(inner),
        tensor(outer),
    ));
    let mode = |point: [f64; 3]| {
        SQRT_2
            * (0..waves).map(|axis| ((axis + 1) as f64 * PI * point[axis]).cos()).product::<f64>()
    };
    let voltage = run
        .cells("final/V")
        .into_iter()
        .map(|cell| cell.value - mode(cell.point) + slope * cell.point[0]);
    let potential = run.cells("final/phi_e").into_iter().map(|Cell { point: [x, y, z], value }| {
        let within = x.clamp(0.0, 1.0);
        value + K * mode([within, y, z]) - slope * (2.0 * x - within - 0.5)
    });
    let norm = |errors: Vec<f64>| {
        (errors.iter().map(|own| own * own).sum::<f64>() / errors.len() as f64).sqrt()
    };
    [norm(voltage.collect()), norm(potential.collect())]
}

#[test]
fn pathmanathan_and_grays_solutions_converge_at_second_order_or_better() {
    for (dimensions, has_bath, limit) in [(2, false, 1e-4), (3, false, 2e-3), (2, true, 1e-4)] {
        let errors = [0.1, 0.05, 0.025].map(|spacing| verification(dimensions, has_bath, spacing));
        for (field, name) in ["V", "phi_e"].into_iter().enumerate() {
            let own = errors.map(|both| both[field]);
            let orders = [0, 1].map(|level| (own[level] / own[level + 1]).log2());
            println!(
                "{dimensions}D, bath {has_bath}, {name}: {own:.1?} of orders {orders:.2?}",
                own = own.map(|own| format!("{own:.1e}"))
            );
            assert!(own[2] < limit && orders.iter().all(|&order| order > 1.85));
        }
    }
}

/// The mean errors of V and of φe for the slowest mode of a disc of radius 1, within a bath of radius 2.
fn disc_in_a_bath(spacing: f64, bath: f64, precision: &str) -> [f64; 2] {
    // φe is (slope × r − J1(k r) / 3) cos θ inside, and no intracellular current leaves.
    let slope = |k: f64| 0.2 * bath * libm::j1(k) / (3.0 + 0.6 * bath);
    let leak = |k: f64| 2.0 / 3.0 * (k * libm::j0(k) - libm::j1(k)) + slope(k);
    let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
        k if leak(k) > 0.0 => [k, high],
        k => [low, k],
    };
    let [k, _] = (0..50).fold([1.0, 3.0], halve);
    let run = Run::of(&format!(
        r#"(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: {spacing}), precision: {precision}, time: (end: 0.1),
            model: Equations(rates: {{"V": 0}}), diffusion: {{"V": Bidomain(intracellular: Isotropic(1), extracellular: Isotropic(2))}},
            bath: [(shape: Ball(center: [0, 0], radius: 2), conductivity: {bath})], initial: {{"V": "{k} * x / 2 * {}"}})"#,
        [120, 80, 48, 24, 8]
            .iter()
            .fold("1".to_owned(), |rest, by| format!("(1 - {k}^2 * (x^2 + y^2) / {by} * {rest})")),
    ));
    let voltage = |r: f64| libm::j1(k * r);
    let within = |r: f64| slope(k) * r - voltage(r) / 3.0;
    let potential = |r: f64| if r < 1.0 { within(r) } else { within(1.0) * (r + 4.0 / r) / 5.0 };
    let error = |name: &str, radius: f64, exact: &dyn Fn(f64) -> f64| {
        let sums = run.cells(name).into_iter().fold(
            [0.0; 2],
            |[error, size], Cell { point: [x, y, _], value }| {
                let r = x.hypot(y).max(1e-9);
                let exact = exact(r) * x / r * (-0.2 / 3.0 * k * k).exp();
                if r < radius {
                    [error + (value - exact).abs(), size + exact.abs()]
                } else {
                    [error, size]
                }
            },
        );
        sums[0] / sums[1]
    };
    [error("final/V", 1.0, &voltage), error("final/phi_e", 2.0, &potential)]
}

#[test]
fn a_round_interface_converges_for_a_good_bath_and_for_a_poor_one() {
    for (bath, precision, limit) in [
        (4.0, "Double", 5e-4),
        (4.0, "Single", 5e-4),
        (100.0, "Double", 0.015),
        (0.02, "Double", 0.015),
    ] {
        let [coarse, fine] =
            [0.125, 0.03125].map(|spacing| disc_in_a_bath(spacing, bath, precision));
        let orders = [0, 1].map(|field| (coarse[field] / fine[field]).log2() / 2.0);
        println!("bath of {bath}: {fine:.5?} of orders {orders:.2?}");
        assert!(fine[0] < 1e-3 && orders[0] > 1.5 && fine[1] < limit && orders[1] > 0.9);
    }
}

#[test]
fn equal_anisotropy_ratios_activate_like_the_monodomain() {
    let fibers = |along: f64, across: f64| {
        format!(
            r#"Fibers(along: "{along} S/m", across: "{across} S/m", direction: Vector(["cos(z)", "sin(z)", 0.3]))"#
        )
    };
    let run = |diffusion: String| {
        Run::of(&format!(
            r#"(geometry: Ellipsoid(center: [0, 0, 0], radii: [3, 2, 1.2]), grid: (spacing: 0.12), method: Compact, precision: Single,
                model: Builtin(name: "ten-tusscher-2006"), diffusion: {{"V": {diffusion}}}, time: (end: 14, step: 0.05),
                stimuli: [(region: Ball(center: [-2, 0, 0], radius: 1.2), start: 0, duration: 2, rate: 40)], outputs: [Activation(threshold: -20)])"#
        ))
    };
    let one = run(fibers(0.15, 0.06)).inside("activation");
    let two = run(format!(
        "Bidomain(intracellular: {}, extracellular: {})",
        fibers(0.2, 0.08),
        fibers(0.6, 0.24)
    ));
    let gap = largest(
        two.inside("activation").into_iter().zip(one).map(|(a, b)| a.value / b.value - 1.0),
    );
    println!("at most {gap:.1e} apart");
    assert!(gap < 2e-3);
}

#[test]
fn a_mode_decays_on_a_line_on_periodic_axes_and_in_separate_pieces() {
    let strip = |y: f64| format!("Box(min: [0, {y}], max: [2, {}])", y + 0.5);
    for (geometry, periodic) in [
        ("Box(min: [0], max: [2])".to_owned(), "[]"),
        ("Box(min: [0, 0], max: [2, 0.35])".to_owned(), "[X, Y]"),
        ("Box(min: [0, 0, 0], max: [2, 0.3, 0.25])".to_owned(), "[Y, Z]"),
        (format!("Union([{}, {}])", strip(0.0), strip(1.0)), "[]"),
    ] {
        let run = Run::of(&format!(
            r#"(geometry: {geometry}, grid: (spacing: 0.05, periodic: {periodic}), pieces: All, model: Equations(rates: {{"V": 0}}),
                diffusion: {{"V": Bidomain(intracellular: Isotropic(0.3), extracellular: Isotropic(0.1))}},
                initial: {{"V": "(1 + (y > 0.75)) * (5 + cos(pi * x))"}}, time: (end: 1))"#
        ));
        let size = |y: f64| 1.0 + f64::from(y > 0.75);
        let mode = |[x, y, _]: [f64; 3]| size(y) * (PI * x).cos() * (-0.075 * PI * PI).exp();
        assert!(
            run.mean_error("final/V", |point| 5.0 * size(point[1]) + mode(point)) < 1e-4,
            "{geometry}"
        );
        assert!(
            run.relative_error("final/phi_e", |point| -0.75 * mode(point)) < 1e-3,
            "{geometry}"
        );
    }
}

#[test]
fn a_solve_from_nothing_takes_no_more_rounds_on_a_finer_grid() {
    for (shell, direction, spacings) in [
        ("[0, 0]", r#"["-y", "x"]"#, [0.1, 0.0125]),
        ("[0, 0, 0]", r#"["-y", "x", 1]"#, [0.3, 0.1]),
    ] {
        let rounds = spacings.map(|spacing| {
            let fibers = |along, across| format!("Fibers(along: {along}, across: {across}, direction: Vector({direction}))");
            let run = Run::of(&format!(
                r#"(geometry: Annulus(center: {shell}, inner: 1.5, outer: 2.5), grid: (spacing: {spacing}), model: Equations(rates: {{"V": 0}}),
                    diffusion: {{"V": Bidomain(intracellular: {}, extracellular: {})}}, initial: {{"V": "tanh(3 * (x + y))"}},
                    bath: [(shape: Ball(center: {shell}, radius: 3), conductivity: 0.2), (shape: Ball(center: {shell}, radius: 2), conductivity: 0.7)],
                    time: (end: 1e-9, step: 1e-9))"#,
                fibers(0.17, 0.019),
                fibers(0.62, 0.24),
            ));
            run.summary.iterations.unwrap()
        });
        println!("{rounds:?} rounds");
        assert!(rounds[0] > 2.0 && rounds[1] <= rounds[0] + 1.0);
    }
}
