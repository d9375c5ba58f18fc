//! Fibers by rule, from Laplace fields in the manner of Bayer, Blake, Plank and Trayanova 2012.
//!
//! Each of the three spaces that a wall can border has a field that is 1 there and 0 on the other
//! two. Each pair of spaces then has a wall between them, with its own depth and its own helix.

use rayon::prelude::*;
use ssb_core::multigrid::{Laplacian, Node};
use ssb_core::{Domain, Point};

use super::cavities::{AROUND, Cavities, Plane};
use super::{Scatter, directions};
use crate::Geometry;
use crate::error::{Error, require};
use crate::euclid::vector::Vector;
use crate::phase::neighbours::{Neighbours, beside};

const WALL: f64 = 0.5;
/// The apex is the cells within this many of the lowest.
const APEX_CELLS: f64 = 2.0;

/// Where each cell lies in the walls of one or two ventricles.
#[doc(alias = "rule-based fibers", alias = "Laplace-Dirichlet")]
pub struct Ventricles {
    /// For each active cell, its index in `sites` if it is inside the wall.
    inner: Vec<Option<u32>>,
    cells: Neighbours,
    sites: Vec<Site>,
    cavities: usize,
}

/// The fields of the space around and of the two cavities.
struct Site {
    fields: [f32; 3],
    gradients: [[f32; 3]; 3],
    long_axis: [f32; 3],
}

/// What lies on one side of a cell.
#[derive(Clone, Copy)]
enum Side {
    Cell(usize),
    /// The wall, this share of a cell away, and the space beyond it.
    Wall {
        space: usize,
        distance: f64,
    },
    /// The base, or a closed pocket.
    Free,
}

struct Walls<'a> {
    geometry: &'a Geometry,
    cells: Neighbours,
    cavities: Cavities,
}

impl Walls<'_> {
    fn height(&self, cell: usize) -> f64 {
        let grid = self.geometry.grid();
        Vector(grid.center(grid.index(self.cells.offsets[cell] as usize))).dot(self.cavities.up)
    }

    fn side(&self, cell: usize, side: usize) -> Side {
        let (grid, phi) = (self.geometry.grid(), self.geometry.flat_phi());
        let offset = self.cells.offsets[cell] as usize;
        let Some(next) = beside(grid, offset, side) else { return Side::Free };
        if let Some(other) = self.cells.at(next) {
            return Side::Cell(other);
        }
        let is_on_base = || {
            let phi_on = |side| beside(grid, offset, side).map_or(0.0, |next| phi[next]);
            let outward = Vector::from_fn(|axis| {
                (phi_on(2 * axis) - phi_on(2 * axis + 1)) / grid.spacing()[axis]
            });
            self.height(cell) > self.cavities.base - grid.spacing()[side / 2]
                && outward.dot(self.cavities.up) > 0.7 * outward.length()
        };
        match self.cavities.marks[next].checked_sub(AROUND).filter(|_| !is_on_base()) {
            Some(space) => {
                let distance = ((phi[offset] - WALL) / (phi[offset] - phi[next])).max(0.01);
                Side::Wall { space: space as usize, distance }
            }
            None => Side::Free,
        }
    }

    fn stiffness(&self, side: usize) -> f64 {
        let spacing = self.geometry.grid().spacing();
        (spacing[0] / spacing[side / 2]).powi(2)
    }

    fn each<T: Send>(&self, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.cells.offsets.len()).into_par_iter().map(value).collect()
    }

    fn laplacian(&self, fixed: impl Fn(usize) -> f64 + Sync) -> Laplacian {
        Laplacian::new(self.each(|cell| {
            let index = self.geometry.grid().index(self.cells.offsets[cell] as usize);
            let mut node = Node {
                index: index.map(|index| index as u32),
                fixed: fixed(cell) as f32,
                ..Node::default()
            };
            for side in 0..6 {
                if let Some(other) = self.cells.of(cell, side) {
                    (node.neighbours[side], node.weights[side]) =
                        (other as u32, self.stiffness(side) as f32);
                }
            }
            node
        }))
    }

    /// How strongly a cell is tied to the walls of the spaces that are `wanted`.
    fn ties(&self, cell: usize, wanted: impl Fn(usize) -> bool) -> f64 {
        let tie = |side: usize| match self.side(cell, side) {
            Side::Wall { space, distance } if wanted(space) => self.stiffness(side) / distance,
            _ => 0.0,
        };
        (0..6).map(tie).sum()
    }

    /// `on_wall` gives the field's value on the wall of a space, if it is fixed there.
    fn gradient(
        &self,
        sides: &[Side; 6],
        own: f64,
        values: impl Fn(usize) -> f64,
        on_wall: impl Fn(usize) -> Option<f64>,
    ) -> [f32; 3] {
        let reach = |side: usize| match sides[side] {
            Side::Cell(other) => (values(other), 1.0),
            Side::Wall { space, distance } => {
                on_wall(space).map_or((own, 0.0), |value| (value, distance))
            }
            Side::Free => (own, 0.0),
        };
        [0, 1, 2].map(|axis| {
            let ((low, down), (high, up)) = (reach(2 * axis), reach(2 * axis + 1));
            ((high - low) / ((down + up).max(1e-9) * self.geometry.grid().spacing()[axis])) as f32
        })
    }

    fn sites(&self) -> Option<Vec<Site>> {
        let ties = self.each(|cell| self.ties(cell, |_| true));
        let mut across = self.laplacian(|cell| ties[cell]);
        let tie = |cell: usize, space: usize| {
            if ties[cell] > 0.0 { self.ties(cell, |other| other == space) } else { 0.0 }
        };
        let mut solve = |space: usize| across.solve(self.each(|cell| tie(cell, space)));
        let (around, second) = (solve(0)?, solve(2)?);
        drop((across, ties));
        let field = |space: usize, cell: usize| {
            [around[cell], 1.0 - around[cell] - second[cell], second[cell]][space]
        };

        let cell_size = self.geometry.grid().largest_spacing();
        let apex = (0..around.len()).map(|cell| self.height(cell)).fold(f64::INFINITY, f64::min);
        let is_base = |cell: usize| self.height(cell) > self.cavities.base;
        let is_apex = |cell: usize| self.height(cell) < apex + APEX_CELLS * cell_size;
        // It is solved for as 1 at the apex, because the base's many cells would swamp the residual.
        let mut along = self.laplacian(|cell| 100.0 * f64::from(is_base(cell) || is_apex(cell)));
        let descent = along.solve(self.each(|cell| 100.0 * f64::from(is_apex(cell))))?;
        drop(along);

        Some(self.each(|cell| {
            let sides = std::array::from_fn(|side| self.side(cell, side));
            let long_axis = if is_base(cell) || is_apex(cell) {
                self.cavities.up.0.map(|x| x as f32)
            } else {
                self.gradient(&sides, -descent[cell], |other| -descent[other], |_| None)
            };
            let gradient = |space: usize| {
                self.gradient(
                    &sides,
                    field(space, cell),
                    |other| field(space, other),
                    |wall| Some(f64::from(wall == space)),
                )
            };
            Site {
                fields: [0, 1, 2].map(|space| field(space, cell).max(0.0) as f32),
                gradients: [0, 1, 2].map(gradient),
                long_axis,
            }
        }))
    }
}

