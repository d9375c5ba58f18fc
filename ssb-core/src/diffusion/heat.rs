//! The heat kernel of the box, from active cells to active cells, as a product of line kernels.
//!
//! The box is seen as slabs of rows: `[x][y][z]` in 3D, `[x][1][y]` in 2D and `[1][1][x]` in 1D.
//! Rows, and then columns within the slab, are filtered while the slab is in cache. Columns across
//! slabs follow in tiles. Rows with no active cell hold only zeros, and columns with none are never
//! read, so neither is transformed.

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;
use rustfft::num_complex::Complex;

use super::lines::{BATCH, LineFilter, LineScratch, TILE};
use super::symbol::{heat_symbol, padded_length};
use crate::domain::Run;
use crate::plans::Planner;
use crate::threads::PerThread;
use crate::{Domain, Real, Simd};

/// Cells of the box per task. Below this, another thread costs more than it saves.
const CELLS_PER_TASK: usize = 4096;

/// One line kernel for each axis of the grid.
pub(super) struct HeatKernel<T: Real>(Vec<LineFilter<T>>);

impl<T: Real> HeatKernel<T> {
    pub fn lengths(&self) -> Vec<usize> {
        self.0.iter().map(LineFilter::len).collect()
    }
}

/// A row with active cells.
struct Row {
    index: usize,
    runs: Range<usize>,
}

/// Which lines of a domain need transforming.
struct Layout {
    domain: Domain,
    slabs: usize,
    rows_per_slab: usize,
    row_length: usize,
    /// The row length rounded up to whole pairs of columns.
    row_stride: usize,
    slabs_per_task: usize,
    rows: Vec<Row>,
    /// The columns of a row in which any row has an active cell.
    used_columns: Range<usize>,
    /// For each tile of a slab, the columns in which any slab has an active cell.
    tiles: Vec<Range<usize>>,
}

/// The work space in which heat kernels are applied.
pub(super) struct HeatBox<T: Real> {
    layout: Layout,
    /// One slab per row of the array. Empty until a kernel is made.
    work: Array2<T>,
    planner: Box<dyn Planner<T>>,
    scratch: PerThread<LineScratch<T>>,
    simd: Simd,
}

impl Layout {
    fn new(domain: &Domain) -> Self {
        let (slabs, rows_per_slab, row_length) = match *domain.grid().shape() {
            [x, y, z] => (x, y, z),
            [x, y] => (x, 1, y),
            _ => (1, 1, domain.grid().cells()),
        };
        let row_stride = row_length.next_multiple_of(2);
        let mut rows: Vec<Row> = Vec::new();
        let mut used_columns = 0..0;
        let mut tiles = vec![0..0; (rows_per_slab * row_stride).div_ceil(TILE)];
        for (number, run) in domain.runs().iter().enumerate() {
            let (index, start) = (run.offset / row_length, run.offset % row_length);
            match rows.last_mut() {
                Some(row) if row.index == index => row.runs.end = number + 1,
                _ => rows.push(Row { index, runs: number..number + 1 }),
            }
            for column in start..start + run.len {
                include_pair(&mut used_columns, column);
                let in_slab = index % rows_per_slab * row_stride + column;
                include_pair(&mut tiles[in_slab / TILE], in_slab % TILE);
            }
        }
        // An even number of slabs leaves fewer rows without a partner.
        let slabs_per_task = match CELLS_PER_TASK.div_ceil(rows_per_slab * row_stride) {
            1 if rows_per_slab > 1 => 1,
            count => count.next_multiple_of(2),
        };
        let domain = domain.clone();
        Self {
            domain,
            slabs,
            rows_per_slab,
            row_length,
            row_stride,
            slabs_per_task,
            rows,
            used_columns,
            tiles,
        }
    }

    fn rows_in(&self, slabs: Range<usize>) -> &[Row] {
        let first_in =
            |slab: usize| self.rows.partition_point(|row| row.index < slab * self.rows_per_slab);
        &self.rows[first_in(slabs.start)..first_in(slabs.end)]
    }

