//! The energy of a wall that a phase boundary meets at a given angle, after Cahn (1977).
//!
//! With ΔF the free energy above the common tangent of its two wells, κ ∂c/∂n = cos θ √(2κ ΔF(c)). The wall's energy
//! then differs between the phases by cos θ times their tension, which is Young's law for any potential.

use super::law::{Block, Law};
use crate::LANES;

const SAMPLES: usize = 16 * LANES;
/// The search for the wells doubles its reach so often.
const DOUBLINGS: usize = 60;

/// √(2 ΔF) from one well to the other.
#[derive(Clone)]
pub struct Wells {
    low: f64,
    step: f64,
    roots: Vec<f64>,
}

/// A free energy at even steps, as far as it is defined.
struct Curve {
    first: f64,
    step: f64,
    energies: Vec<f64>,
    /// Whether it is defined beyond each end.
    goes_on: [bool; 2],
}

impl Curve {
    fn new(block: &mut Block, [from, to]: [f64; 2]) -> Self {
        let step = (to - from) / SAMPLES as f64;
        let mut slopes: Vec<f64> = Vec::with_capacity(SAMPLES);
        for first in (0..SAMPLES).step_by(LANES) {
            let values = std::array::from_fn(|lane| from + step * ((first + lane) as f64 + 0.5));
            block.states().iter_mut().for_each(|lanes| lanes.0 = values);
            slopes.extend(block.evaluate(0.0)[0][0].iter());
        }
        let skipped = slopes.iter().take_while(|slope| !slope.is_finite()).count();
        let mut energies = vec![0.0];
        for slope in slopes[skipped..].iter().take_while(|slope| slope.is_finite()) {
            energies.push(energies[energies.len() - 1] + step * slope);
        }
        let goes_on = [skipped == 0, skipped + energies.len() > SAMPLES];
        Self { first: from + step * skipped as f64, step, energies, goes_on }
    }

    /// The height of a sample over the chord between two others.
    fn excess(&self, [from, to]: [usize; 2], sample: usize) -> f64 {
        let share = (sample - from) as f64 / (to - from) as f64;
        self.energies[sample]
            - self.energies[from]
            - share * (self.energies[to] - self.energies[from])
    }

    /// The ends of the chord of its convex hull that it rises highest over.
    fn gap(&self) -> Option<[usize; 2]> {
        let mut hull: Vec<usize> = Vec::new();
        for sample in 0..self.energies.len() {
            while matches!(hull[..], [.., before, last] if self.excess([before, sample], last) >= 0.0)
            {
                hull.pop();
            }
            hull.push(sample);
        }
        let height = |ends: &[usize; 2]| self.excess(*ends, ends[0].midpoint(ends[1]));
        let rounding = 1e-10 * self.energies.iter().fold(0.0, |most, it| it.abs().max(most));
        let chords = hull.array_windows().copied().filter(|ends| height(ends) > rounding);
        chords.max_by(|a, b| height(a).total_cmp(&height(b)))
    }

    fn at(&self, sample: usize) -> f64 {
        self.first + self.step * sample as f64
    }
}

impl Wells {
    /// Those of the first formula, which is the potential of one state alone. They are looked for from `near` outward.
    pub fn find(law: &Law, near: f64) -> Option<Self> {
        let mut block = Block::new(law);
        let reaches =
            std::iter::successors(Some(1e-6 * near.abs().max(1e-3)), |reach| Some(2.0 * reach));
        let range = reaches.take(DOUBLINGS).find_map(|reach| {
            let curve = Curve::new(&mut block, [near - reach, near + reach]);
            let [from, to] = curve.gap()?;
            let are_cut = [from == 0, to + 1 == curve.energies.len()];
            let is_whole = (0..2).all(|end| !(are_cut[end] && curve.goes_on[end]));
            is_whole.then(|| [curve.at(from) - 2.0 * curve.step, curve.at(to) + 2.0 * curve.step])
        })?;
        let curve = Curve::new(&mut block, range);
        let ends @ [from, to] = curve.gap()?;
        let root = |sample: usize| (2.0 * curve.excess(ends, sample).max(0.0)).sqrt();
        Some(Self { low: curve.at(from), step: curve.step, roots: (from..=to).map(root).collect() })
    }

    /// The root and its slope at a value. Beyond the wells it goes on straight.
    pub(super) fn root(&self, value: f64) -> [f64; 2] {
        // The samples miss a well by up to half a step, which a longer chord does not feel.
        let (place, stride) = ((value - self.low) / self.step, self.roots.len().div_ceil(128));
        let first = (place as usize / stride * stride).min(self.roots.len() - 1 - stride);
        let rise = (self.roots[first + stride] - self.roots[first]) / stride as f64;
        [self.roots[first] + rise * (place - first as f64), rise / self.step]
    }
}
