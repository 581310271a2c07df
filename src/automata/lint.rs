//! Looks for mistakes in users' shapes. A flaw is reported only with its evidence, and a check that
//! cannot be finished says so.

use std::fmt;

use super::budget::{Budget, Decided, GaveUp};
use super::confluence::conflicts;
use super::counting::Count;
use super::emptiness::{Run, Until};
use super::property::Property;
use super::reachability::Defect;
use super::segments::without_holes;
use super::system::{System, closure, least_cells};
use crate::spec::Diagnostic;
use crate::spec::grammar::{DefinitionId, Library};
use crate::spec::sid::{Predicate, PredicateId, Sid};

/// For all the checks that run when a grammar is loaded.
const STEPS_ON_LOAD: u64 = 50_000;
/// For each question of a full check.
const STEPS_PER_QUESTION: u64 = 3_000_000;

type Names = Sid<String, String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Note,
    Unknown,
    Warning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Empty,
    Unsatisfiable,
    Growth,
    Dangling,
    Garbage,
    Cycle,
    Confluence,
}

#[derive(Debug)]
pub struct Finding {
    pub severity: Severity,
    pub check: Check,
    /// The shape, and the rule if there is one.
    pub subject: String,
    pub message: String,
    /// A heap or a rule, in lines.
    pub evidence: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Note => "note",
            Severity::Unknown => "unknown",
            Severity::Warning => "warning",
        };
        let check = format!("{:?}", self.check).to_lowercase();
        write!(f, "{severity}[{check}]: {} {}", self.subject, self.message)?;
        self.evidence.lines().try_for_each(|line| write!(f, "\n    {line}"))
    }
}

/// The shapes that the user's files define.
pub fn own_shapes(library: &Library) -> Vec<DefinitionId> {
    library.definitions().map(|(id, _)| id).filter(|&id| !library.is_built_in(id)).collect()
}

/// The cheap checks: what is certainly a mistake, as far as a small budget finds it. One line each.
pub fn on_load(library: &Library) -> Vec<String> {
    let budget = Budget::steps(STEPS_ON_LOAD);
    let sid = library.untyped(&own_shapes(library)).ok();
    let Some(sid) = sid.and_then(|sid| without_holes(&sid).ok()) else { return Vec::new() };
    let mut lint = Lint { sid, budget: &budget, steps: None, findings: Vec::new() };
    for id in (0..own_shapes(library).len()).map(PredicateId::new) {
        if lint.rules(id) {
            lint.defect(id, Check::Garbage);
        }
    }
    let certain = lint.findings.iter().filter(|finding| finding.severity == Severity::Warning);
    let line =
        |it: &Finding| format!("{} {}; see `heapwright grammar check`", it.subject, it.message);
    certain.map(line).collect()
}

/// Every check, on these shapes.
pub fn thoroughly(
    library: &Library,
    shapes: &[DefinitionId],
    budget: &Budget,
) -> Result<Vec<Finding>, Diagnostic> {
    let written = library.untyped(shapes)?;
    let sid = without_holes(&written).map_err(|reason| Diagnostic::new(reason.to_string()))?;
    let mut lint = Lint { sid, budget, steps: Some(STEPS_PER_QUESTION), findings: Vec::new() };
    for id in (0..shapes.len()).map(PredicateId::new) {
        if lint.rules(id) {
            for check in [Check::Dangling, Check::Garbage, Check::Cycle] {
                lint.defect(id, check);
            }
        }
    }
    lint.confluence(shapes.len());
    Ok(lint.findings)
}

struct Lint<'a> {
    sid: Names,
    budget: &'a Budget,
    /// Without a share for each question, they all draw on the one budget.
    steps: Option<u64>,
    findings: Vec<Finding>,
}

