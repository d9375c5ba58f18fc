//! Initial values, diffusion and stimuli.

use ssb_core::{Diffusivity, Domain, Point, Problem, Real, Tensor};
use ssb_geometry::Shape;
use ssb_models::{Description, Field, Instance, Timeline};

use super::advection::{Carried, Velocity};
use super::bidomain::bath::Bath;
use super::bidomain::sources::Sources;
use super::bidomain::spaces;
use super::context::memory;
use super::diffusion::formula::Formula;
use super::diffusion::sizes::Meaning;
use super::models::cells::Cells;
use super::models::instance::{keyed_state, unit_of};
use super::outputs::Outputs;
use super::phases::Phases;
use super::protocol::stimuli;
use super::protocol::train::PulseTrain;
use super::scheme::Demand;
use super::space::obstacles::{Films, Obstacles};
use super::wording::UNDEFINED;
use super::{Context, Space, earlier, walls};
use crate::Error;
use crate::plan::feature::Feature;
use crate::schema::{Case, Diffusion};
use crate::text::Place;

/// The parts of a problem, checked as far as they can be without a grid.
pub(super) struct Recipe<'a> {
    initial: Vec<Initial<'a>>,
    /// One for each state.
    pub diffusivities: Vec<Option<Formula<'a>>>,
    /// With a bidomain, the voltage's is the intracellular one, and this is the other.
    extracellular: Option<spaces::Extracellular<'a>>,
    velocities: Vec<Velocity<'a>>,
    phases: Vec<Phases<'a>>,
    stimuli: stimuli::Entries<'a>,
    walls: Vec<walls::WallEntry<'a>>,
    /// The output folder of a run to start from.
    earlier: Option<String>,
}

pub(super) struct Built<T: Real> {
    pub problem: Problem<T>,
    /// One for each state.
    pub obstacles: Vec<Obstacles>,
    pub fibers: Option<Vec<Point>>,
    pub diffusivities: Vec<Option<Diffusivity>>,
    pub sources: Option<Sources>,
    pub trains: Vec<PulseTrain>,
}

struct Initial<'a> {
    state: usize,
    value: Field,
    at: Place<'a>,
}

impl<'a> Recipe<'a> {
    /// The keys of its states stand under `root`.
    pub fn new(
        context: &mut Context<'a>,
        case: &Case,
        cells: &Cells,
        shape: &Shape,
        end: f64,
        root: Place<'a>,
    ) -> Result<Self, Error> {
        let model = &cells.description;
        let mut recipe = Self {
            initial: Vec::new(),
            diffusivities: model.states.iter().map(|_| None).collect(),
            extracellular: None,
            velocities: Vec::new(),
            phases: Vec::new(),
            stimuli: Default::default(),
            walls: walls::entries(
                context,
                &case.walls,
                model,
                shape.dimensions(),
                root.key("walls"),
            )?,
            earlier: case.earlier.clone(),
        };
        for (name, value) in &case.initial {
            let at = root.key("initial").key(name);
            let state = keyed_state(model, name, at)?;
            recipe.initial.push(Initial {
                state,
                value: context.field(value, at.of(unit_of(model, state)))?,
                at,
            });
        }
        for (name, written) in case.diffusion.iter().flatten() {
            let at = root.key("diffusion").key(name);
            let state = keyed_state(model, name, at)?;
            if written.has_speed()
                && (state != model.voltage || case.diffusion.iter().flatten().count() > 1)
            {
                let message = format!(
                    "`Speed` is for a wave in which the voltage `{}` alone diffuses",
                    model.states[model.voltage].name
                );
                return Err(at.error(message, "give diffusivities"));
            }
            if let Diffusion::CahnHilliard { mobility, potential, gradient } = written {
                recipe.phases.push(Phases::new(
                    context,
                    [potential, mobility, gradient],
                    model,
                    state,
                    at,
                )?);
                continue;
            }
            if let Diffusion::Bidomain { intracellular, extracellular } = written
                && state == model.voltage
            {
                let (inner, outer) =
                    spaces::formulas(context, [intracellular, extracellular], shape, model, at)?;
                (recipe.diffusivities[state], recipe.extracellular) = (Some(inner), Some(outer));
                continue;
            }
            recipe.diffusivities[state] =
                Some(Formula::new(context, written, shape, Some(model), Meaning::Diffusivity, at)?);
        }
        for (name, written) in &case.advection {
            let at = root.key("advection").key(name);
            let carried = Carried { state: keyed_state(model, name, at)?, model, shape };
            Velocity::read(context, written, &carried, at, &mut recipe.velocities)?;
        }
        recipe.require_fitting_walls(model)?;
        let voltage = recipe.diffusivities[model.voltage].as_mut();
        if let Some((formula, intact)) = voltage.zip(cells.changes.intact()) {
            formula.multiply(&intact, &context.scope, model)?;
        }
        recipe.stimuli =
            stimuli::Entries::new(context, case, model, cells.instance.excitability(), end)?;
        Ok(recipe)
    }

