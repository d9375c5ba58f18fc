//! The reaction half of a split step, over all blocks.

use std::ops::Range;
use std::sync::Mutex;

use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;

use crate::activation::{Activation, ActivationBlock, Level};
use crate::beats::Beats;
use crate::block_step::BlockStepper;
use crate::error::require;
use crate::problem::row;
use crate::threads::{PerThread, lock};
use crate::{Domain, Error, LANES, Lanes, Reaction, Real, Simd, Stimulus};

/// Blocks per batch: enough that handing one to another thread pays.
const BLOCKS_PER_BATCH: usize = 8;

/// Where in a reaction step the states are in time with diffusion, and so can be measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InStep {
    Start,
    /// Two half steps were merged.
    Middle,
    End,
}

/// What a pass over the blocks does. Each also looks for states that are not finite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Task {
    Step {
        duration: f64,
        in_step: InStep,
    },
    /// Replaces the states by their rates.
    Rates,
    /// Only takes the measurements.
    Measure,
}

impl Task {
    fn duration(self) -> f64 {
        if let Self::Step { duration, .. } = self { duration } else { 0.0 }
    }

    /// How far into the task the states are measured, if they are.
    fn measured_after(self) -> Option<f64> {
        match self {
            Self::Step { in_step: InStep::Start, .. } | Self::Rates => None,
            Self::Step { duration, in_step: InStep::Middle } => Some(duration / 2.0),
            Self::Step { .. } | Self::Measure => Some(self.duration()),
        }
    }
}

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
    steppers: PerThread<BlockStepper<T>>,
    simd: Simd,
}

struct Pass<'a, T: Real> {
    domain: &'a Domain,
    inputs: &'a Array2<T>,
    stimuli: &'a [Stimulus],
    switched_on: &'a [usize],
    steppers: &'a PerThread<BlockStepper<T>>,
    simd: Simd,
    time: f64,
    duration: f64,
    task: Task,
    activation: Option<Level<T>>,
    beats: Option<&'a Beats<T>>,
    /// From the last sample to this one.
    interval: Range<f64>,
    failure: Mutex<Option<Failure>>,
}

struct Failure {
    block: usize,
    /// The largest state of the cell before the step.
    size: f64,
    error: Error,
}

impl Failure {
    /// A huge value reaches every cell through the FFT's rounding, so many overflow in one step.
    /// The largest is the source. Ties go by block, so the threads do not change the report.
    fn outranks(&self, other: &Self) -> bool {
        self.size.total_cmp(&other.size).then(other.block.cmp(&self.block)).is_gt()
    }
}

impl<T: Real> Reactor<T> {
    pub fn new(
        domain: Domain,
        reaction: &dyn Reaction<T>,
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
            steppers: PerThread::new(threads, || BlockStepper::new(reaction.fork())),
            simd: Simd::detect(),
        }
    }

    /// Switches on the stimuli that act at `time`, and the others off.
    pub fn switch_stimuli(&mut self, time: f64) {
        self.switched_on.clear();
        self.switched_on.extend((0..self.stimuli.len()).filter(|&i| self.stimuli[i].is_on(time)));
    }

    /// How many evaluations of the model in one cell a call of `react` makes.
    pub fn evaluations(&self, task: Task) -> u64 {
        self.domain.active_cells() as u64
            * match task {
                Task::Step { .. } => self.steppers.mine().evaluations_per_step(),
                Task::Rates => 1,
                Task::Measure => 0,
            }
    }

    /// One of the model's outputs on the active cells.
    pub fn observe(&self, states: &Array2<T>, time: f64, output: usize) -> Result<Vec<T>, Error> {
        let mut stepper = self.steppers.mine();
        require(output < stepper.outputs(), "the reaction has no such output")?;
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

    pub fn react(&mut self, states: &mut Array2<T>, time: f64, task: Task) -> Result<(), Error> {
        let is_measured = task.measured_after().is_some();
        let interval =
            self.sampled_at..task.measured_after().map_or(self.sampled_at, |delay| time + delay);
        self.sampled_at = interval.end;
        let activation = self.activation.as_mut().filter(|_| is_measured);
        let pass = Pass {
            domain: &self.domain,
            inputs: &self.inputs,
            stimuli: &self.stimuli,
            switched_on: &self.switched_on,
            steppers: &self.steppers,
            simd: self.simd,
            time,
            duration: task.duration(),
            task,
            activation: activation.as_ref().map(|map| map.level),
            beats: self.beats.as_ref().filter(|_| is_measured),
            interval,
            failure: Mutex::new(None),
        };
        let batches =
            states.axis_chunks_iter_mut(Axis(1), BLOCKS_PER_BATCH * LANES).into_par_iter();
        match activation {
            Some(map) => {
                let batches = batches.zip(map.blocks.par_chunks_mut(BLOCKS_PER_BATCH)).enumerate();
                batches
                    .for_each(|(batch, (states, watched))| pass.run_blocks(batch, states, watched));
            }
            None => batches
                .enumerate()
                .for_each(|(batch, states)| pass.run_blocks(batch, states, &mut [])),
        }
        lock(&pass.failure).take().map_or(Ok(()), |failure| Err(failure.error))
    }
}

