//! The keys that describe what is done in a run, and what is recorded.

use serde::{Deserialize, Serialize};

use super::{Named, Number, Shape};

/// Pulses in a region, a state that is set there, or an electrode.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stimulus {
    pub region: Shape,
    pub start: Option<Number>,
    pub duration: Option<Number>,
    pub rate: Option<Number>,
    pub state: Option<String>,
    pub set: Option<Number>,
    pub period: Option<Number>,
    pub count: Option<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub then: Vec<Number>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<Number>,
    pub waveform: Option<Waveform>,
    pub trigger: Option<Trigger>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub current: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub potential: Option<Number>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ground: bool,
}

impl Stimulus {
    pub(crate) fn is_electrode(&self) -> bool {
        self.current.is_some() || self.potential.is_some() || self.ground
    }
}

/// The course of a pulse in time.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Waveform {
    Formula(Number),
    #[non_exhaustive]
    Table {
        path: String,
    },
}

/// The crossing at a point that a stimulus waits for.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Trigger {
    pub point: Vec<Number>,
    pub rises: Option<Number>,
    pub falls: Option<Number>,
    pub state: Option<String>,
    pub after: Option<Number>,
    pub limit: Option<Number>,
}

/// A region that stops conducting or changes its parameters, at a time or on a trigger.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Event {
    pub region: Shape,
    pub start: Option<Number>,
    pub trigger: Option<Trigger>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ablate: bool,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub parameters: Named<Number>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub scale: Named<Number>,
    pub over: Option<Number>,
}

/// Programmed stimulation: where the tissue is paced, and how.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Induction {
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub sites: Named<Shape>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub segments: Vec<Number>,
    pub period: Number,
    pub count: Option<Number>,
    pub premature: Option<Number>,
    pub longest: Option<Number>,
    pub decrement: Option<Number>,
    pub duration: Option<Number>,
    pub rate: Option<Number>,
}

/// What is found in place of a course in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Solve {
    Steady,
    Tortuosity,
    Eikonal,
}

/// When a run ends, and how long its steps are.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Time {
    pub end: Number,
    pub step: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tolerance: Option<Number>,
    pub stop: Option<Stop>,
}

/// A reason to end early.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Stop {
    #[non_exhaustive]
    Quiet { below: Number, state: Option<String> },
}

/// How often a run is saved.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Checkpoints {
    pub every: Number,
}

/// A measurement, or fields to record.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Output {
    #[non_exhaustive]
    Activation {
        threshold: Number,
        state: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<Number>,
        #[serde(skip_serializing_if = "Option::is_none")]
        until: Option<Number>,
    },
    #[non_exhaustive]
    Snapshots {
        every: Number,
        states: Option<Vec<String>>,
    },
    #[non_exhaustive]
    Movie {
        every: Number,
        state: Option<String>,
    },
    #[non_exhaustive]
    Beats {
        threshold: Number,
        percent: Option<Number>,
        recovery: Option<Number>,
        state: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        from: Option<Number>,
        #[serde(skip_serializing_if = "Option::is_none")]
        until: Option<Number>,
    },
    Velocity,
    #[non_exhaustive]
    Probes {
        points: Named<Vec<Number>>,
        states: Option<Vec<String>>,
        every: Option<Number>,
    },
    #[non_exhaustive]
    Totals {
        states: Option<Vec<String>>,
        every: Option<Number>,
        #[serde(skip_serializing_if = "Option::is_none")]
        region: Option<Box<Shape>>,
    },
    #[non_exhaustive]
    WallFlux {
        every: Option<Number>,
    },
    #[non_exhaustive]
    Ecg {
        electrodes: Named<Vec<Number>>,
        state: Option<String>,
        every: Option<Number>,
    },
    #[non_exhaustive]
    Tips {
        threshold: Number,
        state: Option<String>,
        every: Option<Number>,
    },
    #[non_exhaustive]
    Filaments {
        threshold: Number,
        state: Option<String>,
        every: Option<Number>,
    },
    #[non_exhaustive]
    Frequency {
        low: Number,
        high: Number,
        from: Option<Number>,
        state: Option<String>,
    },
    #[non_exhaustive]
    Electrograms {
        #[serde(default)]
        unipolar: Named<Vec<Number>>,
        #[serde(default)]
        bipolar: Named<Vec<Vec<Number>>>,
        conductivity: Option<Number>,
        every: Option<Number>,
    },
    #[non_exhaustive]
    TwelveLead {
        #[serde(default)]
        electrodes: Named<Vec<Number>>,
        conductivity: Option<Number>,
        every: Option<Number>,
    },
}

impl Output {
    /// Whether it reads a potential outside the cells.
    pub(crate) fn is_lead(&self) -> bool {
        matches!(self, Self::Ecg { .. } | Self::TwelveLead { .. } | Self::Electrograms { .. })
    }

    /// The state that it names, if it maps the times of a wave.
    pub(crate) fn mapped_state(&self) -> Option<&String> {
        match self {
            Self::Activation { state, .. }
            | Self::Beats { state, .. }
            | Self::Frequency { state, .. } => state.as_ref(),
            _ => None,
        }
    }
}
