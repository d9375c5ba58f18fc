//! Stops after whole steps, which leave the run as it would be without them.

use ssb::schema::{Shape, Stimulus};
use ssb::{Case, Destination, ErrorKind, Field, Run, Solver};

use crate::{bits, parse};

/// Each takes 40 steps. In the second, blocks wait and states are carried.
const CASES: [(&str, &str); 4] = [
    (
        "u",
        r#"(geometry: Ball(center: [0, 0], radius: 3), grid: (spacing: 0.1), model: Builtin(name: "fenton-karma"),
        diffusion: {"u": Isotropic(0.1)}, time: (end: 5, step: 0.125), outputs: [Activation(threshold: 0.5)],
        stimuli: [(region: Ball(center: [0, 0], radius: 1), start: 0, duration: 1.25, rate: 0.5)])"#,
    ),
    (
        "V",
        r#"(geometry: Ball(center: [0, 0, 0], radius: 2), grid: (spacing: 0.2), model: Builtin(name: "ten-tusscher-2006"),
        diffusion: {"V": Fibers(along: 0.1, across: 0.05, direction: Vector([1, 2, 3]))}, precision: Single,
        time: (end: 0.625, step: 0.015625), initial: {"V": "-85 + 100 * exp(-x * x - y * y - z * z)"},
        outputs: [Activation(threshold: 0)])"#,
    ),
    (
        "u",
        r#"(geometry: Ball(center: ["t / 4", 0], radius: 3), grid: (spacing: 0.1), model: Builtin(name: "barkley"),
        diffusion: {"u": Isotropic(1)}, time: (end: 0.3125, step: 0.0078125), initial: {"u": "exp(-x * x)"},
        outputs: [Activation(threshold: 0.5)])"#,
    ),
    (
        "u",
        r#"(geometry: Box(min: [-3, -3], max: [3, 3]), grid: (spacing: 0.2), model: Builtin(name: "fenton-karma"),
        diffusion: {"u": Bidomain(intracellular: Isotropic(0.2), extracellular: Isotropic(0.2))},
        time: (end: 2.5, step: 0.0625), initial: {"u": "exp(-x * x)"}, outputs: [Activation(threshold: 0.5)])"#,
    ),
];

fn point(solver: &Solver) -> Vec<f64> {
    [0.93, -0.41, 0.17][..solver.domain().grid().dimensions()].to_vec()
}

/// Stops ten times on the way to the end.
fn stepped(case: &Case, mut at_stop: impl FnMut(&mut Solver)) -> Solver<'static> {
    let mut solver = Solver::new(case).unwrap();
    for stop in 1..=10 {
        solver.advance(solver.end() * f64::from(stop) / 10.0).unwrap();
        at_stop(&mut solver);
    }
    solver
}

#[test]
fn stops_and_readings_change_neither_the_bits_nor_the_work() {
    for (name, text) in CASES {
        let case = parse(text);
        let mut whole = Solver::new(&case).unwrap();
        whole.advance(whole.end()).unwrap();
        let read = stepped(&case, |solver| {
            let at = solver.solution().at(name, &point(solver)).unwrap();
            assert!(at.is_some_and(f64::is_finite));
            assert_eq!(at, solver.solution().field(name).unwrap().at(&point(solver)));
            if solver.time() < solver.end() {
                solver.set_state(name, &solver.state(name).unwrap().to_vec()).unwrap();
            }
        });
        assert_eq!(read.work().evaluations, whole.work().evaluations, "{text}");
        let (read, run) = (read.finish().unwrap(), ssb::run(&case).unwrap());
        for field in ["activation", &format!("final/{name}")] {
            assert!(bits(read.field(field).unwrap()) == bits(run.field(field).unwrap()), "{text}");
        }
    }
}

