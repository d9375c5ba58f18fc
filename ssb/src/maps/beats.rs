//! Maps for each beat, from the log of crossings.

use ssb_case::assemble::Setup;

use super::map::{Map, MapSet, Style};
use super::spread::Spread;
use super::waves::Waves;
use crate::writers::Writers;
use crate::{Error, Findings, Table};

const MOST_BEATS: u32 = 9999;

pub(super) fn conclude(
    setup: &Setup,
    waves: &Waves,
    writers: &mut Writers,
    findings: &mut Findings,
) -> Result<(), Error> {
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
    while beat <= beats.min(MOST_BEATS) {
        let (pass, counts) = log.maps(domain, beat)?;
        // A cell far out in the fringe may cross twice in one upstroke.
        let inside =
            counts.into_iter().zip(domain.phi()).filter(|own| *own.1 >= domain.inside_level());
        let mut counts: Vec<f64> = inside.filter(|own| own.0 > 0).map(|own| own.0.into()).collect();
        counts.sort_unstable_by(f64::total_cmp);
        beats = ranks.max(counts.last().copied().unwrap_or(0.0)) as u32;
        // The very last beat has often only begun. This one has reached nine tenths of the cells that beat.
        let last_whole =
            ranks.nth(&counts, ranks.sum(counts.len() as f64) as usize / 10).unwrap_or(0.0) as u32;
        for [activation, repolarization] in pass.into_iter().take((MOST_BEATS + 1 - beat) as usize)
        {
            let apd: Vec<f64> =
                repolarization.iter().zip(&activation).map(|(end, start)| end - start).collect();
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
            writers.add_maps(MapSet { stem: format!("beats/{beat:04}"), maps }, setup)?;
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
