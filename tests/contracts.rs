//! Contracts, given variables, statement steps and the atoms on the whole heap. The name of each
//! check in the fixture starts with the verdict that it must get.

use heapwright::Request;
use std::path::Path;
use std::process::Command;

#[test]
fn each_check_gets_the_verdict_that_its_name_states() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/contracts");
    let classes = tempfile::tempdir().unwrap();
    let mut javac = Command::new("javac");
    javac.args(["-g", "-d"]).arg(classes.path()).arg(fixtures.join("Calls.java"));
    assert!(javac.status().expect("this test needs a JDK on the path").success());
    std::fs::remove_file(classes.path().join("Gone.class")).unwrap();
    let request = Request::new().path(classes.path()).spec(fixtures.join("checks.toml"));
    let checks = request.run().unwrap().checks;
    for check in &checks {
        let (name, verdict) = (check.name.as_ref().unwrap(), check.verdict().unwrap());
        assert!(name.starts_with(verdict.name()), "{name}: {:#?}", check.results);
    }
    assert!(checks[0].assumptions.iter().any(|it| it.contains("Calls.shuffle keeps its contract")));
}
