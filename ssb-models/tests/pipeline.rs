//! Tables, 0/0 points, gates and implicit steps, against exact evaluation and the adaptive solver.

use ssb_core::*;
use ssb_models::*;

fn written(rates: &[(&str, f64, &str)]) -> Model {
    let mut equations = Equations::default();
    for &(name, initial, rate) in rates {
        equations
            .rates
            .push(Definition { name: name.to_owned(), value: Expression::parse(rate).unwrap() });
        equations.initial.insert(name.to_owned(), initial);
    }
    equations.units.insert("V".to_owned(), "mV".to_owned());
    Model::from_equations(equations).unwrap()
}

fn instance(model: &Model) -> Instance {
    model.instantiate(&Settings::default(), &Scope::default()).unwrap()
}

fn check_rate<T: Real>(rate: &str, exact: impl Fn(f64) -> f64, tolerance: f64) {
    let mut reaction = instance(&written(&[("V", -80.0, "0"), ("q", 2.0, rate)])).reaction::<T>();
    let near =
        |point: f64| (-40..=40).map(move |step| point + 1e-4 * f64::from(step * i32::abs(step)));
    let voltages: Vec<f64> = (0..9000)
        .map(|step| -200.0 + 0.0437 * f64::from(step))
        .chain(near(15.0))
        .chain(near(-40.0))
        .collect();
    for chunk in voltages.chunks(LANES).chain(voltages.chunks(1).step_by(97)) {
        let states = [
            Lanes(std::array::from_fn(|lane| T::of(chunk[lane % chunk.len()]))),
            Lanes::splat(T::of(2.0)),
        ];
        let mut out = Rates::new(2);
        reaction.rates(&Cells::new(0.0, &states, &[]), &mut out).unwrap();
        for (voltage, found) in states[0].iter().zip(out.rates[1].iter()) {
            assert!(
                (found.widen() / exact(voltage.widen()) - 1.0).abs() < tolerance,
                "{rate} is {found:?} at {voltage:?}"
            );
        }
    }
}

#[test]
fn tables_keep_their_tolerance_at_jumps_at_zero_over_zero_and_past_their_ends() {
    let rectified = |x: f64| if x == 0.0 { 13.0 } else { x / (x / 13.0).exp_m1() };
    let jumping =
        |v: f64| if v < -40.0 { (-v / 6.8).exp() } else { 1.0 / (1.0 + (v / 11.0).exp()) };
    check_rate::<f64>(
        "q^2 * if(V < -40, exp(-V / 6.8), 1 / (1 + exp(V / 11)))",
        |v| 4.0 * jumping(v),
        1e-4,
    );
    check_rate::<f64>(
        "q^2 * ((V - 15) / (exp((V - 15) / 13) - 1))",
        |v| 4.0 * rectified(v - 15.0),
        2e-4,
    );
    // Here the state stands between the factors that cancel.
    let apart = "(V - 15) * q^2 / (q * (exp((V - 15) / 13) - 1))";
    check_rate::<f64>(apart, |v| 2.0 * rectified(v - 15.0), 2e-4);
    check_rate::<f32>(apart, |v| 2.0 * rectified(v - 15.0), 2e-3);
    check_rate::<f64>("q^2 * (2 + sin(40 * V))", |v| 4.0 * (2.0 + (40.0 * v).sin()), 1e-4);
}

#[test]
fn the_gates_of_a_real_model_are_recognized() {
    let model = instance(&Model::builtin("ten-tusscher-2006").unwrap());
    let reaction = model.reaction::<f64>();
    let states = model.description().states.iter().enumerate();
    let others: Vec<&str> = states
        .filter(|(index, _)| !reaction.is_gate(*index))
        .map(|(_, state)| state.name.as_str())
        .collect();
    assert_eq!(others, ["V", "Cai", "CaSR", "CaSS", "Nai", "Ki"]);
    assert!(
        model.creeping_states().iter().any(|&state| model.description().states[state].name == "Ki")
    );
    assert!(instance(&Model::builtin("hodgkin-huxley").unwrap()).creeping_states().is_empty());
}

/// Explicit steps would have to be under 1e-4 ms here.
#[test]
fn a_stiff_markov_chain_and_a_fast_buffer_are_stable_and_keep_their_sums() {
    let model = written(&[
        ("V", -80.0, "(10 - V) / 2 - 30 * O"),
        ("C", 1.0, "3000 * O - 9000 * exp(V / 20) * C + 0.1 * I"),
        ("O", 0.0, "9000 * exp(V / 20) * C - 3000 * O - 20 * O + 5 * I"),
        ("I", 0.0, "20 * O - 5.1 * I"),
        ("free", 1.0, "50 * bound - 1e4 * free * (2 - bound) + O"),
        ("bound", 1.99, "1e4 * free * (2 - bound) - 50 * bound"),
    ]);
    let mut reference = model.cell(&Settings::default(), OwnStimulus::Off).unwrap();
    reference.advance(6.0, 0.0).unwrap();
    let errors = [0.05, 0.025, 0.0125].map(|step| {
        let grid = Grid::new(&[1], &[1.0], &[0.0]).unwrap();
        let mut problem = Problem::<f64>::new(
            Domain::new(grid, &grid.sample(|_| 1.0)).unwrap(),
            instance(&model).reaction(),
        );
        for (index, state) in model.description().states.iter().enumerate() {
            problem.set_initial(index, &[state.initial]).unwrap();
        }
        let mut simulation = Simulation::new(problem, step, &Threads::new(1).unwrap()).unwrap();
        simulation.advance(6.0).unwrap();
        assert!(((1..4).map(|state| simulation.state(state)[0]).sum::<f64>() - 1.0).abs() < 1e-9);
        reference
            .states()
            .iter()
            .enumerate()
            .map(|(state, exact)| (simulation.state(state)[0] / exact - 1.0).abs())
            .fold(0.0, f64::max)
    });
    // The fastest states follow the voltage half a step behind, which is first order.
    assert!(
        errors[1] < 0.01 && errors[2] < 0.6 * errors[1] && errors[1] < 0.6 * errors[0],
        "{errors:?}"
    );
}
