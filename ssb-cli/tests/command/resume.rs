//! Runs that are killed, interrupted, extended or short of disk.

use std::collections::BTreeMap;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::Desk;

/// A spiral, with every kind of stimulus and of output.
const STUDY: &str = r#"(
    geometry: Box(min: [0, 0], max: [16, 16]), grid: (spacing: 0.25), precision: Single,
    model: Builtin(name: "barkley"), diffusion: {"u": Isotropic(0.3)},
    stimuli: [
        (region: Box(min: [0, 0], max: [1, 16]), start: 0, period: 7.3, count: 2, duration: 0.13, rate: 20),
        (region: Box(min: [0, 8], max: [16, 16]), trigger: (point: [8, 4], rises: 0.5), set: 0),
        (region: Ball(center: [14, 14], radius: 1), trigger: (point: [3, 3], falls: 0.5, limit: 3), start: 1.01, duration: 0.2, waveform: Formula("50 * t")),
    ],
    time: (end: 24, step: 0.01), checkpoint: (every: 0.77),
    outputs: [
        Activation(threshold: 0.5), Beats(threshold: 0.5), Velocity, Snapshots(every: 3), Movie(every: 4),
        Probes(points: {"a": [3, 3]}), Totals(), Ecg(electrodes: {"e": [8, 8, 5]}), Tips(threshold: 0.5), Frequency(low: 0.1, high: 2),
    ],
)"#;

/// Every file of a folder that does not tell the time or the way that the run went.
fn results(desk: &Desk, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let listed = String::from_utf8(desk.read(&format!("{folder}/.ssb-files"))).unwrap();
    let is_result = |name: &&str| {
        !name.starts_with("checkpoint/") && !["summary.json", "report.html"].contains(name)
    };
    let names = listed
        .lines()
        .skip(1)
        .filter(is_result)
        .filter(|name| desk.path(&format!("{folder}/{name}")).exists());
    names.map(|name| (name.to_owned(), desk.read(&format!("{folder}/{name}")))).collect()
}

#[track_caller]
fn assert_same(desk: &Desk, folder: &str) {
    let (whole, other) = (results(desk, "whole"), results(desk, folder));
    let differing: Vec<&String> = whole
        .keys()
        .chain(other.keys())
        .filter(|name| whole.get(*name) != other.get(*name))
        .collect();
    assert!(whole.len() > 30 && differing.is_empty(), "{differing:?}");
    let [whole, other] = ["whole", folder].map(|folder| desk.summary(folder));
    assert!(whole["measurements"] == other["measurements"] && whole["steps"] == other["steps"]);
    assert_eq!(
        whole["warnings"].as_array().unwrap().len(),
        other["warnings"].as_array().unwrap().len()
    );
}

fn spawn(desk: &Desk, arguments: &str) -> Child {
    desk.command(arguments).stderr(Stdio::null()).spawn().unwrap()
}

