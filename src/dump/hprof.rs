//! Reads the HPROF format of JVM heap dumps in one pass. No length in the file is trusted: memory
//! grows only with the bytes that are really there.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use rustc_hash::FxHashMap;

use super::snapshot::FieldKind;
use crate::spec::Diagnostic;

/// An object's address, or the id of a name. 0 is null.
pub type Address = u64;

pub struct RawClass {
    pub address: Address,
    pub parent: Address,
    /// The ids of the names of the instance fields that it declares.
    pub fields: Vec<(Address, FieldKind)>,
    pub statics: Vec<(Address, FieldKind, i64)>,
}

#[derive(Clone, Copy)]
pub enum RawKind {
    Instance(Address),
    ObjectArray,
    PrimitiveArray,
}

pub struct RawObject {
    pub address: Address,
    pub kind: RawKind,
    /// Where its bytes end in `Records::bytes`. They start where the last object's end.
    pub end: usize,
}

#[derive(Default)]
pub struct Records {
    pub address_size: usize,
    pub names: FxHashMap<Address, String>,
    /// The id of each class's name.
    pub class_names: FxHashMap<Address, Address>,
    pub classes: Vec<RawClass>,
    pub objects: Vec<RawObject>,
    pub bytes: Vec<u8>,
    pub roots: Vec<Address>,
}

pub const HOW_TO_DUMP: &str = "write one with `jcmd PID GC.heap_dump FILE.hprof`";

pub fn read(path: &Path) -> Result<Records, Diagnostic> {
    let name = path.display();
    let unreadable = |error| Diagnostic::new(format!("cannot read {name}: {error}"));
    let mut input = BufReader::with_capacity(1 << 16, File::open(path).map_err(unreadable)?);
    let start = input.fill_buf().map_err(unreadable)?;
    if start.starts_with(&[0x1f, 0x8b]) {
        return Err(
            Diagnostic::new(format!("{name} is compressed")).help("unpack it with `gunzip`")
        );
    }
    if !start.starts_with(b"JAVA PROFILE 1.0.") {
        return Err(Diagnostic::new(format!("{name} is not a JVM heap dump")).help(HOW_TO_DUMP));
    }
    let mut reader = Reader { input, offset: 0, records: Records::default() };
    match reader.file() {
        Ok(()) => Ok(reader.records),
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Err(Diagnostic::new(format!("{name} is cut off after byte {}", reader.offset))
                .help("dump the heap again, and wait until the JVM has finished writing"))
        }
        Err(error) if error.kind() == io::ErrorKind::InvalidData => {
            Err(damaged(path, &format!("{error} before byte {}", reader.offset)))
        }
        Err(error) => Err(unreadable(error)),
    }
}

pub fn damaged(path: &Path, what: &str) -> Diagnostic {
    Diagnostic::new(format!("{} is damaged: {what}", path.display())).help(HOW_TO_DUMP)
}

fn invalid(what: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, what)
}

/// Big-endian, of up to eight bytes.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

struct Reader<R> {
    input: R,
    offset: u64,
    records: Records,
}

