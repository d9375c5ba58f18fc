//! Regions that are lists of points.

use ssb_core::{Point, distance};
use ssb_io::mesh::read_vertices;
use ssb_io::vectors;

use super::cover::{Cover, Spot};
use crate::Error;
use crate::assemble::files::meshes::read_mesh;
use crate::assemble::files::scans::scale_of;
use crate::assemble::{Context, Space};
use crate::schema::Number;
use crate::text::Place;

/// The distance between neighbours is estimated at about this many points.
const SAMPLE: usize = 101;

pub(super) struct Balls {
    pub points: Vec<Point>,
    /// Without one they are a mesh's, and reach their neighbours.
    pub radius: Option<f64>,
    /// The number of coordinates of each, if the case gives them.
    dimensions: Vec<usize>,
}

impl Balls {
    pub fn listed(
        context: &Context,
        written: &[Vec<Number>],
        radius: &Number,
        at: Place,
    ) -> Result<Self, Error> {
        let point = |(index, numbers): (usize, &Vec<Number>)| {
            Ok(vectors::point(&context.numbers(numbers, at.length("at").index(index))?))
        };
        Ok(Self {
            points: written.iter().enumerate().map(point).collect::<Result<_, Error>>()?,
            radius: Some(context.positive(radius, at.length("radius"))?),
            dimensions: written.iter().map(Vec::len).collect(),
        })
    }

    /// The points of a mesh that the vertex file at `path` lists.
    pub fn of_mesh(
        context: &mut Context,
        path: &str,
        mesh: Option<&String>,
        scale: &Option<Number>,
        radius: &Option<Number>,
        at: Place,
    ) -> Result<Self, Error> {
        let main_mesh = context
            .shapes
            .main_file
            .as_ref()
            .filter(|file| file.is_unmoved_mesh)
            .map(|file| &file.path);
        let name = mesh.or(main_mesh).cloned().ok_or_else(|| {
            at.error(
                "the geometry is not one mesh as its file has it",
                "name the mesh of these vertices with `mesh`",
            )
        })?;
        let (scale, mesh) =
            (scale_of(context, &name, scale, at)?, read_mesh(context, &name, at.key("mesh"))?);
        if name.to_ascii_lowercase().ends_with(".stl") {
            let message = format!("{name} is STL, which does not number its points");
            return Err(at.error(message, "name the mesh of these vertices with `mesh`"));
        }
        let point = |vertex: usize| {
            mesh.points().get(vertex).map(|point| point.map(|x| x * scale)).ok_or_else(|| {
                let message = format!(
                    "{path} lists vertex {vertex}, and {name} has {} points",
                    mesh.points().len()
                );
                at.key("path")
                    .error(message, "vertices count from 0; check that they are this mesh's")
            })
        };
        let vertices = context.files.read(path, at.key("path"), read_vertices)?;
        Ok(Self {
            points: vertices.into_iter().map(point).collect::<Result<_, _>>()?,
            radius: context.optional(radius, at.length("radius"))?,
            dimensions: Vec::new(),
        })
    }

    /// The median distance from a point to the nearest other.
    fn pitch(&self) -> f64 {
        let nearest = |&point: &Point| {
            let others = self.points.iter().map(|&other| distance(point, other));
            others.filter(|&gap| gap > 0.0).reduce(f64::min)
        };
        let sample = self.points.iter().step_by(self.points.len().div_ceil(SAMPLE).max(1));
        let mut gaps: Vec<f64> = sample.filter_map(nearest).collect();
        gaps.sort_by(f64::total_cmp);
        gaps.get(gaps.len() / 2).copied().unwrap_or(0.0)
    }

    pub fn cover(&self, context: &mut Context, space: &Space, at: Place) -> Result<Cover, Error> {
        let grid = space.domain.grid();
        if let Some(index) =
            self.dimensions.iter().position(|&dimensions| dimensions != grid.dimensions())
        {
            let message = format!(
                "this has {} coordinates, but the geometry has {} dimensions",
                self.dimensions[index],
                grid.dimensions()
            );
            return Err(at.key("at").index(index).error(message, "give one for each dimension"));
        }
        // Vertices that lie far apart are sites of their own, and not one patch.
        let patch = 0.05 * space.diagnosis.extent.iter().copied().fold(0.0, f64::max);
        let radius = self.radius.unwrap_or_else(|| {
            let radius = Some(self.pitch()).filter(|&pitch| pitch <= patch).unwrap_or(0.0).max(
                1.5 * space
                    .nest
                    .as_ref()
                    .map_or(grid, |nest| nest.outer.domain.grid())
                    .largest_spacing(),
            );
            let text = format!(
                "{} of them, each with a radius of {}",
                self.points.len(),
                ssb_io::text::short(radius)
            );
            context.observer.note("vertices", &text);
            radius
        });
        let flat = |point: &Point| {
            [0, 1, 2].map(|axis| if axis < grid.dimensions() { point[axis] } else { 0.0 })
        };
        let spots: Vec<Spot> =
            self.points.iter().map(|given| Spot { point: flat(given), delay: 0.0 }).collect();
        let (cover, missed) = Cover::of_balls(&spots, radius, space, at)?;
        match missed.first().filter(|_| space.nest.is_none()) {
            Some(&first) if !self.dimensions.is_empty() => {
                return Err(at
                    .key("at")
                    .index(first)
                    .error("this point is outside the domain", space.help_to_aim()));
            }
            Some(&first) if missed.len() < spots.len() => context.warn(format!(
                "{} of {} vertices lie outside the domain, as at {}",
                missed.len(),
                spots.len(),
                space.position(spots[first].point)
            )),
            _ => {}
        }
        Ok(cover)
    }
}
