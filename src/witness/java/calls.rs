//! Writes the calls of the code under test: as plain Java where that is sure to compile and link,
//! and else by reflection.

use super::objects::last_part;
use super::text::{is_identifier, literal};
use super::{Writer, helpers, indented};
use crate::classpath::{ClassId, Origin, Program, Type};
use crate::spec::formula::Formula;
use crate::spec::lookup;
use crate::witness::input::{Call, Datum, Object};

/// How long a run that may be endless is watched.
const PATIENCE_SECONDS: u32 = 2;

/// An expression and its static type.
type Typed = (String, String);

impl<'a> Writer<'a> {
    /// Method mode: remembers the entry state, calls, and checks the postcondition.
    pub(super) fn ensures(&mut self, formula: &'a Formula) -> Vec<String> {
        let (program, call) = (self.witness.program, &self.witness.input.calls[0]);
        let (parameters, mut declarations) = (lookup::parameters(program, call.method), Vec::new());
        let mut values = Vec::new();
        for (datum, (name, ty)) in call.args.iter().rev().zip(parameters.iter().rev()).rev() {
            let (mut value, ty) = self.typed(datum, *ty);
            if matches!(datum, Datum::Int(_) | Datum::Float(_)) {
                let variable = self.names.fresh(name);
                declarations.push(format!("{ty} {variable} = {value};"));
                value = variable;
            }
            values.push((value, ty));
        }
        let absent = std::iter::repeat_n("null".to_owned(), parameters.len() - values.len());
        self.arguments = absent.chain(values.iter().map(|(value, _)| value.clone())).collect();
        let is_constructor = constructs(program, call);
        let returns = is_constructor || program.method(call.method).returns.is_some();
        self.created = is_constructor.then(|| "result".to_owned());
        let (expression, _) = self.invocation(call, values, None);

        let statics = self.witness.input.statics.iter().map(|(field, _)| self.get_static(*field));
        let roots = [self.entry_objects(), if returns { "result" } else { "" }.to_owned()];
        self.roots = roots.into_iter().chain(statics).filter(|root| !root.is_empty()).collect();
        let checks = self.checks(formula, &|text| literal(&format!("ensures {text}")));
        declarations.append(&mut self.prelude);
        let run = match returns {
            true => {
                format!("Object result;\n{}", attempt(&format!("result = {expression};"), true))
            }
            false => attempt(&format!("{expression};"), true),
        };
        vec![declarations.join("\n"), run, checks.join("\n")]
    }

    /// Every call in turn. An exception that is thrown on purpose ends only that call.
    pub(super) fn sequence(&mut self, has_invariant: bool) -> Vec<String> {
        let (program, calls) = (self.witness.program, &self.witness.input.calls);
        let mut results: Vec<Typed> = Vec::new();
        let mut paragraphs = Vec::new();
        for (at, call) in calls.iter().enumerate() {
            let receiver = call.receiver.map(|it| results[it].clone());
            let (expression, ty) = self.invocation(call, self.values(call), receiver);
            let class = &program.class(program.method(call.method).owner).display;
            let is_kept =
                at == 0 && has_invariant || calls.iter().any(|it| it.receiver == Some(at));
            let variable = if is_kept { self.names.fresh(last_part(class)) } else { String::new() };
            let mut paragraph = match is_kept {
                true => format!(
                    "{ty} {variable};\n{}",
                    attempt(&format!("{variable} = {expression};"), true)
                ),
                false => attempt(&format!("{expression};"), false),
            };
            results.push((variable, ty));
            if has_invariant {
                let step = match at {
                    0 => "the constructor".to_owned(),
                    _ => format!("call {at}, {}", program.method(call.method).name),
                };
                paragraph += &format!("\ncheckInvariant({}, {});", results[0].0, literal(&step));
            }
            paragraphs.push(paragraph);
        }
        paragraphs
    }

    /// For a property of the whole run, which only a debugger could watch.
    pub(super) fn explained_run(&mut self, property: &str) -> String {
        let call = &self.witness.input.calls[0];
        let (expression, _) = self.invocation(call, self.values(call), None);
        format!(
            "// This property speaks of every step. Set a breakpoint in the method to follow them.\n\
             String failure = {};\n\
             failAfterSeconds({PATIENCE_SECONDS}, failure);\n\
             try {{\n    {expression};\n    System.out.println(\"The call returned.\");\n\
             }} catch (Throwable thrown) {{\n    thrown.printStackTrace();\n}}\n\
             fail(failure);",
            literal(format!("{property}\n{}", self.witness.description).trim_end()),
        )
    }

    fn values(&self, call: &Call) -> Vec<Typed> {
        let parameters = lookup::parameters(self.witness.program, call.method);
        let typed = call.args.iter().rev().zip(parameters.iter().rev()).rev();
        typed.map(|(datum, (_, ty))| self.typed(datum, *ty)).collect()
    }

    fn typed(&self, datum: &Datum, ty: Type) -> Typed {
        match datum {
            Datum::Object(at) => self.objects[*at].clone(),
            Datum::Null => ("null".to_owned(), String::new()),
            _ => (self.datum(datum, ty), self.type_name(ty)),
        }
    }

