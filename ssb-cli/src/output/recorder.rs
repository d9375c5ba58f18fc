//! What a run writes as it goes, and when.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{Seek, SeekFrom, Write};
use std::time::{Duration, Instant};

use ssb_core::{Archive, Crossing, Real, Simulation};
use ssb_io::checkpoint::Checkpoint;
use ssb_io::picture::Movie;
use ssb_io::table::title_row;
use ssb_io::vtk::{COLLECTION_END, COLLECTION_START, collection_entry};

use super::background::{Background, Shelf};
use super::checkpoints::{LATEST, PREVIOUS};
use super::fields::{FieldWriter, Named};
use super::folder::Folder;
use super::layout::{COLLECTION, snapshot_file, spool_file};
use super::{beats, summary};
use crate::Error;
use crate::assemble::Job;
use crate::assemble::outputs::is_due;
use crate::instrument::Instrument;
use crate::sampling::Reading;

/// Rows are held back until there are this many bytes of them, or for this long.
const HELD_BYTES: usize = 1 << 16;
const HELD_TIME: Duration = Duration::from_secs(2);

pub(crate) struct Recorder {
    pub background: Background,
    pub instruments: Vec<Instrument>,
    logs: BTreeMap<&'static str, Log>,
    flushed_at: Instant,
    snapshots_taken: usize,
    frames_taken: Vec<usize>,
    /// What was read before the step that has a sample within it.
    held: BTreeMap<Sampler, Reading>,
    /// Wall time in the instruments.
    pub measuring: Duration,
}

/// What takes samples at even intervals, by its index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sampler {
    Movie(usize),
    Instrument(usize),
}

impl Sampler {
    fn all(movies: usize, instruments: usize) -> impl Iterator<Item = Self> {
        (0..movies).map(Self::Movie).chain((0..instruments).map(Self::Instrument))
    }

    /// The row of a checkpoint that holds its reading.
    fn row(self, instruments: &[Instrument]) -> String {
        match self {
            Self::Movie(index) => format!("cells held for movie {index}"),
            Self::Instrument(index) if instruments[index].reads_field() => {
                format!("cells held {index}")
            }
            Self::Instrument(index) => format!("held {index}"),
        }
    }
}

/// A file that is only appended to.
#[derive(Default)]
struct Log {
    held: Vec<u8>,
    /// What has been handed over to be written.
    length: u64,
}

/// Where a resumed run takes up its outputs.
pub(crate) struct Resumption<'a> {
    pub archive: &'a Archive,
    pub checkpoint: &'static str,
}