    /// The runs of `row`, each with its columns.
    #[inline(always)]
    fn runs_of(&self, row: &Row) -> impl Iterator<Item = (&Run, Range<usize>)> {
        let row_start = row.index * self.row_length;
        let runs = self.domain.runs()[row.runs.clone()].iter();
        runs.map(move |run| (run, run.offset - row_start..run.offsets().end - row_start))
    }
}

fn include_pair(range: &mut Range<usize>, column: usize) {
    let pair = column / 2 * 2..column / 2 * 2 + 2;
    *range = if range.start == range.end {
        pair
    } else {
        range.start.min(pair.start)..range.end.max(pair.end)
    };
}

/// The field to diffuse: `weights · (values − shift)` on the active cells, and zero elsewhere.
pub(super) struct Source<'a, T> {
    pub values: &'a [T],
    pub weights: &'a [T],
    pub shift: T,
}

impl<T: Real> Source<'_, T> {
    #[inline(always)]
    fn on(&self, run: &Run) -> impl Iterator<Item = T> {
        let cells = self.values[run.cells()].iter().zip(&self.weights[run.cells()]);
        let shift = self.shift;
        cells.map(move |(&value, &weight)| weight * (value - shift))
    }
}

impl<T: Real> HeatBox<T> {
    pub fn new(domain: &Domain, threads: usize) -> Self {
        Self {
            layout: Layout::new(domain),
            work: Array2::zeros((0, 0)),
            planner: T::planner(),
            scratch: PerThread::new(threads, LineScratch::new),
            simd: Simd::detect(),
        }
    }

    pub fn domain(&self) -> &Domain {
        &self.layout.domain
    }

    /// The kernel for `spread`, which is D·dt along each axis.
    pub fn kernel(&mut self, spread: [f64; 3]) -> HeatKernel<T> {
        let layout = &self.layout;
        if self.work.is_empty() {
            let shape = (layout.slabs, layout.rows_per_slab * layout.row_stride);
            self.work = Array2::from_elem(shape, T::of(f64::NAN));
        }
        let grid = layout.domain.grid();
        let filters = (0..grid.dimensions()).map(|axis| {
            let spread = spread[axis] / grid.spacing()[axis].powi(2);
            let cells = grid.shape()[axis];
            let length =
                if grid.periodic_axes()[axis] { cells } else { padded_length(cells, spread) };
            let filter = LineFilter::new(&mut *self.planner, &heat_symbol(length, spread));
            let lines = BATCH.min(grid.cells() / cells);
            self.scratch.iter_mut().for_each(|scratch| scratch.reserve(&filter, lines));
            filter
        });
        HeatKernel(filters.collect())
    }

    /// Applies `kernel` to `source`, for `collect` to read. Returns the number of FFTs.
    pub fn spread(&mut self, kernel: &HeatKernel<T>, source: &Source<T>) -> u64 {
        let Self { layout, work, scratch, simd, .. } = self;
        let filters = &kernel.0;
        let tasks = work.axis_chunks_iter_mut(Axis(0), layout.slabs_per_task).into_par_iter();
        let filter_slabs = |(task, slabs): (usize, ArrayViewMut2<T>)| {
            let first = task * layout.slabs_per_task;
            simd.run(
                #[inline(always)]
                || filter_slabs(layout, filters, source, first, slabs, &mut scratch.mine()),
            )
        };
        let mut lines: usize = tasks.enumerate().map(filter_slabs).sum();
        if filters.len() > 1 {
            let tiles = work.axis_chunks_iter_mut(Axis(1), TILE).into_par_iter().zip(&layout.tiles);
            let filter_tile = |(tile, used): (ArrayViewMut2<T>, &Range<usize>)| {
                filters[0].filter_columns(tile, used.clone(), &mut scratch.mine())
            };
            let tiles_per_task = CELLS_PER_TASK.div_ceil(TILE * layout.slabs);
            lines += tiles.with_min_len(tiles_per_task).map(filter_tile).sum::<usize>();
        }
        2 * lines as u64
    }

