//! Meshes, as shapes and as carriers of values.

use std::sync::Arc;

use serde::Serialize;
use ssb_geometry::{Mesh, MeshNote, Readings, Shape, Triangle};
use ssb_io::FormatError;
use ssb_io::mesh::{CellMesh, MeshArray};
use ssb_io::text::short;
use ssb_io::volume::Volume;
use ssb_io::volume::list_values;

use super::anatomical::note_shape_file;
use super::scans::{ScanKeys, scale_of};
use crate::Error;
use crate::assemble::Context;
use crate::assemble::context::dependencies::Dependencies;
use crate::assemble::context::frame::{Framed, Located};
use crate::assemble::context::reuse::{cached_shape, reuse};
use crate::assemble::wording::position;
use crate::schema::{Anatomical, Number};
use crate::text::Place;

/// A surface with holes of a larger share of its area may have been meant as a sheet.
const SHEET_LIKE: f64 = 0.02;

#[derive(Serialize)]
pub(crate) struct MeshKeys<'a> {
    pub scale: &'a Option<Number>,
    pub thickness: &'a Option<Number>,
    pub labels: &'a Option<Vec<Number>>,
    pub array: &'a Option<String>,
    pub space: Option<Anatomical>,
}

/// What an array is wanted for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Scalars,
    Fibers,
    Velocities,
    /// Of the sheets.
    Normals {
        /// Whether the fibers come from the same file, so that its only vectors are not the normals.
        is_with_fibers: bool,
    },
}

/// The array called `name`, or the one that is plainly meant.
fn find_array<'a>(
    mesh: &'a CellMesh,
    path: &str,
    name: Option<&str>,
    wanted: Wanted,
    at: Place,
) -> Result<&'a MeshArray, Error> {
    let (components, usual, kind) = match wanted {
        Wanted::Scalars => (1..=1, "tag", "single values"),
        Wanted::Fibers => (2..=3, "fibers", "vectors"),
        Wanted::Velocities => (2..=3, "velocity", "vectors"),
        Wanted::Normals { .. } => (2..=3, "normals", "vectors"),
    };
    let fitting: Vec<&MeshArray> =
        mesh.arrays().iter().filter(|array| components.contains(&array.components)).collect();
    let named = fitting.iter().find(|array| array.name == name.unwrap_or(usual));
    let only = fitting.first().filter(|_| name.is_none() && fitting.len() == 1);
    if named.is_none() && only.is_some() && wanted == (Wanted::Normals { is_with_fibers: true }) {
        let help = "give a file with fibers and sheets, as a .lon with six numbers to a row, or leave `sheets` out";
        return Err(at.key("path").error(format!("{path} has fibers, and no sheets"), help));
    }
    if let Some(array) = named.or(only) {
        return Ok(array);
    }
    let names: Vec<String> = fitting.iter().map(|array| format!("{:?}", array.name)).collect();
    let at = at.key("array");
    Err(match name {
        _ if names.is_empty() => at.error(
            format!("{path} has no array of {kind}"),
            "export the mesh with its data; fibers go beside it, as .lon, .axi or .ortho",
        ),
        Some(name) => at.error(
            format!("{path} has no array of {kind} called {name:?}"),
            format!("it has {}", names.join(", ")),
        ),
        None => at.error(
            format!("{path} has several arrays of {kind}"),
            format!("name one with `array`: {}", names.join(", ")),
        ),
    })
}

/// Whether `path` is a mesh and not a scan. It fails on a key that only a scan takes.
pub(crate) fn names_mesh(
    context: &Context,
    path: &str,
    keys: &ScanKeys,
    at: Place,
) -> Result<bool, Error> {
    // Legacy VTK holds either.
    let is_mesh = CellMesh::is_named_like(path)
        && !Volume::takes(path, &context.files.first_bytes(&context.files.locate(path)));
    let stray = keys.voxel.as_ref().map(|_| "voxel").or(keys.origin.as_ref().map(|_| "origin"));
    stray.filter(|_| is_mesh).map_or(Ok(is_mesh), |key| {
        Err(at
            .key(key)
            .name_error(format!("{path} is a mesh, which takes no `{key}`"), "leave it out"))
    })
}

