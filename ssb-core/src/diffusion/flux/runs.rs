//! The FFT derivative along one axis, with a transform of its own for each unbroken run of cells.
//!
//! The cost follows the tissue and not the box, and nothing couples across the end of a run.

use std::collections::BTreeMap;

use rustfft::num_complex::Complex;

use crate::diffusion::lines::{LineFilter, LineScratch};
use crate::diffusion::symbol::{derivative_symbol, fast_length};
use crate::plans::Planner;
use crate::threads::PerThread;
use crate::{Domain, Real};

/// Zeros after a run. With none, the error is up to 25 times larger.
const PADDING: usize = 8;
const CELLS_PER_TASK: usize = 3000;
/// A run that ends on an insulator has no fringe to fade in, and its jump to zero would ring. So it
/// goes on as its own mirror image, which fades by these factors: erfc((n − 4.5) / 2) / 2.
const MIRROR: [f64; 10] =
    [0.99927, 0.99334, 0.96145, 0.85558, 0.63816, 0.36184, 0.14442, 0.03855, 0.00666, 0.00073];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    /// ∂.
    Forward,
    /// −∂ᵀ, which is ∂ again but for the ends of runs.
    Back,
}

#[derive(Clone, Copy, Default)]
struct Run {
    /// Where its cells start in the order of the lines.
    start: u32,
    len: u32,
    /// Whether an insulator or a seal lies before it, and after it.
    is_mirrored: [bool; 2],
}

/// A transform's length, and whether the run fills it because it closes on itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Size {
    length: usize,
    is_ring: bool,
}

/// Two runs that share a complex transform. The second may be empty.
struct Pair {
    runs: [Run; 2],
    filter: usize,
}

pub(super) struct RunLines<T: Real> {
    /// The active cell at each place in the order of the lines.
    cells: Vec<u32>,
    /// The reverse. An insulator's place is past the last, where the derivative stays zero.
    places: Vec<u32>,
    tasks: Vec<Vec<Pair>>,
    /// For each size, one filter per direction.
    filters: Vec<[LineFilter<T>; 2]>,
}

/// A run as it is found.
struct Found {
    cells: Vec<u32>,
    is_mirrored: [bool; 2],
    size: Size,
}

/// The runs along `axis`, with neighbours in memory next to each other.
fn find_runs(
    domain: &Domain,
    axis: usize,
    conducts: impl Fn(usize) -> bool,
    mut take: impl FnMut(Found),
) {
    const INACTIVE: u32 = u32::MAX;
    // It stands between two cells of a line, and ends their runs as an insulator does.
    const SEAL: u32 = u32::MAX - 1;
    let grid = domain.grid();
    let (length, stride, is_periodic) =
        (grid.shape()[axis], grid.stride(axis), grid.periodic_axes()[axis]);
    let mut numbers = vec![INACTIVE; grid.cells()];
    domain.offsets().zip(0..).for_each(|(offset, cell)| numbers[offset] = cell);
    let is_open = |cell: &u32| *cell < SEAL && conducts(*cell as usize);
    let mut line = Vec::new();
    for index in 0..grid.cells() / length {
        line.clear();
        let first = index / stride * stride * length + index % stride;
        for &cell in numbers[first..].iter().step_by(stride).take(length) {
            line.push(cell);
            if cell != INACTIVE && domain.is_sealed(cell as usize, axis) {
                line.push(SEAL);
            }
        }
        // A periodic line is turned so that a break comes first, and ends on that break again.
        match line.iter().position(|cell| !is_open(cell)).filter(|_| is_periodic) {
            Some(gap) => {
                line.rotate_left(gap);
                line.push(line[0]);
            }
            None if is_periodic => {
                take(Found {
                    cells: line.clone(),
                    is_mirrored: [false; 2],
                    size: Size { length, is_ring: true },
                });
                continue;
            }
            None => {}
        }
        let mut start = 0usize;
        for cells in line.split(|cell| !is_open(cell)) {
            let ends = [start.wrapping_sub(1), start + cells.len()];
            let is_mirrored =
                ends.map(|end: usize| line.get(end).is_some_and(|&cell| cell != INACTIVE));
            let ghosts =
                MIRROR.len() * is_mirrored.iter().filter(|&&is_mirrored| is_mirrored).count();
            start += cells.len() + 1;
            if !cells.is_empty() {
                take(Found {
                    cells: cells.to_vec(),
                    is_mirrored,
                    size: Size {
                        length: fast_length(cells.len() + ghosts + PADDING),
                        is_ring: false,
                    },
                });
            }
        }
    }
}

