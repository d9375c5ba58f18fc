//! What a patch of finer cells and the grid round it give each other, after Berger and Oliger 1984.
//!
//! ```text
//! outer cells  |  covered  |  covered  |  overlap  |   ghost   |  outside
//! patch        | | | | | | | | | | | | | | | | | | | | | | | | |
//!                 its means go outward     both run    it is interpolated
//! ```

use std::ops::Range;

use rayon::prelude::*;

use super::interpolation::corners;
use crate::{Domain, Grid, Point, Ranks, Real};

const ROWS_PER_TASK: usize = 512;
/// With these a plane wave is neither early nor late behind a seam, as `validation/seams.py` measures.
/// The outward one is in proportion to the ratio of the spacings, up to the ratio given.
const INWARD_POWER: f64 = 8.0;
const OUTWARD_POWER: f64 = 8.0;
const OUTWARD_RATIO: f64 = 4.0;

/// What a cell of the outer grid is to a patch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Zone {
    Covered,
    Overlap,
    Ghost,
    Outside,
}

/// Where a patch lies in the outer grid. Every rank has all of it.
pub struct Nesting {
    /// The outer cells of all ranks.
    outer: Domain,
    /// This rank's among them.
    own: Range<usize>,
    ranks: Ranks,
    /// For each cell of the outer grid, active or not.
    zones: Vec<Zone>,
}

/// Weighted sums: the rows of a sparse matrix.
struct Sums {
    ends: Vec<u32>,
    terms: Vec<(u32, f64)>,
}

impl Sums {
    /// From each term's row, column and weight.
    fn new(rows: usize, mut terms: Vec<(u32, u32, f64)>) -> Self {
        terms.par_sort_unstable_by_key(|&(row, column, _)| (row, column));
        let end = |row| terms.partition_point(|term| (term.0 as usize) < row) as u32;
        let ends = (0..=rows).map(end).collect();
        Self {
            ends,
            terms: terms.into_iter().map(|(_, column, weight)| (column, weight)).collect(),
        }
    }

    /// The sums of the values, and of their squares.
    #[inline]
    fn moments(&self, row: usize, value: impl Fn(usize) -> f64) -> [f64; 2] {
        let terms = &self.terms[self.ends[row] as usize..self.ends[row + 1] as usize];
        terms.iter().fold([0.0; 2], |[sum, squares], &(column, weight)| {
            let value = value(column as usize);
            [sum + weight * value, squares + weight * value * value]
        })
    }

    #[inline]
    fn row(&self, row: usize, value: impl Fn(usize) -> f64) -> f64 {
        let terms = &self.terms[self.ends[row] as usize..self.ends[row + 1] as usize];
        terms.iter().map(|&(column, weight)| weight * value(column as usize)).sum()
    }
}

/// From rest to the peak of a thickened front.
#[derive(Clone, Copy)]
pub(crate) struct Upstroke {
    pub rest: f64,
    pub amplitude: f64,
}

impl Upstroke {
    /// A thickened front rises through a level about half a cell behind the true one. This is what its cell has, if
    /// the finer ones in it have these `moments`.
    #[inline]
    fn coarsen(self, [mean, square]: [f64; 2], ratio: f64) -> f64 {
        mean - self.lag(
            mean - self.rest,
            square - mean * mean,
            OUTWARD_POWER * ratio.min(OUTWARD_RATIO),
        )
    }

    /// The other way round.
    #[inline]
    fn sharpen(self, [mean, square]: [f64; 2]) -> f64 {
        mean + self.lag(self.rest + self.amplitude - mean, square - mean * mean, INWARD_POWER)
    }

    /// It is greatest where a sharp front divides the cells, and zero where they are alike.
    #[inline]
    fn lag(self, rise: f64, variance: f64, power: f64) -> f64 {
        let (share, variance) = (rise / self.amplitude, variance / self.amplitude.powi(2));
        if variance < 1e-6 {
            return 0.0;
        }
        let share = share.clamp(0.0, 1.0);
        let sharpness = (variance / (share * (1.0 - share)).max(0.01)).min(1.0);
        self.amplitude * (share - share.powf(1.0 + power * sharpness))
    }
}

/// One of this rank's outer cells.
struct Shared {
    /// Among those that the seam reads.
    place: usize,
    cell: usize,
    phi: f64,
}

