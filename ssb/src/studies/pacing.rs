//! Protocols for one cell.

use serde::Serialize;
use ssb_core::ReactionError;
use ssb_models::{Beat, Cell, Sample};

/// A model's own rhythm is watched for these times in turn, until it has beaten once.
const SPANS: [f64; 3] = [1000.0, 1500.0, 7500.0];
/// Rests before a premature beat, as shares of the paced beat's duration.
const RESTS: [f64; 13] = [0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6, 0.9, 1.3, 2.0, 3.0];

/// One point of a restitution curve.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Restitution {
    /// From 90% repolarization to the next stimulus.
    pub interval: f64,
    pub apd90: f64,
}

pub(crate) struct Pacer {
    pub cell: Cell,
    /// The size of the smallest beat.
    pub least: f64,
    /// The length of a pulse.
    pub duration: f64,
    pub period: f64,
}

impl Pacer {
    /// The first beat of a cell that is left to itself, and when its own stimulus starts.
    pub fn own_beat(&mut self) -> Result<(Option<Beat>, Option<f64>), ReactionError> {
        let start = self.cell.own_stimulus_start(SPANS.iter().sum());
        for span in SPANS {
            self.cell.advance(span, 0.0)?;
            if let Some(beat) = Beat::first(self.cell.trace(), start, self.least) {
                return Ok((Some(beat), start));
            }
        }
        Ok((None, start))
    }

    /// One pulse from `states`, and the rest of `length`.
    fn pulse(
        &mut self,
        states: &[f64],
        rate: f64,
        length: f64,
    ) -> Result<Option<Beat>, ReactionError> {
        self.cell.restart(states);
        self.cell.advance(self.duration, rate)?;
        self.cell.advance((length - self.duration).max(0.0), 0.0)?;
        Ok(Beat::first(self.cell.trace(), Some(0.0), self.least))
    }

    /// A rate that is safely above the threshold, unless no pulse sets off a beat.
    pub fn exciting_rate(&mut self, states: &[f64]) -> Result<Option<f64>, ReactionError> {
        let (least, mut failure) = (self.least, None);
        for charge in
            (0..8).flat_map(|power| [1.0, -1.0].map(|sign| sign * least / 8.0 * 1.5f64.powi(power)))
        {
            // A beat goes well beyond where the pulse alone would take the voltage. A pulse the wrong
            // way may leave the range in which the model can be solved.
            let beat = self.pulse(states, charge / self.duration, self.period.max(SPANS[0]));
            match beat {
                Ok(Some(beat)) if (beat.peak - beat.rest) / charge > 1.5 => {
                    return Ok(Some(1.5 * charge / self.duration));
                }
                Err(error) if charge > 0.0 => failure = failure.or(Some(error)),
                _ => {}
            }
        }
        failure.map_or(Ok(None), Err)
    }

    /// Gives `beats` pulses, and returns what each set off. `trace` gets the last few.
    pub fn pace(
        &mut self,
        states: &[f64],
        rate: f64,
        beats: u32,
        trace: &mut Vec<Sample>,
    ) -> Result<Vec<Option<Beat>>, ReactionError> {
        const KEPT: u32 = 20;
        let (mut states, mut found) = (states.to_vec(), Vec::new());
        for beat in 0..beats {
            found.push(self.pulse(&states, rate, self.period)?);
            states = self.cell.states().to_vec();
            let shifted = self.cell.trace().iter().map(|sample| Sample {
                time: sample.time + f64::from(beat) * self.period,
                ..*sample
            });
            trace.extend(shifted.filter(|_| beats - beat <= KEPT));
        }
        Ok(found)
    }

    /// S1-S2: one more paced beat from `states`, and then one early or late beat after each rest.
    pub fn restitution(
        &mut self,
        states: &[f64],
        rate: f64,
    ) -> Result<Vec<Restitution>, ReactionError> {
        let length = self.period.max(SPANS[0]);
        let Some(paced) = self.pulse(states, rate, length)? else { return Ok(Vec::new()) };
        let mut curve = Vec::new();
        for interval in RESTS.map(|share| share * paced.apd90) {
            self.pulse(states, rate, paced.upstroke + paced.apd90 + interval)?;
            // A cell that has not recovered has a higher threshold.
            let recovering = self.cell.states().to_vec();
            let early = self.pulse(&recovering, 2.0 * rate, length)?;
            let is_captured = |beat: &Beat| {
                (beat.peak - paced.rest) / (paced.peak - paced.rest) > 0.6
                    && beat.apd90 > 0.2 * paced.apd90
            };
            curve.extend(
                early.filter(is_captured).map(|beat| Restitution { interval, apd90: beat.apd90 }),
            );
        }
        Ok(curve)
    }
}
