//! Checks that each local holds the sort of value it is read as, and finds the stores and returns
//! whose value may not fit a `boolean`, `byte`, `char` or `short`.
//!
//! Arguments are taken to fit their parameters, which every Java compiler ensures.

use std::collections::BTreeSet;

use super::Block;
use crate::classpath::{Parsed, Type};
use crate::ir::flow::within_limit;
use crate::ir::{Kind, Reg};

/// The set of types that a value is known to have, or which return address it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sort(u32);

const TYPE_BITS: u32 = 0xffff;

impl Sort {
    const UNUSABLE: Self = Self(0);
    pub const INT: Self = Self(1);
    pub const LONG: Self = Self(1 << 1);
    pub const FLOAT: Self = Self(1 << 2);
    pub const DOUBLE: Self = Self(1 << 3);
    pub const REFERENCE: Self = Self(1 << 4);
    const CHAR: Self = Self(1 << 5 | Self::INT.0);
    const SHORT: Self = Self(1 << 6 | Self::INT.0);
    const BYTE: Self = Self(1 << 7 | Self::SHORT.0);
    const BOOLEAN: Self = Self(1 << 8 | Self::BYTE.0 | Self::CHAR.0);

    pub fn of(ty: Type) -> Self {
        match ty {
            Type::Boolean => Self::BOOLEAN,
            Type::Byte => Self::BYTE,
            Type::Char => Self::CHAR,
            Type::Short => Self::SHORT,
            Type::Int => Self::INT,
            Type::Long => Self::LONG,
            Type::Float => Self::FLOAT,
            Type::Double => Self::DOUBLE,
            Type::Ref(_) => Self::REFERENCE,
        }
    }

    pub fn of_kind(kind: Kind) -> Self {
        Self::of(kind.into())
    }

    pub fn of_int(value: i64) -> Self {
        let fitting = [Type::Boolean, Type::Byte, Type::Char, Type::Short].into_iter();
        let fitting = fitting.filter(|&ty| narrowed(value, ty) == value);
        fitting.fold(Self::INT, |sort, ty| Self(sort.0 | Self::of(ty).0))
    }

    pub fn return_address(context: usize) -> Option<Self> {
        u16::try_from(context).ok().map(|context| Self(u32::from(context) << 16))
    }

    /// The context that this is the return address of.
    pub fn context(self) -> Option<usize> {
        Some(self.0 as usize >> 16).filter(|&context| context != 0)
    }

    /// Forgets how small an `int` is, as the JVM's stack does.
    pub fn widened(self) -> Self {
        if self.is(Self::INT) { Self::INT } else { self }
    }

    pub fn slots(self) -> usize {
        if matches!(self, Self::LONG | Self::DOUBLE) { 2 } else { 1 }
    }

    fn join(self, other: Self) -> Self {
        if self == other { self } else { Self(self.0 & other.0 & TYPE_BITS) }
    }

    fn is(self, wanted: Self) -> bool {
        self.join(wanted) == wanted
    }

    pub fn name(self) -> &'static str {
        match self.widened() {
            Self::INT => "an int",
            Self::LONG => "a long",
            Self::FLOAT => "a float",
            Self::DOUBLE => "a double",
            Self::REFERENCE => "a reference",
            _ => "a return address",
        }
    }
}

pub fn narrowed(value: i64, ty: Type) -> i64 {
    match ty {
        Type::Boolean => value & 1,
        Type::Byte => (value as i8).into(),
        Type::Char => (value as u16).into(),
        Type::Short => (value as i16).into(),
        _ => value,
    }
}

#[derive(Clone, Copy)]
pub enum Source {
    Known(Sort),
    Copy(Reg),
}

/// What a block does to registers, in order.
#[derive(Clone, Copy)]
pub enum Event {
    Read(Reg, Sort),
    /// The value is as wide as the wider source.
    Write(Reg, [Source; 2]),
    /// The instruction with this index in the block needs the register to fit the type.
    Fit(usize, Reg, Type),
    Edge(usize),
    Throw,
}

/// Handlers receive their exception in `exception`.
pub fn check(
    blocks: &mut [Block],
    registers: usize,
    parameters: &[Type],
    exception: Option<Reg>,
) -> Parsed<()> {
    within_limit(blocks.len() * registers)?;
    let mut entries: Vec<Option<Vec<Sort>>> = vec![None; blocks.len()];
    let mut state: Vec<_> = parameters.iter().map(|&ty| Sort::of(ty)).collect();
    state.resize(registers, Sort::UNUSABLE);
    entries[0] = Some(state.clone());
    // In the order of the code, most blocks are visited after their predecessors.
    let positions: Vec<_> = blocks.iter().map(|block| block.start).collect();
    let (mut pending, mut work) = (BTreeSet::from([(0, 0)]), 0);
    while let Some((_, id)) = pending.pop_first() {
        state.copy_from_slice(entries[id].as_deref().unwrap_or_default());
        let mut flow = |state: &[Sort], to: usize| {
            if join_into(&mut entries[to], state) {
                pending.insert((positions[to], to));
            }
            work += 16 + registers;
            within_limit(work / 64)
        };
        let Block { events, handlers, instrs, .. } = &mut blocks[id];
        for &event in events.iter() {
            match event {
                Event::Read(reg, sort) if !state[reg.index()].is(sort) => {
                    return Err(format!(
                        "a variable is read as {} without holding one",
                        sort.name()
                    ));
                }
                Event::Fit(instr, reg, ty) if !state[reg.index()].is(Sort::of(ty)) => {
                    instrs[instr].narrow = Some(ty);
                }
                Event::Read(..) | Event::Fit(..) => {}
                Event::Write(reg, sources) => {
                    let [first, second] = sources.map(|source| match source {
                        Source::Known(sort) => sort,
                        Source::Copy(from) => state[from.index()],
                    });
                    state[reg.index()] = first.join(second);
                }
                Event::Edge(to) => flow(&state, to)?,
                Event::Throw => {
                    let Some(exception) = exception else { continue };
                    let saved = std::mem::replace(&mut state[exception.index()], Sort::REFERENCE);
                    handlers.iter().flatten().try_for_each(|&to| flow(&state, to))?;
                    state[exception.index()] = saved;
                }
            }
        }
        work += events.len();
    }
    Ok(())
}

/// Whether that changed the entry.
fn join_into(entry: &mut Option<Vec<Sort>>, state: &[Sort]) -> bool {
    let Some(known) = entry else {
        *entry = Some(state.to_vec());
        return true;
    };
    let mut changed = false;
    for (known, &sort) in known.iter_mut().zip(state) {
        let joined = known.join(sort);
        changed |= std::mem::replace(known, joined) != joined;
    }
    changed
}
