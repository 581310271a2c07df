//! Classes, fields and methods as the later stages see them.

use std::fmt;
use std::sync::Arc;

use super::{ClassFile, ClassId, Error, FieldId, MethodId, StringId, Type};

/// Access flags, with the JVM's bit values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(pub u16);

macro_rules! flags {
    ($($name:ident $test:ident $bit:literal)*) => {
        #[allow(dead_code, reason = "not every flag is both set and tested")]
        impl Flags {$(
            pub const $name: Self = Self($bit);

            pub fn $test(self) -> bool {
                self.0 & $bit != 0
            }
        )*}
    };
}

flags! {
    PUBLIC is_public 0x0001
    PRIVATE is_private 0x0002
    PROTECTED is_protected 0x0004
    STATIC is_static 0x0008
    FINAL is_final 0x0010
    BRIDGE is_bridge 0x0040
    VARARGS is_varargs 0x0080
    NATIVE is_native 0x0100
    INTERFACE is_interface 0x0200
    ABSTRACT is_abstract 0x0400
    SYNTHETIC is_synthetic 0x1000
    ENUM is_enum 0x4000
}

impl std::ops::BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Where a class comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A PATH argument.
    Path,
    /// `--classpath`, or beside a class of a PATH argument.
    Classpath,
    /// The JDK, or the built-in facts that stand in for it.
    Jdk,
    /// An array type, the class of a lambda, or a class that is missing.
    Synthetic,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Missing {
    NotFound,
    Damaged(Error),
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotFound => f.write_str("not on the class path"),
            Self::Damaged(error) => error.fmt(f),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Class {
    /// The JVM's name: `java/util/Map$Entry`, `[I`.
    pub name: Box<str>,
    /// As Java writes it, without the package: `Map.Entry`, `int[]`.
    pub display: Box<str>,
    /// For a nested class, the flags of its declaration, `static` and `private` included.
    pub flags: Flags,
    /// `None` for `Object` and for a missing class. Interfaces and arrays have `Object`.
    pub superclass: Option<ClassId>,
    pub interfaces: Box<[ClassId]>,
    /// The class that has this one as a member; `None` for local and anonymous classes too.
    pub outer: Option<ClassId>,
    /// Declared fields, static ones too, in the order of the class file.
    pub fields: Box<[FieldId]>,
    pub methods: Box<[MethodId]>,
    /// The element type, if this is an array type.
    pub element: Option<Type>,
    pub origin: Origin,
    pub missing: Option<Missing>,
    pub(super) file: Option<Arc<ClassFile>>,
}

impl Class {
    /// The name that `Class.forName` takes: `java.util.Map$Entry`.
    pub fn binary_name(&self) -> String {
        self.name.replace('/', ".")
    }

    /// The name in its declaration: `Entry`.
    pub fn simple_name(&self) -> &str {
        self.file.as_ref().and_then(|file| file.inner_name.as_deref()).unwrap_or(&self.display)
    }

    /// `java/util`, or nothing in the unnamed package.
    pub fn package(&self) -> &str {
        package_of(&self.name)
    }

    /// The bare name of the source file, unless compiled with `-g:none`.
    pub fn source_name(&self) -> Option<&str> {
        self.file.as_ref()?.source_name.as_deref()
    }

    /// Whether it can have instances of its own.
    pub fn is_concrete(&self) -> bool {
        self.missing.is_none() && !self.flags.is_abstract() && !self.flags.is_interface()
    }

    /// Whether it may have members that are not listed.
    pub(super) fn is_partial(&self) -> bool {
        self.missing.is_some() || self.file.as_ref().is_some_and(|file| file.partial)
    }
}

pub(super) fn package_of(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(package, _)| package)
}

/// The value that a static field has before `<clinit>` runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ConstantValue {
    Int(i64),
    Float(f64),
    String(StringId),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Box<str>,
    pub owner: ClassId,
    pub ty: Type,
    pub flags: Flags,
    pub constant: Option<ConstantValue>,
    /// Its index in the layout of its owner and of every subclass; `usize::MAX` if static or missing.
    pub slot: usize,
    /// No declaration was found. `owner` is then the class where the search ended.
    pub missing: bool,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: Box<str>,
    pub owner: ClassId,
    pub descriptor: Box<str>,
    /// Without the receiver.
    pub params: Box<[Type]>,
    /// `None` for `void`.
    pub returns: Option<Type>,
    pub flags: Flags,
    /// For each of `params`, whether it is declared as a type variable.
    pub type_variable_params: Box<[bool]>,
    /// No declaration was found. `owner` is then the class where the search ended.
    pub missing: bool,
    /// Its position in the owner's class file.
    pub(super) index: Option<usize>,
}

impl Method {
    /// The number of arguments, with the receiver.
    pub fn arity(&self) -> usize {
        self.params.len() + usize::from(!self.flags.is_static())
    }

    pub fn has_body(&self) -> bool {
        !self.missing && !self.flags.is_native() && !self.flags.is_abstract()
    }
}
