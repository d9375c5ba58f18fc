//! `summary.json`, and the case that repeats the run.

use std::io;
use std::io::Write;

use serde::Serialize;

use super::folder::Folder;
use super::layout::{RESOLVED, SUMMARY};
use crate::{Case, Error, Summary};

/// Writes `value` as a JSON file of the folder.
pub(crate) fn write_json(
    folder: &mut Folder,
    name: &str,
    value: &impl Serialize,
) -> Result<(), Error> {
    folder.write(name, |out| {
        serde_json::to_writer_pretty(&mut *out, value)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(out))
    })
}

pub(crate) fn write_summary(folder: &mut Folder, summary: &Summary) -> Result<(), Error> {
    let resolved = summary.case().to_ron()?;
    folder.write(RESOLVED, |out| out.write_all(resolved.as_bytes()))?;
    write_json(folder, SUMMARY, summary)
}

/// What the resolved case has in memory.
pub(crate) fn write_attachments(folder: &mut Folder, resolved: &Case) -> Result<(), Error> {
    resolved
        .attachments()
        .try_for_each(|(name, bytes)| folder.write(name, |out| out.write_all(bytes)))
}
