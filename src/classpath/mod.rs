//! Finds and parses classes, and answers questions about their hierarchy.

use crate::id::typed_id;

typed_id!(
    /// A class, interface or array type. It may be named without being found.
    ClassId(u32)
);
typed_id!(
    /// A field declaration, after resolution.
    FieldId(u32)
);
typed_id!(
    /// A method declaration.
    MethodId(u32)
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Boolean,
    Byte,
    Char,
    Short,
    Int,
    Long,
    Float,
    Double,
    Ref(ClassId),
}
