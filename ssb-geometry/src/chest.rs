//! A schematic adult round a heart: where the electrodes of a 12-lead ECG lie, and the torso that they lie on.

use std::f64::consts::{PI, TAU};

use ssb_core::{Point, solve_definite};

use crate::euclid::vector::Vector;
use crate::{Mesh, Shape};

/// RA, LA, LL and V1 to V6.
pub type Electrodes = [Point; 9];

/// With x to the left, y to the back and z to the head, in mm from the ventricles' centre.
const PLACES: Electrodes = [
    [-170.0, 10.0, 170.0],
    [120.0, 10.0, 170.0],
    [50.0, 10.0, -280.0],
    [-50.0, -75.0, 25.0],
    [-5.0, -72.0, 18.0],
    [32.0, -70.0, -10.0],
    [62.0, -60.0, -25.0],
    [95.0, -35.0, -25.0],
    [115.0, 15.0, -25.0],
];
/// Its heart's length, and its directions from the apex to the base, from the left ventricle to the right, and
/// to the anterior wall.
const LENGTH: f64 = 90.0;
const AXES: [Point; 3] = [[-0.651, 0.551, 0.521], [-0.621, -0.782, 0.051], [0.435, -0.290, 0.852]];
/// Its torso is a superellipsoid, with one power round the waist and one from there to the ends.
const CENTER: Vector = Vector([-25.0, 28.0, -45.0]);
const RADII: Vector = Vector([145.0, 104.0, 245.0]);
const POWERS: [f64; 2] = [2.6, 8.0];
/// How far round that an electrode draws the surface with it, in radians.
const REACH: f64 = 0.7;
/// The most that it may draw the surface out or in, as a factor.
const FURTHEST: f64 = 1.8;
/// Seen from the heart, electrodes on a body lie within this many degrees of their places, on average.
const ASTRAY: f64 = 30.0;
const RINGS: usize = 64;

/// How that adult lies in space. It may be mirrored.
#[derive(Debug, Clone, Copy)]
pub struct Chest {
    heart: Vector,
    /// The rows of an orthogonal matrix.
    turn: [Vector; 3],
    scale: f64,
}

/// Why electrodes lie on no body.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Astray {
    /// Their mean angle from their places, in degrees.
    All(f64),
    /// One lies far from the skin.
    One {
        /// Its place among them.
        electrode: usize,
        /// How many times as far out it lies.
        factor: f64,
    },
}

/// The orthogonal matrix that is nearest, by Newton's iteration for the polar decomposition.
fn orthogonal(rows: [Vector; 3]) -> [Vector; 3] {
    (0..40).fold(rows, |rows @ [a, b, c], _| {
        let (cofactors, determinant) = ([b.cross(c), c.cross(a), a.cross(b)], a.dot(b.cross(c)));
        [0, 1, 2].map(|row| rows[row].toward(cofactors[row] * determinant.recip(), 0.5))
    })
}

/// One on the typical skin, for a step from the torso's centre in its radii.
fn size(step: Vector) -> f64 {
    let norm = |a: f64, b: f64, power: f64| {
        (a.abs().powf(power) + b.abs().powf(power)).powf(power.recip())
    };
    norm(norm(step[0], step[1], POWERS[0]), step[2], POWERS[1])
}

impl Chest {
    /// Round a heart of this `length`, with its long, septal and anterior `axes`.
    pub fn round(heart: Point, axes: [Point; 3], length: f64) -> Self {
        let row = |i: usize| Vector::from_fn(|j| (0..3).map(|k| axes[k][i] * AXES[k][j]).sum());
        Self { heart: Vector(heart), turn: [0, 1, 2].map(row), scale: length / LENGTH }
    }

    /// The one whose electrodes lie most like these, as seen from the centre of the `heart`.
    ///
    /// # Errors
    /// If they lie like no body's.
    pub fn under(electrodes: &Electrodes, heart: Point) -> Result<Self, Astray> {
        let steps = electrodes.map(|point| Vector(point) - Vector(heart));
        let pairs = || steps.into_iter().zip(PLACES.map(Vector));
        let row = |i: usize| {
            pairs().fold(Vector::default(), |sum, (step, place)| {
                sum + place * (step[i] / (step.length() * place.length()))
            })
        };
        let scale = pairs().map(|(step, place)| (step.length() / place.length()).ln() / 9.0);
        let (turn, scale) = (orthogonal([0, 1, 2].map(row)), scale.sum::<f64>().exp());
        let chest = Self { heart: Vector(heart), turn, scale };
        let angle = |(step, place): (Vector, Vector)| {
            let turned = chest.turned(place);
            step.cross(turned).length().atan2(step.dot(turned)).to_degrees() / 9.0
        };
        // Electrodes in one plane give no turn, and so no angle.
        let mean = pairs().map(angle).sum::<f64>().min(90.0);
        if mean <= ASTRAY { Ok(chest) } else { Err(Astray::All(mean)) }
    }

