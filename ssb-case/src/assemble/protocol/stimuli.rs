//! From the entries of `stimuli` to the trains of a protocol.

use std::collections::HashMap;
use std::sync::Arc;

use ssb_core::{Bidomain, ScalarField, Stimulus, Strength};
use ssb_io::text::short;
use ssb_models::{Description, Excitability, Field, Unit};

use super::schedule::{MAX_PULSES, Watched, course_of, onsets_of, times_of, watched_point};
use super::setting::{Setting, StateFormula, Target};
use super::train::{Action, Dose, Pulse, PulseTrain};
use super::{electrodes, induction};
use crate::assemble::context::memory;
use crate::assemble::models::instance::{millivolts, named_state, unit_of};
use crate::assemble::numbers::{converted, expression};
use crate::assemble::regions::cover::Cover;
use crate::assemble::regions::region::Region;
use crate::assemble::state_formulas::Reading;
use crate::assemble::wording::UNDEFINED;
use crate::assemble::{Context, Space};
use crate::text::Place;
use crate::{Error, schema};

/// A pulse that is left to ssb lasts for this share of an action potential, and at least for two upstrokes.
const PULSE: f64 = 0.01;
/// It would add this many amplitudes, but stops at this share of one.
const STRENGTH: f64 = 2.0;
const LIMIT: f64 = 0.5;
/// A stimulus with a time for this share of the tissue drives it.
const DRIVING: f64 = 0.9;

const FEWER: &str = "give one stimulus several `times`, or use a coarser spacing";

/// By state, the pulses whose weights are the coverage of one region, which they then share.
type Patterns = HashMap<usize, Stimulus>;

/// An entry, checked as far as it can be without a grid.
struct StimulusEntry<'a> {
    state: usize,
    region: Region<'a>,
    /// Its start, if that differs between cells.
    onsets: Option<Field>,
    /// The value that it drives the state to, and no further.
    limit: Option<f64>,
    /// How the case spells the region. Entries in a row that share it share its coverage.
    spelling: String,
    times: Vec<f64>,
    /// The rate, or the value that is set. States that this uses stand at some value that they might have.
    amount: Field,
    formula: Option<StateFormula>,
    /// A state that is set has none.
    duration: Option<f64>,
    waveform: Option<Arc<dyn ScalarField>>,
    trigger: Option<Watched>,
    at: Place<'a>,
}

/// The entries of `stimuli`.
#[derive(Default)]
pub(crate) struct Entries<'a> {
    /// Those that act on the states.
    direct: Vec<StimulusEntry<'a>>,
    /// The others, each with its place among all.
    electrodes: Vec<(usize, electrodes::ElectrodeEntry<'a>)>,
}

impl<'a> Entries<'a> {
    pub fn new(
        context: &mut Context<'a>,
        case: &schema::Case,
        model: &Description,
        beat: Option<Excitability>,
        end: f64,
    ) -> Result<Self, Error> {
        let at = context.file.root().key("stimuli");
        let (mut entries, mut pulses, mut late) = (Self::default(), 0.0, 0);
        for (index, written) in case.stimuli.iter().enumerate() {
            let (times, trigger) = if !written.is_electrode() {
                let entry = entries.direct.push_mut(StimulusEntry::new(
                    context,
                    written,
                    model,
                    beat,
                    end,
                    at.index(index),
                )?);
                (&entry.times, &entry.trigger)
            } else if case.bidomain().is_some() {
                let entry = electrodes::ElectrodeEntry::new(
                    context,
                    written,
                    model,
                    beat,
                    end,
                    at.index(index),
                )?;
                let (_, entry) = entries.electrodes.push_mut((index, entry));
                (&entry.times, &entry.trigger)
            } else {
                let help = "give the voltage a `Bidomain` in `diffusion`, or stimulate the membrane with `rate`";
                return Err(at.index(index).error(
                    "an electrode acts on the extracellular space, which a monodomain lacks",
                    help,
                ));
            };
            late += times.iter().filter(|&&time| time >= end).count();
            pulses += times.len() as f64 * trigger.as_ref().map_or(1.0, |trigger| trigger.limit);
            if pulses > MAX_PULSES as f64 {
                return Err(at.name_error(
                    format!("there are more than {MAX_PULSES} pulses"),
                    "let one stimulus's `rate` depend on `t`",
                ));
            }
        }
        for (_, written, at) in induction::sites(context, case)? {
            entries.direct.push(StimulusEntry::new(context, &written, model, beat, end, at)?);
        }
        if late > 0 {
            context.warn(format!(
                "the run ends at {}, before {late} of the stimuli start",
                short(end)
            ));
        }
        Ok(entries)
    }

