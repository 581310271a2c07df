//! The report for a terminal. All text that comes from the user's classes passes through
//! `printable`, so a name cannot move the cursor or forge a line.

use super::picture::Painter;
use super::summary::{self, count};
use super::{SourceIndex, Sources};
use crate::check::outcome::{CheckOutcome, Location, Outcome, PropertyResult, Verdict};
use crate::check::view::Trace;

/// Lines of source above and below a failing one.
const CONTEXT: u32 = 1;
const LABEL_WIDTH: usize = 9;

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub colour: bool,
    pub timings: bool,
    pub invariants: bool,
}

pub fn printable(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\t' => clean.push_str("    "),
            '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => clean.extend(c.escape_default()),
            c if c.is_control() => clean.extend(c.escape_default()),
            c => clean.push(c),
        }
    }
    clean
}

pub fn render(outcome: &Outcome, index: &SourceIndex, style: Style) -> String {
    let mut page = Page { out: String::new(), style };
    // A discovery run can have hundreds of targets, and its table says enough about most.
    let details = |check: &&CheckOutcome| {
        !outcome.discovered
            || outcome.checks.len() == 1
            || style.invariants
            || check.verdict() == Some(Verdict::Violated)
    };
    for check in outcome.checks.iter().filter(details) {
        page.check(check, index.of(check));
        page.out.push('\n');
    }
    if outcome.discovered && outcome.checks.len() > 1 {
        page.table(outcome, index);
    }
    if outcome.checks.len() == 1 {
        page.out.pop();
    } else {
        page.line(&page.paint("1", &summary::tally(outcome)));
    }
    page.out
}

/// One result without colours, for formats that carry a message.
pub(super) fn details(result: &PropertyResult, sources: &Sources) -> String {
    let mut page = Page { out: String::new(), style: Style::default() };
    page.result(result, sources);
    page.out
}

/// One line for each finding, in the form that editors and build tools turn into a link.
pub fn short(outcome: &Outcome, index: &SourceIndex) -> String {
    let mut lines = Vec::new();
    for check in &outcome.checks {
        let prefix = |location: Option<&Location>| {
            let location = location.or(check.location.as_ref()).filter(|at| at.file.is_some());
            location.map_or(String::new(), |at| index.of(check).place(at) + ": ")
        };
        if let Some(reason) = &check.skipped {
            lines.push(format!("skipped: {}: {reason}", check.title()));
        }
        for result in check.results.iter().filter(|result| result.verdict != Verdict::Proved) {
            let expected = if check.status() == Verdict::Proved { "expected " } else { "" };
            let (place, message) =
                (prefix(result.location.as_ref()), summary::message(check, result));
            lines.push(format!("{place}{expected}{}: {message}", result.verdict));
        }
        if let Some(surprise) = summary::surprise(check) {
            lines.push(format!("{}unexpected: {}: {surprise}", prefix(None), check.title()));
        }
        for warning in &check.warnings {
            lines.push(format!("{}warning: {}: {warning}", prefix(None), check.title()));
        }
    }
    lines.push(summary::tally(outcome));
    lines.iter().map(|line| printable(line) + "\n").collect()
}

fn has_same_cause(a: &PropertyResult, b: &PropertyResult) -> bool {
    [a.verdict, b.verdict] == [Verdict::Unknown; 2]
        && (&a.reason, &a.hint, &a.location) == (&b.reason, &b.hint, &b.location)
}

struct Page {
    out: String,
    style: Style,
}

impl Page {
    fn line(&mut self, text: &str) {
        self.out += text.trim_end();
        self.out.push('\n');
    }

    fn paint(&self, code: &str, text: &str) -> String {
        let text = printable(text);
        if self.style.colour { format!("\x1b[{code}m{text}\x1b[0m") } else { text }
    }

    fn verdict(&self, verdict: Option<Verdict>) -> String {
        let code = match verdict {
            Some(Verdict::Proved) => "1;32",
            Some(Verdict::Violated) => "1;31",
            Some(Verdict::Unknown) => "1;33",
            None => "2",
        };
        self.paint(code, &format!("{:LABEL_WIDTH$}", verdict.map_or("skipped", Verdict::name)))
    }

    /// Lines under one label, in the column of the properties plus `indent`.
    fn labelled(&mut self, indent: usize, label: &str, lines: &[impl AsRef<str>]) {
        for (i, line) in lines.iter().enumerate() {
            let label = format!("{:LABEL_WIDTH$}", if i == 0 { label } else { "" });
            let (label, line) = (self.paint("2", &label), printable(line.as_ref()));
            self.line(&format!("  {:indent$}{label} {line}", ""));
        }
    }

    fn detail(&mut self, label: &str, lines: &[impl AsRef<str>]) {
        self.labelled(LABEL_WIDTH + 1, label, lines);
    }

