//! A simulation into an [`Archive`], and back.

use super::{Closing, Simulation, Stretch};
use crate::space::domain::set_row;
use crate::terms::term::{Change, Fields};
use crate::{Archive, Domain, Error, Flow, Real};

/// That of each array of states.
fn domains<'a, T: Real>(
    first: &'a Domain,
    fields: &'a Fields<T>,
) -> impl Iterator<Item = &'a Domain> {
    [first].into_iter().chain(fields.apart.iter().map(|apart| &apart.domain))
}

impl<T: Real> Simulation<T> {
    /// Adds all that has changed since t = 0 to `archive`, but for stimuli and crossings. It may be
    /// called from `watch`, and changes nothing about the run.
    pub fn save(&self, archive: &mut Archive) {
        let Fields { states, reactor, flows, work, .. } = &self.fields;
        archive.put("flows", flows.iter().flat_map(|flow| [flow.rate, flow.total]));
        archive.put("clock", [self.time, reactor.sampled_at, work.steps as f64]);
        let stretch =
            self.stretch.or(self.suspension.as_ref().map(|suspension| suspension.stretch));
        let numbers =
            |Stretch { start, until, count, taken, .. }| [start, until, count as f64, taken as f64];
        archive.put("stretch", stretch.into_iter().flat_map(numbers));
        let closing = stretch.map(|stretch| stretch.closing);
        archive.put("stretch may lag", closing.map(|closing| (closing == Closing::Lagging).into()));
        if closing == Some(Closing::Suspended) {
            archive.put("stretch is suspended", [1.0]);
        }
        for state in 0..self.states() {
            let values = self.fields.row(state).iter().take(self.domain_of(state).active_cells());
            archive.put(&format!("state {state}"), values.map(|value| value.widen()));
        }
        for (state, carries) in
            self.carried.iter().zip(states.rows().into_iter().skip(self.states()))
        {
            let carries = carries.into_iter().take(self.domain.active_cells());
            archive.put(&format!("cells carry {state}"), carries.map(|carry| carry.widen()));
        }
        self.terms.iter().for_each(|term| term.save(&self.fields, archive));
        reactor.activation.iter().for_each(|map| map.save(self.domain.active_cells(), archive));
        reactor.beats.iter().for_each(|beats| beats.save(archive));
        self.control
            .iter()
            .for_each(|control| control.save(domains(&self.domain, &self.fields), archive));
    }

    /// Goes on from where `earlier` is, with its stimuli. That has the same cells and states, and is between two
    /// steps. Its diffusivities and its parameters may be others.
    ///
    /// # Errors
    /// As for [`restore`](Self::restore).
    #[doc(hidden)]
    pub fn take_over(&mut self, earlier: &mut Self) -> Result<(), Error> {
        earlier.complete_step()?;
        let mut archive = Archive::default();
        earlier.save(&mut archive);
        self.restore(&archive)?;
        for level in 0..self.levels() {
            let stimuli = earlier.level(level).fields.reactor.stimuli.clone();
            self.level_mut(level).fields.reactor.stimuli = stimuli;
        }
        (self.fields.work, self.keeps_step) = (earlier.fields.work, earlier.keeps_step);
        self.terms.tell(&mut self.fields, Change::States)
    }

    /// Keeps only the first so many stimuli.
    #[doc(hidden)]
    pub fn keep_stimuli(&mut self, count: usize) {
        (0..self.levels())
            .for_each(|level| self.level_mut(level).fields.reactor.keep_stimuli(count));
    }

    /// Takes up what a simulation of the same problem [saved](Self::save), and then goes on to the
    /// same bits. If that was in `watch`, the next advance begins with that call again.
    /// So it does if the step was [suspended](Self::advance_suspending).
    ///
    /// # Errors
    /// If a row is missing or has another length. It then cannot be advanced.
    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        let cells = self.domain.active_cells();
        (self.suspension, self.is_lagging, self.has_failed) = (None, false, true);
        let [time, sampled_at, steps] = archive.numbers("clock")?;
        for state in 0..self.states() {
            self.set_state(
                state,
                archive.exactly(&format!("state {state}"), self.domain_of(state).active_cells())?,
            )?;
        }
        for (row, state) in (self.states()..).zip(&self.carried) {
            // This row is optional. Without it the carries start from zero.
            if let Ok(carries) = archive.row(&format!("cells carry {state}")) {
                set_row(&mut self.fields.states, row, carries, &self.domain)?;
            }
        }
        let Self { terms, fields, threads, .. } = self;
        threads.run(|| terms.restore(fields, archive, time))?;
        let Fields { reactor, flows, work, .. } = &mut self.fields;
        // This row is optional: a run that lacks it has no output that shows the flows.
        for (flow, &[rate, total]) in
            flows.iter_mut().zip(archive.row("flows").unwrap_or(&[]).as_chunks().0)
        {
            *flow = Flow { rate, total };
        }
        (self.time, reactor.sampled_at, work.steps) = (time, sampled_at, steps as u64);
        reactor.activation.iter_mut().try_for_each(|map| map.restore(cells, archive))?;
        reactor.beats.iter_mut().try_for_each(|beats| beats.restore(archive))?;
        self.control.iter_mut().try_for_each(|control| {
            control.restore(domains(&self.domain, &self.fields), archive)
        })?;
        self.stretch = match *archive.row("stretch")? {
            [start, until, count, taken] => {
                let may_lag = archive.row("stretch may lag").is_ok_and(|row| row == [1.0]);
                let closing = match archive.row("stretch is suspended") {
                    Ok(_) => Closing::Suspended,
                    Err(_) if may_lag => Closing::Lagging,
                    Err(_) => Closing::Whole,
                };
                Some(Stretch { start, until, count: count as u64, taken: taken as u64, closing })
            }
            _ => None,
        };
        self.threads
            .clone()
            .run(|| self.stretch.map_or(Ok(()), |stretch| self.prepare(stretch)))?;
        self.has_failed = false;
        Ok(())
    }
}
