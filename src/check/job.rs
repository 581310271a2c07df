//! One check, complete: all that the verifier needs besides the classes.

use crate::explore::Crew;
use crate::spec::{ContractSpec, DomainChoice, Library, Steps, Text};
use std::sync::Arc;
use std::time::Duration;

/// A name is as the user would type it, and its `Text` knows where that was.
#[derive(Clone, Debug)]
pub enum Target {
    /// `C.m` or `C.m(int,Node)`.
    Method(Text),
    /// The client calls the methods in `only`, or all if that is empty.
    Class { name: Text, only: Vec<String> },
}

impl Target {
    pub fn name(&self) -> &Text {
        match self {
            Self::Method(name) | Self::Class { name, .. } => name,
        }
    }
}

/// `requires`, `ensures` and `ltl` come only with a method, and `invariant` only with a class.
#[derive(Clone)]
pub struct Job {
    pub target: Target,
    pub requires: Option<Text>,
    pub ensures: Vec<Text>,
    pub ltl: Vec<Text>,
    pub steps: Steps,
    pub invariant: Vec<Text>,
    /// The built-in shapes and those of the user's grammar files.
    pub library: Arc<Library>,
    pub contracts: Vec<ContractSpec>,
    /// Counted from the start of this job.
    pub timeout: Option<Duration>,
    pub max_states: Option<usize>,
    pub domain: DomainChoice,
    pub wants: Wants,
    /// All jobs of a run share it.
    pub crew: Arc<Crew>,
}

#[cfg(test)]
impl Job {
    pub fn new(target: Target, library: Arc<Library>) -> Self {
        Self {
            target,
            library,
            requires: None,
            ensures: Vec::new(),
            ltl: Vec::new(),
            invariant: Vec::new(),
            steps: Default::default(),
            contracts: Vec::new(),
            timeout: None,
            max_states: None,
            domain: DomainChoice::Auto,
            wants: Wants::default(),
            crew: Arc::default(),
        }
    }
}

/// The parts of an outcome that cost time, and are left empty unless asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wants {
    /// `PropertyResult::witness`.
    pub witnesses: bool,
    /// `Trace::steps` and the `Views::methods` that they refer to.
    pub traces: bool,
    /// All of `Views`, and `PropertyResult::growing`. Implies `traces`.
    pub views: bool,
    /// `Inferred::loop_invariants`.
    pub invariants: bool,
}
