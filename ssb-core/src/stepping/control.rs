//! What chooses the length of steps that adapt, and what it remembers.

use ndarray::Array2;

use super::regime::Regime;
use super::scale::{History, Scale};
use crate::compute::rows::{aligned_zeros, row};
use crate::error::{Error, require};
use crate::space::domain::set_row;
use crate::terms::term::Fields;
use crate::unsplit::Part;
use crate::unsplit::rosenbrock::Rosenbrock;
use crate::{Archive, Domain, Flow, Problem, Real, Scheme, Tolerance};

/// The most steps that pass before one that was too long is tried again.
const MOST_HELD: f64 = 64.0;
const SAFETY: f64 = 0.85;
/// The balanced kernel of a step spreads over no more than this share of the narrowest gap.
const REACH: f64 = 0.125;
const NUMBERS: &str = "step control";

/// What steps that [adapt](Problem::set_tolerance) have come to.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct StepControl {
    /// Steps that were too long, and were taken again.
    pub rejected: u64,
    /// Steps that were implicit in all terms, and not split.
    pub implicit: u64,
    /// An estimate of the largest error in time of any state now, as a share of its size. From 0.3 on it says only
    /// that the error is large.
    pub error: f64,
    /// The length of the last step.
    pub last_step: f64,
    /// That of the longest.
    pub longest_step: f64,
}

/// The way from one stop to the next.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: f64,
    pub until: f64,
    /// As a share of it, which is exact.
    pub done: f64,
}

impl Span {
    /// The longest next step up to `most`. Steps halve the span again and again, so that a few lengths recur and
    /// kernels can be kept.
    pub fn step_up_to(&self, most: f64) -> f64 {
        let (whole, mut share) = (self.until - self.start, 1.0);
        while share * whole > most || self.done % share != 0.0 {
            share /= 2.0;
        }
        share * whole
    }

    /// Returns the time that a step of this `length` reaches.
    pub fn pass(&mut self, length: f64) -> f64 {
        let whole = self.until - self.start;
        self.done += length / whole;
        if self.done >= 1.0 { self.until } else { self.start + self.done * whole }
    }
}

pub(super) struct Control<T> {
    pub tolerance: Tolerance,
    /// The states before a step, and after it if it is taken whole. Each compartment has an array.
    pub start: Vec<Array2<T>>,
    pub whole: Vec<Array2<T>>,
    /// Those that whole steps alone have led to.
    pub twin: Vec<Array2<T>>,
    /// Those before a step.
    pub flows: Vec<Flow>,
    /// One for each state.
    pub histories: Vec<History>,
    pub scales: Vec<Scale>,
    /// The length to try next.
    pub wanted: f64,
    /// The error that it may have.
    pub allowance: f64,
    /// After a longer step has failed: the steps until one is tried again, and how many that was at first.
    hold: [f64; 2],
    /// The least h²/D.
    pub crossing_time: f64,
    longest_split_step: f64,
    pub regime: Regime,
    /// What implicit steps are built from when they are first tried, unless there can be none.
    pub parts: Vec<Part>,
    pub rosenbrock: Option<Rosenbrock<T>>,
    /// Set while `watch` looks.
    pub span: Option<Span>,
    pub report: StepControl,
}

impl<T: Real> Problem<T> {
    /// Has each step be as long as the `tolerance` allows, and be taken again if it was too long. The simulation's
    /// `step` is then only the first to try, a `watch` sees whole steps, and no block waits.
    ///
    /// A simulation refuses it if the domain moves, fronts are thickened, there is a bidomain or the method is explicit.
    ///
    /// # Errors
    /// Unless the error and the times are positive.
    pub fn set_tolerance(&mut self, tolerance: Tolerance) -> Result<(), Error> {
        let Tolerance { error, duration, longest_step, .. } = tolerance;
        require!(
            error > 0.0 && duration > 0.0 && longest_step > 0.0,
            "the tolerance or a time is not positive"
        )?;
        self.keep_in_step();
        self.tolerance = Some(tolerance);
        Ok(())
    }

