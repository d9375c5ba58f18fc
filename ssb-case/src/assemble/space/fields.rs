//! The named fields that expressions may use.

use std::sync::Arc;

use ndarray::{Axis, s};
use ssb_core::{Grid, Point, ScalarField};
use ssb_geometry::{Plane, Readings, SampledField, Shape};
use ssb_io::npy;
use ssb_io::raster::Raster;
use ssb_io::volume::ArrayChoice;

use super::directions::Measured;
use super::fibrosis::Fibrosis;
use super::landmarks::{base_plane, ventricles_of};
use super::motion::Body;
use super::shape::{invalid, moving_shape};
use crate::Error;
use crate::assemble::context::anatomy::Coordinate;
use crate::assemble::context::frame::{Framed, Located};
use crate::assemble::context::late::{Deferred, Keys, Later, Source};
use crate::assemble::context::reuse::fingerprint;
use crate::assemble::files::anatomical::align;
use crate::assemble::files::meshes::{Wanted, mesh_readings, names_mesh};
use crate::assemble::files::scans::{ScanKeys, not_whole, place_scan, read_volume};
use crate::assemble::wording::unusable;
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;
use crate::schema::{Case, Direction, FieldFile, PerAxis, Shape as Written};
use crate::text::Place;

struct NamedField {
    name: String,
    origin: Origin,
}

enum Origin {
    /// It is the same whatever the geometry.
    Fixed(Arc<dyn ScalarField>),
    Readings(Located),
    Ventricles(Coordinate, Option<Plane>),
    Eikonal,
    Fibrosis(Keys),
}

/// How much is known of the geometry when fields are defined.
#[derive(Clone, Copy)]
enum Stage<'a> {
    BeforeShape(&'a Written),
    Moving(&'a Shape),
    AtRest(&'a Shape),
}

/// Those of a shape that has an implicit part, which alone may use fields.
fn implicit_dimensions(written: &Written) -> Option<usize> {
    match written {
        Written::Implicit { min, .. } => Some(min.len()),
        Written::Union(parts) | Written::Intersection(parts) => {
            parts.iter().find_map(implicit_dimensions)
        }
        Written::Difference { from, remove } => {
            remove.iter().chain([&**from]).find_map(implicit_dimensions)
        }
        Written::Translate { shape, .. }
        | Written::Rotate { shape, .. }
        | Written::Moving { shape, .. } => implicit_dimensions(shape),
        Written::Sequence { frames, .. } => {
            frames.iter().find_map(|frame| implicit_dimensions(&frame.shape))
        }
        _ => None,
    }
}

/// Uniform from 0 to 1, and level within each box of `sizes`.
fn noise(seed: u64, point: Point, sizes: &[f64]) -> f64 {
    // Cells' centres often lie on whole or half multiples of the size, which the offset keeps off the edges.
    let boxes = point.iter().zip(sizes).map(|(x, size)| (x / size + 0.237).floor() as i64);
    ssb_geometry::uniform(seed, boxes)
}

fn at_field<'a>(context: &Context<'a>, name: &str) -> Place<'a> {
    context.file.root().key("fields").key(name)
}

/// Defines the fields that the geometry itself may use.
fn read_fields(context: &mut Context, case: &Case) -> Result<Vec<NamedField>, Error> {
    for field in context.plan.resolved.fields.values_mut() {
        if let FieldFile::Noise { size, .. } = field {
            size.get_or_insert(case.grid.spacing.clone());
        }
    }
    let mut fields = Vec::new();
    for (name, written) in &case.fields {
        let origin = read_field(context, written, at_field(context, name))?;
        fields.push(NamedField { name: name.clone(), origin });
    }
    define_fields(context, &fields, Readings::clone, Stage::BeforeShape(&case.geometry))
        .map(|()| fields)
}

