//! What a run writes when it ends.

use std::borrow::Cow;

use indexmap::IndexMap;
use ssb_core::{Domain, Links, Real};
use ssb_io::picture::Still;
use ssb_io::text::short;

use super::background::Shelf;
use super::beats;
use super::fields::{FieldWriter, Named, three_files};
use super::layout::FINAL_IMAGE;
use crate::Error;
use crate::assemble::Job;
use crate::instrument::{Gauge, Instrument};

/// The report holds this many frames of all movies together.
const STILLS: usize = 120;

/// What goes into the summary and the report.
#[derive(Default)]
pub(crate) struct Findings {
    pub measurements: IndexMap<String, f64>,
    pub warnings: Vec<String>,
    pub films: Vec<Vec<Still>>,
}

impl Findings {
    /// What has no value is left out.
    pub fn measure(&mut self, name: &str, value: f64) {
        if value.is_finite() {
            self.measurements.insert(name.to_owned(), value);
        }
    }
}

/// A map's values. The share and the mean are weighted by φ, and the rest are of the cells inside the wall.
pub(super) struct Spread {
    /// Of the domain, that has a value.
    pub share: f64,
    pub mean: f64,
    pub least: f64,
    pub median: f64,
    pub most: f64,
}

impl Spread {
    pub fn of(values: &[f64], domain: &Domain) -> Self {
        let known = || values.iter().zip(domain.phi()).filter(|(value, _)| value.is_finite());
        let weight: f64 = known().map(|(_, phi)| phi).sum();
        let mut inside: Vec<f64> =
            known().filter(|(_, phi)| **phi >= 0.5).map(|(&value, _)| value).collect();
        inside.sort_unstable_by(f64::total_cmp);
        let weighted = known().map(|(value, phi)| value * phi).sum();
        let [weight, weighted, size, count] =
            domain.ranks().sums([weight, weighted, domain.phi().iter().sum(), inside.len() as f64]);
        let count = count as usize;
        let [least, median, most] = [0, count / 2, count.saturating_sub(1)]
            .map(|place| domain.ranks().nth(&inside, place).unwrap_or(f64::NAN));
        Self { share: weight / size + 0.0, mean: weighted / weight, least, median, most }
    }
}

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
        findings: &mut Findings,
    ) -> Result<(), Error> {
        let domain = &self.space.domain;
        let links = self.outputs.wants_velocity.then(|| Links::new(domain));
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
            if let Some(speeds) = links.as_ref().map(|links| links.speeds(&times)) {
                let (picture, median) = (
                    shelf.writer.write_map("velocity", &speeds)?,
                    Spread::of(&speeds, domain).median,
                );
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
            beats::write(shelf, links.as_ref(), findings)?;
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
