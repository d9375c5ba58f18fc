//! Estimates of peak memory, so that a job that cannot fit is refused before it is allocated.

use super::Context;
use super::space::Space;
use crate::Error;
use crate::case::Place;

pub(crate) const COARSEN: &str =
    "use a coarser spacing, and check that it is in the geometry's unit";

/// The program, the surface's facets and the pictures.
const FIXED: f64 = 50e6;

/// Bytes for φ, and for one field on its way to a file.
pub(super) fn for_grid(cells: f64) -> f64 {
    FIXED + 28.0 * cells
}

/// The number of states that diffuse, by what their diffusivity needs.
#[derive(Clone, Copy)]
pub(super) struct Diffusing {
    /// Any method can solve these.
    pub simple: usize,
    /// These need the flux form.
    pub general: usize,
}

/// Bytes for a run with `rows` states and inputs.
pub(super) fn for_run<T>(space: &Space, rows: usize, diffusing: Diffusing) -> f64 {
    let (cells, active) = (space.domain.grid().cells() as f64, space.domain.active_cells() as f64);
    // A kernel keeps two rows for each of a few step sizes. The activation map takes one more.
    let balanced = 32 + size_of::<T>() * (rows + 6 * diffusing.simple + 1);
    // The flux form has its tensors, its stages, and for each axis three rows and two of indices.
    let dimensions = space.domain.grid().dimensions();
    let flux = 48 + 8 * dimensions + size_of::<T>() * (12 + 3 * dimensions);
    // A checkpoint copies the rows, in double precision.
    // A domain that moves has φ at several times, its cells' neighbours, and three more rows in each operator.
    let moving = space.sweep.as_ref().map_or(0, |_| 110 + 3 * size_of::<T>() * diffusing.general);
    let per_active_cell = balanced + 8 * rows + flux * diffusing.general + moving;
    for_grid(cells) + size_of::<T>() as f64 * cells + per_active_cell as f64 * active
}

/// Bytes for a steady solve with `rows` states and inputs.
pub(crate) fn for_steady(space: &Space, rows: usize) -> f64 {
    // The operator, the preconditioner's nodes on all levels, and a dozen vectors.
    let per_active_cell = 32 * space.domain.grid().dimensions() + 110 + 96 + 32 * rows;
    for_grid(space.domain.grid().cells() as f64)
        + (per_active_cell * space.domain.active_cells()) as f64
}

impl Context<'_> {
    pub(crate) fn require_memory(&self, bytes: f64, at: Place, help: &str) -> Result<(), Error> {
        let Some(limit) = self.memory_limit.filter(|&limit| bytes > limit) else { return Ok(()) };
        let each = if self.ranks.is_alone() { "" } else { " for each rank" };
        let message = format!(
            "this would need about {} of memory, and there is {}{each}",
            readable(bytes),
            readable(limit)
        );
        Err(at.error(message, help))
    }
}

pub(crate) fn readable(bytes: f64) -> String {
    let (size, unit) = [(1e12, "TB"), (1e9, "GB")]
        .into_iter()
        .find(|&(size, _)| bytes >= size)
        .unwrap_or((1e6, "MB"));
    format!("{} {unit}", ssb_io::text::short((10.0 * bytes / size).round() / 10.0))
}
