//! The `ssb` command.

mod arguments;
#[cfg(feature = "mpi")]
mod cores;
mod exit;
mod terminal;
#[cfg(feature = "mpi")]
mod world;

use std::io;
use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use ssb_cli::{Error, Language, Template};
use ssb_core::Ranks;
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;

use arguments::{Arguments, Command, PluginCommand, TimeArguments};
use exit::{FAILURE, exit_code};
use terminal::{Notes, Terminal, answer, log};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let report_panic = std::panic::take_hook();
    // One within a reader is reported as an error about its file.
    std::panic::set_hook(Box::new(move |panic| {
        if !ssb_io::is_panic_contained() {
            report_panic(panic);
        }
    }));
    let level = if arguments.verbose { Level::DEBUG } else { Level::WARN };
    let clock = tracing_subscriber::fmt::time::uptime();
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_timer(clock)
        .with_target(false)
        .with_span_events(FmtSpan::CLOSE)
        .with_writer(io::stderr)
        .init();
    #[cfg_attr(not(feature = "mpi"), expect(unused_mut))]
    let mut command = arguments.command;
    #[cfg(feature = "mpi")]
    if let Command::Run { case, .. } = &mut command {
        let world = world::World::join();
        case.threads = case.threads.or(world.threads);
        let outcome = execute(command, &world.ranks);
        world.conclude(outcome.as_ref().err().map(exit_code), || {
            outcome.as_ref().err().into_iter().for_each(report)
        });
        return outcome.map_or_else(|error| exit_code(&error).into(), |()| ExitCode::SUCCESS);
    }
    #[cfg(not(feature = "mpi"))]
    if ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"].iter().any(|name| {
        std::env::var(name).is_ok_and(|rank| rank.parse().is_ok_and(|rank: u32| rank > 0))
    }) {
        log(
            "warning: each rank works alone, because this ssb has no MPI; install it with `--features mpi`",
        );
    }
    let Err(error) = execute(command, &Ranks::default()) else {
        return ExitCode::SUCCESS;
    };
    report(&error);
    exit_code(&error).into()
}

fn report(error: &Error) {
    let has_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    log(&if has_colour { error.coloured() } else { error.to_string() });
}

fn execute(command: Command, ranks: &Ranks) -> Result<(), Error> {
    terminal::catch_interrupts();
    match command {
        Command::Converge { case, time, output, ratio } => {
            let destination = output.destination(&case.case, "-converge");
            answer(
                &ssb_cli::converge(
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
            let seconds = ssb_cli::run(&case.case, &options, &destination, &terminal)?.seconds;
            if ranks.is_first() {
                let (seconds, report) = (
                    seconds.setup + seconds.solve + seconds.output,
                    destination.folder.join("report.html"),
                );
                log(&format!("Done in {seconds:.1} s. Open {}", report.display()));
            }
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "ssb", &mut script);
            answer(&String::from_utf8_lossy(&script));
        }
        Command::Check { case, time } => {
            ssb_cli::check(&case.case, &case.options(&time), &Terminal::new(Notes::Answer))?
        }
        Command::Geometry { case, output } => {
            let (options, destination) = (
                case.options(&TimeArguments::default()),
                output.destination(&case.case, "-geometry"),
            );
            ssb_cli::geometry(&case.case, &options, &destination, &Terminal::new(Notes::Log))?;
            log(&format!("Look at {}", destination.folder.join("phi.png").display()));
        }
        Command::New { template, dir } => {
            let case = Template::named(&template)?.write(&dir.unwrap_or(template.into()))?;
            log(&format!("Run it with: ssb run {}", case.display()));
        }
        Command::Models { name: None } => answer(&ssb_cli::list_models()),
        Command::Models { name: Some(name) } => answer(&ssb_cli::describe_model(&name)?),
        Command::Cell(cell) => {
            let report = ssb_cli::cell(&cell.model, &cell.options(), &Terminal::new(Notes::Log))?;
            answer(&if cell.json { report.to_json() } else { report.to_string() });
        }
        Command::Plugin(command) => plugin(command)?,
    }
    Ok(())
}

fn plugin(command: PluginCommand) -> Result<(), Error> {
    match command {
        PluginCommand::New { dir, language } => {
            ssb_cli::new_plugin(&dir, language)?;
            let build = if language == Language::C { "make" } else { "cargo build --release" };
            log(&format!("In {}, run: {build} && ssb run case.ron", dir.display()));
        }
        PluginCommand::Check { library } => {
            let mut probe =
                std::process::Command::new(std::env::current_exe().unwrap_or("ssb".into()));
            probe.args(["plugin", "probe"]);
            ssb_cli::check_plugin(&library, probe, &Terminal::new(Notes::Answer))?;
        }
        PluginCommand::Probe { library } => {
            // A library that hangs must not outlive the parent, whose end closes this pipe.
            std::thread::spawn(|| {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                std::process::exit(FAILURE.into());
            });
            ssb_cli::probe_plugin(&library, io::stdout());
        }
    }
    Ok(())
}
