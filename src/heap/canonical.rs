//! The canonical form. Slots are ordered, so a breadth-first walk from the roots numbers the nodes
//! of isomorphic heaps alike, in linear time, and never meets the garbage.

use smallvec::{SmallVec, smallvec};

use super::{Heap, Node, NodeId, Value};
use crate::numeric::LinExpr;

const UNSEEN: u32 = u32::MAX;

impl Heap {
    /// Renumbers nodes and dimensions by first occurrence, and drops those that do not occur.
    pub fn canonicalise(&mut self) {
        self.collect_garbage();
        self.renumber_dimensions();
    }

    pub fn collect_garbage(&mut self) {
        let mut numbers: SmallVec<[u32; 32]> = smallvec![UNSEEN; self.nodes.len()];
        let mut nodes: Vec<Node> = Vec::with_capacity(self.nodes.len() + 4);
        let mut slots = Vec::with_capacity(self.slots.len() + 16);
        let mut renumber = |value: Value, nodes: &mut Vec<Node>| {
            let Value::Node(id) = value else { return value };
            if numbers[id.index()] == UNSEEN {
                numbers[id.index()] = nodes.len() as u32;
                nodes.push(self.nodes[id.index()]);
            }
            Value::Node(NodeId(numbers[id.index()]))
        };
        for root in &mut self.roots {
            *root = renumber(*root, &mut nodes);
        }
        let mut next = 0;
        // A constant may be reached through summary nodes alone.
        for id in self.cells.iter_mut().flat_map(|cells| &mut cells.nodes) {
            *id = renumber(Value::Node(*id), &mut nodes).node().unwrap_or(*id);
        }
        while let Some(&Node { start, len, .. }) = nodes.get(next) {
            nodes[next].start = slots.len() as u32;
            for &value in &self.slots[start as usize..][..len as usize] {
                slots.push(renumber(value, &mut nodes));
            }
            next += 1;
        }
        for (node, _) in self.nodes.iter().zip(&numbers).filter(|(_, number)| **number == UNSEEN) {
            self.dropped |= node.origin;
        }
        (self.nodes, self.slots) = (nodes, slots);
    }

    /// Which nodes the values lead to, by the slots that `follow` accepts.
    pub fn reachable(&self, from: &[Value], follow: impl Fn(NodeId, usize) -> bool) -> Vec<bool> {
        let mut seen = vec![false; self.size()];
        let mut pending: SmallVec<[NodeId; 16]> =
            from.iter().filter_map(|value| value.node()).collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                pending.extend(
                    self.slots(id)
                        .iter()
                        .enumerate()
                        .filter_map(|(slot, value)| value.node().filter(|_| follow(id, slot))),
                );
            }
        }
        seen
    }

    /// Empties the garbage, and keeps the ids of all nodes.
    pub fn retire_unreachable(&mut self) {
        let alive = self.reachable(&self.roots, |_, _| true);
        for id in self.ids().filter(|id| !alive[id.index()]) {
            self.dropped |= self.node(id).origin;
            self.retire(id);
        }
    }

    /// The first occurrence of a dimension gets the offset 0.
    fn renumber_dimensions(&mut self) {
        if self.numbers.dims() == 0 {
            return;
        }
        let mut renamed: SmallVec<[(u32, i64); 16]> = smallvec![(UNSEEN, 0); self.numbers.dims()];
        let mut image: Vec<Option<LinExpr>> = Vec::new();
        let weighted = self.weighted;
        self.map_values(|value| {
            let Value::Sym(dim, offset) = value else { return value };
            let (new, shift) = &mut renamed[dim as usize];
            if *new == UNSEEN {
                // A weight belongs to the value of its dimension, so that must not shift.
                (*new, *shift) = (image.len() as u32, if weighted { 0 } else { offset });
                image.push(Value::Sym(dim, *shift).expr());
                image.extend(weighted.then(|| Some(LinExpr::var(dim as usize + 1))));
            }
            offset.checked_sub(*shift).map_or(Value::AnyInt, |offset| Value::Sym(*new, offset))
        });
        self.numbers = self.numbers.image(&image);
    }

    /// Adds the nodes and numbers of `other` beside this heap's own. Returns its roots, renamed.
    pub fn absorb(&mut self, other: &Self) -> Vec<Value> {
        let (nodes, slots, dims) =
            (self.nodes.len() as u32, self.slots.len() as u32, self.numbers.dims() as u32);
        let rename = |&value: &Value| match value {
            Value::Node(id) => Value::Node(NodeId(id.0 + nodes)),
            Value::Sym(dim, offset) => Value::Sym(dim + dims, offset),
            _ => value,
        };
        self.nodes
            .extend(other.nodes.iter().map(|node| Node { start: node.start + slots, ..*node }));
        self.slots.extend(other.slots.iter().map(rename));
        self.numbers = self.numbers.product(&other.numbers);
        other.roots.iter().map(rename).collect()
    }
}
