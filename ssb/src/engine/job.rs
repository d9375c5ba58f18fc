//! A case, assembled into a simulation that has taken no step.

use ssb_case::assemble::{Assembly, Context, Inner, PulseTrain, Setup, Timetable};
use ssb_core::{Real, Scheme, Simulation};
use ssb_io::text::short;

use super::steady;
use super::steady::Settling;
use crate::guards::run_time;
use crate::monitors::pickup::Pickups;
use crate::monitors::scheduled::Scheduled;
use crate::stepping::stepper::explain;
use crate::{Case, Error, Point, monitors};

/// What a job is assembled for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Run,
    /// A steady problem is then left unsolved.
    Check,
}

/// A simulation at t = 0 or in its steady state, and what is to be done with it.
pub(crate) struct Job<T: Real> {
    pub setup: Setup,
    /// The case, with all that was chosen for it.
    pub resolved: Case,
    pub simulation: Simulation<T>,
    pub monitors: Vec<Scheduled<'static>>,
    pub trains: Vec<PulseTrain>,
    pub events: Vec<Timetable>,
    pub fibers: Option<Vec<Point>>,
    pub settling: Settling,
    /// Whether it has been said that the run takes that long.
    pub takes_days: bool,
}

impl<T: Real> Job<T> {
    pub fn new(context: &mut Context, case: &Case, purpose: Purpose) -> Result<Self, Error> {
        let _span = tracing::info_span!("set up").entered();
        let Assembly {
            problem,
            inner,
            events,
            setup,
            stepping,
            trains,
            diffusivities,
            sources,
            fibers,
        } = Assembly::<T>::new(context, case)?;
        let mut resolved = context.plan.to_resolved();
        let mut pickups = Pickups::of_run(&setup, &diffusivities, sources.as_ref());
        let monitors = monitors::of_case(context, &setup, &mut pickups, &mut resolved.outputs)?;
        drop(pickups);
        drop(sources);
        if setup.is_steady && purpose == Purpose::Check {
            let explain = |error| steady::explain(context, error, &setup.model, &setup.space);
            problem.check_steady(&context.threads).map_err(explain)?;
        }
        let (simulation, settling) = if setup.is_steady && purpose == Purpose::Run {
            steady::settle(context, problem, &setup.model, &setup.space)?
        } else {
            let simulation = Simulation::new(problem, stepping.first_step, &context.threads)
                .map_err(|error| {
                    let (is_input, cause) =
                        (matches!(error, ssb_core::Error::NoReturn { .. }), explain(&setup, error));
                    if is_input {
                        context.file.root().key("stimuli").name_error(cause.message(), cause.help())
                    } else {
                        cause
                    }
                });
            let mut simulation = simulation?;
            for Inner { problem, crossovers } in inner {
                simulation.add_patch(
                    Simulation::new(problem, stepping.first_step, &context.threads)?,
                    crossovers,
                );
            }
            simulation.land_on(stepping.landings);
            (simulation, Settling::default())
        };
        let cores = context.threads.count() * context.ranks.count();
        let values =
            (setup.space.domain.total_cells() * setup.model.states.len()) as f64 / cores as f64;
        let days = run_time::warning("at least", run_time::least_seconds(setup.steps(), values));
        let job = Self {
            setup,
            resolved,
            simulation,
            monitors,
            trains,
            events,
            fibers,
            settling,
            takes_days: days.is_some(),
        };
        job.announce(context);
        days.into_iter().for_each(|warning| context.warn(warning));
        Ok(job)
    }

    fn announce(&self, context: &Context) {
        let note = |topic, text: String| context.observer.note(topic, &text);
        let states: Vec<&str> = self.setup.quantities.names().take(self.setup.states()).collect();
        note("model", format!("{}, with states {}", self.setup.model.name, states.join(", ")));
        note("reactions", self.setup.engine.to_string());
        if self.setup.is_steady {
            let iterations = self.settling.iterations;
            let took = if iterations > 0 {
                format!(", in {iterations} iterations")
            } else {
                String::new()
            };
            return note("method", format!("the steady state, with no steps{took}"));
        }
        let lengths: Vec<String> =
            self.simulation.transform_lengths().iter().map(usize::to_string).collect();
        let schemes =
            self.setup.diffusing.iter().filter_map(|&state| self.simulation.scheme(state));
        let mut names: Vec<&str> = schemes.map(Scheme::name).collect();
        names.sort_unstable();
        names.dedup();
        let ranks = if context.ranks.is_alone() {
            String::new()
        } else {
            format!(" on each of {} ranks", context.ranks.count())
        };
        let method = if context.plan.is_coupled() {
            "implicit steps on cut cells".to_owned()
        } else if names.is_empty() {
            "no diffusion".to_owned()
        } else if lengths.is_empty() {
            names.join(" and ")
        } else {
            format!("{}, over lines of up to {} cells", names.join(" and "), lengths.join(" x "))
        };
        let kind = if self.setup.potential().is_some() { "bidomain on the " } else { "" };
        note(
            "method",
            format!(
                "{kind}{method}, {}-bit, {} threads{ranks}",
                8 * size_of::<T>(),
                context.threads.count()
            ),
        );
        if let Some(tolerance) = self.setup.tolerance {
            let (end, tolerance) = (short(self.setup.end), short(tolerance));
            return note(
                "time",
                format!("0 to {end}, in steps that adapt to a tolerance of {tolerance}"),
            );
        }
        let chosen = if self.setup.is_step_given { "" } else { " (automatic)" };
        let Setup { step, whole_step, .. } = self.setup;
        let parts = if whole_step > step {
            format!(", or of {} near fronts", short(step))
        } else {
            String::new()
        };
        note(
            "time",
            format!(
                "0 to {}, in {} steps of {}{parts}{chosen}",
                short(self.setup.end),
                self.setup.steps(),
                short(whole_step)
            ),
        );
    }
}
