//! Pictures and movies of fields: a curve in 1D, a map in 2D, shaded surfaces and slices in 3D.

mod canvas;
mod chart;
mod isolines;
mod leads;
mod movie;
mod palette;
mod pen;
mod scale;
mod surface;
mod view;

pub use self::chart::{Chart, Marks, Series, chart, sheet_of};
pub use self::leads::{LEADS, LeadSample, twelve_leads};
pub use self::movie::{Movie, Still};
pub use self::view::{Extent, View};
