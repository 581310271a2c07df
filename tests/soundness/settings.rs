//! The environment variables of the long mode; docs/soundness-harness.md lists them.

use std::path::PathBuf;
use std::str::FromStr;

pub struct Settings {
    pub programs: usize,
    pub mutants: usize,
    pub seed: u64,
    pub family: Option<String>,
    pub binary: PathBuf,
    pub flags: Vec<String>,
    pub timeout: f64,
    /// Where each wrong or undecided check is saved.
    pub keep: Option<PathBuf>,
}

fn variable<T: FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(format!("SOUNDNESS_{name}")).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("SOUNDNESS_{name} cannot be `{text}`")))
}

impl Settings {
    pub fn from_environment() -> Self {
        let flags: String = variable("FLAGS").unwrap_or_default();
        Self {
            programs: variable("PROGRAMS").unwrap_or(120),
            mutants: variable("MUTANTS").unwrap_or(40),
            seed: variable("SEED").unwrap_or(1),
            family: variable("FAMILY"),
            binary: variable("BINARY").unwrap_or(env!("CARGO_BIN_EXE_heapwright").into()),
            flags: flags.split_whitespace().map(String::from).collect(),
            timeout: variable("TIMEOUT").unwrap_or(1.0),
            keep: variable("KEEP"),
        }
    }
}
