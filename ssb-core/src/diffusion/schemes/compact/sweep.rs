//! One pass over the slabs of a mesh, on all threads.

use fearless_simd::Simd;
use ndarray::{ArrayViewMut2, Axis};

use super::mesh::{Mesh, Slab};
use crate::Real;
use crate::compute::rows::rows_of;
use crate::compute::simd::Kernel;
use crate::compute::threads::share_out;

/// Adds to `N` sums in the cells. Mark `run` `#[inline(always)]`.
pub(crate) trait SlabKernel<T, const N: usize>: Sync {
    /// `sums` begin at the slab's first cell.
    fn run<S: Simd, const D: usize>(&self, simd: S, slab: &Slab<T>, sums: [&mut [T]; N]);
}

struct Call<'a, T, K, const N: usize, const D: usize> {
    kernel: &'a K,
    slab: &'a Slab<T>,
    sums: [&'a mut [T]; N],
}

impl<T, K: SlabKernel<T, N>, const N: usize, const D: usize> Kernel for Call<'_, T, K, N, D> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        self.kernel.run::<S, D>(simd, self.slab, self.sums);
    }
}

/// `sums` has a row for each of the kernel's, and a column for each cell.
pub(crate) fn sweep<T: Real, K: SlabKernel<T, N>, const N: usize>(
    mesh: &Mesh<T>,
    mut sums: ArrayViewMut2<T>,
    kernel: &K,
) {
    let simd = crate::Simd::detect();
    let work = |slab: &Slab<T>, sums: ArrayViewMut2<T>| {
        let sums = rows_of(sums);
        match mesh.dimensions {
            1 => simd.run_explicit(Call::<T, K, N, 1> { kernel, slab, sums }),
            2 => simd.run_explicit(Call::<T, K, N, 2> { kernel, slab, sums }),
            _ => simd.run_explicit(Call::<T, K, N, 3> { kernel, slab, sums }),
        }
    };
    for slabs in mesh.colours.iter().filter(|slabs| !slabs.is_empty()) {
        let sums = sums.slice_axis_mut(Axis(1), (slabs[0].first_cell..).into());
        share_out(slabs, sums, &|slab| slab.first_cell, &work);
    }
}
