//! The objects of a heap dump, numbered densely.
//!
//! Every reference leads to an object of the snapshot, and an inherited field has the same slot in
//! every subclass.

use std::collections::VecDeque;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::hprof::{self, Address, RawKind, Records};
use crate::id::typed_id;
use crate::spec::Diagnostic;

typed_id!(ObjectId(u32));
typed_id!(DumpClassId(u32));

const MAX_SUPERCLASSES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Ref,
    Boolean,
    Char,
    Float,
    Double,
    Byte,
    Short,
    Int,
    Long,
}

impl FieldKind {
    pub fn size(self, address_size: usize) -> usize {
        match self {
            FieldKind::Ref => address_size,
            FieldKind::Boolean | FieldKind::Byte => 1,
            FieldKind::Char | FieldKind::Short => 2,
            FieldKind::Float | FieldKind::Int => 4,
            FieldKind::Double | FieldKind::Long => 8,
        }
    }

    pub fn value(self, bits: u64) -> i64 {
        match self {
            FieldKind::Byte => (bits as i8).into(),
            FieldKind::Short => (bits as i16).into(),
            FieldKind::Int => (bits as i32).into(),
            _ => bits as i64,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Null,
    Object(ObjectId),
    Int(i64),
}

impl Value {
    pub fn object(self) -> Option<ObjectId> {
        if let Value::Object(object) = self { Some(object) } else { None }
    }
}

pub struct Class {
    /// As in class files: `java/util/LinkedList$Node`.
    pub name: String,
    pub parent: Option<DumpClassId>,
    /// The instance fields that it declares. They have the slots from `inherited` on.
    pub fields: Vec<(String, FieldKind)>,
    pub inherited: usize,
    pub statics: Vec<(String, FieldKind, Value)>,
}

struct Object {
    address: Address,
    /// `None` for an array, a class, and an address that the dump does not describe.
    class: Option<DumpClassId>,
    first_slot: usize,
}

pub struct Snapshot {
    pub classes: Vec<Class>,
    objects: Vec<Object>,
    /// The fields of instances and the elements of object arrays.
    slots: Vec<Value>,
    roots: Vec<ObjectId>,
}

impl Snapshot {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::of(&hprof::read(path)?).map_err(|what| hprof::damaged(path, what))
    }

    fn of(records: &Records) -> Result<Self, &'static str> {
        if u32::try_from(records.objects.len() + records.bytes.len() / 4).is_err() {
            return Err("it has more than 2^32 objects and references");
        }
        let addresses = records.objects.iter().map(|object| object.address);
        let mut ids: FxHashMap<_, _> = addresses.zip((0..).map(ObjectId)).collect();
        let mut undescribed = Vec::new();
        let mut value = |kind, bits: i64| match (kind, bits as Address) {
            (FieldKind::Ref, 0) => Value::Null,
            (FieldKind::Ref, address) => Value::Object(*ids.entry(address).or_insert_with(|| {
                undescribed.push(address);
                ObjectId::new(records.objects.len() + undescribed.len() - 1)
            })),
            _ => Value::Int(bits),
        };
        let addresses = records.classes.iter().map(|class| class.address);
        let class_ids: FxHashMap<_, _> = addresses.zip((0..).map(DumpClassId)).collect();
        let class_at = |address| class_ids.get(&address).copied().ok_or("a class is missing");
        let name = |id: &Address| records.names.get(id).cloned().ok_or("a name is missing");
        let mut this = Self { classes: vec![], objects: vec![], slots: vec![], roots: vec![] };
        for class in &records.classes {
            let fields = class.fields.iter().map(|(id, kind)| Ok((name(id)?, *kind)));
            let statics = class.statics.iter().map(|(id, k, v)| Ok((name(id)?, *k, value(*k, *v))));
            this.classes.push(Class {
                name: name(records.class_names.get(&class.address).ok_or("a class has no name")?)?,
                parent: (class.parent != 0).then(|| class_at(class.parent)).transpose()?,
                fields: fields.collect::<Result<_, &str>>()?,
                inherited: 0,
                statics: statics.collect::<Result<_, &str>>()?,
            });
        }
        for id in (0..this.classes.len()).map(DumpClassId::new) {
            if this.ancestry(id).nth(MAX_SUPERCLASSES).is_some() {
                return Err("a class extends itself");
            }
            let inherited = this.ancestry(id).skip(1).map(|id| this.class(id).fields.len()).sum();
            this.classes[id.index()].inherited = inherited;
        }
        let (mut start, size) = (0, records.address_size);
        for object in &records.objects {
            let mut bytes = &records.bytes[std::mem::replace(&mut start, object.end)..object.end];
            let first_slot = this.slots.len();
            let class = match object.kind {
                RawKind::PrimitiveArray => None,
                RawKind::ObjectArray => {
                    let elements = bytes.chunks(size).map(hprof::number);
                    this.slots.extend(elements.map(|bits| value(FieldKind::Ref, bits as i64)));
                    None
                }
                RawKind::Instance(class) => Some(class_at(class)?),
            };
            // The file lists a class's own fields before the inherited ones.
            let mut owner = class.map(|id| &this.classes[id.index()]);
            let count = owner.map_or(0, |it| it.inherited + it.fields.len());
            this.slots.extend(std::iter::repeat_n(Value::Null, count));
            while let Some(Class { fields, inherited, parent, .. }) = owner {
                for (slot, &(_, kind)) in (first_slot + inherited..).zip(fields) {
                    let field =
                        bytes.split_off(..kind.size(size)).ok_or("an object is too short")?;
                    this.slots[slot] = value(kind, kind.value(hprof::number(field)));
                }
                owner = parent.map(|id| &this.classes[id.index()]);
            }
            this.objects.push(Object { address: object.address, class, first_slot });
        }
        let roots = records.roots.iter().map(|&root| value(FieldKind::Ref, root as i64));
        let statics = this.classes.iter().flat_map(|it| &it.statics).map(|&(_, _, held)| held);
        this.roots = roots.chain(statics).filter_map(Value::object).collect();
        let first_slot = this.slots.len();
        let opaque = undescribed.iter().map(|&address| Object { address, class: None, first_slot });
        this.objects.extend(opaque);
        Ok(this)
    }

