//! From the ways to write a shape to one that may move.

use std::sync::Arc;

use ssb_geometry::{Frame, MovingShape, Parameter, Sampling, Shape};

use crate::assemble::Context;
use crate::assemble::context::memory;
use crate::assemble::files::meshes::{MeshKeys, mesh_shape};
use crate::assemble::files::scans::{ChoiceKeys, ScanKeys, image_shape, volume_shape};
use crate::assemble::numbers::quantity;
use crate::schema::{Number, Shape as Written};
use crate::text::Place;
use crate::{Error, schema};

const MAX_FRAMES: usize = 1000;
/// The axis of a turn that names none.
pub(crate) const UPRIGHT: [f64; 3] = [0.0, 0.0, 1.0];

type Built = Result<MovingShape, ssb_geometry::Error>;

pub(crate) fn invalid(error: &ssb_geometry::Error, at: Place) -> Error {
    at.error("this shape is not valid", error.to_string())
}

/// Turns a shape by the lists of an angle, an axis and a centre, of which the last may be empty.
fn turned(
    shape: Shape,
    [degrees, axis, center]: [&[f64]; 3],
) -> Result<Shape, ssb_geometry::Error> {
    let origin = vec![0.0; shape.dimensions()];
    shape.rotated(
        degrees[0],
        [axis[0], axis[1], axis[2]],
        if center.is_empty() { &origin } else { center },
    )
}

/// A shape that must be at rest.
pub fn shape_of(context: &mut Context, written: &Written, at: Place) -> Result<Shape, Error> {
    let shape = moving_shape(context, written, at)?;
    if shape.moves() {
        return Err(at.error(
            "this shape cannot depend on `t`",
            "only `geometry` may move, and a sequence's frames may not",
        ));
    }
    shape.at(0.0).map_err(|error| invalid(&error, at))
}

/// A number that may depend on time.
fn parameter_of(context: &Context, number: &Number, at: Place) -> Result<Parameter, Error> {
    context.number(number, at).map(Parameter::Constant).or_else(|fixed| {
        match context.field(number, at) {
            Ok(field) if field.depends_on_position() => Err(
                at.error("this cannot depend on the position", "use numbers, `constants` and `t`")
            ),
            Ok(field) if field.depends_on_time() => Ok(Parameter::Varying(Arc::new(field))),
            Ok(_) => Err(fixed),
            Err(error) => Err(error),
        }
    })
}

fn parameters_of(
    context: &Context,
    numbers: &[Number],
    at: Place,
) -> Result<Vec<Parameter>, Error> {
    let each = numbers.iter().enumerate();
    each.map(|(index, number)| parameter_of(context, number, at.index(index))).collect()
}

/// The lists that [`turned`] takes.
fn turn_of(
    context: &Context,
    degrees: &Number,
    axis: &Option<Vec<Number>>,
    center: &Option<Vec<Number>>,
    at: Place,
) -> Result<Vec<Vec<Parameter>>, Error> {
    let upright = UPRIGHT.map(Number::from);
    let axis = parameters_of(context, axis.as_deref().unwrap_or(&upright), at.key("axis"))?;
    if axis.len() != 3 {
        return Err(at.key("axis").error("an axis has three coordinates", "write axis: [0, 0, 1]"));
    }
    let center =
        parameters_of(context, center.as_deref().unwrap_or_default(), at.length("center"))?;
    Ok(vec![vec![parameter_of(context, degrees, at.key("degrees"))?], axis, center])
}