impl Recorder {
    /// With a `resumption`, everything in `folder` is cut back to it.
    pub fn new<T: Real>(
        job: &mut Job<T>,
        mut folder: Folder,
        resumption: Option<Resumption>,
    ) -> Result<Self, Error> {
        let planned = job.planned_files();
        let mut instruments = std::mem::take(&mut job.instruments);
        let files = instruments
            .iter()
            .filter_map(Instrument::file)
            .chain(job.outputs.beats.map(|_| beats::LOG));
        let mut logs: BTreeMap<&'static str, Log> =
            files.map(|name| (name, Log::default())).collect();
        let (mut snapshots_taken, mut frames_taken) = (0, vec![0; job.outputs.movies.len()]);
        let mut held = BTreeMap::new();
        if let Some(Resumption { archive, checkpoint }) = resumption {
            for sampler in Sampler::all(frames_taken.len(), instruments.len()) {
                let reading = Reading::restore(&sampler.row(&instruments), archive)?;
                held.extend(reading.map(|reading| (sampler, reading)));
            }
            snapshots_taken = archive.numbers::<1>("snapshots taken")?[0] as usize;
            frames_taken = archive
                .exactly("frames taken", frames_taken.len())?
                .iter()
                .map(|&count| count as usize)
                .collect();
            let counts = archive.exactly("samples taken", instruments.len())?;
            for (instrument, &taken) in instruments.iter_mut().zip(counts) {
                instrument.taken = taken as usize;
                instrument.restore(archive)?;
            }
            for (name, log) in &mut logs {
                log.length = archive.numbers::<1>(name)?[0] as u64;
                folder.require_length(name, log.length)?;
            }
            let mut kept: Vec<String> = logs
                .keys()
                .chain(&summary::FILES)
                .chain(&[checkpoint, PREVIOUS])
                .map(|&name| name.to_owned())
                .collect();
            kept.extend(
                (0..snapshots_taken)
                    .map(snapshot_file)
                    .chain((0..frames_taken.len()).map(spool_file)),
            );
            if folder.is_own() {
                folder.make_way(&planned, &kept.into_iter().collect())?;
            }
        }

        let names: Vec<String> = job.model.quantities().map(str::to_owned).collect();
        let writer = FieldWriter::new(folder, &job.space, &names)?;
        let mut shelf =
            Shelf { writer, movies: Vec::new(), growing: BTreeMap::new(), unsynced: Vec::new() };
        job.fibers.take().map_or(Ok(()), |fibers| shelf.writer.write_fibers(&fibers))?;
        let is_own = shelf.writer.folder.is_own();
        for (&name, log) in logs.iter().filter(|_| is_own) {
            shelf
                .growing
                .insert(name.to_owned(), shelf.writer.folder.grow(name, Some(log.length))?);
        }
        for instrument in &instruments {
            if let Some(log) =
                instrument.file().and_then(|name| logs.get_mut(name)).filter(|log| log.length == 0)
            {
                log.held = title_row(&[&["time".to_owned()], &instrument.titles[..]].concat())
                    .into_bytes();
            }
        }
        if let Some(snapshots) = job.outputs.snapshots.as_ref().filter(|_| is_own) {
            shelf
                .growing
                .insert(COLLECTION.to_owned(), shelf.writer.folder.grow(COLLECTION, Some(0))?);
            let entry = |frame: usize| {
                Some(collection_entry(snapshots.cadence.time(frame)?, &snapshot_file(frame)))
            };
            let entries: String = (0..snapshots_taken).filter_map(entry).collect();
            shelf.append(
                COLLECTION,
                format!("{COLLECTION_START}{entries}{COLLECTION_END}").as_bytes(),
            )?;
        }
        for (index, (film, &taken)) in job.outputs.movies.iter().zip(&frames_taken).enumerate() {
            let Some(view) = shelf.writer.view.clone() else { break };
            let name = spool_file(index);
            let spool = shelf.writer.folder.grow(&name, None)?;
            let titles = (0..taken)
                .filter_map(|frame| Some(job.title(film.state, film.cadence.time(frame)?)))
                .collect();
            let movie = spool.try_clone().and_then(|spool| match view {
                view if job.simulation.is_moving() => {
                    Movie::moving_in_file(view, job.space.domain.clone(), spool, titles)
                }
                view => Movie::in_file(view, spool, titles),
            });
            shelf.movies.push(movie.map_err(|error| shelf.failure(&name, &error))?);
            shelf.growing.insert(name, spool);
        }
        let background = Background::new(shelf);
        Ok(Self {
            background,
            instruments,
            logs,
            flushed_at: Instant::now(),
            snapshots_taken,
            frames_taken,
            held,
            measuring: Duration::ZERO,
        })
    }

    /// When the next snapshot is due. A step lands on it.
    pub fn next_snapshot<T: Real>(&self, job: &Job<T>) -> Option<f64> {
        job.outputs.snapshots.as_ref()?.cadence.time(self.snapshots_taken)
    }

    fn samplers(&self) -> impl Iterator<Item = Sampler> + use<> {
        Sampler::all(self.frames_taken.len(), self.instruments.len())
    }

    fn next_time_of<T: Real>(&self, sampler: Sampler, job: &Job<T>) -> Option<f64> {
        match sampler {
            Sampler::Movie(index) => {
                job.outputs.movies[index].cadence.time(self.frames_taken[index])
            }
            Sampler::Instrument(index) => {
                self.instruments[index].cadence.time(self.instruments[index].taken)
            }
        }
    }

    /// When the next frame of a movie or sample of an instrument is due.
    pub fn next_sample<T: Real>(&self, job: &Job<T>) -> Option<f64> {
        self.samplers().filter_map(|sampler| self.next_time_of(sampler, job)).reduce(f64::min)
    }