    /// Whether its steps can be implicit, in the operator of a steady solve.
    #[doc(hidden)]
    pub fn may_step_implicitly(&self) -> bool {
        let is_compact = self.method.scheme() == Some(Scheme::Compact) && !self.domain.is_sharp();
        let is_special = self
            .transports
            .iter()
            .any(|it| it.law.is_some() || (it.has_fronts && self.domain.is_sharp()));
        !is_compact && !is_special && self.coupled.is_none() && self.carried_states().is_empty()
    }
}

impl<T: Real> Control<T> {
    /// If `problem` has a tolerance. [`begin`](Self::begin) it next.
    pub fn new(problem: &mut Problem<T>, step: f64) -> Option<Self> {
        let tolerance = problem.tolerance.take()?;
        problem
            .coupled
            .iter_mut()
            .for_each(|coupled| coupled.accuracy = Some(tolerance.of_solve()));
        let may_be_implicit = tolerance.may_be_implicit && problem.may_step_implicitly();
        Some(Self {
            start: Vec::new(),
            whole: Vec::new(),
            twin: Vec::new(),
            flows: Vec::new(),
            histories: Vec::new(),
            scales: Vec::new(),
            wanted: 2.0 * step,
            allowance: tolerance.of_step(),
            hold: [0.0; 2],
            crossing_time: problem.crossing_time(),
            longest_split_step: f64::INFINITY,
            regime: Regime::SPLIT,
            parts: if may_be_implicit { Part::all(problem) } else { Vec::new() },
            rosenbrock: None,
            span: None,
            report: StepControl::default(),
            tolerance,
        })
    }

    /// From these `fields`, with so many states, which diffuse by these `schemes`.
    pub fn begin(
        &mut self,
        fields: &Fields<T>,
        count: usize,
        schemes: &[Option<Scheme>],
        domain: &Domain,
    ) {
        let copy = |states: &Array2<T>| {
            let mut copy = aligned_zeros(states.nrows(), states.ncols());
            copy.assign(states);
            copy
        };
        [self.start, self.whole, self.twin] = [(); 3].map(|()| fields.arrays().map(copy).collect());
        (self.histories, self.flows) = (vec![History::NONE; count], fields.flows.clone());
        self.scales.reserve(count);
        if schemes.contains(&Some(Scheme::Balanced)) {
            // A step is two of the kernel's.
            self.longest_split_step =
                2.0 * self.crossing_time * (REACH * domain.narrowest_gap()).max(1.0).powi(2);
        }
    }

    pub fn may_be_implicit(&self) -> bool {
        !self.parts.is_empty() || self.rosenbrock.is_some()
    }

    /// The longest step of the present kind, up to what is `wanted`.
    pub fn longest(&self, wanted: f64) -> f64 {
        let limit = if self.regime.is_implicit { f64::INFINITY } else { self.longest_split_step };
        wanted.min(self.tolerance.longest_step).min(limit) * (1.0 + 1e-6)
    }

    /// Chooses the next length after a step with this `error`, as a share of the allowance. Returns whether it stands.
    pub fn judge(&mut self, length: f64, error: f64) -> bool {
        let proposal = length * (SAFETY / error.cbrt()).clamp(0.125, 4.0);
        let ([left, held], last) = (&mut self.hold, self.report.last_step);
        let has_grown = length > 1.5 * last && last > 0.0;
        let wanted = if error <= 1.0 {
            (*left, *held) = ((*left - 1.0).max(0.0), if has_grown { *held / 2.0 } else { *held });
            match () {
                _ if *left > 0.0 => proposal.max(length).min(self.wanted),
                // A step that its span has kept short says nothing against a longer one.
                _ if proposal >= 2.0 * length => proposal.max(self.wanted),
                _ => proposal.max(length),
            }
        } else {
            self.report.rejected += 1;
            if has_grown {
                *held = (2.0 * *held).clamp(2.0, MOST_HELD);
                *left = *held;
            }
            proposal.max(if has_grown { last } else { 0.0 })
        };
        self.wanted = wanted;
        error <= 1.0
    }

