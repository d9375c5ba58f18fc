//! Starting and vetting plugins.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use ssb_models::{Plugin, Verdict};

use crate::templates::{Attachment, write_new_files};
use crate::{Error, ErrorKind, Observer};

/// A test that takes longer than this has hung.
const TIMEOUT: Duration = Duration::from_secs(10);
/// Sets the child's reports apart from what a library prints.
const MARK: &str = "@ssb ";
const LOADING: &str = "loading, and the descriptor";

/// A language that `new_plugin` has a project for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Language {
    /// Builds with `make`.
    C,
    /// Builds with `cargo build --release`.
    Rust,
}

macro_rules! files {
    ($($name:literal from $source:literal),* $(,)?) => {
        &[$(Attachment { name: $name, contents: include_bytes!(concat!(env!("SSB_BUNDLE"), "/plugins/", $source)) }),*]
    };
}

/// Writes a plugin project that needs nothing else to build. It replaces no file.
///
/// # Errors
/// If one of its files exists already, or cannot be written.
pub fn new_plugin(folder: &Path, language: Language) -> Result<(), Error> {
    let files: &[Attachment] = match language {
        Language::C => files![
            "case.ron" from "starter-c/case.ron",
            "Makefile" from "starter-c/Makefile",
            "model.c" from "starter-c/model.c",
            "ssb_plugin.h" from "include/ssb_plugin.h",
        ],
        Language::Rust => files![
            "case.ron" from "starter-rust/case.ron",
            "Cargo.toml" from "starter-rust/Cargo.toml.in",
            "src/lib.rs" from "starter-rust/src/lib.rs",
            "ssb-plugin/Cargo.toml" from "starter-rust/sdk.toml.in",
            "ssb-plugin/src/abi.rs" from "sdk/src/abi.rs",
            "ssb-plugin/src/block.rs" from "sdk/src/block.rs",
            "ssb-plugin/src/boundary.rs" from "sdk/src/boundary.rs",
            "ssb-plugin/src/lib.rs" from "sdk/src/lib.rs",
            "ssb-plugin/src/model.rs" from "sdk/src/model.rs",
        ],
    };
    write_new_files(folder, files)
}

/// What the child tells its parent.
#[derive(Serialize, Deserialize)]
enum Report {
    Started(String),
    Passed,
    Doubtful(String),
    Failed(String),
    Finished,
}

fn find(library: &Path) -> Result<PathBuf, Error> {
    Plugin::find(library, Path::new("")).map_err(|error| Error::input(error.message, error.help))
}

/// The child's half of [`check_plugin`]: loads `library`, tests it, and reports to `out`.
pub fn probe_plugin(library: &Path, mut out: impl Write) {
    let mut send = |report: Report| {
        let line = serde_json::to_string(&report).unwrap_or_default();
        // If the parent has gone, nobody is left to tell.
        let _ = out.write_all(format!("\n{MARK}{line}\n").as_bytes()).and_then(|()| out.flush());
    };
    match Plugin::load(library) {
        Err(error) => send(Report::Failed(format!("{error}; {}", error.help))),
        Ok(plugin) => {
            send(Report::Passed);
            plugin.vet(|finding| {
                send(match finding.verdict {
                    Verdict::Started => {
                        Report::Started(format!("{}: {}", finding.model, finding.test))
                    }
                    Verdict::Doubtful(cause) => Report::Doubtful(cause),
                    Verdict::Failed(cause) => Report::Failed(cause),
                    _ => Report::Passed,
                })
            });
        }
    }
    send(Report::Finished);
}

/// Vets a library in a child process, so that a crash or a hang becomes a report.
///
/// `probe` is given the library's path as one more argument. It must call [`probe_plugin`] with its
/// standard output. Its standard input stays open for as long as it is wanted.
///
/// # Errors
/// If the library is not found, fails a test, crashes or hangs, or the child cannot be started.
pub fn check_plugin(
    library: &Path,
    mut probe: Command,
    observer: &dyn Observer,
) -> Result<(), Error> {
    let library = find(library)?;
    observer.note("library", &library.display().to_string());
    let failed = |error: io::Error| {
        Error::new(
            ErrorKind::Failure,
            format!("cannot run the check in a child process: {error}"),
            "",
        )
    };
    let mut child =
        probe.arg(&library).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(failed)?;
    let reports = listen(&mut child);
    let (mut test, mut faults) = (LOADING.to_owned(), Vec::new());
    let mut fail = |test: &str, cause: &str| {
        observer.note("FAILED", &format!("{test}: {cause}"));
        faults.push(format!("{test}: {cause}"));
    };
    loop {
        match reports.recv_timeout(TIMEOUT) {
            Ok(Report::Started(next)) => test = next,
            Ok(Report::Passed) => observer.note("ok", &test),
            Ok(Report::Doubtful(cause)) => observer.note("doubtful", &format!("{test}: {cause}")),
            Ok(Report::Failed(cause)) => fail(&test, &cause),
            Ok(Report::Finished) => break,
            Err(RecvTimeoutError::Timeout) => {
                break fail(
                    &test,
                    &format!("the library hangs: no answer in {} s", TIMEOUT.as_secs()),
                );
            }
            Err(RecvTimeoutError::Disconnected) => break fail(&test, &obituary(&mut child)),
        }
    }
    // It has most likely ended by itself.
    let _ = child.kill().and_then(|()| child.wait());
    let Some(first) = faults.first() else { return Ok(()) };
    Err(Error::input(
        format!("{} failed its check at {first}", library.display()),
        "mend the library, build it, and check it again",
    ))
}

fn listen(child: &mut Child) -> mpsc::Receiver<Report> {
    let (sender, receiver) = mpsc::channel();
    if let Some(mut out) = child.stdout.take().map(BufReader::new) {
        std::thread::spawn(move || {
            let mut line = Vec::new();
            // A library may print without end, so lines are read in pieces.
            while out
                .by_ref()
                .take(1 << 16)
                .read_until(b'\n', &mut line)
                .is_ok_and(|length| length > 0)
            {
                let report = line
                    .strip_prefix(MARK.as_bytes())
                    .and_then(|json| serde_json::from_slice(json).ok());
                if report.is_some_and(|report| sender.send(report).is_err()) {
                    return;
                }
                line.clear();
            }
        });
    }
    receiver
}

/// Why a child stopped reporting.
fn obituary(child: &mut Child) -> String {
    let clock = Instant::now();
    while clock.elapsed() < TIMEOUT {
        if let Ok(Some(status)) = child.try_wait() {
            let deed = if status.code().is_some() { "ended the process" } else { "crashed" };
            return format!("the library {deed} ({status})");
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    "the library closed standard output, and hangs".to_owned()
}
