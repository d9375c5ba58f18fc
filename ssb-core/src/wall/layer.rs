//! The cells that the smoothed wall runs through.
//!
//! Across it φ = erfc(ψ)/2, where ψ is the distance in widths. ψ is close to linear, so its central
//! differences give the normal, the width and |∇φ| far better than those of φ would.

use std::f64::consts::PI;

use ndarray::Array3;

use crate::error::{Error, require};
use crate::motion::Passage;
use crate::space::profile::{phi_at, widths_outside};
use crate::{Domain, Grid, Point};

/// Further in, |∇φ| is under 1e-4 of its peak.
const DEEPEST: f64 = -3.0;

/// A region holds a point of the wall if it comes this close to it, in widths.
const NEAR: f64 = 0.1;

/// A patch is tried over this share of a cell, so that it does not reach round a corner.
const PATCH_SPREAD: f64 = 0.5;

/// The layer of a domain in which conditions on its wall act.
#[derive(Debug, Clone)]
#[doc(alias = "diffuse interface")]
pub struct WallLayer {
    pub(super) sites: Vec<Site>,
    grid: Grid,
    /// Whether it is made of [`Patch`]es.
    pub(super) is_sharp: bool,
}

/// A flat piece of a sharp wall, and the cut cell that exchanges through it.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    /// The cell's place in an array on the grid.
    pub offset: usize,
    /// The middle of the piece.
    pub point: Point,
    /// Its unit normal.
    pub outward: Point,
    /// Its area, or in two dimensions its length.
    pub area: f64,
    /// How far inside it the cell's value holds. It is above zero.
    pub depth: f64,
}

/// A transfer coefficient of this times n·Dn/ξ holds the value exactly on the wall.
pub(super) const HOLDING: f64 = 2.04875;

#[derive(Debug, Clone, Copy)]
pub(super) struct Site {
    pub cell: usize,
    /// The nearest point of the wall.
    pub point: Point,
    pub outward: Point,
    /// From there to the cell, along `outward`.
    pub distance: f64,
    /// ξ, along the normal.
    pub width: f64,
    /// |∇φ|/φ.
    pub density: f64,
    pub phi: f64,
    /// How fast the wall moves outward.
    pub speed: f64,
    /// The area through which a drift passes, over a cell's volume.
    pub passage: f64,
}

/// A flat wall across one axis.
#[derive(Debug, Clone, Copy)]
pub struct Face {
    /// The axis that it is at right angles to.
    pub axis: usize,
    /// Where it crosses that axis.
    pub position: f64,
    /// Whether the domain lies below it.
    pub is_upper: bool,
}

impl Site {
    /// `beside` gives φ in the next cell on a side, where sides 0 and 1 are down and up x, and so on.
    fn new(
        grid: &Grid,
        cell: usize,
        offset: usize,
        phi: f64,
        beside: impl Fn(usize) -> f64,
    ) -> Option<Self> {
        let psi = (phi < phi_at(DEEPEST)).then(|| widths_outside(phi))?;
        let mut slope = [0.0; 3];
        for (axis, spacing) in grid.spacing().iter().enumerate() {
            let [below, above] = [0, 1].map(|end| widths_outside(beside(2 * axis + end)));
            slope[axis] = (above - below) / (2.0 * spacing);
        }
        let width = Some(1.0 / slope[0].hypot(slope[1]).hypot(slope[2]))
            .filter(|width| width.is_finite())?;
        let (outward, center) = (slope.map(|slope| slope * width), grid.center(grid.index(offset)));
        // On a ridge between two walls ψ is flat, and points to neither.
        let distance = psi * width.min(8.0 * grid.largest_spacing());
        let point = [0, 1, 2].map(|axis| center[axis] - distance * outward[axis]);
        Some(Self {
            cell,
            point,
            outward,
            distance,
            width,
            density: density(psi, width, phi),
            phi,
            speed: 0.0,
            passage: 0.0,
        })
    }

    /// The share of the wall within `spread` cells round it that lies in a region or touches it.
    pub(super) fn coverage(
        &self,
        grid: &Grid,
        spread: f64,
        contains: &dyn Fn(Point) -> bool,
    ) -> f64 {
        const SAMPLES: usize = 16;
        let is_covered = |&sample: &usize| {
            let stratum = |axis: usize| {
                ((sample * [1, 7, 5][axis] % SAMPLES) as f64 + 0.5) / SAMPLES as f64 - 0.5
            };
            let step = [0, 1, 2].map(|axis| {
                grid.spacing().get(axis).map_or(0.0, |spacing| spread * spacing * stratum(axis))
            });
            let height: f64 = (0..3).map(|axis| step[axis] * self.outward[axis]).sum();
            let beside = |lift: f64| {
                [0, 1, 2].map(|axis| {
                    self.point[axis]
                        + step[axis]
                        + (lift * self.width - height) * self.outward[axis]
                })
            };
            contains(beside(-NEAR)) || contains(beside(NEAR))
        };
        (0..SAMPLES).filter(is_covered).count() as f64 / SAMPLES as f64
    }
}

fn density(psi: f64, width: f64, phi: f64) -> f64 {
    (-psi * psi).exp() / (PI.sqrt() * width * phi)
}

