//! When checkpoints are taken, where they are kept, and whether one belongs to a case.

use std::convert::Infallible;
use std::fs::File;
use std::io::{BufReader, ErrorKind};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use ssb_case::assemble::{Context, Setup, hexadecimal};
use ssb_core::{Archive, Ranks};
use ssb_io::checkpoint::{Checkpoint, Fault};
use ssb_io::text::short;

use super::folder::Folder;
use super::layout::{LATEST, PREVIOUS};
use crate::{Case, Destination, Error, Input, Observer};

const WALL_INTERVAL: Duration = Duration::from_secs(300);
/// Keys that a resumed run may change. Files count by their contents, wherever they are.
const FREE_KEYS: [&str; 4] = ["end", "stop", "checkpoint", "earlier"];

/// What a checkpoint's numbers belong to.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    case: Value,
    /// The checksums of the files that the case names.
    files: Vec<String>,
    /// A checksum of which cells are active.
    cells: String,
    pub step: f64,
    end: f64,
    pub warnings: Vec<String>,
    /// How far each event had come.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub progress: Vec<f64>,
}

impl Identity {
    pub fn new(context: &Context, case: &Case, setup: &Setup) -> Self {
        let mut cells = Sha256::new();
        for space in setup.spaces() {
            let offsets = space.domain.whole_offsets().map(|offset| (offset as u32).to_le_bytes());
            let Ok(()) =
                context.ranks.stream::<_, Infallible>(&Vec::from_iter(offsets), |offsets| {
                    cells.update(offsets.as_flattened());
                    Ok(())
                });
        }
        Self {
            case: serde_json::to_value(case).unwrap_or_default(),
            files: context.inputs().skip(1).map(|input| input.sha256.clone()).collect(),
            cells: hexadecimal(&cells.finalize()),
            step: setup.step,
            end: setup.end,
            warnings: Vec::new(),
            progress: Vec::new(),
        }
    }

    /// The run has been given another stimulus or event.
    pub fn follow(&mut self, case: &Case, inputs: &[Input]) {
        self.case = serde_json::to_value(case).unwrap_or_default();
        self.files = inputs.iter().skip(1).map(|input| input.sha256.clone()).collect();
    }

    /// Has `case` repeat what was left to ssb, which may now choose otherwise: the step depends on the
    /// end, and a later release may have other defaults.
    pub fn repeat_choices(&self, case: &mut Case) {
        if let Some(time) = &mut case.time {
            match self.case["time"]["tolerance"].as_f64() {
                Some(tolerance) => time.tolerance.get_or_insert(tolerance.into()),
                None => time.step.get_or_insert(self.step.into()),
            };
        }
        if case.smoothing.is_none() {
            case.smoothing = serde_json::from_value(self.case["smoothing"].clone()).ok();
        }
    }

    /// Fails on the first thing in which this run differs from the one that was `saved`.
    pub fn require_same(&self, saved: &Self, context: &Context) -> Result<(), Error> {
        let help = "undo that, or start anew with --force; `earlier` starts another case from a run's last states";
        let root = context.file.root();
        if let Some(Change { keys, was, is }) = first_change(&saved.case, &self.case, 0) {
            let message = format!("cannot resume: `{}` was {was}, and is now {is}", keys.join("."));
            return Err(root.key(&keys[0]).name_error(message, help));
        }
        let mut inputs = context.inputs().skip(1).enumerate();
        if let Some((_, changed)) =
            inputs.find(|(index, input)| saved.files.get(*index) != Some(&input.sha256))
        {
            return Err(Error::input(format!("cannot resume: {} has changed", changed.path), help));
        }
        if self.cells != saved.cells || self.files.len() != saved.files.len() {
            return Err(root.key("geometry").name_error(
                "cannot resume: the geometry's cells or files are no longer the same",
                help,
            ));
        }
        if self.end < saved.end {
            let message = format!(
                "cannot resume: the run was to end at {}, and now ends at {}",
                short(saved.end),
                short(self.end)
            );
            return Err(Error::input(message, format!("give --end {} or later", saved.end)));
        }
        Ok(())
    }
}

struct Change {
    keys: Vec<String>,
    was: String,
    is: String,
}

