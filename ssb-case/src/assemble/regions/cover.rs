//! A region on the grid.

use ssb_core::{Point, distance};
use ssb_io::text::short;
use ssb_models::Field;

use crate::Error;
use crate::assemble::Space;
use crate::assemble::space::discrete::Nest;
use crate::text::Place;

/// The most cells that the balls of one region may reach, counted once for each ball.
const MOST_VISITS: f64 = 1e10;

#[derive(Clone)]
pub(crate) struct Cover {
    /// Of each active cell.
    pub shares: Vec<f64>,
    /// How much later than its start a stimulus reaches each, if that differs between them.
    pub delays: Option<Vec<f64>>,
}

/// The centre of a ball, and its delay.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub point: Point,
    pub delay: f64,
}

impl From<Vec<f64>> for Cover {
    fn from(shares: Vec<f64>) -> Self {
        Self { shares, delays: None }
    }
}

impl Cover {
    pub fn delay(&self, cell: usize) -> f64 {
        self.delays.as_ref().map_or(0.0, |all| all[cell])
    }

    /// Where two meet in a cell, the earlier holds, unless it only grazes the cell.
    pub fn add(&mut self, cell: usize, share: f64, delay: f64) {
        let own = self.shares[cell];
        if let Some(slot) = self.delays.as_mut().map(|all| &mut all[cell]) {
            let are_both_in = share.min(own) >= 0.5;
            if if are_both_in { delay < *slot } else { share > own } {
                *slot = delay;
            }
        }
        self.shares[cell] = own.max(share);
    }

    fn time_like(&mut self, other: &Self) {
        if other.delays.is_some() {
            self.delays.get_or_insert_with(|| vec![0.0; other.shares.len()]);
        }
    }

    pub fn union(mut self, other: Self) -> Self {
        self.time_like(&other);
        (0..other.shares.len())
            .for_each(|cell| self.add(cell, other.shares[cell], other.delay(cell)));
        self
    }

    pub fn intersection(mut self, other: Self) -> Self {
        self.time_like(&other);
        self.shares.iter_mut().zip(&other.shares).for_each(|(own, other)| *own = own.min(*other));
        let delays = self.delays.iter_mut().flatten().enumerate();
        delays.for_each(|(cell, own)| *own = own.max(other.delay(cell)));
        self
    }

    pub fn without(self, other: Self) -> Self {
        self.intersection(other.shares.iter().map(|share| 1.0 - share).collect::<Vec<_>>().into())
    }

    /// Balls of one radius. Returns too which of them reach no cell inside the wall.
    pub fn of_balls(
        spots: &[Spot],
        radius: f64,
        space: &Space,
        at: Place,
    ) -> Result<(Self, Vec<usize>), Error> {
        let (domain, grid) = (&space.domain, space.domain.grid());
        let (width, shape) = (grid.largest_spacing(), grid.array_shape());
        let reach = radius + width / 2.0;
        let across = grid.spacing().iter().zip(grid.whole().shape().to_vec());
        let each: f64 = across.map(|(own, cells)| (2.0 * reach / own).min(cells as f64)).product();
        if each * spots.len() as f64 > MOST_VISITS {
            let message =
                format!("{} balls of radius {} overlap too much", spots.len(), short(radius));
            return Err(at.error(message, "give a smaller `radius`"));
        }
        let delays =
            spots.iter().any(|own| own.delay != 0.0).then(|| vec![0.0; domain.active_cells()]);
        let mut cover = Self { shares: vec![0.0; domain.active_cells()], delays };
        let mut hits = vec![0.0; spots.len()];
        for (Spot { point, delay }, hits) in spots.iter().zip(&mut hits) {
            let [first, second, third] = [0, 1, 2].map(|axis| {
                let Some(spacing) = grid.spacing().get(axis) else { return 0..1 };
                let index = |x: f64| {
                    (((x - grid.origin()[axis]) / spacing).ceil() as usize).min(shape[axis])
                };
                index(point[axis] - reach)..index(point[axis] + reach)
            });
            let rows = first.flat_map(|i| second.clone().map(move |j| [i, j]));
            for [i, j, k] in rows.flat_map(|[i, j]| third.clone().map(move |k| [i, j, k])) {
                let center = grid.center([i, j, k]);
                let share = ((reach - distance(center, *point)) / width).min(1.0);
                let cell = (share > 0.0).then(|| domain.cell_at((i * shape[1] + j) * shape[2] + k));
                if let Some(cell) = cell.flatten() {
                    cover.add(cell, share, *delay);
                    *hits += f64::from(domain.phi()[cell] >= domain.inside_level());
                }
            }
        }
        domain.ranks().add_up(&mut hits);
        Ok((cover, (0..spots.len()).filter(|&spot| hits[spot] == 0.0).collect()))
    }

    /// Later by `onsets`. A cell that they give no time is left out.
    pub fn starting_at(mut self, onsets: &Field, space: &Space, at: Place) -> Result<Self, Error> {
        let mut delays = space.sample(onsets, 0.0);
        for (cell, delay) in delays.iter_mut().enumerate() {
            if delay.is_nan() || *delay == f64::INFINITY {
                self.shares[cell] = 0.0;
            }
            // A formula that is zero on the wall may fall below that beyond it.
            let is_fringe = space.domain.phi()[cell] < space.domain.inside_level();
            *delay = match () {
                _ if self.shares[cell] == 0.0 => 0.0,
                _ if is_fringe => delay.max(0.0),
                _ => *delay,
            };
        }
        space.require_all(
            &delays,
            |own| own >= 0.0,
            at,
            "a run begins at 0; keep it at zero or more",
        )?;
        if space.nest.is_none() && self.is_empty(space) {
            return Err(at.error(
                "this gives no time anywhere in the region",
                "check the field that it uses",
            ));
        }
        (0..delays.len()).for_each(|cell| delays[cell] += self.delay(cell));
        Ok(Self { delays: Some(delays), ..self })
    }

    /// From the outer grid to the patch `space`.
    pub fn inherited(&self, space: &Space, nest: &Nest) -> Self {
        let shares = space.interpolate(nest, &self.shares).into_iter().map(|share| share.max(0.0));
        let delays = self.delays.as_ref().map(|delays| {
            let known = delays
                .iter()
                .zip(&self.shares)
                .map(|(&it, &share)| if share > 0.0 { it } else { f64::NAN });
            space
                .interpolate(nest, &known.collect::<Vec<_>>())
                .into_iter()
                .map(|delay| delay.max(0.0))
                .collect()
        });
        Self {
            shares: shares.map(|share| if share < 1e-6 { 0.0 } else { share }).collect(),
            delays,
        }
    }

    pub fn is_empty(&self, space: &Space) -> bool {
        space.domain.ranks().all(self.shares.iter().all(|&share| share == 0.0))
    }
}
