//! Maps for each beat, from the log of crossings.

use super::map::{Map, MapSet, Style};
use super::spread::Spread;
use super::waves::Waves;
use crate::writers::Writers;
use crate::{Error, Findings, Solution, Table};

const MOST_BEATS: u32 = 9999;

fn durations(starts: &[f64], ends: &[f64]) -> Vec<f64> {
    ends.iter().zip(starts).map(|(end, start)| end - start).collect()
}

pub(super) fn conclude(
    solution: &Solution,
    waves: &Waves,
    writers: &mut Writers,
    findings: &mut Findings,
) -> Result<(), Error> {
    let setup = solution.setup;
    let (domain, wants_velocity) = (&setup.space.domain, setup.outputs.wants_velocity);
    let titles = [
        "beat",
        "share activated",
        "first activation",
        "last activation",
        "mean APD",
        "median velocity",
    ];
    let mut table =
        Table::new(titles.map(str::to_owned)[..5 + usize::from(wants_velocity)].to_vec());
    let (ranks, log) = (domain.ranks(), writers.take_crossings()?);
    let (mut beat, mut beats) = (1, 1);
    let are_own: Vec<bool> =
        (0..=setup.patches.len()).flat_map(|level| setup.own_cells(level)).collect();
    let by_level = |mut all: Vec<f64>| {
        let part = |level: Solution| all.drain(..level.domain().active_cells()).collect();
        let mut maps: Vec<Vec<f64>> = solution.levels().map(part).collect();
        solution.overlay(&mut maps);
        maps
    };
    while beat <= beats.min(MOST_BEATS) {
        let (pass, counts) = log.maps(setup, beat)?;
        let counts =
            counts.into_iter().zip(&are_own).filter(|&(count, &is_own)| is_own && count > 0);
        let mut counts: Vec<f64> = counts.map(|(count, _)| count.into()).collect();
        counts.sort_unstable_by(f64::total_cmp);
        beats = ranks.max(counts.last().copied().unwrap_or(0.0)) as u32;
        // The very last beat has often only begun. This one has reached nine tenths of the cells that beat.
        let last_whole =
            ranks.nth(&counts, ranks.sum(counts.len() as f64) as usize / 10).unwrap_or(0.0) as u32;
        for maps in
            pass.into_iter().take((MOST_BEATS + 1 - beat).min(beats.max(1) + 1 - beat) as usize)
        {
            let ([mut starts, mut ends], stem) = (maps.map(by_level), format!("beats/{beat:04}"));
            let (activation, repolarization) = (starts.remove(0), ends.remove(0));
            let apd = durations(&activation, &repolarization);
            let (wave, times) = (waves.with_times(&activation), Spread::of(&activation, domain));
            let velocity = wants_velocity.then(|| wave.velocity());
            let (speeds, speed) = velocity.map(|velocity| (velocity.map, velocity.median)).unzip();
            let mean_apd = wave.mean(&apd);
            table.push(
                [f64::from(beat), times.share, times.least, times.most, mean_apd]
                    .into_iter()
                    .chain(speed),
            );
            let (mut activation, mut apd) =
                (Map::new("activation", activation), Map::new("apd", apd));
            if beat == 1 || beat == last_whole {
                findings.measure(&format!("beat {beat}: mean activation time"), times.mean);
                findings.measure(&format!("beat {beat}: mean APD"), mean_apd);
                findings
                    .measure(&format!("beat {beat}: median velocity"), speed.unwrap_or(f64::NAN));
                activation =
                    activation.drawn(format!("beat {beat}: activation time"), Style::Isochrones);
                if mean_apd.is_finite() {
                    apd = apd.drawn(format!("beat {beat}: APD"), Style::Plain);
                }
            }
            let mut maps = vec![activation, Map::new("repolarization", repolarization), apd];
            maps.extend(speeds.map(|speeds| Map::new("velocity", speeds)));
            writers.add_maps(MapSet { stem: stem.clone(), maps, level: 0 }, setup)?;
            for (level, (starts, ends)) in (1..).zip(starts.into_iter().zip(ends)) {
                let apd = Map::new("apd", durations(&starts, &ends));
                let maps =
                    vec![Map::new("activation", starts), Map::new("repolarization", ends), apd];
                writers.add_maps(MapSet { stem: stem.clone(), maps, level }, setup)?;
            }
            beat += 1;
        }
    }
    findings.measure("beats", beats.into());
    match beats {
        0 => findings.warn("no cell had a beat; check the stimulus and the threshold"),
        1..=MOST_BEATS => {}
        _ => findings.warn(format!("only the first {MOST_BEATS} of {beats} beats have maps")),
    }
    writers.add_table("beats", table)
}
