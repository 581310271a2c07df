//! Compiles `.java` arguments with the user's `javac -g`, once for each state of the sources.
//!
//! A cache entry is named by a hash of the compiler, the class path, the given sources and those
//! that javac found beside them. It appears by one rename and never changes, so runs can share it.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use super::model::package_of;
use super::{Error, folder, jdk};

const MAX_SOURCE_BYTES: u64 = 16 << 20;

pub struct Compiled {
    pub folder: PathBuf,
    /// The class files of the given sources.
    pub classes: Vec<PathBuf>,
}

struct Source<'a> {
    path: &'a Path,
    text: String,
    /// Whether javac can read the file as it is.
    is_plain_utf8: bool,
    package: String,
}

pub fn compile(
    paths: &[PathBuf],
    classpath: &[PathBuf],
    jdk: Option<&Path>,
    cache: &Path,
) -> Result<Compiled, Error> {
    let javac = jdk.and_then(|home| jdk::executable(&home.join("bin"), "javac"));
    let javac = javac.or_else(|| jdk::on_path("javac")).ok_or_else(|| {
        Error::new(paths[0].display(), "no javac to compile it; set JAVA_HOME, or give class files")
    })?;
    let sources = paths.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>, _>>()?;
    let mut roots: Vec<_> = sources.iter().map(Source::root).collect();
    roots.sort();
    roots.dedup();

    let mut hasher = DefaultHasher::new();
    stamp(&javac, &mut hasher);
    for entry in classpath {
        let files =
            if entry.is_dir() { folder::files_below(entry, "class")? } else { vec![entry.clone()] };
        files.iter().for_each(|file| stamp(file, &mut hasher));
    }
    for source in &sources {
        (source.path.canonicalize().ok(), &source.text).hash(&mut hasher);
    }
    // Which further sources matter is known only after compiling; this file remembers them.
    let memo = cache.join(format!("{:016x}.sources", hasher.finish()));
    let entry_for = |used: &str| {
        let mut hasher = hasher.clone();
        for (name, root) in used.lines().flat_map(|name| roots.iter().map(move |root| (name, root)))
        {
            fs::read(root.join(name)).ok().hash(&mut hasher);
        }
        cache.join(format!("{:016x}", hasher.finish()))
    };
    let known = fs::read_to_string(&memo).ok().map(|used| entry_for(&used));
    let entry = match known.filter(|entry| entry.is_dir()) {
        Some(entry) => entry,
        None => {
            let failed = |error| Error::io(cache, &error);
            let work = tempfile::tempdir_in(cache).map_err(failed)?;
            let used = run(&javac, &sources, &roots, classpath, work.path())?;
            let entry = entry_for(&used);
            // Losing the race against another run is fine: it has made the same classes.
            fs::rename(work.path().join("classes"), &entry)
                .or_else(|error| if entry.is_dir() { Ok(()) } else { Err(error) })
                .and_then(|()| fs::write(work.path().join("memo"), used))
                .and_then(|()| fs::rename(work.path().join("memo"), &memo))
                .map_err(failed)?;
            entry
        }
    };

    let mut classes = Vec::new();
    for path in folder::files_below(&entry, "class")? {
        let class = folder::read_class(&path)?;
        let is_from = |source: &Source| {
            source.package == package_of(&class.name)
                && source.path.file_name() == class.source_name.as_ref().map(AsRef::as_ref)
        };
        if sources.iter().any(is_from) {
            classes.push(path);
        }
    }
    Ok(Compiled { folder: entry, classes })
}

/// Compiles into `work/classes`, and lists the sources that javac read, relative to their roots.
fn run(
    javac: &Path,
    sources: &[Source],
    roots: &[PathBuf],
    classpath: &[PathBuf],
    work: &Path,
) -> Result<String, Error> {
    let failed = |error| Error::io(work, &error);
    let first = sources[0].path.display();
    let join = |paths: &[PathBuf]| {
        env::join_paths(paths)
            .map_err(|error| Error::new(&first, format!("cannot call javac: {error}")))
    };
    let classes = work.join("classes");
    fs::create_dir(&classes).map_err(failed)?;
    let mut command = Command::new(javac);
    command.args(["-g", "-proc:none", "-nowarn", "-encoding", "UTF-8", "-Xprefer:source"]);
    command.args(["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-J-Duser.language=en"]);
    command.arg("-d").arg(&classes).arg("-sourcepath").arg(join(roots)?);
    command.arg("-cp").arg(join(&[std::slice::from_ref(&classes), classpath].concat())?);
    let mut copies = Vec::new();
    for (number, source) in sources.iter().enumerate() {
        if source.is_plain_utf8 {
            // Keeps a name that starts with `-` or `@` from being read as an option.
            command.arg(Path::new(".").join(source.path));
        } else {
            let copy =
                work.join(number.to_string()).join(source.path.file_name().unwrap_or_default());
            fs::create_dir(folder::parent(&copy))
                .and_then(|()| fs::write(&copy, &source.text))
                .map_err(failed)?;
            command.arg(&copy);
            copies.push((copy.display().to_string(), source.path.display().to_string()));
        }
    }
    let output = command.stdin(Stdio::null()).output().map_err(|error| Error::io(javac, &error))?;
    let log = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        let log = copies.iter().fold(log.into_owned(), |log, (copy, path)| log.replace(copy, path));
        return Err(first_error(&log).unwrap_or_else(|| {
            Error::new(first, format!("javac cannot compile it: {}", log.trim()))
        }));
    }
    let mut used = std::collections::BTreeSet::new();
    for path in folder::files_below(&classes, "class")? {
        let class = folder::read_class(&path)?;
        let name = Path::new(package_of(&class.name)).join(class.source_name.unwrap_or_default());
        used.insert(format!("{}\n", name.display()));
    }
    Ok(used.into_iter().collect())
}

