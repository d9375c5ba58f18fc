//! A run that its caller steps.

use ssb_case::assemble::is_due;
use ssb_case::schema::{Event, Stimulus};
use ssb_core::{Threads, Work};
use ssb_io::text::short;

use crate::engine::Engine;
use crate::{Case, Domain, Ending, Error, ErrorKind, Field, Results, Solution, Summary, Table};

/// A case that is set up, and can be advanced, read and changed.
///
/// It has all that a run of the command has: the model's initial values, the stimuli and their
/// triggers, the monitors and the warnings. [`Run`](crate::Run) starts one with more choices.
///
/// ```
/// let case: ssb::Case = r#"(
///     geometry: Box(min: [0], max: [40]), grid: (spacing: 0.2),
///     model: Builtin(name: "barkley"), diffusion: {"u": Isotropic(1)}, time: (end: 20),
/// )"#.parse()?;
/// let mut solver = ssb::Solver::new(&case)?;
/// let excited = solver.domain().sample(|[x, ..]| if x < 3.0 { 1.0 } else { 0.0 });
/// solver.set_state("u", &excited)?;
/// while solver.solution().at("u", &[30.0])? < Some(0.5) {
///     solver.advance(solver.time() + 0.1)?;
/// }
/// println!("the wave arrives at t = {:.1}", solver.time());
/// # assert!((5.0..10.0).contains(&solver.time()));
/// # Ok::<(), ssb::Error>(())
/// ```
#[doc(alias = "simulation", alias = "integrator")]
pub struct Solver<'a> {
    engine: Box<dyn Engine + 'a>,
    threads: Threads,
    /// What ended an advance.
    failure: Option<Error>,
}

impl<'a> Solver<'a> {
    pub(crate) fn of(engine: Box<dyn Engine + 'a>, threads: Threads) -> Self {
        Self { engine, threads, failure: None }
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.solution().time()
    }

    /// The case's `time.end`, past which it cannot go. That of a steady problem is zero.
    pub fn end(&self) -> f64 {
        self.solution().setup.end
    }

    /// The active cells, on which the states live.
    pub fn domain(&self) -> &Domain {
        self.solution().domain()
    }

    /// The case with every choice that was left to ssb written in, such as the step.
    pub fn case(&self) -> &Case {
        self.engine.summary().case()
    }