/// Builds the geometry's shape. From here on, scans give its fringe the values inside its wall.
///
/// Every assembly begins here, so keys that do not go together are refused before any file is read.
pub(crate) fn read_geometry(context: &mut Context, case: &Case) -> Result<Body, Error> {
    let _span = tracing::info_span!("shape").entered();
    let root = context.file.root();
    context.plan.include(&[], root)?;
    let mut fields = read_fields(context, case)?;
    let first_access = context.files.accesses.len();
    let moving = moving_shape(context, &case.geometry, root.key("geometry"))?;
    let keys = (&case.geometry, &case.pieces);
    context.shapes.outline =
        context.cache.as_ref().map(|_| fingerprint(context, keys, first_access));
    let shape = moving.at(0.0).map_err(|error| invalid(&error, root.key("geometry")))?;
    let body = Body { motion: moving.moves().then_some(moving), ..shape.clone().into() };
    let dimensions = [Feature::OneDimension, Feature::TwoDimensions, Feature::ThreeDimensions];
    let moves = body.motion.is_some().then_some(Feature::Moving);
    let found = moves.into_iter().chain([dimensions[shape.dimensions() - 1]]);
    context
        .plan
        .include(&found.map(|feature| (feature, root.key("geometry"))).collect::<Vec<_>>(), root)?;
    for field in &mut fields {
        if let Origin::Readings(located) = &mut field.origin {
            located.readings = align(context, located, &shape);
            context.fields.readings.insert(field.name.clone(), located.readings.clone());
        }
    }
    if body.motion.is_some() {
        return define_fields(context, &fields, Readings::clone, Stage::Moving(&shape))
            .map(|()| body);
    }
    let spacing =
        context.lengths(&case.grid.spacing, shape.dimensions(), root.key("grid").key("spacing"))?;
    let is_astray = |field: &&NamedField| matches!(&field.origin, Origin::Readings(own) if !own.readings.fits(&shape));
    for NamedField { name, .. } in fields.iter().filter(is_astray) {
        context.warn(format!("the field `{name}` lies apart from the geometry, or is of another size; check its `scale` and `origin`"));
    }
    let spacing = spacing.into_iter().fold(0.0, f64::max);
    define_fields(
        context,
        &fields,
        |readings| readings.within(&shape, spacing),
        Stage::AtRest(&shape),
    )
    .map(|()| body)
}

fn define_fields(
    context: &mut Context,
    fields: &[NamedField],
    adapt: impl Fn(&Readings) -> Readings,
    stage: Stage,
) -> Result<(), Error> {
    context.scope = context.fields.constants.clone();
    for NamedField { name, origin } in fields {
        let field: Arc<dyn ScalarField> = match origin {
            Origin::Fixed(field) => field.clone(),
            Origin::Readings(located) => Arc::new(adapt(&located.readings)),
            _ if matches!(stage, Stage::BeforeShape(_)) => continue,
            Origin::Ventricles(coordinate, base) => {
                defer(context, name, Source::Ventricles(*coordinate, *base))
            }
            Origin::Eikonal => defer(context, name, Source::Eikonal),
            Origin::Fibrosis(_) => continue,
        };
        let at = at_field(context, name);
        context.scope.define_field(name, field).map_err(|error| at.expression_error(error))?;
    }
    // These may use all the others.
    for NamedField { name, origin } in fields {
        let Origin::Fibrosis(keys) = origin else { continue };
        let at = at_field(context, name);
        if let Some(field) = fibrosis_field(context, name, keys, stage)? {
            context.scope.define_field(name, field).map_err(|error| at.expression_error(error))?;
        }
    }
    Ok(())
}

fn defer(context: &mut Context, name: &str, source: Source) -> Arc<dyn ScalarField> {
    let field = Arc::<Later>::default();
    context.fields.deferred.push(Deferred { name: name.to_owned(), source, field: field.clone() });
    field
}

