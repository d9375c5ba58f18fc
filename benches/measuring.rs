//! What activation, APD and ten probes add to the rabbit's steps, and its memory as a run goes on.
//!
//!     SSB_TEST_DATA=... cargo bench --bench measuring

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU32, Ordering};

use ssb_cli::{Observer, Silent};
use ssb_tests::{Run, peak_memory, rabbit_case};

const REPEATS: usize = 5;
const BEAT: f64 = 400.0;

/// Prints the peak at the end of each beat.
#[derive(Default)]
struct Memory(AtomicU32);

impl Observer for Memory {
    fn progress(&self, time: f64, _: f64) -> ControlFlow<()> {
        let beats = (time / BEAT + 1e-9) as u32;
        if self.0.fetch_max(beats, Ordering::Relaxed) < beats {
            println!("peak memory at t = {time:.0}: {}", peak_memory());
        }
        ControlFlow::Continue(())
    }
}

fn main() {
    let points: Vec<String> =
        (0..10).map(|n| format!(r#""{n}": [{}, 2, -1]"#, 17.0 + 0.2 * f64::from(n))).collect();
    let outputs = format!(
        "Activation(threshold: 0.5), Beats(threshold: 0.5), Probes(points: {{{}}})",
        points.join(", ")
    );
    Run::attempt(&rabbit_case(4.0 * BEAT, &outputs), &Memory::default()).unwrap();
    println!("peak memory with the maps written: {}", peak_memory());

    let solve = |outputs: &str| {
        Run::attempt(&rabbit_case(150.0, outputs), &Silent).unwrap().summary.seconds.solve
    };
    let mut ratios = [0; REPEATS].map(|_| solve(&outputs) / solve(""));
    ratios.sort_by(f64::total_cmp);
    let [least, median, most] =
        [0, REPEATS / 2, REPEATS - 1].map(|place| 100.0 * (ratios[place] - 1.0));
    println!(
        "measuring adds {median:.1}% to the steps, the median of {REPEATS} pairs ({least:.1}% to {most:.1}%)"
    );
}
