//! Steps whose length follows their error.
//!
//! Each is taken whole, and again in two halves, which are kept. The two differ by three times the error of the
//! halves, whichever term or splitting made it. A twin of the states goes on by whole steps alone, and so shows
//! what all those errors have grown to. While a step adds little to that, as where errors fade and do not add up,
//! the next is allowed more.

use std::ops::ControlFlow;

use ndarray::{Array2, Zip};

use crate::compute::dispatch::precompiled;
use crate::compute::rows::row;
use crate::diffusion::scheme::StepSize;
use crate::problem::tolerance::Tolerance;
use crate::react::task::{InStep, Task};
use crate::stepping::control::{Control, Span, StepControl};
use crate::stepping::scale::History;
use crate::terms::term::{Fields, Join, Step};
use crate::unsplit::rosenbrock::Rosenbrock;
use crate::{Error, Real, Simulation};

/// No step is a smaller share of the time reached, or at the start of a millionth of the run.
const FINEST: f64 = 1e-13;
/// From this share of the run on, a forcing that a step does not resolve never will be.
const FINE: f64 = 1e-10;
/// A twin that is this far off says nothing of a single step. It may come back, as after a jump that it took late.
const ASTRAY: f64 = 0.03;
/// One that is this far off has blown up.
const FAILED: f64 = 1e6;

impl<T: Real> Simulation<T> {
    /// If its steps [adapt](crate::Problem::set_tolerance).
    pub fn step_control(&self) -> Option<StepControl> {
        self.control.as_ref().map(|control| control.report)
    }

    /// Takes up a span that was saved within `watch`, or goes on to `until`, which no edge precedes.
    pub(super) fn advance_adapting(
        &mut self,
        until: f64,
        watch: &mut impl FnMut(&Self) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let mut span = Span { start: self.time, until, done: 0.0 };
        let mut saved = self.control.as_ref().and_then(|control| control.span);
        loop {
            span = saved.take().map_or_else(|| self.step_on(span), Ok)?;
            let flow = watch(self);
            if flow.is_break() || span.done >= 1.0 {
                self.control.iter_mut().for_each(|control| control.span = None);
                return Ok(flow);
            }
        }
    }

    /// Returns the `span` after one more step.
    fn step_on(&mut self, span: Span) -> Result<Span, Error> {
        let simulation = self;
        precompiled!(Simulation::step_within, recast_mut(simulation: &mut Simulation<T>), span: Span => Result<Span, Error>)
    }

    fn step_within(&mut self, mut span: Span) -> Result<Span, Error> {
        let mut control = self.control.take().expect("its steps adapt");
        let outcome = self.take_step(&mut control, &mut span).map(|()| span);
        control.span = outcome.as_ref().ok().copied();
        self.control = Some(control);
        outcome
    }

    fn take_step(&mut self, control: &mut Control<T>, span: &mut Span) -> Result<(), Error> {
        let duration = control.tolerance.duration;
        let finest = FINEST * self.time.max(1e-6 * duration);
        self.fields.reactor.switch_stimuli(span.start.midpoint(span.until));
        control.start.iter_mut().zip(self.fields.arrays()).for_each(|(copy, now)| copy.assign(now));
        control.flows.copy_from_slice(&self.fields.flows);
        for state in 0..self.states() {
            let values = self.fields.row(state);
            control.histories[state] = control.histories[state]
                .scale(values, self.domain_of(state), self.time, duration)
                .history;
        }
        if let Some(length) = self.try_other_kind(control, span) {
            return self.accept(control, length, span.pass(length));
        }
        loop {
            let mut length = span.step_up_to(control.longest(control.wanted));
            while self.would_miss(control, length) {
                length /= 2.0;
            }
            let attempt = self.attempt(control, length);
            if control.judge(length, *attempt.as_ref().unwrap_or(&f64::INFINITY)) {
                return self.accept(control, length, span.pass(length));
            }
            if length < finest {
                return Err(attempt.err().unwrap_or_else(|| self.runaway(control)));
            }
            self.go_back(control);
        }
    }

    /// Whether a step of this length is too long for something that changes with time by itself.
    fn would_miss(&self, control: &mut Control<T>, length: f64) -> bool {
        let Tolerance { forcing, duration, .. } = &mut control.tolerance;
        length > FINE * *duration
            && forcing.as_mut().is_some_and(|it| !it.is_resolved(self.time..self.time + length))
    }

