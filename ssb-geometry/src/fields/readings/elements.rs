use ssb_core::Point;

use super::tap::{Tap, Taps};
use crate::euclid::affine::Affine;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;

/// A surface's elements serve a wall that is up to twice this share of their extent thick.
const SHEET_REACH: f64 = 0.1;

/// A tetrahedron, or a triangle whose last corner is given twice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Element {
    /// Its corners.
    pub corners: [Point; 4],
    /// The row of values at each corner. They are the same if the element has one value.
    pub rows: [u32; 4],
}

impl Element {
    fn is_triangle(&self) -> bool {
        self.corners[2] == self.corners[3]
    }

    /// The barycentric coordinates of `point`. They are not finite if the element is flat.
    fn weights(&self, point: Vector) -> [f64; 4] {
        let [a, b, c, d] = self.corners.map(|corner| Vector(corner) - point);
        let parts = if self.is_triangle() {
            let normal = (b - a).cross(c - a);
            [b.cross(c).dot(normal), c.cross(a).dot(normal), a.cross(b).dot(normal), 0.0]
        } else {
            [b.dot(c.cross(d)), -a.dot(c.cross(d)), a.dot(b.cross(d)), -a.dot(b.cross(c))]
        };
        let whole: f64 = parts.iter().sum();
        parts.map(|part| part / whole)
    }

    fn nearest(&self, point: Vector) -> Vector {
        let face = |opposite: usize| {
            Facet([1, 2, 3].map(|turn| Vector(self.corners[(opposite + turn) % 4])))
        };
        if self.is_triangle() {
            return face(3).nearest(point);
        }
        let weights = self.weights(point);
        let passed = (0..4).filter(|&corner| !(0.0..f64::INFINITY).contains(&weights[corner]));
        let distance = |other: &Vector| (*other - point).dot(*other - point);
        let on_faces = passed.map(|corner| face(corner).nearest(point));
        on_faces.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(point)
    }
}

pub(super) struct Elements(Tree<Element>);

impl Elements {
    pub fn new(elements: Vec<Element>) -> Self {
        Self(Tree::new(elements, |element| Bounds::around(element.corners.map(Vector))))
    }

    pub fn moved(&self, map: &Affine) -> Self {
        let moved = |element: &Element| Element {
            corners: element.corners.map(|corner| map.apply(Vector(corner)).0),
            ..*element
        };
        Self::new(self.0.items().iter().map(moved).collect())
    }

    pub fn bounds(&self) -> Bounds {
        self.0.bounds()
    }

    /// Linear weights at the nearest point of any element.
    pub fn taps(&self, point: Vector, slack: Option<f64>) -> Taps {
        let is_sheet = self.0.items()[0].is_triangle();
        let depth = if is_sheet { SHEET_REACH * self.bounds().size().length() } else { 0.0 };
        let reach = slack.map_or(f64::INFINITY, |slack| slack + depth);
        let mut taps = Taps::default();
        if let Some((nearest, element)) =
            self.0.nearest_item(point, reach, |element| element.nearest(point))
        {
            for ((tap, row), weight) in
                taps.iter_mut().zip(element.rows).zip(element.weights(nearest))
            {
                *tap = Tap {
                    row: row as usize,
                    weight: if weight.is_finite() { weight } else { 0.25 },
                };
            }
        }
        taps
    }
}
