//! How one step is put together from diffusion and reactions.

use std::ops::Range;
use std::time::Instant;

use ndarray::Array2;

use crate::diffusion::{Diffusion, PaperScheme, Tensors};
use crate::motion::Mover;
use crate::react::{InStep, Reactor, Task};
use crate::{Domain, Error, Flow, Method, Real, Wall, Work};

/// What a step works on.
pub(crate) struct Fields<T: Real> {
    pub states: Array2<T>,
    pub reactor: Reactor<T>,
    pub mover: Option<Mover<T>>,
    /// One for each wall.
    pub flows: Vec<Flow>,
    pub work: Work,
}

/// Each scheme is a Strang splitting: half of an outer part, an inner part, and the other half. The
/// halves of consecutive steps merge.
pub(crate) enum Scheme<T: Real> {
    /// Reactions outside, and diffusion with the wall inside.
    Split(Diffusion<T>),
    /// The Laplacian outside, and the wall's term with the reactions inside. Euler has no outer part.
    Paper { operators: PaperScheme<T>, method: Method, middle: Array2<T>, rates: Array2<T> },
}

/// A [`Scheme`] behind a pointer, so that the crates above do not compile its kernels again.
pub(crate) trait Splitting<T: Real>: Send {
    /// Gets ready for steps of this size. Returns how many operators had to be built.
    fn prepare(&mut self, step: f64) -> Result<u64, Error>;

    /// The outer part round `time`, which is where one step ends or the next starts, or both.
    fn outer(
        &self,
        fields: &mut Fields<T>,
        time: f64,
        step: f64,
        in_step: InStep,
    ) -> Result<(), Error>;

    /// The inner part of the step over `times`.
    fn inner(&mut self, fields: &mut Fields<T>, times: Range<f64>, step: f64) -> Result<(), Error>;

    fn method(&self, state: usize) -> Option<Method>;

    fn transform_lengths(&self, domain: &Domain) -> Vec<usize>;
}

impl Work {
    fn diffuse(&mut self, operation: impl FnOnce() -> u64) {
        let clock = Instant::now();
        self.transforms += operation();
        self.diffusion_time += clock.elapsed();
    }

    fn react<T: Real>(
        &mut self,
        reactor: &mut Reactor<T>,
        states: &mut Array2<T>,
        time: f64,
        task: Task,
    ) -> Result<(), Error> {
        let clock = Instant::now();
        let outcome = reactor.react(states, time, task);
        self.reaction_time += clock.elapsed();
        let effort = reactor.take_effort();
        self.evaluations += effort.evaluations;
        self.split_steps += effort.splits;
        self.unresolved_steps += effort.unresolved;
        outcome
    }
}

impl<T: Real> Scheme<T> {
    pub fn new(
        domain: &Domain,
        diffusivities: &[Option<Tensors>],
        walls: Vec<Wall>,
        method: Method,
        is_moving: bool,
        states: &Array2<T>,
        threads: usize,
    ) -> Result<Self, Error> {
        Ok(match method {
            Method::Paper { .. } | Method::PaperEuler { .. } => {
                crate::error::require(walls.is_empty(), "only the flux form has open walls")?;
                crate::error::require(!is_moving, "the paper's scheme has no moving walls")?;
                crate::error::require(
                    domain.ranks().is_alone(),
                    "the paper's scheme runs in one process",
                )?;
                let operators = PaperScheme::new(domain, diffusivities, threads)?;
                Self::Paper { operators, method, middle: states.clone(), rates: states.clone() }
            }
            _ => Self::Split(Diffusion::new(
                domain,
                diffusivities,
                walls,
                method,
                is_moving,
                threads,
            )?),
        })
    }

    /// The operators of a split scheme, which alone may move or have open walls.
    pub fn diffusion(&mut self) -> Option<&mut Diffusion<T>> {
        if let Self::Split(diffusion) = self { Some(diffusion) } else { None }
    }
}

impl<T: Real> Splitting<T> for Scheme<T> {
    fn prepare(&mut self, step: f64) -> Result<u64, Error> {
        // The same step comes out rounded differently from each interval that it divides. Which of
        // those came first must not matter, or a resumed run would differ in its last bits.
        let scale = 10f64.powi((9.0 - step.log10().floor()).clamp(-300.0, 300.0) as i32);
        let step = (step * scale).round() / scale;
        match self {
            Self::Split(diffusion) => diffusion.prepare(step),
            Self::Paper { operators, .. } => Ok(operators.prepare(step).into()),
        }
    }

    fn outer(
        &self,
        fields: &mut Fields<T>,
        time: f64,
        step: f64,
        in_step: InStep,
    ) -> Result<(), Error> {
        let Fields { states, reactor, work, .. } = fields;
        let halves = if in_step == InStep::Middle { 2 } else { 1 };
        match self {
            Self::Split(_) => {
                let from = if in_step == InStep::Start { time } else { time - step / 2.0 };
                work.react(
                    reactor,
                    states,
                    from,
                    Task::Step { duration: halves as f64 * step / 2.0, in_step },
                )
            }
            Self::Paper { operators, method, .. } => {
                if matches!(method, Method::Paper { .. }) {
                    work.diffuse(|| operators.apply_linear(states, halves));
                }
                // Between steps the Laplacian is half a step ahead, which is little at the paper's steps.
                if in_step == InStep::Start {
                    Ok(())
                } else {
                    work.react(reactor, states, time, Task::Measure)
                }
            }
        }
    }

    fn inner(&mut self, fields: &mut Fields<T>, times: Range<f64>, step: f64) -> Result<(), Error> {
        let (Fields { states, reactor, mover, flows, work }, time) = (fields, times.start);
        match self {
            Self::Split(diffusion) => {
                let clock = Instant::now();
                if let Some(mover) = mover {
                    work.transforms += diffusion.follow(mover.begin(step, times.end, states)?)?;
                }
                work.transforms += diffusion.apply(states, time + step / 2.0, flows);
                mover.iter_mut().for_each(|mover| mover.finish(states));
                work.diffusion_time += clock.elapsed();
            }
            Self::Paper { operators, method, middle, rates } => {
                let is_euler = matches!(method, Method::PaperEuler { .. });
                let mut evaluate = |operators: &mut PaperScheme<T>,
                                    states: &Array2<T>,
                                    rates: &mut Array2<T>,
                                    time: f64| {
                    rates.assign(states);
                    work.react(
                        reactor,
                        rates,
                        time,
                        Task::Rates { step_start: times.start, step },
                    )?;
                    work.diffuse(|| operators.add_rates(states, rates, is_euler));
                    Ok::<(), Error>(())
                };
                evaluate(operators, states, rates, time)?;
                if !is_euler {
                    middle.assign(states);
                    operators.advance(middle, rates, step / 2.0);
                    evaluate(operators, middle, rates, time + step / 2.0)?;
                }
                operators.advance(states, rates, step);
            }
        }
        Ok(())
    }

    fn method(&self, state: usize) -> Option<Method> {
        match self {
            Self::Split(diffusion) => diffusion.method(state),
            Self::Paper { operators, method, .. } => operators.diffuses(state).then_some(*method),
        }
    }

    fn transform_lengths(&self, domain: &Domain) -> Vec<usize> {
        match self {
            Self::Split(diffusion) => diffusion.transform_lengths(),
            Self::Paper { .. } => domain.grid().shape().to_vec(),
        }
    }
}
