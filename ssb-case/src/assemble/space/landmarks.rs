//! Finding a case's ventricles, and saying what was found.

use std::sync::Arc;

use ssb_core::{Domain, Point};
use ssb_geometry::{Clues, Geometry, Landmarks, Lumen, Plane};
use ssb_io::text::short;

use super::electrodes;
use super::shape::shape_of;
use crate::assemble::context::anatomy::{Anatomy, Heart};
use crate::assemble::context::memory;
use crate::assemble::wording::position;
use crate::assemble::{Context, Space};
use crate::schema::{Case, Cavity, FieldFile, Number};
use crate::text::Place;
use crate::{Error, schema};

/// The key `ventricles`, and the electrodes.
fn clues(context: &mut Context, base: Option<Plane>) -> Result<Clues, Error> {
    let (at, mut lumens) = (context.file.root().key("ventricles"), Vec::new());
    let named = context.plan.case.ventricles.clone().into_iter();
    for (cavity, key) in
        named.flat_map(|both| [both.left].into_iter().chain(both.right)).zip(["left", "right"])
    {
        lumens.push(match cavity {
            Cavity::Point(point) => {
                Lumen::Round(point_of(context, &point, at.length(key).index(0))?)
            }
            Cavity::Labels(labels) => {
                Lumen::Shape(shape_of(context, &schema::Shape::Labels(labels), at.key(key))?)
            }
        });
    }
    Ok(Clues {
        base,
        lumens,
        electrodes: electrodes::given(context, &context.plan.case.outputs)?
            .map(|(points, _)| points),
    })
}

fn find_heart(clues: &Clues, space: &Space) -> Result<Option<Heart>, ssb_geometry::Error> {
    let ranks = space.domain.ranks();
    let find = |geometry: &Geometry, domain: Domain| {
        geometry
            .ventricles_by(clues, &domain)
            .map(|ventricles| Some(Heart::new(ventricles, domain)))
    };
    match () {
        _ if ranks.is_alone() => find(&space.geometry, space.domain.clone()),
        _ if ranks.is_first() => {
            let whole = Geometry::new(&space.shape, &space.sampling, &space.threads)?;
            find(&whole, whole.domain(space.cut).map_err(|_| ssb_geometry::Error::Empty)?)
        }
        _ => Ok(None),
    }
}

/// To the hundredth, or finer for a small heart.
fn rounded(point: Point, size: f64) -> String {
    let step = 10f64.powf(size.log10().floor() - 2.0);
    position(&point.map(|x| (x / step).round() * step))
}

pub(crate) fn point_of(context: &Context, numbers: &[Number], at: Place) -> Result<Point, Error> {
    let wrong = |_| at.error(format!("`{}` needs three coordinates", at.name()), "give x, y and z");
    context.numbers(numbers, at)?.try_into().map_err(wrong)
}

/// The key `base` under `at`, or else the case's own, unless neither is given.
pub(crate) fn base_plane(
    context: &Context,
    written: &schema::Plane,
    at: Place,
) -> Result<Option<Plane>, Error> {
    let (written, at) = match context.plan.case.base.as_ref().filter(|base| !base.is_unset()) {
        _ if !written.is_unset() => (written, at.key("base")),
        Some(common) => (common, context.file.root().key("base")),
        None => return Ok(None),
    };
    Ok(Some(Plane {
        point: point_of(context, &written.point, at.length("point"))?,
        normal: point_of(context, &written.normal, at.key("normal"))?,
    }))
}

/// With the case's own base. `at` is what needs them.
pub(crate) fn anatomy_of(
    context: &mut Context,
    space: &Space,
    at: Place,
) -> Result<Arc<Anatomy>, Error> {
    ventricles_of(context, base_plane(context, &schema::Plane::default(), at)?, space, at)
}

pub(crate) fn ventricles_of(
    context: &mut Context,
    base: Option<Plane>,
    space: &Space,
    at: Place,
) -> Result<Arc<Anatomy>, Error> {
    if space.sweep.is_some() {
        return Err(
            at.error("this needs a geometry at rest", "give it as a formula, or from a file")
        );
    }
    if let Some((_, known)) = context.found.ventricles.iter().find(|(plane, _)| *plane == base) {
        return Ok(known.clone());
    }
    if context.ranks.is_first() && !context.ranks.is_alone() {
        let bytes = memory::for_ventricles(&space.domain);
        let help = "run it once at a coarser spacing, and give that run's fibers.npy as a `File`";
        context.memory.require(bytes, at, help)?;
    }
    let clues = clues(context, base)?;
    let at_names = context.file.root().key("ventricles");
    let explain = |error: ssb_geometry::Error| {
        match base {
        _ if !clues.lumens.is_empty() => at_names.name_error(
            format!("these are not found to be ventricles: {error}"),
            "give a `Point` well inside each cavity, or its `Labels`; where a valve to an atrium is open, give `Labels` or a `base`",
        ),
        Some(_) => at.key("base").error(
            error.to_string(),
            "lay the base across the ventricles, just below their openings, with a spacing that leaves no hole in their walls; `ssb geometry` draws them",
        ),
        None => at.error(
            format!("this needs one or two ventricles, and none were found: {error}"),
            "if the geometry has them, use a spacing that leaves no hole in their walls, name their cavities with ventricles: (left: Point([0, 0, 0]), right: Labels([2])), or lay a plane across their openings with base: (point: [0, 0, 0], normal: [0, 0, 1]); `ssb geometry` draws it",
        ),
    }
    };
    let found = space.reuse(context, "the ventricles", base, |context| {
        let heart = find_heart(&clues, space).map_err(explain)?;
        Ok(Arc::new(Anatomy::new(heart, context.ranks.clone(), space.threads.clone())))
    })?;
    if let Some(Heart { ventricles, .. }) = &found.heart {
        if base.is_some() {
            let cavities = if ventricles.cavities() == 1 { "one cavity" } else { "two cavities" };
            context.observer.note("walls", &format!("the base plane closes {cavities}"));
        }
        announce_landmarks(context, ventricles.landmarks());
    }
    context.found.ventricles.push((base, found.clone()));
    Ok(found)
}

