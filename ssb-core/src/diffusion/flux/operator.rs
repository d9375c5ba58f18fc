//! −Gᵀ D G: a derivative along each axis, the tensor, and the derivatives' transposes.

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::runs::{Direction, RunLines};
use crate::diffusion::Tensors;
use crate::diffusion::lines::LineScratch;
use crate::problem::row;
use crate::threads::PerThread;
use crate::{Domain, Real, Simd};

/// Cells whose gradients are held on the stack at once.
pub(super) const CHUNK: usize = 512;
pub(super) const CHUNKS_PER_TASK: usize = 4;
/// A cell insulates if its tensor is below this share of the largest.
pub(crate) const INSULATING: f64 = 1e-12;

/// One entry of the tensor.
#[derive(Clone, Copy)]
enum Entry<T> {
    Zero,
    Uniform(T),
    /// An index into the rows of values. Entries that are equal share a row.
    Row(usize),
}

struct Along<T: Real> {
    lines: RunLines<T>,
    /// b = (∂s)/s.
    slopes: Vec<T>,
    /// The last derivative, in the order of the lines.
    derivative: Vec<T>,
}

pub(crate) struct FluxOperator<T: Real> {
    root_phi: Vec<T>,
    /// Whether φ may be zero, in cells that then take no part.
    has_voids: bool,
    axes: Vec<Along<T>>,
    entries: [[Entry<T>; 3]; 3],
    entry_rows: Vec<Vec<T>>,
    /// One row per axis.
    fluxes: Array2<T>,
    scratch: PerThread<LineScratch<T>>,
    simd: Simd,
}

