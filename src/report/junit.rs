//! JUnit XML for CI servers: a suite for each check and a case for each property.
//!
//! `violated` is a failure. `unknown`, a skipped check and an expected finding are skipped cases.

use super::text::{details, printable};
use super::{SourceIndex, Sources, summary};
use crate::check::outcome::{CheckOutcome, Outcome, Verdict};

enum Ending {
    Passed,
    Skipped(String),
    Failed { message: String, details: String },
}

pub fn render(outcome: &Outcome, index: &SourceIndex) -> String {
    let mut suites = String::new();
    let mut all = Vec::new();
    for check in &outcome.checks {
        let cases = cases(check, index.of(check));
        let (name, seconds) = (escape(check.title()), check.time.as_secs_f64());
        suites +=
            &format!("  <testsuite name=\"{name}\" {} time=\"{seconds:.3}\">\n", counts(&cases));
        for (property, ending) in &cases {
            let open = format!("<testcase classname=\"{name}\" name=\"{}\"", escape(property));
            let body = match ending {
                Ending::Passed => {
                    suites += &format!("    {open}/>\n");
                    continue;
                }
                Ending::Skipped(why) => format!("<skipped message=\"{}\"/>", escape(why)),
                Ending::Failed { message, details } => {
                    let details: Vec<_> = details.lines().map(escape).collect();
                    let (message, details) = (escape(message), details.join("\n"));
                    format!("<failure message=\"{message}\">{details}</failure>")
                }
            };
            suites += &format!("    {open}>\n      {body}\n    </testcase>\n");
        }
        suites += "  </testsuite>\n";
        all.extend(cases);
    }
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <testsuites name=\"heapwright\" {}>\n{suites}</testsuites>\n",
        counts(&all)
    )
}

fn cases(check: &CheckOutcome, sources: &Sources) -> Vec<(String, Ending)> {
    let mut cases = Vec::new();
    cases.extend(check.skipped.clone().map(|why| ("check".to_owned(), Ending::Skipped(why))));
    for result in &check.results {
        let message = summary::message(check, result);
        let ending = match result.verdict {
            Verdict::Proved => Ending::Passed,
            Verdict::Unknown => Ending::Skipped(format!("unknown: {message}")),
            Verdict::Violated if check.status() == Verdict::Proved => {
                Ending::Skipped(format!("violated, as expected: {message}"))
            }
            Verdict::Violated => Ending::Failed { message, details: details(result, sources) },
        };
        cases.push((result.property.clone(), ending));
    }
    if let (Some(Verdict::Proved), Some(message)) = (check.verdict(), summary::surprise(check)) {
        cases.push(("expect".to_owned(), Ending::Failed { message, details: String::new() }));
    }
    cases
}

fn counts(cases: &[(String, Ending)]) -> String {
    let failures = cases.iter().filter(|(_, end)| matches!(end, Ending::Failed { .. })).count();
    let skipped = cases.iter().filter(|(_, end)| matches!(end, Ending::Skipped(_))).count();
    format!("tests=\"{}\" failures=\"{failures}\" errors=\"0\" skipped=\"{skipped}\"", cases.len())
}

/// Safe in XML text and attributes, and in Graphviz's HTML-like labels.
pub(super) fn escape(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace(['\u{FFFE}', '\u{FFFF}'], "\u{FFFD}")
}