    fn separates(&self, state: usize) -> bool {
        self.phases.iter().any(|phases| phases.state == state)
    }

    fn drifts(&self, state: usize) -> bool {
        self.velocities.iter().any(|velocity| velocity.state == state)
    }

    /// Whether a state is given a way to pass from cell to cell.
    pub fn moves(&self, state: usize) -> bool {
        self.diffusivities[state].is_some() || self.drifts(state) || self.separates(state)
    }

    /// The memory that coupled steps take for its states.
    pub fn coupled_bytes(&self, domain: &Domain) -> f64 {
        let of_state = |state: usize| {
            memory::for_coupled(
                domain,
                self.moves(state),
                self.drifts(state),
                self.separates(state),
            )
        };
        (0..self.diffusivities.len()).map(of_state).sum()
    }

    fn require_fitting_walls(&self, model: &Description) -> Result<(), Error> {
        self.walls.iter().try_for_each(|wall| {
            let (name, at) = (&model.states[wall.state].name, wall.at.key("condition"));
            match self.separates(wall.state) {
                true if wall.holds_value() => Err(at.error(
                    format!(
                        "`{name}` follows `CahnHilliard`, whose value cannot be held at a wall"
                    ),
                    "give a `Flux` or a `Robin` condition",
                )),
                false if !wall.is_open() => Err(at.error(
                    format!("`{name}` has no phases that could meet the wall at an angle"),
                    "name a `state` that has `CahnHilliard` in `diffusion`",
                )),
                _ => Ok(()),
            }
        })
    }

    /// The names of the open walls, in the order of the case.
    pub fn wall_names(&self) -> Vec<String> {
        self.walls.iter().filter(|wall| wall.is_open()).map(|wall| wall.name.clone()).collect()
    }

    /// Fails if a wall depends on time.
    pub fn require_steady_walls(&self) -> Result<(), Error> {
        self.walls.iter().find(|wall| wall.depends_on_time()).map_or(Ok(()), |wall| {
            Err(wall
                .at
                .key("condition")
                .error("a steady problem cannot depend on `t`", "take `t` out of it"))
        })
    }

    /// What only its formulas show of a case whose model has this `voltage`.
    pub fn features(&self, voltage: usize) -> Vec<(Feature, Place<'a>)> {
        let changing =
            |formula: Option<&Formula<'a>>| formula.filter(|it| it.changes()).map(|it| it.at);
        let of_voltage = changing(self.diffusivities[voltage].as_ref())
            .or(changing(self.extracellular.as_ref().map(|outer| &outer.formula)));
        let of_any = self.diffusivities.iter().map(Option::as_ref).find_map(changing);
        let each = [(Feature::ChangingVoltage, of_voltage), (Feature::Changing, of_any)];
        each.into_iter().filter_map(|(feature, at)| Some((feature, at?))).collect()
    }