fn wait_for(desk: &Desk, child: &mut Child, file: &str) {
    while !desk.path(file).exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// `SSB_KILLS` sets how many times.
#[test]
fn a_run_that_is_killed_at_any_moment_resumes_to_the_same_bits() {
    let desk = Desk::with(STUDY);
    let clock = Instant::now();
    desk.ssb("run case.ron --out whole").succeeds();
    let (length, wanted) =
        (clock.elapsed(), std::env::var("SSB_KILLS").map_or(4, |count| count.parse().unwrap()));
    let mut kills = 0;
    for trial in 1..=20 * wanted {
        let mut child = spawn(&desk, "run case.ron --out cut --force");
        std::thread::sleep(length.mul_f64((f64::from(trial) * 0.618_034).fract()));
        let was_running = child.try_wait().unwrap().is_none();
        child.kill().unwrap();
        child.wait().unwrap();
        let resumed = desk.ssb("run case.ron --out cut --resume --threads 1");
        if resumed.code == Some(0) {
            assert_same(&desk, "cut");
            kills += u32::from(was_running);
        } else {
            resumed.exits(2, &["there is no checkpoint"]);
        }
        if kills == wanted {
            return;
        }
        std::fs::remove_dir_all(desk.path("cut")).unwrap_or_default();
    }
    panic!("only {kills} kills came after a checkpoint and before the end");
}

#[test]
#[cfg(unix)]
fn a_terminated_run_saves_itself_and_no_other_may_use_its_folder() {
    let desk = Desk::with(STUDY.replace("checkpoint: (every: 0.77),", ""));
    desk.ssb("run case.ron --out whole").succeeds();
    let mut child = spawn(&desk, "run case.ron --out cut");
    wait_for(&desk, &mut child, "cut/snapshots/000001.vti");
    let signal = |name: &str| {
        assert!(
            std::process::Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", child.id())])
                .status()
                .unwrap()
                .success()
        )
    };
    signal("STOP");
    for flag in ["--force", "--resume"] {
        desk.ssb(&format!("run case.ron --out cut {flag}")).exits(2, &["another run is using"]);
    }
    signal("TERM");
    signal("CONT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    desk.ssb("run case.ron --out cut --resume").exits(0, &["resume: from t = "]);
    assert_same(&desk, "cut");
}

#[test]
fn a_run_goes_on_to_a_later_end_and_past_a_damaged_checkpoint() {
    // The length of a spectrum's segments follows from the first end.
    let desk = Desk::with(STUDY.replace("Frequency(low: 0.1, high: 2),", ""));
    desk.ssb("run case.ron --out whole").succeeds();
    for is_damaged in [false, true] {
        desk.ssb("run case.ron --out cut --force --end 12").succeeds();
        if is_damaged {
            let latest = desk.read("cut/checkpoint/latest.ssb");
            desk.write("cut/checkpoint/latest.ssb", &latest[..latest.len() / 2]);
        }
        desk.ssb("run case.ron --out cut --resume").exits(
            0,
            if is_damaged {
                &["going back to the previous", "from t = 11.55"]
            } else {
                &["from t = 12"]
            },
        );
        assert_same(&desk, "cut");
    }
}

#[test]
fn a_run_with_a_patch_goes_on_before_a_lesion_and_while_a_drug_is_washed_in() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0, 0], max: [16, 6]), fronts: Thickened,
            grid: (spacing: 0.5, refine: [(region: Ball(center: [8, 3], radius: 1), spacing: 0.25)]),
            model: Builtin(name: "mitchell-schaeffer", parameters: {"tau_close": 20}), diffusion: {"v": Isotropic(0.2)},
            stimuli: [(region: Box(min: [0, 0], max: [2, 6]), times: [0, 120])],
            events: [
                (region: Everywhere, trigger: (point: [8, 3], rises: 0.5), over: 60, scale: {"tau_out": 0.8}),
                (region: Path(through: [[7, 0], [9, 4]], radius: 0.3), start: 100, ablate: true),
            ],
            time: (end: 180), checkpoint: (every: 10),
            outputs: [Activation(threshold: 0.5, from: 110), Beats(threshold: 0.5), Probes(points: {"in": [8.5, 2]}, every: 1)])"#,
    );
    desk.ssb("run case.ron --out whole").succeeds();
    desk.ssb("run case.ron --out cut --end 10").succeeds();
    for end in [50, 100, 130, 180] {
        desk.ssb(&format!("run case.ron --out cut --resume --end {end}")).succeeds();
    }
    assert_same(&desk, "cut");
}

