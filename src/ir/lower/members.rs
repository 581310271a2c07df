//! The instructions that name something in the constant pool.

use super::Lowering;
use super::sorts::Sort;
use crate::classpath::opcode::*;
use crate::classpath::{ClassId, Constant, Flags, MethodId, Parsed, Type};
use crate::ir::dynamic::{self, Meaning, Site, var_handle};
use crate::ir::link::link;
use crate::ir::{Dispatch, Instr, Operand};

impl Lowering<'_> {
    pub fn class_at(&self, index: u16) -> Parsed<ClassId> {
        Ok(self.program.class_id(&self.file.class_name(index)?))
    }

    fn unsupported(&mut self, what: String) -> Parsed<bool> {
        self.emit(Instr::Unsupported { what: what.into() }).map(|()| false)
    }

    pub fn load_constant(&mut self, index: u16) -> Parsed<bool> {
        let (operand, sort) = match self.file.constant(index)? {
            Constant::Int(value) => (Operand::Int(value.into()), Sort::INT),
            Constant::Long(value) => (Operand::Int(value), Sort::LONG),
            Constant::Float(value) => (Operand::Float(value.into()), Sort::FLOAT),
            Constant::Double(value) => (Operand::Float(value), Sort::DOUBLE),
            Constant::String(text) => {
                (Operand::String(self.program.intern_utf16(&text)), Sort::REFERENCE)
            }
            Constant::Class(name) => {
                (Operand::Class(self.program.class_id(&name)), Sort::REFERENCE)
            }
            Constant::MethodType(_) => {
                return self.reflective_constant("java/lang/invoke/MethodType");
            }
            Constant::MethodHandle { .. } => {
                return self.reflective_constant("java/lang/invoke/MethodHandle");
            }
            Constant::Dynamic(index) => {
                let bootstrap = dynamic::bootstrap_name(&self.file.dynamic(index)?);
                return self.unsupported(format!("a constant computed by {bootstrap}"));
            }
        };
        self.push(operand, sort).map(|()| true)
    }

    /// The JVM makes this object, which to the analysis is what a native method does.
    fn reflective_constant(&mut self, class: &str) -> Parsed<bool> {
        let class = self.program.class_id(class);
        let flags = Flags::STATIC | Flags::NATIVE;
        let method =
            self.program.define_method(class, "<constant>", &[], Some(Type::Ref(class)), flags);
        self.call(Dispatch::Static, method).map(|()| true)
    }

    pub fn access_field(&mut self, opcode: u8, index: u16) -> Parsed<()> {
        let (program, member) = (self.program, self.file.field_ref(index)?);
        let (ty, is_static) = (program.parse_type(&member.descriptor)?, opcode <= PUTSTATIC);
        let field =
            program.resolve_field(program.class_id(&member.class), &member.name, ty, is_static);
        if program.field(field).flags.is_static() != is_static {
            return Err(format!(
                "field {} is {}static",
                member.name,
                if is_static { "not " } else { "" }
            ));
        }
        let is_assertion_switch = self.is_assertion_switch(&member);
        match opcode {
            GETSTATIC if is_assertion_switch => self.push(Operand::Int(0), Sort::INT),
            PUTSTATIC if is_assertion_switch => self.pop(Sort::INT).map(drop),
            GETSTATIC => self.produce(Sort::of(ty), |dst| Instr::LoadStatic { dst, field }),
            PUTSTATIC => {
                let src = self.pop_narrowed(ty)?;
                self.emit(Instr::StoreStatic { field, src })
            }
            GETFIELD => {
                let object = self.pop(Sort::REFERENCE)?;
                self.produce(Sort::of(ty), |dst| Instr::Load { dst, object, field })
            }
            _ => {
                let (src, object) = (self.pop_narrowed(ty)?, self.pop(Sort::REFERENCE)?);
                self.emit(Instr::Store { object, field, src })
            }
        }
    }

    pub fn invoke(&mut self, opcode: u8, index: u16) -> Parsed<()> {
        let member = self.file.method_ref(index)?;
        if self.asks_assertion_status(&member) {
            self.stack.pop();
            return self.push(Operand::Int(1), Sort::INT);
        }
        let dispatch = match opcode {
            INVOKESTATIC => Dispatch::Static,
            INVOKESPECIAL => Dispatch::Exact,
            _ => Dispatch::Virtual,
        };
        let (dispatch, method) = link(self.program, self.method.owner, dispatch, &member)?;
        match self.access_by_handle(method).filter(|_| dispatch == Dispatch::Virtual) {
            Some(access) => self.call(Dispatch::Static, access),
            None => self.call(dispatch, method),
        }
    }

    /// What stands for a call on a `VarHandle` that this block has read from a static field.
    fn access_by_handle(&self, method: MethodId) -> Option<MethodId> {
        let call = self.program.method(method);
        // The handle is looked up in an initialiser, which must not be the one that is being lowered.
        if self.program.class_name(call.owner) != var_handle::CLASS
            || &*self.method.name == "<clinit>"
        {
            return None;
        }
        let Operand::Reg(handle) = self.stack.iter().nth_back(call.params.len())?.operand else {
            return None;
        };
        let mut earlier = self.blocks[self.block].instrs.iter().rev().map(|emitted| &emitted.instr);
        match *earlier.find(|instr| instr.dst() == Some(handle))? {
            Instr::LoadStatic { field, .. } => {
                var_handle::access(self.code, self.method.owner, field, call)
            }
            _ => None,
        }
    }

    fn call(&mut self, dispatch: Dispatch, method: MethodId) -> Parsed<()> {
        let callee = self.program.method(method);
        let mut args = self.pop_arguments(&callee.params)?;
        if dispatch != Dispatch::Static {
            args.insert(0, self.pop(Sort::REFERENCE)?);
        }
        let invoke = |dst| Instr::Invoke { dst, dispatch, method, args: args.into() };
        match callee.returns {
            Some(ty) => self.produce(Sort::of(ty), |dst| invoke(Some(dst))),
            None => self.emit(invoke(None)),
        }
    }

    pub fn invoke_dynamic(&mut self, index: u16) -> Parsed<bool> {
        let site = Site::read(self.code, self.file, self.method.owner, index)?;
        self.spend(site.size())?;
        match site.meaning()? {
            Meaning::Call(method) => self.call(Dispatch::Static, method)?,
            Meaning::Constant(field) => {
                self.produce(Sort::REFERENCE, |dst| Instr::LoadStatic { dst, field })?
            }
            Meaning::Object(class) => self.capture(class, &site.params)?,
            Meaning::Concat(recipe) => self.concatenate(&recipe, &site.params)?,
            Meaning::Unknown(what) => return self.unsupported(what),
        }
        Ok(true)
    }

    /// Makes an object whose fields hold the arguments.
    fn capture(&mut self, class: ClassId, params: &[Type]) -> Parsed<()> {
        let dst = self.free_temporary()?;
        let values = self.pop_arguments(params)?;
        self.emit(Instr::New { dst, class, assertion: false })?;
        self.note_write(dst, Sort::REFERENCE);
        for (&field, src) in self.program.layout(class).iter().zip(values) {
            self.emit(Instr::Store { object: Operand::Reg(dst), field, src })?;
        }
        self.push(Operand::Reg(dst), Sort::REFERENCE)
    }

    /// `recipe` has a constant text, or `None` for the next argument.
    fn concatenate(&mut self, recipe: &[Option<Operand>], params: &[Type]) -> Parsed<()> {
        let string = Type::Ref(ClassId::STRING);
        let mut types = params.to_vec();
        for (above, ty) in (0..params.len()).rev().zip(&mut types) {
            if matches!(ty, Type::Ref(_)) && *ty != string {
                self.peek(above, Sort::REFERENCE)?;
                let program = self.program;
                self.map_non_null(self.stack.len() - 1 - above, |reg| {
                    dynamic::call_to_string(program, reg)
                })?;
                *ty = string;
            }
        }
        let mut arguments = self.pop_arguments(params)?.into_iter().zip(types);
        let parts = recipe
            .iter()
            .filter_map(|part| part.map(|text| (text, string)).or_else(|| arguments.next()));
        let parts = parts.collect();
        self.produce(Sort::REFERENCE, |dst| Instr::Concat { dst, parts })
    }
}
