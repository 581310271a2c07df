//! Segments whose hole holds another predicate than they expect, as after a change of colour.
//!
//! The cell above the hole may allow both. Unfolding it lets the next fold choose again.

use super::production::{Place, Term};
use super::{Nonterminal, Rewriter, Symbol};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::spec::sid::PredicateId;

impl Nonterminal {
    pub fn is_one_step(&self) -> bool {
        self.hole.is_some() && self.forward.iter().all(|rule| rule.path.is_none())
    }
}

impl Rewriter<'_> {
    /// Whether the predicate may hold of the value, by its label or its constant fields.
    fn may_start(&self, heap: &Heap, value: Value, predicate: PredicateId) -> bool {
        let Some(id) = value.node() else {
            return self
                .grammar
                .definition(predicate)
                .clauses
                .iter()
                .any(|clause| clause.is_empty());
        };
        let agrees = |&(field, term): &(_, Term)| {
            let value = heap
                .slots(id)
                .get(self.program.field(field).slot)
                .and_then(|value| value.constant());
            !matches!((term, value), (Term::Int(a), Some(b)) if a != b)
        };
        let starts = self
            .grammar
            .nonterminals
            .iter()
            .filter(|other| other.profile.symbol.predicate() == predicate);
        let mut roots = starts
            .flat_map(|other| &other.forward)
            .flat_map(|rule| &rule.cells)
            .filter(|cell| cell.at == 0);
        match heap.kind(id) {
            Kind::Edge(other, _) => {
                self.grammar.nonterminal(other).profile.symbol.predicate() == predicate
            }
            Kind::Object => roots.any(|cell| cell.fields.iter().all(agrees)),
            _ => true,
        }
    }

    /// The folded cell just above such a hole, if there is one and it is a node.
    pub fn misfit(&self, heap: &Heap) -> Option<NodeId> {
        heap.ids().find_map(|id| {
            let Kind::Edge(label, _) = heap.kind(id) else { return None };
            let edge = self.grammar.nonterminal(label);
            let (Symbol::Segment(_, expected), Some(Place::Tentacle(hole @ 1..)), false) =
                (edge.profile.symbol, edge.hole, edge.linear)
            else {
                return None;
            };
            let tentacles = heap.slots(id).iter().zip(&edge.profile.owned[1..]);
            let last = tentacles.filter(|(_, owned)| **owned).find_map(|(value, _)| value.node());
            let last = last.or(edge.is_one_step().then_some(id))?;
            (!self.may_start(heap, heap.slots(id)[usize::from(hole) - 1], expected)).then_some(last)
        })
    }
}
