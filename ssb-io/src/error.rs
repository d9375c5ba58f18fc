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

    pub(crate) fn damaged(message: impl Into<String>) -> Self {
        Self::new(message, "export or copy the file again")
    }

    /// The same, said of a file that belongs with the one that was named.
    pub(crate) fn in_file(self, name: &str) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }
}

/// A word from a file, in quotes and of a length that fits a message.
pub(crate) fn quoted(word: &str) -> String {
    format!("{:?}", word.chars().take(30).collect::<String>())
}
