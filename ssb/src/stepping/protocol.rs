//! What is done to a run while it goes: triggered pulses, states that are set, events, and stopping early.

use std::ops::ControlFlow;

use ssb_case::assemble::{Action, Dose, PulseTrain, Threshold, Timetable, Trigger, is_due};
use ssb_core::{Archive, Error, Real, Simulation};

use crate::Findings;

const STEPS_BETWEEN_QUIET_CHECKS: u64 = 16;

pub(crate) struct Protocol {
    pub trains: Vec<PulseTrain>,
    pub events: Vec<Timetable>,
    quiet: Option<Threshold>,
    /// The triggered trains that have been begun, in that order.
    begun: Vec<Onset>,
    /// States that are yet to be set, the next one last.
    pending: Vec<Onset>,
    /// When the last pulse that is known of ends.
    busy_until: f64,
    pub has_gone_quiet: bool,
}

#[derive(Clone, Copy)]
struct Onset {
    train: usize,
    time: f64,
}

impl Protocol {
    /// The pulses of the trains that wait for no trigger are in the simulation already.
    pub fn new(trains: Vec<PulseTrain>, events: Vec<Timetable>, quiet: Option<Threshold>) -> Self {
        let mut protocol = Self {
            trains,
            events,
            quiet,
            begun: Vec::new(),
            pending: Vec::new(),
            busy_until: 0.0,
            has_gone_quiet: false,
        };
        for train in 0..protocol.trains.len() {
            if protocol.trains[train].trigger.is_none() {
                protocol.schedule(Onset { train, time: 0.0 });
            }
        }
        protocol
    }

    fn schedule(&mut self, Onset { train, time }: Onset) {
        let PulseTrain { action, times, lag, .. } = &self.trains[train];
        for time in times.iter().map(|delay| time + delay) {
            match action {
                Action::Pulse(pulse) => {
                    self.busy_until = self.busy_until.max(time + lag + pulse.duration)
                }
                Action::Set(_) => {
                    let place = self.pending.partition_point(|onset| onset.time > time);
                    self.pending.insert(place, Onset { train, time });
                }
            }
        }
    }

    /// Begins a train whose trigger has fired.
    fn begin<T: Real>(
        &mut self,
        onset: Onset,
        simulation: &mut Simulation<T>,
    ) -> Result<(), Error> {
        self.begun.push(onset);
        self.schedule(onset);
        self.trains[onset.train].begin(onset.time, simulation)
    }

    /// Adds a train with no trigger, whose times are yet to come.
    pub fn add<T: Real>(
        &mut self,
        train: PulseTrain,
        simulation: &mut Simulation<T>,
    ) -> Result<(), Error> {
        train.begin(0.0, simulation)?;
        self.trains.push(train);
        self.schedule(Onset { train: self.trains.len() - 1, time: 0.0 });
        self.has_gone_quiet = false;
        Ok(())
    }

    /// Those of the trains, and then those of the events.
    fn triggers_mut(&mut self) -> impl Iterator<Item = &mut Trigger> {
        let of_events = self.events.iter_mut().map(|event| &mut event.trigger);
        self.trains.iter_mut().map(|train| &mut train.trigger).chain(of_events).flatten()
    }

    /// How far each event has come.
    pub fn progress(&self, now: f64) -> impl Iterator<Item = f64> {
        self.events.iter().map(move |event| event.progress(now))
    }

