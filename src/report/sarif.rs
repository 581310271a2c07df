//! SARIF 2.1.0 for code scanning: one result for each property that was not proved.

use super::json::compact;
use super::{SourceIndex, Sources, summary};
use crate::check::outcome::{CheckOutcome, Location, Outcome, PropertyResult, Verdict};
use crate::check::view::Trace;
use serde_json::{Value, json};

/// Viewers cut a longer flow at its end, which is the part that matters.
const MAX_STEPS: usize = 1000;

const RULES: [(&str, &str, &str); 6] = [
    ("safety", "error", "A null dereference, a failed cast or a failed assert leaves the method"),
    ("ensures", "error", "The postcondition does not hold when the method returns"),
    ("invariant", "error", "The class invariant does not hold after a call"),
    ("ltl", "error", "A run of the method breaks the temporal property"),
    ("unknown", "note", "The property was neither proved nor refuted"),
    ("expectation", "error", "The verdict is not the one that the spec file expects"),
];

pub fn render(outcome: &Outcome, index: &SourceIndex) -> String {
    let mut results = Vec::new();
    for check in &outcome.checks {
        let sources = index.of(check);
        let findings = check.results.iter().filter(|result| result.verdict != Verdict::Proved);
        results.extend(findings.map(|finding| result(check, finding, sources)));
        if let (Some(Verdict::Proved), Some(surprise)) = (check.verdict(), summary::surprise(check))
        {
            results.push(json!({
                "ruleId": "expectation",
                "level": "error",
                "message": message(&format!("{}: {surprise}", check.title())),
                "locations": [location(&declaration(check), sources)],
            }));
        }
    }
    let rules = RULES.map(|(id, level, text)| {
        json!({
            "id": id,
            "shortDescription": {"text": text},
            "defaultConfiguration": {"level": level},
        })
    });
    let driver =
        json!({"name": "heapwright", "version": env!("CARGO_PKG_VERSION"), "rules": rules});
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": results}],
    });
    format!("{log:#}\n")
}

fn declaration(check: &CheckOutcome) -> Location {
    let bare = || Location { method: check.target.clone(), ..Location::default() };
    check.location.clone().unwrap_or_else(bare)
}

fn result(check: &CheckOutcome, result: &PropertyResult, sources: &Sources) -> Value {
    let kind = if result.verdict == Verdict::Unknown { "unknown" } else { &result.property };
    let (rule, level, _) = RULES.iter().find(|(id, ..)| kind.starts_with(id)).unwrap_or(&RULES[0]);
    let mut text = summary::message(check, result);
    if let Some(hint) = &result.hint {
        text += &format!("\n{hint}");
    }
    let place = result.location.clone().unwrap_or_else(|| declaration(check));
    let trace = result.counterexample.as_ref().filter(|trace| !trace.steps.is_empty());
    let suppression = json!([{"kind": "external", "justification": "expected by the spec file"}]);
    compact(json!({
        "ruleId": rule,
        "level": level,
        "message": message(&text),
        "locations": [location(&place, sources)],
        "codeFlows": trace.map(|trace| [code_flow(check, trace, sources)]),
        "suppressions": (check.status() == Verdict::Proved).then_some(suppression),
        "properties": {"target": check.target, "assumptions": check.assumptions},
    }))
}

fn code_flow(check: &CheckOutcome, trace: &Trace, sources: &Sources) -> Value {
    let skipped = trace.steps.len().saturating_sub(MAX_STEPS);
    let steps = trace.steps.iter().enumerate().skip(skipped).map(|(i, step)| {
        let method = check.views.methods.get(step.position.method);
        let place = Location {
            method: method.map_or(&check.target, |method| &method.name).clone(),
            file: method.and_then(|method| method.file.clone()),
            line: step.position.line,
        };
        let mut text = step.note.clone().unwrap_or_else(|| format!("in {}", place.method));
        if trace.loop_start == Some(i) {
            text += "; the run repeats from here forever";
        }
        let mut place = location(&place, sources);
        place["message"] = message(&text);
        json!({"location": place, "nestingLevel": step.depth})
    });
    json!({
        "message": message(&format!("Input:\n{}", summary::input(trace).join("\n"))),
        "threadFlows": [{"locations": steps.collect::<Vec<_>>()}],
    })
}

/// Without a line table the result is placed on the file, and without a file name on the method.
fn location(location: &Location, sources: &Sources) -> Value {
    let physical = location.file.as_ref().map(|file| {
        compact(json!({
            "artifactLocation": {
                "uri": uri(&sources.repository_path(file)),
                "uriBaseId": "%SRCROOT%",
            },
            "region": location.line.filter(|&line| line > 0).map(|line| json!({"startLine": line})),
        }))
    });
    compact(json!({
        "physicalLocation": physical,
        "logicalLocations": [{"fullyQualifiedName": location.method}],
    }))
}

/// SARIF reads `[text](target)` as a link and `{0}` as a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace("](", "] (").replace('{', "{{").replace('}', "}}")})
}

fn uri(path: &str) -> String {
    let encode = |byte: u8| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    path.trim_start_matches('/').bytes().map(encode).collect()
}
