//! Small questions about classes that several stages ask.

use super::{ClassId, ConstantValue, Field, Program, Type};

impl Type {
    pub fn class(self) -> Option<ClassId> {
        if let Self::Ref(class) = self { Some(class) } else { None }
    }
}

impl Field {
    pub fn constant_int(&self) -> Option<i64> {
        if let Some(ConstantValue::Int(value)) = self.constant { Some(value) } else { None }
    }
}

impl Program {
    /// Also false for an id that names no class.
    pub fn is_enum(&self, class: ClassId) -> bool {
        class.0 != u32::MAX && self.class(class).flags.is_enum()
    }

    /// Whether both are declared inside one top-level class.
    pub fn is_nested_with(&self, a: ClassId, b: ClassId) -> bool {
        self.class_name(a).split('$').next() == self.class_name(b).split('$').next()
    }
}
