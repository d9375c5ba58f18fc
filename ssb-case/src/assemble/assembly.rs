//! The order in which a case is assembled. Cheap checks come first, so that a typing error does not wait for φ.

use std::sync::Arc;

use ssb_core::{Crossover, Diffusivity, Domain, Method, Point, Problem, Real, Recovery, Scheme};
use ssb_geometry::Shape;
use ssb_models::Instance;

use super::bidomain::sources::Sources;
use super::compartments::layout::{Layout, Tenant};
use super::context::memory;
use super::diffusion::medium::Media;
use super::eikonal::wave;
use super::guests::Guests;
use super::models::cells::Cells;
use super::outputs::{Activation, Beats, Window};
use super::patches::{Laid, Outer, Refinement, quietly};
use super::problem::{Built, Recipe};
use super::protocol::events::Timetable;
use super::protocol::induction::Programme;
use super::quantities::Quantities;
use super::scheme::Schemes;
use super::setup::Setup;
use super::space::diagnosis;
use super::space::fields::read_geometry;
use super::space::landmarks::look_for_landmarks;
use super::timing::{Pace, Stepping, Timing};
use super::tissue::excitable::Excitable;
use super::tissue::thickening::Measured;
use super::tissue::{limits, thickening};
use super::wording::required;
use super::{Context, Outputs, PulseTrain, Space, Threshold, chest, problem, timing};
use crate::plan::feature::Feature;
use crate::text::Place;
use crate::{Case, Error};

/// The cut puts a floor under the error. With no steps to shorten, a lower one costs little.
const STEADY_CUT: f64 = 1e-6;

/// A problem, and all that is needed to run it.
pub struct Assembly<T: Real> {
    pub problem: Problem<T>,
    /// One for each patch.
    pub inner: Vec<Inner<T>>,
    pub setup: Setup,
    /// One for each event.
    pub events: Vec<Timetable>,
    pub stepping: Stepping,
    /// The pulses of those that wait for no trigger are in the problem.
    pub trains: Vec<PulseTrain>,
    /// One for each state.
    pub diffusivities: Vec<Option<Diffusivity>>,
    /// What leads pick up, unless that is the voltage's diffusivity or a bidomain's potential.
    pub sources: Option<Sources>,
    /// The fibers of the first state that takes them from a file or a rule.
    pub fibers: Option<Vec<Point>>,
}

/// The problem on a patch.
pub struct Inner<T: Real> {
    pub problem: Problem<T>,
    pub crossovers: Vec<Crossover>,
}

/// φ alone, as it is at t = 0.
pub fn geometry(context: &mut Context, case: &Case) -> Result<Space, Error> {
    context.plan.is_geometry_alone = true;
    choose_boundary(context);
    let body = read_geometry(context, case)?.start.into();
    let space = Space::build(context, case, &body, Domain::CUT, true)?;
    space.settle(context, case);
    look_for_landmarks(context, case, &space)?;
    Ok(space)
}

/// Has the boundary be sharp where nothing else can solve the case.
fn choose_boundary(context: &mut Context) {
    let plan = &context.plan;
    if plan.is_coupled() && !plan.has(Feature::Sharp) {
        return context
            .sharpen("compartments, surfaces, advection and phases are solved on cut cells");
    }
    let reason = if plan.has(Feature::Changing) {
        "a diffusivity depends on time or on the states"
    } else if plan.has(Feature::Lesions) {
        "an event makes a lesion"
    } else if plan.has(Feature::SealedGaps) && plan.method() == Some(Scheme::Compact) {
        "the compact operator seals gaps in no other way"
    } else {
        return;
    };
    if plan.may_sharpen() {
        context.sharpen(reason);
    }
}

/// The case's cells, with their speed measured if anything needs that.
fn cells<'a>(context: &mut Context<'a>, case: &Case, at: Place<'a>) -> Result<Cells<'a>, Error> {
    let mut cells = Cells::new(context, case, at)?;
    let has_speed = case.diffusion.iter().flatten().any(|entry| entry.1.has_speed());
    if has_speed || wave::fields_need_model(case) {
        cells.measure_speed(context)?;
    }
    Ok(cells)
}

