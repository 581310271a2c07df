//! A lambda or method reference is a class with a field for each captured value, and a method that
//! adapts its arguments and forwards them.

use super::builder::{Builder, argument};
use super::{MISMATCH, Meaning, Site};
use crate::classpath::{ClassId, Constant, Flags, MethodId, Parsed, Type};
use crate::ir::link::link;
use crate::ir::{Dispatch, Instr, Operand};

// The kinds of method handles.
const INVOKE_VIRTUAL: u8 = 5;
const INVOKE_STATIC: u8 = 6;
const INVOKE_SPECIAL: u8 = 7;
const NEW_INVOKE_SPECIAL: u8 = 8;
const INVOKE_INTERFACE: u8 = 9;

// The flags of `altMetafactory`.
const SERIALIZABLE: usize = 1;
const MARKERS: usize = 2;
const BRIDGES: usize = 4;

type Signature = (Vec<Type>, Option<Type>);

/// The method that does the work.
struct Target {
    dispatch: Dispatch,
    method: MethodId,
    /// The class to create, if the method is a constructor.
    created: Option<ClassId>,
    /// With the receiver, unless that is created.
    params: Vec<Type>,
}

impl Site<'_> {
    pub(super) fn lambda(&self, has_flags: bool) -> Parsed<Meaning> {
        let program = self.program;
        let (Some(Type::Ref(interface)), false) =
            (self.returns, self.dynamic.name.starts_with('<'))
        else {
            return Err(MISMATCH.into());
        };
        let (mut interfaces, mut signatures) = (vec![interface], vec![self.signature(0)?]);
        if has_flags {
            self.read_flags(&mut interfaces, &mut signatures)?;
        }
        let is_class =
            |&id| program.class(id).missing.is_none() && !program.class(id).flags.is_interface();
        if interfaces.iter().any(is_class) {
            return Err(MISMATCH.into());
        }
        let (target, instantiated) = (self.target()?, self.signature(2)?);

        let stem = format!("{}$$Lambda", program.class_name(self.caller));
        let class = program.define_class(&stem, &interfaces, |class| {
            let captured = self.params.iter().enumerate();
            let mut fields: Vec<_> =
                captured.map(|(n, &ty)| (format!("captured{n}"), ty, Flags::FINAL)).collect();
            let define = |(params, returns): &Signature| {
                program.define_method(class, &self.dynamic.name, params, *returns, Flags::PUBLIC)
            };
            let mut methods: Vec<_> = signatures.iter().map(define).collect();
            if fields.is_empty() {
                fields.push(("INSTANCE".into(), Type::Ref(class), Flags::STATIC | Flags::FINAL));
                methods.push(program.define_method(class, "<clinit>", &[], None, Flags::STATIC));
            }
            (fields, methods)
        });
        for &method in &program.class(class).methods[..signatures.len()] {
            self.forward(method, &instantiated, &target)?;
        }
        let Some(initialiser) = program.class_initialiser(class) else {
            return Ok(Meaning::Object(class));
        };
        // The JVM gives the same object each time when nothing is captured, and `==` can tell.
        let (field, mut body) =
            (program.class(class).fields[0], Builder::new(self.code, initialiser));
        let src = body.value(|dst| Instr::New { dst, class, assertion: false });
        body.emit(Instr::StoreStatic { field, src });
        body.emit(Instr::Return { value: None });
        body.finish().map(|_| Meaning::Constant(field))
    }

    fn signature(&self, index: usize) -> Parsed<Signature> {
        match self.argument(index)? {
            Constant::MethodType(descriptor) => self.program.parse_descriptor(&descriptor),
            _ => Err(MISMATCH.into()),
        }
    }

    /// After the flags come a counted list of marker interfaces and one of bridge signatures.
    fn read_flags(
        &self,
        interfaces: &mut Vec<ClassId>,
        signatures: &mut Vec<Signature>,
    ) -> Parsed<()> {
        const MAX_LISTED: i32 = 64;
        let number = |index| match self.argument(index)? {
            Constant::Int(number @ 0..=MAX_LISTED) => Ok(number as usize),
            _ => Err(String::from(MISMATCH)),
        };
        let (flags, mut next) = (number(3)?, 4);
        let mut list = |flag| -> Parsed<_> {
            if flags & flag == 0 {
                return Ok(0..0);
            }
            let first = next + 1;
            next = first + number(next)?;
            Ok(first..next)
        };
        for index in list(MARKERS)? {
            interfaces.push(self.class(index)?);
        }
        for index in list(BRIDGES)? {
            signatures.push(self.signature(index)?);
        }
        if flags & SERIALIZABLE != 0 {
            interfaces.push(self.program.class_id("java/io/Serializable"));
        }
        Ok(())
    }

    fn target(&self) -> Parsed<Target> {
        let Constant::MethodHandle { kind, member } = self.argument(1)? else {
            return Err(MISMATCH.into());
        };
        let dispatch = match (kind, member.name == "<init>") {
            (INVOKE_VIRTUAL | INVOKE_INTERFACE, false) => Dispatch::Virtual,
            (INVOKE_STATIC, false) => Dispatch::Static,
            (INVOKE_SPECIAL, false) | (NEW_INVOKE_SPECIAL, true) => Dispatch::Exact,
            _ => return Err(MISMATCH.into()),
        };
        let (dispatch, method) = link(self.program, self.caller, dispatch, &member)?;
        let class = self.program.class_id(&member.class);
        let created = (kind == NEW_INVOKE_SPECIAL).then_some(class);
        let receiver =
            (dispatch != Dispatch::Static && created.is_none()).then_some(Type::Ref(class));
        let params = receiver.into_iter().chain(self.program.method(method).params.iter().copied());
        Ok(Target { dispatch, method, created, params: params.collect() })
    }

    /// `instantiated` is the interface method's signature with its type arguments filled in.
    fn forward(&self, id: MethodId, instantiated: &Signature, target: &Target) -> Parsed<MethodId> {
        let (program, mut body) = (self.program, Builder::new(self.code, id));
        let method = program.method(id);
        if method.params.len() != instantiated.0.len()
            || self.params.len() + method.params.len() != target.params.len()
        {
            return Err(MISMATCH.into());
        }
        let created = target
            .created
            .map(|class| body.value(|dst| Instr::New { dst, class, assertion: false }));
        let mut args = Vec::from_iter(created);
        let (for_captured, for_passed) = target.params.split_at(self.params.len());
        for (&field, &wanted) in program.layout(method.owner).iter().zip(for_captured) {
            let value = body.load(argument(0), field);
            args.push(match (program.field(field).ty, wanted) {
                (Type::Ref(_), Type::Ref(_)) => value,
                (ty, _) => body.adapt(value, ty, wanted)?,
            });
        }
        for (index, &wanted) in for_passed.iter().enumerate() {
            let value =
                body.adapt(argument(index + 1), method.params[index], instantiated.0[index])?;
            args.push(body.adapt(value, instantiated.0[index], wanted)?);
        }
        let returns = program.method(target.method).returns;
        let dst = returns.map(|_| body.register());
        body.emit(Instr::Invoke {
            dst,
            dispatch: target.dispatch,
            method: target.method,
            args: args.into(),
        });
        let result =
            created.zip(target.created.map(Type::Ref)).or(dst.map(Operand::Reg).zip(returns));
        let value = match (method.returns, result) {
            (None, _) => None,
            (Some(wanted), Some((value, ty))) => Some(body.adapt(value, ty, wanted)?),
            (Some(_), None) => return Err(MISMATCH.into()),
        };
        body.emit(Instr::Return { value });
        body.finish()
    }
}
