//! Case files, and what the `ssb` command does with them. Nothing here prints or exits.
//!
//! ```no_run
//! use ssb_cli::{Destination, Options, Silent};
//!
//! let summary = ssb_cli::run("case.ron".as_ref(), &Options::default(), &Destination::new("out"), &Silent)?;
//! println!("{} steps", summary.steps);
//! # Ok::<(), ssb_cli::Error>(())
//! ```

mod assemble;
mod cable;
mod case;
mod catalogue;
mod cell;
mod check;
mod converge;
mod error;
mod excitation;
mod instrument;
mod machine;
mod maps;
mod model_file;
mod observer;
mod options;
mod output;
mod pacing;
mod plausibility;
mod plugin;
mod protocol;
mod resolution;
mod run;
mod run_time;
mod sampling;
mod stepping;
mod templates;
mod tortuosity;
mod waveform;

pub use assemble::diagnosis::{Diagnosis, NarrowPlace, PieceSummary};
pub use catalogue::{describe_model, list_models};
pub use cell::{CellOptions, CellReport, Driver, cell};
pub use check::{check, geometry};
pub use converge::{Convergence, Trend, converge};
pub use error::{Error, ErrorKind};
pub use observer::{Observer, Silent};
pub use options::{Define, Destination, Options};
pub use output::summary::{GridSummary, Input, Seconds, Status, Summary};
pub use plugin::{Language, check_plugin, new_plugin, probe_plugin};
pub use run::run;
pub use templates::Template;
