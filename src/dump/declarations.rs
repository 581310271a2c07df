//! Class files for the classes of a dump, so that formulas are typed as they are for a program.
//!
//! A dump records no declared types. A reference field gets the nearest common superclass of the
//! objects that it holds anywhere in the dump.

use rustc_hash::FxHashMap;

use super::snapshot::{DumpClassId, FieldKind, Snapshot, Value};
use crate::classpath::{ClassFile, ClassPath, Program};

const OBJECT: &str = "java/lang/Object";
const STATIC: u16 = 0x8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Held {
    OnlyNull,
    Instances(DumpClassId),
    Anything,
}

pub struct Declarations<'a> {
    snapshot: &'a Snapshot,
    /// For each class, for each field that it declares.
    held: Vec<Vec<Held>>,
}

impl<'a> Declarations<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let unset = snapshot.classes.iter().map(|class| vec![Held::OnlyNull; class.fields.len()]);
        let mut this = Self { snapshot, held: unset.collect() };
        for object in snapshot.objects() {
            for id in snapshot.class_of(object).into_iter().flat_map(|id| snapshot.ancestry(id)) {
                let values = &snapshot.slots(object)[snapshot.class(id).inherited..];
                for (field, &value) in values[..snapshot.class(id).fields.len()].iter().enumerate()
                {
                    this.held[id.index()][field] =
                        this.widened(this.held[id.index()][field], value);
                }
            }
        }
        this
    }

    fn widened(&self, known: Held, value: Value) -> Held {
        let Value::Object(object) = value else { return known };
        match (known, self.snapshot.class_of(object)) {
            (Held::OnlyNull, Some(class)) => Held::Instances(class),
            (Held::Instances(known), Some(class)) => {
                let is_common = |&above: &_| self.snapshot.ancestry(class).any(|id| id == above);
                self.snapshot
                    .ancestry(known)
                    .find(is_common)
                    .map_or(Held::Anything, Held::Instances)
            }
            _ => Held::Anything,
        }
    }

    /// Types worth trying for the fields of `holder` that are null everywhere: the classes nested
    /// in it or in a superclass, and those that its other fields hold.
    pub fn likely_types(&self, holder: DumpClassId) -> Vec<DumpClassId> {
        let owners: Vec<_> = self.snapshot.ancestry(holder).collect();
        let held = || owners.iter().flat_map(|id| &self.held[id.index()]);
        if !held().any(|held| *held == Held::OnlyNull) {
            return Vec::new();
        }
        let is_nested = |&id: &DumpClassId| {
            let outer = self.snapshot.class(id).name.rsplit_once('$').map(|(outer, _)| outer);
            owners.iter().any(|&owner| Some(self.snapshot.class(owner).name.as_str()) == outer)
        };
        let others = held().filter_map(|held| match held {
            Held::Instances(class) => Some(*class),
            _ => None,
        });
        (0..self.held.len()).map(DumpClassId::new).filter(is_nested).chain(others).collect()
    }

    /// A field that is null everywhere gets the type of its own class, or, in the first class of
    /// `guess` and its superclasses, the second class. No value depends on that choice.
    pub fn program(&self, guess: Option<(DumpClassId, DumpClassId)>) -> Program {
        let snapshot = self.snapshot;
        let mut files = FxHashMap::default();
        for (number, class) in snapshot.classes.iter().enumerate() {
            let id = DumpClassId::new(number);
            let guess = guess.filter(|&(holder, _)| snapshot.ancestry(holder).any(|it| it == id));
            let descriptor = |kind, held| match (kind, held) {
                (FieldKind::Ref, Held::Anything) => format!("L{OBJECT};"),
                (FieldKind::Ref, Held::Instances(class)) => {
                    format!("L{};", snapshot.class(class).name)
                }
                (FieldKind::Ref, Held::OnlyNull) => {
                    format!("L{};", snapshot.class(guess.map_or(id, |(_, guess)| guess)).name)
                }
                (primitive, _) => letter(primitive).to_owned(),
            };
            let fields = class.fields.iter().zip(&self.held[number]);
            let fields =
                fields.map(|((name, kind), &held)| (name.as_str(), descriptor(*kind, held), 0));
            // The JVM adds static fields of its own, such as `<resolved_references>`.
            let statics = class.statics.iter().filter(|(name, ..)| !name.starts_with('<'));
            let statics = statics.map(|(name, kind, value)| {
                (name.as_str(), descriptor(*kind, self.widened(Held::OnlyNull, *value)), STATIC)
            });
            let parent = class.parent.map(|id| snapshot.class(id).name.as_str());
            let bytes = class_file(&class.name, parent, &fields.chain(statics).collect::<Vec<_>>());
            // Array classes and hidden classes have names that no formula can spell.
            if let Some(Ok(file)) = bytes.map(|bytes| ClassFile::parse(bytes, class.name.clone())) {
                files.entry(&class.name).or_insert(file);
            }
        }
        Program::new(ClassPath::of_files(files.into_values()))
    }
}

fn letter(kind: FieldKind) -> &'static str {
    match kind {
        FieldKind::Boolean => "Z",
        FieldKind::Char => "C",
        FieldKind::Float => "F",
        FieldKind::Double => "D",
        FieldKind::Byte => "B",
        FieldKind::Short => "S",
        FieldKind::Int => "I",
        FieldKind::Long | FieldKind::Ref => "J",
    }
}

/// A class without methods. Each field has a name, a descriptor and flags.
fn class_file(name: &str, parent: Option<&str>, fields: &[(&str, String, u16)]) -> Option<Vec<u8>> {
    const PUBLIC: u16 = 0x1;
    let words =
        |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    // The pool holds the two classes, their names, and then each field's name and descriptor.
    let mut pool = vec![7, 0, 3, 7, 0, 4];
    let members = fields.iter().flat_map(|(name, descriptor, _)| [*name, descriptor]);
    for text in [name, parent.unwrap_or(OBJECT)].into_iter().chain(members) {
        let encoded: Vec<u8> = text.encode_utf16().flat_map(modified_utf8).collect();
        pool.push(1);
        pool.extend(u16::try_from(encoded.len()).ok()?.to_be_bytes());
        pool.extend(encoded);
    }
    let constants = u16::try_from(5 + 2 * fields.len()).ok()?;
    let mut body =
        words(&[PUBLIC, 1, if parent.is_some() { 2 } else { 0 }, 0, fields.len() as u16]);
    for ((_, _, flags), name) in fields.iter().zip((5..constants).step_by(2)) {
        body.extend(words(&[PUBLIC | flags, name, name + 1, 0]));
    }
    Some([words(&[0xcafe, 0xbabe, 0, 52, constants]), pool, body, words(&[0, 0])].concat())
}

fn modified_utf8(unit: u16) -> Vec<u8> {
    let tail = |shift: u16| 0x80 | (unit >> shift & 0x3f) as u8;
    match unit {
        1..0x80 => vec![unit as u8],
        0 | 0x80..0x800 => vec![0xc0 | (unit >> 6) as u8, tail(0)],
        _ => vec![0xe0 | (unit >> 12) as u8, tail(6), tail(0)],
    }
}
