//! What every diffusion scheme must do. A scheme that is added to the list is tested here with no change.

use std::sync::Arc;

use ndarray::Array3;
use ssb_core::*;

/// The first zero of u′ for the lowest radial mode of the unit ball, in 1 to 3 dimensions.
const WAVENUMBERS: [f64; 3] = [std::f64::consts::PI, 3.831_705_970_207_512, 4.493_409_457_909_064];

struct Inert;

impl<T: Real> Reaction<T> for Inert {
    fn states(&self) -> usize {
        1
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(Self)
    }

    fn rates(&mut self, _: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        out.rates[0].fill(T::ZERO);
        Ok(())
    }
}

fn radius([x, y, z]: Point) -> f64 {
    x.hypot(y).hypot(z)
}

/// The unit ball, off the centre of a grid whose axes differ.
struct Ball {
    scheme: Scheme,
    wall_cells: f64,
    phi: Array3<f64>,
    domain: Domain,
}

impl Ball {
    fn new(scheme: Scheme, dimensions: usize, spacing: f64) -> Self {
        let (wall_cells, margin) = if scheme.needs_whole_box() { (2.5, 16.0) } else { (1.0, 5.0) };
        let spacings = [spacing, 0.9 * spacing, 0.8 * spacing];
        let origin = spacings.map(|h| -1.0 - margin * spacing - 0.3 * h);
        let shape = spacings.map(|h| 2 * ((1.0 + margin * spacing) / h) as usize + 2);
        let grid = Grid::new(&shape[..dimensions], &spacings[..dimensions], &origin[..dimensions])
            .unwrap();
        let phi =
            grid.sample(|point| libm::erfc((radius(point) - 1.0) / (wall_cells * spacing)) / 2.0);
        let domain = if scheme.needs_whole_box() {
            Domain::whole(grid, &phi)
        } else {
            Domain::with_cut(grid, &phi, 1e-6)
        };
        Self { scheme, wall_cells, phi, domain: domain.unwrap() }
    }

    fn problem<T: Real>(&self, start: &[f64]) -> Problem<T> {
        let mut problem = Problem::new(self.domain.clone(), Box::new(Inert));
        problem.set_method(self.scheme.method(self.wall_cells));
        problem.set_diffusivity(0, Diffusivity::Constant(1.0)).unwrap();
        problem.set_initial(0, start).unwrap();
        problem
    }

    /// By steps of this share of the longest that the scheme allows.
    fn simulation<T: Real>(&self, start: &[f64], share: f64) -> Simulation<T> {
        let problem = self.problem(start);
        let step = share * problem.diffusion_step();
        Simulation::new(problem, step, &Threads::new(2).unwrap()).unwrap()
    }

    fn diffused<T: Real>(&self, start: &[f64], time: f64, share: f64) -> Vec<f64> {
        let mut simulation = self.simulation::<T>(start, share);
        simulation.advance(time).unwrap();
        assert_eq!(simulation.scheme(0), Some(self.scheme));
        simulation.state(0).iter().map(|value| value.widen()).collect()
    }

    /// The mean of a b, weighted by φ.
    fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        let products: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        self.domain.integral(&products) / self.domain.integral(&vec![1.0; a.len()])
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let difference: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b).collect();
        self.product(&difference, &difference).sqrt()
    }

    /// The exact solution that starts from the lowest radial mode.
    fn mode(&self, time: f64) -> Vec<f64> {
        let dimensions = self.domain.grid().dimensions();
        let k = WAVENUMBERS[dimensions - 1];
        self.domain.sample(|point| {
            let kr = k * radius(point);
            [kr.cos(), libm::j0(kr), kr.sin() / kr][dimensions - 1] * (-k * k * time).exp()
        })
    }

    /// Two fields that are smooth, periodic where that is needed, and have no symmetry.
    fn bumps(&self) -> [Vec<f64>; 2] {
        [0.4, -0.6].map(|shift| {
            self.domain.sample(|[x, y, z]| {
                (-4.0 * radius([x - shift, y + 0.3, z - shift * x]).powi(2)).exp()
            })
        })
    }

    /// What a step may miss an identity by.
    fn tolerance<T: Real>(&self) -> f64 {
        if self.scheme.is_conservative() { 100.0 * T::EPSILON } else { 1e-3 }
    }
}

fn balls() -> impl Iterator<Item = Ball> {
    Scheme::ALL
        .iter()
        .flat_map(|&scheme| (1..=3).map(move |dimensions| Ball::new(scheme, dimensions, 0.125)))
}

#[test]
fn every_scheme_keeps_constants() {
    for ball in balls() {
        let level = vec![-85.0; ball.domain.active_cells()];
        assert!(
            ball.distance(&ball.diffused::<f64>(&level, 0.02, 1.0), &level) < 1e-11,
            "{:?}",
            ball.scheme
        );
    }
}

#[test]
fn every_scheme_conserves_in_both_precisions() {
    fn check<T: Real>(ball: &Ball) {
        let ([start, _], ones) = (ball.bumps(), vec![1.0; ball.domain.active_cells()]);
        let end = ball.diffused::<T>(&start, 0.02, 1.0);
        let gained = ball.product(&end, &ones) - ball.product(&start, &ones);
        assert!(gained.abs() < ball.tolerance::<T>(), "{:?} gains {gained:e}", ball.scheme);
        assert!(ball.distance(&end, &start) > 0.01);
    }
    for ball in balls() {
        check::<f32>(&ball);
        check::<f64>(&ball);
    }
}

