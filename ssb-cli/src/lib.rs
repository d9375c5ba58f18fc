//! What the `ssb` command does, by the paths of its files. None of these functions prints or exits.
//!
//! The `ssb` crate is the library for programs: it has cases in code, a solver to step, and results in memory.
//!
//! ```no_run
//! use ssb_cli::{Destination, Options, Silent};
//!
//! let summary = ssb_cli::run("case.ron".as_ref(), &Options::default(), &Destination::new("out"), &Silent)?;
//! println!("{} steps", summary.steps);
//! # Ok::<(), ssb_cli::Error>(())
//! ```

mod catalogue;
mod commands;
mod plugin;
/// Shared with the binary and the Python package, and no part of what stays compatible.
#[doc(hidden)]
pub mod program;
mod templates;

pub use catalogue::{describe_model, list_models};
pub use commands::{check, converge, geometry, run};
pub use plugin::{Language, check_plugin, new_plugin, probe_plugin};
pub use ssb::{
    CellOptions, CellReport, Convergence, Define, Destination, Diagnosis, Driver, Error, ErrorKind,
    GridSummary, Input, NarrowPlace, Observer, Options, PieceSummary, Seconds, Silent, Status,
    Summary, Trend, cell,
};
pub use templates::Template;
