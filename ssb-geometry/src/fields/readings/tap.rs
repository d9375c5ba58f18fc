//! The rows that a value at a point is interpolated from.

/// A row, and its weight at some point.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tap {
    pub(crate) row: usize,
    pub(crate) weight: f64,
}

/// Those that are not needed have no weight.
pub(super) type Taps = [Tap; 8];
