use std::f64::consts::PI;

use ssb::{Case, Silent};
use ssb_tests::{Run, largest};

use super::{Scan, ball, order, probes, rate_error};

fn separating(
    geometry: &str,
    spacing: f64,
    [mobility, potential]: [&str; 2],
    gradient: f64,
    keys: &str,
) -> String {
    format!(
        r#"(geometry: {geometry}, grid: (spacing: {spacing}), model: Equations(rates: {{"c": 0}}),
            diffusion: {{"c": CahnHilliard(mobility: "{mobility}", potential: "{potential}", gradient: {gradient})}}, {keys})"#
    )
}

const QUARTIC: [&str; 2] = ["1", "c^3 - c"];
/// Its wells are at 0.0707 and 0.9293.
const REGULAR: [&str; 2] = ["c * (1 - c)", "log(c / (1 - c)) + 3 * (1 - 2 * c)"];

#[test]
fn a_mode_of_a_ball_grows_at_the_rate_of_theory_to_second_order() {
    // k² (1 − κ k²), with k the first zero of the slope of J₁ or of j₁. Near its peak, at κ k² = ½, errors in k cancel.
    let error = |geometry: &str, dimensions: usize, spacing: f64| {
        let keys = format!(
            r#"initial: {{"c": "1e-4 * x"}}, time: (end: 1, tolerance: 1e-4), outputs: [{}]"#,
            probes(dimensions, [0.5, 0.0, 0.0], "c", 0.25)
        );
        let square = [1.841_183_8f64, 2.081_576][dimensions - 2].powi(2);
        let gradient = [0.25, 0.15][dimensions - 2];
        rate_error(
            &Run::of(&separating(geometry, spacing, QUARTIC, gradient, &keys)),
            square * (1.0 - gradient * square),
        )
    };
    let errors = [0.125, 0.0625].map(|spacing| error(&ball(2, 1.0), 2, spacing));
    assert!(order(&errors) > 1.8 && errors[1] < 1e-2, "{errors:?}");
    let scan = Scan::new(3, 0.125);
    assert!(error(&scan.geometry, 3, 0.125) < 0.01);
}

#[test]
fn a_flat_boundary_between_phases_takes_its_profile_at_second_order() {
    let keys = r#"initial: {"c": "sign(x)"}, time: (end: 50)"#;
    let error = |spacing: f64| {
        let run = Run::on_one_thread(&separating(
            "Box(min: [-1], max: [1])",
            spacing,
            QUARTIC,
            0.005,
            keys,
        ));
        assert!(run.summary.steps < 600, "{}", run.summary.steps);
        run.relative_error("final/c", |[x, ..]| (x / 0.1).tanh())
    };
    ssb_tests::assert_second_order(&[0.05, 0.025, 0.0125].map(error));
}

#[test]
fn the_energy_never_rises_however_long_the_steps_are() {
    let quartic: fn(f64) -> f64 = |c| (c * c - 1.0).powi(2) / 4.0;
    let regular: fn(f64) -> f64 = |c| c * c.ln() + (1.0 - c) * (1.0 - c).ln() + 3.0 * c * (1.0 - c);
    for (law, energy, mean, time) in [
        (QUARTIC, quartic, 0.1, "step: 1"),
        (REGULAR, regular, 0.45, "step: 5"),
        (QUARTIC, quartic, -0.2, "tolerance: 0.05"),
    ] {
        let keys = format!(
            r#"fields: {{"noise": Noise(seed: 3)}}, initial: {{"c": "{mean} + 0.1 * (noise - 0.5)"}}, time: (end: 200, {time})"#
        );
        let case: Case =
            separating("Box(min: [0, 0], max: [24, 20])", 1.0, law, 1.5, &keys).parse().unwrap();
        let mut solver = ssb::Run::new(&case).observer(&Silent).start().unwrap();
        let (mut energies, mut totals) = (Vec::new(), Vec::new());
        for stop in 0..=40 {
            solver.advance(5.0 * f64::from(stop)).unwrap();
            let values = solver.state("c").unwrap().to_vec();
            let rises = (0..480).flat_map(|cell| {
                [(cell % 20 < 19).then_some(1), (cell < 460).then_some(20)]
                    .into_iter()
                    .flatten()
                    .map(move |step| (cell, cell + step))
            });
            let gradient: f64 = rises.map(|(a, b)| 0.75 * (values[a] - values[b]).powi(2)).sum();
            energies.push(gradient + values.iter().map(|&c| energy(c)).sum::<f64>());
            totals.push(values.iter().sum::<f64>());
        }
        assert!(
            energies.is_sorted_by(|a, b| b <= a) && energies[40] < energies[0] - 5.0,
            "{time}: {energies:?}"
        );
        assert!(largest(totals.iter().map(|total| total - totals[0])) < 1e-10);
    }
}

