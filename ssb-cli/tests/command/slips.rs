//! Slips in a case of excitable tissue, each of which must be named.

use crate::Desk;

const CABLE: &str = r#"(geometry: Box(min: [0], max: [10]), grid: (spacing: 0.1), model: Builtin(name: "ten-tusscher-2006"),
    diffusion: {"V": Isotropic(0.1)}, stimuli: [(region: Box(min: [0], max: [1.5]), start: 0, duration: 2, rate: 40)], time: (end: 30))"#;
const SHEET: &str = r#"(geometry: Box(min: [0, 0], max: [28, 7]), grid: (spacing: 0.25), model: Builtin(name: "fenton-karma", preset: "mbr"),
    diffusion: {"u": Isotropic(0.1)}, stimuli: [(region: Box(min: [0, 0], max: [2.5, 7]), start: 0, duration: 1, rate: 0.5)],
    time: (end: 350), outputs: [Activation(threshold: 0.5), Beats(threshold: 0.5), Velocity()])"#;

fn changed(case: &str, changes: &[[&str; 2]]) -> Desk {
    let change = |case: String, [from, to]: &[&str; 2]| {
        assert!(case.contains(from), "{from}");
        case.replace(from, to)
    };
    Desk::with(changes.iter().fold(case.to_owned(), change))
}

#[test]
fn a_sound_run_states_what_fired_and_warns_of_nothing() {
    let desk = Desk::with(CABLE);
    desk.ssb("run case.ron --out out").exits(0, &["fired: 100% of the tissue"]);
    desk.ssb("run case.ron --out early --end 8").succeeds();
    let [whole, early] = ["out", "early"].map(|folder| desk.summary(folder));
    assert!(
        whole["measurements"]["share fired"] == 1.0 && whole["warnings"] == serde_json::json!([])
    );
    let share = early["measurements"]["share fired"].as_f64().unwrap();
    assert!((0.5..0.6).contains(&share) && early["warnings"] == whole["warnings"], "{early}");

    let desk = Desk::with(SHEET);
    desk.ssb("run case.ron --out out").succeeds();
    let summary = desk.summary("out");
    let figures = ["median velocity", "beat 1: median velocity", "beat 1: mean APD"];
    assert!(
        figures.iter().all(|name| summary["measurements"][name].is_f64())
            && summary["warnings"] == whole["warnings"]
    );
}

