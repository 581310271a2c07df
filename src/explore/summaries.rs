//! Recursive calls, by summaries with cutpoints.
//!
//! The callee gets the part of the heap that it can reach through the fields it reads. Ghost roots
//! hold the nodes of that part which the caller refers to, and its integers at entry, so that each
//! exit can be put back in its place. Other calls are inlined, which is exact.

use std::ops::Range;
use std::rc::Rc;

use super::{Explorer, Halt, Role, StateId};
use crate::classpath::FieldId;
use crate::domain::three_valued::ThreeValued;
use crate::domain::{Obstacle, Scope, Site, Status};
use crate::heap::{DECLARED, Heap, Kind, NodeId, Refs, UNTRACKED, Value};
use crate::ir::Relation;

const STEPS_PER_GRAFT: u64 = 100;
const MAX_CUTPOINTS: usize = 6;

pub struct Context {
    /// The roots that hold the integers at entry.
    pub numbers: Range<usize>,
    callers: Vec<Rc<Caller>>,
    exits: Vec<StateId>,
}

impl Context {
    pub fn ghosts(scope: &Scope, entry: &Heap) -> Range<usize> {
        let first =
            (scope.statics.roots() + 2..entry.globals()).find(|&root| entry.roots[root].is_int());
        first.unwrap_or(entry.globals())..entry.globals()
    }
}

struct Caller {
    state: StateId,
    visit: u32,
    /// What the callee does not get, with the call's frame popped.
    frame: Heap,
    /// Each with whether the callee only refers to it.
    cutpoints: Vec<(NodeId, bool)>,
    numbers: Vec<Value>,
    forgotten: Option<FieldId>,
}

impl Explorer<'_, '_> {
    /// The nodes that the innermost frame can look into, in the order of a walk from it.
    fn local_nodes(&self, heap: &Heap) -> Vec<NodeId> {
        let (program, grammar) =
            (self.stepper.machine.program, &self.stepper.abstraction.rewriter.grammar);
        let usage = self.stepper.machine.usage(heap.frame().method);
        let reads = |field: &FieldId| self.tuning.passes_everything || usage.read.contains(field);
        let statics = self
            .stepper
            .scope
            .statics
            .fields
            .iter()
            .filter(|field| reads(field))
            .filter_map(|&field| self.stepper.scope.statics.root_of(field));
        let mut local: Vec<NodeId> = Vec::new();
        let add = |local: &mut Vec<NodeId>, value: Value| {
            local.extend(value.node().filter(|id| !local.contains(id)))
        };
        (heap.frame().base as usize..heap.roots.len())
            .chain(statics)
            .for_each(|root| add(&mut local, heap.roots[root]));
        let mut next = 0;
        while let Some(&id) = local.get(next) {
            for (slot, &value) in
                heap.slots(id).iter().enumerate().filter(|(_, value)| value.node().is_some())
            {
                let follows = match heap.kind(id) {
                    _ if heap.unknown(value).is_some() => true,
                    Kind::Object => reads(&program.layout(heap.node(id).class)[slot]),
                    Kind::Edge(nonterminal, _) => {
                        let nonterminal = grammar.nonterminal(nonterminal);
                        nonterminal.profile.owned[slot + 1]
                            || nonterminal.pointers[slot + 1].iter().any(reads)
                    }
                    _ => true,
                };
                if follows {
                    add(&mut local, value);
                }
            }
            next += 1;
        }
        local
    }

    /// The bounds of the data that the callee gets, by which its summary can say that it keeps them.
    fn extremes(&self, heap: &mut Heap, local: &[NodeId]) -> Vec<Value> {
        let (rewriter, frame) = (self.stepper.abstraction.rewriter, heap.frame());
        let Some(data) =
            rewriter.measures.data.filter(|_| self.stepper.abstraction.precision.keep > 0)
        else {
            return Vec::new();
        };
        let stores = self.stepper.machine.usage(frame.method).written.contains(&data);
        // An argument may or may not become a datum. The rungs with signs take it that none does.
        let args = heap.roots[frame.base as usize..].iter().copied();
        let args: Vec<Value> =
            args.filter(|_| stores && !self.stepper.abstraction.precision.signs).collect();
        rewriter.extremes(heap, local, &args).into_iter().flatten().collect()
    }

