//! The states that live apart from a run's first model: in other compartments, and on surfaces.

use std::ops::Range;

use ssb_core::{Domain, Problem, Real};
use ssb_geometry::Shape;
use ssb_io::text::short;
use ssb_models::{Description, Scope, Timeline};

use super::bidomain::bath::Bath;
use super::compartments::layout::{Home, Layout, Tenant};
use super::compartments::parts::Parts;
use super::compartments::reactions::{Census, Reactions};
use super::context::memory;
use super::diffusion::medium::Media;
use super::models::cells::Cells;
use super::outputs::Outputs;
use super::problem::Recipe;
use super::space::obstacles::Films;
use super::{Context, Space};
use crate::Error;
use crate::schema::Case;

/// A compartment or a surface that has states.
pub struct Habitat {
    pub name: String,
    pub is_surface: bool,
    pub domain: Domain,
    /// Unless it is the run's own.
    pub space: Option<Space>,
    /// Among those of the whole run.
    pub states: Range<usize>,
}

/// A tenant after the first.
struct Guest<'a> {
    cells: Cells<'a>,
    recipe: Recipe<'a>,
    /// With its own model's parameters.
    scope: Scope,
}

pub(super) struct Guests<'a, 'l> {
    layout: &'l Layout<'a>,
    all: Vec<Guest<'a>>,
    pub census: Census,
    /// One for each surface.
    reactions: Vec<Reactions<'a>>,
}

/// The first tenant's space, and the films of its states.
type Host = (Space, Vec<Option<Films>>);

/// What the guests add to a problem.
pub(super) struct Lodged<T: Real> {
    problems: Vec<Problem<T>>,
    interfaces: Vec<ssb_core::coupling::Interface>,
    pub habitats: Vec<Habitat>,
}

/// Formulas have this `scope` while `job` runs.
fn within<'a, R>(
    context: &mut Context<'a>,
    scope: &mut Scope,
    job: impl FnOnce(&mut Context<'a>) -> R,
) -> R {
    std::mem::swap(&mut context.scope, scope);
    let outcome = job(context);
    std::mem::swap(&mut context.scope, scope);
    outcome
}

impl<'a, 'l> Guests<'a, 'l> {
    /// The first tenant has the `host` model, whose parameters are in the context's scope.
    pub fn new(
        context: &mut Context<'a>,
        layout: &'l Layout<'a>,
        host: &Description,
        shape: &Shape,
        end: f64,
    ) -> Result<Self, Error> {
        let addresses = (0..host.states.len()).map(|state| [0, state]).collect();
        let census = Census { model: host.clone(), addresses };
        let mut guests = Self { layout, all: Vec::new(), census, reactions: Vec::new() };
        for (number, Tenant { keys, at, .. }) in layout.tenants.iter().enumerate().skip(1) {
            let mut scope = context.scope.clone();
            let cells = within(context, &mut scope, |context| Cells::new(context, keys, *at))?;
            for (place, state) in cells.description.states.iter().enumerate() {
                let Census { model, addresses } = &mut guests.census;
                if model.quantities().any(|name| name == state.name) {
                    let message = format!(
                        "`{}` has a state `{}`, and that name is taken",
                        at.name(),
                        state.name
                    );
                    return Err(at.name_error(
                        message,
                        "give each compartment's and each surface's states names of their own",
                    ));
                }
                model.states.push(state.clone());
                addresses.push([number, place]);
            }
            let recipe = within(context, &mut scope, |context| {
                Recipe::new(context, keys, &cells, shape, end, *at)
            })?;
            guests.all.push(Guest { cells, recipe, scope });
        }
        let case = &layout.tenants[0].keys;
        guests.require_own_names(context, case)?;
        for (index, written) in case.surfaces.values().enumerate() {
            let guest =
                layout.tenant_of(Home::Surface(index)).and_then(|number| number.checked_sub(1));
            let scope = guest.map_or(&context.scope, |guest| &guests.all[guest].scope);
            let at = layout.surfaces[index].1.key("reactions");
            guests.reactions.push(Reactions::new(
                index,
                &written.reactions,
                &guests.census,
                scope,
                at,
            )?);
        }
        Ok(guests)
    }

    /// Fails where one of the first tenant's keys names a guest's state.
    fn require_own_names(&self, context: &Context, case: &Case) -> Result<(), Error> {
        let (root, at) = (context.file.root(), self.layout.tenants[0].at);
        let keyed =
            |key: &'static str| move |name| (name, at.key(key).key(String::as_str(name)), key);
        let walls = case.walls.iter().enumerate();
        let stimuli = case.stimuli.iter().enumerate();
        let mut named = (case.initial.keys().map(keyed("initial")))
            .chain(case.diffusion.iter().flat_map(|all| all.keys()).map(keyed("diffusion")))
            .chain(case.advection.keys().map(keyed("advection")))
            .chain(walls.filter_map(|(index, it)| {
                Some((it.state.as_ref()?, at.key("walls").index(index), "walls"))
            }))
            .chain(stimuli.filter_map(|(index, it)| {
                Some((it.state.as_ref()?, root.key("stimuli").index(index), "stimuli"))
            }))
            .chain(case.outputs.iter().enumerate().filter_map(|(index, it)| {
                Some((it.mapped_state()?, root.key("outputs").index(index), "maps"))
            }));
        named.try_for_each(|(name, at, key)| {
            let state = self.census.model.states.iter().position(|state| state.name == *name);
            let Some(tenant) =
                state.map(|state| self.census.addresses[state][0]).filter(|&it| it > 0)
            else {
                return Ok(());
            };
            let home = self.layout.tenants[tenant].at.name();
            let help = match key {
                "stimuli" => format!("let the rates of `{home}` depend on `t`"),
                "maps" => "record it with `Probes` or `Snapshots`".to_owned(),
                _ => format!("put this among the keys of `{home}`"),
            };
            Err(at.name_error(
                format!("`{name}` lives in `{home}`, which these {key} do not reach"),
                help,
            ))
        })
    }