fn fibrosis_field(
    context: &mut Context,
    name: &str,
    keys: &Keys,
    stage: Stage,
) -> Result<Option<Arc<dyn ScalarField>>, Error> {
    let at = at_field(context, name);
    let is_measured =
        matches!(keys.direction, Some(Direction::File { .. } | Direction::Rule { .. }));
    let shape = match stage {
        // What is wrong with it is reported once the shape is known.
        Stage::BeforeShape(written) => {
            let found = implicit_dimensions(written)
                .filter(|_| !is_measured)
                .map(|dimensions| Fibrosis::new(context, keys, dimensions, at));
            return Ok(found.and_then(Result::ok).map(|fibrosis| Arc::new(fibrosis) as _));
        }
        Stage::Moving(shape) | Stage::AtRest(shape) => shape,
    };
    let fibrosis = Fibrosis::new(context, keys, shape.dimensions(), at)?;
    Ok(Some(match stage {
        Stage::Moving(_) if !is_measured => Arc::new(fibrosis),
        _ => defer(context, name, Source::Fibrosis(keys.clone().into())),
    }))
}

/// Gives the fields that need the grid their values.
pub(crate) fn bind_fields(context: &mut Context, space: &Space) -> Result<(), Error> {
    let deferred = std::mem::take(&mut context.fields.deferred);
    // Trying the model has read them, to no effect.
    deferred.iter().for_each(|deferred| _ = deferred.field.take_miss());
    for Deferred { name, source, field } in &deferred {
        let at = at_field(context, name);
        field.bind(match source {
            // These need all of the tissue, which only the outer grid has.
            Source::Ventricles(..) | Source::Eikonal if let Some(nest) = &space.nest => {
                space.field_of(&space.interpolate(nest, &nest.outer.sample(&**field, 0.0)))
            }
            Source::Ventricles(coordinate, base) => {
                let values =
                    ventricles_of(context, *base, space, at)?.on_grid(*coordinate, &space.domain);
                let sampled = SampledField::new(*space.domain.grid(), values);
                Arc::new(sampled.map_err(|error| at.error(error.to_string(), ""))?)
            }
            Source::Eikonal => continue,
            Source::Fibrosis(keys) => {
                let measure = |direction| {
                    Measured::new(
                        context,
                        direction,
                        Wanted::Fibers,
                        &space.shape,
                        at.key("direction"),
                    )
                };
                let measured = keys.direction.as_ref().map(measure).transpose()?.flatten();
                let directions = measured.map(|measured| measured.sample(context, space));
                Fibrosis::new(context, keys, space.shape.dimensions(), at)?.on_cells(
                    space,
                    directions.transpose()?,
                    at,
                )?
            }
        });
    }
    context.fields.deferred = deferred;
    Ok(())
}

/// Whether `field` reads an `Eikonal` field that is not known yet.
pub(crate) fn awaits_wave(context: &Context, field: &dyn ScalarField) -> bool {
    let deferred = context.fields.deferred.iter();
    let waves = deferred.filter(|field| matches!(field.source, Source::Eikonal));
    field.evaluate(0.0, &[[0.0; 3]], &mut [0.0]);
    waves.filter(|wave| wave.field.take_miss()).count() > 0
}

/// Fails if an `Eikonal` field has been read before it was known.
pub(crate) fn require_fields_in_order(context: &Context) -> Result<(), Error> {
    let mut waves =
        context.fields.deferred.iter().filter(|field| matches!(field.source, Source::Eikonal));
    waves.find(|wave| wave.field.take_miss()).map_or(Ok(()), |Deferred { name, .. }| {
        Err(at_field(context, name).name_error(
            format!("`{name}` is needed before its wave can be followed"),
            "use it in `stimuli`, `initial`, the model and later `Eikonal` fields, and not in a diffusivity or in `Fibrosis`",
        ))
    })
}

