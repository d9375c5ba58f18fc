//! The split step against exact solutions, conservation laws and counts of work.

use std::ops::ControlFlow;
use std::sync::Arc;

use ssb_core::*;

#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    Midpoint,
    Gate,
}

/// du/dt = a(u, t) − b(u, t)·u for each state.
#[derive(Clone, Copy)]
struct Linear {
    states: usize,
    source: fn(f64, f64) -> f64,
    decay: fn(f64, f64) -> f64,
    scheme: Scheme,
}

const INERT: Linear =
    Linear { states: 1, source: |_, _| 0.0, decay: |_, _| 0.0, scheme: Scheme::Midpoint };
const BISTABLE: Linear = Linear { decay: |u, _| (u - 1.0) * (u - 0.2), ..INERT };

impl<T: Real> Reaction<T> for Linear {
    fn states(&self) -> usize {
        self.states
    }
    fn is_gate(&self, _: usize) -> bool {
        self.scheme == Scheme::Gate
    }
    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(*self)
    }
    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        for (state, values) in cells.states.iter().enumerate() {
            for (lane, u) in values.iter().map(|u| u.widen()).enumerate() {
                let decay = (self.decay)(u, cells.time);
                out.rates[state][lane] = T::of((self.source)(u, cells.time) - decay * u);
                out.decays[state][lane] = T::of(decay);
            }
        }
        Ok(())
    }
}

fn ball(dimensions: usize, radius: f64, spacing: f64) -> Domain {
    let cells = (2.0 * radius / spacing) as usize + 9;
    let origin = -radius - 3.8 * spacing;
    let grid =
        Grid::new(&vec![cells; dimensions], &vec![spacing; dimensions], &vec![origin; dimensions])
            .unwrap();
    let phi = grid.sample(|[x, y, z]| libm::erfc((x.hypot(y).hypot(z) - radius) / spacing) / 2.0);
    Domain::new(grid, &phi).unwrap()
}

fn problem<T: Real>(
    domain: &Domain,
    model: Linear,
    diffusivity: f64,
    initial: impl Fn(Point) -> f64,
) -> Problem<T> {
    let mut problem = Problem::new(domain.clone(), Box::new(model));
    problem.set_initial(0, &domain.sample(initial)).unwrap();
    problem.set_diffusivity(0, Diffusivity::Constant(diffusivity)).unwrap();
    problem
}

fn solve<T: Real>(problem: Problem<T>, step: f64, end: f64) -> Simulation<T> {
    let mut simulation = Simulation::new(problem, step, &Threads::new(1).unwrap()).unwrap();
    simulation.advance(end).unwrap();
    simulation
}

fn error_inside(simulation: &Simulation<f64>, state: usize, exact: impl Fn(Point) -> f64) -> f64 {
    let domain = simulation.domain();
    let cells = domain.points().zip(domain.phi()).zip(simulation.state(state));
    cells
        .filter(|((_, phi), _)| **phi >= 0.5)
        .map(|((point, _), u)| (u - exact(point)).abs())
        .fold(0.0, f64::max)
}

fn assert_second_order(errors: [f64; 3]) {
    for pair in errors.windows(2) {
        assert!((1.8..2.3).contains(&(pair[0] / pair[1]).log2()), "{errors:?}");
    }
}

/// The travelling wave of u_t = u_xx + u (1 − u)(u − 0.2).
fn front(x: f64, time: f64) -> f64 {
    1.0 / (1.0 + ((x - FRONT_SPEED * time) / 2f64.sqrt()).exp())
}
const FRONT_SPEED: f64 = 0.6 / std::f64::consts::SQRT_2;

#[test]
fn a_mode_of_the_sphere_decays_with_second_order_in_the_wall_width() {
    // The first root of tan k = k, at which sin(kr)/kr is flat on the unit sphere.
    let k = 4.493_409_457_909_064;
    let mode = |[x, y, z]: Point| (k * x.hypot(y).hypot(z)).sin() / (k * x.hypot(y).hypot(z));
    assert_second_order([0.1, 0.05, 0.025].map(|h| {
        let simulation = solve(problem(&ball(3, 1.0, h), INERT, 1.0, mode), h * h, 0.04);
        error_inside(&simulation, 0, |point| mode(point) * (-k * k * 0.04).exp())
    }));
}

