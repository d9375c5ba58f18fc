//! The diffusion half of a split step, and the paper's scheme.

mod balanced;
mod dense;
mod diffusivity;
mod flux;
mod heat;
mod lines;
mod paper;
mod segment;
mod symbol;

use ndarray::Array2;

use self::balanced::BalancedKernel;
pub(crate) use self::diffusivity::Tensors;
pub use self::diffusivity::{Diffusivity, Tensor, TensorFault};
use self::flux::FluxForm;
pub(crate) use self::flux::{FluxOperator, INSULATING, Stage};
use self::heat::HeatBox;
pub(crate) use self::paper::PaperScheme;
pub use self::segment::Segment;
use crate::error::require;
use crate::motion::Passage;
use crate::problem::{row, row_mut};
use crate::wall::Exchange;
use crate::{Domain, Error, Flow, Grid, Real, Wall};

/// The cells that a typical value is taken from.
const SAMPLES: usize = 15;

/// How diffusion is solved. docs/method.md derives each.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// For each state, `Balanced` if it applies, and otherwise `Flux`.
    #[default]
    Automatic,
    /// The balanced kernel: the fastest, for a constant diagonal D.
    Balanced,
    /// The flux form, for any D.
    Flux,
    /// The scheme of the original paper, for a constant diagonal D on a [`Domain::whole`].
    Paper {
        /// The wall's width ξ in cells, which limits the step.
        wall_cells: f64,
    },
    /// The same equation by explicit Euler steps.
    PaperEuler {
        /// The wall's width ξ in cells, which limits the step.
        wall_cells: f64,
    },
}

impl Method {
    /// The longest step that is stable and accurate, for a given least h²/D.
    pub(crate) fn longest_step(self, crossing_time: f64, grid: &Grid) -> f64 {
        crossing_time
            * match self {
                Self::Automatic | Self::Balanced | Self::Flux => 1.0,
                Self::Paper { wall_cells } => 0.04 * wall_cells * wall_cells,
                // Euler's limit for the Laplacian is 2/π² of h²/D, shared between the axes.
                Self::PaperEuler { wall_cells } => {
                    (0.01 * wall_cells * wall_cells).min(0.18 / grid.dimensions() as f64)
                }
            }
    }
}

enum Operator<T: Real> {
    Balanced(BalancedKernel<T>),
    Flux(Box<FluxForm<T>>),
}

/// The states that share one diffusivity, and so one operator.
struct Group<T: Real> {
    states: Vec<usize>,
    operator: Operator<T>,
}

pub(crate) struct Diffusion<T: Real> {
    groups: Vec<Group<T>>,
    heat: HeatBox<T>,
    active_cells: usize,
}

fn diagonal(tensors: &Tensors, domain: &Domain) -> Result<[f64; 3], Error> {
    require(!domain.has_seals(), "only the flux form can keep sealed cells apart")?;
    let rule = "this method needs a diffusivity that is the same everywhere, with nothing off its diagonal";
    tensors.as_diagonal(domain).ok_or_else(|| Error::Invalid(rule.to_owned()))
}

impl<T: Real> Diffusion<T> {
    pub fn new(
        domain: &Domain,
        diffusivities: &[Option<Tensors>],
        mut walls: Vec<Wall>,
        method: Method,
        is_moving: bool,
        threads: usize,
    ) -> Result<Self, Error> {
        require(
            domain.phi().iter().all(|&phi| phi > 0.0),
            "only the paper's scheme runs where φ is zero",
        )?;
        require(!is_moving || method != Method::Balanced, "only the flux form has moving walls")?;
        let method = if is_moving { Method::Flux } else { method };
        let mut groups: Vec<Group<T>> = Vec::new();
        // These share their operators with no other state.
        let mut open = Vec::new();
        for (state, tensors) in diffusivities
            .iter()
            .enumerate()
            .filter_map(|(state, tensors)| Some((state, tensors.as_ref()?)))
        {
            let flux = || FluxForm::new(domain, tensors, is_moving, threads);
            let own: Vec<Wall> = walls.extract_if(.., |wall| wall.state == state).collect();
            if !own.is_empty() {
                require(method != Method::Balanced, "only the flux form has open walls")?;
                let flux = flux().opened(Exchange::new(own, tensors, domain));
                open.push(Group { states: vec![state], operator: Operator::Flux(Box::new(flux)) });
                continue;
            }
            if let Some(group) = groups.iter_mut().find(|group| {
                domain.ranks().all(diffusivities[group.states[0]] == diffusivities[state])
            }) {
                group.states.push(state);
                continue;
            }
            let operator = match (method, diagonal(tensors, domain)) {
                (Method::Flux, _) | (Method::Automatic, Err(_)) => Operator::Flux(Box::new(flux())),
                (_, diagonal) => Operator::Balanced(BalancedKernel::new(diagonal?)),
            };
            groups.push(Group { states: vec![state], operator });
        }
        groups.append(&mut open);
        Ok(Self {
            groups,
            heat: HeatBox::new(domain, threads),
            active_cells: domain.active_cells(),
        })
    }