impl Site {
    fn mean_fiber(&self, endocardium: f64, epicardium: f64) -> Option<[f32; 6]> {
        let widen = |vector: [f32; 3]| Vector(vector.map(f64::from));
        let mut scatter = Scatter::default();
        // Seen from the far side of the septum, the near side's frame is mirrored.
        for (inner, outer, last) in [(1, 0, epicardium), (2, 0, epicardium), (1, 2, -endocardium)] {
            let [from, to] = [inner, outer].map(|space: usize| f64::from(self.fields[space]));
            let outward = widen(self.gradients[outer]) * from - widen(self.gradients[inner]) * to;
            let Some(around) = widen(self.long_axis).cross(outward).unit() else { continue };
            let up = outward.cross(around).unit().unwrap_or_default();
            let (sin, cos) = (endocardium + (last - endocardium) * to / (from + to)).sin_cos();
            scatter.add(around * cos + up * sin, outward.length());
        }
        scatter.mean()
    }
}

impl Ventricles {
    /// The number of cavities that were found: 1 or 2.
    pub fn cavities(&self) -> usize {
        self.cavities
    }

    fn on_active_cells<const N: usize>(
        &self,
        value: impl Fn(&Site) -> Option<[f32; N]> + Sync,
    ) -> Vec<Option<[f32; N]>> {
        self.inner.par_iter().map(|&site| value(&self.sites[site? as usize])).collect()
    }

    /// For each active cell, from 0 on either endocardium to 1 on the epicardium.
    pub fn depth(&self) -> Vec<f64> {
        let mut depths = self.on_active_cells(|site| Some([site.fields[0].min(1.0)]));
        self.cells.extend(&mut depths, usize::MAX);
        depths.into_iter().map(|depth| depth.map_or(0.5, |[depth]| depth.into())).collect()
    }

    /// A unit vector for each active cell, or zero in a speck that has no wall to follow.
    ///
    /// The helix angles are in degrees from the circumference. A positive one makes a right-handed helix.
    pub fn fibers(&self, endocardium: f64, epicardium: f64) -> Vec<Point> {
        let means = self.on_active_cells(|site| {
            site.mean_fiber(endocardium.to_radians(), epicardium.to_radians())
        });
        directions(&self.cells, means, usize::MAX)
    }
}

impl Geometry {
    /// Finds the cavities that `base` closes, and solves for the depth in the wall and the long axis.
    ///
    /// # Errors
    /// If the geometry is not a solid, the plane closes no cavity, or the Laplace fields do not converge.
    pub fn ventricles(&self, base: &Plane, domain: &Domain) -> Result<Ventricles, Error> {
        require(self.grid().dimensions() == 3, "ventricles need three dimensions")?;
        let (grid, phi) = (self.grid(), self.flat_phi());
        let inside = Domain::with_cut(*grid, &self.phi, WALL).map_err(|_| Error::Empty)?;
        let cavities =
            self.threads.run(|| Cavities::find(grid, &|offset| phi[offset] > WALL, base))?;
        let walls = Walls { geometry: self, cells: Neighbours::new(&inside), cavities };
        let sites = self.threads.run(|| walls.sites());
        Ok(Ventricles {
            sites: sites.ok_or(Error::Invalid("the Laplace fields did not converge".to_owned()))?,
            inner: domain
                .offsets()
                .map(|offset| walls.cells.at(offset).map(|site| site as u32))
                .collect(),
            cells: Neighbours::new(domain),
            cavities: walls.cavities.count,
        })
    }
}
