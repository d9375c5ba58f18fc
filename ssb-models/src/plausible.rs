//! The values that a model's states can be believed to take.

use std::ops::RangeInclusive;

use crate::Description;
use crate::pipeline::Voltage;
use crate::pipeline::trial::Findings;

/// No membrane holds more mV.
const MOST_MILLIVOLTS: f64 = 300.0;
/// A scaled voltage may go this many amplitudes beyond rest and peak.
const VOLTAGE_MARGIN: f64 = 2.0;
/// Fast pacing, drugs and overload stay well within this multiple of a state's size in one beat.
const GROWTH: f64 = 100.0;
/// A state that stayed positive in that beat may dip below zero by this share of its size.
const DIP: f64 = 0.05;

/// What can be believed of one state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plausible {
    /// The values that it can take. It has no ends if nothing is known.
    pub range: RangeInclusive<f64>,
    /// Its largest size in a trial beat, or else at the start.
    pub size: f64,
    /// Why it cannot be negative, if that is known.
    pub sign: Option<NotNegative>,
}

/// Why a state cannot be negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NotNegative {
    /// Its unit is that of a concentration.
    Concentration,
    /// The model takes a root or a fractional power of it, in which it then counts as zero.
    Radicand,
}

/// What the formulas tell about the states, by their indices.
#[derive(Default)]
pub(crate) struct Roles {
    pub radicands: Vec<usize>,
    /// No rate reads these, so they may add up without end.
    pub tallies: Vec<usize>,
}

pub(crate) fn of_states(
    description: &Description,
    voltage: Voltage,
    findings: &Findings,
    roles: &Roles,
) -> Vec<Plausible> {
    let of_state = |(index, state): (usize, &crate::State)| {
        let extremes = findings.response.as_ref().map(|response| response.extremes[index]);
        let [least, most] = extremes.unwrap_or([state.initial; 2]);
        let size = least.abs().max(most.abs());
        let range = if index == voltage.state && voltage.is_in_millivolts {
            -MOST_MILLIVOLTS..=MOST_MILLIVOLTS
        } else if !findings.is_excitable || size == 0.0 || roles.tallies.contains(&index) {
            f64::NEG_INFINITY..=f64::INFINITY
        } else if index == voltage.state {
            let margin = VOLTAGE_MARGIN * (most - least);
            least - margin..=most + margin
        } else {
            // A gate that one beat hardly opens may still open fully.
            let end = (GROWTH * size).max(if state.is_concentration { 0.0 } else { 2.0 });
            let is_positive = voltage.is_in_millivolts && least > DIP * size;
            (if is_positive { -DIP * size } else { -end })..=end
        };
        let sign = if state.is_concentration && state.initial >= 0.0 {
            Some(NotNegative::Concentration)
        } else {
            roles.radicands.contains(&index).then_some(NotNegative::Radicand)
        };
        Plausible { range, size, sign }
    };
    description.states.iter().enumerate().map(of_state).collect()
}
