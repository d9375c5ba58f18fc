/// Why bytes are not a valid file of their format.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct FormatError {
    /// The cause, and the place in the file.
    pub message: String,
    /// The remedy.
    pub help: String,
}

impl FormatError {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }
}
