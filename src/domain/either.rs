//! The abstract domain of an exploration, so that one instance of the interpreter runs both.

use super::three_valued::ThreeValued;
use super::{Domain, Obstacle, Shapes};
use crate::classpath::FieldId;
use crate::grammar::Rewriter;
use crate::heap::{Heap, NodeId, Value};

pub enum Abstract<'r, 'a> {
    Grammar(Shapes<'r, 'a>),
    ThreeValued(ThreeValued<'r>),
}

macro_rules! either {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match $self {
            Self::Grammar(domain) => domain.$method($($argument),*),
            Self::ThreeValued(domain) => domain.$method($($argument),*),
        }
    };
}

impl Domain for Abstract<'_, '_> {
    const EXACT: bool = false;
    const MAX_ARRAY: i64 = Shapes::MAX_ARRAY;

    fn focus(&self, heap: &Heap, node: NodeId) -> Result<Vec<Heap>, Obstacle> {
        either!(self.focus(heap, node))
    }

    fn read(&self, heap: &Heap, node: NodeId, field: FieldId) -> Option<Value> {
        either!(self.read(heap, node, field))
    }

    fn writable(&self, heap: &Heap, node: NodeId, field: FieldId) -> Option<usize> {
        either!(self.writable(heap, node, field))
    }

    fn expose(
        &self,
        heap: &Heap,
        node: NodeId,
        field: FieldId,
        stored: Option<Value>,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        either!(self.expose(heap, node, field, stored))
    }

    fn relink(
        &self,
        heap: &Heap,
        node: NodeId,
        field: FieldId,
        old: Value,
    ) -> Result<Option<Vec<Heap>>, Obstacle> {
        either!(self.relink(heap, node, field, old))
    }

    fn inspect(&self, heap: &Heap, node: NodeId) -> Result<(), Obstacle> {
        either!(self.inspect(heap, node))
    }

    fn samples(&self, heap: &Heap, value: Value) -> Vec<i64> {
        either!(self.samples(heap, value))
    }

    fn rewriter(&self) -> Option<&Rewriter<'_>> {
        either!(self.rewriter())
    }
}
