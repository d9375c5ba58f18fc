//! The reaction half of a split step, over all blocks.

pub(crate) mod block_step;
mod bounds;
pub(crate) mod chunks;
pub(crate) mod elimination;
mod failure;
pub(crate) mod fused;
pub(crate) mod integrator;
pub(crate) mod model;
pub(crate) mod multirate;
mod packed;
mod pass;
pub(crate) mod stability;
mod stiff;
pub(crate) mod stimulus;
pub(crate) mod task;

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

use self::block_step::BlockStepper;
use self::bounds::Bounds;
pub use self::bounds::Excursion;
use self::failure::worst_of_all;
use self::multirate::{Multirate, Wait};
use self::pass::{BLOCKS_PER_BATCH, Blocks, Pass, WaitingBlock, load};
use self::task::{Effort, InStep, Task};
use crate::compute::rows::aligned_zeros;
use crate::compute::threads::{PerThread, lock};
use crate::error::require;
use crate::measure::activation::Activation;
use crate::measure::beats::Beats;
use crate::{Domain, Error, LANES, Lanes, Reaction, Real, Simd, Stimulus};

pub(crate) struct Reactor<T: Real> {
    domain: Domain,
    inputs: Array2<T>,
    pub stimuli: Vec<Stimulus>,
    /// The stimuli that are on, by index.
    switched_on: Vec<usize>,
    pub activation: Option<Activation<T>>,
    pub beats: Option<Beats<T>>,
    /// The time at which those two last looked.
    pub sampled_at: f64,
    multirate: Option<Multirate<T>>,
    /// One for each block, if blocks may wait.
    pub waits: Vec<WaitingBlock<T>>,
    pub bounds: Bounds,
    /// They stand in while it is rehearsing.
    no_bounds: Bounds,
    is_rehearsing: bool,
    effort: Mutex<Effort>,
    steppers: PerThread<BlockStepper<T>>,
    simd: Simd,
}

/// What looks at the states within steps.
pub(crate) struct Watchers<T> {
    activation: Option<Activation<T>>,
    beats: Option<Beats<T>>,
    sampled_at: f64,
}

impl<T: Real> Reactor<T> {
    /// For steps that may not be kept.
    pub fn look_away(&mut self) -> Watchers<T> {
        self.is_rehearsing = true;
        Watchers {
            activation: self.activation.take(),
            beats: self.beats.take(),
            sampled_at: self.sampled_at,
        }
    }

    pub fn look_again(&mut self, Watchers { activation, beats, sampled_at }: Watchers<T>) {
        (self.activation, self.beats, self.sampled_at) = (activation, beats, sampled_at);
        self.is_rehearsing = false;
    }

    pub fn new(
        domain: Domain,
        reaction: &dyn Reaction<T>,
        carried: &[usize],
        inputs: Array2<T>,
        stimuli: Vec<Stimulus>,
        threads: usize,
    ) -> Self {
        Self {
            domain,
            inputs,
            switched_on: Vec::with_capacity(stimuli.len()),
            stimuli,
            activation: None,
            beats: None,
            sampled_at: 0.0,
            multirate: None,
            waits: Vec::new(),
            bounds: Bounds::none(reaction.states() + carried.len()),
            no_bounds: Bounds::none(reaction.states() + carried.len()),
            is_rehearsing: false,
            effort: Mutex::default(),
            steppers: PerThread::new(threads, || BlockStepper::carrying(reaction.fork(), carried)),
            simd: Simd::detect(),
        }
    }

    /// Switches on the stimuli that act at `time`, and the others off.
    pub fn switch_stimuli(&mut self, time: f64) {
        self.switched_on.clear();
        self.switched_on.extend((0..self.stimuli.len()).filter(|&i| self.stimuli[i].is_on(time)));
    }

    pub fn keep_stimuli(&mut self, count: usize) {
        self.stimuli.truncate(count);
        self.switched_on.clear();
    }

    pub fn stimuli_on(&self) -> impl Iterator<Item = &Stimulus> {
        self.switched_on.iter().map(|&index| &self.stimuli[index])
    }

    pub fn allow_waiting(&mut self, multirate: Multirate<T>) {
        let block = WaitingBlock { slopes: Lanes::splat(T::ZERO), wait: Wait::NONE, steps: 0.0 };
        self.waits = vec![block; self.domain.active_cells().div_ceil(LANES)];
        self.multirate = Some(multirate);
    }

    /// What has been spent since the last call.
    pub fn take_effort(&mut self) -> Effort {
        std::mem::take(&mut lock(&self.effort))
    }

