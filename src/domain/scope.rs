//! What the global roots of a heap mean. The layout is fixed for one exploration.

use std::rc::Rc;
use std::sync::Arc;

use super::Census;
use super::three_valued::Vocabulary;
use crate::classpath::{ClassId, FieldId};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::spec::formula::Term;

/// The part of the program's static state that the checked code is known to touch.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statics {
    /// One root each: whether its initialiser has started.
    pub classes: Vec<ClassId>,
    /// One root each, after those of the classes.
    pub fields: Vec<FieldId>,
    /// Library classes whose initialisers cannot be run. Their static fields are unknown.
    pub opaque: Vec<ClassId>,
}

impl Statics {
    pub fn roots(&self) -> usize {
        self.classes.len() + self.fields.len()
    }

    pub fn root_of(&self, field: FieldId) -> Option<usize> {
        Some(self.classes.len() + self.fields.iter().position(|&other| other == field)?)
    }
}

/// A root that the program cannot see.
#[derive(Clone, Debug, PartialEq)]
pub enum Ghost {
    /// A `Status`.
    Status,
    /// The result or the exception, once the method has ended.
    Result,
    /// The value of a term at entry.
    Old(Term),
    /// An array of the marked cells that the term has not been yet. A visited one becomes `Dead`.
    Unvisited(Term),
    /// An array of a marked cell, the slot of one of its fields, and what that held at entry.
    Neighbour,
    /// The cell that the variable of a `forall` stands for, by depth. `Dead` until one is picked.
    Marker(usize),
    /// What a client keeps between calls.
    Client(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Running,
    Returned,
    Threw,
}

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub statics: Statics,
    /// One root each, after the statics.
    pub ghosts: Vec<Ghost>,
    /// Set while a formula counts the garbage.
    pub census: Option<Arc<Census>>,
    /// Set in the three-valued domain.
    pub vocabulary: Option<Rc<Vocabulary>>,
    /// How many links the formula follows from a marker.
    pub marker_range: usize,
}

impl Scope {
    pub fn new(statics: Statics) -> Self {
        Self { statics, ghosts: vec![Ghost::Status, Ghost::Result], ..Self::default() }
    }

    pub fn roots(&self) -> usize {
        self.statics.roots() + self.ghosts.len()
    }

    pub fn declare(&mut self, ghost: Ghost) {
        if !self.ghosts.contains(&ghost) {
            self.ghosts.push(ghost);
        }
    }

    pub fn root_of(&self, ghost: &Ghost) -> Option<usize> {
        Some(self.statics.roots() + self.ghosts.iter().position(|other| other == ghost)?)
    }

    pub fn get(&self, heap: &Heap, ghost: &Ghost) -> Option<Value> {
        heap.roots.get(self.root_of(ghost)?).copied()
    }

    pub fn set(&self, heap: &mut Heap, ghost: &Ghost, value: Value) {
        if let Some(root) = self.root_of(ghost) {
            heap.roots[root] = value;
        }
    }

    pub fn status(&self, heap: &Heap) -> Status {
        match heap.roots[self.statics.roots()] {
            Value::Int(1) => Status::Returned,
            Value::Int(2) => Status::Threw,
            _ => Status::Running,
        }
    }

    pub fn result(&self, heap: &Heap) -> Value {
        heap.roots[self.statics.roots() + 1]
    }

    pub fn finish(&self, heap: &mut Heap, status: Status, result: Value) {
        heap.roots[self.statics.roots()] =
            if status == Status::Running { Value::Dead } else { Value::Int(status as i64) };
        heap.roots[self.statics.roots() + 1] = result;
        self.census.iter().for_each(|census| census.note_garbage(heap));
    }

    /// The roots of the markers.
    pub fn markers(&self) -> Vec<usize> {
        (0..).map_while(|depth| self.root_of(&Ghost::Marker(depth))).collect()
    }

    /// The cells that formulas watch. They must stay objects of their own.
    pub fn watched_cells(&self, heap: &Heap) -> Vec<NodeId> {
        let mut cells: Vec<NodeId> =
            self.markers().into_iter().filter_map(|root| heap.roots[root].node()).collect();
        for _ in 0..self.marker_range {
            let objects = cells.iter().filter(|&&id| heap.kind(id) == Kind::Object);
            let near: Vec<NodeId> =
                objects.flat_map(|&id| heap.slots(id)).filter_map(|value| value.node()).collect();
            cells.extend(near);
        }
        let neighbour = self.get(heap, &Ghost::Neighbour).and_then(Value::node);
        cells.extend(neighbour.and_then(|id| heap.slots(id).first()?.node()));
        cells
    }
}
