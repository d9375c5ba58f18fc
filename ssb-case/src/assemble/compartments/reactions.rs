//! The `reactions` of a surface, and the sites at which they take place.

use std::collections::BTreeSet;

use ssb_core::coupling::{self, Reactant, Side, Tap};
use ssb_geometry::Contact;
use ssb_io::text::roughly;
use ssb_models::{Description, Expression, Scope, Timeline};

use super::layout::{Home, Layout, OUTSIDE};
use super::parts::Parts;
use crate::Error;
use crate::assemble::Context;
use crate::assemble::models::instance::named_state;
use crate::assemble::numbers::quantity;
use crate::assemble::state_formulas::Formulas;
use crate::schema::{Names, SurfaceReaction};
use crate::text::Place;

const MAX_REACTIONS: usize = 64;
/// With more of a surface's area beside a compartment that has no cell there, a run warns.
const MOST_UNREACHED: f64 = 0.02;

/// The states of all tenants, numbered through.
pub(crate) struct Census {
    pub model: Description,
    /// For each state, its tenant and its place among that one's.
    pub addresses: Vec<[usize; 2]>,
}

struct Reaction<'a> {
    /// A state, and how much of it the reaction makes. Those that its rate only reads are there too.
    gains: Vec<(usize, f64)>,
    rate: Expression,
    at: Place<'a>,
}

/// Those of one surface.
pub(crate) struct Reactions<'a> {
    surface: usize,
    all: Vec<Reaction<'a>>,
    scope: Scope,
    pub timeline: Timeline,
}

/// Where two volumes meet on a surface, or one and the outside.
struct Meeting {
    /// The surface, and then the inner and the outer volume.
    homes: [Home; 3],
    /// For each cell of the surface, how it touches those two.
    contacts: [Vec<Contact>; 2],
}

impl<'a> Reactions<'a> {
    /// Their rates may use the names in `scope`.
    pub fn new(
        surface: usize,
        written: &[SurfaceReaction],
        census: &Census,
        scope: &Scope,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        if written.len() > MAX_REACTIONS {
            let help = "give those among the surface's own states as the rates of its `model`";
            return Err(
                at.name_error(format!("there are more than {MAX_REACTIONS} reactions"), help)
            );
        }
        let names = Formulas::scope(scope, &census.model);
        let mut reactions =
            Self { surface, all: Vec::new(), scope: scope.clone(), timeline: Timeline::default() };
        for (index, SurfaceReaction { from, to, rate }) in written.iter().enumerate() {
            let (at, mut gains) = (at.index(index), Vec::new());
            for (listed, key, gain) in [(from, "from", -1.0), (to, "to", 1.0)] {
                for (index, name) in listed.iter().flat_map(Names::as_slice).enumerate() {
                    gains.push((
                        named_state(&census.model, Some(name), at.key(key).index(index))?,
                        gain,
                    ));
                }
            }
            if gains.is_empty() {
                return Err(at.error(
                    "this reaction changes no state",
                    "name one in `from`, in `to` or in both",
                ));
            }
            let rate = quantity(&names, rate, at.key("rate"))?.0;
            let formulas =
                Formulas::new(vec![(rate.clone(), at.key("rate"))], scope, &census.model)?;
            reactions.timeline.join(formulas.timeline());
            gains.extend(formulas.states().iter().map(|&state| (state, 0.0)));
            reactions.all.push(Reaction { gains, rate, at });
        }
        Ok(reactions)
    }

    /// Each state that a reaction changes, with the place of that.
    pub fn changed(&self) -> impl Iterator<Item = (usize, Place<'a>)> {
        let each = self
            .all
            .iter()
            .flat_map(|it| it.gains.iter().map(|&(state, gain)| (state, gain, it.at)));
        each.filter(|(_, gain, _)| *gain != 0.0).map(|(state, _, at)| (state, at))
    }

