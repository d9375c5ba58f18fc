//! What programmed stimulation has found at a site.

use serde::{Deserialize, Serialize};
use ssb_io::text::short;

/// Whether pacing set off re-entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// No beat followed the paced ones.
    None,
    /// Some did, and ended by themselves.
    NonSustained,
    /// They went on for as long as the trial was watched.
    Sustained,
}

/// One row of `induction.csv`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PacedSite {
    /// Its name.
    pub site: String,
    /// Whether each beat of the drive train spread from there.
    pub drive_captures: bool,
    /// The shortest coupling interval that captured, for each premature beat that was tried.
    pub shortest_capture: Vec<f64>,
    /// The worst that any trial came to.
    pub verdict: Verdict,
    /// The coupling intervals of the trial that the cycle length, the exit and the map are from. It has
    /// none if the drive train itself induced, or nothing did.
    pub intervals: Vec<f64>,
    /// The shortest and the longest last interval that induced re-entry of either kind.
    pub window: Option<[f64; 2]>,
    /// The time from one beat of the re-entry to the next.
    pub cycle_length: Option<f64>,
    /// The first point that the re-entrant wave excited again.
    pub exit: Option<Vec<f64>>,
}

impl Verdict {
    /// As `induction.csv` spells it.
    pub fn word(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::NonSustained => "non-sustained",
            Self::Sustained => "sustained",
        }
    }
}

impl PacedSite {
    pub(crate) const TITLES: [&str; 16] = [
        "site",
        "drive captures",
        "shortest S2",
        "shortest S3",
        "shortest S4",
        "verdict",
        "S2",
        "S3",
        "S4",
        "window from",
        "window to",
        "cycle length",
        "exit x",
        "exit y",
        "exit z",
        "map",
    ];

    /// One for each title. `number` counts the sites from 1.
    pub(crate) fn cells(&self, number: usize) -> Vec<String> {
        let numbers = |values: &[f64], count: usize| {
            Vec::from_iter(
                (0..count)
                    .map(|index| values.get(index).map_or(String::new(), |&value| short(value))),
            )
        };
        [
            vec![self.site.clone(), (if self.drive_captures { "yes" } else { "no" }).to_owned()],
            numbers(&self.shortest_capture, 3),
            vec![self.verdict.word().to_owned()],
            numbers(&self.intervals, 3),
            numbers(self.window.as_slice().as_flattened(), 2),
            numbers(self.cycle_length.as_slice(), 1),
            numbers(self.exit.as_deref().unwrap_or_default(), 3),
            vec![self.cycle_length.map_or(String::new(), |_| Self::map_name(number))],
        ]
        .concat()
    }

    pub(crate) fn map_name(number: usize) -> String {
        format!("circuit-{number}")
    }
}
