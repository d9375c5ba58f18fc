//! Programmed stimulation, and the templates that are about re-entry.

use serde_json::json;

use crate::Desk;

const INFARCT: &str = include_str!("../../../examples/infarct/case.ron");
const FIBRILLATION: &str = include_str!("../../../examples/atrial-fibrillation/case.ron");
pub const TEMPLATES: [&str; 2] = ["infarct", "atrial-fibrillation"];

/// A ring with a stretch that recovers late. Only a wave that reaches its two ends at different times can re-enter.
const RING: &str = r#"(
    geometry: Box(min: [0], max: [70]), grid: (spacing: 0.25, periodic: [X]),
    model: Builtin(name: "mitchell-schaeffer", parameters: {"tau_close": 40}), diffusion: {"v": Isotropic(0.1)},
    regions: [(region: Box(min: [25], max: [35]), scale: {"tau_close": 2.2})],
    induction: (sites: {"=near": Box(min: [17], max: [19]), "opposite": Box(min: [0], max: [2])}, period: 300, count: 2, premature: 2, longest: 200, decrement: 10),
    time: (end: 800),
)"#;

fn ran(case: &str) -> Desk {
    let desk = Desk::with(case);
    desk.ssb("run case.ron").succeeds();
    desk
}

#[test]
fn each_verdict_is_that_of_a_plain_run_with_the_same_pulses() {
    let desk = ran(RING);
    let trials = ssb_io::table::Table::read(&desk.read("case-out/trials.csv")).unwrap().columns;
    let (start, end) = (RING.find("induction").unwrap(), RING.find("time:").unwrap());
    for row in (0..trials[0].len()).filter(|&row| trials[0][row] == 1.0 && trials[1][row] > 0.0) {
        let stimuli = format!(
            "stimuli: [(region: Box(min: [17], max: [19]), start: 0, period: 300, count: 2, then: [{}])], outputs: [Beats(threshold: 0.5)],",
            trials[1][row]
        );
        let plain =
            ran(&RING.replace(&RING[start..end], &stimuli).replace("end: 800", "end: 1300"));
        let beats = plain.summary("case-out")["measurements"]["beats"].as_f64().unwrap();
        assert_eq!(beats > 4.0, trials[6][row] == 1.0, "{stimuli}");
    }
    let site = &desk.summary("case-out")["induction"][0];
    let (length, map) =
        (site["cycle_length"].as_f64().unwrap(), desk.values("case-out/circuit-1.npy"));
    assert_eq!((&site["verdict"], map.len()), (&json!("sustained"), 280));
    // The wave goes once round in a cycle, and one way.
    let steps = Vec::from_iter(
        map.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| step.abs() < 0.5 * length),
    );
    assert!(steps.iter().all(|step| step * steps[0] > 0.0));
    assert!((steps.iter().sum::<f64>().abs() / length - 1.0).abs() < 0.03);
    let table = String::from_utf8(desk.read("case-out/induction.csv")).unwrap();
    assert!(table.lines().count() == 3 && !table.contains("\n="), "{table}");
}

#[test]
fn an_induction_resumes_from_a_log_of_format_1_and_on_any_threads() {
    let whole = ran(RING);
    let desk = Desk::with(RING);
    desk.write("case-out/trials.jsonl", include_bytes!("../fixtures/trials-1.jsonl"));
    desk.write("case-out/.ssb-files", "ssb files, version 1\ntrials.jsonl\n");
    desk.ssb("run case.ron --resume --threads 1").succeeds();
    let lines =
        |desk: &Desk| desk.read("case-out/trials.jsonl").split(|&byte| byte == b'\n').count();
    assert_eq!(lines(&desk), lines(&whole));
    for name in ["case-out/induction.csv", "case-out/circuit-1.npy"] {
        assert!(desk.read(name) == whole.read(name), "{name}");
    }
    desk.write("case.ron", RING.replace("2.2", "2.3"));
    desk.ssb("run case.ron --resume").exits(2, &["has changed"]);
}

#[test]
fn a_convergence_study_refines_the_patch_too_and_follows_the_cycle_length() {
    let case = RING.replace(
        "spacing: 0.25,",
        "spacing: 0.5, refine: [(region: Box(min: [24], max: [36]), spacing: 0.25)],",
    );
    let desk = Desk::with(case.replace("premature: 2, longest: 200", "premature: 1, longest: 140"));
    let table = desk.ssb("converge case.ron").succeeds().stdout;
    assert!(table.contains("=near: cycle length"), "{table}");
    assert_eq!(
        desk.summary("case-converge/level-3")["patches"][0]["grid"]["spacing"],
        json!([0.0625])
    );
}

#[test]
fn some_sites_of_the_infarct_induce_and_a_lesion_across_the_channel_prevents_it() {
    let verdicts = |case: &str| {
        let summary = ran(case).summary("case-out");
        assert_eq!(summary["warnings"], json!([]));
        Vec::from_iter(
            summary["induction"].as_array().unwrap().iter().map(|site| site["verdict"].clone()),
        )
    };
    assert_eq!(verdicts(INFARCT), ["sustained", "none"]);
    assert_eq!(verdicts(&INFARCT.replace("// events", "events")), ["none", "none"]);
}

#[test]
fn the_atrium_fibrillates_until_its_ablation_line_is_drawn() {
    let is_beating = |desk: &Desk| desk.values("case-out/final/V.npy").iter().any(|&v| v > -60.0);
    let ablated = ran(FIBRILLATION);
    assert_eq!(ablated.summary("case-out")["warnings"], json!([]));
    let left_alone =
        ran(&FIBRILLATION.replace(" events:", " // events:").replace("Movie(every: 10),", ""));
    assert!(is_beating(&left_alone) && !is_beating(&ablated));
    let found = &left_alone.summary("case-out")["measurements"];
    assert!((6.0..8.5).contains(&found["median frequency in Hz"].as_f64().unwrap()), "{found}");
    assert!(found["longest tip lifetime"].as_f64().unwrap() > 1000.0, "{found}");
}
