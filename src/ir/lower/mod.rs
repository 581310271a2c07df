//! Lowers the bytecode of one method.
//!
//! Each reachable block is translated once, on a symbolic stack whose entries are operands, so that
//! loading a local or a constant emits nothing. Between blocks, the entry at depth `d` is in
//! temporary `d`. A subroutine (`jsr`) is translated once for each chain of calls that reaches it.
//! Then [`sorts`] checks the locals, and [`layout`] joins the blocks.

mod assertion;
mod decode;
mod layout;
mod members;
mod sorts;
mod stack;
mod translate;

use rustc_hash::FxHashMap;

use self::decode::{Op, decode, index_at};
use self::sorts::{Event, Sort};
use self::stack::Value;
use super::flow::{Draft, TOO_LARGE};
use super::{Code, Instr, Operand, Pc, Reg};
use crate::classpath::{Bytecode, ClassFile, ClassId, Method, Parsed, Program, Type};

/// Bounds the instructions, jump targets and stack entries of a method, with subroutines inlined.
const MAX_WORK: usize = 1 << 19;

/// An entry of the exception table, in instruction indices.
struct Catch {
    range: std::ops::Range<usize>,
    target: usize,
    class: Option<ClassId>,
}

/// One inlined call of a subroutine. Context 0 is the method itself.
#[derive(Default)]
struct Context {
    parent: usize,
    /// The index of the `jsr`.
    call: usize,
    /// Where the subroutine has put its return address.
    address: Option<Reg>,
}

/// Code with one entry and one set of handlers. Conditional jumps may leave it in the middle.
#[derive(Default)]
struct Block {
    context: usize,
    start: usize,
    entry: Vec<Sort>,
    instrs: Vec<Emitted>,
    events: Vec<Event>,
    /// The blocks of its handlers, once it has an instruction that can throw.
    handlers: Option<Vec<usize>>,
}

/// An instruction whose targets are still block numbers, [`SKIP_NONE`] or [`SKIP_ONE`].
struct Emitted {
    instr: Instr,
    offset: u16,
    is_step: bool,
    /// The type that the value stored or returned must be narrowed to first.
    narrow: Option<Type>,
}

/// As targets, the next instruction and the one after it.
const SKIP_NONE: Pc = Pc(u32::MAX - 1);
const SKIP_ONE: Pc = Pc(u32::MAX);

struct Lowering<'a> {
    code: &'a Code<'a>,
    program: &'a Program,
    file: &'a ClassFile,
    method: &'a Method,
    bytecode: &'a Bytecode<'a>,
    ops: &'a [Op],
    catches: Vec<Catch>,
    /// For each of `ops`.
    starts_block: Vec<bool>,
    starts_step: Vec<bool>,
    /// The indices of the `new` instructions of `assert` statements.
    assertions: Vec<usize>,

    contexts: Vec<Context>,
    context_ids: FxHashMap<(usize, usize), usize>,
    blocks: Vec<Block>,
    block_ids: FxHashMap<(usize, usize), usize>,
    /// The register of each JVM slot that is used.
    locals: Vec<Option<Reg>>,
    temporaries: Vec<Reg>,
    registers: usize,
    work: usize,

    /// The block and instruction being translated.
    block: usize,
    at: usize,
    stack: Vec<Value>,
    /// The offset of a step that has no instruction yet.
    pending_step: Option<u16>,
}

pub fn lower<'a>(
    code: &'a Code<'a>,
    method: &Method,
    file: &ClassFile,
    bytecode: &Bytecode,
) -> Parsed<Draft> {
    let ops = &decode(bytecode.code)?;
    let mut lowering = Lowering {
        code,
        program: code.program,
        file,
        method,
        bytecode,
        ops,
        catches: Vec::new(),
        starts_block: vec![false; ops.len() + 1],
        starts_step: vec![false; ops.len() + 1],
        assertions: Vec::new(),
        contexts: vec![Context::default()],
        context_ids: FxHashMap::default(),
        blocks: Vec::new(),
        block_ids: FxHashMap::default(),
        locals: Vec::new(),
        temporaries: Vec::new(),
        registers: 0,
        work: 0,
        block: 0,
        at: 0,
        stack: Vec::new(),
        pending_step: None,
    };
    lowering.find_boundaries()?;
    let parameters = lowering.declare_parameters()?;
    lowering.block_for(0, 0, Vec::new())?;
    while lowering.block < lowering.blocks.len() {
        (lowering.translate_block())
            .map_err(|reason| format!("at offset {}, {reason}", ops[lowering.at].offset))?;
        lowering.block += 1;
    }
    let exception = lowering.temporaries.first().copied();
    sorts::check(&mut lowering.blocks, lowering.registers, &parameters, exception)?;
    lowering.lay_out(&parameters)
}

