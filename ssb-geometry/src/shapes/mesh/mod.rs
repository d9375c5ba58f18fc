//! Surfaces of triangles, and what they enclose.

mod flat;
mod holes;
mod orient;
mod shadows;
mod sheet;
mod topology;
mod winding;

use std::fmt;

use ssb_core::Point;

pub(crate) use self::flat::Flat;
pub use self::holes::Hole;
pub(crate) use self::sheet::Sheet;
use self::topology::Indexed;
use self::winding::Winding;
use super::contour;
use super::contour::Detail;
use super::primitive::Primitive;
use super::surface::Surface;
use crate::error::Error;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::{Facet, Triangle};
use crate::euclid::vector::Vector;

/// Behind a lone flat sheet the winding number is 1/2. Behind a solid's face it is above this.
const SOLID: f64 = 0.6;
/// Loose faces that lie anyhow often pass that by chance. If they make a solid, they pass this.
const SOLID_OF_LOOSE_FACES: f64 = 0.85;
/// A large change in the winding number within a cell is a face, and not the span of a hole.
const SPAN: Detail = Detail { bisections: 6, slack: 0.3, jump: 0.75, feature: None };

/// A choice that had to be made to give a mesh an inside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshNote {
    /// The faces cannot be made to agree on which side is out, so crossings are counted without sign.
    MixedWinding,
    /// This many closed surfaces lie within another and face the same way. They are cavities.
    NestedShells(usize),
    /// This many faces were turned over, to agree with their neighbours.
    TurnedFaces(usize),
}

impl fmt::Display for MeshNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MixedWinding => f.write_str(
                "its faces disagree on which side is out, so every face is taken to part inside from \
                 outside; where parts overlap, the overlap is outside",
            ),
            Self::NestedShells(count) => write!(
                f,
                "{count} of its closed surfaces lie within another and face the same way; they are \
                 taken as cavities"
            ),
            Self::TurnedFaces(count) => {
                write!(f, "{count} of its faces were turned over, to agree with their neighbours")
            }
        }
    }
}

/// A surface of triangles. It may have holes, and its parts may touch, overlap and hold cavities.
#[derive(Debug)]
pub struct Mesh {
    winding: Winding,
    notes: Vec<MeshNote>,
    holes: Vec<Hole>,
    /// Known if it is one closed shell.
    volume: Option<f64>,
}

impl Mesh {
    /// The most triangles that a mesh may have.
    pub const MAX_TRIANGLES: usize = topology::MAX_TRIANGLES;

    /// Welds `triangles` into a surface and turns them outward. Inside is where they wind round a
    /// point more than half a time.
    ///
    /// # Errors
    /// If there are too many triangles or none with an area, a corner is not finite, or the surface is too
    /// open to have an inside.
    pub fn new(triangles: &[Triangle]) -> Result<Self, Error> {
        let mut indexed = Indexed::welded(triangles)?;
        let is_watertight = indexed.odd_edges().is_empty();
        let repair = orient::orient(&mut indexed);
        let mut rims = indexed.holes(0..indexed.faces.len());
        let notes = if is_watertight && !rims.is_empty() {
            rims.clear();
            vec![MeshNote::MixedWinding]
        } else {
            let turned = (repair.turned > 0).then_some(MeshNote::TurnedFaces(repair.turned));
            let nested = (repair.nested > 0).then_some(MeshNote::NestedShells(repair.nested));
            turned.into_iter().chain(nested).collect()
        };
        let (holes, span) = (holes::measure(&rims), rims.iter().map(holes::Rim::span).sum::<f64>());
        let is_simple =
            repair.parts == 1 && holes.is_empty() && !notes.contains(&MeshNote::MixedWinding);
        let volume = is_simple.then(|| Facet::volume(indexed.facets()));
        let winding = Winding::new(
            indexed.facets().collect(),
            rims.into_iter().flat_map(|rim| rim.caps).collect(),
        );

        if let Some(largest) = holes.first() {
            let step = indexed.side_step();
            let is_loose = span > 0.9 * indexed.facets().map(|face| face.area()).sum::<f64>();
            let solid = if is_loose { SOLID_OF_LOOSE_FACES } else { SOLID };
            let vote = |face: Facet| {
                let is_solid = [step, -step]
                    .iter()
                    .filter_map(|&step| face.beside(step))
                    .any(|side| winding.at(side) > solid);
                Some(if is_solid { face.area() } else { -face.area() })
            };
            if indexed.sample_facets().filter_map(vote).sum::<f64>() <= 0.0 {
                return Err(Error::OpenMesh {
                    edges: indexed.odd_edges().len(),
                    near: largest.center,
                });
            }
        }
        Ok(Self { winding, notes, holes, volume })
    }

    /// What the user should know about how the inside was decided.
    pub fn notes(&self) -> &[MeshNote] {
        &self.notes
    }

    /// Its holes, from the largest down.
    pub fn holes(&self) -> &[Hole] {
        &self.holes
    }

    /// The area of its faces.
    pub fn area(&self) -> f64 {
        self.winding.faces.items().iter().map(Facet::area).sum()
    }

    pub(crate) fn volume(&self) -> Option<f64> {
        self.volume
    }

    pub(crate) fn contains(&self, point: Vector) -> bool {
        if self.notes.first() == Some(&MeshNote::MixedWinding) {
            self.winding.crossings(point) % 2 != 0
        } else {
            self.winding.roughly_at(point) > 0.5
        }
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.winding.bounds
    }

    pub(crate) fn trace(&self, surface: &mut Surface) {
        // Near holes each test of a side is dear, and the wall is a guess anyway.
        surface.grain = if self.holes.is_empty() { 0.0 } else { 0.7 };
        self.winding.faces.items().iter().for_each(|face| surface.add(face.0, 0.0));
        surface.grain = 2.0;
        self.trace_holes(surface);
        surface.grain = 0.0;
    }

    fn trace_holes(&self, surface: &mut Surface) {
        // Across a small or flat hole the wall is the cap. Across others it has to be searched for.
        let to_cells = surface.to_cells;
        let is_wide = |cap: &&Facet| {
            let cap = Facet(cap.0.map(|corner| to_cells.apply(corner)));
            cap.area() > 1.0 && cap.size() > 2.0
        };
        let (wide, small): (Vec<&Facet>, Vec<&Facet>) =
            self.winding.caps.items().iter().partition(is_wide);
        small.into_iter().for_each(|cap| surface.add(cap.0, 0.1));
        wide.iter().for_each(|cap| surface.add(cap.0, SPAN.slack));
        if wide.is_empty() {
            return;
        }
        // The odd margin keeps the samples off flat holes.
        let around = self.bounds().grown(1.37e-3 * self.bounds().size().length());
        let level = |point: Point| 0.5 - self.winding.roughly_at(Vector(point));
        contour::trace(&level, around, SPAN, surface);
        // Through several layers of holes the inside can bulge past the bounds, where it is cut off.
        let lattice = (0..17 * 17 * 17)
            .map(|n| Vector([n / 289, n / 17 % 17, n % 17].map(|i| f64::from(i) / 16.0)));
        let mut on_sides =
            lattice.filter(|shares| shares.0.iter().any(|share| share.fract() == 0.0));
        if on_sides.any(|shares| self.contains(around.min + shares.times(around.size()))) {
            Primitive::Cuboid(self.bounds()).trace(surface);
        }
    }
}
