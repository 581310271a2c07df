//! Materialisation. The heaps that come out stand together for exactly the heaps that went in.

use smallvec::{SmallVec, smallvec};

use super::production::{CellPattern, Production, Term};
use super::{Entry, Malformed, Rewriter, Summary, combinations};
use crate::heap::{DECLARED, Heap, Kind, NodeId, NonterminalId, SummaryId, Value};
use crate::ir::Relation;

/// The values of a production's variables. `Dead` is unbound.
#[derive(Clone)]
pub struct Binding {
    pub nodes: SmallVec<[Value; 8]>,
    pub indices: SmallVec<[Value; 2]>,
}

impl Binding {
    pub fn new(production: &Production) -> Self {
        Self {
            nodes: smallvec![Value::Dead; production.references.len()],
            indices: smallvec![Value::Dead; production.indices],
        }
    }

    #[inline]
    pub fn value(&self, term: Term) -> Value {
        match term {
            Term::Null => Value::Null,
            Term::Node(node) => self.nodes[usize::from(node)],
            Term::Int(value) => Value::Int(value),
            Term::Index(index, offset) => match self.indices[usize::from(index)] {
                Value::Dead => Value::Dead,
                value => value.plus(offset),
            },
        }
    }

    /// Binds the term's variable if it is free. Otherwise returns what the term already is.
    #[inline]
    pub fn bind(&mut self, term: Term, value: Value) -> Option<Value> {
        match (term, self.value(term)) {
            (Term::Node(node), Value::Dead) => self.nodes[usize::from(node)] = value,
            (Term::Index(index, offset), Value::Dead) => {
                self.indices[usize::from(index)] = value.plus(offset.saturating_neg())
            }
            (_, known) => return Some(known),
        }
        None
    }

    pub fn node(&self, node: u8) -> NodeId {
        self.nodes[usize::from(node)].node().expect("an owned node is bound to a node")
    }

    /// Gives the free indices dimensions of their own.
    pub fn complete(&mut self, heap: &mut Heap) {
        for index in
            self.indices.iter_mut().filter(|index| matches!(index, Value::Dead | Value::AnyInt))
        {
            *index = heap.fresh_int();
        }
    }
}

fn edge(heap: &Heap, id: NodeId) -> (NonterminalId, SummaryId) {
    let Kind::Edge(nonterminal, summary) = heap.kind(id) else {
        unreachable!("only hyperedges are unfolded")
    };
    (nonterminal, summary)
}

