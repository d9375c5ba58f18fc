//! From the entries of `bath` to conductors.

use ssb_core::{Domain, Grid, Point, Probe, distance};
use ssb_geometry::{Layer, Shape, uniform};
use ssb_io::text::{roughly, short};

use crate::Error;
use crate::assemble::numbers::{converted, diffusivity};
use crate::assemble::space::shape::shape_of;
use crate::assemble::{Context, Space};
use crate::plan::feature::Feature;
use crate::schema::{Case, Number};
use crate::text::Place;

const MAX_ENTRIES: usize = 64;
const SAMPLE: u64 = 4096;
/// An electrode is moved onto the conductor from up to this share of its size away.
const FURTHEST: f64 = 0.03;

/// The key `bath`.
#[derive(Default)]
pub struct Bath {
    pub(crate) layers: Vec<Layer>,
    /// How the bulk of a monodomain's tissue conducts, if the case says.
    pub(crate) tissue: Option<f64>,
    /// For each layer, its entry's number from 1.
    pub(super) numbers: Vec<usize>,
}

pub(super) fn conductivity(context: &Context, written: &Number, at: Place) -> Result<f64, Error> {
    let formula = converted(
        &context.scope,
        written,
        at.of(diffusivity()),
        &[context.membrane.conductivity()],
    )?;
    match context.scope.number(&formula).map_err(|error| at.expression_error(error))? {
        value @ 1e-18..=1e18 => Ok(value),
        value => Err(at.error(
            format!("the conductivity is {}", short(value)),
            "give from 1e-18 to 1e18; for an insulator, cut it out of the other shapes with `Difference`",
        )),
    }
}

/// Points that are spread evenly through it.
pub(super) fn sample_of(shape: &Shape) -> impl Iterator<Item = Point> {
    let [low, high] = shape.corners();
    let point = move |sample: u64| {
        [0, 1, 2]
            .map(|axis| low[axis] + (high[axis] - low[axis]) * uniform(sample, [axis as i64; 3]))
    };
    (0..SAMPLE).map(point).filter(|&point| shape.contains(point))
}

impl Bath {
    pub(crate) fn new(context: &mut Context, case: &Case, tissue: &Shape) -> Result<Self, Error> {
        let (at, mut bath) = (context.file.root().key("bath"), Self::default());
        if case.bath.is_empty() {
            return Ok(bath);
        } else if case.bath.len() > MAX_ENTRIES {
            return Err(at.name_error(
                format!("there are more than {MAX_ENTRIES} entries"),
                "join those that conduct alike with `Union`",
            ));
        }
        for (index, entry) in case.bath.iter().enumerate() {
            let at = at.index(index);
            let conductivity = conductivity(context, &entry.conductivity, at.key("conductivity"))?;
            let Some(shape) = &entry.shape else {
                if case.bidomain().is_some()
                    || case.bath.len() == 1
                    || bath.tissue.replace(conductivity).is_some()
                {
                    return Err(at.error(
                        "`shape` is missing",
                        "add it; only a monodomain's own tissue goes without",
                    ));
                }
                continue;
            };
            context.shapes.is_reading_bath = true;
            let shape = shape_of(context, shape, at.key("shape"))?;
            context.shapes.is_reading_bath = false;
            let [found, needed] = [&shape, tissue].map(Shape::dimensions);
            if found != needed {
                let message = format!("this has {found} dimensions, but the geometry has {needed}");
                return Err(at.key("shape").error(message, "give one coordinate for each"));
            }
            bath.layers.push(Layer { shape, conductivity });
            bath.numbers.push(index + 1);
        }
        for (_, number) in bath.numbers.iter().enumerate().filter(|(layer, _)| bath.hides(*layer)) {
            context.warn(format!("entry {number} of `bath` is covered by later ones, and has no effect; list the outermost first"));
        }
        // A monodomain's bath only carries its signals away.
        if case.bidomain().is_none() && !context.plan.has(Feature::Leads) {
            let or_bidomain = context.plan.or_remedy(Feature::Bidomain);
            context.warn(format!("a `bath` does not act on a monodomain, and no output reads it; add `TwelveLead`, `Ecg` or `Electrograms`{or_bidomain}"));
        }
        Ok(bath)
    }

    /// Whether later layers hold all of one, as far as a sample of its points tells.
    fn hides(&self, layer: usize) -> bool {
        let (shape, later) = (&self.layers[layer].shape, &self.layers[layer + 1..]);
        let mut inside = sample_of(shape).peekable();
        let is_covered = |point: Point| later.iter().any(|other| other.shape.contains(point));
        !later.is_empty() && inside.peek().is_some() && inside.all(is_covered)
    }

    /// Whether the case has none.
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.layers.iter().map(|layer| &layer.shape)
    }
}

pub(super) fn on_grid(
    context: &Context,
    space: &Space,
    layers: &[Layer],
    grid: &Grid,
    surrounds: bool,
) -> Result<ssb_core::Bath, Error> {
    space.geometry.bath(layers, grid, surrounds).map_err(|error| {
        let at = context.file.root().key("bath");
        at.name_error(
            format!("the bath cannot be put on the grid: {error}"),
            "check the unit of its shapes",
        )
    })
}

/// `point`, or the nearest in the `conductor` if it lies just outside, as one that was measured on skin may.
pub fn onto_conductor(
    context: &Context,
    conductor: &Domain,
    point: Point,
    space: &Space,
    at: Place,
) -> Result<Point, Error> {
    let (ranks, grid) = (conductor.ranks(), conductor.grid().whole());
    let is_flat = point[grid.dimensions()..].iter().all(|&coordinate| coordinate == 0.0);
    if !is_flat {
        return Err(at.error(
            "the electrode lies off the plane of the conductor",
            "give as many coordinates as the geometry has",
        ));
    } else if Probe::new(conductor, point).is_some() {
        return Ok(point);
    }
    let inside = conductor.points().zip(conductor.phi()).filter(|cell| *cell.1 >= 0.25);
    let closest = inside
        .map(|(centre, _)| (distance(centre, point), centre))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let (gap, nearest) = closest.unwrap_or((f64::MAX, point));
    let least = ranks.min(gap);
    let is_first =
        ranks.min(if gap == least { ranks.rank() as f64 } else { f64::NAN }) == ranks.rank() as f64;
    let nearest = ranks.sums(if is_first { nearest } else { [0.0; 3] });
    let size = distance(grid.center([0; 3]), grid.center(grid.array_shape()));
    if least > FURTHEST * size {
        let help = format!(
            "the nearest point that conducts is {}; move it there, or add a `bath` round it",
            space.position(nearest)
        );
        return Err(at.error("the electrode is outside the tissue and any bath", help));
    }
    context.observer.note(
        "electrodes",
        &format!("`{}` is moved by {} onto the conductor", at.name(), roughly(least)),
    );
    Ok(nearest)
}
