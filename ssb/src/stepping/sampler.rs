//! When snapshots, frames and samples are due, and taking them.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ssb_case::assemble::{Setup, is_due};
use ssb_core::Archive;

use super::lattice::Reading;
use crate::field::Precise;
use crate::maps::map::{Map, Style};
use crate::monitors::monitor::TitledMap;
use crate::monitors::scheduled::Scheduled;
use crate::writers::Writers;
use crate::{Error, Findings, Solution};

pub(crate) struct Sampler<'a> {
    pub monitors: Vec<Scheduled<'a>>,
    pub snapshots_taken: usize,
    pub frames_taken: Vec<usize>,
    /// What was read before the step that has a sample within it.
    held: BTreeMap<Series, Reading>,
    /// Wall time in the monitors.
    pub measuring: Duration,
}

/// What is sampled at even intervals, by its index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Series {
    Movie(usize),
    Monitor(usize),
}

impl<'a> Sampler<'a> {
    pub fn new(setup: &Setup, monitors: Vec<Scheduled<'a>>) -> Self {
        let frames_taken = vec![0; setup.outputs.movies.len()];
        Self {
            monitors,
            snapshots_taken: 0,
            frames_taken,
            held: BTreeMap::new(),
            measuring: Duration::ZERO,
        }
    }

    fn series(&self) -> impl Iterator<Item = Series> + use<> {
        (0..self.frames_taken.len())
            .map(Series::Movie)
            .chain((0..self.monitors.len()).map(Series::Monitor))
    }

    /// When the next snapshot is due. A step lands on it.
    pub fn next_snapshot(&self, setup: &Setup) -> Option<f64> {
        setup.outputs.snapshots.as_ref()?.cadence.time(self.snapshots_taken)
    }

    fn next_time_of(&self, series: Series, setup: &Setup) -> Option<f64> {
        match series {
            Series::Movie(index) => {
                setup.outputs.movies[index].cadence.time(self.frames_taken[index])
            }
            Series::Monitor(index) => self.monitors[index].next_time(),
        }
    }

    /// When the next frame of a movie or sample of a monitor is due.
    pub fn next_sample(&self, setup: &Setup) -> Option<f64> {
        self.series().filter_map(|series| self.next_time_of(series, setup)).reduce(f64::min)
    }

    /// Whether the samples up to `time` read only states that diffuse.
    pub fn reads_diffusing_only(&self, setup: &Setup, time: f64) -> bool {
        let is_due =
            |&series: &Series| self.next_time_of(series, setup).is_some_and(|next| next <= time);
        let diffuses = |own: &usize| setup.diffusing.contains(own) || setup.is_potential(*own);
        self.series().filter(is_due).all(|series| match series {
            Series::Movie(index) => diffuses(&setup.outputs.movies[index].state),
            Series::Monitor(index) => self.monitors[index]
                .layout
                .quantities
                .as_ref()
                .is_some_and(|read| read.iter().all(diffuses)),
        })
    }

    fn read(&mut self, series: Series, solution: &Solution) -> Result<Reading, Error> {
        let clock = Instant::now();
        let values = match series {
            Series::Movie(index) => {
                solution.quantity(solution.setup.outputs.movies[index].state)?.to_vec()
            }
            Series::Monitor(index) => self.monitors[index]
                .monitor
                .read(solution)
                .inspect(|_| self.measuring += clock.elapsed())?,
        };
        Ok(Reading { time: solution.time(), values })
    }

    /// Reads now for the samples that fall before the next stop, which is at `time`.
    pub fn hold(&mut self, solution: &Solution, time: f64) -> Result<(), Error> {
        for series in self.series() {
            if self.next_time_of(series, solution.setup).is_some_and(|next| !is_due(time, next)) {
                let reading = self.read(series, solution)?;
                self.held.insert(series, reading);
            }
        }
        Ok(())
    }

