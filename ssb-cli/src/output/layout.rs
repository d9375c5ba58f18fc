//! What a run writes, and when.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use ssb_core::Real;
use ssb_io::picture::Movie;
use ssb_io::text::short;
use ssb_io::vtk::{COLLECTION_END, COLLECTION_START, collection_entry};

use super::fields::{FieldWriter, Named, three_files};
use super::folder::Folder;
use super::summary;
use crate::assemble::Job;
use crate::{Destination, Error};

const COLLECTION: &str = "snapshots.pvd";
const FINAL_IMAGE: &str = "final.vti";

pub(crate) struct Recorder {
    pub writer: FieldWriter,
    series: Option<Series>,
    reels: Vec<Reel>,
}

struct Series {
    collection: File,
    taken: usize,
}

struct Reel {
    movie: Movie,
    taken: usize,
}

fn snapshot_file(frame: usize) -> String {
    format!("snapshots/{frame:06}.vti")
}

impl<T: Real> Job<T> {
    fn name(&self, quantity: usize) -> &str {
        self.model.quantities().nth(quantity).unwrap_or_default()
    }

    fn values(&self, quantity: usize) -> Result<Cow<'_, [T]>, Error> {
        Ok(match quantity.checked_sub(self.model.states.len()) {
            Some(output) => self.simulation.output(output)?.into(),
            None => self.simulation.state(quantity).into(),
        })
    }

    /// The states, and the outputs that are recorded along the way.
    fn final_quantities(&self) -> impl Iterator<Item = usize> {
        (0..self.model.quantities().count()).filter(|quantity| {
            *quantity < self.model.states.len()
                || self
                    .outputs
                    .snapshots
                    .iter()
                    .any(|snapshots| snapshots.states.contains(quantity))
                || self.outputs.movies.iter().any(|film| film.state == *quantity)
        })
    }

    fn title(&self, state: usize) -> String {
        let units = self.model.states.iter().map(|state| &state.unit);
        let unit = units
            .chain(self.model.outputs.iter().map(|output| &output.unit))
            .nth(state)
            .map_or("", String::as_str);
        let unit = if unit.is_empty() { String::new() } else { format!(" ({unit})") };
        format!("{}{unit} at t = {}", self.name(state), short(self.simulation.time()))
    }

    fn array_file(&self, state: usize) -> String {
        format!("final/{}.npy", self.name(state))
    }

    /// The voltage has the plain name.
    fn picture_file(&self, stem: &str, state: usize, extension: &str) -> String {
        if state == self.model.voltage {
            format!("{stem}.{extension}")
        } else {
            format!("{stem}-{}.{extension}", self.name(state))
        }
    }

    fn pictured_states(&self) -> impl Iterator<Item = usize> {
        (0..self.model.states.len())
            .filter(|state| *state == self.model.voltage || self.diffusing.contains(state))
    }

    /// The voltage comes first, so that a viewer shows it.
    fn named(&self, states: impl Iterator<Item = usize>) -> Result<Vec<Named<'_, T>>, Error> {
        let mut states: Vec<usize> = states.collect();
        states.sort_by_key(|&state| state != self.model.voltage);
        states
            .into_iter()
            .map(|state| Ok(Named { name: self.name(state), values: self.values(state)? }))
            .collect()
    }

    fn planned_files(&self) -> Vec<String> {
        let mut files: Vec<String> =
            summary::FILES.into_iter().chain([FINAL_IMAGE]).map(str::to_owned).collect();
        files.extend(three_files("phi"));
        files.extend(self.fibers.iter().flat_map(|_| three_files("fibers")));
        files.extend(self.final_quantities().map(|state| self.array_file(state)));
        files.extend(self.pictured_states().map(|state| self.picture_file("final", state, "png")));
        files.extend(self.outputs.activation.iter().flat_map(|_| three_files("activation")));
        files.extend(
            self.outputs.movies.iter().map(|film| self.picture_file("movie", film.state, "gif")),
        );
        if let Some(snapshots) = &self.outputs.snapshots {
            files.extend(
                (0..snapshots.cadence.count).map(snapshot_file).chain([COLLECTION.to_owned()]),
            );
        }
        files
    }
}

