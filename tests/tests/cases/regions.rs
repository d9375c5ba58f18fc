//! Several kinds of cell in one tissue.

use ssb_tests::*;

/// The speed and the APD in each half of a strip.
fn halves(grid: &str, cells: &str) -> [[f64; 2]; 2] {
    let run = Run::of(&format!(
        r#"(geometry: Box(min: [0], max: [40]), {grid}, {cells}, diffusion: {{"V": Isotropic(Speed(0.4))}},
            stimuli: [(region: Box(min: [0], max: [2]), start: 0)], time: (end: 520),
            outputs: [Activation(threshold: -30), Beats(threshold: -30)])"#
    ));
    assert_eq!(run.summary.warnings, [""; 0]);
    let durations = run.inside("beats/0001-apd");
    [8.0, 33.0].map(|x| {
        let speed = run.wave_speed([1.0, 0.0, 0.0], |point| (point[0] - x).abs() < 3.0);
        [speed, durations.iter().find(|cell| cell.point[0] > x).unwrap().value]
    })
}

#[test]
fn each_region_beats_as_its_cells_do_alone_and_keeps_the_speed() {
    let (host, guest) =
        (r#"Builtin(name: "ten-tusscher-2006")"#, r#"Builtin(name: "courtemanche")"#);
    for grid in ["grid: (spacing: 0.1)", "grid: (spacing: 0.5), fronts: Thickened"] {
        let near = halves(grid, &format!("model: {host}"))[0];
        for (own, alone) in [
            ("preset: \"mid\"".to_owned(), r#"Builtin(name: "ten-tusscher-2006", preset: "mid")"#),
            (format!("model: {guest}"), guest),
        ] {
            let far = halves(grid, &format!("model: {alone}"))[1];
            let mixed = halves(
                grid,
                &format!(r#"model: {host}, regions: [(region: Where("x > 20"), {own})]"#),
            );
            assert!((far[1] - near[1]).abs() > 20.0);
            for ([speed, duration], [_, exact]) in mixed.into_iter().zip([near, far]) {
                assert!(
                    (speed / 0.4 - 1.0).abs() < 0.015 && (duration - exact).abs() < 1.0,
                    "{grid} {own}: {mixed:?}"
                );
            }
        }
    }
}
