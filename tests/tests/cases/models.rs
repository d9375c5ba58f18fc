//! The library against exact results, and published CellML files against Myokit.

use serde_json::Value;
use ssb_cli::{CellOptions, CellReport, Silent};
use ssb_tests::*;

fn line(model: &str, state: &str, initial: &str, end: f64) -> Run {
    Run::of(&format!(
        r#"(geometry: Box(min: [-40], max: [60]), grid: (spacing: 0.25), model: Builtin({model}),
            diffusion: {{"{state}": Isotropic(1)}}, initial: {{{initial}}}, time: (end: {end}))"#
    ))
}

#[test]
fn fisher_and_nagumo_fronts_keep_their_exact_shapes() {
    let fisher = line(r#"name: "fisher-kpp""#, "u", r#""u": "(1 + exp(x / sqrt(6)))^-2""#, 5.0);
    assert!(
        fisher.relative_error("final/u", |[x, ..]| (1.0 + (x / 6f64.sqrt() - 25.0 / 6.0).exp())
            .powi(-2))
            < 3e-3
    );
    let nagumo = line(
        r#"name: "fitzhugh-nagumo", parameters: {"epsilon": 1e-12}"#,
        "u",
        r#""u": "1 / (1 + exp(x / sqrt(2)))""#,
        20.0,
    );
    assert!(
        nagumo.relative_error("final/u", |[x, ..]| 1.0 / (1.0 + (x / 2f64.sqrt() - 8.0).exp()))
            < 3e-3
    );
}

#[test]
fn chemical_and_excitable_models_settle_on_their_exact_fixed_points() {
    let (feed, kill, f, q) = (0.06, 0.04, 3.0f64, 0.002);
    let scott = 0.5 - 0.5 * (1.0f64 - 4.0 * (feed + kill) * (feed + kill) / feed).sqrt();
    let oregon = 0.5 * (1.0 - f - q + ((1.0 - f - q).powi(2) + 4.0 * q * (1.0 + f)).sqrt());
    // With w = u / 10, the upper root of (1 − u)(u − 0.1) = 0.1.
    let nagumo = 0.55 + 0.1025f64.sqrt();
    for (model, initial, end, state, exact) in [
        (
            r#"name: "gray-scott", parameters: {"feed": 0.06, "kill": 0.04}"#,
            r#""u": 0.3, "v": 0.4"#,
            1000.0,
            "u",
            scott,
        ),
        (r#"name: "oregonator", parameters: {"f": 3}"#, r#""u": 0.5"#, 30.0, "v", oregon),
        (
            r#"name: "fitzhugh-nagumo", parameters: {"gamma": 10}"#,
            r#""u": 1"#,
            1000.0,
            "w",
            nagumo / 10.0,
        ),
    ] {
        let run = line(model, "u", initial, end);
        assert!(run.relative_error(&format!("final/{state}"), |_| exact) < 1e-6, "{model}");
    }
}

#[test]
fn terms_can_be_scaled_in_space_and_recorded() {
    let run = Run::of(
        r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), diffusion: {}, time: (end: 0.01),
            model: Builtin(name: "hodgkin-huxley", parameters: {"g_Na": 0, "I_K": 0}, scale: {"I_L": "x", "g_L": 2}),
            outputs: [Snapshots(every: 1, states: ["I_L"])])"#,
    );
    assert!(
        run.relative_error("final/I_L", |[x, ..]| 0.6 * x * (54.387 - 65.0) * (-0.006 * x).exp())
            < 1e-6
    );
}

/// The speed along a cable, and the step that was taken.
fn wave(model: &str, rate: f64, step: Option<f64>) -> (f64, f64) {
    let run = Run::of(&format!(
        r#"(geometry: Box(min: [0], max: [10]), grid: (spacing: 0.1), model: {model}, diffusion: {{"V": Isotropic(0.1)}},
            stimuli: [(region: Box(min: [0], max: [2]), start: 0, duration: 1, rate: {rate})],
            time: (end: 50, step: {step:?}), outputs: [Activation(threshold: -30)])"#
    ));
    assert_eq!(run.summary.warnings, [""; 0]);
    (run.wave_speed([1.0, 0.0, 0.0], |[x, ..]| (4.0..7.0).contains(&x)), run.summary.step.unwrap())
}

fn check_wave(model: &str, rate: f64) {
    let (speed, step) = wave(model, rate, None);
    let change = speed / wave(model, rate, Some(step / 4.0)).0 - 1.0;
    println!("{model}: a quarter of {step} ms changes the speed by {change:.4}");
    assert!(speed > 0.1 && change.abs() < 0.02, "{model}");
}

#[test]
fn the_ionic_models_of_the_library_carry_a_wave_at_their_automatic_step() {
    for name in ["hodgkin-huxley", "ten-tusscher-2006", "courtemanche"] {
        check_wave(&format!(r#"Builtin(name: "{name}")"#), 60.0);
    }
}

fn cell(model: &str, options: &CellOptions) -> [f64; 3] {
    let CellReport { rest, peak, apd90, .. } = ssb_cli::cell(model, options, &Silent).unwrap();
    [rest, peak, apd90].map(Option::unwrap)
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn every_published_file_beats_as_in_myokit_and_carries_a_wave() {
    let facts: Value =
        serde_json::from_slice(&std::fs::read(test_data("facts.json")).unwrap()).unwrap();
    let is_model = |name: &str| name.ends_with(".cellml") && !name.contains("Noble62_");
    let files: Vec<_> =
        facts["files"].as_object().unwrap().iter().filter(|(name, _)| is_model(name)).collect();
    assert!(files.len() > 10);
    for (name, facts) in files {
        let path = test_data(name);
        let [rest, peak, apd90] = cell(path.to_str().unwrap(), &CellOptions::default());
        if let [Some(true_rest), Some(true_peak), Some(true_apd90)] =
            ["v_rest", "v_peak", "apd90_ms"].map(|key| facts["first_beat"][key].as_f64())
        {
            let errors = [
                (rest - true_rest) / (peak - rest),
                (peak - true_peak) / (peak - rest),
                apd90 / true_apd90 - 1.0,
            ];
            println!("{name}: rest, peak and APD90 are off by {errors:?}");
            assert!(largest(errors) < 1e-3, "{name}");
        }
        check_wave(&format!("CellML(path: {path:?})"), 60f64.copysign(peak - rest));
    }
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn library_models_beat_like_their_published_files() {
    let paced = |model: &str, rate: f64| {
        let mut options = CellOptions::default();
        options.rate = Some(rate);
        cell(model, &options)
    };
    // Hodgkin and Huxley counted the voltage downward from rest.
    for (name, file, sign) in [
        ("ten-tusscher-2006", "chaste-bsd/TenTusscher2006Epi", 1.0),
        ("hodgkin-huxley", "libcellml/hodgkin_huxley_squid_axon_model_1952", -1.0),
    ] {
        let (ours, theirs) = (
            paced(name, 40.0),
            paced(test_data(&format!("cellml/{file}.cellml")).to_str().unwrap(), sign * 40.0),
        );
        let errors =
            [sign * (ours[1] - ours[0]) / (theirs[1] - theirs[0]) - 1.0, ours[2] / theirs[2] - 1.0];
        assert!(largest(errors) < 5e-3, "{ours:?} {theirs:?}");
    }
}