impl Lowering<'_> {
    fn find_boundaries(&mut self) -> Parsed<()> {
        for &[start, end, target, class] in &self.bytecode.handlers {
            let index = |offset: u16| index_at(self.ops, offset.into());
            let is_last = usize::from(end) == self.bytecode.code.len();
            let range = index(start)?..if is_last { self.ops.len() } else { index(end)? };
            if range.is_empty() {
                return Err("a handler covers nothing".into());
            }
            let class = (class != 0).then(|| self.class_at(class)).transpose()?;
            let catch = Catch { range, target: index(target)?, class };
            for boundary in [catch.range.start, catch.range.end, catch.target] {
                self.starts_block[boundary] = true;
            }
            self.catches.push(catch);
        }
        for (at, op) in self.ops.iter().enumerate() {
            for target in op.targets() {
                self.starts_block[target] = true;
                self.starts_step[target] |= target <= at;
            }
            self.starts_block[at + 1] |= op.opcode == crate::classpath::opcode::JSR;
        }
        for &[start, _] in &self.bytecode.lines {
            // The JVM accepts an entry in the middle of an instruction, and never stops there.
            if let Ok(at) = index_at(self.ops, start.into()) {
                self.starts_step[at] = true;
            }
        }
        self.assertions = self.find_assertions()?;
        Ok(())
    }

    /// Gives the lowest registers to the arguments, and lists their types.
    fn declare_parameters(&mut self) -> Parsed<Vec<Type>> {
        let receiver = (!self.method.flags.is_static()).then_some(Type::Ref(self.method.owner));
        let types: Vec<_> =
            receiver.into_iter().chain(self.method.params.iter().copied()).collect();
        let mut slot = 0;
        for &ty in &types {
            self.local(slot)?;
            slot += Sort::of(ty).slots() as u16;
        }
        Ok(types)
    }

    fn translate_block(&mut self) -> Parsed<()> {
        self.at = self.blocks[self.block].start;
        self.stack.clear();
        for (depth, sort) in self.blocks[self.block].entry.clone().into_iter().enumerate() {
            let home = self.temporary(depth)?;
            self.push(Operand::Reg(home), sort)?;
        }
        loop {
            self.spend(1)?;
            if self.starts_step[self.at] {
                self.settle_step()?;
                self.pending_step = Some(self.ops[self.at].offset);
            }
            if !self.translate()? {
                return Ok(());
            }
            if self.at + 1 == self.ops.len() {
                return Err("execution runs off the end of the code".into());
            }
            if self.starts_block[self.at + 1] {
                self.spill(0)?;
                self.settle_step()?;
                // The layout puts that block right after this one.
                return self.edge(self.context(), self.at + 1).map(drop);
            }
            self.at += 1;
        }
    }

    fn spend(&mut self, work: usize) -> Parsed<()> {
        self.work += work;
        if self.work > MAX_WORK { Err(TOO_LARGE.into()) } else { Ok(()) }
    }

    fn context(&self) -> usize {
        self.blocks[self.block].context
    }

    /// The calls that are open in a context, innermost first.
    fn open_calls(&self, context: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(context), |&inner| Some(self.contexts[inner].parent))
            .take_while(|&context| context != 0)
    }

    fn block_for(&mut self, context: usize, start: usize, entry: Vec<Sort>) -> Parsed<usize> {
        self.spend(1 + entry.len())?;
        let id = *self.block_ids.entry((context, start)).or_insert(self.blocks.len());
        match self.blocks.get(id) {
            None => self.blocks.push(Block { context, start, entry, ..Block::default() }),
            Some(block) if block.entry == entry => {}
            Some(_) => {
                return Err(format!(
                    "paths meet at offset {} with different stacks",
                    self.ops[start].offset
                ));
            }
        }
        Ok(id)
    }

    /// Notes a jump with the spilled stack.
    fn edge(&mut self, context: usize, start: usize) -> Parsed<Pc> {
        let entry = self.stack.iter().map(|value| value.sort).collect();
        let block = self.block_for(context, start, entry)?;
        self.note(Event::Edge(block));
        Ok(Pc::new(block))
    }

    /// A handler around the call of a subroutine ends that call.
    fn handler_context(&self, context: usize, catch: &Catch) -> usize {
        let is_outside = |&call: &usize| !catch.range.contains(&self.contexts[call].call);
        self.open_calls(context).find(is_outside).unwrap_or(0)
    }

    fn reach_handlers(&mut self) -> Parsed<()> {
        if self.blocks[self.block].handlers.is_none() {
            self.spend(self.catches.len() / 64)?;
            let mut blocks = Vec::new();
            for index in 0..self.catches.len() {
                let catch = &self.catches[index];
                if catch.range.contains(&self.at) {
                    let (context, target) =
                        (self.handler_context(self.context(), catch), catch.target);
                    blocks.push(self.block_for(context, target, vec![Sort::REFERENCE])?);
                }
            }
            self.blocks[self.block].handlers = Some(blocks);
        }
        self.note(Event::Throw);
        Ok(())
    }

    fn call_subroutine(&mut self, start: usize) -> Parsed<()> {
        const MAX_NESTING: usize = 32;
        // Subroutines are not recursive, so an open call of this one was left by a plain jump.
        let calls_it = |&call: &usize| self.ops[self.contexts[call].call].target == Some(start);
        let abandoned = self.open_calls(self.context()).find(calls_it);
        let parent = abandoned.map_or(self.context(), |call| self.contexts[call].parent);
        if self.open_calls(parent).count() >= MAX_NESTING {
            return Err(TOO_LARGE.into());
        }
        let context = *self.context_ids.entry((parent, self.at)).or_insert_with(|| {
            self.contexts.push(Context { parent, call: self.at, address: None });
            self.contexts.len() - 1
        });
        self.push(Operand::Null, Sort::return_address(context).ok_or(TOO_LARGE)?)?;
        self.jump(context, start)
    }

    fn leave_subroutine(&mut self, slot: u16) -> Parsed<()> {
        let reg = self.local(slot)?;
        let call =
            self.open_calls(self.context()).find(|&call| self.contexts[call].address == Some(reg));
        let call = call.ok_or("`ret` has no return address")?;
        self.note(Event::Read(reg, Sort::return_address(call).ok_or(TOO_LARGE)?));
        let Context { parent, call, .. } = self.contexts[call];
        if call + 1 == self.ops.len() {
            return Err("`ret` leads off the end of the code".into());
        }
        self.jump(parent, call + 1)
    }

    fn jump(&mut self, context: usize, start: usize) -> Parsed<()> {
        self.spill(0)?;
        let target = self.edge(context, start)?;
        self.emit(Instr::Goto { target })
    }
}