impl Lint<'_> {
    fn ask<T>(&self, question: impl FnOnce(&Budget) -> Decided<T>) -> Decided<T> {
        match self.steps {
            Some(steps) => question(&self.budget.attempt(steps)),
            None => self.budget.tick().and_then(|()| question(self.budget)),
        }
    }

    fn report(&mut self, severity: Severity, check: Check, at: PredicateId, said: (&str, String)) {
        let subject = head(&self.sid, at);
        let (message, evidence) = (said.0.to_owned(), said.1);
        self.findings.push(Finding { severity, check, subject, message, evidence });
    }

    fn gave_up(&mut self, check: Check, at: PredicateId, reason: GaveUp) {
        let message = format!("was not checked: {reason}");
        self.report(Severity::Unknown, check, at, (&message, String::new()));
    }

    /// Checks each rule, and tells whether the shape may have a heap.
    fn rules(&mut self, id: PredicateId) -> bool {
        let least = least_cells(&self.sid);
        if least[id.index()] == usize::MAX {
            let message = "has no heap: it has no rule whose calls all come to an end";
            self.report(Severity::Warning, Check::Empty, id, (message, String::new()));
            return false;
        }
        let whole = self.sid.predicates[id.index()].clone();
        let mut inhabited = false;
        for (number, rule) in whole.rules.iter().enumerate() {
            let name = format!("rule {} of {}", number + 1, whole.name);
            let parameters = whole.parameters.clone();
            let alone = PredicateId::new(self.sid.predicates.len());
            self.sid.predicates.push(Predicate { name, parameters, rules: vec![rule.clone()] });
            match self.ask(|budget| Property::Satisfiable.witness(&self.sid, alone, budget)) {
                Ok(None) => self.dead_rule(alone, &whole.name),
                Ok(Some(heap)) if self.idle_callees(alone, &least).contains(&id) => {
                    inhabited = true;
                    let message = "does not grow: it can come back to itself without adding a \
                        cell, so a heap has endless derivations";
                    self.report(
                        Severity::Warning,
                        Check::Growth,
                        alone,
                        (message, heap.to_string()),
                    );
                }
                Ok(Some(_)) => inhabited = true,
                Err(reason) => {
                    inhabited = true;
                    self.gave_up(Check::Unsatisfiable, alone, reason);
                }
            }
            self.sid.predicates.pop();
        }
        if !inhabited {
            let message = "has no heap: none of its rules can be satisfied";
            self.report(Severity::Warning, Check::Empty, id, (message, String::new()));
        }
        inhabited
    }

    fn dead_rule(&mut self, alone: PredicateId, name: &str) {
        // Any automaton that rules nothing out yields the smallest unfolding.
        let all = Count::Modulo { remainder: 0, divisor: 1 };
        let smallest = self.ask(|budget| {
            let (system, until) = (System::new(&self.sid)?, Until::SmallestAccepted(alone));
            let (run, accepted) = Run::new(&system, &all, [alone], until, budget)?;
            Ok(accepted.map(|pair| run.derivation(pair)))
        });
        let (check, message, evidence) = match smallest {
            Ok(None) => (Check::Empty, "has no heap: one of its calls never ends", String::new()),
            Ok(Some(Some(derivation))) => {
                let unfolded = Predicate {
                    name: name.to_owned(),
                    parameters: self.sid.predicates[alone.index()].parameters.clone(),
                    rules: vec![derivation.unfold(&self.sid, alone)],
                };
                let message = "has no heap: every unfolding contradicts itself";
                (Check::Unsatisfiable, message, Sid { predicates: vec![unfolded] }.to_string())
            }
            _ => (Check::Unsatisfiable, "has no heap", String::new()),
        };
        self.report(Severity::Warning, check, alone, (message, evidence));
    }

    /// The predicates that `start` can be rewritten to with nothing left beside them.
    fn idle_callees(&self, start: PredicateId, least: &[usize]) -> Vec<PredicateId> {
        closure(self.sid.predicates.len(), [start], |id| {
            let rules = self.sid.predicates[id.index()].rules.iter();
            rules.filter(|rule| rule.cells.is_empty()).flat_map(|rule| {
                let callees = rule.calls.iter().map(|call| call.predicate);
                let has_cells = |id: &PredicateId| least[id.index()] > 0;
                let heavy = callees.clone().filter(has_cells).count();
                callees.filter(move |id| heavy == usize::from(has_cells(id)))
            })
        })
    }

    /// Reports the smallest conflict of each of the first `shapes` predicates.
    fn confluence(&mut self, shapes: usize) {
        let mut found = match self.ask(|budget| conflicts(&self.sid, budget)) {
            Ok(found) => found,
            Err(reason) => {
                return self.findings.push(Finding {
                    severity: Severity::Unknown,
                    check: Check::Confluence,
                    subject: "the grammar".to_owned(),
                    message: format!("was not checked: {reason}"),
                    evidence: String::new(),
                });
            }
        };
        found.sort_by_key(|conflict| conflict.evidence.is_err());
        for id in (0..shapes).map(PredicateId::new) {
            let own = found.iter().find(|conflict| conflict.predicates.contains(&id));
            match own.map(|conflict| conflict.evidence.clone()) {
                Some(Ok(evidence)) => {
                    let message = "is not backward confluent: two folds of a heap never meet again";
                    self.report(Severity::Note, Check::Confluence, id, (message, evidence));
                }
                Some(Err(reason)) => self.gave_up(Check::Confluence, id, reason),
                None => {}
            }
        }
    }

    fn defect(&mut self, id: PredicateId, check: Check) {
        let (defect, severity, message) = match check {
            Check::Dangling => (
                Defect::DanglingPointer,
                Severity::Warning,
                "has a dangling pointer: a field holds an object, shown with `?`, that is neither \
                 a cell nor a parameter",
            ),
            Check::Garbage => (
                Defect::LostCell,
                Severity::Warning,
                "has garbage: a cell that no parameter reaches",
            ),
            _ => (Defect::Cycle, Severity::Note, "has heaps with a cycle"),
        };
        let property = Property::FreeOf(defect).negated().and_satisfiable();
        match self.ask(|budget| property.witness(&self.sid, id, budget)) {
            Ok(None) => {}
            Ok(Some(heap)) => self.report(severity, check, id, (message, heap.to_string())),
            Err(reason) => self.gave_up(check, id, reason),
        }
    }
}

/// `name(x, y)`.
pub fn head<C, F>(sid: &Sid<C, F>, id: PredicateId) -> String {
    let predicate = &sid.predicates[id.index()];
    let names: Vec<_> = predicate.parameters.iter().map(|it| it.name.as_str()).collect();
    format!("{}({})", predicate.name, names.join(", "))
}
