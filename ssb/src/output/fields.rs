//! Fields as NumPy arrays, VTK images and pictures. Every rank makes each call, and the first writes.

use std::path::Path;

use ndarray::Array3;
use ssb_case::assemble::{Habitat, Markers, Setup, Space};
use ssb_core::{Domain, Point, Real};
use ssb_io::picture::Look;
use ssb_io::vtk::DataArray;
use ssb_io::{Field, npy, vtk};

use super::folder::Folder;
use super::gallery::{Gallery, Ground, Stage};
use super::layout::{SUMMARY, array_file, on_level, three_files};
use super::{helix, looks};
use crate::field::{Values, with_values};
use crate::summary::PatchSummary;
use crate::units::Units;
use crate::{Error, Solution, Summary};

/// A field on the active cells, with its name in an image.
pub(crate) struct Named<'a> {
    pub name: String,
    pub values: Values<'a>,
    /// Its cells, unless they are the tissue's.
    pub domain: Option<Domain>,
}

impl<'a> Named<'a> {
    pub fn new(name: &str, values: Values<'a>) -> Self {
        Self { name: name.to_owned(), values, domain: None }
    }

    pub(super) fn into_owned(self) -> Named<'static> {
        Named { name: self.name, values: self.values.into_owned(), domain: self.domain }
    }

    /// The voltage comes first, so that a viewer shows it.
    pub(super) fn all(
        solution: &Solution<'a>,
        quantities: impl Iterator<Item = usize>,
    ) -> Result<Vec<Self>, Error> {
        let mut quantities: Vec<usize> = quantities.collect();
        quantities.sort_by_key(|&quantity| quantity != solution.setup.model.voltage);
        let named = |quantity: usize| {
            Ok(Self {
                name: solution.setup.name(quantity).to_owned(),
                values: solution.quantity(quantity)?.values,
                domain: Some(solution.domain_of(quantity).clone()),
            })
        };
        quantities.into_iter().map(named).collect()
    }
}

pub(crate) struct FieldWriter {
    pub folder: Folder,
    pub gallery: Gallery,
    pub(super) units: Units,
    pub(super) domain: Domain,
    /// Goes into every image, so that a viewer can cut the field at the wall.
    pub(super) phi: DataArray,
    phi_name: &'static str,
    /// The cells and φ of each patch. Those of the one that is being written have changed places with the above.
    patches: Vec<(Domain, DataArray)>,
    /// The number of that one, or zero.
    level: usize,
}

fn compress<T: Real>(name: &str, field: Field<T>, folder: &Path) -> Result<DataArray, Error> {
    DataArray::of_field(name, field, folder).map_err(|error| Error::writing(folder, &error))
}

fn compress_all(fields: &[Named], domain: &Domain, folder: &Path) -> Result<Vec<DataArray>, Error> {
    let one = |Named { name, values, domain: own }: &Named| {
        let domain = own.as_ref().unwrap_or(domain);
        with_values!(values, |values| compress(name, Field::new(domain, values), folder))
    };
    fields.iter().map(one).collect()
}

impl FieldWriter {
    /// Writes φ. Its name in images gives way to a state that is called `phi`.
    pub fn new(
        folder: Folder,
        space: &Space,
        states: &[String],
        summary: &Summary,
        markers: Markers,
    ) -> Result<Self, Error> {
        let (domain, support) = (&space.domain, space.geometry.support());
        let field = Field { domain: &support, values: support.phi(), outside: 0.0 };
        let phi_name =
            if states.iter().any(|state| state == "phi") { "phi (domain)" } else { "phi" };
        let mut writer = Self {
            gallery: Gallery::new(
                domain,
                looks::staging(&summary.units, summary.landmarks.as_ref()),
                markers,
            ),
            units: summary.units.clone(),
            domain: domain.clone(),
            phi: compress(phi_name, field, folder.path())?,
            phi_name,
            patches: Vec::new(),
            level: 0,
            folder,
        };
        writer.write_space(field, space)?;
        // Maps of a domain that moves show every place that it has been.
        if space.sweep.is_some() {
            writer.gallery.stage(Ground::Tissue, &domain.expand_over(domain.phi(), 0.0));
        }
        Ok(writer)
    }

