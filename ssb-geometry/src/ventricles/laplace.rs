//! Laplace fields in the wall, in the manner of Bayer, Blake, Plank and Trayanova 2012.
//!
//! Each of the three spaces that a wall can border has a field that is 1 there and 0 on the other two.

use rayon::prelude::*;
use ssb_core::multigrid::{Laplacian, Node};

use super::sketch::AROUND;
use super::spaces::{Base, Spaces, WALL};
use crate::Geometry;
use crate::euclid::vector::Vector;
use crate::phase::neighbours::{Neighbours, beside};

/// The apex is the cells within this many of its tip.
const APEX_CELLS: f64 = 2.0;
/// A face of the base turns towards the opening by more than this cosine.
const FACING: f64 = 0.7;

/// One cell in the wall, with the fields of the space around and of the two cavities.
pub(super) struct Site {
    pub fields: [f32; 3],
    pub gradients: [[f32; 3]; 3],
    pub long_axis: [f32; 3],
    /// Whether it lies on the wall of each space.
    pub borders: [bool; 3],
    pub end: Option<End>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Apex,
    Base,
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
    Base,
    /// A closed pocket, or the end of the grid.
    Free,
}

pub(super) struct Walls<'a> {
    pub geometry: &'a Geometry,
    pub cells: Neighbours,
    pub spaces: Spaces,
}

impl Walls<'_> {
    fn center(&self, cell: usize) -> Vector {
        let grid = self.geometry.grid();
        Vector(grid.center(grid.index(self.cells.offsets[cell] as usize)))
    }

    fn up(&self) -> Vector {
        match self.spaces.base {
            Base::Plane { up, .. } => up,
            Base::Rims(_) => Vector(self.spaces.landmarks.long_axis),
        }
    }

    fn ends(&self) -> Vec<Option<End>> {
        let from_apex = self.each(|cell| match self.spaces.base {
            Base::Plane { up, .. } => self.center(cell).dot(up),
            Base::Rims(_) => (self.center(cell) - Vector(self.spaces.landmarks.apex)).length(),
        });
        let least = from_apex.iter().copied().fold(f64::INFINITY, f64::min);
        let is_base = |cell: usize| match self.spaces.base {
            Base::Plane { height, .. } => from_apex[cell] > height,
            Base::Rims(_) => (0..6).any(|side| matches!(self.side(cell, side), Side::Base)),
        };
        self.each(|cell| {
            match from_apex[cell] < least + APEX_CELLS * self.geometry.grid().largest_spacing() {
                true => Some(End::Apex),
                false => is_base(cell).then_some(End::Base),
            }
        })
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
            let opening = match &self.spaces.base {
                Base::Plane { up, height } => {
                    (self.center(cell).dot(*up) > height - grid.spacing()[side / 2]).then_some(*up)
                }
                Base::Rims(rims) => rims.outward(grid.index(offset)),
            };
            opening.is_some_and(|up| outward.dot(up) > FACING * outward.length())
        };
        match self.spaces.marks[next].checked_sub(AROUND) {
            Some(_) if is_on_base() => Side::Base,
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
            Side::Base | Side::Free => (own, 0.0),
        };
        [0, 1, 2].map(|axis| {
            let ((low, down), (high, up)) = (reach(2 * axis), reach(2 * axis + 1));
            ((high - low) / ((down + up).max(1e-9) * self.geometry.grid().spacing()[axis])) as f32
        })
    }

    pub fn sites(&self) -> Option<Vec<Site>> {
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

        let ends = self.ends();
        // It is solved for as 1 at the apex, because the base's many cells would swamp the residual.
        let mut along = self.laplacian(|cell| 100.0 * f64::from(ends[cell].is_some()));
        let descent =
            along.solve(self.each(|cell| 100.0 * f64::from(ends[cell] == Some(End::Apex))))?;
        drop(along);

        Some(self.each(|cell| {
            let sides = std::array::from_fn(|side| self.side(cell, side));
            let long_axis = if ends[cell].is_some() {
                self.up().0.map(|x| x as f32)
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
                borders: [0, 1, 2].map(|own| {
                    sides
                        .iter()
                        .any(|side| matches!(side, Side::Wall { space, .. } if *space == own))
                }),
                end: ends[cell],
            }
        }))
    }
}