    /// The rates, and the values that are set.
    pub fn amounts(&self) -> impl Iterator<Item = &Field> {
        self.direct.iter().map(|entry| &entry.amount)
    }

    /// One for each, in their order. It adds the electrodes to `bidomain`.
    pub fn trains(
        &self,
        context: &mut Context,
        model: &Description,
        space: &Space,
        bidomain: Option<&mut Bidomain>,
    ) -> Result<Vec<PulseTrain>, Error> {
        let mut trains = trains(context, &self.direct, model, space)?;
        let (places, entries): (Vec<usize>, Vec<_>) =
            self.electrodes.iter().map(|entry| (entry.0, &entry.1)).unzip();
        let connected =
            bidomain.map(|bidomain| electrodes::connect(context, &entries, bidomain, model, space));
        let connected = connected.transpose()?.into_iter().flatten();
        places.into_iter().zip(connected).for_each(|(place, train)| trains.insert(place, train));
        Ok(trains)
    }
}

fn trains(
    context: &mut Context,
    entries: &[StimulusEntry],
    model: &Description,
    space: &Space,
) -> Result<Vec<PulseTrain>, Error> {
    let mut trains = Vec::new();
    let site_of = |cover: &Cover| -> Arc<[u32]> {
        // Whether a region grazes a cell is a matter of where that is sampled.
        let most = space.domain.ranks().max(cover.shares.iter().copied().fold(0.0, f64::max));
        let cells = 0..cover.shares.len() as u32;
        cells.filter(|&cell| cover.shares[cell as usize] > most / 3.0).collect()
    };
    for alike in entries.chunk_by(|a, b| a.spelling == b.spelling) {
        let common = alike[0].region.cover(context, space)?;
        let (site, mut patterns) = (site_of(&common), Patterns::new());
        context.memory.reserve(size_of_val(&*site) as f64, alike[0].at, FEWER)?;
        for entry in alike {
            let known = patterns.len();
            let train = trains.push_mut(match &entry.onsets {
                Some(onsets) => {
                    let timed = common.clone().starting_at(onsets, space, entry.at.key("start"))?;
                    entry.train(model, space, &timed, site_of(&timed), &mut Patterns::new())?
                }
                None => entry.train(model, space, &common, site.clone(), &mut patterns)?,
            });
            let is_shared =
                entry.has_plain_weights() && entry.onsets.is_none() && patterns.len() == known;
            let bytes = match &train.action {
                Action::Set(setting) => setting.bytes() as f64,
                Action::Pulse(_) if is_shared => {
                    train.delays.as_deref().map_or(0, size_of_val) as f64
                }
                Action::Pulse(_) => memory::for_stimulus(&train.site, train.delays.is_some()),
            };
            context.memory.reserve(bytes, entry.at, FEWER)?;
        }
    }
    Ok(trains)
}

/// What a stimulus adds to a state per time. For the voltage, that may be written as a current.
fn rate(
    context: &Context,
    written: &schema::Number,
    model: &Description,
    state: usize,
    beat: Option<Excitability>,
    at: Place,
) -> Result<Field, Error> {
    let millivolts = millivolts(model, beat).filter(|_| state == model.voltage);
    let currents: Vec<Unit> =
        millivolts.into_iter().flat_map(|size| context.membrane.currents(size)).collect();
    let unit = unit_of(model, state).filter(|_| millivolts.is_none());
    let at = at.of(unit.map(|unit| unit.times(Unit::MILLISECOND, -1)));
    let scope = context.scope.without_parameters();
    let rate = converted(&scope, written, at, &currents)?;
    scope.field(&rate).map_err(|error| at.expression_error(error))
}

