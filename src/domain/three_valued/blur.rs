//! Canonical abstraction of a heap: only the cells that variables hold remain objects.

use super::{ThreeValued, undescribed};
use crate::domain::Obstacle;
use crate::heap::{Heap, NodeId, Value};

impl ThreeValued<'_> {
    /// What the roots lead to without going from cell to cell, in an order that isomorphic heaps share.
    pub(super) fn held(&self, heap: &Heap, cells: &[NodeId]) -> Vec<NodeId> {
        let mut seen: Vec<NodeId> = Vec::new();
        let mut pending: Vec<NodeId> = heap.roots.iter().rev().filter_map(|it| it.node()).collect();
        while let Some(id) = pending.pop() {
            if !seen.contains(&id) {
                seen.push(id);
                let targets = heap.slots(id).iter().filter_map(|value| value.node());
                pending.extend(targets.filter(|to| !cells.contains(&id) || !cells.contains(to)));
            }
        }
        seen
    }

    /// The heap must be current.
    pub fn blur(&self, heap: &mut Heap) -> Result<(), Obstacle> {
        let mut cells = heap.cells.take().ok_or_else(undescribed)?;
        let mut kept = self.held(heap, &cells.nodes);
        kept.retain(|id| cells.nodes.contains(id));
        let constants: Vec<usize> = kept.iter().filter_map(|&id| cells.constant(id)).collect();
        let colour = |old: usize| self.vocabulary.colour_of(self.program, heap, cells.nodes[old]);
        cells.graph = cells.graph.blurred(&constants, colour)?;
        for &id in &kept {
            for (slot, field) in self.program.layout(heap.node(id).class).iter().enumerate() {
                let value = heap.slots(id)[slot];
                if value.node().is_some_and(|to| cells.nodes.contains(&to) && !kept.contains(&to)) {
                    let is_link = self.vocabulary.links.contains(field);
                    heap.slots_mut(id)[slot] =
                        if is_link { Value::SUMMARISED } else { heap.anonymous(value) };
                }
            }
        }
        cells.nodes = kept;
        heap.cells = Some(cells);
        Ok(())
    }
}
