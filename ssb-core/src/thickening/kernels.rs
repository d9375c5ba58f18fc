//! The passes over tiles. A tile is *hot* near an upstroke or a stimulus, and otherwise *cold*.

use std::sync::Mutex;

use fearless_simd::Simd;

use super::sensor::{Reading, Sensor};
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
    pub stars: Vec<u32>,
    /// The same two for each of those.
    star_factors: Vec<[T; 2]>,
    /// A bound on the eigenvalues of their operator.
    pub stiffness: f64,
    /// The largest F − 1 so far.
    pub excess: f64,
}

impl<T: Real> Hot<T> {
    pub fn new(slab: &Slab<T>) -> Mutex<Self> {
        let (tiles, factors) =
            (Vec::with_capacity(slab.tiles.len()), vec![T::ZERO; 2 * slab.weights.len()]);
        let (stars, star_factors) =
            (Vec::with_capacity(slab.stars.len()), vec![[T::ZERO; 2]; slab.stars.len()]);
        Mutex::new(Self { tiles, factors, stars, star_factors, stiffness: 0.0, excess: 0.0 })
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
        hot.stars.clear();
        for (index, star) in slab.stars.iter().enumerate() {
            if star.highest::<D>(self.activity, T::ONE) > T::ZERO {
                hot.stars.push(index as u32);
                star.add_share::<D>(slab.sums(heat), T::ONE);
            } else {
                star.add_diffusion::<D>(slab.sums(cold), self.tiles.values, T::ONE);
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
            let [factor, correction] = factors_of(simd, &reading);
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
        self.run_stars::<S, D>(simd, slab, hot, [fluxes, excess, steepness, curvature]);
    }
}

/// The factor on D, and the share of the correction.
#[inline(always)]
fn factors_of<T: Real, S: Simd>(simd: S, reading: &Reading<T, S>) -> [Vector<T, S>; 2] {
    let all = Vector::<T, S>::all;
    let growth = (reading.stretch - all(simd, T::ONE)) * all(simd, T::of(CORRECTION * OBLIQUE));
    [(reading.excess + all(simd, T::ONE)) * reading.gain, all(simd, T::of(CORRECTION)) + growth]
}

impl<T: Real> Thicken<'_, T> {
    #[inline(always)]
    fn run_stars<S: Simd, const D: usize>(
        &self,
        simd: S,
        slab: &Slab<T>,
        hot: &mut Hot<T>,
        [fluxes, excess, steepness, curvature]: [&mut [T]; 4],
    ) {
        let batches = hot.stars.chunks(width::<T>()).zip(hot.star_factors.chunks_mut(width::<T>()));
        for (batch, factors) in batches {
            let stars = || batch.iter().map(|&star| &slab.stars[star as usize]);
            let reading =
                self.sensor.read_stars::<S, D>(simd, stars(), self.tiles.values, self.slopes);
            let ([factor, correction], [x, y, z]) = (factors_of(simd, &reading), reading.normal);
            let mut found = [[T::ZERO; 16]; 7];
            for (vector, lanes) in [factor, correction, reading.excess, reading.steepness, x, y, z]
                .into_iter()
                .zip(&mut found)
            {
                vector.store(lanes);
            }
            for (lane, star) in stars().enumerate() {
                let [factor, correction, own, steep, x, y, z] =
                    found.each_ref().map(|lanes| lanes[lane]);
                factors[lane] = [factor, correction];
                star.add_diffusion::<D>(slab.sums(fluxes), self.tiles.values, factor);
                star.add_spread::<D>(slab.sums(curvature), [x, y, z]);
                star.add_share::<D>(slab.sums(excess), own);
                star.add_share::<D>(slab.sums(steepness), own * steep);
                let stiffness =
                    factor * star.stiffness[0] * (T::ONE + correction * star.stiffness[1]);
                (hot.stiffness, hot.excess) =
                    (hot.stiffness.max(stiffness.widen()), hot.excess.max(own.widen()));
            }
        }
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
        for (&star, &[factor, _]) in hot.stars.iter().zip(&hot.star_factors) {
            slab.stars[star as usize].add_diffusion::<D>(slab.sums(fluxes), self.0.values, factor);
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
        for (&star, &[_, correction]) in hot.stars.iter().zip(&hot.star_factors) {
            let star = &slab.stars[star as usize];
            star.add_dispersion::<D>(slab.sums(sums), self.tiles.values, self.per_mass, correction);
        }
    }
}
