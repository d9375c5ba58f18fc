//! A field on a domain, taken a few planes at a time so that no rank holds all of it.

use std::borrow::Cow;
use std::ops::Range;

use ndarray::Array4;
use ssb_core::{Domain, Excerpt, Real};

/// Values on the active cells of a domain, which may be shared. Every rank must then write it.
#[derive(Clone, Copy)]
pub struct Field<'a, T> {
    /// The cells.
    pub domain: &'a Domain,
    /// One for each cell, or three for a vector.
    pub values: &'a [T],
    /// What the other cells of the grid have.
    pub outside: T,
}

impl<'a, T: Real> Field<'a, T> {
    /// With NaN in the other cells.
    pub fn new(domain: &'a Domain, values: &'a [T]) -> Self {
        Self { domain, values, outside: T::of(f64::NAN) }
    }

    pub(crate) fn components(&self) -> usize {
        self.values.len() / self.domain.active_cells()
    }

    /// On the first rank, some `planes` across `axis` of the whole grid.
    pub(crate) fn planes(&self, axis: usize, planes: Range<usize>) -> Option<Array4<T>> {
        let mut bounds = self.domain.grid().whole().array_shape().map(|cells| 0..cells);
        bounds[axis] = planes.start..planes.end.min(bounds[axis].end);
        self.domain.gather(self.values, self.outside, &Excerpt { bounds, stride: 1 })
    }
}

/// Little-endian, in their own precision.
pub(crate) fn bytes_of<T: Real>(values: &[T]) -> Cow<'_, [u8]> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    if cfg!(target_endian = "little") {
        return bytes.into();
    }
    bytes.chunks(size_of::<T>()).flat_map(|value| value.iter().rev().copied()).collect()
}
