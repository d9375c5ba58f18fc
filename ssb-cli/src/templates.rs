//! The examples, as starting points for users' own cases.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::Error;

/// An example that runs, with the files that it needs.
#[derive(Debug, Clone, Copy)]
pub struct Template {
    name: &'static str,
    case: &'static str,
    attachments: &'static [Attachment],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Attachment {
    pub name: &'static str,
    pub contents: &'static [u8],
}

macro_rules! example {
    ($name:literal $(, $file:literal)*) => {
        Template {
            name: $name,
            case: include_str!(concat!(env!("SSB_BUNDLE"), "/examples/", $name, "/case.ron")),
            attachments: &[$(Attachment { name: $file, contents: include_bytes!(concat!(env!("SSB_BUNDLE"), "/examples/", $name, "/", $file)) }),*],
        }
    };
}

impl Template {
    /// Every template.
    pub const ALL: &[Self] = &[
        example!("heartbeat", "ventricles.stl"),
        example!("fibers"),
        example!("human"),
        example!("sinus"),
        example!("bundle-branch-block"),
        example!("resynchronization"),
        example!("fit", "ecg.csv"),
        example!("virtual-electrodes"),
        example!("shock"),
        example!("slice", "slice.png"),
        example!("spiral"),
        example!("reentry"),
        example!("infarct"),
        example!("atrial-fibrillation"),
        example!("scroll", "ventricles.stl"),
        example!("turing", "fish.png"),
        example!("ring"),
        example!("scar"),
        example!("fibrosis"),
        example!("cable"),
        example!("drug-block"),
        example!("own-model", "model.ron"),
        example!("annulus"),
        example!("quarter-annulus"),
        example!("keyhole"),
        example!("allen-cahn"),
        example!("spots"),
        example!("growth"),
        example!("polarity"),
        example!("nuclear-import"),
        example!("aggregation"),
        example!("particle"),
        example!("tumour"),
        example!("cooling", "part.stl"),
        example!("tortuosity", "grains.png"),
    ];

    /// One of [`Template::ALL`].
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn named(name: &str) -> Result<Self, Error> {
        let help = || ssb_models::suggestion(name, Self::ALL.iter().map(Self::name));
        let found = Self::ALL.iter().find(|template| template.name == name);
        found.copied().ok_or_else(|| Error::input(format!("unknown template `{name}`"), help()))
    }

    /// The name that `ssb new` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The first line of its case.
    pub fn summary(&self) -> &'static str {
        self.case.lines().next().unwrap_or_default().trim_start_matches("// ")
    }

    /// Writes it into `folder`, replacing nothing. Returns the path of the case.
    ///
    /// # Errors
    /// If one of its files exists already, or cannot be written.
    pub fn write(&self, folder: &Path) -> Result<PathBuf, Error> {
        let case = Attachment { name: "case.ron", contents: self.case.as_bytes() };
        write_new_files(folder, &[&[case], self.attachments].concat())?;
        Ok(folder.join(case.name))
    }
}

/// Writes all of `files`, or none if any exists.
pub(crate) fn write_new_files(folder: &Path, files: &[Attachment]) -> Result<(), Error> {
    if let Some(taken) =
        files.iter().map(|file| folder.join(file.name)).find(|path| path.symlink_metadata().is_ok())
    {
        return Err(Error::input(
            format!("{} exists already", taken.display()),
            "name another folder",
        ));
    }
    for file in files {
        let path = folder.join(file.name);
        let created = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::File::create_new(&path));
        created
            .and_then(|mut out| out.write_all(file.contents))
            .map_err(|error| Error::writing(&path, &error))?;
    }
    Ok(())
}
