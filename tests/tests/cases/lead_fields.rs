//! Potentials on and in a bounded conductor, by lead fields and by a direct solve.

use std::f64::consts::PI;

use ssb_tests::*;

const SKIN: [[f64; 3]; 4] =
    [[0.0, 0.0, 6.0], [2.88, 3.84, 3.6], [-4.8, 0.0, -3.6], [0.0, 5.76, 1.68]];

/// At t = 0, for a `diffusion` in a ball within a bath that is 1 wherever the `others` are not.
fn first_sample(
    spacing: f64,
    tissue: &str,
    diffusion: &str,
    others: &str,
    output: &str,
) -> Vec<f64> {
    let run = Run::of(&format!(
        r#"({tissue}, grid: (spacing: {spacing}), method: Compact, precision: Single, model: Equations(rates: {{"V": 0}}), time: (end: 1e-9, step: 1e-9),
            diffusion: {{"V": {diffusion}}}, bath: [(shape: Ball(center: [0, 0, 0], radius: 6), conductivity: 1), {others}], outputs: [{output}])"#
    ));
    run.columns(if output.starts_with("Ecg") { "ecg" } else { "electrograms" })[1..]
        .iter()
        .map(|own| own[0])
        .collect()
}

fn on_skin() -> String {
    format!("Ecg(electrodes: {{{}}})", SKIN.map(|own| format!("\"{own:?}\": {own:?}")).join(", "))
}

#[test]
fn a_dipole_in_an_insulated_sphere_gives_its_surface_three_times_the_free_potential() {
    let ball = r#"geometry: Ball(center: [0, 0, 0], radius: 1.5), initial: {"V": "z + x / 2"}"#;
    let exact = SKIN.map(|[x, _, z]| -3.0 * 0.01 * 4.5 * PI * (z + x / 2.0) / (4.0 * PI * 216.0));
    for (spacing, diffusion) in [
        (0.1, "Isotropic(0.01)"),
        (0.2, "Bidomain(intracellular: Isotropic(0.01), extracellular: Isotropic(0.99))"),
    ] {
        let found = first_sample(spacing, ball, diffusion, "", &on_skin());
        let error =
            largest(found.iter().zip(exact).map(|(own, exact)| own - exact)) / largest(exact);
        println!("{diffusion}: {error:.4}");
        assert!(error < 0.02);
    }
}

#[test]
fn lead_fields_agree_with_a_direct_solve_in_an_uneven_torso() {
    let shell = r#"geometry: Annulus(center: [1, 0, 0], inner: 1, outer: 2.2), initial: {"V": "tanh(2 * (z + y / 2 - 0.4))"}"#;
    let others = "(shape: Ball(center: [1, 0, 0], radius: 1.5), conductivity: 3), (shape: Ellipsoid(center: [-3, 1, 0], radii: [1.4, 2, 3]), conductivity: 0.2)";
    let fibers = "Fibers(along: 0.003, across: 0.001, direction: Vector([\"-y\", \"x - 1\", 1]))";
    let within = r#"Electrograms(unipolar: {"on": [3.2, 0, 0.9], "in": [1, 1.6, -0.4]}, bipolar: {"pair": [[1, -1.6, 0.6], [1, -1.2, 1.6]]})"#;
    for output in [&on_skin(), within] {
        let leads =
            first_sample(0.125, shell, fibers, &format!("{others}, (conductivity: 0.8)"), output);
        let direct = first_sample(
            0.125,
            shell,
            &format!("Bidomain(intracellular: {fibers}, extracellular: Isotropic(0.798))"),
            others,
            output,
        );
        let gap = largest(leads.iter().zip(&direct).map(|(a, b)| a - b)) / largest(direct);
        println!("{gap:.4} apart");
        assert!(gap < 0.01);
    }
}

#[test]
fn with_no_bath_an_electrogram_in_a_ball_is_that_of_an_unbounded_conductor() {
    let run = Run::of(
        r#"(geometry: Ball(center: [0, 0, 0], radius: 3), grid: (spacing: 0.15), model: Equations(rates: {"V": 0}), initial: {"V": "x"},
            diffusion: {"V": Isotropic("0.1 S/m")}, time: (end: 1e-9, step: 1e-9),
            outputs: [Electrograms(unipolar: {"a": [1.5, 0.4, 0]}, bipolar: {"b": [[1, 1, 0], [-1, 0, 1]]}, conductivity: "0.5 S/m")])"#,
    );
    let columns = run.columns("electrograms");
    assert!(
        largest([(1, 1.5), (2, 2.0)].map(|(own, x)| columns[own][0] / (-0.2 * x / 3.0) - 1.0))
            < 0.01
    );
}
