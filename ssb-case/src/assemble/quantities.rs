//! All that outputs can name: the model's states, its outputs, and the fields that terms add.

use std::ops::Deref;

use ssb_core::Bidomain;
use ssb_models::Description;

use super::Context;
use super::models::instance::find_among;
use crate::Error;
use crate::plan::feature::Feature;
use crate::text::Place;

/// Where the values of a quantity come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    State(usize),
    Output(usize),
    /// A term has a field of its name, on a domain of its own.
    Term,
}

pub struct Quantity {
    pub name: String,
    pub unit: String,
    pub source: Source,
}

impl Quantity {
    /// Whether it is written without being named.
    pub fn is_primary(&self) -> bool {
        !matches!(self.source, Source::Output(_))
    }
}

/// The states come first, so they keep their numbers. Those of other compartments follow the first model's.
pub struct Quantities {
    all: Vec<Quantity>,
    voltage: usize,
}

impl Quantities {
    pub(super) fn new(context: &Context, model: &Description) -> Result<Self, Error> {
        let quantity = |name: &str, unit: &str, source| Quantity {
            name: name.into(),
            unit: unit.into(),
            source,
        };
        let states = (0..)
            .zip(&model.states)
            .map(|(index, state)| quantity(&state.name, &state.unit, Source::State(index)));
        let outputs = (0..)
            .zip(&model.outputs)
            .map(|(index, output)| quantity(&output.name, &output.unit, Source::Output(index)));
        let mut all: Vec<Quantity> = states.chain(outputs).collect();
        if context.plan.has(Feature::Bidomain) {
            let name = Bidomain::POTENTIAL;
            if all.iter().any(|quantity| quantity.name == name) {
                let message = format!(
                    "the model has a `{name}` of its own, and that is the name of a bidomain's potential"
                );
                return Err(context
                    .file
                    .root()
                    .key("model")
                    .name_error(message, "rename it in the model"));
            }
            all.push(quantity(name, &model.states[model.voltage].unit, Source::Term));
        }
        Ok(Self { all, voltage: model.voltage })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|quantity| quantity.name.as_str())
    }

    /// The one whose name is the value at `at`, or the voltage if none is given.
    pub fn named(&self, name: Option<&str>, at: Place) -> Result<usize, Error> {
        let Some(name) = name else { return Ok(self.voltage) };
        find_among(&self.names().collect::<Vec<_>>(), self.voltage, name, |message, help| {
            at.error(message, help)
        })
    }
}

impl Deref for Quantities {
    type Target = [Quantity];

    fn deref(&self) -> &[Quantity] {
        &self.all
    }
}
