//! The indexed heap configuration: one type for concrete and abstract states.
//!
//! Nodes are pairwise different objects, except those of kind `Unknown`. A hyperedge is never
//! empty, and it is stored in the node of its first tentacle, which it owns. So the hypergraph is
//! a plain graph of nodes with ordered slots, and one walk from the roots numbers it.

mod canonical;
mod cells;
mod codec;
mod ints;
#[cfg(test)]
mod tests;
mod value;

use smallvec::SmallVec;

pub use cells::Cells;
pub use value::{DECLARED, NodeId, Refs, Value, narrow_range, range};

use crate::classpath::{ClassId, MethodId};
use crate::id::typed_id;
use crate::ir::{Pc, Reg};
use crate::numeric::{self, Numbers};

typed_id!(NonterminalId(u16));
typed_id!(
    /// What is known of the cells of a hyperedge beyond its rules.
    SummaryId(u32)
);

/// Why an exception violates safety when it leaves the checked method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    NullDereference,
    FailedCast,
    FailedAssert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Slots: its fields.
    Object,
    /// Slots: its elements.
    Array,
    /// An array of any length. Slots: the length, the join of all elements, and a third, `Dead`, if
    /// its class is only a bound.
    SummaryArray,
    /// The first tentacle of a hyperedge. Slots: the other tentacles, the indices, the measures.
    Edge(NonterminalId, SummaryId),
    /// A further tentacle that a hyperedge owns. Slot: the node of that hyperedge.
    Inner,
    /// An object below `class` that may be the same as others. Slot: its rank or boxed value.
    Unknown(Refs),
    /// An object of the caller that a summarised call refers to but does not look into.
    Hidden,
    /// Slots: the method and the instruction that raised it.
    Fault(Fault),
}

/// For each node of the last stored state, one bit: whether this node holds cells of it.
pub type Origin = u64;
/// The origin of new objects, and of nodes that have no bit of their own.
pub const UNTRACKED: Origin = 1 << 63;

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub kind: Kind,
    pub class: ClassId,
    /// Known not to belong to the entry heap. New objects are so marked only for `unchanged`.
    pub fresh: bool,
    pub origin: Origin,
    start: u32,
    len: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub method: MethodId,
    pub pc: Pc,
    /// Where its registers start among the roots.
    pub base: u32,
}

#[derive(Clone, Debug)]
pub struct Heap {
    nodes: Vec<Node>,
    slots: Vec<Value>,
    /// Static fields and ghosts, then the registers of each frame.
    pub roots: Vec<Value>,
    pub frames: SmallVec<[Frame; 3]>,
    pub numbers: Numbers,
    /// Only in the three-valued domain.
    pub cells: Option<Box<Cells>>,
    /// Whether each dimension is followed by one for the weight of its value in a bag.
    pub weighted: bool,
    /// A reference field of the entry heap may have changed. Set like `Node::fresh`.
    pub changed: bool,
    /// The origins of the garbage that was dropped.
    pub dropped: Origin,
    /// The nonterminals unfolded and folded since the last stored state, as bits, for the report.
    pub rewritten: (u64, u64),
}

impl Heap {
    pub fn new(numbers: numeric::Kind) -> Self {
        Self {
            nodes: Vec::new(),
            slots: Vec::new(),
            roots: Vec::new(),
            frames: SmallVec::new(),
            numbers: Numbers::top(numbers, 0),
            cells: None,
            weighted: false,
            changed: false,
            dropped: 0,
            rewritten: (0, 0),
        }
    }

    /// A copy that can gain a few nodes without moving.
    pub fn with_room(&self) -> Self {
        fn roomy<T: Copy>(items: &[T], room: usize) -> Vec<T> {
            let mut copy = Vec::with_capacity(items.len() + room);
            copy.extend_from_slice(items);
            copy
        }
        Self {
            nodes: roomy(&self.nodes, 4),
            slots: roomy(&self.slots, 24),
            roots: roomy(&self.roots, 12),
            frames: SmallVec::from_slice(&self.frames),
            numbers: self.numbers.clone(),
            cells: self.cells.clone(),
            ..*self
        }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }

    pub fn kind(&self, id: NodeId) -> Kind {
        self.node(id).kind
    }

    pub fn slots(&self, id: NodeId) -> &[Value] {
        let node = self.node(id);
        &self.slots[node.start as usize..][..node.len as usize]
    }

    pub fn slots_mut(&mut self, id: NodeId) -> &mut [Value] {
        let node = self.nodes[id.index()];
        &mut self.slots[node.start as usize..][..node.len as usize]
    }

    pub fn add(
        &mut self,
        kind: Kind,
        class: ClassId,
        slots: impl IntoIterator<Item = Value>,
    ) -> NodeId {
        let id = NodeId::new(self.nodes.len());
        self.nodes.push(Node { kind, class, fresh: false, origin: UNTRACKED, start: 0, len: 0 });
        self.define(id, kind, class, slots);
        id
    }

