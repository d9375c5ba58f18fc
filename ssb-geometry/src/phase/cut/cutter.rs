//! What it takes to cut a shape into cells.

use crate::euclid::vector::Vector;

/// Those that the shape keeps apart within a cell, from the largest down, each with its share.
pub(super) type Parts<P> = Vec<(f64, P)>;

/// The inside of one cell.
pub(super) enum Inside<P> {
    Nothing,
    Whole,
    Parts(Parts<P>),
}

pub(super) trait Cutter: Sync {
    type Part: Send + Sync;

    fn inside(&self, index: [usize; 3]) -> Inside<Self::Part>;

    /// A point well within a part, in cells from its cell's centre, if that is known.
    fn middle(&self, _part: &Self::Part) -> Option<Vector> {
        None
    }

    /// Whether a gap that has no facets keeps it from the rest of its cell.
    fn is_untraced(&self, _part: &Self::Part) -> bool {
        false
    }

    /// The share of the face between two cells that a part of each opens onto. A whole cell names none.
    fn overlap(&self, lower: [usize; 3], axis: usize, parts: [Option<&Self::Part>; 2]) -> f64;
}
