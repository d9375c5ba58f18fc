//! Values that come with a scan or a mesh: labels, scalar fields and directions.

mod elements;
mod tap;
mod voxels;

use std::sync::Arc;

use ndarray::Array4;
use ssb_core::{Point, ScalarField};

pub use self::elements::Element;
use self::elements::Elements;
use self::voxels::Voxels;
use crate::error::{Error, require};
use crate::euclid::affine::Affine;
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;
use crate::{Placement, Shape};

/// Rows of numbers that are tied to voxels or to the elements of a mesh. Clones share their storage.
///
/// As a [`ScalarField`] it gives the first number of each row.
#[derive(Clone)]
#[doc(alias = "sampled data", alias = "interpolation")]
pub struct Readings {
    support: Support,
    values: Arc<Vec<f32>>,
    components: usize,
    is_labels: bool,
}

#[derive(Clone)]
enum Support {
    Voxels(Arc<Voxels>),
    Elements(Arc<Elements>),
}

impl Readings {
    /// `values` is indexed `[x, y, z, component]`. NaN marks a voxel without a value.
    ///
    /// # Errors
    /// Unless it has voxels on one to three axes, which `placement` does not flatten.
    pub fn on_voxels(
        values: Array4<f32>,
        dimensions: usize,
        placement: &Placement,
    ) -> Result<Self, Error> {
        let (nx, ny, nz, components) = values.dim();
        require(
            (1..=3).contains(&dimensions) && !values.is_empty(),
            "the scan has no voxels, or over three axes",
        )?;
        let voxels = Voxels::new([nx, ny, nz], placement.map(dimensions)?);
        let values = Arc::new(values.iter().copied().collect());
        Ok(Self {
            support: Support::Voxels(Arc::new(voxels)),
            values,
            components,
            is_labels: false,
        })
    }

    /// `values` has `components` numbers for each row that the elements name.
    ///
    /// # Errors
    /// Unless every element has finite corners and a value.
    pub fn on_elements(
        elements: Vec<Element>,
        values: Vec<f32>,
        components: usize,
    ) -> Result<Self, Error> {
        let rows = values.len().checked_div(components).unwrap_or(0);
        let is_valid = |element: &Element| {
            element.rows.iter().all(|&row| (row as usize) < rows)
                && element.corners.iter().all(|corner| Vector::padded(corner).is_ok())
        };
        require(
            !elements.is_empty() && elements.iter().all(is_valid),
            "there is no element, or one lacks finite corners or a value",
        )?;
        let support = Support::Elements(Arc::new(Elements::new(elements)));
        Ok(Self { support, values: Arc::new(values), components, is_labels: false })
    }

    /// Takes the nearest value and never a blend of two. Beyond a scan's edge the label is zero.
    pub fn into_labels(self) -> Self {
        Self { is_labels: true, ..self }
    }

    /// Whether these are labels, and no cell of `grid` holds two of them.
    pub fn has_one_label_per_cell(&self, grid: &ssb_core::Grid) -> bool {
        self.is_labels
            && matches!(&self.support, Support::Voxels(own) if own.hold_whole_cells(grid))
    }

    /// Passes over the voxels whose centres are outside `shape`, for points within a few cells of
    /// `spacing` from it. So the fringe of a wall gets the wall's value, and not the background's.
    pub fn within(&self, shape: &Shape, spacing: f64) -> Self {
        let support = match &self.support {
            Support::Voxels(voxels) => Support::Voxels(Arc::new(voxels.within(shape, spacing))),
            elements => elements.clone(),
        };
        Self { support, ..self.clone() }
    }

    /// The same after half a turn about z, which leads from RAS to LPS coordinates and back. Rows of
    /// several numbers are vectors, and turn too.
    pub fn half_turned(&self) -> Self {
        let turn = Affine::scaling(Vector([-1.0, -1.0, 1.0]));
        let support = match &self.support {
            Support::Voxels(voxels) => Support::Voxels(Arc::new(voxels.moved(&turn))),
            Support::Elements(elements) => Support::Elements(Arc::new(elements.moved(&turn))),
        };
        let mut values = self.values.clone();
        if self.components > 1 {
            let rows = Arc::make_mut(&mut values).chunks_mut(self.components);
            rows.flat_map(|row| &mut row[..2]).for_each(|part| *part = -*part);
        }
        Self { support, values, ..*self }
    }

    /// For a shape in two dimensions: a flat mesh is moved to z = 0.
    pub fn laid_flat(&self) -> Self {
        let [width, height, depth] = self.bounds().size().0;
        match &self.support {
            Support::Elements(elements) if depth <= 1e-6 * width.min(height) => {
                let flat = elements.moved(&Affine::scaling(Vector([1.0, 1.0, 0.0])));
                Self { support: Support::Elements(Arc::new(flat)), ..self.clone() }
            }
            _ => self.clone(),
        }
    }

    /// One of the numbers in each row, as a field. It is zero if the rows are too short.
    #[doc(hidden)]
    pub fn component(&self, index: usize) -> Self {
        let values =
            self.values.chunks(self.components).map(|row| row.get(index).copied().unwrap_or(0.0));
        Self {
            support: self.support.clone(),
            values: Arc::new(values.collect()),
            components: 1,
            is_labels: false,
        }
    }

    /// The numbers in a row.
    pub fn components(&self) -> usize {
        self.components
    }

    /// Whether it overlaps `shape`, and is of a size that suggests the same unit.
    pub fn fits(&self, shape: &Shape) -> bool {
        let ratio = self.bounds().size().length() / shape.bounds().size().length();
        let is_scan = matches!(self.support, Support::Voxels(_));
        self.bounds().meets(&shape.bounds()) && ratio > 0.125 && (is_scan || ratio < 8.0)
    }

    fn bounds(&self) -> Bounds {
        match &self.support {
            Support::Voxels(voxels) => voxels.bounds(),
            Support::Elements(elements) => elements.bounds(),
        }
    }

    /// The rows that bear on `point`. With `slack`, there are none much further than that from all values.
    pub(crate) fn rows_at(
        &self,
        point: Vector,
        slack: Option<f64>,
    ) -> impl Iterator<Item = (&[f32], f64)> {
        let taps = match &self.support {
            Support::Voxels(voxels) => voxels.taps(point, slack.is_none() && !self.is_labels),
            Support::Elements(elements) => elements.taps(point, slack),
        };
        let rows = taps.into_iter().filter(|tap| tap.weight > 0.0);
        rows.map(|tap| (&self.values[tap.row * self.components..][..self.components], tap.weight))
            .filter(|(row, _)| !row.iter().any(|value| value.is_nan()))
    }

    fn at(&self, point: Point) -> f64 {
        let mut rows =
            self.rows_at(Vector(point), None).map(|(row, weight)| (f64::from(row[0]), weight));
        if self.is_labels {
            return rows.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(label, _)| label);
        }
        let Some((first, weight)) = rows.next() else { return f64::NAN };
        // Summing differences keeps a uniform region exactly at its value, so `==` works on it.
        let add = |(sum, all): (f64, f64), (value, weight): (f64, f64)| {
            (sum + weight * (value - first), all + weight)
        };
        let (sum, all) = rows.fold((0.0, weight), add);
        first + sum / all
    }
}

impl ScalarField for Readings {
    fn evaluate(&self, _time: f64, points: &[Point], values: &mut [f64]) {
        values.iter_mut().zip(points).for_each(|(value, &point)| *value = self.at(point));
    }
}
