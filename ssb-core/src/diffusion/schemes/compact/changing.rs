//! The tensors of a [`DiffusivityLaw`], from one stage to the next.

use std::sync::Mutex;

use ndarray::Array2;
use rayon::prelude::*;

use crate::compute::rows::row;
use crate::compute::threads::{PerThread, lock};
use crate::diffusion::cut::cells::Mean;
use crate::{DiffusivityLaw, Domain, Error, LANES, Lanes, LawFault, Real, Tensor};

const BLOCKS_PER_TASK: usize = 8;

struct Scratch {
    law: Box<dyn DiffusivityLaw>,
    rows: Vec<Lanes<f64>>,
}

pub(crate) struct Changing<T> {
    /// The one that diffuses, and those that the law reads.
    state: usize,
    reads: Vec<usize>,
    /// Those as they were before any state diffused in this step.
    held: Vec<Vec<T>>,
    scratch: PerThread<Scratch>,
    domain: Domain,
}

impl<T: Real> Changing<T> {
    pub fn new(law: &dyn DiffusivityLaw, state: usize, domain: &Domain, threads: usize) -> Self {
        let reads = law.states().to_vec();
        Self {
            state,
            held: vec![vec![T::ZERO; domain.active_cells()]; reads.len()],
            scratch: PerThread::new(threads, || Scratch {
                law: law.fork(),
                rows: Lanes::rows(reads.len()),
            }),
            reads,
            domain: domain.clone(),
        }
    }

    pub fn mean(&self) -> Mean {
        if self.reads.contains(&self.state) { Mean::Arithmetic } else { Mean::Harmonic }
    }

    pub fn hold(&mut self, states: &Array2<T>) {
        for (held, &state) in self.held.iter_mut().zip(&self.reads) {
            held.copy_from_slice(&row(states, state)[..self.domain.active_cells()]);
        }
    }

    /// Where the state that diffuses has these `values`. On failure, some of `tensors` are zero.
    pub fn evaluate(
        &mut self,
        time: f64,
        values: &[T],
        tensors: &mut [Tensor],
    ) -> Result<(), Error> {
        let first_fault: Mutex<Option<LawFault>> = Mutex::new(None);
        let blocks = tensors.par_chunks_mut(LANES).enumerate().with_min_len(BLOCKS_PER_TASK);
        blocks.for_each(|(block, tensors)| {
            let (Scratch { law, rows }, first) = (&mut *self.scratch.mine(), block * LANES);
            for ((lanes, held), &state) in rows.iter_mut().zip(&self.held).zip(&self.reads) {
                let own =
                    &if state == self.state { values } else { held }[first..][..tensors.len()];
                lanes.fill(own[0].widen());
                lanes.iter_mut().zip(own).for_each(|(lane, value)| *lane = value.widen());
            }
            if let Err(fault) = law.evaluate(time, first, rows, tensors) {
                tensors.fill(Tensor::ZERO);
                let known = &mut *lock(&first_fault);
                *known =
                    Some(known.take().filter(|known| known.cell < fault.cell).unwrap_or(fault));
            }
        });
        let fault = lock(&first_fault).take();
        fault.map_or(Ok(()), |LawFault { cell, cause }| {
            let position = self.domain.point(cell.min(self.domain.active_cells() - 1));
            Err(Error::Diffusivity { state: self.state, cause, position, time })
        })
    }
}
