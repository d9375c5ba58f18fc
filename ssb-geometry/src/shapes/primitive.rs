//! Shapes with a formula for their inside and for their surface.

use std::f64::consts::{PI, TAU};

use super::surface::Surface;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Primitive {
    Cuboid(Bounds),
    /// The radii are zero on the axes that it lacks.
    Ellipsoid {
        center: Vector,
        radii: Vector,
    },
    /// `sweep` is under a full turn. Angles are in radians.
    Sector {
        center: Vector,
        inner: f64,
        outer: f64,
        start: f64,
        sweep: f64,
    },
    /// `axis` reaches from `base` to the other end.
    Cylinder {
        base: Vector,
        axis: Vector,
        radius: f64,
    },
}

fn heading(angle: f64) -> Vector {
    Vector([angle.cos(), angle.sin(), 0.0])
}

impl Primitive {
    pub fn contains(&self, point: Vector) -> bool {
        match *self {
            Self::Cuboid(bounds) => bounds.contains(point),
            Self::Ellipsoid { center, radii } => {
                let scaled = (point - center)
                    .zip(radii, |x, radius| if radius > 0.0 { x / radius } else { 0.0 });
                scaled.dot(scaled) <= 1.0
            }
            Self::Sector { center, inner, outer, start, sweep } => {
                let offset = point - center;
                (inner..=outer).contains(&offset.length())
                    && (offset[1].atan2(offset[0]) - start).rem_euclid(TAU) <= sweep
            }
            Self::Cylinder { base, axis, radius } => {
                let share = (point - base).dot(axis) / axis.dot(axis);
                (0.0..=1.0).contains(&share) && (point - base - axis * share).length() <= radius
            }
        }
    }

    pub fn bounds(&self) -> Bounds {
        match *self {
            Self::Cuboid(bounds) => bounds,
            Self::Ellipsoid { center, radii } => {
                Bounds { min: center - radii, max: center + radii }
            }
            Self::Sector { center, inner, outer, start, sweep } => {
                let compass = (0..4).map(|quarter| f64::from(quarter) * PI / 2.0);
                let passed = compass.filter(|angle| (angle - start).rem_euclid(TAU) <= sweep);
                let angles = passed.chain([start, start + sweep]);
                Bounds::around(
                    angles.flat_map(|angle| [inner, outer].map(|r| center + heading(angle) * r)),
                )
            }
            Self::Cylinder { base, axis, radius } => {
                let reach = Vector::from_fn(|i| {
                    radius * (1.0 - axis[i] * axis[i] / axis.dot(axis)).max(0.0).sqrt()
                });
                Bounds::around(
                    [base, base + axis].into_iter().flat_map(|end| [end - reach, end + reach]),
                )
            }
        }
    }

    pub fn trace(&self, surface: &mut Surface) {
        match *self {
            Self::Ellipsoid { center, radii } if surface.dimensions == 2 => {
                surface.add_patch([8, 1], |u, _| center + heading(TAU * u).times(radii));
            }
            Self::Ellipsoid { center, radii } if surface.dimensions == 3 => {
                surface.add_patch([8, 4], |u, v| {
                    let (sin, cos) = (PI * v).sin_cos();
                    center + (heading(TAU * u) * sin + Vector::along(2) * cos).times(radii)
                });
            }
            Self::Cuboid(_) | Self::Ellipsoid { .. } => {
                for axis in 0..surface.dimensions {
                    surface.add_face(self.bounds(), axis, false);
                    surface.add_face(self.bounds(), axis, true);
                }
            }
            Self::Sector { center, inner, outer, start, sweep } => {
                for radius in [inner, outer] {
                    surface.add_patch([8, 1], |u, _| center + heading(start + sweep * u) * radius);
                }
                for angle in [start, start + sweep] {
                    surface.add_patch([1, 1], |u, _| {
                        center + heading(angle) * (inner + (outer - inner) * u)
                    });
                }
            }
            Self::Cylinder { base, axis, radius } => {
                let least =
                    (0..3).min_by(|&a, &b| axis[a].abs().total_cmp(&axis[b].abs())).unwrap_or(0);
                let first = axis.cross(Vector::along(least));
                let [first, second] =
                    [first, axis.cross(first)].map(|side| side * (radius / side.length()));
                let rim = |u: f64| first * (TAU * u).cos() + second * (TAU * u).sin();
                surface.add_patch([8, 1], |u, v| base + rim(u) + axis * v);
                for end in [base, base + axis] {
                    surface.add_patch([8, 1], |u, v| end + rim(u) * v);
                }
            }
        }
    }
}
