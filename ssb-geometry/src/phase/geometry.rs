use std::ops::Range;

use ndarray::Array3;
use rayon::prelude::*;
use ssb_core::{Domain, Grid, Point, Ranks, Threads};

use super::coverage::{CELL_RADIUS, region_share};
use super::cut::{Apertures, Cut, Division, cut};
use super::sampling::Plan;
use super::wall::Wall;
use super::{fill, smooth};
use crate::error::{Error, require};
use crate::euclid::bounds::Bounds;
use crate::euclid::vector::Vector;
use crate::{Sampling, Shape, Smoothing};

/// A shape on a grid.
#[doc(alias = "phase field")]
pub struct Geometry {
    grid: Grid,
    pub(crate) phi: Array3<f64>,
    /// With [`Smoothing::Elements`], the shares that φ is the mean of.
    elements: Option<Array3<f64>>,
    /// With [`Smoothing::Sharp`].
    pub(crate) apertures: Option<Apertures>,
    division: Division,
    smoothing: Smoothing,
    unsmoothed_volume: Option<f64>,
    /// One, unless φ is a shell that stands for a surface.
    thickness: f64,
    pub(crate) wall: Wall,
    /// What a sharp wall on the faces of voxels stands for.
    pub(crate) rounded: Option<Shape>,
    /// Whether this is only the start of a motion.
    pub(crate) moves: bool,
    /// Those that hold the rest of the grid, and the offsets in φ that this one answers for.
    pub(crate) ranks: Ranks,
    pub(crate) own: Range<usize>,
    pub(crate) threads: Threads,
}

impl Geometry {
    /// Chooses the grid and builds φ.
    ///
    /// # Errors
    /// If the sampling does not fit the shape, the grid would be too large, or the shape covers no cell of
    /// it.
    pub fn new(shape: &Shape, sampling: &Sampling, threads: &Threads) -> Result<Self, Error> {
        let plan = Plan::new(shape, sampling)?;
        Self::planned(shape, &plan, |wall| plan.tightened(wall), threads)
    }

    /// A copy that works on other `threads`.
    pub fn copy_for(&self, threads: &Threads) -> Self {
        Self {
            phi: sparse_copy(&self.phi),
            elements: self.elements.as_ref().map(sparse_copy),
            apertures: self.apertures.clone(),
            wall: self.wall.clone(),
            rounded: self.rounded.clone(),
            ranks: self.ranks.clone(),
            own: self.own.clone(),
            threads: threads.clone(),
            ..*self
        }
    }

    /// The cut cells of a part of its shape, on the same grid.
    ///
    /// # Errors
    /// If the part covers no cell, or its surface cannot be traced.
    #[doc(hidden)]
    pub fn part(&self, shape: &Shape) -> Result<Self, Error> {
        let (sharp, grid) = (shape.unsmoothed(), self.grid);
        if sharp.bounds().is_empty() {
            return Err(Error::Empty);
        }
        let window = self.wall.shape().bounds().over(self.wall.spacing()).grown(1.0);
        let wall = self.threads.run(|| Wall::fine(&sharp, self.wall.lattice(), window))?;
        let samples = self.threads.run(|| fill::sample_for_cutting(&wall, &grid));
        let mut part = Self { rounded: shape.has_mask().then(|| shape.clone()), ..self.bare(wall) };
        part.fill(samples, grid, 0..grid.shape()[0], &Ranks::default());
        part.phi.iter().any(|&phi| phi > Domain::CUT).then_some(part).ok_or(Error::Empty)
    }

    /// With the `phi` of a shell of this `thickness` round some of its wall.
    pub(super) fn of_shell(&self, phi: Array3<f64>, thickness: f64) -> Self {
        Self { phi, thickness, ..self.bare(self.wall.clone()) }
    }

    /// Another wall on its grid, with no φ yet.
    fn bare(&self, wall: Wall) -> Self {
        Self {
            phi: Array3::zeros([0; 3]),
            elements: None,
            apertures: None,
            wall,
            rounded: None,
            ranks: self.ranks.clone(),
            own: self.own.clone(),
            threads: self.threads.clone(),
            ..*self
        }
    }

