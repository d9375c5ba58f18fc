//! The spaces that the wall of ventricles borders, and its base.

use rayon::prelude::*;
use ssb_core::interpolation::interpolate;

use super::cavities::{Cavities, Plane};
use super::clues::{Clues, mark_lumens};
use super::enclosure::mark_cavities;
use super::landmarks::{Chambers, Landmarks};
use super::sketch::{AROUND, Sketch};
use crate::Geometry;
use crate::error::{Error, require};
use crate::euclid::vector::Vector;
use crate::phase::neighbours::{beside, flood};

pub(super) const WALL: f64 = 0.5;
/// A sketch keeps thin walls whole by taking a little more.
const SKETCHED_WALL: f64 = 0.3;
/// A rim reaches this many thicknesses of its wall from the opening.
const RIM_WIDTH: f64 = 1.8;
/// A cavity that a plane leaves open counts if it is at least this share of the other.
const LEAST_SECOND: f64 = 0.1;

pub(super) struct Spaces {
    /// For each cell outside the wall, the space that it is in. Zero inside, and in closed pockets.
    pub marks: Vec<u32>,
    pub count: usize,
    /// The mark of the left cavity.
    pub left: u32,
    pub base: Base,
    pub landmarks: Landmarks,
}

pub(super) enum Base {
    /// All that lies above `height` along `up`.
    Plane {
        up: Vector,
        height: f64,
    },
    Rims(Box<Rims>),
}

/// The wall round each opening.
pub(super) struct Rims {
    sketch: Sketch,
    /// For each cell of the sketch, the opening that it is near.
    openings: Vec<Option<u16>>,
    outward: Vec<Vector>,
}

impl Rims {
    fn new(sketch: Sketch, chambers: &Chambers) -> Self {
        let (mut seeds, mut outward, mut widths) = (Vec::new(), Vec::new(), Vec::new());
        let mut openings = vec![None; sketch.marks.len()];
        for (cavity, mouth) in chambers
            .cavities
            .iter()
            .flat_map(|cavity| cavity.mouths.iter().map(move |mouth| (cavity, mouth)))
        {
            mouth.cells.iter().for_each(|&cell| openings[cell] = Some(outward.len() as u16));
            seeds.extend(&mouth.cells);
            outward.push(mouth.outward);
            widths.push(RIM_WIDTH * cavity.thickness + 2.0 * sketch.grid.largest_spacing());
        }
        let opening = |(cell, nearest): (usize, u32)| {
            let seed = (nearest as usize).checked_sub(1)?;
            let distance = (sketch.center(cell) - sketch.center(seed)).length();
            openings[seed].filter(|&opening| distance < widths[usize::from(opening)])
        };
        let openings =
            sketch.nearest(&seeds, |_| true).into_iter().enumerate().map(opening).collect();
        Self { sketch, openings, outward }
    }

    /// The direction out of the opening that a cell of the fine grid is near.
    pub fn outward(&self, index: [usize; 3]) -> Option<Vector> {
        self.openings[self.sketch.holding(index)].map(|opening| self.outward[usize::from(opening)])
    }
}

impl Geometry {
    fn is_wall_at(&self, point: Vector) -> bool {
        interpolate(&self.phi, self.grid().place_of(point.0)) > WALL
    }

    /// With all that is not wall marked as around.
    fn sketch(&self) -> Result<Sketch, Error> {
        require(self.grid().dimensions() == 3, "ventricles need three dimensions")?;
        let (phi, grid) = (self.flat_phi(), self.grid());
        require(!grid.periodic_axes().contains(&true), "it is periodic")?;
        require(self.ranks.is_alone(), "it is shared between ranks")?;
        Ok(Sketch::new(grid, self.volume(), |offset| u32::from(phi[offset] <= SKETCHED_WALL)))
    }

    fn sketch_chambers(&self, clues: &Clues) -> Result<(Sketch, Chambers), Error> {
        let mut sketch = self.sketch()?;
        let count = self.threads.run(|| mark_cavities(&mut sketch))?;
        let chambers = Chambers::new(&sketch, count, None, clues)?;
        chambers.require_cups(&sketch).map(|()| (sketch, chambers))
    }

    /// Those of one or two ventricles that are open at their base, in any pose.
    ///
    /// # Errors
    /// With the reason why it is no such shape.
    pub fn landmarks(&self) -> Result<Landmarks, Error> {
        self.landmarks_by(&Clues::default())
    }

    /// The same, as far as `clues` tell.
    ///
    /// # Errors
    /// With the reason why it is no such shape.
    #[doc(hidden)]
    pub fn landmarks_by(&self, clues: &Clues) -> Result<Landmarks, Error> {
        if clues.base.is_some() || !clues.lumens.is_empty() {
            return Ok(self.spaces(clues)?.landmarks);
        }
        let (sketch, chambers) = self.sketch_chambers(clues)?;
        Ok(chambers.landmarks(&sketch, |point| self.is_wall_at(point)))
    }

    pub(super) fn spaces(&self, clues: &Clues) -> Result<Spaces, Error> {
        let found = match &clues.base {
            Some(plane) => self.spaces_below(plane, clues),
            None => self.open_spaces(clues),
        };
        if clues.lumens.is_empty() { found } else { found.or_else(|_| self.named_spaces(clues)) }
    }

