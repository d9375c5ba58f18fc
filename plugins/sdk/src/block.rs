//! Safe views of the host's rows. Asking for another number of rows than the model declares panics.

use std::{array, slice};

use crate::abi;

/// Some cells, with one row for each state and parameter.
pub struct Block<'a, T = f64> {
    raw: &'a abi::Block<T>,
    states: &'a [*const T],
    parameters: &'a [*const T],
}

/// The rows that a model must fill, with one entry for each cell of its block.
pub struct Rows<'a, T = f64> {
    rows: &'a [*mut T],
    cells: usize,
}

/// # Safety
/// `first` points to `count` items that outlive `'a`, unless `count` is zero.
unsafe fn list<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if count == 0 {
        return &[];
    }
    // SAFETY: the caller vouches for it.
    unsafe { slice::from_raw_parts(first, count) }
}

#[inline(always)]
#[track_caller]
fn check_count(asked: usize, declared: usize, kind: &str) {
    assert!(asked == declared, "the code uses {asked} {kind}, but the model declares {declared}");
}

impl<'a, T: Copy> Block<'a, T> {
    /// # Safety
    /// `raw` is a block as the header describes it, with these numbers of rows.
    #[inline(always)]
    pub(crate) unsafe fn new(raw: &'a abi::Block<T>, states: usize, parameters: usize) -> Self {
        // SAFETY: the caller vouches for both lists.
        unsafe {
            Self {
                raw,
                states: list(raw.states, states),
                parameters: list(raw.parameters, parameters),
            }
        }
    }

    /// The number of cells, which is at least one.
    #[inline(always)]
    pub fn cells(&self) -> usize {
        self.raw.cells
    }

    /// The time that the states belong to.
    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.raw.time
    }

    /// Whether each parameter is the same in all these cells, so that work on them can be shared.
    #[inline(always)]
    pub fn is_uniform(&self) -> bool {
        self.raw.uniform != 0
    }

    #[inline(always)]
    #[track_caller]
    fn rows<const N: usize>(&self, rows: &[*const T], kind: &str) -> [&'a [T]; N] {
        check_count(N, rows.len(), kind);
        // SAFETY: each row of a block has `cells` numbers, which nothing writes during the call.
        array::from_fn(|row| unsafe { slice::from_raw_parts(rows[row], self.cells()) })
    }

    /// The row of each state.
    #[inline(always)]
    #[track_caller]
    pub fn states<const N: usize>(&self) -> [&'a [T]; N] {
        self.rows(self.states, "states")
    }

    /// The row of each parameter.
    #[inline(always)]
    #[track_caller]
    pub fn parameters<const N: usize>(&self) -> [&'a [T]; N] {
        self.rows(self.parameters, "parameters")
    }

    /// The states of one cell.
    #[inline(always)]
    #[track_caller]
    pub fn states_of<const N: usize>(&self, cell: usize) -> [T; N] {
        let rows = self.states::<N>();
        array::from_fn(|row| rows[row][cell])
    }

    /// The parameters of one cell.
    #[inline(always)]
    #[track_caller]
    pub fn parameters_of<const N: usize>(&self, cell: usize) -> [T; N] {
        let rows = self.parameters::<N>();
        array::from_fn(|row| rows[row][cell])
    }
}

impl<T: Copy> Rows<'_, T> {
    /// # Safety
    /// `rows` points to `count` rows of `cells` numbers, which overlap nothing else in use.
    #[inline(always)]
    pub(crate) unsafe fn new(rows: *const *mut T, count: usize, cells: usize) -> Self {
        // SAFETY: the caller vouches for the list.
        Self { rows: unsafe { list(rows, count) }, cells }
    }

    /// Every row.
    #[inline(always)]
    #[track_caller]
    pub fn rows<const N: usize>(&mut self) -> [&mut [T]; N] {
        check_count(N, self.rows.len(), "rows");
        // SAFETY: the rows overlap nothing, and `self` stays borrowed for as long as they are.
        array::from_fn(|row| unsafe { slice::from_raw_parts_mut(self.rows[row], self.cells) })
    }

    /// Writes one cell's entry in every row.
    #[inline(always)]
    #[track_caller]
    pub fn set<const N: usize>(&mut self, cell: usize, values: [T; N]) {
        for (row, value) in self.rows::<N>().into_iter().zip(values) {
            row[cell] = value;
        }
    }
}
