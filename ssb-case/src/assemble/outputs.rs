use ssb_core::Recovery;
use ssb_models::{Description, Unit};

use super::Context;
use super::models::instance::{named_state, unit_of};
use super::quantities::Quantities;
use crate::Error;
use crate::schema::{Case, Number, Output};
use crate::text::Place;

const MAX_SNAPSHOTS: usize = 100_000;
const MAX_FRAMES: usize = 10_000;

/// What a run records besides its final states. Snapshots and movies number its [`Quantities`].
#[derive(Default)]
pub struct Outputs {
    pub activation: Option<Activation>,
    pub beats: Option<Beats>,
    pub wants_velocity: bool,
    /// Whether what passes the walls is added up.
    pub meters_walls: bool,
    pub snapshots: Option<Snapshots>,
    pub movies: Vec<Film>,
}

/// A value of one state.
#[derive(Clone, Copy)]
pub struct Threshold {
    pub state: usize,
    pub value: f64,
}

impl Threshold {
    /// From the keys `state` and `key` under `at`.
    pub fn new(
        context: &Context,
        model: &Description,
        state: &Option<String>,
        threshold: &Number,
        key: &str,
        at: Place,
    ) -> Result<Self, Error> {
        let state = named_state(model, state.as_deref(), at.key("state"))?;
        Ok(Self { state, value: context.number(threshold, at.key(key).of(unit_of(model, state)))? })
    }
}

/// The times in which an activation counts.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: f64,
    pub until: f64,
}

impl Window {
    pub const ALL: Self = Self { from: f64::NEG_INFINITY, until: f64::INFINITY };

    /// From the keys `from` and `until` under `at`, in a run with this `end`.
    fn new(
        context: &mut Context,
        [from, until]: [&Option<Number>; 2],
        end: f64,
        at: Place,
    ) -> Result<Self, Error> {
        let time = |written: &Option<Number>, key: &str, usual: f64| {
            written.as_ref().map_or(Ok(usual), |time| context.moment(time, at.key(key)))
        };
        let (from, until) =
            (time(from, "from", Self::ALL.from)?, time(until, "until", Self::ALL.until)?);
        if from >= until {
            let message = format!("the window opens at {from}, and closes at {until}");
            return Err(at.key("from").error(message, "give an earlier time"));
        } else if from >= end {
            context.warn(format!("the run ends at {end}, before a map's window opens at {from}"));
        }
        Ok(Self { from, until })
    }
}

#[derive(Clone, Copy)]
pub struct Activation {
    pub level: Threshold,
    pub window: Window,
}

#[derive(Clone, Copy)]
pub struct Beats {
    pub level: Threshold,
    pub window: Window,
    pub recovery: Recovery,
}

/// Whether a run that has reached `now` has reached `time`, allowing for rounding.
pub fn is_due(time: f64, now: f64) -> bool {
    time <= now * (1.0 + 1e-12)
}

pub struct Snapshots {
    pub states: Vec<usize>,
    pub cadence: Cadence,
}

pub struct Film {
    pub state: usize,
    pub cadence: Cadence,
}

/// The multiples of an interval, from zero up to the end of the run.
#[derive(Clone, Copy)]
pub struct Cadence {
    every: f64,
    pub count: usize,
    end: f64,
}

impl Cadence {
    pub fn new(
        context: &Context,
        every: &Number,
        end: f64,
        limit: usize,
        at: Place,
    ) -> Result<Self, Error> {
        let every = context.positive(every, at.of(Unit::MILLISECOND))?;
        Self::within(every, end, limit).ok_or_else(|| {
            let help = format!("give at least {}", ssb_io::text::short(end / limit as f64));
            at.error(format!("this asks for more than {limit} frames"), help)
        })
    }

    /// Unless `every` is not positive, or gives more than `limit` frames after the first.
    pub fn within(every: f64, end: f64, limit: usize) -> Option<Self> {
        let count = (end / every + 1e-9).floor() + 1.0;
        (every.is_finite() && every > 0.0 && count <= limit as f64 + 1.0).then_some(Self {
            every,
            count: count as usize,
            end,
        })
    }

