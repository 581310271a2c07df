//! The `equals`, `hashCode` and `toString` that a record gets from `ObjectMethods`.

use super::builder::{Builder, argument, box_of};
use super::{MISMATCH, Meaning, OBJECT, STRING, Site, call_to_string};
use crate::classpath::{ClassId, Constant, FieldId, Flags, Parsed, Type};
use crate::ir::{BinaryOp, Dispatch, Instr, Kind, Operand, Relation};

const GET_FIELD: u8 = 1;
/// The canonical constructor takes them all.
const MAX_COMPONENTS: usize = 255;

impl Site<'_> {
    pub(super) fn record_method(&self) -> Parsed<Meaning> {
        let (program, class) = (self.program, self.class(0)?);
        let mut fields = Vec::new();
        for index in 2..self.dynamic.arguments.len() {
            let Constant::MethodHandle { kind: GET_FIELD, member } = self.argument(index)? else {
                return Ok(Meaning::Unknown("a record component that is not a field".into()));
            };
            let ty = program.parse_type(&member.descriptor)?;
            fields.push(program.resolve_field(
                program.class_id(&member.class),
                &member.name,
                ty,
                false,
            ));
        }
        if fields.len() > MAX_COMPONENTS
            || fields.iter().any(|&field| program.field(field).flags.is_static())
        {
            return Err(MISMATCH.into());
        }
        let name = format!("record${}", self.dynamic.name);
        let method =
            program.define_method(self.caller, &name, &self.params, self.returns, Flags::STATIC);
        let mut body = Builder::new(self.code, method);
        match (&*self.dynamic.name, &self.params[..], self.returns) {
            ("equals", [Type::Ref(_), OBJECT], Some(Type::Boolean)) => {
                self.equals(&mut body, class, &fields)?
            }
            ("hashCode", [Type::Ref(_)], Some(Type::Int)) => self.hash_code(&mut body, &fields)?,
            ("toString", [Type::Ref(_)], Some(STRING)) => {
                self.describe(&mut body, class, &fields)?
            }
            _ => return Err(MISMATCH.into()),
        }
        body.finish().map(Meaning::Call)
    }

    fn equals(&self, body: &mut Builder, class: ClassId, fields: &[FieldId]) -> Parsed<()> {
        let same = body.jump_if(argument(0), Relation::Eq, argument(1));
        let mut different = vec![body.jump_unless_instance(argument(1), class)];
        let free = body.registers;
        // The JDK starts with the last component, which a component's own `equals` can observe.
        for &field in fields.iter().rev() {
            body.registers = free;
            let [left, right] = [0, 1].map(|index| body.load(argument(index), field));
            match self.program.field(field).ty {
                Type::Ref(_) => {
                    let identical = body.jump_if(left, Relation::Eq, right);
                    different.push(body.jump_if(left, Relation::Eq, Operand::Null));
                    let equals = ["java/lang/Object", "equals", "(Ljava/lang/Object;)Z"];
                    let is_equal = body.call(Dispatch::Virtual, equals, &[left, right])?;
                    different.push(body.jump_unless(is_equal));
                    body.land([identical]);
                }
                ty @ (Type::Float | Type::Double) => {
                    let descriptor = format!("({0}{0})I", self.program.descriptor(ty));
                    let compare = [box_of(ty).0, "compare", &descriptor];
                    let order = body.call(Dispatch::Static, compare, &[left, right])?;
                    different.push(body.jump_if(order, Relation::Ne, Operand::Int(0)));
                }
                _ => different.push(body.jump_if(left, Relation::Ne, right)),
            }
        }
        body.land([same]);
        body.give(Operand::Int(1));
        body.land(different);
        body.give(Operand::Int(0));
        Ok(())
    }

    fn hash_code(&self, body: &mut Builder, fields: &[FieldId]) -> Parsed<()> {
        let dst = body.register();
        let update =
            |op, right| Instr::Binary { dst, op, kind: Kind::Int, left: Operand::Reg(dst), right };
        body.emit(Instr::Move { dst, src: Operand::Int(0) });
        let free = body.registers;
        for &field in fields {
            body.registers = free;
            body.emit(update(BinaryOp::Mul, Operand::Int(31)));
            let (value, mut null) = (body.load(argument(0), field), None);
            let hash = match self.program.field(field).ty {
                Type::Ref(_) => {
                    null = Some(body.jump_if(value, Relation::Eq, Operand::Null));
                    body.call(Dispatch::Virtual, ["java/lang/Object", "hashCode", "()I"], &[value])?
                }
                Type::Byte | Type::Char | Type::Short | Type::Int => value,
                ty => {
                    let descriptor = format!("({})I", self.program.descriptor(ty));
                    body.call(Dispatch::Static, [box_of(ty).0, "hashCode", &descriptor], &[value])?
                }
            };
            body.emit(update(BinaryOp::Add, hash));
            body.land(null);
        }
        body.give(Operand::Reg(dst));
        Ok(())
    }

    fn describe(&self, body: &mut Builder, class: ClassId, fields: &[FieldId]) -> Parsed<()> {
        let program = self.program;
        let text = |text: &str| (Operand::String(program.intern(text)), STRING);
        let names = String::from_utf16_lossy(&self.text(1)?);
        let names: Vec<_> = names.split_terminator(';').collect();
        if names.len() != fields.len() {
            return Err(MISMATCH.into());
        }
        let mut parts = vec![text(&format!("{}[", program.class(class).simple_name()))];
        for (index, (name, &field)) in names.into_iter().zip(fields).enumerate() {
            parts.push(text(&format!("{}{name}=", if index == 0 { "" } else { ", " })));
            let (dst, mut ty) = (body.register(), program.field(field).ty);
            body.emit(Instr::Load { dst, object: argument(0), field });
            if matches!(ty, Type::Ref(_)) && ty != STRING {
                let null = body.jump_if(Operand::Reg(dst), Relation::Eq, Operand::Null);
                body.emit(call_to_string(program, dst));
                body.land([null]);
                ty = STRING;
            }
            parts.push((Operand::Reg(dst), ty));
        }
        parts.push(text("]"));
        let result = body.value(|dst| Instr::Concat { dst, parts: parts.into() });
        body.give(result);
        Ok(())
    }
}
