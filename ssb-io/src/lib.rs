//! File formats, in and out.
//!
//! Readers take a file's bytes and writers take any [`std::io::Write`], so the caller decides where
//! files live and names them in its errors.

pub mod checkpoint;
mod error;
mod field;
pub mod mesh;
pub mod npy;
pub mod picture;
pub mod raster;
mod samples;
mod source;
pub mod stl;
pub mod table;
pub mod text;
pub mod volume;
pub mod vtk;

pub use error::FormatError;
pub use field::Field;
pub use source::Source;
