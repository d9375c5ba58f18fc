//! RON text, and pointing at places in it.

mod file;
mod place;
mod spans;
mod syntax;

pub use self::file::{CaseFile, to_ron};
pub use self::place::Place;