    fn check(&mut self, check: &CheckOutcome, sources: &Sources) {
        let mut facts = Vec::new();
        facts.extend(check.name.as_ref().map(|_| check.target.clone()));
        if check.skipped.is_none() {
            facts.extend((check.states > 0).then(|| count(check.states, "state")));
            facts.extend(self.style.timings.then(|| summary::duration(check.time)));
        }
        let mut heading = self.paint("1", check.title());
        if !facts.is_empty() {
            heading += &self.paint("2", &format!(" ({})", facts.join(", ")));
        }
        self.line(&heading);
        if let Some(reason) = &check.skipped {
            self.labelled(0, "skipped", &[reason]);
        }
        for (i, result) in check.results.iter().enumerate() {
            if i > 0 && has_same_cause(&check.results[i - 1], result) {
                self.heading(result);
                self.detail("reason", &["as above"]);
            } else {
                self.result(result, sources);
            }
        }
        if let Some(surprise) = summary::surprise(check) {
            self.labelled(0, "expect", &[surprise]);
        } else if let Some(expected) =
            check.expected.filter(|_| check.verdict() > Some(Verdict::Proved))
        {
            self.labelled(0, "expect", &[format!("{expected}, as the spec file says")]);
        }
        if check.methods.iter().any(|m| m.verdict != Verdict::Proved || m.note.is_some()) {
            self.methods(check);
        }
        self.labelled(0, "invariant", check.inferred.class_invariant.as_slice());
        if self.style.invariants {
            self.invariants(check, sources);
        }
        self.labelled(0, "assuming", &check.assumptions);
        for warning in &check.warnings {
            let label = self.paint("1;33", &format!("{:LABEL_WIDTH$}", "warning"));
            self.line(&format!("  {label} {}", printable(warning)));
        }
    }

    fn methods(&mut self, check: &CheckOutcome) {
        for (i, method) in check.methods.iter().enumerate() {
            let label = format!("{:LABEL_WIDTH$}", if i == 0 { "methods" } else { "" });
            let note = method.note.as_ref().map_or(String::new(), |note| format!(": {note}"));
            let text = printable(&format!("{}{note}", method.method));
            let (label, verdict) = (self.paint("2", &label), self.verdict(Some(method.verdict)));
            self.line(&format!("  {label} {verdict} {text}"));
        }
    }

    fn invariants(&mut self, check: &CheckOutcome, sources: &Sources) {
        let grammar: Vec<_> = check.inferred.grammar.iter().flat_map(|text| text.lines()).collect();
        self.labelled(0, "grammar", &grammar);
        for invariant in &check.inferred.loop_invariants {
            let mut lines = vec![format!("at {}", sources.place(&invariant.location))];
            for (i, case) in invariant.cases.iter().enumerate() {
                lines.push(format!("{} {case}", if i == 0 { "  " } else { "||" }));
            }
            self.labelled(0, "loop", &lines);
        }
    }

    fn heading(&mut self, result: &PropertyResult) {
        let verdict = self.verdict(Some(result.verdict));
        self.line(&format!("  {verdict} {}", printable(&result.property)));
    }

    fn result(&mut self, result: &PropertyResult, sources: &Sources) {
        self.heading(result);
        self.detail("reason", &Vec::from_iter(result.bare_reason().unwrap_or_default().lines()));
        if let Some(location) = &result.location {
            self.snippet(location, sources);
        }
        if let Some(trace) = &result.counterexample {
            self.counterexample(trace);
        }
        self.detail("hint", result.hint.as_slice());
        if let Some(file) = &result.witness_file {
            self.detail("witness", &[file.to_string_lossy()]);
        }
    }

    fn snippet(&mut self, location: &Location, sources: &Sources) {
        let mut place = sources.place(location);
        if location.file.is_some() && !location.method.is_empty() {
            place += &format!(", in {}", location.method);
        }
        self.detail("at", &[place]);
        let source = location.file.as_ref().and_then(|file| sources.find(file));
        let (Some(source), Some(line)) = (source, location.line) else { return };
        let text = |n: u32| source.lines.get((n as usize).checked_sub(1)?).map(|s| printable(s));
        if text(line).is_none() {
            return;
        }
        let lines: Vec<_> = (line.saturating_sub(CONTEXT)..=line + CONTEXT)
            .filter_map(|n| Some((n, text(n).filter(|text| !text.trim().is_empty())?)))
            .collect();
        let margins = lines.iter().map(|(_, text)| text.len() - text.trim_start_matches(' ').len());
        let margin = margins.min().unwrap_or(0);
        for (n, text) in lines {
            let (mark, code) = if n == line { ('>', "1") } else { (' ', "2") };
            let row = self.paint(code, &format!("{mark} {n:>5} | {}", &text[margin..]));
            self.line(&format!("  {:LABEL_WIDTH$} {row}", ""));
        }
    }

    fn counterexample(&mut self, trace: &Trace) {
        let painter = Painter::new(trace);
        let mut pictures = vec![("input", painter.draw(&trace.input))];
        if !trace.calls.is_empty() {
            pictures.push(("calls", vec![summary::client(trace)]));
        }
        let end = trace.end.iter().map(|end| painter.draw(end)).find(|end| *end != pictures[0].1);
        pictures.extend(end.map(|end| ("then", end)));
        for (label, lines) in &pictures {
            self.detail(label, lines);
        }
        if painter.hides_fields() {
            let note = self.paint("2", "(fields not shown are null, 0 or false)");
            self.line(&format!("{:width$}{note}", "", width = 2 * LABEL_WIDTH + 4));
        }
    }

    fn table(&mut self, outcome: &Outcome, index: &SourceIndex) {
        const MAX_TITLE: usize = 48;
        let titles = outcome.checks.iter().map(|check| check.title().chars().count());
        let width = titles.max().unwrap_or(0).min(MAX_TITLE);
        for check in &outcome.checks {
            let verdict = self.verdict(check.verdict());
            let mut row = format!("{:width$}  ", check.title());
            if self.style.timings {
                row += &format!("{:>7}  ", summary::duration(check.time));
            }
            row += &summary::gist(check, index.of(check));
            self.line(&format!("{verdict} {}", printable(&row)));
        }
        let more =
            "--class NAME or --method NAME shows one of these in full, with its assumptions.";
        self.line(&format!("\n{}", self.paint("2", more)));
    }
}