/// The exchange of one state.
pub struct Seam {
    ranks: Ranks,
    /// The outer spacing over the patch's, where that is least.
    ratio: f64,
    /// For each covered cell of any rank and then each of the overlap, over this rank's cells of the patch.
    means: Sums,
    /// The sum of each of those rows over all ranks.
    masses: Vec<f64>,
    covered_count: usize,
    covered: Vec<Shared>,
    overlap: Vec<Shared>,
    /// The patch's cells that are interpolated, from the `sources` of all ranks.
    ghosts: Vec<usize>,
    interpolation: Sums,
    sources: Vec<Shared>,
    /// Room for the means, the sources' values and the ghosts'.
    scratch: [Vec<f64>; 3],
    /// And for the mean and the mean square in each covered cell.
    moments: Vec<[f64; 2]>,
}

/// The offsets of the cells round `point`, each with its weight and its distance along each axis, in cells.
fn round(grid: &Grid, point: Point) -> impl Iterator<Item = (usize, f64, Point)> {
    let place = grid.place_of(point);
    corners(place, grid.dimensions()).map(move |(index, weight)| {
        let offset = grid.shape().iter().enumerate().fold(0, |offset, (axis, &cells)| {
            let (index, cells) = (index[axis] as isize, cells as isize);
            let is_periodic = grid.periodic_axes()[axis];
            offset * cells
                + if is_periodic { index.rem_euclid(cells) } else { index.clamp(0, cells - 1) }
        });
        (offset as usize, weight, [0, 1, 2].map(|a| (place[a] - index[a] as isize as f64).abs()))
    })
}

impl Nesting {
    /// Round the active cells of `outer` that are `covered`, for a patch whose spacing is at most this `share` of
    /// theirs. Every rank makes this call.
    pub fn new(outer: &Domain, covered: &[bool], share: f64) -> Self {
        let (own, ranks) = (outer.own_cells(), outer.ranks().clone());
        let covered = ranks.pool(&Vec::from_iter(covered.iter().map(|&is_it| u8::from(is_it))));
        let outer = outer.pooled();
        let grid = outer.grid();
        let mut zones = vec![Zone::Outside; grid.cells()];
        let mut layer: Vec<usize> =
            outer.offsets().zip(covered).filter(|cell| cell.1 > 0).map(|cell| cell.0).collect();
        layer.iter().for_each(|&offset| zones[offset] = Zone::Covered);
        // The ghosts must be deeper than a step diffuses, which is about three of the patch's cells.
        let ghosts = (3.0 * share - 1e-6).ceil() as usize;
        for zone in [Zone::Overlap].into_iter().chain(vec![Zone::Ghost; ghosts]) {
            for offset in std::mem::take(&mut layer) {
                let center = grid.center(grid.index(offset));
                for corner in 0..1usize << grid.dimensions() {
                    let mut point = center;
                    for (axis, spacing) in grid.spacing().iter().enumerate() {
                        point[axis] += spacing * ((corner >> axis & 1) as f64 - 0.5);
                    }
                    for (other, ..) in round(grid, point) {
                        if zones[other] == Zone::Outside {
                            zones[other] = zone;
                            layer.push(other);
                        }
                    }
                }
            }
        }
        Self { outer, own, ranks, zones }
    }

    /// The share of the cells round `point` that lie in `zone` or further out.
    fn beyond(&self, zone: Zone, point: Point) -> f64 {
        let cells = round(self.outer.grid(), point);
        cells.filter(|cell| self.zones[cell.0] >= zone).map(|cell| cell.1).sum()
    }

    /// Whether the patch reaches there.
    pub fn holds(&self, point: Point) -> bool {
        self.beyond(Zone::Outside, point) < 0.5 + 1e-6
    }

    /// Whether the patch has the last word there.
    pub fn covers(&self, point: Point) -> bool {
        self.beyond(Zone::Overlap, point) < 0.5 + 1e-6
    }

    /// For each of this rank's outer cells, whether it takes the patch's mean.
    pub fn covered(&self) -> Vec<bool> {
        let offsets = self.outer.offsets().skip(self.own.start).take(self.own.len());
        offsets.map(|offset| self.zones[offset] == Zone::Covered).collect()
    }

    /// The centre of each cell of the outer grid that the patch reaches into.
    pub fn reach(&self) -> impl Iterator<Item = Point> {
        let (grid, offsets) = (self.outer.grid(), 0..self.zones.len());
        offsets.filter(|&at| self.zones[at] < Zone::Outside).map(|at| grid.center(grid.index(at)))
    }

    /// An active cell that this covers, and the `other` reaches into.
    pub fn meeting(&self, other: &Self) -> Option<Point> {
        let mut cells = self.outer.offsets().zip(self.outer.points());
        let is_in_both =
            |at: usize| self.zones[at] == Zone::Covered && other.zones[at] < Zone::Outside;
        cells.find(|cell| is_in_both(cell.0)).map(|cell| cell.1)
    }

