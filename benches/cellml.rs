//! How fast a CellML model is evaluated and loaded.
//!
//!     SSB_TEST_DATA=... cargo bench --bench cellml

use std::hint::black_box;
use std::time::Instant;

use ssb_core::{Cells, Lanes, Rates};
use ssb_models::{CellMl, Instance};
use ssb_tests::test_data;

fn load(name: &str) -> Instance {
    let read =
        |path: &std::path::Path| Ok::<_, ssb_models::Error>(std::fs::read_to_string(path).unwrap());
    let loaded = CellMl::load(&test_data(name), &Default::default(), read).unwrap();
    loaded.model.instantiate(&Default::default(), &Default::default()).unwrap()
}

/// A shared machine only ever slows a run down, so the best is taken.
fn least_seconds(rounds: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let clock = Instant::now();
        work();
        clock.elapsed().as_secs_f64()
    };
    (0..rounds).map(time).fold(f64::INFINITY, f64::min)
}

fn main() {
    let model = load("cellml/chaste-bsd/TenTusscher2006Epi.cellml");
    let description = model.description();
    let mut states: Vec<Lanes<f64>> =
        description.states.iter().map(|state| Lanes::splat(state.initial)).collect();
    // Every block holds a whole upstroke, which is the worst case for the tables.
    states[description.voltage].0 =
        std::array::from_fn(|lane| -85.1 + 120.0 * lane as f64 / ssb_core::LANES as f64);
    let (mut reaction, mut rates) = (model.reaction(), Rates::new(states.len()));
    let seconds = least_seconds(400, || {
        (0..400).for_each(|_| {
            reaction.rates(black_box(&Cells::new(0.0, &states, &[])), &mut rates).unwrap()
        })
    });
    let ours = 400.0 * ssb_core::LANES as f64 / seconds;
    println!(
        "ten Tusscher 2006: {:.1} million evaluations a second, on one thread in f64",
        ours / 1e6
    );
    println!(
        "ToR-ORd loads in {:.2} s",
        least_seconds(5, || drop(load("cellml/other/ToRORd_dynCl_mid.cellml")))
    );
}
