//! What is wrong with an input.

use std::fmt;
use std::path::Path;

/// The result of reading bytes whose file is not known yet; the caller makes an [`Error`] of it.
pub type Parsed<T> = Result<T, String>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// A path, or `archive!/entry`.
    pub file: String,
    pub message: String,
}

impl Error {
    pub fn new(file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self { file: file.to_string(), message: message.into() }
    }

    pub fn damaged(file: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self::new(file, format!("damaged class file: {reason}; compile it again"))
    }

    pub(super) fn io(path: &Path, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::NotFound => Self::new(path.display(), "no such file or folder"),
            _ => Self::new(path.display(), format!("cannot be accessed: {error}")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.file, self.message)
    }
}

impl std::error::Error for Error {}
