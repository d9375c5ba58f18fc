//! Fibers and sheets by rule. Each pair of spaces has a wall between them, with its own depth and helix.

use super::laplace::Site;
use crate::euclid::vector::Vector;
use crate::fibers::Scatter;

/// An angle in degrees, which is linear in the depth.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Angles {
    /// On the inner surface.
    pub endocardium: f64,
    /// On the outer one.
    pub epicardium: f64,
}

/// The angles of fibers and sheets in the walls of ventricles.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// The left ventricle's helix, from the circumference. A positive angle makes a right-handed one.
    pub left: Angles,
    /// The right ventricle's.
    pub right: Angles,
    /// The turn of a sheet about the fiber, from running straight through the wall. A positive angle has it
    /// rise towards the base on its way out.
    pub sheets: Angles,
}

impl Rule {
    /// With one `helix` for both ventricles, and sheets that run straight through the wall.
    pub fn new(helix: Angles) -> Self {
        Self { left: helix, right: helix, sheets: Angles::default() }
    }

    /// With each helix of the other hand.
    pub(super) fn mirrored(&self) -> Self {
        let [left, right] = [self.left, self.right].map(|Angles { endocardium, epicardium }| {
            Angles { endocardium: -endocardium, epicardium: -epicardium }
        });
        Self { left, right, ..*self }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Axis {
    Fiber,
    SheetNormal,
}

impl Angles {
    fn sin_cos(self, from: f64, to: f64) -> (f64, f64) {
        let [first, last] = [self.endocardium, self.epicardium].map(f64::to_radians);
        (first + (last - first) * to / (from + to)).sin_cos()
    }

    /// From this endocardium to the `other`, whose frame is mirrored as seen from here.
    fn across_to(self, other: Self) -> Self {
        Self { epicardium: -other.endocardium, ..self }
    }
}

/// The mean of a aᵀ over the walls that `site` is in. `left` is the space of the left cavity.
pub(super) fn mean(site: &Site, rule: &Rule, left: usize, axis: Axis) -> Option<[f32; 6]> {
    let widen = |vector: [f32; 3]| Vector(vector.map(f64::from));
    let [first, second] = if left == 1 { [rule.left, rule.right] } else { [rule.right, rule.left] };
    let walls = [
        (1, 0, first, rule.sheets),
        (2, 0, second, rule.sheets),
        (1, 2, first.across_to(second), rule.sheets.across_to(rule.sheets)),
    ];
    let mut scatter = Scatter::default();
    for (inner, outer, helix, sheets) in walls {
        let [from, to] = [inner, outer].map(|space: usize| f64::from(site.fields[space]));
        let outward = widen(site.gradients[outer]) * from - widen(site.gradients[inner]) * to;
        let Some(around) = widen(site.long_axis).cross(outward).unit() else { continue };
        let up = outward.cross(around).unit().unwrap_or_default();
        let (sin, cos) = helix.sin_cos(from, to);
        let direction = match axis {
            Axis::Fiber => around * cos + up * sin,
            Axis::SheetNormal => {
                let (rise, run) = sheets.sin_cos(from, to);
                (up * cos - around * sin) * run - around.cross(up) * rise
            }
        };
        scatter.add(direction, outward.length());
    }
    scatter.mean()
}
