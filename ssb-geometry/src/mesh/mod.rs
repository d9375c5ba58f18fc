use std::fmt;

use ssb_core::Point;

use crate::bounds::Bounds;
use crate::error::{Error, require};
use crate::facet::Facet;
use crate::surface::Surface;
use crate::topology::Indexed;
use crate::tree::Tree;
use crate::vector::Vector;

/// The three corners of a face, anticlockwise as seen from outside.
pub type Triangle = [Point; 3];

/// Corners this close, as a share of the mesh's size, are joined if the mesh is open without that.
const WELD: f64 = 1e-5;

/// A choice that had to be made to give a mesh an inside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshNote {
    /// Neighbouring faces disagree on which side is out, so crossings are counted without sign.
    MixedWinding,
    /// This many closed surfaces lie within another and face the same way. They are cavities.
    NestedShells(usize),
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
        }
    }
}

/// A closed surface of triangles. Its parts may touch, overlap and hold cavities.
#[derive(Debug)]
pub struct Mesh {
    faces: Tree<Facet>,
    is_oriented: bool,
    notes: Vec<MeshNote>,
}

impl Mesh {
    /// The most triangles that a mesh may have.
    pub const MAX_TRIANGLES: usize = 20_000_000;

    /// Joins `triangles` into a surface, which must be closed.
    pub fn new(triangles: &[Triangle]) -> Result<Self, Error> {
        require(triangles.len() <= Self::MAX_TRIANGLES, "a mesh has at most 20,000,000 triangles")?;
        triangles.iter().flatten().try_for_each(|corner| Vector::padded(corner).map(|_| ()))?;
        let mut indexed = Indexed::new(triangles.iter().map(|corners| corners.map(Vector)));
        require(!indexed.faces.is_empty(), "the mesh has no triangle with an area")?;
        let size = Bounds::around(indexed.vertices.iter().copied()).size().length();
        let mut edges = indexed.edges();
        if !edges.open.is_empty() {
            indexed.weld(&edges.open, WELD * size);
            edges = indexed.edges();
        }
        if !edges.open.is_empty() {
            indexed.drop_repeats();
            edges = indexed.edges();
        }
        if let Some(&[end, _]) = edges.open.first() {
            return Err(Error::OpenMesh {
                edges: edges.open.len(),
                near: indexed.vertices[end as usize].0,
            });
        }

        let tree = |indexed: &Indexed| {
            Tree::new(
                (0..indexed.faces.len()).map(|face| Facet(indexed.corners(face))).collect(),
                Facet::bounds,
            )
        };
        let mut mesh =
            Self { faces: tree(&indexed), is_oriented: edges.are_oriented, notes: Vec::new() };
        if !mesh.is_oriented {
            mesh.notes.push(MeshNote::MixedWinding);
            return Ok(mesh);
        }
        let mut nested = indexed.shells();
        nested.retain(|shell| {
            mesh.is_nested(shell.iter().map(|&face| Facet(indexed.corners(face))), size)
        });
        if !nested.is_empty() {
            nested.iter().flatten().for_each(|&face| indexed.faces[face].reverse());
            mesh.faces = tree(&indexed);
            mesh.notes.push(MeshNote::NestedShells(nested.len()));
        }
        Ok(mesh)
    }

    /// What the user should know about how the inside was decided.
    pub fn notes(&self) -> &[MeshNote] {
        &self.notes
    }

    /// Whether a shell has the inside on both sides all over, and cuts no other shell.
    fn is_nested(&self, shell: impl Iterator<Item = Facet>, size: f64) -> bool {
        let mut sides = shell.filter_map(|face| {
            let step = face.normal(3)? * (1e-7 * size);
            Some([face.center(3) - step, face.center(3) + step].map(|point| self.winding(point)))
        });
        sides.next().is_some_and(|first| {
            !first.contains(&0) && first[0] != first[1] && sides.all(|other| other == first)
        })
    }

    /// The number of faces that a ray along +x leaves through, less those that it enters through.
    fn winding(&self, point: Vector) -> i32 {
        let mut ray = Bounds { min: point, max: point };
        ray.max[0] = f64::INFINITY;
        let mut winding = 0;
        let count = |face: &Facet| {
            winding += crossing(face, point);
            false
        };
        self.faces.any(|bounds| bounds.meets(&ray), count);
        winding
    }

    pub(crate) fn contains(&self, point: Vector) -> bool {
        let winding = self.winding(point);
        if self.is_oriented { winding != 0 } else { winding % 2 != 0 }
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.faces.bounds()
    }

    pub(crate) fn trace(&self, surface: &mut Surface) {
        self.faces.items().iter().for_each(|face| surface.add(face.0, 0.0));
    }
}

/// ±1 if a ray from `point` along +x passes through `face`, by the way that the face points.
///
/// An edge gives exactly opposite sides in the two faces that share it, and a ray through an edge
/// or a corner is taken as shifted a little in y and less in z. So no crossing is lost or doubled.
fn crossing(face: &Facet, point: Vector) -> i32 {
    let [a, b, c] = face.0.map(|corner| corner - point);
    let area = |from: Vector, to: Vector| from[1] * to[2] - from[2] * to[1];
    let side = |from: Vector, to: Vector| {
        let tests = [area(from, to), from[2] - to[2], to[1] - from[1]];
        tests
            .into_iter()
            .find(|&test| test != 0.0)
            .map_or(0, |test| if test > 0.0 { 1 } else { -1 })
    };
    let sign = side(a, b);
    if sign != side(b, c) || sign != side(c, a) {
        return 0;
    }
    let ahead = a[0] * area(b, c) + b[0] * area(c, a) + c[0] * area(a, b);
    if ahead * f64::from(sign) > 0.0 { sign } else { 0 }
}
