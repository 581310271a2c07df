//! Classes in jars. No size that an archive states is trusted.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use zip::ZipArchive;

use super::classfile::{MAX_CLASS_BYTES, too_large};
use super::path::lock;
use super::{ClassFile, Error, folder};

/// For all the classes of a jar that is a PATH argument, since they stay in memory.
const MAX_EXPANDED_BYTES: u64 = 512 << 20;

type Archive = ZipArchive<BufReader<File>>;

pub struct Jar {
    path: PathBuf,
    /// The Java release that picks among the versions of a class; `None` takes the newest.
    release: Option<u32>,
    index: OnceLock<Result<Index, Error>>,
}

struct Index {
    archive: Mutex<Archive>,
    /// The release and the entry of each class.
    classes: BTreeMap<String, (u32, usize)>,
}

impl Jar {
    pub fn new(path: &Path, release: Option<u32>) -> Self {
        Self { path: path.into(), release, index: OnceLock::new() }
    }

    fn damaged(&self, reason: impl std::fmt::Display) -> Error {
        Error::new(
            self.path.display(),
            format!("damaged jar: {reason}; build or download it again"),
        )
    }

    fn index(&self) -> Result<&Index, Error> {
        self.index.get_or_init(|| self.open()).as_ref().map_err(Error::clone)
    }

    fn open(&self) -> Result<Index, Error> {
        let file = BufReader::new(folder::open(&self.path)?.0);
        let mut archive = ZipArchive::new(file).map_err(|error| self.damaged(error))?;
        let newest =
            if is_multi_release(&mut archive) { self.release.unwrap_or(u32::MAX) } else { 0 };
        let mut classes = BTreeMap::new();
        for entry in 0..archive.len() {
            if let Some(Ok(path)) = archive.name_for_index(entry)
                && let Some((release, name)) = class_entry(&path)
                && release <= newest
            {
                let best = classes.entry(name.to_owned()).or_insert((release, entry));
                *best = (*best).max((release, entry));
            }
        }
        Ok(Index { archive: Mutex::new(archive), classes })
    }

    pub fn names(&self) -> Result<Vec<String>, Error> {
        Ok(self.index()?.classes.keys().cloned().collect())
    }

    pub fn read(&self, name: &str) -> Result<Option<ClassFile>, Error> {
        let index = self.index()?;
        index.classes.get(name).map(|&(_, entry)| self.read_entry(index, entry)).transpose()
    }

    pub fn read_all(&self) -> Result<Vec<ClassFile>, Error> {
        let index = self.index()?;
        let mut total = 0_u64;
        for &(_, entry) in index.classes.values() {
            let size = lock(&index.archive).by_index_raw(entry).map(|entry| entry.size());
            total = total.saturating_add(size.map_err(|error| self.damaged(error))?);
        }
        if total > MAX_EXPANDED_BYTES {
            let limit = MAX_EXPANDED_BYTES >> 20;
            let message =
                format!("its classes exceed the limit of {limit} MB; give it as --classpath");
            return Err(Error::new(self.path.display(), message));
        }
        index.classes.values().map(|&(_, entry)| self.read_entry(index, entry)).collect()
    }

    fn read_entry(&self, index: &Index, entry: usize) -> Result<ClassFile, Error> {
        let mut archive = lock(&index.archive);
        let entry = archive.by_index(entry).map_err(|error| self.damaged(error))?;
        let name = entry.name().map_err(|error| self.damaged(error))?;
        let (location, size) = (format!("{}!/{name}", self.path.display()), entry.size());
        if size > MAX_CLASS_BYTES {
            return Err(too_large(location));
        }
        let mut bytes = Vec::with_capacity(size as usize);
        entry.take(size + 1).read_to_end(&mut bytes).map_err(|error| self.damaged(error))?;
        drop(archive);
        if bytes.len() as u64 != size {
            return Err(self.damaged(format!("{location} does not have its stated size")));
        }
        ClassFile::parse(bytes, location)
    }
}

/// The release that an entry is for (0 for all) and its class.
fn class_entry(entry: &str) -> Option<(u32, &str)> {
    let name = entry.strip_suffix(".class")?;
    let (release, name) = match name.strip_prefix("META-INF/versions/") {
        Some(rest) => rest.split_once('/').and_then(|(n, name)| Some((n.parse().ok()?, name)))?,
        None => (0, name),
    };
    let is_class = !name.ends_with("module-info") && !name.starts_with("META-INF/");
    (is_class && super::descriptor::is_class_name(name)).then_some((release, name))
}

fn is_multi_release(archive: &mut Archive) -> bool {
    let mut bytes = Vec::new();
    let manifest = archive.by_name("META-INF/MANIFEST.MF");
    manifest.is_ok_and(|manifest| manifest.take(1 << 20).read_to_end(&mut bytes).is_ok())
        && (String::from_utf8_lossy(&bytes).lines())
            .take_while(|line| !line.is_empty())
            .any(|line| line.trim_end().eq_ignore_ascii_case("Multi-Release: true"))
}