    /// One of the model's outputs on the active cells.
    pub fn observe(&self, states: &Array2<T>, time: f64, output: usize) -> Result<Vec<T>, Error> {
        let mut stepper = self.steppers.mine();
        require!(
            output < stepper.outputs(),
            "the reaction has no such output: {output}, among {}",
            stepper.outputs()
        )?;
        let mut rows = Lanes::rows(stepper.outputs());
        let mut values = Vec::with_capacity(states.ncols());
        for block in 0..states.ncols() / LANES {
            load(&mut stepper.states, states, block);
            load(&mut stepper.inputs, &self.inputs, block);
            stepper.observe(time, &mut rows).map_err(|source| Error::Reaction { time, source })?;
            values.extend(rows[output].iter());
        }
        values.truncate(self.domain.active_cells());
        Ok(values)
    }

    /// Solves (1 − weight·A) x = `vector` in place, where A is what the model tells of its Jacobian at `states`.
    pub fn damp(
        &self,
        states: &Array2<T>,
        time: f64,
        weight: f64,
        vector: &mut Array2<f64>,
    ) -> Result<(), Error> {
        let (steppers, inputs) = (&self.steppers, &self.inputs);
        let blocks = vector.axis_chunks_iter_mut(Axis(1), LANES).into_par_iter().enumerate();
        let outcome = blocks.with_min_len(BLOCKS_PER_BATCH).try_for_each(|(block, mut vector)| {
            let stepper = &mut *steppers.mine();
            load(&mut stepper.states, states, block);
            load(&mut stepper.inputs, inputs, block);
            for (lanes, values) in stepper.next.iter_mut().zip(vector.rows()) {
                lanes.iter_mut().zip(values).for_each(|(lane, &value)| *lane = T::of(value));
            }
            stepper.damp(time, T::of(weight))?;
            for (lanes, mut values) in stepper.next.iter().zip(vector.rows_mut()) {
                values.iter_mut().zip(lanes.iter()).for_each(|(value, lane)| *value = lane.widen());
            }
            Ok(())
        });
        self.domain.ranks().agree(outcome.map_err(|source| Error::Reaction { time, source }))
    }

    /// A pass that measures nothing.
    fn pass<'a>(
        &'a self,
        time: f64,
        task: Task,
        bounds: &'a Bounds,
        effort: &'a Mutex<Effort>,
    ) -> Pass<'a, T> {
        Pass {
            domain: &self.domain,
            inputs: &self.inputs,
            stimuli: &self.stimuli,
            switched_on: &self.switched_on,
            steppers: &self.steppers,
            simd: self.simd,
            time,
            duration: task.duration(),
            task,
            activation: None,
            beats: None,
            interval: time..time,
            multirate: self.multirate.as_ref(),
            bounds,
            effort,
            failure: Mutex::new(None),
        }
    }

    pub fn react(&mut self, states: &mut Array2<T>, time: f64, task: Task) -> Result<(), Error> {
        let is_measured = task.measured_after().is_some();
        let interval =
            self.sampled_at..task.measured_after().map_or(self.sampled_at, |delay| time + delay);
        self.sampled_at = interval.end;
        // The pass writes to these, and borrows all else.
        let (mut activation, mut waits) = (self.activation.take(), std::mem::take(&mut self.waits));
        let map = activation.as_mut().filter(|_| is_measured);
        let bounds = if self.is_rehearsing { &self.no_bounds } else { &self.bounds };
        let pass = Pass {
            activation: map.as_ref().map(|map| map.level),
            beats: self.beats.as_ref().filter(|_| is_measured),
            interval,
            ..self.pass(time, task, bounds, &self.effort)
        };
        let watched = map.map_or(&mut [][..], |map| &mut map.blocks);
        pass.share_out(Blocks { first: 0, states: states.view_mut(), watched, waits: &mut waits });
        let failure = lock(&pass.failure).take();
        (self.activation, self.waits) = (activation, waits);
        worst_of_all(failure, self.domain.ranks()).map_or(Ok(()), Err)
    }

    /// A copy of `blocks` after a step's closing half, which leaves no trace. It is NaN if that fails.
    pub fn preview(
        &self,
        states: &Array2<T>,
        blocks: Range<usize>,
        time: f64,
        duration: f64,
    ) -> Array2<T> {
        let mut copy = aligned_zeros(states.nrows(), blocks.len() * LANES);
        copy.assign(&states.slice(s![.., blocks.start * LANES..blocks.end * LANES]));
        let mut waits = self.waits.get(blocks.clone()).unwrap_or_default().to_vec();
        let (bounds, effort) = (Bounds::none(states.nrows()), Mutex::default());
        let pass = self.pass(time, Task::Step { duration, in_step: InStep::End }, &bounds, &effort);
        let (first, states) = (blocks.start, copy.view_mut());
        pass.share_out(Blocks { first, states, watched: &mut [], waits: &mut waits });
        if lock(&pass.failure).is_some() {
            copy.fill(T::of(f64::NAN));
        }
        copy
    }
}
