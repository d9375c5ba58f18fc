//! Arrays and files in memory, which stand wherever a case names a file.

use std::sync::Arc;

use ndarray::{AsArray, Dimension};
use ssb_io::npy;

use super::Case;
use super::case::Backing;
use crate::Error;

impl Backing {
    /// Whether `path` is an attachment, or a folder of them.
    pub fn is_attached(&self, path: &str) -> bool {
        let is_within =
            |name: &String| name.strip_prefix(path).is_some_and(|rest| rest.starts_with('/'));
        self.attachments.contains_key(path) || self.attachments.keys().any(is_within)
    }
}

impl Case {
    /// Has `array` stand for the file `name`, wherever the case gives that as a path. It may hold
    /// floats, integers or booleans, in any order in memory. It is copied.
    ///
    /// | For | It is indexed |
    /// |---|---|
    /// | `Volume`, `Labels`, `Values`, `Array` | `[x]`, `[x, y]` or `[x, y, z]` |
    /// | `Image` | `[x, y]`, with y up |
    /// | `Mesh` | `[triangle, corner, axis]` |
    /// | A `File` of fibers | As a volume, and then `[component]` |
    /// | A waveform's `Table` | `[row, column]` |
    ///
    /// # Errors
    /// As for [`attach_file`](Self::attach_file). Its shape is checked where it is used.
    #[doc(alias = "ndarray", alias = "mask")]
    pub fn attach_array<'a, E: npy::Element + 'a, D: Dimension>(
        &mut self,
        name: &str,
        array: impl AsArray<'a, E, D>,
    ) -> Result<(), Error> {
        let bytes = npy::encode(array.into().into_dyn());
        self.attach_file(
            name,
            bytes.map_err(|error| {
                Error::input(format!("cannot attach `{name}`: {error}"), "give it one to four axes")
            })?,
        )
    }

    /// Has `contents` stand for the file `name`, such as an STL or a CellML model. The files that it
    /// names in turn may be attached too. A plugin must be on the disk.
    ///
    /// # Errors
    /// Unless `name` is a plain file name, or a path that leads down through such names with `/`.
    pub fn attach_file(&mut self, name: &str, contents: impl Into<Vec<u8>>) -> Result<(), Error> {
        let is_foreign = |letter: char| letter.is_control() || "\\:*?\"<>|".contains(letter);
        let is_plain = |part: &str| {
            !["", ".", ".."].contains(&part) && part.len() <= 200 && !part.contains(is_foreign)
        };
        if !name.split('/').all(is_plain) {
            return Err(Error::input(
                format!("{name:?} cannot be the name of an attachment"),
                "give a plain file name, such as \"mask\" or \"heart.stl\"",
            ));
        }
        self.backing.attachments.insert(name.to_owned(), Arc::new(contents.into()));
        Ok(())
    }

    /// The name and the contents of each attachment. An array is in NumPy's format.
    pub fn attachments(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.backing.attachments.iter().map(|(name, bytes)| (name.as_str(), &bytes[..]))
    }

    /// Renames the attachments into `folder`, unless they are there.
    pub(crate) fn gather_attachments(&mut self, folder: &str) {
        let (prefix, before) = (format!("{folder}/"), self.backing.clone());
        if before.attachments.keys().all(|name| name.starts_with(&prefix)) {
            return;
        }
        self.visit_paths(&mut |path| {
            if before.is_attached(path) {
                path.insert_str(0, &prefix);
            }
        });
        self.backing.attachments = before
            .attachments
            .into_iter()
            .map(|(name, bytes)| (prefix.clone() + &name, bytes))
            .collect();
    }
}
