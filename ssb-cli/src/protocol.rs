//! What is done to a run while it goes: triggered pulses, states that are set, and stopping early.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use ssb_core::{Archive, Error, Point, Probe, Real, ScalarField, Simulation, Stimulus, Strength};

use crate::assemble::outputs::{Level, is_due};

const STEPS_BETWEEN_QUIET_CHECKS: u64 = 16;

#[derive(Default)]
pub(crate) struct Protocol {
    pub plans: Vec<Plan>,
    pub quiet: Option<Level>,
    /// The triggered plans that have been begun, in that order.
    begun: Vec<Event>,
    /// States that are yet to be set, the next one last.
    pending: Vec<Event>,
    /// When the last pulse that is known of ends.
    busy_until: f64,
    pub has_gone_quiet: bool,
}

#[derive(Clone, Copy)]
struct Event {
    plan: usize,
    time: f64,
}

/// One entry of `stimuli`.
pub(crate) struct Plan {
    pub action: Action,
    /// From the start of the run, or from the trigger.
    pub times: Vec<f64>,
    pub trigger: Option<Trigger>,
    /// The cells that its region covers, if only in part.
    pub site: Arc<[u32]>,
    pub dose: Dose,
}

/// What one pulse would do where it is strongest, were it not for the model and diffusion.
#[derive(Clone, Copy)]
pub(crate) struct Dose {
    pub state: usize,
    /// The furthest that it moves that state from its initial value, with the sign.
    pub change: f64,
}

impl Plan {
    fn duration(&self) -> f64 {
        if let Action::Pulse(pulse) = &self.action { pulse.duration } else { 0.0 }
    }
}

pub(crate) enum Action {
    Pulse(Pulse),
    Set { state: usize, cells: Vec<Target> },
}

pub(crate) struct Pulse {
    /// Its cells and their weights.
    pub pattern: Stimulus,
    pub duration: f64,
    pub strength: Strength,
    /// A factor, by the time since the pulse began.
    pub waveform: Option<Arc<dyn ScalarField>>,
}

pub(crate) struct Target {
    pub cell: usize,
    pub share: f64,
    pub value: f64,
}