    pub(super) fn summarise(&mut self, from: StateId, mut heap: Heap) -> Result<(), Halt> {
        self.stepper.clear_dead(&self.source(from), &mut heap);
        heap.collect_garbage();
        if let Some(domain) = self.stepper.three_valued() {
            let cases = domain.adopt(heap.clone());
            let cases = cases.map_err(|obstacle| Halt::Stuck(heap.into(), obstacle, from))?;
            return cases.into_iter().try_for_each(|it| self.summarise_structure(domain, from, it));
        }
        let local = self.local_nodes(&heap);
        let depth = heap.frames.len().checked_sub(2).filter(|_| self.tuning.forgets_overwritten);
        let overwritten = depth
            .and_then(|depth| self.stepper.overwritten(&heap, depth))
            .filter(|(id, _)| !local.contains(id));
        if let Some((id, _)) = overwritten.filter(|&(id, _)| heap.is_folded(id))
            && let Ok(cases) = self.stepper.abstraction.rewriter.materialise(&heap, id)
        {
            return cases.into_iter().try_for_each(|case| self.summarise(from, case));
        }
        let forgotten = overwritten
            .filter(|&(id, field)| self.stepper.forget(&mut heap, id, field))
            .map(|(_, field)| field);
        if self.stepper.forgets_stale() {
            self.stepper.forget_unread(&mut heap, &local);
        }
        if forgotten.is_some() && self.stepper.scope.census.is_none() {
            heap.retire_unreachable();
        }
        let (statics, base) = (self.stepper.scope.statics.roots(), heap.frame().base as usize);
        let outside: Vec<NodeId> = heap.ids().filter(|id| !local.contains(id)).collect();
        let held: Vec<Value> = outside
            .iter()
            .flat_map(|&id| heap.slots(id))
            .chain(&heap.roots[statics..base])
            .copied()
            .collect();
        let mut cutpoints: Vec<(NodeId, bool)> = Vec::new();
        // A reference of unknown identity is copied. The two copies may then differ, which is sound.
        let inner = local.iter().filter(|&&id| {
            held.contains(&Value::Node(id)) && heap.unknown(Value::Node(id)).is_none()
        });
        cutpoints.extend(inner.map(|&id| (id, false)));
        for id in local
            .iter()
            .flat_map(|&id| heap.slots(id))
            .chain(&heap.roots[..statics])
            .filter_map(|value| value.node())
        {
            if outside.contains(&id) && !cutpoints.contains(&(id, true)) {
                cutpoints.push((id, true));
            }
        }
        if cutpoints.iter().filter(|(_, is_hidden)| !is_hidden).count() > MAX_CUTPOINTS {
            return Err(Halt::Diverged(heap.into(), from));
        }

        // Fold what the callee gets now, so that the caller knows the measures that it passes.
        let roots = heap.roots.len();
        heap.roots.extend(
            outside.iter().chain(cutpoints.iter().map(|(id, _)| id)).map(|&id| Value::Node(id)),
        );
        self.stepper.abstraction.fold(&mut heap, &outside, Site::CalleeEntry);
        heap.roots.truncate(roots);

        let extremes = self.extremes(&mut heap, &local);
        let mut callee = heap.clone();
        let frame = heap.frame();
        let args = callee.roots.split_off(base);
        callee.frames.clear();
        callee.roots.truncate(statics);
        callee.roots.extend(
            [Value::Dead; 2].into_iter().chain(cutpoints.iter().map(|&(id, _)| Value::Node(id))),
        );
        for &id in &outside {
            callee.dropped |= heap.node(id).origin;
            callee.retire(id);
            callee.node_mut(id).origin = UNTRACKED;
        }
        // A copy is no longer known to differ from other new objects: the original is one.
        for &id in &local {
            if let Kind::Unknown(refs) = callee.kind(id)
                && held.contains(&Value::Node(id))
            {
                callee.node_mut(id).kind = Kind::Unknown(refs.without(Refs::NEW));
            }
        }
        let globals = callee.roots.len();
        callee.roots.extend(args);
        callee.collect_garbage();
        let mut numbers =
            self.stepper.abstraction.scalars(&callee, &callee.ids().collect::<Vec<_>>());
        let is_number = |value: &&Value| {
            callee.is_relational() && matches!(value, Value::Computed(_) | Value::Sym(..))
        };
        numbers.extend(callee.roots.iter().filter(is_number));
        numbers.extend(extremes);
        let args = callee.roots.split_off(globals);
        callee.roots.extend(&numbers);
        callee.push_frame(frame.method, args.len(), &args);
        let ghosts = Context::ghosts(self.stepper.scope, &callee);
        let entry = self.store_entry(from, callee)?;

        heap.pop_frame();
        for &id in &local {
            if heap.unknown(Value::Node(id)).is_none() {
                heap.retire(id);
            }
        }
        let visit = self.visits[from.index()];
        let caller = Caller { state: from, visit, frame: heap, cutpoints, numbers, forgotten };
        self.await_exits(entry, ghosts, caller)
    }

