//! Writes the body of a synthetic method.

use super::MISMATCH;
use crate::classpath::{ClassId, FieldId, MemberRef, MethodId, Parsed, Program, Type};
use crate::ir::link::link;
use crate::ir::{Code, Dispatch, Instr, Kind, Operand, Pc, Reg, Relation};

/// Each primitive, its box, and the method that unboxes it.
const BOXES: [(Type, &str, &str); 8] = [
    (Type::Boolean, "java/lang/Boolean", "booleanValue"),
    (Type::Char, "java/lang/Character", "charValue"),
    (Type::Byte, "java/lang/Byte", "byteValue"),
    (Type::Short, "java/lang/Short", "shortValue"),
    (Type::Int, "java/lang/Integer", "intValue"),
    (Type::Long, "java/lang/Long", "longValue"),
    (Type::Float, "java/lang/Float", "floatValue"),
    (Type::Double, "java/lang/Double", "doubleValue"),
];

/// The box of a primitive, and the method that unboxes it.
pub fn box_of(primitive: Type) -> (&'static str, &'static str) {
    let row = BOXES.iter().find(|row| row.0 == primitive).expect("every primitive has a box");
    (row.1, row.2)
}

fn kind_of(primitive: Type) -> Kind {
    match primitive {
        Type::Long => Kind::Long,
        Type::Float => Kind::Float,
        Type::Double => Kind::Double,
        _ => Kind::Int,
    }
}

pub fn argument(index: usize) -> Operand {
    Operand::Reg(Reg::new(index))
}

/// A forward jump that has no target yet.
#[must_use]
pub struct Jump(usize);

pub struct Builder<'a> {
    code: &'a Code<'a>,
    program: &'a Program,
    method: MethodId,
    instrs: Vec<Instr>,
    /// The lowest free register. Setting it back frees those above.
    pub registers: usize,
}

impl<'a> Builder<'a> {
    pub fn new(code: &'a Code<'a>, method: MethodId) -> Self {
        let registers = code.program.method(method).arity();
        Self { code, program: code.program, method, instrs: Vec::new(), registers }
    }

    pub fn finish(self) -> Parsed<MethodId> {
        self.code.try_define(self.method, self.instrs, Vec::new()).map(|body| body.method)
    }

    pub fn emit(&mut self, instr: Instr) {
        self.instrs.push(instr);
    }

    pub fn register(&mut self) -> Reg {
        self.registers += 1;
        Reg::new(self.registers - 1)
    }

    pub fn value(&mut self, instr: impl FnOnce(Reg) -> Instr) -> Operand {
        let dst = self.register();
        self.emit(instr(dst));
        Operand::Reg(dst)
    }

    pub fn load(&mut self, object: Operand, field: FieldId) -> Operand {
        self.value(|dst| Instr::Load { dst, object, field })
    }

    pub fn give(&mut self, value: Operand) {
        self.emit(Instr::Return { value: Some(value) });
    }

    pub fn jump_if(&mut self, left: Operand, relation: Relation, right: Operand) -> Jump {
        self.emit(Instr::If { relation, left, right, target: Pc(0) });
        Jump(self.instrs.len() - 1)
    }

    pub fn jump_unless(&mut self, condition: Operand) -> Jump {
        self.jump_if(condition, Relation::Eq, Operand::Int(0))
    }

    pub fn jump_unless_instance(&mut self, src: Operand, class: ClassId) -> Jump {
        let is_instance = self.value(|dst| Instr::InstanceOf { dst, src, class });
        self.jump_unless(is_instance)
    }

    /// Lets the jumps go to the next instruction.
    pub fn land(&mut self, jumps: impl IntoIterator<Item = Jump>) {
        let here = Pc::new(self.instrs.len());
        jumps.into_iter().for_each(|jump| self.instrs[jump.0].map_targets(|_| here));
    }

    /// Calls a JDK method that has a result.
    pub fn call(
        &mut self,
        dispatch: Dispatch,
        [class, name, descriptor]: [&str; 3],
        args: &[Operand],
    ) -> Parsed<Operand> {
        let member =
            MemberRef { class: class.into(), name: name.into(), descriptor: descriptor.into() };
        let (dispatch, method) = link(self.program, ClassId::OBJECT, dispatch, &member)?;
        Ok(self.value(|dst| Instr::Invoke { dst: Some(dst), dispatch, method, args: args.into() }))
    }

    pub fn unbox(&mut self, value: Operand, class: &str, primitive: Type) -> Parsed<Operand> {
        let descriptor = format!("(){}", self.program.descriptor(primitive));
        self.call(Dispatch::Virtual, [class, box_of(primitive).1, &descriptor], &[value])
    }

    /// Casts, boxes, unboxes or widens, as `LambdaMetafactory` does.
    pub fn adapt(&mut self, src: Operand, from: Type, to: Type) -> Parsed<Operand> {
        let program = self.program;
        let unboxed =
            |class| BOXES.iter().find(|row| row.1 == program.class_name(class)).map(|row| row.0);
        match (from, to) {
            _ if from == to => Ok(src),
            (Type::Ref(known), Type::Ref(class)) => {
                if program.is_subtype(known, class) != Some(true) {
                    self.emit(Instr::Cast { src, class });
                }
                Ok(src)
            }
            (Type::Ref(class), _) => {
                let (name, primitive) = match (unboxed(class), to) {
                    (Some(primitive), _) => (box_of(primitive).0, primitive),
                    (None, Type::Boolean | Type::Char) => (box_of(to).0, to),
                    (None, _) => ("java/lang/Number", to),
                };
                self.adapt(src, from, Type::Ref(program.class_id(name)))?;
                let value = self.unbox(src, name, primitive)?;
                self.adapt(value, primitive, to)
            }
            (_, Type::Ref(class)) => {
                let primitive = unboxed(class).unwrap_or(from);
                let (value, name) = (self.adapt(src, from, primitive)?, box_of(primitive).0);
                let descriptor = format!("({})L{name};", program.descriptor(primitive));
                self.call(Dispatch::Static, [name, "valueOf", &descriptor], &[value])
            }
            (Type::Byte, Type::Short) | (Type::Byte | Type::Short | Type::Char, Type::Int) => {
                Ok(src)
            }
            _ if from != Type::Boolean && (kind_of(from) as u8) < kind_of(to) as u8 => {
                Ok(self.value(|dst| Instr::Convert { dst, from: kind_of(from), to, src }))
            }
            _ => Err(MISMATCH.into()),
        }
    }
}
