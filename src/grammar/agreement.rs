//! Picks among the segments that one cell can start, by what fills the hole. Any pick is sound.

use super::Symbol;
use super::production::{Place, Production, Term};
use super::unfold::Binding;
use crate::heap::{Kind, NodeId, Value};
use crate::spec::sid::Sort;
use smallvec::SmallVec;

use super::fold::{Folder, same};

/// How far what a segment expects in its hole is there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Agreement {
    None,
    Predicate,
    Whole,
}

impl Agreement {
    fn of(predicate: bool, indices: bool) -> Self {
        if indices {
            Self::Whole
        } else if predicate {
            Self::Predicate
        } else {
            Self::None
        }
    }
}

impl Folder<'_, '_> {
    /// One cell may start several segments, which expect different things in the hole. Tells
    /// how far this one expects what is there, and binds free indices so that it does.
    pub(super) fn agreement(&self, production: &Production, binding: &mut Binding) -> Agreement {
        let grammar = &*self.rewriter.grammar;
        let head = grammar.nonterminal(production.head);
        let (Symbol::Segment(_, expected), Some(Place::Tentacle(hole))) =
            (head.profile.symbol, head.hole)
        else {
            return Agreement::Whole;
        };
        let (at_root, at_hole) = production.head_indices.split_at(head.root_indices);
        let heap = &*self.heap;
        let agree = |binding: &mut Binding, terms: &[Term], values: &[Value]| {
            terms.iter().zip(values).all(|(&term, &value)| {
                binding.bind(term, value).is_none_or(|known| same(heap, known, value))
            })
        };
        let filling = binding.nodes[usize::from(hole)].node();
        let agreement = match filling.map(|id| (id, heap.kind(id))) {
            Some((id, Kind::Edge(other, _))) => {
                let other = grammar.nonterminal(other);
                let is_expected = other.profile.symbol.predicate() == expected;
                Agreement::of(
                    is_expected,
                    is_expected && agree(binding, at_hole, &heap.slots(id)[other.index_slots()]),
                )
            }
            Some((id, Kind::Object)) => {
                let indices: SmallVec<[Value; 2]> =
                    at_hole.iter().map(|&term| binding.value(term)).collect();
                let starts = grammar
                    .nonterminals
                    .iter()
                    .filter(|other| other.profile.symbol.predicate() == expected);
                let fits = |indices: &[Value]| {
                    starts
                        .clone()
                        .flat_map(|other| &other.forward)
                        .any(|start| self.could_start(id, start, indices))
                };
                Agreement::of(fits(&[]), fits(&indices))
            }
            Some(_) => Agreement::Whole,
            None => {
                let definition = grammar.definition(expected);
                let indices =
                    (0..definition.sorts.len()).filter(|&at| definition.sorts[at] == Sort::Index);
                let end = definition.clauses.iter().find(|clause| clause.is_empty());
                for (at, &term) in indices.zip(at_hole) {
                    end.and_then(|end| end.constant(end.head[at]))
                        .map(|value| binding.bind(term, Value::Int(value)));
                }
                Agreement::Whole
            }
        };
        if binding.indices.contains(&Value::Dead) {
            for id in heap.ids() {
                let Kind::Edge(before, _) = heap.kind(id) else { continue };
                let before = grammar.nonterminal(before);
                if before.component == head.component
                    && self.hole(id, before) == Some(binding.nodes[0])
                {
                    agree(
                        binding,
                        at_root,
                        &heap.slots(id)[before.index_slots()][before.root_indices..],
                    );
                }
            }
        }
        agreement
    }

    /// Whether the integer fields of an object fit the root of a production with these indices.
    fn could_start(&self, id: NodeId, production: &Production, indices: &[Value]) -> bool {
        let (heap, program) = (&*self.heap, self.rewriter.program);
        let Some(cell) = production.cells.iter().find(|cell| cell.at == 0) else { return false };
        if program.is_subtype(heap.node(id).class, cell.class) != Some(true) {
            return false;
        }
        let mut binding = Binding::new(production);
        let fields = cell
            .fields
            .iter()
            .map(|&(field, term)| (term, heap.slots(id)[program.field(field).slot]));
        let mut pairs =
            production.head_indices.iter().copied().zip(indices.iter().copied()).chain(fields);
        pairs.all(|(term, value)| {
            !value.is_int()
                || binding.bind(term, value).is_none_or(|known| same(heap, known, value))
        })
    }
}
