//! Reading a case file, and pointing at places in it.

mod number;
mod outline;
mod place;
pub(crate) mod schema;
mod syntax;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ron::extensions::Extensions;

pub(crate) use self::number::{Number, Paths, PerAxis};
use self::outline::Outline;
pub(crate) use self::place::Place;
use self::schema::Case;
use crate::{Error, Input, Options};

const MAX_BYTES: u64 = 16 << 20;

/// Keys that `ssb geometry` passes over.
const RUN_KEYS: [&str; 12] = [
    "solve",
    "walls",
    "checkpoint",
    "earlier",
    "precision",
    "prepaced",
    "model",
    "diffusion",
    "initial",
    "stimuli",
    "time",
    "outputs",
];

/// Choices that have no keys. Like `Totals()`, they may be written with brackets.
const PLAIN_CHOICES: [&str; 18] = [
    "Velocity",
    "Steady",
    "Tortuosity",
    "Single",
    "Double",
    "Balanced",
    "Flux",
    "Paper",
    "PaperEuler",
    "All",
    "Largest",
    "Bridged",
    "Sealed",
    "World",
    "Voxel",
    "RAS",
    "LPS",
    "FSL",
];

/// How much of a case a command needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Geometry,
    Whole,
}

/// The text of a case file, and where each value stands in it.
pub(crate) struct CaseFile {
    path: PathBuf,
    text: String,
    outline: Outline,
    pub input: Input,
}

/// Reads a whole file, unless it is longer than `limit`.
pub(crate) fn read_file(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let too_long = || {
        io::Error::new(
            io::ErrorKind::FileTooLarge,
            format!("it is larger than the limit of {} MiB", limit >> 20),
        )
    };
    let file = std::fs::File::open(path)?;
    let length = file.metadata()?.len();
    if length > limit {
        return Err(too_long());
    }
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_long()) } else { Ok(bytes) }
}

fn ron_options() -> ron::Options {
    // The outline has limited the nesting already, and ron counts several levels to a bracket.
    ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME)
        .with_recursion_limit(8 * outline::MAX_DEPTH)
}

impl CaseFile {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = read_file(path, MAX_BYTES).map_err(|error| {
            Error::input(
                format!("cannot read {}: {error}", path.display()),
                "give the path of a case file; `ssb new` writes one",
            )
        })?;
        let text = ssb_io::text::decode(&bytes).into_owned();
        if text.contains('\0') {
            return Err(Error::input(
                format!("{} is not a text file", path.display()),
                "give the path of a case file; `ssb new` writes one",
            ));
        }
        // ron ends a comment at a line feed only.
        let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
        let outline = Outline::new(&text)
            .map_err(|fault| fault.error.pointing_at(path, &text, fault.span))?;
        Ok(Self { input: Input::new(path, &bytes), path: path.to_owned(), text, outline })
    }

    /// Reads the file as a model or a saved state.
    pub fn read<T: serde::de::DeserializeOwned>(&self) -> Result<T, Error> {
        self.deserialize(&self.text)
    }

    fn deserialize<T: serde::de::DeserializeOwned>(&self, text: &str) -> Result<T, Error> {
        ron_options().from_str(text).map_err(|error| {
            let fault = syntax::explain(text, &error);
            fault.error.pointing_at(&self.path, &self.text, fault.span)
        })
    }

    pub fn parse(&self, part: Part, options: &Options) -> Result<Case, Error> {
        let skipped = if part == Part::Geometry { &RUN_KEYS[..] } else { &[] };
        let mut text = self.outline.blanking(&self.text, skipped);
        self.outline.drop_empty_brackets(&mut text, &PLAIN_CHOICES);
        let mut case: Case = self.deserialize(&text)?;
        self.apply(options, &mut case)?;
        Ok(case)
    }

    fn apply(&self, options: &Options, case: &mut Case) -> Result<(), Error> {
        match options.spacing[..] {
            [] => {}
            [spacing] => case.grid.spacing = PerAxis::All(spacing.into()),
            _ => {
                case.grid.spacing =
                    PerAxis::Each(options.spacing.iter().map(|&spacing| spacing.into()).collect())
            }
        }
        if case.solve.is_some() && (options.end.is_some() || options.step.is_some()) {
            let message = "a steady problem has no end and no step";
            return Err(self.root().key("solve").error(message, "leave out --end and --step"));
        }
        if let Some(time) = &mut case.time {
            time.end = options.end.map_or(time.end.clone(), Number::from);
            time.step = options.step.map(Number::from).or(time.step.take());
        }
        for define in &options.defines {
            if !case.constants.contains_key(&define.name)
                && !self.outline.uses_name(&self.text, &define.name)
            {
                let message = format!(
                    "--define sets `{}`, but {} has no such constant",
                    define.name,
                    self.path.display()
                );
                let known = case.constants.keys().map(String::as_str);
                return Err(Error::input(message, ssb_models::suggestion(&define.name, known)));
            }
            case.constants.insert(define.name.clone(), define.value.into());
        }
        Ok(())
    }

    pub fn root(&self) -> Place<'_> {
        Place::root(self)
    }

    /// Where a path in the case leads.
    pub fn locate(&self, path: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// The text of a file that reads back as `value`.
pub(crate) fn to_ron(value: &impl serde::Serialize) -> io::Result<String> {
    let style = ron::ser::PrettyConfig::new().depth_limit(2);
    ron_options().to_string_pretty(value, style).map(|text| text + "\n").map_err(io::Error::other)
}
