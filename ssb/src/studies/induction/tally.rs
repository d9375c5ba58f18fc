//! How often each cell has fired in a trial, and what that says of it.

use ssb_case::assemble::Setup;
use ssb_core::{Point, Real, Simulation};

use crate::maps::crossings::REFRACTORY;

/// A beat that has not reached this share of the tissue is none.
const LEAST_SHARE: f64 = 0.05;

#[derive(Clone, Copy)]
struct Firings {
    count: u32,
    last: f64,
    /// The time from the one before that.
    interval: f64,
}

/// The cells of all levels.
pub(super) struct Census {
    /// For each level and cell, its share of the tissue. It is zero where another level has the last word.
    shares: Vec<Vec<f64>>,
    refractory: f64,
}

#[derive(Clone)]
pub(super) struct Tally {
    /// For each level and cell.
    cells: Vec<Vec<Firings>>,
    /// When any cell last fired.
    pub latest: f64,
    /// The first to fire more often than it was paced: when, its level, and which it is.
    pub echo: Option<(f64, usize, usize)>,
}

impl Census {
    pub fn new(setup: &Setup, duration: f64) -> Self {
        let volumes = |level: usize| {
            let domain = &setup.space_at(level).domain;
            let mut volumes: Vec<f64> =
                domain.phi().iter().map(|phi| phi * domain.grid().cell_volume()).collect();
            volumes
                .iter_mut()
                .zip(setup.own_cells(level))
                .for_each(|(volume, is_own)| *volume *= f64::from(is_own));
            volumes
        };
        let mut shares: Vec<Vec<f64>> = (0..=setup.patches.len()).map(volumes).collect();
        let all: f64 = shares.iter().flatten().sum();
        shares.iter_mut().flatten().for_each(|share| *share /= all);
        Self { shares, refractory: REFRACTORY * duration }
    }

    pub fn tally(&self) -> Tally {
        let none = Firings { count: 0, last: f64::NEG_INFINITY, interval: f64::NAN };
        Tally {
            cells: self.shares.iter().map(|shares| vec![none; shares.len()]).collect(),
            latest: 0.0,
            echo: None,
        }
    }

    /// Call in every step of a trial that has so many `pulses`.
    pub fn count<T: Real>(&self, tally: &mut Tally, simulation: &Simulation<T>, pulses: u32) {
        for (level, (cells, shares)) in tally.cells.iter_mut().zip(&self.shares).enumerate() {
            simulation.level(level).take_crossings(|crossing| {
                let (cell, time) = (crossing.cell as usize, crossing.time);
                let Firings { count, last, .. } = cells[cell];
                if !crossing.is_activation || time - last < self.refractory {
                    return;
                }
                cells[cell] = Firings { count: count + 1, last: time, interval: time - last };
                if shares[cell] > 0.0 {
                    tally.latest = tally.latest.max(time);
                    // Crossings come in an order that depends on the threads.
                    if count == pulses && tally.echo.is_none_or(|echo| (time, level, cell) < echo) {
                        tally.echo = Some((time, level, cell));
                    }
                }
            });
        }
    }

    fn each<'a>(&'a self, tally: &'a Tally) -> impl Iterator<Item = (&'a Firings, f64)> {
        tally
            .cells
            .iter()
            .flatten()
            .zip(self.shares.iter().flatten().copied())
            .filter(|cell| cell.1 > 0.0)
    }

    /// The most beats that have spread beyond a stimulus, which covers the share `site` of the tissue.
    pub fn beats(&self, tally: &Tally, site: f64) -> u32 {
        let reached = |beats: u32| {
            self.each(tally).filter(|cell| cell.0.count >= beats).map(|cell| cell.1).sum::<f64>()
        };
        let least = (LEAST_SHARE + 3.0 * site).min(0.5 + site / 2.0);
        (1..).take_while(|&beats| reached(beats) > least).last().unwrap_or(0)
    }

    /// The median time between the last two beats, among the cells that have had more than so many `pulses`.
    pub fn cycle_length(&self, tally: &Tally, pulses: u32) -> Option<f64> {
        let again = self.each(tally).filter(|cell| cell.0.count > pulses);
        let mut intervals: Vec<(f64, f64)> =
            again.map(|(firings, share)| (firings.interval, share)).collect();
        intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = intervals.iter().map(|it| it.1).sum::<f64>() / 2.0;
        intervals.into_iter().find_map(|(interval, share)| {
            left -= share;
            (left <= 0.0).then_some(interval)
        })
    }
}

impl Tally {
    pub fn exit(&self, setup: &Setup) -> Option<Point> {
        self.echo.and_then(|(_, level, cell)| setup.space_at(level).domain.points().nth(cell))
    }

    /// For each level, when each cell fired in the last cycle of this `length`, counted from the exit.
    pub fn cycle(&self, length: f64) -> Vec<Vec<f64>> {
        let start = self.echo.map_or(0.0, |(_, level, cell)| self.cells[level][cell].last);
        // A cycle is not the same to the last digit in every place.
        let time = |cell: &Firings| {
            if self.latest - cell.last < 1.2 * length {
                (cell.last - start).rem_euclid(length)
            } else {
                f64::NAN
            }
        };
        self.cells.iter().map(|cells| cells.iter().map(time).collect()).collect()
    }
}