/// The angle at which the boundary between two phases meets the walls of a strip, once it has settled.
fn meniscus(law: [&str; 2], [low, high]: [f64; 2], degrees: f64, angle: f64) -> f64 {
    let strip = format!(
        "Rotate(shape: Box(min: [-1, -0.3], max: [1, 0.3]), degrees: {degrees}, center: [0, 0])"
    );
    let (sine, cosine) = degrees.to_radians().sin_cos();
    let middle = low.midpoint(high);
    let keys = format!(
        r#"initial: {{"c": "{middle} - {} * tanh(({cosine} * x + {sine} * y) / 0.06)"}}, time: (end: 20, tolerance: 0.01),
            walls: [(condition: ContactAngle({angle}), region: Ball(center: [0, 0], radius: 0.8))]"#,
        high - middle
    );
    let run = Run::on_one_thread(&separating(&strip, 0.03, law, 0.004, &keys));
    // The meniscus is an arc, whose curvature follows from where it crosses each row.
    let (grid, values) = (&run.summary.grid, run.array("final/c"));
    let mut crossings = Vec::new();
    for (i, j) in (0..grid.shape[0] - 1).flat_map(|i| (0..grid.shape[1]).map(move |j| (i, j))) {
        let [here, next] = [i, i + 1].map(|i| values[[i, j]] - middle);
        let [x, y] = [
            grid.origin[0] + 0.03 * (i as f64 + here / (here - next)),
            grid.origin[1] + 0.03 * j as f64,
        ];
        let [along, across] = [cosine * x + sine * y, cosine * y - sine * x];
        crossings.extend((here * next < 0.0 && across.abs() < 0.24).then_some([along, across]));
    }
    let mean = |term: &dyn Fn([f64; 2]) -> f64| {
        crossings.iter().map(|&point| term(point)).sum::<f64>() / crossings.len() as f64
    };
    let square = |[along, across]: [f64; 2]| along * along + across * across;
    let covariance =
        mean(&|point| point[0] * square(point)) - mean(&|point| point[0]) * mean(&square);
    let center =
        covariance / (2.0 * (mean(&|point| point[0] * point[0]) - mean(&|point| point[0]).powi(2)));
    let radius = mean(&|[along, across]| (along - center).hypot(across));
    (0.3 / radius).copysign(center).acos() * 180.0 / PI
}

#[test]
fn phases_meet_a_wall_at_the_given_angle_with_any_potential() {
    for (law, wells, degrees, angle) in [
        (QUARTIC, [-1.0, 1.0], 0.0, 60.0),
        (QUARTIC, [-1.0, 1.0], 27.0, 130.0),
        (REGULAR, [0.0707, 0.9293], 27.0, 50.0),
    ] {
        let found = meniscus(law, wells, degrees, angle);
        println!("{found:.1} for {angle}");
        assert!((found - angle).abs() < 2.5);
    }
}

#[test]
fn a_flux_fills_a_particle_by_what_passes_its_wall() {
    let keys = r#"initial: {"c": 0.1}, walls: [(condition: Flux("0.05 * (1 + t)")), (condition: ContactAngle(80))],
        time: (end: 2, tolerance: 0.01), outputs: [Totals(every: 1), WallFlux(every: 1)]"#;
    let run = Run::on_one_thread(&separating(&ball(2, 1.0), 0.08, REGULAR, 0.02, keys));
    let (totals, flows) = (run.columns("totals"), run.columns("wall-flux"));
    assert!((totals[1][2] - totals[1][0] - flows[2][2]).abs() < 1e-12);
    assert!(
        (flows[2][2] / (0.4 * PI) - 1.0).abs() < 1e-3 && totals[4][2] > 0.8,
        "{flows:?} {totals:?}"
    );
}
