//! Each model through a whole beat in a sheet, with every state of every cell held against the range
//! of one cell that is solved accurately. A sheet samples far more voltages than a cable does.

use std::cell::LazyCell;
use std::path::Path;

use rayon::prelude::*;
use ssb_io::table::Table;
use ssb_models::{CellMl, CellMlKeys, Excitability, Model, OwnStimulus};
use ssb_tests::{Run, test_data};

/// As shares of a state's range in one cell alone. Beyond the first, a shorter step must confirm it:
/// neighbours lower a cell's peak, which in the O'Hara-Rudy family triples its release of calcium.
const USUAL: f64 = 0.6;
const MOST: f64 = 3.0;

/// The least and the greatest value of each state, after a pulse of `rate` for `duration`.
fn ranges(model: &Model, rate: f64, duration: f64, end: f64) -> Vec<[f64; 2]> {
    let mut cell = model.cell(&Default::default(), OwnStimulus::Off).unwrap();
    let mut ranges: Vec<[f64; 2]> = cell.states().iter().map(|&state| [state; 2]).collect();
    let (mut time, mut look) = (0.0, 0);
    while time < end {
        let interval = duration / if look < 200 { 16.0 } else { 1.0 };
        cell.advance(interval, if look < 16 { rate } else { 0.0 }).unwrap();
        (time, look) = (time + interval, look + 1);
        for ([least, most], &state) in ranges.iter_mut().zip(cell.states()) {
            (*least, *most) = (least.min(state), most.max(state));
        }
    }
    ranges
}

/// Returns what is wrong. The sheet is 30 by 20 cells, each three quarters of the front's width.
fn faults(model: &Model, written: &str, beat: Excitability) -> Vec<String> {
    let description = model.description();
    let (spacing, duration) = (0.75 * (0.1 * beat.upstroke).sqrt(), 3.0 * beat.upstroke);
    let (rate, end) =
        (0.7 * beat.amplitude() / duration, 2.0 * beat.duration + 30.0 * beat.upstroke);
    let names: Vec<&str> = description.states.iter().map(|state| state.name.as_str()).collect();
    let run = |step: &str| {
        Run::on_one_thread(&format!(
            r#"(geometry: Box(min: [0, 0], max: [{}, {}]), grid: (spacing: {spacing}), model: {written}, diffusion: {{{:?}: Isotropic(0.1)}},
            stimuli: [(region: Ball(center: [0, 0], radius: {}), start: 0, duration: {duration}, rate: {rate})],
            time: (end: {end}, {step}), outputs: [Totals(states: {names:?}, every: {})])"#,
            30.0 * spacing,
            20.0 * spacing,
            names[description.voltage],
            12.0 * spacing,
            2.0 * beat.upstroke,
        ))
    };
    let spans = |run: &Run| -> Vec<[f64; 2]> {
        let totals = Table::read(&std::fs::read(run.file("totals.csv")).unwrap()).unwrap().columns;
        let fold = |column: usize, pick: fn(f64, f64) -> f64| {
            totals[column].iter().copied().reduce(pick).unwrap()
        };
        (0..names.len())
            .map(|state| [fold(4 * state + 3, f64::min), fold(4 * state + 4, f64::max)])
            .collect()
    };
    let automatic = run("");
    let finer =
        LazyCell::new(|| spans(&run(&format!("step: {}", automatic.summary.step.unwrap() / 4.0))));
    let mut faults = automatic.summary.warnings.clone();
    faults.retain(|warning| !warning.contains("do not convert"));
    if automatic.summary.measurements["share fired"] != 1.0 {
        faults.push("not all of it fired".to_owned());
    }
    let (mut worst, alone) = (0.0f64, ranges(model, rate, duration, end));
    for (state, ([least, most], [low, high])) in
        alone.into_iter().zip(spans(&automatic)).enumerate()
    {
        let beyond =
            (least - low).max(high - most) / (most - least).max(1e-3 * most.abs()).max(1e-12);
        let is_confirmed = || {
            (finer[state][0] - low).abs().max((finer[state][1] - high).abs()) < 0.02 * (high - low)
        };
        worst = worst.max(beyond);
        if beyond > MOST || (beyond > USUAL && !is_confirmed()) {
            faults.push(format!(
                "{} spans {low:e} to {high:e}, and alone {least:e} to {most:e}",
                names[state]
            ));
        }
    }
    println!("{}: at most {worst:.2} of a range beyond it", description.name);
    faults.into_iter().map(|fault| format!("{}: {fault}", description.name)).collect()
}

fn excitability(model: &Model) -> Option<Excitability> {
    model.instantiate(&Default::default(), &Default::default()).unwrap().excitability()
}

#[test]
fn the_library_keeps_to_the_range_of_one_cell() {
    let (mut found, mut passive) = (Vec::new(), Vec::new());
    for model in Model::builtins() {
        let name = &model.description().name;
        // Gray-Scott spikes when it is kicked, and forms spots and no waves.
        match excitability(&model).filter(|_| name != "gray-scott") {
            Some(beat) => found.extend(faults(&model, &format!("Builtin(name: {name:?})"), beat)),
            None => passive.push(name.clone()),
        }
    }
    assert!(found.is_empty(), "{found:#?}");
    assert_eq!(passive, ["allen-cahn", "fisher-kpp", "gray-scott", "oregonator"]);
}

fn import(path: &Path) -> Model {
    let (read, keys) =
        (|path: &Path| std::fs::read_to_string(path).unwrap(), CellMlKeys::default());
    let imported = if path.extension().unwrap() == "mmt" {
        CellMl::from_mmt(path, &read(path), &keys)
    } else {
        CellMl::load(path, &keys, |path| Ok(read(path)))
    };
    imported.unwrap().model
}

#[test]
#[ignore = "needs SSB_TEST_DATA"]
fn published_models_keep_to_the_range_of_one_cell() {
    let entries =
        |folder: &Path| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        entries(&test_data("cellml")).flat_map(|folder| entries(&folder)).collect();
    // These are parts that another file imports.
    paths.retain(|path| !path.file_name().unwrap().to_str().unwrap().starts_with("Noble62_"));
    paths.sort();
    let check = |path: &Path| {
        let model = import(path);
        let beat = excitability(&model).unwrap_or_else(|| panic!("{path:?} is not excitable"));
        faults(&model, &format!("File(path: {path:?})"), beat)
    };
    // A sheet this small cannot keep two threads busy.
    let found: Vec<String> = paths.par_iter().flat_map(|path| check(path)).collect();
    assert!(paths.len() >= 16 && found.is_empty(), "{found:#?}");
}
