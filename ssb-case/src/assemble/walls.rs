//! From the entries of `walls` to conditions on the wall.

use std::sync::Arc;

use ssb_core::{Domain, Point, ScalarField, Wall, WallLayer};
use ssb_geometry::{Shape, Smoothing, WallPiece};
use ssb_models::{
    Definition, Description, Equations, Expression, Field, Instance, Model, Settings, Timeline,
    Unit,
};

use super::models::instance::{named_state, unit_of};
use super::numbers::expression;
use super::space::shape::shape_of;
use super::wording::UNDEFINED;
use super::{Context, Space};
use crate::schema::{Condition, Number};
use crate::text::Place;
use crate::{Error, schema};

const MAX_WALLS: usize = 1000;
/// The name of the rate that a surface reaction's flux is compiled as.
const FLUX: &str = "flux_through_the_wall";

/// An entry, checked as far as it can be without a grid.
pub(super) struct WallEntry<'a> {
    pub name: String,
    pub state: usize,
    region: Option<Shape>,
    effect: Effect<'a>,
    pub at: Place<'a>,
}

struct Value<'a> {
    field: Field,
    at: Place<'a>,
}

enum Law<'a> {
    Value(Value<'a>),
    Flux(Value<'a>),
    Robin { transfer: Value<'a>, ambient: Box<Value<'a>> },
    Reaction { instance: Box<Instance>, states: Vec<usize> },
}

/// What an entry does.
enum Effect<'a> {
    Passes(Law<'a>),
    /// The contact angle.
    Wets(Value<'a>),
}

pub(super) fn entries<'a>(
    context: &mut Context<'a>,
    written: &[schema::Wall],
    model: &Description,
    dimensions: usize,
    at: Place<'a>,
) -> Result<Vec<WallEntry<'a>>, Error> {
    if written.len() > MAX_WALLS {
        return Err(at.name_error(
            format!("there are more than {MAX_WALLS} walls"),
            "let one condition vary in space",
        ));
    }
    let mut names = std::collections::HashSet::new();
    let entry = |(index, written): (usize, &schema::Wall)| {
        let at = at.index(index);
        let region = written
            .region
            .as_ref()
            .map(|region| shape_of(context, region, at.key("region")))
            .transpose()?;
        if region.as_ref().is_some_and(|region| region.dimensions() != dimensions) {
            return Err(at.key("region").error(
                format!("the geometry has {dimensions} dimensions, and this region does not"),
                "give it as many coordinates",
            ));
        }
        let state = named_state(model, written.state.as_deref(), at.key("state"))?;
        let effect = Effect::new(context, &written.condition, model, state, at.key("condition"))?;
        let name = written.name.clone().unwrap_or(format!("wall {}", index + 1));
        if !names.insert(name.clone()) {
            return Err(at
                .key("name")
                .error(format!("two walls are called `{name}`"), "rename one of them"));
        }
        Ok(WallEntry { name, state, region, effect, at })
    };
    written.iter().enumerate().map(entry).collect()
}

impl<'a> WallEntry<'a> {
    fn law(&self) -> Option<&Law<'a>> {
        if let Effect::Passes(law) = &self.effect { Some(law) } else { None }
    }

    /// Whether anything passes it. Otherwise it is a contact angle.
    pub fn is_open(&self) -> bool {
        self.law().is_some()
    }

    pub fn holds_value(&self) -> bool {
        matches!(self.law(), Some(Law::Value(_)))
    }

    pub fn depends_on_time(&self) -> bool {
        self.law().is_some_and(|law| {
            matches!(law, Law::Reaction { instance, .. } if instance.depends_on_time())
                || law.values().iter().any(|value| value.field.depends_on_time())
        })
    }

    pub fn timelines(&self) -> Vec<&Timeline> {
        match self.law() {
            Some(Law::Reaction { instance, .. }) => vec![instance.timeline()],
            law => {
                law.into_iter().flat_map(Law::values).map(|value| value.field.timeline()).collect()
            }
        }
    }

    fn following(&self, law: &Law) -> Result<Wall, ssb_core::Error> {
        match self.region.clone() {
            Some(region) => Wall::following_within(self.state, law.condition(), move |point| {
                region.contains(point)
            }),
            None => Wall::following(self.state, law.condition()),
        }
    }

    /// Its share of each cell of the `layer`, of what later entries have not `taken`. Also the points that it covers.
    fn cover(
        &self,
        layer: &WallLayer,
        taken: &mut Vec<f64>,
        space: &Space,
    ) -> Result<(Vec<f64>, Vec<Point>), Error> {
        let ranks = space.domain.ranks();
        let mut coverage = self.region.as_ref().map_or(vec![1.0; layer.points().len()], |region| {
            // Like the boundary itself, a scan's region then ends on the faces of its voxels.
            let region = if space.domain.is_sharp() && !space.sampling.rounds_voxels {
                &region.unsmoothed()
            } else {
                region
            };
            layer.coverage(|point| region.contains(point))
        });
        if ranks.all(coverage.iter().all(|&share| share == 0.0)) {
            let help = match self.region {
                Some(_) => space.help_to_aim(),
                None => "`walls` act on the outer boundary; between compartments, use the `reactions` of a surface".to_owned(),
            };
            return Err(self.at.key("region").error("this covers none of the wall", help));
        }
        taken.resize(coverage.len(), 0.0);
        for (share, taken) in coverage.iter_mut().zip(taken) {
            *share = share.min(1.0 - *taken);
            *taken += *share;
        }
        let covered = layer.points().zip(&coverage).filter(|(_, share)| **share > 0.0);
        let points: Vec<Point> = covered.map(|(point, _)| point).collect();
        if ranks.all(points.is_empty()) {
            return Err(self.at.error(
                "later entries cover all of this wall",
                "put the general condition first, and those for regions after it",
            ));
        }
        Ok((coverage, points))
    }
}

