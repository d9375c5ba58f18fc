//! Cells in short chunks, each of which keeps a time of its own.
//!
//! A thickened front is a thin sheet, which passes through most blocks. A chunk is short enough to miss it.
//! Chunks wait as the blocks of [`multirate`](super::multirate) do.

use crate::react::multirate::Multirate;
use crate::{Archive, Error, LANES, Real};

pub(crate) const CHUNK: usize = 16;
/// There are about this many sectors, within these limits on their blocks.
const SECTORS: usize = 16;
const SECTOR_BLOCKS: [usize; 2] = [4, 128];
const ROWS: [&str; 5] = ["wait anchor", "cells delay", "wait owed", "wait allowed", "wait slope"];

#[derive(Clone)]
#[repr(C, align(64))]
pub(crate) struct Chunk<T> {
    /// The state that diffuses, after the last real step.
    pub anchor: [T; CHUNK],
    /// How fast the model's clock runs in the next step.
    pub pace: [T; CHUNK],
    /// How late its upstroke is for that.
    pub delays: [T; CHUNK],
    /// The time since the last real step, and the longest that it may grow.
    pub owed: f64,
    pub allowed: f64,
    pub is_stimulated: bool,
}

/// Whether a chunk is visited in each short step, or once in a whole one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rate {
    Short,
    Long,
}

/// The chunks that one thread takes at a time. Their number does not depend on the threads.
pub(crate) struct Sector<T> {
    pub first_cell: usize,
    pub chunks: Vec<Chunk<T>>,
    /// The chunks of each [`Rate`].
    pub lists: [Vec<u16>; 2],
}

pub(crate) struct Chunks<T> {
    /// The state that diffuses.
    pub state: usize,
    pub sector_cells: usize,
    pub sectors: Vec<Sector<T>>,
    /// In each cell, the rate at which the model moved that state in the last real step, by its own clock.
    pub slopes: Vec<T>,
    /// If chunks may wait.
    pub multirate: Option<Multirate<T>>,
    pub short_step: f64,
    cells: usize,
}

impl<T: Real> Chunk<T> {
    /// Moves `values` on by `duration`, if the chunk can still catch up after as long again.
    #[inline(always)]
    pub fn postpone(
        &mut self,
        values: &mut [T; CHUNK],
        slopes: &[T; CHUNK],
        duration: f64,
        disturbance: T,
    ) -> bool {
        if self.owed + 2.0 * duration > self.allowed * (1.0 + 1e-9) {
            return false;
        }
        let (owed, mut is_calm) = (T::of(self.owed), true);
        for lane in 0..CHUNK {
            let diffused = values[lane] - self.anchor[lane] - owed * slopes[lane];
            is_calm &= (diffused.magnitude() <= disturbance) & (self.pace[lane] > T::of(0.999));
        }
        if is_calm {
            values
                .iter_mut()
                .zip(slopes)
                .for_each(|(value, &slope)| *value += T::of(duration) * slope);
            self.owed += duration;
        }
        is_calm
    }
}

impl<T: Real> Chunks<T> {
    pub fn new(
        state: usize,
        cells: usize,
        multirate: Option<Multirate<T>>,
        short_step: f64,
    ) -> Self {
        let blocks = (cells / LANES / SECTORS).clamp(SECTOR_BLOCKS[0], SECTOR_BLOCKS[1]);
        let chunk = Chunk {
            anchor: [T::ZERO; CHUNK],
            pace: [T::ONE; CHUNK],
            delays: [T::ZERO; CHUNK],
            owed: 0.0,
            allowed: 0.0,
            is_stimulated: false,
        };
        let sector = |first_cell: usize| {
            let count = (cells - first_cell).min(blocks * LANES).div_ceil(CHUNK);
            let lists = [(); 2].map(|()| Vec::with_capacity(count));
            Sector { first_cell, chunks: vec![chunk.clone(); count], lists }
        };
        Self {
            state,
            sector_cells: blocks * LANES,
            sectors: (0..cells).step_by(blocks * LANES).map(sector).collect(),
            slopes: vec![T::ZERO; cells.next_multiple_of(LANES)],
            multirate,
            short_step,
            cells,
        }
    }

    pub fn of_cell(&mut self, cell: usize) -> &mut Chunk<T> {
        &mut self.sectors[cell / self.sector_cells].chunks[cell % self.sector_cells / CHUNK]
    }

    /// The next step of each is a real one, because something else has acted on it.
    pub fn forget(&mut self) {
        let chunks = self.sectors.iter_mut().flat_map(|sector| &mut sector.chunks);
        chunks.for_each(|chunk| chunk.allowed = 0.0);
    }

    pub fn save(&self, archive: &mut Archive) {
        for (row, name) in ROWS.into_iter().enumerate() {
            let chunks = self.sectors.iter().flat_map(|sector| &sector.chunks);
            let lanes = chunks.flat_map(|chunk| (0..CHUNK).map(move |lane| (chunk, lane)));
            let number = |((own, lane), slope): ((&Chunk<T>, usize), &T)| {
                [
                    own.anchor[lane].widen(),
                    own.delays[lane].widen(),
                    own.owed,
                    own.allowed,
                    slope.widen(),
                ][row]
            };
            archive.put(name, lanes.zip(&self.slopes[..self.cells]).map(number));
        }
    }

    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        let [anchor, delays, owed, allowed, slopes] =
            ROWS.map(|name| archive.exactly(name, self.cells));
        let (anchor, delays, owed, allowed, slopes) = (anchor?, delays?, owed?, allowed?, slopes?);
        for cell in 0..self.cells {
            self.slopes[cell] = T::of(slopes[cell]);
            let (chunk, lane) = (self.of_cell(cell), cell % CHUNK);
            (chunk.anchor[lane], chunk.delays[lane]) = (T::of(anchor[cell]), T::of(delays[cell]));
            (chunk.owed, chunk.allowed) = (owed[cell], allowed[cell]);
        }
        Ok(())
    }
}