    /// Takes the snapshots, frames and samples that are due.
    pub fn take<T: Precise>(
        &mut self,
        solution: &Solution,
        writers: &mut Writers,
    ) -> Result<(), Error> {
        let (setup, due) = (solution.setup, |time: Option<f64>| {
            time.filter(|&time| is_due(time, solution.time()))
        });
        if let Some((snapshots, time)) =
            setup.outputs.snapshots.as_ref().zip(due(self.next_snapshot(setup)))
        {
            writers.add_snapshot(self.snapshots_taken, time, solution, &snapshots.states)?;
            self.snapshots_taken += 1;
        }
        for series in self.series() {
            let (before, mut now) = (self.held.remove(&series), None);
            while let Some(time) = due(self.next_time_of(series, setup)) {
                let reading = now.take().map_or_else(|| self.read(series, solution), Ok)?;
                let values = now.insert(reading).at(time, before.as_ref());
                match series {
                    Series::Movie(index) => {
                        self.frames_taken[index] += 1;
                        writers.add_frame::<T>(index, time, &values, solution)?;
                    }
                    Series::Monitor(index) => self.record(index, time, values, writers)?,
                }
            }
        }
        Ok(())
    }

    fn record(
        &mut self,
        index: usize,
        time: f64,
        reading: Vec<f64>,
        writers: &mut Writers,
    ) -> Result<(), Error> {
        let (clock, Scheduled { monitor, layout, taken, .. }) =
            (Instant::now(), &mut self.monitors[index]);
        *taken += 1;
        for row in monitor.record(time, reading) {
            if row.values.len() != layout.columns.len() {
                let message = format!(
                    "the monitor `{}` gave {} numbers for {} columns",
                    layout.name,
                    row.values.len(),
                    layout.columns.len()
                );
                return Err(Error::input(message, "give one for each column of its layout"));
            }
            writers.add_row(layout, &row);
        }
        self.measuring += clock.elapsed();
        Ok(())
    }

    /// Has each monitor report on the whole run.
    pub fn conclude(
        &mut self,
        solution: &Solution,
        writers: &mut Writers,
        findings: &mut Findings,
    ) -> Result<(), Error> {
        for Scheduled { monitor, layout, .. } in &mut self.monitors {
            monitor.conclude(solution, findings);
            if let Some((drawing, folder)) = findings.drawing.take().zip(writers.folder.as_ref()) {
                folder.write_drawing(&layout.name, &drawing)?;
            }
            findings
                .maps
                .drain(..)
                .try_for_each(|map| writers.add_maps(map.into(), solution.setup))?;
            findings
                .tables
                .drain(..)
                .try_for_each(|(name, table)| writers.add_table(name, table))?;
            let Some(TitledMap { title, values }) = findings.map.take() else { continue };
            if values.len() != solution.domain().active_cells() {
                let message =
                    format!("the map of the monitor `{}` has {} values", layout.name, values.len());
                return Err(Error::input(
                    message,
                    format!(
                        "give one for each of the {} active cells",
                        solution.domain().active_cells()
                    ),
                ));
            }
            writers.add_maps(
                Map::new(&layout.name, values).drawn(title, Style::Plain).into(),
                solution.setup,
            )?;
        }
        Ok(())
    }

    /// The row of a checkpoint that holds a reading.
    fn row(&self, series: Series) -> String {
        match series {
            Series::Movie(index) => format!("cells held for movie {index}"),
            Series::Monitor(index) if self.monitors[index].layout.reads_cells => {
                format!("cells held {index}")
            }
            Series::Monitor(index) => format!("held {index}"),
        }
    }

    pub fn save(&self, archive: &mut Archive) {
        archive.put("snapshots taken", [self.snapshots_taken as f64]);
        archive.put("frames taken", self.frames_taken.iter().map(|&taken| taken as f64));
        archive.put("samples taken", self.monitors.iter().map(|own| own.taken as f64));
        self.monitors.iter().for_each(|own| own.monitor.save(archive));
        self.held.iter().for_each(|(&series, reading)| reading.save(&self.row(series), archive));
    }

    pub fn restore(&mut self, archive: &Archive) -> Result<(), Error> {
        for series in self.series() {
            let reading = Reading::restore(&self.row(series), archive)?;
            self.held.extend(reading.map(|reading| (series, reading)));
        }
        self.snapshots_taken = archive.numbers::<1>("snapshots taken")?[0] as usize;
        self.frames_taken = archive
            .exactly("frames taken", self.frames_taken.len())?
            .iter()
            .map(|&count| count as usize)
            .collect();
        let counts = archive.row("samples taken")?;
        if counts.len() != self.monitors.len() {
            let message = format!(
                "cannot resume: the run had {} monitors, and now has {}",
                counts.len(),
                self.monitors.len()
            );
            return Err(Error::input(message, "add the same monitors as before"));
        }
        self.monitors.iter_mut().zip(counts).try_for_each(|(own, &taken)| {
            own.taken = taken as usize;
            own.monitor.restore(archive)
        })
    }
}
