//! Abstraction by inverse derivation. A fold only ever adds heaps to the language.
//!
//! A production is matched by one walk from its root. A node may vanish into a hyperedge only if
//! every reference to it is part of the match.

use smallvec::SmallVec;

use super::agreement::Agreement;
use super::production::{Part, Place, Production, Term};
use super::stages::{Folding, Seed, Stage};
use super::unfold::Binding;
use super::{Entry, Monotony, Nonterminal, Rewriter, Summary};
use crate::classpath::ClassId;
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::ir::Relation;

pub struct Folder<'r, 'a> {
    pub rewriter: &'r Rewriter<'a>,
    pub heap: &'r mut Heap,
    references: SmallVec<[u32; 32]>,
    kept: &'r [NodeId],
    pinned: &'r [NodeId],
    /// The objects at which no match may start.
    reserved: SmallVec<[NodeId; 4]>,
    measured: bool,
}

impl Rewriter<'_> {
    /// Folds as far as possible. The `kept` objects stay as they are, and so do the `pinned` edges.
    pub fn fold(&self, heap: &mut Heap, folding: &Folding, kept: &[NodeId], pinned: &[NodeId]) {
        let mut folder = Folder {
            rewriter: self,
            references: heap.references(),
            reserved: folding.companions(self.program, heap).collect(),
            heap,
            kept,
            pinned,
            measured: folding.measured,
        };
        folder.join_all();
        let mut next = 0;
        while let Some(stage) = folding.stages.get(next) {
            let changed =
                if stage.tentative { folder.try_stage(stage) } else { folder.run(stage).0 };
            next = if changed && next > 0 { 0 } else { next + 1 };
        }
    }
}

pub fn same(heap: &Heap, a: Value, b: Value) -> bool {
    if a.is_int() { heap.decide(a, Relation::Eq, b).is_true() } else { a == b }
}

impl Folder<'_, '_> {
    fn try_stage(&mut self, stage: &Stage) -> bool {
        if !self.heap.ids().any(|id| self.is_candidate(id, stage)) {
            return false;
        }
        let before = (self.heap.clone(), self.references.clone());
        let joined = self.run(stage).1;
        if !joined {
            (*self.heap, self.references) = before;
        }
        joined
    }

    /// Whether anything was folded, and whether that took in a hyperedge of the same component.
    fn run(&mut self, stage: &Stage) -> (bool, bool) {
        let (mut changed, mut joined) = (false, false);
        while let Some(absorbed) =
            self.seed_all(stage, &stage.whole).or_else(|| self.seed_all(stage, &stage.steps))
        {
            changed = true;
            joined |= self.join_all() | absorbed;
        }
        (changed, joined)
    }

    fn is_candidate(&self, id: NodeId, stage: &Stage) -> bool {
        let node = self.heap.node(id);
        let described =
            |&class: &ClassId| self.rewriter.program.is_subtype(node.class, class) == Some(true);
        node.kind == Kind::Object
            && !self.kept.contains(&id)
            && !self.reserved.contains(&id)
            && stage.classes.iter().any(described)
    }

    /// Whether several parents lead to the object. No tree has such a cell, so what it is matters.
    fn is_merge(&self, id: NodeId, stage: &Stage) -> bool {
        let (heap, target) = (&*self.heap, Value::Node(id));
        let links = |other: NodeId| match heap.kind(other) {
            Kind::Edge(nonterminal, _) => {
                let tentacles = self.rewriter.grammar.nonterminal(nonterminal).pointers[1..]
                    .iter()
                    .zip(heap.slots(other));
                tentacles
                    .filter(|&(fields, &value)| {
                        value == target && fields.iter().any(|field| stage.children.contains(field))
                    })
                    .count()
            }
            Kind::Object => {
                let fields = self
                    .rewriter
                    .program
                    .layout(heap.node(other).class)
                    .iter()
                    .zip(heap.slots(other));
                fields
                    .filter(|&(field, &value)| value == target && stage.children.contains(field))
                    .count()
            }
            _ => 0,
        };
        self.references[id.index()] > 1
            && heap.kind(id) == Kind::Object
            && heap.ids().map(links).sum::<usize>() > 1
    }

