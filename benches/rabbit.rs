//! One beat in rabbit ventricles: set-up, the parts of a step, and peak memory.
//!
//!     SSB_TEST_DATA=... cargo bench --bench rabbit

use ssb_tests::{Run, peak_memory, rabbit_case};

const REPEATS: usize = 3;

fn main() {
    let case = rabbit_case(150.0, "Activation(threshold: 0.5)");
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