#[test]
fn a_change_is_named_and_nothing_is_touched() {
    let case = r#"(geometry: Ball(center: [0, 0], radius: 3), grid: (spacing: 0.3), model: File(path: "m.ron"), diffusion: {"u": Isotropic(0.1)}, time: (end: 2))"#;
    let desk = Desk::with(case);
    desk.write("m.ron", r#"Equations(rates: {"u": 1})"#);
    desk.ssb("run case.ron --out out --resume")
        .exits(2, &["there is no checkpoint to resume from in out"]);
    assert!(!desk.path("out").exists());
    desk.ssb("run case.ron --out out").succeeds();
    let before = (results(&desk, "out"), desk.read("out/summary.json"));
    for (from, to, words) in [
        ("radius: 3", "radius: 4", "`geometry.Ball.radius` was 3.0, and is now 4.0"),
        ("Isotropic(0.1)", "Isotropic(0.2)", "`diffusion.u.Isotropic`"),
        ("end: 2", "end: 2, step: 0.01", "`time.step`"),
        ("end: 2", "end: 1", "give --end 2 or later"),
    ] {
        desk.write("other.ron", case.replace(from, to));
        desk.ssb("run other.ron --out out --resume").exits(2, &[words]);
    }
    desk.write("m.ron", r#"Equations(rates: {"u": 2})"#);
    desk.ssb("run case.ron --out out --resume").exits(2, &["m.ron has changed"]);
    assert!((results(&desk, "out"), desk.read("out/summary.json")) == before);
}

#[test]
#[cfg(unix)]
fn a_failed_write_is_a_clear_error_and_leaves_the_last_checkpoint_good() {
    let desk =
        Desk::with(STUDY.replace("Frequency(low: 0.1, high: 2),", "").replace("Single", "Double"));
    desk.ssb("run case.ron --out whole").succeeds();
    desk.ssb("run case.ron --out cut --end 4").succeeds();
    let latest = desk.read("cut/checkpoint/latest.ssb");
    // A limit on the size of files fails a write as a full disk does. It counts blocks of 512 bytes.
    let script = format!(
        "trap '' XFSZ; ulimit -f {}; exec \"$0\" run case.ron --out cut --resume",
        latest.len() / 512 * 3 / 4
    );
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", &script, env!("CARGO_BIN_EXE_ssb")]).current_dir(desk.path(""));
    crate::Outcome::of(&mut limited)
        .exits(1, &["cannot write cut/checkpoint/latest.ssb", "the disk has room"]);
    assert!(desk.read("cut/checkpoint/latest.ssb") == latest);
    desk.ssb("run case.ron --out cut --resume").succeeds();
    assert_same(&desk, "cut");
}

/// The fixture was written by the first release with checkpoints, and never changes.
#[test]
fn a_checkpoint_of_format_1_still_resumes() {
    let fixture =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/checkpoint-1");
    let desk = Desk::with(std::fs::read(fixture.join("case.ron")).unwrap());
    for name in [".ssb-files", "probes.csv", "checkpoint/latest.ssb", "checkpoint/crossings.bin"] {
        desk.write(&format!("old/{name}"), std::fs::read(fixture.join(name)).unwrap());
    }
    desk.ssb("run case.ron --out old --resume --end 12").exits(0, &["from t = 3"]);
    desk.ssb("run case.ron --out new --end 12").succeeds();
    for name in ["final/u.npy", "activation.npy", "beats/0001-apd.npy"] {
        let [old, new] = ["old", "new"].map(|folder| desk.values(&format!("{folder}/{name}")));
        assert!(
            old.len() > 20
                && old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| (old - new).abs() < 1e-6),
            "{name}"
        );
    }
}

#[test]
fn moving_and_open_walls_resume_to_the_same_bits() {
    for radius in ["1", r#""1 + t / 2""#] {
        let desk = Desk::with(format!(
            r#"(geometry: Ball(center: [0, 0], radius: {radius}), grid: (spacing: 0.1), model: Equations(rates: {{"u": "v", "v": "-u"}}),
                diffusion: {{"u": Isotropic(1), "v": Isotropic(0.5)}}, initial: {{"v": "x"}}, walls: [(condition: Flux("t - u"))],
                time: (end: 1), checkpoint: (every: 0.6), outputs: [WallFlux(), Snapshots(every: 0.25), Movie(every: 0.5)])"#
        ));
        desk.ssb("run case.ron --out out").succeeds();
        let whole = results(&desk, "out");
        std::fs::remove_file(desk.path("out/checkpoint/latest.ssb")).unwrap();
        desk.ssb("run case.ron --out out --resume").exits(0, &["from t = 0.6"]);
        assert!(whole.contains_key("wall-flux.csv") && whole == results(&desk, "out"));
    }
}

