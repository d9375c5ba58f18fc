//! The list of terms, and a step through it.

use std::ops::Deref;

use super::draft::Draft;
use super::term::{Change, Fields, Join, Step, Term};
use super::{bidomain, coupled, diffusion, explicit, motion, reactions, thickened};
use crate::diffusion::scheme::StepSize;
use crate::error::require;
use crate::{Archive, Error, Real, Stimulus};

/// The terms of one problem. They stand behind pointers, so the crates above do not compile their kernels again.
pub(crate) struct Terms<T: Real>(Vec<Box<dyn Term<T>>>);

impl<T: Real> Terms<T> {
    pub fn new(draft: &mut Draft<T>) -> Result<Self, Error> {
        // Those that take only some states come before those that take all that are left.
        let builders = [
            coupled::build,
            motion::build,
            thickened::build,
            bidomain::build,
            explicit::build,
            diffusion::build,
            reactions::build,
        ];
        let built = builders.iter().filter_map(|build| build(draft).transpose());
        built.collect::<Result<_, _>>().map(Self)
    }

    /// Returns how many operators had to be built.
    pub fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.0.iter_mut().map(|term| term.prepare(step.rounded())).sum()
    }

    pub fn join(&mut self, fields: &mut Fields<T>, join: Join) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(|term| term.join(fields, join))
    }

    /// Adds one that is made of a whole simulation, and so cannot be built here.
    pub fn push(&mut self, term: Box<dyn Term<T>>) {
        self.0.push(term);
    }

    pub fn each_mut(&mut self) -> impl Iterator<Item = &mut (dyn Term<T> + 'static)> {
        self.0.iter_mut().map(|term| &mut **term)
    }

    /// All that lies between two joins.
    pub fn step(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        self.open_and_advance(fields, step).and_then(|()| self.close(fields, step))
    }

    pub fn open_and_advance(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        let mut unopened = &mut self.0[..];
        while let Some((term, later)) = unopened.split_first_mut() {
            if let Some(change) = term.open(fields, step)? {
                later.iter_mut().try_for_each(|term| term.hear(fields, change))?;
            }
            unopened = later;
        }
        self.0.iter_mut().try_for_each(|term| term.advance(fields, step))
    }

    pub fn close(&mut self, fields: &mut Fields<T>, step: &Step) -> Result<(), Error> {
        self.0.iter_mut().rev().try_for_each(|term| term.close(fields, step))
    }

    pub fn tell(&mut self, fields: &mut Fields<T>, change: Change) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(|term| term.hear(fields, change))
    }

    pub fn restore(
        &mut self,
        fields: &mut Fields<T>,
        archive: &Archive,
        time: f64,
    ) -> Result<(), Error> {
        self.0.iter_mut().try_for_each(|term| term.restore(fields, archive, time))
    }

    pub fn require_electrode_of(&self, stimulus: &Stimulus) -> Result<(), Error> {
        let Some(electrode) = stimulus.electrode() else { return Ok(()) };
        let count: usize = self.iter().map(|term| term.electrodes()).sum();
        require!(electrode < count, "there is no such electrode: {electrode}, among {count}")
    }
}

impl<T: Real> Deref for Terms<T> {
    type Target = [Box<dyn Term<T>>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
