//! Fields as NumPy arrays, VTK images and pictures.

use std::borrow::Cow;
use std::sync::Arc;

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
}

impl FieldWriter {
    /// Writes φ. Its name in images gives way to a state that is called `phi`.
    pub fn new(mut folder: Folder, space: &Space, states: &[String]) -> Result<Self, Error> {
        let (phi, domain) = (space.geometry.phi(), &space.domain);
        let [array, image, picture] = three_files("phi");
        folder.write(&array, |out| npy::write(out, phi, domain.grid().dimensions()))?;
        let name = if states.iter().any(|state| state == "phi") { "phi (domain)" } else { "phi" };
        let compressed =
            DataArray::new(name, phi).map_err(|error| Error::writing(folder.path(), &error))?;
        folder.write(&image, |out| vtk::write_image(out, domain.grid(), &[&compressed]))?;
        folder.write(&picture, |out| {
            View::new(domain, phi, Extent::Active).write_png(out, "phi", domain.phi())
        })?;
        Ok(Self {
            pictures: vec![Picture { file: picture, title: "phi".to_owned() }],
            folder,
            view: Arc::new(View::new(domain, phi, Extent::Inside)),
            domain: domain.clone(),
            phi: compressed,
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
        self.folder.write(file, |out| self.view.write_png(out, title, values))?;
        self.pictures.push(Picture { file: file.to_owned(), title: title.to_owned() });
        Ok(())
    }

    pub fn write_isochrones(
        &mut self,
        file: &str,
        title: &str,
        times: &[f64],
    ) -> Result<(), Error> {
        self.folder.write(file, |out| self.view.write_png_with_lines(out, title, times))?;
        self.pictures.push(Picture { file: file.to_owned(), title: title.to_owned() });
        Ok(())
    }
}
