//! When a run ends, and how long its steps are.

use ssb_core::{Diffusivity, Forcing, Problem, Real, Scheme, Sweep, Tolerance};
use ssb_io::text::short;
use ssb_models::{Description, Instance, Timeline};

use super::context::memory;
use super::outputs::Threshold;
use super::wording::required;
use super::{Context, Space};
use crate::Error;
use crate::plan::feature::Feature;
use crate::schema::{Case, Stop};

/// No machine takes this many steps in a year.
const MAX_STEPS: f64 = 1e12;
/// The default, on the finest grids and on the coarsest.
const USUAL_TOLERANCES: [f64; 2] = [2.5e-4, 1e-3];
/// Between those it is this over the square of the cells across, so that it falls as the grid's own error does.
const TOLERANCE_PER_CELL: f64 = 20.0;
const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-9..=0.1;
/// Where steps adapt, outputs and guards go by a step that makes between so many of the run.
const NOMINAL_STEPS: [f64; 2] = [250.0, 1000.0];
/// Steps may turn implicit if the run lasts for more than this many times h²/D.
const LONG_RUN: f64 = 1000.0;
/// A given step is plainly too long if this share of it still is.
const PLAINLY: f64 = 0.125;

/// How a run steps.
pub struct Stepping {
    /// If steps adapt, it is what outputs and guards go by.
    pub step: f64,
    /// The first to try.
    pub first_step: f64,
    pub tolerance: Option<f64>,
    /// Where formulas switch.
    pub landings: Vec<f64>,
}

/// What bears on the step, besides the problem.
pub(super) struct Pace {
    /// What the model suggests.
    pub reaction_step: Option<f64>,
    pub timeline: Timeline,
    /// How many states diffuse.
    pub diffusing: usize,
    pub is_excitable: bool,
    /// Whether something waits for a state to cross a level, which it finds only to within a step.
    pub has_trigger: bool,
}

/// The keys `time` and `checkpoint`, as numbers.
pub(super) struct Timing {
    pub end: f64,
    pub step: Option<f64>,
    tolerance: Option<f64>,
    pub quiet: Option<Threshold>,
    pub checkpoint_every: Option<f64>,
}

impl Timing {
    pub fn new(context: &Context, case: &Case, model: &Description) -> Result<Self, Error> {
        let root = context.file.root();
        let (time, at) =
            (required(case.time.as_ref(), root, "time: (end: 100)")?, root.key("time"));
        let quiet = |Stop::Quiet { below, state }: &Stop| {
            Threshold::new(context, model, state, below, "below", at.key("stop"))
        };
        let every = case
            .checkpoint
            .as_ref()
            .map(|written| context.positive(&written.every, root.key("checkpoint").time("every")));
        let tolerance = context.optional(&time.tolerance, at.key("tolerance"))?;
        if let Some(tolerance) = tolerance.filter(|tolerance| !TOLERANCES.contains(tolerance)) {
            let help =
                "give from 1e-9 to 0.1; it is a share of each state's size, and 0.001 by default";
            return Err(at
                .key("tolerance")
                .error(format!("the tolerance is {}", short(tolerance)), help));
        }
        if let Some(method) =
            case.method.filter(|method| tolerance.is_some() && method.is_explicit())
        {
            let message = format!("`method: {}` does not support a `tolerance`", method.key());
            return Err(at.key("tolerance").name_error(message, "leave one of the two out"));
        }
        Ok(Self {
            tolerance,
            end: context.positive(&time.end, at.time("end"))?,
            step: time
                .step
                .as_ref()
                .map(|step| context.positive(step, at.time("step")))
                .transpose()?,
            quiet: time.stop.as_ref().map(quiet).transpose()?,
            checkpoint_every: every.transpose()?,
        })
    }