/// A key that one side lacks is the same as one that is not set.
fn first_change(was: &Value, is: &Value, depth: usize) -> Option<Change> {
    let within = |key: String, was: &Value, is: &Value| {
        first_change(was, is, depth + 1)
            .map(|change| Change { keys: [vec![key], change.keys].concat(), ..change })
    };
    match (was, is) {
        (Value::Object(old), Value::Object(new))
            if depth == 0 || old.keys().any(|key| new.contains_key(key)) =>
        {
            let is_path = |key: &str| key == "path" && !is[key].is_number();
            let is_free = |key: &str| {
                FREE_KEYS.contains(&key)
                    && (depth == 0
                        || (depth == 1 && new.contains_key("step") && new.contains_key("stop")))
            };
            let mut keys =
                new.keys().chain(old.keys()).filter(|key| !is_path(key) && !is_free(key));
            keys.find_map(|key| within(key.clone(), &was[key], &is[key]))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            (0..old.len()).find_map(|index| within(index.to_string(), &old[index], &new[index]))
        }
        _ if was == is || (was.is_null() && *is == false) => None,
        _ => {
            let describe = |value: &Value| {
                if value.is_null() {
                    "not set".to_owned()
                } else {
                    value.to_string().chars().take(100).collect()
                }
            };
            Some(Change { keys: Vec::new(), was: describe(was), is: describe(is) })
        }
    }
}

/// The newest checkpoint of a folder that is whole.
pub(crate) struct Saved {
    pub folder: Folder,
    pub identity: Identity,
    /// Which of the two it is.
    pub name: &'static str,
}

impl Saved {
    /// This rank's part of its rows.
    pub fn archive(&self, setup: &Setup) -> Result<Archive, Error> {
        let part = |name: &str, count: u64| {
            let conductor = setup.potential().filter(|_| Archive::is_per_conductor_cell(name));
            let domain = conductor
                .map_or(&setup.space_at(Archive::level_of(name).0).domain, |potential| {
                    setup.domain_of(potential)
                });
            let (own, total) = (domain.own_cells(), domain.total_cells() as u64);
            if Archive::is_per_cell(name) && count.is_multiple_of(total) {
                count / total * own.start as u64..count / total * own.end as u64
            } else {
                0..count
            }
        };
        let path = self.folder.path().join(self.name);
        let read = File::open(&path)
            .or(Err(Fault::Damaged))
            .and_then(|file| Checkpoint::read_part(BufReader::new(file), part));
        read.map(|found| found.archive).map_err(|fault| {
            Error::input(
                format!("cannot use {}: {fault}", path.display()),
                "check that every rank can read it",
            )
        })
    }

    /// It changes nothing.
    pub fn find(
        destination: &Destination,
        ranks: &Ranks,
        observer: &dyn Observer,
    ) -> Result<Self, Error> {
        let root = &destination.folder;
        let none = |why: String| {
            Error::input(
                format!("there is no checkpoint to resume from in {}{why}", root.display()),
                "check --out, or start anew without --resume",
            )
        };
        let folder =
            if ranks.is_first() { Folder::reopen(root)? } else { Some(Folder::of_another(root)) };
        let folder = folder.ok_or_else(|| none(String::new()))?;
        let mut faults = String::new();
        for name in [LATEST, PREVIOUS] {
            let read = match File::open(root.join(name)) {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                Err(error) => {
                    return Err(Error::input(
                        format!("cannot read {}: {error}", root.join(name).display()),
                        "make it readable",
                    ));
                }
                Ok(file)
                    if ranks.all(
                        !ranks.is_first() || Checkpoint::verify(BufReader::new(&file)).is_ok(),
                    ) =>
                {
                    Checkpoint::read_part(BufReader::new(&file), |_, _| 0..0)
                }
                Ok(_) => Err(Fault::Damaged),
            };
            match read.and_then(|found| serde_json::from_str(&found.header).or(Err(Fault::Damaged)))
            {
                Ok(identity) => {
                    if !faults.is_empty() {
                        observer.warning(&format!("going back to the previous checkpoint{faults}"));
                    }
                    return Ok(Self { folder, identity, name });
                }
                Err(fault @ Fault::Later(_)) => {
                    return Err(Error::input(
                        format!("cannot use {name}: {fault}"),
                        "use the ssb that wrote it",
                    ));
                }
                Err(fault) => faults += &format!("; {name}: {fault}"),
            }
        }
        Err(none(faults))
    }
}

/// Says when the next checkpoint is due. Taking one changes no step, so it need not land on a time.
pub(crate) struct Schedule {
    every: Option<f64>,
    last_time: f64,
    last_clock: Instant,
}

impl Schedule {
    pub fn new(every: Option<f64>, time: f64) -> Self {
        Self { every, last_time: time, last_clock: Instant::now() }
    }

    pub fn is_due(&self, time: f64) -> bool {
        let passed = |time: f64, every: f64| (time / every + 1e-9).floor();
        self.every.map_or_else(
            || self.last_clock.elapsed() >= WALL_INTERVAL,
            |every| passed(time, every) > passed(self.last_time, every),
        )
    }

    pub fn restart(&mut self, time: f64) {
        *self = Self::new(self.every, time);
    }
}
