//! A folder in which ssb knows which files are its own.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use crate::{Destination, Error};

/// Lists each file before it is created, so that a run that was killed can be cleared too.
const MANIFEST: &str = ".ssb-files";
const MANIFEST_HEADER: &str = "ssb files, version 1";

pub(crate) struct Folder {
    root: PathBuf,
    manifest: File,
    written: BTreeSet<String>,
}

impl Folder {
    /// Fails early, before any slow work, if the folder cannot be used.
    pub fn check(destination: &Destination) -> Result<(), Error> {
        let name = destination.folder.display();
        match fs::read_dir(&destination.folder).map(|mut entries| entries.next().is_some()) {
            Ok(true) if !destination.force => Err(Error::input(
                format!("the output folder {name} exists and is not empty"),
                "choose another with --out, or add --force to replace the files that ssb wrote there",
            )),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::input(
                format!("cannot use {name} as the output folder: {error}"),
                "choose another with --out",
            )),
            _ => Ok(()),
        }
    }

    /// Clears earlier results to make way for the files in `planned`. On a clash it changes nothing.
    pub fn create(destination: &Destination, planned: &[String]) -> Result<Self, Error> {
        Self::check(destination)?;
        let root = &destination.folder;
        let earlier = earlier_files(root)?;
        let is_foreign =
            |name: &&String| !earlier.contains(*name) && root.join(name).symlink_metadata().is_ok();
        let blocked = planned
            .iter()
            .find(|name| !stays_inside(root, name))
            .map(|name| name.split('/').next().unwrap_or(name));
        if let Some(name) = blocked.or(planned.iter().find(is_foreign).map(String::as_str)) {
            let message =
                format!("{} is in the way, and ssb did not write it", root.join(name).display());
            return Err(Error::input(message, "move it, or choose another folder with --out"));
        }
        for name in earlier.iter().map(String::as_str).chain([MANIFEST]) {
            let path = root.join(name);
            match fs::remove_file(&path) {
                Err(error) if error.kind() != ErrorKind::NotFound => {
                    return Err(Error::writing(&path, &error));
                }
                _ => {}
            }
            if let Some((subfolder, _)) = name.split_once('/') {
                // This fails, as it should, while anything is left in there.
                let _ = fs::remove_dir(root.join(subfolder));
            }
        }
        let start = || {
            fs::create_dir_all(root)?;
            let mut manifest = File::create_new(root.join(MANIFEST))?;
            writeln!(manifest, "{MANIFEST_HEADER}").map(|()| manifest)
        };
        let manifest = start().map_err(|error| Error::writing(root, &error))?;
        Ok(Self { root: root.clone(), manifest, written: BTreeSet::new() })
    }

    pub fn path(&self) -> &Path {
        &self.root
    }

    /// Creates a file that must not exist yet.
    pub fn open(&mut self, name: &str) -> Result<File, Error> {
        let path = self.root.join(name);
        let mut create = || {
            if path.symlink_metadata().is_ok() {
                return Err(ErrorKind::AlreadyExists.into());
            }
            if self.written.insert(name.to_owned()) {
                self.manifest.write_all(format!("{name}\n").as_bytes())?;
            }
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            File::create_new(&path)
        };
        create().map_err(|error| Error::writing(&path, &error))
    }

    /// Writes a file. One that this run wrote before is replaced only once the new one is whole.
    pub fn write(
        &mut self,
        name: &str,
        contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), Error> {
        let draft =
            if self.written.contains(name) { format!(".{name}.new") } else { name.to_owned() };
        let mut out = BufWriter::new(self.open(&draft)?);
        let path = self.root.join(name);
        let written = contents(&mut out).and_then(|()| out.flush());
        drop(out);
        written
            .and_then(|()| fs::rename(self.root.join(&draft), &path))
            .map_err(|error| Error::writing(&path, &error))
    }
}

/// The files that the manifest lists. Anyone can edit it, so names that lead outside are passed over.
fn earlier_files(root: &Path) -> Result<BTreeSet<String>, Error> {
    let path = root.join(MANIFEST);
    let unreadable = |cause: String| {
        Error::input(
            format!("cannot read {}: {cause}", path.display()),
            "choose another folder with --out",
        )
    };
    let text = match crate::case::read_file(&path, 64 << 20) {
        Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
        Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
        Err(error) => return Err(unreadable(error.to_string())),
    };
    let mut lines = text.lines();
    if lines.next().is_some_and(|header| header != MANIFEST_HEADER) {
        return Err(unreadable("this version of ssb did not write it".to_owned()));
    }
    let is_file =
        |name: &str| root.join(name).symlink_metadata().is_ok_and(|metadata| metadata.is_file());
    Ok(lines.filter(|name| stays_inside(root, name) && is_file(name)).map(str::to_owned).collect())
}

/// Whether the way to `name` leads only through real folders below `root`.
fn stays_inside(root: &Path, name: &str) -> bool {
    let is_passable = |folder: &Path| {
        folder == Path::new("")
            || root.join(folder).symlink_metadata().map_or(true, |metadata| metadata.is_dir())
    };
    let path = Path::new(name);
    path.components().all(|part| matches!(part, Component::Normal(_)))
        && path.ancestors().skip(1).all(is_passable)
}
