//! File formats, in and out.
//!
//! Readers take a file's bytes and writers take any [`std::io::Write`], so the caller decides where
//! files live and names them in its errors.

pub mod checkpoint;
#[doc(hidden)]
pub mod ecg;
mod error;
mod field;
mod foreign;
pub mod mesh;
pub mod npy;
mod panics;
pub mod picture;
pub mod raster;
mod samples;
mod scanner;
mod source;
mod space;
pub mod stl;
pub mod table;
pub mod text;
#[doc(hidden)]
pub mod vectors;
pub mod volume;
pub mod vtk;
mod vtk_input;
mod vtk_output;

pub use error::FormatError;
pub use field::Field;
pub use foreign::refuse_folder;
pub use panics::{contain_panic, is_panic_contained};
pub use source::Source;
