//! A case's model.

pub(super) mod apd;
pub(crate) mod cable;
mod cell_type;
pub(crate) mod cells;
pub(crate) mod changes;
pub(crate) mod instance;
pub(super) mod kinds;
pub mod model_file;
pub(super) mod potentials;
pub(crate) mod prepace;
pub(crate) mod retuning;