    fn seed_all(&mut self, stage: &Stage, seeds: &[Seed]) -> Option<bool> {
        let grammar = &*self.rewriter.grammar;
        let mut outcome = None;
        // Later nodes tend to lie deeper, and rules fold from the leaves up.
        for id in self.heap.ids().rev() {
            let is_step =
                self.rewriter.fine && !stage.tentative && std::ptr::eq(seeds, &stage.steps[..]);
            if !self.is_candidate(id, stage) || is_step && self.is_merge(id, stage) {
                continue;
            }
            let mut best: Option<(Agreement, &Production, Binding)> = None;
            for production in
                seeds.iter().map(|&(head, index)| &grammar.nonterminal(head).forward[index])
            {
                let Some(mut binding) = self.matches(id, production) else { continue };
                let agreement = self.agreement(production, &mut binding);
                if best.as_ref().is_none_or(|best| agreement > best.0) {
                    best = Some((agreement, production, binding));
                }
                if agreement == Agreement::Whole {
                    break;
                }
            }
            if let Some((_, production, binding)) = best {
                let component = |id| grammar.nonterminal(id).component;
                let absorbs = production
                    .edges
                    .iter()
                    .any(|edge| component(edge.nonterminal) == component(production.head));
                outcome = Some(outcome.unwrap_or(false) | absorbs);
                self.replace(production, binding);
            }
        }
        outcome
    }

    fn join_all(&mut self) -> bool {
        let grammar = &*self.rewriter.grammar;
        let mut changed = false;
        loop {
            let mut again = false;
            for id in self.heap.ids().rev() {
                let Kind::Edge(nonterminal, _) = self.heap.kind(id) else { continue };
                let nonterminal = grammar.nonterminal(nonterminal);
                if !self
                    .hole(id, nonterminal)
                    .and_then(Value::node)
                    .is_some_and(|hole| matches!(self.heap.kind(hole), Kind::Edge(..)))
                {
                    continue;
                }
                if let Some((production, binding)) = nonterminal
                    .joins
                    .iter()
                    .find_map(|production| Some((production, self.matches(id, production)?)))
                {
                    self.replace(production, binding);
                    again = true;
                }
            }
            if !again {
                return changed;
            }
            changed = true;
        }
    }

    pub fn hole(&self, id: NodeId, nonterminal: &Nonterminal) -> Option<Value> {
        match nonterminal.hole? {
            Place::Tentacle(at) if at > 0 => Some(self.heap.slots(id)[usize::from(at) - 1]),
            _ => None,
        }
    }

