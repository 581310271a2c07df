//! The HTML report: one file with the viewer from `report-ui/` and the data that it shows.
//!
//! Data reaches the page only as base64 of gzipped JSON, so no name can end its element. It is cut
//! into blocks that the viewer unpacks when it needs them, which keeps a large report quick to
//! open. `report-ui/src/model.ts` describes the same layout.

use super::picture::Numbering;
use super::{SourceIndex, Sources, json, summary};
use crate::check::outcome::{CheckOutcome, Outcome, PropertyResult};
use crate::check::view::{HeapView, Name, Position, StateSpace, Trace, Truth, ValueView};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::io::Write;
use std::path::PathBuf;

const PAGE: &str = include_str!("../../report-ui/dist/report.html");
const DATA_MARK: &str = "<!--data-->";
const HEAPS_PER_BLOCK: usize = 256;

pub fn render(outcome: &Outcome, index: &SourceIndex) -> String {
    let mut blocks = Blocks::default();
    let checks: Vec<_> =
        outcome.checks.iter().map(|check| overview(check, index.of(check), &mut blocks)).collect();
    let report = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "tally": summary::tally(outcome),
        "checks": checks,
    });
    blocks.push("report", &report);
    PAGE.replacen(DATA_MARK, &blocks.html, 1)
}

#[derive(Default)]
struct Blocks {
    html: String,
    count: usize,
    files: FxHashMap<PathBuf, usize>,
}

impl Blocks {
    fn add(&mut self, value: &Value) -> usize {
        self.push(&self.count.to_string(), value);
        self.count += 1;
        self.count - 1
    }

    /// A source file is stored once, however many checks show it.
    fn source(&mut self, sources: &Sources, file: &str) -> Option<usize> {
        let source = sources.find(file)?;
        let known = self.files.get(&source.path).copied();
        let block = known.unwrap_or_else(|| self.add(&json!(source.lines)));
        self.files.insert(source.path.clone(), block);
        Some(block)
    }

    fn push(&mut self, name: &str, value: &Value) {
        let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
        let written = gzip.write_all(value.to_string().as_bytes());
        let packed = written.and_then(|()| gzip.finish()).expect("a Vec takes any write");
        self.html += &format!("<script type=\"text/plain\" id=\"block-{name}\">");
        STANDARD.encode_string(packed, &mut self.html);
        self.html += "</script>\n";
    }
}

/// The check as in the JSON report, with the numbers of the blocks that hold the rest.
fn overview(check: &CheckOutcome, sources: &Sources, blocks: &mut Blocks) -> Value {
    let views = &check.views;
    let mut value = json::check(check, sources, true);
    value["status"] = check.status().name().into();
    value["surprise"] = summary::surprise(check).into();
    for (i, result) in check.results.iter().enumerate() {
        add_evidence(&mut value["results"][i], result, blocks);
    }
    let methods = views.methods.iter().map(|method| {
        let source = method.file.as_ref().and_then(|file| blocks.source(sources, file));
        json!({"name": method.name, "file": method.file, "source": source, "ir": method.ir})
    });
    let methods = methods.collect();
    value["code"] = blocks.add(&methods).into();
    if !views.rules.is_empty() {
        let rules = views.rules.iter().map(
            |rule| json!({"head": rule.head, "body": heap(&rule.body), "derived": rule.derived}),
        );
        value["rules"] = blocks.add(&rules.collect()).into();
    }
    if !views.space.states.is_empty() {
        let space = space(&views.space, blocks);
        value["space"] = blocks.add(&space).into();
    }
    value
}

fn add_evidence(value: &mut Value, result: &PropertyResult, blocks: &mut Blocks) {
    if let Some(reason) = result.bare_reason() {
        value["reason"] = reason.into();
    }
    if let Some(trace) = result.counterexample.as_ref().filter(|trace| !trace.steps.is_empty()) {
        value["trace"] = blocks.add(&run(trace)).into();
    }
    if !result.growing.is_empty() {
        value["growing"] = blocks.add(&result.growing.iter().map(heap).collect()).into();
    }
}

