//! Pictures and movies of fields: a curve in 1D, a map in 2D, shaded surfaces and slices in 3D.

mod canvas;
mod chart;
mod first_format;
mod fragments;
mod furniture;
mod indexed;
mod isolines;
mod lattice;
mod leads;
mod look;
mod movie;
mod palette;
mod panels;
mod pen;
mod scale;
mod sheet;
mod spool;
mod staging;
mod surface;
mod tracer;
mod view;

pub use self::chart::{Chart, Marks, Series, chart};
pub use self::fragments::Extent;
pub use self::lattice::{Lattice, Packed, Stack};
pub use self::leads::{LEADS, LeadSample, twelve_leads, twelve_leads_over};
pub use self::look::Look;
pub use self::movie::{Film, Movie, Still};
pub use self::palette::Palette;
pub use self::panels::{sheet_of, write_sheet};
pub use self::staging::{HeartAxes, Section, Staging, Viewpoint};
pub use self::view::View;
