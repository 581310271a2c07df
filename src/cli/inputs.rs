//! The flags that several subcommands share.

use crate::check::request::Request;
use clap::ValueHint;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Classes {
    /// Class files, folders or jars; .java files are compiled with `javac -g`
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Further folders and jars that the code uses, separated as for `java -cp`
    #[arg(long, value_name = "P", value_hint = ValueHint::AnyPath)]
    classpath: Vec<OsString>,
    /// The JDK whose classes the code uses [default: JAVA_HOME, or `java` on the path]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    jdk: Option<PathBuf>,
}

impl Classes {
    pub fn request(&self) -> Request {
        let mut request = Request::new();
        request.flags.paths.clone_from(&self.paths);
        request.flags.classpath = split_paths(&self.classpath);
        request.flags.jdk.clone_from(&self.jdk);
        request
    }
}

pub fn split_paths(lists: &[OsString]) -> Vec<PathBuf> {
    let paths = lists.iter().flat_map(std::env::split_paths);
    paths.filter(|path| !path.as_os_str().is_empty()).collect()
}

#[derive(clap::Args)]
#[command(next_help_heading = "Budgets (a spent budget gives `unknown`)")]
pub struct Budgets {
    /// The time for each check [default for discovered targets: 2]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// The number of states for each check
    #[arg(long, value_name = "N", value_parser = positive)]
    max_states: Option<usize>,
    /// The abstract domain: auto, grammar or three-valued [default: auto]
    #[arg(long, value_name = "DOMAIN")]
    domain: Option<crate::spec::DomainChoice>,
    /// How many threads work at once [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = positive)]
    jobs: Option<usize>,
}

impl Budgets {
    pub fn apply(&self, request: &mut Request) {
        request.flags.timeout = self.timeout;
        request.flags.domain = self.domain;
        request.flags.max_states = self.max_states;
        request.jobs = self.jobs;
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 && seconds <= 1e9 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number of seconds above 0 and up to 1e9, such as 30 or 0.5"),
    }
}

fn positive(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&n| n > 0).ok_or("expected a whole number above 0")
}
