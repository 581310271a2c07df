//! A concrete input. It is complete: running it involves no choice.

use crate::classpath::{ClassId, FieldId, MethodId};

#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    Null,
    /// Any integral value; a boolean is 0 or 1.
    Int(i64),
    Float(f64),
    /// An index into `Input::objects`.
    Object(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Object {
    /// Made without running a constructor. Fields that are not listed have their default.
    Instance {
        class: ClassId,
        fields: Vec<(FieldId, Datum)>,
    },
    Array {
        class: ClassId,
        elements: Vec<Datum>,
    },
    /// A payload of the declared type `class`. Payloads are equal, and ordered, as their ranks
    /// are, and `hashCode` is the rank for all but strings. A `Comparator` is the natural order.
    Payload {
        class: ClassId,
        rank: i64,
    },
    /// What a class initialiser has made: the value of a static field, then of these fields.
    Static {
        root: FieldId,
        path: Vec<FieldId>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub method: MethodId,
    /// The call, counted from 0, whose result is the receiver. Method mode has none, and passes
    /// the receiver as the first argument.
    pub receiver: Option<usize>,
    pub args: Vec<Datum>,
}

/// Method mode has one call. Class mode has a constructor and then methods.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Input {
    pub objects: Vec<Object>,
    /// The static fields that the precondition makes part of the input.
    pub statics: Vec<(FieldId, Datum)>,
    pub calls: Vec<Call>,
}