pub(crate) fn moving_shape(
    context: &mut Context,
    written: &Written,
    at: Place,
) -> Result<MovingShape, Error> {
    let built = match written {
        Written::Mesh { path, scale, thickness, labels, array, space } => {
            let keys = MeshKeys { scale, thickness, labels, array, space: *space };
            Ok(mesh_shape(context, path.as_slice(), &keys, at)?.into())
        }
        Written::Image { path, pixel, threshold, invert, labels, colors, alpha } => {
            let choice = ChoiceKeys {
                threshold,
                labels,
                colors,
                alpha: *alpha,
                invert: *invert,
                layer: None,
            };
            Ok(image_shape(context, path, pixel, &choice, at)?.into())
        }
        Written::Volume {
            path,
            voxel,
            origin,
            scale,
            layer,
            array,
            space,
            threshold,
            invert,
            labels,
            colors,
            alpha,
        } => {
            let choice = ChoiceKeys {
                threshold,
                labels,
                colors,
                alpha: *alpha,
                invert: *invert,
                layer: *layer,
            };
            Ok(volume_shape(
                context,
                path,
                &ScanKeys { voxel, origin, scale, array, space: *space },
                &choice,
                at,
            )?
            .into())
        }
        Written::Union(parts) => {
            MovingShape::combined(parts_of(context, parts, at.index(0))?, Vec::new(), |parts, _| {
                Shape::union(parts)
            })
        }
        Written::Intersection(parts) => {
            MovingShape::combined(parts_of(context, parts, at.index(0))?, Vec::new(), |parts, _| {
                Shape::intersection(parts)
            })
        }
        Written::Difference { from, remove } => {
            let mut parts = vec![moving_shape(context, from, at.key("from"))?];
            parts.extend(parts_of(context, remove, at.key("remove"))?);
            MovingShape::combined(parts, Vec::new(), |mut parts, _| parts.remove(0).without(parts))
        }
        Written::Translate { shape, offset } => {
            let offset = vec![parameters_of(context, offset, at.length("offset"))?];
            let shape = vec![moving_shape(context, shape, at.key("shape"))?];
            MovingShape::combined(shape, offset, |mut shape, offset| {
                shape.remove(0).translated(&offset[0])
            })
        }
        Written::Rotate { shape, degrees, axis, center } => {
            let turn = turn_of(context, degrees, axis, center, at)?;
            let shape = vec![moving_shape(context, shape, at.key("shape"))?];
            MovingShape::combined(shape, turn, |mut shape, turn| {
                turned(shape.remove(0), [&turn[0], &turn[1], &turn[2]])
            })
        }
        Written::Moving { shape, offset, degrees, axis, center } => {
            if offset.is_none() && degrees.is_none() {
                return Err(at.error(
                    "this gives no motion",
                    r#"add offset: ["t / 2", 0], or degrees: "30 * t""#,
                ));
            }
            let mut numbers = vec![parameters_of(
                context,
                offset.as_deref().unwrap_or_default(),
                at.key("offset"),
            )?];
            numbers.extend(
                degrees.as_ref().map_or(Ok(Vec::new()), |degrees| {
                    turn_of(context, degrees, axis, center, at)
                })?,
            );
            let (shape, is_shifted) =
                (vec![moving_shape(context, shape, at.key("shape"))?], offset.is_some());
            MovingShape::combined(shape, numbers, move |mut shape, numbers| {
                let shape = match numbers {
                    [_, degrees, axis, center] => turned(shape.remove(0), [degrees, axis, center])?,
                    _ => shape.remove(0),
                };
                if is_shifted { shape.translated(&numbers[0]) } else { Ok(shape) }
            })
        }
        Written::Sequence { frames, period } => sequence_of(context, frames, period, at)?,
        Written::Labels(labels) => {
            let labelled =
                context.shapes.main_file.as_ref().map(|file| file.labelled(labels)).ok_or_else(
                    || {
                        at.error(
                    "`Labels` are those of the geometry's file, and it does not come from one file",
                    "name the file, as in Mesh(path: \"heart.vtu\", labels: [2])",
                )
                    },
                )?;
            return moving_shape(context, &labelled, at.index(0));
        }
        Written::Torso {} => match context.shapes.torso.clone() {
            Some(torso) => Ok(torso.into()),
            None => {
                let help = "write bath: [(shape: Torso(), conductivity: \"0.22 S/m\")]";
                return Err(
                    at.error("a `Torso` lies round the heart, so only a bath has one", help)
                );
            }
        },
        Written::Everywhere
        | Written::Segments(_)
        | Written::Where(_)
        | Written::Points { .. }
        | Written::Vertices { .. }
        | Written::Site { .. }
        | Written::Endocardium { .. }
        | Written::Purkinje { .. } => {
            let help = "it serves in `stimuli` and `regions`, unmoved; here, use a shape such as `Ball` or `Implicit`";
            return Err(at.error("this is a part of the tissue, and not a shape", help));
        }
        _ => formula_of(context, written, at)?,
    };
    built.map_err(|error| invalid(&error, at))
}

