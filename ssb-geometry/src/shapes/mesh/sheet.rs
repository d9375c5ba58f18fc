//! A wall of even thickness round a surface.

use std::f64::consts::PI;

use ndarray::{Array3, Zip};
use ssb_core::Grid;

use super::topology::{EdgeUse, Indexed};
use crate::error::Error;
use crate::euclid::bounds::Bounds;
use crate::euclid::facet::{Facet, Triangle};
use crate::euclid::tree::Tree;
use crate::euclid::vector::Vector;
use crate::fields::sampled::SampledField;
use crate::shapes::contour::{self, Detail};
use crate::shapes::surface::Surface;

/// Faces that hide less of each other than this many cells are kept whole.
const OVERLAP: f64 = 0.05;
/// A narrower crack between two offset faces, in cells, changes no distance that matters.
const CRACK: f64 = 0.1;

/// The distance is sampled so many times in half the thickness. On the rim, which is bent most, that moves the
/// wall by under 2% of its thickness. Two folds join where less than a quarter of it parts them.
const SAMPLES: f64 = 2.0;
const MOST_SAMPLES: f64 = 3e7;

pub(crate) struct Sheet {
    faces: Tree<Facet>,
    vertices: Vec<Vector>,
    wedges: Vec<Wedge>,
    /// Half the thickness.
    radius: f64,
    /// If its triangles are small against that, the signed distance to the wall, which then stands for them.
    distance: Option<SampledField>,
}

/// The directions in which an edge is the nearest part of the surface.
struct Wedge {
    ends: [u32; 2],
    middle: Vector,
    sideways: Vector,
    angle: f64,
}

impl Wedge {
    fn new(mesh: &Indexed, edge: &[EdgeUse]) -> Option<Self> {
        let ends = edge[0].ends;
        let [from, to] = ends.map(|end| mesh.vertices[end as usize]);
        let along = (to - from).unit()?;
        let into_face = |used: &EdgeUse| {
            let offset = mesh.facet(used.face as usize).center(3) - from;
            (offset - along * offset.dot(along)).unit()
        };
        let (first, last) = (into_face(edge.first()?)?, into_face(edge.last()?)?);
        let middle = ((first + last) * -1.0).unit()?;
        let angle = PI - first.dot(last).clamp(-1.0, 1.0).acos();
        Some(Self { ends, middle, sideways: along.cross(middle), angle })
    }

    /// `share` runs from 0 to 1 across it.
    fn direction(&self, share: f64) -> Vector {
        let (sin, cos) = ((share - 0.5) * self.angle).sin_cos();
        self.middle * cos + self.sideways * sin
    }
}

impl Sheet {
    pub fn new(triangles: &[Triangle], thickness: f64) -> Result<Self, Error> {
        let mesh = Indexed::welded(triangles)?;
        let uses = mesh.edge_uses();
        let edges = uses.chunk_by(|a, b| a.ends == b.ends);
        let sheet = Self {
            distance: None,
            wedges: edges.filter_map(|edge| Wedge::new(&mesh, edge)).collect(),
            faces: Tree::new(mesh.facets().collect(), Facet::bounds),
            vertices: mesh.vertices,
            radius: thickness / 2.0,
        };
        Ok(Self { distance: sheet.sample_distance(), ..sheet })
    }

    fn sample_distance(&self) -> Option<SampledField> {
        let (step, faces) = (self.radius / SAMPLES, self.faces.items());
        let bounds = self.bounds().grown(step);
        let cells = bounds.size().0.map(|side| (side / step).ceil() + 1.0);
        let area: f64 = faces.iter().map(Facet::area).sum();
        if area > faces.len() as f64 * self.radius * self.radius
            || cells.iter().product::<f64>() > MOST_SAMPLES
        {
            return None;
        }
        let origin = bounds.center() - Vector(cells.map(|count| step * (count - 1.0) / 2.0));
        let grid = Grid::new(&cells.map(|count| count as usize), &[step; 3], &origin.0).ok()?;
        // No cube of samples that the wall passes through has a corner further off.
        let (reach, mut values) = (self.radius + 1.75 * step, Array3::zeros(grid.array_shape()));
        Zip::indexed(&mut values).par_for_each(|(i, j, k), value| {
            let point = Vector(grid.center([i, j, k]));
            let nearest = self.faces.nearest(point, reach, |face| face.nearest(point));
            *value = nearest.map_or(reach, |nearest| (nearest - point).length()) - self.radius;
        });
        SampledField::new(grid, values).ok()
    }

    pub fn bounds(&self) -> Bounds {
        self.faces.bounds().grown(self.radius)
    }

    pub fn contains(&self, point: Vector) -> bool {
        if let Some(distance) = &self.distance {
            return distance.at(point.0) < 0.0;
        }
        let squared = self.radius * self.radius;
        self.faces.any(
            |bounds| bounds.squared_distance(point) < squared,
            |face| (face.nearest(point) - point).length() < self.radius,
        )
    }

    /// Offset faces, cylinders round the edges that they part at, and balls' pieces at their ends.
    pub fn trace(&self, surface: &mut Surface) {
        if let Some(distance) = &self.distance {
            let detail = Detail { feature: Some(2.0 * self.radius), ..Detail::FINE };
            return contour::trace(
                distance,
                self.bounds().grown(self.radius / SAMPLES),
                detail,
                surface,
            );
        }
        for face in self.faces.items() {
            let offsets = face.normal(3).into_iter().flat_map(|normal| [normal, normal * -1.0]);
            for offset in offsets {
                surface.add(face.0.map(|corner| corner + offset * self.radius), OVERLAP);
            }
        }
        let stretch = (0..3).map(|axis| surface.to_cells.stretch(axis)).fold(0.0, f64::max);
        let open =
            || self.wedges.iter().filter(|wedge| wedge.angle * self.radius * stretch > CRACK);
        let mut tips = vec![Vector::default(); self.vertices.len()];
        for (wedge, end) in open().flat_map(|wedge| wedge.ends.map(|end| (wedge, end as usize))) {
            tips[end] = tips[end] + wedge.middle * wedge.angle;
        }
        for wedge in open() {
            let parts = (wedge.angle / (PI / 4.0)).ceil() as usize;
            let [from, to] = wedge.ends.map(|end| self.vertices[end as usize]);
            surface.add_patch([parts, 1], |u, v| {
                from.toward(to, v) + wedge.direction(u) * self.radius
            });
            for end in wedge.ends.map(|end| end as usize) {
                let Some(tip) = tips[end].unit() else { continue };
                let bend = tip.dot(wedge.middle).clamp(-1.0, 1.0).acos();
                if bend * self.radius * stretch > CRACK && bend < 0.6 * PI {
                    surface.add_patch([parts, (bend / (PI / 4.0)).ceil() as usize], |u, v| {
                        let direction = wedge.direction(u).toward(tip, v).unit().unwrap_or(tip);
                        self.vertices[end] + direction * self.radius
                    });
                }
            }
        }
    }
}
