//! The action potentials of cells on their own.

use std::ops::ControlFlow;

use rayon::prelude::*;
use ssb_core::{ReactionError, Threads};
use ssb_models::{Beat, Description, Instance, Paced, Pacer, Pacing, Sample, Specimen};

/// A beat is followed for so many times the duration of the model's usual one.
const SPAN: f64 = 4.0;

/// One beat of a cell.
#[derive(Clone, Default)]
pub struct Potential {
    /// With times from the upstroke and voltages from rest. It is empty if the cell does not fire.
    pub trace: Vec<Sample>,
    /// To 90% repolarization.
    pub duration: Option<f64>,
}

impl Potential {
    fn new(trace: Vec<Sample>, beat: Option<Beat>) -> Self {
        let Some(beat) = beat else { return Self::default() };
        let shifted =
            |at: &Sample| Sample { time: at.time - beat.upstroke, voltage: at.voltage - beat.rest };
        Self { trace: trace.iter().map(shifted).collect(), duration: Some(beat.apd90) }
    }
}

/// One for each list of `inputs`. The cells start as `description` says, and go through any `prelude` first.
pub(super) fn beats(
    instance: &Instance,
    description: &Description,
    inputs: &[Vec<f64>],
    prelude: Option<Pacing>,
    threads: &Threads,
) -> Result<Vec<Potential>, ReactionError> {
    let period = instance.excitability().map_or(0.0, |beat| SPAN * beat.duration).max(Pacer::SPAN);
    let last = Pacing { period, beats: 1, kept: 1, ..Pacing::default() };
    let pace = |cells: &[Specimen], pacing: &Pacing| -> Result<Vec<Paced>, _> {
        Pacer::new(instance)
            .pace(cells, pacing, &|| ControlFlow::Continue(()))?
            .into_iter()
            .collect()
    };
    let chunk = |inputs: &[Vec<f64>]| {
        let states: Vec<f64> = description.states.iter().map(|state| state.initial).collect();
        let specimen =
            |inputs: &Vec<f64>| Specimen { inputs: inputs.clone(), states: states.clone() };
        let mut cells: Vec<Specimen> = inputs.iter().map(specimen).collect();
        if let Some(prelude) = &prelude {
            let paced = pace(&cells, prelude)?;
            cells.iter_mut().zip(paced).for_each(|(cell, paced)| cell.states = paced.states);
        }
        let potential =
            |paced: Paced| Potential::new(paced.trace, paced.first.filter(|_| paced.rate != 0.0));
        Ok(pace(&cells, &last)?.into_iter().map(potential).collect())
    };
    let chunks: Result<Vec<Vec<Potential>>, _> =
        threads.run(|| inputs.par_chunks(Pacer::CELLS).map(chunk).collect());
    Ok(chunks?.concat())
}
