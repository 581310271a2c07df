//! The binary and the Rust API as their users meet them: statuses, formats, files and mistakes.

use heapwright::{Request, Verdict};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/output");
const CORRECT: &str = "check target/classes --method Lists.reverse --requires list(head)";
const FAULTY: &str = "check target/classes --method Lists.cutAndSkip --requires list(head)";

fn classes() -> &'static Path {
    static CLASSES: OnceLock<PathBuf> = OnceLock::new();
    CLASSES.get_or_init(|| {
        let classes = Path::new(env!("CARGO_TARGET_TMPDIR")).join("command-line");
        let source = Path::new(FIXTURES).join("Lists.java");
        let javac = Command::new("javac").args(["-g", "-d"]).args([&classes, &source]).status();
        assert!(javac.expect("these tests need a JDK on the path").success());
        classes
    })
}

/// A compiled project in Maven's layout.
struct Project(TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(tempfile::Builder::new().prefix("with space").tempdir().unwrap());
        for class in fs::read_dir(classes()).unwrap().map(Result::unwrap) {
            let name = format!("target/classes/{}", class.file_name().display());
            project.write(&name, fs::read(class.path()).unwrap());
        }
        project.write("src/main/java/Lists.java", include_str!("fixtures/output/Lists.java"));
        project
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let file = self.0.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_heapwright"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output or, for bad input, standard error.
    #[track_caller]
    fn run(&self, status: i32, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|s| String::from_utf8(s).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}\n{out}{err}");
        assert!(status != 2 || out.is_empty(), "{out}");
        if status == 2 { err } else { out }
    }
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