    fn open_spaces(&self, clues: &Clues) -> Result<Spaces, Error> {
        let (sketch, chambers) = self.sketch_chambers(clues)?;
        Ok(Spaces {
            marks: self.refined(&sketch),
            count: chambers.cavities.len(),
            left: chambers.cavities[0].mark,
            landmarks: chambers.landmarks(&sketch, |point| self.is_wall_at(point)),
            base: Base::Rims(Rims::new(sketch, &chambers).into()),
        })
    }

    /// Of cavities that the shape alone does not tell, as under closed valves.
    fn named_spaces(&self, clues: &Clues) -> Result<Spaces, Error> {
        let mut sketch = self.sketch()?;
        let up = self.threads.run(|| mark_lumens(&mut sketch, &clues.lumens))?;
        let (marks, count) = (self.refined(&sketch), clues.lumens.len());
        let (up, height) = match &clues.base {
            Some(plane) => {
                let (normal, level) = plane.normal_and_level()?;
                let sign = normal.dot(up).signum();
                (normal * sign, level * sign)
            }
            None => {
                let landmarks =
                    Chambers::new(&sketch, count, Some(up), clues)?.landmarks(&sketch, |_| false);
                let joined = "the left cavity is joined to another chamber, as by an open valve";
                require(!landmarks.is_joined, joined)?;
                (
                    Vector(landmarks.long_axis),
                    Vector(landmarks.base).dot(Vector(landmarks.long_axis)),
                )
            }
        };
        let height = height - sketch.grid.largest_spacing();
        let chambers = Chambers::new(sketch.cut_off(up, height), count, Some(up), clues)?;
        Ok(self.under_plane(marks, &sketch, &chambers, up, height))
    }

    fn under_plane(
        &self,
        marks: Vec<u32>,
        sketch: &Sketch,
        chambers: &Chambers,
        up: Vector,
        height: f64,
    ) -> Spaces {
        Spaces {
            marks,
            count: chambers.cavities.len(),
            left: chambers.cavities[0].mark,
            landmarks: chambers.landmarks(sketch, |point| self.is_wall_at(point)),
            base: Base::Plane { up, height },
        }
    }

    /// The marks of a sketch, on this geometry's own cells.
    fn refined(&self, sketch: &Sketch) -> Vec<u32> {
        let (grid, phi) = (self.grid(), self.flat_phi());
        // Next to the wall, a coarse cell may hold fine ones from both of its sides.
        let clear = |cell: usize| if sketch.touches(cell, 0) { 0 } else { sketch.marks[cell] };
        let clear: Vec<u32> = (0..sketch.marks.len()).map(clear).collect();
        let coarse = |offset: usize| sketch.holding(grid.index(offset));
        let is_open = |offset: usize| phi[offset] <= WALL;
        let mark = |offset: usize| if is_open(offset) { clear[coarse(offset)] } else { 0 };
        let is_edge = |cell: usize| {
            clear[cell] > 0
                && (0..6)
                    .filter_map(|side| beside(&sketch.grid, cell, side))
                    .any(|next| clear[next] == 0)
        };
        let edges: Vec<bool> = (0..clear.len()).map(is_edge).collect();
        let (mut marks, front): (Vec<u32>, Vec<usize>) = self.threads.run(|| {
            let all = || (0..grid.cells()).into_par_iter();
            (
                all().map(mark).collect(),
                all().filter(|&cell| is_open(cell) && edges[coarse(cell)]).collect(),
            )
        });
        flood(grid, &mut marks, front, is_open, |_| {});
        marks
    }

    /// Two cavities under a plane, where a hole in a wall lets the plane close fewer.
    fn leaking_spaces(&self, up: Vector, height: f64, clues: &Clues) -> Option<Spaces> {
        let mut sketch = self.sketch().ok()?;
        self.threads.run(|| mark_cavities(&mut sketch)).ok().filter(|&count| count == 2)?;
        let marks = self.refined(&sketch);
        let chambers = Chambers::new(sketch.cut_off(up, height), 2, Some(up), clues).ok()?;
        let [left, right] = &chambers.cavities[..] else { return None };
        let ratio = right.cells.len() as f64 / left.cells.len() as f64;
        (ratio.min(ratio.recip()) > LEAST_SECOND)
            .then(|| self.under_plane(marks, &sketch, &chambers, up, height))
    }

    fn spaces_below(&self, plane: &Plane, clues: &Clues) -> Result<Spaces, Error> {
        require(self.grid().dimensions() == 3, "ventricles need three dimensions")?;
        let (grid, phi) = (self.grid(), self.flat_phi());
        let Cavities { marks, count, up, base } =
            self.threads.run(|| Cavities::find(grid, &|offset| phi[offset] > WALL, plane))?;
        if let Some(spaces) = (count < 2).then(|| self.leaking_spaces(up, base, clues)).flatten() {
            return Ok(spaces);
        }
        let below = |offset: usize| match Vector(grid.center(grid.index(offset))).dot(up) < base {
            true => marks[offset],
            false => AROUND,
        };
        let sketch = Sketch::new(grid, self.volume(), below);
        let chambers = Chambers::new(&sketch, count, Some(up), clues)?;
        Ok(Spaces { count, ..self.under_plane(marks, &sketch, &chambers, up, base) })
    }
}