#[test]
fn every_scheme_is_symmetric_and_dissipates() {
    for ball in balls() {
        let [u, v] = ball.bumps();
        let [later_u, later_v] = [&u, &v].map(|start| ball.diffused::<f64>(start, 0.02, 1.0));
        let skew = ball.product(&later_u, &v) - ball.product(&u, &later_v);
        let tolerance = if ball.scheme.is_symmetric() { ball.tolerance::<f64>() } else { 1e-3 };
        assert!(skew.abs() < tolerance, "{:?} is skewed by {skew:e}", ball.scheme);
        assert!(ball.product(&later_u, &later_u) < ball.product(&u, &u));
    }
}

#[test]
fn every_scheme_converges_to_the_exact_mode_at_second_order() {
    for (&scheme, dimensions) in Scheme::ALL.iter().flat_map(|scheme| [(scheme, 1), (scheme, 2)]) {
        let [coarse, fine] = [0.06, 0.03].map(|spacing| {
            let ball = Ball::new(scheme, dimensions, spacing);
            ball.distance(&ball.diffused::<f64>(&ball.mode(0.0), 0.05, 1.0), &ball.mode(0.05))
        });
        let order = (coarse / fine).log2();
        assert!(
            order > 1.8 && fine < 0.01,
            "{scheme:?} in {dimensions}D: {fine:e} at order {order}"
        );
    }
}

#[test]
fn every_scheme_lands_on_any_time_with_the_step_that_it_has() {
    for ball in balls().filter(|ball| ball.domain.grid().dimensions() == 2) {
        let ([start, _], ones) = (ball.bumps(), vec![1.0; ball.domain.active_cells()]);
        let mut halting = ball.simulation::<f64>(&start, 0.25);
        halting.keep_step();
        for time in (1..=20).map(|stop| 0.05 * (f64::from(stop) / 20.0).powf(1.7)) {
            halting.advance(time).unwrap();
            assert_eq!(halting.time(), time);
        }
        let (steady, end) = (ball.diffused::<f64>(&start, 0.05, 0.25), halting.state(0));
        let share = ball.distance(end, &steady) / ball.distance(&start, &steady);
        assert!(share < 2e-3, "{:?} is off by {share:e}", ball.scheme);
        assert!(
            (ball.product(end, &ones) - ball.product(&start, &ones)).abs()
                < ball.tolerance::<f64>()
        );
        // The paper's exponentials are a row each, and cost nothing to build.
        assert!(halting.work().preparations <= 1 || ball.scheme.is_explicit());
    }
}

struct Resting(Array3<f64>);

impl Motion for Resting {
    fn phi(&self, _: f64) -> Result<Array3<f64>, String> {
        Ok(self.0.clone())
    }
}

#[test]
fn every_scheme_solves_what_it_claims_and_refuses_the_rest() {
    for &scheme in Scheme::ALL {
        let ball = Ball::new(scheme, 2, 0.125);
        let ([start, _], domain) = (ball.bumps(), &ball.domain);
        let mut tensors = ball.problem::<f64>(&start);
        let oblique = Tensor::new([[1.0, 0.4, 0.0], [0.4, 0.5, 0.0], [0.0; 3]]).unwrap();
        tensors.set_diffusivity(0, Diffusivity::Uniform(oblique)).unwrap();

        let mut open = ball.problem(&start);
        let layer = WallLayer::new(domain, &ball.phi).unwrap();
        let held = Condition::Value(Arc::new(|_: Point| 0.0));
        open.add_wall(Wall::new(0, held, &layer, &vec![1.0; layer.points().len()]).unwrap())
            .unwrap();

        let seals = domain.points().map(|[x, ..]| [x.abs() < 0.06, false, false]).collect();
        let sealed = Ball {
            domain: domain.clone().with_seals(seals).unwrap(),
            phi: ball.phi.clone(),
            ..ball
        };

        let sweep =
            Sweep::new(*domain.grid(), Arc::new(Resting(ball.phi.clone())), &[0.0, 1.0]).unwrap();
        let mut moving = Problem::moving(sweep, Domain::CUT, Box::new(Inert)).unwrap();
        moving.set_diffusivity(0, Diffusivity::Constant(1.0)).unwrap();
        moving.set_method(scheme.method(ball.wall_cells));

        for (need, problem) in [
            (Capability::Tensors, tensors),
            (Capability::OpenWalls, open),
            (Capability::Seals, sealed.problem(&start)),
            (Capability::MovingWalls, moving),
        ] {
            let outcome = Simulation::new(problem, 1e-4, &Threads::new(1).unwrap())
                .and_then(|mut own| own.advance(1e-3));
            match outcome {
                Ok(()) => assert!(scheme.supports(need), "{scheme:?} takes {need}"),
                Err(error) => assert!(
                    !scheme.supports(need) && error.to_string().contains(&need.to_string()),
                    "{scheme:?}: {error}"
                ),
            }
        }
    }
}

#[test]
fn the_first_scheme_that_will_do_is_chosen() {
    assert_eq!(Scheme::choose(None, &[Capability::Ranks]), Ok(Scheme::Balanced));
    assert_eq!(Scheme::choose(None, &[Capability::Ranks, Capability::Seals]), Ok(Scheme::Flux));
    assert_eq!(Scheme::choose(Some(Scheme::Paper), &[]), Ok(Scheme::Paper));
    let needs = [Capability::Ranks, Capability::Tensors];
    assert_eq!(Scheme::choose(Some(Scheme::Balanced), &needs), Err(Capability::Tensors));
    assert!(Scheme::ALL.iter().all(|&scheme| scheme.method(3.0).scheme() == Some(scheme)));
}