#[test]
fn a_travelling_front_and_its_activation_times_are_second_order_in_the_step() {
    let domain = ball(1, 40.0, 0.25);
    for (scheme, method) in [
        (Scheme::Midpoint, Method::Balanced),
        (Scheme::Gate, Method::Balanced),
        (Scheme::Midpoint, Method::Flux),
    ] {
        // The cut leaves the flux form an error in space, which its shortest step must stay above.
        let longest = if method == Method::Flux { 0.8 } else { 0.4 };
        let runs = [longest, longest / 2.0, longest / 4.0].map(|step| {
            let mut problem =
                problem(&domain, Linear { scheme, ..BISTABLE }, 1.0, |[x, ..]| front(x, 0.0));
            problem.record_activation(0, 0.3).unwrap();
            problem.set_method(method);
            solve(problem, step, 20.0)
        });
        assert_second_order(
            runs.each_ref().map(|run| error_inside(run, 0, |[x, ..]| front(x, 20.0))),
        );
        assert_second_order(runs.each_ref().map(|run| {
            let cells = domain.points().zip(run.activation().unwrap());
            let exact = |x: f64| (x - 2f64.sqrt() * (0.7f64 / 0.3).ln()) / FRONT_SPEED;
            let passed = cells.filter(|([x, ..], _)| (2.0..9.0).contains(x));
            passed.map(|([x, ..], time)| (time - exact(x)).abs()).sum()
        }));
    }
}

#[test]
fn a_stiff_gate_is_stable_far_past_the_explicit_limit() {
    let gate = Linear { source: |_, _| 5000.0, decay: |_, _| 1e4, scheme: Scheme::Gate, ..INERT };
    let simulation = solve(problem(&ball(1, 1.0, 0.1), gate, 0.0, |_| 0.0), 0.1, 1.0);
    assert!(error_inside(&simulation, 0, |_| 0.5) < 1e-12);
}

#[test]
fn the_weighted_integral_is_kept_over_a_thousand_steps() {
    for (dimensions, method) in
        (1..=3).flat_map(|dimensions| [(dimensions, Method::Balanced), (dimensions, Method::Flux)])
    {
        let domain = ball(dimensions, 1.0, 0.1);
        let initial = |[x, y, _]: Point| 1.0 + f64::from(x + y > 0.3);
        let mut problem = problem::<f64>(&domain, INERT, 1.0, initial);
        problem.set_method(method);
        let simulation = solve(problem, 0.001, 1.0);
        assert_eq!(simulation.work().steps, 1000);
        let drift =
            domain.integral(simulation.state(0)) / domain.integral(&domain.sample(initial)) - 1.0;
        assert!(drift.abs() < 1e-10, "{drift}");
    }
}

#[test]
fn constants_are_kept_exactly_in_both_precisions() {
    let domain = ball(3, 1.0, 0.2);
    assert!(
        solve::<f32>(problem(&domain, INERT, 1.0, |_| -85.3), 0.04, 4.0)
            .state(0)
            .iter()
            .all(|&u| u == -85.3)
    );
    assert!(
        solve::<f64>(problem(&domain, INERT, 1.0, |_| -85.3), 0.04, 4.0)
            .state(0)
            .iter()
            .all(|&u| u == -85.3)
    );
}

#[test]
fn each_state_diffuses_at_its_own_rate() {
    let domain = ball(1, 10.0, 0.1);
    let bump =
        |x: f64, spread: f64| (-x * x / (1.0 + 4.0 * spread)).exp() / (1.0 + 4.0 * spread).sqrt();
    let rates = [0.5, 0.0, 0.1, 0.5];
    let mut problem = Problem::new(domain.clone(), Box::new(Linear { states: 4, ..INERT }));
    for (state, rate) in rates.into_iter().enumerate() {
        problem.set_initial(state, &domain.sample(|[x, ..]| bump(x, 0.0))).unwrap();
        problem.set_diffusivity(state, Diffusivity::Constant(rate)).unwrap();
    }
    let simulation = solve(problem, 0.02, 1.0);
    for (state, rate) in rates.into_iter().enumerate() {
        assert!(error_inside(&simulation, state, |[x, ..]| bump(x, rate)) < 1e-9);
    }
    assert_eq!(simulation.work().preparations, 2);
}

