//! From the ways to write a region to the cells that it covers.

use ssb_core::{Point, Speck, distance};
use ssb_geometry::Shape;
use ssb_models::{Field, Unit};

use super::conduction::Layer;
use super::cover::{Cover, Spot};
use super::points::Balls;
use super::purkinje::{self, Purkinje};
use super::roots::{self, Roots};
use crate::Error;
use crate::assemble::context::anatomy::Site;
use crate::assemble::space::fields::awaits_wave;
use crate::assemble::space::landmarks::anatomy_of;
use crate::assemble::space::shape::shape_of;
use crate::assemble::wording::UNDEFINED;
use crate::assemble::{Context, Space};
use crate::schema::Shape as Written;
use crate::text::Place;

/// The radius of a `Site`, as a share of the heart's length and at least in cells.
const SITE_RADIUS: f64 = 0.04;
const FEWEST_CELLS: f64 = 2.0;

/// A region, checked as far as it can be without a grid.
pub(crate) struct Region<'a> {
    kind: Extent<'a>,
    at: Place<'a>,
}

enum Extent<'a> {
    Shape(Shape),
    Where(Field),
    Balls(Balls),
    Site {
        site: Site,
        radius: Option<f64>,
    },
    /// Those of the American Heart Association.
    Segments(Vec<u8>),
    Layer(Layer<'a>),
    Purkinje(Purkinje<'a>),
    /// The first, joined with each of the others in turn.
    Joined(Vec<Region<'a>>, Join),
}

#[derive(Clone, Copy)]
enum Join {
    Union,
    Intersection,
    Difference,
}

/// Whether it has a surface, which tells its share of a cell exactly.
fn is_shape(written: &Written) -> bool {
    match written {
        Written::Union(parts) | Written::Intersection(parts) => parts.iter().all(is_shape),
        Written::Difference { from, remove } => is_shape(from) && remove.iter().all(is_shape),
        Written::Everywhere
        | Written::Where(_)
        | Written::Segments(_)
        | Written::Points { .. }
        | Written::Vertices { .. } => false,
        other => !matches!(
            other,
            Written::Site { .. } | Written::Endocardium { .. } | Written::Purkinje { .. }
        ),
    }
}

/// The share of each active cell that a region covers.
pub fn shares_of(
    context: &mut Context,
    written: &Written,
    space: &Space,
    at: Place,
) -> Result<Vec<f64>, Error> {
    Ok(Region::new(context, written, at)?.cover(context, space)?.shares)
}

impl<'a> Region<'a> {
    pub fn new(context: &mut Context, written: &Written, at: Place<'a>) -> Result<Self, Error> {
        let at_speed = at.key("speed").of(Unit::METRE_PER_SECOND);
        let kind = match written {
            _ if is_shape(written) => Extent::Shape(shape_of(context, written, at)?),
            Written::Union(parts) => {
                Extent::Joined(Self::all(context, parts, at.index(0))?, Join::Union)
            }
            Written::Intersection(parts) => {
                Extent::Joined(Self::all(context, parts, at.index(0))?, Join::Intersection)
            }
            Written::Difference { from, remove } => {
                let mut parts = vec![Self::new(context, from, at.key("from"))?];
                parts.extend(Self::all(context, remove, at.key("remove"))?);
                Extent::Joined(parts, Join::Difference)
            }
            Written::Where(condition) => match context.field(condition, at.index(0))? {
                field if field.depends_on_time() => {
                    return Err(at.error(
                        "a region cannot depend on `t`",
                        "use `x`, `y`, `z`, constants and fields",
                    ));
                }
                field => Extent::Where(field),
            },
            Written::Points { at: points, radius } => {
                Extent::Balls(Balls::listed(context, points, radius, at)?)
            }
            Written::Vertices { path, mesh, scale, radius } => {
                Extent::Balls(Balls::of_mesh(context, path, mesh.as_ref(), scale, radius, at)?)
            }
            Written::Site { on, apicobasal, rotational, radius } => Extent::Site {
                site: roots::site(context, *on, apicobasal, rotational, at)?,
                radius: context.optional(radius, at.length("radius"))?,
            },
            Written::Segments(numbers) => {
                let segment = |(index, number): (usize, f64)| match number {
                    1.0..=17.0 if number.fract() == 0.0 => Ok(number as u8),
                    _ => Err(at
                        .index(0)
                        .index(index)
                        .error(format!("there is no segment {number}"), "give from 1 to 17")),
                };
                let numbers = context.numbers(numbers, at.index(0))?.into_iter().enumerate();
                Extent::Segments(numbers.map(segment).collect::<Result<_, _>>()?)
            }
            Written::Endocardium { roots, block, speed, thickness } => Extent::Layer(Layer {
                roots: Roots::new(context, roots, *block, at)?,
                speed: context.optional(speed, at_speed)?,
                thickness: context.optional(thickness, at.length("thickness"))?,
            }),
            Written::Purkinje { path, scale, seed, roots, block, speed, delay, radius } => {
                let stray = if path.is_some() {
                    seed.map(|_| "seed")
                } else {
                    scale.as_ref().map(|_| "scale")
                };
                if let Some(key) = stray {
                    let message = "a network is either read from a `path` at a `scale`, or grown from a `seed`";
                    return Err(at.key(key).name_error(message, "leave this key out"));
                }
                let scale = context.scale(scale, at)?;
                let read = |path: &String| purkinje::read(context, path, scale, at.key("path"));
                Extent::Purkinje(Purkinje {
                    network: path.as_ref().map(read).transpose()?,
                    seed: seed.unwrap_or(0),
                    roots: Roots::new(context, roots, *block, at)?,
                    speed: context.optional(speed, at_speed)?,
                    delay: delay
                        .as_ref()
                        .map(|delay| context.moment(delay, at.key("delay")))
                        .transpose()?,
                    radius: context.optional(radius, at.length("radius"))?,
                })
            }
            _ => Extent::Where(context.field(&1.into(), at)?),
        };
        Ok(Self { kind, at })
    }

    fn all(context: &mut Context, parts: &[Written], at: Place<'a>) -> Result<Vec<Self>, Error> {
        parts
            .iter()
            .enumerate()
            .map(|(index, part)| Self::new(context, part, at.index(index)))
            .collect()
    }

    /// If it is one.
    pub fn shape(&self) -> Option<&Shape> {
        if let Extent::Shape(shape) = &self.kind { Some(shape) } else { None }
    }

    /// Whether it reaches its cells at different times.
    pub fn is_timed(&self) -> bool {
        match &self.kind {
            Extent::Joined(parts, _) => parts.iter().any(Self::is_timed),
            other => matches!(other, Extent::Layer(_) | Extent::Purkinje(_)),
        }
    }

    pub fn awaits_wave(&self, context: &Context) -> bool {
        match &self.kind {
            Extent::Where(condition) => awaits_wave(context, condition),
            Extent::Joined(parts, _) => parts.iter().any(|part| part.awaits_wave(context)),
            _ => false,
        }
    }

    /// Its parts that are no wider than a cell, and lie in the domain or next to it. Their times are zero.
    pub fn specks(&self, space: &Space) -> Vec<Speck> {
        let spacing = space.domain.grid().spacing();
        let speck =
            |center: Point, sides: Point| {
                spacing
                    .iter()
                    .zip(sides)
                    .all(|(spacing, side)| side <= 1.001 * spacing)
                    .then_some(())?;
                let inside = space.geometry.nearest_inside(center);
                let radius = sides[..spacing.len()]
                    .iter()
                    .fold(f64::MAX, |least, side| least.min(side / 2.0));
                (distance(center, inside) <= space.domain.grid().largest_spacing())
                    .then_some(Speck { center: inside, radius, time: 0.0 })
            };
        match &self.kind {
            Extent::Shape(shape) if shape.dimensions() == spacing.len() => {
                let of_part = |part: Shape| {
                    let [low, high] = part.corners();
                    let center = [0, 1, 2].map(|axis| low[axis].midpoint(high[axis]));
                    part.contains(center).then(|| speck(center, part.extent()))?
                };
                shape.parts().into_iter().filter_map(of_part).collect()
            }
            Extent::Balls(Balls { points, radius: Some(radius), .. }) => {
                points.iter().filter_map(|&point| speck(point, [2.0 * radius; 3])).collect()
            }
            Extent::Joined(parts, Join::Union) => {
                parts.iter().flat_map(|it| it.specks(space)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// It is an error if that is none, except on a patch.
    pub fn cover(&self, context: &mut Context, space: &Space) -> Result<Cover, Error> {
        let cover = self.any_cover(context, space)?;
        if space.nest.is_none() && cover.is_empty(space) {
            let help = match self.kind {
                Extent::Where(_) => {
                    "check the condition, and the values of the fields in it".to_owned()
                }
                _ if !self.specks(space).is_empty() => {
                    "it is far smaller than a cell; make it a few cells wide".to_owned()
                }
                _ => space.help_to_aim(),
            };
            return Err(self.at.error("this region covers none of the domain", help));
        }
        Ok(cover)
    }

    pub fn any_cover(&self, context: &mut Context, space: &Space) -> Result<Cover, Error> {
        let at = self.at;
        match &self.kind {
            // These need all of the tissue, which only the outer grid has.
            Extent::Segments(_) | Extent::Layer(_) | Extent::Purkinje(_)
                if let Some(nest) = &space.nest =>
            {
                Ok(self.any_cover(context, &nest.outer)?.inherited(space, nest))
            }
            Extent::Shape(shape) => {
                space.geometry.coverage(shape, &space.domain).map(Cover::from).map_err(|error| {
                    at.error(error.to_string(), "give a region in the geometry's coordinates")
                })
            }
            Extent::Where(condition) => {
                let values = space.sample(condition, 0.0);
                space.require_all(&values, f64::is_finite, at, UNDEFINED)?;
                Ok(values
                    .into_iter()
                    .map(|value| f64::from(value != 0.0))
                    .collect::<Vec<_>>()
                    .into())
            }
            Extent::Balls(balls) => balls.cover(context, space, at),
            Extent::Site { site, radius } => {
                let outer = space.nest.as_ref().map_or(space, |nest| &nest.outer);
                let anatomy = anatomy_of(context, outer, at)?;
                let point = anatomy
                    .for_all(|heart| Ok(vec![heart.points[roots::cell_at(heart, *site, at)?]]))?[0];
                let usual = (SITE_RADIUS * anatomy.length())
                    .max(FEWEST_CELLS * outer.domain.grid().largest_spacing());
                context.observer.note("site", &format!("at {}", space.position(point)));
                Ok(Cover::of_balls(
                    &[Spot { point, delay: 0.0 }],
                    radius.unwrap_or(usual),
                    space,
                    at,
                )?
                .0)
            }
            Extent::Segments(wanted) => {
                let rows = anatomy_of(context, space, at)?.on_cells(&space.domain, |heart| {
                    let segments = heart.ventricles.segments().into_iter();
                    Ok(segments.map(|segment| [f64::from(wanted.contains(&segment))]).collect())
                })?;
                Ok(rows.into_flattened().into())
            }
            Extent::Layer(layer) => layer.cover(context, space, at),
            Extent::Purkinje(network) => network.cover(context, space, at),
            Extent::Joined(parts, join) => {
                let join = match join {
                    Join::Union => Cover::union,
                    Join::Intersection => Cover::intersection,
                    Join::Difference => Cover::without,
                };
                let first = parts[0].any_cover(context, space)?;
                parts[1..]
                    .iter()
                    .try_fold(first, |all, part| Ok(join(all, part.any_cover(context, space)?)))
            }
        }
    }
}