pub(crate) struct Trigger {
    pub probe: Probe,
    pub level: Level,
    pub is_rising: bool,
    pub after: f64,
    pub firings_left: f64,
    /// The time and the value of the last look.
    pub seen: [f64; 2],
    pub crossed_at: Option<f64>,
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

impl Trigger {
    fn look(&mut self, time: f64, value: f64) {
        let [then, before] = std::mem::replace(&mut self.seen, [time, value]);
        let level = self.level.threshold;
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

impl Protocol {
    /// Hands over the pulses of the plans that wait for no trigger.
    pub fn start(
        &mut self,
        mut add: impl FnMut(Stimulus) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for plan in 0..self.plans.len() {
            if self.plans[plan].trigger.is_none() {
                self.begin(Event { plan, time: 0.0 }, &mut add)?;
            }
        }
        Ok(())
    }

    fn begin(
        &mut self,
        Event { plan, time }: Event,
        mut add: impl FnMut(Stimulus) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Plan { action, times, .. } = &self.plans[plan];
        for time in times.iter().map(|delay| time + delay) {
            match action {
                Action::Pulse(pulse) => {
                    add(pulse.at(time)?)?;
                    self.busy_until = self.busy_until.max(time + pulse.duration);
                }
                Action::Set { .. } => {
                    let place = self.pending.partition_point(|event| event.time > time);
                    self.pending.insert(place, Event { plan, time });
                }
            }
        }
        Ok(())
    }

    /// Call in every step. It breaks when the run must stop for [`act`](Self::act), or for good.
    pub fn watch<T: Real>(&mut self, simulation: &Simulation<T>) -> ControlFlow<()> {
        let mut must_act = false;
        for trigger in self
            .plans
            .iter_mut()
            .filter_map(|plan| plan.trigger.as_mut())
            .filter(|trigger| trigger.firings_left > 0.0)
        {
            trigger
                .look(simulation.time(), trigger.probe.read(simulation.state(trigger.level.state)));
            must_act |= trigger.crossed_at.is_some();
        }
        let is_idle = !must_act && self.pending.is_empty() && simulation.time() > self.busy_until;
        if let Some(level) = self.quiet.filter(|_| {
            is_idle && simulation.work().steps.is_multiple_of(STEPS_BETWEEN_QUIET_CHECKS)
        }) {
            let mut cells = simulation.state(level.state).iter().zip(simulation.phi());
            self.has_gone_quiet = simulation
                .domain()
                .ranks()
                .all(cells.all(|(value, &phi)| value.widen() < level.threshold || phi < 0.5));
        }
        if must_act || self.has_gone_quiet {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Begins the plans whose triggers have fired, and sets the states that are due.
    pub fn act<T: Real>(&mut self, simulation: &mut Simulation<T>) -> Result<(), Error> {
        for plan in 0..self.plans.len() {
            let Plan { trigger: Some(trigger), times, .. } = &mut self.plans[plan] else {
                continue;
            };
            if let Some(crossing) = trigger.crossed_at.take() {
                trigger.firings_left -= 1.0;
                // The step in which it crossed has been taken, so no pulse can start before its end.
                let event = Event { plan, time: crossing.max(simulation.time() - times[0]) };
                self.begun.push(event);
                self.begin(event, |stimulus| simulation.add_stimulus(stimulus))?;
            }
        }
        while let Some(event) = self.pending.pop_if(|event| is_due(event.time, simulation.time())) {
            if let Action::Set { state, cells } = &self.plans[event.plan].action {
                let mut values: Vec<f64> =
                    simulation.state(*state).iter().map(|value| value.widen()).collect();
                cells.iter().for_each(|&Target { cell, share, value }| {
                    values[cell] = (1.0 - share) * values[cell] + share * value
                });
                simulation.set_state(*state, &values)?;
            }
        }
        Ok(())
    }

    /// The states that it looks at within steps.
    pub fn watched_states(&self) -> impl Iterator<Item = usize> {
        let triggers = self.plans.iter().filter_map(|plan| plan.trigger.as_ref());
        triggers.map(|trigger| trigger.level).chain(self.quiet).map(|level| level.state)
    }

    /// When the pulses of a plan that are known of start, in rising order.
    fn starts(&self, plan: usize) -> Vec<f64> {
        let triggered =
            self.begun.iter().filter(|event| event.plan == plan).map(|event| event.time);
        let origins =
            self.plans[plan].trigger.is_none().then_some(0.0).into_iter().chain(triggered);
        let after = |origin: f64| self.plans[plan].times.iter().map(move |delay| origin + delay);
        let mut starts: Vec<f64> = origins.flat_map(after).collect();
        starts.sort_by(f64::total_cmp);
        starts
    }

    /// The doses of the plans that have given a whole pulse by `time`.
    pub fn doses_by(&self, time: f64) -> impl Iterator<Item = Dose> {
        let is_over = move |&(index, plan): &(usize, &Plan)| {
            self.starts(index).first().is_some_and(|start| start + plan.duration() <= time)
        };
        self.plans.iter().enumerate().filter(is_over).map(|(_, plan)| plan.dose)
    }

    /// For each cell, whether a pulse acted on it at its time in `times`, or up to `latency` before.
    pub fn stimulated_at(&self, times: &[f64], latency: f64) -> Vec<bool> {
        let mut is_stimulated = vec![false; times.len()];
        for (index, plan) in self.plans.iter().enumerate() {
            let starts = self.starts(index);
            for cell in plan.site.iter().map(|&cell| cell as usize) {
                // A state that is set seems to cross a level up to a step before.
                let begun = starts.partition_point(|&start| start <= times[cell] + latency / 10.0);
                is_stimulated[cell] |= starts[..begun]
                    .last()
                    .is_some_and(|start| times[cell] <= start + plan.duration() + latency);
            }
        }
        is_stimulated
    }

    /// When a state is next set.
    pub fn next_time(&self) -> Option<f64> {
        self.pending.last().map(|event| event.time)
    }

    /// For each plan that has a trigger, its place in `stimuli` and when it first fired.
    pub fn firings(&self) -> impl Iterator<Item = (usize, Option<f64>)> {
        let triggered = (0..self.plans.len()).filter(|&plan| self.plans[plan].trigger.is_some());
        triggered.map(|plan| {
            (plan, self.begun.iter().find(|event| event.plan == plan).map(|event| event.time))
        })
    }

    pub fn save(&self, archive: &mut Archive) {
        archive.put(
            "protocol begun",
            self.begun.iter().flat_map(|event| [event.plan as f64, event.time]),
        );
        let triggers = self.plans.iter().filter_map(|plan| plan.trigger.as_ref());
        archive.put(
            "protocol triggers",
            triggers.flat_map(|trigger| [trigger.firings_left, trigger.seen[0], trigger.seen[1]]),
        );
    }

    /// States have been set up to the time `settled`.
    pub fn restore<T: Real>(
        &mut self,
        archive: &Archive,
        settled: f64,
        simulation: &mut Simulation<T>,
    ) -> Result<(), Error> {
        for &[plan, time] in archive.row("protocol begun")?.as_chunks().0 {
            let event = Event { plan: plan as usize, time };
            if event.plan >= self.plans.len() {
                return Err(Error::Invalid(
                    "the checkpoint names a stimulus that the case lacks".to_owned(),
                ));
            }
            self.begun.push(event);
            self.begin(event, |stimulus| simulation.add_stimulus(stimulus))?;
        }
        let triggers = self.plans.iter_mut().filter_map(|plan| plan.trigger.as_mut());
        for (trigger, &[left, time, value]) in
            triggers.zip(archive.row("protocol triggers")?.as_chunks().0)
        {
            (trigger.firings_left, trigger.seen) = (left, [time, value]);
        }

        self.pending.retain(|event| !is_due(event.time, settled));
        Ok(())
    }
}
