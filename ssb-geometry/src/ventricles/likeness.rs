//! Whether a cavity has the shape of a left ventricle's.

use std::f64::consts::TAU;

use super::sketch::Sketch;
use crate::error::{Error, require};
use crate::euclid::vector::Vector;

/// At least this share of it is in sight of its long axis. Chambers that a hole joins hide more.
const IN_SIGHT: f64 = 0.8;
/// That is judged by about this many cells.
const SAMPLE: usize = 2000;
/// Its lowest tenth holds under this share of it. A flat floor holds a tenth.
const FLOOR: f64 = 0.06;
const RAYS: usize = 24;

pub(super) struct Hollow<'a> {
    pub sketch: &'a Sketch,
    pub cells: &'a [usize],
    pub tip: Vector,
    pub base: Vector,
}

impl Hollow<'_> {
    /// The marks on the way from one point to another, as far as the sketch reaches.
    fn marks(&self, from: Vector, to: Vector) -> impl Iterator<Item = u32> {
        let finest = self.sketch.grid.spacing().iter().copied().fold(f64::MAX, f64::min);
        let steps = (2.0 * (to - from).length() / finest).ceil().max(1.0);
        let point = move |step: usize| from + (to - from) * (step as f64 / steps);
        (0..=steps as usize).map_while(move |step| self.sketch.mark_at(point(step)))
    }

    fn meets_wall(&self, from: Vector, to: Vector) -> bool {
        self.marks(from, to).any(|mark| mark == 0)
    }

    /// Whether it is one chamber, and not several that are joined.
    pub fn is_single(&self) -> bool {
        let sample = self.cells.iter().step_by(self.cells.len().div_ceil(SAMPLE));
        let is_seen = |cell: &&usize| {
            let mut places =
                [0.3, 0.5, 0.7].into_iter().map(|share| self.tip.toward(self.base, share));
            places.any(|on_axis| !self.meets_wall(on_axis, self.sketch.center(**cell)))
        };
        sample.clone().filter(is_seen).count() as f64 >= IN_SIGHT * sample.count() as f64
    }

    pub fn require_ventricle(&self) -> Result<(), Error> {
        let (axis, count) = (self.base - self.tip, self.cells.len() as f64);
        let (up, on_axis) = (axis.unit().unwrap_or_default(), |share| self.tip + axis * share);
        let points = self.cells.iter().map(|&cell| self.sketch.center(cell));
        require(self.is_single(), "its cavity is several chambers that are joined, as by atria")?;

        let first = up.cross(Vector::along(usize::from(up[0].abs() > 0.9))).unit();
        let (first, reach) = (first.unwrap_or_default(), 3.0 * axis.length());
        let is_walled = |ray: usize| {
            let (sin, cos) = (TAU * ray as f64 / RAYS as f64).sin_cos();
            let step = (first * cos + up.cross(first) * sin) * reach;
            [0.3, 0.5].into_iter().any(|own| self.meets_wall(on_axis(own), on_axis(own) + step))
        };
        require((0..RAYS).all(is_walled), "its cavity is open at the side")?;

        let heights = points.map(|point| (point - self.tip).dot(up) / axis.length());
        let lowest = heights.clone().fold(f64::MAX, f64::min);
        let floor = heights.filter(|&own| own < lowest + 0.1 * (1.0 - lowest)).count() as f64;
        require(floor < FLOOR * count, "its cavity does not narrow to an apex")?;

        let mut beyond = self.marks(self.tip, on_axis(-1.0)).skip_while(|&mark| mark != 0);
        require(beyond.any(|mark| mark != 0), "its cavity is only a pit")
    }
}