fn announce_landmarks(context: &mut Context, landmarks: Landmarks) {
    let (length, note) =
        (landmarks.length(), |topic, text: String| context.observer.note(topic, &text));
    let at = |point: Point| rounded(point, length);
    note("apex", at(landmarks.apex));
    note("base", at(landmarks.base));
    let axis = rounded(landmarks.long_axis, 0.1);
    note(
        "long axis",
        format!("{axis}, over {} from the apex to the base", short((length * 10.0).round() / 10.0)),
    );
    note(
        "ventricles",
        match landmarks.right {
            Some(right) => format!(
                "the left is round {}, and the right round {}",
                at(landmarks.left),
                at(right)
            ),
            None => format!("one, round {}, which is taken for the left", at(landmarks.left)),
        },
    );
    if landmarks.is_mirrored {
        note("ventricles", "by the electrodes, this is the mirror image of a usual heart, and its fibers and sites are mirrored too".to_owned());
    }
    if landmarks.is_close_call {
        context.warn(format!(
            "shape, wall thickness and any electrodes do not clearly tell the two ventricles apart, so the left may not be the one round {}; name it with ventricles: (left: Point([x, y, z]))",
            at(landmarks.left)
        ));
    }
    if landmarks.is_joined {
        context.warn(format!(
            "the cavity round {} is shaped like several that a hole joins; to part two ventricles, name a point in each with `ventricles`",
            at(landmarks.left)
        ));
    }
    context.found.landmarks = Some(landmarks.into());
}

fn is_wall_round_a_surface(shape: &crate::schema::Shape) -> bool {
    use crate::schema::Shape::{Difference, Mesh, Rotate, Translate};
    match shape {
        Mesh { thickness, .. } => thickness.is_some(),
        Difference { from: shape, .. } | Rotate { shape, .. } | Translate { shape, .. } => {
            is_wall_round_a_surface(shape)
        }
        _ => false,
    }
}

/// For a case that needs no ventricles. One chamber that is given as a surface with a thickness is an atrium, though
/// a small one has the proportions of a ventricle.
fn find_unasked(
    context: &Context,
    space: &Space,
    clues: &Clues,
) -> Result<Landmarks, ssb_geometry::Error> {
    let found = space.geometry.landmarks_by(clues)?;
    let is_atrium =
        found.right.is_none() && is_wall_round_a_surface(&context.plan.resolved.geometry);
    if is_atrium { Err(ssb_geometry::Error::Atrium) } else { Ok(found) }
}

/// Looks for the ventricles of a solid if nothing has, so that pictures can follow them. It says nothing.
pub fn glance_at_ventricles(context: &mut Context, space: &Space) {
    let is_plain_solid =
        space.shape.dimensions() == 3 && space.sweep.is_none() && context.ranks.is_alone();
    if context.found.landmarks.is_none() && is_plain_solid {
        let clues = clues(context, None).unwrap_or_default();
        context.found.landmarks = find_unasked(context, space, &clues).ok().map(Into::into);
    }
}

/// Says where the ventricles of a solid lie, if it has any. That is an error only if its fields need them.
pub(crate) fn look_for_landmarks(
    context: &mut Context,
    case: &Case,
    space: &Space,
) -> Result<(), Error> {
    let root = context.file.root();
    let needs_them = |field: &FieldFile| match field {
        FieldFile::Depth { base } => base.is_unset(),
        FieldFile::Transmural | FieldFile::Transventricular => true,
        other => matches!(other, FieldFile::Apicobasal | FieldFile::Rotational),
    };
    let needy = case.fields.iter().find(|(_, field)| needs_them(field));
    let needy = needy.map(|(name, _)| root.key("fields").key(name));
    if let Some(at) = needy.or((case.base.is_some() || case.ventricles.is_some()).then_some(root)) {
        return anatomy_of(context, space, at).map(drop);
    }
    if space.shape.dimensions() == 3 && context.ranks.is_alone() {
        match find_unasked(context, space, &Clues::default()) {
            Ok(landmarks) => announce_landmarks(context, landmarks),
            Err(error) => context.observer.note("ventricles", &format!("none: {error}")),
        }
    }
    Ok(())
}
