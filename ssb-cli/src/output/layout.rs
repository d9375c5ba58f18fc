//! The names of a run's files, and which quantities go into them.

use std::borrow::Cow;

use ssb_core::Real;
use ssb_io::text::short;

use super::fields::{Named, three_files};
use super::{beats, checkpoints, report, summary};
use crate::Error;
use crate::assemble::Job;
use crate::instrument::{self, Instrument};

pub(super) const COLLECTION: &str = "snapshots.pvd";
pub(crate) const FINAL_IMAGE: &str = "final.vti";

pub(super) fn snapshot_file(frame: usize) -> String {
    format!("snapshots/{frame:06}.vti")
}

/// Where a movie's frames wait.
pub(super) fn spool_file(movie: usize) -> String {
    format!("checkpoint/movie-{movie}.bin")
}

impl<T: Real> Job<T> {
    pub(super) fn name(&self, quantity: usize) -> &str {
        self.model.quantities().nth(quantity).unwrap_or_default()
    }

    pub(super) fn values(&self, quantity: usize) -> Result<Cow<'_, [T]>, Error> {
        Ok(instrument::quantity(&self.simulation, &self.dips, quantity)?)
    }

    /// The states, and the outputs that are recorded along the way.
    pub(super) fn final_quantities(&self) -> impl Iterator<Item = usize> {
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

    pub(super) fn title(&self, state: usize, time: f64) -> String {
        let units = self.model.states.iter().map(|state| &state.unit);
        let unit = units
            .chain(self.model.outputs.iter().map(|output| &output.unit))
            .nth(state)
            .map_or("", String::as_str);
        let unit = if unit.is_empty() { String::new() } else { format!(" ({unit})") };
        let when = if self.settling.is_some() {
            "in the steady state".to_owned()
        } else {
            format!("at t = {}", short(time))
        };
        format!("{}{unit} {when}", self.name(state))
    }

    pub(super) fn array_file(&self, state: usize) -> String {
        format!("final/{}.npy", self.name(state))
    }

    /// The voltage has the plain name.
    pub(super) fn picture_file(&self, stem: &str, state: usize, extension: &str) -> String {
        if state == self.model.voltage {
            format!("{stem}.{extension}")
        } else {
            format!("{stem}-{}.{extension}", self.name(state))
        }
    }

    pub(super) fn pictured_states(&self) -> impl Iterator<Item = usize> {
        (0..self.model.states.len())
            .filter(|state| *state == self.model.voltage || self.diffusing.contains(state))
    }

    /// The voltage comes first, so that a viewer shows it.
    pub(super) fn named(
        &self,
        states: impl Iterator<Item = usize>,
    ) -> Result<Vec<Named<'_, T>>, Error> {
        let mut states: Vec<usize> = states.collect();
        states.sort_by_key(|&state| state != self.model.voltage);
        states
            .into_iter()
            .map(|state| Ok(Named { name: self.name(state), values: self.values(state)? }))
            .collect()
    }

    pub fn planned_files(&self) -> Vec<String> {
        let mut files: Vec<String> = summary::FILES
            .into_iter()
            .chain([FINAL_IMAGE, report::FILE, checkpoints::LATEST, checkpoints::PREVIOUS])
            .chain(self.instruments.iter().filter_map(Instrument::file))
            .chain(
                self.outputs
                    .beats
                    .iter()
                    .flat_map(|_| [beats::LOG, beats::TABLE, "beats/0001.vti"]),
            )
            .map(str::to_owned)
            .collect();
        files.extend(three_files("phi"));
        files.extend(self.fibers.iter().flat_map(|_| three_files("fibers")));
        files.extend(self.final_quantities().map(|state| self.array_file(state)));
        files.extend(self.pictured_states().map(|state| self.picture_file("final", state, "png")));
        files.extend(self.outputs.activation.iter().flat_map(|_| three_files("activation")));
        files.extend(
            self.outputs.movies.iter().map(|film| self.picture_file("movie", film.state, "gif")),
        );
        files.extend(
            self.outputs
                .activation
                .iter()
                .filter(|_| self.outputs.wants_velocity)
                .flat_map(|_| three_files("velocity")),
        );
        files.extend(
            self.instruments
                .iter()
                .filter(|instrument| instrument.file().is_none())
                .flat_map(|_| three_files("frequency")),
        );
        files.extend((0..self.outputs.movies.len()).map(spool_file));
        if let Some(snapshots) = &self.outputs.snapshots {
            files.extend(
                (0..snapshots.cadence.count).map(snapshot_file).chain([COLLECTION.to_owned()]),
            );
        }
        files
    }
}
