//! Which indices of a heap belong together.
//!
//! Index abstraction keeps the differences inside a group and forgets those between groups. A
//! segment may be of any length, so what lies in its hole starts a new group.

use super::Rewriter;
use super::production::Place;
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};

pub struct IndexGroups {
    /// Every slot that holds an index, with its group.
    pub slots: Vec<(NodeId, usize, usize)>,
    /// For each group, whether a null stands for a constant index in it, so that its constants
    /// mean more than their differences.
    pub anchored: Vec<bool>,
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
            let nonterminal = self.grammar.nonterminal(nonterminal);
            let varies = nonterminal.unchanging[nonterminal.root_indices..].contains(&None);
            let (Some(Place::Tentacle(at @ 1..)), true) = (nonterminal.hole, varies) else {
                continue;
            };
            let (group, hole) = (groups.anchored.len(), heap.slots(id)[usize::from(at) - 1]);
            hole_groups[id.index()] = group;
            groups.anchored.push(hole == Value::Null);
            let mut pending = vec![hole];
            while let Some(value) = pending.pop() {
                if let Some(below) = value.node().filter(|below| group_of[below.index()] == 0) {
                    group_of[below.index()] = group;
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
