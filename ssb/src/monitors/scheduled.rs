//! A monitor, and when it samples.

use ssb_case::assemble::Cadence;

use super::parts::MAX_SAMPLES;
use crate::{Error, Layout, Monitor};

pub(crate) struct Scheduled<'a> {
    pub monitor: Box<dyn Monitor + 'a>,
    pub layout: Layout,
    pub cadence: Cadence,
    pub taken: usize,
}

/// A user's monitor, before the run's end is known.
pub(crate) struct Added<'a> {
    pub monitor: Box<dyn Monitor + 'a>,
    pub every: f64,
}

impl<'a> Scheduled<'a> {
    pub fn new(monitor: Box<dyn Monitor + 'a>, cadence: Cadence) -> Self {
        Self { layout: monitor.layout(), monitor, cadence, taken: 0 }
    }

    /// Its name must be fit for a file, and not among those that are `taken` in any letter case.
    pub fn added<'n>(
        Added { monitor, every }: Added<'a>,
        end: f64,
        mut taken: impl Iterator<Item = &'n str>,
    ) -> Result<Self, Error> {
        let layout = monitor.layout();
        let name = &layout.name;
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        if !(1..=100).contains(&name.len()) || !name.chars().all(is_plain) {
            return Err(Error::input(
                format!("a monitor cannot be called {name:?}"),
                "use up to 100 letters, digits, `-` and `_`",
            ));
        }
        if taken.any(|other| other.eq_ignore_ascii_case(name)) {
            return Err(Error::input(
                format!("another result is called `{name}`"),
                "give the monitor another name",
            ));
        }
        let cadence = Cadence::within(every, end, MAX_SAMPLES).ok_or_else(|| {
            let help = format!("give an interval above zero, for at most {MAX_SAMPLES} samples");
            Error::input(format!("the monitor `{name}` cannot sample every {every}"), help)
        })?;
        Ok(Self { monitor, layout, cadence, taken: 0 })
    }

    pub fn next_time(&self) -> Option<f64> {
        self.cadence.time(self.taken)
    }
}
