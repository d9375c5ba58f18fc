//! Stepping, reading and setting.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use ssb::schema::{Diffusion, Direction, Model, Scheme, Shape, Solve, Stimulus, Stop};
use ssb::{Case, Destination, Ending, ErrorKind, Observer, Run, Solver, Status};

use crate::{BEATS, HEAT, assert_refused, bits, parse};

#[test]
fn results_in_memory_are_those_of_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    let written = Run::new(&parse(BEATS)).output(Destination::new(&out)).summarize().unwrap();
    let results = ssb::run(&parse(BEATS)).unwrap();
    assert_eq!(
        (&results.summary.measurements, &results.summary.warnings),
        (&written.measurements, &written.warnings)
    );
    assert_eq!(written.measurements["beats"], 2.0);
    let mut compared = 0;
    for (name, field) in
        results.fields().filter(|(name, _)| *name != "phi" && !name.starts_with("snapshots"))
    {
        let stored =
            ssb_io::npy::read(&std::fs::read(out.join(format!("{name}.npy"))).unwrap()).unwrap();
        let own = field.to_array();
        assert!(
            own.shape() == stored.shape()
                && own.iter().zip(&stored).all(|(a, b)| a == b || (a.is_nan() && b.is_nan())),
            "{name}"
        );
        compared += 1;
    }
    for (name, table) in results.tables() {
        let text = std::fs::read_to_string(out.join(format!("{name}.csv"))).unwrap();
        let mut rows = ssb_io::table::title_row(table.titles()).into_bytes();
        table.rows().for_each(|row| ssb_io::table::write_row(&mut rows, row));
        assert_eq!(String::from_utf8(rows).unwrap(), text, "{name}");
        compared += 1;
    }
    assert_eq!(compared, 2 + 4 + 8 + 6);
    assert_eq!(
        bits(results.field("snapshots/000004/v").unwrap()),
        bits(results.field("final/v").unwrap())
    );
    assert_refused(results.field("activaton"), &["did you mean `activation`"]);
}

#[test]
fn each_field_of_a_series_has_the_unit_of_its_kind() {
    let case = r#"(geometry: Box(min: [0], max: [2]), grid: (spacing: 0.2), time: (end: 5),
        model: Builtin(name: "ten-tusscher-2006"), diffusion: {"V": Isotropic(0.1)},
        outputs: [Snapshots(every: 5), Beats(threshold: 0)])"#;
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    Run::new(&parse(case)).output(Destination::new(&out)).summarize().unwrap();
    let (kept, stored) = (ssb::run(&parse(case)).unwrap(), ssb::Stored::open(out).unwrap());
    for (name, unit) in
        [("snapshots/000001/V", Some("mV")), ("beats/0001-apd", Some("ms")), ("phi", None)]
    {
        assert_eq!([kept.unit(name), stored.unit(name)], [unit; 2], "{name}");
    }
}

#[test]
fn it_lands_on_any_time_with_one_kernel_and_at_second_order() {
    let error = |spacing: f64| {
        let mut case = parse(HEAT);
        case.grid.spacing = spacing.into();
        case.time.as_mut().unwrap().step = Some((spacing * spacing).into());
        let mut solver = Solver::new(&case).unwrap();
        // As many stops as steps, so that parts of steps matter at every spacing.
        let stops = 0.1 / (spacing * spacing);
        for stop in 1..=stops as u32 {
            let time = 0.1 * (f64::from(stop) / stops.floor()).powf(1.3);
            assert_eq!((solver.advance(time).unwrap(), solver.time()), (Ending::Reached, time));
        }
        assert_eq!(solver.work().preparations, 1);
        let exact = solver
            .domain()
            .sample(|[x, y, _]| (PI * x).cos() * (PI * y).cos() * (-0.2 * PI * PI).exp());
        solver
            .state("u")
            .unwrap()
            .iter()
            .zip(exact)
            .map(|(u, exact)| (u - exact).abs())
            .fold(0.0, f64::max)
    };
    // Whole steps are exact here, and the step falls to a quarter.
    let [coarse, fine] = [0.05, 0.025].map(error);
    assert!(coarse < 1e-4 && coarse / fine > 12.0, "{coarse:e}, then {fine:e}");
}

