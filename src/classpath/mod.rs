//! Finds and parses classes, and answers questions about their hierarchy.
//!
//! A [`ClassPath`] is shared by all checks and hands out parsed files. A [`Program`] belongs to one
//! check and numbers what that check asks for, so ids do not depend on what other threads do.
//! Naming a class or member never fails: what cannot be had is marked `missing`.

mod builtin;
mod classfile;
mod descriptor;
mod error;
mod folder;
mod hierarchy;
mod jar;
mod javac;
mod jdk;
mod jimage;
mod model;
pub mod opcode;
mod path;
mod pool;
mod program;
mod questions;
mod resolve;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod types;

pub use classfile::{Bytecode, ClassFile};
pub use error::{Error, Parsed};
pub use model::*;
pub use path::{ClassPath, Inputs};
pub use pool::{Constant, Dynamic, MemberRef, Reader};
pub use program::Program;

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
typed_id!(
    /// An interned string constant.
    StringId(u32)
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
