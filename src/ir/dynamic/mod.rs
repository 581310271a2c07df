//! Gives calls that are linked at run time their meaning in plain IR: `invokedynamic`, for the
//! bootstrap methods that Java compilers use, and calls on handles of fields.

mod builder;
mod lambda;
mod record;
mod switch;
pub mod var_handle;

use super::{Code, Dispatch, Instr, Operand, Reg};
use crate::classpath::{
    ClassFile, ClassId, Constant, Dynamic, FieldId, MethodId, Parsed, Program, Type,
};

/// What a call site does with its arguments.
pub enum Meaning {
    /// Passes them to a static method.
    Call(MethodId),
    /// There are none, and the result is in a static field.
    Constant(FieldId),
    /// Stores them in the fields of a new object.
    Object(ClassId),
    /// Joins constant texts with the arguments, each of which is a `None`.
    Concat(Vec<Option<Operand>>),
    Unknown(String),
}

pub struct Site<'a> {
    code: &'a Code<'a>,
    program: &'a Program,
    file: &'a ClassFile,
    caller: ClassId,
    dynamic: Dynamic<'a>,
    pub params: Vec<Type>,
    returns: Option<Type>,
}

const MISMATCH: &str = "a dynamic call does not fit its bootstrap method";
const STRING: Type = Type::Ref(ClassId::STRING);
const OBJECT: Type = Type::Ref(ClassId::OBJECT);

impl<'a> Site<'a> {
    pub fn read(
        code: &'a Code<'a>,
        file: &'a ClassFile,
        caller: ClassId,
        index: u16,
    ) -> Parsed<Self> {
        let dynamic = file.dynamic(index)?;
        let (params, returns) = code.program.parse_descriptor(&dynamic.descriptor)?;
        Ok(Self { code, program: code.program, file, caller, dynamic, params, returns })
    }

    /// About how many instructions it stands for.
    pub fn size(&self) -> usize {
        4 * (self.dynamic.arguments.len() + self.params.len())
    }

    pub fn meaning(&self) -> Parsed<Meaning> {
        let bootstrap = &self.dynamic.bootstrap;
        match (&*bootstrap.class, &*bootstrap.name) {
            ("java/lang/invoke/LambdaMetafactory", "metafactory") => self.lambda(false),
            ("java/lang/invoke/LambdaMetafactory", "altMetafactory") => self.lambda(true),
            ("java/lang/invoke/StringConcatFactory", "makeConcat") => {
                self.concat(&vec![1; self.params.len()])
            }
            ("java/lang/invoke/StringConcatFactory", "makeConcatWithConstants") => {
                self.concat(&self.text(0)?)
            }
            ("java/lang/runtime/ObjectMethods", "bootstrap") => self.record_method(),
            ("java/lang/runtime/SwitchBootstraps", "typeSwitch") => self.pattern_switch(false),
            ("java/lang/runtime/SwitchBootstraps", "enumSwitch") => self.pattern_switch(true),
            _ => {
                Ok(Meaning::Unknown(format!("a call linked by {}", bootstrap_name(&self.dynamic))))
            }
        }
    }

    /// A static argument of the bootstrap method.
    fn argument(&self, index: usize) -> Parsed<Constant<'a>> {
        self.file.constant(*self.dynamic.arguments.get(index).ok_or(MISMATCH)?)
    }

    fn text(&self, index: usize) -> Parsed<Vec<u16>> {
        match self.argument(index)? {
            Constant::String(text) => Ok(text),
            _ => Err(MISMATCH.into()),
        }
    }

    fn class(&self, index: usize) -> Parsed<ClassId> {
        match self.argument(index)? {
            Constant::Class(name) => Ok(self.program.class_id(&name)),
            _ => Err(MISMATCH.into()),
        }
    }

    /// In a recipe, the character 1 stands for an argument and 2 for a further constant.
    fn concat(&self, recipe: &[u16]) -> Parsed<Meaning> {
        let literal = |text: &[u16]| Some(Operand::String(self.program.intern_utf16(text)));
        let (mut parts, mut constant) = (Vec::new(), 0);
        for piece in recipe.split_inclusive(|&unit| matches!(unit, 1 | 2)) {
            let (text, marker) = match piece {
                [text @ .., marker @ (1 | 2)] => (text, *marker),
                text => (text, 0),
            };
            parts.extend((!text.is_empty()).then(|| literal(text)));
            if marker == 1 {
                parts.push(None);
            } else if marker == 2 {
                constant += 1;
                let Constant::String(text) = self.argument(constant)? else {
                    return Ok(Meaning::Unknown(
                        "a concatenation with a constant that is not text".into(),
                    ));
                };
                parts.push(literal(&text));
            }
        }
        let holes = parts.iter().filter(|part| part.is_none()).count();
        if holes != self.params.len() || !matches!(self.returns, Some(Type::Ref(_))) {
            return Err(MISMATCH.into());
        }
        Ok(Meaning::Concat(parts))
    }
}

pub fn bootstrap_name(dynamic: &Dynamic) -> String {
    format!("{}.{}", dynamic.bootstrap.class.replace('/', "."), dynamic.bootstrap.name)
}

/// Replaces the object in a register by its text.
pub fn call_to_string(program: &Program, reg: Reg) -> Instr {
    let method = program.resolve_method(ClassId::OBJECT, "toString", "()Ljava/lang/String;", false);
    let method = method.expect("the descriptor is well formed");
    Instr::Invoke {
        dst: Some(reg),
        dispatch: Dispatch::Virtual,
        method,
        args: [Operand::Reg(reg)].into(),
    }
}
