//! Makes an input complete: gives its symbols the values of a model, and closes what is left open.

use rustc_hash::FxHashMap;

use super::input::{Datum, Object};
use crate::classpath::{FieldId, Program, Type};
use crate::domain::{Scope, is_payload_type, strangers};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, Value, range};
use crate::numeric::{self, Numbers};

/// The values that all open floating-point numbers take, one after the other.
pub const FLOATS: [f64; 4] = [0.0, 1.0, -1.0, f64::NAN];

pub fn close_value(value: Value, model: &[i64], float: f64) -> Value {
    match value {
        Value::Sym(dim, offset) => {
            Value::Int(model.get(dim as usize).copied().unwrap_or(0).saturating_add(offset))
        }
        Value::Computed(value) => Value::Int(value),
        Value::AnyInt => Value::Int(0),
        Value::AnyFloat => Value::float(float),
        _ => value,
    }
}

/// Whether a variable of the type can hold the value.
pub fn fits(program: &Program, heap: &Heap, value: Value, ty: Type) -> bool {
    match (value, ty) {
        (Value::Node(id), Type::Ref(class)) => {
            heap.unknown(value).is_some()
                || program.is_subtype(heap.node(id).class, class) == Some(true)
        }
        (Value::Int(number), _) => (range(ty).0..=range(ty).1).contains(&number),
        _ => true,
    }
}

/// The first `base` nodes, which class initialisers have made, stay as they are.
pub fn close(
    program: &Program,
    input: &Heap,
    base: usize,
    model: &[i64],
    float: f64,
) -> Option<Heap> {
    let mut heap = input.clone();
    let mut payloads: FxHashMap<_, NodeId> = FxHashMap::default();
    let mut next = base;
    while next < heap.size() {
        let id = NodeId::new(next);
        next += 1;
        match heap.kind(id) {
            Kind::Unknown(refs) if refs.has(Refs::NULL) => heap.replace(id, Value::Null),
            Kind::Unknown(_) if is_payload_type(program, heap.node(id).class) => {
                let rank = close_value(heap.slots(id)[0], model, float);
                heap.define(id, Kind::Unknown(Refs::PAYLOAD), heap.node(id).class, [rank]);
                let first = *payloads.entry((heap.node(id).class, rank)).or_insert(id);
                if first != id {
                    heap.replace(id, Value::Node(first));
                }
            }
            Kind::Unknown(_) if !program.is_enum(heap.node(id).class) => {
                heap = strangers(program, &heap, id)?.into_iter().next()?;
                next -= 1;
            }
            Kind::Unknown(_) | Kind::Edge(..) | Kind::Inner => return None,
            Kind::SummaryArray => heap.define(id, Kind::Array, heap.node(id).class, []),
            _ => heap.slots_mut(id).iter_mut().for_each(|value| {
                *value = if let Value::Unknown(..) = value {
                    Value::Null
                } else {
                    close_value(*value, model, float)
                }
            }),
        }
    }
    for value in
        heap.roots.iter_mut().filter(|value| matches!(value, Value::Sym(..) | Value::AnyFloat))
    {
        *value = close_value(*value, model, float);
    }
    heap.numbers = Numbers::top(numeric::Kind::Intervals, 0);
    let is_typed = |id: NodeId| {
        let class = heap.node(id).class;
        match heap.kind(id) {
            Kind::Object => heap
                .slots(id)
                .iter()
                .zip(program.layout(class))
                .all(|(&value, &field)| fits(program, &heap, value, program.field(field).ty)),
            Kind::Array if class != DECLARED => heap.slots(id).iter().all(|&value| {
                program.class(class).element.is_some_and(|ty| fits(program, &heap, value, ty))
            }),
            Kind::Unknown(_) => {
                fits(program, &heap, heap.slots(id)[0], rank_type(program.class_name(class)))
            }
            _ => true,
        }
    };
    heap.ids().skip(base).all(is_typed).then_some(heap)
}

pub fn rank_type(class: &str) -> Type {
    match class {
        "java/lang/Boolean" => Type::Boolean,
        "java/lang/Byte" => Type::Byte,
        "java/lang/Character" => Type::Char,
        "java/lang/Short" => Type::Short,
        "java/lang/Long" => Type::Long,
        _ => Type::Int,
    }
}

/// Writes values of a complete heap as the objects of an `Input`.
pub struct Describer<'d> {
    program: &'d Program,
    heap: &'d Heap,
    /// How each object of the class initialisers is reached.
    statics: FxHashMap<NodeId, (FieldId, Vec<FieldId>)>,
    base: usize,
    numbers: FxHashMap<NodeId, usize>,
    pub objects: Vec<Object>,
}

impl<'d> Describer<'d> {
    pub fn new(program: &'d Program, scope: &Scope, start: &Heap, heap: &'d Heap) -> Self {
        let roots = scope.statics.fields.iter().filter_map(|&field| {
            Some((start.roots[scope.statics.root_of(field)?].node()?, (field, Vec::new())))
        });
        let mut pending: std::collections::VecDeque<(NodeId, (FieldId, Vec<FieldId>))> =
            roots.collect();
        let mut statics = FxHashMap::default();
        while let Some((id, (root, path))) = pending.pop_front() {
            if !statics.contains_key(&id) && start.kind(id) == Kind::Object {
                let fields = start.slots(id).iter().zip(program.layout(start.node(id).class));
                pending.extend(fields.filter_map(|(value, &field)| {
                    Some((value.node()?, (root, [&path[..], &[field]].concat())))
                }));
            }
            statics.entry(id).or_insert((root, path));
        }
        Self {
            program,
            heap,
            statics,
            base: start.size(),
            numbers: FxHashMap::default(),
            objects: Vec::new(),
        }
    }

    /// `None` if a program cannot make the value.
    pub fn datum(&mut self, value: Value) -> Option<Datum> {
        let id = match value {
            Value::Null => return Some(Datum::Null),
            Value::Float(bits) => return Some(Datum::Float(f64::from_bits(bits))),
            Value::Node(id) => id,
            _ => return value.constant().map(Datum::Int),
        };
        if let Some(&number) = self.numbers.get(&id) {
            return Some(Datum::Object(number));
        }
        let (number, heap, class) = (self.objects.len(), self.heap, self.heap.node(id).class);
        self.numbers.insert(id, number);
        self.objects.push(Object::Array { class, elements: Vec::new() });
        let slots = |this: &mut Self| {
            heap.slots(id).iter().map(|&value| this.datum(value)).collect::<Option<Vec<Datum>>>()
        };
        let object = match heap.kind(id) {
            _ if id.index() < self.base => {
                self.statics.get(&id).cloned().map(|(root, path)| Object::Static { root, path })?
            }
            Kind::Object => {
                let values = slots(self)?;
                Object::Instance {
                    class,
                    fields: self.program.layout(class).iter().copied().zip(values).collect(),
                }
            }
            Kind::Array => Object::Array { class, elements: slots(self)? },
            _ => Object::Payload { class, rank: heap.slots(id).first()?.constant()? },
        };
        self.objects[number] = object;
        Some(Datum::Object(number))
    }
}
