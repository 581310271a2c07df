//! What the interpreter asks of a heap that it cannot answer from the heap alone.
//!
//! All domains share one heap type. They differ in what they do where it is not explicit, and each
//! answer is a set of cases that together cover the heap that was asked about.

mod abstraction;
mod constrain;
mod either;
mod entry;
mod eval;
mod open;
mod pairs;
mod partition;
mod scope;
pub mod three_valued;

pub use abstraction::{Abstraction, Near, Precision, Site};
pub use either::Abstract;
pub use entry::Entries;
pub use eval::{Census, Evaluator, Need, Reading, name};
pub use open::{aliases, is_payload, is_payload_type, refine_null, strangers};
pub use scope::{Ghost, Scope, Statics, Status};

use crate::classpath::{ClassId, FieldId};
use crate::grammar::{Malformed, Rewriter};
use crate::heap::{Heap, NodeId, Refs, Value};

/// Why a run cannot go on.
#[derive(Clone, Debug, PartialEq)]
pub enum Obstacle {
    /// Something whose effect is not known. The text says what, and the hint what may help.
    Unsupported { what: String, hint: &'static str },
    /// The run looks at a reference that the input leaves open.
    Open(NodeId),
    /// The static state of the class is not among the roots yet.
    NewClass(ClassId),
    /// A summarised call needs an object that it was not given.
    Hidden,
    /// A store to this field was taken to follow a call that may throw instead.
    Overwritten(FieldId),
}

impl Obstacle {
    pub fn unsupported(what: impl Into<String>, hint: &'static str) -> Self {
        Self::Unsupported { what: what.into(), hint }
    }
}

impl From<Malformed> for Obstacle {
    fn from(Malformed(what): Malformed) -> Self {
        Self::Unsupported { what, hint: "rewrite the shape as a plain inductive definition" }
    }
}

pub trait Domain {
    /// Whether every step is one that the JVM could take, rather than a cover of all of them.
    const EXACT: bool;
    /// The longest array that is kept element by element.
    const MAX_ARRAY: i64;

    /// The cases in which a folded node, or an open reference that is not null, is an object.
    fn focus(&self, heap: &Heap, node: NodeId) -> Result<Vec<Heap>, Obstacle>;

    /// A field of a folded node, if that takes no case split.
    fn read(&self, _: &Heap, _: NodeId, _: FieldId) -> Option<Value> {
        None
    }

    /// The slot of a folded node that a store to the field may overwrite.
    fn writable(&self, _: &Heap, _: NodeId, _: FieldId) -> Option<usize> {
        None
    }

    /// The cases to tell apart before a field of an object is loaded, or a value is stored in it.
    fn expose(
        &self,
        _: &Heap,
        _: NodeId,
        _: FieldId,
        _stored: Option<Value>,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        Ok(None)
    }

    /// The cases after a store has replaced the old value, if it changes more than the slot.
    fn relink(
        &self,
        _: &Heap,
        _: NodeId,
        _: FieldId,
        _old: Value,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        Ok(None)
    }

    /// Whether the code may go on to learn something about a reference of unknown identity.
    fn inspect(&self, heap: &Heap, node: NodeId) -> Result<(), Obstacle>;

    /// Constants to try for an operand of an operation that the numbers cannot express.
    fn samples(&self, heap: &Heap, value: Value) -> Vec<i64>;

    /// What describes a heap by formulas, as contracts need it.
    fn rewriter(&self) -> Option<&Rewriter<'_>> {
        None
    }
}

/// Heaps without hyperedges. Integers may be symbols with a path condition.
pub struct Concrete;

impl Domain for Concrete {
    const EXACT: bool = true;
    const MAX_ARRAY: i64 = 4096;

    fn focus(&self, _: &Heap, node: NodeId) -> Result<Vec<Heap>, Obstacle> {
        Err(Obstacle::Open(node))
    }

    fn inspect(&self, heap: &Heap, node: NodeId) -> Result<(), Obstacle> {
        let is_open = heap.unknown(Value::Node(node)).is_some_and(|refs| refs.has(Refs::OPEN));
        if is_open { Err(Obstacle::Open(node)) } else { Ok(()) }
    }

    fn samples(&self, heap: &Heap, value: Value) -> Vec<i64> {
        let Some((model, expr)) = heap.numbers.model().zip(value.expr()) else { return Vec::new() };
        let current = expr.eval(model).unwrap_or(0);
        let mut samples = vec![current, current.saturating_add(1), current.saturating_add(2), -1];
        samples.dedup();
        samples
    }
}

/// Heaps folded by a grammar, with or without numbers.
pub struct Shapes<'r, 'a> {
    pub rewriter: &'r Rewriter<'a>,
    /// The heap is all there is: no caller holds objects that an open reference could be.
    pub whole: bool,
}

impl Domain for Shapes<'_, '_> {
    const EXACT: bool = false;
    const MAX_ARRAY: i64 = 32;

    fn focus(&self, heap: &Heap, node: NodeId) -> Result<Vec<Heap>, Obstacle> {
        if heap.is_folded(node) {
            return Ok(self.rewriter.materialise(heap, node)?);
        }
        let cases =
            self.whole.then(|| open::objects(self.rewriter, heap, node, &|_| true)).flatten();
        let name = || self.rewriter.program.class(heap.node(node).class).display.to_string();
        cases.ok_or_else(|| {
            Obstacle::unsupported(
                format!("it uses an object of class {} about which nothing is known", name()),
                "describe it in --requires",
            )
        })
    }

    fn read(&self, heap: &Heap, node: NodeId, field: FieldId) -> Option<Value> {
        self.rewriter.read(heap, node, field)
    }

    fn writable(&self, heap: &Heap, node: NodeId, field: FieldId) -> Option<usize> {
        self.rewriter.writable(heap, node, field)
    }

    fn inspect(&self, _: &Heap, _: NodeId) -> Result<(), Obstacle> {
        Ok(())
    }

    fn samples(&self, _: &Heap, _: Value) -> Vec<i64> {
        Vec::new()
    }

    fn rewriter(&self) -> Option<&Rewriter<'_>> {
        Some(self.rewriter)
    }
}