impl<T: Real> RunLines<T> {
    pub fn new(
        domain: &Domain,
        axis: usize,
        conducts: impl Fn(usize) -> bool,
        planner: &mut dyn Planner<T>,
    ) -> Self {
        let mut lines =
            Self { cells: Vec::new(), places: Vec::new(), tasks: Vec::new(), filters: Vec::new() };
        let mut sizes = BTreeMap::new();
        let (mut batch, mut cells) = (Vec::new(), 0);
        find_runs(domain, axis, conducts, |run| {
            cells += run.cells.len();
            batch.push(run);
            if cells >= CELLS_PER_TASK && batch.len() % 2 == 0 {
                lines.add_task(std::mem::take(&mut batch), &mut sizes);
                cells = 0;
            }
        });
        lines.add_task(batch, &mut sizes);

        let mut sizes: Vec<(Size, usize)> = sizes.into_iter().collect();
        sizes.sort_by_key(|&(_, filter)| filter);
        for (Size { length, .. }, _) in sizes {
            // Nothing else would damp the shortest wave. A real factor does, and flips with the direction.
            let symbol = |sign: f64| derivative_symbol(length, domain.grid().spacing()[axis], sign);
            lines.filters.push([1.0, -1.0].map(|sign| LineFilter::complex(planner, &symbol(sign))));
        }
        lines.places = vec![lines.cells.len() as u32; domain.active_cells()];
        lines.cells.iter().zip(0..).for_each(|(&cell, place)| lines.places[cell as usize] = place);
        lines
    }

    fn add_task(&mut self, mut batch: Vec<Found>, sizes: &mut BTreeMap<Size, usize>) {
        batch.sort_by_key(|run| run.size);
        let mut pairs = Vec::new();
        for found in batch.chunk_by(|a, b| a.size == b.size).flat_map(|equals| equals.chunks(2)) {
            let mut runs = [Run::default(); 2];
            for (run, found) in runs.iter_mut().zip(found) {
                *run = Run {
                    start: self.cells.len() as u32,
                    len: found.cells.len() as u32,
                    is_mirrored: found.is_mirrored,
                };
                self.cells.extend(&found.cells);
            }
            let next = sizes.len();
            pairs.push(Pair { runs, filter: *sizes.entry(found[0].size).or_insert(next) });
        }
        self.tasks.extend((!pairs.is_empty()).then_some(pairs));
    }

    pub fn reserve(&self, scratch: &mut LineScratch<T>) {
        self.filters.iter().flatten().for_each(|filter| scratch.reserve(filter, 1));
    }

    /// Room for a derivative.
    pub fn buffer(&self) -> Vec<T> {
        vec![T::ZERO; self.cells.len() + 1]
    }

    /// Where each active cell's derivative is in the buffer.
    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// The FFTs in one derivative.
    pub fn transforms(&self) -> u64 {
        2 * self.tasks.iter().map(Vec::len).sum::<usize>() as u64
    }

    pub fn longest_transform(&self) -> usize {
        self.filters.iter().map(|[filter, _]| filter.len()).max().unwrap_or(0)
    }

