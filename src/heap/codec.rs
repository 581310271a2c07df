//! A heap as a short byte string. Two canonical heaps have the same key exactly when they are
//! isomorphic, leaving aside what is joined and so kept apart: their summaries, their numbers, and
//! the summary nodes of a structure that is not tight.

use smallvec::SmallVec;

use super::{Fault, Frame, Heap, Kind, NodeId, NonterminalId, Refs, SummaryId, Value};
use crate::classpath::{ClassId, MethodId, StringId};
use crate::ir::Pc;
use crate::numeric::{self, Numbers};

/// Tags from here up are nodes, so that most references take one byte.
const FIRST_NODE: u64 = 11;
const FAULTS: [Fault; 3] = [Fault::NullDereference, Fault::FailedCast, Fault::FailedAssert];

struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    fn put(&mut self, number: impl Into<u64>) -> &mut Self {
        let mut rest = number.into();
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
        self
    }

    fn signed(&mut self, number: i64) -> &mut Self {
        self.put((number << 1 ^ number >> 63) as u64)
    }

    /// Shifted by one, so that `DECLARED` is short.
    fn class(&mut self, class: ClassId) -> &mut Self {
        self.put(class.0.wrapping_add(1))
    }

    fn values(&mut self, values: &[Value]) {
        self.put(values.len() as u64);
        for &value in values {
            match value {
                Value::Dead => self.put(0u8),
                Value::Null => self.put(1u8),
                Value::Unknown(refs, class) => self.put(2u8).put(refs.0).class(class),
                Value::Str(id) => self.put(3u8).put(id.0),
                Value::Class(class) => self.put(4u8).class(class),
                Value::Int(number) => self.put(5u8).signed(number),
                Value::Computed(number) => self.put(6u8).signed(number),
                Value::Sym(dim, offset) => self.put(7u8).put(dim).signed(offset),
                Value::AnyInt => self.put(8u8),
                Value::Float(bits) => self.put(9u8).put(bits),
                Value::AnyFloat => self.put(10u8),
                Value::Node(id) => self.put(FIRST_NODE + u64::from(id.0)),
            };
        }
    }
}

struct Reader<'a>(std::slice::Iter<'a, u8>);

impl Reader<'_> {
    fn get(&mut self) -> u64 {
        let mut number = 0;
        for (index, &byte) in self.0.by_ref().enumerate() {
            number |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                break;
            }
        }
        number
    }

    fn small(&mut self) -> u32 {
        self.get() as u32
    }

    fn signed(&mut self) -> i64 {
        let number = self.get();
        (number >> 1) as i64 ^ -((number & 1) as i64)
    }

    fn class(&mut self) -> ClassId {
        ClassId(self.small().wrapping_sub(1))
    }

    fn values(&mut self) -> impl Iterator<Item = Value> {
        (0..self.get()).map(|_| match self.get() {
            0 => Value::Dead,
            1 => Value::Null,
            2 => Value::Unknown(Refs(self.get() as u8), self.class()),
            3 => Value::Str(StringId(self.small())),
            4 => Value::Class(self.class()),
            5 => Value::Int(self.signed()),
            6 => Value::Computed(self.signed()),
            7 => Value::Sym(self.small(), self.signed()),
            8 => Value::AnyInt,
            9 => Value::Float(self.get()),
            10 => Value::AnyFloat,
            node => Value::Node(NodeId((node - FIRST_NODE) as u32)),
        })
    }
}

impl Heap {
    /// Appends the key to `out`.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut out = Writer(out);
        out.put(
            (self.frames.len() as u64) << 3
                | u64::from(self.cells.is_some()) << 2
                | u64::from(self.changed) << 1
                | u64::from(self.weighted),
        );
        for frame in &self.frames {
            out.put(frame.method.0).put(frame.pc.0).put(frame.base);
        }
        if let Some(cells) = &self.cells {
            let key = cells.structure.key();
            out.put((cells.nodes.len() + key.len()) as u64);
            for number in cells.nodes.iter().map(|id| u64::from(id.0)).chain(key) {
                out.put(number);
            }
        }
        out.values(&self.roots);
        for id in self.ids() {
            let node = self.node(id);
            let tag = |tag: u8| tag << 1 | u8::from(node.fresh);
            match node.kind {
                Kind::Object => out.put(tag(0)),
                Kind::Array => out.put(tag(1)),
                Kind::SummaryArray => out.put(tag(2)),
                Kind::Edge(nonterminal, _) => out.put(tag(3)).put(nonterminal.0),
                Kind::Inner => out.put(tag(4)),
                Kind::Unknown(refs) => out.put(tag(5)).put(refs.0),
                Kind::Hidden => out.put(tag(6)),
                Kind::Fault(fault) => out.put(tag(7)).put(fault as u8),
            };
            out.class(node.class).values(self.slots(id));
        }
    }

    pub fn key(&self) -> Vec<u8> {
        let mut key = Vec::with_capacity(2 * (self.roots.len() + self.slots.len()) + 16);
        self.encode(&mut key);
        key
    }

    /// The summaries of the hyperedges, in the order of their nodes.
    pub fn summaries(&self) -> SmallVec<[SummaryId; 4]> {
        let summary = |id| match self.kind(id) {
            Kind::Edge(_, summary) => Some(summary),
            _ => None,
        };
        self.ids().filter_map(summary).collect()
    }

    pub fn decode(key: &[u8], summaries: &[SummaryId], numbers: Numbers) -> Self {
        let mut input = Reader(key.iter());
        let header = input.get();
        let mut heap = Self {
            numbers,
            changed: header & 2 != 0,
            weighted: header & 1 != 0,
            ..Self::new(numeric::Kind::Intervals)
        };
        heap.slots.reserve(key.len());
        for _ in 0..header >> 3 {
            heap.frames.push(Frame {
                method: MethodId(input.small()),
                pc: Pc(input.small()),
                base: input.small(),
            });
        }
        // What a key has of a structure only tells keys apart. The whole of it lies beside the key.
        for _ in 0..if header & 4 != 0 { input.get() } else { 0 } {
            input.get();
        }
        heap.roots.extend(input.values());
        let mut summaries = summaries.iter().copied();
        while input.0.len() > 0 {
            let tag = input.get();
            let kind = match tag >> 1 {
                0 => Kind::Object,
                1 => Kind::Array,
                2 => Kind::SummaryArray,
                3 => Kind::Edge(
                    NonterminalId(input.get() as u16),
                    summaries.next().unwrap_or_default(),
                ),
                4 => Kind::Inner,
                5 => Kind::Unknown(Refs(input.get() as u8)),
                6 => Kind::Hidden,
                _ => Kind::Fault(FAULTS[input.get() as usize]),
            };
            let id = heap.add(kind, input.class(), input.values());
            heap.node_mut(id).fresh = tag & 1 != 0;
        }
        heap.reset_origins();
        heap
    }
}
