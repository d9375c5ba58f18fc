//! The entries of `stimuli` that are electrodes.

use std::sync::Arc;

use ssb_core::{Bidomain, Contact, Domain, Electrode, ScalarField, Stimulus, Strength};
use ssb_models::{Description, Excitability, Unit};

use super::setting::Setting;
use crate::assemble::models::instance::{millivolts, unit_of};
use crate::assemble::protocol::schedule::{Watched, course_of, onsets_of, times_of, watched_point};
use crate::assemble::protocol::train::{Action, Dose, Pulse, PulseTrain};
use crate::assemble::regions::region::Region;
use crate::assemble::{Context, Space};
use crate::text::Place;
use crate::{Error, schema};

/// An entry, checked as far as it can be without a grid.
pub(crate) struct ElectrodeEntry<'a> {
    contact: Contact,
    region: Region<'a>,
    /// How the case spells that. Entries that share it and their contact are one electrode.
    spelling: String,
    pub times: Vec<f64>,
    pub trigger: Option<Watched>,
    /// Its current or its potential.
    level: f64,
    duration: f64,
    waveform: Option<Arc<dyn ScalarField>>,
    at: Place<'a>,
}

fn require_one_kind(written: &schema::Stimulus, at: Place) -> Result<(), Error> {
    let keys = [
        ("current", written.current.is_some()),
        ("potential", written.potential.is_some()),
        ("ground", written.ground),
        ("rate", written.rate.is_some()),
        ("set", written.set.is_some()),
        ("state", written.state.is_some()),
    ];
    match keys.iter().filter(|key| key.1).collect::<Vec<_>>()[..] {
        [(first, _), (second, _), ..] => Err(at.key(second).name_error(
            format!("`{first}` does not go with `{second}`"),
            "give each a stimulus of its own",
        )),
        _ => Ok(()),
    }
}

impl<'a> ElectrodeEntry<'a> {
    pub fn new(
        context: &mut Context,
        written: &schema::Stimulus,
        model: &Description,
        beat: Option<Excitability>,
        end: f64,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        require_one_kind(written, at)?;
        let region = Region::new(context, &written.region, at.key("region"))?;
        if region.is_timed() || onsets_of(context, written, at)?.is_some() {
            return Err(at.error(
                "an electrode has one time for all of its region",
                "use `rate` for a time of its own in each cell",
            ));
        }
        let mut entry = Self {
            contact: Contact::Ground,
            region,
            spelling: serde_json::json!(written.region).to_string(),
            times: Vec::new(),
            trigger: None,
            level: 0.0,
            duration: 0.0,
            waveform: None,
            at,
        };
        if *written == schema::Stimulus::grounded(written.region.clone()) {
            return Ok(entry);
        }
        let millivolts = millivolts(model, beat);
        (entry.contact, entry.level) = match (&written.current, &written.potential) {
            (Some(current), _) => {
                let unit = |factor: f64| Unit {
                    size: factor * context.membrane.capacitance_per_volume(),
                    ..Unit::MICROAMPERE
                };
                (
                    Contact::Current,
                    context.number(current, at.key("current").of(millivolts.map(unit)))?,
                )
            }
            (_, Some(potential)) => {
                let unit = millivolts
                    .map(|size| Unit { size, ..Unit::MILLIVOLT })
                    .or(unit_of(model, model.voltage));
                (Contact::Potential, context.number(potential, at.key("potential").of(unit))?)
            }
            _ => (Contact::Potential, 0.0),
        };
        entry.times = times_of(context, written, end, at)?;
        let (waveform, duration) = course_of(context, written, &entry.times, at)?;
        entry.duration = duration
            .ok_or_else(|| at.error("`duration` is missing", "add how long the electrode is on"))?;
        let trigger = written
            .trigger
            .as_ref()
            .map(|trigger| watched_point(context, trigger, model, at.key("trigger")));
        Ok(Self { trigger: trigger.transpose()?, waveform, ..entry })
    }

