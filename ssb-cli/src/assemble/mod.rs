//! From a parsed case to a simulation. Every fault is reported at its place in the file.
//!
//! Whatever is left to ssb is written back into the case, which then reproduces the run.

mod anatomical;
pub(crate) mod context;
pub(crate) mod diagnosis;
mod diffusion;
mod directions;
pub(crate) mod earlier;
mod excitable;
mod fields;
mod files;
mod instruments;
pub(crate) mod memory;
mod meshes;
mod model;
mod motion;
pub(crate) mod outputs;
mod problem;
mod scans;
mod shape;
mod sharing;
pub(crate) mod space;
pub(crate) mod steady;
mod stimuli;
mod timing;
mod vectors;
mod walls;
mod waveform;

use ssb_core::{Domain, Point, Problem, Real, Simulation};
use ssb_io::text::short;
use ssb_models::{Description, Plausible};

pub(crate) use self::context::Context;
use self::memory::Diffusing;
use self::outputs::Outputs;
use self::space::Space;
use self::steady::Settling;
use self::timing::Timing;
use crate::case::Place;
use crate::case::schema::{Case, Gaps, Method};
use crate::excitation::Tissue;
use crate::instrument::Instrument;
use crate::protocol::Protocol;
use crate::{Error, plausibility, run_time};

/// The flux form magnifies ripples by 1/√φ, which at the usual cut can ignite a cell in the fringe.
const EXCITABLE_CUT: f64 = 1e-3;

/// The cut puts a floor under the error. With no steps to shorten, a lower one costs little.
const STEADY_CUT: f64 = 1e-6;

/// What a job is assembled for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Run,
    /// A steady problem is then left unsolved.
    Check,
}

/// A simulation at t = 0 or in its steady state, and what is to be done with it.
pub(crate) struct Job<T: Real> {
    pub space: Space,
    pub model: Description,
    pub simulation: Simulation<T>,
    /// The states that diffuse.
    pub diffusing: Vec<usize>,
    pub outputs: Outputs,
    /// These two are handed over when the run starts.
    pub instruments: Vec<Instrument>,
    pub protocol: Protocol,
    pub checkpoint_every: Option<f64>,
    /// For a steady problem, whose end is zero.
    pub settling: Option<Settling>,
    pub end: f64,
    pub step: f64,
    /// The time that diffusion takes to cross a cell.
    pub crossing_time: f64,
    /// For each state, the cells in which it does not diffuse although it does elsewhere.
    pub insulators: Vec<Vec<usize>>,
    /// The fibers of the first state that takes them from a file or a rule, until they are written.
    pub fibers: Option<Vec<Point>>,
    /// An estimate of the peak, in bytes.
    pub memory: f64,
    /// If its model is excitable.
    pub tissue: Option<Tissue>,
    /// One for each state.
    pub plausible: Vec<Plausible>,
    /// For each state, how far below zero it is shown as zero.
    pub dips: Vec<f64>,
    /// Whether it has been said that the run takes that long.
    pub takes_days: bool,
}

fn required<'a, T>(
    value: Option<&'a mut T>,
    root: Place,
    example: &str,
) -> Result<&'a mut T, Error> {
    let key = example.split(':').next().unwrap_or(example);
    value.ok_or_else(|| {
        root.error(format!("`{key}` is missing"), format!("add it, as in {example}"))
    })
}

