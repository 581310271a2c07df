//! A switch on patterns asks `SwitchBootstraps` for the first label, from a given one on, that its
//! value matches. The answer is -1 for null, and the number of labels if none matches.

use super::builder::{Builder, argument};
use super::{MISMATCH, Meaning, Site};
use crate::classpath::{ClassId, Constant, Flags, Parsed, StringId, Type};
use crate::ir::{Dispatch, Operand, Relation};

enum Label {
    Instance(ClassId),
    Text(StringId),
    Number(i32),
    Enum(ClassId, String),
}

impl Site<'_> {
    pub(super) fn pattern_switch(&self, is_enum: bool) -> Parsed<Meaning> {
        // Primitive patterns are a preview, whose meaning may still change.
        let preview = || Ok(Meaning::Unknown("a switch with primitive patterns".into()));
        let selector = match (&self.params[..], self.returns) {
            (&[Type::Ref(class), Type::Int], Some(Type::Int)) => class,
            (&[_, Type::Int], Some(Type::Int)) => return preview(),
            _ => return Err(MISMATCH.into()),
        };
        let program = self.program;
        let method = program.define_method(
            self.caller,
            "switch$label",
            &self.params,
            self.returns,
            Flags::STATIC,
        );
        let mut body = Builder::new(self.code, method);
        let present = body.jump_if(argument(0), Relation::Ne, Operand::Null);
        body.give(Operand::Int(-1));
        body.land([present]);
        let (count, free) = (self.dynamic.arguments.len(), body.registers);
        for index in 0..count {
            let label = match self.argument(index)? {
                Constant::Class(name) => Label::Instance(program.class_id(&name)),
                Constant::String(name) if is_enum => {
                    Label::Enum(selector, String::from_utf16_lossy(&name))
                }
                Constant::String(text) => Label::Text(program.intern_utf16(&text)),
                Constant::Int(number) => Label::Number(number),
                other => match self.enum_label(&other) {
                    Some(label) => label,
                    None => return preview(),
                },
            };
            body.registers = free;
            let position = Operand::Int(index as i64);
            let passed = body.jump_if(argument(1), Relation::Gt, position);
            self.give_if_matching(&mut body, &label, position)?;
            body.land([passed]);
        }
        body.give(Operand::Int(count as i64));
        body.finish().map(Meaning::Call)
    }

    fn give_if_matching(&self, body: &mut Builder, label: &Label, position: Operand) -> Parsed<()> {
        let (program, value) = (self.program, argument(0));
        let give_unless = |body: &mut Builder, mismatches: Vec<_>| {
            body.give(position);
            body.land(mismatches);
        };
        match *label {
            Label::Instance(class) => {
                let other = body.jump_unless_instance(value, class);
                give_unless(body, vec![other]);
            }
            Label::Text(text) => {
                let equals = ["java/lang/String", "equals", "(Ljava/lang/Object;)Z"];
                let is_equal =
                    body.call(Dispatch::Virtual, equals, &[Operand::String(text), value])?;
                let unequal = body.jump_unless(is_equal);
                give_unless(body, vec![unequal]);
            }
            Label::Number(number) => {
                for (class, primitive) in
                    [("java/lang/Number", Type::Int), ("java/lang/Character", Type::Char)]
                {
                    let other = body.jump_unless_instance(value, program.class_id(class));
                    let unboxed = body.unbox(value, class, primitive)?;
                    let unequal = body.jump_if(unboxed, Relation::Ne, Operand::Int(number.into()));
                    give_unless(body, vec![other, unequal]);
                }
            }
            // Comparing names, unlike reading the constant's field, works while the enum is being
            // initialised, and after the constant has been removed.
            Label::Enum(class, ref name) => {
                let other = body.jump_unless_instance(value, class);
                let actual = body.call(
                    Dispatch::Virtual,
                    ["java/lang/Enum", "name", "()Ljava/lang/String;"],
                    &[value],
                )?;
                // Compilers pass the name as a literal, so it is interned.
                let unequal =
                    body.jump_if(actual, Relation::Ne, Operand::String(program.intern(name)));
                give_unless(body, vec![other, unequal]);
            }
        }
        Ok(())
    }

    /// Reads the constant `EnumDesc.of(ClassDesc.of(class), name)`.
    fn enum_label(&self, constant: &Constant) -> Option<Label> {
        let [class, Constant::String(name)] =
            &self.factory_arguments(constant, "java/lang/Enum$EnumDesc")?[..]
        else {
            return None;
        };
        let [Constant::String(class)] =
            &self.factory_arguments(class, "java/lang/constant/ClassDesc")?[..]
        else {
            return None;
        };
        let class = self.program.class_id(&String::from_utf16_lossy(class).replace('.', "/"));
        Some(Label::Enum(class, String::from_utf16_lossy(name)))
    }

    /// The arguments, if the constant is computed as `class.of(...)`.
    fn factory_arguments(&self, constant: &Constant, class: &str) -> Option<Vec<Constant<'_>>> {
        let &Constant::Dynamic(index) = constant else { return None };
        let dynamic = self.file.dynamic(index).ok()?;
        let mut arguments =
            dynamic.arguments.iter().take(4).map(|&index| self.file.constant(index).ok());
        let Constant::MethodHandle { member, .. } = arguments.next()?? else { return None };
        let is_factory = super::bootstrap_name(&dynamic)
            == "java.lang.invoke.ConstantBootstraps.invoke"
            && (&*member.class, &*member.name) == (class, "of");
        arguments.collect::<Option<_>>().filter(|_| is_factory)
    }
}
