//! The space outside the cells: a bidomain's two conductivities, its bath and its electrodes.

pub(super) mod bath;
pub(super) mod lead_grids;
pub(super) mod sources;
pub(super) mod spaces;
