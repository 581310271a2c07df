//! Summaries of recursive calls that change no reference in the objects that they are given.
//!
//! The callee's roots are the static ones, the status, the result, and then the `given` objects.
//! In it `Node::fresh` marks what it has allocated, and `Heap::changed` a store that it must not make.
//! Only graphs have them: no vocabulary relates a tight structure at an exit to that at its entry.

use super::{Colour, ThreeValued, cells, with_structure};
use crate::classpath::{FieldId, Type};
use crate::domain::Obstacle;
use crate::heap::{Heap, Kind, NodeId, Refs, UNTRACKED, Value};
use crate::logic::{Graft, Set};

/// A case of the caller's heap, and for each old constant of the exit the caller's.
type Placed = (Heap, Vec<(usize, usize)>);

impl ThreeValued<'_> {
    /// The heap of the innermost frame alone, and the objects that it is given.
    pub fn callee(&self, heap: &Heap, statics: usize) -> Result<(Heap, Vec<NodeId>), Obstacle> {
        if self.vocabulary.is_tight {
            return Err(Obstacle::unsupported("it recurses", "use a loop"));
        }
        let (mut callee, frame) = (heap.clone(), heap.frame());
        callee.roots.drain(statics..frame.base as usize);
        let mut given = self.held(&callee, &cells(heap)?.nodes);
        given.retain(|&id| heap.unknown(Value::Node(id)).is_none());
        let args = callee.roots.split_off(statics);
        callee
            .roots
            .extend([Value::Dead; 2].into_iter().chain(given.iter().map(|&id| Value::Node(id))));
        callee.frames.clear();
        callee.push_frame(frame.method, args.len(), &args);
        callee.changed = false;
        for id in heap.ids() {
            let node = callee.node_mut(id);
            node.fresh = false;
            // A copy is no longer known to differ from other new objects: the original is one.
            if let Kind::Unknown(refs) = node.kind {
                node.kind = Kind::Unknown(refs.without(Refs::NEW));
            }
        }
        let old = |colour| {
            self.vocabulary.intern(Colour { fresh: false, ..self.vocabulary.colour(colour) })
        };
        let graph = cells(heap)?.graph().recoloured(|name| vec![old(name.colour)])?;
        Ok((with_structure(&callee, graph), given))
    }

    /// The cases by which cell of the caller an old constant of the exit is.
    fn locate(
        &self,
        (heap, shared): Placed,
        exit: &Heap,
        constant: usize,
    ) -> Result<Vec<Placed>, Obstacle> {
        let (own, theirs) = (cells(&heap)?.graph(), cells(exit)?);
        let graft = Graft { exit: theirs.graph(), new: Set::default(), shared: &shared };
        let mut cases = Vec::new();
        for at in own.select(|name| graft.agree(theirs.graph().name(constant), name)).iter() {
            if own.summaries().contains(&at) {
                let found = self.materialise(&heap, at, None)?;
                cases.extend(found.into_iter().map(|(case, _)| (case, own.constants().len())));
            } else if shared.iter().all(|pair| pair.1 != at) {
                cases.push((heap.clone(), at));
            }
        }
        let class = exit.node(theirs.nodes[constant]).class;
        cases.retain(|(case, at)| {
            cells(case).is_ok_and(|it| case.node(it.nodes[*at]).class == class)
        });
        Ok(cases
            .into_iter()
            .map(|(case, at)| (case, [&shared[..], &[(constant, at)]].concat()))
            .collect())
    }

    /// The slots that the callee may have written in a cell that it was given.
    fn numbers(&self, layout: &[FieldId]) -> Vec<usize> {
        let is_number =
            |&slot: &usize| !matches!(self.program.field(layout[slot]).ty, Type::Ref(_));
        (0..layout.len()).filter(is_number).collect()
    }

    /// Takes over the colours that the callee has left in the cells that it had only in summary nodes.
    fn repaint(&self, heap: &Heap, graft: &Graft) -> Result<Heap, Obstacle> {
        let (own, vocabulary) = (cells(heap)?, self.vocabulary);
        let colours = |theirs: Set, class| {
            let all = theirs.iter().map(|at| vocabulary.colour(graft.exit.name(at).colour));
            all.filter(move |colour| colour.class == class)
        };
        let graph = own.graph().recoloured(|name| {
            let Some(theirs) = graft.counterparts(name) else { return vec![name.colour] };
            let before = vocabulary.colour(name.colour);
            let painted = |after: Colour| {
                let mut colour = before.clone();
                for slot in self.numbers(self.program.layout(before.class)) {
                    colour.slots[slot] = after.slots[slot];
                }
                vocabulary.intern(colour)
            };
            colours(theirs, before.class).map(painted).collect()
        })?;
        let mut painted = with_structure(heap, graph);
        for (at, &id) in own.nodes.iter().enumerate() {
            let is_shared = graft.shared.iter().any(|pair| pair.1 == at);
            let Some(theirs) = graft.counterparts(own.graph().name(at)).filter(|_| !is_shared)
            else {
                continue;
            };
            let class = heap.node(id).class;
            for slot in self.numbers(self.program.layout(class)) {
                let after =
                    colours(theirs, class).map(|colour| colour.slots[slot]).reduce(Value::join);
                after.inspect(|&value| painted.slots_mut(id)[slot] = value);
            }
        }
        Ok(painted)
    }

    /// Adds the objects of the exit, and puts the caller's in place of the `old` ones. The result
    /// is pushed on the roots.
    fn glue(&self, heap: &mut Heap, exit: &Heap, old: &[(NodeId, NodeId)], statics: usize) {
        let first = heap.size();
        let moved = |id: NodeId| NodeId::new(first + id.index());
        let roots = heap.absorb(exit);
        heap.roots[..statics].copy_from_slice(&roots[..statics]);
        heap.roots.push(roots[statics + 1]);
        exit.ids().for_each(|id| heap.node_mut(moved(id)).origin = UNTRACKED);
        for &(theirs, own) in old {
            let (node, slots) = (*exit.node(theirs), heap.slots(moved(theirs)).to_vec());
            if self.vocabulary.is_cell(self.program, exit, theirs) {
                for slot in self.numbers(self.program.layout(node.class)) {
                    heap.slots_mut(own)[slot] = slots[slot];
                }
            } else {
                heap.define(own, node.kind, node.class, slots);
            }
        }
        old.iter().for_each(|&(theirs, own)| heap.replace(moved(theirs), Value::Node(own)));
        let new =
            exit.cells.iter().flat_map(|cells| &cells.nodes).filter(|&&id| exit.node(id).fresh);
        let new: Vec<NodeId> = new.map(|&id| moved(id)).collect();
        heap.cells.iter_mut().for_each(|cells| cells.nodes.extend(&new));
    }

    /// The caller's heaps after the call, each with the result as one more root.
    pub fn returned(
        &self,
        caller: &Heap,
        given: &[NodeId],
        exit: &Heap,
        statics: usize,
    ) -> Result<Vec<Heap>, Obstacle> {
        if exit.changed {
            return Err(Obstacle::unsupported(
                "a recursive call changes references in cells that may be shared",
                "say in --requires which structures are disjoint, or use a loop",
            ));
        }
        let (own, theirs) = (cells(caller)?, cells(exit)?);
        let ghosts = exit.roots[statics + 2..].iter().zip(given);
        let given: Vec<(NodeId, NodeId)> =
            ghosts.filter_map(|(ghost, &id)| Some((ghost.node()?, id))).collect();
        let shared = given.iter().filter_map(|&(a, b)| theirs.constant(a).zip(own.constant(b)));
        let is_new = |&at: &usize| match theirs.nodes.get(at) {
            Some(&id) => exit.node(id).fresh,
            None => self.vocabulary.colour(theirs.graph().name(at).colour).fresh,
        };
        let new: Set = (0..theirs.graph().size()).filter(is_new).collect();
        let mut cases: Vec<Placed> = vec![(caller.clone(), shared.collect())];
        for (constant, id) in theirs.nodes.iter().enumerate() {
            if !new.has(Some(constant)) && given.iter().all(|pair| pair.0 != *id) {
                for case in std::mem::take(&mut cases) {
                    cases.extend(self.locate(case, exit, constant)?);
                }
            }
        }
        let mut heaps = Vec::new();
        for (case, shared) in cases {
            let graft = Graft { exit: theirs.graph(), new, shared: &shared };
            let (mut case, mut old) = (self.repaint(&case, &graft)?, given.clone());
            let own = cells(&case)?;
            let found = shared.iter().map(|&(a, b)| (theirs.nodes[a], own.nodes[b]));
            old.extend(found.filter(|pair| !given.contains(pair)));
            let graphs = graft.onto(own.graph())?;
            self.glue(&mut case, exit, &old, statics);
            heaps.extend(graphs.into_iter().map(|graph| with_structure(&case, graph)));
        }
        Ok(heaps)
    }
}
