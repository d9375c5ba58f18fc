//! The files that a case names.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use ndarray::Axis;
use ssb_core::{Grid, ScalarField};
use ssb_geometry::{Mask, Mesh, SampledField, Shape};
use ssb_io::raster::Raster;
use ssb_io::{FormatError, npy, stl};

use super::Context;
use crate::case::schema::FieldFile;
use crate::case::{Place, read_file};
use crate::{Error, Input};

const MAX_BYTES: u64 = 4 << 30;

/// How to pick the inside of an image.
#[derive(Debug)]
pub(super) struct MaskRule {
    pub pixel: Vec<f64>,
    pub threshold: Option<f64>,
    pub invert: bool,
}

impl Context<'_> {
    /// Makes `path` absolute, so that the resolved case runs from anywhere.
    pub(super) fn anchor(&self, path: &mut String) {
        let located = self.file.locate(path);
        let absolute = std::fs::canonicalize(&located).or_else(|_| std::path::absolute(&located));
        if let Some(absolute) =
            absolute.ok().and_then(|absolute| absolute.into_os_string().into_string().ok())
        {
            *path = absolute;
        }
    }

    pub(super) fn read<T>(
        &mut self,
        path: &str,
        at: Place,
        parse: impl FnOnce(&[u8]) -> Result<T, FormatError>,
    ) -> Result<T, Error> {
        let located = self.file.locate(path);
        let bytes = read_file(&located, MAX_BYTES).map_err(|error| {
            let help = if error.kind() == ErrorKind::NotFound {
                help_for_missing(&located)
            } else {
                "give the path of a readable file".to_owned()
            };
            at.error(format!("cannot read {}: {error}", located.display()), help)
        })?;
        let input = Input::new(&located, &bytes);
        if !self.inputs.contains(&input) {
            self.inputs.push(input);
        }
        parse(&bytes).map_err(|error| {
            at.error(format!("cannot use {}: {error}", located.display()), error.help)
        })
    }

    fn cached(
        &mut self,
        key: String,
        load: impl FnOnce(&mut Self) -> Result<Shape, Error>,
    ) -> Result<Shape, Error> {
        if !self.shapes.contains_key(&key) {
            let shape = load(self)?;
            self.shapes.insert(key.clone(), shape);
        }
        Ok(self.shapes[&key].clone())
    }

    pub(super) fn read_mesh(&mut self, path: &str, at: Place) -> Result<Shape, Error> {
        self.cached(format!("mesh {path}"), |context| {
            let mesh = Mesh::new(&context.read(path, at, stl::read)?).map_err(|error| {
                at.error(
                    format!("cannot use {path}: {error}"),
                    "repair the mesh in a mesh editor, so that it encloses a volume",
                )
            })?;
            mesh.notes().iter().for_each(|note| context.warn(format!("{path}: {note}")));
            Ok(Shape::mesh(mesh))
        })
    }

    pub(super) fn read_mask(
        &mut self,
        path: &str,
        rule: &MaskRule,
        at: Place,
    ) -> Result<Shape, Error> {
        self.cached(format!("{rule:?} {path}"), |context| {
            let selection =
                context.read(path, at, Raster::read_png)?.select(rule.threshold, rule.invert);
            let count = selection.inside.iter().filter(|&&inside| inside).count();
            if count == 0 {
                return Err(at.error(
                    format!("no pixel of {path} is {}", selection.rule),
                    "set `threshold`, or `invert: true`",
                ));
            }
            let text = format!(
                "{path}: inside are the {count} of {} pixels that are {}",
                selection.inside.len(),
                selection.rule
            );
            context.observer.note("image", &text);
            selection.doubt.into_iter().for_each(|doubt| context.warn(format!("{path}: {doubt}")));
            Mask::new(selection.inside, &rule.pixel)
                .map(Shape::mask)
                .map_err(|error| at.error(error.to_string(), ""))
        })
    }

    pub(super) fn read_field(
        &mut self,
        source: &mut FieldFile,
        at: Place,
    ) -> Result<Arc<dyn ScalarField>, Error> {
        let (path, values, spacing, origin) = match source {
            FieldFile::Image { path, pixel } => {
                let pixel = self.lengths(pixel, 2, at.key("pixel"))?;
                let origin = pixel.iter().map(|size| size / 2.0).collect();
                let values = self.read(path, at.key("path"), Raster::read_png)?.brightness();
                (path, values, pixel, origin)
            }
            FieldFile::Array { path, spacing, origin } => {
                let mut values = self.read(path, at.key("path"), npy::read)?;
                let (axes, origin) = (values.ndim(), self.numbers(origin, at.key("origin"))?);
                let mismatch = || {
                    let message = format!(
                        "{path} has {axes} axes, and `origin` has {} coordinates",
                        origin.len()
                    );
                    at.key("origin").error(
                        message,
                        "give an array of one to three axes, and a coordinate for each",
                    )
                };
                while values.ndim() < 3 {
                    values.insert_axis_inplace(Axis(values.ndim()));
                }
                let values = values
                    .into_dimensionality()
                    .ok()
                    .filter(|_| axes == origin.len())
                    .ok_or_else(mismatch)?;
                (path, values, self.lengths(spacing, axes, at.key("spacing"))?, origin)
            }
        };
        self.anchor(path);
        let grid = Grid::new(&values.shape()[..spacing.len()], &spacing, &origin)
            .map_err(|error| at.error(error.to_string(), ""))?;
        Ok(Arc::new(
            SampledField::new(grid, values).map_err(|error| at.error(error.to_string(), ""))?,
        ))
    }
}

fn help_for_missing(path: &Path) -> String {
    if path
        .to_string_lossy()
        .contains(|letter: char| letter.is_control() || (letter == '\\' && !cfg!(windows)))
    {
        return "write paths with /, which works on Windows too".to_owned();
    }
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let names: Vec<String> =
        entries.take(10_000).filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match ssb_models::nearest_name(&name, names.iter().map(String::as_str)) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => "paths are relative to the case file".to_owned(),
    }
}
