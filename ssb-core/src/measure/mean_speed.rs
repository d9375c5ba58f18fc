//! The speed of a wave among obstacles.
//!
//! Between them it may be as fast as anywhere, and it loses its time in going round them. A plane that is
//! fitted to the arrival times over several obstacles takes that in.

use rayon::prelude::*;

use crate::compute::matrix::{apply, dot, inverse, tabulate};
use crate::space::halo::HaloExchange;
use crate::space::sides::Sides;
use crate::{Domain, Point};

/// A window reaches this share of the domain's longest side from its centre, and has up to so many cells.
const REACH: f64 = 0.125;
const MOST_CELLS: f64 = 2e4;
/// At least so many windows are fitted, and more while they have no more cells than this together.
const WINDOWS: usize = 512;
const CELLS: usize = 1 << 23;

/// Sums over the cells of a window, weighted by φ.
#[derive(Default)]
struct Moments {
    weight: f64,
    time: f64,
    place: Point,
    time_by_place: Point,
    square: [Point; 3],
}

impl Moments {
    fn add(&mut self, weight: f64, time: f64, place: Point) {
        self.weight += weight;
        self.time += weight * time;
        for axis in 0..3 {
            self.place[axis] += weight * place[axis];
            self.time_by_place[axis] += weight * time * place[axis];
            (0..3)
                .for_each(|other| self.square[axis][other] += weight * place[axis] * place[other]);
        }
    }

    /// Of the plane of least squares. It has none along an axis on which the cells do not spread.
    fn slope(&self) -> Point {
        let Self { weight, time, place, time_by_place, square } = self;
        let spread = tabulate(|i, j| {
            square[i][j] - place[i] * place[j] / weight + f64::from(i == j) * 1e-6 * weight
        });
        apply(&inverse(&spread), [0, 1, 2].map(|a| time_by_place[a] - time * place[a] / weight))
    }
}

struct Windows<'a> {
    domain: &'a Domain,
    sides: Sides,
    times: &'a [f64],
    /// In cells.
    reach: [i32; 3],
}

impl Windows<'_> {
    /// Over the cells that have a time, and that open faces lead to within the window round `center`.
    fn speed(&self, center: usize) -> f64 {
        let widths = self.reach.map(|reach| 2 * reach + 1);
        let slot =
            |at: [i32; 3]| (0..3).fold(0, |slot, a| slot * widths[a] + at[a] + self.reach[a]);
        let mut is_seen = vec![false; widths.iter().product::<i32>() as usize];
        let (mut moments, mut open) = (Moments::default(), vec![(center, [0i32; 3])]);
        is_seen[slot([0; 3]) as usize] = true;
        while let Some((cell, at)) = open.pop() {
            let time = self.times[cell] - self.times[center];
            moments.add(self.domain.phi()[cell], time, at.map(f64::from));
            for side in 0..6 {
                let (mut there, axis) = (at, side / 2);
                there[axis] += if side % 2 == 0 { -1 } else { 1 };
                if let Some(next) = self.sides.of(cell, side)
                    && there[axis].abs() <= self.reach[axis]
                    && self.times[next].is_finite()
                    && !std::mem::replace(&mut is_seen[slot(there) as usize], true)
                {
                    open.push((next, there));
                }
            }
        }
        let mut slope = moments.slope();
        slope.iter_mut().zip(self.domain.grid().spacing()).for_each(|(slope, h)| *slope /= h);
        dot(slope, slope).sqrt().recip()
    }
}

impl Domain {
    /// The median speed of the wave with these `times`, over windows that reach an eighth of `length` each way.
    /// Cells whose time is NaN are left out. Every rank makes this call.
    #[doc(hidden)]
    pub fn speed_over_distance(&self, times: &[f64], length: f64) -> Option<f64> {
        let (grid, ranks) = (self.grid(), self.ranks());
        let widest = (MOST_CELLS * grid.cell_volume()).powf(1.0 / grid.dimensions() as f64) / 2.0;
        let cells =
            |spacing: &f64| ((REACH * length).min(widest) / spacing + 0.501).max(1.0) as i32;
        let reach = [0, 1, 2].map(|axis| grid.spacing().get(axis).map_or(0, cells));
        let (halo, wider) = (!ranks.is_alone())
            .then(|| HaloExchange::to_surroundings(self, reach[0] as usize))
            .unzip();
        let (domain, fetched) =
            (wider.as_ref().unwrap_or(self), halo.as_ref().map(|halo| halo.fetched(times)));
        let windows = Windows {
            domain,
            sides: Sides::new(domain),
            times: fetched.as_deref().unwrap_or(times),
            reach,
        };
        let counts = |cell: &usize| times[*cell].is_finite() && self.phi()[*cell] >= 0.5;
        let known: Vec<usize> = (0..times.len()).filter(counts).collect();
        let shares = ranks.counts(known.len());
        let window_cells: usize = reach.iter().map(|&reach| 2 * reach as usize + 1).product();
        // An odd stride does not fall in step with the rows of the grid as often.
        let stride = (shares.iter().sum::<usize>() / WINDOWS.max(CELLS / window_cells)) | 1;
        let before: usize = shares[..ranks.rank()].iter().sum();
        let first = halo.map_or(0, |halo| halo.own().start);
        let centers =
            known.par_iter().skip(before.next_multiple_of(stride) - before).step_by(stride);
        ranks.smooth_median(centers.map(|cell| windows.speed(first + cell)).collect())
    }
}
