//! Implicit steps on a state that runs away, as calcium does when it releases more of itself.

use ssb_core::{
    Cells, Coupling, Domain, Grid, LANES, Problem, Rates, Reaction, ReactionError, Simulation,
    Threads,
};

#[derive(Clone, Copy)]
struct Logistic {
    rate: f64,
}

impl Reaction<f64> for Logistic {
    fn states(&self) -> usize {
        1
    }

    fn couplings(&self) -> Vec<Coupling> {
        vec![Coupling { rate: 0, state: 0 }]
    }

    fn fork(&self) -> Box<dyn Reaction<f64>> {
        Box::new(*self)
    }

    fn rates(&mut self, cells: &Cells<f64>, out: &mut Rates<f64>) -> Result<(), ReactionError> {
        for lane in 0..LANES {
            let share = cells.states[0][lane];
            out.rates[0][lane] = self.rate * share * (1.0 - share);
            if let Some(slopes) = out.couplings.first_mut() {
                slopes[lane] = self.rate * (1.0 - 2.0 * share);
            }
        }
        Ok(())
    }
}

#[test]
fn growth_that_is_too_fast_for_the_step_is_not_damped() {
    let grid = Grid::new(&[8], &[1.0], &[0.0]).unwrap().with_periodic_axes(&[true]).unwrap();
    let domain = Domain::new(grid, &grid.sample(|_| 1.0)).unwrap();
    let (start, end) = (1e-6, 0.1);
    for rate in [400.0, 1600.0, 1e4] {
        let mut problem = Problem::<f64>::new(domain.clone(), Box::new(Logistic { rate }));
        problem.set_initial(0, &domain.sample(|_| start)).unwrap();
        let mut simulation = Simulation::new(problem, 0.05, &Threads::new(1).unwrap()).unwrap();
        simulation.advance(end).unwrap();
        let exact = 1.0 / (1.0 + (1.0 / start - 1.0) * (-rate * end).exp());
        let found = simulation.state(0)[0];
        assert!((found - exact).abs() < 1e-3, "{found} at a rate of {rate}");
        assert_eq!(simulation.work().unresolved_steps, 0);
    }
}
