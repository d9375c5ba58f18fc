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
const INSULATING: f64 = 1e-12;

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

pub(super) struct FluxOperator<T: Real> {
    root_phi: Vec<T>,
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
        let largest =
            tensors.all().iter().map(|tensor| tensor.trace(dimensions)).fold(0.0, f64::max);
        let conducts = |cell: usize| tensors.at(cell).trace(dimensions) > INSULATING * largest;
        let mut scratch = PerThread::new(threads, LineScratch::new);
        let mut planner = T::planner();
        let along = |axis: usize| {
            let lines = RunLines::new(domain, axis, conducts, &mut *planner);
            scratch.iter_mut().for_each(|scratch| lines.reserve(scratch));
            let mut derivative = lines.buffer();
            lines.differentiate(Direction::Forward, &root_phi, &mut derivative, &scratch);
            let slopes = lines
                .places()
                .iter()
                .zip(&root_phi)
                .map(|(&place, &s)| derivative[place as usize] / s)
                .collect();
            Along { lines, slopes, derivative }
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
        Self { root_phi, axes, entries, entry_rows, fluxes, scratch, simd: Simd::detect() }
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
        let Self { axes, entries, entry_rows, fluxes, scratch, simd, .. } = self;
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