#[test]
fn samples_between_steps_resume_to_the_same_bits() {
    // The checkpoint falls in the step that has a sample of each kind within it.
    let desk = Desk::with(
        r#"(geometry: Box(min: [0, 0], max: [8, 2]), grid: (spacing: 0.15), model: Builtin(name: "ten-tusscher-2006"), diffusion: {"V": Isotropic(0.1)},
            stimuli: [(region: Box(min: [0, 0], max: [1, 2]), start: 0, duration: 2, rate: 40)], time: (end: 12), checkpoint: (every: 7.13),
            outputs: [Probes(points: {"a": [4, 1]}, every: 0.714), Movie(every: 1.428), Tips(threshold: 0, every: 0.357)])"#,
    );
    desk.ssb("run case.ron --out out").succeeds();
    let whole = (results(&desk, "out"), desk.summary("out")["measurements"].clone());
    std::fs::remove_file(desk.path("out/checkpoint/latest.ssb")).unwrap();
    desk.ssb("run case.ron --out out --resume").exits(0, &["from t = 7.15"]);
    assert!(whole == (results(&desk, "out"), desk.summary("out")["measurements"].clone()));
}

#[test]
fn blocks_that_wait_resume_to_the_same_bits() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0, 0], max: [8, 2]), grid: (spacing: 0.15), model: Builtin(name: "ten-tusscher-2006"), diffusion: {"V": Isotropic(0.1)},
            stimuli: [(region: Box(min: [0, 0], max: [1, 2]), start: 0, duration: 2, rate: 40)],
            time: (end: 12), checkpoint: (every: 7.13), outputs: [Activation(threshold: 0)])"#,
    );
    desk.ssb("run case.ron --out out").succeeds();
    let whole = results(&desk, "out");
    std::fs::remove_file(desk.path("out/checkpoint/latest.ssb")).unwrap();
    desk.ssb("run case.ron --out out --resume").exits(0, &["from t = 7.1"]);
    assert!(whole == results(&desk, "out"));
}

/// The fixtures were written by the first release with waiting blocks, named walls and ranks, and never change.
#[test]
fn the_cases_and_the_checkpoint_of_a_later_release_still_work() {
    let (desk, fixture) = (Desk::with(""), crate::building::fixture("checkpoint-1-waiting"));
    let read = |name: &str| std::fs::read(fixture.join(name)).unwrap();
    ["case.ron", "moving.ron", "steady.ron"]
        .into_iter()
        .for_each(|name| desk.write(name, read(name)));
    for name in [".ssb-files", "wall-flux.csv", "checkpoint/latest.ssb"] {
        desk.write(&format!("old/{name}"), read(name));
    }
    desk.ssb("run case.ron --out old --resume").exits(0, &["from t = 20.1"]);
    desk.ssb("run case.ron --out new").succeeds();
    let [old, new] = ["old", "new"].map(|folder| desk.values(&format!("{folder}/final/V.npy")));
    assert!(
        old.len() == new.len() && old.iter().zip(new).all(|(old, new)| (old - new).abs() < 0.01)
    );
    let passed = |folder: &str| {
        let table = String::from_utf8(desk.read(&format!("{folder}/wall-flux.csv"))).unwrap();
        table.trim().rsplit(',').next().unwrap().parse::<f64>().unwrap()
    };
    assert!((passed("old") / passed("new") - 1.0).abs() < 1e-3);

    desk.ssb("run moving.ron").succeeds();
    assert!((desk.summary("moving-out")["volume"].as_f64().unwrap() - 3.0).abs() < 0.01);
    desk.ssb("run steady.ron").succeeds();
    assert!(
        (desk.summary("steady-out")["measurements"]["left flux"].as_f64().unwrap() - 0.5).abs()
            < 0.01
    );
}