    /// `contents` gives the bounds that the grid holds, from those of the wall.
    pub(crate) fn planned(
        shape: &Shape,
        plan: &Plan,
        contents: impl FnOnce(Bounds) -> Bounds + Send,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let mut geometry = Self::traced(shape, plan, contents, threads)?;
        let grid = geometry.grid;
        let samples = threads.run(|| fill::sample_cells(&geometry.wall, &grid, plan));
        geometry.fill(samples, grid, 0..grid.shape()[0], &Ranks::default());
        if geometry.phi.iter().any(|&phi| phi > Domain::CUT) {
            Ok(geometry)
        } else {
            Err(Error::Empty)
        }
    }

    /// Smooths `samples` into φ on `grid`, of whose planes across x some are `own`.
    pub(crate) fn fill(
        &mut self,
        samples: Array3<f64>,
        grid: Grid,
        own: Range<usize>,
        ranks: &Ranks,
    ) {
        let plane: usize = grid.array_shape()[1..].iter().product();
        (self.grid, self.own, self.ranks) =
            (grid, own.start * plane..own.end * plane, ranks.clone());
        self.elements = (self.smoothing == Smoothing::Elements).then(|| sparse_copy(&samples));
        self.phi = samples;
        self.threads.clone().run(|| {
            if self.smoothing == Smoothing::Sharp {
                let samples = std::mem::take(&mut self.phi);
                return self.take_cut(cut(&self.wall, &grid, samples));
            }
            self.unsmoothed_volume =
                (!matches!(self.smoothing, Smoothing::Distance { .. })).then(|| self.volume());
            smooth::apply(self.smoothing, &mut self.phi, &grid);
        });
    }

    fn take_cut(&mut self, Cut { phi, apertures, mut lesser, planes, .. }: Cut) {
        (self.phi, self.apertures) = (phi, Some(apertures));
        lesser.retain(|own| self.own.contains(&own.offset));
        let those = |is_lost: bool| lesser.iter().filter(move |own| own.is_lost == is_lost);
        let shares = [false, true].map(|is_lost| those(is_lost).map(|own| own.share).sum());
        let [moved, lost] = self.ranks.sums(shares).map(|own| own * self.grid.cell_volume());
        let first_center = |offset: Option<usize>| {
            let first = self.ranks.min(offset.map_or(f64::NAN, |_| self.ranks.rank() as f64));
            let offset = offset.filter(|_| first == self.ranks.rank() as f64);
            let center = offset.map_or([0.0; 3], |own| self.grid.center(self.grid.index(own)));
            Some(self.ranks.sums(center)).filter(|_| first.is_finite())
        };
        let worst = those(lost > 0.0).max_by(|a, b| a.share.total_cmp(&b.share));
        let point = first_center(worst.map(|own| own.offset)).unwrap_or_default();
        let untraced =
            first_center(lesser.iter().find(|own| own.is_untraced).map(|own| own.offset));
        self.division = Division { moved, lost, point, untraced };
        let [first, end] =
            [self.own.start, self.own.end].map(|offset| offset * planes.len() / self.grid.cells());
        self.unsmoothed_volume =
            Some(self.ranks.sum(planes[first..end].iter().sum()) * self.grid.cell_volume());
    }

    /// With [`Smoothing::Sharp`], what became of cells that a thin gap divides.
    pub fn division(&self) -> Division {
        self.division
    }

