//! Samples that fall between steps. They are interpolated, so that sampling never sets the step.

use ssb_core::{Archive, Error};

/// A time within this share of a step of another is the same.
const ROUNDING: f64 = 1e-6;

/// The multiples of a step. A run that takes samples stops only on these, and where it must land.
#[derive(Clone, Copy)]
pub(crate) struct Lattice {
    step: f64,
}

/// Where a run stops next.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub time: f64,
    /// Whether it is only there to have a sample lie between it and the next or the last.
    pub is_beside_sample: bool,
    /// Whether it is only there because a sample falls on it.
    pub is_on_sample: bool,
}

impl Lattice {
    /// The step is shortened to divide the time `between_snapshots`, on which steps land.
    pub fn new(longest_step: f64, between_snapshots: Option<f64>) -> Self {
        let divided = |every: f64| every / (every / longest_step - ROUNDING).ceil().max(1.0);
        Self { step: between_snapshots.map_or(longest_step, divided) }
    }

    /// The end of the step at or before the next `sample`, or after it if that is `now`. It is not
    /// past `landing`.
    pub fn next_stop(self, now: f64, sample: Option<f64>, landing: f64) -> Stop {
        let is_early = |time: &f64| *time < landing - ROUNDING * self.step;
        let landing = Stop { time: landing, is_beside_sample: false, is_on_sample: false };
        let Some(sample) = sample.filter(is_early) else { return landing };
        let (steps, next) = (sample / self.step, (now / self.step + ROUNDING).floor() + 1.0);
        if steps.round() >= next && (steps - steps.round()).abs() < ROUNDING {
            return Stop { time: sample, is_on_sample: true, ..landing };
        }
        let time = Some(steps.floor().max(next) * self.step).filter(is_early);
        time.map_or(landing, |time| Stop { time, is_beside_sample: true, ..landing })
    }
}

/// What something read at a stop.
#[derive(Clone)]
pub(crate) struct Reading {
    pub time: f64,
    pub values: Vec<f64>,
}

impl Reading {
    /// The values at `time`, which lies between `before` and this. Where `before` has none, as in a
    /// cell that a moving domain has only now reached, they are those of this.
    pub fn at(&self, time: f64, before: Option<&Self>) -> Vec<f64> {
        let Some(before) = before.filter(|before| before.time < time && time < self.time) else {
            return self.values.clone();
        };
        let share = (time - before.time) / (self.time - before.time);
        let between = |(&early, &late): (&f64, &f64)| {
            if early.is_nan() { late } else { early + share * (late - early) }
        };
        before.values.iter().zip(&self.values).map(between).collect()
    }

    /// The name of a field's row starts with `cells`.
    pub fn save(&self, name: &str, archive: &mut Archive) {
        archive.put(name, self.values.iter().copied());
        archive.put("held at", [self.time]);
    }

    pub fn restore(name: &str, archive: &Archive) -> Result<Option<Self>, Error> {
        let Ok(values) = archive.row(name) else { return Ok(None) };
        let [time] = archive.numbers("held at")?;
        Ok(Some(Self { time, values: values.to_vec() }))
    }
}
