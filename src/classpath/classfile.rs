//! The class-file format.
//!
//! Parsing checks the outline of the file and every declaration, so that declarations can later be
//! read without failing. Code stays as bytes until a method is lowered.

use std::borrow::Cow;

use super::pool::{self, Constant, Reader};
use super::{Error, Flags, Parsed, descriptor};

pub const MAX_CLASS_BYTES: u64 = 16 << 20;
/// Java 25.
pub const NEWEST_KNOWN_VERSION: u16 = 69;
const OLDEST_VERSION: u16 = 45;
pub const MAGIC: [u8; 4] = [0xca, 0xfe, 0xba, 0xbe];

#[derive(Default)]
pub struct ClassFile {
    /// The file or archive entry, for messages.
    pub location: String,
    pub(super) bytes: Vec<u8>,
    pub(super) pool: Vec<u32>,
    pub(super) version: u16,
    pub(super) flags: Flags,
    pub(super) name: String,
    pub(super) superclass: Option<String>,
    pub(super) interfaces: Vec<String>,
    pub(super) fields: Vec<Member>,
    pub(super) methods: Vec<Member>,
    pub(super) source_name: Option<String>,
    /// The class that has this one as a member.
    pub(super) outer: Option<String>,
    /// The name in the source, if it is a member or local class.
    pub(super) inner_name: Option<String>,
    /// A method handle and its static arguments, as pool indices.
    pub(super) bootstraps: Vec<(u16, Vec<u16>)>,
    /// Made from the built-in facts, which list only some members.
    pub(super) partial: bool,
}

impl std::fmt::Debug for ClassFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.location)
    }
}

/// A field or method. The numbers are pool indices that parsing has checked.
#[derive(Default)]
pub(super) struct Member {
    pub flags: Flags,
    pub name: u16,
    pub descriptor: u16,
    pub signature: Option<u16>,
    pub constant: Option<u16>,
    /// The offset of the length of the `Code` attribute.
    code: Option<u32>,
}

/// The `Code` attribute of a method. All positions are byte offsets into `code`.
#[derive(Default)]
pub struct Bytecode<'a> {
    pub max_stack: u16,
    pub max_locals: u16,
    pub code: &'a [u8],
    /// Start, end, target, and the pool index of the class caught or 0.
    pub handlers: Vec<[u16; 4]>,
    /// Start and line.
    pub lines: Vec<[u16; 2]>,
    /// Start, length, pool indices of name and descriptor, and slot.
    pub locals: Option<Vec<[u16; 5]>>,
}

pub(super) fn too_large(location: impl std::fmt::Display) -> Error {
    let limit = MAX_CLASS_BYTES >> 20;
    Error::new(location, format!("larger than the limit of {limit} MB for a class; leave it out"))
}

impl ClassFile {
    pub fn parse(bytes: Vec<u8>, location: String) -> Result<Self, Error> {
        let mut file = Self { bytes, location, ..Self::default() };
        match file.read_pool().and_then(|position| file.read_declarations(position)) {
            Ok(declared) => {
                let Self { location, bytes, pool, version, .. } = file;
                Ok(Self { location, bytes, pool, version, ..declared })
            }
            Err(reason) if file.version > NEWEST_KNOWN_VERSION => Err(Error::new(
                &file.location,
                format!(
                    "cannot read class version {}: {reason}; compile it with --release {}",
                    file.version,
                    NEWEST_KNOWN_VERSION - 44
                ),
            )),
            Err(reason) => Err(Error::damaged(&file.location, reason)),
        }
    }

    fn read_pool(&mut self) -> Parsed<usize> {
        if !self.bytes.starts_with(&MAGIC) {
            return Err("it does not start with 0xCAFEBABE".into());
        }
        let mut reader = Reader::new(&self.bytes, 6);
        self.version = reader.u16()?;
        if self.version < OLDEST_VERSION {
            return Err(format!("there is no class version {}", self.version));
        }
        self.pool = pool::locate_entries(&mut reader)?;
        Ok(reader.position)
    }

    /// Gives a value in which only the declarations are filled in.
    fn read_declarations(&self, position: usize) -> Parsed<Self> {
        let mut reader = Reader::new(&self.bytes, position);
        let class = |index| match self.class_name(index)? {
            name if name.starts_with('[') => Err(format!("{name} is an array, not a class")),
            name => Ok(name.into_owned()),
        };
        let mut file = Self {
            flags: Flags(reader.u16()?),
            name: class(reader.u16()?)?,
            superclass: Some(reader.u16()?).filter(|&index| index != 0).map(class).transpose()?,
            interfaces: reader.list(|reader| class(reader.u16()?))?,
            fields: reader.list(|reader| self.read_field(reader))?,
            methods: reader.list(|reader| self.read_method(reader))?,
            ..Self::default()
        };
        if file.superclass.is_none() != matches!(&*file.name, "java/lang/Object" | "module-info") {
            return Err("every class but Object has a superclass".into());
        }
        // These bits mean something only in the declaration of a nested class.
        file.flags.0 &= !(Flags::PRIVATE | Flags::PROTECTED | Flags::STATIC).0;
        self.attributes(&mut reader, |name, mut body| {
            match name {
                b"SourceFile" => file.source_name = Some(self.text(body.u16()?)?.into_owned()),
                b"Synthetic" => file.flags = file.flags | Flags::SYNTHETIC,
                b"BootstrapMethods" => {
                    file.bootstraps =
                        body.list(|body| Ok((body.u16()?, body.list(Reader::u16)?)))?;
                }
                b"InnerClasses" => {
                    for [inner, outer, name, flags] in body.list(words)? {
                        if self.class_name(inner)? == file.name {
                            let nesting = Flags::PRIVATE | Flags::PROTECTED | Flags::STATIC;
                            let access = flags & (nesting | Flags::PUBLIC).0;
                            file.flags = Flags(file.flags.0 & !Flags::PUBLIC.0 | access);
                            file.outer = (outer != 0).then(|| class(outer)).transpose()?;
                            let name = (name != 0).then(|| self.text(name)).transpose()?;
                            file.inner_name = name.map(Cow::into_owned);
                        }
                    }
                }
                _ => {}
            }
            Ok(())
        })?;
        if reader.position != self.bytes.len() {
            return Err("there are bytes after its end".into());
        }
        Ok(file)
    }