impl<'a> Effect<'a> {
    fn new(
        context: &Context,
        written: &Condition,
        model: &Description,
        state: usize,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let unit = unit_of(model, state);
        let flux = unit.map(|unit| unit.times(Unit::METRE_PER_SECOND, 1));
        let value = |number: &Number, at: Place<'a>| {
            context.field(number, at).map(|field| Value { field, at })
        };
        Ok(Self::Passes(match written {
            Condition::ContactAngle(number) => {
                return match value(number, at.index(0))? {
                    Value { field, at } if field.depends_on_time() => {
                        Err(at.error("a contact angle cannot depend on `t`", "take `t` out of it"))
                    }
                    angle => Ok(Self::Wets(angle)),
                };
            }
            Condition::Value(number) => Law::Value(value(number, at.index(0).of(unit))?),
            Condition::Robin { transfer, ambient } => Law::Robin {
                transfer: value(transfer, at.key("transfer").of(Unit::METRE_PER_SECOND))?,
                ambient: value(ambient, at.key("ambient").of(unit))?.into(),
            },
            Condition::Flux(number) => match named_states(number, model) {
                states if states.is_empty() => Law::Flux(value(number, at.index(0).of(flux))?),
                states => {
                    let at = at.index(0);
                    let mut equations = Equations::default();
                    equations.rates.push(Definition {
                        name: FLUX.to_owned(),
                        value: expression(&context.scope, number, at.of(flux))?,
                    });
                    let still = |&state: &usize| Definition {
                        name: model.states[state].name.clone(),
                        value: Expression::number(0.0),
                    };
                    equations.rates.extend(states.iter().map(still));
                    let instance = Model::from_equations(equations)
                        .and_then(|law| law.instantiate(&Settings::default(), &context.scope));
                    Law::Reaction {
                        instance: Box::new(instance.map_err(|error| at.expression_error(error))?),
                        states,
                    }
                }
            },
        }))
    }
}

impl<'a> Law<'a> {
    fn values(&self) -> Vec<&Value<'a>> {
        match self {
            Self::Value(value) | Self::Flux(value) => vec![value],
            Self::Robin { transfer, ambient } => vec![transfer, ambient],
            Self::Reaction { .. } => Vec::new(),
        }
    }

    fn condition(&self) -> ssb_core::Condition {
        let shared = |field: &Field| Arc::new(field.clone()) as Arc<dyn ScalarField>;
        match self {
            Self::Value(value) => ssb_core::Condition::Value(shared(&value.field)),
            Self::Flux(flux) => ssb_core::Condition::Flux(shared(&flux.field)),
            Self::Robin { transfer, ambient } => ssb_core::Condition::Robin {
                transfer: shared(&transfer.field),
                ambient: shared(&ambient.field),
            },
            Self::Reaction { instance, states } => ssb_core::Condition::Reaction {
                law: instance.reaction(),
                states: states.clone(),
                inputs: instance.inputs().iter().map(shared).collect(),
            },
        }
    }

    /// Fails unless its values make sense at the start, at these points of the wall.
    fn check(&self, points: &[Point], space: &Space) -> Result<(), Error> {
        for (index, Value { field, at }) in self.values().into_iter().enumerate() {
            let is_transfer = index == 0 && matches!(self, Self::Robin { .. });
            let mut values = vec![0.0; points.len()];
            field.evaluate(0.0, points, &mut values);
            let holds = |value: f64| value.is_finite() && !(is_transfer && value < 0.0);
            let help = |value: f64| if value.is_finite() { "give zero or more" } else { UNDEFINED };
            space.require_at(points.iter().copied(), &values, holds, help, *at)?;
        }
        Ok(())
    }
}

