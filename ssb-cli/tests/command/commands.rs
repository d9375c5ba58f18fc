use std::path::Path;

use ssb_cli::Template;

use crate::{CASE, Desk, arrhythmia, biology, ecg};

#[test]
fn every_example_is_a_template_that_runs_without_a_warning() {
    let folders =
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples")).unwrap();
    assert_eq!(folders.count(), Template::ALL.len());
    for name in Template::ALL.iter().map(Template::name).filter(|own| {
        ![&ecg::TEMPLATES[..], &arrhythmia::TEMPLATES, &biology::TEMPLATES, &["fit"]]
            .concat()
            .contains(own)
    }) {
        let desk = Desk::with("");
        desk.ssb(&format!("new {name}")).succeeds();
        desk.ssb(&format!("new {name}")).exits(2, &["exists already"]);
        let shortened = match name {
            "heartbeat" => " --end 90",
            "human" => " --spacing 1 --end 20",
            "scroll" => " --end 130",
            "shock" => " --end 260",
            "cooling" => " --end 0.2",
            "growth" | "turing" => " --end 20",
            "fibrosis" => " --end 150",
            "spots" => " --end 2000",
            _ => "",
        };
        desk.ssb(&format!("run {name}/case.ron{shortened}")).succeeds();
        let summary = desk.summary(&format!("{name}-out"));
        assert_eq!(summary["warnings"], serde_json::json!([]), "{name}");
        let last = desk
            .values(&format!("{name}-out/final/{}.npy", summary["states"][0].as_str().unwrap()));
        assert!(last.iter().any(|&u| u != last[0]), "{name} is flat");
        if ["heartbeat", "slice"].contains(&name) {
            assert_eq!(
                desk.values(&format!("{name}-out/activation.npy")).len(),
                summary["active_cells"],
                "{name}"
            );
        }
    }
}

#[test]
fn the_fibrosis_template_reenters_because_of_its_patches() {
    let beats = |density: &str| {
        let case = include_str!("../../../examples/fibrosis/case.ron");
        let desk = Desk::with(case.replace("0.22 *", density).replace("Movie(every: 10), ", ""));
        desk.ssb("run case.ron --end 650").succeeds();
        let probes = ssb_io::table::Table::read(&desk.read("case-out/probes.csv")).unwrap();
        probes.columns[1].windows(2).filter(|pair| pair[0] < 0.5 && pair[1] >= 0.5).count()
    };
    assert_eq!([beats("0.22 *"), beats("0 *")], [4, 2]);
}

#[test]
fn check_prints_the_plan_and_writes_nothing() {
    let desk = Desk::with(CASE);
    let plan = desk.ssb("check case.ron --end 100").succeeds().stdout;
    assert!(
        ["28 x 28 cells", "1000 steps of 0.1 (automatic)", "memory: about", "run time: about"]
            .iter()
            .all(|words| plan.contains(words)),
        "{plan}"
    );
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
}

#[test]
fn geometry_reads_only_its_own_keys() {
    let bare = "(geometry: Ball(center: [0, 0], radius: 3), grid: (spacing: 0.3))";
    for case in [bare, &CASE.replace("Builtin", "NotYetWritten")] {
        let desk = Desk::with(case);
        desk.ssb("geometry case.ron").succeeds();
        assert!(
            (desk.summary("case-geometry")["volume"].as_f64().unwrap() / 28.274 - 1.0).abs() < 0.01
        );
        assert!(desk.read("case-geometry/phi.png").starts_with(b"\x89PNG"));
    }
    Desk::with(CASE.replace("initial", "smothing"))
        .ssb("geometry case.ron")
        .exits(2, &["`smoothing`"]);
}

#[test]
fn options_override_the_case_and_threads_change_nothing() {
    let desk = Desk::with(CASE.replace("radius: 3", "radius: \"2 * r\""));
    for threads in [1, 3] {
        let run = desk.ssb(&format!("run case.ron --out {threads} --threads {threads} --define r=5 --spacing 0.2,0.25 --step 0.05 --end 1"));
        let run = run.succeeds();
        assert!(run.stdout.is_empty() && !run.stderr.contains("DEBUG"));
    }
    let summary = desk.summary("3");
    assert_eq!(
        (&summary["grid"]["shape"], &summary["steps"]),
        (&serde_json::json!([108, 88]), &20.into())
    );
    assert_eq!(desk.read("1/final.vti"), desk.read("3/final.vti"));
    desk.ssb("run case.ron -v --define r=2").exits(0, &["DEBUG"]);
}

#[test]
fn models_are_listed_and_described() {
    let desk = Desk::with("");
    assert!(desk.ssb("models").succeeds().stdout.contains("allen-cahn"));
    let described = desk.ssb("models fenton-karma").succeeds().stdout;
    assert!(
        ["tau_d", "ms", "set-10", "Fenton and Karma 1998"]
            .iter()
            .all(|words| described.contains(words))
    );
    desk.ssb("models fenton").exits(2, &["did you mean `fenton-karma`?"]);
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Desk::with("").ssb(&format!("completions {shell}")).succeeds().stdout;
        assert!(script.contains("converge") && script.contains("resume"), "{shell}");
    }
}
