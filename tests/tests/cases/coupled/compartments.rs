use ssb::{Case, Export, Silent, Stored};
use ssb_tests::{Run, largest};

use super::{Scan, ball, drift_of_total, order, probes, rate_error};

const CYTOPLASM: &str = r#"model: Equations(rates: {"c": 0}), diffusion: {"c": Isotropic(1)}"#;
const NUCLEUS: &str =
    r#"model: Equations(rates: {"n": 0}), diffusion: {"n": Isotropic(1)}, initial: {"n": 1}"#;
const LEAK: &str = r#"reactions: [(from: "n", to: "c", rate: "n - c")]"#;
/// Of the slowest mode, in a disc and in a ball.
const RATES: [f64; 2] = [-4.103_281_8, -5.434_131_5];

fn leaking(geometry: &str, dimensions: usize, spacing: f64, parts: &str) -> String {
    format!(
        r#"(geometry: {geometry}, grid: (spacing: {spacing}), {parts}, time: (end: 1.25),
            outputs: [{}, Totals(states: ["c", "n"], every: 0.25)])"#,
        probes(dimensions, [0.8, 0.0, 0.0], "c", 0.25)
    )
}

fn nested(region: &str) -> String {
    format!(
        r#"{CYTOPLASM}, compartments: {{"nucleus": (region: {region}, {NUCLEUS})}}, surfaces: {{"envelope": (of: "nucleus", {LEAK})}}"#
    )
}

#[test]
fn a_nucleus_leaks_at_second_order_and_each_state_is_stored_only_where_it_lives() {
    let error = |spacing: f64| {
        let case = leaking(&ball(2, 1.0), 2, spacing, &nested(&ball(2, 0.5)));
        let run = Run::on_one_thread(&case.replace("end: 1.25", "end: 1.25, step: 0.005"));
        assert!(drift_of_total(&run, &[1.0, 1.0]) < 1e-13);
        let beyond = |name: &str, sign: f64| {
            run.cells(name)
                .iter()
                .map(|cell| sign * (cell.point[0].hypot(cell.point[1]) - 0.5))
                .fold(0.0, f64::max)
        };
        assert!(beyond("final/n", 1.0) < spacing && beyond("final/c", -1.0) < spacing);
        assert_eq!(run.summary.compartments[0].active_cells, run.cells("final/n").len());
        rate_error(&run, RATES[0])
    };
    // The error varies with how the two circles cut the cells, so it takes a wide range to show the order.
    let errors = [0.2, 0.1, 0.05, 0.025, 0.0125].map(error);
    assert!(order(&errors) > 1.6 && errors[4] < 5e-4, "{errors:?}");
}