fn value_to_set(
    context: &Context,
    written: &schema::Number,
    model: &Description,
    at: Place,
) -> Result<(Field, Option<StateFormula>), Error> {
    let scope = Reading::scope(&context.scope, Some(model), 0.382);
    let value = [expression(&scope, written, at)?];
    let (reading, fault) =
        (Reading::new(&value, &context.scope, Some(model)), |error| at.expression_error(error));
    let amount = scope.field(&value[0]).map_err(fault)?;
    let instance = (!reading.states.is_empty()).then(|| reading.compile(&value, &context.scope));
    Ok((
        amount,
        instance
            .transpose()
            .map_err(fault)?
            .map(|instance| StateFormula { instance, reads: reading.states }),
    ))
}

impl<'a> StimulusEntry<'a> {
    fn new(
        context: &mut Context,
        written: &schema::Stimulus,
        model: &Description,
        beat: Option<Excitability>,
        end: f64,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        let times = times_of(context, written, end, at)?;
        let state = named_state(model, written.state.as_deref(), at.key("state"))?;
        let (waveform, mut duration) = course_of(context, written, &times, at)?;
        let (mut limit, mut formula) = (None, None);
        let amount = match (&written.set, &written.rate, duration) {
            (Some(value), None, None) if waveform.is_none() => {
                let (amount, of_states) =
                    value_to_set(context, value, model, at.key("set").of(unit_of(model, state)))?;
                formula = of_states;
                amount
            }
            (None, None, None)
                if let Some(beat) =
                    beat.filter(|_| state == model.voltage && waveform.is_none()) =>
            {
                let length = *duration.insert((PULSE * beat.duration).max(2.0 * beat.upstroke));
                limit = Some(beat.rest + LIMIT * beat.amplitude());
                context.field(&(STRENGTH * beat.amplitude() / length).into(), at)?
            }
            (Some(_), ..) => {
                return Err(at.key("set").name_error(
                    "a state is set at once",
                    "leave out `rate`, `duration` and `waveform`",
                ));
            }
            (None, _, None) => {
                return Err(at.error("`duration` is missing", "add it, or `set` the state at once"));
            }
            (None, None, _) if waveform.is_none() => {
                return Err(at.error(
                    "`rate` is missing",
                    "add what the stimulus adds per time, or `set` the state",
                ));
            }
            (None, given, _) => rate(
                context,
                given.as_ref().unwrap_or(&1.0.into()),
                model,
                state,
                beat,
                at.key("rate"),
            )?,
        };
        if duration.is_none() && amount.depends_on_time() {
            return Err(at.key("set").error(
                "a value that is set cannot depend on `t`",
                "use `x`, `y`, `z`, constants, fields and states",
            ));
        }
        let (region, onsets) = (
            Region::new(context, &written.region, at.key("region"))?,
            onsets_of(context, written, at)?,
        );
        if (region.is_timed() || onsets.is_some())
            && (duration.is_none() || amount.depends_on_time())
        {
            let (key, help) = match duration {
                None => ("set", "give a `rate` and a `duration`, or neither"),
                Some(_) => (
                    "rate",
                    "put its course in `waveform`, whose `t` counts from each cell's start",
                ),
            };
            return Err(at
                .key(key)
                .error("this cannot start at a time of its own in each cell", help));
        }
        Ok(Self {
            state,
            region,
            onsets,
            limit,
            spelling: serde_json::json!(written.region).to_string(),
            trigger: written
                .trigger
                .as_ref()
                .map(|trigger| watched_point(context, trigger, model, at.key("trigger")))
                .transpose()?,
            times,
            amount,
            formula,
            duration,
            waveform,
            at,
        })
    }

    fn train(
        &self,
        model: &Description,
        space: &Space,
        cover: &Cover,
        site: Arc<[u32]>,
        patterns: &mut Patterns,
    ) -> Result<PulseTrain, Error> {
        let (domain, ranks) = (&space.domain, space.domain.ranks());
        let delays: Option<Arc<[f64]>> =
            cover.delays.as_ref().map(|all| site.iter().map(|&cell| all[cell as usize]).collect());
        let is_inside = |cell: &usize| domain.phi()[*cell] >= domain.inside_level();
        let timed = site.iter().map(|&cell| cell as usize).filter(|_| delays.is_some());
        let counts =
            [timed.filter(is_inside).count(), (0..domain.active_cells()).filter(is_inside).count()];
        let [timed, all] = ranks.sums(counts.map(|count| count as f64));
        Ok(PulseTrain {
            action: self.action(space, cover, patterns)?,
            on_patches: Vec::new(),
            times: self.times.clone(),
            trigger: self
                .trigger
                .as_ref()
                .filter(|_| space.nest.is_none())
                .map(|trigger| trigger.on(space, self.at.key("trigger")))
                .transpose()?,
            is_driving: self.state == model.voltage && timed >= DRIVING * all,
            lag: ranks.max(delays.iter().flat_map(|all| all.iter().copied()).fold(0.0, f64::max)),
            delays,
            site,
            dose: self.dose(model, space, &cover.shares),
        })
    }

