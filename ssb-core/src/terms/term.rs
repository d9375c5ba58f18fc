//! What every term of the equation does.
//!
//! A step is a Strang splitting. Each term is called at each of these moments, and acts at those that it needs:
//!
//! ```text
//! join | open, advance, close | join | open, advance, close | join
//! ```
//!
//! A join stands for the half step on either side of it, so that those merge. Terms open and advance in the
//! order of their list, and close in the reverse order.

use std::any::Any;
use std::ops::Range;

use ndarray::Array2;

use super::work::Work;
use crate::compute::rows::row;
use crate::diffusion::scheme::StepSize;
use crate::motion::Passage;
use crate::react::Reactor;
use crate::react::task::InStep;
use crate::{Archive, Domain, Error, Flow, Real, Stimulus};

/// What the terms work on.
pub(crate) struct Fields<T: Real> {
    /// A row for each state, and then one for each carry.
    pub states: Array2<T>,
    /// The states that follow those live on other cells. There are then no carries.
    pub apart: Vec<Apart<T>>,
    pub reactor: Reactor<T>,
    /// One for each wall.
    pub flows: Vec<Flow>,
    pub work: Work,
}

/// The states of a compartment or a surface.
pub(crate) struct Apart<T> {
    pub domain: Domain,
    pub states: Array2<T>,
}

impl<T: Real> Fields<T> {
    /// Its own states, and then those of each compartment.
    pub fn arrays(&self) -> impl Iterator<Item = &Array2<T>> {
        [&self.states].into_iter().chain(self.apart.iter().map(|apart| &apart.states))
    }

    pub fn arrays_mut(&mut self) -> impl Iterator<Item = &mut Array2<T>> {
        [&mut self.states].into_iter().chain(self.apart.iter_mut().map(|apart| &mut apart.states))
    }

    /// Which of those holds a state, and in which row.
    pub fn locate(&self, mut state: usize) -> [usize; 2] {
        for (array, states) in self.arrays().enumerate() {
            match state.checked_sub(states.nrows()) {
                Some(rest) => state = rest,
                None => return [array, state],
            }
        }
        panic!("the reaction has no such state")
    }

    /// A state, with its padding.
    pub fn row(&self, state: usize) -> &[T] {
        let [array, state] = self.locate(state);
        row(array.checked_sub(1).map_or(&self.states, |apart| &self.apart[apart].states), state)
    }

    pub fn swap(&mut self, others: &mut [Array2<T>]) {
        self.arrays_mut().zip(others).for_each(|(states, others)| std::mem::swap(states, others));
    }
}

/// One step, from one join to the next.
pub(crate) struct Step {
    pub times: Range<f64>,
    /// The same for all steps of a stretch, however their times round.
    pub length: f64,
}

impl Step {
    pub fn middle(&self) -> f64 {
        self.times.start + self.length / 2.0
    }
}

/// Where one step ends or the next starts, or both.
#[derive(Clone, Copy)]
pub(crate) struct Join {
    pub time: f64,
    /// The length of those steps.
    pub step: f64,
    pub in_step: InStep,
}

/// What something else has done to a term's footing.
#[derive(Clone, Copy)]
pub(crate) enum Change<'a> {
    /// A state has been set, so what the term remembers of it is void.
    States,
    /// The material has this φ in the step that has just opened.
    Material(&'a Passage),
}

/// The states at the time reached, for computing a field from.
pub(crate) struct Snapshot<'a, T> {
    pub states: &'a Array2<T>,
    pub stimuli: &'a [Stimulus],
    pub time: f64,
}

/// No call within a step may allocate.
pub(crate) trait Term<T: Real>: Any + Send {
    /// Gets ready for steps of this size. Returns how many operators had to be built.
    fn prepare(&mut self, _step: StepSize) -> Result<u64, Error> {
        Ok(0)
    }

    fn join(&mut self, _fields: &mut Fields<T>, _join: Join) -> Result<(), Error> {
        Ok(())
    }

    /// The terms after it hear of the change that it returns.
    fn open(&mut self, _fields: &mut Fields<T>, _step: &Step) -> Result<Option<Change<'_>>, Error> {
        Ok(None)
    }

    fn advance(&mut self, _fields: &mut Fields<T>, _step: &Step) -> Result<(), Error> {
        Ok(())
    }

    fn close(&mut self, _fields: &mut Fields<T>, _step: &Step) -> Result<(), Error> {
        Ok(())
    }

    fn hear(&mut self, _fields: &mut Fields<T>, _change: Change) -> Result<(), Error> {
        Ok(())
    }

    /// Adds what it remembers from one step to the next.
    fn save(&self, _fields: &Fields<T>, _archive: &mut Archive) {}

    /// Takes up what it saved at `time`.
    fn restore(
        &mut self,
        _fields: &mut Fields<T>,
        _archive: &Archive,
        _time: f64,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Whether the last join of an advance may be left for the next. Only that of the reactions can be
    /// taken on a copy meanwhile.
    fn may_suspend(&self) -> bool {
        true
    }

    /// Whether a step can be taken again from the states alone.
    fn may_repeat(&self) -> bool {
        false
    }

    /// How many electrodes it drives.
    fn electrodes(&self) -> usize {
        0
    }

    /// Computes the field that its request names, if that has this `name`.
    fn field(&self, _name: &str, _now: &Snapshot<T>) -> Option<Result<Vec<T>, Error>> {
        None
    }

    /// A number that it keeps by this `name`.
    fn figure(&self, _name: &str) -> Option<f64> {
        None
    }

    /// φ at the time reached, if it moves the walls.
    fn phi(&self) -> Option<&[f64]> {
        None
    }

    /// The most times that it applies an operator in a step.
    fn stages(&self) -> usize {
        0
    }

    /// Its longest transform or kernel along each axis.
    fn transform_lengths(&self) -> Vec<usize> {
        Vec::new()
    }
}