impl Rewriter<'_> {
    /// The cases in which a folded node is an object with fields of its own.
    pub fn materialise(&self, heap: &Heap, node: NodeId) -> Result<Vec<Heap>, Malformed> {
        let owner = heap.owner(node);
        let nonterminal = self.grammar.nonterminal(edge(heap, owner).0);
        let mut cases = Vec::new();
        if owner == node {
            nonterminal.forward.iter().for_each(|production| {
                self.apply(heap, node, production, &mut |case, _| cases.push(case))
            });
            return Ok(cases);
        }
        let tentacles = &heap.slots(owner)[..nonterminal.rank() - 1];
        let at = (1..nonterminal.rank())
            .find(|&at| nonterminal.profile.owned[at] && tentacles[at - 1] == Value::Node(node));
        let at = at.expect("an inner node is a tentacle of its owner") as u8;
        for production in
            nonterminal.forward.iter().chain(self.grammar.middle(edge(heap, owner).0)?)
        {
            let owns = |side: usize| {
                let side = &production.edges[side];
                let owned = &self.grammar.nonterminal(side.nonterminal).profile.owned[1..];
                side.root == at
                    || side
                        .slots
                        .iter()
                        .zip(owned)
                        .any(|(&term, &owned)| owned && term == Term::Node(at))
            };
            if production.cells.iter().any(|cell| cell.at == at) {
                self.apply(heap, owner, production, &mut |case, _| cases.push(case));
            } else if self.sides(production).any(owns) {
                let mut partial = Vec::new();
                self.apply(heap, owner, production, &mut |case, _| partial.push(case));
                for case in partial {
                    cases.extend(self.materialise(&case, node)?);
                }
            }
        }
        Ok(cases)
    }

    /// The edges of a production whose cells no other cut of the same edge shows.
    fn sides(&self, production: &Production) -> impl Iterator<Item = usize> {
        let head = self.grammar.nonterminal(production.head);
        (production.prefix..production.edges.len()).filter(move |&side| {
            let nested = self.grammar.nonterminal(production.edges[side].nonterminal).component
                != head.component;
            production.path != Some(side) && (nested || head.hole.is_some())
        })
    }

    /// For each cell of a hyperedge, some case shows that cell as the node beside it.
    pub fn cursors(&self, heap: &Heap, id: NodeId) -> Result<Vec<(Heap, NodeId)>, Malformed> {
        let nonterminal = edge(heap, id).0;
        let mut cursors = Vec::new();
        for production in self
            .grammar
            .nonterminal(nonterminal)
            .forward
            .iter()
            .chain(self.grammar.middle(nonterminal)?)
        {
            let mut cases = Vec::new();
            self.apply(heap, id, production, &mut |case, binding| {
                cases.push((case, binding.clone()))
            });
            for (case, binding) in cases {
                cursors.extend(
                    production.cells.iter().map(|cell| (case.clone(), binding.node(cell.at))),
                );
                for side in self.sides(production) {
                    cursors.extend(self.cursors(&case, binding.node(production.edges[side].root))?);
                }
            }
        }
        Ok(cursors)
    }

    /// The entries that the cell of a production may come from.
    pub(super) fn entries<'s>(
        &self,
        head: NonterminalId,
        summary: &'s Summary,
        cell: &CellPattern,
    ) -> SmallVec<[&'s Entry; 4]> {
        let position = self.filed(head, cell.position);
        let fits = |entry: &&Entry| {
            let mentioned =
                |slot| cell.fields.iter().any(|&(field, _)| self.program.field(field).slot == slot);
            entry.position == position
                && self.program.is_subtype(entry.class, cell.class) == Some(true)
                && entry
                    .fields
                    .iter()
                    .enumerate()
                    .all(|(slot, &value)| value != Value::Dead || mentioned(slot))
        };
        summary.entries.iter().filter(fits).collect()
    }

    /// Replaces a hyperedge by the body of a production, once for each choice of classes.
    pub(super) fn apply(
        &self,
        heap: &Heap,
        id: NodeId,
        production: &Production,
        emit: &mut dyn FnMut(Heap, &Binding),
    ) {
        let (head, summary_id) = edge(heap, id);
        let nonterminal = self.grammar.nonterminal(head);
        let slots = heap.slots(id);
        let mut binding = Binding::new(production);
        binding.nodes[0] = Value::Node(id);
        binding.nodes[1..nonterminal.rank()].copy_from_slice(&slots[..nonterminal.rank() - 1]);
        let mut equations: SmallVec<[(Term, Relation, Value); 4]> = SmallVec::new();
        for (&term, &value) in production.head_indices.iter().zip(&slots[nonterminal.index_slots()])
        {
            if value != Value::AnyInt && binding.bind(term, value).is_some() {
                equations.push((term, Relation::Eq, value));
            }
        }
        for child in &production.edges {
            let callee = self.grammar.nonterminal(child.nonterminal);
            let bounded = child.slots[callee.index_slots()].iter().zip(&callee.least);
            equations
                .extend(bounded.filter_map(|(&term, least)| {
                    Some((term, Relation::Ge, Value::Int((*least)?)))
                }));
        }
        if equations.iter().any(|&(term, relation, value)| {
            heap.decide(binding.value(term), relation, value).is_false()
        }) {
            return;
        }
        let summary = self.summaries.get(summary_id);
        let choices = production.cells.iter().map(|cell| self.entries(head, &summary, cell));
        let measured = &slots[nonterminal.index_slots().end..];
        for entries in combinations(choices) {
            for presence in self.presences(production, measured) {
                let (mut case, mut binding) = (heap.with_room(), binding.clone());
                binding.complete(&mut case);
                self.paste(&mut case, production, &mut binding, &entries, summary_id);
                case.rewritten.0 |= 1 << (head.0 % 64);
                let mut learnt: SmallVec<[_; 4]> = equations
                    .iter()
                    .map(|&(term, relation, value)| (binding.value(term), relation, value))
                    .collect();
                learnt.extend(
                    production
                        .guards
                        .iter()
                        .map(|&(a, relation, b)| (binding.value(a), relation, binding.value(b))),
                );
                for child in &production.edges {
                    let callee = self.grammar.nonterminal(child.nonterminal);
                    let index = |at: usize| binding.value(child.slots[callee.index_slots()][at]);
                    let gaps = callee
                        .gaps
                        .iter()
                        .enumerate()
                        .filter_map(|(at, gap)| Some((at, gap.filter(|&gap| gap < i64::MAX)?)));
                    learnt.extend(gaps.map(|(at, gap)| {
                        (index(at), Relation::Ge, index(callee.root_indices + at).plus(gap))
                    }));
                }
                if self.split_measures(
                    &mut case,
                    production,
                    &binding,
                    (measured, summary.monotony),
                    &presence,
                ) && case.assume_all(&learnt)
                {
                    emit(case, &binding);
                }
            }
        }
    }

    fn paste(
        &self,
        heap: &mut Heap,
        production: &Production,
        binding: &mut Binding,
        entries: &[&Entry],
        summary: SummaryId,
    ) {
        let origin = heap.node(binding.node(0)).origin;
        for node in binding.nodes.iter_mut().filter(|node| **node == Value::Dead) {
            *node = Value::Node(heap.add(Kind::Hidden, DECLARED, []));
        }
        for (cell, entry) in production.cells.iter().zip(entries) {
            let id = binding.node(cell.at);
            heap.define(id, Kind::Object, entry.class, entry.fields.iter().copied());
            for &(field, term) in &cell.fields {
                heap.slots_mut(id)[self.program.field(field).slot] = binding.value(term);
            }
            (heap.node_mut(id).fresh, heap.node_mut(id).origin) = (entry.fresh, origin);
        }
        for child in &production.edges {
            let (id, summary) = (
                binding.node(child.root),
                self.inherit(production.head, summary, child.nonterminal),
            );
            self.attach(
                heap,
                id,
                child.nonterminal,
                summary,
                child.slots.iter().map(|&term| binding.value(term)),
            );
            heap.node_mut(id).origin = origin;
        }
    }

    /// Makes a node the root of a hyperedge, which takes over the other tentacles that it owns.
    pub fn attach(
        &self,
        heap: &mut Heap,
        id: NodeId,
        nonterminal: NonterminalId,
        summary: SummaryId,
        slots: impl IntoIterator<Item = Value>,
    ) {
        heap.define(id, Kind::Edge(nonterminal, summary), DECLARED, slots);
        heap.node_mut(id).fresh = false;
        for (slot, &owned) in
            self.grammar.nonterminal(nonterminal).profile.owned[1..].iter().enumerate()
        {
            if let Some(inner) = heap.slots(id)[slot].node().filter(|_| owned) {
                heap.define(inner, Kind::Inner, DECLARED, [Value::Node(id)]);
                (heap.node_mut(inner).fresh, heap.node_mut(inner).origin) = (false, 0);
            }
        }
    }
}