/// The first of javac's complaints, each of which starts with `File.java:3: error: `.
fn first_error(log: &str) -> Option<Error> {
    const MARK: &str = ": error: ";
    let mut lines = log.lines().skip_while(|line| !line.contains(MARK));
    let (place, what) = lines.next()?.split_once(MARK)?;
    let mut details = lines.take_while(|line| !line.contains(MARK)).map(str::trim);
    let symbol = details.find_map(|line| line.strip_prefix("symbol:"));
    let mut message = format!("javac cannot compile it: {what}");
    message.extend(symbol.map(|symbol| format!(" ({})", symbol.trim())));
    if let more @ 1.. = log.lines().filter(|line| line.contains(MARK)).count() - 1 {
        message += &format!(", and {more} more");
    }
    if symbol.is_some() || what.ends_with("does not exist") {
        message += "; name libraries with --classpath, or give the classes that your build makes";
    }
    Some(Error::new(place.strip_prefix("./").unwrap_or(place), message))
}

fn stamp(path: &Path, hasher: &mut DefaultHasher) {
    let metadata =
        fs::metadata(path).ok().map(|metadata| (metadata.len(), metadata.modified().ok()));
    (path.canonicalize().ok(), metadata).hash(hasher);
}

/// The user's own cache, since classes from a folder that others can write are not to be trusted.
pub fn cache_folder() -> Result<PathBuf, Error> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = || {
        let base = variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA"));
        Some(base.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("heapwright"))
    };
    match variable("HEAPWRIGHT_CACHE").or_else(usual) {
        Some(folder)
            if fs::create_dir_all(&folder).is_ok() && tempfile::tempfile_in(&folder).is_ok() =>
        {
            Ok(folder)
        }
        _ => (tempfile::Builder::new().prefix("heapwright").tempdir())
            .map(tempfile::TempDir::keep)
            .map_err(|error| Error::io(&env::temp_dir(), &error)),
    }
}

impl<'a> Source<'a> {
    fn read(path: &'a Path) -> Result<Self, Error> {
        if folder::open(path)?.1 > MAX_SOURCE_BYTES {
            let limit = MAX_SOURCE_BYTES >> 20;
            return Err(Error::new(path.display(), format!("larger than the limit of {limit} MB")));
        }
        let bytes = fs::read(path).map_err(|error| Error::io(path, &error))?;
        let text = decode(&bytes);
        Ok(Self {
            path,
            is_plain_utf8: text.as_bytes() == bytes,
            package: declared_package(&text),
            text,
        })
    }

    fn root(&self) -> PathBuf {
        let folder = folder::parent(self.path);
        folder::package_root(&folder, &self.package).unwrap_or(folder)
    }
}

/// UTF-8 or UTF-16, with or without a byte order mark, and else Latin-1.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.into())
            .unwrap_or_else(|_| bytes.iter().map(|&b| char::from(b)).collect()),
    };
    text.trim_start_matches('\u{feff}').into()
}

/// With slashes, as in a JVM name.
fn declared_package(mut text: &str) -> String {
    loop {
        text = text.trim_start();
        let end = match text.get(..2) {
            Some("//") => text.find(['\n', '\r']),
            Some("/*") => text[2..].find("*/").map(|end| end + 4),
            _ => break,
        };
        text = &text[end.unwrap_or(text.len())..];
    }
    let name = text.strip_prefix("package").and_then(|rest| rest.split_once(';'));
    name.map_or_else(String::new, |(name, _)| {
        name.split_whitespace().collect::<String>().replace('.', "/")
    })
}
