//! Whether a straight line stays inside a shape, however thin the gap that it would cross. Lengths are in cells.

use super::wall::Wall;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// Facets of different sizes leave cracks, through which a line may slip into a gap or out of it. So it is
/// also tried this far before and after each crossing.
const BESIDE: [f64; 6] = [-0.15, -0.04, -0.01, 0.01, 0.04, 0.15];

/// The part of a wall that lines within some bounds may cross.
pub(crate) struct Sight {
    /// Each with its normal, which spares most lines the whole test.
    facets: Vec<(Facet, Vector)>,
    dimensions: usize,
}

impl Sight {
    pub fn new(wall: &Wall, within: &Bounds) -> Self {
        let dimensions = wall.dimensions();
        let with_normal = |facet: Facet| (facet, facet.normal(dimensions).unwrap_or_default());
        Self { facets: wall.cover(within).into_iter().map(with_normal).collect(), dimensions }
    }

    /// Both ends are inside. Facets only come close to the wall, so `contains` has the last word.
    pub fn is_clear(&self, from: Vector, to: Vector, contains: impl Fn(Vector) -> bool) -> bool {
        let straddled = self.facets.iter().filter(|(Facet([corner, ..]), normal)| {
            normal.dot(from - *corner) * normal.dot(to - *corner) < 1e-9
        });
        let each = straddled.filter_map(|(facet, _)| facet.crossing(from, to, self.dimensions));
        let mut crossings: Vec<f64> = each.collect();
        if crossings.is_empty() {
            return true;
        }
        crossings.extend([0.0, 1.0]);
        crossings.sort_by(f64::total_cmp);
        let stretches = crossings.windows(2).filter(|ends| ends[1] - ends[0] > 1e-7);
        let (middles, length) =
            (stretches.map(|ends| ends[0].midpoint(ends[1])), (to - from).length());
        let beside = crossings[1..crossings.len() - 1]
            .iter()
            .flat_map(|own| BESIDE.map(|step| own + step / length));
        middles
            .chain(beside.filter(|share| (0.0..1.0).contains(share)))
            .all(|share| contains(from.toward(to, share)))
    }
}
