//! Runs javac and the referee, each once for a whole batch.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/soundness/referee");

/// The files of a folder with this extension, sorted.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let all = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        all.filter(|it| it.extension().is_some_and(|e| e == extension)).collect();
    files.sort();
    files
}

/// Compiles against the classes that `out` already has. The error is what javac has printed.
pub fn javac(sources: &[PathBuf], out: &Path, more: Option<&Path>) -> Result<(), String> {
    fs::create_dir_all(out).unwrap();
    let classpath = std::env::join_paths(std::iter::once(out).chain(more)).unwrap();
    let output = Command::new("javac")
        .args(["-J-XX:TieredStopAtLevel=1", "-J-XX:+UseSerialGC", "-g", "-parameters", "-nowarn"])
        .args(["-proc:none", "-Xmaxerrs", "100000", "-XDshould-stop.ifError=FLOW", "-d"])
        .arg(out)
        .arg("-cp")
        .arg(classpath)
        .args(sources)
        .output()
        .expect("these tests need a JDK on the path");
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}

fn referee() -> &'static Path {
    static CLASSES: OnceLock<PathBuf> = OnceLock::new();
    CLASSES.get_or_init(|| {
        let out = Path::new(env!("CARGO_TARGET_TMPDIR"))
            .join(concat!("referee-", env!("CARGO_CRATE_NAME")));
        javac(&files(Path::new(SOURCES), "java"), &out, None).unwrap_or_else(|e| panic!("{e}"));
        out
    })
}

/// The referee's answer to each task; `Referee.java` says what the fields are.
pub fn ask(job: &str, classes: &Path, tasks: &[Vec<String>]) -> Vec<Vec<String>> {
    let file = classes.join(format!("{job}.tsv"));
    fs::write(&file, tasks.iter().map(|task| task.join("\t") + "\n").collect::<String>()).unwrap();
    let output = Command::new("java")
        .args(["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"])
        .arg("-XX:-OmitStackTraceInFastThrow")
        .args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp"])
        .args([referee(), Path::new("referee.Referee"), Path::new(job), classes, &file])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let answers: Vec<Vec<_>> =
        text.lines().map(|line| line.split('\t').map(String::from).collect()).collect();
    assert_eq!(answers.len(), tasks.len(), "{text}");
    answers
}

pub struct Witness {
    pub file: PathBuf,
    /// The method and its precondition, if the referee is to check the input against it.
    pub entry: Option<(String, String)>,
    /// The witness of a temporal property always exits with 1, so this is checked instead.
    pub is_endless: bool,
}

/// The source before the body of `main`, that body, and the rest, all made fit for `Replay.java`.
fn parts(witness: &Witness) -> (String, String, String) {
    let source = fs::read_to_string(&witness.file).unwrap();
    let call = ".invoke(receiver, arguments)";
    assert!(witness.entry.is_none() || source.contains(call), "no `{call}` in:\n{source}");
    let source = source
        .replace(call, ".invoke(receiver, referee.Replay.entering(receiver, arguments))")
        .replace("System.exit(", "referee.Replay.exit(")
        .replace("ClassLoader.getSystemClassLoader()", "Witness.class.getClassLoader()");
    let (head, rest) = source.split_once("public static void main(String[] args) {").unwrap();
    let (body, tail) = rest.split_once("\n    }\n").unwrap();
    let head = head.lines().filter(|line| !line.starts_with("//")).collect::<Vec<_>>().join("\n");
    (head, body.to_owned(), tail.to_owned())
}

/// Runs witnesses as `java -ea` would. For each, says why it does not show a failure, if so.
pub fn replay(classes: &Path, witnesses: &[Witness]) -> Vec<Option<String>> {
    if witnesses.is_empty() {
        return Vec::new();
    }
    // Compiling is the slow part, so witnesses that differ only in `main` share a class.
    let (mut groups, mut tasks) = (BTreeMap::new(), Vec::new());
    for (at, witness) in witnesses.iter().enumerate() {
        let (head, body, tail) = parts(witness);
        let (name, mains) =
            groups.entry((head, tail)).or_insert((format!("Witness{at}"), String::new()));
        *mains += &format!("static void main{at}() {{{body}\n}}\n");
        let (method, requires) = witness.entry.clone().unwrap_or_default();
        tasks.push(vec![format!("{name}.main{at}"), method, requires]);
    }
    let (folder, mut sources) = (tempfile::tempdir().unwrap(), Vec::new());
    for ((head, tail), (name, mains)) in groups {
        let file = folder.path().join(format!("{name}.java"));
        fs::write(&file, format!("{head}{mains}{tail}").replace("Witness", &name)).unwrap();
        sources.push(file);
    }
    javac(&sources, classes, Some(referee())).unwrap_or_else(|e| panic!("{e}"));
    let answers = ask("replay", classes, &tasks);
    let complaint = |(witness, answer): (&Witness, Vec<String>)| {
        if answer[2] != "true" {
            Some("the input of its witness breaks the precondition".to_owned())
        } else if answer[0] != "1" {
            Some(format!("its witness exits with {}", answer[0]))
        } else {
            (witness.is_endless && answer[1] != "true").then(|| "its witness ends".to_owned())
        }
    };
    witnesses.iter().zip(answers).map(complaint).collect()
}
