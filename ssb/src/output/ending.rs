//! The files of the output folder that are written when a run ends.

use std::io::Write;

use ssb_case::assemble::Setup;
use ssb_io::picture::Look;

use super::fields::{FieldWriter, Named};
use super::gallery::Reel;
use super::recorder::{Recorder, ground_of};
use super::summary::write_summary;
use super::{layout, looks, report};
use crate::field::{Values, with_values};
use crate::maps::crossings::CrossingLog;
use crate::maps::map::{Drawing, Map, MapSet, Style};
use crate::monitors::scheduled::Scheduled;
use crate::{Error, Layout, Solution, Summary, Table, units};

/// The frames of all movies that the report shows as pictures, where it has a viewer and where it has none.
const STILLS: [usize; 2] = [12, 120];
/// The bytes of the viewer that movies may take.
const ROOM_FOR_MOVIES: usize = 7_000_000;

impl FieldWriter {
    pub fn write_maps(&mut self, set: &MapSet) -> Result<(), Error> {
        self.on(set.level, |writer| writer.write_set(set))
    }

    fn write_set(&mut self, set: &MapSet) -> Result<(), Error> {
        for map @ Map { values, .. } in &set.maps {
            let name = set.file_of(map);
            let [array, _, picture] = layout::three_files(&name);
            self.write_array(&array, values)?;
            let Some(Drawing { title, style }) = &map.picture else { continue };
            let mut look = Look::titled(title, units::of_field(&self.units, &name));
            match *style {
                Style::Plain => {}
                Style::Isochrones => look.isolines = true,
                Style::Capped(most) => look.cap = Some(most).filter(|own| own.is_finite()),
            }
            self.write_picture([&name, &picture], look, values)?;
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
        let for_maps = solution.moved_phi().map(|phi| writer.show_at(phi)).transpose()?;
        let fields = Named::all(solution, layout::final_quantities(setup))?;
        writer.write_arrays_and_image(layout::FINAL_IMAGE, &fields)?;
        for inner in solution.levels().skip(1) {
            let fields = Named::all(&inner, layout::final_quantities(setup))?;
            writer.on(inner.level, |writer| {
                writer.write_arrays_and_image(layout::FINAL_IMAGE, &fields)
            })?;
        }
        for state in layout::pictured_states(setup) {
            let (name, file) = (
                format!("final/{}", setup.name(state)),
                layout::picture_file(setup, "final", state, "png"),
            );
            let mut look = self.looks[state].clone();
            look.title = looks::title(setup, state, solution.time());
            let FieldWriter { gallery, folder, .. } = writer;
            with_values!(&solution.quantity(state)?.values, |values| gallery.draw(
                folder,
                [&name, &file],
                look,
                ground_of(setup, state),
                values
            ))?;
        }
        for_maps.into_iter().for_each(|stage| writer.gallery.restore(stage));
        Ok(())
    }

    pub fn write_maps(&self, set: &MapSet) -> Result<(), Error> {
        self.background.files().writer.write_maps(set)
    }

    pub fn write_table(&self, name: &str, table: &Table) -> Result<(), Error> {
        let text = table.to_csv();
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

    pub fn reshape(&mut self, setup: &Setup) -> Result<(), Error> {
        self.background.wait()?;
        self.background.files().writer.reshape(setup)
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

    pub fn write_movies(&self, setup: &Setup) -> Result<(), Error> {
        let (mut files, count) = (self.background.files(), setup.outputs.movies.len());
        for (film, mut movie) in setup.outputs.movies.iter().zip(std::mem::take(&mut files.movies))
        {
            let FieldWriter { gallery, folder, .. } = &mut files.writer;
            let (look, name) = (self.looks[film.state].clone(), setup.name(film.state).to_owned());
            let body =
                gallery.easel(ground_of(setup, film.state)).stage.as_ref().and_then(|own| own.body);
            let times = (0..movie.frame_count()).filter_map(|own| film.cadence.time(own)).collect();
            folder.write(&layout::picture_file(setup, "movie", film.state, "gif"), |out| {
                let stills =
                    movie.write(out, &look, STILLS[usize::from(body.is_none())] / count)?;
                let film = movie.into_film(&look, ROOM_FOR_MOVIES / count)?;
                gallery.reels.push(Reel { name, look, body, film, stills, times });
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The summary is written even if the report cannot be.
    pub fn write_report(&self, summary: &mut Summary, monitors: &[Scheduled]) -> Result<(), Error> {
        let writer = &mut self.background.files().writer;
        let layouts: Vec<&Layout> = monitors.iter().map(|own| &own.layout).collect();
        report::write(writer, summary, &layouts).and(write_summary(&mut writer.folder, summary))
    }
}