impl<T: Real> Pass<'_, T> {
    fn run_blocks(
        &self,
        batch: usize,
        mut states: ArrayViewMut2<T>,
        watched: &mut [ActivationBlock<T>],
    ) {
        let mut stepper = self.steppers.mine();
        for (index, states) in states.axis_chunks_iter_mut(Axis(1), LANES).enumerate() {
            let block = batch * BLOCKS_PER_BATCH + index;
            let outcome = self.simd.run(
                #[inline(always)]
                || self.run_block(&mut stepper, block, states, watched.get_mut(index)),
            );
            if let Err(failure) = outcome {
                let mut worst = lock(&self.failure);
                if worst.as_ref().is_none_or(|worst| failure.outranks(worst)) {
                    *worst = Some(failure);
                }
            }
        }
    }

    #[inline(always)]
    fn run_block(
        &self,
        stepper: &mut BlockStepper<T>,
        block: usize,
        mut states: ArrayViewMut2<T>,
        watched: Option<&mut ActivationBlock<T>>,
    ) -> Result<(), Failure> {
        for (state, lanes) in stepper.states.iter_mut().enumerate() {
            lanes.copy_from_slice(states.row(state).to_slice().expect("rows are contiguous"));
        }
        load(&mut stepper.inputs, self.inputs, block);
        for stimulus in self
            .switched_on
            .iter()
            .filter(|_| self.task != Task::Measure)
            .map(|&index| &self.stimuli[index])
        {
            if let Some(rate) = stimulus.rate(self.domain, block, self.time + self.duration / 2.0) {
                stepper.drive(stimulus.state(), &rate);
            }
        }
        let outcome = match self.task {
            Task::Step { duration, .. } => stepper.step(self.time, duration),
            Task::Rates => stepper.derive(self.time),
            Task::Measure => {
                stepper.next.copy_from_slice(&stepper.states);
                Ok(())
            }
        };
        outcome.map_err(|source| Failure {
            block,
            size: f64::INFINITY,
            error: Error::Reaction { time: self.time, source },
        })?;

        for (state, lanes) in stepper.next.iter().enumerate() {
            let stored = states.row_mut(state).into_slice().expect("rows are contiguous");
            let mut all_finite = true;
            for (stored, &value) in stored[..LANES].iter_mut().zip(lanes.iter()) {
                all_finite &= is_usable(value);
                *stored = if value.magnitude() < T::NEGLIGIBLE { T::ZERO } else { value };
            }
            if !all_finite {
                return Err(self.blame(stepper, block));
            }
        }
        if let Some((watched, level)) = watched.zip(self.activation) {
            watched.sample(&self.sample(stepper, level.state), level.threshold, &self.interval);
        }
        if let Some(beats) = self.beats {
            beats.sample(block, &self.sample(stepper, beats.state), &self.interval);
        }
        Ok(())
    }

    /// A state at the moment when it is in time with diffusion.
    #[inline(always)]
    fn sample(&self, stepper: &BlockStepper<T>, state: usize) -> Lanes<T> {
        let mut sample = stepper.next[state];
        if matches!(self.task, Task::Step { in_step: InStep::Middle, .. }) {
            for (sample, &before) in sample.iter_mut().zip(stepper.states[state].iter()) {
                *sample = T::of(0.5) * (*sample + before);
            }
        }
        sample
    }

    /// Finds the cell and the state that failed first, before it spread to the others.
    #[cold]
    fn blame(&self, stepper: &mut BlockStepper<T>, block: usize) -> Failure {
        let size = |lane: usize| {
            stepper.states.iter().map(|row| row[lane].magnitude().widen()).fold(0.0, f64::max)
        };
        let failed =
            (0..LANES).filter(|&lane| stepper.next.iter().any(|row| !is_usable(row[lane])));
        let lane =
            failed.min_by(|&a, &b| size(b).total_cmp(&size(a))).expect("the caller found one");
        let size = size(lane);
        let first_unusable = |rows: &[Lanes<T>]| {
            let state = rows.iter().position(|row| !is_usable(row[lane]))?;
            Some(Error::NonFinite {
                state,
                value: rows[state][lane].widen(),
                position: self
                    .domain
                    .point((block * LANES + lane).min(self.domain.active_cells() - 1)),
                time: self.time + self.duration,
            })
        };
        let at_end = first_unusable(&stepper.next).expect("the lane has failed");
        let at_start = first_unusable(&stepper.states);
        let at_middle = stepper.first_stage(self.time, self.duration).ok().and_then(first_unusable);
        Failure { block, size, error: at_start.or(at_middle).unwrap_or(at_end) }
    }
}

#[inline(always)]
fn load<T: Real>(lanes: &mut [Lanes<T>], rows: &Array2<T>, block: usize) {
    for (index, lanes) in lanes.iter_mut().enumerate() {
        lanes.copy_from_slice(&row(rows, index)[block * LANES..][..LANES]);
    }
}

#[inline(always)]
fn is_usable<T: Real>(value: T) -> bool {
    value.magnitude() < T::OVERFLOWING
}
