//! Pointers that a caller is about to overwrite, or never reads again. Forgetting one is sound,
//! and saves a cutpoint.

use super::stepper::Stepper;
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::{Instr, Operand};

impl Stepper<'_, '_> {
    /// The `x` and `f` of `x.f = call(...)`, if the frame at this depth is in such a call.
    pub(super) fn overwritten(&self, heap: &Heap, depth: usize) -> Option<(NodeId, FieldId)> {
        let caller = heap.frames[depth];
        let instrs = &self.machine.body(caller.method).ok()?.instrs[caller.pc.index()..];
        let [
            Instr::Invoke { dst: Some(result), .. },
            Instr::Store { object: Operand::Reg(object), field, .. },
            ..,
        ] = *instrs
        else {
            return None;
        };
        Some((
            heap.roots[caller.base as usize + object.index()]
                .node()
                .filter(|_| object != result)?,
            field,
        ))
    }

    /// False if the node is no object with that field.
    pub(super) fn forget(&self, heap: &mut Heap, id: NodeId, field: FieldId) -> bool {
        let (program, declared) = (self.machine.program, self.machine.program.field(field));
        let has_field = heap.kind(id) == Kind::Object
            && program.layout(heap.node(id).class).get(declared.slot) == Some(&field);
        has_field.then(|| heap.slots_mut(id)[declared.slot] = Value::lost(declared.ty)).is_some()
    }

    /// Forgets what the results of the running calls will overwrite, unless those read it.
    pub(super) fn forget_overwritten(&self, heap: &mut Heap) {
        for depth in 1..heap.frames.len() {
            let usage = self.machine.usage(heap.frames[depth].method);
            if let Some((id, field)) =
                self.overwritten(heap, depth - 1).filter(|(_, field)| !usage.read.contains(field))
            {
                self.forget(heap, id, field);
            }
        }
    }

    /// Forgets the pointers to `local` nodes from objects that only the caller's frame holds, in
    /// fields that the rest of its code does not read.
    pub(super) fn forget_unread(&self, heap: &mut Heap, local: &[NodeId]) {
        let [.., caller, callee] = heap.frames[..] else { return };
        let Ok(body) = self.machine.body(caller.method) else { return };
        let is_read = |field: FieldId| {
            body.instrs[caller.pc.index()..]
                .iter()
                .any(|instr| matches!(instr, Instr::Load { field: own, .. } if *own == field))
        };
        let is_held = heap.reachable(&heap.roots[..caller.base as usize], |_, _| true);
        let own: Vec<NodeId> = heap.roots[caller.base as usize..callee.base as usize]
            .iter()
            .filter_map(|value| value.node())
            .collect();
        for id in own {
            if heap.kind(id) == Kind::Object && !is_held[id.index()] && !local.contains(&id) {
                for (slot, &field) in
                    self.machine.program.layout(heap.node(id).class).iter().enumerate()
                {
                    if heap.slots(id)[slot].node().is_some_and(|target| local.contains(&target))
                        && !is_read(field)
                    {
                        self.forget(heap, id, field);
                    }
                }
            }
        }
    }
}
