//! One beat in rabbit ventricles: set-up, the parts of a step, and peak memory.
//!
//!     SSB_TEST_DATA=... cargo bench --bench rabbit

use ssb_tests::{Run, peak_memory, test_data};

const REPEATS: usize = 3;

fn main() {
    let case = format!(
        r#"(geometry: Mesh(path: {:?}, scale: 10), grid: (spacing: 0.3), precision: Single,
            model: Builtin(name: "fenton-karma", preset: "mbr"), diffusion: {{"u": Isotropic(0.1)}},
            stimuli: [(region: Ball(center: [19, 2, -1], radius: 4), start: 0, duration: 1, rate: 0.5)],
            time: (end: 150, step: 0.2), outputs: [Activation(threshold: 0.5)])"#,
        test_data("meshes/derived/rabbit_ucsd.stl")
    );
    let mut runs = vec![Run::of(&case).summary];
    let peak = peak_memory();
    runs.extend((1..REPEATS).map(|_| Run::of(&case).summary));
    runs.sort_by(|a, b| a.seconds.solve.total_cmp(&b.seconds.solve));
    let median = &runs[REPEATS / 2];
    let (seconds, per_step) = (&median.seconds, 1e3 / median.steps as f64);
    println!(
        "{:?} cells, {} active, {} threads; the median of {REPEATS} runs",
        median.grid.shape, median.active_cells, median.threads
    );
    println!("set-up       {:.2} s", seconds.setup);
    println!("step         {:.2} ms", seconds.solve * per_step);
    for (part, time) in [("transforms", seconds.transforms), ("reactions", seconds.reactions)] {
        println!(
            "  {part:10} {:.2} ms, {:.0}% of a step",
            time * per_step,
            100.0 * time / seconds.solve
        );
    }
    println!("peak memory  {peak}");
}