    pub fn class(&self, id: DumpClassId) -> &Class {
        &self.classes[id.index()]
    }

    /// The class and its superclasses.
    pub fn ancestry(&self, id: DumpClassId) -> impl Iterator<Item = DumpClassId> + '_ {
        std::iter::successors(Some(id), |&id| self.class(id).parent)
    }

    pub fn objects(&self) -> impl ExactSizeIterator<Item = ObjectId> + use<> {
        (0..self.objects.len()).map(ObjectId::new)
    }

    pub fn class_of(&self, object: ObjectId) -> Option<DumpClassId> {
        self.objects[object.index()].class
    }

    pub fn slots(&self, object: ObjectId) -> &[Value] {
        let end = self.objects.get(object.index() + 1).map_or(self.slots.len(), |it| it.first_slot);
        &self.slots[self.objects[object.index()].first_slot..end]
    }

    /// For each object, whether a root of the garbage collector or a static field reaches it.
    pub fn live(&self) -> Vec<bool> {
        let (mut live, mut pending) = (vec![false; self.objects.len()], self.roots.clone());
        while let Some(object) = pending.pop() {
            if !std::mem::replace(&mut live[object.index()], true) {
                pending.extend(self.slots(object).iter().filter_map(|value| value.object()));
            }
        }
        live
    }

    /// `Node@7f3a2c10`, `null` or a number.
    pub fn describe(&self, value: Value) -> String {
        match value {
            Value::Null => "null".to_owned(),
            Value::Int(number) => number.to_string(),
            Value::Object(object) => {
                let name = self.class_of(object).map_or("Object", |id| &self.class(id).name);
                let name = name.rsplit('/').next().unwrap_or_default().escape_debug();
                format!("{name}@{:x}", self.objects[object.index()].address)
            }
        }
    }

    /// A shortest access path such as `this.first(.next x 500).prev`.
    pub fn path(&self, from: ObjectId, to: ObjectId) -> Option<String> {
        const MAX_RUNS: usize = 40;
        let mut came_from = FxHashMap::from_iter([(from, (from, 0))]);
        let mut pending = VecDeque::from([from]);
        while !came_from.contains_key(&to) {
            let object = pending.pop_front()?;
            for (slot, value) in self.slots(object).iter().enumerate() {
                if let Value::Object(next) = *value {
                    came_from.entry(next).or_insert_with(|| {
                        pending.push_back(next);
                        (object, slot)
                    });
                }
            }
        }
        let (mut runs, mut object): (Vec<(String, usize)>, _) = (Vec::new(), to);
        while object != from {
            let (holder, slot) = came_from[&object];
            let step = self.step(holder, slot);
            match runs.last_mut() {
                Some((last, count)) if *last == step => *count += 1,
                _ => runs.push((step, 1)),
            }
            object = holder;
        }
        let shown = runs.iter().rev().take(MAX_RUNS).map(|(step, count)| match count {
            ..=3 => step.repeat(*count),
            _ => format!("({step} x {count})"),
        });
        let rest = if runs.len() > MAX_RUNS { " and further on" } else { "" };
        Some(format!("this{}{rest}", shown.collect::<String>()))
    }

    fn step(&self, holder: ObjectId, slot: usize) -> String {
        let classes = self.class_of(holder).into_iter().flat_map(|id| self.ancestry(id));
        match classes.map(|id| self.class(id)).find(|class| class.inherited <= slot) {
            Some(class) => format!(".{}", class.fields[slot - class.inherited].0.escape_debug()),
            None => format!("[{slot}]"),
        }
    }
}
