//! Where the numbers of a run go: into memory, into the output folder, or both.

use ssb_case::assemble::Setup;
use ssb_core::Simulation;

use crate::field::{Precise, Values};
use crate::maps::crossings::{self, CrossingLog};
use crate::maps::map::MapSet;
use crate::monitors::scheduled::Scheduled;
use crate::output::layout;
use crate::output::recorder::Recorder;
use crate::results::Kept;
use crate::{Error, Field, Layout, Row, Solution, Table};

pub(crate) struct Writers {
    pub memory: Option<Kept>,
    /// It takes the series of fields, which memory then does not.
    pub folder: Option<Recorder>,
    /// This rank's, if there is no folder to hold them.
    crossings: Vec<u8>,
}

impl Writers {
    pub fn new(is_kept: bool, folder: Option<Recorder>, monitors: &[Scheduled]) -> Self {
        let layouts = monitors.iter().map(|own| &own.layout).filter(|layout| layout.has_table());
        let tables = layouts.map(|layout| (layout.name.clone(), Table::new(layout.titles())));
        let memory = is_kept.then(|| Kept { tables: tables.collect(), ..Kept::default() });
        Self { memory, folder, crossings: Vec::new() }
    }

    fn series(&mut self) -> Option<&mut Kept> {
        self.memory.as_mut().filter(|_| self.folder.is_none())
    }

    pub fn add_row(&mut self, layout: &Layout, row: &Row) {
        self.memory
            .iter_mut()
            .filter_map(|kept| kept.tables.get_mut(&layout.name))
            .for_each(|table| table.push(row.numbers()));
        self.folder.iter_mut().for_each(|folder| folder.add_row(layout, row));
    }

    pub fn add_snapshot(
        &mut self,
        frame: usize,
        time: f64,
        solution: &Solution,
        quantities: &[usize],
    ) -> Result<(), Error> {
        if let Some(kept) = self.series() {
            keep(kept, &layout::snapshot_stem(frame), solution, quantities.iter().copied())?;
        }
        self.folder
            .iter_mut()
            .try_for_each(|folder| folder.add_snapshot(frame, time, solution, quantities))
    }

    /// Only a folder has movies.
    pub fn add_frame<T: Precise>(
        &mut self,
        movie: usize,
        time: f64,
        values: &[f64],
        solution: &Solution,
    ) -> Result<(), Error> {
        self.folder
            .iter_mut()
            .try_for_each(|folder| folder.add_frame::<T>(movie, time, values, solution))
    }

    /// Call in every step. It takes the beats' crossings, and passes on rows that have waited enough.
    pub fn collect<T: Precise>(&mut self, simulation: &Simulation<T>) -> Result<(), Error> {
        if let Some(folder) = &mut self.folder {
            return folder.collect(simulation);
        }
        crossings::take(simulation, &mut self.crossings);
        Ok(())
    }

    /// All that have been collected.
    pub fn take_crossings(&mut self) -> Result<CrossingLog, Error> {
        match &mut self.folder {
            Some(folder) => folder.crossings(),
            None => Ok(CrossingLog::Memory(std::mem::take(&mut self.crossings))),
        }
    }

    /// The states at the time reached, and φ.
    pub fn add_states(&mut self, solution: &Solution) -> Result<(), Error> {
        if let Some(kept) = &mut self.memory {
            for solution in solution.levels() {
                let (domain, moved) = (solution.domain(), solution.moved_phi());
                let phi = Values::Double(moved.unwrap_or(domain.phi()).into());
                let [name, folder] =
                    ["phi", "final"].map(|name| layout::on_level(solution.level, name));
                kept.fields.insert(name, Field::new(phi, domain, moved).into_owned());
                keep(kept, &folder, &solution, layout::final_quantities(solution.setup))?;
            }
        }
        self.folder.iter().try_for_each(|folder| folder.write_states(solution))
    }

    pub fn add_maps(&mut self, set: MapSet, setup: &Setup) -> Result<(), Error> {
        self.folder.iter().try_for_each(|folder| folder.write_maps(&set))?;
        if let Some(kept) = if set.is_series() { self.series() } else { self.memory.as_mut() } {
            let files: Vec<String> =
                set.maps.iter().map(|map| layout::on_level(set.level, &set.file_of(map))).collect();
            for (file, map) in files.into_iter().zip(set.maps) {
                kept.fields.insert(
                    file,
                    Field::new(
                        Values::Double(map.values.into()),
                        &setup.space_at(set.level).medium,
                        None,
                    ),
                );
            }
        }
        Ok(())
    }

    pub fn add_table(&mut self, name: &str, table: Table) -> Result<(), Error> {
        self.folder.iter().try_for_each(|folder| folder.write_table(name, &table))?;
        self.memory
            .iter_mut()
            .for_each(|kept| drop(kept.tables.insert(name.to_owned(), table.clone())));
        Ok(())
    }
}

fn keep(
    kept: &mut Kept,
    folder: &str,
    solution: &Solution,
    quantities: impl Iterator<Item = usize>,
) -> Result<(), Error> {
    for quantity in quantities {
        let name = format!("{folder}/{}", solution.setup.name(quantity));
        kept.fields.insert(name, solution.quantity(quantity)?.into_owned());
    }
    Ok(())
}
