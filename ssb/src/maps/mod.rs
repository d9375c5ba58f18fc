//! The maps that are made from what a run has recorded within its steps.

mod beats;
pub(crate) mod crossings;
pub(crate) mod map;
pub(crate) mod spread;
pub(crate) mod waves;

use ssb_case::assemble::Window;
use ssb_core::Domain;
use ssb_io::text::short;

use self::map::{Map, MapSet, Style};
use self::spread::Spread;
use self::waves::{Velocity, Waves};
use crate::output::layout;
use crate::writers::Writers;
use crate::{Error, Findings, Solution};

pub(crate) fn measure_activation(
    times: &[f64],
    domain: &Domain,
    findings: &mut Findings,
) -> Spread {
    let spread = Spread::of(times, domain);
    findings.measure("share activated", spread.share);
    findings.measure("mean activation time", spread.mean);
    findings.measure("last activation time", spread.most);
    spread
}

pub(crate) fn velocity_map(Velocity { map, median }: Velocity, findings: &mut Findings) -> MapSet {
    findings.measure("median velocity", median);
    // Where fronts start or meet, the speed has no bound.
    let title = "conduction velocity".to_owned();
    Map::new("velocity", map).drawn(title, Style::Capped(2.0 * median)).into()
}

/// Adds them to `writers`, and their figures to `findings`.
pub(crate) fn conclude(
    solution: &Solution,
    waves: &Waves,
    writers: &mut Writers,
    findings: &mut Findings,
) -> Result<(), Error> {
    let setup = solution.setup;
    if let Some(output) = setup.outputs.activation {
        let (level, Window { from, until }) = (output.level, output.window);
        let mut each: Vec<Vec<f64>> = solution.levels().filter_map(|it| it.activation()).collect();
        solution.overlay(&mut each);
        let times = each.remove(0);
        let spread = measure_activation(&times, solution.domain(), findings);
        if spread.share == 0.0 {
            findings.warn("no cell rose through the activation threshold; check the stimulus and the threshold");
        }
        let velocity = setup.outputs.wants_velocity.then(|| waves.with_times(&times).velocity());
        let bounds =
            [("after", from), ("before", until)].into_iter().filter(|(_, time)| time.is_finite());
        let title = format!(
            "activation time, as {} first rises through {}{}",
            setup.name(level.state),
            short(level.value),
            String::from_iter(bounds.map(|(side, time)| format!(", {side} {}", short(time))))
        );
        for (level, times) in [times].into_iter().chain(each).enumerate() {
            let map = Map::new("activation", times).drawn(title.clone(), Style::Isochrones);
            writers.add_maps(MapSet::from(map).on(level), setup)?;
        }
        velocity.map_or(Ok(()), |own| writers.add_maps(velocity_map(own, findings), setup))?;
    }
    setup.outputs.beats.map_or(Ok(()), |_| beats::conclude(solution, waves, writers, findings))
}

/// `times` has a map of when fronts blocked for each level, or nothing.
pub(crate) fn add_blocks(
    times: Vec<Vec<f64>>,
    solution: &Solution,
    writers: &mut Writers,
) -> Result<(), Error> {
    let ranks = solution.domain().ranks();
    let mut levels = times
        .into_iter()
        .enumerate()
        .filter(|(_, times)| ranks.any(times.iter().any(|time| time.is_finite())));
    levels.try_for_each(|(level, times)| {
        let map = Map::new(layout::BLOCK, times)
            .drawn("when a front first blocked".to_owned(), Style::Plain);
        writers.add_maps(MapSet::from(map).on(level), solution.setup)
    })
}
