//! The templates that end in a 12-lead ECG, judged by their traces.

use ssb_io::table::Table;

use crate::Desk;

pub const TEMPLATES: [&str; 3] = ["sinus", "bundle-branch-block", "resynchronization"];

struct Leads {
    table: Table,
    /// The first and the last sample of the QRS complex. They are 1 ms apart.
    qrs: [usize; 2],
    measurements: serde_json::Value,
}

impl Leads {
    fn of_template(name: &str, options: &str) -> Self {
        let desk = Desk::with("");
        desk.ssb(&format!("new {name}")).succeeds();
        desk.ssb(&format!("run {name}/case.ron --out out{options}")).exits(0, &["typical ones"]);
        Self::read(&desk)
    }

    /// The complex lasts while any lead changes at over a twentieth of the fastest rate, until all has fired.
    fn read(desk: &Desk) -> Self {
        let (table, summary) =
            (Table::read(&desk.read("out/leads.csv")).unwrap(), desk.summary("out"));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        let measurements = summary["measurements"].clone();
        let rate = |sample: usize| {
            let steps =
                table.columns[1..].iter().map(|lead| (lead[sample + 1] - lead[sample]).abs());
            steps.fold(0.0, f64::max)
        };
        let fired = desk.values("out/beats/0001-activation.npy").into_iter().fold(0.0, f64::max);
        let all = 0..fired as usize + 5;
        let fastest = all.clone().map(rate).fold(0.0, f64::max);
        let steep: Vec<usize> = all.filter(|&sample| rate(sample) > fastest / 20.0).collect();
        let leads = Self { qrs: [steep[0], steep[steep.len() - 1] + 1], table, measurements };
        assert!((leads.measured("QRS duration") - leads.duration()).abs() <= 5.0);
        let [one, two, three] = ["I", "II", "III"].map(|name| leads.lead(name));
        assert!((0..one.len()).all(|at| (one[at] + three[at] - two[at]).abs() < 1e-9));
        assert!(String::from_utf8(desk.read("out/report.html")).unwrap().contains("aVF"));
        leads
    }

    fn lead(&self, name: &str) -> &[f64] {
        &self.table.columns[self.table.titles.iter().position(|own| own == name).unwrap()]
    }

    fn complex(&self, name: &str) -> &[f64] {
        &self.lead(name)[self.qrs[0]..=self.qrs[1]]
    }

    fn duration(&self) -> f64 {
        (self.qrs[1] - self.qrs[0]) as f64
    }

    fn measured(&self, name: &str) -> f64 {
        self.measurements[name].as_f64().unwrap()
    }
}

/// The value that is furthest from the baseline.
fn peak(trace: &[f64]) -> f64 {
    trace.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
}

#[test]
fn the_sinus_template_has_a_normal_ecg() {
    let leads = Leads::of_template("sinus", "");
    let heights = ["V1", "V2", "V3", "V4", "V5"]
        .map(|name| leads.complex(name).iter().fold(0.0, |most, own| own.max(most)));
    println!("R of {heights:.3?} mV, {}", leads.measurements);
    assert!((70.0..=110.0).contains(&leads.duration()));
    assert!(heights.is_sorted_by(|a, b| a < b) && peak(leads.complex("V1")) < 0.0);
    for name in ["I", "II", "V5"] {
        assert!(
            peak(leads.complex(name)) > 0.0 && peak(&leads.lead(name)[leads.qrs[1]..]) > 0.0,
            "{name}"
        );
    }
    assert!((0.0..90.0).contains(&leads.measured("QRS axis")));
    assert!((320.0..440.0).contains(&leads.measured("QT interval")));
}

#[test]
fn a_block_widens_the_qrs_and_pacing_narrows_it_again() {
    let blocked = Leads::of_template("bundle-branch-block", " --end 190");
    let paced = Leads::of_template("resynchronization", " --end 140");
    println!("{} and {} ms", blocked.measured("QRS duration"), paced.measured("QRS duration"));
    assert!(blocked.duration() > 120.0 && paced.duration() < 0.8 * blocked.duration());
    assert!(peak(blocked.complex("V1")) < 0.0 && peak(blocked.complex("V6")) > 0.0);
}

fn tutorial_case(step: usize) -> &'static str {
    let block = include_str!("../../../docs/tutorial.md").split("```ron").nth(step).unwrap();
    block.split("```").next().unwrap()
}

#[test]
fn the_tutorials_cases_work_on_the_mesh_that_it_names() {
    let desk = Desk::with("");
    desk.ssb("new heartbeat mine").succeeds();
    let write = |step| {
        desk.write("mine/case.ron", tutorial_case(step).replace(".stl\"", ".stl\", scale: 3"))
    };
    write(1);
    desk.ssb("geometry mine/case.ron").exits(0, &["apex:", "base:", "long axis:", "the left is"]);
    write(2);
    desk.ssb("run mine/case.ron --spacing 1.5 --end 30 --out out").succeeds();
    assert!(desk.summary("out")["measurements"]["share fired"].as_f64().unwrap() > 0.1);
    assert!(desk.read("out/leads.svg").starts_with(b"<svg"));
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn the_tutorial_gives_public_human_ventricles_a_normal_axis() {
    let (desk, data) = (Desk::with(tutorial_case(2)), std::env::var("SSB_TEST_DATA").unwrap());
    let mesh = std::path::Path::new(&data).join("meshes/derived/human_biv_mean.stl");
    desk.write("ventricles.stl", std::fs::read(mesh).unwrap());
    desk.ssb("run case.ron --out out --end 100").succeeds();
    let leads = Leads::read(&desk);
    println!("{}", leads.measurements);
    assert!(tutorial_case(2).trim().lines().count() <= 15);
    assert_eq!(leads.measured("beats"), 1.0);
    assert!((-30.0..90.0).contains(&leads.measured("QRS axis")));
    assert!(peak(leads.complex("V1")) < 0.0 && peak(leads.complex("V5")) > 0.0);
}