    /// One for each state, and then any extracellular one.
    pub fn formulas(&self) -> impl Iterator<Item = Option<&Formula<'a>>> {
        let outer = self.extracellular.iter().map(|outer| Some(&outer.formula));
        self.diffusivities.iter().map(Option::as_ref).chain(outer)
    }

    /// What its formulas and the model do with time alone.
    pub fn timeline(&self, model: &Instance) -> Timeline {
        let mut all = model.timeline().clone();
        let fields =
            self.formulas().flatten().flat_map(Formula::parts).chain(self.stimuli.amounts());
        fields
            .map(Field::timeline)
            .chain(self.walls.iter().flat_map(walls::WallEntry::timelines))
            .chain(self.velocities.iter().map(|velocity| velocity.formulas.timeline()))
            .chain(self.phases.iter().map(|phases| phases.formulas.timeline()))
            .for_each(|it| all.join(it));
        all
    }

    pub fn has_wall_for(&self, state: usize) -> bool {
        self.walls.iter().any(|wall| wall.state == state)
    }

    /// One for each state that is given a diffusivity.
    pub fn demands(&self) -> Vec<Demand<'a>> {
        let demand = |(state, formula): (usize, &Option<Formula<'a>>)| {
            Some(Demand {
                tensors: formula.as_ref()?.needs_tensors(),
                has_open_walls: self.has_wall_for(state),
                changes: formula.as_ref()?.changes(),
            })
        };
        self.diffusivities.iter().enumerate().filter_map(demand).collect()
    }

    pub fn build<T: Real>(
        &self,
        context: &mut Context,
        cells: &Cells,
        space: &mut Space,
        films: Vec<Option<Films>>,
        outputs: &Outputs,
        bath: &Bath,
    ) -> Result<Built<T>, Error> {
        let _span = tracing::info_span!("sample fields").entered();
        let (instance, model) = (&cells.instance, &cells.description);
        let mut problem = match &space.sweep {
            Some(sweep) => Problem::moving(sweep.clone(), space.cut, instance.reaction())?,
            None => Problem::new(space.domain.clone(), instance.reaction()),
        };
        for state in 0..model.states.len() {
            problem.set_initial(state, &cells.initial(state, space.domain.active_cells()))?;
        }
        if let Some(folder) = &self.earlier {
            let at = context.file.root().key("earlier");
            earlier::read_states(context, folder, model, space, at, |state, values| {
                problem.set_initial(state, values)
            })?;
        }
        let mut firsts = Vec::from_iter(model.states.iter().map(|state| state.initial));
        for Initial { state, value, at } in &self.initial {
            let values = space.sample(value, 0.0);
            space.require_all(
                &values,
                |value| T::of(value).magnitude() < T::OVERFLOWING,
                *at,
                UNDEFINED,
            )?;
            problem.set_initial(*state, &values)?;
            firsts[*state] = values[0];
        }
        let (mut fibers, mut sources, mut diffusivities) =
            (None, None, vec![None; model.states.len()]);
        let mut obstacles = vec![Obstacles::default(); self.diffusivities.len()];
        for (state, (formula, films)) in self.diffusivities.iter().zip(&films).enumerate() {
            let Some(formula) = formula else { continue };
            let mut directions = formula.directions(context, space)?;
            let diffusivity = if formula.changes() {
                fibers = fibers.or_else(|| directions[0].clone());
                let law = formula.law(context, space, directions)?;
                problem.set_diffusivity_law(state, Box::new(law)).map_err(|error| match error {
                    ssb_core::Error::Diffusivity { cause, position, .. } => formula.at.error(
                        format!("at the start, the diffusivity {cause} at {}", space.position(position)),
                        "keep it finite, and at zero or above, for every value that the states take",
                    ),
                    other => other.into(),
                })?
            } else {
                let diffusivity = formula.sample(context, space, &directions)?;
                let has_leads = space.nest.is_none() && !context.plan.is_coupled();
                if state == model.voltage && self.extracellular.is_none() && has_leads {
                    sources =
                        Sources::of_monodomain(context, space, formula, &directions, &diffusivity)?;
                }
                fibers = fibers.or(directions[0].take());
                obstacles[state].insulators = insulating_cells(&diffusivity, space);
                problem.set_diffusivity(state, diffusivity.clone()).map(|()| diffusivity)?
            };
            films.iter().try_for_each(|films| problem.set_films(state, films.clone()))?;
            obstacles[state].films = films.clone();
            obstacles[state].size = Some(formula.size());
            diffusivities[state] = Some(diffusivity);
        }
        for velocity in &self.velocities {
            problem.add_drift(velocity.state, velocity.drift(space)?);
        }
        for phases in &self.phases {
            let angles = walls::cosines(&self.walls, phases.state, space)?;
            problem.set_phases(phases.state, phases.build(space, firsts[phases.state], angles)?);
        }
        if context.plan.is_coupled() {
            problem.couple();
        }
        // Nothing stands in the way of a drift.
        self.velocities
            .iter()
            .for_each(|velocity| obstacles[velocity.state] = Obstacles::default());
        let diffusing = (0..obstacles.len()).filter(|&state| problem.moves(state));
        space.part(&diffusing.map(|state| &obstacles[state]).collect::<Vec<_>>());
        let space = &*space;
        if let Some(wall) = self.walls.iter().find(|wall| !problem.moves(wall.state)) {
            let message = format!(
                "`{}` does not diffuse, so nothing can pass the boundary",
                model.states[wall.state].name
            );
            return Err(wall.at.key("state").error(message, "give it a `diffusion`"));
        }
        walls::build(context, &self.walls, |state| self.drifts(state), space)?
            .into_iter()
            .try_for_each(|wall| {
                problem.add_wall(if outputs.meters_walls { wall.metered() } else { wall })
            })?;
        for (index, input) in instance.inputs().iter().enumerate() {
            problem.set_input(index, &space.sample(input, 0.0))?;
        }
        let voltage = diffusivities[model.voltage].as_mut().zip(self.extracellular.as_ref());
        let trains = match voltage {
            None => self.stimuli.trains(context, model, space, None)?,
            Some((diffusivity, outer)) => {
                let films = [model.voltage, model.states.len()].map(|place| films[place].clone());
                let mut bidomain =
                    spaces::build(context, space, diffusivity.clone(), outer, films, bath)?;
                let trains = self.stimuli.trains(context, model, space, Some(&mut bidomain))?;
                *diffusivity =
                    space.threads.run(|| problem.set_bidomain(model.voltage, bidomain))?;
                trains
            }
        };
        for train in trains.iter().filter(|train| train.trigger.is_none()) {
            train.pulses(0, 0.0).try_for_each(|pulse| problem.add_stimulus(pulse?))?;
        }
        Ok(Built { problem, obstacles, fibers, diffusivities, sources, trains })
    }
}

