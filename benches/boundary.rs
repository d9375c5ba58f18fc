//! What the plugin boundary adds to a kernel.
//!
//!     cargo bench --bench boundary

use std::hint::black_box;
use std::time::Instant;

use ssb_core::{Cells, Domain, Grid, Lanes, Problem, Rates, Reaction, Real, Simulation, Threads};
use ssb_models::{Instance, Plugin};

const ROUNDS: usize = 51;
/// Where buffers happen to lie moves a time by a few percent, so each comparison is set up many times.
const SET_UPS: usize = 41;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The second's time over the first's, in percent above 1. They take turns, so that the machine's
/// changes of pace cancel.
fn excess<S>(set_up: impl Fn() -> [S; 2], work: impl Fn(&mut S)) -> f64 {
    let ratio = |pair: &mut [S; 2], round: usize| {
        let mut seconds = [0.0; 2];
        for side in [round % 2, 1 - round % 2] {
            let clock = Instant::now();
            work(&mut pair[side]);
            seconds[side] = clock.elapsed().as_secs_f64();
        }
        seconds[1] / seconds[0]
    };
    let mut pairs: Vec<[S; 2]> = (0..SET_UPS).map(|_| set_up()).collect();
    100.0
        * (median(pairs.iter_mut().map(|pair| median((0..ROUNDS).map(|round| ratio(pair, round)))))
            - 1.0)
}

fn compare<T: Real>(linked: fn() -> Box<dyn Reaction<T>>, plugin: &Instance) {
    let both = || [linked(), plugin.reaction()];
    let states = [0.3, 0.9, 0.8].map(|value| Lanes::splat(T::of(value)));
    let calls = excess(
        || both().map(|reaction| (reaction, Rates::new(3))),
        |(reaction, rates)| {
            (0..2000).for_each(|_| {
                reaction.rates(black_box(&Cells::new(0.0, &states, &[])), rates).unwrap()
            });
        },
    );
    let grid = Grid::new(&[1 << 13], &[1.0], &[0.0]).unwrap();
    let domain = Domain::new(grid, &grid.sample(|_| 1.0)).unwrap();
    let threads = Threads::new(1).unwrap();
    let simulate =
        |reaction| Simulation::new(Problem::new(domain.clone(), reaction), 0.1, &threads).unwrap();
    let steps = threads.run(|| {
        excess(
            || both().map(simulate),
            |simulation| simulation.advance(simulation.time() + 2.0).unwrap(),
        )
    });
    println!(
        "{}-bit: the boundary adds {calls:.1}% to a bare call, and {steps:.1}% to a reaction step",
        8 * size_of::<T>()
    );
}

fn main() {
    // Cargo puts the kernel's library beside the benchmark.
    let program = std::env::current_exe().unwrap();
    let library = Plugin::find("ssb_bench_kernel".as_ref(), program.parent().unwrap()).unwrap();
    let model = Plugin::load(&library).unwrap().model(None).unwrap();
    let plugin = model.instantiate(&Default::default(), &Default::default()).unwrap();
    compare(ssb_bench_kernel::linked_double, &plugin);
    compare(ssb_bench_kernel::linked_single, &plugin);
}
