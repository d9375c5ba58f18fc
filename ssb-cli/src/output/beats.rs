//! Maps for each beat, from the log of crossings that a run keeps on disk.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};

use ssb_core::{Crossing, Links};
use ssb_io::table::title_row;

use super::background::Shelf;
use super::fields::Named;
use super::results::{Findings, Spread};
use crate::Error;
use crate::instrument::write_row;

pub(crate) const LOG: &str = "checkpoint/crossings.bin";
pub(crate) const TABLE: &str = "beats.csv";
const MOST_BEATS: u32 = 9999;
/// The maps that one pass over the log fills take at most this many bytes, or one beat's.
const PASS_BYTES: usize = 64 << 20;
const RECORD: usize = 13;

/// The cell, whether it is an activation, and the time. It is part of checkpoint format 1.
pub(crate) fn encode(crossing: Crossing) -> [u8; RECORD] {
    let mut record = [u8::from(crossing.is_activation); RECORD];
    record[..4].copy_from_slice(&crossing.cell.to_le_bytes());
    record[5..].copy_from_slice(&crossing.time.to_le_bytes());
    record
}

/// Times of activation and of repolarization.
type Maps = [Vec<f64>; 2];

/// The maps of the beats from `first` on that fit a pass, and each cell's number of beats.
fn read_maps(mut log: &File, cells: usize, first: u32) -> io::Result<(Vec<Maps>, Vec<u32>)> {
    let records = log.metadata()?.len() / RECORD as u64;
    log.rewind()?;
    let (mut log, mut counts, mut maps) = (BufReader::new(log), vec![0u32; cells], Vec::new());
    let room = (PASS_BYTES / (16 * cells)).max(1);
    for _ in 0..records {
        let mut record = [0; RECORD];
        log.read_exact(&mut record)?;
        let [a, b, c, d, is_activation, time @ ..] = record;
        let cell = u32::from_le_bytes([a, b, c, d]) as usize;
        let count =
            counts.get_mut(cell).filter(|_| is_activation < 2).ok_or(io::ErrorKind::InvalidData)?;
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
    Ok((maps, counts))
}

/// With `links`, each beat gets a map of speeds too.
pub(super) fn write(
    shelf: &mut Shelf,
    links: Option<&Links>,
    findings: &mut Findings,
) -> Result<(), Error> {
    let domain = shelf.writer.domain.clone();
    let titles = [
        "beat",
        "share activated",
        "first activation",
        "last activation",
        "mean APD",
        "median velocity",
    ];
    let mut table =
        title_row(&titles.map(str::to_owned)[..5 + usize::from(links.is_some())]).into_bytes();
    let (mut beat, mut beats) = (1, 1);
    while beat <= beats.min(MOST_BEATS) {
        let (pass, mut counts) = read_maps(&shelf.growing[LOG], domain.active_cells(), beat)
            .map_err(|error| shelf.failure(LOG, &error))?;
        counts.retain(|&count| count > 0);
        counts.sort_unstable();
        beats = counts.last().copied().unwrap_or(0);
        // The very last beat has often only begun. This one has reached nine tenths of the cells that beat.
        let last_whole = counts.get(counts.len() / 10).copied().unwrap_or(0);
        for [activation, repolarization] in pass.into_iter().take((MOST_BEATS + 1 - beat) as usize)
        {
            let apd: Vec<f64> =
                repolarization.iter().zip(&activation).map(|(end, start)| end - start).collect();
            let speeds = links.map(|links| links.speeds(&activation));
            let (times, durations) = (Spread::of(&activation, &domain), Spread::of(&apd, &domain));
            let speed = speeds.as_ref().map(|speeds| Spread::of(speeds, &domain).median);
            write_row(
                &mut table,
                [f64::from(beat), times.share, times.least, times.most, durations.mean]
                    .into_iter()
                    .chain(speed),
            );
            if beat == 1 || beat == last_whole {
                findings.measure(&format!("beat {beat}: mean activation time"), times.mean);
                findings.measure(&format!("beat {beat}: mean APD"), durations.mean);
                findings
                    .measure(&format!("beat {beat}: median velocity"), speed.unwrap_or(f64::NAN));
                shelf.writer.write_isochrones(
                    &format!("beats/{beat:04}-activation.png"),
                    &format!("beat {beat}: activation time"),
                    &activation,
                )?;
                if durations.share > 0.0 {
                    shelf.writer.write_picture(
                        &format!("beats/{beat:04}-apd.png"),
                        &format!("beat {beat}: APD"),
                        &apd,
                    )?;
                }
            }
            let maps = [
                ("activation", Some(activation)),
                ("repolarization", Some(repolarization)),
                ("apd", Some(apd)),
                ("velocity", speeds),
            ];
            let maps: Vec<Named<f64>> = maps
                .into_iter()
                .filter_map(|(name, values)| Some(Named { name, values: Cow::Owned(values?) }))
                .collect();
            maps.iter().try_for_each(|map| {
                shelf.writer.write_array(&format!("beats/{beat:04}-{}.npy", map.name), &map.values)
            })?;
            shelf.writer.write_image(&format!("beats/{beat:04}.vti"), &maps)?;
            beat += 1;
        }
    }
    findings.measure("beats", beats.into());
    match beats {
        0 => findings
            .warnings
            .push("no cell had a beat; check the stimulus and the threshold".to_owned()),
        1..=MOST_BEATS => {}
        _ => findings
            .warnings
            .push(format!("only the first {MOST_BEATS} of {beats} beats have maps")),
    }
    shelf.writer.folder.write(TABLE, |out| out.write_all(&table))
}
