//! The maps that are made from what a run has recorded within its steps.

mod beats;
pub(crate) mod crossings;
pub(crate) mod map;
pub(crate) mod spread;
pub(crate) mod waves;

use ssb_io::text::short;

use self::map::{Map, Style};
use self::spread::Spread;
use self::waves::{Velocity, Waves};
use crate::writers::Writers;
use crate::{Error, Findings, Solution};

/// Adds them to `writers`, and their figures to `findings`.
pub(crate) fn conclude(
    solution: &Solution,
    waves: &Waves,
    writers: &mut Writers,
    findings: &mut Findings,
) -> Result<(), Error> {
    let setup = solution.setup;
    if let Some((level, times)) = setup.outputs.activation.zip(solution.activation()) {
        let spread = Spread::of(&times, solution.domain());
        findings.measure("share activated", spread.share);
        findings.measure("mean activation time", spread.mean);
        findings.measure("last activation time", spread.most);
        if spread.share == 0.0 {
            findings.warn("no cell rose through the activation threshold; check the stimulus and the threshold");
        }
        let velocity = setup.outputs.wants_velocity.then(|| waves.with_times(&times).velocity());
        let title = format!(
            "time at which {} first rises through {}",
            setup.name(level.state),
            short(level.value)
        );
        writers.add_maps(
            Map::new("activation", times).drawn(title, Style::Isochrones).into(),
            setup,
        )?;
        if let Some(Velocity { map, median }) = velocity {
            findings.measure("median velocity", median);
            // Where fronts start or meet, the speed has no bound.
            let title = "conduction velocity, up to twice its median".to_owned();
            writers.add_maps(
                Map::new("velocity", map).drawn(title, Style::Capped(2.0 * median)).into(),
                setup,
            )?;
        }
    }
    setup.outputs.beats.map_or(Ok(()), |_| beats::conclude(setup, waves, writers, findings))
}
