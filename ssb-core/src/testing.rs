//! Domains and models for unit tests.

use crate::{Cells, Domain, Grid, Rates, Reaction, ReactionError, Real};

/// The unit ball, off the grid's centre, on axes of unequal length and spacing.
pub fn ball(dimensions: usize, spacing: f64) -> Domain {
    let spacings = [spacing, 1.25 * spacing, 0.8 * spacing];
    let shape = spacings.map(|h| (2.0 / h) as usize + 9);
    let origin = spacings.map(|h| -1.0 - 3.7 * h);
    let grid =
        Grid::new(&shape[..dimensions], &spacings[..dimensions], &origin[..dimensions]).unwrap();
    let phi =
        grid.sample(|[x, y, z]| libm::erfc((x.hypot(y).hypot(z) - 1.0) / (1.25 * spacing)) / 2.0);
    Domain::new(grid, &phi).unwrap()
}

/// du/dt = f(u, t).
#[derive(Clone, Copy)]
pub struct Scalar(pub fn(f64, f64) -> f64);

impl<T: Real> Reaction<T> for Scalar {
    fn states(&self) -> usize {
        1
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(*self)
    }

    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        out.rates[0].0 = cells.states[0].map(|u| T::of(self.0(u.widen(), cells.time)));
        Ok(())
    }
}

/// Numbers between −1 and 1 with no pattern that a transform could favour.
pub fn noise(count: usize) -> Vec<f64> {
    (0..count).map(|index| ((index * index) as f64 * 0.7311 + 0.3).sin()).collect()
}
