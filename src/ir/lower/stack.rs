//! The symbolic stack, registers and emission.
//!
//! An entry that names a register has that register's present value, so whatever writes a register
//! first moves the entries that still need the old value elsewhere.

use super::sorts::{Event, Sort, Source, narrowed};
use super::{Emitted, Lowering, SKIP_NONE, SKIP_ONE};
use crate::classpath::{Parsed, Type};
use crate::ir::flow::TOO_LARGE;
use crate::ir::{Instr, Operand, Reg, Relation};

const MAX_STACK_DEPTH: usize = 1024;

#[derive(Clone, Copy)]
pub struct Value {
    pub operand: Operand,
    pub sort: Sort,
}

impl Value {
    pub fn source(self) -> Source {
        match self.operand {
            Operand::Reg(reg) => Source::Copy(reg),
            Operand::Int(value) if self.sort == Sort::INT => Source::Known(Sort::of_int(value)),
            _ => Source::Known(self.sort),
        }
    }
}

impl Lowering<'_> {
    pub fn new_register(&mut self) -> Parsed<Reg> {
        let reg = Reg(u16::try_from(self.registers).map_err(|_| TOO_LARGE)?);
        self.registers += 1;
        Ok(reg)
    }

    pub fn local(&mut self, slot: u16) -> Parsed<Reg> {
        if slot >= self.bytecode.max_locals {
            return Err(format!("there is no local variable {slot}"));
        }
        let slot = usize::from(slot);
        if self.locals.len() <= slot {
            self.locals.resize(slot + 1, None);
        }
        let reg = self.locals[slot].map_or_else(|| self.new_register(), Ok)?;
        Ok(*self.locals[slot].insert(reg))
    }

    pub fn temporary(&mut self, number: usize) -> Parsed<Reg> {
        while self.temporaries.len() <= number {
            let reg = self.new_register()?;
            self.temporaries.push(reg);
        }
        Ok(self.temporaries[number])
    }

    fn is_on_stack(&self, reg: Reg) -> bool {
        self.stack.iter().any(|value| value.operand == Operand::Reg(reg))
    }

    /// A temporary that no entry needs, and that is not the home of one either.
    pub fn free_temporary(&mut self) -> Parsed<Reg> {
        let mut number = self.stack.len();
        loop {
            let reg = self.temporary(number)?;
            if !self.is_on_stack(reg) {
                return Ok(reg);
            }
            self.spend(1)?;
            number += 1;
        }
    }

    pub fn push(&mut self, operand: Operand, sort: Sort) -> Parsed<()> {
        if self.stack.len() >= self.bytecode.max_stack.into() {
            return Err("the operand stack overflows".into());
        }
        if self.stack.len() >= MAX_STACK_DEPTH {
            return Err(TOO_LARGE.into());
        }
        self.stack.push(Value { operand, sort: sort.widened() });
        Ok(())
    }

    /// Checks the entry that has `above` others on top of it.
    pub fn peek(&self, above: usize, sort: Sort) -> Parsed<Value> {
        match self.stack.iter().nth_back(above) {
            Some(&value) if value.sort == sort.widened() => Ok(value),
            Some(value) => {
                Err(format!("the stack holds {} instead of {}", value.sort.name(), sort.name()))
            }
            None => Err("the operand stack is empty".into()),
        }
    }

    pub fn pop_value(&mut self, sort: Sort) -> Parsed<Value> {
        let value = self.peek(0, sort)?;
        self.stack.pop();
        Ok(value)
    }

    pub fn pop(&mut self, sort: Sort) -> Parsed<Operand> {
        Ok(self.pop_value(sort)?.operand)
    }

    /// Pops a value that the very next instruction stores or returns as a `ty`.
    pub fn pop_narrowed(&mut self, ty: Type) -> Parsed<Operand> {
        let operand = self.pop(Sort::of(ty))?;
        match operand {
            Operand::Int(value) => return Ok(Operand::Int(narrowed(value, ty))),
            Operand::Reg(reg) if Sort::of(ty) != Sort::of(ty).widened() => {
                self.note(Event::Fit(self.blocks[self.block].instrs.len(), reg, ty));
            }
            _ => {}
        }
        Ok(operand)
    }

    /// In the order of `types`.
    pub fn pop_arguments(&mut self, types: &[Type]) -> Parsed<Vec<Operand>> {
        let popped = types.iter().rev().map(|&ty| self.pop(Sort::of(ty)));
        let mut arguments = popped.collect::<Parsed<Vec<_>>>()?;
        arguments.reverse();
        Ok(arguments)
    }

    /// The depth at which the topmost `slots` JVM slots begin.
    pub fn depth_below(&self, slots: usize) -> Parsed<usize> {
        let (mut depth, mut seen) = (self.stack.len(), 0);
        while seen < slots {
            depth = depth.checked_sub(1).ok_or("the operand stack is empty")?;
            seen += self.stack[depth].sort.slots();
        }
        if seen == slots { Ok(depth) } else { Err("a long or double is split in two".into()) }
    }

    /// Copies the topmost `slots` to below the `skipped` slots under them.
    pub fn duplicate(&mut self, slots: usize, skipped: usize) -> Parsed<()> {
        let (from, to, end) =
            (self.depth_below(slots)?, self.depth_below(slots + skipped)?, self.stack.len());
        for depth in from..end {
            let Value { operand, sort } = self.stack[depth];
            self.push(operand, sort)?;
        }
        self.stack[to..].rotate_right(end - from);
        Ok(())
    }

    pub fn note(&mut self, event: Event) {
        self.blocks[self.block].events.push(event);
    }

    pub fn note_write(&mut self, reg: Reg, sort: Sort) {
        self.note(Event::Write(reg, [Source::Known(sort); 2]));
    }

    pub fn emit(&mut self, instr: Instr) -> Parsed<()> {
        self.spend(1)?;
        if instr.can_throw() && !self.catches.is_empty() {
            self.reach_handlers()?;
        }
        let step = self.pending_step.take();
        let offset = step.unwrap_or(self.ops[self.at].offset);
        let emitted = Emitted { instr, offset, is_step: step.is_some(), narrow: None };
        self.blocks[self.block].instrs.push(emitted);
        Ok(())
    }

    /// Gives a step that has come to nothing an instruction of its own: a jump to the next one.
    pub fn settle_step(&mut self) -> Parsed<()> {
        match self.pending_step {
            Some(_) => self.emit(Instr::Goto { target: SKIP_NONE }),
            None => Ok(()),
        }
    }

    /// Emits an instruction with a result, and pushes that.
    pub fn produce(&mut self, sort: Sort, instr: impl FnOnce(Reg) -> Instr) -> Parsed<()> {
        self.produce_from(sort, [Source::Known(sort); 2], instr)
    }

    pub fn produce_from(
        &mut self,
        sort: Sort,
        sources: [Source; 2],
        instr: impl FnOnce(Reg) -> Instr,
    ) -> Parsed<()> {
        let dst = self.free_temporary()?;
        self.emit(instr(dst))?;
        self.note(Event::Write(dst, sources));
        self.push(Operand::Reg(dst), sort)
    }

    fn copy(&mut self, dst: Reg, value: Value) -> Parsed<()> {
        self.emit(Instr::Move { dst, src: value.operand })?;
        self.note(Event::Write(dst, [value.source(); 2]));
        Ok(())
    }

    fn rename(&mut self, old: Reg, new: Reg) {
        for value in self.stack.iter_mut().filter(|value| value.operand == Operand::Reg(old)) {
            value.operand = Operand::Reg(new);
        }
    }

    /// Makes the stack independent of a register that is about to be written.
    pub fn release(&mut self, reg: Reg) -> Parsed<()> {
        if let Some(&value) = self.stack.iter().find(|value| value.operand == Operand::Reg(reg)) {
            let shelter = self.free_temporary()?;
            self.copy(shelter, value)?;
            self.rename(reg, shelter);
        }
        Ok(())
    }

    /// Pops the top of the stack into a local.
    pub fn store(&mut self, local: Reg) -> Parsed<()> {
        self.release(local)?;
        let value = self.stack.pop().ok_or("the operand stack is empty")?;
        // The instruction that has just made the value can write the local itself, unless a
        // debugger would stop between the two.
        let block = &mut self.blocks[self.block];
        if self.pending_step.is_none()
            && let Operand::Reg(made) = value.operand
            && self.temporaries.contains(&made)
            && let Some(Event::Write(written, _)) = block.events.last_mut()
            && let Some(dst) = block.instrs.last_mut().and_then(|last| last.instr.dst_mut())
            && *dst == made
        {
            (*dst, *written) = (local, local);
            self.rename(made, local);
            return Ok(());
        }
        self.copy(local, value)
    }

    /// Moves every entry to its home, except the `consumed` ones on top, which a jump reads.
    pub fn spill(&mut self, consumed: usize) -> Parsed<()> {
        for depth in 0..self.stack.len() - consumed {
            let home = self.temporary(depth)?;
            if self.stack[depth].operand != Operand::Reg(home) {
                self.release(home)?;
                self.copy(home, self.stack[depth])?;
                self.stack[depth].operand = Operand::Reg(home);
            }
        }
        Ok(())
    }

    /// Replaces the reference at `depth`, unless it is null, by the result of `call` on it.
    pub fn map_non_null(&mut self, depth: usize, call: impl FnOnce(Reg) -> Instr) -> Parsed<()> {
        let reg = self.free_temporary()?;
        self.copy(reg, self.stack[depth])?;
        let (left, right) = (Operand::Reg(reg), Operand::Null);
        self.emit(Instr::If { relation: Relation::Eq, left, right, target: SKIP_ONE })?;
        self.emit(call(reg))?;
        self.stack[depth].operand = left;
        Ok(())
    }
}
