//! The files that a case names.

use std::io::{ErrorKind, Read};
use std::path::Path;

use ssb_geometry::Shape;
use ssb_io::{FormatError, Source};

use super::Context;
use crate::case::{Place, read_file};
use crate::{Error, Input};

const MAX_BYTES: u64 = 4 << 30;

impl Context<'_> {
    /// Makes `path` absolute, so that the resolved case runs from anywhere.
    pub(super) fn anchor(&self, path: &mut String) {
        let located = self.file.locate(path);
        // A link keeps its own name, which tells its format and leads to the files beside it.
        let resolved = std::fs::canonicalize(&located).ok().filter(|_| !located.is_symlink());
        let absolute = resolved.map_or_else(|| std::path::absolute(&located), Ok);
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
        self.read_source(path, at, |source| parse(source.bytes))
    }

    /// Reads a file, and any beside it that `parse` asks for. Each one's checksum is kept.
    pub(super) fn read_source<T>(
        &mut self,
        path: &str,
        at: Place,
        parse: impl FnOnce(&mut Source) -> Result<T, FormatError>,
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
        let mut record = |path: &Path, bytes: &[u8]| {
            let input = Input::new(path, bytes);
            if !self.inputs.contains(&input) {
                self.inputs.push(input);
            }
        };
        record(&located, &bytes);
        let mut beside = |name: &str| {
            let path = located.with_file_name(name);
            // A header must not be able to name a pipe or a device, which never end.
            if !path.metadata()?.is_file() {
                return Err(std::io::Error::other("it is not a plain file"));
            }
            read_file(&path, MAX_BYTES).inspect(|bytes| record(&path, bytes))
        };
        let name = located.file_name().unwrap_or_default().to_string_lossy();
        parse(&mut Source { name: &name, bytes: &bytes, beside: &mut beside }).map_err(|error| {
            at.error(format!("cannot use {}: {error}", located.display()), error.help)
        })
    }

    /// A shape from a file is read once, however often the case names it.
    pub(super) fn cached(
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

/// Enough of a plain file to tell its format. Nothing if it cannot be read.
pub(super) fn first_bytes(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    if let Some(file) = path.is_file().then(|| std::fs::File::open(path).ok()).flatten() {
        let _ = file.take(4096).read_to_end(&mut bytes);
    }
    bytes
}
