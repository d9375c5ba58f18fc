//! One or two ventricles: their landmarks, coordinates in their walls, and fibers by rule.

mod cavities;
mod clues;
mod enclosure;
mod landmarks;
mod laplace;
mod likeness;
mod rule;
mod segments;
mod sketch;
mod spaces;
mod stretches;

use std::panic::{RefUnwindSafe, UnwindSafe};

use rayon::prelude::*;
use ssb_core::{Diffusivity, Domain, Eikonal, Onset, Point, Threads};

pub use self::cavities::Plane;
pub use self::clues::{Clues, Lumen};
pub use self::landmarks::Landmarks;
use self::laplace::{End, Site, Walls};
use self::rule::Axis;
pub use self::rule::{Angles, Rule};
use self::sketch::AROUND;
use self::spaces::WALL;
use crate::Geometry;
use crate::error::{Error, require};
use crate::fibers::directions;
use crate::phase::neighbours::Neighbours;

/// One of the two ventricles. A single one is the left.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Chamber {
    /// The rounder one, with the thicker wall.
    Left,
    /// The other.
    Right,
}

/// A part of the wall's surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Surface {
    /// All that lines the left ventricle.
    LeftEndocardium,
    /// The right ventricle's side of the septum.
    RightSeptum,
    /// The rest of what lines the right ventricle.
    RightFreeWall,
    /// The outer surface.
    Epicardium,
}

/// Where each cell lies in the walls of one or two ventricles.
#[doc(alias = "rule-based fibers", alias = "Laplace-Dirichlet", alias = "ventricular coordinates")]
pub struct Ventricles {
    /// For each active cell, its index in `sites` if it is inside the wall.
    inner: Vec<Option<u32>>,
    domain: Domain,
    cells: Neighbours,
    sites: Vec<Site>,
    cavities: usize,
    /// The left cavity's place among a site's fields.
    left: usize,
    landmarks: Landmarks,
    threads: Threads,
}

// Nothing in it changes once it is built, whatever its threads hold.
impl UnwindSafe for Ventricles {}
impl RefUnwindSafe for Ventricles {}

impl Ventricles {
    /// The number of cavities that were found: 1 or 2.
    pub fn cavities(&self) -> usize {
        self.cavities
    }

    /// The apex, the base and the axes.
    pub fn landmarks(&self) -> Landmarks {
        self.landmarks
    }

    fn space(&self, chamber: Chamber) -> usize {
        if chamber == Chamber::Left { self.left } else { 3 - self.left }
    }

    fn on_active_cells<const N: usize>(
        &self,
        value: impl Fn(&Site) -> Option<[f32; N]> + Sync,
    ) -> Vec<Option<[f32; N]>> {
        self.inner.par_iter().map(|&site| value(&self.sites[site? as usize])).collect()
    }

    /// Carries `values` out into the fringe. A speck that they do not reach gets `otherwise`.
    fn extended(&self, mut values: Vec<Option<[f32; 1]>>, otherwise: f64) -> Vec<f64> {
        self.cells.extend(&mut values, usize::MAX);
        values.into_iter().map(|own| own.map_or(otherwise, |[own]| own.into())).collect()
    }

    fn cells_where(&self, holds: impl Fn(&Site) -> bool) -> impl Iterator<Item = usize> {
        let is_one = move |cell: &usize| {
            self.inner[*cell].is_some_and(|site| holds(&self.sites[site as usize]))
        };
        (0..self.inner.len()).filter(is_one)
    }

    /// For each active cell, from 0 on either endocardium to 1 on the epicardium.
    pub fn depth(&self) -> Vec<f64> {
        self.extended(self.on_active_cells(|site| Some([site.fields[0].min(1.0)])), 0.5)
    }

    /// The same, but it also rises to 1 in the middle of the septum.
    pub fn transmural(&self) -> Vec<f64> {
        let depth = |site: &Site| Some([(1.0 - (site.fields[1] - site.fields[2]).abs()).max(0.0)]);
        self.extended(self.on_active_cells(depth), 0.5)
    }

    /// For each active cell, 0 in the left ventricle and 1 in the right. It runs evenly across the septum.
    pub fn transventricular(&self) -> Vec<f64> {
        let share = |site: &Site| {
            let sum = site.fields[1] + site.fields[2];
            // Close to the epicardium, both fields are lost in the solver's tolerance.
            (sum > 0.05).then(|| [site.fields[self.space(Chamber::Right)] / sum])
        };
        self.extended(self.on_active_cells(share), 0.0)
    }

    /// For each active cell, from 0 at the apex to 1 at the base, by the distances to both within the wall.
    ///
    /// # Errors
    /// If the domain is shared between ranks.
    pub fn apicobasal(&self) -> Result<Vec<f64>, ssb_core::Error> {
        let speeds = Diffusivity::Constant(1.0);
        let eikonal = Eikonal::new(&self.domain, &speeds, None, &self.threads)?;
        let from = |end: End| {
            let cells = self.cells_where(|site| site.end == Some(end));
            eikonal.solve(&[cells.map(|cell| Onset { cell, share: 0.5, time: 0.0 }).collect()])
        };
        let (up, down) = rayon::join(|| from(End::Apex), || from(End::Base));
        let share = |(up, down): (f64, f64)| {
            Some([(up / (up + down)) as f32]).filter(|[own]| !own.is_nan())
        };
        Ok(self.extended(up?.into_iter().zip(down?).map(share).collect(), 0.5))
    }

