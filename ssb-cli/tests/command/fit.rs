//! `ssb fit`, and the recordings that it reads.

use std::path::PathBuf;

use ssb::Recording;
use ssb_io::table::Table;

use crate::{Desk, Outcome};

const BEAT: &str = include_str!("../../../examples/fit/ecg.csv");
const NAMES: [&str; 8] = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"];

fn public(name: &str) -> PathBuf {
    PathBuf::from(std::env::var("SSB_TEST_DATA").unwrap()).join(name)
}

/// The mean over the independent leads of two tables, in these rows of the first and at the best shift.
fn correlation(desk: &Desk, names: [&str; 2], rows: std::ops::Range<usize>) -> f64 {
    let tables = names.map(|name| Table::read(&desk.read(name)).unwrap());
    let from = |table: &Table, lead: usize, time: usize| {
        let values = &table.columns[lead]
            [table.columns[0].partition_point(|&at| at < time as f64)..][..rows.len()];
        let mean = values.iter().sum::<f64>() / rows.len() as f64;
        let size = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt();
        Vec::from_iter(values.iter().map(|value| (value - mean) / size))
    };
    let at = |shift: usize| {
        let of = |lead| {
            from(&tables[0], lead, rows.start)
                .iter()
                .zip(from(&tables[1], lead, rows.start + shift))
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        [1, 2, 7, 8, 9, 10, 11, 12].map(of).iter().sum::<f64>() / 8.0
    };
    (0..6).map(at).fold(f64::MIN, f64::max)
}

#[test]
fn the_template_fits_a_block_and_its_case_repeats_that() {
    let desk = Desk::with("");
    desk.ssb("new fit").succeeds();
    desk.ssb("fit fit/case.ron --ecg fit/ecg.csv --spacing 2")
        .exits(0, &["not for diagnosis", "the right ventricle alone"]);
    let summary = desk.summary("fit-fit");
    let measured = |name: &str| summary["measurements"][name].as_f64().unwrap();
    println!("{}", summary["measurements"]);
    assert!(
        measured("QRS correlation") > 0.95
            && measured("T wave correlation") > 0.95
            && (measured("QRS size") - 1.0).abs() < 0.1
    );
    assert!(
        (1.0..25.0).contains(&measured("activation spread"))
            && !desk.values("fit-fit/spread.npy").is_empty()
    );
    // The beat was made with the right ventricle's wall first, and the left one's last.
    assert!(
        measured("activation time at left wall") > measured("activation time at right wall") + 60.0
    );
    let report = String::from_utf8(desk.read("fit-fit/report.html")).unwrap();
    assert!(
        report.contains("recorded in blue")
            && report.contains("not for diagnosis")
            && report.contains("spread.png")
    );

    desk.write("elsewhere/fitted.ron", desk.read("fit-fit/fitted.ron"));
    desk.ssb("run elsewhere/fitted.ron --out again").succeeds();
    let [fitted, again] = ["fit-fit", "again"].map(|folder| {
        Table::read(&desk.read(&format!("{folder}/leads.csv"))).unwrap().columns.concat()
    });
    assert!(
        fitted.len() == again.len() && fitted.iter().zip(again).all(|(a, b)| (a - b).abs() < 1e-9)
    );
    desk.ssb("plot fit-fit spread").succeeds();
    desk.ssb("plot fit-fit recorded").succeeds();
}

#[test]
fn a_case_that_cannot_be_fitted_is_refused() {
    let case = |keys: &str| {
        format!(r#"(geometry: Ball(center: [0, 0, 0], radius: 9), grid: (spacing: 1), {keys})"#)
    };
    let (speed, leads) = (r#"diffusion: {"V": Isotropic(Speed(0.5))}"#, "outputs: [TwelveLead()]");
    let bidomain =
        r#"diffusion: {"V": Bidomain(intracellular: Isotropic(1), extracellular: Isotropic(1))}"#;
    for (keys, words) in [
        (speed.to_owned(), "needs the electrodes"),
        (format!("{speed}, {leads}"), "one or two ventricles"),
        (format!("{bidomain}, {leads}"), "does not go with `Bidomain`"),
        (
            format!(
                r#"diffusion: {{"u": Isotropic(Speed(0.5))}}, model: Builtin(name: "barkley"), {leads}"#
            ),
            "no usual parameter",
        ),
    ] {
        let desk = Desk::with(case(&keys));
        desk.write("ecg.csv", BEAT);
        desk.ssb("fit case.ron --ecg ecg.csv --out out").exits(2, &[words]);
        assert!(!desk.path("out").exists());
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_a_fit_with_nothing_written() {
    use std::io::{BufRead, BufReader};
    let desk = Desk::with("");
    desk.ssb("new fit").succeeds();
    let mut child = desk
        .command("fit fit/case.ron --ecg fit/ecg.csv --spacing 2")
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    lines.find(|line| line.contains("apd:")).unwrap();
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert!(lines.any(|line| line.contains("the fit was interrupted")));
    assert!(child.wait().unwrap().code() == Some(130) && !desk.path("fit-fit").exists());
}

/// Six of the template's beats, at every so many ms.
fn rows(interval: usize) -> Vec<[f64; 8]> {
    let beat = Table::read(BEAT.as_bytes()).unwrap().columns;
    let row = |time: usize| {
        std::array::from_fn(|lead| *beat[lead + 1].get((time + 600) % 900).unwrap_or(&0.0))
    };
    (0..5400).step_by(interval).map(row).collect()
}

fn table(titles: &str, rows: impl Iterator<Item = Vec<f64>>) -> String {
    let line = |row: Vec<f64>| {
        Vec::from_iter(row.iter().map(|value| format!("{value:.5}"))).join(",") + "\n"
    };
    format!("{titles}\n{}", rows.map(line).collect::<String>())
}

#[track_caller]
fn assert_is_the_beat(recording: &Recording) {
    let plain = Recording::from_csv(BEAT, None).unwrap();
    let peak = |recording: &Recording| {
        recording.beat().column("V2").unwrap().iter().fold(0.0, |most, value| value.abs().max(most))
    };
    assert!(
        (recording.qrs_duration() - plain.qrs_duration()).abs() <= 4.0
            && (peak(recording) / peak(&plain) - 1.0).abs() < 0.02
    );
    assert!((recording.qt_interval().unwrap() - plain.qt_interval().unwrap()).abs() <= 5.0);
    assert_eq!(recording.warnings(), [""; 0]);
}

#[test]
fn tables_read_alike_however_they_are_saved() {
    let timed = |step: f64, gain: f64| {
        rows(2).into_iter().enumerate().map(move |(at, row)| {
            [at as f64 * step].into_iter().chain(row.map(|it| gain * it)).collect()
        })
    };
    let titled = |time: &str, title: &dyn Fn(&str) -> String| {
        format!("{time},{}", NAMES.map(title).join(","))
    };
    let physionet = titled("'Elapsed time'", &|name| format!("'{}'", name.to_lowercase()))
        + "\n"
        + &titled("'seconds'", &|_| "'mV'".into());
    for text in [
        table(&titled("Time (s)", &|name| format!("Lead {name} (µV)")), timed(0.002, 1e3)),
        table(&titled("time_ms", &|name| format!("{name}_mV")), timed(2.0, 1.0))
            .replace(',', ";")
            .replace('.', ",")
            .replace('\n', "\r\n"),
        format!("\u{feff}{}", table(&titled("t", &str::to_owned), timed(0.002, 1e3))),
        table(&physionet, timed(0.002, 1.0)),
        // With a name before each row, and a remark after one.
        table(&(titled("subject,time", &str::to_owned) + ",remark"), timed(2.0, 1.0))
            .replace(',', ";")
            .replace("\n4.0", ";at rest\n4.0")
            .trim_end()
            .replace('\n', "\nfirst;"),
    ] {
        assert_is_the_beat(&Recording::from_csv(&text, None).unwrap());
    }
    // With III in place of II, in another order and with no times.
    let others = rows(4).into_iter().map(|row| [&row[2..], &[row[1] - row[0], row[0]]].concat());
    let text = table("V1,V2,V3,V4,V5,V6,III,I", others);
    assert_is_the_beat(&Recording::from_csv(&text, Some(250.0)).unwrap());
    assert!(Recording::from_csv(&text, None).unwrap_err().help().contains("--rate"));

    let lawless = rows(2).into_iter().map(|row| [&row[..], &[2.0 * (row[1] - row[0])]].concat());
    let recording =
        Recording::from_csv(&table(&(NAMES.join(",") + ",III"), lawless), Some(500.0)).unwrap();
    assert!(recording.warnings()[0].contains("I + III = II"));
}

#[test]
fn wfdb_records_read_alike_in_each_format() {
    let samples: Vec<i32> =
        rows(2).as_flattened().iter().map(|value| (400.0 * value).round() as i32 + 7).collect();
    let each = |bytes: &dyn Fn(i32) -> Vec<u8>| {
        samples.iter().flat_map(|&sample| bytes(sample)).collect::<Vec<u8>>()
    };
    let packed = samples.chunks(2).flat_map(|pair| {
        [pair[0] as u8, (pair[0] >> 8 & 15 | (pair[1] >> 8) << 4) as u8, pair[1] as u8]
    });
    let formats = [
        ("16+24", [vec![9; 24], each(&|it| it.to_le_bytes()[..2].to_vec())].concat()),
        ("24", each(&|it| it.to_le_bytes()[..3].to_vec())),
        ("61", each(&|it| it.to_be_bytes()[2..].to_vec())),
        ("160", each(&|it| (it + 32768).to_le_bytes()[..2].to_vec())),
        ("212", packed.collect()),
    ];
    let desk = Desk::with("");
    for (format, bytes) in formats {
        let signal = |name| format!("a.dat {format} 0.4(7)/uV 12 0 0 0 0 {name}\r\n");
        desk.write(
            "a.hea",
            format!(
                "# first\r\na 8 500 {} 12:00:00\r\n{}# last",
                samples.len() / 8,
                NAMES.map(signal).concat()
            ),
        );
        desk.write("a.dat", &bytes);
        ["a", "a.hea", "a.dat"]
            .iter()
            .for_each(|name| assert_is_the_beat(&Recording::load(desk.path(name), None).unwrap()));
        desk.write("a.dat", &bytes[..bytes.len() / 2]);
        assert!(
            Recording::load(desk.path("a"), None)
                .unwrap_err()
                .message()
                .contains("samples that the header lists")
        );
    }
}

#[test]
fn a_file_that_is_no_ecg_is_refused_with_the_cause() {
    let titles = format!("time,{}", NAMES.join(","));
    let of = |value: fn(f64, f64) -> f64| {
        table(
            &titles,
            (0..3000).map(|at| {
                Vec::from_iter((0..9).map(|lead| {
                    if lead == 0 { 2.0 * f64::from(at) } else { value(at.into(), lead.into()) }
                }))
            }),
        )
    };
    let gapped: Vec<&str> = BEAT
        .lines()
        .enumerate()
        .filter(|line| !(200..210).contains(&line.0))
        .map(|line| line.1)
        .collect();
    let desk = Desk::with(include_str!("../../../examples/fit/case.ron"));
    for (text, words) in [
        (String::new(), "cannot use ecg.csv as an ECG"),
        ("a,b\n1,2\n3,4\n".to_owned(), "no column is titled as a lead"),
        (BEAT.replace("V3", "X").replace("V5", "Y"), "lacks the leads V3, V5"),
        (BEAT.replace("V3", "V2"), "V2 twice"),
        (BEAT.replace("V3", "V3 (mmHg)"), "mmHg"),
        (gapped.join("\n"), "do not go on evenly"),
        (of(|_, lead| lead), "lead I is flat"),
        (of(|at, lead| (at / 30.0 + lead).sin()), "no QRS complex"),
        (of(|at, lead| (at * at * lead).sin()), "as an ECG"),
    ] {
        desk.write("ecg.csv", text);
        desk.ssb("fit case.ron --ecg ecg.csv").exits(2, &[words]);
    }
    desk.ssb("fit case.ron --ecg none.hea").exits(2, &["cannot read none.hea"]);
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn public_records_rank_as_their_diagnoses_do() {
    let [normal, blocked, paced] = ["119", "24", "8"]
        .map(|name| Recording::load(public(&format!("recordings/{name}.hea")), None).unwrap());
    println!("{:?}", [&normal, &blocked, &paced].map(|it| (it.qrs_duration(), it.qt_interval())));
    assert!(
        (70.0..110.0).contains(&normal.qrs_duration())
            && blocked.qrs_duration() > 140.0
            && paced.qrs_duration() > 140.0
    );
    assert!([normal, blocked, paced].iter().all(|it| it.warnings()[0].contains("I + III = II")));
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn the_ionic_twin_of_a_real_subject_has_its_qrs_complex() {
    let (desk, [case, ecg]) =
        (Desk::with(""), ["../cases/subject.ron", "subject/ecg.csv"].map(public));
    let log = Outcome::of(desk.command("fit --out fit --ecg").args([ecg, case])).succeeds().stderr;
    let unfitted: f64 = log.split("and the size is ").nth(1).unwrap()[..4].parse().unwrap();
    assert!((0.5..2.0).contains(&unfitted));
    let fitted = String::from_utf8(desk.read("fit/fitted.ron")).unwrap();
    desk.write("twin.ron", fitted.replace("solve: Eikonal", "fronts: Thickened"));
    desk.ssb("run twin.ron --out twin --end 140").succeeds();
    let found = correlation(&desk, ["fit/recorded.csv", "twin/leads.csv"], 30..130);
    println!("{log}the twin correlates at {found:.3}");
    assert!(found > 0.95);
}
