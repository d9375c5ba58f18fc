//! A typical body round the heart: its electrodes, and the `Torso` of a bath.

use ssb_core::Point;
use ssb_geometry::{Astray, Chest, Electrodes, Landmarks, Shape};
use ssb_io::text::roughly;

use super::space::electrodes::{self, ELECTRODES};
use super::space::landmarks::anatomy_of;
use crate::Error;
use crate::assemble::bidomain::bath::Bath;
use crate::assemble::{Context, Space};
use crate::schema::{Case, Number, Output, Shape as Written};
use crate::text::Place;

/// Where the ray from the heart's centre through `point` last leaves the bath.
fn on_skin(heart: Landmarks, point: Point, bath: &Bath) -> Point {
    const STEPS: u32 = 400;
    let along = |step: u32| {
        [0, 1, 2].map(|i| {
            heart.center[i] + (point[i] - heart.center[i]) * f64::from(step) / f64::from(STEPS)
        })
    };
    (1..10 * STEPS)
        .rev()
        .map(along)
        .find(|&candidate| bath.shapes().any(|shape| shape.contains(candidate)))
        .unwrap_or(point)
}

fn typical(heart: Landmarks) -> Electrodes {
    Chest::round(heart.center, [heart.long_axis, heart.septal, heart.anterior()], heart.length())
        .electrodes()
}

fn has_torso(written: &Written) -> bool {
    match written {
        Written::Union(parts) | Written::Intersection(parts) => parts.iter().any(has_torso),
        Written::Difference { from, remove } => has_torso(from) || remove.iter().any(has_torso),
        Written::Translate { shape, .. } | Written::Rotate { shape, .. } => has_torso(shape),
        other => matches!(other, Written::Torso {}),
    }
}

fn torso(heart: &Shape, electrodes: &Electrodes, at: Place) -> Result<Shape, Error> {
    let [low, high] = heart.corners();
    let center = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
    let help = "give them in the heart's coordinates, with RA and LA at the shoulders and LL at the hip; or give the bath a shape of your own";
    Chest::under(electrodes, center).and_then(|chest| chest.torso(electrodes)).map_err(|astray| match astray {
        Astray::All(degrees) => at.name_error(
            format!("no `Torso` fits these electrodes: seen from the heart, they are {degrees:.0}° from their usual places"),
            help,
        ),
        Astray::One { electrode, factor } => at.name_error(
            format!("no `Torso` fits these electrodes: {} lies {} times as far out as its skin would", ELECTRODES[electrode], roughly(factor)),
            help,
        ),
    })
}

/// The case's bath round a `heart`. With no `space` yet, it is `None` if it needs the heart's axes.
pub(crate) fn bath(
    context: &mut Context,
    case: &Case,
    heart: &Shape,
    space: Option<&Space>,
) -> Result<Option<Bath>, Error> {
    if let Some(index) = case.bath.iter().position(|entry| entry.shape.iter().any(has_torso)) {
        let at = context.file.root().key("bath").index(index).key("shape");
        if heart.dimensions() < 3 {
            return Err(at.error("a `Torso` needs three dimensions", "use another shape"));
        }
        context.shapes.torso = Some(match (electrodes::given(context, &case.outputs)?, space) {
            (Some((given, at)), _) => torso(heart, &given, at)?,
            (None, Some(space)) => {
                let usual = anatomy_of(context, space, at)?
                    .for_all(|heart| Ok(typical(heart.ventricles.landmarks()).to_vec()))?;
                torso(heart, &std::array::from_fn(|index| usual[index]), at)?
            }
            (None, None) if case.bidomain().is_some() && case.solve.is_none() => {
                let help = "give `TwelveLead` its `electrodes`; a monodomain's resolved.ron has typical ones";
                return Err(at.error("a bidomain's `Torso` must be known before its grid is", help));
            }
            (None, None) => return Ok(None),
        });
    }
    let bath = Bath::new(context, case, heart);
    context.shapes.torso = None;
    bath.map(Some)
}

/// That bath, or else the one that has waited for the `space`.
pub(crate) fn complete(
    known: Option<Bath>,
    context: &mut Context,
    case: &Case,
    space: &Space,
) -> Result<Bath, Error> {
    known
        .map_or_else(|| Ok(bath(context, case, &space.shape, Some(space))?.unwrap_or_default()), Ok)
}

/// Gives typical electrodes to each `TwelveLead` of `outputs` that has none.
pub(crate) fn place(
    context: &mut Context,
    outputs: &[Output],
    space: &Space,
    bath: &Bath,
) -> Result<Vec<Output>, Error> {
    let mut outputs = outputs.to_vec();
    for (index, output) in outputs.iter_mut().enumerate() {
        let Output::TwelveLead { electrodes, .. } = output else { continue };
        if !electrodes.is_empty() {
            continue;
        }
        let anatomy = anatomy_of(context, space, context.file.root().key("outputs").index(index))?;
        let found = anatomy.for_all(|heart| {
            let heart = heart.ventricles.landmarks();
            Ok(typical(heart).map(|point| on_skin(heart, point, bath)).to_vec())
        })?;
        let short = |x: f64| Number::Literal(format!("{x:.5e}").parse().unwrap_or(x));
        let each = ELECTRODES.into_iter().zip(found);
        electrodes.extend(each.map(|(name, point)| (name.to_owned(), point.map(short).to_vec())));
        let text = "none were given, so typical ones are placed from the heart's axes; resolved.ron has them";
        context.observer.note("electrodes", text);
        if anatomy.heart.as_ref().is_some_and(|heart| heart.ventricles.cavities() == 1) {
            context.warn("one ventricle does not tell which way the chest lies, so the electrodes may be turned by any angle about its long axis; give `electrodes`".to_owned());
        }
    }
    Ok(outputs)
}
