//! The spectral derivative along one axis, with a transform of its own for each run of cells.
//!
//! The cost follows the tissue and not the box.

use std::collections::BTreeMap;
use std::ops::Range;

use rustfft::num_complex::Complex;

use super::bundle;
use super::bundle::{Bundle, BundlePass, Diagonals, Direction, NO_CELL};
use super::runs::{Found, MIRROR, Size, find_runs};
use crate::compute::segment::width;
use crate::diffusion::lines::{LineFilter, LineScratch};
use crate::diffusion::symbol::derivative_symbol;
use crate::{Domain, Real, Simd};

const CELLS_PER_TASK: usize = 16384;

#[derive(Clone, Copy, Default)]
struct Run {
    /// Where its cells start in the order of the lines.
    start: u32,
    len: u32,
    /// Whether an insulator or a seal lies before it, and after it.
    is_mirrored: [bool; 2],
}

/// Two runs that share a complex transform. The second may be empty.
struct Pair {
    runs: [Run; 2],
    filter: usize,
}

/// Runs that lie close together.
pub(super) struct Task<T> {
    /// Where its cells start in the order of the lines. Those of the bundles come first.
    pub start: usize,
    bundles: Vec<Bundle<T>>,
    pairs: Vec<Pair>,
}

/// The runs in one part of a domain. Its cells count from that part's first.
pub(super) struct Lines<T> {
    /// The cell at each place in the order of the lines.
    cells: Vec<u32>,
    /// The reverse. An insulator has no place.
    places: Vec<u32>,
    tasks: Vec<Task<T>>,
}

/// What all runs along one axis share.
pub(super) struct Derivative<T: Real> {
    spacing: f64,
    diagonals: Diagonals<T>,
    /// For each size, one filter per direction.
    filters: Vec<[LineFilter<T>; 2]>,
    longest: usize,
    transforms: u64,
    simd: Simd,
}

impl<T> Lines<T> {
    /// The room that a derivative takes.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Where each cell's derivative is in that room.
    pub fn places(&self) -> &[u32] {
        &self.places
    }

    pub fn tasks(&self) -> &[Task<T>] {
        &self.tasks
    }
}

impl<T: Real> Derivative<T> {
    /// Also returns the lines of each of `parts`, which follow each other and which no run leaves.
    pub fn new(
        domain: &Domain,
        axis: usize,
        conducts: impl Fn(usize) -> bool,
        parts: &[Range<usize>],
    ) -> (Self, Vec<Lines<T>>) {
        let spacing = domain.grid().spacing()[axis];
        let mut derivative = Self {
            spacing,
            diagonals: Diagonals::new(spacing),
            filters: Vec::new(),
            longest: 0,
            transforms: 0,
            simd: Simd::detect(),
        };
        let empty = |part: &Range<usize>| Lines {
            cells: Vec::new(),
            places: vec![NO_CELL; part.len()],
            tasks: Vec::new(),
        };
        let (mut lines, mut sizes): (Vec<_>, _) =
            (parts.iter().map(empty).collect(), BTreeMap::new());
        let (mut batch, mut cells, mut part) = (Vec::new(), 0, 0);
        find_runs(domain, axis, conducts, |mut run| {
            let own = parts.partition_point(|part| part.end <= run.cells[0] as usize);
            if own != part || (cells >= CELLS_PER_TASK && batch.len() % width::<T>() == 0) {
                derivative.add_task(&mut lines[part], std::mem::take(&mut batch), &mut sizes);
                (cells, part) = (0, own);
            }
            run.cells.iter_mut().for_each(|cell| *cell -= parts[part].start as u32);
            cells += run.cells.len();
            batch.push(run);
        });
        derivative.add_task(&mut lines[part], batch, &mut sizes);
        lines.iter_mut().for_each(|lines| lines.cells.shrink_to_fit());

        let mut sizes: Vec<(Size, usize)> = sizes.into_iter().collect();
        sizes.sort_by_key(|&(_, filter)| filter);
        let mut planner = T::planner();
        for (Size { length, .. }, _) in sizes {
            // Nothing else would damp the shortest wave. A real factor does, and flips with the direction.
            let filter = |sign: f64| {
                LineFilter::complex(&mut *planner, &derivative_symbol(length, spacing, sign))
            };
            derivative.filters.push([1.0, -1.0].map(filter));
            derivative.longest = derivative.longest.max(length);
        }
        (derivative, lines)
    }