    fn go_back(&mut self, control: &Control<T>) {
        self.fields
            .arrays_mut()
            .zip(&control.start)
            .for_each(|(states, start)| states.assign(start));
        self.fields.flows.copy_from_slice(&control.flows);
    }

    /// How often a split step, as it was last prepared, applies an operator.
    fn split_stages(&self) -> usize {
        self.terms.iter().map(|term| term.stages()).max().unwrap_or(0)
    }

    /// Changes between split and implicit steps, if a trial is due and its step stands. Returns the length of that.
    fn try_other_kind(&mut self, control: &mut Control<T>, span: &Span) -> Option<f64> {
        let before =
            Some(control.regime).filter(|it| it.is_trial_due() && control.may_be_implicit())?;
        control.regime.is_implicit = !before.is_implicit;
        let mut length = span.step_up_to(control.longest(2.0 * before.break_even(1)));
        // A split step that takes more stages has to be longer still.
        let mut pays = length >= before.break_even(1);
        if before.is_implicit {
            let ladder = std::iter::successors(Some(length), |length| Some(2.0 * length));
            let mut lengths = ladder.take_while(|&length| {
                length <= span.step_up_to(control.longest(control.report.last_step))
            });
            let found = lengths.find(|&length| {
                self.terms.prepare(StepSize { length, whole: length }).is_ok()
                    && length >= before.break_even(self.split_stages())
            });
            (length, pays) = (found.unwrap_or(length), found.is_some());
        } else if !pays {
            // So long a step may fit further on.
            control.regime = before;
            return None;
        }
        let attempt =
            (pays && !self.would_miss(control, length)).then(|| self.attempt(control, length));
        let error = attempt.and_then(Result::ok).filter(|&error| error <= 1.0);
        control.regime.end_trial();
        match error {
            Some(error) => {
                control.wanted = length;
                control.judge(length, error);
            }
            None => {
                control.regime.fail_trial();
                self.go_back(control);
            }
        }
        error.map(|_| length)
    }

    /// Some equal steps from the time reached, which nothing looks at.
    fn rehearse(&mut self, control: &mut Control<T>, length: f64, count: u32) -> Result<(), Error> {
        let (unwatched, time) = (self.fields.reactor.look_away(), self.time);
        let step = |taken: u32| Step {
            times: time + length * f64::from(taken)..time + length * f64::from(taken + 1),
            length,
        };
        let outcome = if control.regime.is_implicit {
            let Control { rosenbrock, parts, tolerance, .. } = control;
            let rosenbrock = rosenbrock.get_or_insert_with(|| {
                Rosenbrock::new(
                    &self.domain,
                    std::mem::take(parts),
                    &self.fields,
                    tolerance.of_solve(),
                    self.threads.count(),
                )
            });
            (0..count).try_for_each(|taken| rosenbrock.step(&mut self.fields, &step(taken)))
        } else {
            // At a wall one kernel is not two of half its step. Up to the crossing time, that is less than the error in
            // space, and must not shorten the step.
            let is_doubled = count == 1
                && length <= 2.0 * control.crossing_time * (1.0 + 1e-6)
                && !self.keeps_step;
            let whole = if self.keeps_step { length.log2().ceil().exp2() } else { length };
            let size = StepSize { length, whole: if is_doubled { whole / 2.0 } else { whole } };
            self.split_steps(size, count, step)
        };
        self.fields.reactor.look_again(unwatched);
        outcome
    }

    fn split_steps(
        &mut self,
        size: StepSize,
        count: u32,
        step: impl Fn(u32) -> Step,
    ) -> Result<(), Error> {
        let (terms, fields, ranks) = (&mut self.terms, &mut self.fields, self.domain.ranks());
        fields.work.preparations += terms.prepare(size)?;
        // Reactions that were merged between two steps would have four times the error, and hide it.
        (0..count).map(step).try_for_each(|step| {
            let join = |time: f64, in_step: InStep| Join { time, step: size.length, in_step };
            ranks.agree(terms.join(fields, join(step.times.start, InStep::Start)))?;
            ranks.agree(terms.step(fields, &step))?;
            ranks.agree(terms.join(fields, join(step.times.end, InStep::End)))
        })
    }

