//! What a register, a field or a tentacle holds. `join` is an upper bound of its arguments.

use crate::classpath::{ClassId, StringId, Type};
use crate::id::typed_id;

typed_id!(NodeId(u32));

/// The kinds of reference that a value of unknown identity may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Refs(pub u8);

impl Refs {
    pub const NULL: Self = Self(1);
    /// An object outside the structure, to which the standing assumptions apply.
    pub const PAYLOAD: Self = Self(2);
    /// An object made by code that is not analysed. It cannot reach the structure.
    pub const FOREIGN: Self = Self(4);
    /// Any object of its type, a cell included.
    pub const OPEN: Self = Self(8);
    /// Beside `OPEN`: it may be an object that the analysis once knew, so it is no payload.
    pub const FORGOTTEN: Self = Self(16);
    /// Beside `FOREIGN`, on a node only: the checked code made it, of exactly the node's class.
    pub const NEW: Self = Self(32);
    pub const ANY: Self = Self::NULL.or(Self::OPEN).or(Self::FORGOTTEN);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// Stands for "the declared type of the place that holds the value".
pub const DECLARED: ClassId = ClassId(u32::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// No value: a dead register or an undefined term. The bottom of `join`.
    Dead,
    Null,
    Node(NodeId),
    /// A reference without identity, below the given class. Reading it makes it a node.
    Unknown(Refs, ClassId),
    Str(StringId),
    Class(ClassId),
    /// A literal. A program has finitely many, so abstraction may keep them all.
    Int(i64),
    /// An exact result of arithmetic, which abstraction must be able to forget.
    Computed(i64),
    /// A dimension of the heap's numbers plus an offset.
    Sym(u32, i64),
    AnyInt,
    /// The bits of a `double`; a `float` is widened.
    Float(u64),
    AnyFloat,
}

impl Value {
    /// A link whose targets the three-valued structure tells. To all other code it may be anything.
    pub const SUMMARISED: Self = Self::Unknown(Refs::ANY.or(Refs(64)), DECLARED);

    pub fn float(value: f64) -> Self {
        Self::Float(value.to_bits())
    }

    pub fn bool(value: bool) -> Self {
        Self::Int(value.into())
    }

    pub fn default_of(ty: Type) -> Self {
        match ty {
            Type::Ref(_) => Self::Null,
            Type::Float | Type::Double => Self::float(0.0),
            _ => Self::Int(0),
        }
    }

    /// Any value of the type.
    pub fn any_of(ty: Type) -> Self {
        match ty {
            Type::Ref(class) => Self::Unknown(Refs::NULL.or(Refs::OPEN), class),
            Type::Float | Type::Double => Self::AnyFloat,
            _ => Self::AnyInt,
        }
    }

    /// Any value of the type, where nothing may be assumed of where it comes from.
    pub fn lost(ty: Type) -> Self {
        if let Type::Ref(class) = ty { Self::Unknown(Refs::ANY, class) } else { Self::any_of(ty) }
    }

    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(node) => Some(node),
            _ => None,
        }
    }

    pub fn constant(self) -> Option<i64> {
        match self {
            Self::Int(value) | Self::Computed(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_int(self) -> bool {
        matches!(self, Self::Int(_) | Self::Computed(_) | Self::Sym(..) | Self::AnyInt)
    }

    /// The mathematical sum with a constant.
    pub fn plus(self, offset: i64) -> Self {
        let sum = match self {
            Self::Int(value) => value.checked_add(offset).map(Self::Int),
            Self::Computed(value) => value.checked_add(offset).map(Self::Computed),
            Self::Sym(dim, value) => value.checked_add(offset).map(|sum| Self::Sym(dim, sum)),
            _ => None,
        };
        sum.unwrap_or(Self::AnyInt)
    }

    /// The join of two values without identity: no node, string, class or symbol.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Dead, value) | (value, Self::Dead) => value,
            (Self::Null, Self::Unknown(refs, class)) | (Self::Unknown(refs, class), Self::Null) => {
                Self::Unknown(refs.or(Refs::NULL), class)
            }
            (Self::Unknown(a, first), Self::Unknown(b, second)) => {
                Self::Unknown(a.or(b), if first == second { first } else { DECLARED })
            }
            (Self::Float(_) | Self::AnyFloat, _) => Self::AnyFloat,
            _ if self.is_int() => Self::AnyInt,
            _ => Self::Unknown(Refs::ANY, DECLARED),
        }
    }
}

/// The values of an integral type that is narrower than `int`.
pub fn narrow_range(ty: Type) -> Option<(i64, i64)> {
    match ty {
        Type::Boolean => Some((0, 1)),
        Type::Byte => Some((i8::MIN.into(), i8::MAX.into())),
        Type::Char => Some((0, u16::MAX.into())),
        Type::Short => Some((i16::MIN.into(), i16::MAX.into())),
        _ => None,
    }
}

/// The values of an integral type.
pub fn range(ty: Type) -> (i64, i64) {
    let wide =
        if ty == Type::Long { (i64::MIN, i64::MAX) } else { (i32::MIN.into(), i32::MAX.into()) };
    narrow_range(ty).unwrap_or(wide)
}