    /// Makes `step` the step that `apply` takes. Returns how many kernels had to be built.
    pub fn prepare(&mut self, step: f64) -> Result<u64, Error> {
        let mut built = 0;
        for group in &mut self.groups {
            match &mut group.operator {
                Operator::Balanced(kernel) => {
                    built += u64::from(kernel.prepare(step, &mut self.heat)?)
                }
                Operator::Flux(flux) => flux.prepare(step)?,
            }
        }
        Ok(built)
    }

    /// Takes the φ of a step in which the domain moves. Returns the number of FFTs.
    pub fn follow(&mut self, passage: &Passage) -> Result<u64, Error> {
        self.flux_forms().map(|flux| flux.follow(passage)).sum()
    }

    fn flux_forms(&mut self) -> impl Iterator<Item = &mut FluxForm<T>> {
        self.groups.iter_mut().filter_map(|group| match &mut group.operator {
            Operator::Flux(flux) => Some(&mut **flux),
            Operator::Balanced(_) => None,
        })
    }

    fn exchanges(&mut self) -> impl Iterator<Item = &mut Exchange<T>> {
        self.flux_forms().filter_map(|flux| flux.exchange.as_mut())
    }

    /// Writes what passes each wall at t = 0.
    pub fn read_flows(&mut self, states: &Array2<T>, flows: &mut [Flow]) {
        for exchange in self.exchanges() {
            exchange.update(0.0, states);
            exchange.read_flows(row(states, exchange.state()), flows);
        }
    }

    /// Diffuses every state for the step whose middle is at `time`. Returns the number of FFTs.
    pub fn apply(&mut self, states: &mut Array2<T>, time: f64, flows: &mut [Flow]) -> u64 {
        // All walls see the states as they are before any has diffused.
        self.exchanges().for_each(|exchange| exchange.update(time, states));
        let mut transforms = 0;
        for Group { states: members, operator } in &mut self.groups {
            for &state in members.iter() {
                let (values, padding) = row_mut(states, state).split_at_mut(self.active_cells);
                transforms += match operator {
                    Operator::Balanced(kernel) => kernel.apply(values, &mut self.heat),
                    Operator::Flux(flux) => flux.apply(values, flows),
                };
                padding.fill(values[values.len() - 1]);
            }
        }
        transforms
    }

    pub fn method(&self, state: usize) -> Option<Method> {
        let group = self.groups.iter().find(|group| group.states.contains(&state))?;
        Some(if matches!(group.operator, Operator::Flux(_)) {
            Method::Flux
        } else {
            Method::Balanced
        })
    }

    pub fn transform_lengths(&self) -> Vec<usize> {
        let lengths = self.groups.iter().map(|group| match &group.operator {
            Operator::Balanced(kernel) => kernel.transform_lengths(),
            Operator::Flux(flux) => flux.transform_lengths(),
        });
        lengths.max().unwrap_or_default()
    }
}

/// A number between −1 and 1 that has nothing in common with its neighbours'.
pub(crate) fn scramble(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29);
    (mixed.wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as f64 / f64::from(1 << 23) - 1.0
}

/// The median of a few cells.
///
/// Rounding is magnified by 1/√φ in the fringe. Diffusing the difference from this value leaves
/// tissue at rest exactly at rest.
fn typical<T: Real>(values: &[T], domain: &Domain) -> T {
    median_of(domain.total_cells(), |cells| domain.pick(values, cells))
}

/// The median of a few among `count` values, which `pick` gives.
pub(crate) fn median_of<T: Real>(
    count: usize,
    pick: impl FnOnce([usize; SAMPLES]) -> [T; SAMPLES],
) -> T {
    let mut sample = pick(std::array::from_fn(|i| (2 * i + 1) * count / (2 * SAMPLES)));
    sample.sort_unstable_by(|a, b| a.widen().total_cmp(&b.widen()));
    sample[SAMPLES / 2]
}