    /// `values` begins with the receiver, unless an earlier call has made that.
    fn invocation(
        &mut self,
        call: &Call,
        mut values: Vec<Typed>,
        receiver: Option<Typed>,
    ) -> Typed {
        let program = self.witness.program;
        let method = program.method(call.method);
        let args = values.split_off(values.len() - method.params.len());
        let receiver = receiver.or(values.pop()).filter(|_| !constructs(program, call));
        let overridden = match call.args.first() {
            Some(Datum::Object(at)) if call.receiver.is_none() && receiver.is_some() => {
                matches!(&self.witness.input.objects[*at],
                    Object::Instance { class, .. } if program.select(*class, call.method) != call.method)
            }
            _ => false,
        };
        if !overridden && let Some(direct) = self.direct(call, &receiver, &args) {
            return direct;
        }
        self.reflects_on(method.owner);
        let types: Vec<String> = method.params.iter().map(|ty| self.type_name(*ty)).collect();
        let (class, types) = (self.class_name(method.owner), format!("({})", types.join(", ")));
        let args: String = match args.as_slice() {
            // A lone null or array would be taken for the whole list of arguments.
            [(value, ty)] if ty.is_empty() || ty == "Object[]" => format!(", (Object) {value}"),
            _ => args.iter().map(|(value, _)| format!(", {value}")).collect(),
        };
        let signature = literal(&format!("{}{types}", method.name));
        let expression = match receiver {
            _ if constructs(program, call) => {
                format!("construct({class}, {}{args})", literal(&types))
            }
            None => format!("callStatic({class}, {signature}{args})"),
            Some((receiver, _)) => {
                let helper = if overridden { "callExactly" } else { "call" };
                format!("{helper}({receiver}, {class}, {signature}{args})")
            }
        };
        (expression, "Object".to_owned())
    }

    /// Raw types and arguments of exactly the erased types pick the right overload.
    fn direct(&mut self, call: &Call, receiver: &Option<Typed>, args: &[Typed]) -> Option<Typed> {
        let program = self.witness.program;
        let method = program.method(call.method);
        let is_constructor = constructs(program, call);
        // The erasure of a type variable meets only the first of its bounds.
        let is_jdk = program.class(method.owner).origin == Origin::Jdk;
        let fits = |(&ty, &is_variable): (&Type, &bool)| {
            !is_variable
                || !method.flags.is_static() && (is_jdk || ty == Type::Ref(ClassId::OBJECT))
        };
        let usable = method.flags.is_public()
            && !method.flags.is_synthetic()
            && (is_constructor || is_identifier(&method.name))
            && method.params.iter().zip(&method.type_variable_params).all(fits);
        if !usable {
            return None;
        }
        let mut imports = self.imports.clone();
        let class = self.source_name(method.owner, &mut imports)?;
        let cast = |(value, found): &Typed, ty: &str| match found == ty {
            true => value.clone(),
            false => format!("({ty}) {value}"),
        };
        let mut passed = Vec::new();
        for (arg, ty) in args.iter().zip(&method.params) {
            passed.push(match ty {
                Type::Ref(class) => cast(arg, &self.source_name(*class, &mut imports)?),
                _ => arg.0.clone(),
            });
        }
        (self.imports, self.calls_directly) = (imports, true);
        let passed = passed.join(", ");
        let target = match receiver {
            _ if is_constructor => return Some((format!("new {class}({passed})"), class)),
            None => class,
            Some((value, ty)) if *ty == class => value.clone(),
            Some(receiver) => format!("({})", cast(receiver, &class)),
        };
        Some((format!("{target}.{}({passed})", method.name), "Object".to_owned()))
    }

    /// The simple name of a public top-level class, if no other class of the witness has it.
    fn source_name(&self, class: ClassId, imports: &mut Vec<(String, String)>) -> Option<String> {
        let program = self.witness.program;
        let qualified = program.class(class).binary_name();
        let simple = last_part(&qualified).to_owned();
        let usable = program.class(class).flags.is_public()
            && program.class(class).missing.is_none()
            && (program.class(class).origin != Origin::Jdk || qualified.starts_with("java."))
            && qualified.split('.').all(is_identifier)
            && simple.starts_with(char::is_uppercase)
            && helpers::leaves_free(&simple, &qualified)
            && imports.iter().all(|(name, other)| *name != simple || *other == qualified);
        usable.then(|| imports.push((simple.clone(), qualified)))?;
        Some(simple)
    }

    /// As `Class.getTypeName` spells it.
    pub(super) fn type_name(&self, ty: Type) -> String {
        let program = self.witness.program;
        let Type::Ref(class) = ty else { return program.type_name(ty).to_owned() };
        let class = program.class(class);
        class.element.map_or_else(|| class.binary_name(), |element| self.type_name(element) + "[]")
    }
}

fn constructs(program: &Program, call: &Call) -> bool {
    &*program.method(call.method).name == "<init>"
}

/// The statement, with what happens if it throws.
fn attempt(statement: &str, then_stop: bool) -> String {
    let handler =
        if then_stop { "failIfUnsafe(thrown);\nreturn;" } else { "failIfUnsafe(thrown);" };
    format!(
        "try {{\n{}\n}} catch (Throwable thrown) {{\n{}\n}}",
        indented(statement),
        indented(handler)
    )
}