fn run(trace: &Trace) -> Value {
    let numbering = Numbering::of_trace(trace);
    let steps = trace.steps.iter().map(|step| {
        let Position { method, instruction, line } = step.position;
        json!({
            "position": {"method": method, "instruction": instruction, "line": line},
            "depth": step.depth,
            "heap": heap(&numbering.apply(&step.heap)),
            "atoms": truths(step.atoms.iter().copied().map(Some)),
            "note": step.note,
        })
    });
    json!({
        "steps": steps.collect::<Value>(),
        "calls": trace.calls,
        "atoms": trace.atoms,
        "loopStart": trace.loop_start,
    })
}

/// In columns, which pack and parse far faster than an object for each state.
fn space(space: &StateSpace, blocks: &mut Blocks) -> Value {
    let heap_blocks: Vec<_> = (space.states.chunks(HEAPS_PER_BLOCK))
        .map(|states| blocks.add(&states.iter().map(|state| heap(&state.heap)).collect()))
        .collect();
    let (states, transitions) = (|| space.states.iter(), || space.transitions.iter());
    json!({
        "method": states().map(|state| state.position.method).collect::<Value>(),
        "instruction": states().map(|state| state.position.instruction).collect::<Value>(),
        "line": states().map(|state| state.position.line).collect::<Value>(),
        "kind": states().map(|state| state.kind as u8).collect::<Value>(),
        "truths": states().map(|state| truths(state.atoms.iter().copied())).collect::<Value>(),
        "from": transitions().map(|step| step.from).collect::<Value>(),
        "to": transitions().map(|step| step.to).collect::<Value>(),
        "unfolded": transitions().map(|step| &step.unfolded[..]).collect::<Value>(),
        "folded": transitions().map(|step| &step.folded[..]).collect::<Value>(),
        "calls": space.calls,
        "atoms": space.atoms,
        "heapBlocks": heap_blocks,
        "heapsPerBlock": HEAPS_PER_BLOCK,
    })
}

fn truths(atoms: impl Iterator<Item = Option<Truth>>) -> String {
    let letter = |truth| match truth {
        Some(Truth::False) => 'F',
        Some(Truth::True) => 'T',
        Some(Truth::Maybe) => '?',
        None => '-',
    };
    atoms.map(letter).collect()
}

fn heap(heap: &HeapView) -> Value {
    let value = |value: &ValueView| match value {
        ValueView::Null => Value::Null,
        ValueView::Object(id) => (*id).into(),
        ValueView::Text(text) => (**text).into(),
    };
    let slots = |slots: &[(Name, ValueView)]| -> Value {
        slots.iter().map(|(name, v)| Value::Array(vec![(**name).into(), value(v)])).collect()
    };
    let names = |names: &[Name]| -> Value { names.iter().map(|name| &**name).collect() };
    let objects = heap.objects.iter().map(|object| {
        Value::Array(vec![object.id.into(), (*object.class).into(), slots(&object.fields)])
    });
    let hyperedges = heap.hyperedges.iter().map(|edge| {
        let tentacles = edge.tentacles.iter().map(value).collect();
        Value::Array(vec![(*edge.label).into(), tentacles, names(&edge.indices)])
    });
    let half_edge = |(from, field, to): &(u32, Name, u32)| {
        Value::Array(vec![(*from).into(), (**field).into(), (*to).into()])
    };
    let (variables, constraints) = (slots(&heap.variables), names(&heap.constraints));
    Value::Array(vec![
        variables,
        objects.collect(),
        hyperedges.collect(),
        constraints,
        heap.formula().into(),
        heap.summaries.clone().into(),
        heap.half_edges.iter().map(half_edge).collect(),
    ])
}
