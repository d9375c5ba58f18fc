//! Random patches, such as fibrosis.
//!
//! Each point of a lattice has a normal deviate. Their mean under a kernel, scaled by the kernel's norm,
//! is again standard normal wherever it is taken, and however the kernel is turned. So a threshold on it
//! gives the density exactly.

use ssb_core::Point;

use crate::error::{Error, require};
use crate::euclid::vector::Vector;

/// The kernel's radius across the patches, in steps of the lattice, and in units of their size.
const RADIUS: f64 = 1.5;
const RADIUS_PER_SIZE: f64 = 0.58;

/// A seeded pattern of patches. It does not depend on any grid.
#[derive(Debug, Clone, Copy)]
#[doc(alias = "fibrosis", alias = "Gaussian random field")]
pub struct Patchy {
    seed: u64,
    dimensions: usize,
    /// Of the lattice.
    step: f64,
    /// The length of a patch over its width.
    stretch: f64,
}

impl Patchy {
    /// The most that a patch's length may be of its width.
    pub const LONGEST: f64 = 50.0;

    /// At a density of a half, a line across the patches stays in one for about `width`, and one along them
    /// for about `length`.
    ///
    /// # Errors
    /// Unless there are one to three dimensions, `width` is positive, and `length` is from that to
    /// [`LONGEST`](Self::LONGEST) times as much.
    pub fn new(seed: u64, dimensions: usize, width: f64, length: f64) -> Result<Self, Error> {
        require((1..=3).contains(&dimensions), "there must be one to three dimensions")?;
        require(width.is_normal() && width > 0.0, "a patch's width must be positive")?;
        require(
            (1.0..=Self::LONGEST).contains(&(length / width)),
            "a patch's length must be from 1 to 50 times its width",
        )?;
        Ok(Self {
            seed,
            dimensions,
            step: width * RADIUS_PER_SIZE / RADIUS,
            stretch: length / width,
        })
    }

    /// Uniform from 0 to 1. The patches of a density are where it is below that. They are long in `direction`.
    pub fn level(&self, point: Point, direction: Point) -> f64 {
        let flat = |own: Point| {
            Vector::from_fn(|axis| if axis < self.dimensions { own[axis] } else { 0.0 })
        };
        let (place, fiber) = (flat(point) * self.step.recip(), flat(direction).unit());
        let (fiber, length) =
            fiber.map_or((Vector::along(0), RADIUS), |own| (own, RADIUS * self.stretch));
        // The lattice is gone through in slices across the axis that is nearest to the fiber.
        let main = (0..3).max_by(|&a, &b| fiber[a].abs().total_cmp(&fiber[b].abs())).unwrap_or(0);
        let [second, third] = [1, 2].map(|turn| (main + turn) % 3);
        let span = |axis: usize, middle: f64, reach: f64| match axis < self.dimensions {
            true => (middle - reach).ceil() as i64..=(middle + reach).floor() as i64,
            false => 0..=0,
        };
        let (mut sum, mut norm) = (0.0, 0.0);
        for slice in span(main, place[main], (length * fiber[main]).hypot(RADIUS)) {
            let middle = place + fiber * ((slice as f64 - place[main]) / fiber[main]);
            let reach = |axis: usize| RADIUS * 1f64.hypot(fiber[axis] / fiber[main]);
            for row in span(second, middle[second], reach(second)) {
                for column in span(third, middle[third], reach(third)) {
                    let mut node = [0; 3];
                    (node[main], node[second], node[third]) = (slice, row, column);
                    let way = Vector(node.map(|index| index as f64)) - place;
                    let along = way.dot(fiber).powi(2);
                    let inside = 1.0
                        - along / (length * length)
                        - (way.dot(way) - along) / (RADIUS * RADIUS);
                    if inside > 0.0 {
                        (sum, norm) =
                            (sum + inside * inside * self.deviate(node), norm + inside.powi(4));
                    }
                }
            }
        }
        libm::erfc(-sum / (2.0 * norm).sqrt()) / 2.0
    }

    /// The sum of eight uniform bytes, which is close enough to normal.
    fn deviate(&self, node: [i64; 3]) -> f64 {
        let bytes = crate::random::bits(self.seed, node).to_le_bytes();
        (bytes.into_iter().map(f64::from).sum::<f64>() - 8.0 * 127.5)
            / (8.0 * 65535.0 / 12.0f64).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of a line that is in patches, and the mean length of its stretches in them.
    fn chords(patchy: Patchy, density: f64, fiber: Point, way: Point) -> [f64; 2] {
        let point = |step: i32| {
            Vector(way).unit().unwrap() * (0.1 * f64::from(step)) + Vector([0.3, 0.1, 0.2])
        };
        let inside: Vec<bool> =
            (0..60_000).map(|step| patchy.level(point(step).0, fiber) < density).collect();
        let count = inside.iter().filter(|&&is| is).count() as f64;
        [
            count / 60_000.0,
            0.1 * count / inside.windows(2).filter(|pair| pair == &[false, true]).count() as f64,
        ]
    }

    #[test]
    fn patches_have_their_density_their_width_and_their_length() {
        for (dimensions, fiber, across) in
            [(2, [2.0, 1.0, 0.0], [-1.0, 2.0, 0.0]), (3, [1.0, 2.0, 2.0], [2.0, 1.0, -2.0])]
        {
            let patchy = Patchy::new(7, dimensions, 1.0, 4.0).unwrap();
            assert!((chords(patchy, 0.2, fiber, across)[0] - 0.2).abs() < 0.015);
            let [[_, width], [_, length]] =
                [across, fiber].map(|way| chords(patchy, 0.5, fiber, way));
            assert!(
                (width - 1.0).abs() < 0.1 && (length / 4.0 - 1.0).abs() < 0.1,
                "{width} by {length}"
            );
        }
    }
}
