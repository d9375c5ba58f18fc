//! Protocols, traces, and `ssb converge`.

use std::f64::consts::{E, PI};

use ssb_io::table::Table;

use crate::Desk;

/// A bar in which `u` only adds up what it is given, and `clock` is sin t.
fn bar(keys: &str) -> Desk {
    Desk::with(format!(
        r#"(geometry: Box(min: [0], max: [4]), grid: (spacing: 0.1), time: (end: 20, step: 0.01), diffusion: {{}},
            model: Equations(rates: {{"u": 0, "clock": "cos(t)"}}), outputs: [Probes(points: {{"p": [1]}}, every: 0.5)], {keys})"#
    ))
}

fn stimulated(keys: &str) -> Desk {
    bar(&format!("stimuli: [(region: Box(min: [0], max: [2]), {keys})]"))
}

fn table(desk: &Desk, name: &str) -> Table {
    Table::read(&desk.read(&format!("out/{name}"))).unwrap()
}

/// `u` at the probe, at these times.
fn probed<const N: usize>(desk: &Desk, times: [f64; N]) -> [f64; N] {
    desk.ssb("run case.ron --out out --force").succeeds();
    let trace = table(desk, "probes.csv");
    times.map(|time| (trace.columns[1][(2.0 * time) as usize] * 1e3).round() / 1e3)
}

