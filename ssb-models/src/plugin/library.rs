//! Opens a shared library and asks for its description.
#![allow(unsafe_code)]

use std::error::Error as _;
use std::io::Read;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use libloading::Library;
use ssb_plugin::abi;

use super::descriptor::{self, Foreign};
use crate::Error;

/// The header promises one call at a time of the entry and of `table`.
static LOADING: Mutex<()> = Mutex::new(());

pub(super) fn load(path: &Path) -> Result<Vec<Foreign>, Error> {
    let named = |error: Error| {
        Error::new(format!("cannot load the plugin {}: {error}", path.display()), error.help)
    };
    // The system would look for a bare name in places of its own.
    let absolute = std::path::absolute(path).unwrap_or(path.to_owned());
    let _alone = LOADING.lock().unwrap_or_else(PoisonError::into_inner);
    check_length(&absolute).map_err(named)?;
    // Unloading would pull the code from under the library's own threads and destructors.
    let library: &Library =
        Box::leak(Box::new(open(&absolute).map_err(|error| named(explain(&error)))?));
    // SAFETY: the header gives the entry this type.
    let entry = unsafe { library.get::<unsafe extern "C" fn() -> *const abi::Plugin>(abi::ENTRY) };
    let help = "define it as ssb_plugin.h declares it, or in Rust call `export!`; `ssb plugin new` writes an example";
    let entry =
        entry.map_err(|_| named(Error::new("it has no function `ssb_plugin_entry`", help)))?;
    // SAFETY: whoever names a library trusts it to keep the header's rules.
    unsafe { descriptor::read(entry()) }.map_err(named)
}

/// Binds every symbol now, so that a missing one is an error here and not a crash in mid-run.
#[cfg(unix)]
fn open(path: &Path) -> Result<Library, libloading::Error> {
    use libloading::os::unix;
    // SAFETY: whoever names a library trusts its initializers.
    unsafe { unix::Library::open(Some(path), unix::RTLD_NOW | unix::RTLD_LOCAL) }.map(Library::from)
}

#[cfg(not(unix))]
fn open(path: &Path) -> Result<Library, libloading::Error> {
    // SAFETY: whoever names a library trusts its initializers.
    unsafe { Library::new(path) }
}

fn explain(error: &libloading::Error) -> Error {
    let cause = error.source().map_or(error.to_string(), ToString::to_string);
    if cause.to_lowercase().contains("symbol") {
        return Error::new(
            format!("it has an unresolved symbol ({cause})"),
            "define that symbol, or link the library that does",
        );
    }
    let message = format!(
        "it is not a shared library for this machine, or needs one that is missing ({cause})"
    );
    Error::new(
        message,
        "name the file that the compiler wrote, built with -shared -fPIC or as a cdylib",
    )
}

/// The loader maps a truncated ELF file without complaint, and dies on touching the missing part.
fn check_length(path: &Path) -> Result<(), Error> {
    let mut header = [0; 64];
    let read = std::fs::File::open(path)
        .and_then(|mut file| file.read_exact(&mut header).and(file.metadata()));
    let Some(metadata) = read.ok().filter(|_| header.starts_with(b"\x7fELF\x02\x01")) else {
        return Ok(());
    };
    // The section headers come last: e_shnum of e_shentsize bytes, from e_shoff.
    let field = |at: usize, size: usize| {
        header[at..at + size].iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
    };
    if field(40, 8).saturating_add(field(58, 2) * field(60, 2)) > metadata.len() {
        return Err(Error::new("the file is cut short", "build or copy it again"));
    }
    Ok(())
}
