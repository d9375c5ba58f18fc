//! The log of the times at which cells activate and recover.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::PathBuf;

use ssb_case::assemble::{Setup, Window};
use ssb_core::{Crossing, Real, Simulation};

use crate::Error;

pub(crate) enum CrossingLog {
    File(PathBuf),
    Memory(Vec<u8>),
}

/// No cell beats twice within this share of one beat's duration. A sliver may cross a level twice in an upstroke.
pub(crate) const REFRACTORY: f64 = 0.1;

/// Appends this rank's new crossings to `log`, with the cells numbered over all ranks, and then over the patches.
pub(crate) fn take<T: Real>(simulation: &Simulation<T>, log: &mut Vec<u8>) {
    let mut before = 0;
    for simulation in (0..simulation.levels()).map(|level| simulation.level(level)) {
        let first = (before + simulation.domain().own_cells().start) as u32;
        simulation.take_crossings(|crossing| {
            log.extend(encode(Crossing { cell: first + crossing.cell, ..crossing }))
        });
        before += simulation.domain().total_cells();
    }
}

impl CrossingLog {
    /// The maps of the beats from `first` on that fit a pass, and each cell's number of beats. The
    /// cells of the levels follow each other.
    pub fn maps(&self, setup: &Setup, first: u32) -> Result<(Vec<Maps>, Vec<u32>), Error> {
        let (path, read) = match self {
            Self::Memory(log) => (
                "the log of crossings".as_ref(),
                read_maps(&log[..], log.len() as u64, setup, first),
            ),
            Self::File(path) => {
                let read = |file: File| {
                    read_maps(BufReader::new(&file), file.metadata()?.len(), setup, first)
                };
                (path.as_path(), File::open(path).and_then(read))
            }
        };
        read.map_err(|error| Error::writing(path, &error))
    }
}

/// The maps that one pass over the log fills take at most this many bytes, or one beat's.
const PASS_BYTES: usize = 64 << 20;

const RECORD: usize = 13;

/// The cell, whether it is an activation, and the time. It is part of checkpoint format 1.
fn encode(crossing: Crossing) -> [u8; RECORD] {
    let mut record = [u8::from(crossing.is_activation); RECORD];
    record[..4].copy_from_slice(&crossing.cell.to_le_bytes());
    record[5..].copy_from_slice(&crossing.time.to_le_bytes());
    record
}

/// Times of activation and of repolarization.
type Maps = [Vec<f64>; 2];

fn read_maps(
    mut log: impl Read,
    bytes: u64,
    setup: &Setup,
    first: u32,
) -> io::Result<(Vec<Maps>, Vec<u32>)> {
    // For each level, this rank's cells among those of the log, and where the first stands in the maps.
    let (mut parts, mut total, mut cells) = (Vec::new(), 0, 0);
    for domain in setup.spaces().map(|space| &space.domain) {
        parts.push((total + domain.own_cells().start..total + domain.own_cells().end, cells));
        (total, cells) = (total + domain.total_cells(), cells + domain.active_cells());
    }
    let (ranks, window) =
        (setup.space.domain.ranks(), setup.outputs.beats.map_or(Window::ALL, |it| it.window));
    let refractory = setup.tissue.as_ref().map_or(0.0, |tissue| REFRACTORY * tissue.beat.duration);
    let (mut counts, mut latest, mut maps) =
        (vec![0u32; cells], vec![f64::NEG_INFINITY; cells], Vec::new());
    let room = (PASS_BYTES * ranks.count() / (16 * total)).max(1);
    for _ in 0..bytes / RECORD as u64 {
        let mut record = [0; RECORD];
        log.read_exact(&mut record)?;
        let [a, b, c, d, is_activation, time @ ..] = record;
        let cell = u32::from_le_bytes([a, b, c, d]) as usize;
        if cell >= total || is_activation > 1 {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let Some((numbers, start)) = parts.iter().find(|part| part.0.contains(&cell)) else {
            continue;
        };
        let (cell, time) = (start + cell - numbers.start, f64::from_le_bytes(time));
        if is_activation == 1 {
            if time - latest[cell] < refractory {
                continue;
            }
            latest[cell] = time;
        }
        // A beat belongs to the window that it starts in.
        if !(window.from..window.until).contains(&latest[cell]) {
            continue;
        }
        let count = &mut counts[cell];
        *count += u32::from(is_activation);
        if let Some(index) =
            count.checked_sub(first).map(|index| index as usize).filter(|&index| index < room)
        {
            if maps.len() <= index {
                maps.resize(index + 1, [vec![f64::NAN; cells], vec![f64::NAN; cells]]);
            }
            maps[index][usize::from(1 - is_activation)][cell] = time;
        }
    }
    let most = ranks.max(maps.len() as f64) as usize;
    maps.resize_with(most, || [vec![f64::NAN; cells], vec![f64::NAN; cells]]);
    Ok((maps, counts))
}
