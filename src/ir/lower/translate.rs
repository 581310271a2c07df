//! The meaning of each opcode. Those that name a member are in [`super::members`].

use super::Lowering;
use super::sorts::{Event, Sort};
use crate::classpath::opcode::*;
use crate::classpath::{ClassId, Parsed, Type};
use crate::ir::{BinaryOp, Instr, Kind, Operand, Relation};

// Each table is in the order of its family of opcodes.
const KINDS: [Kind; 4] = [Kind::Int, Kind::Long, Kind::Float, Kind::Double];
const TYPES: [Type; 8] = {
    use Type::*;
    [Int, Long, Float, Double, Ref(ClassId::OBJECT), Byte, Char, Short]
};
const ARITHMETIC: [BinaryOp; 5] =
    [BinaryOp::Add, BinaryOp::Sub, BinaryOp::Mul, BinaryOp::Div, BinaryOp::Rem];
const BITWISE: [BinaryOp; 6] = {
    use BinaryOp::*;
    [Shl, Shr, Ushr, And, Or, Xor]
};
const RELATIONS: [Relation; 6] = {
    use Relation::*;
    [Eq, Ne, Lt, Ge, Gt, Le]
};
const COMPARISONS: [(Kind, i8); 5] =
    [(Kind::Long, 0), (Kind::Float, -1), (Kind::Float, 1), (Kind::Double, -1), (Kind::Double, 1)];
const CONVERSION_RESULTS: [Type; 15] = {
    use Type::*;
    [
        Long, Float, Double, Int, Float, Double, Int, Long, Double, Int, Long, Float, Byte, Char,
        Short,
    ]
};
/// From the type code 4 on.
const ARRAY_TYPES: [&str; 8] = ["[Z", "[C", "[F", "[D", "[B", "[S", "[I", "[J"];