    /// Whether the samples up to `time` read only states that diffuse.
    pub fn reads_diffusing_only<T: Real>(&self, job: &Job<T>, time: f64) -> bool {
        let is_due =
            |&sampler: &Sampler| self.next_time_of(sampler, job).is_some_and(|next| next <= time);
        self.samplers().filter(is_due).all(|sampler| {
            let quantities = match sampler {
                Sampler::Movie(index) => std::slice::from_ref(&job.outputs.movies[index].state),
                Sampler::Instrument(index) => self.instruments[index].quantities(),
            };
            quantities.iter().all(|quantity| job.diffusing.contains(quantity))
        })
    }

    fn read<T: Real>(&mut self, sampler: Sampler, job: &Job<T>) -> Result<Reading, Error> {
        let clock = Instant::now();
        let values = match sampler {
            Sampler::Movie(index) => job
                .values(job.outputs.movies[index].state)?
                .iter()
                .map(|value| value.widen())
                .collect(),
            Sampler::Instrument(index) => {
                let values = self.instruments[index].read(&job.simulation, &job.dips)?;
                self.measuring += clock.elapsed();
                values
            }
        };
        Ok(Reading { time: job.simulation.time(), values })
    }

    /// Reads now for the samples that fall before the next stop, which is at `time`.
    pub fn hold<T: Real>(&mut self, job: &Job<T>, time: f64) -> Result<(), Error> {
        for sampler in self.samplers() {
            if self.next_time_of(sampler, job).is_some_and(|next| !is_due(time, next)) {
                let reading = self.read(sampler, job)?;
                self.held.insert(sampler, reading);
            }
        }
        Ok(())
    }

    /// Takes the frames and samples that are due.
    pub fn record<T: Real>(&mut self, job: &Job<T>) -> Result<(), Error> {
        let due = |time: Option<f64>| time.filter(|&time| is_due(time, job.simulation.time()));
        if let Some(snapshots) = &job.outputs.snapshots
            && let Some(time) = due(snapshots.cadence.time(self.snapshots_taken))
        {
            let fields = job.named(snapshots.states.iter().copied())?.into_iter();
            let fields: Vec<(String, Vec<T>)> =
                fields.map(|field| (field.name.to_owned(), field.values.into_owned())).collect();
            let file = snapshot_file(self.snapshots_taken);
            self.snapshots_taken += 1;
            let phi = moved_phi(&job.simulation);
            self.background.send(move |shelf| {
                phi.map(|phi| shelf.writer.move_to(&phi)).transpose()?;
                add_snapshot(shelf, file, time, &fields)
            })?;
        }
        for sampler in self.samplers() {
            let (before, mut now) = (self.held.remove(&sampler), None);
            while let Some(time) = due(self.next_time_of(sampler, job)) {
                let reading = now.take().map_or_else(|| self.read(sampler, job), Ok)?;
                let values = now.insert(reading).at(time, before.as_ref());
                match sampler {
                    Sampler::Movie(index) => self.add_frame(index, job, time, &values)?,
                    Sampler::Instrument(index) => self.add_sample(index, job, time, values),
                }
            }
        }
        self.collect(&job.simulation)
    }

    fn add_frame<T: Real>(
        &mut self,
        index: usize,
        job: &Job<T>,
        time: f64,
        values: &[f64],
    ) -> Result<(), Error> {
        self.frames_taken[index] += 1;
        let (title, phi) =
            (job.title(job.outputs.movies[index].state, time), moved_phi(&job.simulation));
        let values: Vec<T> = values.iter().map(|&value| T::of(value)).collect();
        self.background.send(move |shelf| {
            let (values, movie) = (shelf.writer.easel.shown(&values), shelf.movies.get_mut(index));
            let added = match (movie.zip(values), phi) {
                (Some((movie, values)), Some(phi)) => movie.add_moving_frame(title, &values, &phi),
                (Some((movie, values)), None) => movie.add_frame(title, &values),
                (None, _) => Ok(()),
            };
            added.map_err(|error| shelf.failure(&spool_file(index), &error))
        })
    }