#[test]
fn what_is_read_at_a_stop_is_what_a_run_ends_with_there() {
    for (_, text) in CASES {
        let mut solver = Solver::new(&parse(text)).unwrap();
        solver.advance(solver.end() / 2.0).unwrap();
        let read = |name: &str| {
            (format!("final/{name}"), solver.solution().field(name).unwrap().into_owned())
        };
        let states: Vec<(String, Field)> =
            solver.summary().states.iter().map(|own| read(own)).collect();
        let ended = solver.stop().unwrap();
        for (name, state) in states {
            assert!(bits(&state) == bits(ended.field(&name).unwrap()), "{name} of {text}");
        }
    }
}

#[test]
fn a_stepped_run_that_is_dropped_resumes_to_the_same_bits() {
    // The last checkpoint lies before the end of an advance, and then at its end.
    for every in ["2.25", "2.5"] {
        let keys = format!("(checkpoint: (every: {every}),");
        let (case, folder) =
            (parse(&CASES[0].1.replacen('(', &keys, 1)), tempfile::tempdir().unwrap());
        let mut destination = Destination::new(folder.path().join("out"));
        let mut first = Run::new(&case).output(destination.clone()).start().unwrap();
        [2.0, 2.5, 3.0].into_iter().for_each(|time| _ = first.advance(time).unwrap());
        drop(first);
        destination.resume = true;
        let mut second = Run::new(&case).output(destination).start().unwrap();
        assert_eq!(second.time().to_string(), every);
        [2.5, 3.0].into_iter().for_each(|time| _ = second.advance(time).unwrap());
        let [resumed, whole] = [second.finish().unwrap(), ssb::run(&case).unwrap()];
        assert!(bits(resumed.field("final/u").unwrap()) == bits(whole.field("final/u").unwrap()));
    }
}

/// Its steps are exact: u = 1 + t.
const CLOCK: &str = r#"(geometry: Box(min: [0], max: [1]), grid: (spacing: 0.1), initial: {"u": 1},
    model: Equations(rates: {"u": "RATE"}), diffusion: {"u": Isotropic(1)}, time: (end: 4, step: 0.25))"#;

#[test]
fn a_change_or_another_step_follows_the_whole_of_the_last_step() {
    let mut solver = Solver::new(&parse(&CLOCK.replace("RATE", "1"))).unwrap();
    let mut reach = |time: f64, expected: f64, then: &dyn Fn(&mut Solver)| {
        solver.advance(time).unwrap();
        let found = solver.solution().at("u", &[0.5]).unwrap().unwrap();
        assert!((found - expected).abs() < 1e-12, "{found} at {time}");
        then(&mut solver);
    };
    reach(1.0, 2.0, &|solver| solver.set_state("u", &solver.domain().sample(|_| 5.0)).unwrap());
    reach(1.5, 5.5, &|solver| {
        solver.add_stimulus(Stimulus::pulse(Shape::Everywhere, 1.5, 1, 2)).unwrap();
    });
    for (time, expected) in
        [(2.0, 7.0), (2.1, 7.3), (2.2, 7.6), (2.5, 8.5), (3.1, 9.1), (4.0, 10.0)]
    {
        reach(time, expected, &|_| {});
    }
}

#[test]
fn a_failure_in_the_last_half_step_reads_as_nan_and_then_ends_the_run() {
    let case = parse(&CLOCK.replace("RATE", "1 + 0 * log(0.9 - t)"));
    let mut solver = Solver::new(&case).unwrap();
    solver.advance(1.0).unwrap();
    assert!(solver.solution().at("u", &[0.5]).unwrap().unwrap().is_nan());
    assert!(solver.state("u").unwrap().iter().all(f64::is_nan));
    let error = solver.set_state("u", &solver.domain().sample(|_| 0.0)).unwrap_err();
    assert!(error.kind() == ErrorKind::Failure && error.message().contains("`u`"), "{error}");
    assert!(solver.advance(2.0).unwrap_err().message().contains("has failed"));
}