impl Lowering<'_> {
    /// Translates the current instruction, and tells whether the next one can follow it.
    pub fn translate(&mut self) -> Parsed<bool> {
        let op = &self.ops[self.at];
        let after = |first: u8| usize::from(op.opcode - first);
        match op.opcode {
            NOP => {}
            ACONST_NULL => self.push(Operand::Null, Sort::REFERENCE)?,
            SIPUSH => self.push(Operand::Int(op.value.into()), Sort::INT)?,
            LCONST_0..=LCONST_1 => self.push(Operand::Int(after(LCONST_0) as i64), Sort::LONG)?,
            FCONST_0..=FCONST_2 => {
                self.push(Operand::Float(after(FCONST_0) as f64), Sort::FLOAT)?
            }
            DCONST_0..=DCONST_1 => {
                self.push(Operand::Float(after(DCONST_0) as f64), Sort::DOUBLE)?
            }
            LDC => return self.load_constant(op.index),
            ILOAD..=ALOAD => {
                let (reg, sort) = (self.local(op.index)?, Sort::of(TYPES[after(ILOAD)]));
                self.note(Event::Read(reg, sort));
                self.push(Operand::Reg(reg), sort)?;
            }
            ISTORE..=ASTORE => {
                let reg = self.local(op.index)?;
                match self.stack.last().and_then(|value| value.sort.context()) {
                    Some(call) if op.opcode == ASTORE => self.contexts[call].address = Some(reg),
                    _ => drop(self.peek(0, Sort::of(TYPES[after(ISTORE)]))?),
                }
                self.store(reg)?;
            }
            IINC => {
                let dst = self.local(op.index)?;
                self.note(Event::Read(dst, Sort::INT));
                self.release(dst)?;
                let (left, right) = (Operand::Reg(dst), Operand::Int(op.value.into()));
                self.emit(Instr::Binary { dst, op: BinaryOp::Add, kind: Kind::Int, left, right })?;
                self.note_write(dst, Sort::INT);
            }
            IALOAD..=SALOAD => {
                let (index, array) = (self.pop(Sort::INT)?, self.pop(Sort::REFERENCE)?);
                self.produce(Sort::of(TYPES[after(IALOAD)]), |dst| Instr::ArrayLoad {
                    dst,
                    array,
                    index,
                })?;
            }
            IASTORE..=SASTORE => {
                let src = self.pop_narrowed(TYPES[after(IASTORE)])?;
                let (index, array) = (self.pop(Sort::INT)?, self.pop(Sort::REFERENCE)?);
                self.emit(Instr::ArrayStore { array, index, src })?;
            }
            POP..=POP2 => self.stack.truncate(self.depth_below(after(POP) + 1)?),
            DUP..=DUP2_X2 => self.duplicate(after(DUP) / 3 + 1, after(DUP) % 3)?,
            SWAP => {
                let (upper, lower) = (self.depth_below(1)?, self.depth_below(2)?);
                self.stack.swap(lower, upper);
            }
            IADD..=DREM => self.binary(ARITHMETIC[after(IADD) / 4], KINDS[after(IADD) % 4])?,
            ISHL..=LXOR => self.binary(BITWISE[after(ISHL) / 2], KINDS[after(ISHL) % 2])?,
            INEG..=DNEG => {
                let kind = KINDS[after(INEG)];
                let src = self.pop(Sort::of_kind(kind))?;
                self.produce(Sort::of_kind(kind), |dst| Instr::Negate { dst, kind, src })?;
            }
            I2L..=I2S => {
                let (from, to) = (KINDS[after(I2L) / 3 % 4], CONVERSION_RESULTS[after(I2L)]);
                let src = self.pop(Sort::of_kind(from))?;
                self.produce(Sort::of(to), |dst| Instr::Convert { dst, from, to, src })?;
            }
            LCMP if self.is_followed_by_test() => {
                self.at += 1;
                let relation = RELATIONS[usize::from(self.ops[self.at].opcode - IFEQ)];
                return self.branch(relation, Sort::LONG, None);
            }
            LCMP..=DCMPG => {
                let (kind, nan) = COMPARISONS[after(LCMP)];
                self.binary(BinaryOp::Compare { nan }, kind)?;
            }
            IFEQ..=IFLE => {
                return self.branch(RELATIONS[after(IFEQ)], Sort::INT, Some(Operand::Int(0)));
            }
            IF_ICMPEQ..=IF_ICMPLE => {
                return self.branch(RELATIONS[after(IF_ICMPEQ)], Sort::INT, None);
            }
            IF_ACMPEQ..=IF_ACMPNE => {
                return self.branch(RELATIONS[after(IF_ACMPEQ)], Sort::REFERENCE, None);
            }
            IFNULL..=IFNONNULL => {
                return self.branch(RELATIONS[after(IFNULL)], Sort::REFERENCE, Some(Operand::Null));
            }
            GOTO..=RETURN | ATHROW => return self.leave_block().map(|()| false),
            GETSTATIC..=PUTFIELD => self.access_field(op.opcode, op.index)?,
            INVOKEVIRTUAL..=INVOKEINTERFACE => self.invoke(op.opcode, op.index)?,
            INVOKEDYNAMIC => return self.invoke_dynamic(op.index),
            NEW => {
                let (class, assertion) =
                    (self.class_at(op.index)?, self.assertions.contains(&self.at));
                if self.program.class_name(class).starts_with('[') {
                    return Err("`new` names an array type".into());
                }
                self.produce(Sort::REFERENCE, |dst| Instr::New { dst, class, assertion })?;
            }
            NEWARRAY => {
                let name = ARRAY_TYPES.get(usize::from(op.index).wrapping_sub(4));
                self.new_array(
                    self.program.class_id(name.ok_or("an array has an unknown type")?),
                    1,
                )?;
            }
            ANEWARRAY => {
                self.new_array(self.program.array_of(Type::Ref(self.class_at(op.index)?)), 1)?
            }
            MULTIANEWARRAY => self.new_array(self.class_at(op.index)?, op.value as usize)?,
            ARRAYLENGTH => {
                let array = self.pop(Sort::REFERENCE)?;
                self.produce(Sort::INT, |dst| Instr::ArrayLength { dst, array })?;
            }
            CHECKCAST => {
                let (src, class) =
                    (self.peek(0, Sort::REFERENCE)?.operand, self.class_at(op.index)?);
                self.emit(Instr::Cast { src, class })?;
            }
            INSTANCEOF => {
                let (src, class) = (self.pop(Sort::REFERENCE)?, self.class_at(op.index)?);
                self.produce(Sort::of(Type::Boolean), |dst| Instr::InstanceOf { dst, src, class })?;
            }
            MONITORENTER..=MONITOREXIT => {
                let object = self.pop(Sort::REFERENCE)?;
                self.emit(Instr::Monitor { object })?;
            }
            other => unreachable!("decoding replaces or refuses opcode {other}"),
        }
        Ok(true)
    }

    fn leave_block(&mut self) -> Parsed<()> {
        let op = &self.ops[self.at];
        let target = op.target.unwrap_or_default();
        match (op.opcode, self.method.returns) {
            (GOTO, _) => self.jump(self.context(), target),
            (JSR, _) => self.call_subroutine(target),
            (RET, _) => self.leave_subroutine(op.index),
            (TABLESWITCH | LOOKUPSWITCH, _) => {
                self.peek(0, Sort::INT)?;
                self.spill(1)?;
                let (value, context) = (self.pop(Sort::INT)?, self.context());
                let cases = op.cases.iter().filter(|case| case.1 != target);
                let cases = cases.map(|&(key, start)| Ok((key, self.edge(context, start)?)));
                let cases = cases.collect::<Parsed<_>>()?;
                let default = self.edge(context, target)?;
                self.emit(Instr::Switch { value, cases, default })
            }
            (ATHROW, _) => {
                let exception = self.pop(Sort::REFERENCE)?;
                self.emit(Instr::Throw { exception })
            }
            (RETURN, None) => self.emit(Instr::Return { value: None }),
            (IRETURN..=ARETURN, Some(ty))
                if Sort::of(ty).widened() == Sort::of(TYPES[usize::from(op.opcode - IRETURN)]) =>
            {
                let value = Some(self.pop_narrowed(ty)?);
                self.emit(Instr::Return { value })
            }
            _ => Err("a return does not fit the method's type".into()),
        }
    }

    fn binary(&mut self, op: BinaryOp, kind: Kind) -> Parsed<()> {
        let sort = Sort::of_kind(kind);
        let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Ushr);
        let right = self.pop_value(if is_shift { Sort::INT } else { sort })?;
        let left = self.pop_value(sort)?;
        let instr = |dst| Instr::Binary { dst, op, kind, left: left.operand, right: right.operand };
        match op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
                self.produce_from(sort, [left.source(), right.source()], instr)
            }
            BinaryOp::Compare { .. } => self.produce(Sort::INT, instr),
            _ => self.produce(sort, instr),
        }
    }

    /// Whether the next instruction tests this one's result and nothing can come between them.
    fn is_followed_by_test(&self) -> bool {
        let next = self.at + 1;
        self.ops.get(next).is_some_and(|op| matches!(op.opcode, IFEQ..=IFLE))
            && !self.starts_block[next]
            && !self.starts_step[next]
    }

    /// Compares the top of the stack with `constant`, or else the two topmost entries.
    fn branch(
        &mut self,
        relation: Relation,
        sort: Sort,
        constant: Option<Operand>,
    ) -> Parsed<bool> {
        let (context, start) = (self.context(), self.ops[self.at].target.unwrap_or_default());
        let consumed = if constant.is_some() { 1 } else { 2 };
        // The guard of an `assert` is the only test of a constant that compilers leave.
        if let (Operand::Int(value), Some(_), Relation::Eq | Relation::Ne) =
            (self.peek(consumed - 1, sort)?.operand, constant, relation)
        {
            self.stack.pop();
            let is_taken = (value == 0) == (relation == Relation::Eq);
            return if is_taken { self.jump(context, start).map(|()| false) } else { Ok(true) };
        }
        self.spill(consumed)?;
        let right = constant.map_or_else(|| self.pop(sort), Ok)?;
        let left = self.pop(sort)?;
        let target = self.edge(context, start)?;
        self.emit(Instr::If { relation, left, right, target })?;
        Ok(true)
    }

    fn new_array(&mut self, class: ClassId, dimensions: usize) -> Parsed<()> {
        let depth = self.program.class_name(class).bytes().take_while(|&byte| byte == b'[').count();
        if !(1..=depth).contains(&dimensions) || depth > 255 {
            return Err("an array has a wrong number of dimensions".into());
        }
        let lengths = self.pop_arguments(&vec![Type::Int; dimensions])?.into();
        self.produce(Sort::REFERENCE, |dst| Instr::NewArray { dst, class, lengths })
    }
}
