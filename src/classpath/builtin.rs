//! Stands in for the JDK when there is none, by writing class files from `builtin.txt`.

use super::classfile::MAGIC;
use super::{ClassFile, Flags};

const FACTS: &str = include_str!("builtin.txt");

/// A name without a package is in `java.lang`.
pub fn qualified(name: &str) -> String {
    if name.contains('/') { name.into() } else { format!("java/lang/{name}") }
}

pub fn read(name: &str) -> Option<ClassFile> {
    let short = name.strip_prefix("java/lang/").filter(|rest| !rest.contains('/')).unwrap_or(name);
    let declares =
        |line: &str| !line.starts_with([' ', '#']) && line.split(' ').nth(1) == Some(short);
    let mut lines = FACTS.lines().skip_while(|line| !declares(line));
    let header: Vec<_> = lines.next().filter(|_| qualified(short) == name)?.split(' ').collect();
    let members = lines.take_while(|line| line.starts_with(' ')).flat_map(str::split_whitespace);
    let bytes = Writer::default().class(&header, &members.collect::<Vec<_>>());
    let file = ClassFile::parse(bytes, format!("built-in facts about {name}"));
    let file = file.expect("the built-in facts are well formed");
    Some(ClassFile { partial: file.superclass.is_some() && !file.flags.is_interface(), ..file })
}

#[derive(Default)]
struct Writer {
    pool: Vec<u8>,
    constants: u16,
}

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

impl Writer {
    fn constant(&mut self, tag: u8, words: &[u16]) -> u16 {
        self.pool.push(tag);
        self.pool.extend(bytes(words));
        self.constants += 1;
        self.constants
    }

    fn text(&mut self, text: &str) -> u16 {
        let index = self.constant(1, &[text.len() as u16]);
        self.pool.extend(text.bytes());
        index
    }

    fn class_ref(&mut self, name: &str) -> u16 {
        let name = self.text(&qualified(name));
        self.constant(7, &[name])
    }

    fn class(mut self, header: &[&str], members: &[&str]) -> Vec<u8> {
        let (flags, supertypes) = match (header[0], &header[2..]) {
            ("interface", rest) => {
                (Flags::INTERFACE | Flags::ABSTRACT, [&["Object"], rest].concat())
            }
            ("abstract", rest) => (Flags::ABSTRACT, rest.to_vec()),
            ("final", rest) => (Flags::FINAL, rest.to_vec()),
            (_, rest) => (Flags::PUBLIC, rest.to_vec()),
        };
        let this = self.class_ref(header[1]);
        let supertypes: Vec<_> = supertypes.iter().map(|name| self.class_ref(name)).collect();
        let (superclass, interfaces) = supertypes.split_first().unwrap_or((&0, &[]));
        let mut body =
            bytes(&[(flags | Flags::PUBLIC).0, this, *superclass, interfaces.len() as u16]);
        body.extend(bytes(interfaces));

        let (methods, fields): (Vec<&str>, Vec<&str>) =
            members.iter().partition(|m| m.contains('('));
        body.extend(bytes(&[fields.len() as u16]));
        let mut field_refs = Vec::new();
        for (name, descriptor) in fields.iter().filter_map(|field| field.split_once(':')) {
            let declared = [self.text(name), self.text(&expand(descriptor))];
            body.extend(bytes(&[(Flags::PRIVATE | Flags::FINAL).0, declared[0], declared[1], 0]));
            let name_and_type = self.constant(12, &declared);
            field_refs.push((name, descriptor == "I", self.constant(9, &[this, name_and_type])));
        }
        body.extend(bytes(&[methods.len() as u16]));
        for method in methods {
            body.extend(self.method(method, flags.is_interface(), &field_refs));
        }
        [&MAGIC[..], &bytes(&[0, 52, self.constants + 1]), &self.pool, &body, &[0, 0]].concat()
    }

    /// `fields` holds the name of each field, whether it is an `int`, and its pool index.
    fn method(
        &mut self,
        method: &str,
        in_interface: bool,
        fields: &[(&str, bool, u16)],
    ) -> Vec<u8> {
        let (mut flags, method) = match method.split_once(':') {
            Some(("static", rest)) => (Flags::PUBLIC | Flags::STATIC, rest),
            Some(("final", rest)) => (Flags::PUBLIC | Flags::FINAL, rest),
            Some(("protected", rest)) => (Flags::PROTECTED, rest),
            Some((_, rest)) => (Flags::PUBLIC | Flags::NATIVE, rest),
            None => (Flags::PUBLIC, method),
        };
        let (name, descriptor) = method.split_at(method.find('(').unwrap_or_default());
        let code = trivial_code(name, fields);
        if code.is_none() && !flags.is_native() {
            flags = flags | if in_interface { Flags::ABSTRACT } else { Flags::NATIVE };
        }
        let mut out = bytes(&[flags.0, self.text(name), self.text(&expand(descriptor))]);
        match code {
            None => out.extend(bytes(&[0])),
            Some(code) => {
                let length = code.len() as u16;
                out.extend(bytes(&[1, self.text("Code"), 0, length + 12, 2, 4, 0, length]));
                out.extend(code.into_iter().chain([0; 4]));
            }
        }
        out
    }
}

/// A listed constructor stores its parameters in the fields, and a field's namesake returns it.
fn trivial_code(name: &str, fields: &[(&str, bool, u16)]) -> Option<Vec<u8>> {
    use super::opcode::*;
    if name == "<init>" {
        let stores = fields.iter().zip(1..).flat_map(|(&(_, is_int, field), slot)| {
            let [high, low] = field.to_be_bytes();
            [ALOAD_0, if is_int { ILOAD } else { ALOAD }, slot, PUTFIELD, high, low]
        });
        return Some(stores.chain([RETURN]).collect());
    }
    let &(_, is_int, field) = fields.iter().find(|field| field.0 == name)?;
    let [high, low] = field.to_be_bytes();
    Some(vec![ALOAD_0, GETFIELD, high, low, if is_int { IRETURN } else { ARETURN }])
}

fn expand(descriptor: &str) -> String {
    descriptor.replace('@', "Ljava/lang/Object;").replace('$', "Ljava/lang/String;")
}
