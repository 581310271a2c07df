//! Converts between types and their two spellings, the JVM's and Java's.

use super::{ClassId, MethodId, Parsed, Program, Type, descriptor};

const PRIMITIVES: [(Type, &str, &str); 8] = [
    (Type::Boolean, "Z", "boolean"),
    (Type::Byte, "B", "byte"),
    (Type::Char, "C", "char"),
    (Type::Short, "S", "short"),
    (Type::Int, "I", "int"),
    (Type::Long, "J", "long"),
    (Type::Float, "F", "float"),
    (Type::Double, "D", "double"),
];

fn primitive(ty: Type) -> (Type, &'static str, &'static str) {
    PRIMITIVES.into_iter().find(|row| row.0 == ty).expect("every primitive has a row")
}

impl Program {
    /// Reads a field descriptor.
    pub fn parse_type(&self, text: &str) -> Parsed<Type> {
        if !descriptor::is_field(text) {
            return Err(format!("{text:?} is not a type"));
        }
        Ok(self.checked_type(text))
    }

    fn checked_type(&self, text: &str) -> Type {
        match PRIMITIVES.iter().find(|row| row.1 == text) {
            Some(row) => row.0,
            None if text.starts_with('[') => Type::Ref(self.class_id(text)),
            None => Type::Ref(self.class_id(&text[1..text.len() - 1])),
        }
    }

    /// Reads a method descriptor as parameters and result.
    pub fn parse_descriptor(&self, text: &str) -> Parsed<(Vec<Type>, Option<Type>)> {
        let mut params = Vec::new();
        let result = descriptor::split_method(text, |param| params.push(self.checked_type(param)))
            .ok_or_else(|| format!("{text:?} is not a method descriptor"))?;
        Ok((params, (result != "V").then(|| self.checked_type(result))))
    }

    pub fn descriptor(&self, ty: Type) -> String {
        match ty {
            Type::Ref(class) => match self.class_name(class) {
                array if array.starts_with('[') => array.into(),
                name => format!("L{name};"),
            },
            _ => primitive(ty).1.into(),
        }
    }

    pub fn array_of(&self, element: Type) -> ClassId {
        self.class_id(&format!("[{}", self.descriptor(element)))
    }

    /// As Java writes it, without the package.
    pub fn type_name(&self, ty: Type) -> &str {
        match ty {
            Type::Ref(class) => &self.class(class).display,
            _ => primitive(ty).2,
        }
    }

    /// Such as `Lists.insert(Node, int)`.
    pub fn method_name(&self, id: MethodId) -> String {
        let method = self.method(id);
        let params: Vec<_> = method.params.iter().map(|&ty| self.type_name(ty)).collect();
        format!("{}.{}({})", self.class(method.owner).display, method.name, params.join(", "))
    }
}