impl<T: Real> Job<T> {
    /// Cheap checks come first, so that a typing error does not wait for φ.
    pub fn new(context: &mut Context, case: &mut Case, purpose: Purpose) -> Result<Self, Error> {
        let (root, is_steady) = (context.file.root(), case.solve.is_some());
        let body = context.geometry(case)?;
        let model = required(case.model.as_mut(), root, r#"model: Builtin(name: "fenton-karma")"#)?;
        let instance = model::instantiate(context, model, &case.outputs, root.key("model"))?;
        let mut model = instance.description().clone();
        case.prepaced
            .iter_mut()
            .try_for_each(|path| model::prepace(context, path, &mut model, root.key("prepaced")))?;
        if size_of::<T>() < size_of::<f64>() && !instance.creeping_states().is_empty() {
            let names: Vec<&str> = instance
                .creeping_states()
                .iter()
                .map(|&state| model.states[state].name.as_str())
                .collect();
            context.warn(format!("single precision is not safe for this model: {} change by less than it resolves in a step; use Double", names.join(", ")));
        }
        let timing = if is_steady {
            Timing::steady(context, case, &instance)?
        } else {
            Timing::new(context, case, &model)?
        };
        let (shape, end) = (body.start.clone(), timing.end);
        let body = if is_steady {
            body.still(context, "`solve: Steady`")?.into()
        } else {
            body.until(end, context, case)?
        };
        required(case.diffusion.as_mut(), root, r#"diffusion: {"u": Isotropic(0.1)}"#)?;
        let outputs = Outputs::new(context, &case.outputs, &model, end)?;
        diagnosis::check_size_for_model(context, &shape, &model);
        let recipe = problem::Recipe::new(context, case, &model, &shape, end)?;
        if is_steady {
            recipe.require_steady_walls()?;
        }
        let (walls, is_sealed) = (recipe.wall_names(), case.gaps == Some(Gaps::Sealed));
        if let Some(method) = case.method.filter(|&method| is_sealed && method != Method::Flux) {
            let message = format!("`method: {method:?}` cannot keep gaps sealed");
            return Err(root.key("method").error(message, "leave `method` out, or choose `Flux`"));
        }
        let counts = match (
            is_sealed || is_steady || body.motion.is_some() || case.method == Some(Method::Flux),
            recipe.count_diffusivities(),
        ) {
            (true, Diffusing { simple, general }) => {
                Diffusing { simple: 0, general: simple + general }
            }
            (_, counts) => counts,
        };

        let space = Space::new(
            context,
            case,
            &body,
            match () {
                _ if is_steady => STEADY_CUT,
                _ if counts.general > 0 && !instance.is_linear() => EXCITABLE_CUT,
                _ => Domain::CUT,
            },
        )?;
        // The paper's scheme holds each state three times.
        let copies = if case.method.is_some_and(Method::is_the_papers) { 3 } else { 1 };
        let rows = copies * model.states.len()
            + instance.inputs().len()
            + 3 * usize::from(outputs.beats.is_some());
        let memory = if is_steady {
            memory::for_steady(&space, rows)
        } else {
            memory::for_run::<T>(&space, rows, counts)
        };
        context.require_memory(memory, root.key("grid").key("spacing"), memory::COARSEN)?;
        context.bind_depths(&space)?;
        let problem::Built { mut problem, insulators, fibers, diffusivities, mut protocol } =
            recipe.build::<T>(context, &instance, &model, &space)?;
        (context.ventricles, protocol.quiet) = (None, timing.quiet);
        if protocol.watched_states().any(|state| !problem.diffuses(state)) {
            problem.keep_in_step();
        }
        let wall_cells = space.geometry.smoothing().cells();
        configure(&mut problem, case.method, wall_cells, &outputs)?;
        let reaction_step = problem::suggested_step(&instance, &space, root.key("model"))?;
        let excitable =
            instance.excitability().filter(|_| !is_steady).map(|beat| excitable::Excitable {
                instance: &instance,
                model: &model,
                beat,
                space: &space,
                diffusivities: &diffusivities,
                plans: &protocol.plans,
                quiet: timing.quiet,
                reaction_step,
                method: if counts.general > 0 {
                    ssb_core::Method::Flux
                } else {
                    ssb_core::Method::Automatic
                },
            });
        let tissue = excitable.map(|excitable| excitable.examine(context)).transpose()?.flatten();
        let step = timing.choose_step(context, case.method, &problem, reaction_step)?;
        let crossing_time = problem.crossing_time();
        motion::warn_of_speed(context, &space, &model, &diffusivities);
        let bench = instruments::Bench {
            model: &model,
            space: &space,
            diffusivities: &diffusivities,
            walls,
            step,
            end,
        };
        let instruments = bench.instruments(context, &mut case.outputs)?;
        let diffusing: Vec<usize> =
            (0..model.states.len()).filter(|&state| problem.diffuses(state)).collect();
        let (simulation, settling) = if is_steady && purpose == Purpose::Run {
            steady::settle(context, problem, &model, &space)
                .map(|(simulation, took)| (simulation, Some(took)))?
        } else {
            (Simulation::new(problem, step, &context.threads)?, is_steady.then(Settling::default))
        };
        // Where the flux form is chosen, leaving the key out is what repeats the choice.
        case.method = case.method.or((counts.general == 0).then_some(Method::Balanced));
        case.time.iter_mut().for_each(|time| time.step = Some(step.into()));
        let cores = context.threads.count() * context.ranks.count();
        let values = (space.domain.total_cells() * model.states.len()) as f64 / cores as f64;
        let days = run_time::warning("at least", run_time::least_seconds(end / step, values));
        let dips = plausibility::dips(instance.plausible(), &diffusing);
        let job = Self {
            space,
            model,
            simulation,
            diffusing,
            outputs,
            instruments,
            protocol,
            checkpoint_every: timing.checkpoint_every,
            settling,
            end,
            step,
            crossing_time,
            insulators,
            fibers,
            memory,
            tissue,
            plausible: instance.plausible().to_vec(),
            dips,
            takes_days: days.is_some(),
        };
        job.announce(context, timing.step.is_some());
        days.into_iter().for_each(|warning| context.warn(warning));
        Ok(job)
    }

    pub fn steps(&self) -> f64 {
        (self.end / self.step - 1e-6).ceil()
    }

    fn announce(&self, context: &Context, is_step_given: bool) {
        let note = |topic, text: String| context.observer.note(topic, &text);
        let states: Vec<&str> = self.model.states.iter().map(|state| state.name.as_str()).collect();
        note("model", format!("{}, with states {}", self.model.name, states.join(", ")));
        if let Some(Settling { iterations, .. }) = self.settling {
            let took = if iterations > 0 {
                format!(", in {iterations} iterations")
            } else {
                String::new()
            };
            return note("method", format!("the steady state by conjugate gradients{took}"));
        }
        let lengths: Vec<String> =
            self.simulation.transform_lengths().iter().map(usize::to_string).collect();
        let mut names: Vec<&str> = self
            .diffusing
            .iter()
            .map(|&state| match self.simulation.method(state) {
                Some(ssb_core::Method::Balanced) => "balanced kernel",
                Some(ssb_core::Method::Flux) => "flux form",
                Some(ssb_core::Method::PaperEuler { .. }) => "the paper's equation by Euler steps",
                _ => "the paper's scheme",
            })
            .collect();
        names.sort_unstable();
        names.dedup();
        let ranks = if context.ranks.is_alone() {
            String::new()
        } else {
            format!(" on each of {} ranks", context.ranks.count())
        };
        let method = if names.is_empty() {
            "no diffusion".to_owned()
        } else {
            format!("{}, over lines of up to {} cells", names.join(" and "), lengths.join(" x "))
        };
        note(
            "method",
            format!(
                "{method}, {}-bit, {} threads{ranks}",
                8 * size_of::<T>(),
                context.threads.count()
            ),
        );
        let chosen = if is_step_given { "" } else { " (automatic)" };
        note(
            "time",
            format!(
                "0 to {}, in {} steps of {}{chosen}",
                short(self.end),
                self.steps(),
                short(self.step)
            ),
        );
    }
}

/// Sets the method, and the maps that are made within the steps.
fn configure<T: Real>(
    problem: &mut Problem<T>,
    method: Option<Method>,
    wall_cells: f64,
    outputs: &Outputs,
) -> Result<(), ssb_core::Error> {
    problem.set_method(match method {
        None => ssb_core::Method::Automatic,
        Some(Method::Balanced) => ssb_core::Method::Balanced,
        Some(Method::Flux) => ssb_core::Method::Flux,
        Some(Method::Paper) => ssb_core::Method::Paper { wall_cells },
        Some(Method::PaperEuler) => ssb_core::Method::PaperEuler { wall_cells },
    });
    outputs
        .activation
        .map_or(Ok(()), |level| problem.record_activation(level.state, level.threshold))?;
    outputs.beats.map_or(Ok(()), |beats| {
        problem.record_beats(beats.level.state, beats.level.threshold, beats.recovery)
    })
}
