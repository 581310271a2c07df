//! Reads a snapshot by the ids of typed formulas. Classes and fields correspond by name.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::snapshot::{DumpClassId, ObjectId, Snapshot, Value};
use crate::classpath::{ClassId, FieldId, Program};

pub struct Schema<'a> {
    pub snapshot: &'a Snapshot,
    pub program: &'a Program,
    subclasses: RefCell<FxHashMap<(DumpClassId, ClassId), bool>>,
    slots: RefCell<FxHashMap<(DumpClassId, FieldId), Option<usize>>>,
}

impl<'a> Schema<'a> {
    pub fn new(snapshot: &'a Snapshot, program: &'a Program) -> Self {
        Self { snapshot, program, subclasses: RefCell::default(), slots: RefCell::default() }
    }

    fn ancestor(&self, class: DumpClassId, wanted: ClassId) -> Option<DumpClassId> {
        let name = self.program.class_name(wanted);
        self.snapshot.ancestry(class).find(|&id| self.snapshot.class(id).name == name)
    }

    pub fn is_a(&self, object: ObjectId, wanted: ClassId) -> bool {
        let Some(class) = self.snapshot.class_of(object) else { return wanted == ClassId::OBJECT };
        let mut known = self.subclasses.borrow_mut();
        *known.entry((class, wanted)).or_insert_with(|| self.ancestor(class, wanted).is_some())
    }

    /// `None` if the object has no such field.
    pub fn field(&self, object: ObjectId, field: FieldId) -> Option<Value> {
        let class = self.snapshot.class_of(object)?;
        let slot = *self.slots.borrow_mut().entry((class, field)).or_insert_with(|| {
            let field = self.program.field(field);
            let owner = self.snapshot.class(self.ancestor(class, field.owner)?);
            Some(
                owner.inherited
                    + owner.fields.iter().position(|(name, _)| **name == *field.name)?,
            )
        });
        Some(self.snapshot.slots(object)[slot?])
    }

    pub fn static_field(&self, field: FieldId) -> Option<Value> {
        let field = self.program.field(field);
        let owner = self.program.class_name(field.owner);
        let class = self.snapshot.classes.iter().find(|class| class.name == owner)?;
        class.statics.iter().find(|(name, ..)| **name == *field.name).map(|&(_, _, value)| value)
    }

    /// A primitive, or the value of a box.
    pub fn number(&self, object: ObjectId, field: FieldId) -> Option<i64> {
        match self.field(object, field)? {
            Value::Int(number) => Some(number),
            Value::Object(boxed) if let [Value::Int(number)] = self.snapshot.slots(boxed) => {
                Some(*number)
            }
            _ => None,
        }
    }

    /// The topmost superclass below `Object`. It stands in for the declared type of a link.
    pub fn family(&self, object: ObjectId) -> Option<DumpClassId> {
        let ancestry = self.snapshot.ancestry(self.snapshot.class_of(object)?);
        ancestry.take_while(|&id| self.snapshot.class(id).parent.is_some()).last()
    }
}
