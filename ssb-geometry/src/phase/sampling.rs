//! How a shape is put on a grid.

use std::ops::RangeInclusive;

use ssb_core::{Grid, Point};

use crate::Shape;
use crate::error::{Error, require};
use crate::euclid::bounds::Bounds;
use crate::euclid::lattice::{Lattice, Period};
use crate::euclid::vector::Vector;

/// The margin of the paper's box, in widths.
const WHOLE_BOX_MARGIN: f64 = 10.0;
/// Lengths that differ by less than this many cells are the same length.
const SLACK: f64 = 1e-3;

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
    /// Each cell's covered share, relaxed by the phase-field equation to (1 − tanh(d/(√2 ξ)))/2.
    Relaxed {
        /// ξ.
        cells: f64,
    },
    /// The mean covered share of the [elements](ssb_core::Domain::from_elements) round each cell. It is the
    /// narrowest wall, for the compact operator, and counts as half a cell wide.
    Elements,
    /// None at all: φ is each cell's own share, and each face has an [aperture](ssb_core::Domain::with_apertures).
    /// Masks keep the faces of their voxels. It counts as half a cell wide.
    #[doc(alias = "cut cells")]
    Sharp,
}

impl Smoothing {
    /// One cell wide: `Gaussian` if the shape holds a mask, and otherwise `Distance`.
    pub fn default_for(shape: &Shape) -> Self {
        if shape.has_mask() { Self::Gaussian { cells: 1.0 } } else { Self::Distance { cells: 1.0 } }
    }

    /// ξ, in cells.
    pub fn cells(self) -> f64 {
        match self {
            Self::Distance { cells } | Self::Gaussian { cells } | Self::Relaxed { cells } => cells,
            Self::Elements | Self::Sharp => 0.5,
        }
    }

    /// The widths that this kind allows. Relaxing takes a time that grows as their square.
    pub fn widths(self) -> RangeInclusive<f64> {
        0.5..=if matches!(self, Self::Relaxed { .. }) { 10.0 } else { 100.0 }
    }

    /// How many cells outside the wall φ is below the cut for active cells.
    pub(crate) fn fringe(self) -> f64 {
        self.cells() * if matches!(self, Self::Relaxed { .. }) { 7.0 } else { 3.0 }
    }
}

/// How a shape is put on a grid.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[doc(alias = "discretization")]
pub struct Sampling {
    /// The size of a cell along each axis of the shape.
    pub spacing: Vec<f64>,
    /// `None` takes [`Smoothing::default_for`] the shape.
    pub smoothing: Option<Smoothing>,
    /// The axes along which the shape repeats. The period is its extent, where that of a difference
    /// or an intersection is its first part's, and that of a mask is the whole mask's.
    pub periodic: [bool; 3],
    /// Whether the whole box will be solved on, as in the paper's scheme. It then has a margin of
    /// 10 ξ and fast FFT lengths, and φ falls all the way to rounding.
    pub is_whole_box: bool,
    /// Whether anything will be asked of the wall itself: its nearest point, its patches, or how regions meet it.
    /// If not, a mask that is [`Sharp`](Smoothing::Sharp) is cut far sooner.
    pub needs_wall: bool,
    /// Whether a [`Sharp`](Smoothing::Sharp) wall follows the smooth surface of a mask, and not the faces of its voxels.
    pub rounds_voxels: bool,
    /// The [corners](Shape::corners) of other boxes that the grid must hold. It grows by whole cells, so that φ stays as it is.
    pub surroundings: Vec<[Point; 2]>,
}

impl Sampling {
    /// This spacing, with the default smoothing, in a box that just holds the shape.
    pub fn new(spacing: &[f64]) -> Self {
        Self {
            spacing: spacing.to_vec(),
            smoothing: None,
            periodic: [false; 3],
            is_whole_box: false,
            needs_wall: true,
            rounds_voxels: false,
            surroundings: Vec::new(),
        }
    }

    /// An upper bound on the cells of the grid for `shape`, found without allocating.
    ///
    /// # Errors
    /// If the sampling does not fit the shape.
    pub fn most_cells(&self, shape: &Shape) -> Result<f64, Error> {
        Ok(Plan::new(shape, self)?.most_cells())
    }
}

/// A checked sampling of one shape.
pub(crate) struct Plan {
    dimensions: usize,
    pub lattice: Lattice,
    pub smoothing: Smoothing,
    pub is_whole_box: bool,
    /// The shape's bounds in cells, or its period on a periodic axis.
    pub bounds: Bounds,
    /// As the smoothing takes it.
    pub shape: Shape,
    pub needs_wall: bool,
    /// Whether the wall lies on the faces of voxels, and so only stands for the shape's.
    pub is_staircase: bool,
    /// A point that the faces of cells pass through, if any must.
    corner: Option<Vector>,
    /// The bounds of each of the surroundings.
    surroundings: Vec<Bounds>,
}