#[test]
fn halting_moves_no_sample_and_barely_moves_the_wave() {
    let whole = ssb::run(&parse(BEATS)).unwrap();
    let mut solver = Solver::new(&parse(BEATS)).unwrap();
    for stop in 1..70 {
        solver.advance(0.1371 * f64::from(stop)).unwrap();
    }
    assert_eq!(solver.work().preparations, 1);
    assert_eq!(solver.table("probes").unwrap().rows().len(), 73);
    let halted = solver.finish().unwrap();
    let [a, b] = [&whole, &halted].map(|results| results.table("probes").unwrap());
    assert_eq!(a.column("time").unwrap(), b.column("time").unwrap());
    let [a, b] = [&whole, &halted]
        .map(|results| results.summary.measurements["beat 2: mean activation time"]);
    assert!((a - b).abs() < 2e-3, "{a} against {b}");
}

#[test]
fn a_state_is_lent_in_its_own_precision_and_set_from_any() {
    let mut solver = Solver::new(&parse(BEATS)).unwrap();
    solver.advance(1.0).unwrap();
    let u = solver.state("u").unwrap();
    assert!(
        u.as_f64().is_none()
            && u.as_f32().unwrap().as_ptr()
                == solver.state("u").unwrap().as_f32().unwrap().as_ptr()
    );
    assert_eq!([&[9.0, 9.0][..], &[0.0], &[f64::NAN, 0.0]].map(|point| u.at(point)), [None; 3]);
    let (before, mut values) = (bits(&u), u.to_vec());
    solver.set_state("u", &values).unwrap();
    assert_refused(solver.set_state("u", &values[1..]), &["values for", "active cells"]);
    assert_refused(solver.set_state("Vm", &values), &["did you mean `u`"]);
    values[7] = 1e38;
    assert_refused(solver.set_state("u", &values), &["cannot hold"]);
    values[7] = f64::NAN;
    assert_refused(solver.set_state("u", &values), &["NaN at ("]);
    for time in [0.5, 10.5, f64::NAN, f64::INFINITY] {
        assert_refused(solver.advance(time), &["cannot advance"]);
    }
    assert_eq!(bits(&solver.state("u").unwrap()), before);
    assert_eq!(solver.stop().unwrap().summary.time, 1.0);
}

#[test]
fn a_state_set_at_the_start_is_an_initial_value() {
    let case = Case::new(Shape::cuboid([0], [30]), 0.1)
        .with_model(Model::builtin("barkley"))
        .with_diffusion("u", Diffusion::isotropic(1))
        .with_output(ssb::schema::Output::activation(0.5))
        .with_output(ssb::schema::Output::Velocity)
        .with_end(8);
    let written = ssb::run(&case.clone().with_initial("u", "if(x < 3, 1, 0)")).unwrap();
    let mut unexcited = case;
    unexcited.time = written.summary.case().time.clone();
    let mut solver = Solver::new(&unexcited).unwrap();
    solver.set_state("u", &solver.domain().sample(|[x, ..]| f64::from(x < 3.0))).unwrap();
    let set = solver.finish().unwrap();
    assert_eq!(bits(set.field("final/v").unwrap()), bits(written.field("final/v").unwrap()));
    assert_eq!(
        (set.summary.measurements, set.summary.warnings),
        (written.summary.measurements, written.summary.warnings)
    );
}

#[test]
fn it_starts_at_rest_and_guards_the_fringe_of_the_flux_form() {
    let case = Case::new(Shape::ball([0, 0], 3), 0.1)
        .with_model(Model::builtin("ten-tusscher-2006"))
        .with_diffusion("V", Diffusion::fibers(0.1, 0.05, Direction::vector([1, 1])))
        .with_end(1);
    let solver = Solver::new(&case).unwrap();
    assert!((-90.0..-80.0).contains(&solver.state("V").unwrap().totals().mean));
    assert!(solver.domain().phi().iter().all(|&phi| phi > Scheme::Flux.nonlinear_cut()));
}

