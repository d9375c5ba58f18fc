//! File formats, in and out.
//!
//! Readers take a file's bytes and writers take any [`std::io::Write`], so the caller decides where
//! files live and names them in its errors.

mod error;
pub mod npy;
pub mod picture;
pub mod raster;
pub mod stl;
pub mod text;
pub mod vtk;

pub use error::FormatError;
