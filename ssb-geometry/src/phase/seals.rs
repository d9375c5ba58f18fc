//! Where the fringes of facing walls meet.

use rayon::prelude::*;
use ssb_core::Domain;

use super::neighbours::Neighbours;
use crate::Geometry;
use crate::euclid::vector::Vector;

/// Walls face each other if their normals' product is below this. A right angle does not count.
const FACING: f64 = -0.1;

/// A chord of one smooth wall stays nearer to it than this share of its length.
const CLEARANCE: f64 = 0.15;

/// The point of the wall that is nearest to a cell, as a step from that cell, and the way out there.
#[derive(Clone, Copy)]
struct Footing {
    step: Vector,
    outward: Vector,
}

impl Geometry {
    /// `domain`, with a seal between every two neighbouring cells that belong to facing walls.
    #[expect(clippy::missing_panics_doc, reason = "what it expects always holds")]
    pub fn seal_gaps(&self, domain: Domain) -> Domain {
        let cells = Neighbours::new(&domain);
        let reach = self.smoothing().fringe() + 1.0;
        // A centre may lie on the wall, or midway between two.
        let center =
            |cell: usize| self.cell_center(cells.offsets[cell] as usize) + self.wall.askew() * 0.1;
        let footing = |cell: usize| {
            let center = center(cell);
            let is_inside = self.wall.contains(center);
            let step = self.wall.nearest(center, if is_inside { 1.1 } else { reach })? - center;
            Some(Footing { step, outward: step.unit()? * if is_inside { 1.0 } else { -1.0 } })
        };
        let seals = self.threads.run(|| {
            let footings: Vec<Option<Footing>> =
                (0..domain.active_cells()).into_par_iter().map(footing).collect();
            let is_sealed = |cell: usize, axis: usize| {
                let (own, next) = (footings[cell]?, footings[cells.of(cell, 2 * axis + 1)?]?);
                let across = Vector::along(axis) + next.step - own.step;
                // The two sides of a thin wall point apart too, but away from each other.
                let converge = across.dot(own.outward - next.outward) > 0.0;
                // Past the mouth of a slit the fringes meet side by side, with the slit between their feet.
                let spans_gap = || {
                    let middle = center(cell) + own.step + across * 0.5;
                    let clearance = CLEARANCE * across.length();
                    across.length() > 1.2
                        && !self.wall.contains(middle)
                        && self.wall.nearest(middle, clearance).is_none()
                };
                Some(converge && (own.outward.dot(next.outward) < FACING || spans_gap()))
            };
            let seals = (0..footings.len()).into_par_iter();
            seals.map(|cell| [0, 1, 2].map(|axis| is_sealed(cell, axis) == Some(true))).collect()
        });
        domain.with_seals(seals).expect("there is one entry per cell")
    }
}