impl<T: Real> FluxOperator<T> {
    pub fn new(domain: &Domain, tensors: &Tensors, threads: usize) -> Self {
        let dimensions = domain.grid().dimensions();
        let root_phi: Vec<T> = domain.phi().iter().map(|phi| T::of(phi.sqrt())).collect();
        let largest = tensors.largest_trace(dimensions);
        let conducts = |cell: usize| tensors.at(cell).trace(dimensions) > INSULATING * largest;
        let mut scratch = PerThread::new(threads, LineScratch::new);
        let mut planner = T::planner();
        let along = |axis: usize| {
            let lines = RunLines::new(domain, axis, conducts, &mut *planner);
            scratch.iter_mut().for_each(|scratch| lines.reserve(scratch));
            Along { derivative: lines.buffer(), slopes: vec![T::ZERO; root_phi.len()], lines }
        };
        let axes = (0..dimensions).map(along).collect();

        let mut entries = [[Entry::Zero; 3]; 3];
        let mut entry_rows: Vec<Vec<T>> = Vec::new();
        for (i, j) in (0..dimensions).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let values: Vec<T> =
                tensors.all().iter().map(|tensor| T::of(tensor.entry(i, j))).collect();
            let entry = if values.iter().all(|&value| value == values[0]) {
                if values[0] == T::ZERO { Entry::Zero } else { Entry::Uniform(values[0]) }
            } else {
                Entry::Row(entry_rows.iter().position(|row| *row == values).unwrap_or_else(|| {
                    entry_rows.push(values);
                    entry_rows.len() - 1
                }))
            };
            (entries[i][j], entries[j][i]) = (entry, entry);
        }
        let fluxes = Array2::zeros((dimensions, root_phi.len()));
        let mut operator = Self {
            root_phi,
            has_voids: false,
            axes,
            entries,
            entry_rows,
            fluxes,
            scratch,
            simd: Simd::detect(),
        };
        operator.find_slopes();
        operator
    }

    fn find_slopes(&mut self) {
        for Along { lines, slopes, derivative } in &mut self.axes {
            lines.differentiate(Direction::Forward, &self.root_phi, derivative, &self.scratch);
            for ((slope, &place), &s) in slopes.iter_mut().zip(lines.places()).zip(&self.root_phi) {
                *slope = if s > T::ZERO { derivative[place as usize] / s } else { T::ZERO };
            }
        }
    }

    /// Takes another φ, which may be zero. Returns the number of FFTs.
    pub fn set_phi(&mut self, phi: &[f64]) -> u64 {
        self.root_phi.iter_mut().zip(phi).for_each(|(s, phi)| *s = T::of(phi.sqrt()));
        self.has_voids = true;
        self.find_slopes();
        self.axes.iter().map(|axis| axis.lines.transforms()).sum()
    }

    /// Sets b to zero, which leaves the derivatives alone.
    pub fn flatten(&mut self) {
        self.axes.iter_mut().for_each(|axis| axis.slopes.fill(T::ZERO));
    }

    /// The largest b·D b, which bounds what the wall adds to the root of any eigenvalue.
    pub fn steepness(&self) -> f64 {
        let at = |cell: usize| {
            let term = |row: usize, column: usize| {
                let value = match self.entries[row][column] {
                    Entry::Zero => T::ZERO,
                    Entry::Uniform(value) => value,
                    Entry::Row(index) => self.entry_rows[index][cell],
                };
                (value * self.axes[row].slopes[cell] * self.axes[column].slopes[cell]).widen()
            };
            let axes = || 0..self.axes.len();
            axes().flat_map(|row| axes().map(move |column| term(row, column))).sum()
        };
        (0..self.root_phi.len()).map(at).fold(0.0, f64::max)
    }

    /// Writes dw/dt for `w`.
    pub fn evaluate(&mut self, w: &[T], rates: &mut [T]) {
        self.differentiate(w);
        let chunks = rates.par_chunks_mut(CHUNK).enumerate().with_min_len(CHUNKS_PER_TASK);
        chunks.for_each(|(chunk, rates)| self.rates(chunk * CHUNK, rates));
    }

    /// s = √φ.
    pub fn root_phi(&self) -> &[T] {
        &self.root_phi
    }

    pub fn longest_transforms(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.lines.longest_transform()).collect()
    }

    /// Does all the transforms for `w`, after which `rates` gives the result. Returns their number.
    pub fn differentiate(&mut self, w: &[T]) -> u64 {
        let Self { root_phi, has_voids, axes, entries, entry_rows, fluxes, scratch, simd } = self;
        for Along { lines, derivative, .. } in axes.iter_mut() {
            lines.differentiate(Direction::Forward, w, derivative, scratch);
        }
        let chunks = fluxes.axis_chunks_iter_mut(Axis(1), CHUNK).into_par_iter().enumerate();
        chunks.with_min_len(CHUNKS_PER_TASK).for_each(|(chunk, mut fluxes)| {
            let cells = chunk * CHUNK..chunk * CHUNK + fluxes.ncols();
            fluxes.fill(T::ZERO);
            simd.run(
                #[inline(always)]
                || {
                    let gradient = &mut [T::ZERO; CHUNK][..cells.len()];
                    for (axis, entries) in axes.iter().zip(&*entries) {
                        gradient.fill(T::ZERO);
                        axis.add_shifted(cells.start, -T::ONE, &w[cells.clone()], gradient);
                        if *has_voids {
                            clear_voids(&root_phi[cells.start..], gradient);
                        }
                        for (flux, entry) in fluxes.outer_iter_mut().zip(entries) {
                            let pairs = flux
                                .into_slice()
                                .expect("rows are contiguous")
                                .iter_mut()
                                .zip(&*gradient);
                            match *entry {
                                Entry::Zero => {}
                                Entry::Uniform(value) => {
                                    pairs.for_each(|(flux, &gradient)| *flux += value * gradient)
                                }
                                Entry::Row(index) => {
                                    pairs.zip(&entry_rows[index][cells.clone()]).for_each(
                                        |((flux, &gradient), &value)| *flux += value * gradient,
                                    )
                                }
                            }
                        }
                    }
                },
            );
        });
        for (index, Along { lines, derivative, .. }) in axes.iter_mut().enumerate() {
            lines.differentiate(Direction::Back, row(fluxes, index), derivative, scratch);
        }
        2 * axes.iter().map(|axis| axis.lines.transforms()).sum::<u64>()
    }

    /// Writes dw/dt for the cells from `first` on.
    pub fn rates(&self, first: usize, rates: &mut [T]) {
        rates.fill(T::ZERO);
        self.simd.run(
            #[inline(always)]
            || {
                for (index, axis) in self.axes.iter().enumerate() {
                    axis.add_shifted(first, T::ONE, &row(&self.fluxes, index)[first..], rates);
                }
                if self.has_voids {
                    clear_voids(&self.root_phi[first..], rates);
                }
            },
        );
    }
}

impl<T: Real> Along<T> {
    /// Adds the last derivative, and `sign · b · values`, for the cells from `first` on.
    #[inline(always)]
    fn add_shifted(&self, first: usize, sign: T, values: &[T], sums: &mut [T]) {
        for (sum, &place) in sums.iter_mut().zip(&self.lines.places()[first..]) {
            *sum += self.derivative[place as usize];
        }
        for ((sum, &slope), &value) in sums.iter_mut().zip(&self.slopes[first..]).zip(values) {
            *sum += sign * slope * value;
        }
    }
}

#[inline(always)]
fn clear_voids<T: Real>(root_phi: &[T], values: &mut [T]) {
    for (value, &s) in values.iter_mut().zip(root_phi) {
        *value = if s > T::ZERO { *value } else { T::ZERO };
    }
}