impl<R: BufRead> Reader<R> {
    fn file(&mut self) -> io::Result<()> {
        self.skip("JAVA PROFILE 1.0.2\0".len() as u64)?;
        self.records.address_size = match self.number(4)? {
            size @ (4 | 8) => size as usize,
            size => return Err(invalid(format!("addresses of {size} bytes"))),
        };
        self.skip(8)?;
        let mut complete = false;
        while !self.input.fill_buf()?.is_empty() {
            let tag = self.number(1)?;
            self.skip(4)?;
            let end = self.number(4)? + self.offset;
            match tag {
                0x01 => {
                    let (id, mut text) = (self.address()?, Vec::new());
                    self.copy(end.saturating_sub(self.offset), &mut text)?;
                    self.records.names.insert(id, modified_utf8(&text));
                }
                0x02 => {
                    self.skip(4)?;
                    let class = self.address()?;
                    self.skip(4)?;
                    let name = self.address()?;
                    self.records.class_names.insert(class, name);
                }
                0x0c | 0x1c => {
                    while self.offset < end {
                        self.heap_record()?;
                    }
                    // Segments are followed by an end marker.
                    complete = tag == 0x0c;
                }
                0x2c => complete = true,
                _ => {}
            }
            let rest = end.checked_sub(self.offset);
            self.skip(rest.ok_or_else(|| invalid("a record overruns its length".into()))?)?;
        }
        if complete { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    fn heap_record(&mut self) -> io::Result<()> {
        let size = self.records.address_size as u64;
        let (tag, address) = (self.number(1)?, self.address()?);
        let (kind, length) = match tag {
            0xff | 0x01..=0x08 => {
                self.records.roots.push(address);
                return self.skip(match tag {
                    0x01 => size,
                    0x02 | 0x03 | 0x08 => 8,
                    0x04 | 0x06 => 4,
                    _ => 0,
                });
            }
            0x20 => return self.class(address),
            0x21 => {
                self.skip(4)?;
                (RawKind::Instance(self.address()?), self.number(4)?)
            }
            0x22 => {
                self.skip(4)?;
                let length = self.number(4)? * size;
                self.skip(size)?;
                (RawKind::ObjectArray, length)
            }
            0x23 => {
                self.skip(4)?;
                let (length, element) = (self.number(4)?, self.kind()?);
                self.skip(length * element.size(size as usize) as u64)?;
                (RawKind::PrimitiveArray, 0)
            }
            _ => return Err(invalid(format!("an unknown record {tag:#x}"))),
        };
        let mut bytes = std::mem::take(&mut self.records.bytes);
        self.copy(length, &mut bytes)?;
        self.records.objects.push(RawObject { address, kind, end: bytes.len() });
        self.records.bytes = bytes;
        Ok(())
    }

    fn class(&mut self, address: Address) -> io::Result<()> {
        self.skip(4)?;
        let parent = self.address()?;
        // The loader, the signers, the protection domain and two reserved addresses.
        for _ in 0..5 {
            let held = self.address()?;
            self.records.roots.push(held);
        }
        self.skip(4)?;
        for _ in 0..self.number(2)? {
            self.skip(2)?;
            self.typed_value()?;
        }
        let statics = (0..self.number(2)?).map(|_| {
            let (name, (kind, value)) = (self.address()?, self.typed_value()?);
            Ok((name, kind, value))
        });
        let statics = statics.collect::<io::Result<_>>()?;
        let fields = (0..self.number(2)?).map(|_| Ok((self.address()?, self.kind()?)));
        let fields = fields.collect::<io::Result<_>>()?;
        self.records.classes.push(RawClass { address, parent, fields, statics });
        Ok(())
    }

    fn typed_value(&mut self) -> io::Result<(FieldKind, i64)> {
        let kind = self.kind()?;
        Ok((kind, kind.value(self.number(kind.size(self.records.address_size))?)))
    }

    fn kind(&mut self) -> io::Result<FieldKind> {
        Ok(match self.number(1)? {
            2 => FieldKind::Ref,
            4 => FieldKind::Boolean,
            5 => FieldKind::Char,
            6 => FieldKind::Float,
            7 => FieldKind::Double,
            8 => FieldKind::Byte,
            9 => FieldKind::Short,
            10 => FieldKind::Int,
            11 => FieldKind::Long,
            other => return Err(invalid(format!("an unknown type {other}"))),
        })
    }

    fn address(&mut self) -> io::Result<Address> {
        self.number(self.records.address_size)
    }

    fn number(&mut self, size: usize) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.input.read_exact(&mut bytes[8 - size..])?;
        self.offset += size as u64;
        Ok(u64::from_be_bytes(bytes))
    }

    fn skip(&mut self, length: u64) -> io::Result<()> {
        self.consume(length, |_| {})
    }

    fn copy(&mut self, length: u64, into: &mut Vec<u8>) -> io::Result<()> {
        self.consume(length, |bytes| into.extend_from_slice(bytes))
    }

    fn consume(&mut self, mut length: u64, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        while length > 0 {
            let buffer = self.input.fill_buf()?;
            let count = length.min(buffer.len() as u64);
            if count == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            take(&buffer[..count as usize]);
            self.input.consume(count as usize);
            (self.offset, length) = (self.offset + count, length - count);
        }
        Ok(())
    }
}

/// The JVM's encoding: UTF-8 of each UTF-16 unit.
fn modified_utf8(bytes: &[u8]) -> String {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.to_owned();
    }
    let units = bytes.chunk_by(|_, next| next & 0xc0 == 0x80).map(|sequence| {
        let first = sequence[0] & if sequence.len() == 1 { 0x7f } else { 0x1f };
        sequence[1..].iter().fold(u16::from(first), |unit, byte| unit << 6 | u16::from(byte & 0x3f))
    });
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