    fn write_space(&mut self, phi: Field<f64>, space: &Space) -> Result<(), Error> {
        self.write_phi(phi, space.geometry.phi())?;
        if space.medium.has_barriers() {
            let code =
                |closed: [bool; 3]| (0..3).map(|a| f32::from(u8::from(closed[a]) << a)).sum();
            let codes: Vec<f32> = space.medium.closed_faces().into_iter().map(code).collect();
            if space.domain.ranks().any(codes.iter().any(|&code| code > 0.0)) {
                self.write_array(super::layout::CLOSED_FACES, &codes)?;
            }
        }
        Ok(())
    }

    /// Takes φ and the closed faces as a lesion has left them, on the same cells.
    pub fn reshape(&mut self, setup: &Setup) -> Result<(), Error> {
        let support = setup.space.geometry.support();
        let field = Field { domain: &support, values: support.phi(), outside: 0.0 };
        self.phi = compress(self.phi_name, field, self.folder.path())?;
        self.domain = setup.space.domain.clone();
        self.write_space(field, &setup.space)?;
        self.patches.clear();
        for (level, Space { domain, .. }) in setup.spaces().enumerate().skip(1) {
            self.write_patch(level, domain)?;
            self.gallery.stage(Ground::Patch(level), &domain.expand_over(domain.phi(), 0.0));
        }
        Ok(())
    }

    fn write_patch(&mut self, level: usize, domain: &Domain) -> Result<(), Error> {
        let field = Field { domain, values: domain.phi(), outside: 0.0 };
        self.patches.push((domain.clone(), compress(self.phi_name, field, self.folder.path())?));
        self.folder.write(&on_level(level, "phi.npy"), |out| npy::write_field(out, field))
    }

    /// Gives each patch a folder with its φ, which opens as a run's does.
    pub fn add_patches(&mut self, setup: &Setup, summary: &Summary) -> Result<(), Error> {
        for (level, domain) in (1..).zip(setup.patches.iter().map(|patch| &patch.space.domain)) {
            self.write_patch(level, domain)?;
            self.gallery.add(Ground::Patch(level), domain);
            let PatchSummary { grid, active_cells } = &summary.patches[level - 1];
            let facts = serde_json::json!({
                "format": summary.format, "version": summary.version, "grid": grid, "active_cells": active_cells,
                "states": summary.states, "units": summary.units, "case": summary.case,
            });
            self.folder.write(&on_level(level, SUMMARY), |out| {
                Ok(serde_json::to_writer_pretty(out, &facts)?)
            })?;
        }
        Ok(())
    }

    /// Writes the φ of each compartment and each surface, and gets ready to draw on them.
    pub fn add_habitats(&mut self, setup: &Setup) -> Result<(), Error> {
        for (number, guest) in (1..).zip(setup.guests()) {
            self.gallery.add(Ground::Guest(number), &guest.domain);
        }
        setup.habitats.iter().try_for_each(|Habitat { name, domain, .. }| {
            let field = Field { domain, values: domain.phi(), outside: 0.0 };
            self.folder.write(&super::layout::phi_file(name), |out| npy::write_field(out, field))
        })
    }

    /// The fields that `job` writes are on the grid of this `level`, and go into its folder.
    pub fn on<R>(&mut self, level: usize, job: impl FnOnce(&mut Self) -> R) -> R {
        let trade = |writer: &mut Self, next: usize| {
            writer.level = next;
            if let Some((domain, phi)) = writer.patches.get_mut(level.wrapping_sub(1)) {
                std::mem::swap(domain, &mut writer.domain);
                std::mem::swap(phi, &mut writer.phi);
            }
        };
        trade(self, level);
        let outcome = job(self);
        trade(self, 0);
        outcome
    }

    /// Takes the φ that a moving domain has now, for the images that follow.
    pub fn move_to(&mut self, phi: &[f64]) -> Result<(), Error> {
        self.phi = compress(
            self.phi_name,
            Field { domain: &self.domain, values: phi, outside: 0.0 },
            self.folder.path(),
        )?;
        Ok(())
    }

    /// The same for pictures, and writes φ again. Returns the stage that they had.
    pub fn show_at(&mut self, phi: &[f64]) -> Result<Option<Stage>, Error> {
        let (domain, whole) = (self.domain.clone(), self.domain.expand_over(phi, 0.0));
        self.move_to(phi)?;
        self.write_phi(Field { domain: &domain, values: phi, outside: 0.0 }, &whole)
    }

