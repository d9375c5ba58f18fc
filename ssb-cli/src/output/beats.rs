//! Maps for each beat, from the log of crossings that a run keeps on disk.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use ssb_core::{Crossing, Domain};
use ssb_io::table::title_row;

use super::background::Shelf;
use super::fields::Named;
use super::findings::Findings;
use crate::Error;
use crate::instrument::write_row;
use crate::maps::{Spread, Waves};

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
fn read_maps(log: &Path, domain: &Domain, first: u32) -> io::Result<(Vec<Maps>, Vec<u32>)> {
    let (log, cells) = (File::open(log)?, domain.active_cells());
    let records = log.metadata()?.len() / RECORD as u64;
    let (mut log, mut counts, mut maps) = (BufReader::new(log), vec![0u32; cells], Vec::new());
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

pub(super) fn write(
    shelf: &mut Shelf,
    waves: &Waves,
    wants_velocity: bool,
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
        title_row(&titles.map(str::to_owned)[..5 + usize::from(wants_velocity)]).into_bytes();
    // The other ranks read the log too, once all of it has reached the disk.
    let (ranks, log) = (domain.ranks(), shelf.writer.folder.path().join(LOG));
    shelf.sync()?;
    ranks.all(true);
    let (mut beat, mut beats) = (1, 1);
    while beat <= beats.min(MOST_BEATS) {
        let (pass, counts) =
            read_maps(&log, &domain, beat).map_err(|error| shelf.failure(LOG, &error))?;
        let mut counts: Vec<f64> =
            counts.into_iter().filter(|&count| count > 0).map(f64::from).collect();
        counts.sort_unstable_by(f64::total_cmp);
        beats = ranks.max(counts.last().copied().unwrap_or(0.0)) as u32;
        // The very last beat has often only begun. This one has reached nine tenths of the cells that beat.
        let last_whole =
            ranks.nth(&counts, ranks.sum(counts.len() as f64) as usize / 10).unwrap_or(0.0) as u32;
        for [activation, repolarization] in pass.into_iter().take((MOST_BEATS + 1 - beat) as usize)
        {
            let apd: Vec<f64> =
                repolarization.iter().zip(&activation).map(|(end, start)| end - start).collect();
            let (wave, times) = (waves.with_times(&activation), Spread::of(&activation, &domain));
            let velocity = wants_velocity.then(|| wave.velocity());
            let (speeds, speed) = velocity.map(|velocity| (velocity.map, velocity.median)).unzip();
            let mean_apd = wave.mean(&apd);
            write_row(
                &mut table,
                [f64::from(beat), times.share, times.least, times.most, mean_apd]
                    .into_iter()
                    .chain(speed),
            );
            if beat == 1 || beat == last_whole {
                findings.measure(&format!("beat {beat}: mean activation time"), times.mean);
                findings.measure(&format!("beat {beat}: mean APD"), mean_apd);
                findings
                    .measure(&format!("beat {beat}: median velocity"), speed.unwrap_or(f64::NAN));
                shelf.writer.write_isochrones(
                    &format!("beats/{beat:04}-activation.png"),
                    &format!("beat {beat}: activation time"),
                    &activation,
                )?;
                if mean_apd.is_finite() {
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
