//! The scheme of Bueno-Orovio, Pérez-García and Fenton, on the whole periodic box.
//!
//! It solves du/dt = L u + N(u), with L u = ∇·(D∇u) and N(u) = ∇log(φ + ε)·D∇u + f(u, t).

use ndarray::Array2;
use rayon::prelude::*;

use super::dense::filter_axis;
use super::lines::{BATCH, LineFilter, LineScratch};
use super::symbol::{derivative_symbol, wavenumbers};
use super::{Tensors, diagonal};
use crate::error::{Error, require};
use crate::plans::Planner;
use crate::problem::{row, row_mut};
use crate::threads::PerThread;
use crate::{Domain, Grid, Real};

const CELLS_PER_TASK: usize = 1 << 13;

struct Diffusing<T: Real> {
    state: usize,
    diffusivity: [f64; 3],
    /// exp(L dt/2) and exp(L dt), on each axis.
    exponentials: [Vec<LineFilter<T>>; 2],
}

pub(crate) struct PaperScheme<T: Real> {
    grid: Grid,
    diffusing: Vec<Diffusing<T>>,
    /// For each axis: ∂, ∂², and ∂ log(φ + ε).
    first: Vec<LineFilter<T>>,
    second: Vec<LineFilter<T>>,
    log_slopes: Vec<Vec<T>>,
    /// The step that the exponentials are for.
    step: f64,
    derivative: Vec<T>,
    planner: Box<dyn Planner<T>>,
    scratch: PerThread<LineScratch<T>>,
}

fn squares(grid: &Grid, axis: usize) -> impl Iterator<Item = f64> {
    wavenumbers(grid.shape()[axis], grid.spacing()[axis]).map(|k| k * k)
}

fn add_product<T: Real>(sums: &mut [T], factor: T, values: &[T], weights: Option<&[T]>) {
    let chunks =
        sums.par_chunks_mut(CELLS_PER_TASK).zip(values.par_chunks(CELLS_PER_TASK)).enumerate();
    chunks.for_each(|(chunk, (sums, values))| {
        let pairs = sums.iter_mut().zip(values);
        match weights {
            Some(weights) => pairs
                .zip(&weights[chunk * CELLS_PER_TASK..])
                .for_each(|((sum, &value), &weight)| *sum += factor * weight * value),
            None => pairs.for_each(|(sum, &value)| *sum += factor * value),
        }
    });
}

impl<T: Real> PaperScheme<T> {
    pub fn new(
        domain: &Domain,
        diffusivities: &[Option<Tensors>],
        threads: usize,
    ) -> Result<Self, Error> {
        let grid = *domain.grid();
        require(domain.active_cells() == grid.cells(), "the paper's scheme needs the whole box")?;
        require(
            grid.row_length().is_multiple_of(2),
            "the paper's scheme needs an even number of cells on the last axis",
        )?;
        let mut diffusing = Vec::new();
        for (state, tensors) in diffusivities.iter().enumerate() {
            if let Some(tensors) = tensors {
                diffusing.push(Diffusing {
                    state,
                    diffusivity: diagonal(tensors, domain)?,
                    exponentials: Default::default(),
                });
            }
        }
        let mut planner = T::planner();
        let axes = 0..grid.dimensions();
        let first: Vec<_> = axes
            .clone()
            .map(|axis| {
                LineFilter::complex(
                    &mut *planner,
                    &derivative_symbol(grid.shape()[axis], grid.spacing()[axis], 0.0),
                )
            })
            .collect();
        let second = axes
            .clone()
            .map(|axis| {
                LineFilter::new(
                    &mut *planner,
                    &squares(&grid, axis).map(|square| -square).collect::<Vec<_>>(),
                )
            })
            .collect();
        let mut scratch = PerThread::new(threads, LineScratch::new);
        for (axis, filter) in first.iter().enumerate() {
            scratch
                .iter_mut()
                .for_each(|scratch| scratch.reserve(filter, BATCH.min(grid.stride(axis))));
        }
        // Differentiating φ and dividing by it would blow up where φ is rounding noise.
        let log_slope = |axis: usize| {
            let mut values: Vec<T> =
                domain.phi().iter().map(|phi| T::of((phi + f64::EPSILON).ln())).collect();
            filter_axis(&grid, axis, &first[axis], &mut values, &scratch);
            values
        };
        let log_slopes = axes.map(log_slope).collect();
        Ok(Self {
            grid,
            diffusing,
            first,
            second,
            log_slopes,
            step: 0.0,
            derivative: vec![T::ZERO; grid.cells()],
            planner,
            scratch,
        })
    }

    pub fn diffuses(&self, state: usize) -> bool {
        self.diffusing.iter().any(|diffusing| diffusing.state == state)
    }

    /// Makes `step` the step of `apply_linear`. Returns whether that was new.
    pub fn prepare(&mut self, step: f64) -> bool {
        let is_new = (self.step / step - 1.0).abs() > 1e-12;
        for Diffusing { diffusivity, exponentials, .. } in
            self.diffusing.iter_mut().filter(|_| is_new)
        {
            *exponentials = [step / 2.0, step].map(|duration| {
                let symbol = |axis: usize| {
                    squares(&self.grid, axis)
                        .map(|square| (-diffusivity[axis] * duration * square).exp())
                        .collect::<Vec<_>>()
                };
                (0..self.grid.dimensions())
                    .map(|axis| LineFilter::new(&mut *self.planner, &symbol(axis)))
                    .collect()
            });
        }
        self.step = if is_new { step } else { self.step };
        is_new
    }

    /// Solves du/dt = L u exactly, for one or two half steps. Returns the number of FFTs.
    pub fn apply_linear(&self, states: &mut Array2<T>, halves: usize) -> u64 {
        let mut transforms = 0;
        for Diffusing { state, exponentials, .. } in &self.diffusing {
            for (axis, filter) in exponentials[halves - 1].iter().enumerate() {
                transforms += filter_axis(
                    &self.grid,
                    axis,
                    filter,
                    &mut row_mut(states, *state)[..self.grid.cells()],
                    &self.scratch,
                );
            }
        }
        transforms
    }

    /// Adds the wall's term of N to `rates`, and L u too if `with_linear`. Returns the number of FFTs.
    pub fn add_rates(
        &mut self,
        states: &Array2<T>,
        rates: &mut Array2<T>,
        with_linear: bool,
    ) -> u64 {
        let mut transforms = 0;
        for Diffusing { state, diffusivity, .. } in &self.diffusing {
            for (axis, &diffusivity) in diffusivity.iter().enumerate().take(self.grid.dimensions())
            {
                let wall = (&self.first[axis], Some(&self.log_slopes[axis][..]));
                for (filter, weights) in
                    std::iter::once(wall).chain(with_linear.then_some((&self.second[axis], None)))
                {
                    self.derivative.copy_from_slice(&row(states, *state)[..self.grid.cells()]);
                    transforms +=
                        filter_axis(&self.grid, axis, filter, &mut self.derivative, &self.scratch);
                    add_product(
                        row_mut(rates, *state),
                        T::of(diffusivity),
                        &self.derivative,
                        weights,
                    );
                }
            }
        }
        transforms
    }

    /// Adds `duration · rates` to `states`, and refills their padding.
    pub fn advance(&self, states: &mut Array2<T>, rates: &Array2<T>, duration: f64) {
        for state in 0..states.nrows() {
            let (values, padding) = row_mut(states, state).split_at_mut(self.grid.cells());
            add_product(values, T::of(duration), row(rates, state), None);
            padding.fill(values[values.len() - 1]);
        }
    }
}
