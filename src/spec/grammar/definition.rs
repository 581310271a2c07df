//! Shapes as a grammar file states them: with roles in place of fields, and settings.

use crate::id::typed_id;
use crate::ir::Relation;
use crate::spec::diagnostic::Span;
use crate::spec::lexer::Name;

typed_id!(DefinitionId(u32));

/// What a variable or a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Ref,
    Int,
    Bool,
    /// The rule only copies the value, or ignores it, so the field's type decides.
    Any,
}

impl Kind {
    pub(in crate::spec) fn describe(self) -> &'static str {
        match self {
            Kind::Ref => "a reference",
            Kind::Int => "an integer",
            Kind::Bool => "a boolean",
            Kind::Any => "a reference, integer or boolean",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub private: bool,
    pub parameters: Vec<(String, Kind)>,
    /// Its own roles and those of all that it calls, in order of appearance. So too for the
    /// settings and the choices.
    pub roles: Vec<Role>,
    pub settings: Vec<Setting>,
    /// Groups of optional roles of which exactly one is bound.
    pub choices: Vec<Vec<String>>,
    pub(super) file: usize,
    pub(super) span: Span,
    pub(super) rules: Vec<Alternative>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Role {
    pub name: String,
    pub kind: Kind,
    /// Constrained only when bound. Any other role stands for the field of its name until then.
    pub optional: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    pub name: String,
    pub default: i64,
    pub range: std::ops::RangeInclusive<i64>,
}

/// One rule. Its variables begin with the parameters.
#[derive(Clone, Debug, Default)]
pub(super) struct Alternative {
    pub variables: Vec<(String, Kind)>,
    pub cells: Vec<Object>,
    /// Each with its hole, if it is a segment.
    pub calls: Vec<(Use, Option<Use>)>,
    pub pure: Vec<(Value, Relation, Value)>,
}

#[derive(Clone, Debug)]
pub(super) struct Object {
    pub at: Value,
    pub class: String,
    pub fields: Vec<Entry>,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub role: Name,
    pub optional: bool,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(super) struct Use {
    pub name: Name,
    /// Set when the library links the files.
    pub callee: DefinitionId,
    pub args: Vec<Value>,
    pub bindings: Vec<(Name, Passed)>,
}

/// What a call binds a role or a setting of the callee to.
#[derive(Clone, Debug)]
pub(super) enum Passed {
    /// A role of the caller.
    Role(String),
    Number(i64),
}

#[derive(Clone, Debug)]
pub(super) struct Value {
    pub base: Base,
    pub offset: i64,
    /// Each with its sign.
    pub settings: Vec<(i64, String)>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Base {
    Null,
    Bool(bool),
    Zero,
    Variable(usize),
    /// A variable in a sum, which makes it an integer.
    Index(usize),
}

impl Alternative {
    pub fn kind(&self, value: &Value) -> Kind {
        match value.base {
            Base::Null => Kind::Ref,
            Base::Bool(_) => Kind::Bool,
            Base::Zero | Base::Index(_) => Kind::Int,
            Base::Variable(variable) => self.variables[variable].1,
        }
    }

    /// The number of its cells, calls and comparisons, and at least 1.
    pub fn size(&self) -> usize {
        (self.cells.len() + self.calls.len() + self.pure.len()).max(1)
    }

    pub fn uses(&self) -> impl Iterator<Item = &Use> {
        self.calls.iter().flat_map(|(call, hole)| std::iter::once(call).chain(hole))
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.cells.iter().flat_map(|cell| &cell.fields)
    }

    pub fn values(&self) -> impl Iterator<Item = &Value> {
        let compared = self.pure.iter().flat_map(|(left, _, right)| [left, right]);
        let passed = self.uses().flat_map(|call| &call.args);
        self.entries().map(|entry| &entry.value).chain(compared).chain(passed)
    }
}