impl Recorder {
    pub fn new<T: Real>(job: &mut Job<T>, destination: &Destination) -> Result<Self, Error> {
        let names: Vec<String> = job.model.quantities().map(str::to_owned).collect();
        let mut writer = FieldWriter::new(
            Folder::create(destination, &job.planned_files())?,
            &job.space,
            &names,
        )?;
        job.fibers.take().map_or(Ok(()), |fibers| writer.write_fibers(&fibers))?;
        let failed = |error| Error::writing(&destination.folder, &error);
        let mut series = None;
        if job.outputs.snapshots.is_some() {
            let mut collection = writer.folder.open(COLLECTION)?;
            write!(collection, "{COLLECTION_START}{COLLECTION_END}").map_err(failed)?;
            series = Some(Series { collection, taken: 0 });
        }
        let reel = |_| {
            Ok(Reel {
                movie: Movie::new(writer.view.clone(), &destination.folder).map_err(failed)?,
                taken: 0,
            })
        };
        let reels = job.outputs.movies.iter().map(reel).collect::<Result<_, Error>>()?;
        Ok(Self { writer, series, reels })
    }

    /// When the next frame of any kind is due.
    pub fn next_time<T: Real>(&self, job: &Job<T>) -> Option<f64> {
        let snapshot = job
            .outputs
            .snapshots
            .iter()
            .zip(&self.series)
            .map(|(snapshots, series)| snapshots.cadence.time(series.taken));
        let frames = job
            .outputs
            .movies
            .iter()
            .zip(&self.reels)
            .map(|(film, reel)| film.cadence.time(reel.taken));
        snapshot.chain(frames).flatten().reduce(f64::min)
    }

    /// Takes the frames that are due at `time`, which the simulation has reached.
    pub fn record<T: Real>(&mut self, job: &Job<T>, time: f64) -> Result<(), Error> {
        for (snapshots, series) in job.outputs.snapshots.iter().zip(&mut self.series) {
            if snapshots.cadence.time(series.taken) == Some(time) {
                let file = snapshot_file(series.taken);
                self.writer.write_image(&file, &job.named(snapshots.states.iter().copied())?)?;
                series.taken += 1;
                // The collection is whole after every frame, so it opens while the run goes on.
                let entry = collection_entry(time, &file) + COLLECTION_END;
                let end = series.collection.seek(SeekFrom::End(-(COLLECTION_END.len() as i64)));
                end.and_then(|_| series.collection.write_all(entry.as_bytes())).map_err(
                    |error| Error::writing(&self.writer.folder.path().join(COLLECTION), &error),
                )?;
            }
        }
        for (film, reel) in job.outputs.movies.iter().zip(&mut self.reels) {
            if film.cadence.time(reel.taken) == Some(time) {
                let added = reel.movie.add_frame(job.title(film.state), &job.values(film.state)?);
                added.map_err(|error| Error::writing(self.writer.folder.path(), &error))?;
                reel.taken += 1;
            }
        }
        Ok(())
    }

    /// Writes the states at the time reached.
    pub fn write_states<T: Real>(&mut self, job: &Job<T>) -> Result<(), Error> {
        for quantity in job.final_quantities() {
            self.writer.write_array(&job.array_file(quantity), &job.values(quantity)?)?;
        }
        self.writer.write_image(FINAL_IMAGE, &job.named(job.final_quantities())?)?;
        for state in job.pictured_states() {
            self.writer.write_picture(
                &job.picture_file("final", state, "png"),
                &job.title(state),
                job.simulation.state(state),
            )?;
        }
        Ok(())
    }

    /// Writes what was gathered over the run, however that ended.
    pub fn write_history<T: Real>(&mut self, job: &Job<T>) -> Result<(), Error> {
        if let Some((level, times)) = job.outputs.activation.zip(job.simulation.activation()) {
            let [array, image, picture] = three_files("activation");
            self.writer.write_array(&array, &times)?;
            self.writer.write_image(
                &image,
                &[Named { name: "activation", values: Cow::Borrowed(&times) }],
            )?;
            let title = format!(
                "time at which {} first rises through {}",
                job.name(level.state),
                short(level.threshold)
            );
            self.writer.write_picture(&picture, &title, &times)?;
        }
        for (film, reel) in job.outputs.movies.iter().zip(self.reels.drain(..)) {
            self.writer.folder.write(&job.picture_file("movie", film.state, "gif"), |out| {
                reel.movie.write_gif(out)
            })?;
        }
        Ok(())
    }
}
