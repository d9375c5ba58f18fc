//! Thin walls, and the words for an atrium's results.

use ssb_tests::*;

#[test]
fn a_tip_on_a_tilted_wall_lives_and_dwells_as_on_a_flat_sheet() {
    let run = |shape: &dyn Fn(f64, f64, f64, f64) -> String| {
        Run::of(&format!(
            r#"(geometry: {}, grid: (spacing: 0.4), smoothing: Sharp, precision: Single, model: Builtin(name: "barkley"), diffusion: {{"u": Isotropic(1)}},
                stimuli: [(region: {}, start: 0, set: 1), (region: {}, start: 0, state: "v", set: 0.5)],
                time: (end: 12), outputs: [Tips(threshold: 0.5, every: 0.2)])"#,
            shape(-10.0, -10.0, 10.0, 10.0),
            shape(0.0, -11.0, 2.0, 0.0),
            shape(-11.0, -11.0, 0.0, 0.0)
        ))
    };
    let flat = run(&|x, y, right, top| format!("Box(min: [{x}, {y}], max: [{right}, {top}])"));
    let wall = run(&|x, y, right, top| {
        format!(
            "Rotate(shape: Box(min: [{x}, {y}, -0.5], max: [{right}, {top}, 0.5]), degrees: 40, axis: [1, 2, 0.5])"
        )
    });
    for run in [&flat, &wall] {
        let found = &run.summary.measurements;
        assert!(found["longest tip lifetime"] > 11.0, "{found:?}");
        assert!((found["mean count of tips"] - 1.0).abs() < 0.05, "{found:?}");
        let volume: f64 = run.summary.grid.spacing.iter().product();
        let each = run.array("tip-density") * run.array("phi");
        let count = volume * each.iter().filter(|it| it.is_finite()).sum::<f64>();
        assert!((count / found["mean count of tips"] - 1.0).abs() < 1e-3, "{count}");
    }
    let reach = |run: &Run, columns: std::ops::Range<usize>| {
        let table = run.columns("tips");
        let from_middle = |row: usize| {
            table[columns.clone()].iter().map(|it| it[row].powi(2)).sum::<f64>().sqrt()
        };
        (0..table[0].len()).map(from_middle).sum::<f64>() / table[0].len() as f64
    };
    assert!((reach(&flat, 3..5) - reach(&wall, 2..5)).abs() < 0.4);
}

#[test]
fn an_atrium_has_a_p_wave_and_no_ventricles() {
    let run = Run::of(
        r#"(geometry: Difference(from: Annulus(center: [0, 0, 0], inner: 19, outer: 21), remove: [Box(min: [-30, -30, -30], max: [30, 30, -14])]),
            grid: (spacing: 1.25), fronts: Thickened, precision: Single, model: Builtin(name: "courtemanche"), diffusion: {"V": Isotropic(0.3)},
            stimuli: [(region: Ball(center: [-20, 0, 0], radius: 5), start: 10)], time: (end: 130),
            outputs: [Activation(threshold: -30), TwelveLead(electrodes: {"RA": [-200, 0, 150], "LA": [200, 0, 150], "LL": [50, 0, -400],
                "V1": [-30, -90, 0], "V2": [20, -95, 0], "V3": [50, -90, -20], "V4": [80, -80, -40], "V5": [120, -50, -40], "V6": [140, 0, -40]})])"#,
    );
    let found = &run.summary.measurements;
    assert!(
        (found["P wave duration"] / (found["last activation time"] - 10.0) - 1.0).abs() < 0.15,
        "{found:?}"
    );
    assert!(
        !found.keys().any(|name| name.starts_with('Q') || name.contains("ventricle")),
        "{found:?}"
    );
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn a_real_atrium_is_not_taken_for_a_ventricle() {
    let run = Run::of(&format!(
        r#"(geometry: Mesh(path: {:?}, thickness: 2), grid: (spacing: 1),
            model: Builtin(name: "fenton-karma"), diffusion: {{"u": Isotropic(1)}}, time: (end: 0.1))"#,
        test_data("meshes/atrium/left_atrium.vtp")
    ));
    assert!(run.summary.landmarks.is_none() && run.summary.volume > 1e4);
}
