use std::io;
use std::path::Path;

use crate::FormatError;

/// A file to read, and a way to get those that belong with it.
pub struct Source<'a> {
    /// Its name, without the folder.
    pub name: &'a str,
    /// Its contents.
    pub bytes: &'a [u8],
    /// Reads a file, by its path from the same folder.
    pub beside: &'a mut dyn FnMut(&str) -> io::Result<Vec<u8>>,
}

impl Source<'_> {
    /// In lower case.
    pub(crate) fn extension(&self) -> String {
        Path::new(self.name).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
    }

    /// Its name with another extension.
    pub(crate) fn twin(&self, extension: &str) -> String {
        Path::new(self.name).with_extension(extension).to_string_lossy().into_owned()
    }

    pub(crate) fn optional(&mut self, name: &str) -> Result<Option<Vec<u8>>, FormatError> {
        match (self.beside)(name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            other => other.map(Some).map_err(|error| {
                FormatError::new(format!("cannot read {name}: {error}"), "make it a readable file")
            }),
        }
    }

    pub(crate) fn required(&mut self, name: &str) -> Result<Vec<u8>, FormatError> {
        let missing = || {
            FormatError::new(
                format!("it needs {name}, which is missing"),
                "keep both files in one folder",
            )
        };
        self.optional(name)?.ok_or_else(missing)
    }
}
