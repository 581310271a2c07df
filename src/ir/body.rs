//! The lowered code of one method, with what is known about each of its points.

use std::ops::Range;

use super::{Instr, Pc, Reg};
use crate::bits::bits;
use crate::classpath::{ClassId, MethodId, Type};

#[derive(Clone, Debug)]
pub struct Body {
    pub method: MethodId,
    /// Execution starts at the first.
    pub instrs: Box<[Instr]>,
    pub registers: usize,
    /// The first that covers an instruction and catches the exception wins.
    pub handlers: Box<[Handler]>,
    /// `this` and the parameters come first. A variable may have several ranges.
    /// Without `-g` there are only `this`, `arg0`, `arg1`, ...
    pub locals: Box<[Local]>,
    pub(super) points: Box<[Point]>,
    /// A row of `registers.div_ceil(64)` words for each instruction.
    pub(super) live: Box<[u64]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Handler {
    pub range: Range<Pc>,
    /// `None` catches everything.
    pub class: Option<ClassId>,
    pub target: Pc,
    /// Receives the exception.
    pub exception: Reg,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Local {
    pub name: Box<str>,
    pub ty: Type,
    pub reg: Reg,
    /// The instructions before which it is in scope.
    pub range: Range<Pc>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Point {
    pub line: Option<u16>,
    pub offset: u16,
    pub is_step: bool,
    pub is_loop_head: bool,
    pub is_merge: bool,
}

/// A set of registers.
#[derive(Clone, Copy, Debug)]
pub struct RegSet<'a>(&'a [u64]);

impl RegSet<'_> {
    pub fn contains(self, reg: Reg) -> bool {
        self.0[reg.index() / 64] >> (reg.index() % 64) & 1 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Reg> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(index, &word)| bits(word).map(move |bit| Reg::new(64 * index + bit)))
    }
}

impl Pc {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl Body {
    pub fn instr(&self, pc: Pc) -> &Instr {
        &self.instrs[pc.index()]
    }

    /// `None` in synthetic methods and without a line table.
    pub fn line(&self, pc: Pc) -> Option<u32> {
        self.points[pc.index()].line.map(u32::from)
    }

    /// The offset of the bytecode instruction; at a step, of the one that starts the step.
    #[cfg(test)]
    pub fn offset(&self, pc: Pc) -> u32 {
        self.points[pc.index()].offset.into()
    }

    /// Whether a debugger's *step over* stops before this instruction: it stands for the start of
    /// a line-table entry or the target of a backward jump. Locals have their JVM values here.
    pub fn is_step(&self, pc: Pc) -> bool {
        self.points[pc.index()].is_step
    }

    /// Every cycle, through handlers too, passes a loop head.
    pub fn is_loop_head(&self, pc: Pc) -> bool {
        self.points[pc.index()].is_loop_head
    }

    /// Whether it has several predecessors, counting the method's entry and exceptions.
    pub fn is_merge(&self, pc: Pc) -> bool {
        self.points[pc.index()].is_merge
    }

    /// The registers that may be read from here on before they are written, by a handler too.
    pub fn live_in(&self, pc: Pc) -> RegSet<'_> {
        let words = self.registers.div_ceil(64);
        RegSet(&self.live[pc.index() * words..][..words])
    }

    /// The handlers that cover an instruction, in the order to try them.
    pub fn handlers_at(&self, pc: Pc) -> impl Iterator<Item = &Handler> {
        self.handlers.iter().filter(move |handler| handler.range.contains(&pc))
    }

    pub fn locals_at(&self, pc: Pc) -> impl Iterator<Item = &Local> {
        self.locals.iter().filter(move |local| local.range.contains(&pc))
    }
}
