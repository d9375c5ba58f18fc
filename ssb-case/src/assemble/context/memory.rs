//! Estimates of peak memory, so that a job that cannot fit is refused before it is allocated.

use ssb_core::{Domain, LANES, Ranks};

use super::machine;
use crate::Error;
use crate::text::Place;

pub const COARSEN: &str = "use a coarser spacing, and check that it is in the geometry's unit";

/// The program, the surface's facets and the pictures.
const FIXED: f64 = 50e6;

/// Bytes for φ, and for one field on its way to a file.
pub(crate) fn for_grid(cells: f64) -> f64 {
    FIXED + 28.0 * cells
}

/// Bytes for a run with `rows` states and inputs, whose schemes take `diffusion` bytes for each active cell.
pub(crate) fn for_run<T>(domain: &Domain, rows: usize, diffusion: usize, is_moving: bool) -> f64 {
    let (cells, active) = (domain.grid().cells() as f64, domain.active_cells() as f64);
    // The activation map takes one more row. A checkpoint copies the rows, in double precision.
    let states = 32 + size_of::<T>() * (rows + 1) + 8 * rows;
    // A domain that moves has φ at several times, and its cells' neighbours.
    let per_active_cell = states + diffusion + if is_moving { 110 } else { 0 };
    for_grid(cells) + size_of::<T>() as f64 * cells + per_active_cell as f64 * active
}

/// The bytes that a bidomain adds. A bath may fill the grid.
pub(crate) fn for_bidomain<T>(tissue: &Domain, has_bath: bool) -> f64 {
    let shared = tissue.grid().whole().cells() / tissue.ranks().count();
    // A dozen vectors, of which a checkpoint copies five, and the elements of all levels.
    let per_node = 24 * size_of::<T>() + 40 + 60;
    (per_node * if has_bath { shared } else { tissue.active_cells() } + 96 * tissue.active_cells())
        as f64
}

/// Bytes for the weights of a stimulus on the cells of `site`, which are kept in whole blocks.
pub(crate) fn for_stimulus(site: &[u32], is_delayed: bool) -> f64 {
    let blocks = site.chunk_by(|a, b| *a as usize / LANES == *b as usize / LANES).count();
    (8 * LANES * blocks + if is_delayed { 8 * LANES * blocks + 8 * site.len() } else { 0 }) as f64
}

/// Bytes for a steady solve with `rows` states and inputs.
pub(crate) fn for_steady(domain: &Domain, rows: usize) -> f64 {
    // The operator, the preconditioner's nodes on all levels, and a dozen vectors.
    let per_active_cell = 32 * domain.grid().dimensions() + 110 + 96 + 32 * rows;
    for_grid(domain.grid().cells() as f64) + (per_active_cell * domain.active_cells()) as f64
}

/// The bytes that implicit steps add, with so many states that diffuse. Each rank holds their operators whole.
pub(crate) fn for_implicit(domain: &Domain, diffusing: usize) -> f64 {
    ((32 * domain.grid().dimensions() + 110 + 96) * diffusing * domain.total_cells()) as f64
}

/// Bytes for the tortuosity of cut cells. Phases take their tensors, and may need double precision.
pub(crate) fn for_sample(domain: &Domain, has_phases: bool) -> f64 {
    let per_active_cell = if has_phases { 450.0 } else { 215.0 };
    FIXED + 16.0 * domain.grid().cells() as f64 + per_active_cell * domain.active_cells() as f64
}

/// Bytes for the Laplace fields of the whole of a shared domain.
pub(crate) fn for_ventricles(domain: &Domain) -> f64 {
    for_grid(domain.grid().whole().cells() as f64) + 250.0 * domain.total_cells() as f64
}

/// Bytes that coupled steps take for one state. One that moves has a network, its multigrid and the vectors of GMRES.
pub(crate) fn for_coupled(domain: &Domain, moves: bool, drifts: bool, separates: bool) -> f64 {
    let parts = [(true, 100), (moves, 650), (drifts, 110), (separates, 600)];
    (parts.iter().filter(|part| part.0).map(|part| part.1).sum::<usize>() * domain.active_cells())
        as f64
}

/// The memory of one rank.
pub struct Memory {
    /// The bytes that it may take, if that is known.
    limit: Option<f64>,
    is_shared: bool,
    /// An estimate of the bytes that the run will hold, which grows as set-up goes on.
    pub reserved: f64,
}

impl Memory {
    pub(crate) fn new(ranks: &Ranks) -> Self {
        Self { limit: machine::memory_limit(ranks), is_shared: !ranks.is_alone(), reserved: 0.0 }
    }

    fn room(&self) -> Option<f64> {
        self.limit.into_iter().chain(machine::address_space()).reduce(f64::min)
    }

    pub fn require(&self, bytes: f64, at: Place, help: &str) -> Result<(), Error> {
        let Some(limit) = self.room().filter(|&limit| bytes > limit) else { return Ok(()) };
        let each = if self.is_shared { " for each rank" } else { "" };
        let message = format!(
            "this would need about {} of memory, and there is {}{each}",
            readable(bytes),
            readable(limit)
        );
        Err(at.error(message, help))
    }

    /// Counts `bytes` that the run holds to its end, with all that it holds already.
    pub fn reserve(&mut self, bytes: f64, at: Place, help: &str) -> Result<(), Error> {
        self.require(self.reserved + bytes, at, help).map(|()| self.reserved += bytes)
    }

    /// How many runs of so many `bytes` fit at once.
    pub fn room_for(&self, bytes: f64) -> usize {
        self.room().map_or(usize::MAX, |limit| ((0.8 * limit / bytes) as usize).max(1))
    }
}

pub fn readable(bytes: f64) -> String {
    let (size, unit) = [(1e12, "TB"), (1e9, "GB")]
        .into_iter()
        .find(|&(size, _)| bytes >= size)
        .unwrap_or((1e6, "MB"));
    format!("{} {unit}", ssb_io::text::short((10.0 * bytes / size).round() / 10.0))
}
