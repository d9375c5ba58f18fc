use crate::Desk;

const CABLE: &str = r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), diffusion: {}, time: (end: 1e-6),
    model: Builtin(name: "mitchell-schaeffer"), prepaced: "out/state.ron")"#;

#[test]
fn json_goes_to_standard_output_and_nothing_is_written() {
    let desk = Desk::with("");
    let report: serde_json::Value =
        serde_json::from_str(&desk.ssb("cell hodgkin-huxley --json").succeeds().stdout).unwrap();
    assert!(
        report["rest"] == -65.0 && (35.0..45.0).contains(&report["peak"].as_f64().unwrap()),
        "{report}"
    );
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
    assert!(desk.ssb("cell fisher-kpp").succeeds().stdout.contains("no beat"));
    desk.ssb("cell barkley --set epsilom=1").exits(2, &["did you mean `epsilon`?"]);
}

#[test]
fn restitution_follows_the_models_own_formula_and_a_case_starts_from_the_paced_state() {
    let desk = Desk::with(CABLE);
    desk.ssb("cell mitchell-schaeffer --period 500 --restitution --out out").succeeds();
    let table = String::from_utf8(desk.read("out/restitution.csv")).unwrap();
    let curve: Vec<Vec<f64>> = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|number| number.parse().unwrap()).collect())
        .collect();
    // APD = τ_close ln(h / h_min), where the gate h has recovered from h_min = 4 τ_in / τ_out, less a constant.
    let offsets: Vec<f64> = curve[curve.len() - 4..]
        .iter()
        .map(|point| point[1] - 150.0 * (1.0 - 0.8 * (-point[0] / 120.0).exp()).ln())
        .collect();
    assert!(
        curve.len() > 8
            && curve.is_sorted_by(|a, b| a[1] < b[1])
            && offsets.iter().all(|offset| (offset - offsets[3]).abs() < 2.0),
        "{curve:?}"
    );
    assert!(desk.read("out/trace.png").starts_with(b"\x89PNG"));

    desk.ssb("run case.ron").succeeds();
    assert!(desk.values("case-out/final/h.npy").iter().all(|h| (0.85..0.92).contains(h)));
    desk.write("other.ron", CABLE.replace("mitchell-schaeffer", "barkley"));
    desk.ssb("run other.ron").exits(2, &["the states of `mitchell-schaeffer`"]);
}

#[test]
fn a_slip_in_a_model_file_is_shown_in_that_file() {
    let desk = Desk::with(CABLE.replace(
        r#"Builtin(name: "mitchell-schaeffer"), prepaced: "out/state.ron""#,
        r#"File(path: "m.ron")"#,
    ));
    desk.write("m.ron", "Equations(parameters: {\"gain\": 1},\n rates: {\"u\": \"2 * gian\"})");
    for command in ["run case.ron", "cell m.ron"] {
        desk.ssb(command).exits(2, &["m.ron:2:20", "did you mean `gain`?"]);
    }
}

#[test]
fn single_precision_is_flagged_where_it_would_lose_a_state() {
    let case = CABLE.replace(
        r#""mitchell-schaeffer"), prepaced: "out/state.ron""#,
        r#""ten-tusscher-2006"), precision: Single"#,
    );
    Desk::with(case).ssb("check case.ron").exits(0, &["single precision is not safe", "Ki"]);
}
