//! A whole step with thickened fronts: short steps near them, and one long step elsewhere.

use std::ops::Range;

use super::conduction::Conduction;
use super::front::Thickening;
use crate::compute::rows::row_mut;
use crate::diffusion::Diffusion;
use crate::diffusion::diffusivity::Tensors;
use crate::diffusion::scheme::StepSize;
use crate::react::chunks::{Chunks, Rate};
use crate::react::task::InStep;
use crate::stepping::splitting::{Fields, Splitting};
use crate::{Archive, Domain, Error, Real};

/// A step of more than this many stable ones leaves no tile cold.
const LONGEST_COLD_STEP: f64 = 1.5;

/// After each step the thickened state is up to date in every cell.
pub(crate) struct ThickenedSplitter<T: Real> {
    conduction: Conduction<T>,
    chunks: Chunks<T>,
    /// The states that are not thickened.
    others: Diffusion<T>,
    stable_step: f64,
}

impl<T: Real> ThickenedSplitter<T> {
    pub fn new(
        thickening: &Thickening,
        domain: &Domain,
        tensors: &Tensors,
        chunks: Chunks<T>,
        others: Diffusion<T>,
        stable_step: f64,
    ) -> Self {
        Self {
            conduction: Conduction::new(thickening, domain, tensors),
            chunks,
            others,
            stable_step,
        }
    }

    fn short_step(
        &mut self,
        fields: &mut Fields<T>,
        times: Range<f64>,
        step: f64,
    ) -> Result<(), Error> {
        let (Self { conduction, chunks, .. }, mut parts) = (self, 1);
        let Fields { states, reactor, work, .. } = fields;
        work.diffusing(|| {
            conduction.half_step(row_mut(states, chunks.state), chunks, step, true, &mut parts)
        });
        work.reacting(reactor, |reactor| {
            reactor.react_chunks(states, chunks, Some(Rate::Short), times.start, step)
        })?;
        work.diffusing(|| {
            conduction.half_step(row_mut(states, chunks.state), chunks, step, false, &mut parts)
        });
        work.reacting(reactor, |reactor| reactor.sample_chunks(states, chunks, Rate::Short, times));
        Ok(())
    }
}

impl<T: Real> Splitting<T> for ThickenedSplitter<T> {
    fn prepare(&mut self, step: StepSize) -> Result<u64, Error> {
        self.others.prepare(step.rounded())
    }

    fn outer(
        &mut self,
        fields: &mut Fields<T>,
        time: f64,
        _: f64,
        in_step: InStep,
    ) -> Result<(), Error> {
        let Fields { states, reactor, work, .. } = fields;
        if in_step != InStep::End {
            return Ok(());
        }
        work.reacting(reactor, |reactor| {
            reactor.react_chunks(states, &mut self.chunks, None, time, 0.0)
        })
    }

    fn inner(&mut self, fields: &mut Fields<T>, times: Range<f64>, step: f64) -> Result<(), Error> {
        let Self { conduction, chunks, stable_step, .. } = self;
        let state = chunks.state;
        let Fields { states, reactor, work, .. } = fields;
        for cell in reactor.stimuli_on().flat_map(|stimulus| stimulus.cells_during(&times)) {
            conduction.wake(cell);
            let chunk = chunks.of_cell(cell);
            (chunk.is_stimulated, chunk.allowed) = (true, 0.0);
        }
        if step > LONGEST_COLD_STEP * *stable_step {
            conduction.wake_all();
        }
        work.diffusing(|| conduction.begin(row_mut(states, state), chunks, step));
        work.reacting(reactor, |reactor| {
            reactor.react_chunks(states, chunks, Some(Rate::Long), times.start, step)
        })?;

        let parts = (step / chunks.short_step - 1e-6).ceil().max(1.0);
        let time = |part: u32| times.start + step * f64::from(part) / parts;
        for part in 0..parts as u32 {
            self.short_step(fields, time(part)..time(part + 1), step / parts)?;
        }

        let (Self { conduction, chunks, others, .. }, Fields { states, reactor, flows, work, .. }) =
            (self, fields);
        work.diffusing(|| {
            others.update_walls(states, times.start + step / 2.0);
            others.diffuse(states, flows);
            conduction.finish(row_mut(states, state), chunks, step);
        });
        work.reacting(reactor, |reactor| reactor.sample_chunks(states, chunks, Rate::Long, times));
        others.check()
    }

    fn diffusion(&self) -> &Diffusion<T> {
        &self.others
    }

    fn forget(&mut self) {
        self.conduction.wake_all();
        self.chunks.forget();
    }

    fn largest_factor(&self) -> Option<f64> {
        Some(self.conduction.largest_factor())
    }

    fn save(&self, archive: &mut Archive) {
        self.conduction.save(archive);
        self.chunks.save(archive);
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        self.conduction.restore(archive).and_then(|()| self.chunks.restore(archive))
    }
}
