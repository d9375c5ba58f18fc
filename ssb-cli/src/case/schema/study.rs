//! The keys that describe what is done in a run, and what is recorded.

use serde::{Deserialize, Serialize};

use super::{Named, Shape};
use crate::case::Number;

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stimulus {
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
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Waveform {
    Formula(Number),
    Table { path: String },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trigger {
    pub point: Vec<Number>,
    pub rises: Option<Number>,
    pub falls: Option<Number>,
    pub state: Option<String>,
    pub after: Option<Number>,
    pub limit: Option<Number>,
}

/// What is found in place of a course in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Solve {
    Steady,
    Tortuosity,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Time {
    pub end: Number,
    pub step: Option<Number>,
    pub stop: Option<Stop>,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Stop {
    Quiet { below: Number, state: Option<String> },
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Checkpoints {
    pub every: Number,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Output {
    Activation {
        threshold: Number,
        state: Option<String>,
    },
    Snapshots {
        every: Number,
        states: Option<Vec<String>>,
    },
    Movie {
        every: Number,
        state: Option<String>,
    },
    Beats {
        threshold: Number,
        percent: Option<Number>,
        recovery: Option<Number>,
        state: Option<String>,
    },
    Velocity,
    Probes {
        points: Named<Vec<Number>>,
        states: Option<Vec<String>>,
        every: Option<Number>,
    },
    Totals {
        states: Option<Vec<String>>,
        every: Option<Number>,
    },
    WallFlux {
        every: Option<Number>,
    },
    Ecg {
        electrodes: Named<Vec<Number>>,
        state: Option<String>,
        every: Option<Number>,
    },
    Tips {
        threshold: Number,
        state: Option<String>,
        every: Option<Number>,
    },
    Filaments {
        threshold: Number,
        state: Option<String>,
        every: Option<Number>,
    },
    Frequency {
        low: Number,
        high: Number,
        from: Option<Number>,
        state: Option<String>,
    },
}
