//! The JDK's module image, `lib/modules`.
//!
//! The file is a header, a perfect hash table, a table of locations, their attributes, their
//! strings, and then the resources. A lookup reads only the few bytes it needs: the index alone is
//! over a megabyte, and a small proof touches a handful of classes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::classfile::MAX_CLASS_BYTES;
use super::model::package_of;
use super::path::lock;
use super::{ClassFile, Error, Parsed, folder};

/// The image has the byte order of its platform, and every supported platform is little-endian.
const MAGIC: [u8; 4] = 0xcafe_dada_u32.to_le_bytes();
const HEADER_BYTES: u64 = 28;
const COMPRESSED_HEADER_BYTES: usize = 29;
const HASH_MULTIPLIER: u32 = 0x0100_0193;
const MAX_INDEX_BYTES: u64 = 64 << 20;
/// An attribute is a tag byte and at most eight bytes of value.
const MAX_LOCATION_BYTES: u64 = 8 * 9;
const MAX_STRING_BYTES: u64 = 512;

pub struct Image {
    path: PathBuf,
    file: Mutex<File>,
    length: u64,
    /// The number of slots in the hash table.
    slots: u64,
    locations: u64,
    strings: u64,
    resources: u64,
    /// Limits the classes listed.
    module: Option<String>,
    /// Everything before the resources, when all of it is going to be needed.
    index: Vec<u8>,
}

/// The name of a resource, `/module/parent/base.extension` as string offsets, and its place.
struct Location {
    name: [u64; 4],
    offset: u64,
    compressed_size: u64,
    size: u64,
}

impl Image {
    /// The image that a PATH argument names: `lib/modules`, one module as `lib/modules/java.base`,
    /// or a JDK's home.
    pub fn named_by(path: &Path) -> Result<Option<Self>, Error> {
        let is_image = |path: &Path| {
            path.ends_with("modules") && folder::first_bytes(path).is_ok_and(|start| start == MAGIC)
        };
        let (inside, above) = (path.join("lib/modules"), folder::parent(path));
        let mut image = if is_image(path) {
            Self::open(path)?
        } else if is_image(&inside) {
            Self::open(&inside)?
        } else if is_image(&above) {
            let module = path.file_name().map(|name| name.to_string_lossy().into_owned());
            Self { module, ..Self::open(&above)? }
        } else {
            return Ok(None);
        };
        image.index = image.bytes(0, image.resources).map_err(|why| image.damaged(&why))?.into();
        Ok(Some(image))
    }

    pub fn open(path: &Path) -> Result<Self, Error> {
        let (mut file, length) = folder::open(path)?;
        let mut header = [0; HEADER_BYTES as usize];
        let is_complete = file.read_exact(&mut header).is_ok();
        let [version, slots, location_bytes, string_bytes] =
            [4, 16, 20, 24].map(|at| u64::from(word(&header[at..])));
        let locations = HEADER_BYTES + 8 * slots;
        let strings = locations + location_bytes;
        let resources = strings + string_bytes;
        let image = Self {
            path: path.into(),
            file: Mutex::new(file),
            length,
            slots,
            locations,
            strings,
            resources,
            module: None,
            index: Vec::new(),
        };
        if !is_complete || header[..4] != MAGIC || version >> 16 != 1 {
            return Err(image.damaged("its format is not known"));
        }
        if slots == 0 || resources > length.min(MAX_INDEX_BYTES) {
            return Err(image.damaged("its index has a wrong size"));
        }
        Ok(image)
    }

    fn damaged(&self, reason: &str) -> Error {
        let message =
            format!("cannot read this module image: {reason}; give another JDK with --jdk");
        Error::new(self.path.display(), message)
    }

