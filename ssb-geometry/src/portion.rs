//! One rank's portion of a geometry that several share.
//!
//! Each rank gets the same number of active cells, in their order. It builds φ only on the planes
//! across x that hold those, and on a margin.

use std::ops::Range;

use ndarray::Axis;
use ssb_core::{LANES, Ranks, Threads};

use crate::error::{Error, require};
use crate::sampling::Plan;
use crate::{Geometry, Sampling, Shape, Smoothing};

/// What one rank holds of a geometry.
#[non_exhaustive]
pub struct Portion {
    /// On a window of the grid.
    pub geometry: Geometry,
    /// Those among the active cells of that window that are this rank's own.
    pub own: Range<usize>,
}

/// Planes beside the own ones: those that smoothing reaches across, and that fibers are carried over.
fn margin(smoothing: Smoothing) -> usize {
    let blurred = match smoothing {
        Smoothing::Distance { .. } => 0.0,
        Smoothing::Gaussian { cells } => 6.1 * cells,
        Smoothing::Relaxed { cells } => 18.0 * cells * cells,
    };
    (blurred + 2.0 * smoothing.fringe()).ceil() as usize + 3
}

impl Portion {
    /// Cells with φ above `cut` are active. Every rank must call it.
    pub fn new(
        shape: &Shape,
        sampling: &Sampling,
        cut: f64,
        ranks: &Ranks,
        threads: &Threads,
    ) -> Result<Self, Error> {
        require(
            shape.dimensions() > 1 && !sampling.periodic[0],
            "ranks share the planes across an open x axis",
        )?;
        let plan = Plan::new(shape, sampling)?;
        let mut geometry = Geometry::traced(shape, &plan, |wall| plan.tightened(wall), threads)?;
        let (whole, rank, count) = (*geometry.grid(), ranks.rank(), ranks.count());
        let planes = whole.shape()[0];
        let build = |geometry: &mut Geometry, own: Range<usize>| {
            let window = own.start.saturating_sub(margin(plan.smoothing))
                ..planes.min(own.end + margin(plan.smoothing));
            geometry.fill(
                &plan,
                whole.window(0, window.clone()),
                own.start - window.start..own.end - window.start,
                ranks,
            );
            window.start
        };
        // The active cells of each plane are first counted on an even division.
        let even = rank * planes / count..(rank + 1) * planes / count;
        let start = build(&mut geometry, even.clone());
        let active = |plane: usize| {
            geometry
                .phi()
                .index_axis(Axis(0), plane - start)
                .iter()
                .filter(|&&phi| phi > cut)
                .count()
        };
        let mut before = vec![0];
        for plane in 0..planes {
            let cells = ranks.sum(if even.contains(&plane) { active(plane) as f64 } else { 0.0 });
            before.push(before[plane] + cells as usize);
        }
        let total = before[planes];
        if total == 0 {
            return Err(Error::Empty);
        }
        // Shares end on whole blocks, so that the blocks are those of a single process.
        let first_cell = |rank: usize| total.min(rank * total.div_ceil(LANES) / count * LANES);
        let first_plane =
            |rank: usize| before.partition_point(|&cells| cells <= first_cell(rank)) - 1;
        if !(0..count).all(|rank| first_plane(rank) < first_plane(rank + 1)) {
            return Err(Error::TooManyRanks { ranks: count });
        }
        let own = if rank == 0 { 0 } else { first_plane(rank) }..first_plane(rank + 1);
        let start = build(&mut geometry, own.clone());
        // Counted from the first own plane, since the margin's outer planes are not smoothed in full.
        let margin = geometry
            .phi()
            .slice_axis(Axis(0), (..own.start - start).into())
            .iter()
            .filter(|&&phi| phi > cut)
            .count();
        let place = |cell: usize| margin + cell - before[own.start];
        Ok(Self { geometry, own: place(first_cell(rank))..place(first_cell(rank + 1)) })
    }
}
