//! Reaction-diffusion on a domain of any shape, by the spectral smoothed boundary method.
//!
//! This runs a heartbeat in ventricles from an STL, in mm and ms:
//!
//! ```
//! use ssb::schema::{Diffusion, Model, Output, Shape, Stimulus};
//!
//! # std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/heartbeat"))?;
//! let case = ssb::Case::new(Shape::mesh("ventricles.stl"), 0.5)
//!     .with_model(Model::preset("fenton-karma", "mbr"))
//!     .with_diffusion("u", Diffusion::isotropic(0.2))
//!     .with_stimulus(Stimulus::pulse(Shape::ball([7, -7, -6], 3.5), 0, 1, 0.5))
//!     .with_output(Output::activation(0.5))
//!     .with_end(80);
//! let results = ssb::run(&case)?;
//! println!("activated within {:.0} ms", results.field("activation")?.totals().max);
//! println!("{}", results.summary.warnings.join("\n"));
//! # assert!(results.summary.measurements["share activated"] > 0.999);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Load, build, change or save a case | [`Case`], and the keys in [`schema`] |
//! | Give an array in place of a file | [`Case::attach_array`] |
//! | Run it to its end | [`run`], and its [`Results`] |
//! | Step it, and read or set its states | [`Solver`] |
//! | Write the output folder, choose threads, or follow the progress | [`Run`] |
//! | Measure something of your own | [`Monitor`] |
//! | Estimate the error | [`converge`] |
//! | Run it for many values of its constants | [`sweep`], or a [`Cache`] for your own loop |
//! | Read an output folder, redraw it, or put it on a mesh or a scan | [`Stored`], with [`Plot`] and [`Export`] |
//! | Find the activation that explains a recorded ECG | [`fit()`], with a [`Recording`] |
//! | Pace one cell | [`cell`] |
//!
//! Nothing here prints or exits. Reasons to doubt a result are in its [warnings](Summary::warnings), and
//! go to `tracing` unless there is an [`Observer`]. Each phase is a `tracing` span.

mod afterwards;
mod engine;
mod field;
mod guards;
mod maps;
mod monitors;
mod output;
mod results;
mod run;
mod solution;
mod solver;
mod stepping;
mod stored;
mod studies;
mod summary;
mod table;
mod units;
mod verdict;
mod writers;

pub use ndarray;
pub use ssb_case::schema;
pub use ssb_case::{
    Cache, Case, Define, Diagnosis, Error, ErrorKind, Input, LandmarkSummary, NarrowPlace,
    Observer, Options, PieceSummary, Silent,
};
pub use ssb_core::{Archive, Domain, Flow, Grid, Point, Work};

pub use ssb_io::picture::{Look, Palette, Section, Viewpoint};

pub use afterwards::export::Export;
pub use afterwards::plot::Plot;
pub use field::{Field, Totals};
pub use monitors::monitor::{Findings, Layout, Monitor, Row, monitor_fn};
pub use output::destination::Destination;
pub use results::Results;
pub use run::{Run, run};
pub use solution::Solution;
pub use solver::Solver;
pub use stepping::stepper::Ending;
pub use stored::{Stored, StoredField};
pub use studies::cell::options::CellOptions;
pub use studies::cell::population::population;
pub use studies::cell::report::{CellReport, Driver};
pub use studies::cell::single::cell;
pub use studies::columns::Variation;
pub use studies::converge::{Convergence, Trend, converge};
pub use studies::fit::recording::Recording;
pub use studies::fit::{Fitted, fit};
pub use studies::sweep::table::{Sweep, SweptRun};
pub use studies::sweep::{sweep, sweep_table};
pub use summary::{
    Adaptation, CompartmentSummary, GridSummary, PatchSummary, Seconds, Status, Summary, Thickened,
};
pub use table::Table;
pub use verdict::{PacedSite, Verdict};