#[test]
fn the_labels_of_a_scan_are_compartments_whether_they_nest_or_touch() {
    let scan = Scan::new(3, 0.1);
    let touching = format!(
        r#"compartments: {{"cytoplasm": (region: Labels([1]), {CYTOPLASM}), "nucleus": (region: Labels([2]), {NUCLEUS})}},
            surfaces: {{"envelope": (between: ["nucleus", "cytoplasm"], {LEAK})}}"#
    );
    let runs = [nested("Labels([2])"), touching]
        .map(|parts| Run::of(&leaking(&scan.geometry, 3, 0.1, &parts)));
    assert!(drift_of_total(&runs[1], &[1.0, 1.0]) < 1e-13);
    let [first, second] = runs.each_ref().map(|run| rate_error(run, RATES[1]));
    println!("{first:.1e}");
    assert!(first < 0.04 && (first - second).abs() < 1e-3, "{first}, {second}");

    // Each state goes back to the voxels of its own label.
    let stored = Stored::open(runs[1].file("")).unwrap();
    stored.export(&Export::default(), &Silent).unwrap();
    for (state, part) in ["c", "n"].into_iter().zip(&runs[1].summary.compartments) {
        let bytes = std::fs::read(runs[1].file(&format!("export/final-{state}.nii.gz"))).unwrap();
        assert!(bytes.len() > 500);
        let phi = stored.field(&format!("final/{state}")).unwrap().phi;
        assert!((phi.sum() * 1e-3 / part.size - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_steady_flux_meets_each_layer_and_each_membrane_in_series() {
    // A wall that lies on a face is moved in by 0.2% of a cell, which is 6.25e-5 of the resistance here.
    for (dimensions, degrees, limit) in [(1, 0, 7e-5), (2, 0, 7e-5), (2, 25, 5e-3)] {
        let slab = |from: f64, to: f64, width: f64| {
            let shape = format!(
                "Box(min: {:?}, max: {:?})",
                &[from, -width][..dimensions],
                &[to, width][..dimensions]
            );
            if degrees == 0 {
                shape
            } else {
                format!("Rotate(shape: {shape}, degrees: {degrees}, center: [0, 0])")
            }
        };
        let layer = |name: &str, from: f64, diffusivity: f64, walls: &str| {
            format!(
                r#""{name}": (region: {}, model: Equations(rates: {{"{name}": 0}}), diffusion: {{"{name}": Isotropic({diffusivity})}}, walls: [{walls}])"#,
                slab(from, 9.0, 9.0)
            )
        };
        let run = Run::on_one_thread(&format!(
            r#"(geometry: {}, grid: (spacing: 0.1), model: Equations(rates: {{"a": 0}}), diffusion: {{"a": Isotropic(1)}},
                walls: [(name: "in", condition: Value(1), region: {})], compartments: {{{}, {}}},
                surfaces: {{
                    "first": (of: "b", reactions: [(from: "a", to: "b", rate: "2 * (a - b)")]),
                    "second": (between: ["b", "c"], reactions: [(from: "b", to: "c", rate: "4 * (b - c)")]),
                }},
                time: (end: 200), outputs: [WallFlux(every: 100), Probes(points: {{"left": {:?}, "right": {:?}}}, states: ["a", "c"], every: 100)])"#,
            slab(0.0, 3.0, 0.5),
            slab(-1.0, 0.0, 9.0),
            layer("b", 1.0, 0.5, ""),
            layer(
                "c",
                2.0,
                4.0,
                &format!(r#"(name: "out", condition: Value(0), region: {})"#, slab(3.0, 9.0, 9.0))
            ),
            &[0.5, 0.1][..dimensions],
            &[2.4, 0.45 + f64::from(degrees) / 40.0][..dimensions],
        ));
        let [inflow, outflow] =
            ["in flux", "c out flux"].map(|name| run.summary.measurements[name]);
        assert!(
            (4.0 * inflow - 1.0).abs() < limit && (inflow + outflow).abs() < 1e-6,
            "{inflow}, {outflow}"
        );
        // A probe reads nothing of a state that does not live where it is.
        assert_eq!(
            run.columns("probes")[1..].iter().map(|column| column[2].is_nan()).collect::<Vec<_>>(),
            [false, true, true, false]
        );
    }
}

#[test]
fn the_surface_of_a_compartment_leaves_out_what_is_nested_in_it() {
    let part = |name: &str, radius: f64| {
        format!(
            r#""{name}": (region: {}, model: Equations(states: {{"{name}": 1}}, rates: {{"{name}": "-{radius} * {name}"}}))"#,
            ball(2, radius)
        )
    };
    let run = Run::on_one_thread(&format!(
        r#"(geometry: {}, grid: (spacing: 0.05), compartments: {{{}, {}}}, surfaces: {{"rim": (of: "outer", initial: {{"m": 1}})}},
            time: (end: 1), outputs: [Totals(states: ["outer", "inner", "m"], every: 1, region: Box(min: [0, -2], max: [2, 2]))])"#,
        ball(2, 1.0),
        part("outer", 0.7),
        part("inner", 0.3),
    ));
    let exact = [0.4 * (-0.7f64).exp(), 0.09 * (-0.3f64).exp(), 1.4]
        .map(|size| size * std::f64::consts::FRAC_PI_2);
    let totals = run.columns("totals");
    assert!(
        largest((0..3).map(|state| totals[1 + 4 * state][1] / exact[state] - 1.0)) < 5e-3,
        "{totals:?}"
    );
}

#[test]
fn a_solver_reads_and_sets_the_states_of_any_compartment() {
    let case: Case = leaking(&ball(2, 1.0), 2, 0.2, &nested(&ball(2, 0.5))).parse().unwrap();
    let mut solver = ssb::Run::new(&case).observer(&Silent).start().unwrap();
    solver.advance(0.5).unwrap();
    let total = |solver: &ssb::Solver| {
        ["c", "n"].map(|name| solver.state(name).unwrap().totals().integral).iter().sum::<f64>()
    };
    let (before, nucleus) = (total(&solver), solver.state("n").unwrap().into_owned());
    solver.set_state("n", &Vec::from_iter(nucleus.iter().map(|value| value + 1.0))).unwrap();
    solver.advance(1.0).unwrap();
    assert!((total(&solver) / before - 2.0).abs() < 1e-12);
    assert!(solver.solution().at("n", &[0.8, 0.0]).unwrap().is_none());
}
