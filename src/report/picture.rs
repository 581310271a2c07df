//! Draws a concrete heap in a few lines of text: lists as chains, anything that branches as a tree.
//!
//! Every object is spelled out once, where a walk from the variables first meets it, and is
//! referred to by its name elsewhere.

use crate::check::view::{HeapView, ObjectId, ObjectView, Trace, ValueView};
use rustc_hash::{FxHashMap, FxHashSet};

/// More objects than this are of no use on a terminal.
const MAX_OBJECTS: usize = 40;
/// The default roles of the built-in shapes are drawn as arrows even where they are all null.
const ROLES: [&str; 3] = ["next", "left", "right"];
/// The roles that lead back stand in brackets, also where they lead to an object not yet drawn.
const BACK_ROLES: [&str; 2] = ["prev", "parent"];

/// Numbers the objects of a run from 1, so that `n2` is the same object in every picture of it.
#[derive(Default)]
pub struct Numbering(FxHashMap<ObjectId, u32>);

impl Numbering {
    /// The input's objects come in reading order, the others in the order of their ids.
    pub fn of_trace(trace: &Trace) -> Self {
        let mut numbering = Self::of_heap(&trace.input);
        for heap in trace.end.iter().chain(trace.steps.iter().map(|step| &step.heap)) {
            numbering.add_rest(heap);
        }
        numbering
    }

    pub fn of_heap(heap: &HeapView) -> Self {
        let mut numbering = Self::default();
        for (id, _) in walk(heap) {
            numbering.add(id);
        }
        numbering.add_rest(heap);
        numbering
    }

    fn add(&mut self, id: ObjectId) {
        let next = self.0.len() as u32 + 1;
        self.0.entry(id).or_insert(next);
    }

    fn add_rest(&mut self, heap: &HeapView) {
        let fields = heap.objects.iter().flat_map(|object| &object.fields);
        let values = heap.variables.iter().chain(fields).map(|(_, value)| value);
        let tentacles = heap.hyperedges.iter().flat_map(|edge| &edge.tentacles);
        let mut ids: Vec<_> = values.chain(tentacles).filter_map(object_id).collect();
        ids.extend(heap.objects.iter().map(|object| object.id));
        ids.sort_unstable();
        for id in ids {
            self.add(id);
        }
    }

    pub fn number(&self, id: ObjectId) -> u32 {
        self.0.get(&id).copied().unwrap_or(0)
    }

    pub fn value(&self, value: &ValueView) -> String {
        match value {
            ValueView::Null => "null".to_owned(),
            ValueView::Object(id) => format!("n{}", self.number(*id)),
            ValueView::Text(text) => text.to_string(),
        }
    }
}

fn object_id(value: &ValueView) -> Option<ObjectId> {
    match value {
        ValueView::Object(id) => Some(*id),
        _ => None,
    }
}

/// The reachable objects depth first, each with the field through which it was first met.
fn walk(heap: &HeapView) -> Vec<(ObjectId, Option<&str>)> {
    let objects: FxHashMap<_, _> = heap.objects.iter().map(|object| (object.id, object)).collect();
    let roots = heap.variables.iter().rev().filter_map(|(_, value)| object_id(value));
    let mut stack: Vec<_> = roots.map(|id| (id, None)).collect();
    let mut seen = FxHashSet::default();
    let mut order = Vec::new();
    while let Some((id, via)) = stack.pop() {
        if !seen.insert(id) {
            continue;
        }
        order.push((id, via));
        let mut fields: Vec<_> = objects.get(&id).iter().flat_map(|o| &o.fields).collect();
        // A ring should be read along `next`, also when `prev` is declared first.
        fields.sort_by_key(|(name, _)| !ROLES.contains(&&**name));
        for (name, value) in fields.into_iter().rev() {
            stack.extend(object_id(value).map(|target| (target, Some(&**name))));
        }
    }
    order
}

fn is_default(value: &ValueView) -> bool {
    match value {
        ValueView::Null => true,
        ValueView::Object(_) => false,
        ValueView::Text(text) => matches!(&**text, "0" | "0.0" | "false"),
    }
}

/// Draws the heaps of one run alike: the same names, and the same fields as arrows.
pub struct Painter<'a> {
    numbering: Numbering,
    /// Fields that are drawn as arrows; the others stand in brackets.
    links: FxHashSet<&'a str>,
    /// Fields that are not null, 0 or false everywhere.
    shown: FxHashSet<&'a str>,
    hides_fields: bool,
}