fn read_field(context: &mut Context, written: &FieldFile, at: Place) -> Result<Origin, Error> {
    let is_labels = matches!(written, FieldFile::Labels { .. });
    let coordinate =
        |which| Ok(Origin::Ventricles(which, base_plane(context, &Default::default(), at)?));
    let (values, spacing, origin) = match written {
        FieldFile::Depth { base } => {
            return Ok(Origin::Ventricles(Coordinate::Depth, base_plane(context, base, at)?));
        }
        FieldFile::Transmural => return coordinate(Coordinate::Transmural),
        FieldFile::Transventricular => return coordinate(Coordinate::Transventricular),
        FieldFile::Apicobasal => return coordinate(Coordinate::Apicobasal),
        FieldFile::Rotational => return coordinate(Coordinate::Rotational),
        FieldFile::Eikonal { .. } => return Ok(Origin::Eikonal),
        FieldFile::Fibrosis { seed, density, size, length, direction } => {
            let (density, size, length) = (density.clone(), size.clone(), length.clone());
            return Ok(Origin::Fibrosis(Keys {
                seed: *seed,
                density,
                size,
                length,
                direction: direction.as_deref().cloned(),
            }));
        }
        FieldFile::Labels { path, voxel, origin, scale, layer, array, space }
        | FieldFile::Values { path, voxel, origin, scale, layer, array, space } => {
            let keys = ScanKeys { voxel, origin, scale, array, space: *space };
            let mut located = if names_mesh(context, path, &keys, at)? {
                mesh_readings(context, path, &keys, Wanted::Scalars, at)?
            } else {
                scan_values(context, path, &keys, *layer, is_labels, at)?
            };
            if is_labels {
                located.readings = located.readings.into_labels();
            }
            return Ok(Origin::Readings(located));
        }
        FieldFile::Noise { seed, size } => {
            let size = size.clone().unwrap_or(context.plan.case.grid.spacing.clone());
            let axes = if let PerAxis::Each(sizes) = &size { sizes.len() } else { 3 };
            let (seed, sizes) = (*seed, context.lengths(&size, axes, at.key("size"))?);
            return Ok(Origin::Fixed(Arc::new(move |point: Point| noise(seed, point, &sizes))));
        }
        FieldFile::Image { path, pixel } => {
            let pixel = context.lengths(pixel, 2, at.key("pixel"))?;
            let origin = pixel.iter().map(|size| size / 2.0).collect();
            let values = context.files.read(path, at.key("path"), Raster::read_png)?.brightness();
            (values, pixel, origin)
        }
        FieldFile::Array { path, spacing, origin } => {
            let mut values = context.files.read(path, at.key("path"), npy::read)?;
            let (axes, origin) = (values.ndim(), context.numbers(origin, at.length("origin"))?);
            let mismatch = || {
                let message = format!(
                    "{path} has {axes} axes, and `origin` has {} coordinates",
                    origin.len()
                );
                at.key("origin")
                    .error(message, "give an array of one to three axes, and a coordinate for each")
            };
            while values.ndim() < 3 {
                values.insert_axis_inplace(Axis(values.ndim()));
            }
            let values = values
                .into_dimensionality()
                .ok()
                .filter(|_| axes == origin.len())
                .ok_or_else(mismatch)?;
            (values, context.lengths(spacing, axes, at.key("spacing"))?, origin)
        }
    };
    let grid = Grid::new(&values.shape()[..spacing.len()], &spacing, &origin)
        .map_err(|error| at.error(error.to_string(), ""))?;
    Ok(Origin::Fixed(Arc::new(
        SampledField::new(grid, values).map_err(|error| at.error(error.to_string(), ""))?,
    )))
}

fn scan_values(
    context: &mut Context,
    path: &str,
    keys: &ScanKeys,
    layer: Option<usize>,
    is_labels: bool,
    at: Place,
) -> Result<Located, Error> {
    let mut volume = read_volume(context, path, keys.array_or(ArrayChoice::Scalars), at)?;
    let exact = if is_labels { volume.require_exact_labels() } else { Ok(()) };
    let layer = exact.and(volume.layer(layer)).map_err(|error| unusable(path, error, at))?;
    let placement = place_scan(context, &volume, path, keys, at)?;
    volume.values = volume.values.slice(s![.., .., .., layer..=layer]).to_owned();
    if is_labels && !volume.round_labels() {
        context.warn(not_whole(path));
    }
    let file = Framed::new(path, volume.space, keys.space);
    Located::on_voxels(volume, &placement, file, at)
}
