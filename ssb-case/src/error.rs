use std::ops::Range;
use std::path::Path;
use std::{fmt, io};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use ssb_io::text::printable;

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
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    help: String,
    excerpt: Option<Box<Excerpt>>,
    /// Whether every rank has it at the same point, so that they can still work together.
    #[doc(hidden)]
    pub is_common: bool,
}

#[derive(Clone)]
struct Excerpt {
    path: String,
    text: String,
    span: Range<usize>,
}

impl Error {
    /// `message` says what is wrong, and `help` what to do about it.
    pub fn new(kind: ErrorKind, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { kind, message: message.into(), help: help.into(), excerpt: None, is_common: false }
    }

    /// An error of [`ErrorKind::BadInput`].
    pub fn input(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, message, help)
    }

    /// A failure to write at `path`.
    pub fn writing(path: &Path, error: &io::Error) -> Self {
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

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The remedy, which may be empty.
    pub fn help(&self) -> &str {
        &self.help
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

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

/// The same, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}\n{self}", self.kind)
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
            ssb_core::Error::Unconverged { .. } => {
                "keep the conductivities within 1e4 of each other in every direction, or try `precision: Double`"
            }
            ssb_core::Error::NoReturn { .. } => {
                "add an electrode with `ground: true`, or one with the opposite current, in the same piece of tissue or bath"
            }
            _ => "",
        };
        let is_common =
            matches!(error, ssb_core::Error::Unconverged { .. } | ssb_core::Error::NoReturn { .. });
        Self { is_common, ..Self::new(ErrorKind::Failure, error.to_string(), help) }
    }
}
