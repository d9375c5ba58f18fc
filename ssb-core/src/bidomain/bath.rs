//! What conducts round a tissue, and how an element conducts that holds several materials.

use ndarray::Array3;

use crate::compute::matrix::{Matrix, apply, dot, tabulate};
use crate::diffusion::schemes::compact::element::Conductance;
use crate::diffusion::schemes::compact::mesh::corner_offset;
use crate::error::{Error, require};
use crate::space::interpolation::corners;
use crate::{Diffusivity, Domain, Grid, Point};

/// The places in a symmetric matrix.
const ENTRIES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]];

/// The bath in one [element](crate::Domain::from_elements).
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Blend {
    /// Its share of what the tissue leaves.
    pub share: f32,
    /// The mean of its conductivities.
    pub parallel: f32,
    /// Their harmonic mean.
    pub series: f32,
}

/// Passive conductors, such as blood, a dish or a torso.
#[derive(Debug, Clone)]
#[doc(alias = "torso", alias = "volume conductor")]
pub struct Bath {
    grid: Grid,
    blends: Array3<Blend>,
    /// The tissue's share of each element, if there is any tissue.
    pub(super) tissue: Option<Array3<f32>>,
    /// What a tissue's fibers add to each element, by [`ENTRIES`].
    fibers: Option<Array3<[f32; 6]>>,
}

/// Layers of `first`, with this `share`, and of `second`, across `normal`. Returns the mean of the two, and
/// what the layers take off that.
fn laminate(first: &Matrix, second: &Matrix, share: f64, normal: Point) -> [Matrix; 2] {
    let mix = |share: f64| tabulate(|i, j| share * first[i][j] + (1.0 - share) * second[i][j]);
    let jump = apply(&tabulate(|i, j| first[i][j] - second[i][j]), normal);
    let across = dot(normal, apply(&mix(1.0 - share), normal));
    let factor = if across > 0.0 { share * (1.0 - share) / across } else { 0.0 };
    [mix(share), tabulate(|i, j| factor * jump[i] * jump[j])]
}

impl Bath {
    /// From a blend for each element of `grid`.
    ///
    /// # Errors
    /// Unless `blends` has the grid's shape, with shares from 0 to 1, and finite, positive conductivities where
    /// those are not zero.
    pub fn new(grid: Grid, blends: Array3<Blend>) -> Result<Self, Error> {
        grid.require_shape("blends", blends.shape())?;
        let conducts = |blend: &Blend| {
            blend.series > 0.0
                && blend.parallel > 0.0
                && (blend.parallel + blend.series).is_finite()
        };
        let is_valid = |blend: &Blend| {
            blend.share == 0.0 || ((0.0..=1.0).contains(&blend.share) && conducts(blend))
        };
        require!(
            blends.iter().all(is_valid),
            "a share of the bath is outside 0 to 1, or it does not conduct"
        )?;
        Ok(Self { grid, blends, tissue: None, fibers: None })
    }

    /// With the share of each element that a tissue of cut cells has, which those cells do not tell.
    #[doc(hidden)]
    pub fn round_tissue(self, shares: Array3<f32>) -> Self {
        Self { tissue: Some(shares).filter(|shares| shares.dim() == self.blends.dim()), ..self }
    }

    /// Where it holds a `tissue` as a conductor of the `least` conductivity, that conducts as `bulk` does.
    /// Every rank has all of the bath, and makes this call.
    #[doc(hidden)]
    pub fn with_bulk(self, tissue: &Domain, bulk: &Diffusivity, least: f64) -> Self {
        let (grid, dimensions) = (self.grid, self.grid.dimensions());
        let volume = tissue.grid().cell_volume() / grid.cell_volume();
        let mut sums = Array3::from_elem(grid.array_shape(), [0.0; 6]);
        for (cell, (point, phi)) in tissue.points().zip(tissue.phi()).enumerate() {
            let (tensor, mut place) = (bulk.at(cell), grid.place_of(point));
            if tensor.trace(dimensions) == 0.0 {
                continue;
            }
            let excess = ENTRIES.map(|[i, j]| tensor.entry(i, j) - f64::from(i == j) * least);
            // An element lies half a cell on from its first corner.
            place[..dimensions].iter_mut().for_each(|place| *place -= 0.5);
            for (index, weight) in corners(place, dimensions) {
                let entries = sums.get_mut(index).into_iter().flatten().zip(excess);
                entries.for_each(|(sum, excess)| *sum += weight * phi * volume * excess);
            }
        }
        tissue.ranks().add_up(sums.as_slice_mut().expect("it is new").as_flattened_mut());
        Self { fibers: Some(sums.mapv(|sums| sums.map(|sum| sum as f32))), ..self }
    }

    /// Its grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Its share of an element.
    pub(super) fn share(&self, index: [usize; 3]) -> f64 {
        let share = self.blends[index].share;
        let exists =
            || corner_offset(&self.grid, index, (1 << self.grid.dimensions()) - 1).is_some();
        let left = 1.0 - self.tissue.as_ref().map_or(0.0, |shares| shares[index]);
        if share > 0.0 && exists() { (share * left).into() } else { 0.0 }
    }

