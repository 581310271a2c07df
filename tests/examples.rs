//! Every spec file gets the verdicts that it expects, and its witnesses fail on the JVM.

#[path = "soundness/jvm.rs"]
mod jvm;

use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs a spec file, on `classes` or else on the sources that it names. Returns the witnesses.
fn check(spec: &Path, classes: Option<&Path>, work: &Path) -> BTreeMap<String, Vec<PathBuf>> {
    let output = Command::new(env!("CARGO_BIN_EXE_heapwright"))
        .args(["check", "--format", "json", "--timeout", "300", "--spec"])
        .arg(spec)
        .arg("--witness")
        .arg(work.join(spec.file_stem().unwrap()))
        .args(classes)
        .env("HEAPWRIGHT_CACHE", work)
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let report: Value = serde_json::from_slice(&output.stdout).expect(&stderr);
    let checks = report["checks"].as_array().unwrap();
    let surprises: Vec<_> = checks.iter().filter(|it| it["verdict"] != it["expected"]).collect();
    assert!(surprises.is_empty(), "{}: {:#}", spec.display(), serde_json::json!(surprises));
    assert!(output.status.success() && !checks.is_empty(), "{stderr}");
    let witnesses = |check: &Value| {
        let results = check["results"].as_array().unwrap().iter();
        let violated = results.filter(|result| result["verdict"] == "violated");
        let files = violated.map(|result| result["witness"].as_str().unwrap().into());
        (check["name"].as_str().unwrap().to_owned(), files.collect())
    };
    checks.iter().map(witnesses).collect()
}

fn compile(sources: &Path, classes: &Path) {
    jvm::javac(&jvm::files(sources, "java"), classes, None).unwrap_or_else(|e| panic!("{e}"));
}

fn check_and_replay(sources: &Path, specs: &[PathBuf]) {
    let work = tempfile::tempdir().unwrap();
    let classes = work.path().join("classes");
    compile(sources, &classes);
    let (mut names, mut witnesses) = (Vec::new(), Vec::new());
    for (name, files) in specs.iter().flat_map(|spec| check(spec, Some(&classes), work.path())) {
        for file in files {
            names.push(name.clone());
            witnesses.push(jvm::Witness { file, entry: None, is_endless: false });
        }
    }
    assert!(!witnesses.is_empty(), "{} has no faulty code", sources.display());
    for (name, complaint) in names.iter().zip(jvm::replay(&classes, &witnesses)) {
        assert_eq!(complaint, None, "{name}");
    }
}

macro_rules! examples {
    ($($folder:ident),*) => {
        const FOLDERS: &[&str] = &[$(stringify!($folder)),*];
        $(#[test]
        fn $folder() {
            let (root, folder) = (Path::new(ROOT), stringify!($folder));
            check_and_replay(&root.join("java-examples").join(folder), &specs(folder));
        })*
    };
}

examples!(avl, containers, counters, grammars, language, lists, sharing, sorting, trees);

fn specs(folder: &str) -> [PathBuf; 2] {
    ["-faulty", ""].map(|suffix| Path::new(ROOT).join(format!("specs/{folder}{suffix}.toml")))
}

#[test]
fn every_spec_file_is_run_and_names_its_folder() {
    let mut run = Vec::new();
    for (folder, spec) in FOLDERS.iter().flat_map(|folder| specs(folder).map(|spec| (folder, spec)))
    {
        let paths = format!("paths = \"../java-examples/{folder}\"");
        assert!(fs::read_to_string(&spec).unwrap().contains(&paths), "{}", spec.display());
        run.push(spec);
    }
    assert_eq!(run, jvm::files(&Path::new(ROOT).join("specs"), "toml"));
}

/// From sources, and with the command that the manual gives for a witness.
#[test]
fn a_witness_fails_until_the_code_is_fixed() {
    let work = tempfile::tempdir().unwrap();
    let sources = Path::new(ROOT).join("java-examples/counters");
    let witnesses = check(&specs("counters")[0], None, work.path());
    let [faulty, fixed] = ["faulty", "fixed"].map(|name| work.path().join(name));
    compile(&sources, &faulty);

    // Each correct class takes the name of its faulty twin.
    fs::create_dir(&fixed).unwrap();
    fs::copy(sources.join("Node.java"), fixed.join("Node.java")).unwrap();
    for class in ["Lists", "Positions", "DoublyLinkedList"] {
        let text = fs::read_to_string(sources.join(format!("{class}.java"))).unwrap();
        let twin = format!("Faulty{class}");
        fs::write(fixed.join(format!("{twin}.java")), text.replace(class, &twin)).unwrap();
    }
    compile(&fixed, &fixed);

    for name in ["length-misses-last", "nth-one-step-too-many", "dll-walks-back-too-far"] {
        for (classes, status) in [(&faulty, 1), (&fixed, 0)] {
            let java = Command::new("java")
                .args(["-ea", "-cp"])
                .args([classes, &witnesses[name][0]])
                .output();
            assert_eq!(java.as_ref().unwrap().status.code(), Some(status), "{name}: {java:?}");
        }
    }
}

#[test]
fn faults_that_the_soundness_harness_has_found_stay_fixed() {
    let folder = Path::new(ROOT).join("tests/soundness/regressions");
    check_and_replay(&folder, &[folder.join("regressions.toml")]);
}
