//! Where fronts block, and which beats a map holds.

use ssb_tests::*;

/// Half of an infarct with a channel of border zone, and a premature beat at `interval`.
fn channel(grid: &str, interval: f64) -> Run {
    Run::of(&format!(
        r#"(geometry: Difference(from: Box(min: [0, 0], max: [20, 6]), remove: [Box(min: [5, 1], max: [21, 7])]),
            grid: ({grid}), fronts: Thickened, precision: Single, model: Builtin(name: "ten-tusscher-2006"),
            regions: [(region: Box(min: [5, 0], max: [21, 2]), scale: {{"g_Na": 0.38, "g_CaL": 0.31, "g_Kr": 0.3, "g_Ks": 0.2}})],
            diffusion: {{"V": Isotropic("if(x > 5, 0.015, 0.1)")}},
            stimuli: [(region: Box(min: [0, 0], max: [2, 6]), start: 0, then: [{interval}], duration: 2, rate: 60)],
            time: (end: 480), outputs: [Activation(threshold: -30, from: {interval})])"#
    ))
}

fn conducts(run: &Run) -> bool {
    run.inside("activation").iter().any(|cell| cell.point[0] > 10.0 && cell.value.is_finite())
}

#[test]
fn a_block_on_coarse_cells_is_told_with_the_patch_that_settles_it() {
    let coarse = channel("spacing: 0.5", 350.0);
    assert!(!conducts(&coarse));
    let blocked = coarse.cells("conduction-block");
    assert!(blocked.iter().all(|cell| cell.point[0] > 4.5 && cell.value > 350.0), "{blocked:?}");
    let warning = coarse.summary.warnings.iter().find(|it| it.contains("a front blocked")).unwrap();
    let entry = &warning[warning.find("refine:").unwrap()..];
    let settled = channel(&format!("spacing: 0.5, {entry}"), 350.0);
    assert!(conducts(&settled) && conducts(&channel("spacing: 0.2", 350.0)));
    assert!(!settled.summary.warnings.concat().contains("blocked"));

    let early = channel(&format!("spacing: 0.5, {entry}"), 330.0);
    assert!(!conducts(&early) && early.summary.measurements["first block time"] > 330.0);
    assert!(!early.summary.warnings.concat().contains("blocked"));
}

#[test]
fn a_window_of_time_picks_one_wave_even_if_some_cells_missed_the_one_before() {
    let run = |window: &str| {
        Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [20]), grid: (spacing: 0.2), model: Builtin(name: "mitchell-schaeffer"),
                regions: [(region: Box(min: [10], max: [20]), parameters: {{"tau_close": 330}})], diffusion: {{"v": Isotropic(0.1)}},
                stimuli: [(region: Box(min: [0], max: [2]), times: [0, 400, 900])], time: (end: 1000),
                outputs: [Activation(threshold: 0.5, {window}), Beats(threshold: 0.5, {window})])"#
        ))
    };
    let (third, second) = (run("from: 850"), run("from: 350, until: 850"));
    for name in ["activation", "beats/0001-activation"] {
        assert!(third.inside(name).iter().all(|cell| (900.0..990.0).contains(&cell.value)));
        let times = second.inside(name);
        assert!(
            times.iter().all(|cell| cell.value.is_nan() || (400.0..490.0).contains(&cell.value))
        );
        assert!(times[10].value > 400.0 && times[times.len() - 10].value.is_nan());
    }
}
