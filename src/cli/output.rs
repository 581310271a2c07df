//! Writing to the terminal and to files. A file is either complete or left as it was.

use crate::spec::Diagnostic;
use std::fs;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

/// A reader that has seen enough, such as `head`, is no error: the exit status stays the verdict.
pub fn print(text: &str) -> Result<(), Diagnostic> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    _ = writeln!(io::stderr(), "{text}");
}

pub fn error(error: &Diagnostic) {
    let label = if has_colour(&io::stderr()) { "\x1b[1;31merror\x1b[0m" } else { "error" };
    note(&format!("{label}: {error}"));
}

pub fn is_smart_terminal(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    is_smart_terminal(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn cannot_write(path: &Path, error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write {}: {error}", path.display()))
}

pub fn make_folder(path: &Path) -> Result<(), Diagnostic> {
    fs::create_dir_all(path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => cannot_write(path, "it is a file").help("name a folder"),
        _ => cannot_write(path, error),
    })
}

/// Finds a bad output path before a long run, not after it.
pub fn prepare_file(path: &Path) -> Result<(), Diagnostic> {
    if path.is_dir() {
        return Err(cannot_write(path, "it is a folder").help("name a file"));
    }
    path.parent().map_or(Ok(()), make_folder)
}

pub fn write_file(path: &Path, text: &str) -> Result<(), Diagnostic> {
    prepare_file(path)?;
    // Renaming would replace a pipe or a device instead of writing to it.
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, text).map_err(|error| cannot_write(path, error));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = target.with_file_name(format!(".heapwright-{}.tmp", std::process::id()));
    let mut file = fs::File::create_new(&draft).map_err(|error| cannot_write(path, error))?;
    let written = file.write_all(text.as_bytes());
    drop(file);
    written.and_then(|()| fs::rename(&draft, &target)).map_err(|error| {
        _ = fs::remove_file(&draft);
        cannot_write(path, error)
    })
}
