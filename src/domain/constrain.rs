//! Tells the hyperedges of an entry heap what the precondition says of all their cells.

use super::eval::Sequence;
use super::{Entries, Evaluator, Reading};
use crate::grammar::{Entry, Follow, Monotony, Quantity, Summary};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::numeric::Numbers;
use crate::spec::formula::{Formula, Order, Term};

impl Entries<'_, '_> {
    /// `None` if no heap is left.
    pub(super) fn constrain(&self, mut heap: Heap, formula: &Formula) -> Option<Heap> {
        match formula {
            Formula::And(a, b) | Formula::Star(a, b) => {
                return self.constrain(self.constrain(heap, a)?, b);
            }
            Formula::Shape(atom) => {
                if let Some((order, root)) = atom.order.zip(atom.args.first()) {
                    self.sort(&mut heap, root, &order)?;
                }
            }
            Formula::Forall { root, body, .. } if !body.has_forall() => {
                let Ok(root) = self.evaluator.locate(&heap, root) else { return Some(heap) };
                let reached = self.evaluator.rewriter.reached(&heap, root, &Follow::OwnType);
                for id in heap.ids().filter(|id| reached.exact && reached.must[id.index()]) {
                    self.filter_cells(&mut heap, id, root, body)?;
                }
            }
            _ => {}
        }
        Some(heap)
    }

    fn sort(&self, heap: &mut Heap, root: &Term, order: &Order) -> Option<()> {
        let (summaries, mut sequence) = (&self.evaluator.rewriter.summaries, Sequence::default());
        let walk = self
            .evaluator
            .locate(heap, root)
            .and_then(|root| self.evaluator.sequence(heap, root, order, 0, &mut sequence));
        if walk.is_err() {
            return Some(());
        }
        for id in sequence.edges {
            if let Kind::Edge(nonterminal, summary) = heap.kind(id) {
                let monotony =
                    Monotony(summaries.get(summary).monotony.0 | Monotony::rising(order.strict).0);
                heap.node_mut(id).kind =
                    Kind::Edge(nonterminal, summaries.with_monotony(summary, monotony));
            }
        }
        sequence
            .data
            .windows(2)
            .all(|pair| heap.assume_sign(&(&pair[0].0 - &pair[1].0), order.relation()))
            .then_some(())
    }

    /// Tries the body on a stand-in for any cell of the edge, and keeps what survives.
    fn filter_cells(&self, heap: &mut Heap, id: NodeId, root: Value, body: &Formula) -> Option<()> {
        let Kind::Edge(nonterminal, summary) = heap.kind(id) else { return Some(()) };
        let (evaluator, rewriter) =
            (Evaluator { reading: Reading::Abstract, ..self.evaluator }, self.evaluator.rewriter);
        // The stand-in is no cell of the heap, so only the values of its own fields may be asked for.
        let terms = body.terms();
        let reads = terms
            .iter()
            .filter(|term| matches!(term, Term::Field(object, _) if **object == Term::Bound(0)))
            .count();
        let is_comparison = |part: &&Formula| {
            !part.children().is_empty()
                || matches!(part, Formula::Compare(..) | Formula::Constant(_))
        };
        let walks =
            |term: &&Term| matches!(term, Term::Pos { .. } | Term::Measure(..)) && term.has_bound();
        let is_local = reads == terms.iter().filter(|term| ***term == Term::Bound(0)).count()
            && !terms.iter().any(walks)
            && body.parts().iter().all(is_comparison);
        if !is_local {
            return Some(());
        }
        let sides = [Quantity::Before, Quantity::After]
            .map(|side| rewriter.measure(heap, id, side).filter(|&value| value != Value::Dead));
        let sides: Vec<Option<Value>> = if sides == [None, None] {
            vec![None]
        } else {
            sides.into_iter().filter(Option::is_some).collect()
        };
        let old = rewriter.summaries.get(summary);
        let mut entries: Vec<Entry> = old
            .entries
            .iter()
            .filter(|entry| !rewriter.is_own(nonterminal, entry))
            .cloned()
            .collect();
        for datum in sides {
            let mut numbers: Option<Numbers> = None;
            let dims: Vec<_> =
                (0..heap.numbers.dims()).map(|dim| Value::Sym(dim as u32, 0).expr()).collect();
            for entry in old.entries.iter().filter(|entry| rewriter.is_own(nonterminal, entry)) {
                let mut probe = heap.clone();
                let types = rewriter
                    .program
                    .layout(entry.class)
                    .iter()
                    .map(|&field| rewriter.program.field(field).ty);
                let fields = entry.fields.iter().zip(types).map(|(&value, ty)| {
                    if value == Value::Dead { Value::any_of(ty) } else { value }
                });
                let cell = probe.add(Kind::Object, entry.class, fields);
                if let Some((slot, datum)) = rewriter.data_slot(&probe, cell).zip(datum) {
                    probe.slots_mut(cell)[slot] = datum;
                }
                evaluator.split(
                    &probe,
                    &|case| evaluator.answer(case, body, &[(cell, root)]),
                    &mut |case, answer| {
                        if !answer.truth.is_false() {
                            let refined = |(&old, &new): (&Value, &Value)| match old {
                                Value::AnyInt => case.anonymous(case.exact(new)),
                                Value::Unknown(..)
                                    if new == Value::Null || case.unknown(new).is_some() =>
                                {
                                    case.anonymous(new)
                                }
                                _ => old,
                            };
                            entries.push(Entry {
                                fields: entry
                                    .fields
                                    .iter()
                                    .zip(case.slots(cell))
                                    .map(refined)
                                    .collect(),
                                ..entry.clone()
                            });
                            let own = case.numbers.image(&dims);
                            numbers = Some(
                                numbers.take().map_or_else(|| own.clone(), |all| all.join(&own)),
                            );
                        }
                        true
                    },
                );
            }
            heap.numbers = numbers?;
        }
        heap.node_mut(id).kind = Kind::Edge(
            nonterminal,
            rewriter.summaries.intern(Summary { entries, monotony: old.monotony }),
        );
        Some(())
    }
}
