//! Where and when a front blocked: a cell has fired, and the one beside it, which was not excited, does not follow.

use rayon::prelude::*;

use super::Links;
use crate::space::halo::{ExchangeBuffer, HaloExchange};
use crate::{Archive, Domain, Error, Real};

const CELLS_PER_TASK: usize = 1 << 15;
const ROWS: [&str; 2] = ["cells excited since", "cells blocked"];

/// Follows the fronts in one domain.
pub struct Blocks {
    /// With a plane more on each side, if other ranks hold those.
    window: Domain,
    halo: Option<(HaloExchange, ExchangeBuffer<f32>)>,
    /// For each own cell, when it became excited, or minus the time when it ceased to be. NaN if it carries no wave.
    since: Vec<f32>,
    /// For each, when a front first blocked there, or NaN.
    times: Vec<f32>,
}

impl Blocks {
    /// Only the cells of `medium` that `carry` a wave count.
    pub fn new(medium: &Domain, carry: impl Iterator<Item = bool>) -> Self {
        let (halo, window) =
            (!medium.ranks().is_alone()).then(|| HaloExchange::to_surroundings(medium, 1)).unzip();
        Self {
            window: window.unwrap_or_else(|| medium.clone()),
            halo: halo.map(|halo| (halo, ExchangeBuffer::default())),
            since: carry.map(|carries| if carries { -0.0 } else { f32::NAN }).collect(),
            times: vec![f32::NAN; medium.active_cells()],
        }
    }

    /// A cell is excited from when it passes the second of the `levels`, until it is back past the first.
    pub fn look<T: Real>(&mut self, values: &[T], [recovered, fired]: [f64; 2], time: f64) {
        let (sign, time) = (T::of((fired - recovered).signum()), time as f32);
        let [recovered, fired] = [recovered, fired].map(|level| sign * T::of(level));
        let parts =
            self.since.par_chunks_mut(CELLS_PER_TASK).zip(values.par_chunks(CELLS_PER_TASK));
        parts.for_each(|(since, values)| {
            for (since, &value) in since.iter_mut().zip(values) {
                let fires = (*since <= 0.0) & (sign * value > fired);
                let recovers = (*since > 0.0) & (sign * value < recovered);
                *since = if fires {
                    time
                } else if recovers {
                    -time
                } else {
                    *since
                };
            }
        });
    }

    /// Judges the cells that have fired between two `times`, whose neighbours have had long enough since.
    pub fn judge(&mut self, [from, until]: [f64; 2]) {
        let (first, since) = match &mut self.halo {
            Some((halo, buffer)) => {
                halo.fetch(buffer, &self.since);
                (halo.own().start, &buffer.received)
            }
            None => (0, &self.since),
        };
        let mut judge = |source: usize, sink: usize| {
            let fired = since[source];
            if fired > from.max(0.0) as f32
                && fired <= until as f32
                && (-fired..=0.0).contains(&since[sink])
            {
                self.times
                    .get_mut(sink.wrapping_sub(first))
                    .into_iter()
                    .for_each(|time| *time = time.min(fired));
            }
        };
        for axis in 0..self.window.grid().dimensions() {
            self.window.for_each_link(axis, |low, high| {
                judge(low, high);
                judge(high, low);
            });
        }
    }

    /// For each cell, when a front first blocked there, or NaN.
    pub fn times(&self) -> Vec<f64> {
        self.times.iter().map(|&time| time.into()).collect()
    }

    /// Adds its rows to those of a patch, or for a `level` of zero to the outer grid's.
    pub fn save(&self, level: usize, archive: &mut Archive) {
        for (name, row) in ROWS.into_iter().zip([&self.since, &self.times]) {
            archive.put(&Archive::on_level(level, name), row.iter().map(|&value| value.into()));
        }
    }

    /// The rows are optional. A cell that no longer carries a wave stays so.
    ///
    /// # Errors
    /// If one has another length.
    pub fn restore(&mut self, level: usize, archive: &Archive) -> Result<(), Error> {
        let names = ROWS.map(|name| Archive::on_level(level, name));
        if archive.row(&names[0]).is_ok() {
            let [since, times] = names.map(|name| archive.exactly(&name, self.times.len()));
            let both = self
                .since
                .iter_mut()
                .zip(since?)
                .filter(|(now, then)| !now.is_nan() && !then.is_nan());
            both.for_each(|(now, &then)| *now = then as f32);
            self.times = times?.iter().map(|&time| time as f32).collect();
        }
        Ok(())
    }
}

impl Links {
    /// For each own cell, how many cells thick the tissue there is along the axis where that is least. It looks
    /// so many cells to either side as its `reach`, for which it must have the planes of other ranks.
    #[doc(hidden)]
    pub fn thickness(&self, reach: usize) -> Vec<f64> {
        let (phi, grid) = (self.domain.phi(), self.domain.grid());
        let mut thinnest = vec![f64::INFINITY; phi.len()];
        for axis in (0..grid.dimensions()).filter(|_| grid.dimensions() > 1) {
            let mut thickness = phi.to_vec();
            for cell in 0..phi.len() {
                for other in std::iter::successors(self.next(cell, axis), |&it| self.next(it, axis))
                    .take(reach)
                {
                    thickness[cell] += phi[other];
                    thickness[other] += phi[cell];
                }
            }
            thinnest
                .iter_mut()
                .zip(thickness)
                .for_each(|(least, thickness)| *least = least.min(thickness));
        }
        self.own_part(thinnest)
    }
}