    /// The outer cells round `point` that are on its side of any closed face, numbered over all ranks, each
    /// with its weight.
    pub fn taps(&self, point: Point) -> impl Iterator<Item = (usize, f64)> {
        let corners = self.outer.corners_at(point).filter(|corner| !corner.is_parted);
        corners.filter_map(|corner| Some((corner.cell?, corner.weight.max(1e-9))))
    }

    /// For the patch `inner`. Nothing is exchanged with the cells that the state does not enter, which are
    /// this rank's `insulators` of the outer grid and of the patch. Every rank makes this call.
    pub fn seam(&self, inner: &Domain, insulators: [&[usize]; 2]) -> Seam {
        let (outer, grid) = (&self.outer, self.outer.grid());
        let numbers: Vec<usize> = insulators[0].iter().map(|cell| self.own.start + cell).collect();
        let mut zones: Vec<Zone> = outer.offsets().map(|offset| self.zones[offset]).collect();
        let mut conducts = vec![true; zones.len()];
        self.ranks.pool(&numbers).into_iter().for_each(|cell| conducts[cell] = false);
        zones.iter_mut().zip(&conducts).filter(|it| !it.1).for_each(|it| *it.0 = Zone::Outside);

        let points: Vec<Point> = inner.points().collect();
        let live = || {
            (0..points.len())
                .into_par_iter()
                .filter(|cell| insulators[1].binary_search(cell).is_err())
        };
        let in_zone = |zone: Zone| (0..zones.len()).filter(|&cell| zones[cell] == zone).collect();
        let [covered, overlap]: [Vec<usize>; 2] = [Zone::Covered, Zone::Overlap].map(in_zone);
        let place_of = |cell: usize| match zones[cell] {
            Zone::Covered => covered.binary_search(&cell).ok(),
            Zone::Overlap => overlap.binary_search(&cell).ok().map(|place| covered.len() + place),
            _ => None,
        };
        let sides = || inner.grid().spacing().iter().zip(grid.spacing()).map(|(a, b)| a / b);
        let parts = live().flat_map_iter(|cell| {
            let each = outer.corners_at(points[cell]).zip(round(grid, points[cell]));
            each.filter_map(move |(corner, (_, _, apart))| {
                let within = sides().zip(apart).map(|(side, apart)| (0.5 - apart) / side + 0.5);
                let share: f64 = within.map(|share| share.clamp(0.0, 1.0)).product();
                let place = place_of(corner.cell.filter(|_| !corner.is_parted && share > 1e-6)?)?;
                Some((place as u32, cell as u32, share * inner.phi()[cell]))
            })
        });
        let means = Sums::new(covered.len() + overlap.len(), parts.collect());
        let mut masses: Vec<f64> =
            (1..means.ends.len()).map(|end| means.row(end - 1, |_| 1.0)).collect();
        self.ranks.add_up(&mut masses);

        let taps = |cell: usize| self.taps(points[cell]).filter(|tap| conducts[tap.0]);
        let is_ghost = |&cell: &usize| {
            self.beyond(Zone::Ghost, points[cell]) > 0.5 + 1e-6 && taps(cell).next().is_some()
        };
        let ghosts: Vec<usize> = live().filter(is_ghost).collect();
        let terms: Vec<(usize, (usize, f64))> = (ghosts.par_iter().enumerate())
            .flat_map_iter(|(row, &cell)| {
                let whole: f64 = taps(cell).map(|tap| tap.1).sum();
                taps(cell).map(move |(source, weight)| (row, (source, weight / whole)))
            })
            .collect();
        let distinct = |mut cells: Vec<usize>| {
            cells.par_sort_unstable();
            cells.dedup();
            cells
        };
        let sources = distinct(self.ranks.pool(&distinct(terms.iter().map(|it| it.1.0).collect())));
        let term = |(row, (cell, weight)): (usize, (usize, f64))| {
            (row as u32, sources.partition_point(|&other| other < cell) as u32, weight)
        };
        let own = |cells: &[usize], first: usize, is_used: &dyn Fn(usize) -> bool| {
            let each = (first..)
                .zip(cells)
                .filter(|(place, cell)| self.own.contains(cell) && is_used(*place));
            each.map(|(place, &cell)| Shared {
                place,
                cell: cell - self.own.start,
                phi: outer.phi()[cell],
            })
            .collect()
        };
        let has_mass = |place: usize| masses[place] > 0.0;
        Seam {
            ranks: self.ranks.clone(),
            ratio: sides().fold(0.0, f64::max).recip(),
            covered_count: covered.len(),
            overlap: own(&overlap, covered.len(), &has_mass),
            covered: own(&covered, 0, &has_mass),
            interpolation: Sums::new(ghosts.len(), terms.into_iter().map(term).collect()),
            sources: own(&sources, 0, &|_| true),
            scratch: [masses.len(), sources.len(), ghosts.len()].map(|count| vec![0.0; count]),
            ghosts,
            moments: vec![[0.0; 2]; covered.len()],
            means,
            masses,
        }
    }
}

