//! The generalized winding number (Jacobson, Kavan and Sorkine-Hornung 2013).
//!
//! Faces and the caps over their holes make a closed surface, whose winding number is a count of
//! crossings. Taking away the caps' solid angle leaves that of the faces. So only the holes need the
//! far-field sum (Barill et al. 2018), and a closed mesh is exact.

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::shadows::Shadows;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::Facet;
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;

/// Caps count as one dipole from this many times their radius on.
const FAR: f64 = 4.0;

/// The caps' part is remembered on this many boxes along each axis.
const BOXES: usize = 48;

#[derive(Debug)]
pub(super) struct Winding {
    pub faces: Shadows,
    cap_shadows: Shadows,
    pub caps: Tree<Facet>,
    /// One for each node of `caps`.
    dipoles: Vec<Dipole>,
    pub bounds: Bounds,
    /// The caps' part at each corner of the boxes.
    corners: Vec<OnceLock<f32>>,
    /// Its least and its most at the corners of each box that no cap is near.
    ranges: Vec<OnceLock<Option<[f32; 2]>>>,
}

#[derive(Debug)]
struct Dipole {
    center: Vector,
    area: Vector,
    squared_range: f64,
}

impl Dipole {
    fn of(caps: &[Facet]) -> Self {
        let center = Facet::centroid(caps.iter().copied());
        let reach = |&corner: &Vector| (corner - center).length();
        let radius = caps.iter().flat_map(|cap| &cap.0).map(reach).fold(0.0, f64::max);
        let area = caps.iter().fold(Vector::default(), |sum, cap| sum + cap.vector_area());
        Self { center, area, squared_range: (FAR * radius).powi(2) }
    }
}

impl Winding {
    pub fn new(faces: Vec<Facet>, caps: Vec<Facet>) -> Self {
        let bounds = Bounds::around(faces.iter().flat_map(|face| face.0));
        let (cap_shadows, caps) = (Shadows::new(caps.clone()), Tree::new(caps, Facet::bounds));
        let dipoles = caps.below_nodes().map(Dipole::of).collect();
        let places = if caps.items().is_empty() { 0 } else { (BOXES + 1).pow(3) };
        let (corners, ranges) = (vec![OnceLock::new(); places], vec![OnceLock::new(); places]);
        Self { faces: Shadows::new(faces), cap_shadows, caps, dipoles, bounds, corners, ranges }
    }

    /// The number of faces that a ray along +x leaves through, less those that it enters through.
    pub fn crossings(&self, point: Vector) -> i32 {
        crossings(&self.faces, point)
    }

    fn closed(&self, point: Vector) -> f64 {
        (self.crossings(point) + crossings(&self.cap_shadows, point)).into()
    }

    pub fn at(&self, point: Vector) -> f64 {
        self.closed(point) - self.of_caps(point)
    }

    /// The winding number, or a rough one where that is plainly on the same side of 1/2.
    pub fn roughly_at(&self, point: Vector) -> f64 {
        let closed = self.closed(point);
        if self.caps.items().is_empty() {
            return closed;
        }
        let rough = self.range_of_caps(point).and_then(|[least, most]| {
            let rough = closed - f64::from(least.midpoint(most));
            ((rough - 0.5).abs() > f64::from(most - least) + 0.02).then_some(rough)
        });
        rough.unwrap_or_else(|| closed - self.of_caps(point))
    }

    fn range_of_caps(&self, point: Vector) -> Option<[f32; 2]> {
        let size = self.bounds.size() * (1.0 / BOXES as f64);
        let place = (point - self.bounds.min).over(size).zip(point, |place, _| place.floor());
        if !place.0.iter().all(|place| (0.0..BOXES as f64).contains(place)) {
            return None;
        }
        let number = |Vector([i, j, k]): Vector| {
            (i as usize * (BOXES + 1) + j as usize) * (BOXES + 1) + k as usize
        };
        let to_point = |place: Vector| self.bounds.min + place.times(size);
        *self.ranges[number(place)].get_or_init(|| {
            let (center, clearance) = (to_point(place + Vector([0.5; 3])), 0.75 * size.length());
            if self.caps.nearest(center, clearance, |cap| cap.nearest(center)).is_some() {
                return None;
            }
            let corners = Bounds { min: place, max: place + Vector([1.0; 3]) }.corners();
            let values = corners.map(|corner| {
                *self.corners[number(corner)].get_or_init(|| self.of_caps(to_point(corner)) as f32)
            });
            Some([f32::min, f32::max].map(|pick| values.into_iter().fold(f32::NAN, pick)))
        })
    }

