//! What it costs ten Tusscher's model to have each step checked, and to be sampled between steps.
//!
//!     cargo bench --bench stepping

use std::time::Instant;

use ssb_core::{
    Cells, Coupling, Diffusivity, Domain, Grid, Problem, Rates, Reaction, ReactionError,
    Simulation, Threads,
};
use ssb_models::{Instance, Model};
use ssb_tests::Run;

const STEP: f64 = 0.025;
const REPEATS: usize = 5;

/// A reaction that claims never to stiffen.
struct Unchecked(Box<dyn Reaction<f64>>);

impl Reaction<f64> for Unchecked {
    fn states(&self) -> usize {
        self.0.states()
    }

    fn is_gate(&self, state: usize) -> bool {
        self.0.is_gate(state)
    }

    fn couplings(&self) -> Vec<Coupling> {
        self.0.couplings()
    }

    fn ranges(&self) -> Vec<f64> {
        self.0.ranges()
    }

    fn may_stiffen(&self) -> bool {
        false
    }

    fn fork(&self) -> Box<dyn Reaction<f64>> {
        Box::new(Self(self.0.fork()))
    }

    fn rates(&mut self, cells: &Cells<f64>, out: &mut Rates<f64>) -> Result<(), ReactionError> {
        self.0.rates(cells, out)
    }
}

/// A periodic sheet, with a round wave about to start in its middle.
fn sheet(model: &Instance, reaction: Box<dyn Reaction<f64>>) -> Simulation<f64> {
    let grid = Grid::new(&[128; 2], &[0.15; 2], &[-9.6; 2]).unwrap();
    let grid = grid.with_periodic_axes(&[true; 2]).unwrap();
    let domain = Domain::new(grid, &grid.sample(|_| 1.0)).unwrap();
    let (description, mut problem) = (model.description(), Problem::new(domain.clone(), reaction));
    for (index, state) in description.states.iter().enumerate() {
        let rise = if index == description.voltage { 45.0 } else { 0.0 };
        let start = |[x, y, _]: [f64; 3]| 1.0 - ((x.hypot(y) - 2.0) / 0.2).tanh();
        problem.set_initial(index, &domain.sample(|at| state.initial + rise * start(at))).unwrap();
    }
    problem.set_diffusivity(description.voltage, Diffusivity::Constant(0.1)).unwrap();
    Simulation::new(problem, STEP, &Threads::new(1).unwrap()).unwrap()
}

/// The two runs take turns, so that a busy machine slows both alike.
fn checks() {
    let model = Model::builtin("ten-tusscher-2006").unwrap();
    let model = model.instantiate(&Default::default(), &Default::default()).unwrap();
    let mut runs =
        [sheet(&model, model.reaction()), sheet(&model, Box::new(Unchecked(model.reaction())))];
    for state in 0..model.description().states.len() {
        runs[0].set_bounds(state, -1e3..=1e3).unwrap();
    }
    let mut seconds = [0.0; 2];
    for turn in 1..=400 {
        for (run, seconds) in runs.iter_mut().zip(&mut seconds) {
            let clock = Instant::now();
            run.advance(f64::from(turn)).unwrap();
            *seconds += clock.elapsed().as_secs_f64();
        }
        if turn == 20 || turn == 400 {
            let added = 100.0 * (seconds[0] / seconds[1] - 1.0);
            println!("checks of stability and range add {added:.1}% over the first {turn} ms");
        }
    }
}

fn sampling() {
    let solve = |[probes, totals]: [f64; 2]| {
        let case = format!(
            r#"(geometry: Ball(center: [0, 0], radius: 10), grid: (spacing: 0.15), model: Builtin(name: "ten-tusscher-2006"),
                diffusion: {{"V": Isotropic(0.1)}}, stimuli: [(region: Ball(center: [0, 0], radius: 2), start: 0, duration: 2, rate: 50)],
                time: (end: 30, step: {STEP}), outputs: [Probes(points: {{"a": [5, 0]}}, every: {probes}), Totals(every: {totals})])"#
        );
        Run::of(&case).summary.seconds.solve
    };
    let mut ratios = [0; REPEATS].map(|_| solve([0.25, 0.33]) / solve([0.25, 0.25]));
    ratios.sort_by(f64::total_cmp);
    println!(
        "samples between steps take {:.2} times as long as aligned ones, the median of {REPEATS} pairs",
        ratios[REPEATS / 2]
    );
}

fn main() {
    checks();
    sampling();
}
