//! Lesions and drugs that come while a run goes on.

use ssb_tests::*;

/// Two beats along a strip, of which the maps hold the second.
fn paced(method: &str, keys: &str) -> Run {
    Run::of(&format!(
        r#"(geometry: Box(min: [0, 0], max: [12, 3]), {method}, {keys} model: Builtin(name: "mitchell-schaeffer", parameters: {{"tau_close": 40}}),
            stimuli: [(region: Box(min: [0, 0], max: [2, 3]), times: [0, 200], duration: 1, rate: 0.6)], time: (end: 330),
            outputs: [Beats(threshold: 0.5, from: 190), Electrograms(unipolar: {{"far": [11, 1.5]}}, every: 1)])"#
    ))
}

const RESOLVED: &str = r#"grid: (spacing: 0.2), diffusion: {"v": Isotropic(0.2)}"#;

#[test]
fn a_lesion_stops_the_next_wave_however_thin_and_oblique_it_is() {
    let lesion = "events: [(region: Path(through: [[5, -1], [7, 1.5], [6, 4]], radius: 0.05), start: 150, ablate: true)],";
    for method in [
        RESOLVED,
        r#"grid: (spacing: 0.5), fronts: Thickened, diffusion: {"v": Fibers(along: 0.2, across: 0.1, direction: Vector([2, 1]))}"#,
        r#"grid: (spacing: 0.5, refine: [(region: Box(min: [6, 0], max: [7, 3]), spacing: 0.25)]), fronts: Thickened, diffusion: {"v": Isotropic(0.2)}"#,
        r#"grid: (spacing: 0.25), diffusion: {"v": Bidomain(intracellular: Isotropic(0.3), extracellular: Isotropic(0.6))}"#,
    ] {
        let run = paced(method, lesion);
        for cell in run.inside("beats/0001-activation") {
            assert!(cell.point[0] > 4.5 || cell.value < 220.0, "{method} {cell:?}");
            assert!(cell.point[0] < 7.5 || cell.value.is_nan(), "{method} {cell:?}");
        }
        let from_the_start = paced(method, &lesion.replace("start: 150", "start: 0"));
        let [late, early] = [run, from_the_start].map(|run| run.columns("electrograms").remove(1));
        let gap = |rows: std::ops::Range<usize>| largest(rows.map(|row| late[row] - early[row]));
        assert!(gap(200..330) < 0.02 * gap(0..150), "{method}");
    }
}

#[test]
fn a_drug_leaves_the_cells_as_if_they_had_always_had_it() {
    let duration = |keys: &str| {
        let cells = paced(RESOLVED, keys).inside("beats/0001-apd");
        cells.iter().find(|cell| cell.point[0] > 10.0).unwrap().value
    };
    let drug = r#"region: Box(min: [4, 0], max: [12, 3]), scale: {"tau_close": 0.6}"#;
    let (without, always) = (duration(""), duration(&format!("regions: [({drug})],")));
    assert!(without - always > 15.0);
    for when in ["start: 0", "start: 10, over: 20"] {
        let found = duration(&format!("events: [({drug}, {when})],"));
        assert!((found - always).abs() < 0.1 * (without - always), "{when}: {found} {always}");
    }
    let never = duration(&format!("events: [({drug}, trigger: (point: [6, 1], rises: 2))],"));
    assert!((never - without).abs() < 0.1);
}

#[test]
fn a_change_is_washed_in_along_a_straight_line_from_its_trigger() {
    let run = Run::of(
        r#"(geometry: Box(min: [0], max: [4]), grid: (spacing: 0.5), model: Equations(rates: {"u": "k"}, parameters: {"k": 1}), diffusion: {"u": Isotropic(1)},
            events: [(region: Everywhere, trigger: (point: [2], rises: 0.995), start: 1, over: 2, parameters: {"k": 3})],
            time: (end: 5, step: 0.01))"#,
    );
    assert!(run.relative_error("final/u", |_| 2.0 + 2.0 * 2.0 + 3.0) < 2e-3);
}