    fn add_sample<T: Real>(&mut self, index: usize, job: &Job<T>, time: f64, values: Vec<f64>) {
        let (clock, instrument) = (Instant::now(), &mut self.instruments[index]);
        let log = instrument.file().and_then(|name| self.logs.get_mut(name));
        instrument.sample(
            values,
            time,
            &job.space.domain,
            log.map_or(&mut Vec::new(), |log| &mut log.held),
        );
        self.measuring += clock.elapsed();
    }

    /// Call in every step. It takes the beats' crossings, and passes on rows that have waited enough.
    pub fn collect<T: Real>(&mut self, simulation: &Simulation<T>) -> Result<(), Error> {
        if let Some(log) = self.logs.get_mut(beats::LOG) {
            let (ranks, first, before) = (
                simulation.domain().ranks(),
                simulation.domain().own_cells().start as u32,
                log.held.len(),
            );
            simulation.take_crossings(|crossing| {
                log.held.extend(beats::encode(Crossing { cell: first + crossing.cell, ..crossing }))
            });
            if !ranks.is_alone() {
                let all = ranks.collect(&log.held[before..]);
                log.held.splice(before.., all);
            }
        }
        if self.background.has_failed() {
            return self.background.wait();
        }
        let held: usize = self.logs.values().map(|log| log.held.len()).sum();
        if held >= HELD_BYTES || (held > 0 && self.flushed_at.elapsed() >= HELD_TIME) {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.flushed_at = Instant::now();
        let pass_on = |(&name, log): (&&'static str, &mut Log)| {
            log.length += log.held.len() as u64;
            let bytes = log.held.clone();
            log.held.clear();
            (name, bytes)
        };
        let parts: Vec<(&str, Vec<u8>)> = self.logs.iter_mut().map(pass_on).collect();
        self.background
            .send(move |shelf| parts.iter().try_for_each(|(name, bytes)| shelf.append(name, bytes)))
    }

    /// Adds its own part to `checkpoint`, and writes that once all that it counts is on the disk.
    pub fn save(&mut self, mut checkpoint: Checkpoint) -> Result<(), Error> {
        self.flush()?;
        let archive = &mut checkpoint.archive;
        archive.put("snapshots taken", [self.snapshots_taken as f64]);
        archive.put("frames taken", self.frames_taken.iter().map(|&taken| taken as f64));
        archive.put(
            "samples taken",
            self.instruments.iter().map(|instrument| instrument.taken as f64),
        );
        self.instruments.iter().for_each(|instrument| instrument.save(archive));
        for (sampler, reading) in &self.held {
            reading.save(&sampler.row(&self.instruments), archive);
        }
        self.logs.iter().for_each(|(name, log)| archive.put(name, [log.length as f64]));
        self.background.send(move |shelf| {
            shelf.sync()?;
            let FieldWriter { folder, domain, .. } = &mut shelf.writer;
            folder.commit(LATEST, PREVIOUS, |out| checkpoint.write_shared(out, domain.ranks()))
        })
    }
}

fn moved_phi<T: Real>(simulation: &Simulation<T>) -> Option<Vec<f64>> {
    simulation.is_moving().then(|| simulation.phi().to_vec())
}

fn add_snapshot<T: Real>(
    shelf: &mut Shelf,
    file: String,
    time: f64,
    fields: &[(String, Vec<T>)],
) -> Result<(), Error> {
    let fields: Vec<Named<T>> =
        fields.iter().map(|(name, values)| Named { name, values: Cow::Borrowed(values) }).collect();
    shelf.writer.write_image(&file, &fields)?;
    // The collection is whole after every frame, so it opens while the run goes on.
    let Some(mut collection) = shelf.growing.get(COLLECTION) else { return Ok(()) };
    let entry = collection_entry(time, &file) + COLLECTION_END;
    let end = collection.seek(SeekFrom::End(-(COLLECTION_END.len() as i64)));
    end.and_then(|_| collection.write_all(entry.as_bytes()))
        .map_err(|error| shelf.failure(COLLECTION, &error))?;
    shelf.unsynced.push(file);
    Ok(())
}
