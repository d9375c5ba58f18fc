use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Grid, Point, Threads};

use crate::bounds::Bounds;
use crate::coverage::{CELL_RADIUS, region_share, share};
use crate::error::{Error, require};
use crate::vector::Vector;
use crate::wall::Wall;
use crate::{Shape, gaussian};

/// φ is below the cut for active cells from this many widths outside the wall.
const FRINGE: f64 = 3.0;
/// φ is within 1e-8 of 0 or 1 from this many widths off the wall.
const BAND: f64 = 4.0;

/// How φ falls across the wall. The width ξ counts cells on each axis.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Smoothing {
    /// φ = erfc(d/ξ)/2, from the signed distance d to the wall.
    Distance {
        /// ξ.
        cells: f64,
    },
    /// Each cell's covered share, convolved with exp(−x²/ξ²). It keeps the volume of thin walls.
    Gaussian {
        /// ξ.
        cells: f64,
    },
}

impl Smoothing {
    /// The widths that are allowed, in cells.
    pub const WIDTHS: std::ops::RangeInclusive<f64> = 0.5..=100.0;

    /// One cell wide: `Gaussian` if the shape holds a mask, and otherwise `Distance`.
    pub fn default_for(shape: &Shape) -> Self {
        if shape.has_mask() { Self::Gaussian { cells: 1.0 } } else { Self::Distance { cells: 1.0 } }
    }

    /// ξ, in cells.
    pub fn cells(self) -> f64 {
        let (Self::Distance { cells } | Self::Gaussian { cells }) = self;
        cells
    }
}

/// How a shape is put on a grid.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sampling {
    /// The size of a cell along each axis of the shape.
    pub spacing: Vec<f64>,
    /// `None` takes [`Smoothing::default_for`] the shape.
    pub smoothing: Option<Smoothing>,
}

impl Sampling {
    /// This spacing, with the default smoothing.
    pub fn new(spacing: &[f64]) -> Self {
        Self { spacing: spacing.to_vec(), smoothing: None }
    }

    /// An upper bound on the cells of the grid for `shape`, found without allocating.
    pub fn most_cells(&self, shape: &Shape) -> Result<f64, Error> {
        let plan = Plan::new(shape, self)?;
        Ok(plan.shape_around(plan.bounds).iter().product())
    }
}

/// A checked sampling of one shape.
struct Plan {
    dimensions: usize,
    spacing: Vector,
    smoothing: Smoothing,
    /// The shape's bounds, in cells.
    bounds: Bounds,
}

impl Plan {
    fn new(shape: &Shape, sampling: &Sampling) -> Result<Self, Error> {
        let dimensions = shape.dimensions();
        require(sampling.spacing.len() == dimensions, "there must be one spacing per dimension")?;
        require(
            sampling.spacing.iter().all(|h| (1e-30..=1e30).contains(h)),
            "the spacing must be from 1e-30 to 1e30",
        )?;
        let smoothing = sampling.smoothing.unwrap_or(Smoothing::default_for(shape));
        require(
            Smoothing::WIDTHS.contains(&smoothing.cells()),
            "the smoothing must be from 0.5 to 100 cells wide",
        )?;
        if shape.bounds().is_empty() {
            return Err(Error::Empty);
        }
        let spacing = Vector::from_fn(|axis| sampling.spacing.get(axis).copied().unwrap_or(1.0));
        let bounds =
            Bounds { min: shape.bounds().min.over(spacing), max: shape.bounds().max.over(spacing) };
        Ok(Self { dimensions, spacing, smoothing, bounds })
    }

    /// The cells along each axis of a box that holds `bounds` and the fringe.
    fn shape_around(&self, bounds: Bounds) -> Vec<f64> {
        let margin = (FRINGE * self.smoothing.cells()).ceil() + 1.0;
        (0..self.dimensions)
            .map(|axis| (bounds.size()[axis] - 1e-3).ceil() + 2.0 * margin)
            .collect()
    }

    /// A grid centred on `bounds`, so that a symmetric shape gives a symmetric φ.
    fn grid_around(&self, bounds: Bounds) -> Result<Grid, Error> {
        let shape: Vec<usize> =
            self.shape_around(bounds).into_iter().map(|cells| cells as usize).collect();
        let first = |axis: usize| {
            (bounds.center()[axis] - (shape[axis] - 1) as f64 / 2.0) * self.spacing[axis]
        };
        let origin: Vec<f64> = (0..self.dimensions).map(first).collect();
        Grid::new(&shape, &self.spacing.0[..self.dimensions], &origin)
            .map_err(|error| Error::Invalid(error.to_string()))
    }
}