    pub fn differentiate(
        &self,
        direction: Direction,
        values: &[T],
        buffer: &mut [T],
        scratch: &PerThread<LineScratch<T>>,
    ) {
        self.share_out(&self.tasks, buffer, &|pairs, mut out| {
            let scratch = &mut *scratch.mine();
            for Pair { runs, filter } in pairs {
                let filter = &self.filters[*filter][usize::from(direction == Direction::Back)];
                let line = &mut scratch.lines[..filter.len()];
                line.fill(Complex::new(T::ZERO, T::ZERO));
                self.load(runs[0], direction, values, line, |slot| &mut slot.re);
                self.load(runs[1], direction, values, line, |slot| &mut slot.im);
                filter.filter_pairs(scratch, 1);
                let line = &scratch.lines[..filter.len()];
                out = store(runs[0], direction, line, out, |value| value.re);
                out = store(runs[1], direction, line, out, |value| value.im);
            }
        });
    }

    /// Gives each task the part of `buffer` that its runs fill.
    fn share_out(
        &self,
        tasks: &[Vec<Pair>],
        buffer: &mut [T],
        work: &(impl Fn(&[Pair], &mut [T]) + Sync),
    ) {
        match tasks {
            [] => {}
            [pairs] => work(pairs, buffer),
            _ => {
                let (first, second) = tasks.split_at(tasks.len() / 2);
                let (low, high) = buffer.split_at_mut(
                    (second[0][0].runs[0].start - first[0][0].runs[0].start) as usize,
                );
                rayon::join(
                    || self.share_out(first, low, work),
                    || self.share_out(second, high, work),
                );
            }
        }
    }

    #[inline(always)]
    fn load(
        &self,
        run: Run,
        direction: Direction,
        values: &[T],
        line: &mut [Complex<T>],
        part: impl Fn(&mut Complex<T>) -> &mut T,
    ) {
        let cells = &self.cells[run.start as usize..][..run.len as usize];
        line.iter_mut().zip(cells).for_each(|(slot, &cell)| *part(slot) = values[cell as usize]);
        if direction == Direction::Forward {
            run.for_each_ghost(line.len(), |ghost, source, fade| {
                *part(&mut line[ghost]) = T::of(fade) * values[cells[source] as usize]
            });
        }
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
    use std::f64::consts::TAU;

    use super::*;
    use crate::Grid;
    use crate::testing::noise;

    #[test]
    fn each_run_gets_its_own_differentiation_matrix() {
        let grid = Grid::new(&[40, 31, 9], &[0.5, 0.2, 1.0], &[0.0; 3]).unwrap();
        let domain =
            Domain::new(grid, &grid.sample(|[x, y, z]| f64::from((x / 3.0 + y + z).sin() > -0.6)))
                .unwrap();
        let (values, offsets): (_, Vec<usize>) =
            (noise(domain.active_cells()), domain.offsets().collect());
        for axis in 0..3 {
            let lines = RunLines::<f64>::new(
                &domain,
                axis,
                |_| true,
                &mut *<f64 as crate::plans::Planned>::planner(),
            );
            let mut scratch = PerThread::new(1, LineScratch::new);
            scratch.iter_mut().for_each(|scratch| lines.reserve(scratch));
            let mut fast = lines.buffer();
            lines.differentiate(Direction::Forward, &values, &mut fast, &scratch);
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
                let length = fast_length(run.len() + PADDING) as f64;
                // The periodic sinc's derivative, for an even length.
                let entry = |gap: f64| {
                    (TAU / 2.0 * gap).cos() / (TAU / 2.0 * gap / length).tan() * TAU
                        / (2.0 * length * grid.spacing()[axis])
                };
                let others = run.iter().filter(|(other, _)| *other != index);
                let slow: f64 = others
                    .map(|&(other, cell)| entry(index as f64 - other as f64) * values[cell])
                    .sum();
                assert!((fast[lines.places()[cell] as usize] - slow).abs() < 1e-12);
            }
        }
    }
}
