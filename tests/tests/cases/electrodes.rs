//! Electrodes in a bidomain and its bath.

use std::f64::consts::TAU;

use ssb_tests::*;

/// The potential at radii of 1.2, 2, 2.3 and 3 at t = 0, 1, 2 and 3, in a dish whose rim is at 4. Its tissue
/// conducts like the bath, but for a trifle.
fn dish(stimuli: &str) -> Vec<[f64; 4]> {
    let run = Run::of(&format!(
        r#"(geometry: Ball(center: [-3, 0], radius: 0.5), grid: (spacing: 0.05), model: Equations(states: {{"V": 0}}, units: {{"V": "mV"}}, rates: {{"V": 0}}),
            diffusion: {{"V": Bidomain(intracellular: Isotropic(1e-6), extracellular: Isotropic("0.7 S/m"))}},
            bath: [(shape: Ball(center: [0, 0], radius: 4.5), conductivity: "0.7 S/m")], time: (end: 3, step: 0.5),
            stimuli: [(region: Annulus(center: [0, 0], inner: 4, outer: 5), ground: true), {stimuli}],
            outputs: [Probes(points: {{"a": [0.72, 0.96], "b": [0, -2], "c": [-1.38, 1.84], "d": [3, 0]}}, states: ["phi_e"], every: 1)])"#
    ));
    let columns = run.columns("probes");
    (0..4).map(|row| [1, 2, 3, 4].map(|column| columns[column][row])).collect()
}

const RADII: [f64; 4] = [1.2, 2.0, 2.3, 3.0];

#[track_caller]
fn assert_near(found: [f64; 4], exact: impl Fn(f64) -> f64) {
    let exact = RADII.map(exact);
    assert!(
        largest((0..4).map(|own| found[own] - exact[own])) <= 0.005 * largest(exact) + 1e-9,
        "{found:?} against {exact:?}"
    );
}

#[test]
fn a_potential_and_a_current_spread_as_in_a_coaxial_cable() {
    let core = "region: Ball(center: [0, 0], radius: 0.63)";
    let held = dish(&format!(
        r#"({core}, potential: "0.1 V", start: 0.5, duration: 1), ({core}, potential: -50, start: 1.5, duration: 1)"#
    ));
    for (row, level) in held.into_iter().zip([0.0, 100.0, -50.0, 0.0]) {
        assert_near(row, |radius| level * (4.0 / radius).ln() / (4.0f64 / 0.63).ln());
    }
    // µA over S/m and mm are mV.
    let fed = dish(&format!(
        r#"({core}, current: "0.2 mA", start: 0, duration: 2.5, waveform: Formula("1 + t"))"#
    ));
    for (row, level) in fed.into_iter().zip([200.0, 400.0, 600.0, 0.0]) {
        assert_near(row, |radius| level * (4.0 / radius).ln() / (TAU * 0.7));
    }
}

#[test]
fn metal_floats_between_its_pulses() {
    let rows = dish(
        "(region: Ball(center: [0, 0], radius: 0.5), current: 1, start: 0, duration: 3),
        (region: Annulus(center: [0, 0], inner: 1.8, outer: 2.5), ground: true, start: 1.5, duration: 1)",
    );
    let fall = |from: f64, to: f64| (to / from).ln().max(0.0) / (TAU * 0.5);
    for row in [0, 1, 3] {
        assert_near(rows[row], |radius| fall(radius, 1.8) + fall(radius.max(2.5), 4.0));
    }
    assert_near(rows[2], |radius| fall(radius, 1.8));
}

#[test]
fn a_cathode_has_virtual_anodes_along_the_fibers_only_if_the_ratios_differ() {
    let template = include_str!("../../../examples/virtual-electrodes/case.ron")
        .replace("Vector([1, 0])", "Vector([4, 3])")
        .replace("[1.5, 0], \"across\": [0, 1.5]", "[1.2, 0.9], \"across\": [-0.9, 1.2]");
    let near = |case: &str| {
        let mut cells = Run::of(case).inside("final/V");
        cells.retain(|cell| cell.point[0].hypot(cell.point[1]) < 3.0);
        cells
    };
    let turned = |cell: &Cell| {
        [0.8 * cell.point[0] + 0.6 * cell.point[1], 0.8 * cell.point[1] - 0.6 * cell.point[0]]
    };
    let cells = near(&template);
    for side in [-1.0, 1.0] {
        let own = cells.iter().filter(|cell| side * turned(cell)[0] > 0.0);
        let lowest = own.min_by(|a, b| a.value.total_cmp(&b.value)).unwrap();
        let [along, across] = turned(lowest);
        assert!(lowest.value < -3.0 && (1.0..2.0).contains(&along.abs()) && across.abs() < 0.1);
    }
    // The bone lies across the fibers, and is wider at its ends than at the cathode.
    let reach = |holds: &dyn Fn(f64) -> bool, axis: usize| {
        largest(
            cells
                .iter()
                .filter(|cell| cell.value > 1.0 && holds(turned(cell)[1].abs()))
                .map(|cell| turned(cell)[axis]),
        )
    };
    assert!(
        reach(&|_| true, 1) > 1.5
            && reach(&|across| across > 0.8, 0) > 1.2 * reach(&|across| across < 0.1, 0)
    );
    assert!(near(&template.replace("0.08 S/m", "0.02 S/m")).iter().all(|cell| cell.value > -0.1));
}

#[test]
fn the_shock_template_ends_a_spiral_that_a_weak_one_leaves() {
    let excited = |shock: &str| {
        let run = Run::of(&include_str!("../../../examples/shock/case.ron").replace("20 V", shock));
        assert_eq!(run.summary.warnings, [""; 0]);
        let peaks = &run.columns("totals")[4];
        [49, peaks.len() - 1].map(|row| peaks[row] > 0.5)
    };
    assert_eq!([excited("20 V"), excited("0.1 V")], [[true, false], [true, true]]);
}
