//! Fields of a hyperedge's root that all its rules agree on: a parent pointer, a height, a colour.
//!
//! They are read, and some written, on the edge itself. That gives the same heaps as unfolding
//! would, without a case for each rule.

use super::production::{Place, Production, Term};
use super::{Nonterminal, Rewriter};
use crate::classpath::FieldId;
use crate::heap::{Heap, Kind, NodeId, Value};

/// Where the value of a field is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// With whether nothing else in the rules speaks of the tentacle.
    Tentacle(usize, bool),
    /// The slot of an index, and an offset.
    Index(usize, i64),
    Constant(Value),
}

fn sources(nonterminal: &Nonterminal, rule: &Production, field: FieldId) -> Vec<Source> {
    let cells = rule.cells.iter().filter(|cell| cell.at == 0);
    let term = cells.flat_map(|cell| &cell.fields).find(|own| own.0 == field).map(|own| own.1);
    let index = |(slot, &own): (usize, &Term)| match (term?, own) {
        (Term::Index(a, to), Term::Index(b, from)) if a == b => {
            Some(Source::Index(slot, to.checked_sub(from)?))
        }
        (Term::Int(to), Term::Int(from)) => Some(Source::Index(slot, to.checked_sub(from)?)),
        _ => None,
    };
    let direct = match term {
        Some(Term::Null) => Some(Source::Constant(Value::Null)),
        Some(Term::Int(value)) => Some(Source::Constant(Value::Int(value))),
        Some(Term::Node(tentacle @ 1..)) if usize::from(tentacle) < nonterminal.rank() => {
            let (at, place, profile) =
                (usize::from(tentacle), Place::Tentacle(tentacle), &nonterminal.profile);
            let is_private = !profile.owned[at]
                && nonterminal.hole != Some(place)
                && nonterminal.forward.iter().all(|rule| rule.references[at] == 1)
                && profile.distinct.iter().all(|&(a, b)| a != place && b != place);
            Some(Source::Tentacle(at - 1, is_private))
        }
        _ => None,
    };
    direct
        .into_iter()
        .chain(nonterminal.index_slots().zip(&rule.head_indices).filter_map(index))
        .collect()
}

pub fn exposed(nonterminal: &Nonterminal) -> Vec<(FieldId, Source)> {
    let Some((first, others)) = nonterminal.forward.split_first() else { return Vec::new() };
    let common = |&(field, _): &(FieldId, Term)| {
        let is_shared = |source: &Source| {
            others.iter().all(|rule| sources(nonterminal, rule, field).contains(source))
        };
        Some((field, sources(nonterminal, first, field).into_iter().find(is_shared)?))
    };
    first
        .cells
        .iter()
        .filter(|cell| cell.at == 0)
        .flat_map(|cell| &cell.fields)
        .filter_map(common)
        .collect()
}

impl Rewriter<'_> {
    fn source(&self, heap: &Heap, id: NodeId, field: FieldId) -> Option<Source> {
        let Kind::Edge(nonterminal, _) = heap.kind(id) else { return None };
        let mut all = self.grammar.nonterminal(nonterminal).exposed.iter();
        all.find(|own| own.0 == field).map(|own| own.1)
    }

    /// A field of the root of a hyperedge, if it is known without unfolding.
    pub fn read(&self, heap: &Heap, id: NodeId, field: FieldId) -> Option<Value> {
        Some(match self.source(heap, id, field)? {
            Source::Tentacle(slot, _) => heap.slots(id)[slot],
            Source::Index(slot, offset) => heap.slots(id)[slot].plus(offset),
            Source::Constant(value) => value,
        })
    }

    /// The slot of a hyperedge that is this field of its root and nothing else.
    pub fn writable(&self, heap: &Heap, id: NodeId, field: FieldId) -> Option<usize> {
        if let Source::Tentacle(slot, true) = self.source(heap, id, field)? {
            Some(slot)
        } else {
            None
        }
    }
}