    /// All that a monitor would see now.
    pub fn solution(&self) -> Solution<'_> {
        self.engine.solution()
    }

    /// The reasons so far to doubt the result. Those about the whole run come with its [`Results`].
    pub fn warnings(&self) -> &[String] {
        self.engine.warnings()
    }

    /// Counts and times of the work done.
    pub fn work(&self) -> Work {
        self.engine.work()
    }

    /// The rows that a monitor has given so far.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn table(&self, name: &str) -> Result<&Table, Error> {
        self.engine.kept().ok_or_else(|| Error::input("no results are kept", ""))?.table(name)
    }

    fn find_state(&self, name: &str) -> Result<usize, Error> {
        self.solution().find(name, self.solution().setup.states())
    }

    /// Lends a state. For one point, [`Solution::at`] is quicker.
    ///
    /// # Errors
    /// If the model has none of that name.
    pub fn state(&self, name: &str) -> Result<Field<'_>, Error> {
        Ok(self.solution().state(self.find_state(name)?))
    }

    /// Replaces a state, from one value for each active cell. [`Domain::sample`] makes those from a function.
    /// The state of a compartment or a surface has a [domain](Field::domain) of its own.
    ///
    /// At t = 0 they are its initial values. Later, a cell that this puts past a threshold has crossed it.
    ///
    /// # Errors
    /// If the model has none of that name, or a value is missing, not finite or too large. Also after a
    /// failure, in a steady problem, and between a resume and the first advance. Nothing is then changed.
    pub fn set_state(&mut self, name: &str, values: &[f64]) -> Result<(), Error> {
        self.require_steppable()?;
        let (state, setup) = (self.find_state(name)?, self.solution().setup);
        let (space, domain) = (&setup.space, setup.domain_of(state));
        if values.len() != domain.active_cells() {
            let message = format!(
                "`{name}` is given {} values for {} active cells",
                values.len(),
                domain.active_cells()
            );
            return Err(Error::input(
                message,
                "give one for each, in the order of the state's `domain().points()`",
            ));
        }
        if let Some(cell) = values.iter().position(|value| !value.is_finite()) {
            let place = space.position(domain.points().nth(cell).unwrap_or_default());
            return Err(Error::input(
                format!("`{name}` is given {} at {place}", values[cell]),
                "give finite values, in the fringe too",
            ));
        }
        self.change(|engine| engine.set_state(state, values))
    }

    /// Adds an entry of `stimuli`, which may use the case's constants and fields.
    ///
    /// Its times count from the start of the run, and one with no `start` starts now. It joins the
    /// [resolved case](Self::case), which so repeats the run.
    ///
    /// # Errors
    /// If it is at fault, starts before now, is an electrode or has a trigger. Also where
    /// [`set_state`](Self::set_state) would fail. Nothing is then changed.
    #[doc(alias = "pace", alias = "stimulate")]
    pub fn add_stimulus(&mut self, stimulus: Stimulus) -> Result<(), Error> {
        self.require_steppable()?;
        self.change(|engine| engine.add_stimulus(stimulus))
    }

    /// Adds an entry of `events`: a lesion, or a change of parameters. It takes about as long as the set-up did.
    ///
    /// Its times count from the start of the run, and one with no `start` and no `trigger` takes place now. It
    /// joins the [resolved case](Self::case).
    ///
    /// # Errors
    /// If it is at fault, starts before now or does not go with the rest of the case. Also where
    /// [`set_state`](Self::set_state) would fail. Nothing is then changed.
    #[doc(alias = "ablate", alias = "drug")]
    pub fn add_event(&mut self, event: Event) -> Result<(), Error> {
        self.require_steppable()?;
        self.change(|engine| engine.add_event(event))
    }

    /// A change completes the last step, which may fail.
    fn change(
        &mut self,
        job: impl FnOnce(&mut (dyn Engine + 'a)) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let outcome = self.threads.run(|| job(&mut *self.engine));
        self.failure = outcome.clone().err().filter(|error| error.kind() == ErrorKind::Failure);
        outcome
    }

    /// As [`Case::attach_file`], for the stimuli and events that are yet to be added.
    ///
    /// # Errors
    /// If the name is taken, or is not a plain one.
    pub fn attach_file(&mut self, name: &str, contents: impl Into<Vec<u8>>) -> Result<(), Error> {
        self.engine.attach_file(name, contents.into())
    }

    /// The run so far as its set-up describes it: the grid, the states and their units.
    pub fn summary(&self) -> &Summary {
        self.engine.summary()
    }

    fn require_steppable(&self) -> Result<(), Error> {
        if let Some(failure) = &self.failure {
            let message = format!("the solver has failed, and cannot go on: {}", failure.message());
            return Err(Error::new(ErrorKind::Failure, message, "start a new one"));
        }
        if self.solution().setup.is_steady {
            return Err(Error::input(
                "a steady problem has been solved, and has no time",
                "leave `solve` out to step it",
            ));
        }
        Ok(())
    }

    /// Advances to `time`, which need not be a whole number of steps away. No kernel is built again.
    ///
    /// A stop after whole steps costs next to nothing, and reading there does not change the run.
    ///
    /// # Errors
    /// If `time` is past or after the [end](Self::end), or the problem is steady; the solver can then go on.
    /// If a state turns non-finite, or a model, a monitor or a file fails; it then cannot, and
    /// [`stop`](Self::stop) writes what there is.
    #[doc(alias = "step")]
    pub fn advance(&mut self, time: f64) -> Result<Ending, Error> {
        self.require_steppable()?;
        let (now, end) = (self.time(), self.end());
        if !(is_due(now, time) && is_due(time, end)) {
            let message = format!(
                "cannot advance to t = {}: the solver is at {}, and ends at {}",
                short(time),
                short(now),
                short(end)
            );
            return Err(Error::input(
                message,
                "give a time between those, or raise the case's `time.end`",
            ));
        }
        self.engine.keep_step();
        self.threads
            .run(|| self.engine.advance(time.min(end), false))
            .inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Advances to the case's end, and gives the results.
    ///
    /// # Errors
    /// If the run fails, has failed or is interrupted. An output folder then keeps what there is.
    pub fn finish(self) -> Result<Results, Error> {
        let end = self.end();
        self.conclude(end)
    }

    /// Ends the run at the time reached, and gives the results.
    ///
    /// # Errors
    /// As for [`finish`](Self::finish).
    pub fn stop(self) -> Result<Results, Error> {
        let now = self.time();
        self.conclude(now)
    }

    fn conclude(self, time: f64) -> Result<Results, Error> {
        let Self { mut engine, threads, failure } = self;
        threads.run(|| {
            let solved = failure.map_or_else(|| engine.advance(time, true), Err);
            engine.conclude(solved)
        })
    }
}
