//! Systems of inductive definitions: the one representation of rules as users write them.
//!
//! A rule is a symbolic heap. Its cells and calls describe disjoint objects, and variables that
//! are not parameters are existential.

use crate::classpath::{ClassId, FieldId};
use crate::id::typed_id;
use crate::ir::Relation;

typed_id!(PredicateId(u32));
typed_id!(
    /// A variable of one rule. The predicate's parameters come first.
    VarId(u32)
);

/// `C` and `F` label classes and fields: ids once typed against a program, names before that.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sid<C = ClassId, F = FieldId> {
    pub predicates: Vec<Predicate<C, F>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Predicate<C = ClassId, F = FieldId> {
    pub name: String,
    pub parameters: Vec<Variable>,
    pub rules: Vec<Rule<C, F>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub name: String,
    pub sort: Sort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Ref,
    /// A height, a length or another integer; booleans are 0 and 1.
    Index,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule<C = ClassId, F = FieldId> {
    /// Numbered after the parameters.
    pub existentials: Vec<Variable>,
    pub cells: Vec<Cell<C, F>>,
    pub calls: Vec<Call>,
    /// References compare by `Eq` and `Ne` only.
    pub pure: Vec<(Arg, Relation, Arg)>,
}

/// One object, of `class` or a subclass. Fields that are not listed are unconstrained.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell<C = ClassId, F = FieldId> {
    pub at: VarId,
    pub class: C,
    pub fields: Vec<(F, Arg)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub predicate: PredicateId,
    pub args: Vec<Arg>,
    /// Makes this a segment: a derivation in which one call, this one, is left out.
    pub hole: Option<(PredicateId, Vec<Arg>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    Null,
    Int(i64),
    /// A variable plus an offset, which is 0 for a reference.
    Var(VarId, i64),
}