/// The layer in the middle of a step in which the domain moves.
pub(super) fn moving_sites<'a>(
    domain: &'a Domain,
    passage: &'a Passage,
) -> impl Iterator<Item = Site> + 'a {
    let Passage { sides, middle, ends: [before, after], duration, .. } = passage;
    domain.offsets().enumerate().filter(|&(cell, _)| middle[cell] > 0.0).filter_map(
        move |(cell, offset)| {
            let beside = |side: usize| {
                sides.of(cell, side).map_or(0.0, |other| before[other].midpoint(after[other]))
            };
            let site = Site::new(domain.grid(), cell, offset, middle[cell], beside)?;
            Some(Site {
                speed: (after[cell] - before[cell]) / (duration * site.phi * site.density),
                ..site
            })
        },
    )
}

impl WallLayer {
    /// `phi` is φ on the whole grid, with a profile like erfc across the wall.
    ///
    /// # Errors
    /// Unless φ has the grid's shape.
    pub fn new(domain: &Domain, phi: &Array3<f64>) -> Result<Self, Error> {
        let grid = domain.grid();
        grid.require_shape("φ", phi.shape())?;
        let site = |(cell, offset): (usize, usize)| {
            let beside = |side: usize| {
                let (axis, mut other) = (side / 2, grid.index(offset));
                let (cells, past) = (grid.shape()[axis], other[axis] + 2 * (side % 2));
                other[axis] = if grid.periodic_axes()[axis] {
                    (past + cells - 1) % cells
                } else {
                    past.clamp(1, cells) - 1
                };
                phi[other]
            };
            Site::new(grid, cell, offset, domain.phi()[cell], beside)
        };
        Ok(Self {
            sites: domain.offsets().enumerate().filter_map(site).collect(),
            grid: *grid,
            is_sharp: false,
        })
    }

    /// The wall of a domain of [cut cells](Domain::with_apertures). Patches in other cells are left out.
    ///
    /// # Errors
    /// Unless each patch has a positive area and depth.
    pub fn of_patches(domain: &Domain, patches: &[Patch]) -> Result<Self, Error> {
        let is_sound = |patch: &Patch| {
            [patch.area, patch.depth].iter().all(|size| size.is_finite() && *size > 0.0)
        };
        require!(patches.iter().all(is_sound), "a patch's area or depth is not positive")?;
        let site = |&Patch { offset, point, outward, area, depth }: &Patch| {
            let cell = domain.cell_at(offset)?;
            let (phi, width) = (domain.phi()[cell], HOLDING * depth);
            let density = area / (phi * domain.grid().cell_volume());
            Some(Site {
                cell,
                point,
                outward,
                distance: -depth,
                width,
                density,
                phi,
                speed: 0.0,
                passage: 0.0,
            })
        };
        Ok(Self {
            sites: patches.iter().filter_map(site).collect(),
            grid: *domain.grid(),
            is_sharp: true,
        })
    }

    /// Adds the pieces of a sharp wall through which a drift passes: each in its own cell, and with the area that its
    /// cell's faces leave for it.
    ///
    /// # Errors
    /// As for [`of_patches`](Self::of_patches).
    #[doc(hidden)]
    pub fn with_passages(mut self, domain: &Domain, patches: &[Patch]) -> Result<Self, Error> {
        let passage = |site: Site| Site { density: 0.0, passage: site.density * site.phi, ..site };
        self.sites.extend(Self::of_patches(domain, patches)?.sites.into_iter().map(passage));
        Ok(self)
    }

    /// Each of its cells, with the area of its piece of the wall over its volume.
    pub(crate) fn densities(&self) -> impl Iterator<Item = (usize, f64)> {
        self.sites.iter().map(|site| (site.cell, site.density))
    }

    /// The part of the wall that `face` cuts, where φ falls across it over `width`.
    ///
    /// It reaches every pore that opens there, however narrow, because it needs no normal from φ.
    ///
    /// # Errors
    /// If the grid has no such axis, or the width is not positive.
    pub fn on_face(domain: &Domain, face: Face, width: f64) -> Result<Self, Error> {
        require!(
            face.axis < domain.grid().dimensions(),
            "the grid has no axis {} for a face to lie across",
            face.axis
        )?;
        require!(
            width.is_normal() && width > 0.0,
            "the wall's width is {width}, and must be positive"
        )?;
        let mut outward = [0.0; 3];
        outward[face.axis] = if face.is_upper { 1.0 } else { -1.0 };
        let site = |(cell, (mut point, &phi)): (usize, (Point, &f64))| {
            let distance = (std::mem::replace(&mut point[face.axis], face.position)
                - face.position)
                * outward[face.axis];
            let psi = Some(distance / width).filter(|&psi| psi > DEEPEST)?.min(-DEEPEST);
            let density = density(psi, width, phi_at(psi));
            Some(Site {
                cell,
                point,
                outward,
                distance,
                width,
                density,
                phi,
                speed: 0.0,
                passage: 0.0,
            })
        };
        let sites = domain.points().zip(domain.phi()).enumerate().filter_map(site).collect();
        Ok(Self { sites, grid: *domain.grid(), is_sharp: false })
    }

    /// For each of its cells, the nearest point of the wall.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Point> + '_ {
        self.sites.iter().map(|site| site.point)
    }

    /// For each of its cells, the share of the wall beside it that lies in a region or touches it.
    pub fn coverage(&self, contains: impl Fn(Point) -> bool) -> Vec<f64> {
        let spread = if self.is_sharp { PATCH_SPREAD } else { 1.0 };
        self.sites.iter().map(|site| site.coverage(&self.grid, spread, &contains)).collect()
    }
}