/// A sheet with thickened fronts, whose chunks wait and whose concentrations are carried.
const THICKENED: &str = r#"(
    geometry: Box(min: [0, 0], max: [6, 3]), grid: (spacing: 0.5), fronts: Thickened, precision: Single,
    model: Builtin(name: "ten-tusscher-2006"), diffusion: {"V": Fibers(along: 0.1, across: 0.02, direction: Vector([1, 2]))},
    stimuli: [(region: Box(min: [0, 0], max: [2, 3]), start: 0, duration: 2, rate: 45)],
    time: (end: 40), checkpoint: (every: 13.1), outputs: [Beats(threshold: -20), Probes(points: {"far": [5, 2]}, every: 0.3)],
)"#;

#[test]
fn thickened_fronts_resume_from_within_their_steps_to_the_same_bits() {
    let desk = Desk::with(THICKENED.replace("end: 40", "end: 4000"));
    desk.ssb("run case.ron --out whole").succeeds();
    let mut child = spawn(&desk, "run case.ron --out killed");
    wait_for(&desk, &mut child, "killed/checkpoint/latest.ssb");
    child.kill().and_then(|()| child.wait()).unwrap();
    desk.ssb("run case.ron --out killed --resume").succeeds();
    assert!(desk.summary("killed")["resumed_from"].as_f64() < Some(4000.0));
    assert_same(&desk, "killed");
}

/// The fixture was written by the first release with thickened fronts, and never changes.
#[test]
fn a_stored_checkpoint_of_thickened_fronts_resumes() {
    let fixture = crate::building::fixture("checkpoint-1-thickened");
    let desk = Desk::with(std::fs::read(fixture.join("case.ron")).unwrap());
    for name in [".ssb-files", "checkpoint/latest.ssb", "checkpoint/crossings.bin"] {
        desk.write(&format!("old/{name}"), std::fs::read(fixture.join(name)).unwrap());
    }
    desk.ssb("run case.ron --out old --resume").exits(0, &["from t = 7"]);
    desk.ssb("run case.ron --out new").succeeds();
    let [old, new] = ["old", "new"].map(|folder| {
        desk.summary(folder)["measurements"]["mean activation time"].as_f64().unwrap()
    });
    assert!((old / new - 1.0).abs() < 0.01, "{old} against {new}");
}

/// Its steps turn implicit, and a formula switches.
pub const ADAPTING: &str = include_str!("../fixtures/checkpoint-1-adaptive/case.ron");

#[test]
fn steps_that_adapt_resume_to_the_same_bits_on_other_threads() {
    let desk = Desk::with(ADAPTING);
    desk.ssb("run case.ron --out out --threads 2").succeeds();
    let whole = (results(&desk, "out"), desk.summary("out")["adaptation"].clone());
    assert!(whole.1["implicit"].as_u64() > Some(5));
    std::fs::remove_file(desk.path("out/checkpoint/latest.ssb")).unwrap();
    desk.ssb("run case.ron --out out --resume --threads 1").exits(0, &["from t = "]);
    assert!(whole == (results(&desk, "out"), desk.summary("out")["adaptation"].clone()));
}

/// The fixture was written by the first release with steps that adapt, and never changes.
#[test]
fn a_stored_checkpoint_of_steps_that_adapt_resumes() {
    let (desk, fixture) = (Desk::with(ADAPTING), crate::building::fixture("checkpoint-1-adaptive"));
    for name in [".ssb-files", "wall-flux.csv", "checkpoint/latest.ssb"] {
        desk.write(&format!("old/{name}"), std::fs::read(fixture.join(name)).unwrap());
    }
    desk.ssb("run case.ron --out old --resume").exits(0, &["from t = "]);
    desk.ssb("run case.ron --out new").succeeds();
    let [old, new] = ["old", "new"].map(|folder| desk.values(&format!("{folder}/final/u.npy")));
    assert!(
        old.len() == new.len() && old.iter().zip(new).all(|(old, new)| (old - new).abs() < 2e-3)
    );
}

