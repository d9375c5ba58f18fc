//! Longer reaction steps for blocks in which little happens, as at rest and on a plateau.
//!
//! While a block waits, only the state that diffuses moves, at the rate of the last step. The block then
//! takes all the time that it owes in one step, with what has diffused in meanwhile as a steady source.
//! That step's own curvature bounds its error, and sets how long the block may wait next.

use super::block_step::BlockStepper;
use crate::{Archive, Error, LANES, Lanes, ReactionError, Real};

/// The most that a first-order step may miss by, as a share of each state's range. The steps taken are second order.
const TOLERANCE: f64 = 5e-4;
/// A block stops waiting when diffusion has moved any cell by this share of its range.
const DISTURBANCE: f64 = 2e-3;
/// A long step that misses by this many times the tolerance is taken again in parts.
pub(super) const REJECTION: f64 = 4.0;
const MOST_STEPS: f64 = 16.0;
const ROWS: [&str; 5] = ["wait anchor", "wait slope", "wait owed", "wait allowed", "wait steps"];

/// What all blocks share.
pub(crate) struct Multirate<T> {
    /// The state that diffuses.
    pub state: usize,
    /// For each state, the inverse of the error that it is allowed.
    pub weights: Vec<T>,
    pub disturbance: T,
}

#[derive(Clone)]
pub(crate) struct Wait<T> {
    /// The state that diffuses, after the last real step, and its rate there.
    anchor: Lanes<T>,
    slope: Lanes<T>,
    /// The time since then, the steps that it was made of, and the longest that it may grow.
    owed: f64,
    steps: f64,
    allowed: f64,
}

impl<T: Real> Multirate<T> {
    /// Its tolerances are `slack` times the usual.
    pub fn new(state: usize, ranges: &[f64], slack: f64) -> Self {
        Self {
            state,
            weights: ranges
                .iter()
                .map(|range| T::of(1.0 / (slack * TOLERANCE * range.max(1e-30))))
                .collect(),
            disturbance: T::of(slack * DISTURBANCE * ranges[state]),
        }
    }
}

impl<T: Real> Wait<T> {
    pub fn new() -> Self {
        let zeros = Lanes::splat(T::ZERO);
        Self { anchor: zeros, slope: zeros, owed: 0.0, steps: 0.0, allowed: 0.0 }
    }

    /// Moves `values` on by `duration`, if the block can still catch up after one more `step`.
    #[inline(always)]
    pub fn postpone(
        &mut self,
        values: &mut [T],
        duration: f64,
        step: f64,
        multirate: &Multirate<T>,
    ) -> bool {
        if self.owed + duration + step > self.allowed * (1.0 + 1e-9) {
            return false;
        }
        let (values, owed) = (&mut values[..LANES], T::of(self.owed));
        let mut is_calm = true;
        for (lane, &value) in values.iter().enumerate() {
            is_calm &= (value - self.anchor[lane] - owed * self.slope[lane]).magnitude()
                <= multirate.disturbance;
        }
        if is_calm {
            values
                .iter_mut()
                .zip(self.slope.iter())
                .for_each(|(value, &slope)| *value += T::of(duration) * slope);
            (self.owed, self.steps) = (self.owed + duration, self.steps + 1.0);
        }
        is_calm
    }

    /// Steps the block in `stepper` over what it owes, and over `duration` from `time`.
    #[inline(always)]
    pub fn catch_up(
        &mut self,
        stepper: &mut BlockStepper<T>,
        time: f64,
        duration: f64,
        step: f64,
        multirate: &Multirate<T>,
    ) -> Result<(), ReactionError> {
        let (state, whole, parts) = (multirate.state, self.owed + duration, self.steps + 1.0);
        let (now, mut inflow) = (stepper.states[state], Lanes::splat(T::ZERO));
        if self.owed > 0.0 {
            // Diffusion acted at the start of each part. This share at the very start keeps its mean time.
            let [owed, at_once, spread] =
                [self.owed, 1.0 / parts, (1.0 - 1.0 / parts) / whole].map(T::of);
            for lane in 0..LANES {
                let diffused = now[lane] - self.anchor[lane] - owed * self.slope[lane];
                stepper.states[state][lane] = self.anchor[lane] + at_once * diffused;
                inflow[lane] = spread * diffused;
            }
            stepper.drive(state, &inflow);
        }
        let (start, from) = (stepper.states[state], time - self.owed);
        let miss = stepper.step_and_assess(from, whole, &multirate.weights)?;
        let is_rejected = self.owed > 0.0 && miss > REJECTION;
        for part in (0..parts as usize).filter(|_| is_rejected) {
            if part > 0 {
                stepper.states.copy_from_slice(&stepper.next);
            }
            stepper.drive(state, &inflow);
            stepper.step(from + whole * part as f64 / parts, whole / parts)?;
        }
        self.anchor = stepper.next[state];
        for lane in 0..LANES {
            self.slope[lane] =
                (self.anchor[lane] - start[lane]) * T::of(1.0 / whole) - inflow[lane];
        }
        self.allowed =
            (0.9 * whole / miss.sqrt()).min(2.0 * self.allowed.max(step)).min(MOST_STEPS * step);
        (self.owed, self.steps, stepper.states[state]) = (0.0, 0.0, now);
        Ok(())
    }

    pub fn is_behind(&self) -> bool {
        self.owed > 0.0
    }

    /// The next step is a real one, because something else has acted on the block.
    pub fn forget(&mut self) {
        self.allowed = 0.0;
    }

    fn number(&self, row: usize, lane: usize) -> f64 {
        [self.anchor[lane].widen(), self.slope[lane].widen(), self.owed, self.allowed, self.steps]
            [row]
    }

    pub fn save(waits: &[Self], cells: usize, archive: &mut Archive) {
        for (row, name) in ROWS.into_iter().enumerate().filter(|_| !waits.is_empty()) {
            archive.put(name, (0..cells).map(|cell| waits[cell / LANES].number(row, cell % LANES)));
        }
    }

    pub fn restore(waits: &mut [Self], cells: usize, archive: &Archive) -> Result<(), Error> {
        // No block waited in the first checkpoints.
        if waits.is_empty() || archive.row(ROWS[0]).is_err() {
            return Ok(());
        }
        let [anchor, slope, owed, allowed, steps] = ROWS.map(|name| archive.exactly(name, cells));
        let (anchor, slope, owed, allowed, steps) = (anchor?, slope?, owed?, allowed?, steps?);
        for (wait, first) in waits.iter_mut().zip((0..cells).step_by(LANES)) {
            let lanes = |row: &[f64]| {
                Lanes(std::array::from_fn(|lane| T::of(row[(first + lane).min(cells - 1)])))
            };
            *wait = Self {
                anchor: lanes(anchor),
                slope: lanes(slope),
                owed: owed[first],
                allowed: allowed[first],
                steps: steps[first].clamp(0.0, 2.0 * MOST_STEPS),
            };
        }
        Ok(())
    }
}
