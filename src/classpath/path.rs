//! The class path: the PATH arguments first, then the JDK, then `--classpath`.
//!
//! The classes of the PATH arguments are parsed when it is opened, so a damaged one is reported at
//! once, and each goes by the name it declares. Everything else is read on first use.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::classfile::{MAGIC, NEWEST_KNOWN_VERSION};
use super::folder::{self, Folder};
use super::jar::Jar;
use super::jdk::Jdk;
use super::jimage::Image;
use super::{ClassFile, Error, Missing, Origin, builtin, descriptor, javac};

/// Where the user says the classes are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Inputs {
    /// Class files, folders, jars, module images and `.java` files.
    pub paths: Vec<PathBuf>,
    /// Folders and jars, already split; `folder/*` is every jar in it.
    pub classpath: Vec<PathBuf>,
    /// A JDK's home; by default `JAVA_HOME`, else that of `java` on the path.
    pub jdk: Option<PathBuf>,
}

/// Something that holds classes under their names.
pub(super) enum Container {
    Folder(Folder),
    Jar(Jar),
    Image(Image),
}

impl Container {
    pub fn read(&self, name: &str) -> Result<Option<ClassFile>, Error> {
        let file = match self {
            Self::Folder(folder) => folder.read(name),
            Self::Jar(jar) => jar.read(name),
            Self::Image(image) => image.read(name),
        }?;
        // As on the JVM, a file that declares another name is not that class.
        Ok(file.filter(|file| file.name == name))
    }

    fn names(&self) -> Result<Vec<String>, Error> {
        match self {
            Self::Folder(folder) => folder.names(),
            Self::Jar(jar) => jar.names(),
            Self::Image(image) => image.names(),
        }
    }
}

type Loaded = Result<(Arc<ClassFile>, Origin), Missing>;

#[derive(Default)]
pub struct ClassPath {
    /// The classes of the PATH arguments; `None` for those in `images`, which are too many to parse.
    listed: BTreeMap<String, Option<Arc<ClassFile>>>,
    images: Vec<Container>,
    jdk: Option<Jdk>,
    libraries: Vec<Container>,
    /// The folders and jars that hold the classes of the PATH arguments.
    roots: Vec<PathBuf>,
    classpath: Vec<PathBuf>,
    source_files: Vec<PathBuf>,
    loaded: Mutex<FxHashMap<String, Loaded>>,
    library_names: OnceLock<BTreeSet<String>>,
    subtypes: OnceLock<BTreeMap<String, Vec<String>>>,
    /// Keyed by topic, so that a thousand files with one fault give one warning.
    warnings: Mutex<BTreeMap<String, String>>,
}

