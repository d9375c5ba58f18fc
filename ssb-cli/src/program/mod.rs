//! The `ssb` command itself, for its binary and for the Python package. It alone prints and exits.

mod arguments;
mod exit;
mod signals;
mod terminal;

use std::ffi::OsString;
use std::io;
use std::io::IsTerminal;

use clap::{CommandFactory, Parser};
use ssb_core::Ranks;
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;

use self::arguments::{Arguments, Command, PluginCommand, SweepArguments, TimeArguments};
pub use self::exit::{FAILURE, exit_code};
pub use self::terminal::log;
use self::terminal::{Notes, Terminal, answer};
use crate::{Error, ErrorKind, Language, Template};

/// A command line that has been understood.
pub struct Invocation {
    command: Command,
    /// The words that start this same program.
    launcher: Vec<OsString>,
}

/// Has a panic within a reader be reported only as an error about its file.
pub fn quieten_contained_panics() {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !ssb_io::is_panic_contained() {
            report_panic(panic);
        }
    }));
}

impl Invocation {
    /// From the `arguments` after the program's name. It exits if they are at fault, or ask for help.
    pub fn parse(launcher: Vec<OsString>, arguments: impl IntoIterator<Item = OsString>) -> Self {
        let Arguments { command, verbose } =
            Arguments::parse_from(["ssb".into()].into_iter().chain(arguments));
        quieten_contained_panics();
        let _ = tracing_subscriber::fmt()
            .with_max_level(if verbose { Level::DEBUG } else { Level::WARN })
            .with_timer(tracing_subscriber::fmt::time::uptime())
            .with_target(false)
            .with_span_events(FmtSpan::CLOSE)
            .with_writer(io::stderr)
            .try_init();
        Self { command, launcher }
    }

    /// If ranks can share it, the threads that it asks for.
    pub fn threads_of_run(&mut self) -> Option<&mut Option<usize>> {
        if let Command::Run { case, .. } = &mut self.command {
            Some(&mut case.means.threads)
        } else {
            None
        }
    }

    /// # Errors
    /// Those of its command.
    pub fn execute(self, ranks: &Ranks) -> Result<(), Error> {
        execute(self.command, &self.launcher, ranks)
    }

    /// Executes it in this process alone, and returns the exit code.
    pub fn run(self) -> u8 {
        let is_later_rank = |name: &&str| {
            std::env::var(name).is_ok_and(|rank| rank.parse().is_ok_and(|rank: u32| rank > 0))
        };
        if !cfg!(feature = "mpi")
            && ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"].iter().any(is_later_rank)
        {
            log(
                "warning: each rank works alone, because this ssb has no MPI; install it with `--features mpi`",
            );
        }
        self.execute(&Ranks::default())
            .inspect_err(report)
            .map_or_else(|error| exit_code(&error), |()| 0)
    }
}

/// Shows an error.
pub fn report(error: &Error) {
    let has_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    log(&if has_colour { error.coloured() } else { error.to_string() });
}

