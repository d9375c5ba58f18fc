//! Whether a straight line stays inside a shape, however thin the gap that it would cross. Lengths are in cells.

use super::wall::Wall;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// The part of a wall that lines within some bounds may cross.
pub(crate) struct Sight {
    facets: Vec<Facet>,
    dimensions: usize,
}

impl Sight {
    pub fn new(wall: &Wall, within: &Bounds) -> Self {
        Self { facets: wall.facets_meeting(within), dimensions: wall.dimensions() }
    }

    /// Both ends are inside. Facets only come close to the wall, so `contains` has the last word.
    pub fn is_clear(&self, from: Vector, to: Vector, contains: impl Fn(Vector) -> bool) -> bool {
        let each = self.facets.iter().filter_map(|facet| facet.crossing(from, to, self.dimensions));
        let mut crossings: Vec<f64> = each.collect();
        if crossings.is_empty() {
            return true;
        }
        crossings.extend([0.0, 1.0]);
        crossings.sort_by(f64::total_cmp);
        let stretches = crossings.windows(2).filter(|ends| ends[1] - ends[0] > 1e-7);
        stretches.map(|ends| from.toward(to, ends[0].midpoint(ends[1]))).all(contains)
    }
}