    /// Its wall and its grid, with no φ yet.
    pub(crate) fn traced(
        shape: &Shape,
        plan: &Plan,
        contents: impl FnOnce(Bounds) -> Bounds + Send,
        threads: &Threads,
    ) -> Result<Self, Error> {
        let cells = plan.most_cells();
        if cells.is_nan() || cells > Grid::MAX_CELLS as f64 {
            return Err(Error::TooManyCells { cells });
        }
        require(
            plan.bounds.center().length() < 1e10,
            "the shape must lie within 1e10 cells of the origin",
        )?;
        threads.run(|| {
            let wall = match plan.smoothing {
                _ if !plan.needs_wall => Wall::untraced(&plan.shape, plan.lattice),
                Smoothing::Sharp => Wall::fine(&plan.shape, plan.lattice, plan.bounds.grown(1.0))?,
                _ => Wall::new(shape, plan.lattice, plan.bounds.grown(1.0))?,
            };
            let bounds = contents(if plan.needs_wall { wall.bounds() } else { plan.bounds });
            if bounds.is_empty() {
                return Err(Error::Empty);
            }
            Ok(Self {
                grid: plan.grid_around(bounds)?,
                phi: Array3::zeros([0; 3]),
                elements: None,
                apertures: None,
                division: Division::default(),
                smoothing: plan.smoothing,
                unsmoothed_volume: None,
                thickness: 1.0,
                ranks: Ranks::default(),
                own: 0..0,
                wall,
                rounded: plan.is_staircase.then(|| shape.clone()),
                moves: false,
                threads: threads.clone(),
            })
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

    /// The cells with φ above `cut`, with their elements or apertures if φ has those.
    ///
    /// # Errors
    /// If `cut` is not positive, or no cell is above it.
    pub fn domain(&self, cut: f64) -> Result<Domain, ssb_core::Error> {
        let domain = Domain::with_cut(self.grid, &self.phi, cut)?;
        if let Some(apertures) = &self.apertures {
            let mut own = Vec::with_capacity(domain.active_cells());
            own.extend(
                domain
                    .offsets()
                    .map(|offset| [0, 1, 2].map(|axis| apertures.up(offset, axis) as f32)),
            );
            return domain.with_apertures(own);
        }
        self.elements.iter().try_fold(domain, Domain::with_elements)
    }

    pub(crate) fn flat_phi(&self) -> &[f64] {
        self.phi.as_slice().expect("φ is contiguous")
    }

    /// The centre of the cell at `offset`, in cells.
    pub(crate) fn cell_center(&self, offset: usize) -> Vector {
        Vector(self.grid.center(self.grid.index(offset))).over(self.wall.spacing())
    }

    /// The smoothing that made φ.
    pub fn smoothing(&self) -> Smoothing {
        self.smoothing
    }

    /// ∫φ: the length, area or volume.
    pub fn volume(&self) -> f64 {
        let own = ndarray::ArrayView1::from(&self.flat_phi()[self.own.clone()]);
        self.ranks.sum(own.sum()) * self.grid.cell_volume() / self.thickness
    }

    /// All cells in which φ is not zero, shared like the geometry.
    #[expect(clippy::missing_panics_doc, reason = "what it expects always holds")]
    pub fn support(&self) -> Domain {
        let all =
            Domain::with_cut(self.grid, &self.phi, f64::MIN_POSITIVE).expect("φ is not empty");
        let before = |end: usize| all.offsets().take_while(|&offset| offset < end).count();
        if self.ranks.is_alone() {
            return all;
        }
        all.share(before(self.own.start)..before(self.own.end), &self.ranks)
            .expect("each rank has active cells")
    }

    /// The shape's own volume, where the smoothing starts by measuring it: all but `Distance` do.
    pub fn unsmoothed_volume(&self) -> Option<f64> {
        self.unsmoothed_volume
    }

    /// `point` if it is inside the shape, and otherwise the nearest point that is.
    pub fn nearest_inside(&self, point: Point) -> Point {
        let spacing = self.wall.spacing();
        self.wall.nearest_inside(Vector(point).over(spacing)).times(spacing).0
    }

    /// The share of each active cell that `region` covers.
    ///
    /// A point outside the wall belongs to the region if the nearest point inside does, so a region
    /// that ends on the wall covers the fringe beyond it. If the wall moves, the region is taken as it is.
    ///
    /// # Errors
    /// If the region has other dimensions, or its surface cannot be traced.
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
        let region = &if self.apertures.is_some() { region.unsmoothed() } else { region.clone() };
        let fringe = self.smoothing.fringe() + CELL_RADIUS;
        self.threads.run(|| {
            let corners = [[0; 3], self.grid.array_shape().map(|cells| cells - 1)]
                .map(|index| Vector(self.grid.center(index)).over(spacing));
            let region = Wall::new(
                region,
                self.wall.lattice().opened(),
                Bounds::around(corners).grown(fringe + 3.0),
            )?;
            let offsets: Vec<usize> = domain.offsets().collect();
            Ok(offsets
                .into_par_iter()
                .map(|offset| {
                    region_share(
                        Some(&self.wall).filter(|_| !self.moves),
                        &region,
                        self.cell_center(offset),
                        fringe,
                    )
                })
                .collect())
        })
    }
}

/// Memory that is never written stays free.
fn sparse_copy(values: &Array3<f64>) -> Array3<f64> {
    let mut copy = Array3::zeros(values.raw_dim());
    copy.iter_mut()
        .zip(values)
        .filter(|(_, value)| **value != 0.0)
        .for_each(|(slot, &value)| *slot = value);
    copy
}
