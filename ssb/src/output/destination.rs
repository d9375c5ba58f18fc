//! Which folder a run writes.

use std::path::PathBuf;

/// Where results go.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Destination {
    /// The output folder.
    pub folder: PathBuf,
    /// Whether to replace what ssb wrote there before.
    pub force: bool,
    /// Whether to go on from the checkpoint in it. Only a run looks at this.
    pub resume: bool,
}

impl Destination {
    /// A folder that must be new or empty.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), force: false, resume: false }
    }
}
