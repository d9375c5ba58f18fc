//! The choices that start a run.

use std::time::Instant;

use ssb_case::assemble;
use ssb_case::assemble::Context;
use ssb_case::schema::{Precision, Solve};

use crate::engine::Engine;
use crate::engine::running::{Origin, Request, Running};
use crate::monitors::scheduled::Added;
use crate::output::checkpoints::Saved;
use crate::output::folder::Folder;
use crate::stepping::journal::Traced;
use crate::studies::{check, eikonal, geometry, induction, tortuosity};
use crate::{
    Cache, Case, Destination, Error, Monitor, Observer, Options, Results, Solver, Summary,
};

/// Runs a case to its end, on all processors. It writes nothing.
///
/// # Errors
/// As for [`Run::solve`].
pub fn run(case: &Case) -> Result<Results, Error> {
    Run::new(case).solve()
}

impl Solver<'static> {
    /// Sets a case up, on all processors. A steady problem is solved here. It writes nothing.
    ///
    /// # Errors
    /// As for [`Run::start`].
    pub fn new(case: &Case) -> Result<Self, Error> {
        Run::new(case).start()
    }
}

/// A case, and how it is to be run.
///
/// ```no_run
/// use ssb::{Case, Destination, Run};
///
/// let results = Run::new(&Case::load("case.ron")?).output(Destination::new("out")).solve()?;
/// println!("{} steps", results.summary.steps);
/// # Ok::<(), ssb::Error>(())
/// ```
#[must_use]
#[doc(alias = "builder")]
pub struct Run<'a> {
    case: Case,
    options: Options,
    observer: &'a dyn Observer,
    destination: Option<Destination>,
    monitors: Vec<Added<'a>>,
}

impl<'a> Run<'a> {
    /// On all processors, with no output folder.
    pub fn new(case: &Case) -> Self {
        Self {
            case: case.clone(),
            options: Options::default(),
            observer: &Traced,
            destination: None,
            monitors: Vec::new(),
        }
    }

    /// Sets the threads, the ranks, and what replaces keys of the case.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Has `observer` hear the notes, the warnings and the progress.
    pub fn observer(self, observer: &'a dyn Observer) -> Self {
        Self { observer, ..self }
    }

    /// Writes the output folder, with its checkpoints, as the command does.
    pub fn output(self, destination: Destination) -> Self {
        Self { destination: Some(destination), ..self }
    }

    /// Has `monitor` sample the run at the multiples of `every`.
    pub fn monitor(mut self, every: f64, monitor: impl Monitor + 'a) -> Self {
        self.monitors.push(Added { monitor: Box::new(monitor), every });
        self
    }

    /// Sets the case up, to be stepped by the caller.
    ///
    /// # Errors
    /// If the case, a file that it names, an option, a monitor or the folder is at fault, or the run would
    /// not fit in memory. Also for `solve: Tortuosity` and `Eikonal`, which have no states to step.
    pub fn start(self) -> Result<Solver<'a>, Error> {
        self.prepare(true, |context, case, request| {
            if case.induction.is_some() {
                let at = context.file.root().key("induction");
                return Err(at.name_error(
                    "an induction is many runs, and not one to step",
                    "carry it out with `ssb::run`",
                ));
            }
            let message = match case.solve {
                Some(Solve::Tortuosity) => "a tortuosity has no states to step",
                Some(Solve::Eikonal) => "arrival times have no states to step",
                _ => return solver(context, case, Request { is_stepped: true, ..request }),
            };
            Err(context.file.root().key("solve").error(message, "find it with `ssb::run`"))
        })
    }

    /// Runs the case to its end.
    ///
    /// # Errors
    /// If it cannot be [started](Self::start), fails or is interrupted. An output folder then keeps what there is.
    pub fn solve(self) -> Result<Results, Error> {
        self.prepare(true, solve)
    }

    /// The same, but keeps only the summary in memory. The rest is in the output folder.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn summarize(self) -> Result<Summary, Error> {
        self.prepare(false, solve).map(|results| results.summary)
    }

    /// Validates the case, and tells the observer the plan with its cost. It writes nothing.
    ///
    /// # Errors
    /// If the case, a file that it names or an option is at fault, or the run would not fit in memory.
    pub fn check(self) -> Result<(), Error> {
        self.count_that_fits().map(drop)
    }

    /// The same, and finds how many such runs the memory holds at once.
    pub(crate) fn count_that_fits(self) -> Result<usize, Error> {
        Self { destination: None, ..self }.prepare(false, |mut context, case, _| {
            check::check(&mut context, &case).map(|bytes| context.memory.room_for(bytes))
        })
    }

    /// Builds φ alone, as it is at t = 0. The results have the field `phi`.
    ///
    /// # Errors
    /// If the geometry, its grid, an option or the folder is at fault.
    pub fn geometry(mut self) -> Result<Results, Error> {
        self.destination.iter_mut().for_each(|destination| destination.resume = false);
        self.prepare(true, geometry::geometry)
    }

    /// Does what is cheap and may fail, and then `job` on the run's threads.
    fn prepare<R: Send>(
        self,
        is_kept: bool,
        job: impl FnOnce(Context, Case, Request<'a>) -> Result<R, Error> + Send,
    ) -> Result<R, Error> {
        let (Self { case, mut options, observer, destination, monitors }, started) =
            (self, Instant::now());
        if !case.events.is_empty() || case.induction.is_some() {
            // These assemble the case more than once.
            options.cache.get_or_insert_with(Cache::default);
        }
        let origin = Origin { case, options: options.clone() };
        let (file, mut case) = assemble::open(&origin.case, &options)?;
        let saved = match &destination {
            Some(destination) if destination.resume && case.induction.is_some() => None,
            Some(destination) if destination.resume => {
                Some(Saved::find(destination, &options.ranks, observer)?)
            }
            Some(destination) if options.ranks.is_first() => {
                Folder::check(destination).map(|()| None)?
            }
            _ => None,
        };
        saved.iter().for_each(|saved| saved.identity.repeat_choices(&mut case));
        let mut context = Context::new(&file, &case, &options, observer)?;
        context.plan.resumed_step = saved.as_ref().map(|saved| saved.identity.step);
        context.plan.progress =
            saved.as_ref().map_or(Vec::new(), |saved| saved.identity.progress.clone());
        let request = Request {
            observer,
            monitors,
            destination,
            is_kept,
            is_stepped: false,
            saved,
            started,
            origin,
        };
        context.threads.clone().run(|| job(context, case, request))
    }
}

fn solver<'a>(mut context: Context, case: Case, request: Request<'a>) -> Result<Solver<'a>, Error> {
    let threads = context.threads.clone();
    let engine: Box<dyn Engine> = match context.plan.resolved.settle_precision() {
        Precision::Single => Box::new(Running::<f32>::new(context, case, request)?),
        _ => Box::new(Running::<f64>::new(context, case, request)?),
    };
    Ok(Solver::of(engine, threads))
}

fn solve(context: Context, case: Case, request: Request) -> Result<Results, Error> {
    match case.solve {
        Some(Solve::Tortuosity) => tortuosity::solve(context, case, request),
        Some(Solve::Eikonal) => eikonal::solve(context, case, request),
        _ if case.induction.is_some() => induction::solve(context, case, request),
        _ => solver(context, case, request)?.finish(),
    }
}
