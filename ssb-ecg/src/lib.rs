//! The beat in a recorded ECG, and the activation of a heart that explains it.
//!
//! This serves the `ssb` crate, and is no part of what stays compatible. It opens no file, and knows no case.
//! Times are in ms, lengths in mm and leads in mV.
#![doc(hidden)]

mod fit;
mod leads;
mod potentials;
mod recording;

pub use self::fit::estimate::{Estimate, Pattern, Source};
pub use self::fit::graph::{Cell, FEATURES, Features, Heart, Reference, Zone};
pub use self::fit::target::ONSET;
pub use self::fit::{Family, Fit};
pub use self::leads::{Leads, all_twelve, correlation};
pub use self::potentials::{Firing, Potentials};
pub use self::recording::{Beat, Flaw};