impl<'a> Painter<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        let heaps = || std::iter::once(&trace.input).chain(&trace.end);
        let mut links: FxHashSet<&str> = ROLES.into_iter().collect();
        for heap in heaps() {
            let cells: FxHashSet<_> =
                heap.objects.iter().filter(|o| !o.fields.is_empty()).map(|o| o.id).collect();
            let to_cells = walk(heap).into_iter().filter(|(id, _)| cells.contains(id));
            links.extend(to_cells.filter_map(|(_, via)| via.filter(|f| !BACK_ROLES.contains(f))));
        }
        let fields = || heaps().flat_map(|heap| &heap.objects).flat_map(|object| &object.fields);
        let shown: FxHashSet<&str> =
            fields().filter(|(_, value)| !is_default(value)).map(|(name, _)| &**name).collect();
        let hides_fields =
            fields().any(|(name, _)| !shown.contains(&**name) && !links.contains(&**name));
        Self { numbering: Numbering::of_trace(trace), links, shown, hides_fields }
    }

    pub fn hides_fields(&self) -> bool {
        self.hides_fields
    }

    pub fn draw(&self, heap: &HeapView) -> Vec<String> {
        let mut canvas = Canvas {
            painter: self,
            objects: heap.objects.iter().map(|object| (object.id, object)).collect(),
            drawn: FxHashSet::default(),
            lines: Vec::new(),
        };
        let mut plain = Vec::new();
        for (name, value) in &heap.variables {
            if let ValueView::Text(text) = value {
                plain.push(format!("{name} = {text}"));
            } else {
                let start = format!("{name} -> ");
                let indent = " ".repeat(start.chars().count());
                canvas.chain(start, value, &indent);
            }
        }
        // What only a bracketed field leads to.
        for (id, _) in walk(heap) {
            let has_fields = canvas.objects.get(&id).is_some_and(|o| !o.fields.is_empty());
            if has_fields && !canvas.drawn.contains(&id) && canvas.drawn.len() < MAX_OBJECTS {
                canvas.chain(String::new(), &ValueView::Object(id), "");
            }
        }
        if !plain.is_empty() {
            canvas.lines.push(plain.join(", "));
        }
        canvas.lines
    }
}

struct Canvas<'a> {
    painter: &'a Painter<'a>,
    objects: FxHashMap<ObjectId, &'a ObjectView>,
    drawn: FxHashSet<ObjectId>,
    lines: Vec<String>,
}

impl Canvas<'_> {
    /// Continues `line` with `value` and all that hangs below it.
    fn chain(&mut self, mut line: String, value: &ValueView, indent: &str) {
        let Painter { numbering, links, shown, .. } = self.painter;
        line += &numbering.value(value);
        let object = object_id(value).and_then(|id| self.objects.get(&id).copied());
        let Some(object) = object.filter(|object| !self.drawn.contains(&object.id)) else {
            return self.lines.push(line);
        };
        if self.drawn.len() == MAX_OBJECTS {
            return self.lines.push(line + " ...");
        }
        self.drawn.insert(object.id);

        let (mut arrows, others): (Vec<_>, Vec<_>) =
            object.fields.iter().partition(|(name, value)| {
                links.contains(&**name) && !matches!(value, ValueView::Text(_))
            });
        arrows.sort_by_key(|(name, _)| !ROLES.contains(&&**name));
        let brackets: Vec<_> = others
            .iter()
            .filter(|(name, _)| shown.contains(&**name))
            .map(|(name, value)| format!("{name}={}", numbering.value(value)))
            .collect();
        if !brackets.is_empty() {
            line += &format!("({})", brackets.join(", "));
        }
        if let [(name, target)] = arrows[..] {
            line += &if &**name == "next" { " -> ".to_owned() } else { format!(" -{name}-> ") };
            let indent = indent.to_owned()
                + &" ".repeat(line.chars().count().saturating_sub(indent.chars().count()));
            return self.chain(line, target, &indent);
        }
        self.lines.push(line);
        // The branches of a leaf would take most of a tree's lines and say nothing.
        if arrows.iter().all(|(_, value)| *value == ValueView::Null) {
            return;
        }
        for (i, (name, target)) in arrows.iter().enumerate() {
            let (branch, trunk) =
                if i + 1 < arrows.len() { ("├─", "│  ") } else { ("└─", "   ") };
            self.chain(format!("{indent}{branch} {name}: "), target, &format!("{indent}{trunk}"));
        }
    }
}