/// A shape that has no parts and reads no file.
fn formula_of(context: &Context, written: &Written, at: Place) -> Result<Built, Error> {
    let one =
        |number: &Number, key| Ok::<_, Error>(vec![parameter_of(context, number, at.length(key))?]);
    let list = |numbers: &[Number], key| parameters_of(context, numbers, at.length(key));
    let of = |numbers: Vec<Vec<Parameter>>,
              build: fn(&[Vec<f64>]) -> Result<Shape, ssb_geometry::Error>| {
        MovingShape::combined(Vec::new(), numbers, move |_, numbers| build(numbers))
    };
    Ok(match written {
        Written::Ball { center, radius } => {
            of(vec![list(center, "center")?, one(radius, "radius")?], |of| {
                Shape::ball(&of[0], of[1][0])
            })
        }
        Written::Box { min, max } => {
            of(vec![list(min, "min")?, list(max, "max")?], |of| Shape::cuboid(&of[0], &of[1]))
        }
        Written::Annulus { center, inner, outer } => {
            let numbers = vec![list(center, "center")?, one(inner, "inner")?, one(outer, "outer")?];
            of(numbers, |of| Shape::annulus(&of[0], of[1][0], of[2][0]))
        }
        Written::Sector { center, inner, outer, degrees } => {
            if degrees.len() != 2 {
                return Err(at
                    .key("degrees")
                    .error("a sector needs two angles", "write degrees: [0, 90]"));
            }
            let numbers = vec![
                list(center, "center")?,
                one(inner, "inner")?,
                one(outer, "outer")?,
                parameters_of(context, degrees, at.key("degrees"))?,
            ];
            of(numbers, |of| Shape::sector(&of[0], of[1][0], of[2][0], [of[3][0], of[3][1]]))
        }
        Written::Ellipsoid { center, radii } => {
            of(vec![list(center, "center")?, list(radii, "radii")?], |of| {
                Shape::ellipsoid(&of[0], &of[1])
            })
        }
        Written::Cylinder { from, to, radius } => {
            let numbers = vec![list(from, "from")?, list(to, "to")?, one(radius, "radius")?];
            of(numbers, |of| Shape::cylinder(&of[0], &of[1], of[2][0]))
        }
        Written::Path { through, radius } => {
            let point = |(index, point): (usize, &Vec<Number>)| {
                parameters_of(context, point, at.length("through").index(index))
            };
            let points = through.iter().enumerate().map(point);
            let numbers =
                [one(radius, "radius")].into_iter().chain(points).collect::<Result<_, _>>()?;
            of(numbers, |of| Shape::path(&of[1..], of[0][0]))
        }
        Written::Implicit { inside, min, max } => {
            let level = quantity(&context.scope, inside, at.key("inside"))?.0.into_level_set();
            let field = context
                .scope
                .field(&level)
                .map_err(|error| at.key("inside").expression_error(error))?;
            let (min, max) =
                (context.numbers(min, at.length("min"))?, context.numbers(max, at.length("max"))?);
            if field.depends_on_time() {
                MovingShape::implicit(Arc::new(field), &min, &max)
            } else {
                Shape::implicit(Arc::new(field), &min, &max).map(MovingShape::from)
            }
        }
        _ => unreachable!("the caller has built the others"),
    })
}

fn sequence_of(
    context: &mut Context,
    written: &[schema::Frame],
    period: &Option<Number>,
    at: Place,
) -> Result<Built, Error> {
    if !(2..=MAX_FRAMES).contains(&written.len()) {
        let help = format!("give from 2 to {MAX_FRAMES}, each as (time: 0, shape: ...)");
        return Err(at.key("frames").error(format!("there are {} frames", written.len()), help));
    }
    let period =
        period.as_ref().map(|period| context.positive(period, at.time("period"))).transpose()?;
    let mut frames = Vec::new();
    for (index, frame) in written.iter().enumerate() {
        let at = at.key("frames").index(index);
        let time = context.number(&frame.time, at.time("time"))?;
        frames.push(Frame { time, shape: shape_of(context, &frame.shape, at.key("shape"))? });
    }
    let at_spacing = context.file.root().key("grid").key("spacing");
    let spacing = context.lengths(
        &context.plan.case.grid.spacing,
        frames[0].shape.dimensions(),
        at_spacing,
    )?;
    let all = Shape::union(frames.iter().map(|frame| frame.shape.clone()).collect());
    let cells = all
        .and_then(|all| Sampling::new(&spacing).most_cells(&all))
        .map_err(|error| invalid(&error, at))?;
    context.memory.require(
        memory::for_grid(cells) + 9.0 * cells * frames.len() as f64,
        at_spacing,
        memory::COARSEN,
    )?;
    Ok(MovingShape::sequence(&frames, period, &spacing, &context.threads))
}

fn parts_of(
    context: &mut Context,
    parts: &[Written],
    at: Place,
) -> Result<Vec<MovingShape>, Error> {
    let each = parts.iter().enumerate();
    each.map(|(index, part)| moving_shape(context, part, at.index(index))).collect()
}
