//! What `ssb_cli` has released and now re-exports from `ssb`, which `cargo semver-checks` cannot follow.
//! Each item is named here with its fields, its methods and its traits.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use serde::Serialize;
use ssb_cli::*;

fn plain<T: Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn stored<T: Serialize + Debug + Clone + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn choice<T: Copy + Eq>() {}
fn shown<T: Display>() {}

/// Each field must have this type.
macro_rules! fields {
    ($type:ty { $($field:ident: $own:ty),* }) => {
        let _ = |value: $type| { $(let _: $own = value.$field;)* };
    };
}

struct Hears;

impl Observer for Hears {
    fn note(&self, _: &str, _: &str) {}
    fn warning(&self, _: &str) {}
    fn progress(&self, _: f64, _: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

#[test]
fn every_released_item_keeps_its_shape() {
    fields!(Options { threads: Option<usize>, spacing: Vec<f64>, step: Option<f64>, end: Option<f64>, defines: Vec<Define>, ranks: ssb_core::Ranks });
    fields!(Destination { folder: PathBuf, force: bool, resume: bool });
    fields!(Summary { format: u32, version: String, status: Status, error: Option<String>, grid: GridSummary, volume: f64, geometry: Diagnosis });
    fields!(Summary { active_cells: usize, states: Vec<String>, time: f64, step: Option<f64>, steps: u64, resumed_from: Option<f64> });
    fields!(Summary { measurements: indexmap::IndexMap<String, f64>, threads: usize, ranks: usize, seconds: Seconds, warnings: Vec<String>, inputs: Vec<Input> });
    fields!(GridSummary { shape: Vec<usize>, spacing: Vec<f64>, origin: Vec<f64> });
    fields!(Seconds { setup: f64, solve: f64, transforms: f64, reactions: f64, output: f64 });
    fields!(Input { path: String, sha256: String });
    fields!(Diagnosis { extent: Vec<f64>, source_volume: f64, dropped_volume: f64, piece_count: usize, pieces: Vec<PieceSummary> });
    fields!(Diagnosis { thin_walls: Option<NarrowPlace>, gaps: Option<NarrowPlace> });
    fields!(PieceSummary { volume: f64, point: Vec<f64> });
    fields!(NarrowPlace { share: f64, cells: f64, point: Vec<f64> });
    fields!(Convergence { format: u32, ratio: f64, spacings: [Vec<f64>; 3], steps: [f64; 3], trends: Vec<Trend> });
    fields!(Trend { name: String, values: [f64; 3], changes: [f64; 2], order: Option<f64>, error: f64 });
    fields!(CellOptions { preset: Option<String>, parameters: Vec<Define>, beats: Option<u32>, period: Option<f64>, rate: Option<f64> });
    fields!(CellOptions { restitution: bool, voltage: Option<String>, stimulus: Option<String>, destination: Option<Destination> });
    fields!(CellReport { format: u32, model: String, driver: Driver, rest: Option<f64>, peak: Option<f64>, apd90: Option<f64>, last_apd90: Option<f64> });

    let _ = [
        plain::<Error>,
        plain::<ErrorKind>,
        plain::<Define>,
        plain::<Destination>,
        plain::<CellOptions>,
        plain::<Silent>,
    ];
    let _ = [
        stored::<Summary>,
        stored::<Status>,
        stored::<GridSummary>,
        stored::<Seconds>,
        stored::<Input>,
        stored::<Diagnosis>,
    ];
    let _ = [
        stored::<PieceSummary>,
        stored::<NarrowPlace>,
        stored::<Convergence>,
        stored::<Trend>,
        stored::<CellReport>,
        stored::<Driver>,
    ];
    let _ = [
        choice::<ErrorKind>,
        choice::<Status>,
        choice::<Driver>,
        shown::<Convergence>,
        shown::<CellReport>,
    ];
    let _ = [ErrorKind::BadInput, ErrorKind::Failure, ErrorKind::Interrupted];
    let _ = [Status::Running, Status::Done, Status::Interrupted, Status::Failed];
    let _ = [Driver::OwnStimulus, Driver::OwnRhythm, Driver::Pacing];
    let _: (Box<dyn Send + Sync>, Seconds) =
        (Box::new(Options::default().clone()), Seconds::default());
    let _: fn(&CellReport) -> String = CellReport::to_json;
    let _ = |a: Input, b: Input| a == b;
    let _ = |core: ssb_core::Error, model: ssb_models::Error| [Error::from(core), model.into()];

    let parsed: Result<Define, String> = "a=2".parse();
    assert_eq!(parsed, Ok(Define { name: "a".to_owned(), value: 2.0 }));
    let error = cell("nothing", &CellOptions::default(), &Hears).unwrap_err();
    assert!(error.kind() == ErrorKind::BadInput && error.coloured().contains("nothing"));
    let error: Box<dyn std::error::Error> =
        run("none.ron".as_ref(), &Options::default(), &Destination::new("out"), &Silent)
            .unwrap_err()
            .into();
    assert!(error.to_string().contains("none.ron"));
}
