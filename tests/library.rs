//! No library call that fails, throws or returns null on the JVM is proved not to.

use heapwright::Request;
use std::fs;
use std::process::Command;

/// Shows that such checks can be proved at all.
const CONTROL: &str = "class Control { static int m() { \
    new StringBuilder().append((String) null); new IllegalStateException((String) null); return 0; } }";

#[test]
fn the_models_promise_no_more_than_the_jvm_keeps() {
    let prober = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/library/Prober.java");
    let output = Command::new("java").arg(prober).output().expect("this test needs a JDK");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let source = String::from_utf8(output.stdout).unwrap() + CONTROL;
    let probes: Vec<&str> = source.lines().collect();
    assert!(probes.len() > 1000, "{}", probes.len());

    let work = tempfile::tempdir().unwrap();
    let [java, classes, spec] =
        ["Probes.java", "classes", "spec.toml"].map(|it| work.path().join(it));
    fs::write(&java, &source).unwrap();
    let javac = Command::new("javac").arg("-d").args([&classes, &java]).output().unwrap();
    assert!(javac.status.success(), "{}", String::from_utf8_lossy(&javac.stderr));
    let check = |probe: &&str| {
        let class = probe.split(' ').nth(1).unwrap();
        format!("[[check]]\nmethod = \"{class}.m\"\nensures = \"return == 0\"\n")
    };
    fs::write(&spec, probes.iter().map(check).collect::<String>()).unwrap();

    let report = Request::new().path(&classes).spec(&spec).run().unwrap();
    let verdicts = report.checks.iter().map(|check| check.verdict().unwrap().name());
    let proved = probes.iter().zip(verdicts).filter(|(_, verdict)| *verdict == "proved");
    assert_eq!(proved.map(|(probe, _)| *probe).collect::<Vec<_>>(), [CONTROL]);
}
