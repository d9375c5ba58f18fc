//! Monitors of the user's own.

use std::f64::consts::PI;

use ssb::{Destination, Error, Findings, Layout, Monitor, Run, Solution, monitor_fn};

use crate::{BEATS, HEAT, assert_refused, bits, parse};

fn peak() -> impl Monitor {
    monitor_fn("peak", ["=u, at most"], |now| Ok(vec![now.field("u")?.totals().max]))
}

#[test]
fn it_samples_between_steps_and_sets_none() {
    let alone = ssb::run(&parse(HEAT)).unwrap();
    let results = Run::new(&parse(HEAT)).monitor(0.0071, peak()).solve().unwrap();
    assert_eq!(results.summary.steps, alone.summary.steps);
    assert_eq!(bits(results.field("final/u").unwrap()), bits(alone.field("final/u").unwrap()));
    let rows: Vec<Vec<f64>> = results.table("peak").unwrap().rows().collect();
    assert_eq!(rows.len(), 15);
    assert!(
        rows.iter()
            .all(|row| (row[1] / rows[0][1] / (-2.0 * PI * PI * row[0]).exp() - 1.0).abs() < 4e-4)
    );
}

#[test]
fn it_sees_states_that_are_up_to_date_and_what_a_built_in_one_sees() {
    let mut case = parse(BEATS);
    case.outputs =
        vec![r#"Probes(points: {"far": [5, 0]}, states: ["v"], every: 0.13)"#.parse().unwrap()];
    let own = monitor_fn("own", ["v"], |now| Ok(Vec::from_iter(now.field("v")?.at(&[5.0, 0.0]))));
    let results = Run::new(&case).monitor(0.13, own).solve().unwrap();
    let own = results.table("own").unwrap().column("v").unwrap();
    assert_eq!(own, results.table("probes").unwrap().column("far v").unwrap());
    assert!(own.iter().any(|&v| v > 0.3));
}

#[test]
fn its_table_is_written_charted_and_resumed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |name: &str, end: f64, resume: bool| {
        let mut case = parse(HEAT).with_end(end);
        case.time.as_mut().unwrap().step = Some(0.0025.into());
        let mut out = Destination::new(folder.path().join(name));
        out.resume = resume;
        Run::new(&case).output(out)
    };
    run("whole", 0.1, false).monitor(0.0071, peak()).solve().unwrap();
    run("parts", 0.05, false).monitor(0.0071, peak()).solve().unwrap();
    assert_refused(run("parts", 0.1, true).solve(), &["had 1 monitors, and now has 0"]);
    run("parts", 0.1, true).monitor(0.0071, peak()).solve().unwrap();
    let read = |file: &str| std::fs::read_to_string(folder.path().join(file)).unwrap();
    assert_eq!(read("parts/peak.csv"), read("whole/peak.csv"));
    assert!(
        !read("whole/peak.csv").contains(",=") && !read("whole/peak.csv").contains("\"="),
        "a title is no formula"
    );
    assert!(read("whole/report.html").contains("<h2>peak.csv</h2>"));
}

struct ShortMap;

impl Monitor for ShortMap {
    fn layout(&self) -> Layout {
        Layout::new("short", [""; 0])
    }

    fn read(&mut self, _: &Solution) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    fn conclude(&mut self, _: &Solution, findings: &mut Findings) {
        findings.set_map("short", vec![0.0; 3]);
    }
}

#[test]
fn one_that_is_at_fault_is_named() {
    let case = parse(HEAT).with_output(ssb::schema::Output::totals());
    let named = |name: &str| {
        Run::new(&case).monitor(0.01, monitor_fn(name, ["a"], |_| Ok(vec![0.0]))).start()
    };
    for name in ["", "../up", "a b", "a.csv"] {
        assert_refused(named(name), &["cannot be called"]);
    }
    for name in ["Totals", "phi"] {
        assert_refused(named(name), &["another result"]);
    }
    for every in [0.0, -1.0, f64::NAN, 1e-300] {
        assert_refused(Run::new(&case).monitor(every, peak()).start(), &["`peak` cannot sample"]);
    }
    let wide = monitor_fn("wide", ["a"], |_| Ok(vec![0.0; 2]));
    assert_refused(
        Run::new(&case).monitor(0.01, wide).solve(),
        &["`wide` gave 2 numbers for 1 columns"],
    );
    assert_refused(Run::new(&case).monitor(0.01, ShortMap).solve(), &["`short` has 3 values"]);
    let lost = monitor_fn("lost", ["a"], |now| Ok(now.field("w")?.to_vec()));
    assert_refused(Run::new(&case).monitor(0.01, lost).solve(), &["no state `w`"]);
}