    /// Writes `shift + weights · result` of the last `spread` to `out`.
    pub fn collect(&self, weights: &[T], shift: T, out: &mut [T]) {
        const CELLS: usize = 4 * CELLS_PER_TASK;
        let Layout { domain, row_length, row_stride, .. } = &self.layout;
        let work = self.work.as_slice().expect("the box is contiguous");
        out.par_chunks_mut(CELLS).enumerate().for_each(|(task, out)| {
            let cells = task * CELLS..task * CELLS + out.len();
            let runs = &domain.runs()
                [domain.runs().partition_point(|run| run.cells().end <= cells.start)..];
            self.simd.run(
                #[inline(always)]
                || {
                    for run in runs.iter().take_while(|run| run.first < cells.end) {
                        let part = run.first.max(cells.start)..run.cells().end.min(cells.end);
                        let offset = run.offset + part.start - run.first;
                        let results =
                            &work[offset + offset / row_length * (row_stride - row_length)..];
                        let out = &mut out[part.start - cells.start..part.end - cells.start];
                        for ((out, &weight), &result) in
                            out.iter_mut().zip(&weights[part]).zip(results)
                        {
                            *out = shift + weight * result;
                        }
                    }
                },
            );
        });
    }
}

/// Fills `slabs` from `source`, and filters along the axes within a slab. Returns the line count.
#[inline(always)]
fn filter_slabs<T: Real>(
    layout: &Layout,
    filters: &[LineFilter<T>],
    source: &Source<T>,
    first: usize,
    mut slabs: ArrayViewMut2<T>,
    scratch: &mut LineScratch<T>,
) -> usize {
    let rows = layout.rows_in(first..first + slabs.nrows());
    let work = slabs.as_slice_mut().expect("slabs are contiguous");
    work.fill(T::ZERO);
    let place = |row: &Row| {
        let start = (row.index - first * layout.rows_per_slab) * layout.row_stride;
        start..start + layout.row_length
    };
    let filter = &filters[filters.len() - 1];
    let (pairs, unpaired) = rows.as_chunks::<2>();
    for [real, imaginary] in pairs {
        let line = &mut scratch.lines[..filter.len()];
        line.fill(Complex::new(T::ZERO, T::ZERO));
        for (run, columns) in layout.runs_of(real) {
            line[columns].iter_mut().zip(source.on(run)).for_each(|(slot, value)| slot.re = value);
        }
        for (run, columns) in layout.runs_of(imaginary) {
            line[columns].iter_mut().zip(source.on(run)).for_each(|(slot, value)| slot.im = value);
        }
        filter.filter_pairs(scratch, 1);
        let [real, imaginary] =
            work.get_disjoint_mut([place(real), place(imaginary)]).expect("two rows");
        for ((real, imaginary), value) in real.iter_mut().zip(imaginary).zip(&scratch.lines) {
            (*real, *imaginary) = (value.re, value.im);
        }
    }
    for row in unpaired {
        scratch.single[..filter.len()].fill(T::ZERO);
        for (run, columns) in layout.runs_of(row) {
            scratch.single[columns]
                .iter_mut()
                .zip(source.on(run))
                .for_each(|(slot, value)| *slot = value);
        }
        filter.filter_single(scratch);
        work[place(row)].copy_from_slice(&scratch.single[..layout.row_length]);
    }
    let mut lines = rows.len().div_ceil(2);
    if let [_, across_rows, _] = filters {
        for (slab, values) in (first..).zip(slabs.rows_mut()) {
            if !layout.rows_in(slab..slab + 1).is_empty() {
                let shape = (layout.rows_per_slab, layout.row_stride);
                let values = values.into_shape_with_order(shape).expect("a slab is its rows");
                lines += across_rows.filter_columns(values, layout.used_columns.clone(), scratch);
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::Grid;
    use crate::testing::{ball, noise};

    /// The kernel's weight at each distance, by a plain sum over frequencies.
    fn slow_taps(length: usize, spread: f64) -> Vec<f64> {
        let symbol = heat_symbol(length, spread);
        let wave = |k: usize, n: usize| (TAU * (k * n % length) as f64 / length as f64).cos();
        (0..length)
            .map(|n| (0..length).map(|k| symbol[k] * wave(k, n)).sum::<f64>() / length as f64)
            .collect()
    }

    fn check_against_matrix<T: Real>(domain: &Domain) {
        let (grid, spread) = (domain.grid(), [0.03, 0.01, 0.05]);
        let values: Vec<T> = noise(domain.active_cells()).into_iter().map(T::of).collect();
        let weights: Vec<T> = domain.phi().iter().map(|&phi| T::of(phi)).collect();
        let mut heat = HeatBox::<T>::new(domain, 1);
        let kernel = heat.kernel(spread);
        let mut fast = vec![T::of(f64::NAN); values.len()];
        // The second round starts from the first one's leavings.
        for _ in 0..2 {
            heat.spread(
                &kernel,
                &Source { values: &values, weights: &weights, shift: T::of(0.25) },
            );
            heat.collect(&weights, T::ONE, &mut fast);
        }
        let taps: Vec<_> = (0..grid.dimensions())
            .map(|axis| {
                slow_taps(kernel.lengths()[axis], spread[axis] / grid.spacing()[axis].powi(2))
            })
            .collect();
        let indices: Vec<_> = domain.offsets().map(|offset| grid.index(offset)).collect();
        for (cell, to) in indices.iter().enumerate().step_by(indices.len().div_ceil(3000)) {
            let term = |(other, from): (usize, &[usize; 3])| {
                let entry: f64 =
                    (0..taps.len()).map(|axis| taps[axis][to[axis].abs_diff(from[axis])]).product();
                entry * weights[other].widen() * (values[other].widen() - 0.25)
            };
            let slow =
                1.0 + weights[cell].widen() * indices.iter().enumerate().map(term).sum::<f64>();
            assert!(
                (fast[cell].widen() - slow).abs() < 40.0 * T::EPSILON,
                "{to:?} of {:?}",
                grid.shape()
            );
        }
    }

    #[test]
    fn the_fast_kernel_equals_its_matrix() {
        let mut domains =
            vec![ball(1, 0.1), ball(2, 0.2), ball(2, 0.013), ball(3, 0.3), ball(3, 0.07)];
        for shape in [&[1][..], &[7, 1], &[1, 8], &[5, 1, 3], &[9, 6, 37], &[3, 70, 71]] {
            let grid =
                Grid::new(shape, &[0.2; 3][..shape.len()], &[0.0; 3][..shape.len()]).unwrap();
            let holes = grid.sample(|[x, y, z]| {
                f64::from((9.0 * x).cos() > -0.5 && (5.0 * y + 7.0 * z).cos() > 0.0)
            });
            domains.push(Domain::new(grid, &holes).unwrap());
            domains.push(
                Domain::new(grid.with_periodic_axes(&[true; 3][..shape.len()]).unwrap(), &holes)
                    .unwrap(),
            );
        }
        for domain in &domains {
            check_against_matrix::<f64>(domain);
            check_against_matrix::<f32>(domain);
        }
    }

    #[test]
    fn empty_lines_are_not_transformed() {
        let grid = Grid::new(&[64, 64, 64], &[1.0; 3], &[0.0; 3]).unwrap();
        let cube = grid.sample(|point| f64::from(point.iter().all(|x| (8.0..12.0).contains(x))));
        let mut heat = HeatBox::<f64>::new(&Domain::new(grid, &cube).unwrap(), 1);
        let kernel = heat.kernel([1.0; 3]);
        let source = Source { values: &[1.0; 64], weights: &[1.0; 64], shift: 0.0 };
        // On each of three axes: 16 lines, in pairs, forward and back.
        assert_eq!(heat.spread(&kernel, &source), 3 * 16);
    }
}