    fn add_task(
        &mut self,
        lines: &mut Lines<T>,
        mut batch: Vec<Found>,
        sizes: &mut BTreeMap<Size, usize>,
    ) {
        let is_short = |run: &mut Found| {
            !run.size.is_ring
                && run.is_mirrored == [false; 2]
                && run.cells.len() <= bundle::longest::<T>()
        };
        let mut short: Vec<Vec<u32>> =
            batch.extract_if(.., is_short).map(|run| run.cells).collect();
        short.sort_by_key(|run| std::cmp::Reverse(run.len()));
        self.longest = self.longest.max(short.first().map_or(0, Vec::len));
        let start = lines.cells.len();
        let bundles: Vec<_> = short
            .chunks(width::<T>())
            .map(|runs| Bundle::new(runs, self.spacing, &mut lines.cells))
            .collect();
        batch.sort_by_key(|run| run.size);
        let mut pairs = Vec::new();
        for found in batch.chunk_by(|a, b| a.size == b.size).flat_map(|equals| equals.chunks(2)) {
            let mut runs = [Run::default(); 2];
            for (run, found) in runs.iter_mut().zip(found) {
                *run = Run {
                    start: lines.cells.len() as u32,
                    len: found.cells.len() as u32,
                    is_mirrored: found.is_mirrored,
                };
                lines.cells.extend(&found.cells);
            }
            let next = sizes.len();
            pairs.push(Pair { runs, filter: *sizes.entry(found[0].size).or_insert(next) });
        }
        for (place, &cell) in
            lines.cells.iter().enumerate().skip(start).filter(|(_, cell)| **cell != NO_CELL)
        {
            lines.places[cell as usize] = place as u32;
        }
        self.transforms += (2 * pairs.len() + bundles.len()) as u64;
        lines.tasks.extend((lines.cells.len() > start).then_some(Task { start, bundles, pairs }));
    }

    pub fn reserve(&self, scratch: &mut LineScratch<T>) {
        self.filters.iter().flatten().for_each(|filter| scratch.reserve(filter, 1));
    }

    /// The FFTs and the bundles in one derivative of all parts.
    pub fn transforms(&self) -> u64 {
        self.transforms
    }

    pub fn longest_transform(&self) -> usize {
        self.longest
    }

    pub fn apply(
        &self,
        lines: &Lines<T>,
        direction: Direction,
        values: &[T],
        results: &mut [T],
        scratch: &mut LineScratch<T>,
    ) {
        for task in &lines.tasks {
            self.apply_task(lines, task, direction, values, &mut results[task.start..], scratch);
        }
    }

    /// `results` start with the task's own.
    pub fn apply_task(
        &self,
        lines: &Lines<T>,
        task: &Task<T>,
        direction: Direction,
        values: &[T],
        results: &mut [T],
        scratch: &mut LineScratch<T>,
    ) {
        let Task { start, bundles, pairs } = task;
        let (results, mut rest) = results
            .split_at_mut(width::<T>() * bundles.iter().map(|bundle| bundle.len).sum::<usize>());
        let (diagonals, cells) = (&self.diagonals, &lines.cells[*start..]);
        self.simd.run_explicit(BundlePass {
            bundles,
            diagonals,
            direction,
            cells,
            values,
            results,
        });
        for Pair { runs, filter } in pairs {
            let filter = &self.filters[*filter][usize::from(direction == Direction::Back)];
            let line = &mut scratch.lines[..filter.len()];
            line.fill(Complex::new(T::ZERO, T::ZERO));
            load(runs[0], &lines.cells, direction, values, line, |slot| &mut slot.re);
            load(runs[1], &lines.cells, direction, values, line, |slot| &mut slot.im);
            filter.filter_pairs(scratch, 1);
            let line = &scratch.lines[..filter.len()];
            rest = store(runs[0], direction, line, rest, |value| value.re);
            rest = store(runs[1], direction, line, rest, |value| value.im);
        }
    }
}

