//! Initial values, diffusion and stimuli.

use std::ops::Range;
use std::sync::Arc;

use ssb_core::{Diffusivity, Point, Problem, Real, Stimulus, Strength, Tensor};
use ssb_geometry::Shape;
use ssb_io::text::short;
use ssb_models::{Description, Field, Instance};

use super::Context;
use super::diffusion::Formula;
use super::memory::Diffusing;
use super::model::{keyed_state, named_state};
use super::space::Space;
use crate::Error;
use crate::case::Place;
use crate::case::schema::{self, Case, Method};

const MAX_STIMULI: usize = 10_000;
pub(super) const UNDEFINED: &str =
    "look for a division by zero, an overflow, or a root or logarithm of a negative number";

/// The parts of a problem, checked as far as they can be without a grid.
pub(super) struct Recipe<'a> {
    initial: Vec<Initial<'a>>,
    /// One for each state.
    diffusivities: Vec<Option<Formula<'a>>>,
    pulses: Vec<Pulse<'a>>,
}

pub(super) struct Built<T: Real> {
    pub problem: Problem<T>,
    /// For each state, the cells in which it does not diffuse although it does elsewhere.
    pub insulators: Vec<Vec<usize>>,
    pub fibers: Option<Vec<Point>>,
}

struct Initial<'a> {
    state: usize,
    value: Field,
    at: Place<'a>,
}

struct Pulse<'a> {
    state: usize,
    region: Shape,
    /// How the case spells the region. Pulses in a row that share it share its coverage.
    spelling: String,
    during: Range<f64>,
    rate: Field,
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
            pulses: Vec::new(),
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
        if case.stimuli.len() > MAX_STIMULI {
            return Err(root.key("stimuli").name_error(
                format!("there are more than {MAX_STIMULI} stimuli"),
                "let one stimulus's `rate` depend on `t`",
            ));
        }
        for (index, written) in case.stimuli.iter_mut().enumerate() {
            recipe.pulses.push(Pulse::new(
                context,
                written,
                model,
                root.key("stimuli").index(index),
            )?);
        }
        let late = recipe.pulses.iter().filter(|pulse| pulse.during.start >= end).count();
        if late > 0 {
            context.warn(format!(
                "the run ends at {}, before {late} of the stimuli start",
                short(end)
            ));
        }
        Ok(recipe)
    }

    /// How many states are given a diffusivity that is simple, and how many one that is not.
    pub fn count_diffusivities(&self) -> Diffusing {
        let simple =
            self.diffusivities.iter().flatten().filter(|formula| formula.is_simple()).count();
        Diffusing { simple, general: self.diffusivities.iter().flatten().count() - simple }
    }

    pub fn build<T: Real>(
        self,
        context: &mut Context,
        instance: &Instance,
        model: &Description,
        space: &Space,
    ) -> Result<Built<T>, Error> {
        let mut problem = Problem::new(space.domain.clone(), instance.reaction());
        let mut fibers = None;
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
                problem.set_diffusivity(index, diffusivity)?;
            }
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
        for train in self.pulses.chunk_by(|a, b| a.spelling == b.spelling) {
            let coverage = train[0].coverage(space)?;
            for pulse in train {
                problem.add_stimulus(pulse.stimulus(space, &coverage)?)?;
            }
        }
        Ok(Built { problem, insulators, fibers })
    }
}

impl<'a> Pulse<'a> {
    fn new(
        context: &mut Context,
        written: &mut schema::Stimulus,
        model: &Description,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let start = context.number(&written.start, at.key("start"))?;
        if start < 0.0 {
            return Err(at
                .key("start")
                .error(format!("`start` is {start}"), "a run begins at 0; give zero or more"));
        }
        let duration = context.positive(&written.duration, at.key("duration"))?;
        if duration < 1e-9 * start {
            return Err(at.key("duration").error(
                "the duration is lost in rounding at this start",
                "give at least 1e-9 of `start`",
            ));
        }
        Ok(Self {
            state: named_state(model, written.state.as_deref(), at.key("state"))?,
            region: context.shape(&mut written.region, at.key("region"))?,
            spelling: format!("{:?}", written.region),
            during: start..start + duration,
            rate: context.field(&written.rate, at.key("rate"))?,
            at,
        })
    }

    fn coverage(&self, space: &Space) -> Result<Vec<f64>, Error> {
        let at = self.at.key("region");
        let coverage = space.geometry.coverage(&self.region, &space.domain);
        let coverage = coverage.map_err(|error| {
            at.error(error.to_string(), "give a region in the geometry's coordinates")
        })?;
        if coverage.iter().all(|&share| share == 0.0) {
            let grid = space.domain.grid();
            let [low, high] = [[0; 3], grid.array_shape().map(|cells| cells - 1)]
                .map(|index| space.position(grid.center(index)));
            let help = format!(
                "move it into the geometry, which lies between {low} and {high}; `ssb geometry` draws it"
            );
            return Err(at.error("this region covers none of the domain", help));
        }
        Ok(coverage)
    }

    fn stimulus(&self, space: &Space, coverage: &[f64]) -> Result<Stimulus, Error> {
        let during = self.during.clone();
        if let Some(rate) = self.rate.constant() {
            return Ok(Stimulus::new(self.state, during, Strength::Constant(rate), coverage)?);
        }
        if self.rate.depends_on_time() {
            return Ok(Stimulus::new(
                self.state,
                during,
                Strength::Varying(Arc::new(self.rate.clone())),
                coverage,
            )?);
        }
        let rates = space.sample(&self.rate, 0.0).into_iter().zip(coverage);
        let weights: Vec<f64> =
            rates.map(|(rate, &share)| if share > 0.0 { share * rate } else { 0.0 }).collect();
        space.require_all(&weights, f64::is_finite, self.at.key("rate"), UNDEFINED)?;
        Ok(Stimulus::new(self.state, during, Strength::Constant(1.0), &weights)?)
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
    Ok(steps.into_iter().reduce(f64::min))
}