#[test]
fn trains_lists_and_extra_stimuli_come_at_their_times() {
    let pulses = |keys: &str| {
        probed(
            &stimulated(&format!("duration: 0.5, rate: 2, {keys}")),
            [1.0, 1.5, 4.5, 7.5, 9.0, 9.5, 10.5, 20.0],
        )
    };
    assert_eq!(pulses("start: 1, period: 3"), [0.0, 1.0, 2.0, 3.0, 3.0, 3.0, 4.0, 7.0]);
    assert_eq!(
        pulses("start: 1, period: 3, count: 3, then: [2, 1]"),
        [0.0, 1.0, 2.0, 3.0, 3.0, 4.0, 5.0, 5.0]
    );
    assert_eq!(pulses("times: [9, 0.75]"), [0.5, 1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0]);
    assert_eq!(probed(&stimulated(r#"times: [0, 3], set: "5 * x""#), [0.0, 20.0]), [5.0; 2]);
}

#[test]
fn a_waveform_starts_anew_with_each_pulse_and_reads_alike_however_it_was_saved() {
    assert_eq!(
        probed(
            &stimulated(r#"times: [1, 5], duration: 2, rate: 3, waveform: Formula("t")"#),
            [2.0, 3.0, 6.0, 20.0]
        ),
        [1.5, 6.0, 7.5, 12.0]
    );
    let desk = stimulated(r#"times: [1, 5], waveform: Table(path: "w.csv")"#);
    let utf16: Vec<u8> = "\u{feff}Zeit\tWert\r\n0\t0\r\n0,5\t1,5\r\n2\t0\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for saved in [
        &b"0,0\n0.5,1.5\n2,0\n"[..],
        "\u{feff}My pulse;\r\nt;u\r\n0;0\r\n0,5;1,5\r\n2;0\r\n".as_bytes(),
        &utf16,
    ] {
        desk.write("w.csv", saved);
        assert_eq!(probed(&desk, [1.5, 3.0, 20.0]), [0.375, 1.5, 3.0]);
    }
    for (saved, words) in [
        ("0,0\n2,1\n1,0\n", "line 3 has the time 1"),
        ("0,0,5\n1,1,5\n", "3 columns"),
        ("t,u\n", "0 columns"),
    ] {
        desk.write("w.csv", saved);
        desk.ssb("check case.ron").exits(2, &["w.csv", words]);
    }
}

#[test]
fn a_trigger_counts_from_the_crossing_as_often_as_it_may() {
    let triggered = |keys: &str| {
        stimulated(&format!(
            r#"start: 0.5, duration: 1, rate: 1, trigger: (point: [3], state: "clock", {keys})"#
        ))
    };
    let desk = triggered("falls: 0, limit: 2");
    let [during, after] = probed(&desk, [4.0, 20.0]);
    assert!((during - (3.5 - PI)).abs() < 0.01 && after == 2.0);
    let desk = triggered("rises: 0.5, after: 1");
    assert_eq!(probed(&desk, [7.0, 20.0]), [0.0, 1.0]);
    assert!(
        (desk.summary("out")["measurements"]["stimulus 1: trigger time"].as_f64().unwrap()
            - 13.0 * PI / 6.0)
            .abs()
            < 0.01
    );
    triggered("rises: 2").ssb("run case.ron").exits(0, &["never fired"]);
}

#[test]
fn a_slip_in_a_protocol_or_an_output_is_named() {
    for (keys, words) in [
        ("duration: 1, rate: 1", "`start` is missing"),
        ("start: 0, rate: 1", "`duration` is missing"),
        ("start: 0, duration: 1", "`rate` is missing"),
        ("start: 0, count: 3, duration: 1, rate: 1", "needs a `period`"),
        ("start: 0, period: 1e-4, duration: 1e-5, rate: 1", "more than 10000 pulses"),
        ("start: 0, set: 1, rate: 1", "set at once"),
        ("set: 1, trigger: (point: [9], rises: 1)", "the nearest point inside is (3.9998)"),
        (r#"start: 0, duration: 1, waveform: Formula("x")"#, "`t` alone"),
        (r#"start: 0, waveform: Table(path: "data\w.csv")"#, "with /"),
        (r#"start: 0, waveform: Table(path: "C:\\data\\w.csv")"#, "with /"),
    ] {
        stimulated(keys).ssb("check case.ron").exits(2, &["case.ron:2:", words]);
    }
    for (output, words) in [
        ("Velocity", "add `Activation` or `Beats`"),
        ("Filaments(threshold: 0.5)", "`Tips` in two dimensions"),
        ("Frequency(low: 2, high: 15)", "5 Hz is 0.005"),
        ("Totals(), Totals()", "asked for twice"),
        (r#"Ecg(electrodes: {"a": [9, 9]}, state: "v")"#, "does not diffuse"),
    ] {
        Desk::with(crate::CASE.replace("Activation(threshold: 0.5)", output))
            .ssb("check case.ron")
            .exits(2, &[words]);
    }
}

#[test]
fn noise_is_seeded_and_a_run_starts_from_an_earlier_one_on_another_grid() {
    let noise = |seed: u32| {
        let desk = bar(&format!(r#"fields: {{"n": Noise(seed: {seed})}}, initial: {{"u": "n"}}"#));
        desk.ssb("run case.ron --out out --spacing 0.002 --end 0.01").succeeds();
        desk.values("out/final/u.npy")
    };
    let values = noise(1);
    let mean =
        |of: &dyn Fn(usize) -> f64| (1..values.len()).map(of).sum::<f64>() / values.len() as f64;
    assert!(values == noise(1) && values != noise(2) && (mean(&|n| values[n]) - 0.5).abs() < 0.02);
    assert!((mean(&|n| (values[n] - values[n - 1]).powi(2)) - 1.0 / 6.0).abs() < 0.015);

    let first = bar(r#"initial: {"u": "3 * x"}"#);
    first.ssb("run case.ron --out first").succeeds();
    first.write("case.ron", bar(r#"earlier: "first""#).read("case.ron"));
    first.ssb("run case.ron --out out --spacing 0.07").succeeds();
    assert!((table(&first, "probes.csv").columns[1][0] - 3.0).abs() < 1e-12);
}

const DECAY: &str = r#"(geometry: Ball(center: [0, 0], radius: 1), grid: (spacing: 0.1), time: (end: 1, step: 0.01),
    model: Equations(rates: {"u": "-u"}), diffusion: {"u": Isotropic(0.2)}, initial: {"u": "2 + x"},
    outputs: [Totals(), Probes(points: {"=<b>,": [0.5, 0]})])"#;

#[test]
fn totals_follow_the_exact_decay_and_a_quiet_run_stops() {
    let desk = Desk::with(DECAY.replace("end: 1,", "end: 50, stop: Quiet(below: 0.1),"));
    desk.ssb("run case.ron --out out").exits(0, &["quiet: stopped"]);
    let (totals, summary) = (table(&desk, "totals.csv"), desk.summary("out"));
    assert_eq!(totals.titles, ["time", "u integral", "u mean", "u min", "u max"]);
    let [time, integral, mean, least, most] =
        [0, 1, 2, 3, 4].map(|column| totals.columns[column][20]);
    assert!(
        time == 1.0
            && (mean * E / 2.0 - 1.0).abs() < 1e-4
            && (integral / mean / PI - 1.0).abs() < 0.01
    );
    assert!(least < mean && (least + most - 2.0 * mean).abs() < 1e-9);
    assert!(summary["status"] == "done" && (3.0..3.4).contains(&summary["time"].as_f64().unwrap()));
    assert_eq!(table(&desk, "probes.csv").titles, ["time", "'=<b>, u"]);
}

#[test]
fn converge_finds_second_order_and_the_true_error() {
    let desk = Desk::with(DECAY);
    let said = desk.ssb("converge case.ron").succeeds().stdout;
    let found: serde_json::Value =
        serde_json::from_slice(&desk.read("case-converge/convergence.json")).unwrap();
    let trend = |name: &str| {
        found["trends"]
            .as_array()
            .unwrap()
            .iter()
            .find(|trend| trend["name"] == name)
            .unwrap()
            .clone()
    };
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    for name in ["volume", "totals.csv: u integral"] {
        assert!(
            (1.7..2.3).contains(&number(&trend(name)["order"])) && said.contains(name),
            "{said}"
        );
    }
    assert!(number(&trend("final/u.npy")["order"]) > 1.7, "{said}");
    let volume = trend("volume");
    assert!(
        (number(&volume["error"]) / (number(&volume["values"][0]) - PI) - 1.0).abs() < 0.1,
        "{said}"
    );
    desk.ssb("converge case.ron").exits(2, &["--force"]);
    desk.ssb("converge case.ron --force --ratio 1.2").succeeds();
}

#[test]
fn converge_bounds_the_error_of_thickening_and_trusts_no_order() {
    let desk = Desk::with(
        r#"(geometry: Box(min: [0], max: [12]), grid: (spacing: 1), fronts: Thickened, model: Builtin(name: "ten-tusscher-2006"),
            diffusion: {"V": Isotropic("0.02")}, stimuli: [(region: Box(min: [0], max: [3]), start: 0, duration: 2, rate: 45)],
            time: (end: 45), outputs: [Activation(threshold: -20), Probes(points: {"far": [10]}, every: 0.5)])"#,
    );
    assert!(desk.ssb("converge case.ron").succeeds().stdout.contains("with thickening"));
    let found: serde_json::Value =
        serde_json::from_slice(&desk.read("case-converge/convergence.json")).unwrap();
    let trend = found["trends"]
        .as_array()
        .unwrap()
        .iter()
        .find(|own| own["name"] == "probes.csv: far V")
        .unwrap();

    let case = String::from_utf8(desk.read("case.ron")).unwrap();
    desk.write("case.ron", case.replace("fronts: Thickened,", ""));
    desk.ssb("run case.ron --spacing 0.03 --step 0.01 --out fine").succeeds();
    let [coarse, fine] = ["case-converge/level-1", "fine"].map(|folder| {
        Table::read(&desk.read(&format!("{folder}/probes.csv"))).unwrap().columns.remove(1)
    });
    let squares: f64 = coarse.iter().zip(&fine).map(|(a, b)| (a - b).powi(2)).sum();
    let (error, bound) = ((squares / fine.len() as f64).sqrt(), trend["error"].as_f64().unwrap());
    assert!(
        trend["order"].is_null() && error < bound && bound < 5.0 * error,
        "{error} against {bound}"
    );
}
