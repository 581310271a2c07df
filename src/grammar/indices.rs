//! Which indices of a heap belong together.
//!
//! Index abstraction keeps the differences inside a group and forgets those between groups. A
//! segment may be of any length, so what lies in its hole starts a new group.

use super::production::Place;
use super::{Nonterminal, Rewriter};
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};

pub struct IndexGroups {
    /// Every slot that holds an index, with its group.
    pub slots: Vec<(NodeId, usize, usize)>,
    /// For each group, whether a null stands for a constant index in it, so that its constants
    /// mean more than their differences.
    pub anchored: Vec<bool>,
}

/// The slot of a segment's hole, and whether its indices vary with the segment's length.
fn hole_of(edge: &Nonterminal) -> (Option<usize>, bool) {
    let slot = if let Some(Place::Tentacle(at @ 1..)) = edge.hole {
        Some(usize::from(at) - 1)
    } else {
        None
    };
    (slot, edge.unchanging[edge.root_indices..].contains(&None))
}

impl Rewriter<'_> {
    /// `stored` are the fields that hold indices, and `children` those that hold substructures.
    pub fn index_groups(
        &self,
        heap: &Heap,
        stored: &[FieldId],
        children: &[FieldId],
    ) -> IndexGroups {
        let mut group_of = vec![0; heap.size()];
        let mut groups = IndexGroups { slots: Vec::new(), anchored: vec![false] };
        let fields = |id: NodeId, wanted: &[FieldId]| -> Vec<usize> {
            let layout = if heap.kind(id) == Kind::Object {
                self.program.layout(heap.node(id).class)
            } else {
                &[]
            };
            (0..layout.len()).filter(|&slot| wanted.contains(&layout[slot])).collect()
        };
        let mut hole_groups = vec![0; heap.size()];
        for id in heap.ids() {
            let Kind::Edge(nonterminal, _) = heap.kind(id) else { continue };
            let (Some(slot), true) = hole_of(self.grammar.nonterminal(nonterminal)) else {
                continue;
            };
            let (group, hole) = (groups.anchored.len(), heap.slots(id)[slot]);
            hole_groups[id.index()] = group;
            groups.anchored.push(hole == Value::Null);
            let mut pending = vec![hole];
            while let Some(value) = pending.pop() {
                if let Some(below) = value.node().filter(|below| group_of[below.index()] == 0) {
                    group_of[below.index()] = group;
                    if let Kind::Edge(inner, _) = heap.kind(below)
                        && let (Some(slot), false) = hole_of(self.grammar.nonterminal(inner))
                    {
                        pending.push(heap.slots(below)[slot]);
                    }
                    pending.extend(
                        fields(below, children).into_iter().map(|slot| heap.slots(below)[slot]),
                    );
                }
            }
        }
        for id in heap.ids() {
            let group = group_of[id.index()];
            if let Kind::Edge(nonterminal, _) = heap.kind(id) {
                let nonterminal = self.grammar.nonterminal(nonterminal);
                for (index, slot) in nonterminal.index_slots().enumerate() {
                    let at_root =
                        index < nonterminal.root_indices || nonterminal.unchanging[index].is_some();
                    groups.slots.push((
                        id,
                        slot,
                        if at_root { group } else { hole_groups[id.index()] },
                    ));
                }
            }
            groups.slots.extend(fields(id, stored).into_iter().map(|slot| (id, slot, group)));
            groups.anchored[group] |=
                fields(id, children).into_iter().any(|slot| heap.slots(id)[slot] == Value::Null);
        }
        groups
    }
}