/// A shape on a grid that just holds it.
pub struct Geometry {
    grid: Grid,
    phi: Array3<f64>,
    smoothing: Smoothing,
    wall: Wall,
    threads: Threads,
}

impl Geometry {
    /// Chooses the grid and builds φ.
    pub fn new(shape: &Shape, sampling: &Sampling, threads: &Threads) -> Result<Self, Error> {
        let cells = sampling.most_cells(shape)?;
        if cells.is_nan() || cells > Grid::MAX_CELLS as f64 {
            return Err(Error::TooManyCells { cells });
        }
        let plan = Plan::new(shape, sampling)?;
        require(
            plan.bounds.center().length() < 1e10,
            "the shape must lie within 1e10 cells of the origin",
        )?;
        threads.run(|| {
            let wall = Wall::new(shape, plan.spacing, plan.bounds.grown(1.0))?;
            let bounds = wall.bounds().intersection(plan.bounds.grown(1e-6));
            if bounds.is_empty() {
                return Err(Error::Empty);
            }
            let grid = plan.grid_around(bounds)?;
            let phi = phase_field(&wall, &grid, plan.smoothing);
            if !phi.iter().any(|&phi| phi > Domain::CUT) {
                return Err(Error::Empty);
            }
            Ok(Self { grid, phi, smoothing: plan.smoothing, wall, threads: threads.clone() })
        })
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// φ on every cell of the grid.
    pub fn phi(&self) -> &Array3<f64> {
        &self.phi
    }

    /// The smoothing that made φ.
    pub fn smoothing(&self) -> Smoothing {
        self.smoothing
    }

    /// ∫φ: the length, area or volume.
    pub fn volume(&self) -> f64 {
        self.phi.sum() * self.grid.cell_volume()
    }

    /// `point` if it is inside the shape, and otherwise the nearest point that is.
    pub fn nearest_inside(&self, point: Point) -> Point {
        let spacing = self.wall.spacing();
        self.wall.nearest_inside(Vector(point).over(spacing)).times(spacing).0
    }

    /// The share of each active cell that `region` covers.
    ///
    /// A point outside the wall belongs to the region if the nearest point inside does, so a region
    /// that ends on the wall covers the fringe beyond it.
    pub fn coverage(&self, region: &Shape, domain: &Domain) -> Result<Vec<f64>, Error> {
        let dimensions = self.grid.dimensions();
        if region.dimensions() != dimensions {
            let rule = format!(
                "the region is {}-dimensional, but the geometry is {dimensions}-dimensional",
                region.dimensions()
            );
            return Err(Error::Invalid(rule));
        }
        let spacing = self.wall.spacing();
        let fringe = FRINGE * self.smoothing.cells() + CELL_RADIUS;
        self.threads.run(|| {
            let region = Wall::new(region, spacing, self.wall.bounds().grown(2.0 * fringe + 3.0))?;
            let offsets: Vec<usize> = domain.offsets().collect();
            let center =
                |offset: usize| Vector(self.grid.center(self.grid.index(offset))).over(spacing);
            Ok(offsets
                .into_par_iter()
                .map(|offset| region_share(&self.wall, &region, center(offset), fringe))
                .collect())
        })
    }
}

fn phase_field(wall: &Wall, grid: &Grid, smoothing: Smoothing) -> Array3<f64> {
    let dimensions = grid.dimensions();
    let row_length = grid.shape()[dimensions - 1];
    let mut phi = Array3::zeros(grid.array_shape());
    let rows = phi.as_slice_mut().expect("a new array is contiguous").par_chunks_mut(row_length);
    rows.enumerate().for_each(|(index, row)| {
        let start = Vector(grid.center(grid.index(index * row_length))).over(wall.spacing());
        let reach = match smoothing {
            Smoothing::Distance { cells } => BAND * cells,
            Smoothing::Gaussian { .. } => CELL_RADIUS,
        };
        wall.signed_distances(start, reach, row);
        for (column, value) in row.iter_mut().enumerate() {
            let center = start + Vector::along(dimensions - 1) * column as f64;
            *value = match smoothing {
                _ if value.abs() >= reach => f64::from(*value < 0.0),
                Smoothing::Distance { cells } => libm::erfc(*value / cells) / 2.0,
                Smoothing::Gaussian { .. } => {
                    share(center, dimensions, |point| wall.contains(point))
                }
            };
        }
    });
    if let Smoothing::Gaussian { cells } = smoothing {
        gaussian::blur(&mut phi, dimensions, cells);
    }
    phi
}
