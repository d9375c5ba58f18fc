//! Fields as NumPy arrays, VTK images and pictures.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use ndarray::Array3;
use ssb_core::{Domain, Real};
use ssb_io::npy;
use ssb_io::picture::{Extent, View};
use ssb_io::vtk::{self, DataArray};

use super::folder::Folder;
use crate::Error;
use crate::assemble::space::Space;

/// A field on the active cells.
pub(crate) struct Named<'a, T: Real> {
    pub name: &'a str,
    pub values: Cow<'a, [T]>,
}

/// The names of a field's array, image and picture.
pub(crate) fn three_files(stem: &str) -> [String; 3] {
    ["npy", "vti", "png"].map(|extension| format!("{stem}.{extension}"))
}

#[derive(Clone)]
pub(crate) struct Picture {
    pub file: String,
    pub title: String,
}

pub(crate) struct FieldWriter {
    /// Those that have been written.
    pub pictures: Vec<Picture>,
    pub folder: Folder,
    pub view: Arc<View>,
    pub(super) domain: Domain,
    /// Goes into every image, so that a viewer can cut the field at the wall.
    pub(super) phi: DataArray,
    phi_name: &'static str,
}

impl FieldWriter {
    /// Writes φ. Its name in images gives way to a state that is called `phi`.
    pub fn new(folder: Folder, space: &Space, states: &[String]) -> Result<Self, Error> {
        let (phi, domain) = (space.geometry.phi(), &space.domain);
        let phi_name =
            if states.iter().any(|state| state == "phi") { "phi (domain)" } else { "phi" };
        // Maps of a domain that moves show every place that it has been.
        let envelope = space.sweep.as_ref().map(|_| domain.expand_over(domain.phi(), 0.0));
        let mut writer = Self {
            pictures: vec![Picture { file: "phi.png".to_owned(), title: "phi".to_owned() }],
            view: Arc::new(View::new(domain, envelope.as_ref().unwrap_or(phi), Extent::Inside)),
            domain: domain.clone(),
            phi: DataArray::new(phi_name, phi)
                .map_err(|error| Error::writing(folder.path(), &error))?,
            phi_name,
            folder,
        };
        writer.write_phi(phi).map(|()| writer)
    }

    /// Takes the φ that a moving domain has now, for the images that follow. Returns it on the whole grid.
    pub fn move_to(&mut self, phi: &[f64]) -> Result<Array3<f64>, Error> {
        let whole = self.domain.expand_over(phi, 0.0);
        self.phi = DataArray::new(self.phi_name, &whole)
            .map_err(|error| Error::writing(self.folder.path(), &error))?;
        Ok(whole)
    }

    /// Writes the three files of the φ that images have now.
    pub fn write_phi(&mut self, phi: &Array3<f64>) -> Result<(), Error> {
        let ([array, image, picture], domain) = (three_files("phi"), &self.domain);
        self.folder.write(&array, |out| npy::write(out, phi, domain.grid().dimensions()))?;
        self.folder.write(&image, |out| vtk::write_image(out, domain.grid(), &[&self.phi]))?;
        let active: Vec<f64> =
            domain.offsets().map(|offset| phi[domain.grid().index(offset)]).collect();
        self.folder.write(&picture, |out| {
            View::new(domain, phi, Extent::Active).write_png(out, "phi", &active)
        })
    }

    pub fn write_array<T: Real>(&mut self, file: &str, values: &[T]) -> Result<(), Error> {
        self.folder.write(file, |out| {
            npy::write(out, &self.domain.expand(values), self.domain.grid().dimensions())
        })
    }

    pub fn write_image<T: Real>(&mut self, file: &str, fields: &[Named<T>]) -> Result<(), Error> {
        self.folder.write(file, |out| {
            let arrays = fields
                .iter()
                .map(|field| DataArray::new(field.name, &self.domain.expand(&field.values)));
            let arrays: Vec<DataArray> = arrays.collect::<Result<_, _>>()?;
            vtk::write_image(
                out,
                self.domain.grid(),
                &arrays.iter().chain([&self.phi]).collect::<Vec<_>>(),
            )
        })
    }

    pub fn write_picture<T: Real>(
        &mut self,
        file: &str,
        title: &str,
        values: &[T],
    ) -> Result<(), Error> {
        self.draw(file, title, |view, out| view.write_png(out, title, values))
    }

    pub fn write_isochrones(
        &mut self,
        file: &str,
        title: &str,
        times: &[f64],
    ) -> Result<(), Error> {
        self.draw(file, title, |view, out| view.write_png_with_lines(out, title, times))
    }

    fn draw(
        &mut self,
        file: &str,
        title: &str,
        draw: impl FnOnce(&View, &mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        self.folder.write(file, |out| draw(&self.view, out))?;
        self.pictures.push(Picture { file: file.to_owned(), title: title.to_owned() });
        Ok(())
    }
}