    /// A steady problem ends where it starts, and takes no step.
    pub fn steady(context: &Context, model: &Instance) -> Result<Self, Error> {
        if model.depends_on_time() {
            return Err(context
                .file
                .root()
                .key("model")
                .name_error("a steady problem cannot depend on `t`", "take `t` out of the model"));
        }
        Ok(Self { end: 0.0, step: None, tolerance: None, quiet: None, checkpoint_every: None })
    }

    /// That of the steps on `space`, if they adapt to one where the model suggests this step.
    pub fn tolerance(
        &self,
        context: &Context,
        space: &Space,
        reaction_step: Option<f64>,
    ) -> Option<f64> {
        let across =
            space.domain.grid().whole().shape().iter().fold(1, |most, &cells| cells.max(most))
                as f64;
        let [least, most] = USUAL_TOLERANCES;
        let usual =
            ssb_core::round_step((TOLERANCE_PER_CELL / (across * across)).clamp(least, most));
        // No model knows what step suits a drift, a surface or another compartment.
        let is_open = reaction_step.is_none() || context.plan.is_coupled();
        self.tolerance.or((context.plan.may_adapt() && is_open).then_some(usual))
    }

    pub fn choose_steps<T: Real>(
        &self,
        context: &mut Context,
        problem: &mut Problem<T>,
        space: &Space,
        pace: &Pace,
    ) -> Result<Stepping, Error> {
        let fixed =
            |step: f64, landings| Stepping { step, first_step: step, tolerance: None, landings };
        if self.end == 0.0 {
            return Ok(fixed(problem.crossing_time().min(1.0), Vec::new()));
        }
        let _span = tracing::info_span!("choose step").entered();
        let landings = pace.timeline.switches(self.end).unwrap_or_else(|| {
            context.warn(format!(
                "the formulas in `t` switch more than {} times, so steps do not land on those times and may miss short pulses",
                Timeline::MAX_SWITCHES
            ));
            Vec::new()
        });
        let (diffusion_step, reaction_step) = (problem.diffusion_step(), pace.reaction_step);
        let Some(error) = self.tolerance(context, space, reaction_step) else {
            let automatic = || ssb_core::automatic_step(problem, self.end, reaction_step);
            let step = self.step.unwrap_or_else(automatic).min(self.end);
            self.require_few_steps(context, step)?;
            warn_of_long_step(context, step, diffusion_step, reaction_step);
            self.warn_of_missed_changes(context, problem, pace, step);
            return Ok(fixed(step, landings));
        };
        let forced = diffusion_step.min(self.step.unwrap_or(f64::INFINITY));
        self.require_few_steps(context, forced)?;
        let [longest, shortest] = NOMINAL_STEPS.map(|steps| self.end / steps);
        let nominal =
            diffusion_step.min(longest).max(if pace.is_excitable { 0.0 } else { shortest });
        let step = context.plan.resumed_step.unwrap_or(ssb_core::round_step(nominal));
        let mut tolerance = Tolerance::new(error, self.end);
        if self.end > LONG_RUN * diffusion_step && problem.may_step_implicitly() {
            let bytes = memory::for_implicit(&space.domain, pace.diffusing);
            let outcome = context.memory.reserve(bytes, context.file.root(), "");
            tolerance.may_be_implicit = context.ranks.all(outcome.is_ok());
        } else {
            tolerance.may_be_implicit = false;
        }
        let limits = [self.step, pace.has_trigger.then_some(step)];
        tolerance.longest_step = limits.into_iter().flatten().fold(f64::INFINITY, f64::min);
        tolerance.forcing = pace.timeline.forcing(self.end).map(|forcing| Box::new(forcing) as _);
        problem.set_tolerance(tolerance)?;
        Ok(Stepping {
            step,
            first_step: step.min(diffusion_step),
            tolerance: Some(error),
            landings,
        })
    }

