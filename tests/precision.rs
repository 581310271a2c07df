//! The abstractions are precise enough for the programs that they were made for.

use std::process::Command;

#[test]
fn each_check_gets_its_expected_verdict() {
    let spec = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/precision/checks.toml");
    let output = Command::new(env!("CARGO_BIN_EXE_heapwright"))
        .args(["check", "--spec", spec])
        .output()
        .unwrap();
    let text = [output.stdout, output.stderr].concat();
    assert_eq!(output.status.code(), Some(0), "{}", String::from_utf8_lossy(&text));
}
