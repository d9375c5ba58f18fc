//! A patch of finer cells as a term. It has terms of its own, which take each step beside the outer ones.

use std::any::Any;
use std::mem::swap;

use super::Simulation;
use crate::compute::rows::{row, row_mut};
use crate::diffusion::scheme::StepSize;
use crate::react::task::InStep;
use crate::space::seam::{Seam, Upstroke};
use crate::terms::list::Terms;
use crate::terms::term::{Change, Fields, Join, Step, Term};
use crate::{Archive, Error, Front, Real};

/// How a state passes between a patch and the grid round it.
pub struct Crossover {
    /// The state.
    pub state: usize,
    /// Its cells.
    pub seam: Seam,
    /// The typical front, if the state's are thickened. Its reactions are then stepped with its diffusion, and what
    /// each has added cannot be told apart.
    pub front: Option<Front>,
}

struct Patch<T: Real> {
    /// From 1.
    number: usize,
    inner: Simulation<T>,
    crossovers: Vec<Crossover>,
}

impl<T: Real> Simulation<T> {
    /// Lays the simulation `inner` over part of this one, before either has taken a step. Both need the same times
    /// for their stimuli, and steps that do not adapt. `inner` is then advanced with this one, and never by itself.
    #[doc(hidden)]
    pub fn add_patch(&mut self, inner: Self, crossovers: Vec<Crossover>) {
        let mut patch = Patch { number: self.patches().count() + 1, inner, crossovers };
        let fields = &mut self.fields;
        self.threads.run(|| patch.restrict(fields, |_| true));
        self.terms.push(Box::new(patch));
    }

    fn patches(&self) -> impl Iterator<Item = &Patch<T>> {
        self.terms.iter().filter_map(|term| (&**term as &dyn Any).downcast_ref())
    }

    /// This simulation for 0, and from 1 on that of a patch.
    ///
    /// # Panics
    /// If there is no such patch.
    #[doc(hidden)]
    pub fn level(&self, number: usize) -> &Self {
        number
            .checked_sub(1)
            .map_or(self, |index| &self.patches().nth(index).expect("it exists").inner)
    }

    /// As for [`level`](Self::level).
    ///
    /// # Panics
    /// If there is no such patch.
    #[doc(hidden)]
    pub fn level_mut(&mut self, number: usize) -> &mut Self {
        let Some(index) = number.checked_sub(1) else { return self };
        let mut patches = self
            .terms
            .each_mut()
            .filter_map(|term| (term as &mut dyn Any).downcast_mut::<Patch<T>>());
        &mut patches.nth(index).expect("it exists").inner
    }

    /// One more than it has patches.
    #[doc(hidden)]
    pub fn levels(&self) -> usize {
        1 + self.patches().count()
    }

    /// As [`Seam::overlay`] does, for the patch of this `number`.
    #[doc(hidden)]
    pub fn overlay(&self, number: usize, outer: &mut [f64], inner: &[f64]) {
        let first = self.patches().nth(number - 1).and_then(|patch| patch.crossovers.first());
        first.into_iter().for_each(|crossover| crossover.seam.overlay(outer, inner));
    }
}

impl<T: Real> Patch<T> {
    /// Its work counts as the outer simulation's.
    fn run(
        &mut self,
        outer: &mut Fields<T>,
        job: impl FnOnce(&mut Terms<T>, &mut Fields<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Simulation { terms, fields, .. } = &mut self.inner;
        swap(&mut fields.work, &mut outer.work);
        let outcome = job(terms, fields);
        swap(&mut fields.work, &mut outer.work);
        outcome
    }

    fn restrict(&mut self, outer: &mut Fields<T>, is_due: impl Fn(&Crossover) -> bool) {
        for Crossover { state, seam, .. } in self.crossovers.iter_mut().filter(|it| is_due(it)) {
            let values = row(&self.inner.fields.states, *state);
            outer.work.diffusing(|| seam.restrict(row_mut(&mut outer.states, *state), values));
        }
    }
}

impl<T: Real> Term<T> for Patch<T> {
    fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.inner.terms.prepare(step)
    }

    /// What the reactions have done on the patch replaces what they have done on the cells that it covers.
    fn join(&mut self, fields: &mut Fields<T>, join: Join) -> Result<(), Error> {
        let side = if join.in_step == InStep::Start { 0.5 } else { -0.5 };
        self.inner.fields.reactor.switch_stimuli(join.time + side * join.step);
        self.run(fields, |terms, inner| terms.join(inner, join))?;
        self.restrict(fields, |crossover| crossover.front.is_none());
        Ok(())
    }

    fn advance(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        self.run(fields, |terms, inner| terms.open_and_advance(inner, step))?;
        for Crossover { state, seam, front } in &mut self.crossovers {
            let outer = row_mut(&mut fields.states, *state);
            let inner = row_mut(&mut self.inner.fields.states, *state);
            fields.work.diffusing(|| {
                let upstroke =
                    front.map(|Front { rest, amplitude, .. }| Upstroke { rest, amplitude });
                match upstroke {
                    Some(upstroke) => seam.restrict_fronts(outer, inner, upstroke),
                    None => seam.restrict_conserving(outer, inner),
                }
                seam.prolong(outer, inner, upstroke);
            });
        }
        Ok(())
    }

    fn close(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        self.inner.time = step.times.end;
        self.run(fields, |terms, inner| terms.close(inner, step))
    }

    fn hear(&mut self, _: &mut Fields<T>, change: Change) -> Result<(), Error> {
        self.inner.terms.tell(&mut self.inner.fields, change)
    }

    fn save(&self, _: &Fields<T>, archive: &mut Archive) {
        let mut rows = Archive::default();
        self.inner.save(&mut rows);
        archive.put_patch(self.number, rows);
    }

    fn restore(&mut self, _: &mut Fields<T>, archive: &Archive, _: f64) -> Result<(), Error> {
        self.inner.restore(&archive.of_patch(self.number))
    }

    fn may_suspend(&self) -> bool {
        false
    }
}