    fn attributes<'a>(
        &self,
        reader: &mut Reader<'a>,
        mut visit: impl FnMut(&[u8], Reader<'a>) -> Parsed<()>,
    ) -> Parsed<()> {
        for _ in 0..reader.u16()? {
            visit(self.raw_text(reader.u16()?)?, reader.block()?)?;
        }
        Ok(())
    }

    fn read_member(&self, reader: &mut Reader) -> Parsed<Member> {
        let [flags, name, descriptor] = words(reader)?;
        self.text(name)?;
        let mut member = Member { flags: Flags(flags), name, descriptor, ..Member::default() };
        self.attributes(reader, |name, mut body| {
            match name {
                b"Code" => member.code = Some(body.position as u32 - 4),
                b"ConstantValue" if member.flags.is_static() => member.constant = Some(body.u16()?),
                b"Synthetic" => member.flags = member.flags | Flags::SYNTHETIC,
                b"Signature" => {
                    let index = body.u16()?;
                    self.text(index)?;
                    member.signature = Some(index);
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(member)
    }

    fn read_field(&self, reader: &mut Reader) -> Parsed<Member> {
        let field = self.read_member(reader)?;
        let descriptor = self.text(field.descriptor)?;
        let fits = match field.constant.map(|index| self.constant(index)).transpose()? {
            None => descriptor::is_field(&descriptor),
            Some(Constant::Int(_)) => matches!(&*descriptor, "Z" | "B" | "C" | "S" | "I"),
            Some(Constant::Long(_)) => descriptor == "J",
            Some(Constant::Float(_)) => descriptor == "F",
            Some(Constant::Double(_)) => descriptor == "D",
            Some(Constant::String(_)) => descriptor == "Ljava/lang/String;",
            Some(_) => false,
        };
        if !fits {
            return Err(format!("field {:?} has a wrong type", self.checked_text(field.name)));
        }
        Ok(field)
    }

    fn read_method(&self, reader: &mut Reader) -> Parsed<Member> {
        let method = self.read_member(reader)?;
        let (name, flags) = (self.raw_text(method.name)?, method.flags);
        let descriptor = self.text(method.descriptor)?;
        let fault = match descriptor::split_method(&descriptor, |_| {}) {
            None => "a malformed descriptor",
            Some(result) if name == b"<init>" && (flags.is_static() || result != "V") => {
                "the wrong form for a constructor"
            }
            _ if name == b"<clinit>" && (!flags.is_static() || descriptor != "()V") => {
                "the wrong form for a class initialiser"
            }
            _ if method.code.is_some() == (flags.is_abstract() || flags.is_native()) => {
                "code that does not fit its flags"
            }
            _ => return Ok(method),
        };
        Err(format!("method {:?} has {fault}", self.checked_text(method.name)))
    }

    /// The text at an index that a [`Member`] holds.
    pub(super) fn checked_text(&self, index: u16) -> Cow<'_, str> {
        self.text(index).expect("parsing has read this text")
    }

    pub(super) fn is_named(&self, member: &Member, name: &str, descriptor: &str) -> bool {
        let equals = |index, text: &str| {
            self.raw_text(index).is_ok_and(|raw| raw == text.as_bytes())
                || !text.is_ascii() && self.checked_text(index) == text
        };
        equals(member.name, name) && equals(member.descriptor, descriptor)
    }

    pub(super) fn bytecode(&self, method: usize) -> Option<Parsed<Bytecode<'_>>> {
        let position = self.methods[method].code?;
        Some(self.read_bytecode(position as usize))
    }

    fn read_bytecode(&self, position: usize) -> Parsed<Bytecode<'_>> {
        let mut reader = Reader::new(&self.bytes, position).block()?;
        let [max_stack, max_locals] = words(&mut reader)?;
        let length = match reader.i32()? {
            length @ 1..=0xffff => length as usize,
            length => return Err(format!("the code has the length {length}")),
        };
        let (code, handlers) = (reader.take(length)?, reader.list(words)?);
        let mut bytecode =
            Bytecode { max_stack, max_locals, code, handlers, ..Bytecode::default() };
        self.attributes(&mut reader, |name, mut body| {
            match name {
                b"LineNumberTable" => bytecode.lines.extend(body.list(words)?),
                b"LocalVariableTable" => {
                    bytecode.locals.get_or_insert_default().extend(body.list(words)?);
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(bytecode)
    }
}

fn words<const N: usize>(reader: &mut Reader) -> Parsed<[u16; N]> {
    let bytes = reader.take(2 * N)?;
    Ok(std::array::from_fn(|i| u16::from_be_bytes([bytes[2 * i], bytes[2 * i + 1]])))
}