#[test]
fn help_starts_with_examples_and_completions_know_the_flags() {
    let project = Project::new();
    for line in ["--help", "check --help", "init --help", "ir --help"] {
        assert!(project.run(0, line).starts_with("Examples:"), "{line}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_has(&project.run(0, &format!("completions {shell}")), "max-states");
    }
}

#[test]
fn bad_input_is_status_2_with_the_cure() {
    let project = Project::new();
    project.write("typo.toml", "[[check]]\nmetod = 'Lists.last'");
    project.write("nowhere.toml", "[[check]]\nmethod = 'Lists.last'");
    let cases = [
        ("check", "heapwright check target/classes"),
        ("check missing.jar", "missing.jar"),
        ("check --spec missing.toml", "missing.toml"),
        ("check --spec typo.toml", "did you mean `method`?"),
        ("check --spec nowhere.toml", "set `paths`"),
        ("check target/classes --ensures true", "--ensures needs `--method"),
        ("check target/classes --method A.b --invariant true", "--invariant needs `--class"),
        ("check target/classes --method A.b --class A", "cannot be used together"),
        ("check target/classes --class A --only ,", "names no method"),
        ("check target/classes --grammar missing.hwg", "missing.hwg"),
        ("check target/classes --timeout NaN", "seconds above 0"),
        ("check target/classes --jobs 0", "above 0"),
        ("check target/classes --source-path nope", "nope is not a folder"),
        ("check target/classes --report target", "it is a folder"),
        ("check target/classes --witness typo.toml", "it is a file"),
        ("check target/classes --report src/main/java/Lists.java", "looks like an input"),
    ];
    for (line, cure) in cases {
        assert_has(&project.run(2, line), cure);
    }
}

#[test]
fn ir_prints_a_method_or_all() {
    let project = Project::new();
    let one = project.run(0, "ir target/classes --method Lists.link");
    assert!(one.contains("next") && !one.contains("reverse"), "{one}");
    assert_has(&project.run(0, "ir target/classes"), "reverse");
    assert_has(&project.run(2, "ir target/classes --method Lists.lnik"), "link");
}

#[test]
fn a_method_is_picked_by_its_parameters() {
    let project = Project::new();
    let source = "package p;
        class Base { void inherited() {} }
        class A extends Base {
            static class Cell {}
            void m(int i, Cell c) {}
            void m(java.util.Date d) {}
            void m(java.sql.Date d) {}
            void m(String... s) {}
        }";
    project.write("A.java", source);
    let javac =
        Command::new("javac").args(["-d", "out", "A.java"]).current_dir(&project.0).status();
    assert!(javac.unwrap().success());
    let found = [
        ("A.m", 4),
        ("p.A.m(int,Cell)", 1),
        ("A.m(int,p.A$Cell)", 1),
        ("A.m(Date)", 2),
        ("A.m(java.sql.Date)", 1),
        ("A.m(String...)", 1),
        ("A.inherited()", 1),
    ];
    for (name, count) in found {
        let text = project.run(0, &format!("ir out --method {name}"));
        assert_eq!(text.matches("return").count(), count, "{name}\n{text}");
    }
    let mistakes = [
        ("m", "`Class.method`"),
        ("A.m(", "no `)`"),
        ("A.m()", "`A.m(java.sql.Date)`"),
        ("Bsae.m", "`Base`"),
    ];
    for (name, cure) in mistakes {
        assert_has(&project.run(2, &format!("ir out --method {name}")), cure);
    }
}

#[test]
fn a_violation_shows_its_line_and_its_input() {
    let text = Project::new().run(1, FAULTY);
    assert_has(&text, "src/main/java/Lists.java:30");
    assert_has(&text, ">    30 |     return second.next.next;");
    assert_has(&text, "head -> n1 -> n2 -> n3 -> null");
    assert!(!text.contains('\x1b'), "no colours in a pipe");
}

#[test]
fn json_follows_the_interface_and_the_witness_fails_on_the_jvm() {
    let project = Project::new();
    let text = project.run(1, &format!("{FAULTY} --format json --witness out"));
    let json: Value = serde_json::from_str(&text).unwrap();
    let (check, result) = (&json["checks"][0], &json["checks"][0]["results"][0]);
    assert_eq!((&json["version"], &check["target"]), (&1.into(), &"Lists.cutAndSkip".into()));
    assert!(check["states"].is_u64() && check["assumptions"].is_array());
    assert_eq!((&result["property"], &result["verdict"]), (&"safety".into(), &"violated".into()));
    assert_eq!(result["location"]["file"], "Lists.java");
    assert_eq!(result["location"]["line"], 30);
    let mut java = Command::new("java");
    java.args(["-ea", "-cp", "target/classes", result["witness"].as_str().unwrap()]);
    let run = java.current_dir(project.0.path()).output().unwrap();
    assert_eq!(run.status.code(), Some(1));
    assert_has(&String::from_utf8_lossy(&[run.stdout, run.stderr].concat()), "NullPointer");
}

#[test]
fn a_class_of_the_jdk_needs_no_path() {
    let project = Project::new();
    let text = project.run(0, "check --class java.util.LinkedList --only addFirst,size");
    assert_has(&text, "proved    safety");
    assert_has(&project.run(2, "check --class Lists"), "name the folder");
}

#[test]
fn a_spent_budget_is_status_3() {
    let project = Project::new();
    assert_has(&project.run(0, CORRECT), "proved    safety");
    assert_has(&project.run(3, &format!("{CORRECT} --max-states 1")), "unknown   safety");
}

#[test]
fn the_output_is_the_same_for_any_number_of_jobs() {
    let project = Project::new();
    project.write("specs/all.toml", include_str!("fixtures/output/checks.toml"));
    for format in ["text", "short", "json", "sarif"] {
        let line = format!("check target/classes --spec specs/all.toml --format {format} --jobs");
        assert_eq!(project.run(1, &format!("{line} 1")), project.run(1, &format!("{line} 7")));
    }
}

#[test]
fn a_second_thread_leaves_every_state_as_it_is() {
    let project = Project::new();
    let states = |jobs| {
        let line = format!("check --class java.util.TreeMap --only put,get --jobs {jobs}");
        let mut command = project.command(&line);
        command.args(["--invariant", "redblack(root, parent=parent, black=color)"]);
        let output = command.env("HEAPWRIGHT_LOG", "2").output().unwrap();
        assert_eq!(output.status.code(), Some(0));
        String::from_utf8(output.stderr).unwrap()
    };
    let alone = states(1);
    let steps = |line: &str| line.strip_suffix(" steps")?.rsplit_once(' ')?.1.parse::<u64>().ok();
    let is_large = alone.lines().filter_map(steps).any(|steps| steps > 40_000);
    assert!(is_large, "a smaller exploration gets no second thread:\n{alone}");
    assert_eq!(alone, states(2));
}

#[test]
fn a_spec_file_skips_and_expects() {
    let project = Project::new();
    let spec = |method: &str, key: &str| {
        let check = format!("method = 'Lists.{method}'\nrequires = 'list(head)'\n{key}");
        project.write("heapwright.toml", format!("paths = 'target/classes'\n[[check]]\n{check}"));
    };
    spec("cutAndSkip", "skip = 'waits for a rewrite'");
    assert_has(&project.run(0, "check"), "waits for a rewrite");
    spec("cutAndSkip", "expect = 'violated'");
    assert_has(&project.run(0, "check --format junit"), "failures=\"0\"");
    spec("reverse", "expect = 'violated'");
    assert_has(&project.run(1, "check"), "remove its `expect`");
    spec("cutAndSkip", "expect = 'unknown'");
    assert_has(&project.run(1, "check"), "expects unknown");
}

#[test]
fn init_writes_a_spec_that_passes_and_keeps_an_existing_one() {
    let project = Project::new();
    let table = project.run(1, "check target/classes");
    assert_has(&table, "proved    Lists.reverse");
    assert_has(&table, "unknown   Lists.callNative");
    project.run(0, "init");
    let spec = project.read("heapwright.toml");
    let entry = spec.split("[[check]]").find(|entry| entry.contains("cutAndSkip")).unwrap();
    assert_has(entry, "expect = \"violated\"");
    assert_has(&project.run(0, "check"), "as expected");
    assert_has(&project.run(2, "init"), "--force");
}

#[test]
fn what_was_inferred_can_be_checked_again() {
    let project = Project::new();
    project.run(0, "check target/classes --method Lists.reverse --save-inferred saved/here");
    assert_has(&project.read("saved/here/inferred.toml"), "requires = ");
    assert_has(&project.run(0, "check --spec saved/here/inferred.toml --invariants"), "java:10");
}

#[test]
fn a_closed_pipe_keeps_the_verdict_and_the_files() {
    let project = Project::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = project.command(&format!("{FAULTY} --report new/report.html"));
    let status = command.stderr(writer.try_clone().unwrap()).stdout(Stdio::from(writer)).status();
    assert_eq!(status.unwrap().code(), Some(1));
    assert!(project.read("new/report.html").ends_with("</html>\n"));
    assert_eq!(fs::read_dir(project.0.path().join("new")).unwrap().count(), 1);
}

#[test]
fn the_rust_api_gives_verdicts_and_errors() {
    let request = Request::new().path(classes()).method("Lists.reverse").requires("list(head)");
    let outcome = request.clone().ensures("list(return)").ensures("unchanged").run().unwrap();
    let verdicts: Vec<_> = outcome.checks[0].results.iter().map(|result| result.verdict).collect();
    assert_eq!(verdicts, [Verdict::Proved, Verdict::Proved, Verdict::Violated]);
    assert_eq!(outcome.verdict(), Verdict::Violated);
    let error = request.ensures("lsit(return)").run().unwrap_err();
    assert_has(&error.to_string(), "did you mean `list`?");
}
