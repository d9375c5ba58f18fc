//! The paper's own scheme.

use ssb_tests::*;

fn ball(dimensions: usize, method: &str, smoothing: &str, cells: f64, steps: f64) -> Run {
    Run::of(&format!(
        r#"(geometry: Ball(center: {:?}, radius: 1), grid: (spacing: "0.2 / {cells}"), method: {method},
            smoothing: {smoothing}(cells: {cells}), model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(1)}},
            initial: {{"u": "sin(7 * x + 3 * y) * exp(-x^2 - y^2 - z^2)"}}, time: (end: "{steps} * 0.04 * 0.2^2"))"#,
        vec![0; dimensions]
    ))
}

#[test]
fn the_automatic_step_is_stable() {
    let mut cases = vec![
        (3, "Paper", "Gaussian", 1.5, 100.0),
        (2, "Paper", "Distance", 3.0, 1000.0),
        (2, "Paper", "Relaxed", 2.0, 1000.0),
    ];
    for cells in [1.5, 2.0, 3.0, 5.0] {
        cases.extend([
            (1, "Paper", "Gaussian", cells, 5000.0),
            (2, "Paper", "Gaussian", cells, 500.0),
            (2, "PaperEuler", "Gaussian", cells, 100.0),
        ]);
    }
    for (dimensions, method, smoothing, cells, steps) in cases {
        let run = ball(dimensions, method, smoothing, cells, steps);
        assert!(
            largest(run.array("final/u")) < 1.0,
            "{dimensions}D, {method}, {smoothing}({cells})"
        );
    }
}

#[test]
fn the_box_is_the_papers_and_every_cell_of_it_is_solved() {
    let run = Run::of(
        r#"(geometry: Annulus(center: [0, 0], inner: 1, outer: 2), grid: (spacing: "0.1 / 3"), method: Paper,
            model: Equations(rates: {"u": "(y^2 - x^2) / hypot(x, y)"}), diffusion: {"u": Isotropic(1)}, time: (end: 0.2),
            initial: {"u": "(max(1, hypot(x, y))^3 / 5 - 0.62 * (x^2 + y^2) - 0.32 / max(0.3, x^2 + y^2)) * cos(2 * atan2(y, x))
                * (abs(hypot(x, y) - 1.5) < 0.9)"})"#,
    );
    assert_eq!(
        (&run.summary.grid.shape[..], run.summary.active_cells),
        (&[180, 180][..], 180 * 180)
    );
    assert!(run.array("final/u").iter().all(|u| u.is_finite()));
    assert!(run.relative_error("final/u", steady_annulus) < 0.03);
}

#[test]
fn the_split_scheme_is_second_order_in_time_and_euler_is_first() {
    for (method, longest, order) in [("Paper", 1e-3, 2.0), ("PaperEuler", 4e-4, 1.0)] {
        let [coarse, middle, fine] = [1.0, 0.5, 0.25].map(|share| {
            let run = Run::of(&format!(
                r#"(geometry: Box(min: [0], max: [3]), grid: (spacing: 0.07), method: {method},
                    model: Equations(rates: {{"u": "20 * sin(40 * t) * cos(x) - w * u", "w": "u"}}), diffusion: {{"u": Isotropic(1)}},
                    initial: {{"u": "cos(pi * x)"}}, time: (end: 0.2, step: "{longest} * {share}"),
                    stimuli: [(region: Box(min: [1], max: [2]), start: 0.05, duration: 0.05, rate: 3)])"#
            ));
            run.inside("final/u")
        });
        let change =
            |a: &[Cell], b: &[Cell]| largest(a.iter().zip(b).map(|(a, b)| a.value - b.value));
        let found = (change(&coarse, &middle) / change(&middle, &fine)).log2();
        assert!((found - order).abs() < 0.15, "{method} has order {found}");
    }
}

#[test]
fn a_cardiac_wave_runs_at_its_speed() {
    let run = Run::of(
        r#"(geometry: Box(min: [0], max: [30]), grid: (spacing: 0.1), method: Paper, model: Builtin(name: "fenton-karma"),
            diffusion: {"u": Isotropic(0.1)}, time: (end: 70), outputs: [Activation(threshold: 0.5)],
            stimuli: [(region: Box(min: [0], max: [3]), start: 0, duration: 1, rate: 0.5)])"#,
    );
    assert!(
        (run.wave_speed([1.0, 0.0, 0.0], |[x, ..]| (10.0..25.0).contains(&x)) / 0.4618 - 1.0).abs()
            < 0.003
    );
}
