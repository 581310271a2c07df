//! The constant pool. Entries are located once and decoded on demand; every access is checked.

use std::borrow::Cow;

use super::{ClassFile, Parsed};

/// A big-endian cursor that fails instead of reading past the end.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    bytes: &'a [u8],
    pub position: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    pub fn take(&mut self, length: usize) -> Parsed<&'a [u8]> {
        let rest = self.bytes.get(self.position..).unwrap_or_default();
        let taken = rest.get(..length).ok_or("it ends too early")?;
        self.position += length;
        Ok(taken)
    }

    fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        Ok(self.take(N)?.try_into().expect("take gives the length asked for"))
    }

    pub fn u8(&mut self) -> Parsed<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn u16(&mut self) -> Parsed<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn i32(&mut self) -> Parsed<i32> {
        self.array().map(i32::from_be_bytes)
    }

    /// Reads a 16-bit count and then that many items.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let count = usize::from(self.u16()?);
        let mut items = Vec::with_capacity(count.min(256));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Skips a length-prefixed block, and gives a reader that ends where the block does.
    pub(super) fn block(&mut self) -> Parsed<Self> {
        let length = self.array().map(u32::from_be_bytes)?;
        let start = self.position;
        self.take(length as usize)?;
        Ok(Self::new(&self.bytes[..self.position], start))
    }
}

/// A symbolic reference to a field or a method.
#[derive(Clone, Debug)]
pub struct MemberRef<'a> {
    pub class: Cow<'a, str>,
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
}

/// A constant that `ldc` or a bootstrap method can take.
#[derive(Clone, Debug)]
pub enum Constant<'a> {
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    String(Vec<u16>),
    Class(Cow<'a, str>),
    MethodType(Cow<'a, str>),
    MethodHandle {
        kind: u8,
        member: MemberRef<'a>,
    },
    /// Computed by a bootstrap method: see [`ClassFile::dynamic`].
    Dynamic(u16),
}

/// A call site or constant that a bootstrap method computes.
pub struct Dynamic<'a> {
    pub name: Cow<'a, str>,
    pub descriptor: Cow<'a, str>,
    pub bootstrap: MemberRef<'a>,
    /// Pool indices.
    pub arguments: &'a [u16],
}

const UTF8: u8 = 1;
const INTEGER: u8 = 3;
const FLOAT: u8 = 4;
const LONG: u8 = 5;
const DOUBLE: u8 = 6;
const CLASS: u8 = 7;
const STRING: u8 = 8;
const FIELD: u8 = 9;
const METHOD: u8 = 10;
const INTERFACE_METHOD: u8 = 11;
const NAME_AND_TYPE: u8 = 12;
const METHOD_HANDLE: u8 = 15;
const METHOD_TYPE: u8 = 16;
const DYNAMIC: u8 = 17;
const INVOKE_DYNAMIC: u8 = 18;
const MODULE: u8 = 19;
const PACKAGE: u8 = 20;

/// The offset of each entry's tag; 0 for the indices that hold no entry.
pub(super) fn locate_entries(reader: &mut Reader) -> Parsed<Vec<u32>> {
    let count = usize::from(reader.u16()?);
    let mut offsets = Vec::with_capacity(count + 1);
    offsets.push(0);
    while offsets.len() < count {
        offsets.push(reader.position as u32);
        let length = match reader.u8()? {
            UTF8 => usize::from(reader.u16()?),
            CLASS | STRING | METHOD_TYPE | MODULE | PACKAGE => 2,
            METHOD_HANDLE => 3,
            INTEGER | FLOAT | FIELD..=NAME_AND_TYPE | DYNAMIC | INVOKE_DYNAMIC => 4,
            LONG | DOUBLE => {
                offsets.push(0);
                8
            }
            tag => return Err(format!("constant {} has the unknown tag {tag}", offsets.len() - 1)),
        };
        reader.take(length)?;
    }
    Ok(offsets)
}

impl ClassFile {
    fn entry(&self, index: u16) -> Parsed<(u8, Reader<'_>)> {
        match self.pool.get(usize::from(index)) {
            None | Some(0) => Err(format!("there is no constant {index}")),
            Some(&offset) => {
                let mut reader = Reader::new(&self.bytes, offset as usize);
                Ok((reader.u8()?, reader))
            }
        }
    }

