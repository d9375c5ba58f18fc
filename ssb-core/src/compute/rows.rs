//! Arrays with one row for each state.

use ndarray::{Array2, ArrayViewMut2, s};
use rayon::prelude::*;

use super::segment::width;
use crate::Real;

/// Zeros, whose rows start on cache lines and lie in different sets of the cache. `columns` fill whole lines.
pub(crate) fn aligned_zeros<T: Real>(rows: usize, columns: usize) -> Array2<T> {
    let mut array = Array2::<T>::zeros((rows, columns + width::<T>()));
    let skipped = array.as_ptr().addr().wrapping_neg() % 64 / size_of::<T>();
    array.slice_collapse(s![.., skipped..skipped + columns]);
    array
}

/// One row of an array whose rows are contiguous.
pub(crate) fn row<T>(rows: &Array2<T>, row: usize) -> &[T] {
    rows.row(row).to_slice().expect("rows are contiguous")
}

/// The same, for writing.
pub(crate) fn row_mut<T>(rows: &mut Array2<T>, row: usize) -> &mut [T] {
    rows.row_mut(row).into_slice().expect("rows are contiguous")
}

/// Has `change` work on the first `cells` of a row, and pads the rest with the last of them again.
pub(crate) fn update_row<T: Copy, R>(
    rows: &mut Array2<T>,
    row: usize,
    cells: usize,
    change: impl FnOnce(&mut [T]) -> R,
) -> R {
    let (values, padding) = row_mut(rows, row).split_at_mut(cells);
    let outcome = change(values);
    padding.fill(values[cells - 1]);
    outcome
}

const CELLS_PER_TASK: usize = 1 << 13;

pub(crate) fn add_product<T: Real>(sums: &mut [T], factor: T, values: &[T], weights: Option<&[T]>) {
    let chunks =
        sums.par_chunks_mut(CELLS_PER_TASK).zip(values.par_chunks(CELLS_PER_TASK)).enumerate();
    chunks.for_each(|(chunk, (sums, values))| {
        let pairs = sums.iter_mut().zip(values);
        match weights {
            Some(weights) => pairs
                .zip(&weights[chunk * CELLS_PER_TASK..])
                .for_each(|((sum, &value), &weight)| *sum += factor * weight * value),
            None => pairs.for_each(|(sum, &value)| *sum += factor * value),
        }
    });
}

/// The first `N` rows, each on its own.
#[inline(always)]
pub(crate) fn rows_of<T, const N: usize>(rows: ArrayViewMut2<'_, T>) -> [&mut [T]; N] {
    let mut rows = rows.into_outer_iter_mut().filter_map(|row| row.into_slice());
    std::array::from_fn(|_| rows.next().expect("there are so many rows, and they are contiguous"))
}
