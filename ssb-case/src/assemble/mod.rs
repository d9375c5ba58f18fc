//! From a case to a problem. Every fault is reported at its place in the file.
//!
//! Whatever is left to ssb is written back into the case, which then reproduces the run.

mod assembly;
mod bidomain;
mod context;
mod definitions;
mod diffusion;
mod directions;
mod eikonal;
mod files;
mod machine;
mod markers;
pub mod memory;
mod models;
mod numbers;
mod opening;
mod outputs;
mod porous;
mod problem;
mod protocol;
mod regions;
mod reuse;
mod scheme;
mod sharing;
pub(crate) mod space;
mod steady;
mod timing;
mod tissue;
mod walls;
mod wording;

pub use self::assembly::{Assembly, Setup, geometry};
pub use self::bidomain::bath::Bath;
pub use self::bidomain::spaces::Potential;
pub use self::context::Context;
pub use self::eikonal::arrivals::Arrivals;
pub use self::files::earlier::field_on;
pub use self::files::original::{Carrier, Onto, Original};
pub use self::markers::{Marker, Markers};
pub use self::models::instance::{millivolts, named_quantity, named_state, state_hint};
pub use self::models::model_file;
pub use self::opening::open;
pub use self::outputs::{Cadence, Outputs, Threshold, is_due};
pub use self::porous::PorousSample;
pub use self::protocol::additions::{Addition, Additions};
pub use self::protocol::plan::{Action, Dose, Plan, Target, Trigger};
pub use self::space::discrete::Space;
pub use self::space::electrodes::ELECTRODES;
pub use self::tissue::cable::Verdict;
pub use self::tissue::excitable::{Conduction, Tissue};
pub use self::wording::{UNDEFINED, position};
pub use crate::input::{checksum, hexadecimal, read_file};
pub use crate::schema::model::SavedState;
pub use crate::text::{CaseFile, Place, to_ron};
pub use crate::vocabulary::Vocabulary;