fn execute(command: Command, launcher: &[OsString], ranks: &Ranks) -> Result<(), Error> {
    terminal::catch_interrupts();
    match command {
        Command::Converge { case, time, output, ratio } => {
            let destination = output.destination(&case.case, "-converge");
            answer(
                &crate::converge(
                    &case.case,
                    &case.options(&time),
                    ratio,
                    &destination,
                    &Terminal::new(Notes::Log),
                )?
                .to_string(),
            );
        }
        Command::Run { case, time, output, resume } => {
            let mut destination = output.destination(&case.case, "-out");
            destination.resume = resume;
            let mut options = case.options(&time);
            options.ranks = ranks.clone();
            let terminal =
                Terminal::new(if ranks.is_first() { Notes::Log } else { Notes::Dropped });
            let summary = crate::run(&case.case, &options, &destination, &terminal)?;
            if ranks.is_first() {
                log_done(&summary, &destination);
            }
        }
        Command::Fit { case, ecg, rate, output } => {
            let (options, destination) =
                (case.options(&TimeArguments::default()), output.destination(&case.case, "-fit"));
            let (given, recording) =
                (ssb::Case::load(&case.case)?, ssb::Recording::load(ecg, rate)?);
            let fitted = ssb::fit(
                &given,
                &recording,
                &options,
                Some(&destination),
                &Terminal::new(Notes::Log),
            )?;
            log_done(&fitted.results.summary, &destination);
        }
        Command::Sweep(arguments) => sweep(&arguments)?,
        Command::Plot(own) => {
            log(&format!(
                "Look at {}",
                ssb::Stored::open(&own.folder)?.plot(&own.into_plot())?.display()
            ));
        }
        Command::Export(own) => {
            let files = ssb::Stored::open(&own.folder)?
                .export(&own.into_export(), &Terminal::new(Notes::Log))?;
            files.iter().for_each(|file| log(&format!("Wrote {}", file.display())));
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "ssb", &mut script);
            answer(&String::from_utf8_lossy(&script));
        }
        Command::Check { case, time } => {
            crate::check(&case.case, &case.options(&time), &Terminal::new(Notes::Answer))?
        }
        Command::Geometry { case, output } => {
            let (options, destination) = (
                case.options(&TimeArguments::default()),
                output.destination(&case.case, "-geometry"),
            );
            crate::geometry(&case.case, &options, &destination, &Terminal::new(Notes::Log))?;
            log(&format!("Open {}", destination.folder.join("report.html").display()));
        }
        Command::New { template, dir } => {
            let case = Template::named(&template)?.write(&dir.unwrap_or(template.into()))?;
            log(&format!("Run it with: ssb run {}", case.display()));
        }
        Command::Models { name: None } => answer(&crate::list_models()),
        Command::Models { name: Some(name) } => answer(&crate::describe_model(&name)?),
        Command::Cell(ref cell) if let Some(path) = &cell.population => {
            let columns = ssb::Variation::read_table(path)?;
            ssb::population(&cell.model, &columns, &cell.options(), &Terminal::new(Notes::Log))?;
        }
        Command::Cell(cell) => {
            let report = crate::cell(&cell.model, &cell.options(), &Terminal::new(Notes::Log))?;
            answer(&if cell.json { report.to_json() } else { report.to_string() });
        }
        Command::Plugin(command) => plugin(command, launcher)?,
    }
    Ok(())
}

fn log_done(ssb::Summary { seconds, .. }: &ssb::Summary, destination: &ssb::Destination) {
    let (seconds, report) =
        (seconds.setup + seconds.solve + seconds.output, destination.folder.join("report.html"));
    log(&format!("Done in {seconds:.1} s. Open {}", report.display()));
}

fn sweep(arguments: &SweepArguments) -> Result<(), Error> {
    let (case, destination) = (ssb::Case::load(&arguments.case)?, arguments.destination());
    let terminal = Terminal::new(Notes::Log);
    let table = arguments.table.as_ref().map_or(Ok(Vec::new()), ssb::Variation::read_table)?;
    let (variations, options) = (&arguments.define, arguments.options());
    let found =
        ssb::sweep_table(&case, &table, variations, &options, Some(&destination), &terminal)?;
    drop(terminal);
    let [table, charts] = ["sweep.csv", "sweep.svg"].map(|name| destination.folder.join(name));
    log(&format!("Open {} and {}", table.display(), charts.display()));
    match found.runs.iter().filter(|run| run.error.is_some()).count() {
        0 => Ok(()),
        failed => Err(Error::new(
            ErrorKind::Failure,
            format!("{failed} of {} runs failed", found.runs.len()),
            "the table says why; --resume tries only those again",
        )),
    }
}

fn plugin(command: PluginCommand, launcher: &[OsString]) -> Result<(), Error> {
    match command {
        PluginCommand::New { dir, language } => {
            crate::new_plugin(&dir, language)?;
            let build = if language == Language::C { "make" } else { "cargo build --release" };
            log(&format!("In {}, run: {build} && ssb run case.ron", dir.display()));
        }
        PluginCommand::Check { library } => {
            let mut probe = std::process::Command::new(&launcher[0]);
            probe.args(&launcher[1..]).args(["plugin", "probe"]);
            crate::check_plugin(&library, probe, &Terminal::new(Notes::Answer))?;
        }
        PluginCommand::Probe { library } => {
            // A library that hangs must not outlive the parent, whose end closes this pipe.
            std::thread::spawn(|| {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                std::process::exit(FAILURE.into());
            });
            crate::probe_plugin(&library, io::stdout());
        }
    }
    Ok(())
}