    /// For each active cell, how far it lies under a chamber's endocardium. It holds in the inner half of the
    /// wall, and is huge beyond.
    pub fn distance_under(&self, chamber: Chamber) -> Vec<f64> {
        const HUGE: f32 = 1e30;
        let space = self.space(chamber);
        let distance = |site: &Site| {
            let ([x, y, z], own) = (site.gradients[space], site.fields[space]);
            let is_near = own > 0.5 || site.borders[space];
            Some([if is_near {
                ((1.0 - own).max(0.0) / x.hypot(y).hypot(z)).min(HUGE)
            } else {
                HUGE
            }])
        };
        self.extended(self.on_active_cells(distance), HUGE.into())
    }

    /// The active cells inside the wall that lie on a surface.
    pub fn cells_on(&self, surface: Surface) -> Vec<usize> {
        let [left, right] = [Chamber::Left, Chamber::Right].map(|own| self.space(own));
        let is_septal = |site: &Site| site.fields[left] > site.fields[0];
        let is_on = |site: &Site| match surface {
            Surface::LeftEndocardium => site.borders[left],
            Surface::RightSeptum => site.borders[right] && is_septal(site),
            Surface::RightFreeWall => site.borders[right] && !is_septal(site),
            Surface::Epicardium => site.borders[0],
        };
        self.cells_where(is_on).collect()
    }

    /// For each active cell, its segment from 1 to 17 as the American Heart Association numbers them, or zero
    /// in the right ventricle's free wall and above the base.
    #[doc(alias = "AHA", alias = "bullseye")]
    pub fn segments(&self) -> Vec<u8> {
        let (left, right) = (self.left, self.space(Chamber::Right));
        let is_left = |site: &Site| {
            let [outer, left, right] = [0, left, right].map(|space| site.fields[space]);
            (left + right > 0.05).then(|| [f32::from(left > right.min(outer))])
        };
        let points: Vec<Point> = self.domain.points().collect();
        let lining = self.cells_on(Surface::LeftEndocardium).into_iter().map(|cell| points[cell]);
        let segment_at = segments::numbering(self.landmarks, lining);
        let sides = self.extended(self.on_active_cells(is_left), 1.0).into_iter().zip(&points);
        sides.map(|(side, &point)| if side > 0.5 { segment_at(point) } else { 0 }).collect()
    }

    /// A unit vector for each active cell, or zero in a speck that has no wall to follow.
    ///
    /// The helix angles are in degrees from the circumference. A positive one makes a right-handed helix.
    pub fn fibers(&self, endocardium: f64, epicardium: f64) -> Vec<Point> {
        self.fibers_by(&Rule::new(Angles { endocardium, epicardium }))
    }

    /// The same, with angles for each ventricle.
    pub fn fibers_by(&self, rule: &Rule) -> Vec<Point> {
        self.axes(rule, Axis::Fiber)
    }

    /// The same for the normals of the sheets.
    pub fn sheet_normals(&self, rule: &Rule) -> Vec<Point> {
        self.axes(rule, Axis::SheetNormal)
    }

    fn axes(&self, rule: &Rule, axis: Axis) -> Vec<Point> {
        let rule = if self.landmarks.is_mirrored { rule.mirrored() } else { *rule };
        let means = self.on_active_cells(|site| rule::mean(site, &rule, self.left, axis));
        directions(&self.cells, means, usize::MAX)
    }
}

impl Geometry {
    /// Finds the cavities that `base` closes, and solves for the depth in the wall and the long axis.
    ///
    /// # Errors
    /// If the geometry is not a solid, the plane closes no cavity, or the Laplace fields do not converge.
    pub fn ventricles(&self, base: &Plane, domain: &Domain) -> Result<Ventricles, Error> {
        self.ventricles_by(&Clues { base: Some(*base), ..Clues::default() }, domain)
    }

    /// The same with no plane. The base is the rim of each opening.
    ///
    /// # Errors
    /// As for [`landmarks`](Self::landmarks), or if the Laplace fields do not converge.
    pub fn find_ventricles(&self, domain: &Domain) -> Result<Ventricles, Error> {
        self.ventricles_by(&Clues::default(), domain)
    }

    /// Either of those, as far as `clues` tell.
    ///
    /// # Errors
    /// As for those, or if a cavity is not where it is said to be.
    #[doc(hidden)]
    pub fn ventricles_by(&self, clues: &Clues, domain: &Domain) -> Result<Ventricles, Error> {
        let spaces = self.spaces(clues)?;
        let inside = Domain::with_cut(*self.grid(), &self.phi, WALL).map_err(|_| Error::Empty)?;
        let walls = Walls { geometry: self, cells: Neighbours::new(&inside), spaces };
        let sites = self.threads.run(|| walls.sites());
        let sites =
            sites.ok_or(Error::Invalid("the Laplace fields did not converge".to_owned()))?;
        let has_base = clues.base.is_some() || sites.iter().any(|site| site.end == Some(End::Base));
        require(has_base, "its openings have no rim")?;
        Ok(Ventricles {
            sites,
            inner: domain
                .offsets()
                .map(|offset| walls.cells.at(offset).map(|site| site as u32))
                .collect(),
            domain: domain.clone(),
            cells: Neighbours::new(domain),
            cavities: walls.spaces.count,
            left: (walls.spaces.left - AROUND) as usize,
            landmarks: walls.spaces.landmarks,
            threads: self.threads.clone(),
        })
    }
}