    /// Leaves the states after the two halves. Returns their error, as a share of what is allowed.
    fn attempt(&mut self, control: &mut Control<T>, length: f64) -> Result<f64, Error> {
        let splits = self.fields.work.split_steps;
        self.rehearse(control, length, 1)?;
        self.fields.swap(&mut control.whole);
        self.go_back(control);
        self.rehearse(control, length / 2.0, 2)?;
        // Reactions that were taken in parts may have been so in both, which would hide their error.
        let was_split = self.domain.ranks().any(self.fields.work.split_steps > splits);
        if was_split && length > FINE * control.tolerance.duration {
            return Ok(8.0);
        }
        let Control { scales, histories, tolerance, .. } = control;
        let end = self.time + length;
        scales.clear();
        let scale = |(state, history): (usize, &History)| {
            history.scale(self.fields.row(state), self.domain_of(state), end, tolerance.duration)
        };
        scales.extend(histories.iter().enumerate().map(scale));
        Ok(self.gap(control, &control.whole) / control.allowance)
    }

    /// The error that lies between the states and a `coarser` set of them.
    fn gap(&self, control: &Control<T>, coarser: &[Array2<T>]) -> f64 {
        let each = control.scales.iter().enumerate();
        let gaps = each
            .map(|(state, scale)| scale.gap(self.beside(coarser, state), self.domain_of(state)));
        gaps.fold(0.0, f64::max) / 3.0
    }

    /// A state, and the same in another set of them.
    fn beside<'a>(&'a self, others: &'a [Array2<T>], state: usize) -> [&'a [T]; 2] {
        let [array, place] = self.fields.locate(state);
        [self.fields.row(state), row(&others[array], place)]
    }

    /// Returns how much its error has changed by. One that has failed stays lost.
    fn step_twin(&mut self, control: &mut Control<T>, length: f64) -> Option<f64> {
        if control.report.error >= 1.0 {
            return None;
        }
        let Control { whole, twin, start, flows, .. } = control;
        for (array, states) in self.fields.arrays().enumerate() {
            Zip::from(&mut whole[array])
                .and(&twin[array])
                .and(&start[array])
                .and(states)
                .for_each(|unchanged, &twin, &start, &end| *unchanged = end + (twin - start));
        }
        flows.copy_from_slice(&self.fields.flows);
        self.fields.swap(&mut control.twin);
        let outcome = self.rehearse(control, length, 1);
        let change = self.gap(control, &control.whole);
        self.fields.swap(&mut control.twin);
        self.fields.flows.copy_from_slice(&control.flows);
        let error = outcome.map_or(f64::INFINITY, |()| self.gap(control, &control.twin));
        control.report.error = if error < FAILED { error.min(1.0 - f64::EPSILON) } else { 1.0 };
        Some(change)
    }

    fn accept(&mut self, control: &mut Control<T>, length: f64, next: f64) -> Result<(), Error> {
        let stages = self.split_stages();
        let is_astray = control.report.error > ASTRAY;
        let lasting = self.step_twin(control, length).filter(|_| !is_astray);
        control.count(length, stages, lasting);
        self.time = next;
        let Fields { states, reactor, work, .. } = &mut self.fields;
        work.steps += 1;
        work.reacting(reactor, |reactor| reactor.react(states, next, Task::Measure))
    }

    /// For a state that no step can follow.
    fn runaway(&self, control: &Control<T>) -> Error {
        let gap = |state: &usize| {
            control.scales.get(*state).map_or(0.0, |scale| {
                scale.gap(self.beside(&control.whole, *state), self.domain_of(*state))
            })
        };
        let each = (0..self.states()).map(|state| (gap(&state), state));
        let state = each.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, state)| state);
        let ([fine, whole], domain) = (self.beside(&control.whole, state), self.domain_of(state));
        let gaps =
            (0..domain.active_cells()).map(|at| ((fine[at] - whole[at]).magnitude().widen(), at));
        let (gap, cell) = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let ranks = self.domain.ranks();
        let first = ranks.min(if gap == ranks.max(gap) { ranks.rank() as f64 } else { f64::NAN });
        let [x, y, z] = domain.point(cell);
        let found =
            if first == ranks.rank() as f64 { [fine[cell].widen(), x, y, z] } else { [0.0; 4] };
        let [value, position @ ..] = ranks.sums(found);
        Error::NonFinite { state, value, position, time: self.time }
    }
}