impl Seam {
    /// Finds the first `count` means.
    fn average<T: Real>(&mut self, inner: &[T], count: usize) {
        let Self { means, masses, scratch: [found, ..], .. } = self;
        let rows = found[..count].par_iter_mut().enumerate().with_min_len(ROWS_PER_TASK);
        rows.for_each(|(row, mean)| {
            *mean = means.row(row, |cell| inner[cell].widen()) / masses[row].max(f64::MIN_POSITIVE)
        });
        self.ranks.add_up(&mut found[..count]);
    }

    /// As [`restrict`](Self::restrict), for a state whose fronts the outer grid thickens.
    pub(crate) fn restrict_fronts<T: Real>(
        &mut self,
        outer: &mut [T],
        inner: &[T],
        upstroke: Upstroke,
    ) {
        let Self { means, masses, moments, .. } = self;
        moments.par_iter_mut().enumerate().with_min_len(ROWS_PER_TASK).for_each(
            |(row, moments)| {
                let sums = means.moments(row, |cell| inner[cell].widen());
                *moments = sums.map(|sum| sum / masses[row].max(f64::MIN_POSITIVE));
            },
        );
        self.ranks.add_up(moments.as_flattened_mut());
        for it in &self.covered {
            outer[it.cell] = T::of(upstroke.coarsen(moments[it.place], self.ratio));
        }
    }

    /// Gives the covered cells the patch's means.
    pub(crate) fn restrict<T: Real>(&mut self, outer: &mut [T], inner: &[T]) {
        self.average(inner, self.covered_count);
        self.covered.iter().for_each(|it| outer[it.cell] = T::of(self.scratch[0][it.place]));
    }

    /// The same after diffusion alone has parted the two, with the outer integral kept. The grids disagree on
    /// what has crossed the seam, so the difference goes to the overlap, where their values differ most.
    pub(crate) fn restrict_conserving<T: Real>(&mut self, outer: &mut [T], inner: &[T]) {
        self.average(inner, self.masses.len());
        let (means, mut lost) = (&self.scratch[0], 0.0);
        for &Shared { place, cell, phi } in &self.covered {
            let before = std::mem::replace(&mut outer[cell], T::of(means[place]));
            lost += phi * (before.widen() - outer[cell].widen());
        }
        let gap = |it: &Shared, value: T| (value.widen() - means[it.place]).abs() + 1e-30;
        let all: f64 = self.overlap.iter().map(|it| it.phi * gap(it, outer[it.cell])).sum();
        let [lost, all] = self.ranks.sums([lost, all]);
        self.overlap
            .iter()
            .for_each(|it| outer[it.cell] += T::of(lost / all * gap(it, outer[it.cell])));
    }

    /// Gives the ghosts the outer grid's values.
    pub(crate) fn prolong<T: Real>(
        &mut self,
        outer: &[T],
        inner: &mut [T],
        upstroke: Option<Upstroke>,
    ) {
        let Self { scratch: [_, values, found], interpolation, .. } = self;
        values.fill(0.0);
        self.sources.iter().for_each(|it| values[it.place] = outer[it.cell].widen());
        self.ranks.add_up(values);
        let values = &values[..];
        found.par_iter_mut().enumerate().with_min_len(ROWS_PER_TASK).for_each(|(row, found)| {
            let moments = interpolation.moments(row, |place| values[place]);
            *found = upstroke.map_or(moments[0], |upstroke| upstroke.sharpen(moments));
        });
        self.ghosts.iter().zip(found).for_each(|(&cell, value)| inner[cell] = T::of(*value));
    }

    /// Has a map of the outer grid show the patch's in the covered cells. One has a value if most of it has.
    /// Every rank makes this call.
    pub fn overlay(&self, outer: &mut [f64], inner: &[f64]) {
        let sums = |value: fn(f64) -> f64| {
            let known = |cell: usize| if inner[cell].is_nan() { 0.0 } else { value(inner[cell]) };
            let mut sums: Vec<f64> =
                (0..self.covered_count).map(|row| self.means.row(row, known)).collect();
            self.ranks.add_up(&mut sums);
            sums
        };
        let (values, weights) = (sums(|value| value), sums(|_| 1.0));
        for &Shared { place, cell, .. } in &self.covered {
            let is_known = weights[place] > 0.499 * self.masses[place];
            outer[cell] = if is_known { values[place] / weights[place] } else { f64::NAN };
        }
    }
}
