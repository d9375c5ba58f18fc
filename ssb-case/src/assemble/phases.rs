//! From `CahnHilliard` and `ContactAngle` to a state that separates into phases.

use ssb_core::WallLayer;
use ssb_core::coupling::{CahnHilliard, Wells, Wetting};
use ssb_models::Description;

use super::numbers::quantity;
use super::state_formulas::Formulas;
use super::{Context, Space};
use crate::Error;
use crate::schema::Number;
use crate::text::Place;

pub(super) struct Phases<'a> {
    pub state: usize,
    /// The potential, and then the mobility.
    pub formulas: Formulas<'a>,
    gradient: f64,
    /// Whether the potential is one of the state alone.
    is_plain: bool,
    at: Place<'a>,
}

impl<'a> Phases<'a> {
    pub fn new(
        context: &Context,
        [potential, mobility, gradient]: [&Number; 3],
        model: &Description,
        state: usize,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let names = Formulas::scope(&context.scope, model);
        let read = |number: &Number, key: &str| {
            Ok::<_, Error>((quantity(&names, number, at.key(key))?.0, at.key(key)))
        };
        let (potential, mobility) = (read(potential, "potential")?, read(mobility, "mobility")?);
        if let Some(value) = context.scope.number(&mobility.0).ok().filter(|value| *value < 0.0) {
            return Err(mobility.1.error(format!("the mobility is {value}"), "give zero or more"));
        }
        let is_constant = |name: &str| {
            ssb_models::Expression::parse(name)
                .is_ok_and(|name| context.scope.number(&name).is_ok())
        };
        let is_plain =
            potential.0.names().all(|name| name == model.states[state].name || is_constant(name));
        Ok(Self {
            state,
            formulas: Formulas::new(vec![potential, mobility], &context.scope, model)?,
            gradient: context.positive(gradient, at.key("gradient"))?,
            is_plain,
            at,
        })
    }

    /// The state starts `near` a value. `angles` has the wall and the cosine on each of its pieces, if it is wetted.
    pub fn build(
        &self,
        space: &Space,
        near: f64,
        angles: Option<(WallLayer, Vec<f64>)>,
    ) -> Result<CahnHilliard, Error> {
        let law = self.formulas.on_cells(space)?;
        let wetting = |(layer, cosines): (WallLayer, Vec<f64>)| {
            let at = self.at.key("potential");
            if !self.is_plain {
                let help =
                    "let it depend on its own state and on constants alone, or leave the angle out";
                return Err(at.error("a `ContactAngle` needs the same two phases everywhere, and this potential varies", help));
            }
            let help =
                "give the derivative of a double well, such as \"c^3 - c\", or leave the angle out";
            let wells = Wells::find(&law, near).ok_or_else(|| {
                at.error("a `ContactAngle` needs two phases, and this potential has one", help)
            })?;
            Ok(Wetting::new(wells, &layer, &cosines))
        };
        Ok(CahnHilliard { wetting: angles.map(wetting).transpose()?, law, gradient: self.gradient })
    }
}
