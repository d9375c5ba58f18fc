//! Following an event: the case is assembled again as it then stands, and goes on from the states reached.
//!
//! So cut cells, thickened fronts, patches and leads all see the new tissue, as they would from the start.

use ssb_case::assemble::{Additions, Context, open};
use ssb_case::schema::Event;
use ssb_io::text::short;

use super::job::{Job, Purpose};
use super::running::Running;
use crate::field::Precise;
use crate::guards::Guards;
use crate::monitors::scheduled::Scheduled;
use crate::stepping::stepper::explain;
use crate::{Archive, Case, Error, Input, Silent};

impl<T: Precise> Running<'_, T> {
    /// Goes on with `case`, whose events have made this `progress`. Returns its resolved form, and the files that it reads.
    fn reassemble(&mut self, case: &Case, progress: Vec<f64>) -> Result<(Case, Vec<Input>), Error> {
        let _span = tracing::info_span!("follow an event").entered();
        let (file, mut case) = open(case, &self.origin.options)?;
        // What was left to ssb stays as it was chosen.
        let resolved = &self.summary.case;
        (case.time, case.smoothing) = (resolved.time.clone(), resolved.smoothing.clone());
        let mut context = Context::new(&file, &case, &self.origin.options, &Silent)?;
        context.threads = self.threads.clone();
        (context.plan.resumed_step, context.plan.progress) = (Some(self.setup.step), progress);
        context.plan.resolved.settle_precision();
        let Job { setup, resolved, mut simulation, monitors, trains, mut events, .. } =
            Job::<T>::new(&mut context, &case, Purpose::Run)?;
        let (stepper, now) = (&mut self.stepper, self.simulation.time());
        if !setup
            .spaces()
            .zip(self.setup.spaces())
            .all(|(new, old)| new.domain.offsets().eq(old.domain.offsets()))
        {
            let message = format!("the geometry is no longer the same at t = {}", short(now));
            return Err(Error::input(message, "leave the case's files as they are while it runs"));
        }
        let added = events.split_off(stepper.protocol.events.len());
        if added.iter().any(|event| event.is_past(now)) {
            let at = file.root().key("events").index(events.len()).key("start");
            let help = "times count from the start of the run; leave `start` out for now";
            return Err(at.error(format!("the run is at t = {}, past this", short(now)), help));
        }

        let (mut guards, mut archive) =
            (Guards::new(&setup, &trains, &simulation)?, Archive::default());
        simulation.take_over(&mut self.simulation).map_err(|error| explain(&setup, error))?;
        stepper.guards.save(&self.simulation, &mut archive);
        guards.restore(&archive, &simulation)?;
        for (old, mut new) in stepper.sampler.monitors.iter_mut().zip(monitors) {
            old.monitor.save(&mut archive);
            new.monitor.restore(&archive)?;
            *old = Scheduled { taken: old.taken, ..new };
        }
        stepper.protocol.events.extend(added);
        let is_new_lesion = |(index, event): (usize, &Event)| {
            event.ablate
                && context.plan.progress[index] > *stepper.progress.get(index).unwrap_or(&0.0)
        };
        if case.events.iter().enumerate().any(is_new_lesion) {
            stepper.writers.folder.iter_mut().try_for_each(|folder| folder.reshape(&setup))?;
        }
        (stepper.guards, stepper.progress) = (guards, context.plan.progress.clone());
        (self.setup, self.simulation) = (setup, simulation);
        context.warnings.retain(|warning| !stepper.journal.warnings.contains(warning));
        stepper.journal.warn(context.warnings.drain(..));
        let inputs = context.inputs().cloned().collect();
        self.additions =
            self.additions.take().map(|_| Additions::new(context, Additions::carrier(&case)));
        Ok((resolved, inputs))
    }

    pub(super) fn follow_events(&mut self) -> Result<(), Error> {
        let (now, stepper) = (self.simulation.time(), &self.stepper);
        let progress: Vec<f64> = stepper.protocol.progress(now).collect();
        for (number, _) in (1..)
            .zip(progress.iter().zip(&stepper.progress))
            .filter(|(_, (new, old))| **new > 0.0 && **old == 0.0)
        {
            stepper
                .journal
                .observer
                .note("event", &format!("event {number} at t = {}", short(now)));
        }
        self.reassemble(&self.origin.case.clone(), progress).map(drop)
    }

    /// Returns the same as [`reassemble`](Self::reassemble).
    pub(super) fn add(&mut self, mut event: Event) -> Result<(Case, Vec<Input>), Error> {
        let is_now = event.start.is_none() && event.trigger.is_none();
        if is_now {
            event.start = Some(self.simulation.time().into());
        }
        let (mut case, mut progress) = (self.origin.case.clone(), self.stepper.progress.clone());
        progress.push(f64::from(is_now && event.over.is_none()));
        case.events.push(event);
        self.reassemble(&case, progress).inspect(|_| self.origin.case = case)
    }
}
