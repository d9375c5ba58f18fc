//! Diffusion on cut cells, by finite volumes. Lengths here are in cells.
//!
//! Each face conducts by its aperture, and by the harmonic mean of the two cells' D across it. What D has off
//! its diagonal acts through the mean slopes round each cell.

pub(crate) mod cells;
mod cross;
pub(crate) mod network;
