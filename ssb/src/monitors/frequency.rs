//! The dominant frequency in each cell.

use std::ops::Range;

use ssb_case::assemble::{Cadence, Context, Place, Setup, memory};
use ssb_core::Spectra;

use super::parts;
use super::scheduled::Scheduled;
use crate::maps::map::{Map, Style};
use crate::maps::spread::Spread;
use crate::output::layout::FREQUENCY_IN_HERTZ;
use crate::{Archive, Error, Findings, Layout, Monitor, Row, Solution};

const SAMPLES_PER_CYCLE: f64 = 8.0;

pub(super) struct Frequency {
    spectra: Spectra,
    state: usize,
}

impl Frequency {
    /// It chooses its own interval, and takes no sample before `from`.
    pub fn scheduled(
        context: &mut Context,
        setup: &Setup,
        band: Range<f64>,
        from: f64,
        state: usize,
        at: Place,
    ) -> Result<Scheduled<'static>, Error> {
        let steps = (1.0 / (SAMPLES_PER_CYCLE * band.end * setup.step)).floor().max(1.0);
        let interval = parts::tidy(steps * setup.step);
        let cadence =
            Cadence::new(context, &interval.into(), setup.end, parts::MAX_SAMPLES, at.key("high"))?;
        let (first, cells) = ((from / interval).ceil() as usize, setup.space.domain.active_cells());
        context.memory.reserve((Spectra::BYTES_PER_CELL * cells) as f64, at, memory::COARSEN)?;
        let spectra = Spectra::new(cells, band, interval, cadence.count.saturating_sub(first));
        let spectra = spectra.map_err(|error| {
            at.error(
                error.to_string(),
                "frequencies are in cycles per unit of time, so with ms, 5 Hz is 0.005; or write \"5 Hz\"",
            )
        })?;
        Ok(Scheduled { taken: first, ..Scheduled::new(Box::new(Self { spectra, state }), cadence) })
    }
}

impl Monitor for Frequency {
    fn layout(&self) -> Layout {
        Layout { reads_cells: true, ..Layout::new("frequency", [""; 0]).reading(&[self.state]) }
    }

    fn read(&mut self, solution: &Solution) -> Result<Vec<f64>, Error> {
        Ok(solution.state(self.state).to_vec())
    }

    fn record(&mut self, _: f64, reading: Vec<f64>) -> Vec<Row> {
        self.spectra.sample(&reading);
        Vec::new()
    }

    fn conclude(&mut self, solution: &Solution, findings: &mut Findings) {
        let frequencies = self.spectra.dominant_among(solution.domain().ranks());
        let median = Spread::of(&frequencies, solution.domain()).median;
        findings.measure("median frequency", median);
        if solution.setup.model.is_in_milliseconds() {
            findings.measure("median frequency in Hz", 1e3 * median);
            findings.notes.extend(
                median
                    .is_finite()
                    .then(|| ("frequency", format!("{:.2} Hz, as the median", 1e3 * median))),
            );
            let hertz = frequencies.iter().map(|frequency| 1e3 * frequency).collect();
            findings.maps.push(
                Map::new(FREQUENCY_IN_HERTZ, hertz)
                    .drawn("dominant frequency".to_owned(), Style::Plain),
            );
        }
        findings.set_map("dominant frequency", frequencies);
    }

    fn save(&self, archive: &mut Archive) {
        self.spectra.save(archive);
    }

    fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        Ok(self.spectra.restore(archive)?)
    }
}
