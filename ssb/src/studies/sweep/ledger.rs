//! A sweep's folder, and its log of the runs that have ended, from which it resumes.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use ssb_case::assemble::{checksum, read_file};

use super::plan;
use super::table::{Sweep, SweptRun};
use crate::output::folder::Folder;
use crate::{Case, Destination, Error, Options, Status};

/// A header, and then a line of JSON for each run.
const LOG: &str = "sweep.jsonl";
const TABLE: &str = "sweep.csv";
const CHARTS: &str = "sweep.svg";
const FORMAT: u32 = 1;
const MOST_BYTES: u64 = 4 << 30;

#[derive(Deserialize, Serialize)]
struct Header {
    format: u32,
    /// The keys of the case, which a later release compares by their meaning.
    case: String,
    attachments: Vec<String>,
    options: String,
}

impl Header {
    fn new(
        case: &Case,
        Options { spacing, step, end, defines, .. }: &Options,
    ) -> Result<Self, Error> {
        let attached = |(name, bytes): (&str, &[u8])| format!("{name} {}", checksum(bytes));
        let defines: Vec<_> = defines.iter().map(|own| (&own.name, own.value)).collect();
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

pub(super) struct Ledger {
    folder: Folder,
    log: File,
}

/// The header and the runs of a log. A line that was cut short is passed over.
fn read(root: &Path) -> Option<(Header, Vec<SweptRun>)> {
    let bytes = read_file(&root.join(LOG), MOST_BYTES).ok()?;
    let mut lines = bytes.split(|&byte| byte == b'\n');
    let header = serde_json::from_slice(lines.next()?).ok()?;
    Some((header, lines.filter_map(|line| serde_json::from_slice(line).ok()).collect()))
}

/// Those that are done, and whose files are as they were.
fn still_valid(runs: Vec<SweptRun>) -> HashMap<String, SweptRun> {
    let mut latest: HashMap<_, _> = runs.into_iter().map(|run| (run.name.clone(), run)).collect();
    let mut checksums = HashMap::new();
    let mut is_same = |(path, was): (&String, &String)| {
        let now = || read_file(path.as_ref(), MOST_BYTES).map(|bytes| checksum(&bytes)).ok();
        checksums.entry(path.clone()).or_insert_with(now).as_ref() == Some(was)
    };
    latest.retain(|_, run| run.status == Status::Done && run.inputs.iter().all(&mut is_same));
    latest
}

pub(super) fn run_folder(root: &Path, name: &str) -> PathBuf {
    root.join("runs").join(name)
}

impl Ledger {
    /// Returns the runs that need not be done again, by name.
    pub fn open(
        destination: &Destination,
        case: &Case,
        options: &Options,
    ) -> Result<(Self, HashMap<String, SweptRun>), Error> {
        let (root, header) = (&destination.folder, Header::new(case, options)?);
        if !destination.resume {
            Folder::check(destination)?;
            let earlier = read(root).map_or(Vec::new(), |(_, runs)| runs);
            let mut folder = Folder::create(destination, &[LOG, TABLE, CHARTS].map(str::to_owned))?;
            for run in earlier.iter().filter(|run| plan::is_plain(&run.name)) {
                Folder::remove(&run_folder(root, &run.name))?;
            }
            let mut ledger = Self { log: folder.open(LOG)?, folder };
            return ledger.append("", &header).map(|()| (ledger, HashMap::new()));
        }
        let refuse = |why: &str, help| {
            Error::input(format!("cannot resume {}: {why}", root.display()), help)
        };
        let missing = || refuse("it holds no sweep", "check --out, or start anew without --resume");
        let (saved, runs) = read(root).ok_or_else(missing)?;
        if saved.format > FORMAT {
            return Err(refuse("a later ssb wrote it", "use that one"));
        } else if !saved.is_same(&header) {
            let help = "undo that, or start anew with --force; the values of --define may change";
            return Err(refuse("the case, its spacing, its step or its end has changed", help));
        }
        let mut folder = Folder::reopen(root)?.ok_or_else(missing)?;
        Ok((Self { log: folder.grow(LOG, None)?, folder }, still_valid(runs)))
    }

    fn append(&mut self, start: &str, entry: &impl Serialize) -> Result<(), Error> {
        let line = start.to_owned() + &serde_json::to_string(entry).unwrap_or_default();
        let written = self.log.write_all(line.as_bytes());
        written.map_err(|error| Error::writing(&self.folder.path().join(LOG), &error))
    }

    /// Its line starts anew, even if the one before was cut short.
    pub fn add(&mut self, run: &SweptRun) -> Result<(), Error> {
        self.append("\n", run)
    }

    pub fn conclude(mut self, sweep: &Sweep) -> Result<(), Error> {
        self.folder.write(TABLE, |out| out.write_all(&sweep.to_csv()))?;
        self.folder.write(CHARTS, |out| out.write_all(sweep.to_svg().as_bytes()))
    }
}
