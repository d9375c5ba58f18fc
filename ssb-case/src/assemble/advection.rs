//! From the entries of `advection` to velocities.

use std::sync::Arc;

use ssb_core::coupling::Drift;
use ssb_geometry::Shape;
use ssb_models::{Description, Expression, Scope, Unit};

use super::files::meshes::Wanted;
use super::files::scans::ScanKeys;
use super::numbers::{expression, quantity};
use super::space::directions::read_vectors;
use super::state_formulas::Formulas;
use super::{Context, Space};
use crate::Error;
use crate::schema::{Advection, Number};
use crate::text::Place;

const MAX_VELOCITIES: usize = 32;

/// One of the velocities that add up to a state's.
pub(super) struct Velocity<'a> {
    pub state: usize,
    kind: Kind,
    pub formulas: Formulas<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Components,
    Gradient,
    Incompressible,
}

/// What velocities are read against.
#[derive(Clone, Copy)]
pub(super) struct Carried<'c> {
    pub state: usize,
    pub model: &'c Description,
    pub shape: &'c Shape,
}

impl<'a> Velocity<'a> {
    /// Adds all that are `written` for a state.
    pub fn read(
        context: &mut Context,
        written: &Advection,
        carried: &Carried,
        at: Place<'a>,
        all: &mut Vec<Self>,
    ) -> Result<(), Error> {
        let (Carried { state, model, shape }, mut scope) = (*carried, context.scope.clone());
        let names = Formulas::scope(&scope, model);
        // A factor or a potential may have any unit, as long as the velocity comes out right.
        let plain =
            |number: &Number, at: Place<'a>| Ok::<_, Error>((quantity(&names, number, at)?.0, at));
        let factor =
            |times: &Option<Number>| plain(times.as_ref().unwrap_or(&1.into()), at.key("times"));
        let (kind, parts) = match written {
            Advection::Sum(terms) => {
                let mut each = terms.iter().enumerate();
                return each.try_for_each(|(index, term)| {
                    Self::read(context, term, carried, at.index(0).index(index), all)
                });
            }
            Advection::Incompressible(flow) => {
                let first = all.len();
                Self::read(context, flow, carried, at.index(0), all)?;
                return all[first..]
                    .iter_mut()
                    .try_for_each(|velocity| velocity.make_incompressible(at));
            }
            Advection::Vector(components) if components.len() != shape.dimensions() => {
                let message = format!(
                    "this has {} components, but the geometry has {} dimensions",
                    components.len(),
                    shape.dimensions()
                );
                return Err(at.index(0).error(message, "give one for each dimension"));
            }
            Advection::Vector(components) => {
                let component = |(axis, number)| {
                    let at = at.index(0).of(Unit::METRE_PER_SECOND).index(axis);
                    Ok((expression(&names, number, at)?, at))
                };
                (
                    Kind::Components,
                    components.iter().enumerate().map(component).collect::<Result<_, Error>>()?,
                )
            }
            Advection::Gradient { of, times } => {
                (Kind::Gradient, vec![plain(of, at.key("of"))?, factor(times)?])
            }
            Advection::File { path, voxel, origin, scale, array, components, space, times } => {
                let keys = ScanKeys { voxel, origin, scale, array, space: *space };
                let vectors =
                    read_vectors(context, path, &keys, *components, Wanted::Velocities, shape, at)?;
                let (times, at_times) = factor(times)?;
                let component = |axis: usize| {
                    let part = define(&mut scope, axis, Arc::new(vectors.component(axis)), at)?;
                    Ok((Expression::composed("a * b", [("a", &times), ("b", &part)]), at_times))
                };
                (
                    Kind::Components,
                    (0..shape.dimensions()).map(component).collect::<Result<_, Error>>()?,
                )
            }
        };
        if all.iter().filter(|velocity| velocity.state == state).count() == MAX_VELOCITIES {
            return Err(at.error(
                format!("a state has more than {MAX_VELOCITIES} velocities"),
                "add them up in a formula",
            ));
        }
        all.push(Self { state, kind, formulas: Formulas::new(parts, &scope, model)? });
        Ok(())
    }

    fn make_incompressible(&mut self, at: Place) -> Result<(), Error> {
        if self.kind == Kind::Gradient || !self.formulas.is_fixed() {
            let help = "give a `Vector` or a `File` that depends on neither `t` nor the states";
            return Err(at.error(
                "an `Incompressible` flow is found once, and this velocity is not fit for that",
                help,
            ));
        }
        self.kind = Kind::Incompressible;
        Ok(())
    }

    pub fn drift(&self, space: &Space) -> Result<Drift, Error> {
        let law = self.formulas.on_cells(space)?;
        Ok(match self.kind {
            Kind::Components => Drift::Velocity(law),
            Kind::Gradient => Drift::Gradient(law),
            Kind::Incompressible => {
                let mut velocities = vec![[0.0; 3]; space.domain.active_cells()];
                for (axis, field) in self.formulas.fields().enumerate() {
                    velocities
                        .iter_mut()
                        .zip(space.sample(field, 0.0))
                        .for_each(|(slot, value)| slot[axis] = value);
                }
                Drift::Flow(velocities)
            }
        })
    }
}

/// Returns the name that a file's component along `axis` has been given.
fn define(
    scope: &mut Scope,
    axis: usize,
    field: Arc<dyn ssb_core::ScalarField>,
    at: Place,
) -> Result<Expression, Error> {
    let name = format!("component_{axis}_of_the_file");
    scope
        .define_field(&name, field)
        .and_then(|()| Expression::parse(&name))
        .map_err(|error| at.expression_error(error))
}