    /// One for each two volumes that meet on the surface. A reaction takes place wherever all of its states do.
    pub fn interfaces(
        &self,
        context: &mut Context,
        layout: &Layout,
        parts: &Parts,
        census: &Census,
    ) -> Result<Vec<coupling::Interface>, Error> {
        let ((boundary, _), shell) = (layout.surfaces[self.surface], &parts.shells[self.surface]);
        let pairs: BTreeSet<[usize; 2]> =
            parts.pieces(boundary).map(|(inner, piece)| [inner, piece.neighbour]).collect();
        let home_of = |state: usize| layout.tenants[census.addresses[state][0]].home;
        let (mut interfaces, mut are_used) = (Vec::new(), vec![false; self.all.len()]);
        for [inner, outer] in pairs {
            let homes = [Home::Surface(self.surface), Home::Volume(inner), Home::Volume(outer)];
            let is_here = |&index: &usize| {
                self.all[index].gains.iter().all(|&(state, _)| homes.contains(&home_of(state)))
            };
            let active: Vec<usize> = (0..self.all.len()).filter(is_here).collect();
            if active.is_empty() {
                continue;
            }
            active.iter().for_each(|&index| are_used[index] = true);
            let [near, far] = [inner, outer].map(|number| {
                (number != OUTSIDE).then(|| parts.volumes[number].as_ref()).flatten()
            });
            let own = parts
                .pieces(boundary)
                .filter(|(number, piece)| [*number, piece.neighbour] == [inner, outer]);
            let facing = far
                .iter()
                .flat_map(|volume| &volume.pieces)
                .filter(|piece| piece.neighbour == inner);
            let contacts = [
                shell
                    .contacts(own.map(|(_, piece)| piece), near.map(|volume| &volume.space.domain)),
                shell.contacts(facing, far.map(|volume| &volume.space.domain)),
            ];
            let active = Vec::from_iter(active.into_iter().map(|index| &self.all[index]));
            interfaces.extend(self.interface(
                context,
                &active,
                &Meeting { homes, contacts },
                layout,
                parts,
                census,
            )?);
        }
        are_used.iter().position(|is_used| !is_used).map_or(Ok(interfaces), |index| {
            let help =
                "name only the surface's own states and those of the compartments on its two sides";
            Err(self.all[index]
                .at
                .error("the states of this reaction meet nowhere on the surface", help))
        })
    }

    fn interface(
        &self,
        context: &mut Context,
        active: &[&Reaction<'a>],
        Meeting { homes, contacts }: &Meeting,
        layout: &Layout,
        parts: &Parts,
        census: &Census,
    ) -> Result<Option<coupling::Interface>, Error> {
        let states: BTreeSet<usize> =
            active.iter().flat_map(|it| &it.gains).map(|&(state, _)| state).collect();
        let tenants: BTreeSet<usize> =
            states.iter().map(|&state| census.addresses[state][0]).collect();
        let contacts_of = |tenant: usize| {
            let side = homes[1..].iter().position(|&home| home == layout.tenants[tenant].home);
            side.map(|side| &contacts[side])
        };
        let is_reached = |&cell: &usize| {
            tenants.iter().filter_map(|&it| contacts_of(it)).all(|all| !all[cell].taps.is_empty())
        };
        let area = |cell: &usize| contacts[0][*cell].area;
        let (sites, unreached): (Vec<usize>, Vec<usize>) =
            (0..contacts[0].len()).filter(|cell| area(cell) > 0.0).partition(is_reached);
        let (shell, at) = (&parts.shells[self.surface], layout.surfaces[self.surface].1);
        let lost = unreached.iter().map(area).sum::<f64>() / shell.geometry.volume();
        if lost > MOST_UNREACHED {
            context.warn(format!(
                "nothing reacts on {}% of the surface `{}`, where a compartment is too thin to have cells; use a finer spacing",
                roughly(100.0 * lost),
                at.name()
            ));
        }
        if sites.is_empty() {
            return Ok(None);
        }
        let side = |&compartment: &usize| {
            let mut side =
                Side { compartment, starts: vec![0], taps: Vec::new(), depths: Vec::new() };
            for &cell in &sites {
                let (own, contact) =
                    ([Tap { cell, weight: 1.0 }], contacts_of(compartment).map(|all| &all[cell]));
                side.taps.extend(contact.map_or(&own[..], |contact| &contact.taps));
                side.starts.push(side.taps.len());
                side.depths.push(contact.map_or(0.0, |contact| contact.depth));
            }
            side
        };
        let reactant = |&state: &usize| {
            let [tenant, own] = census.addresses[state];
            let gain = |it: &&Reaction| {
                it.gains.iter().filter(|gain| gain.0 == state).map(|gain| gain.1).sum()
            };
            Reactant {
                side: tenants.range(..tenant).count(),
                state: own,
                gains: active.iter().map(gain).collect(),
            }
        };
        let rates = active.iter().map(|it| (it.rate.clone(), it.at.key("rate"))).collect();
        let points = Vec::from_iter(sites.iter().map(|&cell| shell.points[cell]));
        let mut law = Formulas::new(rates, &self.scope, &census.model)?
            .at_points(&points, shell.domain.grid())?;
        law.states.iter_mut().for_each(|state| *state = states.range(..*state).count());
        let numbers = active.len() * (law.states.len() + 1) + law.states.len();
        context.memory.reserve(
            (8 * numbers * sites.len()) as f64,
            at,
            crate::assemble::context::memory::COARSEN,
        )?;
        Ok(Some(coupling::Interface {
            areas: sites.iter().map(area).collect(),
            normals: sites.iter().map(|&cell| shell.normals[cell]).collect(),
            sides: tenants.iter().map(side).collect(),
            reactants: states.iter().map(reactant).collect(),
            law,
        }))
    }
}