    /// `field` and `on_grid` are the φ that images have now. Later pictures show its inside.
    fn write_phi(
        &mut self,
        field: Field<f64>,
        on_grid: &Array3<f64>,
    ) -> Result<Option<Stage>, Error> {
        let ([array, image, picture], grid) = (three_files("phi"), *self.domain.grid());
        self.folder.write(&array, |out| npy::write_field(out, field))?;
        self.folder.write(&image, |out| vtk::write_image(out, &grid.whole(), &[&self.phi]))?;
        let flat = on_grid.as_slice().expect("φ is contiguous");
        let active: Vec<f64> = self.domain.offsets().map(|offset| flat[offset]).collect();
        let before = self.gallery.stage(Ground::Tissue, on_grid);
        let look = Look::titled("phi, which is 1 inside the domain", "");
        self.write_picture(["phi", &picture], look, &active).map(|()| before)
    }

    /// Those that a run used, as an array, an image and a picture of their angle.
    pub fn write_fibers(&mut self, fibers: &[Point]) -> Result<(), Error> {
        let ([array, image, picture], domain) = (three_files("fibers"), self.domain.clone());
        let vectors: Vec<f32> = fibers.as_flattened().iter().map(|&x| x as f32).collect();
        self.write_array(&array, &vectors)?;
        let arrays =
            [&self.phi, &compress("fibers", Field::new(&domain, &vectors), self.folder.path())?];
        self.folder.write(&image, |out| vtk::write_image(out, &domain.grid().whole(), &arrays))?;
        // A helix angle needs the whole wall.
        let heart = self.gallery.staging.heart.filter(|_| domain.ranks().is_alone());
        let (look, angles) = helix::angles(&domain, fibers, heart);
        self.write_picture(["fibers", &picture], look, &angles)
    }

    pub fn write_array<T: Real>(&mut self, file: &str, values: &[T]) -> Result<(), Error> {
        self.folder.write(&on_level(self.level, file), |out| {
            npy::write_field(out, Field::new(&self.domain, values))
        })
    }

    pub fn write_image(&mut self, file: &str, fields: &[Named]) -> Result<(), Error> {
        self.write_compressed(file, &compress_all(fields, &self.domain, self.folder.path())?)
    }

    /// The same, and a final array for each field.
    pub fn write_arrays_and_image(&mut self, file: &str, fields: &[Named]) -> Result<(), Error> {
        let (domain, folder) = (self.domain.clone(), self.folder.path().to_owned());
        let mut write_arrays = || {
            fields.iter().try_for_each(|Named { name, values, domain: own }| {
                let (file, domain) =
                    (on_level(self.level, &array_file(name)), own.as_ref().unwrap_or(&domain));
                with_values!(values, |values| self
                    .folder
                    .write(&file, |out| npy::write_field(out, Field::new(domain, values))))
            })
        };
        // The system's copying overlaps with compression. Ranks must make their calls in one order.
        let arrays = if domain.ranks().is_alone() {
            std::thread::scope(|scope| {
                let written = scope.spawn(write_arrays);
                let arrays = compress_all(fields, &domain, &folder);
                written.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(arrays)
            })
        } else {
            write_arrays().and_then(|()| compress_all(fields, &domain, &folder))
        };
        self.write_compressed(file, &arrays?)
    }

    fn write_compressed(&mut self, file: &str, arrays: &[DataArray]) -> Result<(), Error> {
        let arrays: Vec<&DataArray> = arrays.iter().chain([&self.phi]).collect();
        self.folder.write(&on_level(self.level, file), |out| {
            vtk::write_image(out, &self.domain.grid().whole(), &arrays)
        })
    }

    /// `names` are those of its array and of its file.
    pub fn write_picture<T: Real>(
        &mut self,
        names: [&str; 2],
        mut look: Look,
        values: &[T],
    ) -> Result<(), Error> {
        let [name, file] = names.map(|name| on_level(self.level, name));
        if self.level > 0 {
            look.title = format!("patch {}: {}", self.level, look.title);
        }
        self.gallery.draw(&mut self.folder, [&name, &file], look, Ground::Patch(self.level), values)
    }
}
