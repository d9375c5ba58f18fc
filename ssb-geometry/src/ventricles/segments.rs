//! The 17 segments of the left ventricle, by Cerqueira and others 2002.

use ssb_core::Point;

use super::landmarks::Landmarks;
use crate::euclid::vector::Vector;

/// The wall may rise this share of the cavity's length above the middle of its opening.
const RIM: f64 = 0.15;

/// The cap lies beyond the end of the cavity's `lining`. Three rings of equal height lie between that and the base.
pub(super) fn numbering(
    landmarks: Landmarks,
    lining: impl Iterator<Item = Point>,
) -> impl Fn(Point) -> u8 {
    let height = move |point: Point| Vector(point).dot(Vector(landmarks.long_axis));
    let (tip, base) = (lining.map(height).fold(f64::MAX, f64::min), height(landmarks.base));
    move |point: Point| {
        // They count from the anterior wall towards the septum.
        let sector = |count: f64| {
            ((90.0 + 180.0 / count - landmarks.rotational(point)).rem_euclid(360.0) * count / 360.0)
                .min(count - 1.0) as u8
        };
        match 3.0 * (height(point) - tip) / (base - tip) {
            ..0.0 => 17,
            ..1.0 => 13 + sector(4.0),
            ..2.0 => 7 + sector(6.0),
            ring if ring < 3.0 * (1.0 + RIM) => 1 + sector(6.0),
            _ => 0,
        }
    }
}
