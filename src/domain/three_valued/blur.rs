//! Canonical abstraction of a heap: the cells that variables hold remain objects, and in a tight
//! structure also those that it pins.

use super::{ThreeValued, undescribed};
use crate::domain::Obstacle;
use crate::heap::{Cells, Heap, NodeId, Value};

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
        let (structure, pinned) = cells.structure.blurred(&constants, colour)?;
        // A constant that no variable holds keeps no more than a cell of a summary node does.
        let colours: Vec<u32> = pinned.iter().map(|&old| colour(old)).collect();
        for (&old, colour) in pinned.iter().zip(colours) {
            heap.slots_mut(cells.nodes[old]).copy_from_slice(&self.vocabulary.colour(colour).slots);
        }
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
        kept.extend(pinned.iter().map(|&old| cells.nodes[old]));
        (cells.structure, cells.nodes) = (structure, kept);
        if cells.structure.tight().is_some() {
            self.spell_out(heap, &cells);
        }
        heap.cells = Some(cells);
        Ok(())
    }

    /// Writes each link that leads to null or a constant, so that equal structures are one state.
    fn spell_out(&self, heap: &mut Heap, cells: &Cells) {
        for (at, &id) in cells.nodes.iter().enumerate() {
            for link in 0..self.vocabulary.links.len() {
                let target = cells.structure.definite(at, link);
                let target = target.filter(|it| it.is_none_or(|to| to < cells.nodes.len()));
                heap.slots_mut(id)[self.slot(link)] =
                    target.map_or(Value::SUMMARISED, |target| cells.value(target));
            }
        }
    }
}
