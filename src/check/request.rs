//! The Rust API: a request mirrors the flags of `heapwright check`.

use super::batch::{self, Progress};
use super::job::Wants;
use super::outcome::Outcome;
use super::plan::plan;
use crate::spec::{CheckSpec, Diagnostic, Text};
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

/// What to check. Each method is the flag of the same name of `heapwright check`.
///
/// With no method, class or spec file, every class with a linked structure is checked.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    pub(crate) flags: CheckSpec,
    pub(crate) spec: Option<PathBuf>,
    pub(crate) jobs: Option<usize>,
    pub(crate) wants: Wants,
}

impl Request {
    /// An empty request. It needs a [`path`](Self::path) or a [`spec`](Self::spec).
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a class file, a folder, a jar, or a `.java` file to compile with `javac -g`.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.flags.paths.push(path.into());
        self
    }

    /// Adds a folder or jar of classes that the checked code uses.
    pub fn classpath(mut self, entry: impl Into<PathBuf>) -> Self {
        self.flags.classpath.push(entry.into());
        self
    }

    /// The JDK whose classes the code uses, instead of `JAVA_HOME` or `java` on the path.
    pub fn jdk(mut self, home: impl Into<PathBuf>) -> Self {
        self.flags.jdk = Some(home.into());
        self
    }

    /// Runs the checks of a spec file.
    pub fn spec(mut self, file: impl Into<PathBuf>) -> Self {
        self.spec = Some(file.into());
        self
    }

    /// Checks one method: `Lists.reverse`, or an overload such as `Lists.add(int,Node)`.
    pub fn method(mut self, name: &str) -> Self {
        self.flags.method = Some(Text::flag("--method", name));
        self
    }

    /// Checks one class under every sequence of calls.
    pub fn class(mut self, name: &str) -> Self {
        self.flags.class = Some(Text::flag("--class", name));
        self
    }

    /// Adds a method to those that the client of the class calls. By default it calls all.
    pub fn only(mut self, method: &str) -> Self {
        self.flags.only.push(method.to_owned());
        self
    }

    /// The entry heaps of the method. By default they are guessed.
    pub fn requires(mut self, formula: &str) -> Self {
        self.flags.requires = Some(Text::flag("--requires", formula));
        self
    }

    /// Adds a formula that must hold whenever the method returns normally.
    pub fn ensures(mut self, formula: &str) -> Self {
        self.flags.ensures.push(Text::flag("--ensures", formula));
        self
    }

    /// Adds a temporal formula that every run of the method must satisfy.
    pub fn ltl(mut self, formula: &str) -> Self {
        self.flags.ltl.push(Text::flag("--ltl", formula));
        self
    }

    /// Adds a formula that must hold after the class's constructor and after every call.
    pub fn invariant(mut self, formula: &str) -> Self {
        self.flags.invariant.push(Text::flag("--invariant", formula));
        self
    }

    /// Adds a file of shapes for the formulas to use.
    pub fn grammar(mut self, file: impl Into<PathBuf>) -> Self {
        self.flags.grammar.push(file.into());
        self
    }

    /// The time for each check, after which its verdict is `unknown`.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.flags.timeout = Some(timeout);
        self
    }

    /// The number of states for each check, after which its verdict is `unknown`.
    pub fn max_states(mut self, states: usize) -> Self {
        self.flags.max_states = Some(states);
        self
    }

    /// How many threads work at once. By default, one for each core.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Whether each violation comes with a Java program that shows it.
    pub fn witnesses(mut self, wanted: bool) -> Self {
        self.wants.witnesses = wanted;
        self
    }

    /// Runs the checks.
    ///
    /// # Errors
    ///
    /// On bad input, such as a missing file or a formula that does not parse. A property that
    /// fails or cannot be decided is a verdict, not an error.
    pub fn run(&self) -> Result<Outcome, Error> {
        self.run_watched(&mut |_| {}).map_err(Error)
    }

    /// Calls `watch` several times a second.
    pub(crate) fn run_watched(
        &self,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Outcome, Diagnostic> {
        batch::run(plan(self)?, self.jobs, watch)
    }
}

/// Bad input. It displays as the command line prints it: the mistake, its place and the cure.
#[derive(Clone, Debug)]
pub struct Error(Diagnostic);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}
