//! Runs the commands that the manual shows, in a copy of the examples.
//!
//! In a `console` block every `$` command is run, and the lines below it must appear in its output
//! in that order; `...` stands for lines left out. In an `sh` block, each call of heapwright on the
//! examples must come to a verdict.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const EXAMPLES: [&str; 3] = ["java-examples", "specs", "grammars"];

/// The language of each fenced block, and its text with continued lines joined.
fn blocks(page: &str) -> impl Iterator<Item = (&str, String)> {
    let blocks = page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.map(|(language, text)| (language, text.replace("\\\n", " ")))
}

fn run(folder: &Path, command: &str) -> (Option<i32>, String) {
    let binaries = Path::new(env!("CARGO_BIN_EXE_heapwright")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1; {command}")]).env("PATH", path).current_dir(folder);
    let output = shell.output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

/// A line without its count of states, which changes with any tuning of the engine.
fn stable(line: &str) -> &str {
    let counted = line.rsplit_once(" (").filter(|_| line.ends_with(" states)"));
    counted.map_or(line.trim_end(), |(title, _)| title)
}

fn replay_session(folder: &Path, session: &str) {
    for exchange in format!("\n{session}").split("\n$ ").skip(1) {
        let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let (status, output) = run(folder, command);
        assert!(!shown.is_empty() || status == Some(0), "$ {command}\n{output}");
        let mut lines = output.lines().map(stable);
        for wanted in shown.lines().map(stable).filter(|line| line.trim() != "...") {
            assert!(lines.any(|line| line == wanted), "no `{wanted}` in:\n$ {command}\n{output}");
        }
    }
}

/// The arguments, if the line calls heapwright on the examples.
fn call_on_examples(line: &str) -> Option<&str> {
    let arguments = match line.strip_prefix("cargo run") {
        Some(rest) => rest.split_once(" -- ")?.1,
        None => line.split_once("heapwright ")?.1,
    };
    let is_example = |word: &str| EXAMPLES.contains(&word.split('/').next().unwrap_or_default());
    arguments.split_whitespace().any(is_example).then_some(arguments)
}

/// Gives the number of blocks and calls that were run.
fn replay(page: &str) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let mut copy = Command::new("cp");
    copy.arg("-R").args(EXAMPLES).arg(folder.path()).current_dir(ROOT);
    assert!(copy.status().unwrap().success());
    let mut count = 0;
    for (language, text) in blocks(&fs::read_to_string(Path::new(ROOT).join(page)).unwrap()) {
        if language == "console" {
            replay_session(folder.path(), &text);
            count += 1;
        } else if language == "sh" {
            for arguments in text.lines().filter_map(call_on_examples) {
                let (status, output) = run(folder.path(), &format!("heapwright {arguments}"));
                assert!(matches!(status, Some(0 | 1)), "heapwright {arguments}\n{output}");
                count += 1;
            }
        }
    }
    count
}

#[test]
fn the_tutorial_is_true() {
    assert!(replay("docs/tutorial.md") > 5);
}

#[test]
fn the_page_on_the_command_line_is_true() {
    assert!(replay("docs/command-line.md") > 0);
}

#[test]
fn the_commands_of_the_readme_work() {
    assert!(replay("README.md") > 0);
}
