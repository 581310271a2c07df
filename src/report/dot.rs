//! Graphviz export. Node names are generated; users' names appear only as escaped label text.

use super::junit::escape;
use super::picture::Numbering;
use crate::check::outcome::CheckOutcome;
use crate::check::view::{HeapView, StateKind, Trace, ValueView};
use std::collections::BTreeSet;

const HEADER: &str = "  node [fontname=Helvetica, fontsize=11];\n  \
                      edge [fontname=Helvetica, fontsize=9];\n";

/// Graphviz replaces `\N` and `\G` in HTML-like labels too, and rejects an empty one.
fn text(text: &str) -> String {
    if text.is_empty() { " ".to_owned() } else { escape(text).replace('\\', "&#92;") }
}

/// One of the heaps of `trace`.
pub fn heap(heap: &HeapView, trace: &Trace) -> String {
    let numbering = Numbering::of_trace(trace);
    let mut out = format!("digraph heap {{\n  rankdir=LR;\n{HEADER}");
    let mut used = BTreeSet::new();
    let mut arrows = String::new();
    let mut arrow = |from: String, to: &ValueView| {
        if let ValueView::Object(id) = to {
            used.insert(numbering.number(*id));
            arrows += &format!("  {from} -> n{};\n", numbering.number(*id));
        }
    };
    let inline = |name: &str, value: &ValueView| match value {
        ValueView::Object(_) => text(name),
        _ => text(&format!("{name} = {}", numbering.value(value))),
    };
    for (i, (name, value)) in heap.variables.iter().enumerate() {
        out += &format!("  v{i} [shape=plain, label=<{}>];\n", inline(name, value));
        arrow(format!("v{i}"), value);
    }
    for object in &heap.objects {
        let node = format!("n{}", numbering.number(object.id));
        let mut rows = format!("<tr><td><b>{node}</b> {}</td></tr>", text(&object.class));
        for (i, (name, value)) in object.fields.iter().enumerate() {
            rows += &format!("<tr><td port=\"f{i}\">{}</td></tr>", inline(name, value));
            arrow(format!("{node}:f{i}"), value);
        }
        let table =
            format!("<table border=\"0\" cellborder=\"1\" cellspacing=\"0\">{rows}</table>");
        out += &format!("  {node} [shape=plain, label=<{table}>];\n");
    }
    for object in &heap.objects {
        used.remove(&numbering.number(object.id));
    }
    for bare in used {
        out += &format!("  n{bare} [shape=circle];\n");
    }
    out + &arrows + "}\n"
}

pub fn state_space(check: &CheckOutcome) -> String {
    let views = &check.views;
    let mut out = format!("digraph states {{\n  label=<{}>;\n{HEADER}", text(check.title()));
    for (i, state) in views.space.states.iter().enumerate() {
        let method = views.methods.get(state.position.method).map_or("", |method| &method.name);
        let place = match state.position.line {
            Some(line) => format!("{method}:{line}"),
            None => format!("{method} @{}", state.position.instruction),
        };
        let style = match state.kind {
            StateKind::Inner => "",
            StateKind::Entry => ", style=bold",
            StateKind::Returned | StateKind::Threw => ", peripheries=2",
        };
        let heap = text(&state.heap.formula()).replace(" * ", " *<br/>");
        let label = format!("<b>s{i}</b> {}<br/>{heap}", text(&place));
        out += &format!("  s{i} [shape=box, label=<{label}>{style}];\n");
    }
    for step in &views.space.transitions {
        let rules = |verb: &'static str, rules: &[usize]| -> Vec<String> {
            let heads = rules.iter().filter_map(|&rule| views.rules.get(rule));
            heads.map(|rule| text(&format!("{verb} {}", rule.head))).collect()
        };
        let lines = [rules("unfold", &step.unfolded), rules("fold", &step.folded)].concat();
        let label = match lines.join("<br/>") {
            label if label.is_empty() => label,
            label => format!(" [label=<{label}>]"),
        };
        out += &format!("  s{} -> s{}{label};\n", step.from, step.to);
    }
    for (caller, entry) in &views.space.calls {
        out += &format!("  s{caller} -> s{entry} [style=dashed, label=call];\n");
    }
    out + "}\n"
}