    /// The caller keeps its whole heap, since the callee may change no reference in it.
    fn summarise_structure(
        &mut self,
        domain: ThreeValued,
        from: StateId,
        mut frame: Heap,
    ) -> Result<(), Halt> {
        let stuck = |heap: &Heap, obstacle| Halt::Stuck(Box::new(heap.clone()), obstacle, from);
        domain.blur(&mut frame).map_err(|why| stuck(&frame, why))?;
        frame.collect_garbage();
        let statics = self.stepper.scope.statics.roots();
        let (callee, given) = domain.callee(&frame, statics).map_err(|why| stuck(&frame, why))?;
        let entry = self.store_entry(from, callee)?;
        frame.pop_frame();
        let cutpoints = given.into_iter().map(|id| (id, false)).collect();
        let (visit, numbers) = (self.visits[from.index()], Vec::new());
        self.await_exits(
            entry,
            0..0,
            Caller { state: from, visit, frame, cutpoints, numbers, forgotten: None },
        )
    }

    fn store_entry(&mut self, from: StateId, callee: Heap) -> Result<StateId, Halt> {
        let entry = self.stepper.abstracted(&self.source(from), callee, Role::Entry, true);
        self.store(from, entry.map_err(|(heap, why)| Halt::Stuck(heap, why, from))?)
    }

    fn await_exits(
        &mut self,
        entry: StateId,
        ghosts: Range<usize>,
        caller: Caller,
    ) -> Result<(), Halt> {
        let caller = Rc::new(caller);
        let context = self.contexts.entry(entry).or_insert_with(|| Context {
            numbers: ghosts,
            callers: Vec::new(),
            exits: Vec::new(),
        });
        context.callers.push(Rc::clone(&caller));
        context
            .exits
            .clone()
            .into_iter()
            .try_for_each(|exit| self.resume(&caller, &self.space.heap(exit)))
    }

    pub(super) fn return_to_callers(&mut self, exit: StateId, heap: &Heap) -> Result<(), Halt> {
        let Some(context) = self.contexts.get_mut(&self.space.context(exit)) else { return Ok(()) };
        if !context.exits.contains(&exit) {
            context.exits.push(exit);
        }
        context.callers.retain(|caller| caller.visit == self.visits[caller.state.index()]);
        context.callers.clone().iter().try_for_each(|caller| self.resume(caller, heap))
    }

    fn resume(&mut self, caller: &Caller, exit: &Heap) -> Result<(), Halt> {
        let (statics, status) =
            (self.stepper.scope.statics.roots(), self.stepper.scope.status(exit));
        let mut heap = caller.frame.clone();
        if let Some(domain) = self.stepper.three_valued() {
            let given: Vec<NodeId> = caller.cutpoints.iter().map(|&(id, _)| id).collect();
            let cases = domain.returned(&heap, &given, exit, statics);
            for mut case in
                cases.map_err(|obstacle| Halt::Stuck(Box::new(heap), obstacle, caller.state))?
            {
                let result = case.roots.pop().unwrap_or(Value::Dead);
                self.stepper.machine.budget.spend(STEPS_PER_GRAFT);
                let events = self.interpreter(caller.state).complete(case, status, result);
                self.handle(caller.state, events)?;
            }
            return Ok(());
        }
        if let Some(field) = caller.forgotten.filter(|_| status == Status::Threw) {
            return Err(Halt::Stuck(heap.into(), Obstacle::Overwritten(field), caller.state));
        }
        let first = heap.size();
        let roots = heap.absorb(exit);
        for id in heap.ids().skip(first) {
            heap.node_mut(id).origin = UNTRACKED;
        }
        heap.changed = exit.changed;
        heap.roots[..statics].copy_from_slice(&roots[..statics]);
        heap.roots.push(roots[statics + 1]);
        let (nodes, numbers) = roots[statics + 2..].split_at(caller.cutpoints.len());
        let glued = |(&(own, is_hidden), &theirs): (&(NodeId, bool), &Value)| {
            if is_hidden { (theirs, Value::Node(own)) } else { (Value::Node(own), theirs) }
        };
        let glue: Vec<(Value, Value)> = caller.cutpoints.iter().zip(nodes).map(glued).collect();
        heap.map_values(|value| {
            glue.iter().find(|(old, _)| *old == value).map_or(value, |&(_, new)| new)
        });
        for id in glue.iter().filter_map(|(old, _)| old.node()) {
            heap.define(id, Kind::Hidden, DECLARED, []);
        }
        let equations: Vec<_> = numbers
            .iter()
            .zip(&caller.numbers)
            .map(|(&theirs, &own)| (theirs, Relation::Eq, own))
            .collect();
        if !heap.assume_all(&equations) {
            return Ok(());
        }
        let result = heap.roots.pop().unwrap_or(Value::Dead);
        let events = self.interpreter(caller.state).complete(heap, status, result);
        self.handle(caller.state, events)
    }
}