pub(crate) fn mesh_shape(
    context: &mut Context,
    paths: &[String],
    keys: &MeshKeys,
    at: Place,
) -> Result<Shape, Error> {
    let all = (paths, keys, context.shapes.is_reading_bath);
    cached_shape(context, all, |context| load_mesh(context, paths, keys, at))
}

pub(crate) fn read_mesh(
    context: &mut Context,
    path: &str,
    at: Place,
) -> Result<Arc<CellMesh>, Error> {
    context.files.read_once(path, "mesh", at, |source| CellMesh::read_points(source).map(Arc::new))
}

fn load_mesh(
    context: &mut Context,
    paths: &[String],
    keys: &MeshKeys,
    at: Place,
) -> Result<Shape, Error> {
    let scale = match paths {
        [path] if keys.labels.is_some() => scale_of(context, path, keys.scale, at)?,
        _ => context.scale(keys.scale, at)?,
    };
    let thickness = context.optional(keys.thickness, at.length("thickness"))?;
    let mut triangles: Vec<Triangle> = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        triangles.append(&mut surface_of(context, path, keys, at.key("path").index(index), at)?);
    }
    let name = match paths {
        [] => {
            return Err(at.key("path").error("the list of files is empty", "name at least one"));
        }
        [path] => path.clone(),
        [first, others @ ..] => format!("{first} and {} more", others.len()),
    };
    let refuse = |error: ssb_geometry::Error| {
        let help = match error {
            ssb_geometry::Error::OpenMesh { .. } => {
                "if it is a sheet, give it a `thickness`; if it is a 2D domain, lay it in the plane z = 0; if it is part of a surface, list all the files in `path`"
            }
            _ => "repair the mesh in a mesh editor",
        };
        at.key("path").error(format!("cannot use {name}: {error}"), help)
    };
    // STL is for solids, so one flat face that lies anywhere is more likely a fragment than a domain.
    let is_stl = |path: &String| path.to_ascii_lowercase().ends_with(".stl");
    let may_be_flat =
        !paths.iter().any(is_stl) || triangles.iter().all(|corners| corners[0][2].abs() < 1e-9);
    let shape = match thickness {
        Some(thickness) => Shape::sheet(&triangles, thickness / scale).map_err(refuse)?,
        None if may_be_flat && let Some(flat) = Shape::flat(&triangles).map_err(refuse)? => {
            context.observer.note("mesh", &format!("{name} is flat, so it is a domain in x and y"));
            flat
        }
        None => {
            let mesh = Mesh::new(&triangles).map_err(refuse)?;
            report_repairs(context, &name, &mesh, scale);
            Shape::mesh(mesh)
        }
    };
    context.observer.note("mesh", &format!("{name}: {} triangles", triangles.len()));
    shape.scaled(scale).map_err(|error| at.key("scale").error(error.to_string(), "check the unit"))
}

