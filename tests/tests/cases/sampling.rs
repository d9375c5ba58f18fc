//! What comes between steps: the rows of a waveform, and samples.

use ssb_io::table::Table;
use ssb_tests::{Run, largest};

#[test]
fn a_waveform_delivers_its_exact_integral() {
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("spike.csv");
    std::fs::write(&table, ",t,u\n0,0,0\n1,1.013,0\n2,1.0131,1e4\n3,1.0132,0\n4,2,0\n5,2,-1\n6,2.0007,-1\n7,2.0007,0\n8,3,0\n").unwrap();
    let waveforms = [
        (format!("waveform: Table(path: {table:?})"), 1.0 - 0.0007),
        (r#"duration: 3, waveform: Formula("500 * (t > 1.013) * (t < 1.015)")"#.to_owned(), 1.0),
        (
            r#"duration: 3, waveform: Formula("exp(-((t - 1) / 0.001)^2)")"#.to_owned(),
            0.001 * std::f64::consts::PI.sqrt(),
        ),
    ];
    for (waveform, area) in waveforms {
        for method in ["Balanced", "Paper"] {
            let run = Run::of(&format!(
                r#"(geometry: Box(min: [0], max: [10]), grid: (spacing: 0.2), method: {method}, model: Equations(rates: {{"u": 0}}), diffusion: {{"u": Isotropic(0.01)}},
                    stimuli: [(region: Box(min: [-9], max: [19]), start: 0.1, period: 3.3, count: 2, rate: 3, {waveform})], time: (end: 7, step: 0.1))"#
            ));
            let error = run.relative_error("final/u", |_| 6.0 * area);
            assert!(error < 1e-6, "{waveform} by {method}: {error}");
        }
    }
}

fn columns(run: &Run, name: &str) -> Vec<Vec<f64>> {
    Table::read(&std::fs::read(run.file(name)).unwrap()).unwrap().columns
}

#[test]
fn samples_between_steps_are_second_order_and_leave_the_steps_alone() {
    let errors = [0.2f64, 0.1, 0.05].map(|step| {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), model: Equations(states: {{"u": 1}}, rates: {{"u": "v", "v": "-u"}}),
                diffusion: {{}}, time: (end: 6, step: {step}), outputs: [Probes(points: {{"a": [0.5]}}, every: 0.03), Totals(every: 0.33), Movie(every: 0.77)])"#
        ));
        assert_eq!(run.summary.steps as f64, (6.0 / step).round());
        let (probes, totals) = (columns(&run, "probes.csv"), columns(&run, "totals.csv"));
        assert!(probes[0].len() == 201 && totals[0].len() == 19 && totals[0][3] == 0.99);
        let pairs = probes[0].iter().zip(&probes[1]).chain(totals[0].iter().zip(&totals[2]));
        largest(pairs.map(|(time, value)| value - time.cos()))
    });
    ssb_tests::assert_second_order(&errors);
}

#[test]
fn samples_between_steps_follow_an_ionic_wave_whose_blocks_wait() {
    let run = |time: &str| {
        Run::of(&format!(
            r#"(geometry: Box(min: [0, 0], max: [8, 2]), grid: (spacing: 0.15), model: Builtin(name: "ten-tusscher-2006"), diffusion: {{"V": Isotropic(0.1)}},
                stimuli: [(region: Box(min: [0, 0], max: [1, 2]), start: 0, duration: 2, rate: 40)], time: (end: 33, {time}),
                outputs: [Probes(points: {{"a": [5, 1]}}, every: 0.25), Totals(states: ["Cai"], every: 0.33)])"#
        ))
    };
    let (between, aligned) = (run("step: 0.02"), run("step: 0.01"));
    assert_eq!(between.summary.steps, 1650);
    let gap = |name: &str, column: usize| {
        let [a, b] = [&between, &aligned].map(|run| columns(run, name).swap_remove(column));
        largest(a.iter().zip(&b).map(|(a, b)| a - b)) / largest(b)
    };
    let gaps = [gap("probes.csv", 1), gap("totals.csv", 2)];
    assert!(gaps[0] < 0.03 && gaps[1] < 0.002, "{gaps:?}");
}