/// The fixture was written by the first release with compartments, and never changes.
#[test]
fn a_stored_checkpoint_of_compartments_and_surfaces_resumes() {
    let fixture = crate::building::fixture("checkpoint-1-coupled");
    let desk = Desk::with(std::fs::read(fixture.join("case.ron")).unwrap());
    for name in [".ssb-files", "checkpoint/latest.ssb"] {
        desk.write(&format!("old/{name}"), std::fs::read(fixture.join(name)).unwrap());
    }
    desk.ssb("run case.ron --out old --resume").exits(0, &["from t = 0.6"]);
    desk.ssb("run case.ron --out new").succeeds();
    for state in ["u", "c", "m"] {
        let [old, new] =
            ["old", "new"].map(|folder| desk.values(&format!("{folder}/final/{state}.npy")));
        assert!(
            old.len() == new.len()
                && old.iter().zip(new).all(|(old, new)| (old - new).abs() < 2e-3)
        );
    }
}

#[test]
fn a_table_that_a_spreadsheet_has_saved_keeps_its_rows() {
    let desk = Desk::with(STUDY.replace("Frequency(low: 0.1, high: 2),", ""));
    desk.ssb("run case.ron --out whole --end 6").succeeds();
    let table = |folder: &str| {
        ssb_io::table::Table::read_own(&desk.read(&format!("{folder}/probes.csv"))).unwrap().columns
    };
    desk.ssb("run case.ron --out cut --end 3").succeeds();
    let own = String::from_utf8(desk.read("cut/probes.csv")).unwrap();
    let rounded =
        |cell: &str| cell.parse::<f64>().map_or(cell.to_owned(), |own| format!("{own:.9}"));
    let row = |line: &str| {
        Vec::from_iter(line.split(',').map(rounded)).join(";").replace('.', ",") + "\r\n"
    };
    let rows: Vec<String> = own.lines().map(row).collect();

    desk.write("cut/probes.csv", [&rows[..3], &rows[4..], &rows[3..4]].concat().concat());
    desk.ssb("run case.ron --out cut --resume --end 6")
        .exits(2, &["probes.csv", "rows have changed"]);
    desk.write("cut/probes.csv", format!("\u{feff}{}", rows.concat()));
    desk.ssb("run case.ron --out cut --resume --end 6")
        .exits(0, &["another program has saved probes.csv"]);
    let [whole, cut] = ["whole", "cut"].map(|own| table(own).concat());
    assert!(whole.len() == cut.len() && whole.iter().zip(cut).all(|(a, b)| (a - b).abs() < 1e-9));
}

#[test]
#[cfg(unix)]
fn a_hang_up_saves_a_run_unless_nohup_started_it() {
    let desk = Desk::with(STUDY);
    for (launcher, code) in [("nohup", 0), ("env", 130)] {
        let mut command = std::process::Command::new(launcher);
        command.args([env!("CARGO_BIN_EXE_ssb"), "run", "case.ron", "--out", launcher]);
        command.current_dir(desk.path("")).stdout(Stdio::null()).stderr(Stdio::null());
        // The tests may be under nohup themselves.
        let inherits = std::process::Command::new("sh")
            .args(["-c", "kill -HUP $$"])
            .status()
            .unwrap()
            .success();
        let mut child = command.spawn().unwrap();
        wait_for(&desk, &mut child, &format!("{launcher}/snapshots/000001.vti"));
        let hang_up = format!("kill -HUP {}", child.id());
        assert!(
            std::process::Command::new("sh").args(["-c", &hang_up]).status().unwrap().success()
        );
        assert_eq!(child.wait().unwrap().code(), Some(if inherits { 0 } else { code }));
    }
}