    /// Whether its strength is kept apart from where it acts.
    fn has_plain_weights(&self) -> bool {
        self.amount.constant().is_some() || self.amount.depends_on_time()
    }

    fn action(
        &self,
        space: &Space,
        Cover { shares: coverage, delays }: &Cover,
        patterns: &mut Patterns,
    ) -> Result<Action, Error> {
        let in_region = |key: &str| {
            let values = space.sample(&self.amount, 0.0).into_iter().zip(coverage);
            let values: Vec<f64> =
                values.map(|(value, &share)| if share > 0.0 { value } else { 0.0 }).collect();
            space.require_all(&values, f64::is_finite, self.at.key(key), UNDEFINED).map(|()| values)
        };
        let Some(duration) = self.duration else {
            let values =
                if self.formula.is_some() { vec![0.0; coverage.len()] } else { in_region("set")? };
            let cells = (0..values.len()).filter(|&cell| coverage[cell] > 0.0);
            let targets = cells
                .map(|cell| Target { cell, share: coverage[cell], value: values[cell] })
                .collect();
            return Ok(Action::Set(
                Setting::new(self.state, targets, self.formula.clone(), space).into(),
            ));
        };
        let strength = match self.amount.constant() {
            Some(rate) => Strength::Constant(rate),
            None if self.amount.depends_on_time() => {
                Strength::Varying(Arc::new(self.amount.clone()))
            }
            None => Strength::Constant(1.0),
        };
        let weighted = |weights: &[f64]| {
            let pattern = Stimulus::new(self.state, 0.0..duration, strength.clone(), weights)?;
            delays.iter().try_fold(pattern, |pulse, delays| pulse.delayed(delays, &space.domain))
        };
        let pattern = match patterns.get(&self.state) {
            _ if !self.has_plain_weights() => {
                let rates = in_region("rate")?.into_iter().zip(coverage);
                weighted(&Vec::from_iter(rates.map(|(rate, share)| rate * share)))?
            }
            Some(known) => known.again(0.0..duration, strength.clone())?,
            None => patterns.entry(self.state).or_insert(weighted(coverage)?).clone(),
        };
        let pattern = self.limit.into_iter().fold(pattern, Stimulus::limited);
        Ok(Action::Pulse(Pulse { pattern, duration, strength, waveform: self.waveform.clone() }))
    }

    fn dose(&self, model: &Description, space: &Space, coverage: &[f64]) -> Dose {
        const PARTS: usize = 16;
        let furthest = |a: f64, b: f64| if b.abs() > a.abs() { b } else { a };
        let from = if self.duration.is_some() { 0.0 } else { model.states[self.state].initial };
        let strongest = |time: f64| {
            let found = match self.amount.constant() {
                Some(amount) => {
                    (amount - from) * coverage.iter().fold(0.0, |most, share| share.max(most))
                }
                None => {
                    let amounts = space.sample(&self.amount, time).into_iter().zip(coverage);
                    amounts.map(|(amount, share)| (amount - from) * share).fold(0.0, furthest)
                }
            };
            let [up, down] = space.domain.ranks().largest([found, -found]);
            furthest(up, -down)
        };
        let (mut strength, mut sum) = (strongest(self.times[0]), 0.0);
        let Some(part) = self.duration.map(|duration| duration / PARTS as f64) else {
            return Dose { state: self.state, change: strength, is_extracellular: false };
        };
        let sums = (0..PARTS).map(|index| {
            let (start, mut factor) = (part * index as f64, [1.0]);
            if self.amount.depends_on_time() {
                strength = strongest(self.times[0] + start + part / 2.0);
            }
            self.waveform
                .iter()
                .for_each(|waveform| waveform.mean(start..start + part, &[[0.0; 3]], &mut factor));
            sum += strength * factor[0] * part;
            sum
        });
        Dose { state: self.state, change: sums.fold(0.0, furthest), is_extracellular: false }
    }
}
