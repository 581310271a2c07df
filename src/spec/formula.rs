//! Typed formulas. Every name in them is resolved, and every operator has operands of its sort.

use super::sid::PredicateId;
use crate::classpath::{ClassId, FieldId, Type};
use crate::ir::Relation;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Null,
    /// An integer, or a boolean as 0 or 1.
    Int(i64),
    /// The value passed in; `this` is argument 0 of an instance method and of an invariant.
    Argument(usize),
    /// The current value of a parameter or local of the checked method, if it is in scope.
    Local(String),
    /// A variable that the precondition declares with `given`. It never changes.
    Given(String, ClassId),
    Return,
    Static(FieldId),
    Field(Box<Term>, FieldId),
    /// The variable of an enclosing `forall`, counted from the outermost.
    Bound(usize),
    Old(Box<Term>),
    Add(Box<Term>, Box<Term>),
    Sub(Box<Term>, Box<Term>),
    Mul(Box<Term>, Box<Term>),
    Measure(Measure, Box<Term>),
    /// The bag of one element.
    Singleton(Box<Term>),
    /// The steps along `next` from the root of the `forall` that binds `variable`.
    Pos {
        variable: usize,
        next: FieldId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Len { next: FieldId },
    Sum { next: FieldId, data: FieldId },
    Bag { next: FieldId, data: FieldId },
    Count,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TermSort {
    /// With the static type, unless both sides are `null`.
    Ref(Option<ClassId>),
    Int,
    Bool,
    Bag,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ShapeAtom {
    /// The instance, for these roles and this class, in the check's `Sid`.
    pub predicate: PredicateId,
    pub args: Vec<Term>,
    /// What `sorted` and `bst` ask beyond their shape.
    pub order: Option<Order>,
}

/// `heap` and `live`: from some root, a shape has all objects that have a reference field.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HeapAtom {
    /// Its one argument is `Bound(0)`.
    pub shape: ShapeAtom,
    /// Only objects of this class count.
    pub class: Option<ClassId>,
    /// Otherwise only the objects count that live variables, the result or `roots` lead to.
    pub with_garbage: bool,
    /// With garbage, these are the variables that the analysis holds on to, so as to lose less.
    pub roots: Vec<Term>,
}

/// The data rises along: the cells under `before`, the cell itself, the cells under `after`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Order {
    pub data: FieldId,
    pub before: Option<FieldId>,
    pub after: FieldId,
    pub strict: bool,
}

/// The fields to follow; `None` is every reference field.
pub type Via = Option<Vec<FieldId>>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Constant(bool),
    /// A boolean term `b` that stands as an atom is `b == 1`.
    Compare(Term, Relation, Term, TermSort),
    Shape(ShapeAtom),
    Reach {
        from: Term,
        to: Term,
        via: Via,
    },
    Acyclic {
        from: Term,
        via: Via,
    },
    Heap(HeapAtom),
    /// A live variable, a temporary or the result has this value.
    Held(Term),
    Unchanged,
    Visited(Term),
    Returned,
    Threw,
    Terminated,
    Forall {
        root: Term,
        cell: Type,
        body: Box<Formula>,
    },
    Not(Box<Formula>),
    Star(Box<Formula>, Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Next(Box<Formula>),
    Finally(Box<Formula>),
    Globally(Box<Formula>),
    Until(Box<Formula>, Box<Formula>),
    Release(Box<Formula>, Box<Formula>),
    WeakUntil(Box<Formula>, Box<Formula>),
}