    /// A shape reaches into the bath. Any other region is part of the tissue.
    fn shares(
        &self,
        context: &mut Context,
        space: &Space,
        conductor: &Domain,
    ) -> Result<Vec<f64>, Error> {
        let at = self.at.key("region");
        let shares: Vec<f64> = if let Some(shape) = self.region.shape() {
            let all = space.geometry.shares(shape, conductor.grid());
            let all = all.map_err(|error| {
                at.error(error.to_string(), "give a region in the geometry's coordinates")
            })?;
            conductor.offsets().map(|offset| all[conductor.grid().index(offset)]).collect()
        } else {
            let mut covered = space
                .domain
                .whole_offsets()
                .zip(self.region.cover(context, space)?.shares)
                .peekable();
            conductor
                .whole_offsets()
                .map(|offset| covered.next_if(|cell| cell.0 == offset).map_or(0.0, |cell| cell.1))
                .collect()
        };
        if conductor.ranks().all(shares.iter().all(|&share| share == 0.0)) {
            return Err(
                at.error("this region covers none of the tissue or its bath", space.help_to_aim())
            );
        }
        Ok(shares)
    }

    fn train(
        &self,
        electrode: usize,
        model: &Description,
        space: &Space,
    ) -> Result<PulseTrain, Error> {
        let (state, strength, duration) =
            (model.voltage, Strength::Constant(self.level), self.duration);
        let action = match self.contact {
            Contact::Ground => Action::Set(Setting::new(state, Box::default(), None, space).into()),
            _ => {
                let pattern = Stimulus::of_electrode(electrode, 0.0..duration, strength.clone())?;
                Action::Pulse(Pulse {
                    pattern,
                    duration,
                    strength,
                    waveform: self.waveform.clone(),
                })
            }
        };
        Ok(PulseTrain {
            on_patches: Vec::new(),
            action,
            times: self.times.clone(),
            trigger: self
                .trigger
                .as_ref()
                .map(|trigger| trigger.on(space, self.at.key("trigger")))
                .transpose()?,
            site: Arc::default(),
            delays: None,
            is_driving: false,
            lag: 0.0,
            dose: Dose { state, change: 0.0, is_extracellular: true },
        })
    }
}

/// Adds the electrodes of `entries` to `bidomain`. Returns a train for each entry.
pub(crate) fn connect(
    context: &mut Context,
    entries: &[&ElectrodeEntry],
    bidomain: &mut Bidomain,
    model: &Description,
    space: &Space,
) -> Result<Vec<PulseTrain>, Error> {
    let (conductor, mut trains) = (bidomain.conductor().domain().clone(), Vec::new());
    let (mut known, mut is_metal) =
        (Vec::<&ElectrodeEntry>::new(), vec![false; conductor.active_cells()]);
    for &entry in entries {
        let place = known.iter().position(|earlier| {
            (earlier.contact, &earlier.spelling) == (entry.contact, &entry.spelling)
        });
        trains.push(entry.train(place.unwrap_or(known.len()), model, space)?);
        if place.is_some() {
            continue;
        } else if known.len() == Bidomain::MAX_ELECTRODES {
            return Err(entry.at.error(
                format!("there are more than {} electrodes", known.len()),
                "join some with `Union`",
            ));
        }
        known.push(entry);
        let bytes = 32.0 * conductor.active_cells() as f64;
        context.memory.reserve(bytes, entry.at, "use fewer electrodes, or a coarser spacing")?;
        let electrode =
            Electrode { contact: entry.contact, shares: entry.shares(context, space, &conductor)? };
        if entry.contact != Contact::Current {
            let holding = electrode.holding_share(conductor.ranks());
            let held = is_metal.iter_mut().zip(&electrode.shares).filter(|cell| *cell.1 >= holding);
            if conductor.ranks().any(
                held.map(|(is_held, _)| std::mem::replace(is_held, true))
                    .filter(|&was| was)
                    .count()
                    > 0,
            ) {
                let help = "keep them a cell apart; for several pulses of one electrode, spell its region alike";
                return Err(entry
                    .at
                    .key("region")
                    .error("this electrode touches another that holds a potential", help));
            }
            if holding < 0.49 && entry.contact == Contact::Potential {
                context.warn("an electrode that holds a potential covers under half of any cell, so its current depends on the spacing; make it larger, or give a `current`".to_owned());
            }
        }
        bidomain.add_electrode(electrode)?;
    }
    if matches!(known[..], [only] if only.contact == Contact::Potential) {
        context.warn(
            "one electrode alone drives no current; add another with `ground: true`".to_owned(),
        );
    }
    Ok(trains)
}