#[test]
fn a_solver_that_has_failed_refuses_to_go_on_and_keeps_what_it_has() {
    let folder = tempfile::tempdir().unwrap();
    let mut case = parse(HEAT).with_model(Model::equations([("u", "u^2")])).with_initial("u", 20);
    case.outputs.push(ssb::schema::Output::totals());
    let mut solver =
        Run::new(&case).output(Destination::new(folder.path().join("out"))).start().unwrap();
    assert_refused(solver.advance(0.1), &["non-finite", "`u`"]);
    assert_refused(solver.advance(0.1), &["has failed", "non-finite"]);
    assert_refused(solver.set_state("u", &solver.domain().sample(|_| 0.0)), &["has failed"]);
    assert_eq!(solver.finish().unwrap_err().kind(), ErrorKind::Failure);
    let read = |file: &str| std::fs::read_to_string(folder.path().join("out").join(file)).unwrap();
    assert!(read("summary.json").contains("\"failed\"") && read("totals.csv").lines().count() > 3);
}

#[test]
fn quiet_tissue_stops_it_until_a_state_is_set() {
    let mut case = parse(BEATS).with_end(40);
    (case.outputs, case.stimuli) = (Vec::new(), vec![Stimulus::set(Shape::ball([0, 0], 2), 0, 1)]);
    case.time.as_mut().unwrap().stop = Some(Stop::quiet(0.01));
    let mut solver = Solver::new(&case).unwrap();
    assert_eq!(solver.advance(30.0).unwrap(), Ending::Quiet);
    let quiet_at = solver.time();
    assert_eq!((solver.advance(30.0).unwrap(), solver.time()), (Ending::Quiet, quiet_at));
    solver.set_state("u", &solver.domain().sample(|_| 1.0)).unwrap();
    assert_eq!(solver.advance(quiet_at + 0.1).unwrap(), Ending::Reached);
    assert_eq!(solver.finish().unwrap().summary.status, Status::Done);
}

struct StopsAt(f64);

impl Observer for StopsAt {
    fn progress(&self, time: f64, _: f64) -> ControlFlow<()> {
        if time >= self.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[test]
fn an_observer_interrupts_it() {
    let mut solver = Run::new(&parse(HEAT)).observer(&StopsAt(0.03)).start().unwrap();
    assert_eq!(solver.advance(0.1).unwrap(), Ending::Interrupted);
    assert!((0.03..0.034).contains(&solver.time()));
    assert_eq!(solver.finish().unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn a_steady_problem_is_solved_at_once() {
    let mut case = parse(HEAT).with_model(Model::equations([("u", "cos(pi * x) - u")]));
    (case.solve, case.time) = (Some(Solve::Steady), None);
    let mut solver = Solver::new(&case).unwrap();
    assert!(
        (solver.state("u").unwrap().at(&[1.0, 0.3]).unwrap() * (1.0 + PI * PI) + 1.0).abs() < 5e-3
    );
    assert_refused(solver.advance(0.0), &["steady"]);
    assert!(solver.finish().unwrap().field("final/u").is_ok());
}

#[test]
fn a_moving_domain_is_followed_to_any_time() {
    let case = Case::new(Shape::ball(["t", "0"], 1), 0.05)
        .with_model(Model::equations([("u", 0)]))
        .with_diffusion("u", Diffusion::isotropic(1))
        .with_initial("u", 2)
        .with_end(1);
    let mut solver = Solver::new(&case).unwrap();
    let content = solver.state("u").unwrap().totals().integral;
    for time in [0.0113, 0.3777, 0.9] {
        solver.advance(time).unwrap();
        let u = solver.state("u").unwrap();
        assert!((u.totals().integral / content - 1.0).abs() < 1e-9);
        assert!(u.at(&[time + 0.8, 0.0]).is_some() && u.at(&[time - 1.3, 0.0]).is_none());
    }
}

#[test]
fn an_added_stimulus_delivers_its_dose_and_joins_the_resolved_case() {
    let mut solver = Solver::new(&parse(HEAT).with_constant("dose", 3)).unwrap();
    solver.advance(0.03).unwrap();
    let pulse =
        r#"(region: Box(min: [0.5, 0.5], max: [1, 1.5]), duration: 0.02, rate: "dose / 0.02")"#;
    solver.add_stimulus(pulse.parse().unwrap()).unwrap();
    let late = "(region: Everywhere, start: 0.01, set: 1)".parse().unwrap();
    assert_refused(solver.add_stimulus(late), &["the run is at 0.03"]);
    let results = solver.finish().unwrap();
    for own in [&results, &ssb::run(results.summary.case()).unwrap()] {
        assert!((own.field("final/u").unwrap().totals().integral - 1.5).abs() < 1e-3);
        assert_eq!(own.summary.warnings, [""; 0]);
    }
}