    /// Replaces what a node is, and keeps the references to it.
    pub fn define(
        &mut self,
        id: NodeId,
        kind: Kind,
        class: ClassId,
        slots: impl IntoIterator<Item = Value>,
    ) {
        let start = self.slots.len();
        self.slots.extend(slots);
        let node = &mut self.nodes[id.index()];
        (node.kind, node.class) = (kind, class);
        (node.start, node.len) = (start as u32, (self.slots.len() - start) as u32);
    }

    /// Empties a node that nothing refers to any more.
    pub fn retire(&mut self, id: NodeId) {
        self.define(id, Kind::Hidden, DECLARED, []);
        self.node_mut(id).origin = 0;
    }

    /// Gives an identity to a reference that has none. `declared` is the type of its place.
    pub fn identify(&mut self, value: Value, declared: ClassId) -> Value {
        let Value::Unknown(refs, class) = value else { return value };
        let class = if class == DECLARED { declared } else { class };
        Value::Node(self.add(Kind::Unknown(refs), class, [Value::AnyInt]))
    }

    /// The value without its identity, as a summary can hold it.
    pub fn anonymous(&self, value: Value) -> Value {
        match value {
            Value::Node(id) => match self.kind(id) {
                Kind::Unknown(refs) => Value::Unknown(refs.without(Refs::NEW), self.node(id).class),
                _ => Value::Unknown(Refs::OPEN.or(Refs::FORGOTTEN), self.node(id).class),
            },
            Value::Str(_) => Value::Unknown(Refs::FOREIGN, ClassId::STRING),
            Value::Class(_) => Value::Unknown(Refs::FOREIGN, DECLARED),
            Value::Computed(small @ -1..=1) => Value::Int(small),
            Value::Computed(_) | Value::Sym(..) => Value::AnyInt,
            _ => value,
        }
    }

    /// What a reference of unknown identity may be.
    pub fn unknown(&self, value: Value) -> Option<Refs> {
        match value {
            Value::Unknown(refs, _) => Some(refs),
            Value::Node(id) => match self.kind(id) {
                Kind::Unknown(refs) => Some(refs),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether the node's fields are inside a hyperedge.
    pub fn is_folded(&self, id: NodeId) -> bool {
        matches!(self.kind(id), Kind::Edge(..) | Kind::Inner)
    }

    /// The node of the hyperedge that owns this one, or the node itself.
    pub fn owner(&self, id: NodeId) -> NodeId {
        match (self.kind(id), self.slots(id)) {
            (Kind::Inner, &[Value::Node(owner)]) => owner,
            _ => id,
        }
    }

    pub fn map_values(&mut self, mut map: impl FnMut(Value) -> Value) {
        for value in self.roots.iter_mut().chain(&mut self.slots) {
            *value = map(*value);
        }
    }

    /// Makes every reference to a node of unknown identity one to `value`.
    pub fn replace(&mut self, id: NodeId, value: Value) {
        self.map_values(|old| if old == Value::Node(id) { value } else { old });
        self.retire(id);
    }

    /// How often each node is referred to, by roots, fields and tentacles.
    pub fn references(&self) -> SmallVec<[u32; 32]> {
        let mut counts: SmallVec<[u32; 32]> = smallvec::smallvec![0; self.size()];
        let slots =
            self.ids().filter(|&id| self.kind(id) != Kind::Inner).flat_map(|id| self.slots(id));
        for id in self.roots.iter().chain(slots).filter_map(|value| value.node()) {
            counts[id.index()] += 1;
        }
        counts
    }

    pub fn frame(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    pub fn jump(&mut self, target: Pc) {
        let top = self.frames.len() - 1;
        self.frames[top].pc = target;
    }

    pub fn register(&mut self, reg: Reg) -> &mut Value {
        let at = self.frame().base as usize + reg.index();
        &mut self.roots[at]
    }

    pub fn push_frame(&mut self, method: MethodId, registers: usize, args: &[Value]) {
        let base = self.roots.len();
        self.frames.push(Frame { method, pc: Pc(0), base: base as u32 });
        self.roots.extend_from_slice(args);
        self.roots.resize(base + registers.max(args.len()), Value::Dead);
    }

    pub fn pop_frame(&mut self) {
        if let Some(frame) = self.frames.pop() {
            self.roots.truncate(frame.base as usize);
        }
    }

    /// The roots that are not registers.
    pub fn globals(&self) -> usize {
        self.frames.first().map_or(self.roots.len(), |frame| frame.base as usize)
    }

    /// Starts to track where cells go from here on.
    pub fn reset_origins(&mut self) {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.origin = if node.kind == Kind::Inner { 0 } else { 1 << index.min(63) };
        }
        self.dropped = 0;
    }
}