impl Plan {
    pub fn new(shape: &Shape, sampling: &Sampling) -> Result<Self, Error> {
        let dimensions = shape.dimensions();
        require(sampling.spacing.len() == dimensions, "there must be one spacing per dimension")?;
        require(
            sampling.spacing.iter().all(|h| (1e-30..=1e30).contains(h)),
            "the spacing must be from 1e-30 to 1e30",
        )?;
        require(
            !sampling.periodic[dimensions..].contains(&true),
            "only an axis that the shape has can be periodic",
        )?;
        let smoothing = sampling.smoothing.unwrap_or(Smoothing::default_for(shape));
        require(
            smoothing.widths().contains(&smoothing.cells()),
            "the smoothing is too narrow or too wide",
        )?;
        let is_sharp = smoothing == Smoothing::Sharp;
        let shape =
            if is_sharp && !sampling.rounds_voxels { shape.unsmoothed() } else { shape.clone() };
        if shape.bounds().is_empty() {
            return Err(Error::Empty);
        }
        let spacing = Vector::from_fn(|axis| sampling.spacing.get(axis).copied().unwrap_or(1.0));
        let (mut bounds, frame) = (shape.bounds().over(spacing), shape.frame().over(spacing));
        let mut periods = [None; 3];
        for axis in (0..dimensions).filter(|&axis| sampling.periodic[axis]) {
            let length = frame.size()[axis];
            if (length - length.round().max(1.0)).abs() > SLACK {
                return Err(Error::UnevenPeriod {
                    axis,
                    period: length * spacing[axis],
                    cells: length.round().max(1.0),
                });
            }
            periods[axis] = Some(Period { start: frame.min[axis], length });
            (bounds.min[axis], bounds.max[axis]) = (frame.min[axis], frame.max[axis]);
        }
        Ok(Self {
            dimensions,
            lattice: Lattice { spacing, periods },
            smoothing,
            is_whole_box: sampling.is_whole_box,
            bounds,
            needs_wall: sampling.needs_wall || !is_sharp || shape.voxels().is_none(),
            is_staircase: is_sharp && !sampling.rounds_voxels && shape.has_mask(),
            corner: shape.voxel_corner().filter(|_| is_sharp).map(|corner| corner.over(spacing)),
            shape,
            surroundings: sampling
                .surroundings
                .iter()
                .map(|&[min, max]| Bounds { min: Vector(min), max: Vector(max) }.over(spacing))
                .collect(),
        })
    }

    pub fn most_cells(&self) -> f64 {
        self.extents(self.bounds).iter().map(|[_, cells]| cells).product()
    }

    /// Along each axis of a grid for `bounds`, the first centre and the number of cells.
    fn extents(&self, bounds: Bounds) -> Vec<[f64; 2]> {
        let extent = |(axis, cells): (usize, f64)| {
            let first = bounds.center()[axis] - (cells - 1.0) / 2.0;
            let others = self
                .surroundings
                .iter()
                .filter(|corners| self.lattice.periods[axis].is_none() && !corners.is_empty());
            let [below, above] = others
                .fold([0.0f64; 2], |[below, above], corners| {
                    [
                        below.max(first + 1.0 - corners.min[axis]),
                        above.max(corners.max[axis] + 2.0 - first - cells),
                    ]
                })
                .map(f64::ceil);
            [first - below, cells + below + above]
        };
        self.shape_around(bounds).into_iter().enumerate().map(extent).collect()
    }

    pub fn in_cells(&self, bounds: Bounds) -> Bounds {
        bounds.over(self.lattice.spacing)
    }

    /// The bounds of the grid's contents, given those of the wall.
    pub fn tightened(&self, wall: Bounds) -> Bounds {
        let mut bounds = wall.intersection(self.bounds.grown(1e-6));
        for axis in
            (0..3).filter(|&axis| axis >= self.dimensions || self.lattice.periods[axis].is_some())
        {
            (bounds.min[axis], bounds.max[axis]) = (self.bounds.min[axis], self.bounds.max[axis]);
        }
        let open = (0..self.dimensions).filter(|&axis| self.lattice.periods[axis].is_none());
        for (axis, corner) in open.filter_map(|axis| Some((axis, self.corner?[axis]))) {
            bounds.min[axis] = corner + (bounds.min[axis] - corner + SLACK).floor();
            bounds.max[axis] = corner + (bounds.max[axis] - corner - SLACK).ceil();
        }
        bounds
    }

    /// The cells along each axis of a box that holds `bounds` and the margin.
    fn shape_around(&self, bounds: Bounds) -> Vec<f64> {
        let cells = |axis: usize| match (self.lattice.periods[axis], bounds.size()[axis] - SLACK) {
            (Some(period), _) => period.length.round(),
            (None, size) if self.is_whole_box => {
                fast_length(size + 2.0 * WHOLE_BOX_MARGIN * self.smoothing.cells())
            }
            // The first and the last centre then lie on the walls of a box, or on the faces of voxels.
            (None, size) if self.smoothing == Smoothing::Elements => size.ceil() + 5.0,
            (None, size) if self.smoothing == Smoothing::Sharp => size.ceil() + 2.0,
            (None, size) => size.ceil() + 2.0 * (self.smoothing.fringe().ceil() + 1.0),
        };
        (0..self.dimensions).map(cells).collect()
    }

    /// A grid centred on `bounds`, so that a symmetric shape gives a symmetric φ.
    pub fn grid_around(&self, bounds: Bounds) -> Result<Grid, Error> {
        let spacing = &self.lattice.spacing.0[..self.dimensions];
        let extents = self.extents(bounds);
        let shape: Vec<usize> = extents.iter().map(|&[_, cells]| cells as usize).collect();
        let origin: Vec<f64> =
            extents.iter().zip(spacing).map(|([first, _], size)| first * size).collect();
        let periodic = self.lattice.periods.map(|period| period.is_some());
        let grid = Grid::new(&shape, spacing, &origin)
            .and_then(|grid| grid.with_periodic_axes(&periodic[..self.dimensions]));
        grid.map_err(|error| Error::Invalid(error.to_string()))
    }
}

/// The first even length from `least` on whose other factors are 2, 3 and 5.
fn fast_length(least: f64) -> f64 {
    let odd_parts =
        (0..4).flat_map(|fives| (0..7).map(move |threes| 5f64.powi(fives) * 3f64.powi(threes)));
    odd_parts
        .map(|odd| odd * (least / odd).log2().ceil().max(1.0).exp2())
        .fold(f64::INFINITY, f64::min)
}
