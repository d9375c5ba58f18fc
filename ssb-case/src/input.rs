//! The files that a run reads.

use std::io;
use std::io::Read;
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

/// A file that a run read.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// Where it was, or its name if it was in memory.
    pub path: String,
    /// Its checksum, in hexadecimal.
    pub sha256: String,
}

impl Input {
    #[doc(hidden)]
    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        let absolute = std::fs::canonicalize(path).unwrap_or(path.to_owned());
        Self::in_memory(absolute.display().to_string(), bytes)
    }

    pub(crate) fn in_memory(name: String, bytes: &[u8]) -> Self {
        Self { path: name, sha256: checksum(bytes) }
    }
}

/// SHA-256, in hexadecimal.
pub fn checksum(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

/// Two digits for each byte.
pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Reads a whole file, unless it is longer than `limit`.
///
/// # Errors
/// If it cannot be read, or is too long.
pub fn read_file(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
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