    /// The caps' solid angle, in whole spheres.
    fn of_caps(&self, point: Vector) -> f64 {
        let (mut far, mut near) = (0.0, 0.0);
        let is_near = |node: usize, _: &Bounds| {
            let Dipole { center, area, squared_range } = self.dipoles[node];
            let offset = center - point;
            let squared = offset.dot(offset);
            if squared > squared_range {
                far += area.dot(offset) / (squared * squared.sqrt());
            }
            squared <= squared_range
        };
        self.caps.walk(is_near, |cap| {
            near += solid_angle(cap, point);
            false
        });
        (far + near) / (4.0 * PI)
    }
}

/// After Van Oosterom and Strackee 1983. It is positive behind the face.
fn solid_angle(face: &Facet, point: Vector) -> f64 {
    let (a, b, c) = (face.0[0] - point, face.0[1] - point, face.0[2] - point);
    let (la, lb, lc) = (a.length(), b.length(), c.length());
    2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
}

fn crossings(faces: &Shadows, point: Vector) -> i32 {
    faces.sum(point, |face| crossing(face, point))
}

/// ±1 if a ray from `point` along +x passes through `face`, by the way that the face points.
///
/// An edge gives exactly opposite sides in the two faces that share it, and a ray through an edge
/// or a corner is taken as shifted a little in y and less in z. So no crossing is lost or doubled.
#[inline(always)]
fn crossing(face: &Facet, point: Vector) -> i32 {
    let ([a, b, c], y, z) = (&face.0, point[1], point[2]);
    let area =
        |from: &Vector, to: &Vector| (from[1] - y) * (to[2] - z) - (from[2] - z) * (to[1] - y);
    let (ab, bc, ca) = (area(a, b), area(b, c), area(c, a));
    if (ab * bc < 0.0) | (bc * ca < 0.0) | (ca * ab < 0.0) {
        return 0;
    }
    let side = |from: &Vector, to: &Vector| {
        let tests = [area(from, to), from[2] - to[2], to[1] - from[1]];
        tests
            .into_iter()
            .find(|&test| test != 0.0)
            .map_or(0, |test| if test > 0.0 { 1 } else { -1 })
    };
    let sign = side(a, b);
    if sign != side(b, c) || sign != side(c, a) {
        return 0;
    }
    let ahead = (a[0] - point[0]) * bc + (b[0] - point[0]) * ca + (c[0] - point[0]) * ab;
    if ahead * f64::from(sign) > 0.0 { sign } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shapes::mesh::topology::Indexed;

    #[test]
    fn it_matches_the_sum_over_every_face_of_a_torn_surface() {
        let corner = |i: u32, j: u32| {
            let (around, down) = (0.2 * f64::from(i), 0.1 * f64::from(j) + 0.3);
            Vector([around.cos() * down.sin(), around.sin() * down.sin(), 1.5 * down.cos()])
        };
        let quads = (0..700).filter(|n| n % 13 != 0).map(|n| (n / 25, n % 25));
        let indexed = Indexed::new(quads.flat_map(|(i, j)| {
            let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(u, v)| corner(i + u, j + v));
            [[a, b, c], [a, c, d]]
        }));
        let winding = indexed.winding();
        for n in 0..500 {
            let point = Vector([0.7549, 0.5698, 0.3147].map(|k| 1.3 * (f64::from(n) * k).sin()));
            let slow: f64 = winding.faces.items().iter().map(|face| solid_angle(face, point)).sum();
            assert!((winding.at(point) - slow / (4.0 * PI)).abs() < 3e-3);
            assert_eq!(winding.roughly_at(point) > 0.5, winding.at(point) > 0.5);
        }
    }
}
