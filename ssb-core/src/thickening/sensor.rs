//! The factor F in each element of a tile. Lengths are in cells.

use fearless_simd::Simd;

use super::front::{Front, Thickening};
use crate::Real;
use crate::compute::sealed::Segment;
use crate::diffusion::schemes::compact::stencil::{Stencil, Vector};

/// F is full where the model's own rate has this share of the steepest, and the state rises by this share
/// of its amplitude from cell to cell. A wider band would thicken more than the upstroke.
const RISING: f64 = 0.3;
const STEEP: f64 = 0.06;
/// A rise by less than this share of the amplitude has no direction.
const FLAT: f64 = 1e-5;
/// Oblique to the grid, the operator's error is up to this many times that along an axis.
const LARGEST_STRETCH: f64 = 3.0;
/// That of a ratio of about 20 in D. The fit does not hold past it.
const LARGEST_SKEW: f64 = 0.5;

/// One kind of cell, as the kernel reads it.
struct Kind<T> {
    per_width: T,
    per_rising: T,
    per_steep: T,
    first_gain: T,
    gain_slopes: [T; Thickening::GAINS - 1],
}

pub(super) struct Sensor<T> {
    kinds: Vec<Kind<T>>,
    /// The kind of each cell of the window, if there are several.
    kind_of_cell: Vec<T>,
    coarseness: [T; Thickening::GAINS],
    sign: T,
    flat: f64,
}

/// What the sensor finds in each element.
pub(super) struct Reading<T: Real, S: Simd> {
    /// F − 1.
    pub excess: Vector<T, S>,
    pub gain: Vector<T, S>,
    /// The square of the spacing that the operator has along the gradient: from 1 along an axis, to 3.
    pub stretch: Vector<T, S>,
    /// √(∇V·D∇V), and D∇V over that.
    pub steepness: Vector<T, S>,
    pub normal: [Vector<T, S>; 3],
}

impl<T: Real> Sensor<T> {
    pub fn new(thickening: &Thickening, kind_of_cell: Vec<T>) -> Self {
        let nodes = thickening.coarseness;
        let kind = |front: &Front| Kind {
            per_width: T::of(front.cells / front.width()),
            per_rising: T::of(front.upstroke / (RISING * front.amplitude.abs())),
            per_steep: T::of((STEEP * front.amplitude.abs()).recip()),
            first_gain: T::of(front.gains[0]),
            gain_slopes: std::array::from_fn(|node| {
                T::of((front.gains[node + 1] - front.gains[node]) / (nodes[node + 1] - nodes[node]))
            }),
        };
        let amplitude = thickening.fronts[0].amplitude;
        Self {
            kinds: thickening.fronts.iter().map(kind).collect(),
            kind_of_cell,
            coarseness: nodes.map(T::of),
            sign: T::of(amplitude.signum()),
            flat: FLAT * amplitude.abs(),
        }
    }

    /// `central` is the central flux of `gradient`, and `slopes` are the model's own rates in the cells.
    #[inline(always)]
    pub fn read<S: Simd, const D: usize>(
        &self,
        stencil: &Stencil<T, S, D>,
        gradient: &[Vector<T, S>; 3],
        central: &[Vector<T, S>; 3],
        slopes: &[T],
    ) -> Reading<T, S> {
        let (simd, zero, one) = (stencil.simd, stencil.all(0.0), stencil.all(1.0));
        let mut square = stencil.all(self.flat * self.flat);
        for &slope in &gradient[..D] {
            square = square + slope * slope;
        }
        let (rise, edge) = (square.root(), stencil.on_edges());
        let per_rise = one / rise;

        // With n along the gradient: n·n, n·Dn, Σn⁴ and Σn³(Dn).
        let (mut plain, mut metric, mut fourth, mut cubic) = (zero, stencil.all(1e-30), zero, zero);
        let mut normal = [zero; 3];
        for axis in 0..D {
            let n = gradient[axis] * per_rise;
            normal[axis] = central[axis] * per_rise + edge * n;
            (plain, metric) = (plain + n * n, metric + n * normal[axis]);
            (fourth, cubic) = (fourth + n * n * n * n, cubic + n * n * n * normal[axis]);
        }
        // Twelve times the operator's leading error along n.
        let error =
            stencil.all(3.0) * (plain * metric - edge * (plain * plain - fourth)) - cubic - cubic;
        let root = metric.larger(stencil.all(1e-6) * stencil.central_trace()).root();
        let per_root = one / root;
        let stretch =
            (error * per_root * per_root).larger(one).smaller(stencil.all(LARGEST_STRETCH));
        let coarseness = (stretch * plain).root() * per_root;
        let staircase = staircase_gain(
            stencil,
            plain * plain - fourth,
            plain * cubic * per_root * per_root - fourth,
        );
        for component in &mut normal[..D] {
            *component = *component * per_root * plain;
        }

        let rate = stencil.highest(slopes, Segment::all(simd, self.sign)).larger(zero);
        let mut reading =
            Reading { excess: zero, gain: one, stretch, steepness: rise * root, normal };
        let (mut kinds, mut own) = (0..1, zero);
        if !self.kind_of_cell.is_empty() {
            own = stencil.at_corner(&self.kind_of_cell, 0);
            kinds = -(zero - own).largest().widen() as usize..own.largest().widen() as usize + 1;
        }
        for index in kinds {
            let kind = &self.kinds[index];
            let needed = (coarseness * Segment::all(simd, kind.per_width))
                .larger(one)
                .smaller(stencil.all(Thickening::LARGEST_FACTOR));
            let rising = (rate * Segment::all(simd, kind.per_rising)).smaller(one);
            let steep = (rise * Segment::all(simd, kind.per_steep)).smaller(one);
            let mut gain = Vector::<T, S>::all(simd, kind.first_gain);
            for (node, &slope) in kind.gain_slopes.iter().enumerate() {
                let low = Vector::<T, S>::all(simd, self.coarseness[node]);
                let within =
                    coarseness.larger(low).smaller(Segment::all(simd, self.coarseness[node + 1]));
                gain = gain + (within - low) * Segment::all(simd, slope);
            }
            let apart = own - stencil.all(index as f64);
            let is_own = (stencil.all(0.5) - apart * apart) * stencil.weight;
            reading.excess =
                reading.excess + ((needed - one) * rising * steep).where_positive(simd, is_own);
            gain = gain * (one + (one - one / needed) * staircase);
            reading.gain = reading.gain + (gain - one).where_positive(simd, is_own);
        }
        reading
    }
}

/// A front that lies oblique to the grid runs as a staircase, at a speed that no cable shows. This is the
/// relative change in D that makes up for it, fitted to plane waves.
///
/// `slant` is 0 along an axis and ½ on a face's diagonal. `skew` has the side to which the fibers lean.
#[inline(always)]
fn staircase_gain<T: Real, S: Simd, const D: usize>(
    stencil: &Stencil<T, S, D>,
    slant: Vector<T, S>,
    skew: Vector<T, S>,
) -> Vector<T, S> {
    let slant = slant.larger(stencil.all(0.0));
    let skew = skew.larger(stencil.all(-LARGEST_SKEW)).smaller(stencil.all(LARGEST_SKEW));
    let bend = stencil.all(0.61) * slant.smaller(stencil.all(0.57));
    stencil.all(0.5) * slant.root() + (skew + bend - stencil.all(0.99)) * slant
}
