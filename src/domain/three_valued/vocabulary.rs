//! Which fields are the edges of the structure, and what the atoms of a check say about them.
//!
//! The links are fields of one class that have this class as their type, so they hold only cells.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::classpath::{ClassId, FieldId, Program, Type};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Value};
use crate::logic::{Feasibility, Tight};
use crate::spec::formula::Via;
use crate::spec::sid::PredicateId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `list` or `tree`, by the number of links.
    Tree,
    Segment,
    Ring,
    Lasso,
}

/// What a shape says of the links.
#[derive(Clone, Copy, Debug)]
pub struct Meaning {
    pub form: Form,
    /// It makes this field their inverse, and null at the first cell unless it is a ring.
    pub back: Option<FieldId>,
    /// It says nothing else.
    pub is_exact: bool,
}

/// All that a summary node knows of its cells beside their links.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Colour {
    pub class: ClassId,
    pub fresh: bool,
    pub slots: Vec<Value>,
}

#[derive(Debug)]
pub struct Vocabulary {
    /// The objects of this class and its subclasses are the cells.
    pub class: ClassId,
    /// The fields that paths follow, and then the back field.
    pub links: Vec<FieldId>,
    /// Only tight structures keep it.
    pub back: Option<FieldId>,
    /// The structures are tight, and their transformers the best. Otherwise they are graphs.
    pub is_tight: bool,
    pub feasibility: Feasibility,
    pub shapes: FxHashMap<PredicateId, Meaning>,
    colours: RefCell<IndexSet<Colour>>,
}

impl Vocabulary {
    /// `None` unless the fields are links of one class whose subclasses are known.
    pub fn new(program: &Program, links: Vec<FieldId>) -> Option<Self> {
        let class = program.field(*links.first()?).owner;
        let is_link = |&field: &FieldId| {
            let field = program.field(field);
            field.owner == class && field.ty == Type::Ref(class) && !field.missing
        };
        let is_known = !program.is_enum(class) && !program.concrete_subclasses(class).is_empty();
        (is_known && links.iter().all(is_link)).then(|| Self {
            class,
            links,
            back: None,
            is_tight: false,
            feasibility: Feasibility::default(),
            shapes: FxHashMap::default(),
            colours: RefCell::default(),
        })
    }

    /// The same with tight structures, if those have so many links. They keep the first of the
    /// back fields that can be a link.
    pub fn tight(&self, program: &Program, backs: impl Iterator<Item = FieldId>) -> Option<Self> {
        Tight::new(self.links.len(), false)?;
        let with = |back: FieldId| {
            let own = Self::new(program, [&self.links[..], &[back]].concat())?;
            Some(Self { back: Some(back), ..own })
        };
        let own =
            backs.filter_map(with).next().or_else(|| Self::new(program, self.links.clone()))?;
        Some(Self { is_tight: true, shapes: self.shapes.clone(), ..own })
    }

    pub fn forward(&self) -> &[FieldId] {
        &self.links[..self.links.len() - usize::from(self.back.is_some())]
    }

    pub fn link(&self, field: FieldId) -> Option<usize> {
        self.links.iter().position(|&link| link == field)
    }

    pub fn is_cell_class(&self, program: &Program, class: ClassId) -> bool {
        class != DECLARED && program.is_subtype(class, self.class) == Some(true)
    }

    pub fn is_cell(&self, program: &Program, heap: &Heap, id: NodeId) -> bool {
        heap.kind(id) == Kind::Object && self.is_cell_class(program, heap.node(id).class)
    }

    pub fn is_followed_by(&self, via: &Via) -> bool {
        via.as_ref().is_none_or(|via| self.forward().iter().all(|link| via.contains(link)))
    }

    /// The reference fields of cells that paths do not follow, each with its type.
    pub fn other_references(&self, program: &Program) -> Vec<(FieldId, ClassId)> {
        let fields =
            program.concrete_subclasses(self.class).iter().flat_map(|&it| program.layout(it));
        let others = fields.filter(|field| !self.forward().contains(field));
        others.filter_map(|&field| Some((field, program.field(field).ty.class()?))).collect()
    }

    pub fn intern(&self, colour: Colour) -> u32 {
        self.colours.borrow_mut().insert_full(colour).0 as u32
    }

    pub fn colour(&self, id: u32) -> Colour {
        self.colours.borrow()[id as usize].clone()
    }

    /// The colour of an object. Of its numbers only the booleans are kept.
    pub fn colour_of(&self, program: &Program, heap: &Heap, id: NodeId) -> u32 {
        let node = heap.node(id);
        let slot = |(&field, &value): (&FieldId, &Value)| match program.field(field).ty {
            _ if self.links.contains(&field) => Value::SUMMARISED,
            Type::Boolean => heap.exact(value).constant().map_or(Value::AnyInt, Value::Int),
            Type::Ref(_) => heap.anonymous(value),
            ty => Value::any_of(ty),
        };
        let slots = program.layout(node.class).iter().zip(heap.slots(id)).map(slot).collect();
        self.intern(Colour { class: node.class, fresh: node.fresh, slots })
    }
}
