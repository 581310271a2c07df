//! Tells the hyperedges of an entry heap what the precondition says of all their cells.

use super::{Entries, Evaluator, Reading};
use crate::grammar::{Entry, Follow, Quantity, Summary};
use crate::heap::{Heap, Kind, NodeId, Value};
use crate::numeric::Numbers;
use crate::spec::formula::{Formula, Term};

impl Entries<'_, '_> {
    /// The cases that are left.
    pub(super) fn constrain(&self, heap: Heap, formula: &Formula) -> Vec<Heap> {
        let mut heaps = vec![heap];
        // What a body says of other cells than the bound ones must outlast the stand-ins.
        let is_free = |term: &&Term| matches!(term, Term::Field(..)) && !term.has_bound();
        for term in formula.terms().into_iter().filter(|_| formula.has_forall()).filter(is_free) {
            let ask = |case: &Heap| {
                self.evaluator
                    .store(&mut case.clone(), term)
                    .map_or_else(Into::into, |_| true.into())
            };
            for heap in std::mem::take(&mut heaps) {
                self.evaluator.split(&heap, &ask, &mut |case, _| {
                    heaps.push(case.clone());
                    true
                });
            }
        }
        heaps.into_iter().filter_map(|heap| self.learn(heap, formula)).collect()
    }

    /// `None` if no heap is left.
    fn learn(&self, mut heap: Heap, formula: &Formula) -> Option<Heap> {
        match formula {
            Formula::And(a, b) | Formula::Star(a, b) => {
                return self.learn(self.learn(heap, a)?, b);
            }
            Formula::Forall { root, body, .. } if body.has_forall() => {
                self.relate(&mut heap, root, body)?
            }
            Formula::Shape(atom) => {
                if let Some((order, root)) = atom.order.zip(atom.args.first()) {
                    self.sort(&mut heap, root, &order, order.relation())?;
                }
            }
            Formula::Forall { root, body, .. } => {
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