/// The states whose names are words of a formula.
fn named_states(number: &Number, model: &Description) -> Vec<usize> {
    let Number::Formula(text) = number else { return Vec::new() };
    let words = || text.split(|letter: char| !(letter.is_ascii_alphanumeric() || letter == '_'));
    (0..model.states.len())
        .filter(|&state| words().any(|word| word == model.states[state].name))
        .collect()
}

/// The last entry comes first. Where two for one state overlap, the later one holds. `drifts` tells whether a state does.
pub(super) fn build(
    context: &mut Context,
    entries: &[WallEntry],
    drifts: impl Fn(usize) -> bool,
    space: &Space,
) -> Result<Vec<Wall>, Error> {
    let entries =
        Vec::from_iter(entries.iter().rev().filter_map(|entry| Some((entry, entry.law()?))));
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    if matches!(space.geometry.smoothing(), Smoothing::Relaxed { .. }) {
        context.warn(
            "with `Relaxed` smoothing a held value is placed only to about a cell; use `Distance`"
                .to_owned(),
        );
    }
    if space.sweep.is_some() {
        let start = Domain::with_cut(*space.domain.grid(), space.geometry.phi(), space.cut)?;
        let points: Vec<Point> = WallLayer::new(&start, space.geometry.phi())?.points().collect();
        let follow = |(entry, law): (&WallEntry, &Law)| {
            let is_covered =
                |point: &Point| entry.region.as_ref().is_none_or(|region| region.contains(*point));
            law.check(&points.iter().copied().filter(is_covered).collect::<Vec<_>>(), space)?;
            Ok(entry.following(law)?)
        };
        return entries.into_iter().map(follow).collect();
    }
    let pieces = space.outer_wall();
    let layer = match space.domain.is_sharp() {
        true => sharp_layer(&pieces, space)?,
        false => WallLayer::new(&space.domain, space.geometry.phi())?,
    };
    let with_passages = || {
        let passages = Vec::from_iter(pieces.iter().map(|piece| piece.bare));
        layer.clone().with_passages(&space.domain, &passages)
    };
    let passed =
        entries.iter().any(|(entry, _)| drifts(entry.state)).then(with_passages).transpose()?;
    let mut taken: std::collections::BTreeMap<usize, Vec<f64>> = Default::default();
    let wall = |(entry, law): (&WallEntry, &Law)| {
        let layer = passed.as_ref().filter(|_| drifts(entry.state)).unwrap_or(&layer);
        let (coverage, points) =
            entry.cover(layer, taken.entry(entry.state).or_default(), space)?;
        law.check(&points, space)?;
        let wall = Wall::new(entry.state, law.condition(), layer, &coverage)?;
        Ok(if entry.depends_on_time() { wall } else { wall.steady() })
    };
    entries.into_iter().map(wall).collect()
}

fn sharp_layer(pieces: &[WallPiece], space: &Space) -> Result<WallLayer, ssb_core::Error> {
    let patches = Vec::from_iter(pieces.iter().flat_map(|piece| &piece.patches).copied());
    WallLayer::of_patches(&space.domain, &patches)
}

/// If any of the `entries` is a contact angle of `state`: the wall, and the cosine on each of its pieces.
pub(super) fn cosines(
    entries: &[WallEntry],
    state: usize,
    space: &Space,
) -> Result<Option<(WallLayer, Vec<f64>)>, Error> {
    let (mut found, mut taken) = (None, Vec::new());
    for entry in entries.iter().rev().filter(|entry| entry.state == state) {
        let Effect::Wets(Value { field, at }) = &entry.effect else { continue };
        let (layer, cosines) = match &mut found {
            Some(found) => found,
            None => found.insert((sharp_layer(&space.outer_wall(), space)?, Vec::new())),
        };
        let (coverage, points) = entry.cover(layer, &mut taken, space)?;
        let mut angles = vec![0.0; points.len()];
        field.evaluate(0.0, &points, &mut angles);
        let is_angle = |angle: f64| (0.0..=180.0).contains(&angle);
        space.require_at(
            points.into_iter(),
            &angles,
            is_angle,
            |_| "give degrees, from 0 to 180",
            *at,
        )?;
        cosines.resize(coverage.len(), 0.0);
        let covered = cosines.iter_mut().zip(coverage).filter(|(_, share)| *share > 0.0);
        covered
            .zip(angles)
            .for_each(|((cosine, share), angle)| *cosine += share * angle.to_radians().cos());
    }
    Ok(found)
}
