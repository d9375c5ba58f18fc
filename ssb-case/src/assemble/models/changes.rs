//! What the `events` of a case have done to its tissue. A run assembles its case again whenever one moves on.

use std::sync::Arc;

use ssb_core::{Point, ScalarField};
use ssb_geometry::Shape;
use ssb_models::{Description, Expression, Settings};

use super::retuning::Retuning;
use crate::Error;
use crate::assemble::context::late::{EVENT_FIELD, Later};
use crate::assemble::regions::region::Region;
use crate::assemble::{Context, Space};
use crate::schema::{Case, Event};

const MAX_EVENTS: usize = 256;

struct Change<'a> {
    region: Region<'a>,
    /// It is 1 in the region, and has this name.
    field: Arc<Later>,
    name: String,
    /// From 0 to 1.
    progress: f64,
    ablates: bool,
    retuning: Retuning,
}

/// One for each event.
pub(crate) struct Changes<'a>(Vec<Change<'a>>);

/// 1 in a region, and 0 elsewhere.
struct Indicator {
    /// The region and the tissue, if the region has a surface. Within the tissue that says it exactly.
    shapes: Option<[Shape; 2]>,
    shares: Arc<dyn ScalarField>,
}

impl ScalarField for Indicator {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        self.shares.evaluate(time, points, values);
        for (value, &point) in values.iter_mut().zip(points) {
            *value = f64::from(match &self.shapes {
                Some([region, _]) if region.contains(point) => true,
                Some([_, tissue]) => *value >= 0.5 && !tissue.contains(point),
                None => *value >= 0.5,
            });
        }
    }
}

impl<'a> Changes<'a> {
    pub fn new(context: &mut Context<'a>, case: &Case, model: &Description) -> Result<Self, Error> {
        let (at, mut changes) = (context.file.root().key("events"), Vec::new());
        if case.events.len() > MAX_EVENTS {
            let message = format!("there are more than {MAX_EVENTS} events");
            return Err(
                at.name_error(message, "join the regions of those at one time in a `Union`")
            );
        }
        for (index, event) in case.events.iter().enumerate() {
            let Event { region, start, trigger, ablate, parameters, scale, over } = event;
            let (at, field) = (at.index(index), Arc::<Later>::default());
            let retuning = Retuning::new(context, [parameters, scale], model, at)?;
            if !ablate && retuning.is_empty() {
                return Err(at.error(
                    "this event changes nothing",
                    "add `ablate: true`, `scale` or `parameters`",
                ));
            } else if *ablate && over.is_some() {
                return Err(at
                    .key("over")
                    .name_error("a lesion is made at once", "leave `over` out"));
            }
            let name = format!("{EVENT_FIELD}{}", index + 1);
            context
                .scope
                .define_field(&name, field.clone())
                .map_err(|error| at.expression_error(error))?;
            if context.plan.progress.len() == index {
                let start = start
                    .as_ref()
                    .map(|start| context.moment(start, at.key("start")))
                    .transpose()?;
                context
                    .plan
                    .progress
                    .push(f64::from(start == Some(0.0) && trigger.is_none() && over.is_none()));
            }
            let (region, progress) =
                (Region::new(context, region, at.key("region"))?, context.plan.progress[index]);
            changes.push(Change { region, field, name, progress, ablates: *ablate, retuning });
        }
        Ok(Self(changes))
    }

    /// Each that has begun, with how far it has come in each place.
    fn begun(&self) -> impl Iterator<Item = (&Change<'a>, Expression)> {
        self.0.iter().filter(|change| change.progress > 0.0).map(|change| {
            let formula = format!("if({} > 0.5, progress, 0)", change.name);
            (
                change,
                Expression::composed(
                    &formula,
                    [("progress", &Expression::number(change.progress))],
                ),
            )
        })
    }

    /// What `settings` do not set has the values in `usual`.
    pub fn retune(&self, model: &Description, usual: &[f64], settings: &mut Settings) {
        self.begun()
            .for_each(|(change, share)| change.retuning.apply(&share, model, usual, settings));
    }

    /// The factor on the voltage's diffusivity, if there are lesions.
    pub fn intact(&self) -> Option<Expression> {
        let lesions = self.begun().filter(|(change, _)| change.ablates);
        let each = lesions.map(|(_, share)| Expression::composed("1 - a", [("a", &share)]));
        each.reduce(|a, b| Expression::composed("a * b", [("a", &a), ("b", &b)]))
    }

    pub fn fields(&self) -> impl Iterator<Item = Arc<Later>> {
        self.0.iter().map(|change| change.field.clone())
    }

    /// Finds all regions, so that a fault in one shows before the run.
    pub fn place(&self, context: &mut Context, space: &Space) -> Result<(), Error> {
        for Change { region, field, .. } in &self.0 {
            let shares = space.field_of(&region.cover(context, space)?.shares);
            let tissue = if space.domain.is_sharp() {
                space.shape.unsmoothed()
            } else {
                space.shape.clone()
            };
            let shapes = region.shape().map(|region| [region.clone(), tissue]);
            field.bind(Arc::new(Indicator { shapes, shares }));
        }
        Ok(())
    }
}
