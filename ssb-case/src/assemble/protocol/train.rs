//! One entry of `stimuli`, on the grid.

use std::ops::Range;
use std::sync::Arc;

use ssb_core::{Error, Point, Probe, Real, ScalarField, Simulation, Stimulus, Strength};

use super::setting::Setting;
use crate::assemble::outputs::Threshold;

/// One entry of `stimuli`.
pub struct PulseTrain {
    pub action: Action,
    /// The same on each patch.
    pub on_patches: Vec<Action>,
    /// From the start of the run, or from the trigger.
    pub times: Vec<f64>,
    pub trigger: Option<Trigger>,
    /// The cells that its region does more than graze.
    pub site: Arc<[u32]>,
    /// How much later than its times it reaches each of those, if that differs between them.
    pub delays: Option<Arc<[f64]>>,
    /// Whether it so tells nearly all of the tissue when to fire, which then needs no front of its own.
    pub is_driving: bool,
    /// The longest of the delays, on any rank.
    pub lag: f64,
    pub dose: Dose,
}

impl PulseTrain {
    fn actions(&self) -> impl Iterator<Item = &Action> {
        [&self.action].into_iter().chain(&self.on_patches)
    }

    /// Its pulses on the grid of a `level`, if its times count from `origin`. A train that sets a state has none.
    pub(crate) fn pulses(
        &self,
        level: usize,
        origin: f64,
    ) -> impl Iterator<Item = Result<Stimulus, Error>> {
        let pulse = if let Some(Action::Pulse(pulse)) = self.actions().nth(level) {
            Some(pulse)
        } else {
            None
        };
        self.times.iter().filter_map(move |delay| Some(pulse?.at(origin + delay)))
    }

    /// Adds those of every grid.
    pub fn begin<T: Real>(&self, origin: f64, simulation: &mut Simulation<T>) -> Result<(), Error> {
        (0..=self.on_patches.len()).try_for_each(|level| {
            self.pulses(level, origin)
                .try_for_each(|pulse| simulation.level_mut(level).add_stimulus(pulse?))
        })
    }

    /// Sets its state on every grid, if that is what it does.
    pub fn set<T: Real>(&self, simulation: &mut Simulation<T>) -> Result<(), Error> {
        self.actions().enumerate().try_for_each(|(level, action)| match action {
            Action::Set(setting) => setting.apply(simulation.level_mut(level)),
            Action::Pulse(_) => Ok(()),
        })
    }

    pub fn duration(&self) -> f64 {
        if let Action::Pulse(pulse) = &self.action { pulse.duration } else { 0.0 }
    }
}

/// What one pulse would do where it is strongest, were it not for the model and diffusion.
#[derive(Clone, Copy)]
pub struct Dose {
    pub state: usize,
    /// The furthest that it moves that state from its initial value, with the sign.
    pub change: f64,
    /// Whether it is an electrode's, whose change only the run tells.
    pub is_extracellular: bool,
}

pub enum Action {
    Pulse(Pulse),
    Set(Box<Setting>),
}

pub struct Pulse {
    /// Its cells and their weights.
    pub pattern: Stimulus,
    pub duration: f64,
    pub strength: Strength,
    /// A factor, by the time since the pulse began.
    pub waveform: Option<Arc<dyn ScalarField>>,
}

impl Pulse {
    fn at(&self, start: f64) -> Result<Stimulus, Error> {
        let shaped = |waveform: &Arc<dyn ScalarField>| {
            Strength::Varying(Arc::new(Shaped {
                strength: self.strength.clone(),
                waveform: waveform.clone(),
                start,
            }))
        };
        self.pattern.again(
            start..start + self.duration,
            self.waveform.as_ref().map_or(self.strength.clone(), shaped),
        )
    }
}

pub struct Trigger {
    pub probe: Probe,
    pub level: Threshold,
    pub is_rising: bool,
    pub after: f64,
    pub firings_left: f64,
    /// The time and the value of the last look.
    pub seen: [f64; 2],
    pub crossed_at: Option<f64>,
}

impl Trigger {
    pub fn look(&mut self, time: f64, value: f64) {
        let [then, before] = std::mem::replace(&mut self.seen, [time, value]);
        let level = self.level.value;
        if if self.is_rising {
            before < level && value >= level
        } else {
            before > level && value <= level
        } {
            self.crossed_at = Some(then + (time - then) * (level - before) / (value - before))
                .filter(|&time| time >= self.after);
        }
    }
}

struct Shaped {
    strength: Strength,
    waveform: Arc<dyn ScalarField>,
    start: f64,
}

impl ScalarField for Shaped {
    fn evaluate(&self, time: f64, points: &[Point], values: &mut [f64]) {
        self.mean(time..time, points, values);
    }

    fn mean(&self, during: Range<f64>, points: &[Point], values: &mut [f64]) {
        let mut factor = [0.0];
        self.waveform.mean(
            during.start - self.start..during.end - self.start,
            &[[0.0; 3]],
            &mut factor,
        );
        match &self.strength {
            Strength::Varying(field) => field.mean(during, points, values),
            Strength::Constant(strength) => values.fill(*strength),
            _ => values.fill(f64::NAN),
        }
        values.iter_mut().for_each(|value| *value *= factor[0]);
    }
}
