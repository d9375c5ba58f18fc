//! The files of the output folder that grow as a run goes.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Seek, SeekFrom, Write};
use std::time::{Duration, Instant};

use ssb_case::assemble::{Markers, Setup};
use ssb_core::Simulation;
use ssb_io::checkpoint::Checkpoint;
use ssb_io::picture::{Look, Movie};
use ssb_io::vtk::{COLLECTION_END, COLLECTION_START, collection_entry};

use super::background::{Background, OpenFiles};
use super::fields::{FieldWriter, Named};
use super::folder::Folder;
use super::gallery::Ground;
use super::layout::COLLECTION;
use super::log::Log;
use super::{layout, looks};
use crate::field::Precise;
use crate::maps::crossings;
use crate::monitors::scheduled::Scheduled;
use crate::{Archive, Error, Layout, Observer, Point, Row, Solution, Summary};

/// Rows are held back until there are this many bytes of them, or for this long.
const HELD_BYTES: usize = 1 << 16;

const HELD_TIME: Duration = Duration::from_secs(2);

pub(crate) struct Recorder {
    pub background: Background,
    /// By their files' names.
    logs: BTreeMap<String, Log>,
    flushed_at: Instant,
    /// For each state and each output of the model.
    pub(super) looks: Vec<Look>,
}

/// What a folder is opened for.
pub(crate) struct Contents<'a> {
    pub setup: &'a Setup,
    pub monitors: &'a [Scheduled<'a>],
    pub planned: &'a [String],
    pub summary: &'a Summary,
    pub looks: Vec<Look>,
    pub markers: Markers,
    pub fibers: Option<Vec<Point>>,
    /// The snapshots, and each movie's frames, that it has already.
    pub snapshots_taken: usize,
    pub frames_taken: &'a [usize],
}

/// Where a resumed run takes up its outputs.
pub(crate) struct Resumption<'a> {
    pub archive: &'a Archive,
    pub checkpoint: &'static str,
    pub observer: &'a dyn Observer,
}

impl Recorder {
    /// With a `resumption`, everything in `folder` is cut back to it.
    pub fn new(
        mut folder: Folder,
        contents: Contents,
        resumption: Option<Resumption>,
    ) -> Result<Self, Error> {
        let Contents {
            setup,
            monitors,
            planned,
            summary,
            looks,
            markers,
            fibers,
            snapshots_taken,
            frames_taken,
        } = contents;
        let mut logs = BTreeMap::new();
        for layout in
            monitors.iter().map(|monitor| &monitor.layout).filter(|layout| layout.has_table())
        {
            logs.insert(layout::table_file(&layout.name), Log::of_table(layout.titles()));
        }
        logs.extend(setup.outputs.beats.map(|_| (layout::CROSSINGS.to_owned(), Log::default())));
        if let Some(Resumption { archive, checkpoint, observer }) = resumption {
            let mut mended = Vec::new();
            for (name, log) in &mut logs {
                mended
                    .extend(log.restore(name, archive, &folder)?.map(|text| (name.clone(), text)));
            }
            let whole = [layout::SUMMARY, layout::RESOLVED, layout::PREVIOUS, checkpoint];
            let mut kept: BTreeSet<String> =
                logs.keys().cloned().chain(whole.map(str::to_owned)).collect();
            kept.extend((0..snapshots_taken).map(layout::snapshot_file));
            kept.extend((0..frames_taken.len()).map(layout::spool_file));
            if folder.is_own() {
                folder.make_way(planned, &kept)?;
            }
            for (name, text) in mended {
                observer.warning(&format!("another program has saved {name}; its rows so far keep only the digits that it wrote"));
                folder.write(&name, |out| out.write_all(&text))?;
            }
        }

        let names: Vec<String> = setup.quantities.names().map(str::to_owned).collect();
        let mut writer = FieldWriter::new(folder, &setup.space, &names, summary, markers)?;
        if let Some(potential) = setup.potential().filter(|_| !setup.bath.is_empty()) {
            writer.gallery.add(Ground::Bath, setup.domain_of(potential));
        }
        writer.add_patches(setup, summary)?;
        writer.add_habitats(setup)?;
        let mut files = OpenFiles {
            writer,
            movies: Vec::new(),
            growing: BTreeMap::new(),
            unsynced: Vec::new(),
        };
        fibers.map_or(Ok(()), |fibers| files.writer.write_fibers(&fibers))?;
        if files.writer.folder.is_own() {
            for (name, log) in &logs {
                files
                    .growing
                    .insert(name.clone(), files.writer.folder.grow(name, Some(log.length))?);
            }
            open_collection(&mut files, setup, snapshots_taken)?;
        }
        open_movies(&mut files, setup, frames_taken)?;
        Ok(Self { background: Background::new(files), logs, flushed_at: Instant::now(), looks })
    }

    pub fn add_row(&mut self, monitor: &Layout, row: &Row) {
        if let Some(log) = self.logs.get_mut(&layout::table_file(&monitor.name)) {
            log.add_row(row);
        }
    }

    pub fn add_snapshot(
        &mut self,
        frame: usize,
        time: f64,
        solution: &Solution,
        quantities: &[usize],
    ) -> Result<(), Error> {
        let fields: Vec<Named> = Named::all(solution, quantities.iter().copied())?
            .into_iter()
            .map(Named::into_owned)
            .collect();
        let phi = solution.moved_phi().map(<[f64]>::to_vec);
        self.background.send(move |files| {
            phi.map(|phi| files.writer.move_to(&phi)).transpose()?;
            add_snapshot(files, layout::snapshot_file(frame), time, &fields)
        })
    }