    fn expect(&self, index: u16, tags: &[u8], what: &str) -> Parsed<Reader<'_>> {
        match self.entry(index)? {
            (tag, reader) if tags.contains(&tag) => Ok(reader),
            _ => Err(format!("constant {index} is not {what}")),
        }
    }

    pub(super) fn raw_text(&self, index: u16) -> Parsed<&[u8]> {
        let mut reader = self.expect(index, &[UTF8], "text")?;
        let length = reader.u16()?;
        reader.take(length.into())
    }

    pub fn text(&self, index: u16) -> Parsed<Cow<'_, str>> {
        let bytes = self.raw_text(index)?;
        match std::str::from_utf8(bytes) {
            Ok(text) => Ok(text.into()),
            Err(_) => Ok(String::from_utf16_lossy(&decode_modified_utf8(bytes)?).into()),
        }
    }

    pub fn class_name(&self, index: u16) -> Parsed<Cow<'_, str>> {
        let name = self.text(self.expect(index, &[CLASS], "a class")?.u16()?)?;
        if super::descriptor::is_class_or_array_name(&name) {
            Ok(name)
        } else {
            Err(format!("{name:?} is not the name of a class"))
        }
    }

    fn name_and_type(&self, index: u16) -> Parsed<(Cow<'_, str>, Cow<'_, str>)> {
        let mut reader = self.expect(index, &[NAME_AND_TYPE], "a name and type")?;
        Ok((self.text(reader.u16()?)?, self.text(reader.u16()?)?))
    }

    fn member(&self, mut reader: Reader) -> Parsed<MemberRef<'_>> {
        let class = self.class_name(reader.u16()?)?;
        let (name, descriptor) = self.name_and_type(reader.u16()?)?;
        Ok(MemberRef { class, name, descriptor })
    }

    pub fn field_ref(&self, index: u16) -> Parsed<MemberRef<'_>> {
        self.member(self.expect(index, &[FIELD], "a field")?)
    }

    pub fn method_ref(&self, index: u16) -> Parsed<MemberRef<'_>> {
        self.member(self.expect(index, &[METHOD, INTERFACE_METHOD], "a method")?)
    }

    pub fn constant(&self, index: u16) -> Parsed<Constant<'_>> {
        let (tag, mut reader) = self.entry(index)?;
        Ok(match tag {
            INTEGER => Constant::Int(reader.i32()?),
            FLOAT => Constant::Float(f32::from_be_bytes(reader.array()?)),
            LONG => Constant::Long(i64::from_be_bytes(reader.array()?)),
            DOUBLE => Constant::Double(f64::from_be_bytes(reader.array()?)),
            STRING => Constant::String(decode_modified_utf8(self.raw_text(reader.u16()?)?)?),
            CLASS => Constant::Class(self.class_name(index)?),
            METHOD_TYPE => Constant::MethodType(self.text(reader.u16()?)?),
            METHOD_HANDLE => match (reader.u8()?, reader.u16()?) {
                (kind @ 1..=4, field) => {
                    Constant::MethodHandle { kind, member: self.field_ref(field)? }
                }
                (kind @ 5..=9, method) => {
                    Constant::MethodHandle { kind, member: self.method_ref(method)? }
                }
                (kind, _) => return Err(format!("a method handle has the unknown kind {kind}")),
            },
            DYNAMIC => Constant::Dynamic(index),
            _ => return Err(format!("constant {index} is not a value")),
        })
    }

    pub fn dynamic(&self, index: u16) -> Parsed<Dynamic<'_>> {
        let mut reader = self.expect(index, &[DYNAMIC, INVOKE_DYNAMIC], "a dynamic call site")?;
        let (handle, arguments) = (self.bootstraps.get(usize::from(reader.u16()?)))
            .ok_or("a bootstrap method is not listed")?;
        let (name, descriptor) = self.name_and_type(reader.u16()?)?;
        let Constant::MethodHandle { member: bootstrap, .. } = self.constant(*handle)? else {
            return Err("a bootstrap method is not a method handle".into());
        };
        Ok(Dynamic { name, descriptor, bootstrap, arguments })
    }
}

/// Class files encode each UTF-16 unit by itself, so lone surrogates survive.
fn decode_modified_utf8(mut bytes: &[u8]) -> Parsed<Vec<u16>> {
    let low = |byte: u8| u16::from(byte & 0x3f);
    let mut units = Vec::with_capacity(bytes.len());
    loop {
        let (unit, length) = match *bytes {
            [] => return Ok(units),
            [a @ 1..=0x7f, ..] => (u16::from(a), 1),
            [a @ 0xc0..=0xdf, b @ 0x80..=0xbf, ..] => (low(a) << 6 | low(b), 2),
            [a @ 0xe0..=0xef, b @ 0x80..=0xbf, c @ 0x80..=0xbf, ..] => {
                (u16::from(a & 0xf) << 12 | low(b) << 6 | low(c), 3)
            }
            _ => return Err("a text constant is not in modified UTF-8".into()),
        };
        units.push(unit);
        bytes = &bytes[length..];
    }
}
