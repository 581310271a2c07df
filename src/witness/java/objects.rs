//! Writes the statements that build the input: first every object, then the fields.

use super::Writer;
use super::text::literal;
use crate::classpath::{ClassId, FieldId, Origin, Type};
use crate::spec::lookup;
use crate::witness::input::{Datum, Object};

impl Writer<'_> {
    pub(super) fn build_input(&mut self) -> Vec<String> {
        let (program, input) = (self.witness.program, self.witness.input);
        let mut declarations = Vec::new();
        for (object, name) in input.objects.iter().zip(self.object_names()) {
            let (ty, value) = self.creation(object);
            declarations.push(format!("{ty} {name} = {value};"));
            self.objects.push((name, ty));
        }
        let mut stores = Vec::new();
        for (object, (name, _)) in input.objects.iter().zip(&self.objects) {
            match object {
                Object::Instance { fields, .. } => {
                    for (field, datum) in fields.iter().filter(|(_, datum)| *datum != Datum::Null) {
                        let (owner, ty) = (program.field(*field).owner, program.field(*field).ty);
                        let parent =
                            program.class(owner).superclass.map(|it| program.class_name(it));
                        let set =
                            if parent == Some("java/lang/Record") { "setFinal" } else { "set" };
                        let (field, value) = (self.field_name(*field), self.datum(datum, ty));
                        stores.push(format!("{set}({name}, {field}, {value});"));
                    }
                }
                Object::Array { class, elements } => {
                    let ty = program.class(*class).element.unwrap_or(Type::Ref(*class));
                    for (at, datum) in
                        elements.iter().enumerate().filter(|(_, it)| **it != Datum::Null)
                    {
                        stores.push(format!("{name}[{at}] = {};", self.datum(datum, ty)));
                    }
                }
                Object::Payload { .. } | Object::Static { .. } => {}
            }
        }
        for (id, datum) in &input.statics {
            let field = program.field(*id);
            let set = if field.flags.is_final() { "setStaticFinal" } else { "setStatic" };
            let (class, value) = (self.class_name(field.owner), self.datum(datum, field.ty));
            self.reflects_on(field.owner);
            stores.push(format!("{set}({class}, {}, {value});", literal(&field.name)));
        }
        vec![declarations.join("\n"), stores.join("\n")]
    }

    /// An argument is named after its parameter, and any other object after its class.
    fn object_names(&mut self) -> Vec<String> {
        let (program, input) = (self.witness.program, self.witness.input);
        let mut names = vec![None; input.objects.len()];
        if let [call] = input.calls.as_slice() {
            let parameters = lookup::parameters(program, call.method);
            for (datum, (parameter, _)) in call.args.iter().rev().zip(parameters.iter().rev()) {
                if let Datum::Object(at) = datum {
                    let class = &program.class(program.method(call.method).owner).display;
                    names[*at] = Some(if parameter == "this" {
                        last_part(class).to_owned()
                    } else {
                        parameter.clone()
                    });
                }
            }
        }
        let names: Vec<_> =
            names.iter().map(|name| name.as_ref().map(|it| self.names.fresh(it))).collect();
        let name = |(object, given): (&Object, Option<String>)| {
            given.unwrap_or_else(|| match object {
                Object::Instance { class, .. } => {
                    self.names.numbered(last_part(&program.class(*class).display))
                }
                Object::Array { .. } => self.names.numbered("array"),
                Object::Payload { .. } => self.names.numbered("item"),
                Object::Static { root, path } => self
                    .names
                    .fresh(&program.field(*path.last().unwrap_or(root)).name.to_lowercase()),
            })
        };
        input.objects.iter().zip(names).map(name).collect()
    }

    /// The type of the object's variable, and the expression that makes it.
    fn creation(&mut self, object: &Object) -> (String, String) {
        let program = self.witness.program;
        match object {
            Object::Instance { class, .. } => {
                ("Object".to_owned(), format!("make({})", self.class_name(*class)))
            }
            Object::Array { class, elements } => match program.class(*class).element {
                Some(Type::Ref(element)) => {
                    let element = self.class_name(element);
                    ("Object[]".to_owned(), format!("array({element}, {})", elements.len()))
                }
                element => {
                    let element = self.type_name(element.unwrap_or(Type::Int));
                    (format!("{element}[]"), format!("new {element}[{}]", elements.len()))
                }
            },
            Object::Payload { class, rank } => self.payload(*class, *rank),
            Object::Static { root, path } => {
                let follow =
                    |owner, field: &FieldId| format!("get({owner}, {})", self.field_name(*field));
                ("Object".to_owned(), path.iter().fold(self.get_static(*root), follow))
            }
        }
    }

    /// Each is a new object, as the search has assumed; `valueOf` would share small boxes.
    fn payload(&self, class: ClassId, rank: i64) -> (String, String) {
        let name = self.witness.program.class(class).binary_name();
        let simple = name.strip_prefix("java.lang.").unwrap_or_default();
        let boxed = |ty| (simple, format!("new {simple}({})", number(rank, ty)));
        let integer = format!("new Integer({})", number(rank, Type::Int));
        let (ty, value) = match simple {
            "Object" | "Comparable" | "Number" | "Integer" => (simple, integer),
            "String" | "CharSequence" => {
                (simple, format!("new String(\"{}\")", self.letters(rank)))
            }
            "Long" => boxed(Type::Long),
            "Short" => boxed(Type::Short),
            "Byte" => boxed(Type::Byte),
            "Character" => boxed(Type::Char),
            "Boolean" => boxed(Type::Boolean),
            "Float" => boxed(Type::Float),
            "Double" => boxed(Type::Double),
            _ if name == "java.util.Comparator" => {
                ("Comparator", "Comparator.naturalOrder()".to_owned())
            }
            _ if name == "java.io.Serializable" => ("Object", integer),
            _ => ("Object", format!("make({})", literal(&name))),
        };
        (ty.to_owned(), value)
    }

    /// Words that sort as the ranks of the input do.
    fn letters(&self, rank: i64) -> String {
        let mut ranks: Vec<i64> = (self.witness.input.objects.iter())
            .filter_map(|it| if let Object::Payload { rank, .. } = it { Some(*rank) } else { None })
            .collect();
        ranks.sort_unstable();
        ranks.dedup();
        let place = ranks.partition_point(|other| *other < rank);
        let letter = |digit: u32| char::from(b'a' + (place / 26_usize.pow(digit) % 26) as u8);
        (0..=ranks.len().ilog(26)).rev().map(letter).collect()
    }

    /// An expression of exactly this type, so that it is boxed rightly.
    pub(super) fn datum(&self, datum: &Datum, ty: Type) -> String {
        match *datum {
            Datum::Null => "null".to_owned(),
            Datum::Object(at) => self.objects[at].0.clone(),
            Datum::Int(value) => number(value, ty),
            Datum::Float(value) => {
                let class = if ty == Type::Float { "Float" } else { "Double" };
                let value = if ty == Type::Float { f64::from(value as f32) } else { value };
                match value {
                    f64::INFINITY => format!("{class}.POSITIVE_INFINITY"),
                    f64::NEG_INFINITY => format!("{class}.NEGATIVE_INFINITY"),
                    _ if value.is_nan() => format!("{class}.NaN"),
                    _ if ty == Type::Float => format!("{:?}f", value as f32),
                    _ => format!("{value:?}"),
                }
            }
        }
    }

    /// How the helpers know a field: by its name, and by its class too if there is any hiding.
    pub(super) fn field_name(&self, id: FieldId) -> String {
        let program = self.witness.program;
        let field = program.field(id);
        self.reflects_on(field.owner);
        let classes = std::iter::once(&field.owner).chain(program.concrete_subclasses(field.owner));
        let mut others = classes.flat_map(|&class| program.layout(class)).filter(|&&it| it != id);
        match others.any(|&other| program.field(other).name == field.name) {
            true => {
                literal(&format!("{}.{}", program.class(field.owner).binary_name(), field.name))
            }
            false => literal(&field.name),
        }
    }

    pub(super) fn reflects_on(&self, class: ClassId) {
        if self.witness.program.class(class).origin == Origin::Jdk {
            self.touches_jdk.set(true);
        }
    }

    /// The objects of the input, as arguments.
    pub(super) fn entry_objects(&self) -> String {
        match self.objects.as_slice() {
            [(name, ty)] if ty == "Object[]" => format!("(Object) {name}"),
            all => all.iter().map(|(name, _)| &**name).collect::<Vec<_>>().join(", "),
        }
    }
}

pub(super) fn last_part(class: &str) -> &str {
    class.rsplit(['.', '$']).next().unwrap_or(class)
}

fn number(value: i64, ty: Type) -> String {
    match ty {
        Type::Boolean => (value != 0).to_string(),
        Type::Byte => format!("(byte) {}", value as i8),
        Type::Char => format!("(char) {}", value as u16),
        Type::Short => format!("(short) {}", value as i16),
        Type::Long => format!("{value}L"),
        Type::Float => format!("{value}f"),
        Type::Double => format!("{value}d"),
        Type::Int | Type::Ref(_) => (value as i32).to_string(),
    }
}
