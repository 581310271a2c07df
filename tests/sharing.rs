//! The three-valued domain on structures that share cells.

use heapwright::Request;
use std::path::Path;
use std::process::Command;

#[test]
fn each_check_gets_the_verdict_that_its_name_states() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sharing");
    let classes = tempfile::tempdir().unwrap();
    let mut javac = Command::new("javac");
    javac.args(["-g", "-d"]).arg(classes.path()).arg(fixtures.join("Versions.java"));
    assert!(javac.status().expect("this test needs a JDK on the path").success());
    let request = Request::new().path(classes.path()).spec(fixtures.join("checks.toml"));
    for check in &request.run().unwrap().checks {
        let (name, verdict) = (check.name.as_ref().unwrap(), check.verdict().unwrap());
        assert!(name.starts_with(verdict.name()), "{name}: {:#?}", check.results);
    }
}
