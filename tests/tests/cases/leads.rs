//! The source of leads, and leads from arrival times.

use std::f64::consts::PI;

use ssb_tests::*;

const SKIN: &str = r#"Ecg(every: 1, electrodes: {"a": [0, 0, 12], "b": [5.76, 7.68, 7.2], "c": [-9.6, 0, -7.2], "d": [0, -11.52, 3.36]})"#;
const BATH: &str =
    r#"bath: [(shape: Ball(center: [0, 0, 0], radius: 12), conductivity: "0.22 S/m")]"#;
const FIBERS: &str = r#"direction: Vector(["-y", "x - 1", 2])"#;
const SHELL: &str = "geometry: Annulus(center: [1, 0, 0], inner: 2, outer: 4.4)";

fn bidomain() -> String {
    let space = |along: f64, across: f64| {
        format!(r#"Fibers(along: "{along} S/m", across: "{across} S/m", {FIBERS})"#)
    };
    format!("Bidomain(intracellular: {}, extracellular: {})", space(0.34, 0.06), space(0.12, 0.08))
}

/// Over all electrodes, against the largest value of the second.
fn gap(runs: [&Run; 2], rows: std::ops::Range<usize>) -> f64 {
    let [ours, theirs] = runs.map(|run| {
        Vec::from_iter(
            run.columns("ecg")[1..].iter().flat_map(|column| column[rows.clone()].to_vec()),
        )
    });
    largest(ours.iter().zip(&theirs).map(|(a, b)| a - b)) / largest(theirs)
}

#[test]
fn a_front_in_an_oblique_rod_is_the_same_dipole_at_any_speed() {
    // A disc of radius 2, 100 away: σᵢ ΔV A / (4π σ r²), with the model's peak as 100 mV.
    let exact = 0.34 * 100.0 * 4.0 * PI / (4.0 * PI * 0.22 * 1e4);
    for (solve, speed) in [("solve: Eikonal,", 0.3), ("solve: Eikonal,", 0.9), ("", 0.5), ("", 0.9)]
    {
        let run = Run::of(&format!(
            r#"(geometry: Cylinder(from: [-4.8, -6, -6.4], to: [4.8, 6, 6.4], radius: 2), grid: (spacing: 0.25), {solve}
                model: Builtin(name: "mitchell-schaeffer"), time: (end: {end}),
                diffusion: {{"v": Fibers(along: Speed({speed}), across: Speed({speed}), direction: Vector([0.48, 0.6, 0.64]))}},
                stimuli: [(region: Where("0.48 * x + 0.6 * y + 0.64 * z < -8"), start: 0, duration: 1, rate: 0.6)],
                outputs: [Electrograms(unipolar: {{"ahead": [48, 60, 64]}}, every: {end})])"#,
            end = 8.0 / speed + 0.5
        ));
        let found = run.columns("electrograms")[1][1];
        println!("{solve} {speed}: {:.3} of it", found / exact);
        assert!((found / exact - 1.0).abs() < 0.05);
    }
}

#[test]
fn a_monodomain_with_speeds_has_the_potentials_of_a_bidomain() {
    let run = |diffusion: &str, more: &str| {
        Run::of(&format!(
            r#"({SHELL}, grid: (spacing: 0.25), method: Compact, precision: Single, model: Builtin(name: "mitchell-schaeffer"), {more}
                initial: {{"v": "0.5 + 0.5 * tanh(z + y / 2 - 0.8)"}}, time: (end: 1e-9, step: 1e-9), diffusion: {{"v": {diffusion}}}, {BATH}, outputs: [{SKIN}])"#
        ))
    };
    let (direct, speeds) =
        (run(&bidomain(), ""), format!("Fibers(along: Speed(0.9), across: Speed(0.2), {FIBERS})"));
    let leads = run(&speeds, "");
    println!("{:.4} apart", gap([&leads, &direct], 0..1));
    assert!(gap([&leads, &direct], 0..1) < 0.02);
    let scaled = run(&speeds, "conductivities: (scale: 1.5),");
    assert!((gap([&scaled, &leads], 0..1) - 0.5).abs() < 1e-9);
}