    fn bytes(&self, start: u64, length: u64) -> Parsed<Cow<'_, [u8]>> {
        let end = start.checked_add(length).filter(|&end| end <= self.length);
        let end = end.ok_or("it ends too early")?;
        if end <= self.index.len() as u64 {
            return Ok(self.index[start as usize..end as usize].into());
        }
        let mut bytes = vec![0; length as usize];
        let mut file = lock(&self.file);
        let read = file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut bytes));
        read.map_err(|error| error.to_string())?;
        Ok(bytes.into())
    }

    /// At most `length` bytes of the index.
    fn index_bytes(&self, start: u64, length: u64) -> Parsed<Cow<'_, [u8]>> {
        self.bytes(start, length.min(self.resources.saturating_sub(start)))
    }

    fn string(&self, offset: u64) -> Parsed<String> {
        let bytes = self.index_bytes(self.strings.saturating_add(offset), MAX_STRING_BYTES)?;
        let end = bytes.iter().position(|&byte| byte == 0).ok_or("a name has no end")?;
        Ok(String::from_utf8_lossy(&bytes[..end]).into_owned())
    }

    fn location(&self, slot: u64) -> Parsed<Location> {
        let offset = word(&self.bytes(HEADER_BYTES + 4 * (self.slots + slot), 4)?);
        let bytes = self.index_bytes(self.locations + u64::from(offset), MAX_LOCATION_BYTES)?;
        let (mut rest, mut values) = (&bytes[..], [0; 8]);
        while let [tag @ 8..=0xff, tail @ ..] = rest {
            let value;
            (value, rest) =
                tail.split_at_checked(usize::from(tag & 7) + 1).ok_or("a location is cut")?;
            if let Some(known) = values.get_mut(usize::from(tag >> 3)) {
                *known = value.iter().fold(0, |high, &low| high << 8 | u64::from(low));
            }
        }
        let [_, module, parent, base, extension, offset, compressed_size, size] = values;
        Ok(Location { name: [module, parent, base, extension], offset, compressed_size, size })
    }

    /// The only resource that can have this name; the hash table gives one for other names too.
    fn candidate(&self, name: &str) -> Parsed<Option<Location>> {
        let hash = |seed: u32| {
            let mix = |hash: u32, byte| hash.wrapping_mul(HASH_MULTIPLIER) ^ u32::from(byte);
            u64::from(name.bytes().fold(seed, mix) & 0x7fff_ffff) % self.slots
        };
        let slot = match word(&self.bytes(HEADER_BYTES + 4 * hash(HASH_MULTIPLIER), 4)?) as i32 {
            0 => return Ok(None),
            seed @ 1.. => hash(seed as u32),
            direct => u64::from(!direct as u32),
        };
        self.location(slot).map(Some)
    }

    /// The module and the class, if the resource is a class.
    fn class_at(&self, location: &Location) -> Parsed<Option<(String, String)>> {
        let [module, parent, base, extension] = location.name.map(|offset| self.string(offset));
        let (module, parent, base) = (module?, parent?, base?);
        let is_class = extension? == "class" && base != "module-info";
        let name = if parent.is_empty() { base } else { format!("{parent}/{base}") };
        Ok((is_class && !matches!(&*module, "modules" | "packages")).then_some((module, name)))
    }

    fn content(&self, location: &Location) -> Parsed<Vec<u8>> {
        if location.size.max(location.compressed_size) > MAX_CLASS_BYTES {
            return Err("a resource is too large".into());
        }
        let start = self.resources.saturating_add(location.offset);
        if location.compressed_size == 0 {
            return Ok(self.bytes(start, location.size)?.into());
        }
        let packed = self.bytes(start, location.compressed_size)?;
        let (header, data) =
            packed.split_at_checked(COMPRESSED_HEADER_BYTES).ok_or("a resource is cut")?;
        match &*self.string(word(&header[20..]).into())? {
            "zip" => {
                let mut bytes = Vec::with_capacity(location.size as usize);
                let read = flate2::read::ZlibDecoder::new(data)
                    .take(location.size)
                    .read_to_end(&mut bytes);
                read.map(|_| bytes).map_err(|error| error.to_string())
            }
            other => Err(format!("it is compressed with {other:?}, and only \"zip\" is supported")),
        }
    }

    fn class_in(&self, module: &str, name: &str) -> Parsed<Option<(Vec<u8>, String)>> {
        let resource = format!("/{module}/{name}.class");
        match self.candidate(&resource)? {
            Some(at)
                if self
                    .class_at(&at)?
                    .is_some_and(|found| found.0 == module && found.1 == name) =>
            {
                Ok(Some((self.content(&at)?, format!("{}!{resource}", self.path.display()))))
            }
            _ => Ok(None),
        }
    }

    fn class(&self, name: &str) -> Parsed<Option<(Vec<u8>, String)>> {
        if package_of(name).is_empty() {
            return Ok(None);
        }
        if let Some(found) = self.class_in("java.base", name)? {
            return Ok(Some(found));
        }
        // This resource lists the modules of a package, as pairs of flags and a name.
        let package = package_of(name).replace('/', ".");
        let Some(at) = self.candidate(&format!("/packages/{package}"))? else { return Ok(None) };
        let parts =
            at.name.iter().map(|&offset| self.string(offset)).collect::<Parsed<Vec<_>>>()?;
        if parts.concat().replace(['/', '.'], "") != format!("packages{}", package.replace('.', ""))
        {
            return Ok(None);
        }
        for pair in self.content(&at)?.chunks_exact(8) {
            if let Some(found) = self.class_in(&self.string(word(&pair[4..]).into())?, name)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    pub fn read(&self, name: &str) -> Result<Option<ClassFile>, Error> {
        let found = self.class(name).map_err(|reason| self.damaged(&reason))?;
        found.map(|(bytes, location)| ClassFile::parse(bytes, location)).transpose()
    }

    pub fn names(&self) -> Result<Vec<String>, Error> {
        let mut names = Vec::new();
        for slot in 0..self.slots {
            let class = self.location(slot).and_then(|location| self.class_at(&location));
            if let Some((module, name)) = class.map_err(|reason| self.damaged(&reason))?
                && self.module.as_ref().is_none_or(|wanted| *wanted == module)
            {
                names.push(name);
            }
        }
        match &self.module {
            Some(module) if names.is_empty() => Err(Error::new(
                self.path.display(),
                format!("has no module {module}; try java.base"),
            )),
            _ => Ok(names),
        }
    }
}

fn word(bytes: &[u8]) -> u32 {
    u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])
}
