//! The arithmetic of one tile in `D` dimensions, with a lane to each element.
//!
//! Every loop here has a constant length and is unrolled. A closure might not be inlined, and would then
//! lose the instruction set.

use fearless_simd::Simd;

use super::element::{coefficients, entry};
use super::mesh::{Slab, Tile};
use crate::Real;
use crate::compute::sealed::Segment;
use crate::compute::segment::width;

pub(crate) type Vector<T, S> = <T as crate::compute::sealed::Sealed>::Segment<S>;

/// A vector for each corner. Only the first 2^D count.
pub(crate) type Corners<T, S> = [Vector<T, S>; 8];

/// The lower corner of one of the edges along `axis`.
#[inline(always)]
const fn lower_end(axis: usize, edge: usize) -> usize {
    (edge >> axis << (axis + 1)) | (edge & ((1 << axis) - 1))
}

/// The lanes that would lie past the end of `values` are zero.
#[inline(always)]
fn load<T: Real, S: Simd>(simd: S, values: &[T], start: usize) -> Vector<T, S> {
    match values.get(start..start + width::<T>()) {
        Some(values) => Segment::load(simd, values),
        None => Segment::load(simd, &padded(&values[start..])),
    }
}

#[cold]
fn padded<T: Real>(values: &[T]) -> [T; 16] {
    std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(T::ZERO))
}

#[inline(always)]
fn add<T: Real, S: Simd>(simd: S, sums: &mut [T], start: usize, terms: Vector<T, S>) {
    if let Some(sums) = sums.get_mut(start..start + width::<T>()) {
        return (Vector::<T, S>::load(simd, sums) + terms).store(sums);
    }
    let mut spilt = [T::ZERO; 16];
    terms.store(&mut spilt);
    add_rest(&mut sums[start..], &spilt);
}

#[cold]
fn add_rest<T: Real>(sums: &mut [T], terms: &[T]) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
}

/// One tile of a slab. Lanes past its last element read other cells, and have a weight of zero.
pub(crate) struct Stencil<'a, T: Real, S: Simd, const D: usize> {
    pub simd: S,
    pub weight: Vector<T, S>,
    tile: &'a Tile,
    coefficients: &'a [T],
    first_cell: usize,
}

/// How a field changes across each element.
pub(crate) struct Slopes<T: Real, S: Simd> {
    /// Along each edge, by axis.
    pub edges: [[Vector<T, S>; 4]; 3],
    pub gradient: [Vector<T, S>; 3],
}

/// A conductance, and the slopes that it acts on.
type EdgeFlux<'a, T, S> = (Vector<T, S>, &'a Slopes<T, S>);

impl<'a, T: Real, S: Simd, const D: usize> Stencil<'a, T, S, D> {
    const EDGES: usize = 1 << (D - 1);

    #[inline(always)]
    pub fn new(simd: S, slab: &'a Slab<T>, tile: usize, is_uniform: bool) -> Self {
        let size = coefficients(D) * width::<T>();
        let block = if is_uniform { 0 } else { slab.tiles[tile].block as usize };
        Self {
            simd,
            weight: Segment::load(simd, &slab.weights[tile * width::<T>()..]),
            tile: &slab.tiles[tile],
            coefficients: &slab.coefficients[block * size..][..size],
            first_cell: slab.first_cell,
        }
    }

    #[inline(always)]
    pub fn all(&self, value: f64) -> Vector<T, S> {
        Segment::all(self.simd, T::of(value))
    }

    #[inline(always)]
    fn coefficient(&self, index: usize) -> Vector<T, S> {
        Segment::load(self.simd, &self.coefficients[index * width::<T>()..])
    }

    /// The part of D that acts along edges.
    #[inline(always)]
    pub fn on_edges(&self) -> Vector<T, S> {
        self.coefficient(0)
    }

    /// The trace of the rest.
    #[inline(always)]
    pub fn central_trace(&self) -> Vector<T, S> {
        let mut trace = self.coefficient(entry(D, 0, 0));
        for axis in 1..D {
            trace = trace + self.coefficient(entry(D, axis, axis));
        }
        trace
    }

    #[inline(always)]
    pub fn at_corner(&self, values: &[T], corner: usize) -> Vector<T, S> {
        load(self.simd, values, self.tile.corners[corner] as usize)
    }

    #[inline(always)]
    pub fn read(&self, values: &[T]) -> Corners<T, S> {
        let mut corners = [self.all(0.0); 8];
        for (corner, own) in corners[..1 << D].iter_mut().enumerate() {
            *own = self.at_corner(values, corner);
        }
        corners
    }

    /// The largest of `factor` times a value at the corners.
    #[inline(always)]
    pub fn highest(&self, values: &[T], factor: Vector<T, S>) -> Vector<T, S> {
        let mut highest = factor * self.at_corner(values, 0);
        for corner in 1..1 << D {
            highest = highest.larger(factor * self.at_corner(values, corner));
        }
        highest
    }

