//! The monitors that a case can ask for.

mod ecg;
mod electrograms;
mod filaments;
mod frequency;
mod intervals;
pub(crate) mod monitor;
pub(crate) mod parts;
pub(crate) mod pickup;
mod probes;
pub(crate) mod scheduled;
mod tips;
mod totals;
pub(crate) mod twelve_lead;
mod wall_flux;

use ssb_case::assemble::{Cadence, Context, Place, Setup, Threshold, named_state};
use ssb_case::schema::{Number, Output};
use ssb_models::Unit;

use self::ecg::Ecg;
use self::electrograms::Electrograms;
use self::filaments::Filaments;
use self::frequency::Frequency;
use self::pickup::{OfElectrodes, Pickups};
use self::probes::Probes;
use self::scheduled::Scheduled;
use self::tips::Tips;
use self::totals::DomainTotals;
use self::twelve_lead::TwelveLead;
use self::wall_flux::WallFlux;
use crate::{Error, Monitor};

const STEPS_PER_SAMPLE: f64 = 5.0;

/// The monitor of an output that has electrodes, and its key `every`.
pub(crate) struct Electrodes<'a> {
    pub monitor: Box<dyn OfElectrodes>,
    pub every: &'a mut Option<Number>,
}

pub(crate) fn of_electrodes<'a>(
    context: &mut Context,
    pickups: &mut Pickups,
    output: &'a mut Output,
    at: Place,
) -> Result<Option<Electrodes<'a>>, Error> {
    let (monitor, every): (Box<dyn OfElectrodes>, _) = match output {
        Output::Ecg { electrodes, state, every, .. } => {
            (Box::new(Ecg::new(context, pickups, electrodes, state.as_deref(), true, at)?), every)
        }
        Output::Electrograms { unipolar, bipolar, conductivity, every, .. } => (
            Box::new(Electrograms::new(context, pickups, unipolar, bipolar, conductivity, at)?),
            every,
        ),
        Output::TwelveLead { electrodes, conductivity, every, .. } => {
            every.get_or_insert(TwelveLead::EVERY.into());
            (Box::new(TwelveLead::new(context, pickups, electrodes, conductivity, at)?), every)
        }
        _ => return Ok(None),
    };
    Ok(Some(Electrodes { monitor, every }))
}

/// One for each of `outputs` that samples the run. An interval that is left out is filled in.
pub(crate) fn of_case(
    context: &mut Context,
    setup: &Setup,
    pickups: &mut Pickups,
    outputs: &mut [Output],
) -> Result<Vec<Scheduled<'static>>, Error> {
    let (medium, mut monitors, mut totals) = (&setup.space.medium, Vec::new(), 0);
    for (index, output) in outputs.iter_mut().enumerate() {
        let at = context.file.root().key("outputs").index(index);
        let (monitor, every): (Box<dyn Monitor>, _) = match output {
            Output::Probes { points, states, every, .. } => {
                (Box::new(Probes::new(context, setup, points, states, at)?), every)
            }
            Output::Totals { states, every, region, .. } => {
                totals += 1;
                (
                    Box::new(DomainTotals::new(
                        context,
                        setup,
                        totals,
                        states,
                        region.as_deref(),
                        at,
                    )?),
                    every,
                )
            }
            Output::WallFlux { every, .. } => (Box::new(WallFlux::new(setup, at)?), every),
            Output::Tips { threshold, state, every, .. } => {
                let level =
                    Threshold::new(context, &setup.model, state, threshold, "threshold", at)?;
                (Box::new(Tips::new(medium, level)), every)
            }
            Output::Filaments { threshold, state, every, .. } => {
                let level =
                    Threshold::new(context, &setup.model, state, threshold, "threshold", at)?;
                (Box::new(Filaments::new(ssb_core::Links::new(medium), level)), every)
            }
            Output::Frequency { low, high, from, state, .. } => {
                let unit = Unit::ONE.times(Unit::MILLISECOND, -1);
                let band = context.positive(low, at.key("low").of(unit))?
                    ..context.positive(high, at.key("high").of(unit))?;
                let from =
                    from.as_ref().map_or(Ok(0.0), |from| context.moment(from, at.key("from")))?;
                let state = named_state(&setup.model, state.as_deref(), at.key("state"))?;
                monitors.push(Frequency::scheduled(context, setup, band, from, state, at)?);
                continue;
            }
            other => match of_electrodes(context, pickups, other, at)? {
                Some(Electrodes { monitor, every }) => (monitor, every),
                None => continue,
            },
        };
        let every = every.get_or_insert(parts::tidy(STEPS_PER_SAMPLE * setup.step).into());
        let cadence = Cadence::new(context, every, setup.end, parts::MAX_SAMPLES, at.key("every"))?;
        monitors.push(Scheduled::new(monitor, cadence));
    }
    Ok(monitors)
}
