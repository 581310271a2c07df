//! What a run found. Renderers see nothing else, so all formats tell the same story.

use super::view::{HeapView, Trace, Views};
use crate::spec::{CheckSpec, ContractSpec};
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

/// The answer for a property, ordered from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// It holds for heaps of every size, under the listed assumptions.
    Proved,
    /// It was neither proved nor refuted.
    #[default]
    Unknown,
    /// A concrete input was executed and breaks it.
    Violated,
}

impl Verdict {
    /// `proved`, `unknown` or `violated`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Unknown => "unknown",
            Self::Violated => "violated",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A place in the checked code.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// Such as `Lists.reverse`.
    pub method: String,
    /// The source file below a source root, such as `com/x/Lists.java`.
    pub file: Option<String>,
    /// Absent when the class has no line table.
    pub line: Option<u32>,
}

/// The verdict on one property.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PropertyResult {
    /// `safety`, or a flag's name and its formula: `ensures list(return)`.
    pub property: String,
    /// Whether the property holds.
    pub verdict: Verdict,
    /// What fails, or why there is no answer.
    pub reason: Option<String>,
    /// What the user can try.
    pub hint: Option<String>,
    /// Where it fails, or where the proof got stuck.
    pub location: Option<Location>,
    /// A stand-alone Java program that shows the violation, if witnesses were asked for.
    pub witness: Option<String>,
    pub(crate) counterexample: Option<Trace>,
    /// For `unknown`: successive heaps at `location` that folding did not keep bounded.
    pub(crate) growing: Vec<HeapView>,
    /// Where the command line has saved `witness`.
    pub(crate) witness_file: Option<PathBuf>,
}

impl PropertyResult {
    pub(crate) fn new(property: impl Into<String>, verdict: Verdict) -> Self {
        Self { property: property.into(), verdict, ..Self::default() }
    }

    pub(crate) fn unknown(property: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::new(property, Verdict::Unknown) }
    }

    /// The reason without its mention of the place, for formats that show the place beside it.
    pub(crate) fn bare_reason(&self) -> Option<String> {
        let reason = self.reason.as_ref()?;
        let Some(Location { method, line: Some(line), .. }) = &self.location else {
            return Some(reason.clone());
        };
        let place = format!("in {method}, line {line}");
        Some(reason.replace(&format!(" ({place})"), "").replace(&format!(" {place}"), ""))
    }
}

/// Class mode: what is known of one method.
#[derive(Clone, Debug, Default)]
pub struct MethodVerdict {
    /// Such as `add(Object)`.
    pub method: String,
    pub verdict: Verdict,
    /// The reason, or the assumption that a proof rests on.
    pub note: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct LoopInvariant {
    pub location: Location,
    /// One of these formulas holds whenever the loop's head is reached.
    pub cases: Vec<String>,
}

/// What the tool found out without being told. Formulas are in the syntax that it reads.
#[derive(Clone, Debug, Default)]
pub struct Inferred {
    /// The guessed precondition.
    pub requires: Option<String>,
    pub class_invariant: Option<String>,
    /// A grammar file that defines the shapes, other than built-in ones, which those two use.
    pub grammar: Option<String>,
    pub loop_invariants: Vec<LoopInvariant>,
}

/// The results for one method or class.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CheckOutcome {
    /// The method or class, such as `Lists.reverse`.
    pub target: String,
    /// The number of abstract states explored.
    pub states: u64,
    /// What the proofs take for granted.
    pub assumptions: Vec<String>,
    /// Doubts about the question, such as a property that holds vacuously.
    pub warnings: Vec<String>,
    /// Safety first, then the stated properties. Empty when the check was skipped.
    pub results: Vec<PropertyResult>,
    /// Where the target is declared: the place of a result that has none of its own.
    pub(crate) location: Option<Location>,
    pub(crate) inferred: Inferred,
    pub(crate) methods: Vec<MethodVerdict>,
    /// Empty unless the job wants views.
    pub(crate) views: Views,

    // The batch runner fills in the rest.
    /// The wall-clock time that the check took.
    pub time: Duration,
    /// The check's `name` in the spec file.
    pub name: Option<String>,
    /// The spec file's reason for not running the check.
    pub skipped: Option<String>,
    /// The verdict that the spec file expects.
    pub expected: Option<Verdict>,
    /// The question, with the method or class filled in if it was discovered.
    pub(crate) asked: CheckSpec,
}

impl CheckOutcome {
    pub(crate) fn new(target: impl Into<String>) -> Self {
        Self { target: target.into(), ..Self::default() }
    }

    /// The worst verdict of the results; `None` for a skipped check.
    pub fn verdict(&self) -> Option<Verdict> {
        self.results.iter().map(|result| result.verdict).max()
    }

    /// What the check counts as in the exit status. An expected verdict counts as a pass, and a
    /// definite verdict other than the expected one as a failure, so that stale entries are seen.
    pub(crate) fn status(&self) -> Verdict {
        match (self.verdict(), self.expected) {
            (None, _) => Verdict::Proved,
            (Some(verdict), None) => verdict,
            (Some(verdict), Some(expected)) if verdict == expected => Verdict::Proved,
            (Some(Verdict::Unknown), Some(_)) => Verdict::Unknown,
            (Some(_), Some(_)) => Verdict::Violated,
        }
    }

    /// The name in the spec file, else the target.
    pub(crate) fn title(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.target)
    }
}

/// The outcomes of all checks of a request, in the order in which they were asked.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// One entry for each method or class.
    pub checks: Vec<CheckOutcome>,
    /// Remarks on the classes as a whole, such as a class that is there twice.
    pub warnings: Vec<String>,
    /// The targets were found by the tool, not named by the user.
    pub(crate) discovered: bool,
    pub(crate) contracts: Vec<ContractSpec>,
}

impl Outcome {
    /// The verdict behind the exit status: the worst of all checks, where a skipped check and one
    /// with its expected verdict count as proved.
    pub fn verdict(&self) -> Verdict {
        self.checks.iter().map(CheckOutcome::status).max().unwrap_or(Verdict::Unknown)
    }
}
