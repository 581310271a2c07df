//! The three-valued domain on structures that share cells.

use heapwright::Request;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sharing").join(name)
}

fn compiled(source: &str) -> TempDir {
    let classes = tempfile::tempdir().unwrap();
    let mut javac = Command::new("javac");
    javac.args(["-g", "-d"]).arg(classes.path()).arg(fixture(source));
    assert!(javac.status().expect("this test needs a JDK on the path").success());
    classes
}

fn assert_verdicts_as_named(classes: &Path, spec: &str) {
    for check in &Request::new().path(classes).spec(fixture(spec)).run().unwrap().checks {
        let (name, verdict) = (check.name.as_ref().unwrap(), check.verdict().unwrap());
        assert!(name.starts_with(verdict.name()), "{name}: {:#?}", check.results);
    }
}

#[test]
fn each_check_gets_the_verdict_that_its_name_states() {
    assert_verdicts_as_named(compiled("Versions.java").path(), "checks.toml");
}

#[test]
fn tight_structures_prove_lists_back_links_and_small_checks_on_trees() {
    let classes = compiled("Linked.java");
    assert_verdicts_as_named(classes.path(), "tight.toml");
    let mut heapwright = Command::new(env!("CARGO_BIN_EXE_heapwright"));
    heapwright.arg("check").arg(classes.path()).arg("--spec").arg(fixture("tight.toml"));
    let log = heapwright.env("HEAPWRIGHT_LOG", "1").output().unwrap().stderr;
    let log = String::from_utf8(log).unwrap();
    assert!(log.contains(r#""tight""#) && !log.contains(r#""joined""#), "{log}");
}

#[test]
fn tight_structures_leave_graphs_their_budget_after_a_violation() {
    let classes = compiled("Linked.java");
    let mut heapwright = Command::new(env!("CARGO_BIN_EXE_heapwright"));
    heapwright.arg("check").arg(classes.path()).args(["--method", "Linked.adopt"]);
    heapwright.args(["--requires", "tree(a) * tree(b) && a != null && b != null"]);
    heapwright.args(["--ensures", "tree(a) * tree(b)", "--domain", "three-valued"]);
    let text = String::from_utf8(heapwright.output().unwrap().stdout).unwrap();
    assert!(text.contains("proved    safety") && text.contains("violated  ensures"), "{text}");
}
