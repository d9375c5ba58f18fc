//! The reaction half of a split step, over all blocks.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use ndarray::{Array2, ArrayViewMut2, Axis};

use crate::activation::{Activation, ActivationBlock, Level};
use crate::beats::Beats;
use crate::block_step::BlockStepper;
use crate::defer::{Patience, Wait};
use crate::error::require;
use crate::problem::row;
use crate::threads::{PerThread, lock};
use crate::{Domain, Error, LANES, Lanes, Ranks, Reaction, Real, Simd, Stimulus};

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

    /// The length of the step that it is one or two halves of.
    fn whole_step(self) -> f64 {
        self.duration()
            * if matches!(self, Self::Step { in_step: InStep::Middle, .. }) { 1.0 } else { 2.0 }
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
    patience: Option<Patience<T>>,
    /// One for each block, if blocks may wait.
    pub waits: Vec<Wait<T>>,
    evaluations: AtomicU64,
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
    patience: Option<&'a Patience<T>>,
    evaluations: &'a AtomicU64,
    failure: Mutex<Option<Failure>>,
}

/// Blocks that follow each other. The slices are empty where they have no use.
struct Blocks<'a, T> {
    first: usize,
    states: ArrayViewMut2<'a, T>,
    watched: &'a mut [ActivationBlock<T>],
    waits: &'a mut [Wait<T>],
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
            patience: None,
            waits: Vec::new(),
            evaluations: AtomicU64::new(0),
            steppers: PerThread::new(threads, || BlockStepper::new(reaction.fork())),
            simd: Simd::detect(),
        }
    }

    /// Switches on the stimuli that act at `time`, and the others off.
    pub fn switch_stimuli(&mut self, time: f64) {
        self.switched_on.clear();
        self.switched_on.extend((0..self.stimuli.len()).filter(|&i| self.stimuli[i].is_on(time)));
    }

    pub fn allow_waiting(&mut self, patience: Patience<T>) {
        self.waits = vec![Wait::new(); self.domain.active_cells().div_ceil(LANES)];
        self.patience = Some(patience);
    }

    /// The evaluations of the model in one cell since the last call.
    pub fn take_evaluations(&mut self) -> u64 {
        std::mem::take(self.evaluations.get_mut())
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
            patience: self.patience.as_ref(),
            evaluations: &self.evaluations,
            failure: Mutex::new(None),
        };
        let watched = activation.map_or(&mut [][..], |map| &mut map.blocks);
        pass.share_out(Blocks {
            first: 0,
            states: states.view_mut(),
            watched,
            waits: &mut self.waits,
        });
        let failure = lock(&pass.failure).take();
        worst_of_all(failure, self.domain.ranks()).map_or(Ok(()), Err)
    }
}

/// A state that is not finite is reported by every rank, so that all stop at the same point.
fn worst_of_all(own: Option<Failure>, ranks: &Ranks) -> Option<Error> {
    let size = own.as_ref().map_or(f64::NAN, |failure| failure.size.min(f64::INFINITY));
    let largest = ranks.max(size);
    if ranks.is_alone() || largest.is_nan() {
        return own.map(|failure| failure.error);
    }
    let source = ranks.min(if size == largest { ranks.rank() as f64 } else { f64::NAN });
    let own = own.filter(|_| source == ranks.rank() as f64).map(|failure| failure.error);
    let [is_common, state, value, x, y, z, time] = ranks.sums(match own {
        Some(Error::NonFinite { state, value, position: [x, y, z], time }) => {
            [1.0, state as f64, value, x, y, z, time]
        }
        _ => [0.0; 7],
    });
    (is_common > 0.0)
        .then_some(Error::NonFinite { state: state as usize, value, position: [x, y, z], time })
        .or(own)
}