    /// Call in every step. It breaks when the run must stop for [`act`](Self::act), or for good.
    pub fn watch<T: Real>(&mut self, simulation: &Simulation<T>) -> ControlFlow<()> {
        let mut must_act = false;
        for trigger in self.triggers_mut().filter(|trigger| trigger.firings_left > 0.0) {
            trigger
                .look(simulation.time(), trigger.probe.read(simulation.state(trigger.level.state)));
            must_act |= trigger.crossed_at.is_some();
        }
        let is_idle = !must_act && self.pending.is_empty() && simulation.time() > self.busy_until;
        if let Some(level) = self.quiet.filter(|_| {
            is_idle && simulation.work().steps.is_multiple_of(STEPS_BETWEEN_QUIET_CHECKS)
        }) {
            let mut cells = simulation.state(level.state).iter().zip(simulation.phi());
            self.has_gone_quiet = simulation.domain().ranks().all(cells.all(|(value, &phi)| {
                value.widen() < level.value || phi < simulation.domain().inside_level()
            }));
        }
        if must_act || self.has_gone_quiet {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Begins the trains whose triggers have fired, and sets the states that are due.
    pub fn act<T: Real>(&mut self, simulation: &mut Simulation<T>) -> Result<(), Error> {
        for train in 0..self.trains.len() {
            let PulseTrain { trigger: Some(trigger), times, .. } = &mut self.trains[train] else {
                continue;
            };
            if let Some(crossing) = trigger.crossed_at.take() {
                trigger.firings_left -= 1.0;
                // The step in which it crossed has been taken, so no pulse can start before its end.
                let onset = Onset { train, time: crossing.max(simulation.time() - times[0]) };
                self.begin(onset, simulation)?;
            }
        }
        while let Some(onset) = self.pending.pop_if(|onset| is_due(onset.time, simulation.time())) {
            self.trains[onset.train].set(simulation)?;
        }
        for Timetable { trigger, origin, .. } in &mut self.events {
            if let Some(trigger) = trigger
                && let Some(crossing) = trigger.crossed_at.take()
            {
                (trigger.firings_left, *origin) = (0.0, Some(crossing));
            }
        }
        Ok(())
    }

    /// When the pulses of a train that are known of start, in rising order.
    fn starts(&self, train: usize) -> Vec<f64> {
        let triggered =
            self.begun.iter().filter(|onset| onset.train == train).map(|onset| onset.time);
        let origins =
            self.trains[train].trigger.is_none().then_some(0.0).into_iter().chain(triggered);
        let after = |origin: f64| self.trains[train].times.iter().map(move |delay| origin + delay);
        let mut starts: Vec<f64> = origins.flat_map(after).collect();
        starts.sort_by(f64::total_cmp);
        starts
    }

    /// The doses of the trains that have given a whole pulse by `time`.
    pub fn doses_by(&self, time: f64) -> impl Iterator<Item = Dose> {
        let is_over = move |&(index, train): &(usize, &PulseTrain)| {
            self.starts(index)
                .first()
                .is_some_and(|start| start + train.lag + train.duration() <= time)
        };
        self.trains.iter().enumerate().filter(is_over).map(|(_, train)| train.dose)
    }

    /// For each cell, whether a pulse acted on it at its time in `times`, or up to `latency` before.
    pub fn stimulated_at(&self, times: &[f64], latency: f64) -> Vec<bool> {
        let mut is_stimulated = vec![false; times.len()];
        // The times that drive the tissue are those of a wave.
        for (index, train) in self.trains.iter().enumerate().filter(|(_, train)| !train.is_driving)
        {
            let starts = self.starts(index);
            for (place, cell) in train.site.iter().map(|&cell| cell as usize).enumerate() {
                let time = times[cell] - train.delays.as_ref().map_or(0.0, |all| all[place]);
                // A state that is set seems to cross a level up to a step before.
                let begun = starts.partition_point(|&start| start <= time + latency / 10.0);
                is_stimulated[cell] |= starts[..begun]
                    .last()
                    .is_some_and(|start| time <= start + train.duration() + latency);
            }
        }
        is_stimulated
    }

    /// Whether at `time` a pulse has reached some of its cells, and not yet all.
    pub fn is_spreading(&self, time: f64) -> bool {
        let is_under_way = |(index, train): (usize, &PulseTrain)| {
            self.starts(index).iter().any(|&start| (start..start + train.lag).contains(&time))
        };
        self.trains.iter().enumerate().any(is_under_way)
    }

    /// When a state is next set, or an event next moves on.
    pub fn next_time(&self, now: f64) -> Option<f64> {
        let events = self.events.iter().filter_map(|event| event.next_time(now));
        events.chain(self.pending.last().map(|onset| onset.time)).reduce(f64::min)
    }

    /// Reports when each trigger first fired.
    pub fn conclude(&self, findings: &mut Findings) {
        for (number, event) in (1..).zip(&self.events).filter(|(_, event)| event.trigger.is_some())
        {
            match event.origin {
                Some(time) => findings.measure(&format!("event {number}: trigger time"), time),
                None => findings.warn(format!(
                    "the trigger of event {number} never fired; check its point and its level"
                )),
            }
        }
        for train in (0..self.trains.len()).filter(|&train| self.trains[train].trigger.is_some()) {
            match self.begun.iter().find(|onset| onset.train == train) {
                Some(first) => {
                    findings.measure(&format!("stimulus {}: trigger time", train + 1), first.time)
                }
                None => findings.warn(format!(
                    "the trigger of stimulus {} never fired; check its point and its level",
                    train + 1
                )),
            }
        }
    }

    pub fn save(&self, archive: &mut Archive) {
        archive.put(
            "protocol begun",
            self.begun.iter().flat_map(|onset| [onset.train as f64, onset.time]),
        );
        archive.put(
            "protocol events",
            self.events.iter().map(|event| event.origin.unwrap_or(f64::NAN)),
        );
        let of_events = self.events.iter().map(|event| &event.trigger);
        let triggers = self.trains.iter().map(|train| &train.trigger).chain(of_events).flatten();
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
        for &[train, time] in archive.row("protocol begun")?.as_chunks().0 {
            let onset = Onset { train: train as usize, time };
            if onset.train >= self.trains.len() {
                return Err(Error::Invalid(
                    "the checkpoint names a stimulus that the case lacks".to_owned(),
                ));
            }
            self.begin(onset, simulation)?;
        }
        // This row is optional: a run that lacks it has no events.
        for (event, &origin) in
            self.events.iter_mut().zip(archive.row("protocol events").unwrap_or(&[]))
        {
            event.origin = Some(origin).filter(|origin| origin.is_finite());
        }
        for (trigger, &[left, time, value]) in
            self.triggers_mut().zip(archive.row("protocol triggers")?.as_chunks().0)
        {
            (trigger.firings_left, trigger.seen) = (left, [time, value]);
        }

        self.pending.retain(|onset| !is_due(onset.time, settled));
        Ok(())
    }
}