    fn require_few_steps(&self, context: &Context, step: f64) -> Result<(), Error> {
        if self.end / step <= MAX_STEPS {
            return Ok(());
        }
        let message = format!(
            "the run would take {} steps of {}, and the limit is {MAX_STEPS:e}",
            short(self.end / step),
            short(step)
        );
        let help = "check the units of the spacing, the diffusivity and the times";
        Err(context.file.root().key("time").error(message, help))
    }

    /// Where steps of one length are plainly too long for the reactions, or for a formula in `t`.
    fn warn_of_missed_changes<T: Real>(
        &self,
        context: &mut Context,
        problem: &Problem<T>,
        pace: &Pace,
        step: f64,
    ) {
        let remedy = match context.plan.remedy(Feature::Tolerance) {
            Some(_) if self.step.is_some() && pace.reaction_step.is_none() => {
                "leave `step` out, so that steps adapt"
            }
            _ => "give a shorter `step`",
        };
        let count = (self.end / step).ceil().min(1e4);
        let missed = pace.timeline.forcing(self.end).and_then(|mut forcing| {
            // Half a step is resolved unless there are under about two steps to a period.
            let length = step / 2.0;
            let starts = (0..2 * count as usize).map(|part| part as f64 * self.end / (2.0 * count));
            starts
                .filter(|&start| !forcing.is_resolved(start..start + length))
                .find(|&start| start > 0.0)
        });
        // A cable has tried an excitable model at this very step.
        let is_given = self.step.is_some() && pace.reaction_step.is_none() && !pace.is_excitable;
        let cause = match missed {
            Some(time) => format!("a formula in `t`, as at t = {}", short(time)),
            None if is_given && !ssb_core::follows_reactions(problem, self.end, PLAINLY * step) => {
                "the reactions".to_owned()
            }
            None => return,
        };
        context.warn(format!("a time step of {} is too long for {cause}; {remedy}", short(step)));
    }
}

fn warn_of_long_step(
    context: &mut Context,
    step: f64,
    diffusion_step: f64,
    reaction_step: Option<f64>,
) {
    let (leeway, risk) = if context.plan.method().is_some_and(Scheme::is_explicit) {
        (1.3, "may blow up")
    } else {
        (4.0, "is less accurate, most of all at boundaries and gaps")
    };
    if step > leeway * diffusion_step && !context.plan.is_coupled() {
        context.warn(format!(
            "at a step of {}, diffusion {risk}; use {} or less",
            short(step),
            short(diffusion_step)
        ));
    }
    if let Some(suggested) = reaction_step.filter(|&suggested| step > 2.5 * suggested) {
        context.warn(format!(
            "a step of {} is long for this model, which suggests {}",
            short(step),
            short(suggested)
        ));
    }
}

/// Content piles up within D/v of a wall that moves at v. This is the most cells' length for one of that.
const LARGEST_PECLET: f64 = 1.0;

pub(super) fn warn_of_speed(
    context: &mut Context,
    space: &Space,
    model: &Description,
    diffusivities: &[Option<Diffusivity>],
) {
    let Some(crossing) = space.sweep.as_ref().map(Sweep::crossing_time) else { return };
    let grid = space.domain.grid();
    let spacing = grid.largest_spacing();
    let speed = space.geometry.smoothing().cells() * spacing / crossing;
    for (state, diffusivity) in model.states.iter().zip(diffusivities) {
        let tensors = match diffusivity {
            Some(Diffusivity::Uniform(tensor)) => std::slice::from_ref(tensor),
            Some(Diffusivity::Varying(tensors)) => tensors,
            _ => continue,
        };
        let traces: f64 = tensors.iter().map(|tensor| tensor.trace(grid.dimensions())).sum();
        let cells = traces / (tensors.len() * grid.dimensions()) as f64 / (speed * spacing);
        if cells > 0.0 && cells * LARGEST_PECLET < 1.0 {
            context.warn(format!(
                "the boundary outruns diffusion: `{}` piles up or thins out within {cells:.2} cells of it; use a finer spacing",
                state.name
            ));
        }
    }
}
