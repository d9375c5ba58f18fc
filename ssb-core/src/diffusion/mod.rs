//! The diffusion half of a split step.

mod balanced;
mod heat;
mod lines;
mod symbol;

use ndarray::Array2;

use self::balanced::BalancedKernel;
use self::heat::HeatBox;
use crate::error::{Error, require};
use crate::problem::row_mut;
use crate::{Domain, Grid, Real};

/// How a state diffuses.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Diffusivity {
    /// The same everywhere and in every direction.
    Constant(f64),
}

impl Diffusivity {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self::Constant(value) = self;
        require(value.is_finite() && *value >= 0.0, "a diffusivity is finite and not negative")
    }

    pub(crate) fn is_zero(&self) -> bool {
        *self == Self::Constant(0.0)
    }

    /// The step with D·dt = h² on the finest axis.
    pub(crate) fn accurate_step(&self, grid: &Grid) -> f64 {
        let Self::Constant(value) = self;
        grid.spacing().iter().map(|h| h * h / value).fold(f64::INFINITY, f64::min)
    }
}

/// The states that share one diffusivity, and so one kernel.
struct Group<T: Real> {
    states: Vec<usize>,
    kernel: BalancedKernel<T>,
}

pub(crate) struct Diffusion<T: Real> {
    groups: Vec<Group<T>>,
    heat: HeatBox<T>,
    active_cells: usize,
}

impl<T: Real> Diffusion<T> {
    pub fn new(domain: &Domain, diffusivities: Vec<Option<Diffusivity>>, threads: usize) -> Self {
        let mut groups: Vec<Group<T>> = Vec::new();
        for (state, diffusivity) in diffusivities.into_iter().enumerate() {
            let Some(Diffusivity::Constant(value)) = diffusivity else { continue };
            match groups.iter_mut().find(|group| group.kernel.diffusivity() == [value; 3]) {
                Some(group) => group.states.push(state),
                None => groups
                    .push(Group { states: vec![state], kernel: BalancedKernel::new([value; 3]) }),
            }
        }
        Self { groups, heat: HeatBox::new(domain, threads), active_cells: domain.active_cells() }
    }

    /// Makes `step` the step that `apply` takes. Returns how many kernels had to be built.
    pub fn prepare(&mut self, step: f64) -> Result<u64, Error> {
        let mut built = 0;
        for group in &mut self.groups {
            built += u64::from(group.kernel.prepare(step, &mut self.heat)?);
        }
        Ok(built)
    }

    /// Diffuses every state for one step. Returns the number of FFTs.
    pub fn apply(&mut self, states: &mut Array2<T>) -> u64 {
        let mut transforms = 0;
        for group in &self.groups {
            for &state in &group.states {
                let padded = row_mut(states, state);
                let (values, padding) = padded.split_at_mut(self.active_cells);
                transforms += group.kernel.apply(values, &mut self.heat);
                padding.fill(values[values.len() - 1]);
            }
        }
        transforms
    }

    pub fn transform_lengths(&self) -> Vec<usize> {
        let lengths = self.groups.iter().map(|group| group.kernel.transform_lengths());
        lengths.max().unwrap_or_default()
    }
}