    /// After a step that stands, and has added an error that is `lasting`, unless the twin no longer tells that.
    pub fn count(&mut self, length: f64, stages: usize, lasting: Option<f64>) {
        let least = self.tolerance.of_step();
        let factor = match lasting {
            Some(error) if error > least => 0.5,
            Some(error) if error > least / 2.0 => 1.0,
            // Once the twin is astray, no length of step will bring back the course.
            _ => 1.25,
        };
        self.allowance = (factor * self.allowance).min(self.tolerance.error).max(least);
        (self.report.last_step, self.report.longest_step) =
            (length, self.report.longest_step.max(length));
        self.report.implicit += u64::from(self.regime.is_implicit);
        self.regime.count(length, stages);
    }

    /// Keeps the twin's difference from a state that is about to take these `values`.
    pub fn follow_setting(&mut self, [array, state]: [usize; 2], before: &[T], values: &[f64]) {
        for ((twin, &before), &value) in
            self.twin[array].row_mut(state).iter_mut().zip(before).zip(values)
        {
            *twin = T::of(value) + if before.widen() == value { *twin - before } else { T::ZERO };
        }
    }

    /// `domains` has one for each array.
    pub fn save<'a>(&self, domains: impl Iterator<Item = &'a Domain>, archive: &mut Archive) {
        let StepControl { rejected, implicit, error, last_step, longest_step } = self.report;
        let Self { wanted, allowance, hold: [left, held], .. } = *self;
        archive.put(NUMBERS, [wanted, allowance, left, held, self.tolerance.duration]);
        archive
            .put("step report", [rejected as f64, implicit as f64, error, last_step, longest_step]);
        archive.put("regime", self.regime.to_numbers());
        archive.put(
            "span",
            self.span.into_iter().flat_map(|span| [span.start, span.until, span.done]),
        );
        archive
            .put("histories", self.histories.iter().flat_map(|it| [it.least, it.most, it.birth]));
        let rows = self.twin.iter().zip(domains).flat_map(|(twin, domain)| {
            (0..twin.nrows()).map(|state| &row(twin, state)[..domain.active_cells()])
        });
        for (state, values) in rows.enumerate() {
            archive.put(&format!("cells twin {state}"), values.iter().map(|it| it.widen()));
        }
    }

    pub fn restore<'a>(
        &mut self,
        domains: impl Iterator<Item = &'a Domain>,
        archive: &Archive,
    ) -> Result<(), Error> {
        let [wanted, allowance, left, held, duration] = archive.numbers(NUMBERS)?;
        (self.wanted, self.allowance, self.hold) = (wanted, allowance, [left, held]);
        self.tolerance.duration = duration;
        let [rejected, implicit, error, last_step, longest_step] =
            archive.numbers("step report")?;
        self.report = StepControl {
            rejected: rejected as u64,
            implicit: implicit as u64,
            error,
            last_step,
            longest_step,
        };
        if self.may_be_implicit() {
            self.regime = Regime::from_numbers(archive.numbers("regime")?);
        }
        self.span =
            archive.numbers("span").ok().map(|[start, until, done]| Span { start, until, done });
        let rows = archive.exactly("histories", 3 * self.histories.len())?.as_chunks().0;
        self.histories =
            rows.iter().map(|&[least, most, birth]| History { least, most, birth }).collect();
        let mut names = (0..).map(|state| format!("cells twin {state}"));
        self.twin.iter_mut().zip(domains).try_for_each(|(twin, domain)| {
            let mut rows = (0..twin.nrows()).zip(&mut names);
            rows.try_for_each(|(state, name)| set_row(twin, state, archive.row(&name)?, domain))
        })
    }
}
