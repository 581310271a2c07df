//! Draws a concrete heap in a few lines of text: lists as chains, anything that branches as a tree.
//!
//! Every object is spelled out once, where a walk from the variables first meets it, and is
//! referred to by its name elsewhere.

use crate::check::view::{HeapView, Name, ObjectId, ObjectView, Trace, ValueView};
use rustc_hash::{FxHashMap, FxHashSet};

/// More objects than this are of no use on a terminal.
const MAX_OBJECTS: usize = 40;
/// The default roles of the built-in shapes are drawn as arrows even where they are all null.
const ROLES: [&str; 3] = ["next", "left", "right"];
/// The roles that lead back stand in brackets, also where they lead to an object not yet drawn.
const BACK_ROLES: [&str; 2] = ["prev", "parent"];

/// Numbers the objects of a run from 1, so that `n2` is the same object in every picture of it. An
/// object that only holds the structure is `n0`.
pub struct Numbering(FxHashMap<ObjectId, u32>);

impl Numbering {
    /// The input's objects come in reading order, the others in the order of their ids.
    pub fn of_trace(trace: &Trace) -> Self {
        let mut order: Vec<_> = walk(&trace.input).into_iter().map(|(id, _)| id).collect();
        let steps = trace.steps.iter().map(|step| &step.heap);
        for heap in std::iter::once(&trace.input).chain(&trace.end).chain(steps) {
            let fields = heap.objects.iter().flat_map(|object| &object.fields);
            let values = heap.variables.iter().chain(fields).map(|(_, value)| value);
            let mut ids: Vec<_> = values.filter_map(object_id).collect();
            ids.extend(heap.objects.iter().map(|object| object.id));
            ids.sort_unstable();
            order.extend(ids);
        }
        let mut numbers = FxHashMap::from_iter(holder(trace).map(|id| (id, 0)));
        let first = u32::from(numbers.is_empty());
        for id in order {
            let next = first + numbers.len() as u32;
            numbers.entry(id).or_insert(next);
        }
        Self(numbers)
    }

    /// The heap with these numbers as its ids.
    pub fn apply(&self, heap: &HeapView) -> HeapView {
        let mut heap = heap.clone();
        for object in &mut heap.objects {
            object.id = self.number(object.id);
        }
        let fields = heap.objects.iter_mut().flat_map(|object| &mut object.fields);
        for (_, value) in heap.variables.iter_mut().chain(fields) {
            if let ValueView::Object(id) = value {
                *id = self.number(*id);
            }
        }
        heap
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

/// `this`, if it is no cell itself and nothing points back to it: a queue as opposed to its nodes.
fn holder(trace: &Trace) -> Option<ObjectId> {
    let heaps = || std::iter::once(&trace.input).chain(&trace.end);
    let (_, this) = heaps().flat_map(|heap| &heap.variables).find(|(name, _)| &**name == "this")?;
    let (id, objects) = (object_id(this)?, || heaps().flat_map(|heap| &heap.objects));
    let own = objects().find(|object| object.id == id)?;
    let is_cell = own.fields.iter().any(|(name, _)| ROLES.contains(&&**name))
        || objects().any(|other| other.id != id && other.class == own.class);
    let is_target = objects().flat_map(|object| &object.fields).any(|(_, value)| value == this)
        || heaps().flat_map(|heap| &heap.variables).any(|(name, v)| v == this && &**name != "this");
    (!is_cell && !is_target && !own.fields.is_empty()).then_some(id)
}

/// The heap in the order of reading: the result first, and the holder's fields as variables.
fn arranged(heap: &HeapView, holder: Option<ObjectId>) -> HeapView {
    let mut heap = heap.clone();
    if let Some(at) = heap.objects.iter().position(|object| Some(object.id) == holder) {
        let fields = heap.objects.remove(at).fields.into_iter();
        heap.variables.retain(|(name, _)| &**name != "this");
        heap.variables.splice(0..0, fields.map(|(name, v)| (format!("this.{name}").into(), v)));
    }
    heap.variables.sort_by_key(|(name, _)| &**name != "return");
    heap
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
pub struct Painter {
    numbering: Numbering,
    holder: Option<ObjectId>,
    /// Fields that are drawn as arrows; the others stand in brackets.
    links: FxHashSet<Name>,
    /// Fields that are not null, 0 or false everywhere.
    shown: FxHashSet<Name>,
    hides_fields: bool,
}

impl Painter {
    pub fn new(trace: &Trace) -> Self {
        let holder = holder(trace);
        let heaps = std::iter::once(&trace.input).chain(&trace.end);
        let heaps: Vec<_> = heaps.map(|heap| arranged(heap, holder)).collect();
        let mut links: FxHashSet<Name> = ROLES.into_iter().map(Name::from).collect();
        for heap in &heaps {
            let cells: FxHashSet<_> =
                heap.objects.iter().filter(|o| !o.fields.is_empty()).map(|o| o.id).collect();
            let to_cells = walk(heap).into_iter().filter(|(id, _)| cells.contains(id));
            let fields = to_cells.filter_map(|(_, via)| via.filter(|f| !BACK_ROLES.contains(f)));
            links.extend(fields.map(Name::from));
        }
        let fields = || heaps.iter().flat_map(|heap| &heap.objects).flat_map(|cell| &cell.fields);
        let set = fields().filter(|(_, value)| !is_default(value));
        let shown: FxHashSet<Name> = set.map(|(name, _)| name.clone()).collect();
        let hides_fields = fields().any(|(name, _)| !shown.contains(name) && !links.contains(name));
        Self { numbering: Numbering::of_trace(trace), holder, links, shown, hides_fields }
    }

    pub fn hides_fields(&self) -> bool {
        self.hides_fields
    }

    pub fn draw(&self, heap: &HeapView) -> Vec<String> {
        let heap = &arranged(heap, self.holder);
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
    painter: &'a Painter,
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
