//! What a run writes when it ends.

use std::borrow::Cow;

use ssb_core::Real;
use ssb_io::text::short;

use super::background::Shelf;
use super::beats;
use super::fields::{FieldWriter, Named, three_files};
use super::findings::Findings;
use super::layout::FINAL_IMAGE;
use crate::Error;
use crate::assemble::Job;
use crate::instrument::{Gauge, Instrument};
use crate::maps::{Spread, Velocity, Waves};

/// The report holds this many frames of all movies together.
const STILLS: usize = 120;

impl FieldWriter {
    /// A map's array and image. Returns the name for its picture.
    fn write_map(&mut self, name: &str, values: &[f64]) -> Result<String, Error> {
        let [array, image, picture] = three_files(name);
        self.write_array(&array, values)?;
        self.write_image(&image, &[Named { name, values: Cow::Borrowed(values) }]).map(|()| picture)
    }
}

impl<T: Real> Job<T> {
    /// ∫φ at the time reached.
    pub fn volume(&self) -> f64 {
        if self.simulation.is_moving() {
            self.simulation.phi().iter().sum::<f64>() * self.space.domain.grid().cell_volume()
        } else {
            self.space.geometry.volume()
        }
    }

    /// Writes the states at the time reached, and φ again if it has moved.
    pub fn write_states(&self, writer: &mut FieldWriter) -> Result<(), Error> {
        let for_maps = writer.view.clone();
        if self.simulation.is_moving() {
            writer.show_at(self.simulation.phi())?;
        }
        for quantity in self.final_quantities() {
            writer.write_array(&self.array_file(quantity), &self.values(quantity)?)?;
        }
        writer.write_image(FINAL_IMAGE, &self.named(self.final_quantities())?)?;
        self.pictured_states().try_for_each(|state| {
            writer.write_picture(
                &self.picture_file("final", state, "png"),
                &self.title(state, self.simulation.time()),
                &self.values(state)?,
            )
        })?;
        writer.view = for_maps;
        Ok(())
    }

    /// Writes what was gathered over the run, however that ended.
    pub fn write_history(
        &self,
        shelf: &mut Shelf,
        instruments: &[Instrument],
        waves: &Waves,
        findings: &mut Findings,
    ) -> Result<(), Error> {
        let domain = &self.space.domain;
        if let Some((level, times)) = self.outputs.activation.zip(self.simulation.activation()) {
            let picture = shelf.writer.write_map("activation", &times)?;
            let title = format!(
                "time at which {} first rises through {}",
                self.name(level.state),
                short(level.threshold)
            );
            shelf.writer.write_isochrones(&picture, &title, &times)?;
            let spread = Spread::of(&times, domain);
            findings.measure("share activated", spread.share);
            findings.measure("mean activation time", spread.mean);
            findings.measure("last activation time", spread.most);
            if spread.share == 0.0 {
                findings.warnings.push("no cell rose through the activation threshold; check the stimulus and the threshold".to_owned());
            }
            if self.outputs.wants_velocity {
                let Velocity { map: speeds, median } = waves.with_times(&times).velocity();
                let picture = shelf.writer.write_map("velocity", &speeds)?;
                findings.measure("median velocity", median);
                // Where fronts start or meet, the speed has no bound.
                let shown: Vec<f64> = speeds
                    .iter()
                    .map(|&speed| if speed > 2.0 * median { 2.0 * median } else { speed })
                    .collect();
                shelf.writer.write_picture(
                    &picture,
                    "conduction velocity, up to twice its median",
                    &shown,
                )?;
            }
        }
        if self.outputs.beats.is_some() {
            beats::write(shelf, waves, self.outputs.wants_velocity, findings)?;
        }
        for instrument in instruments {
            if let Gauge::WallFlux = instrument.gauge {
                let flows = self.simulation.flows().iter().rev();
                instrument
                    .titles
                    .iter()
                    .step_by(2)
                    .zip(flows)
                    .for_each(|(title, flow)| findings.measure(title, flow.rate));
            }
            if let Gauge::Frequency { spectra, .. } = &instrument.gauge {
                let frequencies = spectra.dominant_among(domain.ranks());
                let picture = shelf.writer.write_map("frequency", &frequencies)?;
                shelf.writer.write_picture(&picture, "dominant frequency", &frequencies)?;
                findings.measure("median frequency", Spread::of(&frequencies, domain).median);
            }
        }
        for (film, movie) in self.outputs.movies.iter().zip(std::mem::take(&mut shelf.movies)) {
            shelf.writer.folder.write(&self.picture_file("movie", film.state, "gif"), |out| {
                movie
                    .write_gif_and_stills(out, STILLS / self.outputs.movies.len())
                    .map(|stills| findings.films.push(stills))
            })?;
        }
        Ok(())
    }
}
