//! A sweep's folder, and its log of the runs that have ended, from which it resumes.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use ssb_case::assemble::{checksum, read_file};

use super::plan;
use super::table::{Sweep, SweptRun};
use crate::output::folder::Folder;
use crate::studies::log::{Header, Log, MOST_BYTES, Wording, read};
use crate::{Case, Destination, Error, Options, Status};

const LOG: &str = "sweep.jsonl";
const TABLE: &str = "sweep.csv";
const CHARTS: &str = "sweep.svg";

pub(super) struct Ledger {
    folder: Folder,
    log: Log,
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
            let earlier: Vec<SweptRun> = read(&root.join(LOG)).map_or(Vec::new(), |(_, runs)| runs);
            let mut folder = Folder::create(destination, &[LOG, TABLE, CHARTS].map(str::to_owned))?;
            for run in earlier.iter().filter(|run| plan::is_plain(&run.name)) {
                Folder::remove(&run_folder(root, &run.name))?;
            }
            return Ok((
                Self { log: Log::create(&mut folder, LOG, &header)?, folder },
                HashMap::new(),
            ));
        }
        let remedy = "undo that, or start anew with --force; the values of --define may change";
        let (folder, log, runs) =
            Log::resume(root, LOG, &header, Wording { study: "sweep", remedy })?;
        Ok((Self { folder, log }, still_valid(runs)))
    }

    pub fn add(&mut self, run: &SweptRun) -> Result<(), Error> {
        self.log.add(run)
    }

    pub fn conclude(mut self, sweep: &Sweep) -> Result<(), Error> {
        self.folder.write(TABLE, |out| out.write_all(&sweep.to_csv()))?;
        self.folder.write(CHARTS, |out| out.write_all(sweep.to_svg().as_bytes()))
    }
}