#[test]
fn steps_land_on_stimulus_edges_so_the_charge_is_exact() {
    struct Ramp;
    impl ScalarField for Ramp {
        fn evaluate(&self, time: f64, _: &[Point], values: &mut [f64]) {
            values.fill(time);
        }
    }
    let domain = ball(2, 1.0, 0.1);
    let weights = domain.sample(|[x, ..]| f64::from(x > 0.0));
    let mut problem = problem::<f64>(&domain, INERT, 0.01, |_| 0.0);
    problem
        .add_stimulus(Stimulus::new(0, 0.13..0.21, Strength::Constant(3.0), &weights).unwrap())
        .unwrap();
    problem
        .add_stimulus(
            Stimulus::new(0, 0.2..0.9, Strength::Varying(Arc::new(Ramp)), &weights).unwrap(),
        )
        .unwrap();
    let charge = domain.integral(solve(problem, 0.25, 1.0).state(0)) / domain.integral(&weights);
    assert!((charge - (3.0 * 0.08 + (0.81 - 0.04) / 2.0)).abs() < 1e-12, "{charge}");
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    for (domain, method) in [Method::Balanced, Method::Flux]
        .into_iter()
        .flat_map(|method| [(ball(2, 30.0, 0.3), method), (ball(3, 6.0, 0.3), method)])
    {
        let [one, two, five] = [1, 2, 5].map(|count| {
            let mut problem =
                problem::<f32>(&domain, BISTABLE, 1.0, |[x, y, _]| front(x + 0.3 * y, 0.0));
            problem.record_activation(0, 0.5).unwrap();
            problem.set_method(method);
            let mut simulation =
                Simulation::new(problem, 0.1, &Threads::new(count).unwrap()).unwrap();
            simulation.advance(2.0).unwrap();
            let times: Vec<u64> =
                simulation.activation().unwrap().into_iter().map(f64::to_bits).collect();
            (simulation.state(0).to_vec(), times)
        });
        assert!(one == two && one == five);
    }
}

#[test]
fn half_steps_merge_and_a_break_completes_its_step() {
    let domain = ball(1, 40.0, 0.25);
    let start = || problem::<f64>(&domain, BISTABLE, 1.0, |[x, ..]| front(x, 0.0));
    let whole = solve(start(), 0.125, 1.0);
    let work = whole.work();
    assert_eq!(
        (work.steps, work.transforms, work.evaluations),
        (8, 8 * (41 + 42 + 41), 2 * 9 * domain.active_cells() as u64)
    );

    let mut broken = Simulation::new(start(), 0.125, &Threads::new(1).unwrap()).unwrap();
    let watch = |run: &Simulation<f64>| {
        if run.time() < 1.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    assert!(broken.advance_watched(5.0, watch).unwrap().is_break());
    assert_eq!(broken.state(0), whole.state(0));
}

#[test]
fn a_blow_up_is_reported_where_and_when_it_starts() {
    let square = Linear { decay: |u, _| -u, ..INERT };
    let problem =
        problem::<f64>(&ball(1, 5.0, 0.1), square, 1e-4, |[x, ..]| (-(x - 2.02).powi(2)).exp());
    let mut simulation = Simulation::new(problem, 0.001, &Threads::new(2).unwrap()).unwrap();
    let Err(Error::NonFinite { state: 0, position, time, .. }) = simulation.advance(2.0) else {
        panic!()
    };
    assert!((position[0] - 2.02).abs() < 0.11 && (time - 1.0).abs() < 0.01, "{position:?} {time}");
}