impl<T: Real> Pass<'_, T> {
    fn share_out(&self, Blocks { first, states, watched, waits }: Blocks<T>) {
        let half = states.ncols() / LANES / 2;
        if half < BLOCKS_PER_BATCH {
            return self.run_blocks(Blocks { first, states, watched, waits });
        }
        let (states, other_states) = states.split_at(Axis(1), half * LANES);
        let (watched, other_watched) = watched.split_at_mut(half.min(watched.len()));
        let (waits, other_waits) = waits.split_at_mut(half.min(waits.len()));
        let others = Blocks {
            first: first + half,
            states: other_states,
            watched: other_watched,
            waits: other_waits,
        };
        rayon::join(
            || self.share_out(Blocks { first, states, watched, waits }),
            || self.share_out(others),
        );
    }

    fn run_blocks(&self, Blocks { first, mut states, watched, waits }: Blocks<T>) {
        let (mut stepper, mut evaluations) = (self.steppers.mine(), 0);
        for (index, states) in states.axis_chunks_iter_mut(Axis(1), LANES).enumerate() {
            let block = first + index;
            let outcome = self.simd.run(
                #[inline(always)]
                || {
                    self.run_block(
                        &mut stepper,
                        block,
                        states,
                        watched.get_mut(index),
                        waits.get_mut(index),
                    )
                },
            );
            let cells = LANES.min(self.domain.active_cells() - block * LANES);
            evaluations += std::mem::take(&mut stepper.calls) * cells as u64;
            if let Err(failure) = outcome {
                let mut worst = lock(&self.failure);
                if worst.as_ref().is_none_or(|worst| failure.outranks(worst)) {
                    *worst = Some(failure);
                }
            }
        }
        self.evaluations.fetch_add(evaluations, Ordering::Relaxed);
    }

    #[inline(always)]
    fn run_block(
        &self,
        stepper: &mut BlockStepper<T>,
        block: usize,
        mut states: ArrayViewMut2<T>,
        watched: Option<&mut ActivationBlock<T>>,
        wait: Option<&mut Wait<T>>,
    ) -> Result<(), Failure> {
        let mut waiting = wait.zip(self.patience);
        for &index in self.switched_on.iter().filter(|_| self.task != Task::Measure) {
            let stimulus = &self.stimuli[index];
            if let Some(rate) = stimulus.rate(self.domain, block, self.time + self.duration / 2.0) {
                stepper.drive(stimulus.state(), &rate);
                // Stimuli switch only where every block has caught up.
                waiting.take().into_iter().for_each(|(wait, _)| wait.forget());
            }
        }
        let mut has_waited = false;
        if let (
            Some((wait, patience)),
            Task::Step { in_step: InStep::Start | InStep::Middle, .. },
        ) = (&mut waiting, self.task)
        {
            let values = states.row_mut(patience.state).into_slice().expect("rows are contiguous");
            stepper.states[patience.state].copy_from_slice(values);
            has_waited = wait.postpone(values, self.duration, self.task.whole_step(), patience);
            stepper.next[patience.state].copy_from_slice(values);
        }
        if !has_waited {
            self.step_block(stepper, block, states, waiting)?;
        }
        if let Some((watched, level)) = watched.zip(self.activation) {
            watched.sample(&self.sample(stepper, level.state), level.threshold, &self.interval);
        }
        if let Some(beats) = self.beats {
            beats.sample(block, &self.sample(stepper, beats.state), &self.interval);
        }
        Ok(())
    }

    #[inline(always)]
    fn step_block(
        &self,
        stepper: &mut BlockStepper<T>,
        block: usize,
        mut states: ArrayViewMut2<T>,
        waiting: Option<(&mut Wait<T>, &Patience<T>)>,
    ) -> Result<(), Failure> {
        for (state, lanes) in stepper.states.iter_mut().enumerate() {
            lanes.copy_from_slice(states.row(state).to_slice().expect("rows are contiguous"));
        }
        load(&mut stepper.inputs, self.inputs, block);
        let outcome = match (self.task, waiting) {
            (Task::Step { duration, .. }, Some((wait, patience))) => {
                wait.catch_up(stepper, self.time, duration, self.task.whole_step(), patience)
            }
            (Task::Step { duration, .. }, None) => stepper.step(self.time, duration),
            (Task::Rates, _) => stepper.derive(self.time),
            (Task::Measure, _) => {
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
