//! A sharp wall: the share of each cell that is inside, and of each face that is open. Lengths are in cells.
//!
//! A cell that a thin gap divides keeps its largest part. The others join a neighbour that they open onto.

mod assemble;
mod balance;
mod cutter;
mod sampled;
mod voxels;

pub use self::assemble::Division;
pub(crate) use self::assemble::{Cut, cut};
pub(crate) use self::balance::Apertures;
pub(crate) use self::sampled::{INSET, UNDECIDED, face_lattice};
