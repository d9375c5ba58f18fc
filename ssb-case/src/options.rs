use std::str::FromStr;

use ssb_core::Ranks;
use ssb_models::{Expression, Scope};

use crate::Cache;

/// What can be changed about a case without editing it, and what it runs on.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The number of threads. `None` takes one per processor.
    pub threads: Option<usize>,
    /// Replaces `grid.spacing`: one value, or one per axis. Empty leaves it.
    pub spacing: Vec<f64>,
    /// Replaces `time.step`.
    pub step: Option<f64>,
    /// Replaces `time.end`.
    pub end: Option<f64>,
    /// Sets `constants`.
    pub defines: Vec<Define>,
    /// The processes that share a run, all of which must make the same calls. After an error on one,
    /// its communicator must end the others.
    pub ranks: Ranks,
    /// Where to find the geometry and the fibers of an earlier run, and to leave this one's.
    pub cache: Option<Cache>,
}

/// A value for a constant, written `NAME=VALUE`.
#[derive(Debug, Clone, PartialEq)]
pub struct Define {
    /// The constant.
    pub name: String,
    /// Its value.
    pub value: f64,
}

impl FromStr for Define {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
        let value = Expression::parse(value).and_then(|value| Scope::default().number(&value));
        Ok(Self {
            name: name.trim().to_owned(),
            value: value.map_err(|error| format!("{error}; the value must be a plain number, and takes any unit that the case gives the constant"))?,
        })
    }
}