    /// Fails if a reaction changes a state of a volume that cannot reach the surface. `host` is the first tenant's.
    pub fn require_reach(&self, host: &Recipe) -> Result<(), Error> {
        self.reactions.iter().flat_map(Reactions::changed).try_for_each(|(state, at)| {
            let [tenant, own] = self.census.addresses[state];
            let recipe = tenant.checked_sub(1).map_or(host, |guest| &self.all[guest].recipe);
            if recipe.moves(own) || matches!(self.layout.tenants[tenant].home, Home::Surface(_)) {
                return Ok(());
            }
            let message = format!(
                "`{}` does not diffuse, so nothing of it reaches the surface",
                self.census.model.states[state].name
            );
            Err(at.error(message, "give it a `diffusion`"))
        })
    }

    pub fn timeline(&self) -> Timeline {
        let mut all = Timeline::default();
        self.all.iter().for_each(|guest| all.join(&guest.recipe.timeline(&guest.cells.instance)));
        self.reactions.iter().for_each(|reactions| all.join(&reactions.timeline));
        all
    }

    /// The names of their walls, in the order that comes before the first tenant's.
    pub fn wall_names(&self) -> impl Iterator<Item = String> {
        self.all.iter().zip(&self.layout.tenants[1..]).rev().flat_map(|(guest, tenant)| {
            guest.recipe.wall_names().into_iter().map(|name| format!("{} {name}", tenant.at.name()))
        })
    }

    /// Divides the `whole` geometry. The first tenant has these `media`.
    pub fn lodge<T: Real>(
        &mut self,
        context: &mut Context<'a>,
        whole: Space,
        media: &Media<'a, '_>,
        outputs: &Outputs,
    ) -> Result<(Host, Lodged<T>), Error> {
        let (layout, case) = (self.layout, &self.layout.tenants[0].keys);
        let parts = Parts::new(context, layout, whole)?;
        let mut lodged =
            Lodged { problems: Vec::new(), interfaces: Vec::new(), habitats: Vec::new() };
        for reactions in &self.reactions {
            lodged.interfaces.extend(reactions.interfaces(
                context,
                layout,
                &parts,
                &self.census,
            )?);
        }
        let mut spaces = parts.into_spaces(layout);
        for (number, (Tenant { home, name, at, .. }, space)) in
            layout.tenants.iter().zip(&spaces).enumerate()
        {
            let first = |number: usize| self.census.addresses.partition_point(|it| it[0] < number);
            let (is_surface, states) =
                (matches!(home, Home::Surface(_)), first(number)..first(number + 1));
            let Some(name) = name.clone() else { continue };
            let (topic, size) =
                if is_surface { ("surface", "an area") } else { ("part", "a volume") };
            let (measure, cells) = (short(space.geometry.volume()), space.domain.active_cells());
            context
                .observer
                .note(topic, &format!("{name}, with {size} of {measure} in {cells} cells"));
            if number > 0 {
                let bytes = self.all[number - 1].recipe.coupled_bytes(&space.domain);
                context.memory.reserve(bytes, *at, memory::COARSEN)?;
            }
            lodged.habitats.push(Habitat {
                name,
                is_surface,
                domain: space.domain.clone(),
                space: None,
                states,
            });
        }
        let films = |context: &mut Context, media: &Media, space: &mut Space| match space.is_surface
        {
            true => Ok(vec![None; media.formulas.len()]),
            false => media.films(context, case, space, media.survey(context, case, space)),
        };
        for (Guest { cells, recipe, scope }, mut space) in
            self.all.iter_mut().zip(spaces.drain(1..))
        {
            let built = within(context, scope, |context| {
                let media = Media {
                    formulas: recipe.formulas().collect(),
                    model: Some(&cells.description),
                    ..*media
                };
                let films = films(context, &media, &mut space)?;
                recipe.build::<T>(context, cells, &mut space, films, outputs, &Bath::default())
            })?;
            lodged.problems.push(built.problem);
            let habitat = lodged.problems.len() - usize::from(layout.tenants[0].name.is_none());
            lodged.habitats[habitat].space = Some(space);
        }
        let mut space = spaces.remove(0);
        let films = films(context, media, &mut space)?;
        Ok(((space, films), lodged))
    }
}

impl<T: Real> Lodged<T> {
    pub fn join(self, problem: &mut Problem<T>) -> Vec<Habitat> {
        self.problems.into_iter().for_each(|guest| problem.add_compartment(guest));
        self.interfaces.into_iter().for_each(|interface| problem.add_interface(interface));
        self.habitats
    }
}
