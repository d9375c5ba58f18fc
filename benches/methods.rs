//! The default method against the paper's, and the flux form on a solid against a shell.
//!
//!     cargo bench --bench methods

use ssb_tests::{Run, steady_annulus};

/// The run with the median time, of a few. Slow ones are run once.
fn typical(case: &str) -> Run {
    let mut runs = vec![Run::of(case)];
    let repeats = if runs[0].summary.seconds.solve < 5.0 { 4 } else { 0 };
    runs.extend((0..repeats).map(|_| Run::of(case)));
    runs.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    runs.swap_remove(repeats / 2)
}

fn seconds(run: &Run) -> f64 {
    run.summary.seconds.setup + run.summary.seconds.solve
}

/// The time of the quickest of `settings` that is within 1% on the annulus.
fn time_to_one_percent(method: &str, settings: &[String]) -> f64 {
    let attempt = |setting: &String| {
        let run = typical(&format!(
            r#"(geometry: Annulus(center: [0, 0], inner: 1, outer: 2), {setting},
                model: Equations(rates: {{"u": "(y^2 - x^2) / hypot(x, y)"}}), diffusion: {{"u": Isotropic(1)}})"#
        ));
        let error = run.relative_error("final/u", steady_annulus);
        println!(
            "{method}, {} cells across: error {error:.2e} in {:.4} s",
            run.summary.grid.shape[0],
            seconds(&run)
        );
        if error <= 0.01 { seconds(&run) } else { f64::INFINITY }
    };
    settings.iter().map(attempt).fold(f64::INFINITY, f64::min)
}

fn nanoseconds_per_cell(inner: f64) -> f64 {
    let run = typical(&format!(
        r#"(geometry: Annulus(center: [0, 0, 0], inner: {inner}, outer: 45), grid: (spacing: 1), precision: Single,
            model: Equations(rates: {{"u": 0}}), initial: {{"u": "sin(x / 5)"}}, time: (end: 5, step: 0.2),
            diffusion: {{"u": Fibers(along: 1, across: 0.25, direction: Vector(["-y", "x", "z / 2"]))}})"#
    ));
    let cost = 1e9 * run.summary.seconds.transforms
        / (run.summary.steps as f64 * run.summary.active_cells as f64);
    println!(
        "flux form, wall of {} cells: {} active cells, {cost:.1} ns for each in a step",
        45.0 - inner,
        run.summary.active_cells
    );
    cost
}

fn main() {
    let default = [0.125, 0.11, 0.1].map(|h| format!("grid: (spacing: {h}), time: (end: 6)"));
    // The paper's scheme is given its longest stable step, which is above its automatic one.
    let paper = [[0.125, 3.0], [0.11, 3.0], [0.1, 2.0], [0.1, 2.5], [0.1, 3.0], [0.09, 2.5], [0.09, 3.0]].map(|[width, cells]| {
        format!(r#"grid: (spacing: "{width} / {cells}"), method: Paper, smoothing: Gaussian(cells: {cells}), time: (end: 6, step: "0.05 * {width}^2")"#)
    });
    let [default, paper] =
        [time_to_one_percent("default", &default), time_to_one_percent("paper", &paper)];
    println!("to 1%, set-up included, the default is {:.0} times sooner", paper / default);
    let [solid, shell] = [0.0, 42.0].map(nanoseconds_per_cell);
    println!("a cell of the shell costs {:.2} times a cell of the solid", shell / solid);
}