    #[inline(always)]
    pub fn slopes(&self, corners: &Corners<T, S>) -> Slopes<T, S> {
        let mut slopes = Slopes { edges: [[self.all(0.0); 4]; 3], gradient: [self.all(0.0); 3] };
        for axis in 0..D {
            let mut sum = self.all(0.0);
            for edge in 0..Self::EDGES {
                let low = lower_end(axis, edge);
                let difference = corners[low | 1 << axis] - corners[low];
                slopes.edges[axis][edge] = difference;
                sum = if edge == 0 { difference } else { sum + difference };
            }
            slopes.gradient[axis] = sum * self.all(1.0 / Self::EDGES as f64);
        }
        slopes
    }

    /// The part of D that does not act along edges, times `gradient`.
    #[inline(always)]
    pub fn central_flux(&self, gradient: &[Vector<T, S>; 3]) -> [Vector<T, S>; 3] {
        let mut flux = [self.all(0.0); 3];
        for (row, sum) in flux[..D].iter_mut().enumerate() {
            *sum = self.coefficient(entry(D, row, 0)) * gradient[0];
            for (column, &slope) in gradient[..D].iter().enumerate().skip(1) {
                *sum = *sum + self.coefficient(entry(D, row, column)) * slope;
            }
        }
        flux
    }

    /// Adds the divergence of `scale` times a flux, which is `central` and `on_edges` times each edge's slope.
    #[inline(always)]
    pub fn add_divergence(
        &self,
        sums: &mut [T],
        scale: Vector<T, S>,
        central: Option<&[Vector<T, S>; 3]>,
        on_edges: Option<EdgeFlux<T, S>>,
    ) {
        let (scale, zero) = (scale * self.all(1.0 / Self::EDGES as f64), self.all(0.0));
        let mut corners = [zero; 8];
        for axis in 0..D {
            for edge in 0..Self::EDGES {
                let flux = match (central, on_edges) {
                    (Some(central), Some((share, slopes))) => {
                        scale * central[axis] + scale * share * slopes.edges[axis][edge]
                    }
                    (Some(central), None) => scale * central[axis],
                    (None, Some((share, slopes))) => scale * share * slopes.edges[axis][edge],
                    (None, None) => zero,
                };
                let (low, high) = (lower_end(axis, edge), lower_end(axis, edge) | 1 << axis);
                corners[low] = if axis == 0 { flux } else { corners[low] + flux };
                corners[high] = corners[high] - flux;
            }
        }
        self.add(sums, &corners);
    }

    /// Adds `factor` times the divergence of D∇u, times the cells' masses.
    #[inline(always)]
    pub fn add_diffusion(&self, sums: &mut [T], values: &[T], factor: Vector<T, S>) {
        let slopes = self.slopes(&self.read(values));
        let central = self.central_flux(&slopes.gradient);
        let on_edges = Some((self.on_edges(), &slopes));
        self.add_divergence(sums, self.weight * factor, Some(&central), on_edges);
    }

    /// Adds −`correction` times the Laplacian of the rates that `fluxes` and `per_mass` make.
    #[inline(always)]
    pub fn add_dispersion(
        &self,
        sums: &mut [T],
        fluxes: &[T],
        per_mass: &[T],
        correction: Vector<T, S>,
    ) {
        let (mut rates, per_mass) = (self.read(fluxes), self.read(per_mass));
        for (rate, &per_mass) in rates[..1 << D].iter_mut().zip(&per_mass) {
            *rate = *rate * per_mass;
        }
        let on_edges = Some((self.all(0.0) - correction, &self.slopes(&rates)));
        self.add_divergence(sums, self.weight, None, on_edges);
    }

    /// Shares the weighted `value` of each element among its corners.
    #[inline(always)]
    pub fn add_share(&self, sums: &mut [T], value: Vector<T, S>) {
        self.add(sums, &[self.weight * value * self.all(1.0 / f64::from(1 << D)); 8]);
    }

    /// `sums` begins at the slab's first cell.
    #[inline(always)]
    fn add(&self, sums: &mut [T], terms: &Corners<T, S>) {
        let cells = &self.tile.corners;
        // Only an element that closes a periodic row has its upper corners elsewhere.
        let is_unbroken = cells[Self::EDGES] == cells[0] + 1;
        for row in 0..Self::EDGES {
            let (low, high) = (terms[row], terms[row + Self::EDGES]);
            let start = cells[row] as usize - self.first_cell;
            if is_unbroken {
                add(self.simd, sums, start, low + high.shifted());
            } else {
                add(self.simd, sums, start, low);
                add(self.simd, sums, cells[row + Self::EDGES] as usize - self.first_cell, high);
            }
        }
    }
}
