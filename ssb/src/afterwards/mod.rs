//! What is made of an output folder once its run is over.

pub(crate) mod export;
pub(crate) mod plot;

use std::io;
use std::path::PathBuf;

use crate::output::folder::{Folder, Out};
use crate::{Error, Stored};

/// The name of an array or a table, as one part of a path.
fn file_stem(name: &str) -> String {
    name.replace('/', "-")
}

/// The output folder itself, where ssb replaces its own files freely.
fn own_folder(stored: &Stored) -> Result<Folder, Error> {
    Folder::reopen(&stored.folder)?.ok_or_else(|| {
        let message = format!("{} has lost its list of ssb's files", stored.folder.display());
        Error::input(message, "say where to write with --out")
    })
}

fn write(
    folder: &mut Folder,
    name: &str,
    contents: impl FnOnce(&mut Out) -> io::Result<()>,
) -> Result<PathBuf, Error> {
    folder.require_way_for(name)?;
    folder.write(name, contents).map(|()| folder.path().join(name))
}