    fn turned(&self, direction: Vector) -> Vector {
        Vector(self.turn.map(|row| row.dot(direction)))
    }

    fn placed(&self, point: Vector) -> Point {
        (self.heart + self.turned(point) * self.scale).0
    }

    /// Its own electrodes.
    pub fn electrodes(&self) -> Electrodes {
        PLACES.map(|place| self.placed(Vector(place)))
    }

    /// The long, septal and anterior axes that its heart would have.
    pub(crate) fn axes(&self) -> [Vector; 3] {
        AXES.map(|axis| self.turned(Vector(axis)))
    }

    /// Its torso, with the skin drawn smoothly out or in so that it passes through `electrodes`.
    ///
    /// # Errors
    /// If one lies far from the typical skin.
    pub fn torso(&self, electrodes: &Electrodes) -> Result<Shape, Astray> {
        let steps = electrodes.map(|point| {
            let step = (Vector(point) - self.heart) * self.scale.recip();
            (Vector::from_fn(|j| (0..3).map(|i| self.turn[i][j] * step[i]).sum()) - CENTER)
                .over(RADII)
        });
        let rises = steps.map(|step| size(step).ln());
        let furthest = (0..9).max_by(|&a, &b| rises[a].abs().total_cmp(&rises[b].abs()));
        if let Some(electrode) = furthest.filter(|&index| rises[index].abs() > FURTHEST.ln()) {
            return Err(Astray::One { electrode, factor: rises[electrode].exp() });
        }
        let directions = steps.map(|step| step.unit().unwrap_or_default());
        // This kernel does not overshoot between electrodes that are close together, as a Gaussian does.
        let pulls = |from: Vector| directions.map(|to| (-(to - from).length() / REACH).exp());
        let mut rows = directions.map(|direction| pulls(direction).to_vec()).to_vec();
        (0..9).for_each(|index| rows[index][index] += 1e-6);
        let weights = solve_definite(rows, rises.to_vec()).ok_or(Astray::All(90.0))?;
        let corner = |ring: usize, meridian: usize| {
            let (across, up) = (PI * ring as f64 / RINGS as f64).sin_cos();
            let (sin, cos) = (TAU * (meridian % (2 * RINGS)) as f64 / (2 * RINGS) as f64).sin_cos();
            let across = if ring == RINGS { 0.0 } else { across };
            let direction = Vector([across * cos, across * sin, up]);
            let rise: f64 = pulls(direction).iter().zip(&weights).map(|(a, b)| a * b).sum();
            self.placed(CENTER + direction.times(RADII) * (rise.exp() / size(direction)))
        };
        let mut triangles = Vec::new();
        for (ring, meridian) in (0..2 * RINGS * RINGS).map(|at| (at % RINGS, at / RINGS)) {
            let [a, b, c, d] =
                [[0, 0], [1, 0], [1, 1], [0, 1]].map(|[i, j]| corner(ring + i, meridian + j));
            triangles.extend((ring + 1 < RINGS).then_some([a, b, c]));
            triangles.extend((ring > 0).then_some([a, c, d]));
        }
        Mesh::new(&triangles).map(Shape::mesh).map_err(|_| Astray::All(90.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torso_passes_through_its_electrodes_in_any_pose() {
        for sign in [1.0, -1.0] {
            let axes =
                [[0.36, -0.48, 0.8], [0.8, 0.6, 0.0], [-0.48 * sign, 0.64 * sign, 0.6 * sign]];
            let heart = [10.0, -300.0, 45.0];
            let mut electrodes = Chest::round(heart, axes, 100.0).electrodes();
            let shifts = electrodes.as_flattened_mut().iter_mut().zip(0..);
            shifts.for_each(|(x, index)| *x += 30.0 * (crate::uniform(1, [index]) - 0.5));
            let chest = Chest::under(&electrodes, heart).unwrap();
            assert!(
                chest.axes().iter().zip(axes).all(|(found, axis)| found.dot(Vector(axis)) > 0.97)
            );
            let torso = chest.torso(&electrodes).unwrap();
            for point in electrodes.map(Vector) {
                let out = (point - Vector(chest.placed(CENTER))).unit().unwrap() * 2.0;
                assert!(torso.contains((point - out).0) && !torso.contains((point + out).0));
            }
        }
    }

    #[test]
    fn an_electrode_on_an_ankle_is_on_no_torso() {
        let mut electrodes = PLACES;
        electrodes[2][2] = -1200.0;
        let torso = Chest::under(&electrodes, [0.0; 3]).unwrap().torso(&electrodes);
        assert!(matches!(torso, Err(Astray::One { electrode: 2, .. })));
        electrodes.reverse();
        assert!(Chest::under(&electrodes, [0.0; 3]).is_err());
    }
}
