//! A call on a constant `VarHandle` of an instance field, as the plain accesses that it is with one
//! thread. Where the handle would convert an argument or throw, the call keeps no meaning.

use super::builder::{Builder, argument};
use crate::classpath::{ClassId, FieldId, Flags, Method, MethodId, Parsed, Program, Type};
use crate::ir::{BinaryOp, Code, Dispatch, Instr, Kind, Operand, Pc, Relation};

pub const CLASS: &str = "java/lang/invoke/VarHandle";
const FINDERS: [&str; 2] = ["java/lang/invoke/MethodHandles$Lookup", "jdk/internal/invoke/MhUtil"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Get,
    Set,
    GetAndSet,
    GetAndAdd,
    CompareAndExchange,
    CompareAndSet,
    WeakCompareAndSet,
}

impl Mode {
    fn of(name: &str) -> Option<Self> {
        let orders = ["Volatile", "Acquire", "Release", "Opaque", "Plain"];
        Some(match orders.iter().find_map(|order| name.strip_suffix(order)).unwrap_or(name) {
            "get" => Self::Get,
            "set" => Self::Set,
            "getAndSet" => Self::GetAndSet,
            "getAndAdd" => Self::GetAndAdd,
            "compareAndExchange" => Self::CompareAndExchange,
            "compareAndSet" => Self::CompareAndSet,
            "weakCompareAndSet" => Self::WeakCompareAndSet,
            _ => return None,
        })
    }

    /// How many values it takes after the object, and what it gives for a field of this type.
    fn signature(self, ty: Type) -> (usize, Option<Type>) {
        match self {
            Self::Get => (0, Some(ty)),
            Self::Set => (1, None),
            Self::GetAndSet | Self::GetAndAdd => (1, Some(ty)),
            Self::CompareAndExchange => (2, Some(ty)),
            Self::CompareAndSet | Self::WeakCompareAndSet => (2, Some(Type::Boolean)),
        }
    }
}

/// The class that was looked up and its field, if the initialiser stores just that in the constant.
fn target(code: &Code, constant: FieldId) -> Option<(ClassId, FieldId)> {
    let (program, declared) = (code.program, code.program.field(constant));
    (declared.flags.is_final() && !declared.missing).then_some(())?;
    let body = code.body(program.class_initialiser(declared.owner)?).ok()?;
    let mut stores = body.instrs.iter().enumerate().filter_map(|(at, instr)| match *instr {
        Instr::StoreStatic { field, src } if field == constant => Some((at, src)),
        _ => None,
    });
    let (at, src) = stores.next().filter(|_| stores.next().is_none())?;
    let Instr::Invoke { dst, method, args, .. } = &body.instrs[at.checked_sub(1)?] else {
        return None;
    };
    let finder = program.method(*method);
    let is_found = &*finder.name == "findVarHandle"
        && FINDERS.contains(&program.class_name(finder.owner))
        && dst.map(Operand::Reg) == Some(src)
        && !body.is_merge(Pc::new(at));
    let (class, name) = match *args.get(1..).filter(|_| is_found)? {
        [Operand::Class(class), Operand::String(name), _] => (class, name),
        // The JDK's own helper looks in the class that asks.
        [Operand::String(name), _] => (declared.owner, name),
        _ => return None,
    };
    // With one field of that name, the lookup has found it or has thrown.
    let name = String::from_utf16(program.string(name)).ok()?;
    let owners = || program.supertypes(class).iter().map(|&owner| program.class(owner));
    let mut fields =
        owners().flat_map(|owner| &owner.fields).filter(|&&id| *program.field(id).name == *name);
    let field = *fields.next().filter(|_| fields.next().is_none())?;
    let flags = program.field(field).flags;
    (owners().all(|owner| owner.missing.is_none()) && !flags.is_static() && !flags.is_final())
        .then_some((class, field))
}

/// Whether a value passes from one type to the other as it is. javac types `null` as `Void`.
fn fits(program: &Program, from: Type, to: Type) -> bool {
    match (from, to) {
        (Type::Ref(from), Type::Ref(to)) => {
            program.is_subtype(from, to) == Some(true)
                || program.class_name(from) == "java/lang/Void"
        }
        _ => from == to && matches!(from, Type::Int | Type::Long),
    }
}

/// A static method that takes the handle and the arguments of `call`, and does what it does.
pub fn access(code: &Code, caller: ClassId, constant: FieldId, call: &Method) -> Option<MethodId> {
    let (program, mode) = (code.program, Mode::of(&call.name)?);
    let (class, field) = target(code, constant)?;
    let ty = program.field(field).ty;
    let (count, gives) = mode.signature(ty);
    let (&object, values) = call.params.split_first()?;
    let is_plain = fits(program, object, Type::Ref(class))
        && values.len() == count
        && values.iter().all(|&value| fits(program, value, ty))
        && (mode != Mode::GetAndAdd || ty.class().is_none())
        && call.returns.is_none_or(|wanted| {
            gives.is_some_and(|gives| gives == wanted || fits(program, gives, wanted))
        });
    is_plain.then_some(())?;
    let params = [&[Type::Ref(call.owner)], &call.params[..]].concat();
    let name = format!("{}${}", program.field(field).name, call.name);
    let method = program.define_method(caller, &name, &params, call.returns, Flags::STATIC);
    let mut body = Builder::new(code, method);
    write(&mut body, mode, (field, ty), call).and_then(|()| body.finish()).ok()
}

fn write(
    body: &mut Builder,
    mode: Mode,
    (field, ty): (FieldId, Type),
    call: &Method,
) -> Parsed<()> {
    let [handle, object, first, last] = [0, 1, 2, call.params.len()].map(argument);
    let give = |body: &mut Builder, value| {
        body.emit(Instr::Return { value: call.returns.and(Some(value)) })
    };
    body.emit(Instr::Monitor { object: handle });
    let null = body.jump_if(object, Relation::Eq, Operand::Null);
    let old = if mode == Mode::Set { Operand::Null } else { body.load(object, field) };
    let mut failures = Vec::new();
    if matches!(mode, Mode::CompareAndExchange | Mode::CompareAndSet | Mode::WeakCompareAndSet) {
        failures.push(body.jump_if(old, Relation::Ne, first));
    }
    if mode == Mode::WeakCompareAndSet {
        // It may fail for no reason, and the clock is modelled as any number.
        let any = body.call(Dispatch::Static, ["java/lang/System", "nanoTime", "()J"], &[])?;
        failures.push(body.jump_unless(any));
    }
    let (op, kind) = (BinaryOp::Add, if ty == Type::Long { Kind::Long } else { Kind::Int });
    let new = match mode {
        Mode::Get => None,
        Mode::GetAndAdd => {
            Some(body.value(|dst| Instr::Binary { dst, op, kind, left: old, right: last }))
        }
        _ => Some(last),
    };
    new.into_iter().for_each(|src| body.emit(Instr::Store { object, field, src }));
    let says_whether = matches!(mode, Mode::CompareAndSet | Mode::WeakCompareAndSet);
    give(body, if says_whether { Operand::Int(1) } else { old });
    if !failures.is_empty() {
        body.land(failures);
        give(body, if says_whether { Operand::Int(0) } else { old });
    }
    body.land([null]);
    body.emit(Instr::Unsupported { what: format!("VarHandle.{} on null", call.name).into() });
    Ok(())
}