fn surface_of(
    context: &mut Context,
    path: &str,
    keys: &MeshKeys,
    at_path: Place,
    at: Place,
) -> Result<Vec<Triangle>, Error> {
    let mesh = read_mesh(context, path, at_path)?;
    note_shape_file(context, Framed::new(path, mesh.space(), keys.space));
    let refuse =
        |error: FormatError| at_path.error(format!("cannot use {path}: {error}"), error.help);
    mesh.require_cells().map_err(refuse)?;
    if let lines @ 1.. = mesh.segments().len()
        && keys.labels.is_none()
    {
        context.warn(format!("{path}: its {lines} line elements are left out; `Purkinje` reads a conduction system from a file of lines"));
    }
    let bath = mesh.bath_cells().count();
    let surface = match keys.labels {
        None if keys.array.is_some() => {
            return Err(at.key("array").error(
                "`array` says where to find `labels`, and there are none",
                "add `labels: [1]`",
            ));
        }
        None if bath == 0 || context.shapes.is_reading_bath => mesh.surface(|_| true),
        None => {
            context.warn(format!("{path}: its {bath} elements whose fiber is 0 0 0 are bath, as in openCARP, and are left out; `labels` chooses elements by their tags"));
            mesh.surface(|cell| !mesh.is_bath(cell))
        }
        Some(labels) => {
            let labels: Vec<f32> = context
                .numbers(labels, at.key("labels"))?
                .into_iter()
                .map(|label| label as f32)
                .collect();
            let tags = find_array(&mesh, path, keys.array.as_deref(), Wanted::Scalars, at)?;
            if tags.is_on_points {
                let message = format!("the array {:?} of {path} is on its points", tags.name);
                return Err(at.key("labels").error(message, "name one on its cells with `array`"));
            }
            if let Some(missing) = labels.iter().position(|label| !tags.values.contains(label)) {
                let help = format!(
                    "its {:?} values are {}",
                    tags.name,
                    list_values(tags.values.iter().copied())
                );
                return Err(at
                    .key("labels")
                    .index(missing)
                    .error(format!("no cell of {path} has this label"), help));
            }
            let is_chosen = |cell: usize| labels.contains(&tags.values[cell]);
            if !context.shapes.is_reading_bath && mesh.bath_cells().any(is_chosen) {
                context.warn(format!("{path}: `labels` takes in elements whose fiber is 0 0 0, which are bath in openCARP"));
            }
            mesh.surface(is_chosen)
        }
    };
    surface.map_err(refuse)
}

fn report_repairs(context: &mut Context, name: &str, mesh: &Mesh, scale: f64) {
    for note in mesh.notes() {
        match note {
            MeshNote::TurnedFaces(_) => context.observer.note("mesh", &format!("{name}: {note}")),
            _ => context.warn(format!("{name}: {note}")),
        }
    }
    if let Some(largest) = mesh.holes().first() {
        let share = mesh.holes().iter().map(|hole| hole.area).sum::<f64>() / mesh.area();
        context.warn(format!(
            "{name}: it is open, and was closed across holes and seams of {:.1}% of its area; the largest of {} is at {}{}",
            100.0 * share,
            mesh.holes().len(),
            position(&largest.center.map(|x| x * scale)),
            if share > SHEET_LIKE { "; if it is a sheet, give it a `thickness`" } else { "" },
        ));
    }
}

pub(crate) fn mesh_readings(
    context: &mut Context,
    path: &str,
    keys: &ScanKeys,
    wanted: Wanted,
    at: Place,
) -> Result<Located, Error> {
    let key = (Dependencies::of((path, keys), &context.plan.case), wanted);
    reuse(context, "a mesh's array", key, |context| load_readings(context, path, keys, wanted, at))
}

fn load_readings(
    context: &mut Context,
    path: &str,
    keys: &ScanKeys,
    wanted: Wanted,
    at: Place,
) -> Result<Located, Error> {
    let scale = scale_of(context, path, keys.scale, at)?;
    let mesh = read_mesh(context, path, at.key("path"))?;
    let array = find_array(&mesh, path, keys.array.as_deref(), wanted, at)?;
    if let Some(error) = mesh.require_cells().err().filter(|_| !array.is_on_points) {
        return Err(at
            .key("path")
            .error(format!("cannot use {path}: {error}"), "put the array on its points"));
    }
    let readings =
        Readings::on_elements(mesh.elements(array, scale), array.values.clone(), array.components);
    let times = if scale == 1.0 {
        String::new()
    } else {
        format!(", at {} times its coordinates", short(scale))
    };
    context.observer.note("mesh", &format!("{path}: took the array {:?}{times}", array.name));
    let file = Framed::new(path, mesh.space(), keys.space);
    readings.map(|readings| Located { readings, file }).map_err(|error| {
        at.key("path").error(format!("cannot use {path}: {error}"), "check its `scale`")
    })
}