    /// The time of a frame, rounded so that three times 0.1 is 0.3.
    pub fn time(&self, frame: usize) -> Option<f64> {
        let time = self.every * frame as f64;
        let rounded = format!("{time:.14e}").parse().unwrap_or(time);
        (frame < self.count).then_some(if self.end - time < 1e-9 * self.every.min(self.end) {
            self.end
        } else {
            rounded
        })
    }
}

impl Outputs {
    /// Whether snapshots or a movie show a state or an output of the model.
    pub fn is_recorded(&self, quantity: usize) -> bool {
        self.snapshots.iter().any(|snapshots| snapshots.states.contains(&quantity))
            || self.movies.iter().any(|film| film.state == quantity)
    }

    pub(super) fn new(
        context: &mut Context,
        case: &Case,
        model: &Description,
        quantities: &Quantities,
        end: f64,
    ) -> Result<Self, Error> {
        let written = &case.outputs;
        let mut outputs = Self::default();
        let mut kinds = std::collections::HashSet::new();
        for (index, output) in written.iter().enumerate() {
            let at = context.file.root().key("outputs").index(index);
            let is_repeat = match output {
                Output::Activation { threshold, state, from, until } => {
                    let level = Threshold::new(context, model, state, threshold, "threshold", at)?;
                    let window = Window::new(context, [from, until], end, at)?;
                    outputs.activation.replace(Activation { level, window }).is_some()
                }
                Output::Beats { threshold, percent, recovery, state, from, until } => {
                    let level = Threshold::new(context, model, state, threshold, "threshold", at)?;
                    let recovery = match (percent, recovery) {
                        (None, None) => Recovery::Share(0.9),
                        (None, Some(value)) => {
                            let at = at.key("recovery").of(unit_of(model, level.state));
                            Recovery::Level(context.number(value, at)?)
                        }
                        (Some(percent), None) => {
                            match context.number(percent, at.key("percent"))? {
                                percent @ 1.0..100.0 => Recovery::Share(percent / 100.0),
                                _ => {
                                    return Err(at.key("percent").error(
                                        "this is out of range",
                                        "give from 1 to under 100, such as 90 for APD90",
                                    ));
                                }
                            }
                        }
                        _ => {
                            return Err(at.error(
                                "a beat's end is given in two ways",
                                "keep `percent` or `recovery`",
                            ));
                        }
                    };
                    let window = Window::new(context, [from, until], end, at)?;
                    outputs.beats.replace(Beats { level, window, recovery }).is_some()
                }
                Output::Velocity => {
                    if !written.iter().any(|other| {
                        matches!(other, Output::Activation { .. } | Output::Beats { .. })
                    }) {
                        return Err(at.error(
                            "the velocity comes from activation times",
                            "add `Activation` or `Beats`",
                        ));
                    }
                    std::mem::replace(&mut outputs.wants_velocity, true)
                }
                Output::Snapshots { every, states } => {
                    let names = states.iter().flatten().enumerate();
                    let named = names.map(|(index, name)| {
                        quantities.named(Some(name), at.key("states").index(index))
                    });
                    let named: Vec<usize> = named.collect::<Result<_, _>>()?;
                    let is_wanted = |state: &usize| {
                        if states.is_none() {
                            quantities[*state].is_primary()
                        } else {
                            named.contains(state)
                        }
                    };
                    let cadence =
                        Cadence::new(context, every, end, MAX_SNAPSHOTS, at.key("every"))?;
                    outputs
                        .snapshots
                        .replace(Snapshots {
                            states: (0..quantities.len()).filter(is_wanted).collect(),
                            cadence,
                        })
                        .is_some()
                }
                Output::Movie { every, state } => {
                    let state = quantities.named(state.as_deref(), at.key("state"))?;
                    outputs.movies.push(Film {
                        state,
                        cadence: Cadence::new(context, every, end, MAX_FRAMES, at.key("every"))?,
                    });
                    outputs.movies.iter().filter(|film| film.state == state).count() > 1
                }
                Output::Totals { region: Some(_), .. } => false,
                Output::WallFlux { .. } => std::mem::replace(&mut outputs.meters_walls, true),
                _ => !kinds.insert(std::mem::discriminant(output)),
            };
            if is_repeat {
                return Err(at.error("this output is asked for twice", "keep one of them"));
            }
        }
        Ok(outputs)
    }
}
