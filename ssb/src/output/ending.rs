//! The files of the output folder that are written when a run ends.

use std::io::Write;

use ssb_case::assemble::Setup;
use ssb_io::picture::Still;
use ssb_io::table::{title_row, write_row};

use super::fields::{FieldWriter, Named};
use super::recorder::Recorder;
use super::summary::write_summary;
use super::{layout, report};
use crate::field::{Values, with_values};
use crate::maps::crossings::CrossingLog;
use crate::maps::map::{Drawing, Map, MapSet, Style};
use crate::monitors::scheduled::Scheduled;
use crate::{Error, Solution, Summary, Table};

/// The report holds this many frames of all movies together.
const STILLS: usize = 120;

impl FieldWriter {
    pub fn write_maps(&mut self, set: &MapSet) -> Result<(), Error> {
        for map @ Map { values, .. } in &set.maps {
            let [array, _, picture] = layout::three_files(&set.file_of(map));
            self.write_array(&array, values)?;
            let Some(Drawing { title, style }) = &map.picture else { continue };
            match *style {
                Style::Plain => self.write_picture(&picture, title, values)?,
                Style::Isochrones => self.write_isochrones(&picture, title, values)?,
                Style::Capped(most) => {
                    let shown: Vec<f64> = values
                        .iter()
                        .map(|&value| if value > most { most } else { value })
                        .collect();
                    self.write_picture(&picture, title, &shown)?;
                }
            }
        }
        let named =
            set.maps.iter().map(|map| Named::new(&map.name, Values::Double((&map.values).into())));
        self.write_image(&format!("{}.vti", set.stem), &named.collect::<Vec<_>>())
    }
}

impl Recorder {
    /// Writes the states at the time reached, and φ again if it has moved.
    pub fn write_states(&self, solution: &Solution) -> Result<(), Error> {
        let (setup, writer) = (solution.setup, &mut self.background.files().writer);
        let for_maps = writer.view.clone();
        solution.moved_phi().map_or(Ok(()), |phi| writer.show_at(phi))?;
        let fields = Named::all(solution, layout::final_quantities(setup))?;
        writer.write_arrays_and_image(layout::FINAL_IMAGE, &fields)?;
        for state in layout::pictured_states(setup) {
            let (file, title) = (
                layout::picture_file(setup, "final", state, "png"),
                layout::title(setup, state, solution.time()),
            );
            with_values!(&solution.quantity(state)?.values, |values| writer.write_state_picture(
                &file,
                &title,
                values,
                setup.is_potential(state)
            ))?;
        }
        writer.view = for_maps;
        Ok(())
    }

    pub fn write_maps(&self, set: &MapSet) -> Result<(), Error> {
        self.background.files().writer.write_maps(set)
    }

    pub fn write_table(&self, name: &str, table: &Table) -> Result<(), Error> {
        let mut text = title_row(table.titles()).into_bytes();
        table.rows().for_each(|row| write_row(&mut text, row));
        self.background
            .files()
            .writer
            .folder
            .write(&layout::table_file(name), |out| out.write_all(&text))
    }

    pub fn write_drawing(&self, name: &str, svg: &str) -> Result<(), Error> {
        let folder = &mut self.background.files().writer.folder;
        folder.write(&layout::drawing_file(name), |out| out.write_all(svg.as_bytes()))
    }

    pub fn write_input(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.background.files().writer.folder.write(name, |out| out.write_all(bytes))
    }

    pub fn write_summary(&self, summary: &Summary) -> Result<(), Error> {
        write_summary(&mut self.background.files().writer.folder, summary)
    }

    /// The other ranks read the log too, once all of it has reached the disk.
    pub fn crossings(&self) -> Result<CrossingLog, Error> {
        let mut files = self.background.files();
        files.sync()?;
        files.writer.domain.ranks().all(true);
        Ok(CrossingLog::File(files.writer.folder.path().join(layout::CROSSINGS)))
    }

    /// Returns some frames of each, for the report.
    pub fn write_movies(&self, setup: &Setup) -> Result<Vec<Vec<Still>>, Error> {
        let (mut files, mut films) = (self.background.files(), Vec::new());
        for (film, movie) in setup.outputs.movies.iter().zip(std::mem::take(&mut files.movies)) {
            files.writer.folder.write(
                &layout::picture_file(setup, "movie", film.state, "gif"),
                |out| {
                    movie
                        .write_gif_and_stills(out, STILLS / setup.outputs.movies.len())
                        .map(|stills| films.push(stills))
                },
            )?;
        }
        Ok(films)
    }

    /// The summary is written even if the report cannot be.
    pub fn write_report(
        &self,
        summary: &Summary,
        films: &[Vec<Still>],
        monitors: &[Scheduled],
    ) -> Result<(), Error> {
        let writer = &mut self.background.files().writer;
        report::write(writer, summary, films, monitors)
            .and(write_summary(&mut writer.folder, summary))
    }
}