impl<T: Real> Assembly<T> {
    pub fn new(context: &mut Context, case: &Case) -> Result<Self, Error> {
        let root = context.file.root();
        let mut body = read_geometry(context, case)?;
        let [is_steady, is_thickened, is_moving] =
            [Feature::Steady, Feature::Thickened, Feature::Moving]
                .map(|feature| context.plan.has(feature));
        let layout = Layout::new(context, case, &body.start)?;
        let (Tenant { keys: case, at, .. }, is_coupled) =
            (&layout.tenants[0], context.plan.is_coupled());
        let mut cells = cells(context, case, *at)?;
        let (instance, model) = (cells.instance.clone(), cells.description.clone());
        if is_thickened && instance.excitability().is_none() {
            let cause = "a kick to this model's voltage sets off no action potential";
            return Err(thickening::refusal(context, cause, "use `method: Compact` in its place"));
        }
        let timing = if is_steady {
            Timing::steady(context, &instance)?
        } else {
            Timing::new(context, case, &model)?
        };
        let (shape, end) = (body.start.clone(), timing.end);
        body.end = end;
        if !is_coupled {
            required(case.diffusion.as_ref(), root, r#"diffusion: {"u": Isotropic(0.1)}"#)?;
        }
        let mut guests = Guests::new(context, &layout, &model, &shape, end)?;
        let bath = chest::bath(context, case, &shape, None)?;
        let around =
            bath.iter().filter(|_| case.bidomain().is_some()).flat_map(|bath| bath.shapes());
        // A surface's shell reaches a cell beyond the geometry.
        let shelled = (!case.surfaces.is_empty()).then_some(&shape);
        body.surroundings.extend(around.chain(shelled).map(Shape::corners));
        let quantities = Quantities::new(context, &guests.census.model)?;
        let mut outputs = Outputs::new(context, case, &model, &quantities, end)?;
        let programme = Programme::new(context, case, instance.excitability(), end)?;
        if let Some(beat) = instance.excitability().filter(|_| programme.is_some()) {
            let level = Threshold { state: model.voltage, value: beat.firing_level() };
            outputs.beats =
                Some(Beats { level, window: Window::ALL, recovery: Recovery::Share(0.9) });
        }
        diagnosis::check_size_for_model(context, &shape, &model);
        let recipe = Recipe::new(context, case, &cells, &shape, end, *at)?;
        guests.require_reach(&recipe)?;
        let waves = wave::Fields::new(context, case, Some(&model), &shape)?;
        let refinements = Refinement::all(context, case, shape.dimensions())?;
        let walls = guests.wall_names().chain(recipe.wall_names()).collect();
        let mut timeline = recipe.timeline(&instance);
        timeline.join(&guests.timeline());
        context.plan.include(&recipe.features(model.voltage), root)?;
        choose_boundary(context);
        let mut schemes = Schemes::choose(context, &recipe.demands())?;
        if is_steady {
            recipe.require_steady_walls()?;
        }

        let cut = if is_steady { STEADY_CUT } else { schemes.cut(instance.is_linear()) };
        context.observer.setting_up("sampling the shape", 0.0);
        let is_excitable = instance.excitability().is_some();
        let media = Media {
            formulas: recipe.formulas().chain(waves.formulas()).collect(),
            model: Some(&model),
            is_excitable,
            end,
            needs_wall: true,
        };
        let place = |context: &mut Context, space: &Space| cells.changes.place(context, space);
        let ((mut space, mut films), lodged) = if layout.is_divided() {
            let empty = Media { formulas: Vec::new(), ..media };
            let (whole, _) = empty.space_with(context, case, &body, cut, &place)?;
            guests
                .lodge(context, whole, &media, &outputs)
                .map(|(host, lodged)| (host, Some(lodged)))?
        } else {
            (media.space_with(context, case, &body, cut, &place)?, None)
        };
        schemes.fit_to(&space.domain);
        let bath = chest::complete(bath, context, case, &space)?;
        let is_left_alone =
            |state: &usize| !(is_steady || is_moving || is_coupled || recipe.has_wall_for(*state));
        let mut conserved: Vec<usize> =
            instance.inert_states().iter().copied().filter(is_left_alone).collect();
        let adapts =
            timing.tolerance(context, &space, instance.suggested_step().map(|_| 0.0)).is_some();
        // Steps that adapt keep three more sets of states.
        let rows = model.states.len() * if adapts { 4 } else { 1 }
            + instance.inputs().len()
            + 3 * usize::from(outputs.beats.is_some());
        let memory = if is_steady {
            // Newton's method keeps some ninety vectors, and each state's operator.
            let (states, is_direct) =
                (model.states.len(), instance.is_linear() && model.states.len() == 1);
            let newton = memory::for_implicit(&space.domain, states - 1)
                + (720 * states * space.domain.active_cells()) as f64;
            memory::for_steady(&space.domain, rows) + if is_direct { 0.0 } else { newton }
        } else if is_coupled {
            memory::for_run::<T>(&space.domain, rows, 0, false)
                + recipe.coupled_bytes(&space.domain)
        } else {
            let diffusion = schemes.bytes_per_cell::<T>(shape.dimensions(), model.states.len());
            memory::for_run::<T>(&space.domain, rows, diffusion, is_moving)
        };
        let memory = memory
            + case
                .bidomain()
                .map_or(0.0, |_| memory::for_bidomain::<T>(&space.domain, !bath.is_empty()));
        context.memory.reserve(memory, root.key("grid").key("spacing"), memory::COARSEN)?;
        context.observer.setting_up("fibers and fields", 0.3);
        waves.bind(context, Some(&mut cells), &space, &mut films)?;
        cells.prepace(context, &space)?;
        let media = Media { formulas: recipe.formulas().collect(), ..media };
        let model = cells.description.clone();
        context.plan.resolved.outputs = chest::place(context, &case.outputs, &space, &bath)?;
        let Built { mut problem, obstacles, fibers, diffusivities, sources, mut trains } =
            recipe.build::<T>(context, &cells, &mut space, films, &outputs, &bath)?;
        let habitats = lodged.map_or(Vec::new(), |lodged| lodged.join(&mut problem));
        let (space, mut patches) = (Arc::new(space), Vec::<Laid<T>>::new());
        let events = Timetable::all(context, case, &model, &space, end)?;
        let bytes_per_cell = memory / space.domain.active_cells() as f64;
        let outer = Outer {
            case,
            recipe: &recipe,
            media: &media,
            outputs: &outputs,
            space: &space,
            obstacles: &obstacles,
            bytes_per_cell,
        };
        for refinement in refinements {
            let laid = refinement.lay(context, &outer, &mut cells, &patches)?;
            patches.push(laid);
        }
        conserved.retain(|&state| {
            let has_field = context.plan.has(Feature::Bidomain) && state == model.voltage;
            !has_field
                && problem.diffuses(state)
                && trains.iter().all(|train| train.dose.state != state)
        });
        context.found.ventricles.clear();
        let method = |scheme: Option<Scheme>| {
            scheme.map_or(Method::Automatic, |scheme| {
                scheme.method(space.geometry.smoothing().cells())
            })
        };
        let inner = patches.iter_mut().map(|laid| &mut laid.built.problem);
        for problem in inner.chain([&mut problem]) {
            problem.set_method(method(context.plan.method()));
            // Waiting keeps its error to a share of a beat, and without one nothing tells how small a signal matters.
            if !is_excitable {
                problem.keep_in_step();
            }
            watch(problem, &outputs, &trains, &events, timing.quiet)?;
        }

        context.observer.setting_up("trying the model", 0.7);
        let mut reaction_step = problem::suggested_step(&instance, &space, at.key("model"))?;
        // A cable would try another scheme than coupled steps have.
        let excitable =
            instance.excitability().filter(|_| !is_steady && !is_coupled).map(|beat| Excitable {
                instance: &instance,
                model: &model,
                beat,
                space: &space,
                diffusivities: &diffusivities,
                insulators: &obstacles[model.voltage].insulators,
                trains: &trains,
                quiet: timing.quiet,
                reaction_step,
                method: method(schemes.for_cable()),
                is_thickened,
            });
        let threads = context.threads.clone();
        let excitable = excitable.map(|excitable| excitable.typical(&threads));
        let tissue =
            excitable.as_ref().map(|excitable| excitable.examine(context)).transpose()?.flatten();
        tissue.iter().try_for_each(|tissue| problem.expect_fronts(tissue.voltage))?;
        if let Some(excitable) = excitable.as_ref().filter(|_| is_thickened) {
            let nests = patches.iter().filter_map(|laid| laid.patch.space.nest.as_ref());
            let covered: Vec<Vec<bool>> = nests.map(|nest| nest.nesting.covered()).collect();
            limits::warnings(excitable, |cell| covered.iter().any(|covers| covers[cell]))
                .into_iter()
                .for_each(|warning| context.warn(warning));
        }
        let excitable = excitable.filter(|_| is_thickened);
        let measured = excitable
            .as_ref()
            .map(|it| Measured::new(context, it.bare_cable(&threads), it, &mut problem))
            .transpose()?;
        let widths = measured
            .as_ref()
            .zip(excitable.as_ref())
            .map_or(Vec::new(), |(fronts, it)| fronts.widths(it));
        let mut inner_fronts = Vec::new();
        for Laid { patch, built, .. } in &mut patches {
            let suggested = patch.with_fields(|| {
                problem::suggested_step(&instance, &patch.space, root.key("model"))
            })?;
            reaction_step = reaction_step.into_iter().chain(suggested).reduce(f64::min);
            tissue.iter().try_for_each(|tissue| built.problem.expect_fronts(tissue.voltage))?;
            if let Some(outer) = &excitable {
                let insulators = &built.obstacles[model.voltage].insulators;
                let inner = Excitable {
                    space: &patch.space,
                    diffusivities: &built.diffusivities,
                    insulators,
                    ..*outer
                };
                let fronts = patch.with_fields(|| {
                    Measured::new(context, outer.bare_cable(&threads), &inner, &mut built.problem)
                })?;
                patch.widths = fronts.widths(&inner);
                inner_fronts.push(fronts);
            }
            problem.step_with(&built.problem);
        }
        if let Some(longest) =
            measured.iter().chain(&inner_fronts).map(Measured::step).reduce(f64::min)
        {
            // Only steps that are checked for stability may be longer than the model suggests.
            let limit = reaction_step.filter(|_| !instance.reaction::<T>().may_stiffen());
            reaction_step = Some(limit.map_or(longest, |limit| limit.min(longest)));
        }
        let pace = Pace {
            reaction_step,
            timeline,
            diffusing: diffusivities.iter().flatten().count(),
            is_excitable: tissue.is_some(),
            has_trigger: timing.quiet.is_some()
                || events.iter().any(|event| event.trigger.is_some())
                || trains.iter().any(|train| train.trigger.is_some()),
        };
        let stepping = timing.choose_steps(context, &mut problem, &space, &pace)?;
        let (step, tolerance) = (stepping.step, stepping.tolerance);
        let front =
            measured.map(|measured| measured.calibrate(context, &mut problem, step)).transpose()?;
        for (fronts, laid) in inner_fronts.into_iter().zip(&mut patches) {
            quietly(context, |context| fronts.calibrate(context, &mut laid.built.problem, step))?;
        }
        let split = |Laid { patch, built, mut crossovers }: Laid<T>| {
            crossovers
                .iter_mut()
                .filter(|it| it.state == model.voltage)
                .for_each(|it| it.front = front);
            trains
                .iter_mut()
                .zip(built.trains)
                .for_each(|(train, inner)| train.on_patches.push(inner.action));
            (patch, Inner { problem: built.problem, crossovers })
        };
        let (patches, inner) = patches.into_iter().map(split).unzip();
        warn_of_precision(context, &instance, &problem);
        timing::warn_of_speed(context, &space, &model, &diffusivities);

        context.plan.resolved.method = schemes.to_key();
        if let Some(time) = &mut context.plan.resolved.time {
            time.tolerance = tolerance.map(Into::into);
            time.step = if tolerance.is_some() { timing.step } else { Some(step) }.map(Into::into);
        }
        let setup = Setup {
            diffusing: (0..model.states.len()).filter(|&state| problem.moves(state)).collect(),
            space,
            habitats,
            patches,
            programme,
            widths,
            model,
            walls,
            outputs,
            checkpoint_every: timing.checkpoint_every,
            quiet: timing.quiet,
            is_steady,
            end,
            step,
            tolerance,
            whole_step: problem.whole_step(step),
            front,
            is_step_given: timing.step.is_some(),
            crossing_time: problem.crossing_time(),
            obstacles,
            conserved,
            beat: instance.excitability(),
            engine: instance.engine(),
            tissue,
            plausible: instance.plausible().to_vec(),
            quantities,
            term_fields: problem.fields(),
            or_sharp: context
                .plan
                .remedy(Feature::Sharp)
                .map_or(String::new(), |sharp| format!(", or use {sharp}")),
            bath,
        };
        Ok(Self { problem, inner, events, setup, stepping, trains, diffusivities, sources, fibers })
    }
}

fn warn_of_precision<T: Real>(context: &mut Context, instance: &Instance, problem: &Problem<T>) {
    let (states, creeping) = (&instance.description().states, instance.creeping_states());
    if size_of::<T>() < size_of::<f64>() && problem.carried_states().len() < creeping.len() {
        let names: Vec<&str> = creeping.iter().map(|&state| states[state].name.as_str()).collect();
        context.warn(format!(
            "single precision is not safe for this model here: {} change by less than it resolves in a step; use Double",
            names.join(", ")
        ));
    }
}

/// Tells `problem` what is looked at within its steps.
fn watch<T: Real>(
    problem: &mut Problem<T>,
    outputs: &Outputs,
    trains: &[PulseTrain],
    events: &[Timetable],
    quiet: Option<Threshold>,
) -> Result<(), ssb_core::Error> {
    let triggers =
        trains.iter().map(|train| &train.trigger).chain(events.iter().map(|event| &event.trigger));
    if triggers
        .flatten()
        .map(|trigger| trigger.level)
        .chain(quiet)
        .any(|level| !problem.diffuses(level.state))
    {
        problem.keep_in_step();
    }
    if let Some(Activation { level, window: Window { from, until } }) = outputs.activation {
        problem.record_activation(level.state, level.value)?;
        problem.limit_activation(from..until);
    }
    outputs.beats.map_or(Ok(()), |beats| {
        problem.record_beats(beats.level.state, beats.level.value, beats.recovery)
    })
}
