//! The passes over tiles. A tile is *hot* near an upstroke or a stimulus, and otherwise *cold*.

use std::sync::Mutex;

use fearless_simd::Simd;

use super::sensor::Sensor;
use crate::Real;
use crate::compute::sealed::Segment;
use crate::compute::segment::width;
use crate::compute::threads::lock;
use crate::diffusion::schemes::compact::mesh::Slab;
use crate::diffusion::schemes::compact::stencil::{Stencil, Vector};
use crate::diffusion::schemes::compact::sweep::SlabKernel;

/// Twice what makes the operator fourth order. It suits fronts that are a cell or two wide.
const CORRECTION: f64 = 1.0 / 6.0;
/// The correction follows this share of the growth of the error, oblique to the grid.
const OBLIQUE: f64 = 0.8;

/// The hot tiles of one slab.
pub(super) struct Hot<T> {
    pub tiles: Vec<u32>,
    /// Two vectors for each of them: the factor on D, and the share of the correction.
    factors: Vec<T>,
    /// A bound on the eigenvalues of their operator.
    pub stiffness: f64,
    /// The largest F − 1 so far.
    pub excess: f64,
}

impl<T: Real> Hot<T> {
    pub fn new(slab: &Slab<T>) -> Mutex<Self> {
        let (tiles, factors) =
            (Vec::with_capacity(slab.tiles.len()), vec![T::ZERO; 2 * slab.weights.len()]);
        Mutex::new(Self { tiles, factors, stiffness: 0.0, excess: 0.0 })
    }
}

/// What each pass reads.
pub(super) struct Tiles<'a, T> {
    pub hot: &'a [Mutex<Hot<T>>],
    pub is_uniform: bool,
    pub values: &'a [T],
}

/// Finds the hot tiles, which touch a cell whose `activity` is above zero. It sums the fluxes of the cold
/// ones, and marks the cells of the hot ones.
pub(super) struct Sort<'a, T> {
    pub tiles: Tiles<'a, T>,
    pub activity: &'a [T],
}

impl<T: Real> SlabKernel<T, 2> for Sort<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const D: usize>(&self, simd: S, slab: &Slab<T>, [cold, heat]: [&mut [T]; 2]) {
        let hot = &mut *lock(&self.tiles.hot[slab.number]);
        hot.tiles.clear();
        hot.stiffness = 0.0;
        for tile in 0..slab.tiles.len() {
            let stencil = Stencil::<T, S, D>::new(simd, slab, tile, self.tiles.is_uniform);
            if stencil.highest(self.activity, stencil.weight).largest() > T::ZERO {
                hot.tiles.push(tile as u32);
                stencil.add_share(heat, stencil.all(1.0));
            } else {
                stencil.add_diffusion(cold, self.tiles.values, stencil.all(1.0));
            }
        }
    }
}

/// Finds the factors of the hot tiles. It sums their fluxes, F − 1, that times the steepness, and the
/// curvature.
pub(super) struct Thicken<'a, T> {
    pub tiles: Tiles<'a, T>,
    pub sensor: &'a Sensor<T>,
    pub slopes: &'a [T],
}

impl<T: Real> SlabKernel<T, 4> for Thicken<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const D: usize>(&self, simd: S, slab: &Slab<T>, sums: [&mut [T]; 4]) {
        let ([fluxes, excess, steepness, curvature], hot) =
            (sums, &mut *lock(&self.tiles.hot[slab.number]));
        let zero = Vector::<T, S>::all(simd, T::ZERO);
        let (mut stiffest, mut largest) = (zero, zero);
        for (&tile, factors) in hot.tiles.iter().zip(hot.factors.chunks_exact_mut(2 * width::<T>()))
        {
            let stencil = Stencil::<T, S, D>::new(simd, slab, tile as usize, self.tiles.is_uniform);
            let slopes = stencil.slopes(&stencil.read(self.tiles.values));
            let (central, edge) = (stencil.central_flux(&slopes.gradient), stencil.on_edges());
            let reading = self.sensor.read(&stencil, &slopes.gradient, &central, self.slopes);
            let factor = (reading.excess + stencil.all(1.0)) * reading.gain;
            let correction = stencil.all(CORRECTION)
                + (reading.stretch - stencil.all(1.0)) * stencil.all(CORRECTION * OBLIQUE);
            factor.store(factors);
            correction.store(&mut factors[width::<T>()..]);
            stencil.add_divergence(
                fluxes,
                stencil.weight * factor,
                Some(&central),
                Some((edge, &slopes)),
            );
            stencil.add_divergence(curvature, stencil.weight, Some(&reading.normal), None);
            stencil.add_share(excess, reading.excess);
            stencil.add_share(steepness, reading.excess * reading.steepness);

            // The centre's stiffest mode runs along one axis, and that of the edges along all.
            let [along_one, along_all] = [1.0, D as f64];
            let stiffness = (stencil.all(4.0) + stencil.all(16.0 * along_one) * correction)
                * stencil.central_trace()
                + (stencil.all(4.0 * along_all)
                    + stencil.all(16.0 * along_all * along_all) * correction)
                    * edge;
            (stiffest, largest) =
                (stiffest.larger(factor * stiffness), largest.larger(reading.excess));
        }
        (hot.stiffness, hot.excess) =
            (stiffest.largest().widen(), hot.excess.max(largest.largest().widen()));
    }
}

/// Sums the fluxes of the hot tiles again, with the same factors.
pub(super) struct Diffuse<'a, T>(pub Tiles<'a, T>);

impl<T: Real> SlabKernel<T, 1> for Diffuse<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const D: usize>(&self, simd: S, slab: &Slab<T>, [fluxes]: [&mut [T]; 1]) {
        let hot = &*lock(&self.0.hot[slab.number]);
        for (&tile, factors) in hot.tiles.iter().zip(hot.factors.chunks_exact(2 * width::<T>())) {
            let stencil = Stencil::<T, S, D>::new(simd, slab, tile as usize, self.0.is_uniform);
            stencil.add_diffusion(fluxes, self.0.values, Segment::load(simd, factors));
        }
    }
}

/// Sums the correction of dispersion in the hot tiles. Their `values` are the summed fluxes.
pub(super) struct Correct<'a, T> {
    pub tiles: Tiles<'a, T>,
    pub per_mass: &'a [T],
}

impl<T: Real> SlabKernel<T, 1> for Correct<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const D: usize>(&self, simd: S, slab: &Slab<T>, [sums]: [&mut [T]; 1]) {
        let hot = &*lock(&self.tiles.hot[slab.number]);
        for (&tile, factors) in hot.tiles.iter().zip(hot.factors.chunks_exact(2 * width::<T>())) {
            let stencil = Stencil::<T, S, D>::new(simd, slab, tile as usize, true);
            let correction = Segment::load(simd, &factors[width::<T>()..]);
            stencil.add_dispersion(sums, self.tiles.values, self.per_mass, correction);
        }
    }
}
