//! How large the openings of a mesh are.
//!
//! Where two surfaces nearly meet, each has a rim as wide as itself. What is open is the gap between them.

use ssb_core::Point;

use crate::euclid::facet::Facet;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;

/// A rim's gap is measured at about this many of its edges.
const SAMPLES: usize = 256;
/// Two rims face each other where the cosine between their edges is below this.
const OPPOSED: f64 = -0.5;

/// An opening in a mesh.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hole {
    /// Its middle, or where it is widest if it is a seam.
    pub center: Point,
    /// The area that it takes to close it. The two rims of a seam count half of that each.
    pub area: f64,
}

/// The corners round a hole, and triangles that span it.
pub(super) struct Rim {
    pub corners: Vec<Vector>,
    pub caps: Vec<Facet>,
}

impl Rim {
    fn edges(&self) -> impl Iterator<Item = Facet> {
        let next = self.corners.iter().cycle().skip(1);
        self.corners.iter().zip(next).map(|(&from, &to)| Facet([from, to, to]))
    }

    pub fn span(&self) -> f64 {
        self.caps.iter().map(Facet::area).sum()
    }

    fn hole(&self, all_edges: &Tree<Facet>) -> Hole {
        let (span, length) = (self.span(), self.edges().map(|edge| edge.size()).sum::<f64>());
        // A gap this wide all round would be twice the span.
        let reach = 4.0 * span / length;
        let (mut sampled, mut gap, mut widest) = (0.0, 0.0, (-1.0, self.corners[0]));
        for edge in self.edges().step_by(self.corners.len().div_ceil(SAMPLES)) {
            let (middle, along) = (edge.center(2), edge.0[1] - edge.0[0]);
            let on_opposed = |other: &Facet| {
                let is_opposed =
                    along.dot(other.0[1] - other.0[0]) < OPPOSED * edge.size() * other.size();
                if is_opposed { other.nearest(middle) } else { Vector([f64::INFINITY; 3]) }
            };
            let across = all_edges.nearest(middle, reach, on_opposed);
            let width = across.map_or(reach, |across| (across - middle).length());
            (sampled, gap) = (sampled + edge.size(), gap + edge.size() * width / 2.0);
            if width > widest.0 {
                widest = (width, across.map_or(middle, |across| middle.toward(across, 0.5)));
            }
        }
        match gap * length / sampled {
            // The sides of a plain hole face each other too.
            seam if seam < 0.7 * span => Hole { center: widest.1.0, area: seam },
            _ => Hole { center: Facet::centroid(self.caps.iter().copied()).0, area: span },
        }
    }
}

/// From the largest down.
pub(super) fn measure(rims: &[Rim]) -> Vec<Hole> {
    if rims.is_empty() {
        return Vec::new();
    }
    let edges = Tree::new(rims.iter().flat_map(Rim::edges).collect(), Facet::bounds);
    let mut holes: Vec<Hole> = rims.iter().map(|rim| rim.hole(&edges)).collect();
    holes.sort_by(|a, b| b.area.total_cmp(&a.area));
    holes
}
