//! Cells that are paced on their own, a few at a time.

use std::array::from_fn;
use std::collections::VecDeque;
use std::ops::ControlFlow;

use ssb_core::{Point, ReactionError};

use crate::cell::group::Group;
use crate::cell::ode::CELLS;
use crate::{Beat, Biomarkers, Field, Instance, Sample};

/// Beats repeat once no state changes by more than this share from one to the next.
const REPEATING: f64 = 1e-5;
/// A drift is extrapolated from so many pairs of beats.
const PAIRS: usize = 5;

/// One cell, before it is paced.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Specimen {
    /// The values of the pacer's [inputs](Pacer::inputs).
    pub inputs: Vec<f64>,
    pub states: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
#[doc(hidden)]
pub struct Pacing {
    pub period: f64,
    pub beats: u32,
    /// What a pulse adds to the voltage's rate. Otherwise each cell gets one that is safely above its threshold.
    pub rate: Option<f64>,
    /// The state whose transient is measured.
    pub calcium: Option<usize>,
    /// The last beats whose trace is kept.
    pub kept: u32,
    /// Whether it comes before a run. Formulas then stay at t = 0, and it ends once the beats repeat.
    pub is_prelude: bool,
}

/// How far a cell is from its limit cycle, by the state that changes most. Changes are shares of that state.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[doc(hidden)]
pub struct Drift {
    pub state: usize,
    /// In a beat, as the mean of the last two.
    pub change: f64,
    /// What is still to come if it goes on shrinking as it did. `None` if it hardly shrank.
    pub remaining: Option<f64>,
    /// Whether every other beat is alike, and the next one is not.
    pub alternates: bool,
}

#[derive(Debug, Clone, Default)]
#[doc(hidden)]
pub struct Paced {
    /// Zero if no pulse sets off a beat.
    pub rate: f64,
    pub beats: u32,
    pub states: Vec<f64>,
    pub first: Option<Beat>,
    pub last: Option<Biomarkers>,
    /// The latest beats in a row that began at rest, fired and recovered.
    pub captured: u32,
    pub drift: Drift,
    pub trace: Vec<Sample>,
}

/// One point of a restitution curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Premature {
    /// From 90% repolarization to the next stimulus.
    pub interval: f64,
    pub apd90: f64,
}

/// The pulses that suit one model.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Pacer<'a> {
    instance: &'a Instance,
    /// The size of the smallest beat.
    pub least: f64,
    /// The length of a pulse.
    pub duration: f64,
}

/// A cell's pulse: the states that it starts from, and its rate.
type Pulse<'a> = Option<(&'a [f64], f64)>;

impl<'a> Pacer<'a> {
    /// The cells that are paced at once.
    pub const CELLS: usize = CELLS;
    /// A beat is watched for at least this long, where the period does not matter.
    pub const SPAN: f64 = 1000.0;
    pub const MOST_BEATS: u32 = 10_000;
    pub const LONGEST_PERIOD: f64 = 1e6;

    pub fn new(instance: &'a Instance) -> Self {
        // Some files label a voltage mV that is scaled to about 1.
        let is_scaled = instance.excitability().is_some_and(|beat| beat.is_scaled());
        if instance.description.labelled_voltage().is_in_millivolts && !is_scaled {
            return Self { instance, least: 30.0, duration: 1.0 };
        }
        let step = instance.suggested_step().and_then(Field::constant);
        Self { instance, least: 0.3, duration: step.map_or(1.0, |step| (10.0 * step).min(1.0)) }
    }