/// The maps behind these locks are valid after every step, so a panic elsewhere cannot spoil them.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl ClassPath {
    pub fn open(inputs: &Inputs) -> Result<Arc<Self>, Error> {
        Self::open_with(inputs, Jdk::find(inputs.jdk.as_deref())?)
    }

    /// Just these classes, with the built-in facts for a JDK.
    pub fn of_files(files: impl Iterator<Item = ClassFile>) -> Arc<Self> {
        let listed = files.map(|file| (file.name.clone(), Some(Arc::new(file)))).collect();
        Arc::new(Self { listed, ..Self::default() })
    }

    pub(super) fn open_with(inputs: &Inputs, jdk: Option<Jdk>) -> Result<Arc<Self>, Error> {
        let mut this = Self { jdk, ..Self::default() };
        for entry in inputs.classpath.iter().filter(|entry| !entry.as_os_str().is_empty()) {
            this.add_library(entry)?;
        }
        // What lies beside a PATH argument belongs to it more than a library does.
        let libraries = std::mem::take(&mut this.libraries);
        for path in &inputs.paths {
            this.add_path(path)?;
        }
        if !this.source_files.is_empty() {
            let home = this.jdk.as_ref().map(Jdk::home);
            let (classpath, cache) = (this.runtime_classpath(), javac::cache_folder()?);
            let compiled = javac::compile(&this.source_files, &classpath, home, &cache)?;
            let mut given = std::mem::take(&mut this.listed);
            this.add_class_files(&compiled.classes)?;
            given.append(&mut this.listed);
            this.listed = given;
            this.add_root(Folder::root(&compiled.folder));
            this.roots.rotate_right(1);
        }
        this.libraries.extend(libraries);
        Ok(Arc::new(this))
    }

    fn release(&self) -> Option<u32> {
        self.jdk.as_ref().and_then(Jdk::release)
    }

    fn add_library(&mut self, path: &Path) -> Result<(), Error> {
        if path.ends_with("*") {
            return folder::jars_in(&folder::parent(path))?
                .iter()
                .try_for_each(|jar| self.add_library(jar));
        }
        let container = match std::fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => Container::Folder(Folder::root(path)),
            Ok(_) => Container::Jar(Jar::new(path, self.release())),
            Err(error) => return Err(Error::io(path, &error)),
        };
        self.libraries.push(container);
        self.classpath.push(path.into());
        Ok(())
    }

    fn add_path(&mut self, path: &Path) -> Result<(), Error> {
        if let Some(image) = Image::named_by(path)? {
            for name in image.names()? {
                self.listed.entry(name).or_insert(None);
            }
            self.images.push(Container::Image(image));
            return Ok(());
        }
        if path.is_dir() {
            let classes = folder::files_below(path, "class")?;
            if !classes.is_empty() {
                return self.add_class_files(&classes);
            }
            let sources = folder::files_below(path, "java")?;
            if sources.is_empty() {
                let message = "holds no class or .java files; build the project first";
                return Err(Error::new(path.display(), message));
            }
            self.source_files.extend(sources);
            return Ok(());
        }
        let start = folder::first_bytes(path)?;
        if folder::has_extension(path, "java") {
            self.source_files.push(path.into());
        } else if folder::has_extension(path, "class") || start == MAGIC {
            self.add_class_files(&[path.into()])?;
        } else if folder::has_extension(path, "jar")
            || matches!(start, [b'P', b'K', ..] | [b'J', b'M', 1, 0])
        {
            let classes = Jar::new(path, self.release()).read_all()?;
            if classes.is_empty() {
                return Err(Error::new(
                    path.display(),
                    "holds no classes; give the jar of compiled code",
                ));
            }
            classes.into_iter().for_each(|file| self.list(file));
            self.roots.push(path.into());
        } else {
            return Err(Error::new(path.display(), "not a class file, folder, jar or .java file"));
        }
        Ok(())
    }

    fn add_class_files(&mut self, paths: &[PathBuf]) -> Result<(), Error> {
        for path in paths {
            let file = folder::read_class(path)?;
            if file.name != "module-info" {
                self.add_root(Folder::around(path, &file.name));
                self.list(file);
            }
        }
        Ok(())
    }

    fn add_root(&mut self, folder: Folder) {
        if !self.libraries.iter().any(|known| matches!(known, Container::Folder(f) if *f == folder))
        {
            if !self.roots.contains(&folder.path) {
                self.roots.push(folder.path.clone());
            }
            self.libraries.push(Container::Folder(folder));
        }
    }

    pub(super) fn list(&mut self, file: ClassFile) {
        self.check_version(&file);
        match self.listed.get(&file.name) {
            None => drop(self.listed.insert(file.name.clone(), Some(Arc::new(file)))),
            Some(Some(first)) if first.bytes != file.bytes => {
                let (ignored, used) = (&file.location, &first.location);
                self.warn(
                    "duplicate",
                    format!("{ignored}: ignored, since {used} is the same class"),
                );
            }
            Some(_) => {}
        }
    }

    fn check_version(&self, file: &ClassFile) {
        let ClassFile { location, version, .. } = file;
        if *version > NEWEST_KNOWN_VERSION {
            let message = format!(
                "{location}: class version {version} (Java {}) is newer than Java {}, and is read as that",
                version - 44,
                NEWEST_KNOWN_VERSION - 44
            );
            self.warn(&format!("version {version}"), message);
        }
    }

    /// Keeps the least message of a topic, which does not depend on the order of threads.
    fn warn(&self, topic: &str, message: String) {
        let mut warnings = lock(&self.warnings);
        if warnings.get(topic).is_none_or(|known| message < *known) {
            warnings.insert(topic.into(), message);
        }
    }

    /// Those met so far. Loading adds more, so ask after the checks.
    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).values().cloned().collect()
    }

    /// The JVM names of the classes of the PATH arguments, sorted.
    pub fn class_names(&self) -> impl Iterator<Item = &str> {
        self.listed.keys().map(String::as_str)
    }

    /// What `java -cp` needs to run these classes.
    pub fn runtime_classpath(&self) -> Vec<PathBuf> {
        self.roots.iter().chain(&self.classpath).cloned().collect()
    }

    /// The JVM names of the classes that a user may mean by `Entry`, `Map.Entry`, `Map$Entry` or
    /// `java.util.Map.Entry`. A full name wins, and the PATH arguments win over the class path.
    /// JDK classes are found by full name, and those of `java.lang` by simple name too.
    pub fn find(&self, written: &str) -> Vec<String> {
        let dotted = |name: &str| name.replace(['/', '$'], ".");
        let wanted = dotted(written);
        let suffix = format!(".{wanted}");
        let among = |names: &mut dyn Iterator<Item = &String>| {
            let last = wanted.rsplit('.').next().unwrap_or_default();
            let (full, partial): (Vec<_>, Vec<_>) = names
                .filter(|name| {
                    name.ends_with(last) && format!(".{}", dotted(name)).ends_with(&suffix)
                })
                .cloned()
                .partition(|name| name.len() == wanted.len());
            Some(if full.is_empty() { partial } else { full }).filter(|found| !found.is_empty())
        };
        let by_full_name = |mut name: String| loop {
            if !matches!(self.load(&name), Err(Missing::NotFound)) {
                return Some(vec![name]);
            }
            let last = name.rfind('/')?;
            name.replace_range(last..=last, "$");
        };
        among(&mut self.listed.keys())
            .or_else(|| by_full_name(written.replace('.', "/")))
            .or_else(|| among(&mut self.library_names().iter()))
            .or_else(|| by_full_name(format!("java/lang/{}", written.replace('.', "$"))))
            .unwrap_or_default()
    }

    pub(super) fn load(&self, name: &str) -> Loaded {
        if let Some(Some(file)) = self.listed.get(name) {
            return Ok((file.clone(), self.listed_origin(name)));
        }
        if let Some(known) = lock(&self.loaded).get(name) {
            return known.clone();
        }
        let loaded = match self.read(name) {
            Ok(Some((file, origin))) => {
                self.check_version(&file);
                Ok((Arc::new(file), origin))
            }
            Ok(None) => Err(Missing::NotFound),
            Err(error) => Err(Missing::Damaged(error)),
        };
        lock(&self.loaded).entry(name.into()).or_insert(loaded).clone()
    }

    /// A copy of the JDK's classes among the PATH arguments is still the JDK, with its models.
    fn listed_origin(&self, name: &str) -> Origin {
        let is_internal =
            ["jdk/", "sun/", "com/sun/", "javax/"].iter().any(|p| name.starts_with(p));
        let is_jdk = name.starts_with("java/")
            || is_internal && self.listed.contains_key("java/lang/Object");
        if is_jdk { Origin::Jdk } else { Origin::Path }
    }

    fn read(&self, name: &str) -> Result<Option<(ClassFile, Origin)>, Error> {
        if !descriptor::is_class_name(name) {
            return Ok(None);
        }
        let first = |containers: &[Container]| {
            containers.iter().find_map(|container| container.read(name).transpose()).transpose()
        };
        if self.listed.contains_key(name) {
            return Ok(first(&self.images)?.map(|file| (file, self.listed_origin(name))));
        }
        let from_jdk = match &self.jdk {
            Some(jdk) => jdk.read(name)?,
            None => builtin::read(name),
        };
        match from_jdk {
            Some(file) => Ok(Some((file, Origin::Jdk))),
            None => Ok(first(&self.libraries)?.map(|file| (file, Origin::Classpath))),
        }
    }

    pub(super) fn is_in_jdk(&self, name: &str) -> bool {
        !self.listed.contains_key(name)
            && !self.library_names().contains(name)
            && matches!(self.load(name), Ok((_, Origin::Jdk)))
    }

    fn library_names(&self) -> &BTreeSet<String> {
        self.library_names.get_or_init(|| {
            let names = self.libraries.iter().filter_map(|library| self.or_warn(library.names()));
            names.flatten().filter(|name| !self.listed.contains_key(name)).collect()
        })
    }

    fn or_warn<T>(&self, result: Result<T, Error>) -> Option<T> {
        let warn = |error| self.warn("unread", format!("not searched for subclasses: {error}"));
        result.map_err(warn).ok()
    }

    /// For each type, the classes outside the JDK that name it as superclass or interface.
    pub(super) fn direct_subtypes(&self) -> &BTreeMap<String, Vec<String>> {
        self.subtypes.get_or_init(|| {
            let mut subtypes = BTreeMap::<_, Vec<_>>::new();
            let mut add = |file: &ClassFile| {
                for parent in file.superclass.iter().chain(&file.interfaces) {
                    subtypes.entry(parent.clone()).or_default().push(file.name.clone());
                }
            };
            for name in self.listed.keys().chain(self.library_names()) {
                if let Some(Some(file)) = self.listed.get(name) {
                    add(file);
                } else if let Some(Some((file, _))) = self.or_warn(self.read(name)) {
                    // Not kept: of a large class path, a check uses very little.
                    add(&file);
                }
            }
            subtypes
        })
    }
}
