//! Finds the Java source of a location, and its path from the root of the repository.
//!
//! A file name comes from a class file, so it is only ever looked up below a source root.

use crate::check::outcome::{CheckOutcome, Location, Outcome};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

/// Where builds keep sources, relative to a module's folder.
const LAYOUTS: [&str; 4] = ["", "src/main/java", "src/test/java", "src"];
/// How far a module's folder lies above its classes: `build/classes/java/main` is the deepest.
const MODULE_DEPTH: usize = 4;

pub(super) struct SourceFile {
    pub path: PathBuf,
    pub lines: Vec<String>,
}

/// The sources of a run. Checks of different inputs may each have their own `Node.java`.
pub struct SourceIndex(FxHashMap<Vec<PathBuf>, Sources>);

impl SourceIndex {
    /// Looks below `roots` first, then in the usual places around each check's inputs.
    pub fn new(roots: &[PathBuf], outcome: &Outcome) -> Self {
        let entries = outcome.checks.iter().map(|check| {
            let (roots, inputs) = (roots.to_vec(), check.asked.paths.clone());
            (inputs.clone(), Sources { roots, inputs, found: RefCell::default() })
        });
        Self(entries.collect())
    }

    /// For a check of the outcome that the index was made for.
    pub(super) fn of(&self, check: &CheckOutcome) -> &Sources {
        &self.0[&check.asked.paths]
    }
}

pub(super) struct Sources {
    roots: Vec<PathBuf>,
    inputs: Vec<PathBuf>,
    found: RefCell<FxHashMap<String, Option<Rc<SourceFile>>>>,
}

impl Sources {
    pub fn find(&self, file: &str) -> Option<Rc<SourceFile>> {
        self.found.borrow_mut().entry(file.to_owned()).or_insert_with(|| self.read(file)).clone()
    }

    /// The path to show: the real file if it was found, else its path below a source root.
    pub fn path(&self, file: &str) -> PathBuf {
        self.find(file).map_or_else(|| file.into(), |source| source.path.clone())
    }

    /// `File.java:12`, or as much of that as is known.
    pub fn place(&self, location: &Location) -> String {
        match (&location.file, location.line) {
            (Some(file), Some(line)) => format!("{}:{line}", self.path(file).display()),
            (Some(file), None) => self.path(file).display().to_string(),
            (None, Some(line)) => format!("{}:{line}", location.method),
            (None, None) => location.method.clone(),
        }
    }

    /// The path from the enclosing Git work tree, or else from the current folder, with `/`.
    pub fn repository_path(&self, file: &str) -> String {
        let relative = || {
            let path = self.find(file)?.path.canonicalize().ok()?;
            let root = match path.ancestors().find(|folder| folder.join(".git").exists()) {
                Some(root) => root.to_owned(),
                None => Path::new(".").canonicalize().ok()?,
            };
            let parts = path.strip_prefix(root).ok()?.iter().map(|part| part.to_string_lossy());
            Some(parts.collect::<Vec<_>>().join("/"))
        };
        relative().unwrap_or_else(|| file.to_owned())
    }

    fn read(&self, file: &str) -> Option<Rc<SourceFile>> {
        let file = Path::new(file);
        let plain = file.components().all(|part| matches!(part, Component::Normal(_)));
        let extension = file.extension()?.to_str()?;
        if !plain || !["java", "kt", "scala", "groovy"].contains(&extension) {
            return None;
        }
        let given = self.roots.iter().map(|root| root.join(file));
        let compiled = self.inputs.iter().filter(|input| input.ends_with(file)).cloned();
        let packages = file.components().count();
        let around = self.inputs.iter().flat_map(|input| {
            let folders = input.ancestors().take(MODULE_DEPTH + packages);
            folders.flat_map(|folder| LAYOUTS.map(|layout| folder.join(layout).join(file)))
        });
        // A source that is not kept in its package's folder.
        let flat = self.inputs.iter().filter(|input| input.file_name() == file.file_name());
        let here = LAYOUTS.map(|layout| Path::new(layout).join(file));
        let mut candidates = given.chain(compiled).chain(around).chain(flat.cloned()).chain(here);
        let path = candidates.find(|path| path.is_file())?;
        let text = decode(&std::fs::read(&path).ok()?);
        // Java counts a lone CR as a line end too.
        let lines = text.replace("\r\n", "\n").split(['\n', '\r']).map(str::to_owned).collect();
        Some(Rc::new(SourceFile { path: tidy(&path), lines }))
    }
}

/// Removes `.` and `folder/..` where that still names the same file.
fn tidy(path: &Path) -> PathBuf {
    let mut short = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if short.file_name().is_some() => _ = short.pop(),
            _ => short.push(part),
        }
    }
    if short.canonicalize().ok() == path.canonicalize().ok() { short } else { path.to_owned() }
}

/// Sources are only shown, so an unknown code page costs a few characters and is no error.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}
