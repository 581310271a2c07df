//! Real class files for the unit tests of every stage.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::{ClassId, ClassPath, Inputs, MethodId, Program};

/// Compiles one source file with `javac -g`. It may hold any number of classes.
pub fn compile(source: &str) -> Arc<ClassPath> {
    open(&compile_with(&["javac", "-g"], &[source]))
}

pub fn open(path: &Path) -> Arc<ClassPath> {
    ClassPath::open(&Inputs { paths: vec![path.into()], ..Inputs::default() }).unwrap()
}

/// Runs a compiler on source files and gives the folder of classes, which must not be changed:
/// it is kept beside the test binary, so that each text is compiled once.
pub fn compile_with(command: &[&str], sources: &[&str]) -> PathBuf {
    let mut hasher = DefaultHasher::new();
    (command, sources, std::env::var_os("PATH")).hash(&mut hasher);
    let cache = std::env::current_exe().unwrap().with_file_name("java-fixtures");
    let classes = cache.join(format!("{:016x}", hasher.finish()));
    if classes.is_dir() {
        return classes;
    }
    std::fs::create_dir_all(&cache).unwrap();
    let work = tempfile::tempdir_in(&cache).unwrap();
    let out = work.path().join("classes");
    std::fs::create_dir(&out).unwrap();
    let mut compiler = Command::new(command[0]);
    compiler.args(&command[1..]).args(["-encoding", "UTF-8", "-d"]).arg(&out);
    if command[0].ends_with("javac") {
        compiler.args(["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC"]);
    }
    for source in sources {
        let file = work.path().join(format!("{}.java", file_stem(source)));
        std::fs::write(&file, source).unwrap();
        compiler.arg(file);
    }
    let output = compiler.output().expect("the tests need a Java compiler on the path");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // Another test may have compiled the same text meanwhile.
    assert!(std::fs::rename(out, &classes).is_ok() || classes.is_dir());
    classes
}

/// The public top-level class if there is one, else the first.
fn file_stem(source: &str) -> &str {
    let (mut depth, mut is_public, mut is_name, mut first) = (0, false, false, None);
    for piece in source.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_') {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_');
        match word {
            _ if depth > 0 || word.is_empty() => {}
            _ if is_name && is_public => return word,
            _ if is_name => (first, is_name) = (first.or(Some(word)), false),
            "public" => is_public = true,
            "class" | "interface" | "enum" | "record" => is_name = true,
            _ => {}
        }
        depth += i32::from(piece.ends_with('{')) - i32::from(piece.ends_with('}'));
    }
    first.expect("the source declares a class")
}

/// The class that a user means by `name`.
pub fn class(program: &Program, name: &str) -> ClassId {
    match &program.path().find(name)[..] {
        [only] => program.class_id(only),
        found => panic!("{name} names {found:?}"),
    }
}

/// The first method declared as `Class.method`.
pub fn method(program: &Program, name: &str) -> MethodId {
    let (owner, simple) = name.rsplit_once('.').unwrap();
    let mut methods = program.class(class(program, owner)).methods.iter().copied();
    methods.find(|&id| *program.method(id).name == *simple).unwrap_or_else(|| panic!("no {name}"))
}

/// The JDK at hand, and those that `HEAPWRIGHT_TEST_JDKS` lists in the manner of `PATH`.
pub fn jdk_homes() -> Vec<PathBuf> {
    let found = super::jdk::Jdk::find(None).unwrap().expect("the tests need a JDK");
    let further = std::env::var_os("HEAPWRIGHT_TEST_JDKS").unwrap_or_default();
    let further = std::env::split_paths(&further).filter(|home| !home.as_os_str().is_empty());
    std::iter::once(found.home().to_owned()).chain(further).collect()
}

/// Such as 17.
pub fn release(home: &Path) -> u32 {
    super::jdk::Jdk::find(Some(home)).unwrap().unwrap().release().unwrap()
}

pub fn open_without_jdk(path: &Path) -> Arc<ClassPath> {
    ClassPath::open_with(&Inputs { paths: vec![path.into()], ..Inputs::default() }, None).unwrap()
}
