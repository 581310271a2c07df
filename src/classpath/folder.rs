//! Class files in folders.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::classfile::{MAX_CLASS_BYTES, too_large};
use super::model::package_of;
use super::{ClassFile, Error};

#[derive(PartialEq, Eq)]
pub struct Folder {
    pub path: PathBuf,
    /// The package of the files directly in `path`.
    package: String,
    /// Whether its subfolders are known to be packages.
    is_root: bool,
}

impl Folder {
    pub fn root(path: &Path) -> Self {
        Self { path: path.into(), package: String::new(), is_root: true }
    }

    /// Where the siblings of a class file lie: its package root, or else its own folder.
    pub fn around(file: &Path, class: &str) -> Self {
        let (path, package) = (parent(file), package_of(class));
        match package_root(&path, package) {
            Some(root) if !package.is_empty() => Self::root(&root),
            _ => Self { path, package: package.into(), is_root: false },
        }
    }

    pub fn read(&self, name: &str) -> Result<Option<ClassFile>, Error> {
        let inside = name.strip_prefix(&self.package).and_then(|rest| rest.strip_prefix('/'));
        let path = self.path.join(format!("{}.class", inside.unwrap_or(name)));
        if path.is_file() { read_class(&path).map(Some) } else { Ok(None) }
    }

    pub fn names(&self) -> Result<Vec<String>, Error> {
        // A lone class may lie in a home folder, which is no place to search through.
        let files = if self.is_root {
            files_below(&self.path, "class")?
        } else {
            files_in(&self.path, "class")?
        };
        let name = |file: &PathBuf| {
            let relative = file.strip_prefix(&self.path).ok()?.with_extension("");
            let parts = relative.iter().map(|part| part.to_str()).collect::<Option<Vec<_>>>()?;
            Some(format!("{}/{}", self.package, parts.join("/")).trim_start_matches('/').to_owned())
        };
        Ok(files.iter().filter_map(name).collect())
    }
}

/// The folder of a file, `.` for a bare name.
pub fn parent(file: &Path) -> PathBuf {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")).into()
}

/// The folder in which `package` would be `folder`.
pub fn package_root(folder: &Path, package: &str) -> Option<PathBuf> {
    let strip = |folder: &Path| {
        let levels = Path::new(package).components().count();
        folder
            .ends_with(package)
            .then(|| (0..levels).fold(folder.into(), |at: PathBuf, _| parent(&at)))
    };
    strip(folder).or_else(|| strip(&folder.canonicalize().ok()?))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Opens only regular files, since a pipe or a device could block for ever.
pub fn open(path: &Path) -> Result<(File, u64), Error> {
    let metadata = fs::metadata(path).map_err(|error| Error::io(path, &error))?;
    if !metadata.is_file() {
        return Err(Error::new(path.display(), "not a regular file"));
    }
    Ok((File::open(path).map_err(|error| Error::io(path, &error))?, metadata.len()))
}

/// Zeros if the file is shorter.
pub fn first_bytes(path: &Path) -> Result<[u8; 4], Error> {
    let mut start = [0; 4];
    match open(path)?.0.read_exact(&mut start) {
        Ok(()) => Ok(start),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok([0; 4]),
        Err(error) => Err(Error::io(path, &error)),
    }
}

pub fn read_class(path: &Path) -> Result<ClassFile, Error> {
    let (mut file, length) = open(path)?;
    if length > MAX_CLASS_BYTES {
        return Err(too_large(path.display()));
    }
    let mut bytes = vec![0; length as usize];
    file.read_exact(&mut bytes).map_err(|error| Error::io(path, &error))?;
    ClassFile::parse(bytes, path.display().to_string())
}

/// The sorted entries that are not hidden, each with whether it is a folder.
fn entries(folder: &Path) -> Result<Vec<(PathBuf, bool)>, Error> {
    let failed = |error| Error::io(folder, &error);
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            let (path, kind) = (entry.path(), entry.file_type().map_err(failed)?);
            let is_folder = kind.is_dir() || kind.is_symlink() && path.is_dir();
            found.push((path, is_folder));
        }
    }
    found.sort();
    Ok(found)
}

fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>, Error> {
    let files = entries(folder)?.into_iter().filter(|(_, is_folder)| !is_folder);
    Ok(files.map(|(path, _)| path).filter(|path| has_extension(path, extension)).collect())
}

pub fn jars_in(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    files_in(folder, "jar")
}

/// In a fixed order. Follows links, but enters no folder twice.
pub fn files_below(root: &Path, extension: &str) -> Result<Vec<PathBuf>, Error> {
    let (mut files, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending = vec![root.to_owned()];
    while let Some(folder) = pending.pop() {
        if !seen.insert(folder.canonicalize().map_err(|error| Error::io(&folder, &error))?) {
            continue;
        }
        for (path, is_folder) in entries(&folder)? {
            // The JVM reads the versioned classes under META-INF only from a jar.
            if is_folder && !path.ends_with("META-INF") {
                pending.push(path);
            } else if !is_folder && has_extension(&path, extension) {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
