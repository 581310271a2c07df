//! The sentences that several formats share.

use super::Sources;
use super::picture::Painter;
use crate::check::outcome::{CheckOutcome, Outcome, PropertyResult, Verdict};
use crate::check::view::Trace;
use std::time::Duration;

pub fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

pub fn duration(time: Duration) -> String {
    match time.as_millis() {
        0 => "<1 ms".to_owned(),
        millis @ 1..1000 => format!("{millis} ms"),
        _ => format!("{:.1} s", time.as_secs_f64()),
    }
}

/// `5 checks: 3 proved, 2 violated (1 as expected)`.
pub fn tally(outcome: &Outcome) -> String {
    let mut parts = Vec::new();
    for verdict in [Some(Verdict::Proved), Some(Verdict::Violated), Some(Verdict::Unknown), None] {
        let checks = || outcome.checks.iter().filter(|check| check.verdict() == verdict);
        let expected = checks().filter(|check| check.expected == verdict).count();
        let unexpected = checks().filter(|check| surprise(check).is_some()).count();
        let remark = match verdict {
            Some(Verdict::Violated | Verdict::Unknown) if expected > 0 => {
                format!(" ({expected} as expected)")
            }
            Some(Verdict::Proved) if unexpected > 0 => format!(" ({unexpected} unexpectedly)"),
            _ => String::new(),
        };
        match checks().count() {
            0 => {}
            n => parts.push(format!("{n} {}{remark}", verdict.map_or("skipped", Verdict::name))),
        }
    }
    format!("{}: {}", count(outcome.checks.len() as u64, "check"), parts.join(", "))
}

/// What to say when the verdict is not the one that the spec file expects.
pub fn surprise(check: &CheckOutcome) -> Option<String> {
    let (expected, verdict) = (check.expected?, check.verdict()?);
    let cure = if verdict == Verdict::Proved { "; remove its `expect`" } else { "" };
    (expected != verdict)
        .then(|| format!("the spec file expects {expected}, but the check is {verdict}{cure}"))
}

/// `new Queue(); add(a); peek();`
pub fn client(trace: &Trace) -> String {
    let calls = trace.calls.iter().map(|call| format!("{};", call.trim_end_matches(';')));
    calls.collect::<Vec<_>>().join(" ")
}

/// The calls or the input heap of a counterexample, in lines.
pub fn input(trace: &Trace) -> Vec<String> {
    if trace.calls.is_empty() {
        Painter::new(trace).draw(&trace.input)
    } else {
        vec![client(trace)]
    }
}

/// A finding in one line, with its input if that fits.
pub fn message(check: &CheckOutcome, result: &PropertyResult) -> String {
    let mut message = format!("{}: {}", check.title(), result.property);
    if let Some(reason) = result.bare_reason() {
        message += &format!(": {}", reason.replace('\n', " "));
    }
    let input = result.counterexample.as_ref().map(input).unwrap_or_default();
    if !input.is_empty() && !input.iter().any(|line| line.starts_with(' ') || line.contains('─'))
    {
        message += &format!(" [input: {}]", input.join(", "));
    }
    message
}

/// The one thing to know about a check, for a row of a table.
pub fn gist(check: &CheckOutcome, sources: &Sources) -> String {
    let worst = check.results.iter().find(|result| Some(result.verdict) == check.verdict());
    let Some(result) = worst.filter(|result| result.verdict != Verdict::Proved) else {
        let requires = check.inferred.requires.as_ref().map(|text| format!("assuming {text}"));
        let invariant = check.inferred.class_invariant.clone();
        return check.skipped.clone().or(invariant).or(requires).unwrap_or_default();
    };
    let reason = result.bare_reason().unwrap_or_else(|| result.property.clone());
    let reason = reason.lines().next().unwrap_or_default();
    match &result.location {
        Some(location) => format!("{}: {reason}", sources.place(location)),
        None => reason.to_owned(),
    }
}
