//! The steps of a bidomain's voltage.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::Array2;

use super::extracellular::{Accuracy, Extracellular};
use super::problem::Bidomain;
use crate::compute::rows::row;
use crate::compute::threads::lock;
use crate::diffusion::scheme::{Group, Setting};
use crate::diffusion::schemes::compact::member::Member;
use crate::elliptic::geometric::solver::Unconverged;
use crate::{Archive, Error, Real, Stimulus};

/// Outputs use its scratch space between steps, through a shared reference.
pub(crate) struct BidomainScheme<T: Real>(Mutex<Parts<T>>);

struct Parts<T> {
    state: usize,
    member: Member<T>,
    outside: Extracellular<T>,
}

fn at(time: f64) -> impl Fn(Unconverged) -> Error {
    move |Unconverged(residual)| Error::Unconverged { residual, time }
}

impl<T: Real> BidomainScheme<T> {
    pub fn new(setting: &Setting, state: usize, bidomain: &Bidomain) -> Result<Self, Error> {
        let mut outside = Extracellular::new(bidomain, setting.domain).map_err(at(0.0))?;
        let tensors = bidomain.tensors[0].clone();
        let group =
            Group { states: vec![state], tensors, walls: Vec::new(), law: None, has_fronts: true };
        let member = Member::new(setting, group, Some(&mut outside));
        outside.failure.map_or(Ok(()), |residual| Err(at(0.0)(Unconverged(residual))))?;
        outside.forget();
        outside.accuracy = Accuracy::STEP;
        Ok(Self(Mutex::new(Parts { state, member, outside })))
    }

    pub fn prepare(&mut self, step: f64) -> Result<(), Error> {
        lock(&self.0).member.prepare(step)
    }

    pub fn stages(&self) -> usize {
        lock(&self.0).member.stages()
    }

    pub fn electrodes(&self) -> usize {
        lock(&self.0).outside.electrodes.count()
    }

    /// Fails if a current of these `stimuli` has no way back, as far as that shows without steps.
    pub fn require_return(&self, stimuli: &[Stimulus]) -> Result<(), Error> {
        let pulses: Vec<Stimulus> =
            stimuli.iter().filter(|own| own.electrode().is_some()).cloned().collect();
        let mut edges: Vec<f64> = pulses.iter().flat_map(Stimulus::edges).collect();
        edges.sort_by(f64::total_cmp);
        // Edges that rounding alone parts are one, as they are to the steps.
        edges.dedup_by(|next, last| *next - *last <= 1e-12 * last.abs());
        let electrodes = &mut lock(&self.0).outside.electrodes;
        edges
            .windows(2)
            .try_for_each(|own| electrodes.drive(&pulses, &(own[0]..own[0].midpoint(own[1]))))
    }

    /// Takes one step. Returns its rounds of conjugate gradients.
    pub fn diffuse(
        &mut self,
        states: &mut Array2<T>,
        stimuli: &[Stimulus],
        times: &Range<f64>,
    ) -> Result<u64, Error> {
        let Parts { member, outside, .. } = &mut *lock(&self.0);
        outside.electrodes.drive(stimuli, times)?;
        member.diffuse(states, &mut [], Some(outside));
        let rounds = std::mem::take(&mut outside.rounds);
        outside.failure.map_or(Ok(rounds), |residual| Err(at(times.start)(Unconverged(residual))))
    }

    /// φe for `states` at a `time`. On the edge of a pulse it is that of just before, but at t = 0.
    pub fn potential(
        &self,
        states: &Array2<T>,
        stimuli: &[Stimulus],
        time: f64,
    ) -> Result<Vec<T>, Error> {
        let Parts { state, member: Member { operator, .. }, outside } = &mut *lock(&self.0);
        let before = time * (1.0 - 1e-11);
        outside.electrodes.drive(stimuli, &(before..before))?;
        outside.observe(operator, &row(states, *state)[..operator.own.len()]).map_err(at(time))
    }

    pub fn save(&self, archive: &mut Archive) {
        lock(&self.0).outside.save(archive);
    }

    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        lock(&self.0).outside.restore(archive)
    }
}
