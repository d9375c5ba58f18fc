use ssb_core::Point;

use super::bounds::Bounds;
use super::vector::Vector;

/// A flat piece of surface: a triangle in 3D, a segment `[a, b, b]` in 2D, a point `[a, a, a]` in 1D.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Facet(pub [Vector; 3]);

impl Facet {
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.0)
    }

    pub fn center(&self, dimensions: usize) -> Vector {
        let sum = self.0[..dimensions].iter().fold(Vector::default(), |sum, &corner| sum + corner);
        sum * (1.0 / dimensions as f64)
    }

    /// A unit normal, unless the facet has no extent.
    pub fn normal(&self, dimensions: usize) -> Option<Vector> {
        let [a, b, c] = self.0;
        match dimensions {
            1 => Some(Vector::along(0)),
            2 => (b - a).cross(Vector::along(2)).unit(),
            _ => (b - a).cross(c - a).unit(),
        }
    }

    /// A triangle's normal, with its area for a length.
    pub fn vector_area(&self) -> Vector {
        let [a, b, c] = self.0;
        (b - a).cross(c - a) * 0.5
    }

    pub fn area(&self) -> f64 {
        self.vector_area().length()
    }

    /// The point `step` in front of a triangle's middle.
    pub fn beside(&self, step: f64) -> Option<Vector> {
        Some(self.center(3) + self.normal(3)? * step)
    }

    /// The middle of some triangles, by area.
    pub fn centroid(triangles: impl Iterator<Item = Self>) -> Vector {
        let add = |(sum, total): (Vector, f64), triangle: Self| {
            let weight = triangle.area().max(1e-150);
            (sum + triangle.center(3) * weight, total + weight)
        };
        let (sum, total) = triangles.fold((Vector::default(), 0.0), add);
        sum * (1.0 / total.max(1e-150))
    }

    /// The volume behind some triangles, as seen from their middle.
    pub fn volume(triangles: impl Iterator<Item = Self> + Clone) -> f64 {
        let middle = Self::centroid(triangles.clone());
        triangles.map(|triangle| triangle.vector_area().dot(triangle.0[0] - middle) / 3.0).sum()
    }

    fn edge_length(&self, edge: usize) -> f64 {
        (self.0[(edge + 1) % 3] - self.0[edge]).length()
    }

    /// The length of the longest edge.
    pub fn size(&self) -> f64 {
        (0..3).map(|edge| self.edge_length(edge)).fold(0.0, f64::max)
    }

    /// Cuts the longest edge in two.
    pub fn halves(&self, dimensions: usize) -> [Self; 2] {
        if dimensions < 3 {
            let [a, b, _] = self.0;
            let middle = a.toward(b, 0.5);
            return [Self([a, middle, middle]), Self([middle, b, b])];
        }
        let longest = (0..3)
            .max_by(|&a, &b| self.edge_length(a).total_cmp(&self.edge_length(b)))
            .unwrap_or(0);
        let [a, b, c] = [0, 1, 2].map(|corner| self.0[(longest + corner) % 3]);
        let middle = a.toward(b, 0.5);
        [Self([a, middle, c]), Self([middle, b, c])]
    }

    /// The share of the way `from` one point `to` another at which the facet, or a thin margin round it, is crossed.
    pub fn crossing(&self, from: Vector, to: Vector, dimensions: usize) -> Option<f64> {
        // A line through the edge or the crack between two facets must not slip past both.
        const SLACK: f64 = 0.05;
        let ([a, b, c], way) = (self.0, to - from);
        let [first, second] = match dimensions {
            1 => [Vector::along(1), Vector::along(2)],
            2 => [b - a, Vector::along(2)],
            _ => [b - a, c - a],
        };
        let (normal, start) = (first.cross(second), from - a);
        let per_slope = -normal.dot(way).recip();
        let share =
            Some(normal.dot(start) * per_slope).filter(|share| (0.0..=1.0).contains(share))?;
        let turn = start.cross(way);
        let (u, v) = (second.dot(turn) * per_slope, -first.dot(turn) * per_slope);
        (u >= -SLACK && v >= -SLACK && u + v <= 1.0 + SLACK).then_some(share)
    }

    /// The corners of its part within `bounds`, in order.
    pub fn clipped(&self, bounds: &Bounds, dimensions: usize) -> Vec<Vector> {
        let mut corners = self.0[..dimensions].to_vec();
        for side in 0..2 * dimensions {
            let (axis, before) = (side / 2, std::mem::take(&mut corners));
            let depth = |point: Vector| match side % 2 {
                0 => point[axis] - bounds.min[axis],
                _ => bounds.max[axis] - point[axis],
            };
            for (index, &corner) in before.iter().enumerate() {
                let (next, has_edge) =
                    (before[(index + 1) % before.len()], dimensions == 3 || index == 0);
                let [own, other] = [corner, next].map(depth);
                corners.extend((own >= 0.0).then_some(corner));
                corners.extend(
                    (has_edge && (own >= 0.0) != (other >= 0.0))
                        .then(|| corner.toward(next, own / (own - other))),
                );
            }
        }
        corners
    }

    /// The point of the facet that is closest to `point`.
    pub fn nearest(&self, point: Vector) -> Vector {
        let [a, b, c] = self.0;
        let normal = (b - a).cross(c - a);
        let squared_area = normal.dot(normal);
        let is_flat = squared_area < 1e-24;
        let mut best: Option<Vector> = None;
        for [from, to] in [[a, b], [b, c], [c, a]] {
            let edge = to - from;
            if is_flat || edge.cross(point - from).dot(normal) < 0.0 {
                let share = (point - from).dot(edge) / edge.dot(edge).max(f64::MIN_POSITIVE);
                let on_edge = from + edge * share.clamp(0.0, 1.0);
                let distance = |other: Vector| (other - point).dot(other - point);
                if best.is_none_or(|best| distance(on_edge) < distance(best)) {
                    best = Some(on_edge);
                }
            }
        }
        best.unwrap_or_else(|| point - normal * ((point - a).dot(normal) / squared_area))
    }
}

/// The three corners of a face, anticlockwise as seen from outside.
pub type Triangle = [Point; 3];

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_nearest_point_matches_a_search_of_the_facet(
            points in prop::array::uniform4(prop::array::uniform3(-1.0..1.0f64)),
            corners in 1usize..=3,
        ) {
            let point = Vector(points[3]);
            let [a, b, c] = [0, 1, 2].map(|corner: usize| Vector(points[corner.min(corners - 1)]));
            let found = (Facet([a, b, c]).nearest(point) - point).length();
            let sample = |i: i32| a.toward(b.toward(c, f64::from(i / 101) / 100.0), f64::from(i % 101) / 100.0);
            let searched = (0..101 * 101).map(|i| (sample(i) - point).length()).fold(f64::INFINITY, f64::min);
            prop_assert!(found <= searched + 1e-12 && found > searched - 0.03);
        }
    }
}