#[inline(always)]
fn load<T: Real>(
    run: Run,
    cells: &[u32],
    direction: Direction,
    values: &[T],
    line: &mut [Complex<T>],
    part: impl Fn(&mut Complex<T>) -> &mut T,
) {
    let cells = &cells[run.start as usize..][..run.len as usize];
    line.iter_mut().zip(cells).for_each(|(slot, &cell)| *part(slot) = values[cell as usize]);
    if direction == Direction::Forward {
        run.for_each_ghost(line.len(), |ghost, source, fade| {
            *part(&mut line[ghost]) = T::of(fade) * values[cells[source] as usize]
        });
    }
}

/// Writes a run's part of `line` to the start of `out`, and returns the rest of `out`.
#[inline(always)]
fn store<'a, T: Real>(
    run: Run,
    direction: Direction,
    line: &[Complex<T>],
    out: &'a mut [T],
    part: impl Fn(&Complex<T>) -> T,
) -> &'a mut [T] {
    let (own, rest) = out.split_at_mut(run.len as usize);
    own.iter_mut().zip(line).for_each(|(slot, value)| *slot = part(value));
    if direction == Direction::Back {
        run.for_each_ghost(line.len(), |ghost, source, fade| {
            own[source] += T::of(fade) * part(&line[ghost])
        });
    }
    rest
}

impl Run {
    /// Visits each mirrored place of a line of `length`, with the place in the run that it copies.
    #[inline(always)]
    fn for_each_ghost(self, length: usize, mut visit: impl FnMut(usize, usize, f64)) {
        let len = self.len as usize;
        for end in (0..2).filter(|&end| self.is_mirrored[end]) {
            for (depth, fade) in MIRROR.into_iter().enumerate() {
                // The image of a short run is reflected again at its far end.
                let inward = (depth % (2 * len)).min(2 * len - 1 - depth % (2 * len));
                let (ghost, source) = if end == 0 {
                    (length - 1 - depth, inward)
                } else {
                    (len + depth, len - 1 - inward)
                };
                visit(ghost, source, fade);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::Grid;
    use crate::diffusion::schemes::flux::runs::PADDING;
    use crate::diffusion::symbol::fast_length;
    use crate::testing::noise;

    #[test]
    fn each_run_gets_its_own_differentiation_matrix() {
        let grid = Grid::new(&[90, 31, 9], &[0.17, 0.2, 1.0], &[0.0; 3]).unwrap();
        let domain =
            Domain::new(grid, &grid.sample(|[x, y, z]| f64::from((x / 3.0 + y + z).sin() > -0.6)))
                .unwrap();
        let (values, offsets): (_, Vec<usize>) =
            (noise(domain.active_cells()), domain.offsets().collect());
        for axis in 0..3 {
            let all = 0..values.len();
            let (derivative, mut lines) = Derivative::<f64>::new(&domain, axis, |_| true, &[all]);
            let (lines, mut scratch) = (lines.remove(0), LineScratch::new());
            derivative.reserve(&mut scratch);
            assert!(axis > 0 || !derivative.filters.is_empty(), "some runs are long");
            let mut fast = vec![f64::NAN; lines.len()];
            derivative.apply(&lines, Direction::Forward, &values, &mut fast, &mut scratch);
            for (cell, &offset) in offsets.iter().enumerate().step_by(7) {
                let index = grid.index(offset)[axis];
                let at = |other: usize| {
                    Some((
                        other,
                        domain.cell_at(
                            offset + other * grid.stride(axis) - index * grid.stride(axis),
                        )?,
                    ))
                };
                let run: Vec<_> = (0..index)
                    .rev()
                    .map_while(at)
                    .chain((index..grid.shape()[axis]).map_while(at))
                    .collect();
                let is_short = run.len() <= bundle::longest::<f64>();
                let length =
                    if is_short { run.len() + PADDING } else { fast_length(run.len() + PADDING) }
                        as f64;
                // The sinc's derivative, which is periodic for a long run, and the damping of the shortest wave.
                let entry = |gap: f64| {
                    let angle = PI * gap / length;
                    let slope = if gap == 0.0 {
                        0.0
                    } else {
                        1.0 / if is_short { angle } else { angle.tan() }
                    };
                    (PI * gap).cos() * (slope + 1.0) * PI / (length * grid.spacing()[axis])
                };
                let slow: f64 = run
                    .iter()
                    .map(|&(other, cell)| entry(index as f64 - other as f64) * values[cell])
                    .sum();
                assert!((fast[lines.places()[cell] as usize] - slow).abs() < 1e-12);
            }
        }
    }
}