    fn matches(&self, root: NodeId, production: &Production) -> Option<Binding> {
        let (heap, program) = (&*self.heap, self.rewriter.program);
        let head = self.rewriter.grammar.nonterminal(production.head);
        let mut binding = Binding::new(production);
        binding.nodes[0] = Value::Node(root);
        let mut owned: SmallVec<[NodeId; 4]> = SmallVec::new();
        let fits = |binding: &mut Binding, term: Term, value: Value| {
            let usable = match term {
                Term::Null | Term::Node(_) => matches!(value, Value::Null | Value::Node(_)),
                _ => value.is_int() && value != Value::AnyInt,
            };
            usable && binding.bind(term, value).is_none_or(|known| same(heap, known, value))
        };
        for &part in &production.walk {
            let id = match part {
                Part::Cell(cell) => {
                    let cell = &production.cells[cell];
                    let id = binding.nodes[usize::from(cell.at)].node()?;
                    let node = heap.node(id);
                    let is_cell = node.kind == Kind::Object
                        && !self.kept.contains(&id)
                        && program.is_subtype(node.class, cell.class) == Some(true);
                    let slots = heap.slots(id);
                    if !is_cell
                        || !cell.fields.iter().all(|&(field, term)| {
                            fits(&mut binding, term, slots[program.field(field).slot])
                        })
                    {
                        return None;
                    }
                    // No field is lost silently: a summary cannot hold a pointer to a known node.
                    let is_link =
                        |value: Value| value.node().is_some() && heap.unknown(value).is_none();
                    let mentioned = cell
                        .fields
                        .iter()
                        .filter(|&&(_, term)| is_link(binding.value(term)))
                        .count();
                    (slots.iter().filter(|&&value| is_link(value)).count() == mentioned)
                        .then_some(id)?
                }
                Part::Edge(edge) => {
                    let edge = &production.edges[edge];
                    let id = binding.nodes[usize::from(edge.root)].node()?;
                    let is_edge = matches!(heap.kind(id), Kind::Edge(nonterminal, _) if nonterminal == edge.nonterminal);
                    (is_edge
                        && !self.pinned.contains(&id)
                        && edge
                            .slots
                            .iter()
                            .zip(heap.slots(id))
                            .all(|(&term, &value)| fits(&mut binding, term, value)))
                    .then_some(id)?
                }
            };
            if owned.contains(&id) {
                return None;
            }
            owned.push(id);
        }
        let inner = binding.nodes.iter().zip(&production.references).skip(head.rank());
        let private = inner.into_iter().all(|(value, &count)| {
            value.node().is_some_and(|id| self.references[id.index()] == count)
        });
        let tentacle = |place| match place {
            Place::Null => Some(Value::Null),
            Place::Tentacle(at) => Some(binding.nodes[usize::from(at)]),
            _ => None,
        };
        let apart = |&(a, b): &(Place, Place)| {
            tentacle(a).zip(tentacle(b)).is_none_or(|(a, b)| {
                a != b && heap.unknown(a).is_none() && heap.unknown(b).is_none()
            })
        };
        let holds = |&(a, relation, b): &(Term, Relation, Term)| {
            heap.decide(binding.value(a), relation, binding.value(b)).is_true()
        };
        let has_hole =
            head.linear || head.hole.is_none_or(|hole| tentacle(hole) != Some(Value::Null));
        (private
            && has_hole
            && head.profile.distinct.iter().all(apart)
            && production.guards.iter().all(holds))
        .then_some(binding)
    }

    fn replace(&mut self, production: &Production, mut binding: Binding) {
        let rewriter = self.rewriter;
        let head = rewriter.grammar.nonterminal(production.head);
        let heap = &mut *self.heap;
        binding.complete(heap);
        let mut summary = Summary { entries: Vec::new(), monotony: Monotony::ALL };
        let mut origin = 0;
        for cell in &production.cells {
            let id = binding.node(cell.at);
            let node = heap.node(id);
            let mut fields: SmallVec<[Value; 5]> =
                heap.slots(id).iter().map(|&value| heap.anonymous(value)).collect();
            cell.fields
                .iter()
                .for_each(|&(field, _)| fields[rewriter.program.field(field).slot] = Value::Dead);
            let position = rewriter.filed(production.head, cell.position);
            summary.entries.push(Entry { position, class: node.class, fresh: node.fresh, fields });
            origin |= node.origin;
        }
        for id in production.edges.iter().map(|edge| binding.node(edge.root)) {
            let Kind::Edge(nonterminal, inner) = heap.kind(id) else { continue };
            let inner = rewriter.summaries.get(inner);
            let refile = |entry: &Entry| Entry {
                position: rewriter.filed(production.head, entry.position),
                ..entry.clone()
            };
            summary.entries.extend(inner.entries.iter().map(refile));
            if rewriter.grammar.nonterminal(nonterminal).component == head.component {
                summary.monotony.0 &= inner.monotony.0;
            }
            origin |= heap.node(id).origin;
        }
        let mut slots: SmallVec<[Value; 8]> = SmallVec::from_slice(&binding.nodes[1..head.rank()]);
        slots.extend(production.head_indices.iter().map(|&term| binding.value(term)));
        if self.measured {
            slots.extend(rewriter.add_measures(heap, production, &binding, &mut summary.monotony));
        } else {
            summary.monotony = Monotony::default();
        }
        for (at, (value, &count)) in binding.nodes.iter().zip(&production.references).enumerate() {
            let Some(id) = value.node() else { continue };
            self.references[id.index()] -= count;
            if at >= head.rank() {
                heap.retire(id);
            } else if at > 0 {
                self.references[id.index()] += 1;
            }
        }
        let root = binding.node(0);
        rewriter.attach(heap, root, production.head, rewriter.summaries.intern(summary), slots);
        heap.node_mut(root).origin = origin;
        heap.rewritten.1 |= 1 << (production.head.0 % 64);
    }
}
