//! Models that turn stiff, singular or implausible only once they are in tissue.

use ssb_tests::{Run, largest, test_data};

/// A two-current beat, with a small calcium space and a release channel that is fast only while a wave drives it.
fn release(units: &str, gain: f64, step: &str) -> Run {
    Run::of(&format!(
        r#"(geometry: Box(min: [0], max: [8]), grid: (spacing: 0.1), diffusion: {{"V": Isotropic(0.1)}},
            model: Equations(
                states: {{"V": -85, "h": 1, "c": 0.1, "store": 1000, "shut": 1, "open": 0, "wide": 0}}, units: {{{units}}},
                terms: {{"v": "(V + 85) / 120", "release": "2 * (open + wide) * (store - c)",
                        "a": "{gain} * c^4 * shut - 0.5 * open", "b": "0.004 * c^3 * open - 2 * wide"}},
                rates: {{"V": "120 * (h * v^2 * (1 - v) / 0.2 - v / 6)", "h": "if(v < 0.13, (1 - h) / 120, -h / 150)",
                        "c": "release + 20 * v^4 * h - (c - 0.1) / 0.3", "store": "(1000 - store) / 30 - release / 100",
                        "shut": "-a", "open": "a - b", "wide": "b"}}),
            stimuli: [(region: Box(min: [0], max: [1.5]), start: 1, duration: 2, rate: 40)],
            time: (end: 30, {step}), outputs: [Activation(threshold: -20)])"#
    ))
}

#[test]
fn a_release_that_one_beat_does_not_show_is_stepped_in_parts() {
    for (units, gain) in [(r#""V": "mV""#, 0.01), (r#""V": "mV""#, 0.1), ("", 0.01)] {
        let (run, fine) =
            (release(units, gain, "step: 0.025"), release(units, gain, "step: 0.001"));
        // From explicit steps of 1e-4 in NumPy.
        let speed = run.wave_speed([1.0, 0.0, 0.0], |[x, ..]| (3.5..6.5).contains(&x));
        assert!(
            (speed / 0.447 - 1.0).abs() < 0.01 && run.summary.warnings.is_empty(),
            "{speed} {:?}",
            run.summary.warnings
        );
        let [shut, open, wide] =
            ["shut", "open", "wide"].map(|state| run.inside(&format!("final/{state}")));
        assert!(
            largest(
                (0..shut.len())
                    .map(|cell| shut[cell].value + open[cell].value + wide[cell].value - 1.0)
            ) < 1e-6
        );
        for state in ["final/c", "final/store"] {
            let errors = run
                .inside(state)
                .into_iter()
                .zip(fine.inside(state))
                .map(|(a, b)| a.value / b.value - 1.0);
            let error = largest(errors);
            assert!(error < 0.01, "{state} is off by {error} with {units} and {gain}");
        }
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn torord_empties_its_store_in_a_sheet_and_goes_on() {
    let run = Run::of(&format!(
        r#"(geometry: Box(min: [0, 0], max: [3, 2.5]), grid: (spacing: 0.1), model: CellML(path: {:?}),
            diffusion: {{"V": Fibers(along: 0.12, across: 0.02, direction: Vector([1, 0]))}},
            stimuli: [(region: Ball(center: [0, 0], radius: 2), start: 0, duration: 2, rate: 50)], time: (end: 12))"#,
        test_data("cellml/other/ToRORd_dynCl_mid.cellml")
    ));
    let (cai, store) = (run.inside("final/cai"), run.inside("final/cajsr"));
    // By Myokit, one cell peaks at 1.2e-3 mM.
    assert!(largest(cai.iter().map(|cell| cell.value)) < 1.5e-3);
    assert!(
        store.iter().all(|cell| (0.0..2.1).contains(&cell.value))
            && store.iter().any(|cell| cell.value < 0.01)
    );
}

/// The mean of `q` after a time of 1, where the voltage stays as it starts.
fn gained(model: &str, rest: &str) -> f64 {
    let run = Run::of(&format!(
        r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), model: Equations({model}), diffusion: {{}}, time: (end: 1), {rest})"#
    ));
    let cells = run.inside("final/q");
    cells.iter().map(|cell| cell.value).sum::<f64>() / cells.len() as f64
}