    /// What differs between the cells of two places.
    pub fn inputs(&self) -> &'a [Field] {
        &self.instance.kinetics.inputs
    }

    pub fn inputs_at(&self, point: Point) -> Vec<f64> {
        self.instance.kinetics.inputs_at(point)
    }

    fn group(&self, cells: &[Specimen]) -> Group {
        let inputs: Vec<&[f64]> = cells.iter().map(|cell| &cell.inputs[..]).collect();
        let mut group = Group::new(self.instance.kinetics.clone(), &inputs);
        group.restart(
            (0..CELLS).map(|cell| (cell, &cells.get(cell).unwrap_or(&cells[0]).states[..])),
        );
        group
    }

    /// Gives some cells a pulse, and the rest of `length`.
    fn pulse(
        &self,
        group: &mut Group,
        pulses: [Pulse; CELLS],
        length: f64,
    ) -> Result<(), ReactionError> {
        group.restart((0..CELLS).filter_map(|cell| Some((cell, pulses[cell]?.0))));
        group.advance(self.duration, pulses.map(|pulse| pulse.map_or(0.0, |(_, rate)| rate)))?;
        group.advance((length - self.duration).max(0.0), [0.0; CELLS])
    }

    fn beat(&self, group: &Group, cell: usize) -> Result<Option<Beat>, ReactionError> {
        group
            .outcome(cell)
            .map(|()| Beat::first(&group.recordings[cell].trace, Some(0.0), self.least))
    }

    /// For each cell a rate that is safely above its threshold, or zero if no pulse sets off a beat.
    fn exciting_rates(
        &self,
        group: &mut Group,
        cells: &[Specimen],
    ) -> Result<Vec<Result<f64, ReactionError>>, ReactionError> {
        let mut found: Vec<_> = cells.iter().map(|_| Ok(0.0)).collect();
        for charge in (0..8)
            .flat_map(|power| [1.0, -1.0].map(|sign| sign * self.least / 8.0 * 1.5f64.powi(power)))
        {
            let is_open: [bool; CELLS] = from_fn(|cell| {
                found.get(cell).is_some_and(|it| !it.as_ref().is_ok_and(|&rate| rate != 0.0))
            });
            let pulses = from_fn(|cell| {
                is_open[cell].then(|| (&cells[cell].states[..], charge / self.duration))
            });
            self.pulse(group, pulses, Self::SPAN)?;
            for cell in (0..CELLS).filter(|&cell| is_open[cell]) {
                // A beat goes well beyond where the pulse alone would take the voltage. A pulse the wrong
                // way may leave the range in which the model can be solved.
                let beat = Biomarkers::of(&group.recordings[cell].trace, &[], self.least);
                match group.outcome(cell) {
                    Ok(()) if beat.is_some_and(|beat| (beat.peak - beat.rest) / charge > 1.5) => {
                        found[cell] = Ok(1.5 * charge / self.duration);
                    }
                    Err(error) if charge > 0.0 && found[cell].is_ok() => found[cell] = Err(error),
                    _ => {}
                }
            }
        }
        Ok(found)
    }

    /// Paces up to [`CELLS`](Self::CELLS), each as if alone. `after_beat` may break off.
    ///
    /// # Errors
    /// If none can be solved. A cell that fails by itself has its own error.
    pub fn pace(
        &self,
        cells: &[Specimen],
        pacing: &Pacing,
        after_beat: &dyn Fn() -> ControlFlow<()>,
    ) -> Result<Vec<Result<Paced, ReactionError>>, ReactionError> {
        let mut group = self.group(cells);
        if pacing.is_prelude {
            group.stop_the_clock();
        }
        let rates = match pacing.rate {
            Some(rate) => cells.iter().map(|_| Ok(rate)).collect(),
            None => self.exciting_rates(&mut group, cells)?,
        };
        group.watched = pacing.calcium;
        let begin = |(rate, cell): (Result<f64, _>, &Specimen)| {
            Ok(Paced { rate: rate?, states: cell.states.clone(), ..Paced::default() })
        };
        let mut all: Vec<Result<Paced, ReactionError>> =
            rates.into_iter().zip(cells).map(begin).collect();
        let mut histories: Vec<VecDeque<Vec<f64>>> =
            cells.iter().map(|it| [it.states.clone()].into()).collect();
        let read: Vec<usize> =
            (0..cells[0].states.len()).filter(|&state| group.is_read(state)).collect();
        let mut is_due: [bool; CELLS] = from_fn(|cell| all.get(cell).is_some_and(Result::is_ok));
        let mut is_doubled = [false; CELLS];
        for number in 1..=pacing.beats {
            let pulse =
                |cell: usize| all.get(cell)?.as_ref().ok().map(|it| (&it.states[..], it.rate));
            self.pulse(
                &mut group,
                from_fn(|cell| pulse(cell).filter(|_| is_due[cell])),
                pacing.period,
            )?;
            for (cell, outcome) in all.iter_mut().enumerate() {
                let (true, Ok(paced)) = (std::mem::take(&mut is_due[cell]), &mut *outcome) else {
                    continue;
                };
                if let Err(error) = self.record(&group, cell, paced, pacing) {
                    *outcome = Err(error);
                    continue;
                }
                // A cell that has not quite recovered has a higher threshold, which a wave in tissue would pass.
                if pacing.is_prelude
                    && paced.last.is_none()
                    && !std::mem::replace(&mut is_doubled[cell], true)
                {
                    paced.rate *= 2.0;
                }
                histories[cell].push_front(paced.states.clone());
                histories[cell].truncate(2 * PAIRS + 3);
                paced.drift = drift(&histories[cell], &read, |state| group.scale(cell, state));
                // Beats that alternate end on the kind that the last would have been.
                let may_end = pacing.is_prelude
                    && (!paced.drift.alternates || (pacing.beats - number).is_multiple_of(2));
                is_due[cell] = !(may_end && paced.drift.change < REPEATING);
            }
            if after_beat().is_break() || !is_due.contains(&true) {
                break;
            }
        }
        Ok(all)
    }

    /// Adds the beat that a `cell` has just made.
    fn record(
        &self,
        group: &Group,
        cell: usize,
        paced: &mut Paced,
        pacing: &Pacing,
    ) -> Result<(), ReactionError> {
        let recording = &group.recordings[cell];
        group.outcome(cell)?;
        if paced.beats == 0 {
            paced.first = self.beat(group, cell)?;
        }
        if pacing.beats - paced.beats <= pacing.kept {
            let shifted = |it: &Sample| Sample {
                time: it.time + f64::from(paced.beats) * pacing.period,
                ..*it
            };
            paced.trace.extend(recording.trace.iter().map(shifted));
        }
        paced.last = Biomarkers::of(&recording.trace, &recording.watched, self.least);
        let was_at_rest =
            |rest: f64| self.instance.excitability().is_none_or(|beat| !beat.has_fired(rest));
        let is_captured =
            paced.last.is_some_and(|beat| beat.apd[2].is_some() && was_at_rest(beat.rest));
        paced.captured = if is_captured { paced.captured + 1 } else { 0 };
        (paced.beats, paced.states) = (paced.beats + 1, group.states(cell));
        Ok(())
    }

    /// S1-S2: one more paced beat of `cell`, and then one early or late beat after each of several rests.
    ///
    /// # Errors
    /// If the cell cannot be solved.
    pub fn restitution(
        &self,
        cell: &Specimen,
        rate: f64,
        period: f64,
    ) -> Result<Vec<Premature>, ReactionError> {
        /// As shares of the paced beat's duration.
        const RESTS: [f64; 13] =
            [0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.9, 1.3, 2.0, 3.0];
        let (mut group, length) = (self.group(std::slice::from_ref(cell)), period.max(Self::SPAN));
        let mut pulse = |states: &[f64], rate: f64, length: f64| {
            self.pulse(&mut group, from_fn(|cell| (cell == 0).then_some((states, rate))), length)?;
            Ok((self.beat(&group, 0)?, group.states(0)))
        };
        let (Some(paced), _) = pulse(&cell.states, rate, length)? else { return Ok(Vec::new()) };
        let mut curve = Vec::new();
        for interval in RESTS.map(|share| share * paced.apd90) {
            let (_, recovering) =
                pulse(&cell.states, rate, paced.upstroke + paced.apd90 + interval)?;
            // A cell that has not recovered has a higher threshold.
            let (early, _) = pulse(&recovering, 2.0 * rate, length)?;
            let is_captured = |beat: &Beat| {
                (beat.peak - paced.rest) / (paced.peak - paced.rest) > 0.6
                    && beat.apd90 > 0.2 * paced.apd90
            };
            curve.extend(
                early.filter(is_captured).map(|beat| Premature { interval, apd90: beat.apd90 }),
            );
        }
        Ok(curve)
    }
}

/// From the states after the latest beats, newest first. Only the `states` that are named count.
fn drift(history: &VecDeque<Vec<f64>>, states: &[usize], scale: impl Fn(usize) -> f64) -> Drift {
    let change = |state: usize, from: usize, beats: usize| {
        let [after, before] = [history[from][state], history[from + beats][state]];
        (after - before).abs() / scale(state).max(before.abs()) / beats as f64
    };
    let span = (history.len() - 1).min(2);
    let largest = |beats: usize| {
        states
            .iter()
            .map(|&state| (change(state, 0, beats), state))
            .fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a })
    };
    let ((latest, state), earliest) = (largest(span), history.len() - 1 - span);
    let shrinking = (latest / change(state, earliest, span)).powf(1.0 / earliest as f64);
    Drift {
        state,
        change: latest,
        remaining: Some(latest * shrinking / (1.0 - shrinking))
            .filter(|it| (0.0..0.5).contains(it)),
        alternates: largest(1).0 > (10.0 * latest).max(100.0 * REPEATING),
    }
}
