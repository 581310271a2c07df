//! What the engine shows of its work: plain data that refers to no engine table.
//!
//! Every `usize` is an index into the list that its comment names. Every text may come from the
//! user's classes, so renderers escape all of it.

pub use crate::truth::Truth;
use std::sync::Arc;

/// A short text that many views share: a class, field, variable, shape or rule name.
pub type Name = Arc<str>;

/// Names an object within one heap. Along a trace, the same object keeps the same id.
pub type ObjectId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ValueView {
    Null,
    Object(ObjectId),
    /// Anything that is not drawn as an object: `3`, `true`, `h + 1`, `"a"`, `?`.
    Text(Name),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ObjectView {
    pub id: ObjectId,
    /// The simple class name. Empty when it is not known.
    pub class: Name,
    /// In declaration order; an array's are `[0]`, `[1]`. Fields inside a hyperedge are left out.
    pub fields: Vec<(Name, ValueView)>,
}

/// A folded part of the heap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct HyperedgeView {
    pub label: Name,
    pub tentacles: Vec<ValueView>,
    pub indices: Vec<Name>,
}

/// An abstract or concrete heap, or the right side of a rule.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct HeapView {
    /// Parameters, locals and static fields; for a rule, its parameters.
    pub variables: Vec<(Name, ValueView)>,
    /// An id that is used but not listed here is drawn as a bare node.
    pub objects: Vec<ObjectView>,
    pub hyperedges: Vec<HyperedgeView>,
    /// The objects that are summary nodes: each stands for an unbounded number of cells.
    pub summaries: Vec<ObjectId>,
    /// The links that may or may not be there: source, field and target.
    pub half_edges: Vec<(ObjectId, Name, ObjectId)>,
    /// Numeric and other pure facts, such as `n >= 1`.
    pub constraints: Vec<Name>,
}

impl HeapView {
    /// The heap in the syntax of grammar rules. An object goes by its first variable, or else by
    /// `n` and its id, which is also how the texts in the heap refer to it.
    pub fn formula(&self) -> String {
        let name = |id: ObjectId| {
            let holder = self.variables.iter().find(|(_, value)| *value == ValueView::Object(id));
            holder.map_or_else(|| format!("n{id}"), |(name, _)| name.to_string())
        };
        let renamed = |text: &str| -> String {
            let is_gap = |c: char| !c.is_alphanumeric() && !matches!(c, '_' | '"');
            let word = |piece: &str| {
                let word = piece.trim_end_matches(is_gap);
                let id = word.strip_prefix('n').and_then(|digits| digits.parse().ok());
                id.map_or_else(|| piece.to_owned(), |id| name(id) + &piece[word.len()..])
            };
            text.split_inclusive(is_gap).map(word).collect()
        };
        let term = |value: &ValueView| match value {
            ValueView::Null => "null".to_owned(),
            ValueView::Object(id) => name(*id),
            ValueView::Text(text) => renamed(text),
        };
        let cells = self.objects.iter().filter(|object| !object.fields.is_empty()).map(|object| {
            let owner = name(object.id);
            let fields = object.fields.iter().map(|(field, value)| (field, term(value)));
            let known: Vec<_> = fields
                .filter(|(field, value)| value != "?" && *value != format!("{owner}.{field}"))
                .map(|(field, value)| format!("{field}: {value}"))
                .collect();
            let many = if self.summaries.contains(&object.id) { "many " } else { "" };
            format!("{many}{owner} {{ {} }}", known.join(", "))
        });
        let edges = self.hyperedges.iter().map(|edge| {
            let indices = edge.indices.iter().map(|index| renamed(index));
            let arguments: Vec<_> = edge.tentacles.iter().map(term).chain(indices).collect();
            format!("{}({})", edge.label.replace(' ', "_"), arguments.join(", "))
        });
        let spatial = cells.chain(edges).collect::<Vec<_>>().join(" * ");
        let values = self.variables.iter().map(|(variable, value)| (variable, term(value)));
        let equations = values
            .filter(|(variable, value)| value != "?" && ***variable != **value)
            .map(|(variable, value)| format!("{variable} == {value}"));
        let facts = self.constraints.iter().map(|fact| match renamed(fact) {
            fact if fact.starts_with("forall") => format!("({fact})"),
            fact => fact,
        });
        let spatial = Some(spatial).filter(|spatial| !spatial.is_empty());
        let parts: Vec<_> = spatial.into_iter().chain(equations).chain(facts).collect();
        if parts.is_empty() { "true".to_owned() } else { parts.join(" && ") }
    }
}

/// A method that a step or state is in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MethodView {
    /// Such as `Lists.reverse`.
    pub name: String,
    /// The source file below a source root, such as `com/x/Lists.java`. Renderers find and read it.
    pub file: Option<String>,
    /// Each instruction's source line and text, shown when the source is not at hand.
    pub ir: Vec<(Option<u32>, String)>,
}

/// The place before an instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Position {
    /// Into `Views::methods`.
    pub method: usize,
    /// Into `MethodView::ir`.
    pub instruction: usize,
    pub line: Option<u32>,
}

/// The concrete state before a line runs, or after the run has ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub position: Position,
    /// 0 in the checked method, and in class mode in each method that the client calls.
    pub depth: u32,
    /// With the variables of the innermost frame.
    pub heap: HeapView,
    /// One value for each of `Trace::atoms`, or none when the formula does not see this step.
    pub atoms: Vec<Truth>,
    /// What happens here, if it is worth a word: `returned`, `throws NullPointerException`, `add(a)`.
    pub note: Option<String>,
}

/// A concrete run that breaks a property.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace {
    /// Method mode: the entry heap.
    pub input: HeapView,
    /// Class mode: the client, such as `new Queue()`, `add(a)`, `remove()`.
    pub calls: Vec<String>,
    /// The heap in which the property fails, if it says more than the failing line does.
    pub end: Option<HeapView>,
    /// May be empty unless the job wants views.
    pub steps: Vec<Step>,
    /// The text of the formula's atoms.
    pub atoms: Vec<String>,
    /// Into `steps`: where the run goes on after its last step, forever.
    pub loop_start: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StateView {
    pub position: Position,
    pub kind: StateKind,
    pub heap: HeapView,
    /// One entry for each of `StateSpace::atoms`: its value, if it is asked in this state.
    pub atoms: Vec<Option<Truth>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StateKind {
    #[default]
    Inner,
    /// The entry of the checked method or of a summary.
    Entry,
    Returned,
    Threw,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transition {
    /// Into `StateSpace::states`, like `to`.
    pub from: usize,
    pub to: usize,
    /// Into `Views::rules`, like `folded`.
    pub unfolded: Vec<usize>,
    pub folded: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StateSpace {
    /// The first is where the browser opens.
    pub states: Vec<StateView>,
    pub transitions: Vec<Transition>,
    /// A state from which a call is made, and the entry state of the summary that it uses.
    pub calls: Vec<(usize, usize)>,
    /// The text of the atoms that label the states.
    pub atoms: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RuleView {
    /// The left side, such as `lseg(x, y)`. Rules with the same one are shown together.
    pub head: String,
    /// The right side. Its variables are the parameters of `head`.
    pub body: HeapView,
    /// Made by the tool from the user's rules: a segment, a concatenation, an unfolding from the end.
    pub derived: bool,
}

/// Everything that only the HTML report and the DOT export need.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Views {
    pub methods: Vec<MethodView>,
    pub space: StateSpace,
    pub rules: Vec<RuleView>,
}
