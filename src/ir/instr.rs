//! The instruction set. Every JVM instruction is expressed by these; none is dropped.

use crate::classpath::{ClassId, FieldId, MethodId, StringId, Type};
use crate::id::typed_id;

typed_id!(
    /// A register. A `long` or `double` takes one. Parameters, `this` first, are the lowest.
    Reg(u16)
);
typed_id!(
    /// An index into the instructions of a body.
    Pc(u32)
);

/// The computational type of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Int,
    Long,
    Float,
    Double,
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Int => Self::Int,
            Kind::Long => Self::Long,
            Kind::Float => Self::Float,
            Kind::Double => Self::Double,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Reg(Reg),
    Null,
    /// An `int` or a `long`.
    Int(i64),
    /// A `float` or a `double`.
    Float(f64),
    String(StringId),
    Class(ClassId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    Ushr,
    And,
    Or,
    Xor,
    /// Gives -1, 0 or 1, and `nan` when an operand is not a number.
    Compare {
        nan: i8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dispatch {
    /// Runs `method`, after initialising its class.
    Static,
    /// Runs exactly `method` on a receiver: constructors, private methods and `super` calls.
    Exact,
    /// Selects the override of `method` by the receiver's class.
    Virtual,
}

/// An instruction writes its destination only when it completes normally.
#[derive(Clone, Debug, PartialEq)]
pub enum Instr {
    Move {
        dst: Reg,
        src: Operand,
    },
    Binary {
        dst: Reg,
        op: BinaryOp,
        kind: Kind,
        left: Operand,
        right: Operand,
    },
    Negate {
        dst: Reg,
        kind: Kind,
        src: Operand,
    },
    /// As a Java cast. To `boolean`, it keeps the lowest bit.
    Convert {
        dst: Reg,
        from: Kind,
        to: Type,
        src: Operand,
    },
    /// Compares two integers or two references.
    If {
        relation: Relation,
        left: Operand,
        right: Operand,
        target: Pc,
    },
    Goto {
        target: Pc,
    },
    Switch {
        value: Operand,
        cases: Box<[(i32, Pc)]>,
        default: Pc,
    },
    /// `assertion` marks the `AssertionError` of an `assert` statement.
    New {
        dst: Reg,
        class: ClassId,
        assertion: bool,
    },
    /// `class` is the array's own type; there is one length for each dimension that is created.
    NewArray {
        dst: Reg,
        class: ClassId,
        lengths: Box<[Operand]>,
    },
    Load {
        dst: Reg,
        object: Operand,
        field: FieldId,
    },
    Store {
        object: Operand,
        field: FieldId,
        src: Operand,
    },
    LoadStatic {
        dst: Reg,
        field: FieldId,
    },
    StoreStatic {
        field: FieldId,
        src: Operand,
    },
    ArrayLoad {
        dst: Reg,
        array: Operand,
        index: Operand,
    },
    /// `src` is narrowed already, but to a `byte` if the array is one of `boolean`.
    ArrayStore {
        array: Operand,
        index: Operand,
        src: Operand,
    },
    ArrayLength {
        dst: Reg,
        array: Operand,
    },
    Cast {
        src: Operand,
        class: ClassId,
    },
    InstanceOf {
        dst: Reg,
        src: Operand,
        class: ClassId,
    },
    /// The receiver, if any, is the first argument.
    Invoke {
        dst: Option<Reg>,
        dispatch: Dispatch,
        method: MethodId,
        args: Box<[Operand]>,
    },
    /// Joins values that are already text: primitives, strings and null. Runs no user code.
    Concat {
        dst: Reg,
        parts: Box<[(Operand, Type)]>,
    },
    /// Takes or releases a lock, which with one thread is only a dereference.
    Monitor {
        object: Operand,
    },
    Throw {
        exception: Operand,
    },
    Return {
        value: Option<Operand>,
    },
    /// Something with no known meaning, such as a foreign bootstrap method. Reaching it gives `unknown`.
    Unsupported {
        what: Box<str>,
    },
}
