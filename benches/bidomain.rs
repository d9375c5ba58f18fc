//! What a bidomain costs against a monodomain, and what lead fields and arrival times take in a human heart.
//!
//!     SSB_TEST_DATA=... cargo bench --bench bidomain

use ssb_tests::{Run, test_data};

const REPEATS: usize = 3;
const IONIC: [&str; 3] = ["ten-tusscher-2006", "V", "50000 uA/cm^3"];
const SIMPLE: [&str; 3] = ["fenton-karma", "u", "70000 uA/cm^3"];

fn median(mut measure: impl FnMut() -> f64) -> f64 {
    let mut all = [0; REPEATS].map(|_| measure());
    all.sort_by(f64::total_cmp);
    all[REPEATS / 2]
}

/// The first 10 ms of Niederer's slab, at these times its length and width.
fn slab([model, voltage, rate]: [&str; 3], precision: &str, scale: f64, is_bidomain: bool) -> Run {
    let fibers = |along: f64, across: f64| {
        format!(
            r#"Fibers(along: "{along} S/m", across: "{across} S/m", direction: Vector([1, 0, 0]))"#
        )
    };
    let diffusion = match is_bidomain {
        true => format!(
            "Bidomain(intracellular: {}, extracellular: {})",
            fibers(0.17, 0.019),
            fibers(0.62, 0.24)
        ),
        false => fibers(0.17 * 0.62 / 0.79, 0.019 * 0.24 / 0.259),
    };
    Run::of(&format!(
        r#"(geometry: Box(min: [0, 0, 0], max: [{}, {}, 3]), grid: (spacing: [0.2, 0.1, 0.1]), method: Compact, precision: {precision},
            model: Builtin(name: "{model}"), diffusion: {{"{voltage}": {diffusion}}}, time: (end: 10, step: 0.025),
            stimuli: [(region: Box(min: [0, 0, 0], max: [1.5, 1.5, 1.5]), start: 0, duration: 2, rate: "{rate}")])"#,
        20.0 * scale,
        7.0 * scale,
    ))
}

fn steps() {
    for (model, precision) in [(IONIC, "Single"), (IONIC, "Double"), (SIMPLE, "Single")] {
        let seconds = |is_bidomain| slab(model, precision, 1.0, is_bidomain).summary.seconds.solve;
        println!(
            "{}, {precision}: a step costs {:.1} monodomain steps",
            model[0],
            median(|| seconds(true) / seconds(false))
        );
    }
    let (mut cells, mut rounds) = (0.0, [0.0; 2]);
    let ratio = median(|| {
        let [small, large] = [1.0, 3.2].map(|scale| slab(IONIC, "Single", scale, true).summary);
        cells = large.active_cells as f64 / small.active_cells as f64;
        rounds = [&small, &large].map(|own| own.iterations.unwrap());
        large.seconds.solve / small.seconds.solve
    });
    println!(
        "{cells:.1} times the cells cost {ratio:.1} times as much, in {rounds:.2?} rounds a step"
    );
}

fn human() {
    let heart = format!(
        r#"geometry: Mesh(path: {:?}), grid: (spacing: 1), precision: Single, fronts: Thickened, model: Builtin(name: "ten-tusscher-2006"),
            diffusion: {{"V": Fibers(along: Speed(0.6), across: Speed(0.22), direction: Rule())}},
            stimuli: [(region: Endocardium(), start: 0)], time: (end: 1)"#,
        test_data("meshes/derived/human_biv_mean.stl")
    );
    let torso = r#"bath: [(shape: Ellipsoid(center: [-30, 0, 60], radii: [170, 130, 280]), conductivity: "0.22 S/m"),
        (shape: Ellipsoid(center: [-125, 0, 90], radii: [40, 70, 110]), conductivity: "0.04 S/m")], outputs: [TwelveLead()]"#;
    let seconds = |keys: &str| Run::of(&format!("({heart}, {keys})")).summary.seconds;
    println!(
        "nine lead fields add {:.1} s to set-up",
        median(|| seconds(torso).setup - seconds("").setup)
    );
    println!("arrival times take {:.2} s", median(|| seconds("solve: Eikonal").solve));
}

fn main() {
    human();
    steps();
}
