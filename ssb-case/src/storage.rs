//! A case from a file or from text, and back.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use ssb_models::Plugin;

use crate::schema::case::Source;
use crate::schema::{
    Apd, Diffusion, Direction, Event, FieldFile, Model, Output, Region, Root, Shape, Smoothing,
    Stimulus, Time, Trigger, Wall, Waveform,
};
use crate::text::{self, CaseFile};
use crate::{Case, Error};

/// What errors call a case that is in no file.
pub(crate) const UNNAMED: &str = "<case>";

/// Keys that `ssb geometry` passes over.
pub(crate) const RUN_KEYS: [&str; 17] = [
    "apd",
    "conductivities",
    "regions",
    "membrane",
    "solve",
    "walls",
    "checkpoint",
    "earlier",
    "precision",
    "prepaced",
    "prepace",
    "model",
    "diffusion",
    "initial",
    "stimuli",
    "time",
    "outputs",
];

impl Case {
    /// Reads a case file. Its paths count from the file's folder.
    ///
    /// # Errors
    /// If the file cannot be read, is not RON, or has a key that is unknown, missing, repeated or of
    /// the wrong type. What the values mean is checked when the case is run.
    #[doc(alias = "open", alias = "read")]
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_file(CaseFile::open(path.as_ref())?, path.as_ref().parent(), &[])
    }

    /// Reads the keys of a case file that describe space, and passes over the others.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn load_geometry(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_file(CaseFile::open(path.as_ref())?, path.as_ref().parent(), &RUN_KEYS)
    }

    fn from_file(file: CaseFile, folder: Option<&Path>, skipped: &[&str]) -> Result<Self, Error> {
        let mut case: Self = file.read_keys(skipped)?;
        case.backing.source = Some(Arc::new(Source { keys: case.clone(), file: Arc::new(file) }));
        Ok(case.in_folder(folder.unwrap_or(Path::new(""))))
    }

    /// Has its paths count from `folder`, and not from the current one or its file's.
    pub fn in_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.backing.folder = folder.into();
        self
    }

    /// Has errors and reports name the file of the `original` that it was made from.
    #[doc(hidden)]
    pub fn named_as(mut self, original: &Self) -> Self {
        self.backing.source.clone_from(&original.backing.source);
        self
    }

    /// The folder that its paths count from.
    pub fn folder(&self) -> &Path {
        &self.backing.folder
    }

    /// The text of a case file with these keys.
    ///
    /// # Errors
    /// If shapes nest too deeply to be written.
    pub fn to_ron(&self) -> Result<String, Error> {
        text::to_ron(self).map_err(|error| {
            Error::input(
                format!("the case cannot be written: {error}"),
                "list many shapes in one `Union`",
            )
        })
    }

    /// Writes a case file that runs like this case, in place of any that is at `path`.
    ///
    /// What is attached goes into a folder beside it: `heart-inputs` for `heart.ron`. Saved in another
    /// folder than its own, the case names its other files by absolute paths.
    ///
    /// # Errors
    /// If a file cannot be written, or shapes nest too deeply.
    #[doc(alias = "write")]
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, mut saved) = (path.as_ref(), self.clone());
        let folder = path.parent().unwrap_or(Path::new(""));
        let real = |folder: &Path| std::fs::canonicalize(Path::new(".").join(folder)).ok();
        if real(folder) != real(&self.backing.folder) {
            for model in saved.models_mut() {
                if let Model::Plugin { path, .. } = model
                    && let Ok(library) = Plugin::find(path.as_ref(), &self.backing.folder)
                {
                    *path = library.display().to_string();
                }
            }
            saved.anchor_paths();
        }
        saved.gather_attachments(&format!(
            "{}-inputs",
            path.file_stem().unwrap_or_default().to_string_lossy()
        ));
        let text = saved.to_ron()?;
        let attached = saved.attachments().map(|(name, bytes)| (folder.join(name), bytes));
        attached.chain([(path.to_owned(), text.as_bytes())]).try_for_each(|(path, bytes)| {
            let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
            made.and_then(|()| std::fs::write(&path, bytes))
                .map_err(|error| Error::writing(&path, &error))
        })
    }
}

/// From the text of a case file. Its paths count from the current folder.
impl FromStr for Case {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_file(CaseFile::in_memory(UNNAMED, text)?, None, &[])
    }
}

macro_rules! parsed {
    ($($part:ty),*) => {$(
        /// From its spelling in a case file.
        impl FromStr for $part {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                CaseFile::in_memory("<text>", text)?.read_keys(&[])
            }
        }
    )*};
}

parsed!(
    Apd, Diffusion, Direction, Event, FieldFile, Model, Output, Region, Root, Shape, Smoothing,
    Stimulus, Time, Trigger, Wall, Waveform
);