#[test]
fn zero_over_zero_has_its_limit_wherever_it_moves_and_a_pole_stays_a_pole() {
    let on_it = r#"initial: {"V": "if(x < 0.5, -40, -35)"}"#;
    let shift = r#"terms: {"s": "V + if(x < 0.5, 40, 35)"}"#;
    for units in [r#"units: {"V": "mV"},"#, ""] {
        for rate in ["0.1 * s / (1 - exp(-s / 10))", "expm1(s / 7) / s * 7", "s / sinh(s / 3) / 3"]
        {
            let found =
                gained(&format!(r#"{units} {shift}, rates: {{"V": 0, "q": "{rate}"}}"#), on_it);
            assert!((found - 1.0).abs() < 1e-3, "{rate} {units}: {found}");
        }
    }
    let by_state = r#"states: {"V": -80, "E": -80}, units: {"V": "mV"}, rates: {"V": 0, "E": 0, "q": "(V - E) / (exp(V - E) - 1)"}"#;
    assert!((gained(by_state, "") - 1.0).abs() < 3e-3);
    for half in ["1e-6", "1e-6 * (1 + x^2)"] {
        assert_eq!(gained(&format!(r#"rates: {{"u": 0, "q": "u / (u + {half})"}}"#), ""), 0.0);
    }
}

#[test]
fn a_fractional_power_of_rounding_is_that_of_zero() {
    let below = r#"initial: {"u": -1e-12}"#;
    for rate in [
        "u^2.5",
        "sqrt(u / 3)",
        "u^0.3",
        "1 / (1 + (0.2 / u)^2.7)",
        "u^(2.5 + x)",
        "(1 - exp(-u))^1.5",
    ] {
        assert_eq!(gained(&format!(r#"rates: {{"u": 0, "q": "{rate}"}}"#), below), 0.0, "{rate}");
    }
    let whole = gained(r#"rates: {"u": 0, "q": "u^if(x < 0.5, 2, 4)"}"#, r#"initial: {"u": -1}"#);
    assert!((whole - 1.0).abs() < 1e-12);
}

fn warnings(model: &str, rest: &str) -> Vec<String> {
    let case = format!(
        r#"(geometry: Box(min: [0], max: [4]), grid: (spacing: 0.1), model: {model}, time: (end: 3, step: 0.01), {rest})"#
    );
    Run::of(&case).summary.warnings
}

#[test]
fn a_state_that_cannot_be_is_a_warning_with_place_and_time() {
    let drained = |more: &str| {
        format!(r#"Equations(states: {{"c": 1}}, {more} "c": "-(abs(x - 3.05) < 0.01)"}})"#)
    };
    for (more, words) in [
        (r#"units: {"c": "mM"}, rates: {"#, "concentration `c` turned negative"),
        (r#"rates: {"q": "sqrt(c)","#, "counts as zero"),
    ] {
        let said = warnings(&drained(more), "diffusion: {}");
        assert!(
            said.len() == 1
                && said[0].contains(words)
                && said[0].contains("at (3.05), at t = 1.005"),
            "{said:?}"
        );
    }
    assert!(warnings(&drained("rates: {"), "diffusion: {}").is_empty());

    let flooded = r#"diffusion: {"V": Isotropic(0.1)}, stimuli: [(region: Box(min: [0], max: [4]), start: 0, duration: 1, rate: 50),
        (region: Box(min: [2], max: [3]), state: "Cai", start: 1, duration: 1, rate: 1)]"#;
    let said = warnings(r#"Builtin(name: "ten-tusscher-2006")"#, flooded);
    assert!(
        said.iter().any(|warning| warning.contains("`Cai` left its plausible range")
            && warning.contains("at (2.")),
        "{said:?}"
    );
}