    pub fn add_frame<T: Precise>(
        &mut self,
        index: usize,
        time: f64,
        values: &[f64],
        solution: &Solution,
    ) -> Result<(), Error> {
        let (setup, state) = (solution.setup, solution.setup.outputs.movies[index].state);
        let (title, ground) = (looks::title(setup, state, time), ground_of(setup, state));
        let (values, phi): (Vec<T>, _) = (
            values.iter().map(|&value| T::of(value)).collect(),
            solution.moved_phi().map(<[f64]>::to_vec),
        );
        self.background.send(move |files| {
            let (values, movie) = (
                files.writer.gallery.easel(ground).sketcher.shown(&values),
                files.movies.get_mut(index),
            );
            let added = match (movie.zip(values), phi) {
                (Some((movie, values)), Some(phi)) => movie.add_moving_frame(title, &values, &phi),
                (Some((movie, values)), None) => movie.add_frame(title, &values),
                (None, _) => Ok(()),
            };
            added.map_err(|error| files.failure(&layout::spool_file(index), &error))
        })
    }

    pub fn collect<T: Precise>(&mut self, simulation: &Simulation<T>) -> Result<(), Error> {
        if let Some(log) = self.logs.get_mut(layout::CROSSINGS) {
            let (ranks, before) = (simulation.domain().ranks(), log.held.len());
            crossings::take(simulation, &mut log.held);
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
        let pass_on = |(name, log): (&String, &mut Log)| {
            log.length += log.held.len() as u64;
            let bytes = log.held.clone();
            log.held.clear();
            (name.clone(), bytes)
        };
        let parts: Vec<(String, Vec<u8>)> = self.logs.iter_mut().map(pass_on).collect();
        self.background
            .send(move |files| parts.iter().try_for_each(|(name, bytes)| files.append(name, bytes)))
    }

    /// Adds its own part to `checkpoint`, and writes that once all that it counts is on the disk.
    pub fn save(&mut self, mut checkpoint: Checkpoint) -> Result<(), Error> {
        self.flush()?;
        self.logs.iter().for_each(|(name, log)| log.save(name, &mut checkpoint.archive));
        self.background.send(move |files| {
            files.sync()?;
            let FieldWriter { folder, domain, .. } = &mut files.writer;
            folder.commit(layout::LATEST, layout::PREVIOUS, |out| {
                checkpoint.write_shared(out, domain.ranks())
            })
        })
    }
}

fn open_collection(files: &mut OpenFiles, setup: &Setup, taken: usize) -> Result<(), Error> {
    let Some(snapshots) = &setup.outputs.snapshots else { return Ok(()) };
    files.growing.insert(COLLECTION.to_owned(), files.writer.folder.grow(COLLECTION, Some(0))?);
    let entry = |frame: usize| {
        Some(collection_entry(snapshots.cadence.time(frame)?, &layout::snapshot_file(frame)))
    };
    let entries: String = (0..taken).filter_map(entry).collect();
    files.append(COLLECTION, format!("{COLLECTION_START}{entries}{COLLECTION_END}").as_bytes())
}

pub(super) fn ground_of(setup: &Setup, quantity: usize) -> Ground {
    match setup.guests().position(|guest| guest.states.contains(&quantity)) {
        Some(index) => Ground::Guest(index + 1),
        None if setup.is_potential(quantity) && !setup.bath.is_empty() => Ground::Bath,
        None => Ground::Tissue,
    }
}

fn open_movies(files: &mut OpenFiles, setup: &Setup, frames_taken: &[usize]) -> Result<(), Error> {
    for (index, (film, &taken)) in setup.outputs.movies.iter().zip(frames_taken).enumerate() {
        let FieldWriter { gallery, folder, .. } = &mut files.writer;
        let (easel, name) =
            (gallery.easel(ground_of(setup, film.state)), layout::spool_file(index));
        let apart =
            (ground_of(setup, film.state) != Ground::Tissue).then(|| setup.domain_of(film.state));
        let apart = apart.map(|domain| domain.expand_over(domain.phi(), 0.0));
        let drawn = easel.sketcher.drawn(apart.as_ref().unwrap_or(setup.space.geometry.phi()));
        let Some((view, (domain, phi))) =
            easel.stage.as_ref().map(|stage| stage.view.clone()).zip(drawn)
        else {
            break;
        };
        let mut spool = folder.grow(&name, None)?;
        if taken > 0 && setup.space.sweep.is_none() && Movie::is_outdated(&spool).unwrap_or(false) {
            folder.write(&name, |out| Movie::migrate(&spool, taken, &view, domain, &phi, out))?;
            spool = folder.grow(&name, None)?;
        }
        let titles = (0..taken)
            .filter_map(|frame| Some(looks::title(setup, film.state, film.cadence.time(frame)?)))
            .collect();
        let movie = spool.try_clone().and_then(|spool| match setup.space.sweep {
            Some(_) => Movie::moving_in_file(view, domain.clone(), spool, titles),
            None => Movie::for_viewer(view, Movie::lattice(domain), spool, titles),
        });
        files.movies.push(movie.map_err(|error| files.failure(&name, &error))?);
        files.growing.insert(name, spool);
    }
    Ok(())
}

fn add_snapshot(
    files: &mut OpenFiles,
    file: String,
    time: f64,
    fields: &[Named],
) -> Result<(), Error> {
    files.writer.write_image(&file, fields)?;
    // The collection is whole after every frame, so it opens while the run goes on.
    let Some(mut collection) = files.growing.get(COLLECTION) else { return Ok(()) };
    let entry = collection_entry(time, &file) + COLLECTION_END;
    let end = collection.seek(SeekFrom::End(-(COLLECTION_END.len() as i64)));
    end.and_then(|_| collection.write_all(entry.as_bytes()))
        .map_err(|error| files.failure(COLLECTION, &error))?;
    files.unsynced.push(file);
    Ok(())
}
