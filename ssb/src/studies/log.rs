//! The log from which a study of many runs resumes: a header, and then a line of JSON for each run that has ended.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use ssb_case::assemble::{checksum, read_file};

use crate::output::folder::Folder;
use crate::{Case, Error, Options};

const FORMAT: u32 = 1;
pub(super) const MOST_BYTES: u64 = 4 << 30;

#[derive(Deserialize, Serialize)]
pub(super) struct Header {
    format: u32,
    /// The keys of the case, which a later release compares by their meaning.
    case: String,
    /// Checksums of what the case reads.
    pub attachments: Vec<String>,
    options: String,
}

impl Header {
    pub fn new(
        case: &Case,
        Options { spacing, step, end, defines, .. }: &Options,
    ) -> Result<Self, Error> {
        let attached = |(name, bytes): (&str, &[u8])| format!("{name} {}", checksum(bytes));
        let defines: Vec<_> = defines.iter().map(|define| (&define.name, define.value)).collect();
        Ok(Self {
            format: FORMAT,
            case: case.to_ron()?,
            attachments: case.attachments().map(attached).collect(),
            options: serde_json::json!([spacing, step, end, defines]).to_string(),
        })
    }

    fn is_same(&self, other: &Self) -> bool {
        (&self.attachments, &self.options) == (&other.attachments, &other.options)
            && self.case.parse::<Case>().ok() == other.case.parse().ok()
    }
}

/// The header and the entries of a log. A line that was cut short is passed over.
pub(super) fn read<E: DeserializeOwned>(path: &Path) -> Option<(Header, Vec<E>)> {
    let bytes = read_file(path, MOST_BYTES).ok()?;
    let mut lines = bytes.split(|&byte| byte == b'\n');
    let header = serde_json::from_slice(lines.next()?).ok()?;
    Some((header, lines.filter_map(|line| serde_json::from_slice(line).ok()).collect()))
}

pub(super) struct Log {
    file: File,
    path: PathBuf,
}

/// What errors call a study, and what they offer if its case has changed.
pub(super) struct Wording {
    pub study: &'static str,
    pub remedy: &'static str,
}

impl Log {
    pub fn create(folder: &mut Folder, name: &str, header: &Header) -> Result<Self, Error> {
        let mut log = Self { file: folder.open(name)?, path: folder.path().join(name) };
        log.append("", header).map(|()| log)
    }

    /// Opens the folder `root` again, if its log has this `header`. Returns the entries too.
    pub fn resume<E: DeserializeOwned>(
        root: &Path,
        name: &str,
        header: &Header,
        Wording { study, remedy }: Wording,
    ) -> Result<(Folder, Self, Vec<E>), Error> {
        let refuse = |why: &str, help| {
            Error::input(format!("cannot resume {}: {why}", root.display()), help)
        };
        let missing = || {
            refuse(&format!("it holds no {study}"), "check --out, or start anew without --resume")
        };
        let (saved, entries) = read(&root.join(name)).ok_or_else(missing)?;
        if saved.format > FORMAT {
            return Err(refuse("a later ssb wrote it", "use that one"));
        } else if !saved.is_same(header) {
            return Err(refuse("the case, its spacing, its step or its end has changed", remedy));
        }
        let mut folder = Folder::reopen(root)?.ok_or_else(missing)?;
        let log = Self { file: folder.grow(name, None)?, path: root.join(name) };
        Ok((folder, log, entries))
    }

    fn append(&mut self, start: &str, entry: &impl Serialize) -> Result<(), Error> {
        let line = start.to_owned() + &serde_json::to_string(entry).unwrap_or_default();
        self.file.write_all(line.as_bytes()).map_err(|error| Error::writing(&self.path, &error))
    }

    /// Its line starts anew, even if the one before was cut short.
    pub fn add(&mut self, entry: &impl Serialize) -> Result<(), Error> {
        self.append("\n", entry)
    }
}