    /// Of `value` over the elements round one, in cells.
    fn gradient(&self, index: [usize; 3], value: impl Fn([usize; 3]) -> f64) -> Point {
        let (shape, periodic) = (self.grid.array_shape(), self.grid.periodic_axes());
        let mut gradient = [0.0; 3];
        for neighbour in 0..3usize.pow(periodic.len() as u32) {
            let step = |axis: usize| (neighbour / 3usize.pow(axis as u32) % 3) as isize - 1;
            let (mut other, mut weight) = (index, 1.0);
            for (axis, &is_periodic) in periodic.iter().enumerate() {
                let (place, cells) = (index[axis] as isize + step(axis), shape[axis] as isize);
                other[axis] =
                    if is_periodic { place.rem_euclid(cells) } else { place.clamp(0, cells - 1) }
                        as usize;
                weight *= if step(axis) == 0 { 2.0 } else { 1.0 };
            }
            let rise = weight * value(other);
            (0..periodic.len()).for_each(|axis| gradient[axis] += step(axis) as f64 * rise);
        }
        gradient
    }

    /// Of the bath in an element, as if it filled that.
    fn own_matrix(&self, index: [usize; 3]) -> Matrix {
        let (Blend { parallel, series, .. }, spacing) = (self.blends[index], self.grid.spacing());
        let per_cell =
            [0, 1, 2].map(|axis| spacing.get(axis).map_or(0.0, |spacing| spacing.powi(-2)));
        let matrix = tabulate(|i, j| if i == j { f64::from(parallel) * per_cell[i] } else { 0.0 });
        if series >= 0.9999 * parallel {
            return matrix;
        }
        let other = |index| Some(self.blends[index]).filter(|blend| blend.share > 0.0);
        let normal = self.gradient(index, |index| {
            other(index).map_or(0.0, |blend| (blend.parallel - parallel).into())
        });
        let current = apply(&matrix, normal);
        let loss = f64::from(1.0 - series / parallel) / dot(current, normal).max(f64::MIN_POSITIVE);
        tabulate(|i, j| matrix[i][j] - loss * current[i] * current[j])
    }

    /// Of an element, where the `extracellular` space of any tissue in it conducts so.
    pub(super) fn conductance(
        &self,
        index: [usize; 3],
        extracellular: Option<Matrix>,
    ) -> Conductance {
        let (share, of_element) = (self.share(index), self.own_matrix(index));
        let tissue = self.tissue.as_ref().map_or(0.0, |shares| f64::from(shares[index]));
        let matrix = match extracellular.filter(|_| tissue > 0.0) {
            None => tabulate(|i, j| share * of_element[i][j]),
            Some(other) => {
                let (normal, whole) =
                    (self.gradient(index, |index| self.share(index)), tissue + share);
                let [mean, loss] = laminate(&other, &of_element, tissue / whole, normal);
                // A poor bath must not cut the tissue's fringe off from the rest of it.
                let across = |matrix: &Matrix| dot(normal, apply(matrix, normal));
                let taken = (share / whole * across(&of_element) / across(&loss)).min(1.0);
                tabulate(|i, j| whole * (mean[i][j] - taken * loss[i][j]))
            }
        };
        let (mut matrix, spacing) = (matrix, self.grid.spacing());
        let added = self.fibers.iter().flat_map(|all| ENTRIES.into_iter().zip(all[index]));
        for ([i, j], excess) in added.filter(|([_, j], _)| *j < spacing.len()) {
            matrix[i][j] += f64::from(excess) / (spacing[i] * spacing[j]);
            matrix[j][i] = matrix[i][j];
        }
        Conductance { matrix, dimensions: spacing.len() }
    }

    /// What an element adds to a tissue of cut cells, whose own links in it have the mean `apertures`.
    ///
    /// Along the tissue's surface that is the bath's share. Across, it is the two in series, less those links.
    pub(super) fn conductance_beside(
        &self,
        index: [usize; 3],
        extracellular: &Matrix,
        apertures: Point,
    ) -> Conductance {
        let (share, bath, dimensions) =
            (self.share(index), self.own_matrix(index), self.grid.dimensions());
        let tissue = self.tissue.as_ref().map_or(0.0, |shares| f64::from(shares[index]));
        let slope = self.gradient(index, |index| self.share(index));
        // In a cleft the slope cancels, and the closed links tell the way across.
        let closed =
            [0, 1, 2].map(|a| if a < dimensions { (tissue - apertures[a]).max(0.0) } else { 0.0 });
        let normal = if dot(slope, slope) > dot(closed, closed) { slope } else { closed };
        let across = |matrix: &Matrix| dot(normal, apply(matrix, normal));
        let (of_bath, of_tissue, current) =
            (across(&bath), across(extracellular), apply(&bath, normal));
        let mut factor = 0.0;
        if tissue > 0.0 && of_bath > 0.0 && of_tissue > 0.0 {
            let series = (tissue + share).powi(2) / (tissue / of_tissue + share / of_bath);
            let open = dot(apertures, normal.map(|part| part * part)) / dot(normal, normal);
            let linked = open.min(tissue + share) * of_tissue.min(series / (tissue + share));
            factor =
                ((series - linked).max(1e-3 * share * series) - share * of_bath) / of_bath.powi(2);
        }
        let matrix = tabulate(|i, j| share * bath[i][j] + factor * current[i] * current[j]);
        Conductance { matrix, dimensions }
    }
}