#[test]
fn a_wave_that_stalls_or_never_starts_has_its_cause_named() {
    let micrometres = [
        ["max: [10]", "max: [10000]"],
        ["spacing: 0.1", "spacing: 100"],
        ["max: [1.5]", "max: [1500]"],
    ];
    let slips: [(&[[&str; 2]], [&str; 2]); 8] = [
        (
            &[["Isotropic(0.1)", "Isotropic(0.001)"], ["spacing: 0.1", "spacing: 0.25"]],
            ["too thin", "looks like cm²/ms"],
        ),
        (&micrometres, ["wave stalled when 15.0%", "looks like lengths in µm"]),
        (&[["rate: 40", "rate: 4"]], ["never started", "too weak: it changes `V` by 8"]),
        (&[["rate: 40", "rate: -40"]], ["never started", "wrong sign"]),
        (&[["max: [1.5]", "max: [0.1]"]], ["never started", "so small a region"]),
        (&[[r#""V": Iso"#, r#""Cai": Iso"#]], ["wave stalled", "`V` does not diffuse"]),
        (
            &[["rate: 40", r#"rate: 1e-9, state: "Cai""#]],
            ["never started", "no stimulus acts on `V`"],
        ),
        (
            &[
                [r#"-2006""#, r#"-2006", scale: {"I_Na": "x < 6", "I_CaL": "x < 6"}"#],
                ["end: 30", "end: 200"],
            ],
            ["wave stalled when 6", "inexcitable"],
        ),
    ];
    for (changes, words) in slips {
        changed(CABLE, changes).ssb("run case.ron").exits(0, &words);
    }
}

#[test]
fn nothing_is_measured_on_the_stimulus_site_alone() {
    let in_centimetres =
        [["Isotropic(0.1)", "Isotropic(0.001)"], ["spacing: 0.25", "spacing: 0.7"]];
    for changes in [&in_centimetres[..], &[[r#""u": Iso"#, r#""v": Iso"#]]] {
        let desk = changed(SHEET, changes);
        desk.ssb("run case.ron --out out").exits(0, &["wave stalled"]);
        let summary = desk.summary("out");
        let names: Vec<&String> = summary["measurements"].as_object().unwrap().keys().collect();
        assert!(
            names.len() > 3
                && !names.iter().any(|name| name.contains("velocity") || name.contains("APD")),
            "{names:?}"
        );
        assert!(desk.values("out/velocity.npy").is_empty());
    }
}

#[test]
fn check_names_slips_before_any_run() {
    let check = |changes: &[[&str; 2]]| changed(CABLE, changes).ssb("check case.ron");
    check(&[["rate: 40", "rate: 50000"]]).exits(2, &["a current in µA/cm³", "gives 36"]);
    check(&[["rate: 40", "rate: -25500"]]).exits(2, &["a current in µA/cm³"]);
    check(&[[r#""V": Iso"#, r#""Vm": Iso"#]]).exits(2, &["did you mean `V`?"]);
    check(&[["end: 30", "end: 30, stop: Quiet(below: 0.02)"]])
        .exits(0, &["mid-plateau", "give about -73"]);
    check(&[["end: 30", "end: 1e10"]]).exits(0, &["days"]);
    assert!(
        !check(&[["end: 30", "end: 30, stop: Quiet(below: -75)"]])
            .succeeds()
            .stderr
            .contains("warning")
    );
    changed(SHEET, &[["rate: 0.5", "rate: 50"]])
        .ssb("check case.ron")
        .exits(0, &["would change `u` by 50"]);
}

/// The error in speed that `ssb check` states, against that of the run itself.
#[test]
fn the_thin_front_warning_states_the_true_error_and_a_spacing_that_does() {
    let after = |text: &str, words: &str| -> f64 {
        let rest = text.split_once(words).unwrap_or_else(|| panic!("{text}")).1;
        rest.split([' ', '%']).next().unwrap().parse().unwrap()
    };
    let long = [
        ["max: [10]", "max: [24]"],
        ["time: (end: 30)", "time: (end: 60), outputs: [Activation(threshold: -20), Velocity]"],
    ];
    for model in ["ten-tusscher-2006", "courtemanche"] {
        let desk = changed(&CABLE.replace("ten-tusscher-2006", model), &long);
        let speed = |spacing: f64| {
            let said = desk
                .ssb(&format!("run case.ron --out out --force --spacing {spacing}"))
                .succeeds()
                .stderr;
            (
                desk.summary("out")["measurements"]["median velocity"].as_f64().unwrap(),
                said.contains("too thin"),
            )
        };
        let said = desk.ssb("check case.ron --spacing 0.5").exits(0, &["too slow"]).stderr;
        let (stated, enough) = (after(&said, "plane wave is "), after(&said, "a spacing of "));
        let [fine, coarse, advised] = [0.06, 0.5, enough].map(speed);
        assert!(
            (100.0 * (1.0 - coarse.0 / fine.0) - stated).abs() < 1.5,
            "{said} {fine:?} {coarse:?}"
        );
        assert!(
            (advised.0 / fine.0 - 1.0).abs() < 0.025 && !advised.1 && enough > 0.15,
            "{said} {fine:?} {advised:?}"
        );
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_says_so_under_any_launcher() {
    let desk = Desk::with("");
    for name in ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"] {
        crate::Outcome::of(desk.command("models").env(name, "1")).exits(0, &["has no MPI"]);
    }
}
