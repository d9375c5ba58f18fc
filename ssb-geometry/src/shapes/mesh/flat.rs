//! Triangles in a plane of constant z, as a region in two dimensions.

use super::topology::Indexed;
use crate::error::Error;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::{Facet, Triangle};
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;
use crate::shapes::surface::Surface;

/// Rounding moves a corner by less than this share of the mesh's size.
const FLATNESS: f64 = 1e-6;

pub(crate) struct Flat {
    faces: Tree<Facet>,
    /// The edges that have a face on one side only.
    rim: Vec<[Vector; 2]>,
}

/// Twice the area that `point` makes with the edge from a to b. It is exactly opposite from b to a,
/// so no point falls between two faces.
fn side(a: Vector, b: Vector, point: Vector) -> f64 {
    (a - point).cross(b - point).0[2]
}

impl Flat {
    pub fn fits(triangles: &[Triangle]) -> bool {
        let size = Bounds::around(triangles.iter().flatten().copied().map(Vector)).size();
        !triangles.is_empty() && size.0[2] <= FLATNESS * size.0[0].min(size.0[1])
    }

    pub fn new(triangles: &[Triangle]) -> Result<Self, Error> {
        // With all faces turned up, the two sides of a flat solid are repeats.
        let upward = |corners: &Triangle| {
            let [a, b, c] = corners.map(|[x, y, _]| [x, y, 0.0]);
            if side(Vector(a), Vector(b), Vector(c)) < 0.0 { [a, c, b] } else { [a, b, c] }
        };
        let mut mesh = Indexed::welded(&triangles.iter().map(upward).collect::<Vec<_>>())?;
        mesh.drop_repeats();
        let rim = mesh.rims(0..mesh.faces.len()).into_iter();
        Ok(Self {
            rim: rim.map(|ends| ends.map(|end| mesh.vertices[end as usize])).collect(),
            faces: Tree::new(
                mesh.facets().filter(|face| face.area() > 0.0).collect(),
                Facet::bounds,
            ),
        })
    }

    pub fn bounds(&self) -> Bounds {
        self.faces.bounds()
    }

    pub fn contains(&self, point: Vector) -> bool {
        let holds = |&Facet([a, b, c]): &Facet| {
            [[a, b], [b, c], [c, a]].iter().all(|&[a, b]| side(a, b, point) >= 0.0)
        };
        self.faces.any(|bounds| bounds.contains(point), holds)
    }

    pub fn trace(&self, surface: &mut Surface) {
        self.rim.iter().for_each(|&[a, b]| surface.add([a, b, b], 0.0));
    }
}
