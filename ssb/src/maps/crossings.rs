//! The log of the times at which cells activate and recover.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::PathBuf;

use ssb_core::{Crossing, Domain, Real, Simulation};

use crate::Error;

pub(crate) enum CrossingLog {
    File(PathBuf),
    Memory(Vec<u8>),
}

/// Appends this rank's new crossings to `log`, with the cells numbered over all ranks.
pub(crate) fn take<T: Real>(simulation: &Simulation<T>, log: &mut Vec<u8>) {
    let first = simulation.domain().own_cells().start as u32;
    simulation.take_crossings(|crossing| {
        log.extend(encode(Crossing { cell: first + crossing.cell, ..crossing }))
    });
}

impl CrossingLog {
    /// The maps of the beats from `first` on that fit a pass, and each cell's number of beats.
    pub fn maps(&self, domain: &Domain, first: u32) -> Result<(Vec<Maps>, Vec<u32>), Error> {
        let (path, read) = match self {
            Self::Memory(log) => (
                "the log of crossings".as_ref(),
                read_maps(&log[..], log.len() as u64, domain, first),
            ),
            Self::File(path) => {
                let read = |file: File| {
                    read_maps(BufReader::new(&file), file.metadata()?.len(), domain, first)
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
    domain: &Domain,
    first: u32,
) -> io::Result<(Vec<Maps>, Vec<u32>)> {
    let (records, cells) = (bytes / RECORD as u64, domain.active_cells());
    let (mut counts, mut maps) = (vec![0u32; cells], Vec::new());
    let room = (PASS_BYTES * domain.ranks().count() / (16 * domain.total_cells())).max(1);
    for _ in 0..records {
        let mut record = [0; RECORD];
        log.read_exact(&mut record)?;
        let [a, b, c, d, is_activation, time @ ..] = record;
        let cell = u32::from_le_bytes([a, b, c, d]) as usize;
        if cell >= domain.total_cells() || is_activation > 1 {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let cell = cell.wrapping_sub(domain.own_cells().start);
        let Some(count) = counts.get_mut(cell) else { continue };
        *count += u32::from(is_activation);
        if let Some(index) =
            count.checked_sub(first).map(|index| index as usize).filter(|&index| index < room)
        {
            if maps.len() <= index {
                maps.resize(index + 1, [vec![f64::NAN; cells], vec![f64::NAN; cells]]);
            }
            maps[index][usize::from(1 - is_activation)][cell] = f64::from_le_bytes(time);
        }
    }
    let most = domain.ranks().max(maps.len() as f64) as usize;
    maps.resize_with(most, || [vec![f64::NAN; cells], vec![f64::NAN; cells]]);
    Ok((maps, counts))
}
