//! Initial values, diffusion and stimuli.

use ssb_core::{Diffusivity, Point, Problem, Real, Tensor};
use ssb_geometry::Shape;

use ssb_models::{Description, Field, Instance};

use super::Context;
use super::diffusion::Formula;
use super::memory::Diffusing;
use super::model::keyed_state;
use super::space::Space;
use super::{earlier, stimuli, walls};
use crate::Error;
use crate::case::Place;
use crate::case::schema::{Case, Method, Output};
use crate::protocol::Protocol;

pub(super) const UNDEFINED: &str =
    "look for a division by zero, an overflow, or a root or logarithm of a negative number";

/// The parts of a problem, checked as far as they can be without a grid.
pub(super) struct Recipe<'a> {
    initial: Vec<Initial<'a>>,
    /// One for each state.
    diffusivities: Vec<Option<Formula<'a>>>,
    stimuli: Vec<stimuli::Entry<'a>>,
    walls: Vec<walls::Entry<'a>>,
    /// Whether what passes them is an output.
    is_metered: bool,
    /// The output folder of a run to start from.
    earlier: Option<String>,
}

pub(super) struct Built<T: Real> {
    pub problem: Problem<T>,
    /// For each state, the cells in which it does not diffuse although it does elsewhere.
    pub insulators: Vec<Vec<usize>>,
    pub fibers: Option<Vec<Point>>,
    pub diffusivities: Vec<Option<Diffusivity>>,
    pub protocol: Protocol,
}

struct Initial<'a> {
    state: usize,
    value: Field,
    at: Place<'a>,
}

impl<'a> Recipe<'a> {
    pub fn new(
        context: &mut Context<'a>,
        case: &mut Case,
        model: &Description,
        shape: &Shape,
        end: f64,
    ) -> Result<Self, Error> {
        let root = context.file.root();
        let mut recipe = Self {
            initial: Vec::new(),
            diffusivities: model.states.iter().map(|_| None).collect(),
            stimuli: Vec::new(),
            walls: walls::entries(context, &mut case.walls, model, shape.dimensions())?,
            is_metered: case.outputs.iter().any(|output| matches!(output, Output::WallFlux { .. })),
            earlier: case.earlier.clone(),
        };
        for (name, value) in &case.initial {
            let at = root.key("initial").key(name);
            recipe.initial.push(Initial {
                state: keyed_state(model, name, at)?,
                value: context.field(value, at)?,
                at,
            });
        }
        for (name, written) in case.diffusion.iter_mut().flatten() {
            let at = root.key("diffusion").key(name);
            let (state, formula) =
                (keyed_state(model, name, at)?, Formula::new(context, written, shape, at)?);
            if let Some(method) =
                case.method.filter(|&method| method != Method::Flux && !formula.is_simple())
            {
                return Err(formula.refuse(&format!("{method:?}")));
            }
            recipe.diffusivities[state] = Some(formula);
        }
        if let Some(method) =
            case.method.filter(|&method| method != Method::Flux && !recipe.walls.is_empty())
        {
            return Err(root.key("method").error(
                format!("`method: {method:?}` has sealed walls only"),
                "leave `method` out, or choose `Flux`",
            ));
        }
        case.earlier.iter_mut().for_each(|folder| context.anchor(folder));
        recipe.stimuli = stimuli::entries(context, &mut case.stimuli, model, end)?;
        Ok(recipe)
    }

    /// The names of the walls, in the order of the case.
    pub fn wall_names(&self) -> Vec<String> {
        self.walls.iter().map(|wall| wall.name.clone()).collect()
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

    /// How many states are given a diffusivity that any method can solve, and how many need the flux form.
    pub fn count_diffusivities(&self) -> Diffusing {
        let is_simple = |&state: &usize| {
            self.diffusivities[state].as_ref().is_some_and(Formula::is_simple)
                && self.walls.iter().all(|wall| wall.state != state)
        };
        let simple = (0..self.diffusivities.len()).filter(is_simple).count();
        Diffusing { simple, general: self.diffusivities.iter().flatten().count() - simple }
    }

    pub fn build<T: Real>(
        self,
        context: &mut Context,
        instance: &Instance,
        model: &Description,
        space: &Space,
    ) -> Result<Built<T>, Error> {
        let mut problem = match &space.sweep {
            Some(sweep) => Problem::moving(sweep.clone(), space.cut, instance.reaction())?,
            None => Problem::new(space.domain.clone(), instance.reaction()),
        };
        let (mut fibers, mut diffusivities) = (None, vec![None; model.states.len()]);
        let mut insulators = vec![Vec::new(); self.diffusivities.len()];
        for (index, state) in model.states.iter().enumerate() {
            problem.set_initial(index, &vec![state.initial; space.domain.active_cells()])?;
            if let Some(formula) = &self.diffusivities[index] {
                let mut directions = formula.directions(context, space)?;
                let diffusivity = formula.sample(context, space, &directions)?;
                fibers = fibers.or(directions[0].take());
                if let Diffusivity::Varying(tensors) = &diffusivity {
                    insulators[index] =
                        (0..tensors.len()).filter(|&cell| tensors[cell] == Tensor::ZERO).collect();
                }
                problem.set_diffusivity(index, diffusivity.clone())?;
                diffusivities[index] = Some(diffusivity);
            }
        }
        if let Some(wall) = self.walls.iter().find(|wall| !problem.diffuses(wall.state)) {
            let message = format!(
                "`{}` does not diffuse, so nothing can pass the wall",
                model.states[wall.state].name
            );
            return Err(wall.at.key("state").error(message, "give it a `diffusion`"));
        }
        walls::build(context, &self.walls, space)?.into_iter().try_for_each(|wall| {
            problem.add_wall(if self.is_metered { wall.metered() } else { wall })
        })?;
        if let Some(folder) = &self.earlier {
            let at = context.file.root().key("earlier");
            earlier::read_states(context, folder, model, space, at, |state, values| {
                problem.set_initial(state, values)
            })?;
        }
        for Initial { state, value, at } in &self.initial {
            let values = space.sample(value, 0.0);
            space.require_all(
                &values,
                |value| T::of(value).magnitude() < T::OVERFLOWING,
                *at,
                UNDEFINED,
            )?;
            problem.set_initial(*state, &values)?;
        }
        for (index, input) in instance.inputs().iter().enumerate() {
            problem.set_input(index, &space.sample(input, 0.0))?;
        }
        let mut protocol = Protocol::default();
        protocol.plans = stimuli::plans(&self.stimuli, model, space)?;
        protocol.start(|stimulus| problem.add_stimulus(stimulus))?;
        Ok(Built { problem, insulators, fibers, diffusivities, protocol })
    }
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
            .error(message, "keep it above zero up to three cells outside the wall"));
    }
    Ok(steps.into_iter().reduce(f64::min).map(|step| space.domain.ranks().min(step)))
}