/// Cut cells keep a scar apart as well as they do an insulator.
fn insulating_cells(diffusivity: &Diffusivity, space: &Space) -> Vec<usize> {
    let Diffusivity::Varying(tensors) = diffusivity else { return Vec::new() };
    let size = |tensor: &Tensor| tensor.trace(space.domain.grid().dimensions());
    let largest = space.domain.ranks().max(tensors.iter().map(size).fold(0.0, f64::max));
    let limit = if space.domain.is_sharp() { Diffusivity::SCAR * largest } else { 0.0 };
    (0..tensors.len()).filter(|&cell| size(&tensors[cell]) <= limit).collect()
}

/// The shortest step that the model suggests in any active cell.
pub(super) fn suggested_step(
    instance: &Instance,
    space: &Space,
    at: Place,
) -> Result<Option<f64>, Error> {
    let Some(field) = instance.suggested_step() else { return Ok(None) };
    let steps = space.sample(field, 0.0);
    if let Some((_, point)) =
        steps.iter().zip(space.domain.points()).find(|(step, _)| step.is_nan() || **step <= 0.0)
    {
        let message = format!(
            "the model's step or a parameter must be positive, and is not at {}",
            space.position(point)
        );
        return Err(at
            .key("parameters")
            .error(message, "keep it above zero up to three cells outside the domain"));
    }
    Ok(steps.into_iter().reduce(f64::min).map(|step| space.domain.ranks().min(step)))
}
