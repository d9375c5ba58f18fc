use std::fmt;
use std::io;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

/// What went wrong, which decides the exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, a file that it names or an option is at fault.
    BadInput,
    /// The run or the machine failed.
    Failure,
    /// The user asked to stop.
    Interrupted,
}

/// A cause, a remedy, and where there is one, the place in a case file.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    help: String,
    excerpt: Option<Box<Excerpt>>,
    /// Whether every rank has it at the same point, so that they can still work together.
    pub(crate) is_common: bool,
}

#[derive(Debug, Clone)]
struct Excerpt {
    path: String,
    text: String,
    span: Range<usize>,
}

impl Error {
    pub(crate) fn new(
        kind: ErrorKind,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Self {
        Self { kind, message: message.into(), help: help.into(), excerpt: None, is_common: false }
    }

    pub(crate) fn input(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, message, help)
    }

    pub(crate) fn writing(path: &Path, error: &io::Error) -> Self {
        let help = "check that the folder can be written to, and that the disk has room";
        Self::new(ErrorKind::Failure, format!("cannot write {}: {error}", path.display()), help)
    }

    pub(crate) fn pointing_at(self, path: &Path, text: &str, span: Range<usize>) -> Self {
        let span =
            text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end.max(span.start));
        Self {
            excerpt: Some(Box::new(Excerpt {
                path: path.display().to_string(),
                text: text.to_owned(),
                span,
            })),
            ..self
        }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same as `to_string`, with colours for a terminal.
    pub fn coloured(&self) -> String {
        self.render(&Renderer::styled())
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    fn render(&self, renderer: &Renderer) -> String {
        let snippet = self.excerpt.as_deref().map(|Excerpt { path, text, span }| {
            Snippet::source(text).path(path).annotation(AnnotationKind::Primary.span(span.clone()))
        });
        let help = printable(&self.help);
        let help = (!help.is_empty()).then(|| Level::HELP.message(help));
        renderer.render(&[Level::ERROR
            .primary_title(printable(&self.message))
            .elements(snippet)
            .elements(help)])
    }
}

/// Keeps users' text from steering the terminal, and a huge name from flooding it.
pub(crate) fn printable(text: &str) -> String {
    let escape = |letter: char| {
        if letter.is_control() { letter.escape_default().to_string() } else { letter.to_string() }
    };
    text.chars().take(2000).map(escape).collect()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Error {}

/// For errors that name their own file.
impl From<ssb_models::Error> for Error {
    fn from(error: ssb_models::Error) -> Self {
        Self::input(error.message, error.help)
    }
}

/// For errors that have no better place in a case file.
impl From<ssb_core::Error> for Error {
    fn from(error: ssb_core::Error) -> Self {
        let help = match error {
            ssb_core::Error::Unbalanced { .. } => {
                "use a wider `smoothing` or a shorter `time.step`"
            }
            ssb_core::Error::Motion { .. } => "keep the geometry valid and wider than a cell",
            ssb_core::Error::Threads(_) => "ask for fewer with --threads",
            ssb_core::Error::Reaction { .. } => {
                "check the model's parameters and the step; `ssb plugin check` tests a plugin on its own"
            }
            _ => "",
        };
        Self::new(ErrorKind::Failure, error.to_string(), help)
    }
}
