//! The JSON report. Keys are only ever added; one with nothing to say is left out.

use super::{SourceIndex, Sources, summary};
use crate::check::outcome::{CheckOutcome, Location, Outcome, PropertyResult};
use serde_json::{Value, json};

pub fn render(outcome: &Outcome, index: &SourceIndex, timings: bool) -> String {
    let checks: Vec<_> = outcome.checks.iter().map(|c| check(c, index.of(c), timings)).collect();
    format!("{:#}\n", json!({"version": 1, "verdict": outcome.verdict().name(), "checks": checks}))
}

/// Drops the keys of an object whose value is null.
pub(super) fn compact(mut value: Value) -> Value {
    if let Value::Object(map) = &mut value {
        map.retain(|_, value| !value.is_null());
    }
    value
}

fn unless_empty<T>(items: impl Iterator<Item = T>) -> Option<Vec<T>> {
    Some(items.collect::<Vec<_>>()).filter(|items| !items.is_empty())
}

pub(super) fn check(check: &CheckOutcome, sources: &Sources, timings: bool) -> Value {
    let methods = check.methods.iter().map(|method| {
        let verdict = method.verdict.name();
        compact(json!({"method": method.method, "verdict": verdict, "note": method.note}))
    });
    let loops = check.inferred.loop_invariants.iter().map(|invariant| {
        json!({"location": location(&invariant.location, sources), "cases": invariant.cases})
    });
    let inferred = compact(json!({
        "requires": check.inferred.requires,
        "invariant": check.inferred.class_invariant,
        "grammar": check.inferred.grammar,
        "loops": unless_empty(loops),
    }));
    compact(json!({
        "target": check.target,
        "name": check.name,
        "verdict": check.verdict().map(|verdict| verdict.name()),
        "skipped": check.skipped,
        "expected": check.expected.map(|verdict| verdict.name()),
        "states": check.states,
        "seconds": timings.then_some(check.time.as_secs_f64()),
        "assumptions": check.assumptions,
        "warnings": unless_empty(check.warnings.iter()),
        "inferred": (inferred != json!({})).then_some(inferred),
        "methods": unless_empty(methods),
        "results": check.results.iter().map(|r| result(r, sources)).collect::<Vec<_>>(),
    }))
}

fn result(result: &PropertyResult, sources: &Sources) -> Value {
    compact(json!({
        "property": result.property,
        "verdict": result.verdict.name(),
        "reason": result.reason,
        "hint": result.hint,
        "location": result.location.as_ref().map(|at| location(at, sources)),
        "input": result.counterexample.as_ref().map(|trace| summary::input(trace).join("\n")),
        "witness": result.witness_file.as_ref().map(|file| file.to_string_lossy()),
    }))
}

fn location(location: &Location, sources: &Sources) -> Value {
    let source = location.file.as_ref().and_then(|file| sources.find(file));
    compact(json!({
        "file": location.file,
        "line": location.line,
        "method": location.method,
        "path": source.as_ref().map(|source| source.path.to_string_lossy()),
    }))
}