#[test]
fn arrival_times_give_the_leads_of_a_run_in_time_with_its_t_wave() {
    let run = |diffusion: &str, keys: &str| {
        Run::of(&format!(
            r#"({SHELL}, grid: (spacing: 0.4), precision: Single, model: Builtin(name: "ten-tusscher-2006"), apd: (duration: "270 - 6 * z + 3 * x"),
                prepace: (period: 5000, beats: 2),
                diffusion: {{"V": {diffusion}}}, {BATH}, time: (end: 360), outputs: [{SKIN}], {keys})"#
        ))
    };
    let (start, speeds) = (
        r#"[(region: Ball(center: [1, 0, -3.2], radius: 1.5), start: 2)]"#,
        format!("Fibers(along: Speed(0.3), across: Speed(0.15), {FIBERS})"),
    );
    let marched = run(&speeds, &format!("solve: Eikonal, stimuli: {start}"));
    // Its cells fire at those times, and are hardly coupled. They have rested, so waiting for that changes nothing.
    let stepped = run(
        &format!("Fibers(along: 1e-7, across: 1e-7, {FIBERS})"),
        &format!(
            r#"conductivities: (), fields: {{"arrival": Eikonal(stimuli: {start}, diffusion: {speeds})}},
               stimuli: [(region: Everywhere, start: "arrival - 0.9", duration: 1, rate: 45)]"#
        ),
    );
    let [qrs, t_wave] = [0..120, 120..360].map(|rows| gap([&marched, &stepped], rows));
    println!("{qrs:.3} apart in the complex, and {t_wave:.3} in the T wave");
    assert!(qrs < 0.06 && t_wave < 0.01);
    assert!(marched.relative_error("apd", |[x, _, z]| 270.0 - 6.0 * z + 3.0 * x) < 0.01);

    // A bidomain's arrival times have its own two spaces. No wave is fast enough to outrun these times.
    let start =
        r#"solve: Eikonal, method: Compact, stimuli: [(region: Everywhere, start: "20 + z")]"#;
    assert!(gap([&run(&bidomain(), start), &run(&speeds, start)], 0..360) < 1e-9);
}

#[test]
fn apd_sets_the_duration_in_each_kind_of_cell() {
    let each = [
        (
            r#"Builtin(name: "ten-tusscher-2006"), regions: [(region: Where("x > 10"), preset: "mid")]"#,
            "V",
            -40.0,
            38.0,
        ),
        (r#"Builtin(name: "mitchell-schaeffer", scale: {"tau_close": 1.3})"#, "v", 0.5, 0.4),
        (r#"Builtin(name: "bueno-orovio")"#, "u", 0.5, 0.6),
    ];
    for (model, voltage, threshold, rate) in each {
        let run = Run::of(&format!(
            r#"(geometry: Box(min: [0], max: [20]), grid: (spacing: 0.5), model: {model}, apd: (duration: "0.23 s + x * 5 ms"), time: (end: 420),
                diffusion: {{"{voltage}": Isotropic(1e-6)}}, stimuli: [(region: Everywhere, start: 0, duration: 1, rate: {rate})], outputs: [Beats(threshold: {threshold})])"#
        ));
        let error = run.relative_error("beats/0001-apd", |[x, ..]| 230.0 + 5.0 * x);
        println!("{model}: {error:.4}");
        assert!(error < 0.01);
    }
}

#[test]
fn what_apd_and_a_torso_cannot_do_is_said() {
    let case = |keys: &str| {
        format!(
            r#"(geometry: Ball(center: [0, 0, 0], radius: 9), grid: (spacing: 1), solve: Eikonal, diffusion: {{"V": Isotropic(Speed(0.5))}}, stimuli: [(region: Where("x > 5"), start: 0)], {keys})"#
        )
    };
    let (model, far) = (
        r#"model: Builtin(name: "ten-tusscher-2006""#,
        r#"outputs: [Ecg(electrodes: {"a": [40, 0, 0]})]"#,
    );
    let in_a_row = Vec::from_iter(
        ["RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"]
            .iter()
            .zip(30..)
            .map(|(name, x)| format!("{name:?}: [{x}, 0, 0]")),
    )
    .join(", ");
    let torso = r#"bath: [(shape: Torso(), conductivity: 1)]"#;
    for (keys, words) in [
        (
            format!(r#"{model}, scale: {{"g_Ks": "2 + x / 9"}}), apd: (duration: 300), {far}"#),
            "which the model lets vary too",
        ),
        (format!(r#"{model}), apd: (duration: 300, by: "g_Kz"), {far}"#), "no parameter `g_Kz`"),
        (format!(r#"{model}), apd: (duration: "x"), {far}"#), "-"),
        (
            format!("{model}), {torso}, outputs: [TwelveLead(electrodes: {{{in_a_row}}})]"),
            "no `Torso` fits",
        ),
        (format!("{model}), {torso}, {far}"), "needs one or two ventricles"),
    ] {
        let error = Run::attempt(&case(&keys), &ssb::Silent).err().unwrap();
        assert!(error.message().contains(words), "{}", error.message());
    }
    let warns = |keys: String, words: &str| {
        Run::of(&case(&keys)).summary.warnings.iter().any(|it| it.contains(words))
    };
    assert!(warns(
        format!("{model}), apd: (duration: 900), {far}"),
        "100% of the tissue gets the nearer"
    ));
    assert!(warns(far.to_owned(), "with no `model` none are made"));
    let layer = |outer: f64| {
        format!(
            r#"{model}), {far}, bath: [(shape: Ball(center: [0, 0, 0], radius: 40), conductivity: 1), (shape: Annulus(center: [0, 0, 0], inner: 9, outer: {outer}), conductivity: 0.01)]"#
        )
    };
    assert!(
        warns(layer(10.0), "entry 2 of `bath` is a resistive layer")
            && !warns(layer(20.0), "resistive")
    );
}
